"""The outcome of a test of non-negativity, and the limit on its work."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp

WORK_SECONDS = 3.0
WITNESS_DIGITS = (1, 2, 3, 4, 6, 9, 14, 20, 40)


@dataclass(frozen=True)
class Finding:
    """If `decided`, the function is negative at `witness`, or nowhere when that is None."""

    decided: bool
    witness: Any = None


NON_NEGATIVE = Finding(decided=True)
UNDECIDED = Finding(decided=False)


class GivenUp(Exception):
    """The work limit is reached, or the function is outside the class that can be tested."""


class Budget:
    """An allowance of processor time."""

    def __init__(self) -> None:
        self._deadline = time.thread_time() + WORK_SECONDS

    def check(self) -> None:
        """Give up if the allowance is spent."""
        if time.thread_time() > self._deadline:
            raise GivenUp


def simplest_near(point: sp.Expr, is_witness: Callable[[sp.Expr], bool]) -> sp.Expr:
    """The shortest rounding of a witness that is still one."""
    return next((near for near in _roundings(point) if near == point or is_witness(near)), point)


def decimal_unit(number: sp.Rational, digits: int) -> sp.Rational:
    """The place value of the last of `digits` significant digits of a number that is not zero."""
    size = abs(number)
    place = int((size.p.bit_length() - size.q.bit_length()) * 0.30103) - 2
    while size >= sp.Integer(10) ** (place + 1):
        place += 1
    return sp.Integer(10) ** (place + 1 - digits)


def _roundings(point: sp.Expr) -> Iterator[sp.Expr]:
    yield from (sp.S.Zero, sp.S.One)
    if point.is_Rational:
        for digits in WITNESS_DIGITS:
            unit = decimal_unit(point, digits)
            yield from (point // unit * unit, (point // unit + 1) * unit)
