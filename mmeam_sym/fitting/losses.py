"""Observed losses from a CSV file, a data frame or an array, checked and with their rows accounted for."""

import difflib
import numbers
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmeam_sym.errors import DomainError, ModelWarning, ParseError
from mmeam_sym.fitting.csv_layout import INSPECTED_ROWS, NO_SEPARATOR, Table, name_key, read_table
from mmeam_sym.fitting.written_numbers import MARKS, is_missing, readings, values_with
from mmeam_sym.formats.text_files import PathLike
from mmeam_sym.inputs import brief, is_sequence

Floats = NDArray[np.float64]

MIN_ROWS = 3
SHOWN_ROWS = 5
# Far inside the range of floats, so that sums and ratios of losses neither overflow nor vanish.
LOSS_RANGE = (1e-100, 1e100)

_LABEL = re.compile(r"^$|^unnamed: |(?:^|[\W_])(?:id|index|year|date|number|no\.?)$")


class Losses(NamedTuple):
    """Positive losses, a column for each named risk, and how many rows were dropped to leave them."""

    names: tuple[str, ...]
    values: Floats
    dropped: int


class _Source(NamedTuple):
    """Columns to choose from. `rows` holds the number by which the user knows each row."""

    names: list[str]
    numeric: list[int]
    column: Callable[[int], Floats]
    rows: Sequence[Any]
    row_word: str


def read_losses(data: Any, columns: Any = None, drop_invalid: bool = False, decimal: str | None = None) -> Losses:
    """The chosen columns of `data`; by default, all numeric ones that are not labels or a total of the others.

    >>> read_losses({"fire": [1, 2, 0, 4], "theft": [3, 1, 2, 2]})
    Traceback (most recent call last):
    mmeam_sym.errors.DomainError: losses must be positive, but fire is zero in row 2; ...
    """
    if decimal not in (None, *MARKS):
        raise DomainError(f'the decimal mark must be "." or ",", not {brief(decimal)}.')
    wanted = None if columns is None else list(columns) if is_sequence(columns) else [columns]
    is_file = isinstance(data, str | os.PathLike)
    source = _from_file(data, wanted or [], decimal) if is_file else _from_memory(data)
    places = _default_places(source) if wanted is None else [column_place(source.names, name) for name in wanted]
    names = tuple(source.names[place] or f"X{place + 1}" for place in places)
    if not names:
        raise DomainError("there is no column of losses to fit; name the columns.")
    if len(set(names)) < len(names):
        raise DomainError(f"the column {max(names, key=names.count)} occurs twice.")
    values = np.column_stack([source.column(place) for place in places])
    if is_file and _ends_in_a_total(values):
        _warn(f"line {source.rows[-1]} is the total of the lines above it, and was left out.")
        values = values[:-1]
    is_valid = values.min(axis=1) > 0
    if not is_valid.all():
        faults = _faults(names, values, source)
        if not drop_invalid:
            raise DomainError(
                f"losses must be positive, but {faults}; choose other columns, or fit the other {is_valid.sum():,} of "
                f"{len(values):,} rows with --drop-invalid (in Python, drop_invalid=True)."
            )
        _warn(f"{(~is_valid).sum():,} of {len(values):,} rows were dropped: {faults}.")
    is_extreme = is_valid[:, None] & ((values < LOSS_RANGE[0]) | (values > LOSS_RANGE[1]))
    if is_extreme.any():
        row, column = np.argwhere(is_extreme)[0]
        where = f"{names[column]} is {values[row, column]:g} in {_listed([row], source)}"
        raise DomainError(f"losses must lie between {LOSS_RANGE[0]:g} and {LOSS_RANGE[1]:g}, but {where}.")
    if is_valid.sum() < MIN_ROWS:
        raise DomainError(f"a fit needs at least {MIN_ROWS} rows of positive losses, and there are {is_valid.sum()}.")
    return Losses(names, values[is_valid], int((~is_valid).sum()))


def _from_file(path: PathLike, wanted: Sequence[Any], decimal: str | None) -> _Source:
    table = read_table(path, [name for name in wanted if isinstance(name, str)], decimal)

    @cache
    def column(place: int) -> Floats:
        cells = [row.cell(place) for row in table.rows]
        mark = decimal or _decimal_mark(table, place, path)
        values = np.array(values_with(mark, cells))
        for line, cell in ((table.rows[row].line, cells[row]) for row in np.flatnonzero(np.isnan(values))):
            if not is_missing(cell):
                fault = f'does not have the decimal mark "{mark}"' if readings(cell) else "is not a number"
                raise ParseError(f"on line {line} of {path}, {brief(cell)} in column {table.names[place]} {fault}.")
        return values

    return _Source(table.names, table.numeric, column, [row.line for row in table.rows], "line")


