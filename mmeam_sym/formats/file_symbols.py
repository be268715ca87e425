"""Numbers and formulas in model files, and the `[symbols]` table that says what their names stand for."""

import re
from decimal import Decimal
from itertools import count
from typing import Any

import sympy as sp
from flint import fmpq, fmpz

from mmeam_sym.errors import DomainError, LimitError, ParseError
from mmeam_sym.formats.parsing import parse
from mmeam_sym.formats.plain_text import plain
from mmeam_sym.formats.toml_text import Table, known_name, located, with_known_keys
from mmeam_sym.inputs import brief, exact
from mmeam_sym.limits import within_limit
from mmeam_sym.numerics.quantile import Quantile

MAX_NUMBER_DIGITS = 200_000
# Longer numbers are given a name, since the parser has limits of its own.
MAX_DIGITS_IN_FORMULA = 100
# A longer bare decimal could be read as the fraction that it rounds.
MAX_BARE_DIGITS = 6

ASSUMPTIONS = (
    *("positive", "nonnegative", "negative", "nonpositive", "nonzero", "real", "finite", "complex"),
    *("integer", "noninteger", "even", "odd", "prime", "rational", "irrational", "algebraic"),
    *("extended_real", "extended_positive", "extended_nonnegative"),
)
_RATIO = re.compile(r"\s*(-?\d+)(?:\s*/\s*(\d+))?\s*", re.ASCII)
_QUANTILE_KEYS = ("quantile", "survival", "variable", "support", "risk")


class SymbolReader:
    """Reads a file's values, giving each name the meaning declared in its `[symbols]` table."""

    def __init__(self, declarations: Any = None) -> None:
        self.meanings: dict[sp.Symbol, sp.Basic] = {}
        if not isinstance(declarations, dict | None):
            raise ParseError('symbols must be a table such as { beta = "positive" }.')
        for spelling, declaration in (declarations or {}).items():
            with located(f"symbol {spelling}"):
                symbol = parse(spelling)
                if not isinstance(symbol, sp.Symbol):
                    raise ParseError(f"in a formula this is {brief(symbol)}, not a name.")
                if symbol in self.meanings:
                    raise ParseError(f"{symbol} is declared twice.")
                self.meanings[symbol] = self._declared(symbol.name, declaration)

    def value(self, given: Any) -> Any:
        """A number or a formula, or nested lists of them."""
        if isinstance(given, list):
            return [self.value(part) for part in given]
        if isinstance(given, Decimal):
            # As a float it follows the rules for floats in Python, such as the rescaling of rounded weights.
            return float(given) if not given.is_finite() or Decimal(repr(float(given))) == given else given
        if isinstance(given, str):
            return self._formula(given)
        if type(given) is not int and not isinstance(given, sp.Expr):
            kind = {dict: "a table", bool: "true or false"}.get(type(given), "a date or a time")
            raise ParseError(f"a number or a formula in quotes is needed, not {kind}.")
        return given

    def _formula(self, text: str) -> sp.Basic:
        if found := _RATIO.fullmatch(text):
            within_limit(len(text), MAX_NUMBER_DIGITS, "the length of a number")
            top, bottom = fmpz(found[1]), fmpz(found[2] or 1)
            if not bottom:
                raise ParseError(f"{brief(text)} divides by zero.")
            ratio = fmpq(top, bottom)
            return sp.Rational.from_coprime_ints(int(ratio.p), int(ratio.q))
        try:
            return exact(text)
        except DomainError:
            formula = parse(text)
        try:
            return formula.xreplace(self.meanings)
        except (TypeError, sp.ShapeError, NotImplementedError):
            raise ParseError(f"{brief(text)} is not a valid expression in the declared matrices.") from None

    def _declared(self, name: str, declaration: Any) -> sp.Basic:
        if not isinstance(declaration, dict):
            declaration = {"assume": declaration}
        parts = with_known_keys(declaration, ("assume", "name", "shape", "value", *_QUANTILE_KEYS))
        if "value" in parts:
            return exact(self.value(with_known_keys(parts, ["value"])["value"]))
        if parts.keys() & _QUANTILE_KEYS:
            return self._quantile(with_known_keys(parts, _QUANTILE_KEYS, required=_QUANTILE_KEYS))
        name = parts.get("name", name)
        if not isinstance(name, str) or not name.strip():
            raise ParseError("name must be text in quotes.")
        if "shape" in parts:
            shape = self._pair(with_known_keys(parts, ("name", "shape"))["shape"], "shape")
            if any(size.is_integer is False or size.is_positive is False for size in shape):
                raise ParseError("the sizes in shape must be positive whole numbers or symbols.")
            return sp.MatrixSymbol(name, *shape)
        return _assumed(name, parts.get("assume", []))

    def _quantile(self, parts: Table) -> sp.Expr:
        variable = self.value(parts["variable"])
        if not isinstance(variable, sp.Symbol):
            raise ParseError("variable must be a name in quotes.")
        survival, level = (exact(self.value(parts[key]), key) for key in ("survival", "quantile"))
        lower, upper = self._pair(parts["support"], "support")
        return Quantile(variable, survival, level, lower, upper, parts["risk"])

    def _pair(self, given: Any, what: str) -> list[sp.Expr]:
        if not isinstance(given, list) or len(given) != 2:
            raise ParseError(f"{what} must be a list of two values.")
        return [exact(self.value(part), f"each entry of {what}") for part in given]


