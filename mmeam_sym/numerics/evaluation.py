"""Numbers from exact expressions, with every digit guaranteed."""

from collections.abc import Callable, Mapping
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, ctx

from mmeam_sym.errors import DomainError, PrecisionError
from mmeam_sym.inputs import exact, integer, is_sequence, without_floats
from mmeam_sym.limits import MAX_DIGITS, within_limit
from mmeam_sym.numerics.balls import BITS_PER_DIGIT, PRECISION_LOCK, Ball, accurate_bits, bits_for, to_mpf
from mmeam_sym.numerics.program import Program
from mmeam_sym.traversal import parts_of, replaced, symbols_in

GUARD_BITS = 24
# How much cancellation is paid for before a value is given up as zero or undefined.
MAX_EXTRA_BITS = 2**17
MAX_BLIND_BITS = 2**13
MAX_EXPANDED_OPERATIONS = 200


def evaluate(expr: Any, digits: int = 30, at: Mapping[Any, Any] | None = None) -> Any:
    """The value of `expr` as an mpmath number or matrix, right to `digits` significant digits.

    `at` gives values for the symbols, by symbol or by name. The expression is enclosed in ball arithmetic, and
    the precision is raised until the ball is narrow enough. If that cannot be done, a `PrecisionError` says how
    many digits can.

    >>> import mpmath, sympy as sp
    >>> x = sp.Symbol("x")
    >>> mpmath.nstr(evaluate(sp.exp(x) - 1 - x, digits=20, at={x: "1e-30"}), 20)
    '5.0e-61'
    """
    digits = checked_digits(digits)
    value = substituted(expression(expr), at or {})
    entries = list(value) if isinstance(value, sp.MatrixBase) else [value]
    missing = sorted({str(symbol) for symbol in symbols_in(*entries)})
    if missing:
        raise DomainError(f"no value was given for {', '.join(missing)}; pass at={{symbol: value}}.")
    with PRECISION_LOCK:
        return shaped_like(value, _numbers(entries, digits))


def checked_digits(digits: Any) -> int:
    """A valid request for digits."""
    return within_limit(integer(digits, "digits", least=1), MAX_DIGITS, "the number of digits")


def expression(expr: Any) -> sp.Basic:
    """A user's number, expression, matrix or list as one exact SymPy object."""
    if isinstance(expr, sp.MatrixBase | sp.MatrixExpr):
        return without_floats(sp.ImmutableMatrix(expr) if isinstance(expr, sp.MatrixBase) else expr)
    if is_sequence(expr):
        return sp.ImmutableMatrix([list(map(exact, row)) if is_sequence(row) else exact(row) for row in expr])
    return without_floats(expr) if isinstance(expr, sp.Expr) else exact(expr, "the expression")


def substitution(symbols: set[sp.Basic], values: Mapping[Any, Any]) -> dict[sp.Basic, sp.Basic]:
    """Exact values for those of `symbols` that `values` gives, by symbol or by name."""
    if not isinstance(values, Mapping):
        raise DomainError("values must be given as a dictionary from symbols or their names.")
    by_name = {str(key): value for key, value in values.items()}
    rule = {}
    for symbol in symbols:
        if symbol in values or str(symbol) in by_name:
            value = values[symbol] if symbol in values else by_name[str(symbol)]
            is_matrix = isinstance(symbol, sp.MatrixSymbol)
            rule[symbol] = _matrix_for(symbol, value) if is_matrix else exact(value, f"the value of {symbol}")
    return rule


def substituted(expr: sp.Basic, values: Mapping[Any, Any]) -> sp.Basic:
    """`expr` at `values`, all replaced at once."""
    rule = substitution(symbols_in(expr), values)
    for symbol, value in rule.items():
        broken = [fact for fact in ("positive", "nonnegative", "negative", "integer") if _breaks(symbol, value, fact)]
        if broken:  # SymPy may already have used the assumption to simplify.
            raise DomainError(f"the symbol {symbol} was declared {broken[0]}, and {value} is not.")
    return replaced(expr, rule)


def shaped_like(expr: sp.Basic, numbers: list[mpmath.mpf]) -> Any:
    """The numbers as a matrix of the shape of `expr`, or the one number."""
    if not isinstance(expr, sp.MatrixBase):
        return numbers[0]
    return mpmath.matrix([numbers[row * expr.cols : (row + 1) * expr.cols] for row in range(expr.rows)])