def _decimal_mark(table: Table, place: int, path: PathLike) -> str:
    """The mark that the column's own cells show, or failing that the other columns' cells."""

    def shown_marks(column: int) -> list[str]:
        marks = (next(iter(found)) for row in table.rows if len(found := readings(row.cell(column))) == 1)
        return list(islice(marks, INSPECTED_ROWS))

    if own := shown_marks(place):
        return max(MARKS, key=own.count)
    cells = [(row.line, row.cell(place)) for row in table.rows if any(readings(row.cell(place)).values())]
    unclear = [(line, cell) for line, cell in cells if len(set(readings(cell).values())) > 1]
    if not unclear:
        return "."
    if len(elsewhere := {mark for column in table.numeric for mark in shown_marks(column)}) == 1:
        return elsewhere.pop()
    # Three decimals in every cell of a plain file are decimals; among whole numbers they could be thousands.
    if table.separator in (",", NO_SEPARATOR) and all("." in cell for _, cell in cells):
        return "."
    line, cell = unclear[0]
    raise ParseError(
        f"on line {line} of {path}, {cell} could be {' or '.join(f'{value:g}' for value in readings(cell).values())}; "
        'give the decimal mark with --decimal "." or --decimal "," (in Python, decimal=).'
    )


def _from_memory(data: Any) -> _Source:
    if hasattr(data, "to_frame"):
        data = data.to_frame(name="X1" if data.name is None else data.name)
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        keys = list(data if isinstance(data, Mapping) else data.columns)
        columns = [_array(data[key]) for key in keys]
        if any(column.ndim != 1 for column in columns) or len({len(column) for column in columns}) != 1:
            raise DomainError("the columns must be lists of one length, under distinct names.")
        names = [f"X{key + 1}" if key == place else str(key) for place, key in enumerate(keys)]
    else:
        array = _array(data)
        if array.ndim not in (1, 2):
            raise DomainError("the data must be a CSV file's path, a data frame, or an array with a column a risk.")
        columns = [array] if array.ndim == 1 else list(array.T)
        names = [f"X{place + 1}" for place in range(len(columns))]
    rows = list(data.index) if hasattr(data, "iloc") else range(len(columns[0]) if columns else 0)

    def column(place: int) -> Floats:
        if columns[place].dtype.kind in "fiu":
            return columns[place].astype(float)
        for row, cell in zip(rows, columns[place].tolist(), strict=True):
            if not (_is_number(cell) or is_missing(str(cell))):
                raise DomainError(f"in row {row}, {brief(cell)} in column {names[place]} is not a number.")
        return np.array([float(cell) if _is_number(cell) else np.nan for cell in columns[place]])

    numeric = [
        place for place, cells in enumerate(columns) if cells.dtype.kind in "fiuO" and any(map(_is_number, cells))
    ]
    return _Source(names, numeric, column, rows, "row")


def _array(values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.asarray(values)
    except ValueError:
        raise DomainError("the rows of the data differ in length.") from None
    return np.array(values, dtype=object) if array.dtype.kind == "U" else array


def _is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool)


def column_place(names: list[str], wanted: Any) -> int:
    """The position of a column given by position, or by name in any letter case."""
    if isinstance(wanted, int | np.integer) and 0 <= wanted < len(names):
        return int(wanted)
    keys = list(map(name_key, names))
    found = [place for place, name in enumerate(names) if name == str(wanted)]
    found = found or [place for place, key in enumerate(keys) if key == name_key(str(wanted))]
    if len(found) > 1:
        raise DomainError(f"the column {wanted} occurs twice.")
    if not found:
        close = difflib.get_close_matches(name_key(str(wanted)), keys, n=1)
        hint = f" (is {names[keys.index(close[0])]} meant?)" if close else ""
        raise DomainError(f"there is no column {brief(wanted)}{hint}; the columns are {', '.join(names[:30])}.")
    return found[0]


def _default_places(source: _Source) -> list[int]:
    places = [place for place in source.numeric if not _LABEL.search(name_key(source.names[place]))]
    reasons = {place: "a label" for place in source.numeric if place not in places}
    if len(places) > 2:
        values = np.nan_to_num(np.column_stack([source.column(place) for place in places]))
        is_total = np.isclose(2 * values, values.sum(axis=1, keepdims=True), rtol=1e-3, atol=0).mean(axis=0) > 0.95
        if is_total.sum() == 1:
            reasons[places.pop(int(is_total.argmax()))] = "the total of the others"
    for place, reason in reasons.items():
        _warn(f"column {source.names[place] or place + 1} seems to be {reason}, and was left out; name it to fit it.")
    return places


def _ends_in_a_total(values: Floats) -> bool:
    return len(values) > MIN_ROWS + 1 and np.allclose(np.nansum(values[:-1], axis=0), values[-1], rtol=1e-4, atol=0)


def _faults(names: Sequence[str], values: Floats, source: _Source) -> str:
    kinds = {"missing": np.isnan(values), "zero": values == 0, "negative": values < 0}
    return "; ".join(
        f"{name} is {kind} in {_listed(np.flatnonzero(found[:, column]), source)}"
        for column, name in enumerate(names)
        for kind, found in kinds.items()
        if found[:, column].any()
    )


def _listed(places: Any, source: _Source) -> str:
    shown = ", ".join(str(source.rows[place]) for place in places[:SHOWN_ROWS])
    more = f" and {len(places) - SHOWN_ROWS:,} more" if len(places) > SHOWN_ROWS else ""
    return f"{source.row_word}{'s' if len(places) > 1 else ''} {shown}{more}"


def _warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=4)
