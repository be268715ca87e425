"""A law as mathematics: the call that makes it, its density or survival function, and its conditions."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from mmeam_sym.algebra.matrix_values import MatrixValue
from mmeam_sym.formats.matrix_printer import FormulaPrinter
from mmeam_sym.formats.names import LETTER_COMMANDS, escaped, name_of, typeset_name
from mmeam_sym.law import Law, is_default
from mmeam_sym.multivariate.model import Model
from mmeam_sym.multivariate.pareto import MultivariatePareto
from mmeam_sym.univariate.lomax import Lomax
from mmeam_sym.univariate.risk import Risk

# Past these sizes a density is no longer something to read, and may be slow to expand.
_MAX_PARAMETERS = 40
_MAX_DIMENSION = 4
_MAX_DENSITY_PARTS = 400
_MAX_LISTED = 120
_MAX_NAMES = 8
_BY_RISK = ("alphas", "thetas", "at", "above", "i")


class LawDisplay:
    """What is shown of a law. `parts` are the expressions in it."""

    def __init__(self, law: Law) -> None:
        self._law = law
        self._function = _defining_function(law)
        self.parts = [self._function[2]] if self._function else []

    def statements(self, printer: FormulaPrinter) -> list[str]:
        """One unbroken line for each thing that is said."""
        law, lines = self._law, []
        subject = _subject(law)
        lines.append(rf"{subject} \sim {_argument(law, printer)}" if subject else _argument(law, printer))
        if self._function:
            letter, point, value = self._function
            lines.append(rf"{letter}\left({', '.join(map(printer.formula, point))}\right) = {printer.formula(value)}")
        if law.conditions:
            lines.append(r"\text{provided } " + r",\; ".join(map(printer.formula, law.conditions)))
        return lines


def _subject(law: Law) -> str:
    if isinstance(law, Risk):
        return typeset_name(law.name)
    if not isinstance(law, Model):
        return ""
    names = list(map(typeset_name, law.names))
    shown = names if len(names) <= _MAX_NAMES else [*names[:2], r"\ldots", names[-1]]
    return rf"\left({', '.join(shown)}\right)"


def _argument(value: Any, printer: FormulaPrinter) -> str:
    if isinstance(value, Law):
        return _call(value, printer)
    if isinstance(value, dict):
        entries = [
            rf"{_argument(key, printer)} \mapsto {_argument(entry, printer)}"
            for key, entry in list(value.items())[:_MAX_LISTED]
        ]
        return rf"\left\{{{_listed(entries, len(value))}\right\}}"
    if isinstance(value, tuple | list):
        if (
            value
            and all(isinstance(row, tuple | list) and len(row) == len(value[0]) for row in value)
            and all(isinstance(entry, sp.Expr | int) for row in value for entry in row)
        ):
            return printer.formula(sp.ImmutableMatrix(value))
        return rf"\left({_listed([_argument(entry, printer) for entry in value[:_MAX_LISTED]], len(value))}\right)"
    return printer.formula(value)


def _listed(entries: list[str], count: int) -> str:
    rest = rf", \ldots \text{{ ({count:,} in all)}}" if count > len(entries) else ""
    return ", ".join(entries) + rest


def _call(law: Law, printer: FormulaPrinter) -> str:
    build, arguments = law._origin or (type(law), {})
    entries = []
    for key, value in arguments.items():
        if is_default(key, value) or key in ("names", "check") or (key == "atom" and value == 0):
            continue
        owner = arguments.get("self", law)
        text = _argument(
            _with_names(value, owner.names) if key in _BY_RISK and isinstance(owner, Model) else value, printer
        )
        entries.append(text if key == "self" else f"{_keyword(key)} = {text}")
    call = build.__qualname__ if build.__name__.startswith("from_") else build.__name__
    name = r"\,".join(re.findall(r"[A-Za-z0-9]+", call))
    return rf"\operatorname{{{name}}}\left({', '.join(entries)}\right)"


def _with_names(value: Any, names: tuple[str, ...]) -> Any:
    """Indices of risks, alone or as the keys of a table, replaced by the risks' names."""
    if isinstance(value, dict):
        return {_with_names(key, names): entry for key, entry in value.items()}
    return tuple(_with_names(j, names) for j in value) if isinstance(value, tuple) else Str(names[value])


def _keyword(key: str) -> str:
    return typeset_name(key) if len(key) == 1 or key in LETTER_COMMANDS else rf"\text{{{escaped(key)}}}"


def _parameters(value: Any) -> Iterator[Any]:
    if isinstance(value, Law):
        yield from _parameters(value._origin.arguments if value._origin else ())
    elif isinstance(value, dict | tuple | list | sp.MatrixBase):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _parameters(entry)
    else:
        yield value


def _is_atom(mass: sp.Expr) -> bool:
    return mass != 0 and not mass.has(MatrixValue)


def _defining_function(law: Law) -> tuple[str, list[sp.Symbol], sp.Expr] | None:
    dimension = getattr(law, "dimension", 1)
    if not isinstance(law, Risk | Model) or dimension > _MAX_DIMENSION or len(list(_parameters(law))) > _MAX_PARAMETERS:
        return None
    taken = {name_of(str(symbol)).stem for symbol in law.free_symbols}
    letter = next((letter for letter in "xyzuvw" if letter not in taken), "xi")
    point = [sp.Symbol(f"{letter}{j + 1}") for j in range(dimension)] if isinstance(law, Model) else [sp.Symbol(letter)]
    at = point if isinstance(law, Model) else point[0]
    try:
        # The Pareto laws are defined by their survival functions, and a density would not show an atom.
        has_atom = isinstance(law, Risk) and law.support[0].is_finite and _is_atom(law.cdf(law.support[0]))
        by_survival = has_atom or isinstance(law, Lomax | MultivariatePareto)
        name, value = (r"\bar{F}", law.sf(at)) if by_survival else ("f", law.pdf(at))
    except ValueError:
        return None
    return (
        None
        if any(True for _ in islice(sp.preorder_traversal(value), _MAX_DENSITY_PARTS, None))
        else (name, point, value)
    )