def refine(run: Callable[[], list[Ball]], bits: int, start: int = 0) -> tuple[list[Ball], int]:
    """Call `run` at rising precision until its balls have `bits` right, or more precision cannot help.

    Returns the last balls, which the caller must inspect, and the precision that gave them.
    """
    precision = max(start, bits + GUARD_BITS)
    last_radius = None
    while True:
        with ctx.workprec(precision):
            balls = run()
            short = [ball for ball in balls if not is_settled(ball, bits)]
            if not short:
                return balls, precision
            worst = min(short, key=accurate_bits)
            radius = worst.rad() if worst.is_finite() else None
            stalled = radius is not None and last_radius is not None and not radius < last_radius / 16
        if stalled or precision > bits + (MAX_BLIND_BITS if radius is None else MAX_EXTRA_BITS):
            return balls, precision
        reached = accurate_bits(worst)
        precision = precision + bits - reached + GUARD_BITS if reached > 2 else 2 * precision
        last_radius = radius


def is_settled(ball: Ball, bits: int) -> bool:
    """Whether a ball has `bits` right, is exactly infinite, or is clearly not real."""
    if isinstance(ball, acb):
        return accurate_bits(ball) >= bits + 1 and (accurate_bits(ball.real) >= bits or not ball.imag.contains(0))
    return accurate_bits(ball) >= bits or _is_infinite(ball)


def number_of(ball: Ball, digits: int) -> mpmath.mpf:
    """The mpmath number in a ball, or the reason why it does not have `digits` right."""
    bits = bits_for(digits)
    if isinstance(ball, acb):
        if ball.is_finite() and not ball.imag.contains(0):
            raise DomainError("the value is not a real number.")
        ball = ball.real
    if _is_infinite(ball):
        return mpmath.inf if ball > 0 else -mpmath.inf
    if not ball.is_finite():
        raise DomainError("the value is undefined or not real here, or it divides by a quantity that may be zero.")
    if accurate_bits(ball) >= bits:
        return to_mpf(ball, bits + 4)
    if ball.contains(0):
        bound = mpmath.nstr(to_mpf(ball.abs_upper(), 20), 2)
        raise PrecisionError(f"no digit can be guaranteed: the value is within {bound} of zero, and may be zero.")
    reached = max(0, int((accurate_bits(ball) - 7) / BITS_PER_DIGIT))
    raise PrecisionError(f"{digits} digits were asked for, but only {reached} can be reached.", reached)


def _numbers(entries: list[sp.Expr], digits: int) -> list[mpmath.mpf]:
    if any(map(_is_undefined, entries)):
        raise DomainError(
            "the formula is undefined at these values: it divides by zero or breaks its condition. "
            "If two rates coincide, substitute into the law with subs() and derive again."
        )
    program = Program(*entries)
    bits = bits_for(digits)
    with ctx.workprec(bits + GUARD_BITS):
        balls = program({})
    if not all(is_settled(ball, bits) for ball in balls):
        # No precision settles an exact zero, so look for those first.
        pairs = zip(entries, balls, strict=True)
        program = Program(
            *(sp.S.Zero if ball.contains(0) and _expands_to_zero(entry) else entry for entry, ball in pairs)
        )
        reached = min(map(accurate_bits, balls))
        start = 2 * bits + 2 * GUARD_BITS - max(reached, 0)
        balls, _ = refine(lambda: program({}), bits, start)
    return [number_of(ball, digits) for ball in balls]


def _is_undefined(expr: sp.Expr) -> bool:
    parts = parts_of(expr)
    return (sp.nan in parts or sp.zoo in parts) and not any(isinstance(part, sp.Piecewise) for part in parts)


def _expands_to_zero(expr: sp.Expr) -> bool:
    size = 0
    for part in sp.preorder_traversal(expr):
        size += abs(part.exp.p) ** 2 if part.is_Pow and part.base.is_Add and part.exp.is_Rational else 1
        size += 2 ** sum(factor.is_Add for factor in part.args) if part.is_Mul else 0
        if size > MAX_EXPANDED_OPERATIONS:
            return False
    return bool(sp.expand(expr) == 0)


def _is_infinite(ball: arb) -> bool:
    return bool(ball == arb.pos_inf() or ball == arb.neg_inf())


def _breaks(symbol: sp.Basic, value: sp.Basic, fact: str) -> bool:
    if not (symbol.is_Symbol and value.is_Rational and getattr(symbol, f"is_{fact}")):
        return False
    # Formulas are continuous up to the edge of the support, so a positive symbol may be given 0.
    return not getattr(value, f"is_{fact}") and not (fact == "positive" and value == 0)


def _matrix_for(symbol: sp.MatrixSymbol, value: Any) -> sp.Basic:
    given = expression(value)
    if given.is_Matrix and symbol.rows == 1 and given.cols == 1:
        given = given.T
    if not given.is_Matrix or any(
        want.is_Integer and want != got for want, got in zip(symbol.shape, given.shape, strict=True)
    ):
        raise DomainError(f"the value of {symbol} must be a matrix of shape {symbol.shape}.")
    return given
