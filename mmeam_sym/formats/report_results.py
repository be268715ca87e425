"""The results in a report: worked out within a share of its time, and set as tables and equations or left out."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import sympy as sp

from mmeam_sym.algebra.recipe_nodes import HeldCurve
from mmeam_sym.checking.sides import is_estimated
from mmeam_sym.checking.time_limit import OutOfTime, time_limit
from mmeam_sym.errors import LimitError
from mmeam_sym.formats.decimals import figures
from mmeam_sym.formats.documents import Mathematics, Paragraph, Table
from mmeam_sym.formats.names import typeset_name
from mmeam_sym.formats.typesetting import decimal, latex
from mmeam_sym.inputs import brief
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.traversal import parts_of, replaced

MAX_FORMULA_PARTS = 6_000
# In characters of LaTeX. A formula may fill about two pages, but only so many may be long.
MAX_FORMULA_LENGTH = 10_000
SHORT_FORMULA_LENGTH = 600
MAX_LENGTH_OF_LONG_FORMULAS = 60_000

_LEAST_SECONDS = 0.02
# A fraction stands beside its decimal if its terms are under this.
_SHORT_TERM = 10_000


class Cell(NamedTuple):
    """One result: its name in words, its name in mathematics, and how to get it."""

    words: str
    symbol: str
    work: Callable[[], Any]


class _Shown(NamedTuple):
    """A result as an item of a document; and, if it is a number, as the entry of a table."""

    item: Any
    figure: Mathematics | None = None


class Results:
    """Works results out until `deadline`, and keeps the reasons for those left out. `root` stands for a quantile."""

    def __init__(self, digits: int, root: sp.Symbol) -> None:
        self.deadline = 0.0
        self.left_out: dict[str, list[str]] = defaultdict(list)
        self.has_estimates = False
        self._digits, self._root, self._room = digits, root, MAX_LENGTH_OF_LONG_FORMULAS

    def equations(self, cells: list[Cell]) -> list[Any]:
        """Each result as an equation."""
        return [shown.item for shown in map(self._shown, cells) if shown]

    def table(self, header: list[Any], rows: list[tuple[Any, list[Cell]]]) -> Iterator[Any]:
        """A table of the rows that hold only numbers, and then the other rows as equations."""
        table, equations = [], []
        for label, cells in rows:
            found = list(map(self._shown, cells))
            if any(shown and not shown.figure for shown in found):
                equations += [shown.item for shown in found if shown]
            elif any(found):
                table.append([label, *(shown.figure if shown else "–" for shown in found)])
        yield from [Table(header, table)] if table else []
        yield from equations

    def in_time(self, words: str, work: Callable[[], Any]) -> Any:
        """What `work` gives in half the time that is left; or None, with the reason on record."""
        seconds, reason = (self.deadline - time.process_time()) / 2, "not finished within the time limit."
        try:
            if seconds > _LEAST_SECONDS:
                with time_limit(seconds):
                    return work()
        except OutOfTime:
            pass
        except ValueError as error:
            reason = str(error)
        self.left_out[reason].append(words)
        return None

    def _shown(self, cell: Cell) -> _Shown | None:
        def work() -> _Shown:
            value = cell.work()
            return (self._formula if value.free_symbols else self._number)(cell.symbol, value)

        return self.in_time(cell.words, work)

    def _formula(self, left: str, value: sp.Expr) -> _Shown:
        root = latex(self._root)
        if isinstance(value, Quantile):
            survival = Mathematics(f"P({typeset_name(value.risk_name)} > {root}) = 1 - {latex(value.level)}")
            return _Shown(
                Paragraph([Mathematics(f"{root} = {left}"), " has no closed form; it solves ", survival, "."])
            )
        quantiles = [part for part in parts_of(value) if isinstance(part, Quantile)]
        if len(quantiles) == 1:
            left = rf"\text{{With }} {root} = {latex(quantiles[0])}: \quad {left}"
            value = replaced(value, {quantiles[0]: self._root})
        if is_unexpanded(value):
            raise LimitError("the law is too large to expand into a formula, though it gives numbers.")
        length = _length(value)
        if length > max(SHORT_FORMULA_LENGTH, min(MAX_FORMULA_LENGTH, self._room)):
            raise LimitError("the formula is too long to print; the derive command gives it.")
        self._room -= length if length > SHORT_FORMULA_LENGTH else 0
        return _Shown((Mathematics(left), value))

    def _number(self, left: str, value: sp.Expr) -> _Shown:
        if value.is_infinite or (value.is_Integer and abs(value) < 10**self._digits):
            return _Shown((Mathematics(left), value), Mathematics(latex(value)))
        text = decimal(figures(value, self._digits))
        if is_estimated(value):
            self.has_estimates, text = True, f"{{{text}}}^{{*}}"
        item: Any = Mathematics(rf"{left} \approx {text}")
        if value.is_Rational and max(abs(value.p), value.q) < _SHORT_TERM:
            item = (Mathematics(left), value)
            text = rf"{value.p}/{value.q} \approx {text}" if 10**15 % value.q else brief(value)
        return _Shown(item, Mathematics(text))


def is_unexpanded(value: Any) -> bool:
    """Whether a result holds a law that is kept as its recipe, and so is no formula to read."""
    return any(isinstance(part, HeldCurve) for part in parts_of(sp.S(value)))


def _length(value: sp.Expr) -> int:
    """The length of a formula's LaTeX; one past the limit, without typesetting it, if it is huge."""
    walk, size = sp.preorder_traversal(value), 0
    for part in islice(walk, MAX_FORMULA_PARTS):
        size += 1 + (max(abs(part.p), part.q).bit_length() // 10 if part.is_Rational else 0)
        if isinstance(part, Quantile):
            walk.skip()
    return len(latex(value)) if size < MAX_FORMULA_PARTS else MAX_FORMULA_LENGTH + 1
