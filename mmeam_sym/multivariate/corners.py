"""The least value over a box of a function that is linear in each variable, which it takes at a corner."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np
import sympy as sp
from flint import arb, ctx
from numpy.typing import NDArray

from mmeam_sym.algebra.nonnegativity import Finding
from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.numerics.program import enclose
from mmeam_sym.numerics.signs import greater_of, positive, sign

# `1 + sum(a * prod(v[j] for j in subset))`, as `{subset: a}`, with each `v[j]` between two ends.
Coefficients: TypeAlias = Mapping[tuple[int, ...], sp.Expr]
Box: TypeAlias = Sequence[tuple[sp.Expr, sp.Expr]]
Corner: TypeAlias = dict[int, int]

MAX_ENUMERATED = 22
MAX_LISTED_IN_CONDITIONS = 6
MAX_EXACT_CORNERS = 2_000
DESCENTS = 40
ROUNDING = 1e-10


def value_at(coefficients: Coefficients, values: Mapping[int, sp.Expr]) -> sp.Expr:
    """The function at a point."""
    return 1 + sp.Add(*(sp.Mul(a, *(values[j] for j in subset)) for subset, a in coefficients.items()))


def corner_conditions(coefficients: Coefficients, box: Box, given: Sequence[sp.Basic]) -> list[sp.Basic]:
    """What symbols must satisfy for the function not to be negative. With many variables this only suffices."""
    involved = _involved(coefficients)
    if len(involved) > MAX_LISTED_IN_CONDITIONS:
        reach = {j: greater_of(-box[j][0], box[j][1], given) for j in involved}
        return [positive(value_at({subset: -abs(a) for subset, a in coefficients.items()}, reach), strict=False)]
    corners = (dict(zip(involved, ends, strict=True)) for ends in product(*(map(tidy, box[j]) for j in involved)))
    return [positive(value_at(coefficients, corner), given, strict=False) for corner in corners]


def negative_corner(coefficients: Coefficients, box: Box) -> Finding:
    """A corner where the function is negative, as `{variable: 0 or 1}`, if there is one; for numbers only."""
    with ctx.workprec(64):
        ends = [(enclose(low), enclose(high)) for low, high in box]
        weights = {subset: enclose(a) for subset, a in coefficients.items()}
        reach = [abs(low).max(abs(high)) for low, high in ends]
        size = sum((abs(a) * _product(reach, subset) for subset, a in weights.items()), arb(0))
        if size < 1:
            return Finding(True, None)
    floats = {subset: float(a) for subset, a in weights.items()}
    sides = [(float(low), float(high)) for low, high in ends]
    # Groups of variables that share no term reach their least values separately.
    candidates, decided = [], True
    for group in _groups(floats):
        terms = {subset: a for subset, a in floats.items() if subset[0] in group}
        search = _lowest if len(group) <= MAX_ENUMERATED else _descended
        corners, complete = search(terms, sorted(group), sides, ROUNDING * (1 + float(size)))
        exact = {subset: coefficients[subset] for subset in terms}
        values = [value_at(exact, {j: box[j][end] for j, end in corner.items()}) - 1 for corner in corners]
        best = 0
        for place, value in enumerate(values):
            best = place if sign(value - values[best]) == -1 else best
        candidates.append((values[best], corners[best]))
        decided &= complete
    if sign(1 + sp.Add(*(value for value, _ in candidates))) == -1:
        return Finding(True, {j: end for _, corner in candidates for j, end in corner.items()})
    return Finding(decided or _is_bounded_exactly(coefficients, box), None)


def _is_bounded_exactly(coefficients: Coefficients, box: Box) -> bool:
    reach = {j: greater_of(-low, high) for j, (low, high) in enumerate(box)}
    return sign(value_at({subset: -abs(a) for subset, a in coefficients.items()}, reach)) != -1


def _product(values: Sequence[arb], subset: tuple[int, ...]) -> arb:
    result = values[subset[0]]
    for j in subset[1:]:
        result *= values[j]
    return result


def _involved(coefficients: Mapping[tuple[int, ...], object]) -> list[int]:
    return sorted({j for subset in coefficients for j in subset})


def _groups(coefficients: Mapping[tuple[int, ...], float]) -> list[set[int]]:
    edges = [(subset[0], j) for subset in coefficients for j in subset[1:]]
    return [set(group) for group in sp.utilities.iterables.connected_components((_involved(coefficients), edges))]


Floats: TypeAlias = Mapping[tuple[int, ...], float]
Sides: TypeAlias = Sequence[tuple[float, float]]


def _lowest(terms: Floats, variables: list[int], sides: Sides, slack: float) -> tuple[list[Corner], bool]:
    """Every corner that rounding leaves as a possible minimum, from one transform an axis."""
    table: NDArray[np.float64] = np.zeros((2,) * len(variables))
    for subset, a in terms.items():
        table[tuple(int(j in subset) for j in variables)] = a
    for axis, j in enumerate(variables):
        constant, slope = np.take(table, 0, axis), np.take(table, 1, axis)
        table = np.stack([constant + end * slope for end in sides[j]], axis)
    values = table.ravel()
    near = np.flatnonzero(values <= values.min() + slack)
    chosen = near[np.argsort(values[near])[: max(1, 10 * MAX_EXACT_CORNERS // (len(terms) + 10))]]
    corners = [dict(zip(variables, map(int, np.unravel_index(flat, table.shape)), strict=True)) for flat in chosen]
    return corners, len(chosen) == len(near)


def _descended(terms: Floats, variables: list[int], sides: Sides, slack: float) -> tuple[list[Corner], bool]:
    """The best corner that flipping one variable at a time reaches from seeded starts."""
    width = max(map(len, terms))
    padded = np.array([(*subset, *[-1] * (width - len(subset))) for subset in terms])
    weights, ends = np.array(list(terms.values())), np.array([*sides, (1.0, 1.0)])
    rows = {j: np.flatnonzero((padded == j).any(axis=1)) for j in variables}

    def value(choice: NDArray[np.int64], among: NDArray[np.int64] | slice) -> float:
        return float(weights[among] @ ends[np.arange(len(ends)), choice][padded[among]].prod(axis=1))

    draws, found = np.random.default_rng(0), []
    for start in range(max(2, DESCENTS * 100 // max(100, len(variables)))):
        choice = np.full(len(ends), start) if start < 2 else draws.integers(0, 2, len(ends))
        for _ in range(8):
            before = choice.copy()
            for j in variables:
                now = value(choice, rows[j])
                choice[j] ^= 1
                choice[j] ^= value(choice, rows[j]) >= now - slack
            if (choice == before).all():
                break
        found.append((value(choice, slice(None)), {j: int(choice[j]) for j in variables}))
    return [min(found, key=lambda pair: pair[0])[1]], False
