"""Numbers as people and spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

MARKS = (".", ",")

_MISSING = {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nil", "\\n"}
_FULL_WIDTH = {"．": ".", "，": ",", "－": "-", "＋": "+", "￥": "¥"}
_PLAIN = re.compile(r"-?\d+|-?\d*\.(?:\d{1,2}|\d{4,})", re.ASCII)
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽]|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|DKK|SEK|NOK|PLN|INR|kr\.?|zł)"
_UNIT = re.compile(rf"^([-+(]?) *{_CURRENCY} *| *{_CURRENCY}(?=\)?$)")


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian lakh and crore.
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+|[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}"
    return re.compile(rf"([+-]?)({grouped}|\d+|(?=[{mark}]\d))(?:[{mark}](\d*))?([eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ", '’"), ",": _pattern(",", ". '’")}


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds one of the usual signs for no value."""
    return cell.lower() in _MISSING


@lru_cache(maxsize=65_536)
def readings(cell: str) -> dict[str, float]:
    """The value of a cell under each decimal mark with which it is a number.

    >>> readings("1,234.5"), readings("1.234"), readings("(12 €)"), readings("03.01.1980")
    ({'.': 1234.5}, {'.': 1.234, ',': 1234.0}, {'.': -12.0, ',': -12.0}, {})
    """
    if _PLAIN.fullmatch(cell):
        return dict.fromkeys("." if "." in cell else MARKS, float(cell))
    text = _signed_digits(cell)
    found = {mark: match for mark, pattern in _PATTERNS.items() if (match := pattern.fullmatch(text))}
    return {mark: _value(*match.groups("")) for mark, match in found.items()}


def values_with(mark: str, cells: Sequence[str]) -> list[float]:
    """Each cell's value under a decimal mark, or not a number. Bare digits, the usual case, take a short way."""
    is_bare = re.compile(rf"\d+(?:[{mark}]\d*)?", re.ASCII).fullmatch
    return [float(cell.replace(mark, ".")) if is_bare(cell) else readings(cell).get(mark, math.nan) for cell in cells]


def _signed_digits(cell: str) -> str:
    """Without a currency or a spreadsheet's marks for text, and with an accountant's minus put in front."""
    text = "".join(map(_plain_character, cell)).removeprefix("'")
    text = _UNIT.sub(lambda unit: unit[1] or "", re.sub(r'^="(.*)"$', r"\1", text)).strip()
    return re.sub(r"^\((.+)\)$|^(.+)-$", lambda negative: f"-{negative[1] or negative[2]}", text)


def _plain_character(character: str) -> str:
    if character.isascii():
        return character
    if character.isdecimal():
        return str(unicodedata.decimal(character))
    return " " if character.isspace() else "-" if character in "−–" else _FULL_WIDTH.get(character, character)


def _value(sign: str, whole: str, fraction: str, exponent: str) -> float:
    return float(f"{sign}0{''.join(filter(str.isdigit, whole))}.{fraction}{exponent}")
