"""Every digit that `evaluate` returns is right, or it says why it has none."""

import pickle
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational as R

import mmeam_sym as mm
from tests.agreement import assert_agree

b, p, x = sp.symbols("b p x")


@given(st.integers(1, 400), st.integers(1, 60))
def test_cancellation_costs_no_digits(depth, digits):
    value = mm.evaluate(sp.exp(x) - 1 - x, digits, at={x: R(1, 10**depth)})
    with mpmath.workdps(2 * depth + digits + 20):
        point = mpmath.mpf(10) ** -depth
        assert abs(value / (mpmath.exp(point) - 1 - point) - 1) < mpmath.mpf(10) ** -digits


def test_global_precision_is_left_alone():
    before = mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap
    mm.evaluate(mm.tvar(mm.Erlang(3, 2), 0.99), 200)
    assert (mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap) == before


def test_a_hidden_zero_gives_no_digits():
    with pytest.raises(mm.PrecisionError, match="may be zero"):
        mm.evaluate(sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1)


def test_coinciding_rates_point_to_subs():
    with pytest.raises(mm.DomainError, match="subs"):
        mm.evaluate(mm.Hypoexponential([b, 2]).pdf(1), at={b: 2})


def test_a_long_decimal_exponent_is_not_taken_as_an_exact_root():
    with mpmath.workdps(30):
        assert_agree(mm.evaluate(12**x, at={x: "3.14159265"}), mpmath.mpf(12) ** mpmath.mpf("3.14159265"), 25)


@pytest.mark.parametrize(
    "level", [0.9, "0.9", "9/10", Fraction(9, 10), Decimal("0.9"), np.float32(0.9), mpmath.mpf(0.9)]
)
def test_a_number_means_what_was_typed(level):
    assert mm.value_at_risk(mm.Exponential(1), level) == sp.log(10)


@pytest.mark.parametrize("level", [1.2, 1, -0.1, float("nan"), "high", True])
def test_a_bad_level_is_named(level):
    with pytest.raises(mm.DomainError, match="level"):
        mm.tvar(mm.Exponential(1), level)


@pytest.mark.parametrize("level", ["1e-30", "0.5", "0.999999999999999999999999"])
def test_a_quantile_inverts_the_distribution_function(level):
    with mpmath.workdps(80):
        reached = mpmath.gammainc(3, 0, 2 * mm.evaluate(mm.Erlang(3, 2).quantile(level), 70), regularized=True)
        assert_agree(reached, mpmath.mpf(level), 60)


def test_a_quantile_at_a_symbolic_level_substitutes_differentiates_and_pickles():
    law = mm.Erlang(3, 2)
    node = pickle.loads(pickle.dumps(law.quantile(p)))
    assert node.subs(p, R(1, 2)) == law.quantile(0.5)
    assert_agree(node.diff(p).subs(p, R(1, 2)), 1 / law.pdf(law.quantile(0.5)), 25)


def test_requests_past_the_limits_are_refused():
    with pytest.raises(mm.LimitError, match="digits"):
        mm.evaluate(sp.pi, 10**8)
