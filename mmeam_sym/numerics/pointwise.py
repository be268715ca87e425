"""One expression evaluated at point after point in ball arithmetic, with what the points share computed once."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import mpmath
import sympy as sp
from flint import arb, ctx

from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import brief
from mmeam_sym.numerics.balls import PRECISION_LOCK, Ball, bits_for
from mmeam_sym.numerics.evaluation import GUARD_BITS, evaluate, is_settled, number_of, substituted
from mmeam_sym.numerics.program import Program, enclose
from mmeam_sym.numerics.removable import continued
from mmeam_sym.traversal import replaced

# Precisions come from a short ladder, so that the constants kept for each are met again.
DOUBLINGS = 4


class Pointwise:
    """The values of `entries`, to `digits` significant digits, as a function of exact values for `symbols`.

    A value known to within `negligible` is also accepted, whatever its size.
    """

    def __init__(
        self, symbols: Sequence[sp.Symbol], entries: Sequence[sp.Expr], digits: int, negligible: float = 0.0
    ) -> None:
        self._symbols, self._entries, self._digits = tuple(symbols), tuple(entries), digits
        self._negligible = arb(negligible)
        self._bits = bits_for(digits)
        self._constrained = [place for place, symbol in enumerate(symbols) if symbol.assumptions0.get("real")]
        self._program = Program(*entries)
        self._bound: dict[int, Callable[..., list[Any]]] = {}
        self._limits: dict[tuple[sp.Expr, ...], Pointwise] = {}

    def __call__(self, point: Sequence[sp.Expr]) -> list[mpmath.mpf]:
        for place in self._constrained:
            _check_assumptions(self._symbols[place], point[place])
        with PRECISION_LOCK:
            try:
                numbers = self._from_balls(point)
                return numbers or self._from_exact_values(dict(zip(self._symbols, point, strict=True)))
            except DomainError as error:
                where = ", ".join(
                    f"{symbol} = {brief(value)}" for symbol, value in zip(self._symbols, point, strict=True)
                )
                raise DomainError(f"at {where}, {error}" if where else str(error)) from None

    def _from_balls(self, point: Sequence[sp.Expr]) -> list[mpmath.mpf] | None:
        lowest = self._bits + GUARD_BITS
        last_radius = None
        for precision in (lowest << doubling for doubling in range(DOUBLINGS + 1)):
            with ctx.workprec(precision):
                if precision not in self._bound:
                    self._bound[precision] = self._program.bind({}, self._symbols)
                balls = self._bound[precision](*map(enclose, point))
                numbers = [self._number(ball) for ball in balls]
                radii = [_radius(ball) for ball, number in zip(balls, numbers, strict=True) if number is None]
                if not radii:
                    return numbers
                if last_radius is None and all(value == 0 for value in point) and self._vanishes_at_zero:
                    return [mpmath.mpf(0)] * len(balls)
                if last_radius is not None and not sum(radii) < last_radius / 16:
                    break
                last_radius = sum(radii)
        return None

    @cached_property
    def _vanishes_at_zero(self) -> bool:
        """As a distribution function does. Balls would climb the whole ladder only to suspect it."""
        origin = dict.fromkeys(self._symbols, sp.S.Zero)
        return all(replaced(entry, origin) == 0 for entry in self._entries)

    def _number(self, ball: Ball) -> mpmath.mpf | None:
        if is_settled(ball, self._bits):
            return number_of(ball, self._digits)
        if _radius(ball) < self._negligible and ball.imag.contains(0):
            return mpmath.mpf(0) if ball.contains(0) else number_of(ball.real.mid(), self._digits)
        return None

    def _from_exact_values(self, values: dict[sp.Symbol, sp.Expr]) -> list[mpmath.mpf]:
        """Algebra settles what balls cannot: removable singularities, exact zeros, and ties in conditions."""
        limits = tuple(continued(entry, values) for entry in self._entries)
        if limits == self._entries:
            return list(evaluate(self._entries, self._digits, values))
        if limits not in self._limits:
            self._limits[limits] = Pointwise(self._symbols, limits, self._digits, float(self._negligible))
        limit = self._limits[limits]
        return limit._from_balls(list(values.values())) or limit._from_exact_values(values)


def _radius(ball: Ball) -> arb:
    return ball.rad() if ball.is_finite() else arb.pos_inf()


def _check_assumptions(symbol: sp.Symbol, value: sp.Expr) -> None:
    if not (value.is_Rational and value.p > 0) or symbol.is_integer or symbol.is_negative:
        substituted(symbol, {symbol: value})
