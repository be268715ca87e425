import threading

import mpmath
import pytest
import sympy as sp
from flint import ctx
from sympy import Abs, Eq, Max, Min, Piecewise, Rational, atan, cos, exp, gamma, log, oo, pi, sin, sqrt

import mmeam_sym as mm
from mmeam_sym.checking.time_limit import OutOfTime, time_limit
from mmeam_sym.numerics.quantile import Quantile

a, c, y = sp.symbols("a c y")
x, b1, b2, g, p = sp.symbols("x b1 b2 g p", positive=True)
n, k = sp.symbols("n k", integer=True, nonnegative=True)

LOMAX_MEAN = Piecewise((x / (g - 1), g > 1), (oo, True))
WINDOW = (x > Rational(7001, 1000)) & (x < Rational(7002, 1000))

IDENTITIES = {
    "removable singularity": ((a**2 - 1) / (a - 1), a + 1),
    "half angle": (2 * exp(-x) * cos(x / 2) ** 2, exp(-x) * (1 + cos(x))),
    "tangent": (sp.tan(x), sin(2 * x) / (1 + cos(2 * x))),
    "phase": (cos(x + pi / 3), cos(x) / 2 - sqrt(3) * sin(x) / 2),
    "exponentials below the line": (1 / (1 + exp(-a)), exp(a) / (1 + exp(a))),
    "hyperbolic": (sp.cosh(a) ** 2, 1 + sp.sinh(a) ** 2),
    "surd": (1 / (sqrt(2) - 1), sqrt(2) + 1),
    "root of a square": (sqrt(a**2 + 2 * a + 1), Abs(a + 1)),
    "root of a positive product": (sqrt(a * c), sqrt(a) * sqrt(c), a > 0, c > 0),
    "symbolic power": ((1 + x / b1) ** -g, b1**g / (b1 + x) ** (g - 1) / (b1 + x)),
    "power as an exponential": ((1 - p) ** (-1 / g), exp(-log(1 - p) / g), p < 1),
    "logarithm": (log(6 * x / (1 + x)), log(2) + log(3) + log(x) - log(1 + x)),
    "gamma": (gamma(g + 2) / gamma(g - 1), g * (g + 1) * (g - 1)),
    "duplication": (gamma(2 * g + 1), 4**g * gamma(g + 1) * gamma(g + sp.S.Half) / sqrt(pi)),
    "either of two conditions": (Abs(a), a, (a > 3) | Eq(a, 0)),
    "equal integrands": (
        sp.Integral((y + 1) ** 2 * exp(-y), (y, 0, x)),
        sp.Integral((y**2 + 2 * y + 1) / exp(y), (y, 0, x)),
    ),
    "incomplete gamma": (sp.lowergamma(g + 1, x), g * sp.lowergamma(g, x) - x**g * exp(-x)),
    "binomial": (sp.binomial(n + 1, k + 1), sp.binomial(n, k) * (n + 1) / (k + 1)),
    "rising factorial": (sp.rf(g, b1), gamma(g + b1) / gamma(g)),
    "error function": (sp.erfc(c - a), 1 + sp.erf(a - c)),
    "convergent series": (sp.hyper([1, 1], [g], 1), (g - 1) / (g - 2), g > 2),
    "order of parameters": (sp.hyper([g, b1], [b2], -x), sp.hyper([b1, (g**2 + g) / (g + 1)], [b2], -x)),
    "finite sum": (sp.Sum(sp.binomial(3, k) * a**k, (k, 0, 3)), (1 + a) ** 3),
    "extremes": (Max(a, c) + Min(a, c), a + c),
    "weights that sum to 1": (a + c, 1 - y, Eq(a + c + y, 1)),
    "equation with a positive coefficient": (a, 1 / x, Eq(a * x, 1)),
    "condition implied": (x / (g - 1), LOMAX_MEAN, g > 2),
    "condition restated": (Piecewise((oo, g <= 1), (2 * x / (2 * g - 2), True)), LOMAX_MEAN),
    "undefined outside its condition": (1 / g, Piecewise((1 / g, g > 2), (sp.nan, True))),
    "infinity": (oo, oo),
    "row against column": ([a, x], sp.Matrix([[a, x]])),
    "float as typed": (0.1 * a, a / 10),
}

