"""Coefficients form a field, and `tidy` changes how a result looks and never its value."""

import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational as R

from mmeam_sym.algebra.field import element
from mmeam_sym.algebra.presentation import expression, tidy
from tests.agreement import assert_agree

a, b, x = sp.symbols("a b x")
POINT = {a: R(3, 7), b: R(11, 5), x: R(4, 3)}
leaves = st.sampled_from([a, b, x, R(2), R(1, 3), sp.exp(-b * x), sp.exp(x), sp.sqrt(2), sp.cos(x), b ** R(3, 2)])
# Everything is positive at the point, so nothing divides by zero.
formulas = st.recursive(
    leaves,
    lambda inner: st.one_of(*(st.builds(f, inner, inner) for f in (sp.Add, sp.Mul, lambda p, q: p / (1 + q)))),
    max_leaves=8,
)


@settings(max_examples=60)
@given(formulas)
def test_tidy_keeps_the_value(formula):
    assert_agree(tidy(formula).subs(POINT), formula.subs(POINT), 30)
    assert_agree(expression(element(formula)).subs(POINT), formula.subs(POINT), 30)


@given(formulas, formulas, formulas)
def test_the_distributive_law_cancels_to_an_exact_zero(p, q, r):
    p, q, r = map(element, (p, q, r))
    assert not (p + q) / r - p / r - q / r


def test_equal_rates_are_one_dictionary_key():
    assert len({element((a**2 - b**2) / (a - b)), element(b + a)}) == 1


def test_a_root_of_a_number_obeys_its_relation():
    assert element(1 + sp.sqrt(2)) * element(sp.sqrt(2) - 1) == 1


def test_terms_are_grouped_by_exponential_with_factored_coefficients():
    scattered = sp.expand((a + 1) ** 2 * sp.exp(-b * x) + x * (b - 1) * sp.exp(-b * x) * sp.exp(-x))
    assert tidy(scattered) == (a + 1) ** 2 * sp.exp(-b * x) + x * (b - 1) * sp.exp(-x * (b + 1))


def test_a_huge_product_is_not_expanded():
    product = sp.Mul(*(1 + symbol for symbol in sp.symbols("y:40")))
    assert tidy(product + 1) == product + 1
