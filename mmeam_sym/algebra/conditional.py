"""Arithmetic on results that may be infinite, or finite only under a condition."""

from collections.abc import Callable

import sympy as sp

from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.errors import DomainError
from mmeam_sym.numerics.signs import only_if, sign, split_condition
from mmeam_sym.traversal import parts_of, symbols_in


def combine(formula: Callable[..., sp.Expr], *values: sp.Expr, undefined: str | None = None) -> sp.Expr:
    """`formula(*values)`, tidied, under the conditions of all the values.

    If a value is infinite, so is the result; or, if `undefined` gives a reason, that is a `DomainError`.
    """
    formulas, conditions = zip(*map(split_condition, values), strict=True)
    if any(value in (sp.oo, -sp.oo) for value in formulas):
        if undefined:
            raise DomainError(undefined)
        return sp.oo
    return only_if(sp.And(*conditions), lambda: tidy(formula(*formulas)), sp.nan if undefined else sp.oo)


def ratio(top: sp.Expr, bottom: sp.Expr, what: str) -> sp.Expr:
    """`top / bottom`: infinite with `top`, and undefined where `bottom` is infinite or zero."""
    divisor, condition = split_condition(bottom)
    if divisor == sp.oo:
        raise DomainError(f"{what} is undefined, since the expectation that it divides by is infinite.")
    if divisor == 0 or (not symbols_in(divisor) and _is_cheap(divisor) and not sign(divisor)):
        raise DomainError(f"{what} is undefined, since the quantity that it divides by is zero.")
    if condition is sp.true:
        return combine(lambda value: value / divisor, top)
    return only_if(condition, lambda: combine(lambda value: value / divisor, top), sp.nan)


def _is_cheap(number: sp.Expr) -> bool:
    return not any(hasattr(part, "_enclose") for part in parts_of(number))