FALSEHOODS = {
    "root of a square": (sqrt(a**2), a),
    "root of a product": (sqrt(a * c), sqrt(a) * sqrt(c)),
    "logarithm of a product": (log(a) + log(c), log(a * c)),
    "power of a power": ((a**2) ** Rational(3, 2), a**3),
    "arctangent": (atan(a) + atan(1 / a), pi / 2),
    "arcsine": (sp.asin(sin(x)), x),
    "60th digit": (a / 4 + Rational(1, 10**60), a / 4),
    "6000th digit": (a / 4 + Rational(1, 10**6000), a / 4),
    "narrow bump": (x + exp(-(10**6) * (x - Rational(73, 10)) ** 2), x),
    "narrow window": (x + Piecewise((1, WINDOW), (0, True)), x),
    "one point": (Piecewise((1, Eq(x, Rational(22, 7))), (x, True)), x),
    "root that vanishes": (Piecewise((1, sqrt(a) > 0), (0, True)), 1, a >= 0),
    "one of two conditions": (Abs(a), a, (a > 3) | Eq(a, -7)),
    "far away": (Min(x, 10**40), x),
    "edge of a condition": (
        Piecewise((1, x >= Rational(1, 3)), (0, True)),
        Piecewise((1, x > Rational(1, 3)), (0, True)),
    ),
    "zero at whole numbers": (sin(pi * x), 0),
    "thin region": (a, c, a > 1000, a < 1001, c * a > 5, c * a < Rational(501, 100)),
    "on a simplex": (a + c, y, Eq(a + c + y, 1), a > 0, c > 0, y > 0),
    "infinite mean": (x / (g - 1), LOMAX_MEAN),
    "divergent series": ((g - 1) / (g - 2), sp.hyper([1, 1], [g], 1)),
    "binomial at a negative top": (sp.binomial(-n - 1, -n - 1 - k), sp.binomial(-n - 1, k)),
    "finite for infinite": (1, oo),
    "almost an integer": (exp(pi * sqrt(163)), 262537412640768744),
}


@pytest.mark.parametrize("name", IDENTITIES)
def test_an_identity_is_proved(name):
    claimed, derived, *assume = IDENTITIES[name]
    assert mm.verify(claimed, derived, assume).status == "proved"


@pytest.mark.parametrize("name", FALSEHOODS)
def test_a_falsehood_is_refuted_at_an_admissible_point(name):
    claimed, derived, *assume = FALSEHOODS[name]
    verdict = mm.verify(claimed, derived, assume)
    assert verdict.status == "refuted"
    assert not verdict
    assert all(fact.subs(verdict.witness) for fact in assume)
    assert all(value > 0 for symbol, value in verdict.witness.items() if symbol.is_positive)
    assert sp.S(claimed).subs(verdict.witness) != sp.S(derived).subs(verdict.witness)


def test_what_algebra_cannot_prove_only_agrees():
    verdict = mm.verify(atan(x) + atan(1 / x), pi / 2, digits=50)
    assert (verdict.status, verdict.digits, verdict.is_estimated) == ("agrees", 50, False)
    assert mm.verify(sp.Sum(k, (k, 0, n)), n * (n + 1) / 2).status == "agrees"


def test_a_verdict_that_rests_on_quadrature_says_so():
    integral = sp.Integral(y ** (g - 1) * exp(-y), (y, 0, oo))
    right, wrong = mm.verify(integral, gamma(g)), mm.verify(integral, gamma(g + 1))
    assert (right.status, right.is_estimated) == ("agrees", True)
    assert (wrong.status, wrong.is_estimated) == ("refuted", True)


def test_a_gap_near_the_estimated_error_does_not_refute():
    integral = sp.Integral(exp(-y) / sqrt(y), (y, 0, oo))
    assert mm.verify(integral, sqrt(pi) + Rational(1, 10**200)).status == "agrees"


@pytest.mark.parametrize(
    ("claimed", "derived", "assume", "cause"),
    [
        (x + 1, x, [x > 2, x < 1], "no point"),
        (x, x, [x > 2, x < 1], "no point"),
        (x, x, [Eq(x, -1)], "no point"),
        ((sin(x) ** 2 + cos(x) ** 2 - 1) / (sp.cosh(x) ** 2 - sp.sinh(x) ** 2 - 1), 0, [], "no value"),
        (a * (Abs(a) + a) / (2 * Abs(a) + 2 * a), a / 2, [], "no value"),
        (sp.Function("f")(x), x, [], "cannot be evaluated"),
    ],
)
def test_nothing_passes_in_silence(claimed, derived, assume, cause):
    verdict = mm.verify(claimed, derived, assume)
    assert verdict.status == "undecided"
    assert cause in verdict.reason


def test_an_equation_with_two_branches_is_not_solved_for_one():
    assert mm.verify(a, 0, [Eq(a * c, 0)]).status != "proved"
    assert mm.verify(c, 0, [Eq(a * c, 0)]).status != "proved"


def test_facts_about_a_symbol_do_not_reach_inside_an_integral_over_it():
    assert mm.verify(sp.Integral(Abs(y), (y, -1, 1)), sp.Integral(y, (y, -1, 1)), [y > 0]).status == "refuted"


def test_the_witness_is_simple_and_shows_both_values():
    verdict = mm.verify(b1 * exp(-b2 * x), b2 * exp(-b1 * x))
    assert verdict.witness == {b1: 1, b2: 2, x: 3}
    assert (verdict.claimed_value, verdict.derived_value) == ("0.0024787522", "0.099574137")
    assert "b1 = 1, b2 = 2, x = 3" in str(verdict)


