"""Derived quantities as text, LaTeX, JSON and code."""

import json
import warnings
from collections.abc import Iterable
from typing import Any

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.checking.sides import is_estimated
from mmeam_sym.errors import DomainError, ModelWarning, PrecisionError
from mmeam_sym.formats.decimals import figures
from mmeam_sym.formats.plain_text import plain
from mmeam_sym.formats.quantities import Derived
from mmeam_sym.formats.typesetting import decimal, latex
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.signs import positive, split_condition
from mmeam_sym.traversal import parts_of

DEFAULT_DIGITS = 15
# Past this length an exact number is no help on a screen.
MAX_SHOWN_LENGTH = 2_000
MAX_CONDITIONS_COMPARED = 30


def as_text(quantity: str, derived: Derived, digits: int | None) -> str:
    """With `digits`, the bare number; else the formula, its value if it has no symbols, and its conditions."""
    if digits is not None:
        rows = _number(derived.value, digits)
        return rows if isinstance(rows, str) else "\n".join(" ".join(row) for row in rows)
    parts = derived.value if isinstance(derived.value, dict) else {quantity: derived.value}
    lines = [line for name, value in parts.items() for line in _equations(name, value, derived.rows)]
    if conditions := relevant(derived.conditions, parts.values()):
        lines.append(f"for {', '.join(conditions)}")
    return "\n".join(lines)


def as_latex(derived: Derived, digits: int | None, width: int | None) -> str:
    """The formula or the number, ready to paste into mathematics."""
    if digits is not None:
        rows = _number(derived.value, digits)
        if isinstance(rows, str):
            return decimal(rows)
        body = r" \\ ".join(" & ".join(map(decimal, row)) for row in rows)
        return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"
    return latex(list(derived.value.values()) if isinstance(derived.value, dict) else derived.value, width)


def as_json(quantity: str, derived: Derived, digits: int | None) -> str:
    """One object. Numbers are strings, so that no digit is lost."""
    value = derived.value
    parts = list(value.values()) if isinstance(value, dict) else [value]
    record = {
        "quantity": quantity,
        "formula": {name: nested_text(part) for name, part in value.items()}
        if isinstance(value, dict)
        else nested_text(value),
        "latex": as_latex(derived, None, None),
        "symbols": sorted(str(symbol) for symbol in set().union(*(part.free_symbols for part in parts))),
        "conditions": list(map(plain, derived.conditions)),
        "value": _number(value, digits) if digits else _number_if_any(value),
        "estimated": is_estimated(*map(sp.S, parts)),
    }
    return json.dumps(record | ({"rows": derived.rows} if derived.rows else {}), indent=2)


def as_code(derived: Derived, language: str) -> str:
    """A function of the symbols, in alphabetical order."""
    _require_one(derived.value)
    return mm.export(derived.value, sorted(derived.value.free_symbols, key=str), language)


def nested_text(value: Any) -> Any:
    """A formula as text; a matrix as a list of rows."""
    return [list(map(plain, row)) for row in value.tolist()] if isinstance(value, sp.MatrixBase) else plain(value)


def formula_text(value: Any) -> str:
    """A formula for a reader, with the condition for it to be finite after it."""
    if isinstance(value, sp.MatrixBase):
        rows = [formula_text(row[0]) if value.cols == 1 else formula_text(sp.Matrix(row)) for row in value.tolist()]
        return f"[{', '.join(rows)}]"
    formula, condition = split_condition(value)
    return plain(formula) + ("" if condition is sp.true else f" if {plain(condition)}")


def relevant(conditions: Iterable[Any], values: Iterable[Any]) -> list[str]:
    """The conditions that bear on the symbols of the values, as text, less those that plainly follow from others."""
    symbols = set().union(*(value.free_symbols for value in values))
    facts = [fact for fact in conditions if fact.free_symbols & symbols]
    for fact in reversed(facts[:MAX_CONDITIONS_COMPARED]):
        if isinstance(fact, sp.Gt | sp.Ge | sp.Lt | sp.Le):
            others = [other for other in facts if other is not fact]
            if positive(fact.gts - fact.lts, others, strict=isinstance(fact, sp.Gt | sp.Lt)) is sp.true:
                facts = others
    return [plain(_solved(fact)) for fact in facts]


def _solved(fact: Any) -> Any:
    """A bound on one symbol with that symbol alone on the left: `a >= -1` for `a + 1 >= 0`."""
    if not isinstance(fact, sp.Gt | sp.Ge | sp.Lt | sp.Le) or len(fact.free_symbols) != 1:
        return fact
    (symbol,) = fact.free_symbols
    constant, term = (fact.lhs - fact.rhs).as_coeff_Add()
    slope, rest = term.as_coeff_Mul()
    if rest != symbol:
        return fact
    return (fact if slope > 0 else fact.reversed).func(symbol, -constant / slope, evaluate=False)


def _equations(name: str, value: Any, rows: tuple[str, ...]) -> Iterable[str]:
    if isinstance(value, sp.MatrixBase) and not rows and all(entry.is_Rational for entry in value):
        yield f"{name} = {formula_text(value)}"
        return
    numbers = _number_if_any(value)
    if not isinstance(value, sp.MatrixBase):
        yield from _equation(name, value, numbers)
        return
    labels = [rows if len(rows) == size else range(1, size + 1) for size in value.shape]
    for i, row in enumerate(labels[0]):
        for j, column in enumerate(labels[1]):
            place = row if value.cols == 1 else f"{row}, {column}"
            yield from _equation(f"{name}[{place}]", value[i, j], numbers and numbers[i][j])


def _equation(name: str, value: Any, number: str | None) -> Iterable[str]:
    # A quantile or an integral inside a number says nothing that the quantity's own name does not.
    is_implicit = number is not None and any(isinstance(part, Node) for part in parts_of(value))
    text = "" if is_implicit else formula_text(value)
    if number is None or value.is_infinite or (value.is_Integer and len(text) <= MAX_SHOWN_LENGTH):
        yield f"{name} = {text}"
    elif is_implicit or len(text) > MAX_SHOWN_LENGTH:
        yield f"{name} ~ {number}"
    else:
        yield f"{name} = {text}"
        yield f"{' ' * len(name)} ~ {number}"


def _number_if_any(value: Any) -> Any:
    """The figures of a result with no symbols, to the usual digits or as many as can be had."""
    if isinstance(value, dict) or value.free_symbols:
        return None
    try:
        return _number(value, DEFAULT_DIGITS)
    except PrecisionError as error:
        if error.digits > 3:
            return _number(value, error.digits - 3)
        warnings.warn(str(error), ModelWarning, stacklevel=1)
        return None


def _number(value: Any, digits: int) -> Any:
    _require_one(value)
    if value.free_symbols:
        names = sorted(map(str, value.free_symbols))
        raise DomainError(f"a number needs a value for {', '.join(names)}; give one as in --at {names[0]}=0.5.")
    rows = figures(value, digits)
    if is_estimated(sp.S(value)):
        warnings.warn(
            "the number rests on quadrature, whose error is estimated and not bounded.", ModelWarning, stacklevel=1
        )
    return rows


def _require_one(value: Any) -> None:
    if isinstance(value, dict):
        raise DomainError("choose one part of the triple, as in triple(S)[T].")