class SymbolWriter:
    """Writes values so that they read back exactly, and collects the `[symbols]` table that this needs."""

    def __init__(self) -> None:
        self.declarations: Table = {}
        self._spelled: dict[sp.Basic, sp.Symbol] = {}

    def value(self, value: Any) -> int | Decimal | str:
        """A bare number where TOML holds it exactly, and otherwise text."""
        expr = sp.sympify(value, strict=True)
        if not expr.is_Rational:
            return self.text(expr)
        if expr.q == 1 and abs(expr.p) < 2**53:
            return expr.p
        if 1 < expr.q <= 10**9 and 10**9 % expr.q == 0 and abs(expr.p) < 10**9:
            decimal = Decimal(brief(expr))
            return decimal if len(decimal.as_tuple().digits) <= MAX_BARE_DIGITS else format(decimal, "f")
        return self.text(expr)

    def text(self, expr: sp.Basic) -> str:
        """A value as text that the parser is seen to read back."""
        if expr.is_Rational:
            text = plain(expr)
            within_limit(len(text), MAX_NUMBER_DIGITS, "the length of a number")
            return text
        if expr in (sp.oo, -sp.oo):
            return str(expr)
        free = expr.free_symbols
        named = [part for part in _named_parts(expr) if part.free_symbols <= free]
        spelled = expr.xreplace({part: self._spelling(part) for part in named})
        text = plain(spelled)
        try:
            read = parse(text)
        except (ParseError, LimitError):
            read = None
        if read is None or (read != spelled and sp.expand(read - spelled) != 0):
            raise DomainError(f"a model file cannot hold {brief(expr)}, since it is no formula that parse() reads.")
        return text

    def _spelling(self, part: sp.Basic) -> sp.Symbol:
        if part not in self._spelled:
            declaration = self._declaration(part)
            symbol = self._spelled[part] = self._free_name(getattr(part, "name", ""))
            if "name" in declaration and declaration["name"] == symbol.name:
                del declaration["name"]
            if declaration:
                is_short = list(declaration) == ["assume"]
                self.declarations[symbol.name] = declaration["assume"] if is_short else declaration
        return self._spelled[part]

    def _declaration(self, part: sp.Basic) -> Table:
        if isinstance(part, sp.Rational):
            return {"value": self.text(part)}
        if isinstance(part, sp.MatrixSymbol):
            return {"name": part.name, "shape": [self.value(size) for size in part.shape]}
        if isinstance(part, Quantile):
            variable = sp.Symbol("t")
            while variable.name in map(str, part.free_symbols):
                variable = sp.Symbol(f"t{len(variable.name)}{variable.name[1:]}")
            return {
                "quantile": self.value(part.level),
                "survival": self.text(part.survival.xreplace({part.variable: variable})),
                "variable": self.text(variable),
                "support": [self.value(part.lower), self.value(part.upper)],
                "risk": part.risk_name,
            }
        if isinstance(part, sp.Dummy):
            raise DomainError(
                f"a model file cannot hold the Dummy {part.name}, which equals only itself; use a Symbol."
            )
        stated = part._assumptions_orig.items()
        facts = [
            fact if holds else f"not {fact}" for fact, holds in stated if fact in ASSUMPTIONS and holds is not None
        ]
        if _assumed(part.name, facts).assumptions0 != part.assumptions0:
            raise DomainError(f"a model file cannot hold the assumptions of the symbol {part.name}.")
        return {"name": part.name} | ({"assume": facts[0] if len(facts) == 1 else facts} if facts else {})

    def _free_name(self, wanted: str) -> sp.Symbol:
        taken = set(self._spelled.values())
        try:
            symbol = parse(wanted)
            if isinstance(symbol, sp.Symbol) and symbol not in taken and parse(symbol.name) == symbol:
                return symbol
        except (ParseError, LimitError):
            pass
        return next(symbol for number in count(1) if (symbol := sp.Symbol(f"c{number}")) not in taken)


def _named_parts(expr: sp.Basic) -> list[sp.Basic]:
    """The parts of a formula that a file refers to by name, in a fixed order."""
    is_long = expr.is_Rational and max(abs(expr.p), expr.q) > 10**MAX_DIGITS_IN_FORMULA
    if is_long or isinstance(expr, sp.Symbol | sp.MatrixSymbol | Quantile):
        return [expr]
    return [part for argument in expr.args for part in _named_parts(argument)]


def _assumed(name: str, words: Any) -> sp.Symbol:
    facts = {}
    for word in words if isinstance(words, list) else [words]:
        is_denied = isinstance(word, str) and word.casefold().startswith("not ")
        facts[known_name(word[4:] if is_denied else word, ASSUMPTIONS, "assumption")] = not is_denied
    try:
        return sp.Symbol(name, **facts)
    except ValueError:
        raise ParseError("the assumptions contradict each other.") from None
