"""Conversions between exact values, Arb balls and mpmath numbers."""

import math
import threading
from typing import TypeAlias

import mpmath
import sympy as sp
from flint import acb, arb, fmpq

Ball: TypeAlias = arb | acb

BITS_PER_DIGIT = math.log2(10)
# FLINT has one precision for the whole process, so threads must take turns.
PRECISION_LOCK = threading.RLock()


def bits_for(digits: int) -> int:
    """The relative accuracy in bits that guarantees `digits` significant digits."""
    return math.ceil(digits * BITS_PER_DIGIT) + 6


def to_fmpq(number: sp.Rational) -> fmpq:
    """A SymPy rational as FLINT's."""
    return fmpq(number.p, number.q)


def to_rational(number: fmpq) -> sp.Rational:
    """A FLINT rational as SymPy's, without the second gcd that is so slow on long numbers."""
    return sp.Rational.from_coprime_ints(int(number.p), int(number.q))


def real_part(ball: Ball) -> arb:
    """The real part of a ball whose value is known to be real; not a number if the ball says otherwise."""
    if isinstance(ball, arb):
        return ball
    return ball.real if ball.imag.contains(0) else arb.nan()


def accurate_bits(ball: Ball) -> int:
    """How many leading bits of the midpoint are right; not positive if none is."""
    return ball.rel_accuracy_bits() if ball.is_finite() else -(2**62)


def to_mpf(ball: arb, bits: int) -> mpmath.mpf:
    """The midpoint rounded to `bits`, whatever mpmath's own precision is."""
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent), bits, "n"))
