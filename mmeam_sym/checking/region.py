"""The values that the symbols may take: real numbers that meet their declared signs and some relations."""

import re
from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.numerics.signs import positive
from mmeam_sym.traversal import replaced

_DECLARED = {"positive": sp.Gt, "negative": sp.Lt, "nonnegative": sp.Ge, "nonpositive": sp.Le, "nonzero": sp.Ne}


class Region:
    """Equations are solved where they are linear: `solved` gives those symbols in terms of the `free` ones.

    `facts` is what then remains of the `given` relations.
    """

    def __init__(self, symbols: Iterable[sp.Symbol], given: Iterable[Boolean]) -> None:
        self.given = list(dict.fromkeys(part for fact in given for part in sp.And.make_args(fact)))
        self.symbols = sorted(set(symbols).union(*(fact.free_symbols for fact in self.given)), key=_name_order)
        self.solved: dict[sp.Symbol, sp.Expr] = {}
        facts: list[Boolean] = [fact for fact in map(declared_sign, self.symbols) if fact is not None] + self.given
        while found := next(filter(None, (_solution(fact, facts) for fact in facts)), None):
            equation, rule = found
            self.solved = {**{symbol: replaced(value, rule) for symbol, value in self.solved.items()}, **rule}
            facts = [_fact_at(fact, rule) for fact in facts if fact != equation]
        self.facts = list(dict.fromkeys(fact for fact in facts if fact is not sp.true))
        self.free = [symbol for symbol in self.symbols if symbol not in self.solved]

    @property
    def is_empty(self) -> bool:
        """True only if a fact is plainly false."""
        return any(fact is sp.false for fact in self.facts)

    def restricted(self, fact: Boolean) -> "Region":
        """The part where one more relation holds."""
        return Region(self.symbols, [*self.given, fact])

    def reduced(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in the free symbols."""
        return replaced(expr, self.solved)


def _name_order(symbol: sp.Symbol) -> tuple[Any, ...]:
    return re.sub(r"\d+", lambda number: number[0].zfill(6), symbol.name), symbol.sort_key()


def declared_sign(symbol: sp.Symbol) -> Boolean | None:
    """The relation that a symbol's own assumptions state."""
    kinds = (kind for name, kind in _DECLARED.items() if getattr(symbol, f"is_{name}"))
    return next((kind(symbol, 0, evaluate=False) for kind in kinds), None)


def _fact_at(fact: Boolean, rule: dict[sp.Symbol, sp.Expr]) -> Boolean:
    try:
        return replaced(fact, rule)
    except TypeError:  # SymPy refuses to compare what is undefined or not real.
        return sp.false


def _solution(fact: Boolean, facts: list[Boolean]) -> tuple[Boolean, dict[sp.Symbol, sp.Expr]] | None:
    """One symbol of an equation in terms of the others, if dividing by its coefficient loses no solution."""
    if not isinstance(fact, sp.Eq):
        return None
    difference = fact.lhs - fact.rhs
    ordered = sorted(difference.free_symbols, key=_name_order, reverse=True)
    slopes = [(symbol, difference.diff(symbol)) for symbol in ordered if difference.is_polynomial(symbol)]
    for symbol, slope in sorted(slopes, key=lambda pair: (bool(pair[0].is_integer), not pair[1].is_number)):
        rest = replaced(difference, {symbol: sp.S.Zero})
        if symbol not in slope.free_symbols and any(
            positive(side * part, facts) is sp.true for part in (slope, rest) for side in (1, -1) if slope != 0
        ):
            return fact, {symbol: -rest / slope}
    return None
