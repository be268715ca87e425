"""Incomplete gamma functions of large order. SymPy writes out a term for each unit of a whole or half-whole order."""

from typing import Any

import sympy as sp

MAX_EXPANDED_ORDER = 12


def _is_long(order: sp.Expr) -> bool:
    return bool((2 * order).is_Integer and abs(order) > MAX_EXPANDED_ORDER)


# SymPy's printers know a subclass of a function only if it has the same name.
class uppergamma(sp.uppergamma):
    """SymPy's, never expanded."""

    @classmethod
    def eval(cls, order: Any, x: Any) -> None:
        """Leave it as it is."""


class lowergamma(sp.lowergamma):
    """SymPy's, never expanded."""

    @classmethod
    def eval(cls, order: Any, x: Any) -> None:
        """Leave it as it is."""


def upper_gamma(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    """The integral of `t^(order - 1) exp(-t)` above `x`."""
    return (uppergamma if _is_long(order) else sp.uppergamma)(order, x)


def lower_gamma(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    """The integral of `t^(order - 1) exp(-t)` from 0 to `x`."""
    return (lowergamma if _is_long(order) else sp.lowergamma)(order, x)
