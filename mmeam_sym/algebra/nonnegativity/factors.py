"""The functions of one variable from which a function of several is made, and the curves that they trace."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

import sympy as sp
from flint import arb, ctx

from mmeam_sym.algebra.nonnegativity.cones import Cone, Vector
from mmeam_sym.algebra.nonnegativity.enclosure import PRECISIONS, Enclosure, Products, midpoint, value_of
from mmeam_sym.algebra.nonnegativity.finding import (
    NON_NEGATIVE,
    Budget,
    Finding,
    GivenUp,
    decimal_unit,
)
from mmeam_sym.algebra.nonnegativity.monomials import Monomial, Terms, combination, exact_sign, vanishes
from mmeam_sym.algebra.nonnegativity.one_variable import examine, time_scale
from mmeam_sym.numerics.program import enclose

# Weights by the index of the factor in each variable.
Weights: TypeAlias = dict[tuple[int, ...], sp.Expr]

MAX_SPLIT_TERMS = 20_000
# Multiples of the time scale. The extremes stand for the limits at 0 and at infinity.
GRID = (
    *(sp.Rational(k, 4) for k in range(1, 32)),
    *(sp.Integer(k * 2**octave) for octave in range(8) for k in range(8, 16)),
    *(sp.Integer(2) ** k for k in (-3, -4, -6, -10, -20, -80, 12, 14, 16, 20, 30, 45, 80)),
)
NEGLIGIBLE = sp.Rational(1, 10**300)


class Factors:
    """The distinct functions of one variable, each proved not to be negative."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.functions: list[Enclosure] = []
        self._indices: dict[frozenset[tuple[Monomial, sp.Expr]], int] = {}
        self._parts: dict[Enclosure, list[tuple[sp.Expr, int]]] = {}
        self._values: dict[tuple[int, sp.Expr], arb] = {}

    def weights_of(self, terms: Products) -> Weights:
        """The same function as a sum of products of factors that are not negative."""
        products = []
        for weight, factors in terms:
            partial: list[tuple[tuple[int, ...], sp.Expr]] = [((), weight)]
            for factor in factors:
                if factor not in self._parts:
                    self._parts[factor] = self._split(factor.terms)
                partial = [((*key, i), value * share) for key, value in partial for share, i in self._parts[factor]]
                if len(partial) > MAX_SPLIT_TERMS:
                    raise GivenUp
            self.budget.check()
            products += partial
        return merged(products)

    def value(self, index: int, point: sp.Expr) -> arb:
        """A factor at a point."""
        if (index, point) not in self._values:
            self._values[index, point] = self.functions[index].value(point)
        return self._values[index, point]

    def total(self, weights: Weights, point: Sequence[sp.Expr]) -> arb:
        """A sum of products at a point."""
        return value_of([(weight, [self.functions[i] for i in key]) for key, weight in weights.items()], point)

    def index(self, terms: Terms) -> int:
        """The place of a function that is known not to be negative."""
        index = self._indices.setdefault(frozenset(terms.items()), len(self.functions))
        if index == len(self.functions):
            self.functions.append(Enclosure(terms, self.budget))
        return index

    def _split(self, terms: Terms) -> list[tuple[sp.Expr, int]]:
        """A function as a combination of factors: itself if it is not negative."""
        if examine(terms, self.budget) == NON_NEGATIVE:
            return [(sp.S.One, self.index(terms))]
        parts = []
        for monomial, value in terms.items():
            envelope = {Monomial(monomial.rate, monomial.power): sp.S.One}
            if monomial.roots:
                return self._split_by_envelope(terms)
            parts.append((value, self.index({monomial: sp.S.One} | envelope)))
            parts += [] if monomial.is_plain else [(-value, self.index(envelope))]
        return parts

    def _split_by_envelope(self, terms: Terms) -> list[tuple[sp.Expr, int]]:
        """A function that decays is above some negative constant."""
        constant = {Monomial(): sp.S.One}
        for height in (sp.Integer(4) ** k for k in range(20)):
            raised = combination([(sp.S.One, terms), (height, constant)])
            if examine(raised, self.budget) == NON_NEGATIVE:
                return [(sp.S.One, self.index(raised)), (-height, self.index(constant))]
        raise GivenUp


