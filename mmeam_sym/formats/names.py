"""The names of symbols: how their spellings are recognised as one name, and how they are typeset."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
    "nu xi pi rho sigma tau upsilon phi chi psi omega"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK_LETTERS = {
    **dict(zip("αβγδεζηθικλμνξπρστυφχψω", _LOWER.split(), strict=True)),
    **dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _UPPER.split(), strict=True)),
    "ϵ": "epsilon",
    "ϕ": "phi",
    "µ": "mu",
    "ϑ": "vartheta",
    "ϱ": "varrho",
    "ς": "varsigma",
    "ϖ": "varpi",
    "ℓ": "ell",
}
LETTER_COMMANDS = {*GREEK_LETTERS.values(), "varepsilon", "varphi"}
ACCENTS = {
    **{name: name for name in ("bar", "hat", "tilde", "dot", "ddot", "check", "breve", "vec")},
    "overline": "bar",
    "widehat": "hat",
    "widetilde": "tilde",
    "underline": "under",
}
COMBINING_ACCENTS = {"\u0304": "bar", "\u0305": "bar", "\u0302": "hat", "\u0303": "tilde", "\u0307": "dot"}
SUBSCRIPT_CHARACTERS = dict(zip("₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₗₘₙₚ", "0123456789ijklmnp", strict=True))

_SUPERSCRIPT_MARKS = {"star": "*", "prime": r"\prime"}
_MARKS = "|".join(sorted({*ACCENTS.values(), *_SUPERSCRIPT_MARKS}, key=len, reverse=True))
_ACCENTED = re.compile(rf"({'|'.join(sorted(LETTER_COMMANDS, key=len, reverse=True))}|[A-Za-z])((?:{_MARKS})*)")
_REGULAR = re.compile(r"([A-Za-z]+)(\d*)((?:_[A-Za-z0-9]+)*)", re.ASCII)
_SPELLED_OUT = str.maketrans(GREEK_LETTERS | SUBSCRIPT_CHARACTERS)
_TEXT_COMMANDS = "textbackslash textasciicircum textasciitilde textbar textless textgreater ldots texteuro pounds"
_LETTER_FORMS = "S ss o O ae AE l L"
_SIGN_COMMANDS = "le ge ne approx times cdot infty to pm in"
_TEXT_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **dict(zip('"`[]–—−‘’“”', ["''", "'", "{[}", "{]}", "--", "---", "-", "`", "'", "``", "''"], strict=True)),
    **{sign: f"\\{name}{{}}" for sign, name in zip("\\^~|<>…€£", _TEXT_COMMANDS.split(), strict=True)},
    **{sign: f"\\{name}{{}}" for sign, name in zip("§ßøØæÆłŁ", _LETTER_FORMS.split(), strict=True)},
    **{sign: rf"\ensuremath{{\{name}}}" for sign, name in zip("≤≥≠≈×·∞→±∈", _SIGN_COMMANDS.split(), strict=True)},
    **{letter: rf"\ensuremath{{\{name}}}" for letter, name in GREEK_LETTERS.items()},
    **{small: rf"\ensuremath{{_{plain}}}" for small, plain in SUBSCRIPT_CHARACTERS.items()},
}
_TEXT_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


class Name(NamedTuple):
    """A name as it was written: a stem that includes its accents, and subscripts. A literal one is taken as it is."""

    stem: str
    subscripts: tuple[str, ...] = ()
    literal: bool = False

    def __str__(self) -> str:
        if not all(part.isalnum() for part in self.subscripts):
            return f"{self.stem}_{{{','.join(self.subscripts)}}}"
        tail = "".join(f"_{part}" for part in self.subscripts)
        joins = tail[1:2].isdigit() and not self.stem[-1].isdigit()
        return self.stem + (tail[1:] if joins else tail)


def name_of(spelling: str) -> Name:
    r"""The name that a symbol's spelling stands for.

    >>> [str(name_of(spelling)) for spelling in ("beta_1", "β₁", r"\beta_{1}", "loss_rate")]
    ['beta1', 'beta1', 'beta1', 'loss_rate']
    """
    text = re.sub(r"^\\([A-Za-z]+)", lambda found: found[found[1] in LETTER_COMMANDS], spelling)
    text = re.sub(r"_\{([\w,]+)\}$", lambda found: "_" + found[1].replace(",", "_"), text)
    found = _REGULAR.fullmatch(text.translate(_SPELLED_OUT))
    if not found:
        return Name(spelling, literal=True)
    stem, digits, tail = found.groups()
    return Name("lambda" if stem == "lamda" else stem, tuple(filter(None, (digits, *tail.split("_")))))


class KnownSymbols:
    """Symbols that a formula may use, found under any spelling of their names."""

    def __init__(self, symbols: Iterable[sp.Basic]) -> None:
        self.spellings = {symbol.name: symbol for symbol in sorted(symbols, key=sp.default_sort_key)}
        self._by_name: dict[str, list[sp.Basic]] = {}
        self._by_letters: dict[str, list[sp.Basic]] = {}
        for spelling, symbol in self.spellings.items():
            self._by_name.setdefault(str(name_of(spelling)), []).append(symbol)
            self._by_letters.setdefault(_letters(name_of(spelling)), []).append(symbol)
        self.words = sorted({*self.spellings, *self._by_name}, key=len, reverse=True)

    def matches(self, name: Name) -> list[sp.Basic]:
        """The symbols that `name` may mean, by the closest reading that finds any."""
        if name.literal and name.stem in self.spellings:
            return [self.spellings[name.stem]]
        return self._by_name.get(str(name)) or self._by_letters.get(_letters(name), [])


def _letters(name: Name) -> str:
    """A looser key: `alpha_{1,2}` may mean `alpha12`, `varphi` `phi`, and `xbar` `x_bar`; but `xi` is not `x_i`."""
    stem = name.stem.removeprefix("var") if name.stem in LETTER_COMMANDS else name.stem
    marks = [part for part in name.subscripts if re.fullmatch(_MARKS, part)]
    return "".join((stem, *marks, "_", *(part for part in name.subscripts if part not in marks)))


def escaped(text: str) -> str:
    r"""A user's text as LaTeX that prints it and does nothing else.

    >>> print(escaped("fire & theft_1 (50%)"))
    fire \& theft\_1 (50\%)
    """
    return "".join(map(_escaped_character, unicodedata.normalize("NFC", text)))


def _escaped_character(character: str) -> str:
    if character in _TEXT_ESCAPES:
        return _TEXT_ESCAPES[character]
    if character.isspace():
        return " "
    if " " < character <= "~":
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _TEXT_ACCENTS:
        return f"\\{_TEXT_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"  # pdflatex has no glyph for it.


def typeset_name(spelling: str) -> str:
    r"""A symbol's or a risk's name in mathematics.

    >>> print(*map(typeset_name, ["beta1", "xbar", "rate_2", "fire & theft"]))
    \beta_{1} \bar{x} \mathrm{rate}_{2} \textit{fire \& theft}
    """
    name = name_of(spelling)
    if rank := re.fullmatch(r"([A-Za-z])\(([0-9]+)\)", spelling):
        return f"{rank[1]}_{{({rank[2]})}}"
    if name.literal:
        return rf"\textit{{{escaped(spelling)}}}"
    found = _ACCENTED.fullmatch(name.stem)
    text, marks = (_typeset_word(found[1]), re.findall(_MARKS, found[2])) if found else (_typeset_word(name.stem), [])
    for mark in marks:
        if mark not in _SUPERSCRIPT_MARKS:
            text = rf"\{'underline' if mark == 'under' else mark}{{{text}}}"
    if name.subscripts:
        text += f"_{{{','.join(map(_typeset_word, name.subscripts))}}}"
    raised = "".join(_SUPERSCRIPT_MARKS.get(mark, "") for mark in marks)
    return f"{{{text}^{{{raised}}}}}" if raised else text


def _typeset_word(word: str) -> str:
    if word in LETTER_COMMANDS:
        return f"\\{word}"
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"
