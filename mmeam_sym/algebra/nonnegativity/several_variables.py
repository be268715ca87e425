"""Non-negativity of a sum of products of functions of one variable each, by cutting planes.

Write the function as sum_i g_i(x) G_i(y), with every g_i >= 0. The vectors g(x) lie in a polyhedral cone, at first the
positive orthant. If sum_i v_i G_i >= 0 for each extreme ray v, which is a problem with one variable fewer, the function
is not negative. If that fails at y, then either the slice at y is negative at some x, which gives a witness, or the
slice is a linear inequality that g(x) obeys and v does not, and the cone is cut by it.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import combinations_with_replacement

import sympy as sp
from flint import arb, ctx

from mmeam_sym.algebra.nonnegativity.cones import Vector, dot
from mmeam_sym.algebra.nonnegativity.descent import suspect_points
from mmeam_sym.algebra.nonnegativity.enclosure import PRECISIONS, Enclosure, Products, midpoint, value_of
from mmeam_sym.algebra.nonnegativity.factors import NEGLIGIBLE, Curve, Factors, Weights, merged
from mmeam_sym.algebra.nonnegativity.finding import (
    NON_NEGATIVE,
    UNDECIDED,
    Budget,
    Finding,
    GivenUp,
    decimal_unit,
    simplest_near,
)
from mmeam_sym.algebra.nonnegativity.monomials import exact_sign, product, terms_of
from mmeam_sym.numerics.program import enclose

MAX_VARIABLES = 200
CUT_DIGITS = (3, 8, 20, 50)
# How many cuts each elimination may make, round by round, so that one that never ends does not starve the rest.
CUTS_BY_ROUND = (6, 12, 24, 100, 400)


def find_negative_product(terms: Sequence[tuple[sp.Expr, Sequence[sp.Expr]]], x: sp.Symbol) -> Finding:
    """Whether sum_t weight_t prod_j factor_tj(x_j) is negative anywhere on the orthant. Factors are written in `x`.

    >>> x = sp.Symbol("x")
    >>> slow, fast = sp.exp(-x), sp.exp(-2 * x)
    >>> find_negative_product([(1, (slow, slow)), (-1, (fast, fast))], x)
    Finding(decided=True, witness=None)
    >>> find_negative_product([(1, (slow, fast)), (-1, (fast, slow))], x)
    Finding(decided=True, witness=(0, 1))
    """
    budget = Budget()
    function_of = cache(lambda factor: Enclosure(terms_of(sp.S(factor), x), budget))
    try:
        products = [(sp.S(weight), tuple(map(function_of, factors))) for weight, factors in terms if weight != 0]
        products = [(weight, factors) for weight, factors in products if all(factor.terms for factor in factors)]
        finding = _examine_products(products, budget)
    except GivenUp:
        return UNDECIDED
    if finding.witness is None:
        return finding
    point = list(finding.witness)

    def is_witness_with(axis: int, coordinate: sp.Expr) -> bool:
        return bool(value_of(products, [*point[:axis], coordinate, *point[axis + 1 :]]) < 0)

    for axis, coordinate in enumerate(finding.witness):
        point[axis] = simplest_near(coordinate, partial(is_witness_with, axis))
    return Finding(True, tuple(point)) if value_of(products, point) < 0 else UNDECIDED


def _examine_products(products: Products, budget: Budget) -> Finding:
    if any(exact_sign(weight) < 0 for weight, _ in products):
        for point in suspect_points(products, budget):
            if value_of(products, point) < 0:
                return Finding(True, point)
    factors = Factors(budget)
    return _Problem(factors).settle(factors.weights_of(products))


class _Problem:
    """The recursion over the variables, with the cones and findings that it has gathered."""

    def __init__(self, factors: Factors) -> None:
        self._factors = factors
        self._round = 0
        self._curves: dict[tuple[int, ...], Curve] = {}
        self._findings: dict[frozenset[tuple[tuple[int, ...], sp.Expr]], Finding] = {}

    def settle(self, weights: Weights) -> Finding:
        """The finding for a sum of products of factors."""
        while self._round < len(CUTS_BY_ROUND):
            if (finding := self._examine(weights)).decided:
                return finding
            if self._round == 0 and _is_bounded_by_means(weights, self._factors):
                return NON_NEGATIVE
            self._findings = {key: finding for key, finding in self._findings.items() if finding.decided}
            self._round += 1
        return UNDECIDED

    def _examine(self, weights: Weights) -> Finding:
        if all(exact_sign(weight) > 0 for weight in weights.values()):
            return NON_NEGATIVE
        self._factors.budget.check()
        size = abs(weights[min(weights)])
        key = frozenset((indices, weight / size) for indices, weight in weights.items())
        if key not in self._findings:
            self._findings[key] = self._eliminate(weights)
        return self._findings[key]

    def _eliminate(self, weights: Weights) -> Finding:
        columns = [tuple(sorted(set(column))) for column in zip(*weights, strict=True)]
        if len(columns) > MAX_VARIABLES:
            raise GivenUp
        by_size = sorted(range(len(columns)), key=lambda j: len(columns[j]))
        axis = by_size[self._round % len(columns) if len(columns[by_size[0]]) > 2 else 0]
        indices = columns[axis]
        curve = self._curves.setdefault(indices, Curve(self._factors, indices))
        if len(columns) == 1:
            found = curve.examine([weights[index,] for index in indices])
            return found if found.witness is None else Finding(True, (found.witness,))
        cofactors = [
            {key[:axis] + key[axis + 1 :]: weight for key, weight in weights.items() if key[axis] == index}
            for index in indices
        ]
        settled: dict[Vector, bool] = {}
        cuts_left = CUTS_BY_ROUND[self._round]
        while (ray := next((ray for ray in curve.cone.rays if ray not in settled), None)) is not None:
            pairs = zip(ray, cofactors, strict=True)
            found = self._examine(merged((key, v * weight) for v, part in pairs if v for key, weight in part.items()))
            settled[ray] = found == NON_NEGATIVE
            if found.witness is not None:
                x = self._cut_or_refute(curve, ray, [self._factors.total(part, found.witness) for part in cofactors])
                if x is not None:
                    return Finding(True, (*found.witness[:axis], x, *found.witness[axis:]))
                if (cuts_left := cuts_left - 1) < 0:
                    return UNDECIDED
        return NON_NEGATIVE if all(settled[ray] for ray in curve.cone.rays) else UNDECIDED

    def _cut_or_refute(self, curve: Curve, ray: Vector, heights: list[arb]) -> sp.Expr | None:
        """A point where the slice with these coefficients is negative; if there is none, cut the ray off by it."""
        for digits in CUT_DIGITS:
            normal = _rounded_up(heights, digits)
            if dot(normal, ray) < 0:
                found = curve.examine(normal)
                if found == NON_NEGATIVE:
                    curve.cut(normal)
                return found.witness
        return None


def _is_bounded_by_means(weights: Weights, factors: Factors) -> bool:
    """Whether each subtracted term is covered by shares of two added ones, as in 2 x y <= x^2 + y^2.

    No polyhedral cone can show this where the bound is tight at infinity.
    """
    if any(monomial.roots for function in factors.functions for monomial in function.terms):
        return False

    @cache
    def least_ratio(first: int, second: int, subtracted: int) -> sp.Rational:
        pairs = ((first, second), (subtracted, subtracted))
        top, bottom = (factors.index(product(*(factors.functions[i].terms for i in pair))) for pair in pairs)
        tight = Curve(factors, (top, bottom)).tightened((sp.S.One, -sp.S.One))
        return -tight[1] if tight else sp.S.Zero

    spare = {key: sp.S.One for key, weight in weights.items() if exact_sign(weight) > 0}
    for key in sorted(weights.keys() - spare.keys()):
        shares = {}
        for first, second in combinations_with_replacement(spare, 2):
            factors.budget.check()
            if ratio := math.prod(map(least_ratio, first, second, key)):
                shares[first, second] = -weights[key] / sp.sqrt(4 * ratio * weights[first] * weights[second])
        if not shares:
            return False
        pair = min(shares, key=lambda pair: float(shares[pair]) - float(min(spare[pair[0]], spare[pair[1]])))
        for added in pair:
            spare[added] -= shares[pair]
    return all(exact_sign(share) >= 0 for share in spare.values())


def _rounded_up(heights: list[arb], digits: int) -> Vector:
    """Short rationals, each at least its height divided by one positive number."""
    with ctx.workprec(PRECISIONS[1]):
        scale = max(height.abs_upper() for height in heights)
        bounds = [(height / scale).upper() for height in heights]
        tiny = enclose(NEGLIGIBLE)
        exact = [NEGLIGIBLE * int(bound > 0) if abs(bound) < tiny else midpoint(bound) for bound in bounds]
    return tuple(-(-entry // (unit := decimal_unit(entry, digits))) * unit if entry else entry for entry in exact)
