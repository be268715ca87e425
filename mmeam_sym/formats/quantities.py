"""Quantities such as `tvar(S, 0.99)`: text that names a measure or a method, worked out on a law.

The text is never run as Python. A call reaches only the functions listed here, and `parse` reads the rest.
"""

import inspect
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.conditional import combine, ratio
from mmeam_sym.errors import DomainError, ParseError
from mmeam_sym.formats import quantity_syntax as syntax
from mmeam_sym.formats.parsing import parse
from mmeam_sym.formats.quantity_notation import with_plain_calls, with_plain_measures
from mmeam_sym.formats.quantity_ranges import natural_range
from mmeam_sym.formats.quantity_scope import Scope
from mmeam_sym.formats.toml_text import known_name
from mmeam_sym.inputs import brief
from mmeam_sym.law import Law
from mmeam_sym.multivariate.model import Model
from mmeam_sym.numerics.signs import only_if, split_condition
from mmeam_sym.univariate.risk import Risk

MEASURES = (
    *("value_at_risk", "tvar", "tail_variance", "stop_loss", "mean_excess", "layer"),
    *("esscher_premium", "weighted_premium", "tail_variance_premium", "tail_sd_premium", "ruin_probability"),
    *("pearson", "kendall_tau", "spearman_rho", "regression", "economic_cte", "sarmanov_range"),
    *("mtce", "mtcov", "mcep", "wang_premium", "covar", "coes", "allocate", "largest_claims", "ecomor"),
)
METHODS = (
    *("pdf", "cdf", "sf", "hazard", "laplace", "quantile", "moment", "mean", "variance", "skewness", "kurtosis"),
    *("covariance", "expect", "expect_with_total", "order", "dimension", "triple", "erlang_weights"),
)
LAW_METHODS = (
    *("marginal", "given", "total", "minimum", "maximum", "order_statistic"),
    *("esscher", "residual", "equilibrium", "matrix_form"),
)
COUNTS = ("Geometric", "NegativeBinomial", "Binomial")
ALIASES = {"VaR": "value_at_risk", "Var": "variance", "E": "mean", "Cov": "covariance", "corr": "pearson"}
LAW_ALIASES = {"min": "minimum", "max": "maximum"}

_VALUES = {name: name for name in (*MEASURES, *METHODS)} | ALIASES
_LAWS = {name: name for name in (*LAW_METHODS, "compound")} | LAW_ALIASES
_OF_CHOSEN_RISKS = ("marginal", "total", "minimum", "maximum")
_RISK_PARAMETERS = ("i", "j", "target", "stressed")
_WORD_PARAMETERS = ("rule", "stress")
_TRIPLE = ("alpha", "T", "t")


class Derived(NamedTuple):
    """A quantity worked out.

    Attributes:
        value: An expression or a matrix; for `triple`, a dictionary of three matrices.
        conditions: What the symbols must satisfy: the laws' conditions and the natural ranges of the arguments.
        scope: The symbols of the model and of the quantity, by the names that a formula gives them.
        rows: What the rows of a matrix stand for, where they have names.
    """

    value: Any
    conditions: tuple[Boolean, ...]
    scope: Scope
    rows: tuple[str, ...]


def derive(law: Law, quantity: str, at: Mapping[str, str] | None = None) -> Derived:
    """Work out `quantity` on `law`. The values `at` go into the law and the arguments before anything is derived.

    >>> import mmeam_sym as mm
    >>> derive(mm.Independent([mm.Exponential(1), mm.Exponential(1)]), "sf(S, x)")[:2]
    ((x + 1)*exp(-x), (x > 0,))
    """
    text = with_plain_measures(quantity).strip()
    syntax.check_brackets(text)
    text = with_plain_calls(text)
    reader = _Reader(Scope(law, at or {}))
    if reader.is_law(text):
        raise ParseError(f"{text} is a law; ask for something of it, such as mean({text}) or pdf({text}, x).")
    if text.isidentifier() and (name := _resolved(text, _VALUES)):
        raise ParseError(f"a quantity takes its arguments in brackets: {name}(...).")
    value = text and reader.formula(text)
    if not reader.has_derived:
        raise ParseError(f"{brief(text)} is no quantity; one reads like kendall_tau(X1, X2) or tvar(S, 0.99).")
    reader.scope.require_values_used()
    if reader.provisos:
        value = _provided(sp.And(*reader.provisos), value)
    conditions = dict.fromkeys([*reader.scope.law.conditions, *reader.conditions])
    return Derived(value, tuple(conditions), reader.scope, reader.rows if isinstance(value, sp.MatrixBase) else ())


