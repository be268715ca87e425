"""Two formulas compared at one exact point, in balls at rising precision."""

from typing import Literal, NamedTuple

import mpmath
import sympy as sp
from flint import acb, arb, ctx

from mmeam_sym.checking.points import Point, balls_at
from mmeam_sym.checking.series import summable
from mmeam_sym.checking.sides import is_costly, is_estimated
from mmeam_sym.errors import DomainError, LimitError, PrecisionError
from mmeam_sym.numerics.balls import BITS_PER_DIGIT, Ball, accurate_bits, bits_for, to_mpf
from mmeam_sym.numerics.evaluation import GUARD_BITS
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import Program, compiled
from mmeam_sym.traversal import parts_of, replaced, symbols_in

# An estimated error may be too small, so a refutation that rests on one needs a gap this many times as wide.
SAFETY_FACTOR = 1_000
MAX_PRECISION = 8_192
CONDITION_PRECISION = 256
MAX_ESTIMATED_ROUNDS = 3
FEWEST_DIGITS = 5
SHOWN_DIGITS = 8
MAX_SHOWN_DIGITS = 80


class Reading(NamedTuple):
    """The two sides at a point.

    They are `"apart"`, or `"close"` to `digits` digits. Otherwise the point says nothing: the right side is
    `"undefined"` or not real, the left has `"no value"`, or the balls are too `"wide"`.
    """

    finding: Literal["apart", "close", "undefined", "no value", "wide"]
    point: Point
    left: Ball
    right: Ball
    digits: int = 0

    @property
    def shared_digits(self) -> int:
        """How many leading digits two finite sides have in common."""
        return _shared_digits(self.left, self.right)

    @property
    def is_plain(self) -> bool:
        """Whether both sides are finite and real, and differ within the digits that a person would compute."""
        is_ordinary = all(isinstance(ball, arb) and ball.is_finite() for ball in (self.left, self.right))
        return self.finding == "apart" and is_ordinary and self.shared_digits < 4

    def shown(self) -> tuple[str, str]:
        """Both values, with enough digits to tell them apart if a line can hold them."""
        is_finite = self.left.is_finite() and self.right.is_finite()
        digits = min(max(SHOWN_DIGITS, self.shared_digits + 3 if is_finite else 0), MAX_SHOWN_DIGITS)
        return _text(self.left, digits), _text(self.right, digits)


