"""The gamma, inverse gamma, uniform, beta and discrete laws."""

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sympy import Rational as R

import mmeam_sym as mm
from tests.agreement import assert_agree

a, b, h, x = sp.symbols("a b h x")
tenths = st.integers(3, 60).map(lambda count: R(count, 10))


@given(tenths, tenths, st.integers(1, 99))
def test_densities_and_quantiles_match_scipy(first, second, percent):
    p, q = float(first), float(second)
    for law, known in [
        (mm.Gamma(first, second), stats.gamma(p, scale=1 / q)),
        (mm.InverseGamma(first, second), stats.invgamma(p, scale=q)),
        (mm.Uniform(-first, second), stats.uniform(-p, p + q)),
        (mm.Beta(first, second, 3), stats.beta(p, q, scale=3)),
    ]:
        point = law.quantile(R(percent, 100))
        value = float(mm.evaluate(point, 15))
        assert value == pytest.approx(known.ppf(percent / 100), rel=1e-9, abs=1e-14)
        assert float(mm.evaluate(law.pdf(point), 15)) == pytest.approx(known.pdf(value), rel=1e-8)


@pytest.mark.parametrize("above", [None, R(3, 4)])
@pytest.mark.parametrize(("order", "tilt"), [(2, 0), (-1, 0), (R(1, 2), 0), (1, -2), (R(-1, 2), -1), (-1, -1)])
@pytest.mark.parametrize(
    "law", [mm.Gamma(R(7, 3), 2), mm.InverseGamma(R(7, 2), 2), mm.Uniform(R(1, 2), 2), mm.Beta(R(7, 3), R(3, 2), 2)]
)
def test_expectations_match_quadrature_of_the_density(law, order, tilt, above):
    integrand = sp.lambdify(x, x**order * sp.exp(tilt * x) * law.pdf(x), "mpmath")
    with mpmath.workdps(20):
        start, end = (mpmath.mpf(float(end)) for end in (above or law.support[0], law.support[1]))
        assert_agree(law.expect(order, tilt, above), mpmath.quad(integrand, [start, 1, end]), 12)


def test_divergent_expectations_are_infinite():
    assert mm.Gamma(R(1, 2), 2).moment(R(-1, 2)) == mm.Gamma(R(1, 2), 2).expect(0, 2) == sp.oo
    assert mm.InverseGamma(2, 1).variance() == mm.InverseGamma(2, 1).expect(0, R(1, 100), 5) == sp.oo
    assert mm.Uniform(0, 1).moment(-1) == mm.Beta(2, 2).moment(-2) == mm.Discrete({0: 0.5, 1: 0.5}).moment(-1) == sp.oo


def test_symbolic_expectations_carry_their_conditions():
    assert mm.InverseGamma(a, b).mean() == sp.Piecewise((b / (a - 1), a > 1), (sp.oo, True))
    transform = mm.Gamma(a, b).expect(tilt=h)
    assert [mm.evaluate(transform, at={a: 0.5, b: 4, h: tilt}) for tilt in (3, 5)] == [2, mpmath.inf]


def test_a_gamma_law_with_a_whole_shape_is_an_erlang_law():
    assert mm.Gamma(a, 2).subs({a: 3}) == mm.Gamma(3.0, 2) == mm.Erlang(3, 2)
    assert mm.Gamma(3, 2).order == 3


def test_the_quantile_of_a_discrete_law_is_the_least_value_that_reaches_the_level():
    law = mm.Discrete({10: 0.2, 1: 0.5, 2: 0.3})
    levels = [0, R(1, 2), R(51, 100), R(4, 5), R(81, 100)]
    assert [law.quantile(p) for p in levels] == [law.quantile(a).subs(a, p) for p in levels] == [1, 1, 2, 2, 10]
    assert [law.sf(x).subs(x, point) for point in (0, 1, 5, 10)] == [1, R(1, 2), R(1, 5), 0]


def test_values_of_a_discrete_law_that_coincide_are_merged():
    assert mm.Discrete({a: 0.5, 1: 0.5}).subs({a: 1}) == mm.Discrete({"1": 0.25, 1.0: 0.75, 7: 0})


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: mm.Gamma(0, 1), "shape"),
        (lambda: mm.Gamma(1.5, -1), "rate"),
        (lambda: mm.InverseGamma(1, 0), "scale"),
        (lambda: mm.Uniform(2, 2), "upper end"),
        (lambda: mm.Beta(1, -1), "shape b"),
        (lambda: mm.Discrete({1: 0.5}), "sum to 0.5"),
        (lambda: mm.Discrete({1: 2, 2: -1}), "weight"),
        (lambda: mm.Discrete([1, 2]), "dictionary"),
    ],
)
def test_bad_parameters_are_refused_by_name(build, cause):
    with pytest.raises(mm.InvalidModel, match=cause):
        build()


def test_a_large_half_whole_shape_is_not_written_out():
    law = mm.Gamma(R(2000001, 2), 1)
    assert sp.count_ops(law.sf(x)) < 10
    assert float(mm.evaluate(law.quantile(0.9))) == pytest.approx(stats.gamma(1000000.5).ppf(0.9), rel=1e-12)
