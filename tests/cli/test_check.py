import json
from pathlib import Path

import pytest

import mmeam_sym as mm
from tests.tools import assert_compiles_within_margins


def verdict(run, *arguments):
    ran = run("check", *arguments, "--format", "json")
    (record,) = json.loads(ran.out)
    assert ran.status == (record["status"] not in ("proved", "agrees"))
    return record


@pytest.mark.parametrize(
    ("quantity", "formula"),
    [
        ("kendall_tau(X1, X2)", r"$\tau = \frac{2\theta}{9}.$"),
        ("tvar(X1, p)", r"\operatorname{TVaR}_{p}(X_1) = \mathrm{VaR}_p(X_{1}) + \frac{1}{\beta_1}"),
        ("variance(S)", "Var(S) = Var(X1) + Var(X2) + 2 Cov(X1, X2)"),
        ("mean(X1)", "E[X_1] = 1/beta1"),
        ("mean()", "[1/beta1, 1/β₂]"),
        ("VaR(X1, p)", "-log(1 - p)/beta_1"),
        ("sf(X1, x)", "exp(-|beta1| |x|)"),
        ("VaR(X1, p)", "-log(|p - 1|)/beta1"),
        ("sf(X1, x)", r"e^{-\beta_1 x} \frac{\beta_2}{\beta_2}"),
    ],
)
def test_a_right_formula_is_proved_on_the_natural_ranges(run, quantity, formula):
    assert verdict(run, "fgm.toml", quantity, formula)["status"] == "proved"


@pytest.mark.parametrize(
    ("quantity", "formula", "hint"),
    [
        ("pearson(X1, X2)", "theta/2", "2 times the true value"),
        ("pearson(X1, X2)", "-theta/4", "The sign is wrong"),
        ("mean(X1)", "1/beta2", "beta1 and beta2 swapped"),
    ],
)
def test_a_wrong_formula_gets_a_hint_and_the_true_one(run, quantity, formula, hint):
    ran = run("check", "fgm.toml", quantity, formula)
    assert ran.status == 1
    assert all(text in ran.out for text in ("refuted", "Witness", "Claimed", "True formula", hint))


@pytest.mark.parametrize("file", ["fgm.toml", "sarmanov.toml", "pareto.toml"])
def test_a_witness_is_a_valid_model_and_a_valid_level(run, file):
    witness = verdict(run, file, "tvar(X2, p)", "p")["witness"]
    law = mm.load(file).subs(witness["at"])
    assert not law.free_symbols
    assert float(mm.evaluate(mm.tvar(law.marginal(1), witness["at"]["p"]))) == pytest.approx(
        float(mm.parse(witness["true"]))
    )


def test_a_formula_is_checked_where_the_quantity_is_finite_unless_it_says_otherwise(run):
    mean = "sigma1/(gamma0 + gamma1 - 1)"
    record = verdict(run, "pareto.toml", "mean(X1)", mean)
    assert record["status"] == "proved"
    assert "gamma0 + gamma1 > 1" in record["conditions"]
    assert verdict(run, "pareto.toml", "mean(X1)", f"{mean} if gamma0 + gamma1 > 1/2")["status"] == "refuted"


def test_a_formula_may_be_stated_in_a_quantile_that_has_no_closed_form(run):
    claim = ("fgm.toml", "tvar(S, p)", "--at", "theta=0,beta1=1,beta2=1")
    right = r"\frac{v^2 + 2v + 2}{1 - p} e^{-v}".replace("v", r"\operatorname{VaR}_{p}(S)")
    assert verdict(run, *claim, right)["status"] == "proved"
    assert verdict(run, *claim, right.replace("+ 2}", "+ 1}"))["status"] == "refuted"


def test_an_assumption_narrows_the_check(run):
    claim = ("fgm.toml", "pearson(X1, X2)", "|theta|/4")
    assert verdict(run, *claim)["status"] == "refuted"
    assert verdict(run, *claim, "--assume", r"\theta \ge 0")["status"] == "proved"
    assert verdict(run, *claim, "--assume", "theta > 2")["status"] == "undecided"


def test_a_decimal_is_exact_unless_it_is_said_to_be_rounded(run):
    claim = ("fgm.toml", "VaR(X1, 0.99)", "--at", "beta1=1")
    assert "As a rounded figure it is right" in verdict(run, *claim, "4.605")["hint"]
    assert verdict(run, *claim, "4.605", "--rounded")["status"] == "agrees"
    assert verdict(run, *claim, "4.607", "--rounded")["status"] == "refuted"
    assert verdict(run, "portfolio.toml", "mean()", "[3.40, 2.50, 7.3]", "--rounded")["status"] == "agrees"


def test_a_check_past_its_time_limit_is_undecided(run):
    record = verdict(run, "student.toml", "mtcov(0.9)", "[[1, 0], [0, 1]]", "--time-limit", "0.001")
    assert record["status"] == "undecided"
    assert "time limit" in record["reason"]


def test_a_claims_file_gives_a_verdict_for_each_label(run, tmp_path):
    ran = run("check", "claims.toml", "--format", "json")
    statuses = {record["label"]: record["status"] for record in json.loads(ran.out)}
    assert (ran.status, statuses) == (1, {"eq-3": "proved", "eq-4": "refuted", "eq-7": "proved", "table-1": "agrees"})
    run("check", "claims.toml", "-o", "verdicts.tex")
    assert_compiles_within_margins(Path("verdicts.tex").read_text(), tmp_path)


def test_a_faulty_claim_does_not_cost_the_verdicts_on_the_others(run):
    Path("claims.toml").write_text(Path("claims.toml").read_text().replace("pearson", "pearsen"))
    ran = run("check", "claims.toml")
    assert ran.status == 2
    assert "did you mean 'pearson'" in ran.out
    assert "1 refuted" in ran.out
    assert "could not be checked: eq-3" in ran.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fgm.toml"], "nothing to check"),
        (["fgm.toml", "mean(X1)"], "a formula for mean(X1) is needed"),
        (["fgm.toml", "mean(X1)", "1/lambda"], "beta1, beta2, theta"),
        (["fgm.toml", "mean(X1)", r"\frac{1}{"], "position"),
        (["fgm.toml", "mean(X1)", "9^9^9^9"], "limit"),
        (["fgm.toml", "mean(X1)", "1", "--assume", "theta"], "a condition such as"),
        (["fgm.toml", "mean(X1)", "1.0", "--rounded"], "a value for beta1"),
        (["portfolio.toml", "mean(fire)", "17/5", "--rounded"], "is a decimal such as"),
        (["fgm.toml", "mean(X1)", "1", "--asume", "theta > 0"], "--assume"),
    ],
)
def test_bad_input_is_refused_by_its_cause(run, arguments, cause):
    assert run("check", *arguments).refuses(cause)