class Curve:
    """The vector g(x) of some factors, and a cone known to hold it."""

    def __init__(self, factors: Factors, indices: tuple[int, ...]) -> None:
        self._factors = factors
        self._indices = indices
        self._compared: set[tuple[int, int]] = set()
        self._terms = [factors.functions[index].terms for index in indices]

    @cached_property
    def cone(self) -> Cone:
        """At first the orthant, within the subspace that linear relations between the factors leave."""
        cone = Cone(len(self._indices))
        monomials = dict.fromkeys(monomial for terms in self._terms for monomial in terms)
        matrix = sp.Matrix([[terms.get(monomial, 0) for terms in self._terms] for monomial in monomials])
        if all(entry.is_Rational for entry in matrix):
            for relation in matrix.to_DM().nullspace().to_Matrix().tolist():
                cone.cut(tuple(relation), self._factors.budget)
                cone.cut(tuple(-entry for entry in relation), self._factors.budget)
        return cone

    @cached_property
    def _samples(self) -> dict[sp.Expr, list[arb]]:
        scale = min(time_scale(self._factors.functions[index]) for index in self._indices)
        return {point: self._at(point) for point in (scale * multiple for multiple in GRID)}

    def examine(self, weights: Sequence[sp.Expr]) -> Finding:
        """The finding for a combination of the factors. A deep witness makes a deep cut, so the grid comes first."""
        if all(exact_sign(weight) >= 0 for weight in weights):
            return NON_NEGATIVE
        ratios = self._ratios(weights)
        if (least := _least(ratios.values())) < 1:  # A moderate point that is nearly as deep gives simpler cuts.
            deep = (15 * least + 1) / 16
            return Finding(True, next(x for x, ratio in ratios.items() if ratio is least or ratio < deep))
        finding = examine(combination(zip(weights, self._terms, strict=True)), self._factors.budget)
        if finding.witness is not None:
            self._samples[finding.witness] = self._at(finding.witness)
        return finding

    def cut(self, normal: Vector) -> None:
        """Cut the cone by an inequality that the curve obeys, made as tight as can be proved.

        Cuts by slices only approach what holds at 0 and at infinity, so the factors are also compared two by two.
        """
        most, least = max(normal), min(normal)
        sides = tuple(entry / (most if entry > 0 else -least) for entry in normal)
        pairs = {(i, j) for i, a in enumerate(normal) for j, b in enumerate(normal) if a > 0 > b} - self._compared
        self._compared |= pairs
        comparisons = [tuple(sp.Integer((k == i) - (k == j)) for k in range(len(normal))) for i, j in sorted(pairs)]
        for tight in (*map(self.tightened, comparisons), self.tightened(sides, -least / most) or normal):
            if tight:
                self.cone.cut(tight, self._factors.budget)

    def tightened(self, sides: Vector, known: sp.Rational = sp.S.Zero) -> Vector | None:
        """A valid inequality: `sides` with its negative entries times a number above `known`, nearly the greatest."""
        ratio = _least(self._ratios(sides).values())
        if not NEGLIGIBLE.p < ratio * NEGLIGIBLE.q < NEGLIGIBLE.q**2:
            return None
        estimate = midpoint(ratio)
        guess = estimate.limit_denominator(10**7)
        guesses = [guess] if abs(guess - estimate) < estimate / 10**17 else []
        for share in (sp.Rational(999, 1000), sp.Rational(9, 10)):
            unit = decimal_unit(estimate, 4)
            guesses.append(estimate * share // unit * unit)
        for multiple in guesses:
            deeper = tuple(entry if entry > 0 else entry * multiple for entry in sides)
            if multiple > known and self.examine(deeper) == NON_NEGATIVE:
                return deeper
        return None

    def _at(self, point: sp.Expr) -> list[arb]:
        self._factors.budget.check()
        return [self._factors.value(index, point) for index in self._indices]

    def _ratios(self, weights: Sequence[sp.Expr]) -> dict[sp.Expr, arb]:
        """At each point of the grid, the ratio of what a combination adds to what it subtracts."""
        with ctx.workprec(PRECISIONS[0]):
            added, subtracted = (
                [(i, abs(enclose(weight))) for i, weight in enumerate(weights) if exact_sign(weight) == side]
                for side in (1, -1)
            )
            ratios = {}
            for point, values in self._samples.items():
                plus, minus = (sum((size * values[i] for i, size in side), arb(0)) for side in (added, subtracted))
                if minus > 0:
                    ratios[point] = plus / minus
            return ratios


def _least(balls: Iterable[arb]) -> arb:
    return min(balls, key=arb.mid, default=arb.pos_inf())


def merged(pairs: Iterable[tuple[tuple[int, ...], sp.Expr]]) -> Weights:
    totals: Weights = defaultdict(lambda: sp.S.Zero)
    for key, weight in pairs:
        totals[key] += weight
    return {key: weight for key, weight in totals.items() if not vanishes(weight)}
