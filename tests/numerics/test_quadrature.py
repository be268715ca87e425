import mpmath
import pytest
import sympy as sp
from flint import ctx
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational as R
from sympy import cos, exp, oo, pi, sqrt

import mmeam_sym as mm
from mmeam_sym.numerics import quadrature
from mmeam_sym.numerics.divergence import diverges
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.quantile import Quantile
from tests.agreement import assert_agree

x, y, z = sp.symbols("x y z")


def gamma_density(shape, rate=sp.S.One):
    return rate**shape * x ** (shape - 1) * exp(-rate * x) / sp.gamma(shape)


KNOWN = {
    "nearly divergent at 0": (gamma_density(R(1, 100)), 0, oo, 1),
    "sharp and tiny": (gamma_density(R(500), R(10**6)), 0, oo, 1),
    "a second, distant peak": (gamma_density(R(1)) + gamma_density(R(1000)), 0, oo, 2),
    "a spike beneath a broad tail": (
        (exp(-1250 * sp.log(10 * x) ** 2) * 50 + exp(-(sp.log(x / 300000) ** 2) / 2)) / x,
        0,
        oo,
        2 * sqrt(2 * pi),
    ),
    "nearly divergent tail": ((1 + x) ** R(-101, 100), 0, oo, 100),
    "singular at both ends": ((x - x**2) ** R(-99, 100), 0, 1, sp.beta(R(1, 100), R(1, 100))),
    "far from the origin": (exp(-((x - 1000) ** 2)), -oo, oo, sqrt(pi)),
    "oscillating": (exp(-x) * cos(x), 0, oo, R(1, 2)),
    "cancelling at 0": ((1 - exp(-x)) / x ** R(3, 2), 0, oo, 2 * sqrt(pi)),
    "a kink": (abs(x - R(1, 3)), 0, 1, R(5, 18)),
    "a narrow step": (sp.Piecewise((1, (x > 7) & (x < R(7001, 1000))), (0, True)), 0, oo, R(1, 1000)),
    "reversed ends": (sqrt(x), 4, 0, R(-16, 3)),
    "analytic": (1 / (1 + x**2), 0, 1, pi / 4),
    "a branch point nearby": (sqrt(x + R(1, 10**6)), 0, 1, (R(1000001, 10**6) ** R(3, 2) - R(1, 10**9)) * 2 / 3),
    "a quantile inside": (Quantile(y, exp(-y) * (1 + y), x, 0, oo), 0, 1, 2),
}


@pytest.mark.parametrize("digits", [6, 30])
@pytest.mark.parametrize("case", KNOWN)
def test_hard_integrals_have_every_digit_right(case, digits):
    integrand, lower, upper, value = KNOWN[case]
    assert_agree(integral(integrand, x, lower, upper), value, digits)


@given(st.integers(1, 5000), st.integers(-30, 30), st.integers(5, 60))
def test_a_gamma_density_of_any_shape_and_scale_integrates_to_one(tenths, magnitude, digits):
    assert_agree(integral(gamma_density(R(tenths, 10), R(2) ** (10 * magnitude)), x, 0, oo), 1, digits)


def test_sympy_integrals_nest():
    assert_agree(sp.Integral(exp(-y) / sqrt(x * (y - x)), (x, 0, y), (y, 0, oo)), pi, 15)


def test_a_quantile_can_invert_an_integral():
    assert_agree(Quantile(y, integral(exp(-x), x, y, oo), R(9, 10), 0, oo), sp.log(10), 30)


def test_only_an_integrand_analytic_on_a_finite_range_is_called_rigorous():
    ranges = [(sqrt(1 + x), 1), (sqrt(x), 1), (exp(-x), oo), (abs(x - R(1, 2)), 1), (sqrt(y + x), 1)]
    assert [integral(f, x, 0, end).is_estimated for f, end in ranges] == [False, True, True, True, True]


@pytest.mark.parametrize(
    ("integrand", "upper"), [(1 / (1 + x), oo), (1 / x, 1), (sp.sin(x) / x, oo), ((x - R(1, 3)) ** -2, 1)]
)
def test_an_integral_that_does_not_converge_absolutely_is_refused(integrand, upper):
    with pytest.raises(mm.PrecisionError, match="no digit"):
        mm.evaluate(integral(integrand, x, 0, upper))


def test_a_rough_integrand_reports_the_digits_that_it_has():
    rough = integral(sqrt(abs(sp.sin(x) - R(1, 2))), x, 0, 1)
    with pytest.raises(mm.PrecisionError) as refusal:
        mm.evaluate(rough, 12)
    truth = mpmath.quad(lambda t: abs(mpmath.sin(t) - 0.5) ** 0.5, [0, mpmath.pi / 6, 1])
    digits = refusal.value.digits
    assert 1 <= digits < 12
    assert abs(mm.evaluate(rough, digits) / truth - 1) < 10.0**-digits


def test_work_past_the_time_limit_is_refused_and_leaves_the_precision_alone(monkeypatch):
    monkeypatch.setattr(quadrature, "MAX_SECONDS", 0.1)
    before = ctx.prec
    with pytest.raises(mm.PrecisionError, match="digits of an integral can be reached"):
        mm.evaluate(sp.Integral((1 + x + y + z) ** -5, (x, 0, oo), (y, 0, oo), (z, 0, oo)))
    assert ctx.prec == before


def test_the_derivative_holds_at_a_singular_end_that_moves():
    assert_agree(integral(exp(-x) / sqrt(x - y), x, y, oo).diff(y).subs(y, 1), -sqrt(pi) / sp.E, 20)
    assert_agree(integral(x / sqrt(y - x), x, 0, y).diff(y).subs(y, 4), 4, 20)


def test_the_variable_may_also_be_an_end():
    assert_agree(integral(x**2, x, 0, x).subs(x, 3), 9, 20)


@pytest.mark.parametrize(
    ("integrand", "end", "expected"),
    [
        (1 / (1 + x), oo, True),
        (sp.log(x) / x, oo, True),
        (sp.log(x) / x ** R(1001, 1000), oo, False),
        ((1 + x) ** -R(1, 2) - (2 + x) ** -R(1, 2), oo, False),
        (exp(x / 10**9) / x**50, oo, True),
        (exp(-x) / x, sp.S.Zero, True),
        ((1 - exp(-x)) / x, sp.S.Zero, False),
    ],
)
def test_divergence_is_recognised_from_growth(integrand, end, expected):
    assert diverges(integrand, x, end) is expected
