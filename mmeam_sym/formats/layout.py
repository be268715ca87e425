"""Fitting a formula to a width: its repeated and its unbreakably wide parts are named in a "where" clause."""

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from mmeam_sym.formats.latex_printer import is_conditional
from mmeam_sym.formats.line_breaking import broken, printed_width
from mmeam_sym.formats.matrix_printer import FormulaPrinter
from mmeam_sym.formats.term_order import quotient
from mmeam_sym.numerics.nodes import Binder

_MAX_MATRIX_ROWS = 20
_NAME_WIDTH = 4
# A repeated part is worth a name if it is at least this wide, and naming it saves at least this much.
_LEAST_REPEATED_WIDTH = 14
_LEAST_SAVING = 30


def fitted_lines(
    statements: Callable[[FormulaPrinter], list[str]], parts: Iterable[Any], width: int | None
) -> list[str]:
    """The lines of the `statements` that a printer makes of `parts`, followed by their "where" clause."""
    unbroken = statements(FormulaPrinter())
    if width is None or all(printed_width(line) <= width and line.count(r"\\") < _MAX_MATRIX_ROWS for line in unbroken):
        return unbroken
    text = " ".join(unbroken)
    stems = (f"{letter}{chr(39) * primes}" for primes in range(len(text)) for letter in "ACDGHQRW")
    printer = _FittingPrinter(width, next(stem for stem in stems if f"{stem}_" not in text), _repeated(parts))
    return [line for statement in printer.with_definitions(statements(printer)) for line in _lines(statement, width)]


def _lines(statement: str, width: int) -> list[str]:
    number = re.fullmatch(r"(.*= )([0-9]+)(,?)", statement)
    if not number or printed_width(statement) <= width:
        return broken(statement, width)
    head, digits, comma = number.groups()
    first = max(1, int(width - printed_width(head)) - 3)
    rows = [head + digits[:first], *(rf"\quad {row}" for row in textwrap.wrap(digits[first:], width - 5))]
    return [*(rf"{row} \backslash" for row in rows[:-1]), rows[-1] + comma]


def _repeated(parts: Iterable[Any]) -> Counter[sp.Basic]:
    """How often each sum, root or function occurs, not counting again inside a repeat."""
    counts: Counter[sp.Basic] = Counter()
    pending = [entry for part in parts for entry in (part if isinstance(part, sp.MatrixBase) else [part])]
    while pending:
        part = pending.pop()
        if isinstance(part, sp.Basic):
            counts[part] += 1
            if counts[part] == 1 and not isinstance(part, Binder):
                pending += part.args
    return counts


class _FittingPrinter(FormulaPrinter):
    def __init__(self, width: int, stem: str, counts: Counter[sp.Basic]) -> None:
        super().__init__()
        self._width, self._stem, self._counts = width, stem, counts
        self._numbers: dict[str, int] = {}

    def with_definitions(self, statements: list[str]) -> list[str]:
        """The statements and the definitions that they need, numbered in order of first use."""
        texts = list(self._numbers)
        used: dict[int, int] = {}

        def renumbered(found: re.Match[str]) -> str:
            return f"{self._stem}_{{{used.setdefault(int(found[1]), len(used) + 1)}}}"

        name = re.compile(rf"{self._stem}_\{{([0-9]+)\}}")
        lines = [name.sub(renumbered, statement) for statement in statements]
        definitions: list[str] = []
        while len(definitions) < len(used):
            text = name.sub(renumbered, texts[list(used)[len(definitions)]])
            definitions.append(f"{self._stem}_{{{len(definitions) + 1}}} = {text}")
        if definitions:
            definitions[0] = rf"\text{{where }} {definitions[0]}"
        return [*lines, *(f"{definition}," for definition in definitions[:-1]), *definitions[-1:]]

    def _named(self, text: str) -> str:
        return f"{self._stem}_{{{self._numbers.setdefault(text, len(self._numbers))}}}"

    def _print(self, expr: Any, **options: Any) -> str:
        count = self._counts[expr] if isinstance(expr, sp.Expr) and not expr.is_Matrix else 0
        if is_conditional(expr):
            return self._named(self.formula(expr))
        if count > 1 and not (expr.is_Mul or expr.is_Atom or isinstance(expr, sp.exp) or quotient(expr).below):
            with self._script(False):
                text = super()._print(expr, **options)
            width = printed_width(text)
            if width >= _LEAST_REPEATED_WIDTH and (count - 1) * width - (count + 2) * _NAME_WIDTH >= _LEAST_SAVING:
                return self._named(text)
            if not self._in_script:
                return text
        return super()._print(expr, **options)

    def _condition(self, condition: sp.Basic) -> str:
        text = self._print(condition)
        return text if self._fits(text, 0.35) else self._named(self._bracketed(text))

    def _bracketed(self, text: str) -> str:
        return text if re.fullmatch(rf"{self._stem}_\{{[0-9]+\}}", text) else super()._bracketed(text)

    def _fits(self, text: str, share: float) -> bool:
        return printed_width(text) <= max(share * self._width, _NAME_WIDTH)

    def _unbreakable(self, text: str, share: float) -> str:
        return text if self._fits(text, share) else self._named(text)

    def _table(self, rows: list[list[str]]) -> str:
        room = 0.85 * self._width
        if len(rows) <= _MAX_MATRIX_ROWS:
            share = (room - 2) / len(rows[0]) - 2
            for entries in (rows, [[self._unbreakable(entry, share / self._width) for entry in row] for row in rows]):
                if printed_width(super()._table(entries)) <= room:
                    return super()._table(entries)
        listed = [row[0] if len(row) == 1 else rf"\left[{', '.join(row)}\right]" for row in rows]
        return rf"\left[{', '.join(listed)}\right]"