def test_the_failing_entry_of_a_matrix_is_named():
    assert mm.verify([[1, a], [x, 2]], sp.Matrix([[1, a], [a, 2]])).where == "entry (2, 1)"


@pytest.mark.parametrize(
    ("claimed", "derived", "hint"),
    [
        (-a * x, a * x, "The sign is wrong."),
        (2 * a / 3, a, "2/3 times"),
        (exp(-(a**2) / 2), exp(-(a**2) / 2) / sqrt(2 * pi), "sqrt(2)*sqrt(pi) times"),
        (b1 * exp(-b2 * x), b2 * exp(-b1 * x), "b1 and b2 swapped"),
        (1 / (b1 + a), 1 / (b1 - a), "sign of a"),
        (exp(-x / b1), exp(-b1 * x) + 0 * b2, "1/b1 for b1"),
        (a**2 + 3, a**2, "too large by 3"),
        (x / (g - 1), LOMAX_MEAN, "finite only if g > 1"),
        ("2q", a, "does not depend on q"),
    ],
)
def test_a_likely_cause_is_hinted(claimed, derived, hint):
    assert hint in mm.verify(claimed, derived).hint


def test_no_hint_is_invented():
    assert mm.verify(a**2 + x, a * exp(x)).hint == ""


def test_text_is_read_in_the_symbols_of_the_derived_side():
    derived = (b2 * exp(-b1 * x) - b1 * exp(-b2 * x)) / (b2 - b1)
    assert mm.verify(r"\frac{b_2 e^{-b_1 x} - b_1 e^{-b_2 x}}{b_2 - b_1}", derived).status == "proved"
    assert mm.verify("sqrt(x^2)", x).status == "proved"
    assert mm.verify("sqrt(a^2)", a, "a > 0").status == "proved"
    assert mm.verify(sp.Symbol("b_1") ** 2, b1**2).status == "proved"


def test_a_quantile_is_known_to_solve_its_equation():
    risk = mm.Erlang(3, b1)
    assert mm.verify(risk.cdf(risk.quantile(p)), p, [p < 1]).status == "proved"
    assert mm.verify(risk.cdf(risk.quantile(p)), p**2, [p < 1]).status == "refuted"


def test_two_ways_of_writing_a_quantile_solve_one_equation():
    risk, t = mm.Erlang(2, 1), sp.Symbol("t", positive=True)
    own = Quantile(t, (2 * t + 2) * sp.exp(-t) / 2 + (t + 1) ** 2 - t * (t + 2) - 1, p, sp.S.Zero, sp.oo)
    other = Quantile(t, (t + 2) * sp.exp(-t) / 2, p, sp.S.Zero, sp.oo)
    assert mm.verify(risk.expect(1, above=own) / risk.sf(own), mm.tvar(risk, p), [p < 1]).status == "proved"
    assert mm.verify(risk.expect(1, above=other) / risk.sf(other), mm.tvar(risk, p), [p < 1]).status == "refuted"


def test_a_witness_is_a_valid_model():
    model = mm.FGM([mm.Exponential(b1), mm.Exponential(b2)], {(0, 1): a})
    verdict = mm.verify(a**3 / 4, mm.pearson(model), model.conditions)
    assert verdict.status == "refuted"
    assert -1 <= verdict.witness[a] <= 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"claimed": [a, a], "derived": a}, "2 by 1 matrix"),
        ({"claimed": [], "derived": a}, "empty"),
        ({"claimed": None, "derived": a}, "must be a real number"),
        ({"claimed": a, "derived": a, "assume": [a]}, "must be a relation"),
        ({"claimed": a, "derived": a, "time_limit": 0}, "time limit"),
        ({"claimed": a, "derived": a, "digits": 0}, "digits"),
    ],
)
def test_bad_input_is_refused_by_its_cause(arguments, message):
    with pytest.raises(mm.DomainError, match=message):
        mm.verify(**arguments)


def test_a_check_past_its_time_limit_is_undecided_and_leaves_precision_alone():
    slow = sp.Sum(sp.Sum(atan(x * k + n), (k, 0, 90_000)), (n, 0, 90_000))
    before = ctx.prec, mpmath.mp.prec
    verdict = mm.verify(slow, x, time_limit=0.1)
    assert verdict.status == "undecided"
    assert "time limit" in verdict.reason
    assert (ctx.prec, mpmath.mp.prec) == before


def test_the_time_limit_works_outside_the_main_thread():
    stopped = threading.Event()

    def spin():
        try:
            with time_limit(0.05):
                while True:
                    pass
        except OutOfTime:
            stopped.set()

    threading.Thread(target=spin, daemon=True).start()
    assert stopped.wait(120)
