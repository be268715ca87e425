"""Finding the table in a CSV file: its separator, its header and its rows."""

import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from mmeam_sym.errors import ModelWarning, ParseError
from mmeam_sym.fitting.written_numbers import is_missing, readings
from mmeam_sym.formats.text_files import PathLike, read_text

# In order of preference: a comma or a space may also stand inside a number or a name.
SEPARATORS = ("\t", ";", "|", ",", " ")
NO_SEPARATOR = "\x1f"
INSPECTED_ROWS = 500

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_DAMAGED_NUMBER = re.compile(r"(?<![\w(])\d|^#\w+.*[!?]$|^[+-]?(inf|infinity|∞)$", re.IGNORECASE)


class Row(NamedTuple):
    """The trimmed cells of a row that is not blank, and the line on which it starts."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """A cell, which is empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


class Table(NamedTuple):
    """Named columns, the places of those that mostly hold numbers, and the rows under the header."""

    names: list[str]
    numeric: list[int]
    rows: list[Row]
    separator: str


def name_key(name: str) -> str:
    """A column's name without the differences of case and spacing that a user does not see."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_table(path: PathLike, wanted: Sequence[str] = (), decimal: str | None = None) -> Table:
    """The table in a file. A row that holds all the `wanted` names is its header."""
    text = read_text(path).translate(_INVISIBLE)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared else _separator(text, decimal, path)
    if separator == NO_SEPARATOR:  # In a single column, this is how a missing value differs from a blank line.
        text = re.sub(r'^""$', "NA", text, flags=re.MULTILINE)
    rows = list(_rows(text, separator, path))[bool(declared) :]
    numeric = _numeric_columns(rows[:INSPECTED_ROWS] + rows[INSPECTED_ROWS :: len(rows) // INSPECTED_ROWS + 1])
    if not numeric:
        raise ParseError(f"{path} has no column of numbers." if rows else f"{path} is empty.")
    place = _header_place(rows[:INSPECTED_ROWS], numeric, wanted)
    body = [row for row in rows[place + 1 :] if not _is_comment(row, numeric)]
    if place < 0:
        names = [f"X{number + 1}" for number in range(_usual_width(body))]
        warnings.warn(f"{path} has no header, so its columns are called X1, X2, ...", ModelWarning, stacklevel=2)
    else:
        names = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in rows[place].cells]
        names[0] = names[0].removeprefix("# ")
        body = [row for row in body if row.cells != rows[place].cells]
    body = _without_footnotes(body, path)
    for row in body:
        if any(row.cells[len(names) :]):
            hint = '; put numbers with commas in quotes, or for one column give "," as the decimal mark'
            raise ParseError(
                f"line {row.line} of {path} has {len(row.cells)} cells, but the table has {len(names)} "
                f"column(s){hint if separator == ',' else ''}."
            )
    return Table(names, [column for column in numeric if column < len(names)], body, separator)


def _rows(text: str, separator: str, path: PathLike, strict: bool = True) -> Iterator[Row]:
    padded = re.compile(rf'" +(?={re.escape(separator)}|$)', re.MULTILINE)
    lines = io.StringIO(text if separator == " " else padded.sub('"', text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if any(trimmed := [cell.strip() for cell in cells]):
                yield Row(line, trimmed)
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise ParseError(f"line {line} of {path} has a stray quotation mark, or a cell far too long.") from None


def _separator(text: str, decimal: str | None, path: PathLike) -> str:
    start = text[: 2**20]
    # One column of numbers such as `1 234` or `1,5` could be split too.
    lines = [line.strip() for line in start.split("\n")[:INSPECTED_ROWS] if line.strip()]
    are_numbers = 2 * sum(bool(readings(line)) for line in lines) > len(lines)
    for separator in SEPARATORS:
        rows = list(islice(_rows(start, separator, path, strict=False), INSPECTED_ROWS))
        if _usual_width(rows) < 2 or not (numeric := _numeric_columns(rows)):
            continue
        if not are_numbers or (separator == "," and decimal != ","):
            return separator
        place = _header_place(rows, numeric, ())
        if separator == " " and place >= 0 and len(rows[place].cells) == _usual_width(rows):
            raise ParseError(
                f"the spaces in {path} could separate columns or thousands; "
                "put commas between the columns, or quotes around the name of the only one."
            )
    return NO_SEPARATOR if decimal == "," or "," not in start else ","


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _numeric_columns(rows: Sequence[Row]) -> list[int]:
    """Columns in which, from the first number down, most of the filled cells are numbers."""
    numbers: Counter[int] = Counter()
    others: Counter[int] = Counter()
    for row in rows:
        for column, cell in enumerate(row.cells):
            if readings(cell):
                numbers[column] += 1
            elif column in numbers and not is_missing(cell):
                others[column] += 1
    width = _usual_width(rows)
    return sorted(column for column in numbers if numbers[column] > others[column] and column < width)


def _header_place(rows: Sequence[Row], numeric: Sequence[int], wanted: Sequence[str]) -> int:
    """Where the header is among the titles above the first row of numbers; -1 if there is none."""
    keys = set(map(name_key, wanted))
    for place, row in enumerate(rows if keys else ()):
        if keys <= set(map(name_key, row.cells)) and len(row.cells) > numeric[-1]:
            return place
    scores: dict[int, tuple[int, bool]] = {}
    for place, row in enumerate(rows):
        cells = [row.cell(column) for column in numeric]
        words = {cell for cell in cells if not (is_missing(cell) or readings(cell))}
        if not words and any(map(readings, cells)) and (scores or not _is_title(rows, place, numeric)):
            break
        if words and not any(map(readings, cells)):
            scores[place] = len(words), not any(map(_DAMAGED_NUMBER.search, words))
    return max(scores, key=lambda place: (scores[place], place), default=-1)


def _is_title(rows: Sequence[Row], place: int, numeric: Sequence[int]) -> bool:
    """Whether a first row with a number, such as `Year, 2024`, is too short to be one of the table's."""
    return len(numeric) > 1 and place < 2 and 2 * sum(map(bool, rows[place].cells)) <= _usual_width(rows)


def _is_comment(row: Row, numeric: Sequence[int]) -> bool:
    return f"{row.cells[0]} ".startswith(("# ", "```")) and not any(readings(row.cell(column)) for column in numeric)


def _without_footnotes(body: list[Row], path: PathLike) -> list[Row]:
    while body and not any(body[-1].cells[1:]) and re.search(r"[^\W\d]{3}.*\s|\s.*[^\W\d]{3}", body[-1].cells[0]):
        if readings(body[-1].cells[0]):
            break
        warnings.warn(f"line {body.pop().line} of {path} is a note, and was left out.", ModelWarning, stacklevel=3)
    return body
