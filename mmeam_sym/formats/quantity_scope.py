"""What the names in a quantity, or in a formula for it, stand for: risks, the total, the model, or symbols."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.errors import DomainError, ParseError
from mmeam_sym.formats.parsing import parse, parse_condition, parse_formula
from mmeam_sym.formats.quantity_syntax import split, unquoted
from mmeam_sym.formats.toml_text import known_name, located
from mmeam_sym.law import Law
from mmeam_sym.multivariate.model import TOTAL_NAME, Model
from mmeam_sym.numerics.evaluation import substituted

# A risk's own name comes before these.
WHOLE_MODEL_NAMES = ("M", "X")
_WITHOUT_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789", "_{}")


class Scope:
    """A law with values put in for some of its symbols, and the symbols that are known so far."""

    def __init__(self, law: Law, values: Mapping[str, str]) -> None:
        self.symbols = set(law.free_symbols)
        self.values = {self._symbol(name): self._value(name, text) for name, text in values.items()}
        if len(self.values) < len(values):
            raise ParseError("one symbol is given two values.")
        in_values = {symbol for value in self.values.values() for symbol in value.free_symbols}
        if circular := sorted(map(str, in_values & self.values.keys())):
            raise DomainError(f"{circular[0]} is given a value, so it cannot stand in one.")
        self.symbols |= in_values
        self.law: Any = law
        if self.values:
            substituted(sp.Tuple(*self.values), self.values)  # Refuses a value that breaks a symbol's assumptions.
            self.law = law.subs(self.values)
        self.risks: tuple[str, ...] = law.names if isinstance(law, Model) else (getattr(law, "name", "X"),)

    def argument(self, text: str, parts: Mapping[sp.Symbol, sp.Expr]) -> Any:
        """An argument of the quantity, whose new symbols join the scope. `parts` are the quantities inside it."""
        parsed = parse(text, self.symbols, strict=False)
        for symbol in sorted(parsed.free_symbols - parts.keys() - self.symbols, key=str):
            if self.names_a_risk(symbol.name) or symbol.name == TOTAL_NAME:
                raise ParseError(f"{symbol} is a risk, where a number or a symbol is needed.")
            self.symbols.add(symbol)
        return substituted(parsed, self.values).xreplace(parts)

    def formula(self, text: str, parts: Mapping[sp.Symbol, sp.Expr]) -> Any:
        """A formula for the quantity, which may use only the symbols in scope and the quantities `parts`."""
        return substituted(parse_formula(text, {*self.symbols, *parts}), self.values).xreplace(parts)

    def condition(self, text: str) -> Boolean:
        """A relation between the symbols in scope."""
        return substituted(parse_condition(text, self.symbols), self.values)

    def require_values_used(self) -> None:
        """Refuse a value for a symbol that neither the law nor the quantity has."""
        for symbol in self.values.keys() - self.symbols:
            known = ", ".join(sorted(map(str, self.symbols))) or "none"
            raise ParseError(f"a value is given for {symbol}, which is no symbol here; the symbols are: {known}.")

    def _symbol(self, name: str) -> sp.Basic:
        symbol = parse(name, self.symbols, strict=False)
        if not isinstance(symbol, sp.Symbol | sp.MatrixSymbol):
            raise ParseError(f"a value is given for {name}, which is not the name of a symbol.")
        return symbol

    def _value(self, name: str, text: str) -> sp.Basic:
        with located(f"the value of {name}"):
            return parse(text, self.symbols, strict=False)

    def names_a_risk(self, text: str) -> bool:
        """Whether `text` is the name of one of the risks."""
        return _spelled(text, self.risks) is not None

    def names_the_total(self, text: str) -> bool:
        """Whether `text` stands for the sum of all risks, which for one risk is that risk."""
        if not isinstance(self.law, Model):
            return self.names_a_law(text)
        return text.replace(" ", "") == "total()" or (text == TOTAL_NAME and not self.names_a_risk(text))

    def names_a_law(self, text: str) -> bool:
        """Whether `text` is the name of a risk, of the total or of the model."""
        return self.names_a_risk(text) or text in (TOTAL_NAME, *WHOLE_MODEL_NAMES)

    def named_law(self, text: str, whole: Any) -> Any:
        """The law of that name, where `whole` is the file's law under any conditions."""
        if not isinstance(whole, Model):
            if not self.names_a_law(text):
                known_name(unquoted(text), self.risks, "risk")
            return whole
        if self.names_the_total(text):
            self._require_no_risk_fixed(whole)
            return whole.total()
        if text in WHOLE_MODEL_NAMES and not self.names_a_risk(text):
            return whole
        return whole.marginal(self.risk(text, whole))

    def risk(self, text: str, model: Model) -> int:
        """The position in `model` of the risk that `text` names."""
        if self.names_a_risk(text) and _spelled(text, model.names) is None:
            raise DomainError(f"{text} is not a risk here, since it is fixed by a condition or left out.")
        return self.position(text, model.names)

    def summands(self, text: str, model: Model) -> Sequence[int]:
        """The positions of the risks whose sum `text` is."""
        if self.names_the_total(text):
            self._require_no_risk_fixed(model)
            return range(model.dimension)
        return [self.risk(part, model) for part in ([text] if self.names_a_risk(text) else split(text, r"\+"))]

    @staticmethod
    def position(text: str, names: Sequence[str]) -> int:
        """Where `text` stands among `names`."""
        return list(names).index(_spelled(text, names) or known_name(unquoted(text), names, "risk"))

    def _require_no_risk_fixed(self, model: Model) -> None:
        if model.dimension < len(self.risks):
            rest = " + ".join(model.names[:3]) + (" + ..." if model.dimension > 3 else "")
            raise DomainError(f"with a risk fixed at a value, write the sum of the others, {rest}, in place of S.")


def _spelled(text: str, names: Sequence[str]) -> str | None:
    """The one of `names` that `text` is, quoted or not, or with its number as a subscript."""
    word = unquoted(text)
    return next((name for name in (word, word.translate(_WITHOUT_SUBSCRIPTS)) if name in names), None)
