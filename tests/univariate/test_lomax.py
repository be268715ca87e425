import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mmeam_sym as mm

R = sp.Rational
g, b, p, r = sp.symbols("g b p r")


def fractions(low, high):
    return st.fractions(low, high, max_denominator=10).map(R)


@given(fractions(4, 9), fractions("1/2", 5), fractions("-1/2", 2), fractions(-2, 0), fractions(0, 4))
def test_every_expectation_is_the_integral_of_the_density(shape, scale, order, tilt, above):
    a, s, k, h, z = map(float, (shape, scale, order, tilt, above))

    def integrand(t):
        x = z + t * t  # This leaves the integrand bounded at 0.
        return 2 * t * x**k * mpmath.exp(h * x) * a / s * (1 + x / s) ** (-a - 1)

    value = mm.evaluate(mm.Lomax(shape, scale).expect(order, tilt, above), 12)
    assert value == pytest.approx(mpmath.quad(integrand, [0, 1, 4, mpmath.inf]), rel=1e-9)


def test_moments_that_do_not_exist_are_infinite():
    X = mm.Lomax(2, 3)
    diverging = [X.moment(2), X.moment("5/2"), X.moment(-1), X.variance(), X.expect(tilt="1e-9"), X.laplace(-1)]
    assert diverging == [sp.oo] * 6
    assert mm.tvar(mm.Lomax(1, 3), 0.5) == mm.stop_loss(X, 1, 2.5) == sp.oo


def test_symbols_decide_existence_in_a_piecewise():
    moment = mm.Lomax(g, b).moment(r)
    assert moment.subs({g: 5, b: 2, r: 2}) == R(2, 3)
    assert moment.subs({g: R(3, 2), b: 2, r: 2}) == moment.subs({g: 5, b: 2, r: R(-3, 2)}) == sp.oo


def test_risk_measures_have_closed_forms():
    X = mm.Lomax(g, b)
    assert X.sf(X.quantile(p)) == 1 - p
    assert (
        mm.verify(b * g / (g - 1) * (1 - p) ** (-1 / g) - b, mm.tvar(X, p), [g > 1, b > 0, p > 0, p < 1]).status
        == "proved"
    )
    assert mm.tvar(mm.Lomax(2, 3), 0.99) == 57


def test_layer_is_finite_where_the_mean_is_not():
    assert mm.layer(mm.Lomax(1, 2), 2, 4) == 2 * sp.log(2)
    assert mm.layer(mm.Lomax("1/2", 1), -1, 4) == 3
    assert mm.layer(mm.Lomax(g, 2), 2, 4).subs(g, 1) == 2 * sp.log(2)


def test_residual_and_equilibrium_laws_are_lomax():
    X = mm.Lomax(4, 3)
    assert (X.residual(2), X.equilibrium(2)) == (mm.Lomax(4, 5), mm.Lomax(2, 3))
    assert X.residual(-2).mean() == 3


def test_shape_with_many_decimals_is_no_trouble():
    value = mm.evaluate(mm.Lomax(3.14159265, 1).sf(11), 15)
    assert value == pytest.approx(12**-3.14159265, rel=1e-13)


def test_sample_has_the_law():
    assert stats.kstest(mm.Lomax(0.7, 3).sample(5000, seed=1), stats.lomax(0.7, scale=3).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("shape", "scale", "cause"), [(0, 1, "shape"), (2, -1, "scale"), ("oo", 1, "finite")])
def test_bad_parameters_are_named(shape, scale, cause):
    with pytest.raises(mm.InvalidModel, match=cause):
        mm.Lomax(shape, scale)
