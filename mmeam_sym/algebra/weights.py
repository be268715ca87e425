"""Weights `x^order exp(tilt x)`, and the sums of them that shifting and integrating lead to."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.curve import is_whole
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.signs import greater_of, only_if, positive, split_condition
from mmeam_sym.numerics.special_values import power


class Term(NamedTuple):
    """`coefficient * x^order * exp(tilt x)`."""

    coefficient: sp.Expr
    order: sp.Expr
    tilt: sp.Expr


def weight(x: sp.Expr, order: sp.Expr, tilt: sp.Expr) -> sp.Expr:
    """`x^order exp(tilt x)`."""
    return power(x, order) * sp.exp(tilt * x)


def weight_slope(x: sp.Expr, order: sp.Expr, tilt: sp.Expr) -> sp.Expr:
    """The derivative of the weight."""
    return (order * x ** (order - 1) + tilt * x**order) * sp.exp(tilt * x)


def shifted_terms(order: sp.Expr, tilt: sp.Expr, shift: sp.Expr) -> list[Term] | None:
    """The weight of `x - shift` as terms in `x`, if it has such a form."""
    if shift == 0:
        return [Term(sp.S.One, order, tilt)]
    if not is_whole(order):
        return None
    scale = sp.exp(-tilt * shift)
    return [Term(sp.binomial(order, k) * (-shift) ** (order - k) * scale, sp.S(k), tilt) for k in range(order + 1)]


def integrated_terms(order: sp.Expr, tilt: sp.Expr, start: sp.Expr, times: int) -> list[Term] | None:
    """The weight integrated `times` times from `start`, as terms, if it has such a form."""
    if not is_whole(order) and (tilt != 0 or (order.is_Integer and -times <= order)):
        return None
    terms = [Term(sp.S.One, order, tilt)]
    for _ in range(times):
        terms = [part for term in terms for part in antiderivative(term)]
        at_start = sp.Add(*(c * weight(start, r, h) for c, r, h in terms if start != 0 or r == 0))
        merged: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {(sp.S.Zero, sp.S.Zero): -at_start}
        for c, r, h in terms:
            merged[r, h] = merged.get((r, h), sp.S.Zero) + c
        terms = [Term(c, r, h) for (r, h), c in merged.items() if c != 0]
    return terms


def antiderivative(term: Term) -> list[Term]:
    """For a whole order, or for any order but -1 with no tilt."""
    c, order, tilt = term
    if tilt == 0:
        return [Term(c / (order + 1), order + 1, tilt)]
    return [Term(c * (-1) ** k * sp.ff(order, k) / tilt ** (k + 1), order - k, tilt) for k in range(order + 1)]


def linear(parts: Iterable[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    """The sum of coefficient times expectation; infinite if one of the expectations is."""
    kept = [(coefficient, value) for coefficient, value in parts if coefficient != 0]
    if not kept:
        return sp.S.Zero
    coefficients, values = zip(*kept, strict=True)
    return _combined(lambda *finite: sp.Add(*map(sp.Mul, coefficients, finite)), *values)


def _combined(formula: Callable[..., sp.Expr], *values: sp.Expr, is_inner: bool | None = None) -> sp.Expr:
    """Like `combine`, but what goes inside an integral or a quantile is not worth tidying."""
    if not (any(map(_has_variable, values)) if is_inner is None else is_inner):
        return combine(formula, *values)
    formulas = [split_condition(value)[0] for value in values]
    return only_if(sp.And(*map(finite_when, values)), lambda: formula(*formulas))


def _has_variable(value: sp.Expr) -> bool:
    return any(symbol.is_Dummy for symbol in value.free_symbols)


def finite_when(value: sp.Expr) -> Boolean:
    """The condition under which an expectation is finite."""
    formula, condition = split_condition(value)
    return sp.false if formula in (sp.oo, -sp.oo) else condition


def lesser_of(first: sp.Expr, second: sp.Expr, given: Iterable[Boolean] = ()) -> sp.Expr:
    """The smaller of two values; a `Min` if that depends on symbols."""
    greater = greater_of(first, second, given)
    return second if greater == first else first if greater == second else sp.Min(first, second)


def variable_above(lower: sp.Expr) -> sp.Dummy:
    """A variable that runs from `lower`, which SymPy knows to be positive if it is."""
    return sp.Dummy("x", positive=True) if lower.is_nonnegative else sp.Dummy("x", real=True)


def falling_slope(tail: Callable[..., sp.Expr], point: Sequence[sp.Expr], lower_ends: Sequence[sp.Expr]) -> sp.Expr:
    """Minus the derivative of `tail` by each of its arguments, at `point`: a density from a survival function."""
    variables = list(map(variable_above, lower_ends))

    def slope(formula: sp.Expr) -> sp.Expr:
        # SymPy evaluates a constant whenever it wonders about its sign, so quantiles and integrals are hidden from it.
        hidden = {node: sp.Dummy(real=True) for node in formula.atoms(Node) if node.is_number}
        formula = formula.xreplace(hidden)
        for variable in variables:
            formula = -formula.diff(variable)
        return formula.xreplace(dict(zip([*variables, *hidden.values()], [*point, *hidden], strict=True)))

    return _combined(slope, tail(*variables), is_inner=any(map(_has_variable, point)))


def power_near_zero(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power of something not negative: at 0, a negative exponent gives `oo`."""
    value = power(base, exponent)
    return sp.oo if value is sp.zoo else value


def within(density: sp.Expr, point: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    """`density` where `point` lies between the ends, and 0 elsewhere."""
    gaps = ([point - ends[0]] if ends[0] not in (0, -sp.oo) else []) + ([ends[1] - point] if ends[1] != sp.oo else [])
    inside = sp.And(*(positive(gap, strict=False) for gap in gaps))
    if inside.has(sp.Piecewise):  # SymPy would lift it out of the condition, even from inside a quantile.
        return density * sp.Mul(*((1 + sp.sign(gap)) / 2 for gap in gaps))
    return density if inside is sp.true else sp.Piecewise((density, inside), (0, True), evaluate=False)
