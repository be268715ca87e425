"""Comparing exact results as numbers."""

import mpmath
import sympy as sp

import mmeam_sym as mm


def assert_agree(got, wanted, digits=12):
    """Two expressions, or two matrices, have the same value to `digits` significant digits."""
    if isinstance(got, sp.MatrixBase):
        for pair in zip(got, wanted, strict=True):
            assert_agree(*pair, digits)
    elif got != wanted:
        first, second = (
            value if isinstance(value, mpmath.mpf) else mm.evaluate(value, digits + 1) for value in (got, wanted)
        )
        with mpmath.workdps(digits + 10):
            assert mpmath.isfinite(second), (first, second)
            assert abs(first - second) <= abs(second) / 10**digits, (first, second)
