import pickle

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.numerics.confluent import HumbertPhi2, TricomiU

R = sp.Rational
z = sp.Symbol("z")
parameters = st.fractions("1/10", 6, max_denominator=10).map(R)
arguments = st.fractions(-9, 9, max_denominator=10).map(R)


@given(parameters, parameters, parameters, arguments, arguments)
def test_humbert_function_is_its_double_series(a, b, c, x, y):
    with mpmath.workdps(45):
        a_, b_, c_, x_, y_ = (mpmath.mpf(value.p) / value.q for value in (a, b, c, x, y))
        outer = (mpmath.rf(a_, k) / mpmath.rf(c_, k) * x_**k / mpmath.factorial(k) for k in range(90))
        expected = sum(term * mpmath.hyp1f1(b_, c_ + k, y_, zeroprec=300) for k, term in enumerate(outer))
        assert abs(mm.evaluate(HumbertPhi2([a, b], c, [x, y]) + sp.pi, 25) - mpmath.pi - expected) < 1e-22 * (
            4 + abs(expected)
        )


def test_far_tail_of_a_sum_of_gamma_variables_keeps_its_digits():
    # For two exponentials, of rates 1 and 2, the survival function is elementary.
    tail = 1 - 2 * z**2 / 2 * HumbertPhi2([1, 1], 3, [-z, -2 * z])
    assert mm.evaluate(tail / (2 * sp.exp(-z) - sp.exp(-2 * z)), 20, {z: 300}) == pytest.approx(1, rel=1e-15)


@pytest.mark.parametrize("node", [TricomiU(R(3, 2), R(-1, 3), 2 * z), HumbertPhi2([R(1, 2), 2], 3, [z, -(z**2)])])
def test_node_differentiates_substitutes_and_pickles(node):
    step = R(1, 10**12)
    quotient = (node.subs(z, 2 + step) - node.subs(z, 2 - step)) / (2 * step)
    assert mm.evaluate(quotient / node.diff(z).subs(z, 2), 20) == pytest.approx(1, rel=1e-15)
    assert pickle.loads(pickle.dumps(node)) == node == node.func(*node.args)
    assert node.subs(z, 2).evalf(20).is_Float


def test_tricomi_function_has_its_limit_at_zero():
    assert TricomiU(2, -3, z).subs(z, 0) == R(1, 20)
