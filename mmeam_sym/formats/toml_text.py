"""TOML as model files and claims files use it: its version, its keys, its layout, and errors that say where."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, TypeAlias

from mmeam_sym.errors import DomainError, InvalidModel, LimitError, ParseError
from mmeam_sym.formats.text_files import PathLike, read_text

Table: TypeAlias = dict[str, Any]

FORMAT = 1
MAX_TOML_BYTES = 20_000_000
MAX_NESTING = 40
LINE_WIDTH = 100
MAX_CHOICES_SHOWN = 60

_COMMENT_OR_STRING = re.compile(r"""#.*|'''[\s\S]*?'''|'[^'\n]*'|"{3}[\s\S]*?"{3}|"(?:[^"\\\n]|\\.)*+"?""")
_PASTED = re.compile(
    rf"{_COMMENT_OR_STRING.pattern}|(?P<space>[^\S \t\n]|\u200b)|(?P<minus>\u2212)|(?P<fence>^```\w*$)", re.MULTILINE
)
_ESCAPE = re.compile(r"\\(?:u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|[\\\"]|[nt](?![A-Za-z])|[ \t]*\n|(?P<latex>[A-Za-z]+|.))")


def read_table(path: PathLike) -> Table:
    """The top table of a file whose format this release reads, less its `format` key."""
    text = read_text(path, MAX_TOML_BYTES)
    with located(str(path)):
        _refuse_latex_in_double_quotes(text)
        table = _parsed(_as_typed(text))
        if not table:
            raise ParseError("the file is empty.")
        _check_format([table.pop(key) for key in list(table) if key.casefold() == "format"])
        return table


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any input error raised inside."""
    try:
        yield
    except (DomainError, InvalidModel, LimitError, ParseError) as error:
        joint = ", " if getattr(error, "_is_located", False) else ": "
        error.args = (f"{place}{joint}{error}",)
        error._is_located = True  # type: ignore[union-attr]
        raise


def known_name(word: Any, names: Collection[str], what: str) -> str:
    """The one of `names` that `word` is, whatever its letter case and separators; else an error with a suggestion."""
    if not isinstance(word, str):
        raise ParseError(f"the {what} must be text in quotes.")
    if word in names:
        return word
    alike = [name for name in names if _folded(name) == _folded(word)]
    if len(alike) == 1:
        return alike[0]
    by_folded = {_folded(name): name for name in names}
    shown = word if len(word) <= 60 else f"{word[:57]}..."
    if close := get_close_matches(_folded(shown), by_folded, n=1, cutoff=0.7):
        raise ParseError(f"there is no {what} {shown!r}; did you mean {by_folded[close[0]]!r}?")
    choices = ", ".join([*names][:MAX_CHOICES_SHOWN]) + (", ..." if len(names) > MAX_CHOICES_SHOWN else "")
    raise ParseError(f"there is no {what} {shown!r}; the choices are {choices}.")


def with_known_keys(table: Any, keys: Collection[str], required: Collection[str] = ()) -> Table:
    """`table` under the exact spelling of `keys`, with none unknown, repeated or missing."""
    if not isinstance(table, dict):
        raise ParseError(f"a table with the keys {', '.join(required or keys)} is needed.")
    result: Table = {}
    for word, value in table.items():
        key = known_name(word, keys, "key")
        if key in result:
            raise ParseError(f"the key {key!r} is given twice.")
        result[key] = value
    for key in required:
        if key not in result:
            raise ParseError(f"the key {key!r} is missing{_if_misplaced(key, result)}.")
    return result


def _if_misplaced(key: str, table: Table) -> str:
    """In TOML a line at the end of a file belongs to the last table, which is easily overlooked."""
    last_parts = (value[-1] if isinstance(value, list) and value else value for value in table.values())
    is_inside = any(isinstance(part, dict) and key in part for part in last_parts)
    return "; it must stand above the first heading in brackets" if is_inside else ""


def entry(table: Table, key: str) -> Any:
    """The value of `key` in any letter case, or None."""
    return next((value for word, value in table.items() if _folded(word) == key), None)


def without(table: Table, *keys: str) -> Table:
    """`table` less `keys`, in any letter case."""
    return {word: value for word, value in table.items() if _folded(word) not in keys}


def toml_text(table: Table) -> str:
    """A file of the current format, laid out for people to edit: a matrix has one row a line."""
    return "\n".join(_table_lines({"format": FORMAT, **table}, "")) + "\n"


def _folded(word: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", word)).casefold()


def _as_typed(text: str) -> str:
    """Undo what copying from a web page adds outside strings: odd spaces and minus signs, and a Markdown fence."""
    return _PASTED.sub(
        lambda found: {"space": " ", "minus": "-", "fence": ""}.get(found.lastgroup or "", found[0]), text
    )


def _parsed(text: str) -> Table:
    try:
        table = tomllib.loads(text, parse_float=Decimal)
        _check_nesting(table, MAX_NESTING)
    except tomllib.TOMLDecodeError as error:
        raise ParseError(_explained(str(error), text)) from None
    except RecursionError:
        raise LimitError(f"lists and tables are nested past the limit of {MAX_NESTING}.") from None
    except (ValueError, ArithmeticError):
        raise ParseError("a number is too long to stand without quotes.") from None
    return table


def _check_nesting(value: Any, room: int) -> None:
    if isinstance(value, dict | list):
        if not room:
            raise RecursionError
        for part in value.values() if isinstance(value, dict) else value:
            _check_nesting(part, room - 1)


def _explained(message: str, text: str) -> str:
    found = re.search(r"\(at line (\d+), column (\d+)\)", message)
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    unquoted = _COMMENT_OR_STRING.sub("", line)
    if re.search("[“”„‘’«»]", unquoted):
        cause = "quotes must be straight, not typographic"
    elif re.search(r"[^\x20-\x7e\t]", unquoted):
        odd = re.findall(r"[^\x20-\x7e\t]", unquoted)[0]
        cause = f"the character {odd!r} (U+{ord(odd):04X}) may stand only inside quotes"
    elif re.search(r"=\s*-?\d+,\d+\s*$", unquoted):
        cause = "a decimal is written with a point"
    elif re.search(r"(?<![\d.])\.\d", unquoted):
        cause = "a decimal needs a digit before its point"
    elif re.search(r"\d\s*/|=\s*(?!true|false)[A-Za-z\\]", unquoted):
        cause = "names, fractions and formulas go in quotes"
    else:
        cause = (message[0].lower() + message[1:]).split(" (at ")[0]
    return f"line {number} ({line if len(line) <= 60 else line[:57] + '...'}) is not valid TOML: {cause}."


def _refuse_latex_in_double_quotes(text: str) -> None:
    """TOML would read "\\beta" as a backspace followed by "eta", and so as another formula."""
    for string in _COMMENT_OR_STRING.finditer(text):
        if string[0].startswith('"') and "\\" in string[0]:
            for escape in _ESCAPE.finditer(string[0]):
                if escape["latex"]:
                    line = text.count("\n", 0, string.start() + escape.start()) + 1
                    raise ParseError(
                        f"line {line} has {escape[0][:30]} in double quotes, where TOML takes a backslash as an "
                        "escape; put the text in single quotes."
                    )


def _check_format(given: list[Any]) -> None:
    for version in given:
        number = str(version).strip().removesuffix(".0")
        if not re.fullmatch(r"[1-9][0-9]{0,8}", number):
            raise ParseError(f"format must be a whole number such as {FORMAT}, not {number[:30]!r}.")
        if int(number) > FORMAT:
            raise ParseError(
                f"the file is in format {number}, and this release reads formats up to {FORMAT}; upgrade mmeam-sym."
            )


def _table_lines(table: Table, prefix: str) -> Iterator[str]:
    sections = {key: value for key, value in table.items() if _is_section(key, value)}
    for key, value in table.items():
        if key not in sections:
            yield _assignment(key, value)
    for key, value in sections.items():
        path = prefix + _key(key)
        for part in value if isinstance(value, list) else [value]:
            yield ""
            yield f"[[{path}]]" if isinstance(value, list) else f"[{path}]"
            yield from _table_lines(part, f"{path}.")


def _is_section(key: str, value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(isinstance(part, dict) for part in value)
    return isinstance(value, dict) and (
        key == "symbols" or "family" in value or len(key) + len(_inline(value)) > LINE_WIDTH
    )


def _assignment(key: str, value: Any) -> str:
    line = f"{_key(key)} = {_inline(value)}"
    if isinstance(value, list) and (len(line) > LINE_WIDTH or any(isinstance(row, list) for row in value)):
        return "\n".join([f"{_key(key)} = [", *(f"    {_inline(row)}," for row in value), "]"])
    return line


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {_inline(part)}" for key, part in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, str):
        escaped = re.sub(r'[\\"]', r"\\\g<0>", value)
        return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda control: f"\\u{ord(control[0]):04X}", escaped) + '"'
    return format(value, "f") if isinstance(value, Decimal) else json.dumps(value)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)
