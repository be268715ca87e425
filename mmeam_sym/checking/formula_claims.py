"""The check of a user's formula for a quantity of their model."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.checking.checks import Effort
from mmeam_sym.checking.figures import check_figures
from mmeam_sym.checking.time_limit import OutOfTime, time_limit
from mmeam_sym.checking.verdict import Verdict
from mmeam_sym.checking.verification import check_identity
from mmeam_sym.errors import DomainError, ParseError, PrecisionError
from mmeam_sym.formats.claims_files import FormulaClaim
from mmeam_sym.formats.quantities import Derived, derive, read_formula
from mmeam_sym.inputs import brief
from mmeam_sym.law import Law
from mmeam_sym.numerics.signs import split_condition

_ROUNDING_HINT = "As a rounded figure it is right; to check it as one, say that it is rounded."


class Checked(NamedTuple):
    """A verdict, the true formula if it was reached in time, and the conditions that the check kept to."""

    verdict: Verdict
    derived: Any = None
    conditions: tuple[Boolean, ...] = ()


def check_claim(law: Law, claim: FormulaClaim, seconds: float = 60) -> Checked:
    """Derive the claim's quantity and hold its formula against it, within `seconds` of processor time.

    Symbols range over the valid models, the natural ranges of the arguments, and where the quantity is finite.
    """
    derived = None
    try:
        with time_limit(seconds):
            derived = derive(law, claim.quantity, claim.at)
            if isinstance(derived.value, dict):
                raise DomainError("a law has many triples, so none can be checked; check its density instead.")
            if claim.rounded:
                return Checked(_as_figures(claim.formula, derived), derived.value)
            return _exactly(claim, derived)
    except OutOfTime:
        reason = f"the {'derivation' if derived is None else 'check'} ran past its time limit of {seconds:g} seconds."
    except PrecisionError as error:
        reason = str(error)
    return Checked(Verdict("undecided", reason), derived and derived.value)


def _exactly(claim: FormulaClaim, derived: Derived) -> Checked:
    claimed, inner = read_formula(claim.formula, derived.scope)
    facts = [*derived.conditions, *inner, *map(derived.scope.condition, claim.assume)]
    if not claimed.has(sp.Piecewise, sp.oo):  # A formula that says where it holds is held to that.
        entries = derived.value if isinstance(derived.value, sp.MatrixBase) else [derived.value]
        facts += [split_condition(entry)[1] for entry in entries]
    conditions = tuple(dict.fromkeys(part for fact in facts for part in sp.And.make_args(fact) if part is not sp.true))
    verdict = check_identity(claimed, derived.value, conditions, Effort(), with_hint=True)
    if verdict.status == "refuted" and "." in claim.formula:
        with suppress(DomainError, ParseError, PrecisionError):
            verdict = replace(verdict, hint=_ROUNDING_HINT) if _as_figures(claim.formula, derived) else verdict
    return Checked(verdict, derived.value, conditions)


def _as_figures(formula: str, derived: Derived) -> Verdict:
    if derived.value.free_symbols:
        missing = ", ".join(sorted(map(str, derived.value.free_symbols)))
        raise DomainError(f"a rounded figure can be checked only once there is a value for {missing}.")
    printed = [part.strip("[]()$ ").replace("−", "-") for part in formula.split(",")]
    try:
        is_readable = all(Decimal(text).is_finite() for text in printed)
    except InvalidOperation:
        is_readable = False
    if not is_readable:
        raise ParseError(f"a rounded figure is a decimal such as 7.769 or 5.75e-5, not {brief(formula)}.")
    values = list(derived.value) if isinstance(derived.value, sp.MatrixBase) else [derived.value]
    if len(printed) != len(values):
        raise ParseError(f"{len(printed)} figures are given, but the quantity has {len(values)}.")
    names = [f"entry {number}" if len(values) > 1 else "" for number in range(1, len(values) + 1)]
    return check_figures(dict(zip(names, printed, strict=True)), dict(zip(names, values, strict=True)))
