"""Expressions compiled to straight-line programs over float arrays that carry their error."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from flint import ctx

from mmeam_sym.numerics.float_rules import (
    FLOAT_RULES,
    ROUNDOFF,
    UNKNOWN,
    Bounded,
    add,
    from_ball,
    integer_power,
)
from mmeam_sym.numerics.program import enclose
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.root_sum import RootSum, root_table, separated
from mmeam_sym.traversal import parts_of

CONSTANT_PRECISIONS = (80, 320, 1280)
# Relative distances from a computed quantile at which it is sought to be bracketed, widest first.
BRACKETS = (2.0**-31, 2.0**-41, 2.0**-44, 2.0**-47)

_SIGN_BIT = np.int64(-(2**63))


class FloatProgram:
    """Computes `outputs` from a `Bounded` for each of `symbols`.

    A part with no rule for floats is `UNKNOWN`, and `is_complete` says that there is none.
    """

    def __init__(self, symbols: Sequence[sp.Symbol], outputs: Sequence[sp.Basic]) -> None:
        self._slots: dict[sp.Basic, int] = {symbol: slot for slot, symbol in enumerate(symbols)}
        self._steps: list[tuple[Callable[..., Any], list[int]]] = []
        self._is_constant: dict[sp.Basic, bool] = {}
        self.is_complete = True
        self._outputs = [self._compile(output) for output in outputs]
        self._last_use = {slot: step for step, (_, slots) in enumerate(self._steps) for slot in slots}
        self._last_use.update(dict.fromkeys(self._outputs, -1))

    def __call__(self, *inputs: Bounded) -> list[Bounded]:
        memory: list[Any] = list(inputs)
        with np.errstate(all="ignore"):
            for step, (rule, slots) in enumerate(self._steps):
                memory.append(rule(*[memory[slot] for slot in slots]))
                for slot in slots:
                    if self._last_use[slot] == step:
                        memory[slot] = None
        return [memory[slot] for slot in self._outputs]

    def _compile(self, expr: sp.Basic) -> int:
        if expr not in self._slots:
            rule, parts = _constant_step(expr) if self._is_number(expr) else _step_of(expr)
            self.is_complete &= rule is not _unknown
            self._steps.append((rule, [self._compile(part) for part in parts]))
            self._slots[expr] = len(self._slots)
        return self._slots[expr]

    def _is_number(self, expr: sp.Basic) -> bool:
        """Asking SymPy for the symbols of every part would walk shared parts again and again."""
        if expr not in self._is_constant:
            is_plain = expr.is_Add or expr.is_Mul or expr.is_Pow
            found = (
                all(map(self._is_number, expr.args))
                if is_plain
                else isinstance(expr, sp.Expr) and not expr.free_symbols
            )
            self._is_constant[expr] = found
        return self._is_constant[expr]


def _step_of(expr: sp.Basic) -> tuple[Callable[..., Any], Sequence[sp.Basic]]:
    if expr in (sp.true, sp.false):
        return partial(Bounded, np.float64(bool(expr)), 0.0), ()
    if expr.is_Pow and expr.exp.is_Integer:
        return partial(integer_power, exponent=int(expr.exp)), (expr.base,)
    if isinstance(expr, RootSum) and separated(expr).has_fixed_roots:
        return _root_sum_step(expr)
    if isinstance(expr, Quantile):
        symbols = list(expr.free_symbols)
        survival = FloatProgram([expr.variable, *symbols], [expr.survival])
        return partial(_quantile, survival), (1 - expr.level, expr.lower, expr.upper, *symbols)
    if type(expr) in FLOAT_RULES:
        return FLOAT_RULES[type(expr)], expr.args
    return _unknown, ()


def _unknown() -> Bounded:
    return UNKNOWN


def _constant_step(expr: sp.Expr) -> tuple[Callable[..., Bounded], Sequence[sp.Basic]]:
    is_estimated = any(getattr(part, "is_estimated", False) for part in parts_of(expr))
    for precision in CONSTANT_PRECISIONS:
        with ctx.workprec(precision):
            try:
                number = from_ball(enclose(expr))
            except ValueError:  # It may lie in a branch that never applies; if not, the balls will say why it fails.
                return _unknown, ()
        if is_estimated or number.error <= 2 * ROUNDOFF * abs(number.value):
            break
    return partial(Bounded, *number), ()


def _root_sum_step(node: RootSum) -> tuple[Callable[..., Bounded], Sequence[sp.Basic]]:
    """The roots lie along a leading axis, real ones apart, and what depends on them alone comes from balls."""
    term = separated(node)
    program = FloatProgram([*term.of_root, *term.outer], [term.skeleton])
    with ctx.workprec(CONSTANT_PRECISIONS[0]):
        table = root_table(node.polynomial, node.variable, tuple(term.of_root.values()), ctx.prec)
        groups = [
            (count, [_stacked(column) for column in zip(*rows, strict=True)])
            for count, rows in ((1, table.real), (2, table.upper))
            if rows
        ]

    def total(*outer: Bounded) -> Bounded:
        sums = []
        for count, constants in groups:
            values, errors = program(*constants, *outer)[0]
            values, errors = np.broadcast_arrays(values.real, errors, constants[0].value)[:2]
            value, error = add(*map(Bounded, values, errors))
            sums.append(Bounded(count * value, count * error))
        return add(*sums)

    return (total, list(term.outer.values())) if term.is_real else (_unknown, ())


def _stacked(balls: Sequence[Any]) -> Bounded:
    values, errors = zip(*(from_ball(ball.real if ball.imag.is_zero() else ball) for ball in balls), strict=True)
    return Bounded(np.array(values)[:, None], np.array(errors)[:, None])


def _quantile(survival: FloatProgram, tail: Bounded, lower: Bounded, upper: Bounded, *given: Bounded) -> Bounded:
    """Bisect over the floats in their order, then prove a bracket around the point found."""
    shape = np.broadcast_shapes((1,), *(np.shape(number.value) for number in given))
    low, high = (_reordered(np.full(shape, end.value, np.float64).view(np.int64)) for end in (lower, upper))

    def excess(point: Any) -> Bounded:
        return add(survival(Bounded(point, 0.0), *given)[0], Bounded(-tail.value, tail.error))

    for _ in range(64):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        point = _reordered(middle).view(np.float64)
        found = excess(point).value
        # A formula overflows far out or very near zero, so the root is then towards 1 or -1.
        is_left = np.where(np.isfinite(found), found > 0, (abs(point) < 1) == (point >= 0))
        low, high = np.where(is_left, middle, low), np.where(is_left, high, middle)

    error = np.full(shape, np.nan)
    for width in BRACKETS:
        reach = width * abs(point)
        before, after = excess(point - reach), excess(point + reach)
        inside = (point - reach > lower.value + lower.error) & (point + reach < upper.value - upper.error)
        proved = inside & (before.value > before.error) & (after.value < -after.error)
        error = np.where(proved, reach + 2 * ROUNDOFF * abs(point), error)
    return Bounded(point, np.where((tail.value > tail.error) & (tail.value + tail.error < 1), error, np.nan))


def _reordered(bits: Any) -> Any:
    """Turns the bits of floats into integers in the same order, and back."""
    return np.where(bits < 0, _SIGN_BIT - bits, bits)
