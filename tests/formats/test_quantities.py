from functools import cache

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.formats import quantities
from mmeam_sym.formats.quantities import derive

a, b, d, h, p, s, x, y, z = sp.symbols("a b d h p s x y z")


@cache
def model():
    marginals = [mm.Exponential(1), mm.Exponential(2), mm.Erlang(2, 3)]
    return mm.FGM(marginals, {(0, 1): "1/2", (1, 2): "1/4"})


@cache
def symbolic():
    return mm.FGM([mm.Exponential(b), mm.Exponential(2)], {(0, 1): a})


def risk(i):
    return model().marginal(i)


def total():
    return model().total()


CALLS = {
    "value_at_risk(S, 0.99)": lambda: mm.value_at_risk(total(), "0.99"),
    "VaR(X1, p)": lambda: risk(0).quantile(p),
    "TVaR(S, p=99/100)": lambda: mm.tvar(total(), "0.99"),
    "tail_variance(X2, 0.9)": lambda: sp.Rational(1, 4),
    "stop_loss(S, d, order=2)": lambda: mm.stop_loss(total(), d, 2),
    "mean_excess(X3, 2)": lambda: mm.mean_excess(risk(2), 2),
    "layer(X1, 1, oo)": lambda: sp.exp(-1),
    "esscher_premium(X2, h)": lambda: mm.esscher_premium(risk(1), h),
    "esscher_premium([0.5, 0, 0])": lambda: mm.esscher_premium(model(), ["1/2", 0, 0]),
    "weighted_premium(X1, order=1)": lambda: 2,
    "tail_variance_premium(X1, 0.9, 2)": lambda: 3 + sp.log(10),
    "tail_sd_premium(X2, 0, 2)": lambda: sp.Rational(3, 2),
    "ruin_probability(X1, 1, x)": lambda: sp.exp(-x / 2) / 2,
    "pearson()": lambda: sp.Rational(1, 8),
    "kendall_tau(X2, X3)": lambda: sp.Rational(1, 18),
    "spearman_rho(M, X_2, X₁)": lambda: sp.Rational(1, 6),
    "regression(X1, X2, x)": lambda: mm.regression(model(), 0, 1, x),
    "economic_cte(X2, X1, 0.9)": lambda: mm.economic_cte(model(), 1, 0, "0.9"),
    "sarmanov_range(X1, X2)": lambda: sp.Matrix(mm.sarmanov_range(risk(0), risk(1))),
    "mtce([0.9, 0.5, 0])": lambda: mm.mtce(model(), ["0.9", "0.5", 0]),
    "mtcov([X1, X2], 0.5)": lambda: mm.mtcov(model().marginal([0, 1]), "0.5"),
    "mcep(0, -1)": lambda: mm.mcep(model(), 0, -1),
    "wang_premium(X1, 1/2)": lambda: mm.wang_premium(model(), 0, "1/2"),
    "covar(S, X1, 0.9, 0.95)": lambda: mm.covar(model(), "total", 0, "0.9", "0.95"),
    'coes(X2, X1, 0.9, 0.95, stress="at")': lambda: mm.coes(model(), 1, 0, "0.9", "0.95", "at"),
    "allocate(0.99, rule=tcov, loading=1)[X2]": lambda: mm.allocate(model(), "0.99", "tcov", 1)[1],
    "largest_claims(2)": lambda: mm.largest_claims(model(), 2),
    "ecomor(2)": lambda: mm.ecomor(model(), 2),
    "pdf(S, x)": lambda: total().pdf(x),
    "pdf(x, y, z)": lambda: model().pdf([x, y, z]),
    "cdf([X3, X1], [x, y])": lambda: model().marginal([2, 0]).cdf([x, y]),
    "sf(X1 + X3, x)": lambda: model().marginal([0, 2]).total().sf(x),
    "hazard(min(X1, X3), x)": lambda: model().marginal([0, 2]).minimum().hazard(x),
    "laplace(maximum(), s)": lambda: model().maximum().laplace(s),
    "quantile(order_statistic(2), 0.5)": lambda: model().order_statistic(2).quantile("1/2"),
    "moment([1, 1, 0])": lambda: sp.Rational(9, 16),
    "moment(X1, 1/2)": lambda: sp.sqrt(sp.pi) / 2,
    "mean()": lambda: sp.Matrix([1, sp.Rational(1, 2), sp.Rational(2, 3)]),
    "variance(equilibrium(X3))": lambda: risk(2).equilibrium().variance(),
    "skewness(residual(X1, z))": lambda: 2,
    "kurtosis(marginal(X2))": lambda: 9,
    "covariance()[X1, X2]": lambda: sp.Rational(1, 16),
    "covariance(X1, S)": lambda: sp.Rational(17, 16),
    "expect(X1, 1, above=z)": lambda: risk(0).expect(1, above=z),
    "expect([1, 0, 0], above=[None, z, None])": lambda: model().expect([1, 0, 0], above=[None, z, None]),
    "expect_with_total(X1, 1, 1, above=d)": lambda: model().expect_with_total(0, 1, 1, d),
    "order(X3) + dimension()": lambda: 5,
    "triple(X2)[T]": lambda: sp.Matrix([[-2]]),
    "erlang_weights(X1, 2, 2)": lambda: sp.Matrix([sp.Rational(1, 2), sp.Rational(1, 4)]),
    "mean(esscher(X3, tilt=1, order=1))": lambda: sp.Rational(3, 2),
    "mean(total(given(at={X1: x}, above={X2: 1})))": lambda: model().given({0: x}, {1: 1}).total().mean(),
    "moment(matrix_form(X3), 2)": lambda: risk(2).matrix_form().moment(2),
    "mean(compound(Geometric(1/4), X2))": lambda: sp.Rational(3, 2),
    "mean(compound({0: 0.5, 2: 0.5}, M))": lambda: sp.Rational(3, 4),
    "E[X1 | X2 = x]": lambda: model().given(at={1: x}).marginal(0).mean(),
    "tvar(X1 | X2 > 1, X3 = 2, p=0.9)": lambda: mm.tvar(model().given({2: 2}, {1: 1}).marginal(0), "0.9"),
    "pearson(X1, X2 | X3 > 1)": lambda: mm.pearson(model().given(above={2: 1})),
    "mean(X1 | X1 > |-3|)": lambda: 4,
    "P(S <= x)": lambda: total().cdf(x),
    "P(X1 > x, X3 > y | X2 = 1)": lambda: model().given(at={1: 1}).sf([x, y]),
    "P(X1 > VaR(X1, 0.9)) + P(X2 > E[X2^2])": lambda: sp.Rational(1, 10) + sp.exp(-1),
    "E[X_1 X_{2}] + E[X1**2 | X1 > 1]": lambda: sp.Rational(9, 16) + 5,
    "stop_loss(X1, VaR(X1, 0.9))": lambda: sp.Rational(1, 10),
    r"\frac{1}{2} Var(X1) - 2mean(X2)^2": lambda: 0,
}


