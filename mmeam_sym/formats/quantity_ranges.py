"""Where the symbolic arguments of a quantity make sense, so that a check never picks a witness elsewhere."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.inputs import is_sequence
from mmeam_sym.multivariate.model import Model

Ends: TypeAlias = tuple[Any, Any]

_LEVELS = ("p", "levels", "p_stress", "p_target")
_POSITIVE = ("s", "limit", "loading", "u", "rate", "r", "order", "orders", "k", "h")
_IN_SUPPORT = ("x", "d", "z", "at", "above", "attachment")


def natural_range(call: str, arguments: dict[str, Any], law: Any) -> list[Boolean]:
    """The inequalities that keep levels inside (0, 1), points inside the support, and amounts and orders positive.

    A tilt is left free, since a result says itself where it is finite.
    """
    return [
        bound
        for key, argument in arguments.items()
        for position, value in _symbolic_entries(argument)
        for bound in _between(value, *_ends(call, key, arguments, law, position))
    ]


def _symbolic_entries(argument: Any) -> Iterator[tuple[int | None, sp.Expr]]:
    """The entries that hold a symbol, each with its risk's position; None stands for all risks."""
    if isinstance(argument, dict):
        entries = list(argument.items())
    else:
        entries = list(enumerate(argument)) if is_sequence(argument) else [(None, argument)]
    # A quantity used as an argument, such as a quantile, is in range wherever its own arguments are.
    return (
        (position, value)
        for position, value in entries
        if isinstance(value, sp.Expr) and value.free_symbols and value.is_rational_function()
    )


def _ends(call: str, key: str, arguments: dict[str, Any], law: Any, position: int | None) -> Ends:
    if key in _LEVELS:
        return 0, 1
    if key in _POSITIVE:
        return 0, sp.oo
    if key not in _IN_SUPPORT:
        return -sp.oo, sp.oo
    if not isinstance(law, Model):
        return law.support
    if call == "expect_with_total":
        return law.total().support
    position = arguments["j"] if call == "regression" else position
    supports = [law.marginal(j).support for j in (range(law.dimension) if position is None else [position])]
    return sp.Max(*(lower for lower, _ in supports)), sp.Min(*(upper for _, upper in supports))


def _between(value: sp.Expr, lower: Any, upper: Any) -> Iterator[Boolean]:
    if lower != -sp.oo:
        yield sp.Gt(value, lower, evaluate=False)
    if upper != sp.oo:
        yield sp.Lt(value, upper, evaluate=False)
