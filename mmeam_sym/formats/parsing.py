"""Formulas from plain text or LaTeX. The text is read by a grammar, and never run."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import sympy as sp
from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer
from sympy.logic.boolalg import Boolean

from mmeam_sym.errors import ParseError
from mmeam_sym.formats.lexing import tokens
from mmeam_sym.formats.name_reading import BRACED
from mmeam_sym.formats.names import KnownSymbols
from mmeam_sym.formats.source_text import MAX_LENGTH, Fault, check_limit
from mmeam_sym.formats.structures import Builder
from mmeam_sym.inputs import brief

# The name of a quantity before an equals sign, such as `\tau`, `f_S(x)` or `\operatorname{Cov}[X_1, X_2]`.
_LABEL = re.compile(
    r"(?:\s|\$|\\[\[(]|\\begin\{[a-z]+\*?\}|\\label\{[^{}]*\}|\\displaystyle)*+"
    rf"((?!\\(?:[dt]?frac|sum|prod|sqrt|ln|log|exp)\b|(?:ln|log|exp|sqrt)\b)(?:\\[A-Za-z]+\s*(?:{BRACED}|\\?[A-Za-z]+)?|[^\W\d_][^\W_]*+)"
    rf"(?:_(?:{BRACED}|\\?[^\W_]++))*+"
    r"(?:\s*(?:\\left|\\!)*(?:\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]))?)\s*&?\s*:?=(?!=)"
)


def parse(text: str, symbols: Iterable[sp.Basic] | None = None, *, strict: bool = True) -> Any:
    r"""The SymPy expression, matrix or condition that `text` states, in plain text or LaTeX.

    `\beta_1`, `beta_1` and `β₁` are all the symbol `beta1`, and decimals are exact. With `symbols`, names are
    matched to those symbols; any other name is an error, or with `strict=False` a new symbol. Text that cannot
    be read in full raises a `ParseError` that shows the position.

    >>> parse(r"\frac{\beta_1 e^{-\beta_1 x}}{1 + 0.5a}")
    beta1*exp(-beta1*x)/(a/2 + 1)
    >>> parse(r"\sum_{i=1}^{3} \lambda_i^2")
    lambda1**2 + lambda2**2 + lambda3**2
    """
    if not isinstance(text, str):
        raise ParseError(f"a formula must be text, not {brief(text)}.")
    return _parsed(text, text, KnownSymbols(symbols or ()), strict and symbols is not None)


def parse_formula(text: str, symbols: Iterable[sp.Basic] | None = None, *, strict: bool = True) -> Any:
    r"""An expression or a matrix, which may follow the name of the quantity and an equals sign.

    >>> parse_formula(r"\tau(X_1, X_2) = \frac{2a}{9}.")
    2*a/9
    """
    if not isinstance(text, str):
        raise ParseError(f"a formula must be text, not {brief(text)}.")
    known = KnownSymbols(symbols or ())
    label = _LABEL.match(text[:1000])
    read = text
    if label and not _is_formula_in(label[1], known):
        read = text[: label.start(1)] + " " * (label.end() - label.start(1)) + text[label.end() :]
    result = _parsed(text, read, known, strict and symbols is not None)
    if isinstance(result, Boolean) and not result.is_Symbol:
        relation = re.search(r"[=<>≤≥]", read)
        raise Fault("a formula is needed, not a relation; give one side only", relation and relation.start()).within(
            text
        )
    return result


def parse_condition(text: str, symbols: Iterable[sp.Basic] | None = None, *, strict: bool = True) -> Boolean:
    r"""A relation, a chain of them, or several joined by `and` or `or`.

    >>> parse_condition(r"0 < a \le 1")
    (a <= 1) & (0 < a)
    """
    result = parse(text, symbols, strict=strict)
    if not isinstance(result, Boolean) or result.is_Symbol:
        raise Fault("a condition such as a > 0 is needed", 0).within(text)
    return result


def _is_formula_in(text: str, known: KnownSymbols) -> bool:
    try:
        _parsed(text, text, known, True)
    except ParseError:
        return False
    return True


def _parsed(shown: str, text: str, known: KnownSymbols, is_strict: bool) -> Any:
    try:
        check_limit(len(text), MAX_LENGTH, "the number of characters", MAX_LENGTH)
        builder = Builder(text, known, is_strict, lambda part: _tree(part, known))
        return builder.build(_tree(text, known))
    except Fault as fault:
        raise fault.within(shown) from None
    except RecursionError:
        raise Fault("it is nested too deeply", 0).within(shown) from None


def _tree(text: str, known: KnownSymbols) -> Tree:
    found = tokens(text, known)
    try:
        return _grammar().parse(found)  # type: ignore[arg-type]
    except UnexpectedToken as error:
        token = error.token
        if token.type == "$END":
            raise Fault("it ends too early" if found else "it is empty", len(text.rstrip())) from None
        raise Fault(f"{text[token.start_pos : token.end_pos][:40]} cannot stand here", token.start_pos) from None


class _ReadyTokens(Lexer):
    def __init__(self, _: Any) -> None:
        pass

    def lex(self, found: list[Token]) -> Iterator[Token]:  # type: ignore[override]
        return iter(found)


@cache
def _grammar() -> Lark:
    grammar = files(__package__).joinpath("formula.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer=_ReadyTokens)