class Comparison:
    """Compares `left` with `right` to `digits` digits. `obstacle` says why a side could not be evaluated."""

    def __init__(self, left: sp.Expr, right: sp.Expr, digits: int) -> None:
        self.digits, self.is_estimated, self.obstacle = digits, is_estimated(left, right), ""
        self.is_costly = is_costly(left, right)
        self._may_be_complex = sp.I in parts_of(right)
        self._sides = summable(left), summable(right)
        symbols = symbols_in(left, right)
        self._conditions = [
            part for part in parts_of(*self._sides) if part.is_Relational and part.free_symbols <= symbols
        ]
        inner = parts_of(*(part for part in parts_of(*self._sides) if isinstance(part, Node)))
        divisors = (part.base for part in inner if part.is_Pow and part.exp.is_negative and not part.has(Node))
        self._inner_divisors = [divisor for divisor in divisors if divisor.free_symbols <= symbols]
        self._programs: dict[tuple[sp.Expr, ...], Program] = {}

    def at(self, point: Point) -> Reading:
        """What the sides show at `point`."""
        try:
            if self._is_singular(point):
                return Reading("undefined", point, arb.nan(), arb.nan())
            return self._refined(self._program(point), point)
        except (DomainError, PrecisionError, LimitError, ArithmeticError) as error:
            self.obstacle = str(error)
            return Reading("wide", point, arb.nan(), arb.nan())

    def _is_singular(self, point: Point) -> bool:
        """Whether a node divides by zero, as where two rates meet. It would search long before giving up."""
        with ctx.workprec(CONDITION_PRECISION):
            return any(ball.contains(0) for ball in compiled(*self._inner_divisors)(balls_at(point)))

    def _program(self, point: Point) -> Program:
        """Balls cannot tell that a point lies exactly on the edge of a condition, so that is settled first."""
        truths = {}
        for condition in self._conditions:
            with ctx.workprec(CONDITION_PRECISION):
                if compiled(condition)(balls_at(point))[0] is None:
                    difference = replaced(condition.lhs - condition.rhs, point)
                    truths.update({condition: condition.func(difference, 0)} if difference.is_Rational else {})
        sides = tuple(replaced(side, truths) for side in self._sides)
        if sides not in self._programs:
            self._programs[sides] = Program(*sides)
        return self._programs[sides]

    def _refined(self, program: Program, point: Point) -> Reading:
        precision, readings = bits_for(self.digits) + GUARD_BITS // (2 if self.is_estimated else 1), []
        while True:
            with ctx.workprec(precision):
                reading = self._read(program, point)
                readings.append(reading)
                if self._is_final(readings, precision):
                    break
            precision += max(16, precision // 3) if self.is_costly else precision
        if reading.finding == "apart" and self.is_estimated and not _is_confirmed(readings):
            return reading._replace(finding="wide")
        if reading.finding == "close" and reading.digits < min(FEWEST_DIGITS, self.digits):
            return reading._replace(finding="wide")
        return reading._replace(digits=min(reading.digits, self.digits))

    def _is_final(self, readings: list[Reading], precision: int) -> bool:
        last = readings[-1]
        if last.finding == "apart":
            if self.is_estimated:
                return _is_confirmed(readings) or len(readings) > MAX_ESTIMATED_ROUNDS
            wanted = bits_for(min(last.shared_digits, MAX_SHOWN_DIGITS) + SHOWN_DIGITS)
            is_sharp = all(not ball.is_finite() or accurate_bits(ball) > wanted for ball in (last.left, last.right))
            return is_sharp or len(readings) > 2
        if last.finding == "close" and last.digits >= self.digits:
            # Two sides that may both be zero could yet differ in every digit.
            return not last.right.contains(0) or last.right.is_exact() or self.is_costly or len(readings) > 2
        if self.is_costly:
            is_stalled = len(readings) > 1 and last.digits <= readings[-2].digits
            return is_stalled or len(readings) >= MAX_ESTIMATED_ROUNDS
        return precision > (MAX_PRECISION if last.finding == "close" else MAX_PRECISION // 16)

    def _read(self, program: Program, point: Point) -> Reading:
        values = balls_at(point)
        balls = program(values)
        if any(map(_is_undefined, balls)) and values and not self.is_costly:
            # Roots and logarithms of negative numbers take their principal values.
            others = program({symbol: acb(ball) for symbol, ball in values.items()})
            balls = [other if _is_undefined(ball) else ball for ball, other in zip(balls, others, strict=True)]
        left, right = balls
        if _is_undefined(right) or not (self._may_be_complex or right.imag.contains(0)):
            return Reading("undefined", point, left, right)
        if _is_undefined(left):
            return Reading("no value", point, left, right)
        if not (left.is_finite() and right.is_finite()):
            return Reading("close" if left == right else "apart", point, left, right, self.digits)
        gap = left - right
        margin = SAFETY_FACTOR * gap.rad() if self.is_estimated else 0
        left, right = (ball.real if ball.imag.contains(0) else ball for ball in balls)
        if gap.abs_lower() > margin:
            return Reading("apart", point, left, right)
        return Reading("close", point, left, right, _shared_digits(left, right))


def is_nonzero(expr: sp.Expr, point: Point) -> bool:
    """Whether a ball shows that `expr` is not zero at `point`."""
    reading = Comparison(expr, sp.S.Zero, FEWEST_DIGITS * 10).at(point)
    return reading.finding == "apart" and reading.left.is_finite()


def _is_confirmed(readings: list[Reading]) -> bool:
    """Whether the last two precisions both found a gap, and much the same one."""
    if len(readings) < 2 or any(reading.finding != "apart" for reading in readings[-2:]):
        return False
    before, after = (reading.left - reading.right for reading in readings[-2:])
    return not after.is_finite() or bool(abs(after - before) < abs(after) / 10)


def _is_undefined(ball: Ball) -> bool:
    return not (ball.is_finite() or (isinstance(ball, arb) and ball in (arb.pos_inf(), arb.neg_inf())))


def _shared_digits(left: Ball, right: Ball) -> int:
    """Relative to the larger side; absolute where both may be zero."""
    if not (left.is_finite() and right.is_finite()):
        return 0
    gap = (left - right).abs_upper()
    if gap.is_zero():
        return MAX_PRECISION
    scale = left.abs_lower().max(right.abs_lower())
    ratio = gap / scale if scale > 0 else gap
    return max(0, int(min(-float(ratio.log().mid()) / float(arb(2).log()) / BITS_PER_DIGIT, 10.0**9)))


def _text(ball: Ball, digits: int) -> str:
    if isinstance(ball, acb):
        return f"{_text(ball.real, digits)} {'-' if ball.imag < 0 else '+'} {_text(abs(ball.imag), digits)}i"
    if not ball.is_finite():
        return "oo" if ball > 0 else "-oo"
    if ball.contains(0):
        return "0" if ball.is_zero() else f"0 (within {mpmath.nstr(to_mpf(ball.abs_upper(), 20), 1)})"
    digits = max(1, min(digits, int(min(accurate_bits(ball), 10**6) / BITS_PER_DIGIT) - 1))
    return str(mpmath.nstr(to_mpf(ball, bits_for(digits) + 20), digits)).removesuffix(".0")
