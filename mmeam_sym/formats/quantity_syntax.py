"""The outer syntax of a quantity: calls, lists and conditions. What lies between them is left to `parse`."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from mmeam_sym.errors import ParseError
from mmeam_sym.inputs import brief
from mmeam_sym.limits import within_limit

MAX_QUANTITY_LENGTH = 10_000
MAX_QUANTITY_NESTING = 30

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
# A quote that follows a name is a prime, not the start of a string.
_STRING = re.compile(r""""[^"]*"|(?<![\w')\]}])'[^']*'""")
_CALL = re.compile(r"(?<![A-Za-z_\\])([A-Za-z][A-Za-z0-9_]*)\s*(?:\(|(?<=\b[EP])\[)")
_AND = r"\band\b|&"
_RELATION = re.compile(r"[<>]=?|==?|[≤≥]")


class Call(NamedTuple):
    """`name(inside)[entry]`, and where it stands in its text."""

    name: str
    inside: str
    entry: str | None
    start: int
    end: int


class Arguments(NamedTuple):
    """What stands between a call's brackets. A condition is `(risk, relation, value)`, and follows a bar."""

    positional: list[str]
    named: list[tuple[str, str]]
    conditions: list[tuple[str, str, str]]


def check_brackets(text: str) -> None:
    """Refuse text that is too long, too deep or unbalanced, which the other functions here then need not expect."""
    within_limit(len(text), MAX_QUANTITY_LENGTH, "the length of a quantity")
    opened: list[int] = []
    for position, character in enumerate(_without_strings(text)):
        if character in _CLOSERS:
            opened.append(position)
            within_limit(len(opened), MAX_QUANTITY_NESTING, "the nesting of a quantity")
        elif character == '"' or (
            character in _CLOSERS.values() and (not opened or _CLOSERS[text[opened.pop()]] != character)
        ):
            raise ParseError(f"the {character} at position {position + 1} of {brief(text)} has no partner.")
    if opened:
        raise ParseError(f"the {text[opened[-1]]} at position {opened[-1] + 1} of {brief(text)} is never closed.")


def split(text: str, separator: str = ",") -> list[str]:
    """The pieces between the matches of a pattern, outside all brackets and strings."""
    if not text.strip():
        return []
    cuts = [(0, 0), *(found.span() for found in re.finditer(separator, _outline(text))), (len(text), len(text))]
    return [text[before[1] : after[0]].strip() for before, after in pairwise(cuts)]


def enclosed(text: str, opener: str) -> str | None:
    """The inside of `text`, if one pair of such brackets holds all of it."""
    is_whole = re.fullmatch(rf"{re.escape(opener)}\0*{re.escape(_CLOSERS[opener])}", _outline(text))
    return text[1:-1].strip() if is_whole else None


def unquoted(text: str) -> str:
    """A word less the quotes that it may have."""
    return text[1:-1] if _STRING.fullmatch(text) else text


def calls(text: str) -> Iterator[Call]:
    """Everything that looks like a call, at any depth, from left to right."""
    plain = _without_strings(text)
    for found in _CALL.finditer(plain):
        close = _partner(plain, found.end() - 1)
        last = _partner(plain, close + 1) if plain.startswith("[", close + 1) else close
        entry = text[close + 2 : last] if last > close else None
        yield Call(found[1], text[found.end() : close], entry, found.start(), last + 1)


def called_names(text: str) -> set[str]:
    """The names before opening brackets, in text that need not be balanced."""
    return set(_CALL.findall(text))


def whole_call(text: str) -> Call | None:
    """The call that `text` is, if it is nothing more."""
    first = next(calls(text), None)
    return first if first and (first.start, first.end) == (0, len(text)) else None


def arguments(inside: str, is_risk: Callable[[str], bool]) -> Arguments:
    """Split `X1 | X2 > 3, X3 = 1, p=0.99`. After the bar, `name = value` is a condition if `name` is a risk's."""
    found = Arguments([], [], [])
    for piece in split(inside):
        # Bars also stand around an absolute value, but then no relation comes before the next one.
        if bar := re.search(rf"\|[^|]*?(?:{_RELATION.pattern})", _outline(piece)):
            piece, rest = piece[: bar.start()].strip(), piece[bar.start() + 1 :]
            found.conditions.extend(map(_condition, split(rest, _AND)))
            if not piece:
                continue
        elif found.conditions and _is_condition(piece, is_risk):
            found.conditions.extend(map(_condition, split(piece, _AND)))
            continue
        if not piece:
            raise ParseError(f"an argument is missing in {brief(inside)}.")
        if keyword := re.match(r"([A-Za-z_]\w*)\s*=(?!=)\s*", piece):
            found.named.append((keyword[1], piece[keyword.end() :]))
        else:
            found.positional.append(piece)
    return found


def relation(text: str) -> tuple[str, str, str] | None:
    """The left side, the sign and the right side, if `text` is one relation."""
    signs = list(_RELATION.finditer(_outline(text)))
    if len(signs) != 1:
        return None
    return text[: signs[0].start()].strip(), signs[0][0].replace("==", "="), text[signs[0].end() :].strip()


def _is_condition(text: str, is_risk: Callable[[str], bool]) -> bool:
    left, sign, _ = relation(split(text, _AND)[0] if text else "") or ("", "", "")
    return bool(sign) and (sign != "=" or is_risk(left))


def _condition(text: str) -> tuple[str, str, str]:
    found = relation(text)
    if found is None or found[1] not in (">", "="):
        raise ParseError(f"a condition is written as X2 > z or X2 = x, not as {brief(text)}.")
    return found


def _without_strings(text: str) -> str:
    return _STRING.sub(lambda string: "\0" * len(string[0]), text)


def _outline(text: str) -> str:
    """`text` at the same length, with strings and the insides of its outermost brackets blanked."""
    depth, kept = 0, []
    for character in _without_strings(text):
        depth -= character in _CLOSERS.values()
        kept.append("\0" if depth else character)
        depth += character in _CLOSERS
    return "".join(kept)


def _partner(plain: str, opening: int) -> int:
    depth = 0
    for position in range(opening, len(plain)):
        depth += (plain[position] in _CLOSERS) - (plain[position] in _CLOSERS.values())
        if not depth:
            return position
    raise ParseError(f"the {plain[opening]} at position {opening + 1} is never closed.")
