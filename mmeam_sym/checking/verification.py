"""Verdicts on identities and inequalities between formulas, lists or matrices."""

from dataclasses import replace
from typing import Any

import sympy as sp

from mmeam_sym.algebra.matrix_values import as_matrix_expression
from mmeam_sym.checking import time_limit as timing
from mmeam_sym.checking.checks import Effort, IdentityCheck, InequalityCheck, Points, StrictInequalityCheck, counts_in
from mmeam_sym.checking.hints import hint
from mmeam_sym.checking.points import Sampler
from mmeam_sym.checking.region import Region, declared_sign
from mmeam_sym.checking.sides import entry_pairs, matched, relations, side
from mmeam_sym.checking.verdict import Verdict, weakest
from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import brief, finite
from mmeam_sym.numerics.evaluation import checked_digits
from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.traversal import symbols_in

MAX_CONDITION_LENGTH = 80


def verify(
    claimed: Any, derived: Any, assume: Any = None, *, digits: int | None = None, time_limit: float | None = 60
) -> Verdict:
    """Decide whether `claimed` equals `derived` for all real values of the symbols that meet `assume`.

    Each side is an expression, a matrix, a list, or text or LaTeX. Symbols are matched to the derived side's by name.
    `assume` lists relations, such as a law's `conditions`. What exact algebra cannot settle is compared to `digits`
    digits (30, or 12 for quadrature). After `time_limit` seconds of processor time the verdict is undecided.

    >>> import sympy as sp
    >>> a = sp.Symbol("a")
    >>> verify(sp.sqrt(a**2), a, assume=[a > 0]).status
    'proved'
    >>> verdict = verify(sp.sqrt(a**2), a)
    >>> verdict.status, verdict.witness
    ('refuted', {a: -1})
    """
    effort = Effort(None if digits is None else checked_digits(digits))
    seconds = None if time_limit is None else finite(time_limit, "the time limit")
    if seconds is not None and not (seconds.is_Rational and seconds > 0):
        raise DomainError(f"the time limit must be a positive number of seconds, not {brief(time_limit)}.")
    try:
        with timing.time_limit(seconds and float(seconds)):
            return check_identity(claimed, derived, assume, effort, with_hint=True)
    except timing.OutOfTime:
        return Verdict("undecided", f"the check ran past its time limit of {brief(seconds)} seconds.")


def check_identity(claimed: Any, derived: Any, assume: Any, effort: Effort, with_hint: bool = False) -> Verdict:
    """The verdict on `claimed == derived`, entry by entry."""
    left, right, facts = _prepared(claimed, derived, assume)
    if any(isinstance(symbol, sp.MatrixSymbol) for symbol in symbols_in(left, right)):
        verdict = _compare_matrix_expressions(left, right)
    else:
        verdict = _weakest_entry(IdentityCheck, entry_pairs(left, right), facts, effort, with_hint)
    return replace(verdict, claimed=left, derived=right)


def check_inequality(lesser: Any, greater: Any, strict: bool, assume: Any, effort: Effort) -> Verdict:
    """The verdict on `lesser <= greater`, or `<` if `strict`, entry by entry."""
    left, right, facts = _prepared(lesser, greater, assume)
    kind = StrictInequalityCheck if strict else InequalityCheck
    return _weakest_entry(kind, entry_pairs(left, right, spread=True), facts, effort, False)


def _prepared(claimed: Any, derived: Any, assume: Any) -> tuple[sp.Basic, sp.Basic, list[Any]]:
    right = side(derived)
    known = symbols_in(right)
    facts = [matched(fact, known) for fact in relations(assume, known)]
    known |= symbols_in(*facts)
    given = side(claimed, known)
    # A claim about a symbol declared positive is a claim about positive values, whichever side declared it.
    declared = [fact for symbol in symbols_in(given) - known if (fact := declared_sign(symbol)) is not None]
    return matched(given, known), right, [*facts, *(matched(fact, known) for fact in declared)]


def _compare_matrix_expressions(left: sp.Basic, right: sp.Basic) -> Verdict:
    if left.is_Matrix != right.is_Matrix:
        left, right = map(as_matrix_expression, (left, right))
    if left == right or left.doit().expand() == right.doit().expand():
        return Verdict("proved", "the two matrix expressions expand to the same terms.")
    return Verdict("undecided", "the matrix expressions differ in form; substitute matrices for their symbols.")


def _weakest_entry(
    kind: type[IdentityCheck],
    pairs: list[tuple[str, sp.Expr, sp.Expr]],
    facts: list[Any],
    effort: Effort,
    with_hint: bool,
) -> Verdict:
    symbols = symbols_in(*(part for _, *sides in pairs for part in sides))
    verdicts, shared = [], {}
    for name, *sides in pairs:
        # A formula that is stated only under a condition is checked under it.
        limited = [split_condition(part) if _is_partial(part) else (part, sp.true) for part in sides]
        (left, right), conditions = zip(*limited, strict=True)
        counts = frozenset(counts_in(left, right))
        if (conditions, counts) not in shared:
            shared[conditions, counts] = Points(Sampler(Region(symbols, [*facts, *conditions]), counts), effort)
        points = shared[conditions, counts]
        verdict = replace(kind(left, right, points, effort).verdict(), where=name)
        if verdict.status == "refuted":
            return replace(verdict, hint=hint(left, right, points.sampler)) if with_hint else verdict
        condition = str(sp.And(*conditions))
        if verdict and condition != "True" and len(condition) < MAX_CONDITION_LENGTH:
            verdict = replace(verdict, reason=f"where {condition}, {verdict.reason}")
        verdicts.append(verdict)
    verdict = weakest(verdicts)
    return replace(verdict, where="", is_estimated=any(each.is_estimated for each in verdicts)) if verdict else verdict


def _is_partial(expr: sp.Expr) -> bool:
    return isinstance(expr, sp.Piecewise) and (len(expr.args) == 1 or expr.args[-1].expr is sp.nan)
