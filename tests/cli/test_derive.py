import json
from pathlib import Path

import mpmath
import pytest

import mmeam_sym as mm

INDEPENDENT = ("--at", "theta=0", "beta1=1, beta_2 = 1")


def test_a_formula_is_printed_with_the_conditions_that_bear_on_it(run):
    ran = run("derive", "fgm.toml", "sf(X1, x)")
    assert (ran.status, ran.out) == (0, "sf(X1, x) = exp(-beta1*x)\nfor beta1 > 0, x > 0\n")


def test_digits_are_those_of_an_independent_root(run):
    with mpmath.workdps(70):
        root = mpmath.findroot(lambda x: (1 + x) * mpmath.exp(-x) - mpmath.mpf(1) / 100, 6)
        expected = mpmath.nstr(root, 50, strip_zeros=False)
    assert run("derive", "fgm.toml", "VaR(S, 0.99)", "--digits", "50", *INDEPENDENT).out == expected + "\n"


def test_a_number_comes_exactly_and_as_a_decimal_under_each_risks_name(run):
    lines = run("derive", "portfolio.toml", "mean()").out.splitlines()
    assert [line.strip() for line in lines[:2]] == ["mean()[fire] = 17/5", "~ 3.40000000000000"]


@pytest.mark.parametrize("quantity", ["kendall_tau(X1, X2)", "pdf(S, x)", "covariance()"])
def test_json_and_latex_read_back_as_the_result(run, quantity):
    model, x = mm.load("fgm.toml"), mm.parse("x")
    truth = {"k": mm.kendall_tau(model), "p": model.total().pdf(x), "c": model.covariance()}[quantity[0]]
    record = json.loads(run("derive", "fgm.toml", quantity, "--format", "json").out)
    assert mm.verify(str(record["formula"]).replace("'", ""), truth).status == "proved"
    assert mm.verify(run("derive", "fgm.toml", quantity, "--format", "LaTeX").out, truth).status == "proved"
    assert "beta1 > 0" in record["conditions"]


def test_the_format_follows_the_output_files_suffix(run):
    assert run("derive", "fgm.toml", "mean(S)", "-o", "mean.py").status == 0
    namespace = {}
    exec(Path("mean.py").read_text(), namespace)
    (function,) = (value for value in namespace.values() if getattr(value, "__globals__", None) is namespace)
    assert function(2, 4) == 0.75


def test_an_infinite_mean_is_shown_as_such(run):
    values = "gamma0=0.25,gamma1=0.25,gamma2=1,sigma1=1,sigma2=1"
    assert run("derive", "pareto.toml", "mean(X1)", "--at", values).out == "mean(X1) = oo\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.toml", "mean(S)"], "there is no such file"),
        (["fgm.toml", "tvar(S, 1.2)"], "below 1, not 1.2"),
        (["fgm.toml", "mean(S)", "--digits", "5"], "needs a value for beta1, beta2"),
        (["fgm.toml", "mean(S)", "--at", "beta"], "NAME=VALUE"),
        (["fgm.toml", "mean(S)", "--at", "beta1=0,5"], "decimal point"),
        (["fgm.toml", "mean(S)", "--at", "beta=1"], "the symbols are: beta1, beta2, theta"),
        (["fgm.toml", "mean(S)", "--at", "beta1=-1"], "must be positive"),
        (["fgm.toml", "mean(S)", "--at", "beta1=1", "--at", "beta_1=2"], "two values"),
        (["fgm.toml", "mean(S)", "--format", "c", "--digits", "5"], "does not go with"),
        (["portfolio.toml", "mean(S)", "--digits", "99999"], "past the limit of 10,000"),
        (["fgm.toml", "mean(S)", "-o", "fgm.toml"], "would overwrite the input"),
    ],
)
def test_bad_input_is_refused_by_its_cause(run, arguments, cause):
    assert run("derive", *arguments).refuses(cause)