def read_formula(text: str, scope: Scope) -> tuple[Any, list[Boolean]]:
    """A formula for a quantity, in which other quantities may stand; and what those assume."""
    plain = with_plain_measures(text)
    if not (syntax.called_names(plain) - set(map(str, scope.symbols))) & {*_VALUES, "TVaR", "P"}:
        return scope.formula(text, {}), []
    syntax.check_brackets(plain)
    reader = _Reader(scope)
    return scope.formula(*reader.with_stand_ins(with_plain_calls(plain))), [*reader.conditions, *reader.provisos]


class _Reader:
    """Reads one quantity, and gathers what its parts assume."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.conditions: list[Boolean] = []
        self.provisos: list[Boolean] = []  # Under which the quantities used inside others are finite.
        self.rows: tuple[str, ...] = ()
        self.has_derived = False

    def formula(self, text: str) -> Any:
        """A formula in which quantities may stand."""
        whole = syntax.whole_call(text)
        if whole and _resolved(whole.name, _VALUES):
            return self._quantity(whole)
        rest, parts = self.with_stand_ins(text)
        for call in syntax.calls(rest):
            if self.is_law(rest[call.start : call.end]):
                raise ParseError(f"{rest[call.start : call.end]} is a law, where a number is needed.")
            if self._is_misspelt(call):
                meant = known_name(call.name, [*MEASURES, *METHODS, *LAW_METHODS, "compound"], "quantity")
                raise ParseError(f"there is no quantity {call.name!r}; did you mean {meant!r}?")
        value = self.scope.argument(rest, parts)
        return combine(lambda whole: whole, value) if parts else value

    def with_stand_ins(self, text: str) -> tuple[str, dict[sp.Symbol, sp.Expr]]:
        """`text` with a symbol for each quantity in it, and their values. A left side is not worked out."""
        parts: dict[sp.Symbol, sp.Expr] = {}
        pieces, position = [], 0
        for call in syntax.calls(text):
            if call.start >= position and _resolved(call.name, _VALUES):
                if text[call.end :].lstrip(" &").startswith("="):
                    pieces, position = [text[: call.start], "Q"], call.end
                    continue
                stand_in = f"Q_{{{10**6 + len(parts)}}}"
                parts[parse(stand_in)] = self._number(self._quantity(call), text[call.start : call.end])
                pieces += [text[position : call.start], f"({stand_in})"]
                position = call.end
        return "".join([*pieces, text[position:]]), parts

    def is_law(self, text: str) -> bool:
        """Whether `text` has the form of a law."""
        call = syntax.whole_call(text)
        if call and _resolved(call.name, _LAWS):
            return call.name not in LAW_ALIASES or all(map(self.scope.names_a_law, syntax.split(call.inside)))
        if (inside := syntax.enclosed(text, "(")) is not None:
            return self.is_law(next(iter(syntax.split(inside, r"\|")), ""))
        return self.scope.names_a_law(text) or any(map(self.scope.names_a_risk, _members(text)))

    def law(self, text: str, whole: Law) -> Any:
        """The law that `text` names, where `whole` is the file's under any conditions."""
        call = syntax.whole_call(text)
        if call and (name := _resolved(call.name, _LAWS)):
            law = self._applied(name, call.inside, whole)
        elif (inside := syntax.enclosed(text, "(")) is not None:
            given = syntax.arguments(inside, self.scope.names_a_law)
            if len(given.positional) != 1 or given.named:
                raise ParseError(f"{text} is no law; several risks go in square brackets.")
            law = self.law(given.positional[0], self._conditioned(whole, given.conditions))
        elif isinstance(whole, Model) and not self.scope.names_a_law(text) and (members := _members(text)):
            law = whole.marginal([self.scope.risk(member, whole) for member in members])
            law = law if text.startswith("[") else law.total()
        else:
            law = self.scope.named_law(text, whole)
        self.conditions += law.conditions
        return law

    def _is_misspelt(self, call: syntax.Call) -> bool:
        """Whether an unknown call was meant as a quantity, rather than as a function or a product in a formula."""
        is_near = len(call.name) > 4 and get_close_matches(call.name.casefold(), [*_VALUES, *_LAWS], cutoff=0.75)
        takes_a_law = any(map(self.scope.names_a_risk, syntax.split(call.inside))) or call.inside.startswith("S,")
        return call.name not in map(str, self.scope.symbols) and bool(
            is_near or takes_a_law or call.inside in ("", "S")
        )

    def _quantity(self, call: syntax.Call) -> Any:
        name = _resolved(call.name, _VALUES)
        value = self._applied(name, call.inside, self.scope.law)
        self.has_derived = True
        if name == "triple":
            parts = dict(zip(_TRIPLE, value, strict=True))
            self.rows = ()
            return parts if call.entry is None else parts[known_name(call.entry.strip(), _TRIPLE, "part of a triple")]
        value = sp.Matrix(value) if isinstance(value, list | tuple) else sp.S(value) if type(value) is int else value
        return value if call.entry is None else self._entry(value, syntax.split(call.entry), name)

    def _entry(self, value: Any, places: list[str], name: str) -> sp.Expr:
        if not isinstance(value, sp.MatrixBase) or not self.rows:
            raise ParseError(f"{name} has no entries to choose from here.")
        if len(places) != (1 if value.cols == 1 else 2):
            raise ParseError(f"an entry of {name} is chosen by {'one name' if value.cols == 1 else 'two names'}.")
        row, *column = (self.scope.position(place, self.rows) for place in places)
        return value[row, column[0] if column else 0]

    def _number(self, value: Any, text: str) -> sp.Expr:
        if not isinstance(value, sp.Expr) or value.is_Matrix:
            raise ParseError(f"{text} has several entries; choose one, as in allocate(0.99)[X1].")
        formula, condition = split_condition(value)
        if formula in (sp.oo, -sp.oo):
            raise DomainError(f"{text} is infinite, so nothing can be computed from it.")
        self.provisos += [] if condition is sp.true else [condition]
        return formula

    def _applied(self, name: str, inside: str, whole: Law) -> Any:
        positional, named, conditions = syntax.arguments(inside, self.scope.names_a_law)
        tail = [condition for condition in conditions if self.scope.names_the_total(condition[0])]
        whole = self._conditioned(whole, [condition for condition in conditions if condition not in tail])
        if tail:
            return self._tail_moment(name, [*positional, *(value for _, value in named)], tail, whole)
        if name == "compound":
            return self._called(name, _public(name), positional, named, whole, whole)
        if name == "covariance" and len(positional) == 2 and isinstance(whole, Model):
            first, second = (self.scope.summands(text, whole) for text in positional)
            return combine(sp.Add, *(_covariance(whole, i, j) for i in first for j in second))
        subject = self._subject(name, positional, whole)
        if name == "marginal" and subject is not whole and not positional and not named:
            return subject
        if name in MEASURES:
            work: Any = partial(_public(name), subject)
        elif hasattr(type(subject), name):
            work = getattr(subject, name)
        else:
            raise DomainError(_lacks(subject, name))
        value = self._called(name, work if callable(work) else lambda: work, positional, named, subject, whole)
        self.rows = ("least", "greatest") if name == "sarmanov_range" else getattr(subject, "names", ())
        return value

    def _subject(self, name: str, positional: list[str], whole: Law) -> Any:
        """The law that a call is about, which is taken off its arguments; if they name none, the file's."""
        if name in _OF_CHOSEN_RISKS and len(positional) > 1 and all(map(self.scope.names_a_risk, positional)):
            positional[:] = [f"[{', '.join(positional)}]"]
        first = next(iter(inspect.signature(_public(name)).parameters.values())) if name in MEASURES else None
        needs_model = first.name == "M" if first else hasattr(Model, name) and not hasattr(Risk, name)
        if positional and self.is_law(positional[0]) and not (needs_model and self.scope.names_a_risk(positional[0])):
            if not (needs_model and self.scope.names_the_total(positional[0])):
                return self.law(positional.pop(0), whole)
        elif first and first.annotation is Risk and isinstance(whole, Model) and whole.dimension > 1:
            if positional and positional[0].isidentifier() and positional[0] != "p":
                self.scope.named_law(positional[0], whole)
            raise DomainError(_lacks(whole, name))
        return whole

    def _called(
        self, name: str, work: Callable[..., Any], positional: list[str], named: Any, subject: Any, whole: Law
    ) -> Any:
        parameters = inspect.signature(work).parameters
        if len(parameters) == 1 and len(positional) == getattr(subject, "dimension", 0) > 1:
            positional = [f"[{', '.join(positional)}]"]
        usage = f"{name}({', '.join([*(['X'] if isinstance(subject, Risk) else []), *parameters])})"
        if len(positional) > len(parameters):
            if subject is whole and name in METHODS and (positional[0].isidentifier() or not parameters):
                self.scope.named_law(positional[0], whole)  # Most likely a risk's name is misspelt.
            raise ParseError(f"{brief(positional[-1])} is one argument too many for {usage}.")
        texts = dict(zip(parameters, positional, strict=False))
        for word, text in named:
            key = known_name(word, parameters, f"argument of {name} called")
            if key in texts:
                raise ParseError(f"{key} is given twice to {usage}.")
            texts[key] = text
        for key, parameter in parameters.items():
            if key not in texts and parameter.default is parameter.empty:
                raise ParseError(f"{usage} needs a value for {key}.")
        arguments = {key: self._argument(key, text, subject, whole) for key, text in texts.items()}
        result = work(**arguments)
        self.conditions += natural_range(name, arguments, subject)
        return result

    def _argument(self, key: str, text: str, subject: Any, whole: Law) -> Any:
        if key in _RISK_PARAMETERS and isinstance(subject, Model):
            if key == "target" and (self.scope.names_the_total(text) or syntax.unquoted(text) == "total"):
                return "total"
            members = syntax.split(text[1:-1]) if syntax.enclosed(text, "[") else None
            return [self.scope.risk(part, subject) for part in members] if members else self.scope.risk(text, subject)
        if key in _WORD_PARAMETERS:
            return syntax.unquoted(text).casefold()
        if key in ("Y", "claims"):
            return self.law(text, whole)
        if key == "counts" and (call := syntax.whole_call(text)):
            family = known_name(call.name, COUNTS, "counting law")
            given = syntax.arguments(call.inside, self.scope.names_a_law)
            return self._called(family, _public(family), given.positional, given.named, None, whole)
        is_keyed = key == "counts" or (key in ("at", "above") and isinstance(subject, Model))
        if is_keyed and (inside := syntax.enclosed(text, "{")) is not None and ":" in inside:
            pairs = [syntax.split(pair, ":") for pair in syntax.split(inside)]
            if any(len(pair) != 2 for pair in pairs):
                raise ParseError(f"each entry of {brief(text)} must be written key: value.")
            key_of = self._scalar if key == "counts" else lambda part: self.scope.risk(part, subject)
            return {key_of(part): self._scalar(value) for part, value in pairs}
        if (inside := syntax.enclosed(text, "[")) is not None:
            return [self._scalar(part) for part in syntax.split(inside)]
        return self._scalar(text)

    def _scalar(self, text: str) -> Any:
        if text == "None":
            return None
        value = self.formula(syntax.unquoted(text))
        return self._number(value, text) if isinstance(value, sp.Piecewise | dict) else value

    def _conditioned(self, whole: Law, conditions: list[tuple[str, str, str]]) -> Law:
        if not conditions:
            return whole
        if not isinstance(whole, Model):
            raise DomainError("a law of one risk takes a condition only in its mean, variance or moment.")
        given: dict[str, dict[int, sp.Expr]] = {"at": {}, "above": {}}
        for risk, relation, text in conditions:
            j = self.scope.risk(risk, whole)
            if j in given["at"] or j in given["above"]:
                raise ParseError(f"{risk} has two conditions.")
            given["at" if relation == "=" else "above"][j] = self._scalar(text)
        law = whole.given(**given)
        self.conditions += [*law.conditions, *natural_range("given", given, whole)]
        return law

    def _tail_moment(self, name: str, texts: list[str], tail: list[tuple[str, str, str]], whole: Any) -> sp.Expr:
        """A moment given that the total is above a threshold, which is no law of the package."""
        (_, relation, threshold), *more = tail
        if (
            name not in ("mean", "variance", "moment")
            or len(texts) != 1 + (name == "moment")
            or relation != ">"
            or more
        ):
            raise DomainError("a condition on the total is written S > d, in the mean, variance or moment of one risk.")
        above, total = self._scalar(threshold), self.scope.named_law(tail[0][0], whole)
        self.conditions += natural_range("expect", {"above": above}, total)

        def moment(order: sp.Expr) -> sp.Expr:
            if self.scope.names_the_total(texts[0]) or not isinstance(whole, Model):
                top = self.scope.named_law(texts[0], whole).expect(order, above=above)
            else:
                top = whole.expect_with_total(self.scope.risk(texts[0], whole), order, 0, above)
            return ratio(top, total.sf(above), "the conditional moment")

        if name == "variance":
            return combine(lambda first, second: second - first**2, moment(sp.S.One), moment(sp.Integer(2)))
        return moment(self._scalar(texts[1]) if name == "moment" else sp.S.One)


