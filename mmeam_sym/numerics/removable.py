"""Limits of closed forms where a linear divisor vanishes, as `b1 - b2` does when two rates meet."""

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

# Past this size the limit is not attempted; substituting into the law is then the quicker way to it.
MAX_NODES = 4_000
MAX_POLE_ORDER = 12

_ENTIRE = (sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos)


def continued(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The limit of `expr` on a hyperplane through `point` where it divides by zero; `expr` if that is not shown.

    Every divisor that vanishes at the point must be removable, so the limit does not depend on the approach.

    >>> a, b = sp.symbols("a b")
    >>> continued((sp.exp(a) - sp.exp(b)) / (a - b), {a: sp.S.One, b: sp.S.One})
    exp(b)
    """
    limits = [_limit(expr, divisor) for divisor in _divisors(expr) if divisor.xreplace(point) == 0]
    return expr if not limits or None in limits else limits[0]


@lru_cache(maxsize=64)
def _divisors(expr: sp.Expr) -> list[sp.Expr]:
    if not _is_tractable(expr):
        return []
    bases = {power.base for power in expr.atoms(sp.Pow) if power.exp.is_negative and power.base.free_symbols}
    factors = {
        factor.as_base_exp()[0]
        for base in bases
        for factor in sp.Mul.make_args(sp.factor(base) if base.is_polynomial() else base)
    }
    return sorted(factors, key=sp.default_sort_key)


@lru_cache(maxsize=256)
def _limit(expr: sp.Expr, divisor: sp.Expr) -> sp.Expr | None:
    """L'Hôpital's rule, with every other symbol left free."""
    linear = [symbol for symbol in sorted(divisor.free_symbols, key=str) if divisor.diff(symbol).is_Rational]
    if not linear or not divisor.is_polynomial():
        return None
    symbol = linear[0]
    on_plane = {symbol: sp.expand(symbol - divisor / divisor.diff(symbol))}
    top, bottom = expr.as_numer_denom()
    for _ in range(MAX_POLE_ORDER + 1):
        if not (_is_tractable(top) and _is_tractable(bottom)):
            break
        above, below = top.xreplace(on_plane), bottom.xreplace(on_plane)
        if above.has(sp.nan, sp.zoo) or below.has(sp.nan, sp.zoo):
            break
        if sp.expand(below) != 0:
            return above / below
        if sp.expand(above) != 0:
            break
        top, bottom = top.diff(symbol), bottom.diff(symbol)
    return None


def _is_tractable(expr: sp.Expr) -> bool:
    """Whether `expr` is small, and built of entire functions by arithmetic alone."""
    for count, part in enumerate(sp.preorder_traversal(expr)):
        is_power = part.is_Pow and (part.is_number or (part.exp.is_Integer and abs(part.exp) <= 2 * MAX_POLE_ORDER))
        if count > MAX_NODES or not (part.is_Atom or is_power or isinstance(part, _ENTIRE)):
            return False
    return True
