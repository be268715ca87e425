"""Exact results as decimal figures."""

from typing import Any

import mpmath
import sympy as sp

from mmeam_sym.numerics.evaluation import evaluate

# So that the last digit shown is the rounding of the true value, unless that is within 1e-3 units of a tie.
_GUARD_DIGITS = 3


def figures(value: Any, digits: int) -> Any:
    """A result with no symbols as text, to `digits` significant digits; for a matrix, a list of rows.

    >>> figures(sp.sqrt(2) / 10**9, 4), figures(sp.Matrix([[2, sp.oo]]), 3)
    ('1.414e-9', [['2.00', 'oo']])
    """
    number = evaluate(value, digits + _GUARD_DIGITS)
    if isinstance(number, mpmath.matrix):
        return [[_text(entry, digits) for entry in row] for row in number.tolist()]
    return _text(number, digits)


def _text(number: mpmath.mpf, digits: int) -> str:
    if mpmath.isinf(number):
        return str(sp.oo if number > 0 else -sp.oo)
    return mpmath.nstr(number, digits, strip_zeros=False).replace(".e", "e").removesuffix(".") if number else "0"
