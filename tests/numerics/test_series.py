import pytest
import sympy as sp
from sympy import Rational as R
from sympy import binomial, exp, factorial, oo, pi

import mmeam_sym as mm
from tests.agreement import assert_agree

k, x = sp.symbols("k x")


@pytest.mark.parametrize(
    ("term", "first", "value"),
    [
        (1 / k**2, 1, pi**2 / 6),
        (k**2 / 2**k, 0, 6),
        ((-1) ** k / k, 1, -sp.log(2)),
        (1 / k - 1 / (k + 1), 1, 1),
        (binomial(5, k) * 2**k, 0, 243),
        (binomial(R(1, 2), k) / 2**k, 0, sp.sqrt(R(3, 2))),
        (3**k / factorial(2 * k), 0, sp.cosh(sp.sqrt(3))),
        (binomial(k, 3) * exp(-k), 0, sp.E / (sp.E - 1) ** 4),
        ((-500) ** k / factorial(k), 0, exp(-500)),
    ],
)
def test_a_hypergeometric_series_has_every_digit_right(term, first, value):
    assert_agree(sp.Sum(term, (k, first, oo)), value, 30)


def test_a_geometric_mixture_of_erlangs_is_exponential():
    density = sp.Sum(R(1, 3) * R(2, 3) ** (k - 1) * x ** (k - 1) * exp(-x) / factorial(k - 1), (k, 1, oo))
    assert_agree(mm.evaluate(density, at={x: 5}), exp(-R(5, 3)) / 3, 28)


@pytest.mark.parametrize("term", [2**k, (-1) ** k, (-1) ** k * k, factorial(k) / 9**k])
def test_a_divergent_series_is_not_continued_analytically(term):
    with pytest.raises(mm.DomainError, match="diverges"):
        mm.evaluate(sp.Sum(term, (k, 0, oo)))


def test_a_series_whose_tail_cannot_be_bounded_is_refused():
    with pytest.raises(mm.DomainError, match="products of powers"):
        mm.evaluate(sp.Sum(sp.sin(k) / 2**k, (k, 0, oo)))
