"""The paper's tables, typed as text, and matched cell by cell with derived values."""

from collections.abc import Callable, Sequence
from typing import Any

from mmeam_sym.papers.notation import Table


def by_rows(text: str, row_name: str, columns: Sequence[str], derive: Callable[[str], Sequence[Any]]) -> Table:
    """Each line holds a row's heading and its cells; `derive` gives the true row for a heading."""
    printed: dict[str, str] = {}
    derived: dict[str, Any] = {}
    for heading, *cells in map(str.split, text.strip().splitlines()):
        names = [f"{column}, {row_name.format(heading)}" for column in columns]
        printed.update(zip(names, cells, strict=True))
        derived.update(zip(names, derive(heading), strict=True))
    return Table(printed, derived)


def of_weights(text: str, total: Any, rate: str) -> Table:
    """The figures are the first Erlang weights of `total` at `rate`, in order."""
    cells = text.split()
    names = [f"k = {k}" for k in range(1, len(cells) + 1)]
    return Table(
        dict(zip(names, cells, strict=True)), dict(zip(names, total.erlang_weights(rate, len(cells)), strict=True))
    )
