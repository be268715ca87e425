"""The two sides of a check and its assumptions, as exact SymPy objects over one set of symbols."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.matrix_values import MatrixValue
from mmeam_sym.errors import DomainError
from mmeam_sym.formats.names import name_of
from mmeam_sym.inputs import brief, is_sequence, without_floats
from mmeam_sym.numerics.evaluation import expression
from mmeam_sym.traversal import parts_of, replaced, symbols_in


def side(value: Any, known: Iterable[sp.Basic] = ()) -> sp.Basic:
    """An exact expression or explicit matrix, from text, LaTeX, a number, an expression or a list of them.

    Names in text are read as the `known` symbols where they can be.
    """
    if isinstance(value, str):
        return side(_parser().parse_formula(value, _named(known), strict=False))
    if is_sequence(value) and not isinstance(value, sp.MatrixBase):
        rows = [side(row, known) for row in value]
        table = [list(row) if row.is_Matrix else [row] for row in rows]
        is_ragged = len({len(row) for row in table}) > 1
        if not table:
            raise DomainError("a list of formulas must not be empty.")
        return sp.ImmutableMatrix([entry for row in table for entry in row] if is_ragged else table)
    result = expression(value)
    if isinstance(result, sp.MatrixExpr) and not isinstance(result, sp.MatrixBase) and not result.free_symbols:
        return result.doit().as_explicit()
    return replaced(result, {part: part.doit() for part in parts_of(result) if isinstance(part, MatrixValue)})


def entry_pairs(left: sp.Basic, right: sp.Basic, spread: bool = False) -> list[tuple[str, sp.Expr, sp.Expr]]:
    """The name and both sides of each entry. With `spread`, one value stands for all."""
    first, second = (
        value if isinstance(value, sp.MatrixBase) else sp.ImmutableMatrix([[value]]) for value in (left, right)
    )
    if spread and 1 in (len(first), len(second)):
        shape = max(first, second, key=len).shape
        first, second = (
            sp.ImmutableMatrix(*shape, lambda *_, m=m: m[0]) if len(m) == 1 else m for m in (first, second)
        )
    is_vector = 1 in first.shape and 1 in second.shape
    if len(first) != len(second) or not (is_vector or first.shape == second.shape):
        raise DomainError(f"the claimed side is {_shape(first)}, but the derived side is {_shape(second)}.")
    if len(first) == 1:
        return [("", first[0], second[0])]
    names = (f"{k + 1}" if is_vector else f"({k // first.cols + 1}, {k % first.cols + 1})" for k in range(len(first)))
    return [(f"entry {name}", one, other) for name, one, other in zip(names, first, second, strict=True)]


def relations(assume: Any, known: Iterable[sp.Basic] = ()) -> list[Boolean]:
    """Assumptions as a list of relations, from one or several, as SymPy's relations or as text."""
    given = [] if assume is None else assume if is_sequence(assume) or isinstance(assume, set | frozenset) else [assume]
    facts = [sp.S(fact) if isinstance(fact, bool) else fact for fact in given]
    facts = [_parser().parse_condition(f, _named(known), strict=False) if isinstance(f, str) else f for f in facts]
    for fact in facts:
        if not isinstance(fact, Boolean) or fact.is_Symbol:
            raise DomainError(f"each assumption must be a relation such as b > 0, not {brief(fact)}.")
    return [without_floats(fact) for fact in facts]


def matched(expr: sp.Basic, known: Iterable[sp.Basic]) -> sp.Basic:
    """`expr` with each symbol replaced by the known one of that name; `b_1` and `b1` are one name."""
    symbols = _named(known)
    by_name = {**{_plain(symbol.name): symbol for symbol in symbols}, **{symbol.name: symbol for symbol in symbols}}
    strangers = (symbol for symbol in symbols_in(expr) - set(symbols) if type(symbol) is sp.Symbol)
    found = {old: by_name.get(old.name, by_name.get(_plain(old.name))) for old in strangers}
    return replaced(expr, {old: new for old, new in found.items() if new is not None})


def is_estimated(*exprs: sp.Basic) -> bool:
    """Whether a value rests on quadrature or an infinite series, whose error is estimated and not bounded."""
    return any(
        getattr(part, "is_estimated", False)
        or isinstance(part, sp.Integral)
        or (isinstance(part, sp.Sum) and any(limit.has(sp.oo) for limit in part.limits))
        for part in parts_of(*exprs)
    )


def is_costly(*exprs: sp.Basic) -> bool:
    """Whether a value needs quadrature or an infinite series, so that every further digit is dear."""
    return is_estimated(*exprs) or any(hasattr(part, "is_estimated") for part in parts_of(*exprs))


def _parser() -> Any:
    # Building the grammar takes time that checks of SymPy expressions should not pay.
    return import_module("mmeam_sym.formats.parsing")


def _named(symbols: Iterable[sp.Basic]) -> list[sp.Symbol]:
    return sorted((symbol for symbol in symbols if type(symbol) is sp.Symbol), key=sp.default_sort_key)


def _plain(name: str) -> str:
    return str(name_of(name))


def _shape(matrix: sp.MatrixBase) -> str:
    return "one value" if len(matrix) == 1 else f"a {matrix.rows} by {matrix.cols} matrix"
