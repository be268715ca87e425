"""Reading one name from a formula's text, with its accents, fonts and subscripts."""

import re
import unicodedata

from mmeam_sym.formats.names import (
    ACCENTS,
    COMBINING_ACCENTS,
    GREEK_LETTERS,
    LETTER_COMMANDS,
    SUBSCRIPT_CHARACTERS,
    KnownSymbols,
    Name,
    name_of,
)
from mmeam_sym.formats.source_text import Fault

FONTS = "mathrm|mathit|mathbf|mathsf|mathcal|mathbb|boldsymbol|bm|text|textrm|operatorname"
BRACED = r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}"
WORD = re.compile(r"[A-Za-z][A-Za-z0-9]*")

_MAX_DECORATIONS = 4
_COMMAND = re.compile(r"\\([A-Za-z]+)")
_DECORATION = re.compile(rf"\\({FONTS}|{'|'.join(ACCENTS)})(?![A-Za-z])\s*")
_QUOTED = re.compile(r"`([^`]+)`|\\textit\{((?:[^{}\\]|\\[#$%&_{}])+)\}")
_FONT_WORD = re.compile(r"\{\s*([A-Za-z][A-Za-z0-9]*)\s*\}")
_OPEN, _CLOSE = re.compile(r"\{\s*(?:\\(?:rm|it|bf)\b\s*)?"), re.compile(r"\s*\}")
_LETTER = re.compile(r"[A-Za-z][0-9]*")
_DIGITS = re.compile(r"[0-9]+")
_SCRIPT = rf"\s*(?:{BRACED}|(\\(?:{FONTS})\s*\{{[^{{}}]*\}}|\\[A-Za-z]+|[0-9]+|%s))"
_SUBSCRIPT = {True: re.compile(r"\s*_" + _SCRIPT % r"[^\W_]"), False: re.compile(r"\s*_" + _SCRIPT % r"[^\W_]+")}
_SUPERSCRIPT = re.compile(r"\s*\^" + _SCRIPT % r"[^\W_]")
_SMALL = re.compile(f"[{''.join(SUBSCRIPT_CHARACTERS)}]+")
_MARK = r"(?:\*|\\ast\b|\\star\b|\\prime\b)"
_RAISED = re.compile(rf"\s*\^\s*(?:\{{\s*((?:{_MARK}\s*)+)\}}|({_MARK}))|(['′])")
_IN_SUBSCRIPT = re.compile(rf"\\(?:{FONTS}|rm)(?![A-Za-z])|\\[,;! ]|[{{}}\s]")


