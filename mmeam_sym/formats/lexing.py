"""The tokens of a formula. Plain text, LaTeX and Unicode spell the same few things; layout is passed over here."""

import re
from dataclasses import dataclass
from typing import Any

from lark import Token

from mmeam_sym.formats.arithmetic import FORMS, FUNCTIONS
from mmeam_sym.formats.name_reading import BRACED, FONTS, WORD, NameReader
from mmeam_sym.formats.names import LETTER_COMMANDS, KnownSymbols, Name, name_of
from mmeam_sym.formats.source_text import MAX_NESTING, Fault, check_limit

_SPELLINGS = {
    ("SIGN", "+"): "+",
    ("SIGN", "-"): "- − –",
    ("TIMES", "*"): r"* · ⋅ × ∗ \cdot \times \ast",
    ("OVER", "/"): r"/ ÷ ⁄ \div",
    ("_POWER", "^"): "^ **",
    ("_SUBSCRIPT", "_"): "_",
    ("BANG", "factorial"): "!",
    ("BANG", "factorial2"): "!!",
    ("RELATION", "=="): r"= == := \equiv",
    ("RELATION", "!="): r"≠ \ne \neq",
    ("RELATION", "<"): r"< \lt",
    ("RELATION", ">"): r"> \gt",
    ("RELATION", "<="): r"<= ≤ \le \leq \leqslant",
    ("RELATION", ">="): r">= ≥ \ge \geq \geqslant",
    ("FRACTION", "frac"): r"\frac \dfrac \tfrac \cfrac \nicefrac",
    ("BINOMIAL", "binom"): r"\binom \dbinom \tbinom",
    ("INFIX", "over"): r"\over",
    ("INFIX", "choose"): r"\choose",
    ("ROOT", "sqrt"): r"\sqrt √",
    ("SERIES", "sum"): r"\sum ∑",
    ("SERIES", "prod"): r"\prod ∏",
    ("CONSTANT", "oo"): r"\infty ∞ oo inf",
    ("CONSTANT", "nan"): "undefined nan",
    ("CONSTANT", "true"): "otherwise True",
    ("CONSTANT", "EulerGamma"): "EulerGamma",
    ("_AND", "and"): r"and \wedge \land",
    ("_OR", "or"): r"or \vee \lor",
    ("IF", "if"): "if",
    ("IF", "provided"): "provided for when",
    ("_WHERE", "where"): "where",
    ("_COMMA", ","): ",",
    ("SEMICOLON", ";"): ";",
    ("STOP", "."): ".",
}
_TOKENS = {spelling: token for token, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# What each opening bracket is, and what closes it.
_BRACKETS = {
    **{opening: ("OPEN", opening, closing) for opening, closing in ("()", "[]", "{}", (r"\{", r"\}"))},
    r"\lbrace": ("OPEN", r"\{", r"\rbrace"),
    r"\lbrack": ("OPEN", "[", r"\rbrack"),
    r"\lvert": ("FENCE", "Abs", r"\rvert"),
    r"\lfloor": ("FENCE", "floor", r"\rfloor"),
    r"\lceil": ("FENCE", "ceiling", r"\rceil"),
}
_DISPLAYS = {"$$": "$$", "$": "$", r"\[": r"\]", r"\(": r"\)"}
_CLOSERS = {closing for *_, closing in _BRACKETS.values()} | set(_DISPLAYS.values())
_DISPLAY_ENVIRONMENTS = "equation displaymath math align aligned eqnarray gather gathered multline split flalign dmath"
_ENVIRONMENTS = {
    **dict.fromkeys(_DISPLAY_ENVIRONMENTS.split(), "DISPLAY"),
    **dict.fromkeys(("matrix", "pmatrix", "bmatrix", "smallmatrix", "array"), "MATRIX"),
    **dict.fromkeys(("cases", "dcases"), "CASES"),
}
_OPERATOR_NAMES = {"K": "besselk", "I": "besseli", "J": "besselj", "E": "expint", "Li": "polylog", "B": "beta"}
# Names that are symbols before one argument and functions before two.
_OF_TWO_ARGUMENTS = {"B": "beta", "beta": "beta", "gamma": "lowergamma", "U": "TricomiU", "Phi2": "HumbertPhi2"}
_ENDS_OPERAND = ("NUMBER", "NAME", "CONSTANT", "_CLOSE", "BANG")
_STARTS_OPERAND = ("NUMBER", "NAME", "CONSTANT", "OPEN", "FENCE", "FUNCTION", "FRACTION", "BINOMIAL", "ROOT", "SERIES")
_FOLLOWS_PUNCTUATION = ("_ROW", "_CELL", "IF", "_WHERE", "_AND")

_SIZE = r"\\(?:left|right|middle|[bB]igg?[lrm]?)(?![A-Za-z])"
_LAYOUT = re.compile(
    r"(?:[\s~\u200b\u2061\u2062\ufeff]|%(?=\r?\n)|\\[,;:!>\s]|\{\}(?!\s*_)"
    r"|\\(?:q?quad|(?:display|text|script)style|(?:no)?limits|nonumber|notag|(?:en|thin)space|allowbreak)(?![A-Za-z])"
    rf"|\\(?:label|tag|hspace|[hv]?phantom)\*?\s*{BRACED}|{_SIZE}\s*\.|{_SIZE}(?!\s*(?:\||\\vert)))+"
)
_BAR = re.compile(rf"({_SIZE})?\s*(?:\||\\(?:vert|mid)(?![A-Za-z]))")
_NEW_LINE = re.compile(r"\\\\\*?(?:\[\s*-?[0-9.]+\s*(?:pt|mm|cm|em|ex)\s*\])?")
_CONTINUATION = r"\s*\\backslash\s*\\\\\s*&\s*(?:\\q?quad\s*)?"
_NUMBER = re.compile(
    rf"((?:[0-9]{{1,3}}(?:(?:\\,|\{{,\}})[0-9]{{3}}(?![0-9]))+|[0-9]+(?:{_CONTINUATION}[0-9]+)*)(?:\.[0-9]+)?|\.[0-9]+)"
    r"([eE][+-]?[0-9]+)?"
)
_PERCENT = {True: re.compile(r"\s*\\%"), False: re.compile(r"%(?!\s*[\w(])")}
_SYMBOL = re.compile(r"\\[A-Za-z]+|\\.|\*\*|!!|[<>=:]=|\$\$|.", re.DOTALL)
_ENVIRONMENT = re.compile(r"\\(begin|end)\s*\{([A-Za-z]+)\*?\}(?:(?<=n\{array\})\s*\{[lcr| ]+\})?")
_ORDER = r"\s*_\s*(?:([0-9])|\{\s*([0-9]{1,2})\s*\})"
_UPPER_ORDER = rf"(?:\{{\s*\}})?{_ORDER}"
_LOWER_ORDER = rf"\s*(?:\\!\s*)?(?:F|\{{F\}}|\\(?:{FONTS})\{{F\}}){_ORDER}"
_PFQ = re.compile(
    rf"{_UPPER_ORDER}{_LOWER_ORDER}|\{{{_UPPER_ORDER}{_LOWER_ORDER}\}}|\{{{_UPPER_ORDER}\}}{_LOWER_ORDER}"
    r"|([₀-₉])F([₀-₉])|(?:hyp)?([0-9])[Ff]([0-9])(?=\()"
)
_TEXT = re.compile(rf"\\(?:{FONTS}|mbox)\*?\s*\{{\s*((?:[A-Za-z0-9]|\\_)*)\s*\}}|\{{\s*\\rm\s+([A-Za-z]+)\s*\}}")
_CALL = re.compile(rf"(?:\s*\^\s*(?:[0-9]|\{{[^{{}}]*\}}))?(?:\s|\\[,!]|{_SIZE}|\{{(?=\s*(?:\\left|\()))*[(\[]")
_WHOLE_ARGUMENT = re.compile(r"(?:\\left)?\([0-9]+(?:\\right)?\)")
_LETTER_AND_DIGITS = re.compile(r"[A-Za-z][0-9]+")
_FUNCTION_WORD = re.compile(r"dirichlet_eta|[A-Za-z][A-Za-z0-9]*")
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ⁿˣᵏ", "0123456789-+nxk", strict=True))
_RAISED = re.compile(r"([⁻⁺]?)([⁰¹²³⁴⁵⁶⁷⁸⁹]*)([ⁿˣᵏ]?)")


@dataclass
class _Level:
    """An open bracket or environment."""

    kind: str
    closing: str
    position: int
    opened_after: int
    # How many of the arguments of a `\frac` or `\binom` at this level are still to come.
    arguments_owed: int = 0


def is_reserved(name: Name) -> bool:
    """Whether a name, unless quoted, may be read as something other than a symbol."""
    word = name.stem
    is_function = (word in FUNCTIONS or word in FORMS) and word not in LETTER_COMMANDS
    return is_function or word in _TOKENS or str(name) in ("e", "pi")


def tokens(text: str, known: KnownSymbols) -> list[Token]:
    """The tokens of `text`. A token's `value` is its meaning, and a name's is a `Name`."""
    return _Lexer(text, known).run()


class _Lexer:
    def __init__(self, text: str, known: KnownSymbols) -> None:
        self._text, self._known, self._at = text, known, 0
        self._is_latex = bool(re.search(r"[\\{$]", re.sub(r"`[^`]*`", "", text)))
        self._names = NameReader(text, self._is_latex, known)
        self._tokens: list[Token] = []
        self._levels = [_Level("DISPLAY", "", 0, 0)]
        self._after_new_line = self._has_clause = False

    def run(self) -> list[Token]:
        readers = (self._layout, self._pfq, self._number, self._environment, self._bar, self._word, self._name)
        while self._at < len(self._text):
            if self._at in self._names.taken:
                self._at = self._names.taken[self._at]
            elif not any(read() for read in readers):
                self._symbol()
        if len(self._levels) > 1:
            raise Fault(f"this is never closed by {self._levels[-1].closing}", self._levels[-1].position)
        self._drop_last("_COMMA", "SEMICOLON", "STOP")
        return self._tokens

    @property
    def _last(self) -> str:
        return self._tokens[-1].type if self._tokens else ""

    def _drop_last(self, *kinds: str) -> None:
        if self._last in kinds:
            self._tokens.pop()

    def _emit(self, kind: str, value: Any, end: int) -> bool:
        level = self._levels[-1]
        if kind in _STARTS_OPERAND and self._last in _ENDS_OPERAND and self._after_new_line:
            raise Fault("a new line or a new pair of $ signs must continue with an operator, such as \\times", self._at)
        if kind in _FOLLOWS_PUNCTUATION:
            self._drop_last("_COMMA", "STOP")
        elif self._last == "_COMMA" and level.kind == "DISPLAY" and not self._has_clause:
            self._tokens[-1] = self._tokens[-1].update("IF", "provided")
            self._has_clause = True
        self._has_clause |= kind in ("IF", "_WHERE") and level.kind == "DISPLAY"
        level.arguments_owed = 2 if kind in ("FRACTION", "BINOMIAL") else max(0, level.arguments_owed - 1)
        self._tokens.append(Token(kind, value, self._at, end_pos=end))
        self._at, self._after_new_line = end, False
        return True

    def _open(self, kind: str, value: str, closing: str, end: int) -> bool:
        level = _Level(kind, closing, self._at, len(self._tokens))
        check_limit(len(self._levels), MAX_NESTING, "the nesting of brackets", self._at)
        if kind == "OPEN" and self._last == "FUNCTION" and isinstance(self._tokens[-1].value, tuple):
            level.kind = "PFQ"
        if kind in ("DISPLAY", "STACK"):
            self._at = end
        else:
            self._emit(kind, value, end)
        self._levels.append(level)
        return True

    def _close(self, closing: str, end: int) -> bool:
        level = self._levels[-1]
        if closing != level.closing:
            wanted = f"{level.closing} is needed first" if level.closing else "nothing is open"
            raise Fault(f"{closing} cannot close here, since {wanted}", self._at)
        self._levels.pop()
        if level.kind in ("DISPLAY", "STACK"):
            self._at, self._after_new_line = end, level.kind == "DISPLAY"
            return True
        if level.kind in ("MATRIX", "CASES"):
            self._drop_last("_ROW", "_COMMA", "STOP")
        self._after_new_line = False
        owed = self._levels[-1].arguments_owed
        self._emit("_CLOSE", closing, end)
        self._levels[-1].arguments_owed = owed
        return True

    def _layout(self) -> bool:
        kind = self._levels[-1].kind
        if found := _LAYOUT.match(self._text, self._at):
            self._at = found.end()
        elif found := _NEW_LINE.match(self._text, self._at):
            if kind in ("MATRIX", "CASES", "STACK"):
                return self._emit("SEMICOLON" if kind == "STACK" else "_ROW", ";", found.end())
            self._at, self._after_new_line = found.end(), True
        elif self._text[self._at] == "&":
            if kind in ("MATRIX", "CASES") or not self._is_latex:
                return self._emit("_CELL" if self._is_latex else "_AND", "&", self._at + 1)
            self._at += 1
            return True
        return bool(found)

    def _pfq(self) -> bool:
        found = _PFQ.match(self._text, self._at)
        if not found:
            return False
        orders = tuple("₀₁₂₃₄₅₆₇₈₉".find(part) if part > "a" else int(part) for part in found.groups() if part)
        return self._emit("FUNCTION", orders, found.end())

    def _number(self) -> bool:
        found = _NUMBER.match(self._text, self._at)
        if not found:
            return False
        if found[0][0] == "." and self._last in _ENDS_OPERAND:
            raise Fault("a full stop is not a multiplication sign; write * or \\cdot", self._at)
        if self._levels[-1].arguments_owed and found[0][0] != ".":
            return self._emit("NUMBER", found[0][0], self._at + 1)
        digits = re.sub(r"[^0-9.]", "", found[1])
        percent = None if found[2] else _PERCENT[self._is_latex].match(self._text, found.end())
        return self._emit("NUMBER", digits + ("e-2" if percent else found[2] or ""), (percent or found).end())

    def _environment(self) -> bool:
        found = _ENVIRONMENT.match(self._text, self._at)
        if not found:
            return False
        closing = rf"\end{{{found[2]}}}"
        if found[1] == "end":
            return self._close(closing, found.end())
        if found[2] not in _ENVIRONMENTS:
            raise Fault(f"the environment {found[2]} is not one that can be read", self._at)
        kind = _ENVIRONMENTS[found[2]]
        return self._open(
            "STACK" if (kind, self._levels[-1].kind) == ("MATRIX", "PFQ") else kind, found[2], closing, found.end()
        )

    def _bar(self) -> bool:
        found = _BAR.match(self._text, self._at)
        if not found:
            return False
        size, level = found[1] or "", self._levels[-1]
        if level.kind == "PFQ" and self._last in _ENDS_OPERAND and size != r"\left":
            return self._emit("SEMICOLON", ";", found.end())
        opens = size == r"\left" or size.endswith("l")
        if size == r"\right" or (not opens and level.closing == "|" and self._last in _ENDS_OPERAND):
            return self._close("|", found.end())
        return self._open("FENCE", "Abs", "|", found.end())

    def _word(self) -> bool:
        """A function or a keyword: spelt as a command, set in roman type, or bare."""
        text, start = self._text, self._at
        if roman := _TEXT.match(text, start):
            word, end = (roman[1] or roman[2] or "").replace("\\", ""), roman.end()
            if not word:
                self._at = end
                return True
            if word in ("e", "i"):
                return not text.startswith("_", end) and self._emit("CONSTANT", word, end)
            if word in _OPERATOR_NAMES and "operatorname" in roman[0]:
                return self._emit("FUNCTION", _OPERATOR_NAMES[word], end)
        elif text[start] in "ΓΦ":
            word, end = "Gamma" if text[start] == "Γ" else "Phi", start + 1
        elif bare := _FUNCTION_WORD.match(text, start + (text[start] == "\\")):
            word, end = bare[0], bare.end()
            if text[start] == "\\":
                word = re.split(r"[0-9]", word)[0]
                end = start + 1 + len(word)
        else:
            return False
        is_command, is_call = text[start] == "\\" and not roman, _CALL.match(text, end)
        is_symbol = bool(self._known.matches(Name(word)))
        if word in LETTER_COMMANDS and not (roman and word in FUNCTIONS and "operatorname" in roman[0]):
            return bool(is_call) and self._greek_function(word, is_command, is_symbol, end)
        if word in _TOKENS and not is_command and not is_symbol and not text.startswith("_", end):
            return self._emit(*_TOKENS[word], end)
        if (word not in FUNCTIONS and word not in FORMS) or (is_command and word in ("sqrt", "binom", "choose")):
            return False
        is_name = is_symbol or (text.startswith("_", end) and word != "log" and not roman)
        return bool(is_command or is_call or not is_name) and self._emit("FUNCTION", word, end)

    def _greek_function(self, word: str, is_command: bool, is_symbol: bool, end: int) -> bool:
        if word == "gamma" and not is_command:
            if is_symbol:
                raise Fault(
                    "gamma is a symbol here; write gamma*(...) for a product or Gamma(...) for the function", self._at
                )
            return self._emit("FUNCTION", "Gamma", end)
        is_zeta = word == "zeta" and bool(_WHOLE_ARGUMENT.match(self._text, end) or not (is_command or is_symbol))
        is_function = word == "Gamma" or is_zeta or (word == "Phi" and not is_symbol)
        return is_function and self._emit("FUNCTION", word, end)

    def _name(self) -> bool:
        start, owed = self._at, self._levels[-1].arguments_owed
        if self._text[start] == "{" and (owed or self._last in ("_POWER", "_SUBSCRIPT", "ROOT", "FUNCTION")):
            return False
        word = self._is_latex and self._last == "_POWER" and _LETTER_AND_DIGITS.match(self._text, start)
        found = self._names.read(start, alone=bool(owed or (word and not self._known.matches(name_of(word[0])))))
        if not found:
            return False
        name, end = found
        is_word = len(name.stem) > 1 and name.stem not in LETTER_COMMANDS and WORD.fullmatch(self._text, start, end)
        is_call = self._text.startswith(("(", "["), end) and not name.subscripts
        is_operator = self._text.startswith(r"\operatorname", start)
        if (is_operator or (is_word and is_call)) and not self._known.matches(name):
            raise Fault(f"{name.stem[:40]} is not a known function (for a product, write * after it)", start)
        return self._emit("NAME", name, end)

    def _symbol(self) -> None:
        symbol = _SYMBOL.match(self._text, self._at)[0]  # type: ignore[index]
        end, level = self._at + len(symbol), self._levels[-1]
        if symbol in _DISPLAYS and symbol != level.closing:
            self._open("DISPLAY", symbol, _DISPLAYS[symbol], end)
        elif symbol in _CLOSERS:
            self._close(symbol, end)
        elif symbol == "[" and self._last == "ROOT":
            self._open("_INDEX", symbol, "]", end)
        elif symbol in _BRACKETS:
            self._open(*_BRACKETS[symbol], end)
        elif symbol in _SUPERSCRIPTS:
            self._raised()
        elif self._text.startswith(" != ", self._at - 1):
            self._emit("RELATION", "!=", end + 1)
        elif symbol in _TOKENS:
            if symbol in ",;" and level.kind == "OPEN" and level.opened_after:
                self._recognise_call(level.opened_after - 1)
            self._emit(*_TOKENS[symbol], end)
        elif symbol in (r"\ldots", r"\cdots", r"\dots", "…"):
            raise Fault("dots cannot be filled in; write the terms out or use \\sum", self._at)
        else:
            raise Fault(f"{symbol[:40] if symbol[1:] else repr(symbol)} is not part of the formula language", self._at)

    def _recognise_call(self, place: int) -> None:
        token = self._tokens[place]
        if token.type == "NAME" and str(token.value) in _OF_TWO_ARGUMENTS:
            self._tokens[place] = token.update("FUNCTION", _OF_TWO_ARGUMENTS[str(token.value)])

    def _raised(self) -> None:
        found = _RAISED.match(self._text, self._at)
        assert found
        sign, digits, letter = ("".join(_SUPERSCRIPTS[small] for small in part) for part in found.groups())
        parts = [("SIGN", sign), ("NUMBER", digits), ("NAME", letter and Name(letter))]
        for kind, value in [("_POWER", "^"), ("OPEN", "{"), *(part for part in parts if part[1])]:
            self._emit(kind, value, self._at)
        self._emit("_CLOSE", "}", found.end())
