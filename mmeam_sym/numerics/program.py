"""Expressions compiled to straight-line programs over balls. No source text is generated or run."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, TypeAlias

import sympy as sp
from flint import arb, ctx

from mmeam_sym.errors import DomainError
from mmeam_sym.limits import within_limit
from mmeam_sym.numerics.balls import Ball, to_fmpq
from mmeam_sym.numerics.rules import CONSTANTS, RULES, Rule, integer_power
from mmeam_sym.traversal import parts_of

Values: TypeAlias = Mapping[sp.Symbol, Ball]
WholeRule: TypeAlias = Callable[[Any, Values], Ball]

MAX_SUM_TERMS = 100_000

# Rules that need the expression itself, not only its arguments' balls: bound variables, or exact parameters.
WHOLE_RULES: dict[type, WholeRule] = {}


class Program:
    """Encloses expressions at FLINT's current precision, computing each shared part once.

    A part with a method `_enclose(values)`, or with an entry in `WHOLE_RULES`, is handed the balls of its free
    symbols and encloses itself. Any other part is a function in `RULES` of its arguments' balls.
    """

    def __init__(self, *outputs: sp.Basic) -> None:
        self._slots: dict[sp.Basic, int] = {}
        self._inputs: dict[sp.Symbol, int] = {}
        self._steps: list[tuple[int, Rule, tuple[int, ...]]] = []
        self._outputs = [self._compile(output) for output in outputs]

    def __call__(self, values: Values) -> list[Any]:
        """The outputs' balls, given a ball for each free symbol."""
        return self.bind(values, ())()

    def bind(self, values: Values, moving: Sequence[sp.Symbol]) -> Callable[..., list[Any]]:
        """A function of the balls of `moving`. What does not depend on them is computed here, once."""
        fixed: list[Any] = [None] * len(self._slots)
        moving_slots = [self._inputs.get(symbol) for symbol in moving]
        varying = set(moving_slots)
        for symbol, slot in self._inputs.items():
            if slot not in varying:
                if symbol not in values:
                    raise DomainError(f"no value was given for the symbol {symbol}.")
                fixed[slot] = values[symbol]
        later = []
        for step in self._steps:
            slot, rule, arguments = step
            if varying.isdisjoint(arguments):
                fixed[slot] = rule(*[fixed[argument] for argument in arguments])
            else:
                varying.add(slot)
                later.append(step)

        def run(*balls: Ball) -> list[Any]:
            memory = fixed.copy()
            for place, ball in zip(moving_slots, balls, strict=True):
                if place is not None:
                    memory[place] = ball
            for slot, rule, arguments in later:
                memory[slot] = rule(*[memory[argument] for argument in arguments])
            return [memory[slot] for slot in self._outputs]

        return run

    def _compile(self, expr: sp.Basic) -> int:
        slot = self._slots.get(expr)
        if slot is not None:
            return slot
        if expr.is_Symbol:
            slot = self._inputs[expr] = len(self._slots)
        else:
            rule, parts = _step_of(expr)
            arguments = tuple(self._compile(part) for part in parts)
            slot = len(self._slots)
            self._steps.append((slot, rule, arguments))
        self._slots[expr] = slot
        return slot


@lru_cache(maxsize=256)
def compiled(*outputs: sp.Basic) -> Program:
    """The program of these expressions, kept for reuse."""
    return Program(*outputs)


def enclose(expr: sp.Basic, values: Values | None = None) -> Any:
    """A ball that holds the value of `expr`, at FLINT's current precision. A relation gives True, False or None."""
    if expr.is_Rational:
        return arb(to_fmpq(expr))
    return compiled(expr)(values or {})[0]


def _step_of(expr: sp.Basic) -> tuple[Rule, Sequence[sp.Basic]]:
    if expr.is_Rational or expr.is_Float:
        return partial(arb, to_fmpq(sp.Rational(expr))), ()
    if expr.is_Atom and expr in CONSTANTS:
        return CONSTANTS[expr], ()
    if expr.is_Pow and expr.exp.is_Integer:
        return partial(integer_power, exponent=int(expr.exp)), (expr.base,)
    if isinstance(expr, sp.Piecewise) and any(map(_encloses_itself, parts_of(*(pair.expr for pair in expr.args)))):
        symbols = tuple(expr.free_symbols)
        return partial(_live_branches, expr, symbols), symbols
    for kind in type(expr).__mro__:
        whole = kind.__dict__.get("_enclose") or WHOLE_RULES.get(kind)
        if whole:
            symbols = tuple(expr.free_symbols)
            return partial(_apply_whole, whole, expr, symbols), symbols
        if kind in RULES:
            return RULES[kind], expr.args
    raise DomainError(f"{type(expr).__name__} cannot be evaluated with guaranteed digits.")


def _encloses_itself(expr: sp.Basic) -> bool:
    return hasattr(expr, "_enclose") or isinstance(expr, tuple(WHOLE_RULES))


def _live_branches(expr: sp.Piecewise, symbols: tuple[sp.Symbol, ...], *balls: Ball) -> Ball:
    """A branch that does not apply is left alone, since it may hold an integral that diverges there."""
    pieces = []
    for formula, condition in expr.args:
        truth = _bound(condition, symbols, ctx.prec)(*balls)[0]
        if truth is not False:
            pieces.append((_bound(formula, symbols, ctx.prec)(*balls)[0], truth))
        if truth:
            break
    return RULES[sp.Piecewise](*pieces)


@lru_cache(maxsize=256)
def _bound(expr: sp.Basic, symbols: tuple[sp.Symbol, ...], _precision: int) -> Callable[..., list[Any]]:
    return compiled(expr).bind({}, symbols)


def _apply_whole(rule: WholeRule, expr: sp.Basic, symbols: Sequence[sp.Symbol], *balls: Ball) -> Ball:
    return rule(expr, dict(zip(symbols, balls, strict=True)))


def _finite_series(series: sp.Sum | sp.Product, values: Values) -> Ball:
    *inner, (index, first, last) = series.limits
    term = series.func(series.function, *inner) if inner else series.function
    ends = [enclose(end, values) for end in (first, last)]
    if not all(isinstance(end, arb) and end.is_finite() and end.is_exact() and end.is_integer() for end in ends):
        raise DomainError("a sum or product can be evaluated only between finite whole limits.")
    start, stop = (int(end.unique_fmpz()) for end in ends)
    if stop < start - 1:
        raise DomainError("a sum or product runs backwards, from a greater limit to a smaller.")
    within_limit(stop - start + 1, MAX_SUM_TERMS, "the number of terms")
    run = compiled(term).bind(values, [index])
    neutral, combine = (0, RULES[sp.Add]) if isinstance(series, sp.Sum) else (1, RULES[sp.Mul])
    return combine(arb(neutral), *(run(arb(k))[0] for k in range(start, stop + 1)))


WHOLE_RULES[sp.Sum] = WHOLE_RULES[sp.Product] = _finite_series
