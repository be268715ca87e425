import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.papers.calculus import erlang_coefficients, integrated, summed

x, y = sp.symbols("x y", positive=True)
THIRD = sp.Rational(1, 3)


@pytest.mark.parametrize(
    "term",
    [
        lambda m: y**m,
        lambda m: y**m / sp.factorial(m),
        lambda m: (-2 * y) ** m / sp.factorial(m + 2),
        lambda m: sp.binomial(m - 1, 2) * y**m,
        lambda m: sp.binomial(m - 1, m - 3) * (1 - y) ** m / sp.factorial(m - 1),
    ],
)
def test_exact_sums_match_partial_sums(term):
    partial = sum(term(sp.Integer(m)).subs(y, THIRD) for m in range(3, 80))
    assert abs(mm.evaluate(summed(term, 3).subs(y, THIRD) / partial - 1, 3)) < 1e-30


@pytest.mark.parametrize("term", [lambda m: y**m / m, lambda m: y**m / sp.factorial(m) ** 2, lambda m: m * y**m])
def test_other_series_are_refused(term):
    with pytest.raises(mm.DomainError, match="neither"):
        summed(term, 2)


@given(st.integers(0, 4), st.integers(0, 3), st.integers(0, 3), st.sampled_from([4, sp.oo]))
def test_exact_integrals_match_quadrature(power, rate, lower, upper):
    integrand = (y + 1) ** power * (sp.exp(1 - (rate + int(upper == sp.oo)) * y) + y * sp.exp(-2 * y))
    expected = mpmath.quad(sp.lambdify(y, integrand, "mpmath"), [lower, 4 if upper == 4 else mpmath.inf])
    assert float(integrated(integrand, y, sp.Integer(lower), sp.S(upper))) == pytest.approx(float(expected), rel=1e-10)


def test_other_integrands_are_refused():
    with pytest.raises(mm.DomainError, match="not a sum of powers"):
        integrated(sp.exp(-(y**2)), y, 0)


def test_erlang_coefficients_of_a_product_are_geometric_in_the_slower_risk():
    density = sp.exp(-x) * 9 * y * sp.exp(-3 * y)
    assert erlang_coefficients(density, [x, y], 3, 2) == [0, THIRD, 0, 2 * THIRD**2]