@pytest.mark.parametrize("text", CALLS)
def test_a_quantity_is_the_call_that_it_reads_like(text):
    found, meant = derive(model(), text).value, CALLS[text]()
    assert found == meant or sp.expand(found - meant) == 0


def test_every_public_measure_and_method_is_a_quantity_and_is_tried_here():
    measures = {name for name in mm.__all__ if ".measures." in getattr(getattr(mm, name), "__module__", "")}
    methods = {name for law in (mm.Risk, mm.Model) for name in dir(law) if not name.startswith("_")}
    not_quantities = {"conditions", "free_symbols", "index", "name", "names", "sample", "subs", "support"}
    known = {*quantities.MEASURES, *quantities.METHODS, *quantities.LAW_METHODS}
    assert (measures | methods) - not_quantities <= known
    tried = " ".join(CALLS).lower().replace("min(", "minimum(")
    assert [name for name in known if f"{name}(" not in tried] == []


def test_the_mean_given_a_large_total_is_the_allocation():
    share = derive(model(), "E[X1 | S > VaR(S, 0.99)]").value
    assert abs(mm.evaluate(share) - mm.evaluate(mm.allocate(model(), "0.99")[0])) < 1e-25
    assert derive(mm.Exponential(2), "variance(X | X > d)").value == sp.Rational(1, 4)


@pytest.mark.parametrize("text", ["tvar(0.9)", "tvar(X, 0.9)", "tvar(S, 0.9)"])
def test_a_law_of_one_risk_need_not_be_named(text):
    assert derive(mm.Exponential(1), text).value == 1 + sp.log(10)


def test_names_may_be_quoted_and_come_before_the_usual_ones():
    named = mm.Independent([mm.Exponential(1), mm.Exponential(2)], names=["fire, theft", "S"])
    assert derive(named, 'mean("fire, theft") + 10 mean(S) + 100 mean(total())').value == 156


def test_values_go_in_before_the_derivation_so_that_rates_may_coincide():
    found = derive(symbolic(), "pdf(S, x)", {"a": "0", "b": "2", "x": "1/2"})
    assert found.value == 2 * sp.exp(-1)
    assert found.conditions == ()


def test_a_name_in_the_quantity_is_the_models_own_symbol():
    rate = sp.Symbol("beta_1", positive=True)
    assert derive(mm.Exponential(rate), r"sf(X, 1/\beta_1)").value == sp.exp(-1)


@pytest.mark.parametrize(
    ("law", "text", "ranges"),
    [
        (lambda: mm.Exponential(1), "tvar(X, p)", [p > 0, p < 1]),
        (lambda: mm.Uniform(1, 3), "sf(X, x)", [x > 1, x < 3]),
        (lambda: mm.Exponential(1), "layer(X, d, z)", [d > 0, z > 0]),
        (lambda: mm.MultivariateNormal([0, 0], [[1, 0], [0, 1]]), "pdf(x, y)", []),
        (model, "sf([x, 1, y])", [x > 0, y > 0]),
        (model, "mean(X1 | X2 > z)", [z > 0]),
    ],
)
def test_arguments_are_held_to_their_natural_ranges(law, text, ranges):
    assert {fact for fact in derive(law(), text).conditions if not isinstance(fact, sp.Ge)} == set(ranges)