def _resolved(word: str, names: dict[str, str]) -> str:
    """The function that `word` names, or nothing. Short aliases keep their case: VaR is not Var."""
    if word.casefold() == "var" and word not in ALIASES:
        raise ParseError(f"{word} could be either of two quantities; write value_at_risk or variance.")
    return names.get(word) or names.get(word.casefold(), "")


def _members(text: str) -> list[str]:
    """The risks of `[X1, X2]` or of `X1 + X2`."""
    inside = syntax.enclosed(text, "[")
    parts = syntax.split(text, r"\+") if inside is None else syntax.split(inside)
    return parts if inside is not None or len(parts) > 1 else []


def _public(name: str) -> Any:
    return getattr(import_module("mmeam_sym"), name)


def _covariance(model: Model, i: int, j: int) -> sp.Expr:
    return model.marginal(i).variance() if i == j else model._covariance(min(i, j), max(i, j))


def _lacks(law: Law, name: str) -> str:
    if isinstance(law, Model) and (name in MEASURES or hasattr(Risk, name)):
        return f"{name} takes one risk first: S, or a name such as {law.names[0]}."
    if isinstance(law, Risk) and hasattr(Model, name):
        return f"{name} needs a model of several risks."
    return f"{name} is defined only for matrix-exponential laws" + (" of one risk." if name != "matrix_form" else ".")


def _provided(condition: Boolean, value: Any) -> Any:
    if isinstance(value, sp.MatrixBase):
        return value.applyfunc(lambda part: _provided(condition, part))
    return only_if(condition, lambda: value, sp.nan) if isinstance(value, sp.Expr) else value