class NameReader:
    """In LaTeX a run of letters is a product; in plain text it is one name, unless it is made of known names."""

    def __init__(self, text: str, is_latex: bool, known: KnownSymbols) -> None:
        self._text, self._is_latex, self._known = text, is_latex, known
        # In `x^2_1` the subscript is read with the name, and the lexer later jumps over it.
        self.taken: dict[int, int] = {}

    def read(self, start: int, alone: bool = False, depth: int = 0) -> tuple[Name, int] | None:
        """The name at `start` and its end, if there is one. `alone` takes a single letter, as TeX's arguments do."""
        found = self._stem(start, alone, depth) if depth <= _MAX_DECORATIONS else None
        return self._scripts(*found) if found and not alone and not found[0].literal else found

    def _stem(self, start: int, alone: bool, depth: int) -> tuple[Name, int] | None:
        text = self._text
        if quoted := _QUOTED.match(text, start):
            return Name(quoted[1] or quoted[2].replace("\\", ""), literal=True), quoted.end()
        if decoration := _DECORATION.match(text, start):
            if word := _FONT_WORD.match(text, decoration.end()):
                inner: tuple[Name, int] | None = name_of(word[1]), word.end()
                if decoration[1] in ACCENTS and len(word[1]) > 1 and word[1] not in LETTER_COMMANDS:
                    inner = None
            else:
                inner = self.read(decoration.end(), True, depth + 1)
            if not inner:
                raise Fault(f"\\{decoration[1]} must be followed by one name", start)
            return inner[0]._replace(stem=inner[0].stem + ACCENTS.get(decoration[1], "")), inner[1]
        if opening := _OPEN.match(text, start):
            inner = self.read(opening.end(), False, depth + 1)
            closing = inner and _CLOSE.match(text, inner[1])
            return (inner[0], closing.end()) if inner and closing else None
        command = _COMMAND.match(text, start)
        letter, *marks = list(unicodedata.normalize("NFD", text[start : start + 1] or " "))
        if (command and command[1] in LETTER_COMMANDS) or letter in GREEK_LETTERS:
            stem, end = (command[1], command.end()) if command else (GREEK_LETTERS[letter], start + 1)
            digits = None if alone else _DIGITS.match(text, end)
            return (Name(stem, (digits[0],)), digits.end()) if digits else (Name(stem), end) if not marks else None
        if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in COMBINING_ACCENTS:
            return Name(letter + COMBINING_ACCENTS[marks[0]]), start + 1
        if word := WORD.match(text, start):
            spelling = word[0][0] if alone else self._first_name(word[0], start)
            is_exact = spelling in self._known.spellings and ("_" in spelling or not spelling.isascii())
            return Name(spelling, literal=True) if is_exact else _split(spelling), start + len(spelling)
        return None

    def _first_name(self, word: str, start: int) -> str:
        for known in self._known.words:
            follows = self._text[start + len(known) : start + len(known) + 1]
            if len(known) > len(word) and self._text.startswith(known, start) and not re.match(r"\w", follows):
                return known
        is_greek = word.rstrip("0123456789") in LETTER_COMMANDS
        if self._known.matches(_split(word)) or (
            is_greek and (len(word) > 2 or not self._is_latex or not self._known.words)
        ):
            return word
        subscripted = self._text.startswith("_", start + len(word))
        return self._leading_factor(word, subscripted) or (
            _LETTER.findall(word[:100])[0] if self._is_latex and not is_greek else word
        )

    def _leading_factor(self, word: str, subscripted: bool) -> str | None:
        """The first of the known names that `word` is a run of."""
        if not self._known.words or len(word) > 100:
            return None
        stems = [name_of(known).stem for known in self._known.words] if subscripted else []
        first: dict[int, str | None] = {len(word): None}
        for place in reversed(range(len(word))):
            for known in (*self._known.words, "e", *(stem for stem in stems if stem == word[place:])):
                if known and word.startswith(known, place) and place + len(known) in first:
                    first.setdefault(place, known)
        return first.get(0)

    def _scripts(self, name: Name, end: int) -> tuple[Name, int]:
        text, (stem, subscripts, _) = self._text, name
        for _ in range(4 * _MAX_DECORATIONS):
            if text[end : end + 1] in COMBINING_ACCENTS:
                stem, end = stem + COMBINING_ACCENTS[text[end]], end + 1
            elif found := _RAISED.match(text, end):
                marks = re.findall(rf"{_MARK}|['′]", found[0])
                stem += "".join("prime" if mark in ("'", "′", r"\prime") else "star" for mark in marks)
                end = found.end()
            elif found := _SMALL.match(text, end):
                subscripts, end = (*subscripts, "".join(map(SUBSCRIPT_CHARACTERS.__getitem__, found[0]))), found.end()
            elif end not in self.taken and (found := _SUBSCRIPT[self._is_latex].match(text, end)):
                subscripts, end = (*subscripts, *_subscripts(found)), found.end()
            else:
                break
        raised = _SUPERSCRIPT.match(text, end)
        # In TeX `x^k_1` is a power of `x_1`; in plain text, and after `e`, the subscript is the exponent's.
        is_tex = raised and ((self._is_latex and stem != "e") or raised[1] is not None or raised[2].isdigit())
        if raised and is_tex and not subscripts and (late := _SUBSCRIPT[True].match(text, raised.end())):
            self.taken[late.start()] = late.end()
            subscripts = _subscripts(late)
        return Name(stem, subscripts), end


def _split(spelling: str) -> Name:
    name = name_of(spelling)
    return Name(spelling) if name.literal else name


def _subscripts(found: re.Match[str]) -> tuple[str, ...]:
    label = _IN_SUBSCRIPT.sub(
        "", _COMMAND.sub(lambda command: command[command[1] in LETTER_COMMANDS], found[1] or found[2] or "")
    )
    parts = tuple("".join(GREEK_LETTERS.get(letter, letter) for letter in part) for part in label.split(","))
    if not all(re.fullmatch(r"[A-Za-z0-9()+*:_-]+", part) for part in parts):
        raise Fault("a subscript must be made of letters, digits, commas and simple arithmetic", found.start())
    return parts
