"""Integrals over a simplex of functions that are smooth up to its faces, by a product Gauss rule."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, ctx

from mmeam_sym.numerics import budget
from mmeam_sym.numerics.balls import Ball
from mmeam_sym.numerics.program import Values, compiled, enclose
from mmeam_sym.numerics.quadrature import SLACK_BITS, Quadrature, integral, nesting, require_nesting
from mmeam_sym.traversal import parts_of

MAX_POINTS = 400_000


def over_simplex(integrand: sp.Expr, variables: Sequence[sp.Dummy], room: sp.Expr) -> sp.Expr:
    """The integral over the positive `variables` whose sum is below `room`."""
    require_nesting(len(variables))
    is_smooth = len(variables) > 1 and not nesting(integrand)
    for place in reversed(range(len(variables))):
        variable, end = variables[place], room - sp.Add(*variables[:place])
        integrand = SimplexSlice(variable, integrand, 0, end) if is_smooth else integral(integrand, variable, 0, end)
    return integrand


class SimplexSlice(Quadrature):
    """One of the nested integrals of `over_simplex`.

    Gauss's rule needs far fewer nodes in each dimension than the general rule, which takes over if two
    orders do not come to agree.
    """

    def _enclose(self, values: Values) -> Ball:
        is_nested = isinstance(self.integrand, SimplexSlice) and all(isinstance(ball, arb) for ball in values.values())
        found = (_by_product_rule(self, values) if values else _closed_value(self, ctx.prec)) if is_nested else None
        return super()._enclose(values) if found is None else found


@lru_cache(maxsize=256)
def _closed_value(node: SimplexSlice, _: int) -> arb | None:
    return _by_product_rule(node, {})


def _by_product_rule(node: SimplexSlice, values: Values) -> arb | None:
    variables: list[sp.Symbol] = []
    integrand = node
    while isinstance(integrand, SimplexSlice):
        if integrand.lower != 0 or integrand.upper != node.upper - sp.Add(*variables):
            return None
        variables.append(integrand.variable)
        integrand = integrand.integrand
    room = enclose(node.upper, values)
    grading = _grading(integrand, variables, values, room) if room > 0 else None
    if grading is None:
        return None
    goal, last, points = ctx.prec - SLACK_BITS, None, 0
    # The poles of tanh set the rate of convergence.
    count = math.ceil(goal * math.log(2) / (2 * math.asinh(math.pi / (2 * grading)))) + 2
    with ctx.workprec(ctx.prec + 8):
        function = compiled(integrand).bind(values, variables)
        while (points := points + count ** len(variables)) <= MAX_POINTS and not budget.is_spent():
            total = _sum(function, _nodes(count, grading, ctx.prec), len(variables), room, ())
            if not total.is_finite():
                return None
            if last is not None:
                gap = (total.mid() - last.mid()).abs_upper()
                if gap <= (total.abs_upper() * arb(2) ** -goal).max(2 * total.rad()):
                    return total + arb(0, gap)
            last, count = total, count + max(4, count // 5)
    return None


def _grading(integrand: sp.Expr, variables: list[sp.Symbol], values: Values, room: arb) -> float | None:
    """How tightly to crowd the nodes at the ends, from how far each power's base varies between the corners."""
    powers = (part for part in parts_of(integrand) if part.is_Pow and not (part.exp.is_Integer and part.exp > 0))
    bases = [part.base for part in powers if part.base.free_symbols.intersection(variables)]
    run = compiled(*bases).bind(values, variables)
    corners = [run(*(room if k == j else arb(0) for k in range(len(variables)))) for j in range(len(variables) + 1)]
    spread = 1.0
    for sizes in zip(*corners, strict=True):
        if not all(0 < size < 1e100 for size in sizes):
            return None
        spread = max(spread, float(max(sizes, key=arb.mid) / min(sizes, key=arb.mid)))
    return round((1 + math.log(spread)) / 2, 1)


@lru_cache(maxsize=64)
def _nodes(count: int, grading: float, _: int) -> list[tuple[arb, arb]]:
    """Nodes and weights on [0, 1], from Gauss-Legendre ones under the map `tanh(grading s)`."""
    span, nodes = 2 * arb(grading).tanh(), []
    for k in range(count):
        root, weight = arb.legendre_p_root(count, k, weight=True)
        image = (grading * root).tanh()
        nodes.append((0.5 + image / span, weight * grading * (1 - image * image) / span))
    return nodes


def _sum(
    function: Callable[..., list[Any]], nodes: list[tuple[arb, arb]], depth: int, room: arb, point: tuple[arb, ...]
) -> arb:
    if depth == 0:
        return function(*point)[0]
    return room * sum(
        weight * _sum(function, nodes, depth - 1, room * (1 - share), (*point, room * share)) for share, weight in nodes
    )