def test_the_models_conditions_come_with_every_quantity():
    assert set(symbolic().conditions) <= set(derive(symbolic(), "mean(X2)").conditions)


def test_arithmetic_on_a_quantity_keeps_the_condition_for_it_to_be_finite():
    inverse = derive(mm.Lomax(a, 1), "1/mean(X)").value
    assert inverse.subs(a, 3) == 2
    assert inverse.subs(a, sp.Rational(1, 2)) is sp.nan
    with pytest.raises(mm.DomainError, match=r"mean\(X\) is infinite"):
        derive(mm.Lomax(1, 1), "mean(X) - mean(X)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is no quantity"),
        ("x + 1", "is no quantity"),
        ("S", "is a law; ask for something of it"),
        ("kendal_tau(X1, X2)", "did you mean 'kendall_tau'"),
        ("kendall_tau", r"kendall_tau\(\.\.\.\)"),
        ("mean(X1) + allocat(0.9)", "did you mean 'allocate'"),
        ("var(X1)", "value_at_risk or variance"),
        ("P(X1 > x, X2 <= y)", "every event must be like"),
        ("E[X1*Y]", "no risk 'Y'"),
        ("mean(X4)", "no risk 'X4'"),
        ("tvar(X4, 0.9)", "no risk 'X4'"),
        ("pdf(Y, x)", "no risk 'Y'"),
        ("kendall_tau(X1, X4)", "no risk 'X4'"),
        ("kendall_tau(1, 2)", "no risk '1'"),
        ("tvar(0.99)", "takes one risk first"),
        ("tvar(S)", r"tvar\(X, p\) needs a value for p"),
        ("tvar(S, 0.9, 1)", "'1' is one argument too many"),
        ("tvar(S, level=0.9)", "no argument of tvar called 'level'"),
        ("tvar(S, 0.9, p=0.9)", "p is given twice"),
        ("tvar(S, 1.2)", "below 1, not 1.2"),
        ("tvar(S,, 0.9)", "an argument is missing"),
        ("tvar(S, 0.9", "position 5 .* never closed"),
        ("pdf(X1, X2)", "X2 is a risk, where a number"),
        ("2 * mean()", "several entries"),
        ("mean(S | X1 = 1)", r"the sum of the others, X2 \+ X3"),
        ("mean(X1 | X1 = 1)", "fixed by a condition"),
        ("mean(X1 | X2 < 1)", "a condition is written as"),
        ("pdf(X1 | S > 1, x)", "a condition on the total"),
        ("mean(" * 50 + ")" * 50, "nesting of a quantity"),
        ("mean(X1).__class__", "cannot read"),
        ("mean(__import__('os').getpid())", "there is no risk"),
        ("sample(X1, 5)", "no quantity"),
    ],
)
def test_a_faulty_quantity_is_refused_by_its_cause(text, message):
    with pytest.raises((mm.ParseError, mm.DomainError, mm.LimitError), match=message):
        derive(model(), text)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"c": "1"}, "no symbol here; the symbols are: a, b"),
        ({"a": "b", "b": "1"}, "b is given a value"),
        ({"a": "7"}, ""),
    ],
)
def test_a_faulty_value_is_refused(values, message):
    with pytest.raises((mm.ParseError, mm.DomainError, mm.InvalidModel), match=message or None):
        derive(symbolic(), "mean(S)", values)


ARGUMENTS = st.sampled_from(
    [
        *("X1", "X2", "S", "M", "x", "0", "2", "1/2", "-1", "oo", "None", "[]", "[1, 2]", "[X1, X2]", "[[1]]"),
        *("{}", "{X1: 1}", "{1: 1}", "x > 1", "X1 | X2 > 1", "X1 | S > 1", "p=1/2", '"at"', "(X1)", "X1 + X2"),
        *("mean()", "total()", "triple(X1)"),
    ]
)


@settings(max_examples=200)
@given(
    st.sampled_from([*quantities.MEASURES, *quantities.METHODS, *quantities.LAW_METHODS, "compound"]),
    st.lists(ARGUMENTS, max_size=4),
    st.booleans(),
)
def test_any_arguments_give_a_value_or_an_input_error(name, arguments, is_pair):
    law = mm.Independent([mm.Exponential(1), mm.Exponential(2)]) if is_pair else mm.Exponential(1)
    text = f"{name}({', '.join(arguments)})"
    try:
        found = derive(law, text if name in (*quantities.MEASURES, *quantities.METHODS) else f"mean({text})")
    except (mm.ParseError, mm.DomainError, mm.InvalidModel, mm.LimitError) as error:
        assert str(error)
    else:
        assert isinstance(found.value, sp.Basic | sp.MatrixBase | dict)
