"""Users' numbers and vectors, turned into exact SymPy values."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
import numpy as np
import sympy as sp

from mmeam_sym.errors import DomainError
from mmeam_sym.limits import MAX_DECIMAL_EXPONENT, within_limit
from mmeam_sym.traversal import parts_of

Scalar: TypeAlias = int | float | str | Fraction | Decimal | sp.Expr
Scalars: TypeAlias = Scalar | Iterable[Scalar]
Error: TypeAlias = type[ValueError]

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,9})?"
_NUMBER = re.compile(rf"([+-]?{_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", re.ASCII)
_INFINITIES = {"oo": sp.oo, "inf": sp.oo, "-oo": -sp.oo, "-inf": -sp.oo}


def exact(value: Any, what: str = "the value", error: Error = DomainError) -> sp.Expr:
    """The exact real number or expression that `value` stands for. A float means what was typed.

    >>> exact(0.9), exact(1 / 3), exact("1e-3")
    (9/10, 1/3, 1/1000)
    """
    result = _converted(value)
    if result is None or result is sp.nan or result is sp.zoo or (result.is_number and result.has(sp.I)):
        raise error(f"{what} must be a real number or a SymPy expression, not {brief(value)}.")
    return result


def finite(value: Any, what: str, error: Error = DomainError) -> sp.Expr:
    """Like `exact`, but refusing infinity."""
    result = exact(value, what, error)
    if result in (sp.oo, -sp.oo):
        raise error(f"{what} must be finite.")
    return result


def integer(value: Any, what: str, least: int = 0, error: Error = DomainError) -> int:
    """A whole number of at least `least`."""
    if type(value) is int and value >= least:
        return value
    result = _converted(value)
    if result is None or not result.is_Integer or result < least:
        raise error(f"{what} must be a whole number of at least {least}, not {brief(value)}.")
    return int(result)


def is_sequence(value: Any) -> bool:
    """Whether `value` holds several values in order."""
    if isinstance(value, sp.MatrixBase):
        return True
    if isinstance(value, str | bytes | Mapping | set | frozenset | sp.Expr) or getattr(value, "ndim", 1) == 0:
        return False
    return isinstance(value, Iterable)


def sequence(values: Any, what: str, error: Error = DomainError) -> tuple[Any, ...]:
    """The entries of a non-empty list, array or matrix."""
    if not is_sequence(values):
        raise error(f"{what} must be a list, not {brief(values)}.")
    entries = tuple(values)
    if not entries:
        raise error(f"{what} must not be empty.")
    return entries


def spread(values: Any, size: int, what: str, error: Error = DomainError) -> tuple[Any, ...]:
    """`size` entries, where one value stands for all."""
    if not is_sequence(values):
        return (values,) * size
    entries = tuple(values)
    if len(entries) != size:
        raise error(f"{what} has {len(entries)} entries, but {size} are needed.")
    return entries


def vector(values: Any, size: int, what: str, error: Error = DomainError) -> tuple[sp.Expr, ...]:
    """`size` exact values, where one value stands for all."""
    return tuple(exact(value, f"each entry of {what}", error) for value in spread(values, size, what, error))


def matrix(rows: Any, what: str, error: Error = DomainError) -> sp.ImmutableMatrix:
    """An exact matrix, from a SymPy matrix, an array or a list of rows."""
    listed = rows.tolist() if isinstance(rows, sp.MatrixBase | np.ndarray) else rows
    table = [sequence(row, f"each row of {what}", error) for row in sequence(listed, what, error)]
    if len({len(row) for row in table}) != 1:
        raise error(f"the rows of {what} differ in length.")
    return sp.ImmutableMatrix([[finite(entry, f"each entry of {what}", error) for entry in row] for row in table])


def is_inexact(value: Any) -> bool:
    """Whether `value` came as a binary floating-point number, and so may carry rounding."""
    return isinstance(value, float | np.floating | mpmath.mpf | sp.Float)


def brief(value: Any) -> str:
    """A value as an error message shows it: short, and as a decimal if it was likely typed as one."""
    if isinstance(value, int) and not isinstance(value, bool):
        value = sp.Integer(value)
    if isinstance(value, sp.Rational):
        if max(abs(value.p), value.q) > 10**30:
            return f"about {value.evalf(12)}"
        if value.q > 1 and 10**30 % value.q == 0:
            return format(Decimal(f"{value.p * 10**30 // value.q}e-30"), "f").rstrip("0")
    try:
        text = repr(value)
    except ValueError:  # Python refuses to print integers of over 4,300 digits.
        return "a very long expression"
    return text if len(text) <= 80 else f"{text[:77]}..."


def _converted(value: Any) -> sp.Expr | None:
    if isinstance(value, bool | np.bool_ | sp.MatrixBase | sp.MatrixExpr | sp.Lambda):
        return None
    if isinstance(value, sp.Expr):
        return value if value.is_Rational or value.is_Symbol else without_floats(value)
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating):
        return _from_float(value)
    if isinstance(value, mpmath.mpf):
        return _from_float(float(value)) if float(value) == value else _from_binary(sp.Float(value, precision=value.bc))
    if isinstance(value, Decimal | str):
        return _from_text(str(value))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _converted(value[()])
    return None


def without_floats(expr: sp.Basic) -> sp.Basic:
    """`expr` with each `Float` replaced by the rational that was typed."""
    floats = [part for part in parts_of(expr) if isinstance(part, sp.Float)]
    return expr.xreplace({number: _from_binary(number) for number in floats}) if floats else expr


def _from_binary(number: sp.Float) -> sp.Expr | None:
    if not number.is_Float:
        return number
    return _from_float(float(number)) if number._prec <= 53 else _from_text(str(number))


def _from_text(text: str) -> sp.Expr | None:
    text = text.strip()
    found = _NUMBER.fullmatch(text)
    if not found:
        return _INFINITIES.get(text.lower().removesuffix("inity"))
    top, bottom = (Decimal(part or 1) for part in found.groups())
    for part in (top, bottom):
        within_limit(abs(part.adjusted()), MAX_DECIMAL_EXPONENT, "a number's decimal exponent")
    if not bottom:
        return None
    ratio = Fraction(top) / Fraction(bottom)
    return sp.Rational(ratio.numerator, ratio.denominator)


def _from_float(value: float | np.floating) -> sp.Expr | None:
    """The shorter description of a float: its decimal, or a fraction that rounds to it."""
    if math.isnan(value) or math.isinf(value):
        return _INFINITIES.get(str(value))
    decimal = Decimal(str(value))
    length = len(decimal.normalize().as_tuple().digits)
    best = Fraction(decimal)
    if length >= 7:
        fraction = best.limit_denominator(10**6)
        spelled = len(str(abs(fraction.numerator))) + len(str(fraction.denominator))
        if spelled <= length - 4 and type(value)(fraction.numerator / fraction.denominator) == value:
            best = fraction
    return sp.Rational(best.numerator, best.denominator)
