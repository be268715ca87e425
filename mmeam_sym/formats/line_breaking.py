"""How wide a line of LaTeX mathematics prints, and where to break it. The unit is the width of a digit."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

_TOKEN = re.compile(
    r"\\\\(?:\[[0-9.]+[a-z]{2}\])?|\\(?:begin|end)\{[a-z*]+\}(?:(?<=n\{array\})\{[^{}]*\})?|\\[A-Za-z]+|\\.|.",
    re.DOTALL,
)


def _commands(names: str) -> set[str]:
    return {f"\\{name}" for name in names.split()}


_RELATIONS = {"=", "<", ">"} | _commands("le leq ge geq ne neq sim approx in to mapsto mid iff propto")
_OPERATIONS = {"+", "-"} | _commands("pm times otimes oplus cdot")
_FRACTIONS = {r"\frac": 0.5, r"\dfrac": 0.5, r"\tfrac": 0.5, r"\binom": 3.2}
_TEXT = _commands("text textit textbf textrm mathrm operatorname mbox")
_DECORATIONS = _commands("boldsymbol mathbf mathbb mathcal bar hat tilde overline underline ensuremath")
_SIZES = _commands("left right middle big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr")
_WIDTHS = {
    **dict.fromkeys({" ", "\n"} | _DECORATIONS | _commands("! displaystyle limits"), 0.0),
    **dict.fromkeys("0123456789/", 1.0),
    **dict.fromkeys({*"()[]|.!'"} | _SIZES, 0.8),
    **dict.fromkeys(",;", 0.9),
    **dict.fromkeys("mwMW", 2.0),
    **dict.fromkeys(_commands("sum prod int ldots cdots dots quad sqrt infty ln"), 3.0),
    **dict.fromkeys(_commands("sin cos tan cot sec csc exp log max min qquad sinh cosh tanh coth"), 4.2),
    **dict.fromkeys(_commands("arcsin arccos arctan"), 6.0),
    r"\,": 0.4,
    r"\;": 0.6,
    r"\ ": 0.7,
}
_SCRIPT_SCALE = 0.82
_INDENT = 2.0
# A line is not ended early for the sake of a better break if that leaves it emptier than this.
_LEAST_FILL = 0.3
_FULL_STOP = 1.0


class _Piece(NamedTuple):
    """A symbol with its arguments and scripts. `depth` counts the brackets that are open before it."""

    text: str
    width: float
    depth: int
    opens: int


@lru_cache(maxsize=4096)
def printed_width(text: str) -> float:
    """An estimate, on the generous side, of the width of display mathematics."""
    return _measure(_TOKEN.findall(text), 0, False)[0]


def _measure(tokens: list[str], place: int, is_script: bool) -> tuple[float, int]:
    """The width up to the end of the group or cell that starts at `place`, and the place of that end."""
    total = 0.0
    while place < len(tokens) and not tokens[place].startswith(("}", "&", "\\\\", "\\end{")):
        width, place = _measure_one(tokens, place, is_script)
        total += width
    return total, place


def _measure_one(tokens: list[str], place: int, is_script: bool) -> tuple[float, int]:
    if place >= len(tokens):
        return 0.0, place
    token, place = tokens[place], place + 1
    if token == "{":
        width, place = _measure(tokens, place, is_script)
        while place < len(tokens) and tokens[place] != "}":
            more, place = _measure(tokens, place + 1, is_script)
            width = max(width, more)
        return width, place + 1
    if token in "^_":
        width, place = _measure_argument(tokens, place, True)
        if tokens[place : place + 1] in (["^"], ["_"]):
            other, place = _measure_argument(tokens, place + 1, True)
            width = max(width, other)
        return width * _SCRIPT_SCALE + 0.1, place
    if token in _FRACTIONS:
        top, place = _measure_argument(tokens, place, is_script)
        bottom, place = _measure_argument(tokens, place, is_script)
        return max(top, bottom) + _FRACTIONS[token], place
    if token in _TEXT:
        end = _measure_argument(tokens, place, is_script)[1]
        return sum(
            1.6 if letter.isupper() or letter in "mw" else 1.0 for letter in tokens[place + 1 : end - 1]
        ) + 0.4, end
    if token.startswith("\\begin{"):
        return _measure_table(tokens, place)
    if token in _RELATIONS or token in _OPERATIONS:
        return 1.6 if is_script else 2.7 if token in _RELATIONS else 2.45, place
    return _WIDTHS.get(token, 1.65 if token.lstrip("\\")[:1].isupper() else 1.2), place


def _measure_argument(tokens: list[str], place: int, is_script: bool) -> tuple[float, int]:
    while tokens[place : place + 1] == [" "]:
        place += 1
    return _measure_one(tokens, place, is_script)


def _measure_table(tokens: list[str], place: int) -> tuple[float, int]:
    columns: dict[int, float] = {}
    column = 0
    while True:
        width, place = _measure(tokens, place, False)
        columns[column] = max(columns.get(column, 0.0), width)
        if place >= len(tokens) or not tokens[place].startswith(("&", "\\\\")):
            return sum(columns.values()) + 2 * len(columns) + 2, place + 1
        column, place = column + 1 if tokens[place] == "&" else 0, place + 1


def _pieces(text: str) -> Iterator[_Piece]:
    tokens, place, depth = _TOKEN.findall(text), 0, 0
    while place < len(tokens):
        start, token = place, tokens[place]
        width, place = _measure_one(tokens, place, False)
        if token in _SIZES or token in _DECORATIONS or token == r"\sqrt":
            more, place = _measure_argument(tokens, place, False)
            width += more
        while tokens[place : place + 1] in (["^"], ["_"], ["!"], [" "]) or (
            token.isdigit() and re.fullmatch(r"[0-9.]", "".join(tokens[place : place + 1]))
        ):
            more, place = _measure_one(tokens, place, False)
            width += more
        opens = (token in (r"\left", "(", "[", r"\{")) - (token in (r"\right", ")", "]", r"\}"))
        yield _Piece("".join(tokens[start:place]), width, depth, opens)
        depth += opens


def _break_cost(before: _Piece, after: _Piece) -> float | None:
    """How bad a break between two pieces is: the deeper in brackets and the tighter the operation, the worse."""
    first, last = _TOKEN.findall(after.text[:30])[0], before.text.strip()
    if (
        before.opens > 0
        or after.opens < 0
        or last in _OPERATIONS
        or last in _RELATIONS
        or last in ("/", "")
        or first in ",;."
    ):
        return None
    if first in (r"\quad", r"\qquad") or last in (",", ";") or after.text.startswith((r"\text{ and", r"\text{ or")):
        return 4 * after.depth - (2 if first.endswith("quad") else 0.5)
    if first == "=" and after.depth:  # An argument stays with its name.
        return 4 * after.depth + 8
    if first in _RELATIONS or first in _OPERATIONS:
        return 4 * after.depth + (0 if first in _RELATIONS else 1 if first in "+-" else 2)
    return 4 * after.depth + 3 if _is_factor_boundary(before, after) else None


def _is_factor_boundary(before: _Piece, after: _Piece) -> bool:
    is_operator = re.match(r"\\(operatorname|text|sum|prod|int|q?quad|[,;])|\{\}", before.text) or re.match(
        r"/|\\text\{", after.text
    )
    return (
        before.text.endswith(" ") and not is_operator and not re.match(r"\\(exp|ln|log|sin|cos|max|min)", before.text)
    )


def broken(text: str, width: float) -> list[str]:
    r"""The lines of a formula, none wider than `width` unless it has a part that cannot be broken.

    >>> broken(r"b \left(c + d + e + f\right)", 14)
    ['b \\bigl(c + d + e', '\\quad + f\\bigr)']
    """
    if printed_width(text) <= width:
        return [text]
    pieces = list(_pieces(text))
    starts = _line_starts(pieces, width - _FULL_STOP)
    texts = _with_fixed_brackets(pieces, starts)
    lines = []
    for start, end in zip(starts, [*starts[1:], len(pieces)], strict=True):
        line = "".join(texts[start:end]).strip()
        if start and not re.match(r"\\q?quad", line):
            is_product = (_break_cost(pieces[start - 1], pieces[start]) or 0) % 4 == 3
            line = (r"\quad \times " if is_product else r"\quad ") + line
        lines.append(line)
    return lines


def _line_starts(pieces: list[_Piece], width: float) -> list[int]:
    starts, place, used = [0], 0, 0.0
    options: list[tuple[bool, float, int]] = []
    while place < len(pieces):
        cost = _break_cost(pieces[place - 1], pieces[place]) if place > starts[-1] else None
        if cost is not None:
            options.append((used < _LEAST_FILL * width, cost, -place))
        used += pieces[place].width
        place += 1
        if used > width and options:
            _, cost, back = min(options)
            place, used, options = -back, _INDENT + 2.5 * (cost % 4 == 3), []
            starts.append(place)
    return starts


def _with_fixed_brackets(pieces: list[_Piece], starts: list[int]) -> list[str]:
    r"""`\left` and `\right` must share a line, so a pair that a break parts gets a fixed size."""
    texts, opened = [piece.text for piece in pieces], []
    line_starts, line = set(starts), 0
    for place, piece in enumerate(pieces):
        line += place in line_starts
        if re.match(r"\\left(?![a-z])", piece.text):
            opened.append((place, line))
        elif re.match(r"\\right(?![a-z])", piece.text) and opened:
            start, first_line = opened.pop()
            if first_line != line:
                is_tall = any(re.search(r"\\(d?frac|sum|prod|int|begin|binom)", text) for text in texts[start:place])
                size = r"\bigg" if is_tall else r"\big"
                texts[start] = texts[start].replace(r"\left", f"{size}l", 1)
                texts[place] = texts[place].replace(r"\right", f"{size}r", 1)
    return texts
