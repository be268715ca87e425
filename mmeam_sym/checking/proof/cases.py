"""Proofs by cases on the signs that absolute values, roots and conditions depend on."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.checking.proof.ratios import OutOfGenerators, Unprovable
from mmeam_sym.checking.proof.signs import ZERO, Signs, Split
from mmeam_sym.checking.proof.translation import Translator
from mmeam_sym.checking.region import Region
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.traversal import replaced

MAX_CASES = 250
MAX_GENERATORS = 2_048
MAX_RESIDUAL_TERMS = 200

_RELATIONS = {1: sp.Gt, -1: sp.Lt, 0: sp.Eq}


class Gap(NamedTuple):
    """A part of the region where the proof fails. The two sides differ wherever in it `residual` is not zero."""

    region: Region
    residual: sp.Expr | None = None


def gaps(left: sp.Expr, right: sp.Expr, region: Region, signs: Signs = ZERO) -> Iterator[Gap]:
    """Where it cannot be proved that `left - right` has one of `signs`. If there is no gap, that is proved.

    Points where `right` is undefined are left out, as are boundaries between cases on which either side is.
    """
    pending = [region]
    for _ in range(MAX_CASES):
        if not pending:
            return
        case = pending.pop()
        try:
            found = _leaf(left, right, case, signs)
            if found and (options := _alternatives(case)):
                pending += [part for option in options if not (part := case.restricted(option)).is_empty]
            else:
                yield from found
        except Split as split:
            facts = [_RELATIONS[sign](split.quantity, 0, evaluate=False) for sign in sorted(split.signs, key=abs)]
            if any(fact in case.given for fact in facts):
                yield Gap(case)
            else:
                pending += [part for fact in facts if not (part := case.restricted(fact)).is_empty]
        except ZeroDivisionError:
            if len(case.free) == len(region.free):
                yield Gap(case)
        except Unprovable:
            yield Gap(case)
    yield from map(Gap, pending)


def _alternatives(case: Region) -> tuple[Boolean, ...]:
    """The options of a given "or" of which none has yet been taken."""
    for fact in case.given:
        if isinstance(fact, sp.Or) and not any(
            set(sp.And.make_args(option)) <= set(case.given) for option in fact.args
        ):
            return tuple(fact.args)
    return ()


def _leaf(left: sp.Expr, right: sp.Expr, case: Region, signs: Signs) -> list[Gap]:
    if left == right and 0 in signs:
        return []
    capacity = 8 + 2 * len(case.free)
    while capacity <= MAX_GENERATORS:
        try:
            return _compare(left, right, Translator(case, capacity), case, signs)
        except OutOfGenerators:
            capacity *= 3
    raise Unprovable


def _compare(left: sp.Expr, right: sp.Expr, translator: Translator, case: Region, signs: Signs) -> list[Gap]:
    left, right = translator.branch(left), translator.branch(right)
    if right is sp.nan:
        return []
    if {left, right} & {sp.oo, -sp.oo}:
        return [] if left == right and 0 in signs else [Gap(case)]
    subtrahend = translator.element(right)
    difference = translator.algebra.minus(translator.element(left), subtrahend)
    remainder = translator.algebra.remainder(difference)
    if not remainder:
        return [] if 0 in signs else [Gap(case, sp.S.Zero)]
    if signs != ZERO:
        return [] if translator.has_signs(difference, signs) else [Gap(case)]
    if any(_holds_by_definition(left, right, forms, case) for forms in _equal_quantiles(translator)):
        return []
    is_short = sum(len(part.top) for part in remainder.values()) <= MAX_RESIDUAL_TERMS
    return [Gap(case, translator.algebra.expression(remainder) if is_short else None)]


def _equal_quantiles(translator: Translator) -> list[list[Quantile]]:
    """The quantiles met, with the ways of writing one of them together."""
    groups: dict[int, list[Quantile]] = {}
    for node in dict.fromkeys(translator.quantiles):
        # Those that are provably equal were given one and the same element.
        groups.setdefault(id(translator.element(node)), []).append(node)
    return list(groups.values())


def _holds_by_definition(left: sp.Expr, right: sp.Expr, forms: list[Quantile], case: Region) -> bool:
    """Whether the sides are equal once a quantile is a free symbol and its level is the distribution function there."""
    node = forms[0]
    if not node.level.is_Symbol or node.level in node.survival.free_symbols | node.lower.free_symbols:
        return False
    point = sp.Dummy("q", real=True)
    level = {node.level: 1 - node.survival.xreplace({node.variable: point})}
    left, right = (replaced(replaced(case.reduced(side), dict.fromkeys(forms, point)), level) for side in (left, right))
    facts = [fact for fact in case.facts if node.level not in fact.free_symbols]
    facts += [sp.Ge(point, node.lower)] if node.lower != -sp.oo else []
    return next(gaps(left, right, Region(left.free_symbols | right.free_symbols, facts)), None) is None
