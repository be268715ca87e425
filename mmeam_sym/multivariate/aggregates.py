"""The total and the order statistics of any model."""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import combinations
from math import comb

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.curve import is_whole
from mmeam_sym.algebra.exponential_terms import integral
from mmeam_sym.algebra.weights import (
    finite_when,
    lesser_of,
    linear,
    variable_above,
    weight,
    weight_slope,
)
from mmeam_sym.errors import DomainError
from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.margins import ZERO, RiskOfModel, placed, sliced, support
from mmeam_sym.multivariate.model import Model, Point
from mmeam_sym.numerics.quadrature import require_nesting
from mmeam_sym.numerics.signs import greater_of, only_if, positive, split_condition
from mmeam_sym.univariate import integrals

MAX_TERMS = 5_000


class Total(RiskOfModel):
    """The law of the sum of a model's risks."""

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return _sum_of_ends(self._parent, 0)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return split_condition(self._model._expect_with_total(0, ZERO, ZERO, x, ZERO))[0]

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        model = self._model
        if type(model)._expect_with_total is not Model._expect_with_total:
            return super()._pdf(x)
        try:
            return _along_total(model, x, lambda at, last: split_condition(model._pdf((*at.values(), last)))[0])
        except DomainError:  # The risks may have no joint density, though their total has one.
            return super()._pdf(x)

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        if is_whole(order):
            return self._model._expect_with_total(0, ZERO, order, above, tilt)
        return integrals.expect(self, order, tilt, above, _total_is_finite(self._model, 0, ZERO, order, tilt))

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return self._parent._sample(size, generator).sum(axis=1)


def expect_with_total(model: Model, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
    """`E[X_i^k S^h exp(tilt S) 1{S > above}]`."""
    if not is_whole(h):
        return _by_parts(model, i, k, h, above, tilt)
    terms = list(_monomials(model.dimension, i, k, h))
    tilts = (tilt,) * model.dimension
    if above is None or (above == 0 and _sum_of_ends(model, 0)[0] == 0):
        return linear((count, model.expect(orders, tilts)) for count, orders in terms)

    def beyond(at: dict[int, sp.Expr], threshold: sp.Expr) -> sp.Expr:
        """With the first risks at given values, and the next one above a threshold."""
        thresholds = placed({len(at): threshold}, model.dimension, None)
        by_rest: dict[Point, sp.Expr] = {}
        for count, orders in terms:
            rest = (ZERO,) * len(at) + orders[len(at) :]
            by_rest[rest] = by_rest.get(rest, ZERO) + count * sp.Mul(*(x ** orders[j] for j, x in at.items()))
        parts = ((factor, sliced(model, at, rest, tilts, thresholds)) for rest, factor in by_rest.items())
        return split_condition(linear(parts))[0]

    exists = _total_is_finite(model, i, k, h, tilt)
    if exists is sp.false and _sum_of_ends(model, 0)[0] == -sp.oo and positive(-tilt) is sp.true:
        raise DomainError("this expectation is not available where the tilt diverges in the left tail.")
    return only_if(exists, lambda: _along_total(model, above, beyond, beyond))


def _along_total(
    model: Model, total: sp.Expr, last: Callable[..., sp.Expr], surplus: Callable[..., sp.Expr] | None = None
) -> sp.Expr:
    """Integrate `last` over the values of all risks but the last that leave the total within reach.

    `surplus` gives the part where one risk is so large that the total is exceeded whatever the later ones are.
    """
    require_nesting(model.dimension - 1)

    def from_risk(at: dict[int, sp.Expr], left: sp.Expr) -> sp.Expr:
        j = len(at)
        if j == model.dimension - 1:
            return last(at, left)
        (lower, upper), (least, most) = support(model, j), _sum_of_ends(model, j + 1)
        start = lower if most == sp.oo else greater_of(lower, left - most, model.conditions)
        stop = upper if least == -sp.oo else lesser_of(upper, left - least, model.conditions)
        x = variable_above(lower)
        sure = surplus(at, stop) if surplus and stop != upper else ZERO
        return sure + integral(from_risk(at | {j: x}, left - x), x, start, stop)

    return from_risk({}, total)


def _by_parts(model: Model, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
    lower, upper = _sum_of_ends(model, 0)
    start = lower if above is None else above
    if positive(start, model.conditions, strict=False) is sp.false:
        raise DomainError("a total that can be negative has moments of the orders 0, 1, 2, ... only.")
    s = variable_above(start)

    def formula() -> sp.Expr:
        tail = split_condition(model._expect_with_total(i, k, ZERO, s, tilt))[0]
        if start == 0 and not h.is_positive:
            return integral(-(s**h) * tail.diff(s), s, start, upper)
        edge = weight(start, h, ZERO) * split_condition(model._expect_with_total(i, k, ZERO, above, tilt))[0]
        return edge + integral(weight_slope(s, h, ZERO) * tail, s, start, upper)

    return only_if(_total_is_finite(model, i, k, h, tilt), formula)


def _total_is_finite(model: Model, i: int, k: sp.Expr, h: sp.Expr, tilt: sp.Expr) -> Boolean:
    """A power of a sum is within a constant factor of the sum of the powers."""
    size = model.dimension
    if positive(-h) is sp.true:
        return finite_when(model.expect(placed({i: k}, size, ZERO), tilt))
    return sp.And(
        *(
            finite_when(model.expect([k * int(m == i) + h * int(m == j) for m in range(size)], tilt))
            for j in range(size)
        )
    )


def _monomials(size: int, i: int, k: sp.Expr, h: sp.Expr) -> Iterator[tuple[sp.Expr, Point]]:
    """The terms of `X_i^k S^h`, as counts and orders."""
    within_limit(comb(size + int(h) - 1, int(h)), 4 * MAX_TERMS, "the number of terms in this power of the total")
    for powers, count in sp.multinomial_coefficients(size, int(h)).items():
        yield sp.S(count), tuple(power + k * int(j == i) for j, power in enumerate(powers))


def _sum_of_ends(model: Model, first: int) -> tuple[sp.Expr, sp.Expr]:
    lower_ends, upper_ends = zip(*(support(model, j) for j in range(first, model.dimension)), strict=True)
    return -sp.oo if -sp.oo in lower_ends else sp.Add(*lower_ends), sp.oo if sp.oo in upper_ends else sp.Add(
        *upper_ends
    )


class OrderStatistic(RiskOfModel):
    """The law of the risk that comes at a given rank from the smallest."""

    def __init__(self, model: Model, rank: int) -> None:
        super().__init__(model)
        size = model.dimension
        self._rank, self._exceeding = rank, size - rank + 1
        subsets = sum(comb(size, count) for count in range(self._exceeding, size + 1))
        within_limit(subsets, MAX_TERMS, "the number of terms in this order statistic")
        self._supports = [support(model, j) for j in range(size)]
        self._ends = tuple(self._ranked(ends) for ends in zip(*self._supports, strict=True))

    def _ranked(self, ends: tuple[sp.Expr, ...]) -> sp.Expr:
        facts = self.conditions
        tops = (reduce(lambda a, b: greater_of(a, b, facts), chosen) for chosen in combinations(ends, self._rank))
        return reduce(lambda a, b: lesser_of(a, b, facts), dict.fromkeys(tops))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return self._ends[0], self._ends[1]

    def _sf(self, x: sp.Expr) -> sp.Expr:
        """The probability that enough risks exceed `x`, by inclusion and exclusion."""
        model, least = self._model, self._exceeding
        size, facts = model.dimension, model.conditions
        points = []
        for lower, upper in self._supports:
            point = x if _is_at_least(self._ends[0], lower, facts) else greater_of(x, lower, facts)
            points.append(point if _is_at_least(upper, self._ends[1], facts) else lesser_of(point, upper, facts))
        parts = (
            (
                sp.S((-1) ** (count - least) * comb(count - 1, least - 1)),
                model.expect(above=placed({j: points[j] for j in chosen}, size, None)),
            )
            for count in range(least, size + 1)
            for chosen in combinations(range(size), count)
        )
        return split_condition(linear(parts))[0]

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        model = self._model
        each = sp.And(*(integrals.tail_condition(model.marginal(j), order, tilt) for j in range(model.dimension)))
        # The largest risk has the heaviest of the tails; any other may have a lighter one than them all.
        return integrals.expect(self, order, tilt, above, each if each is sp.true or self._exceeding == 1 else None)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return np.sort(self._parent._sample(size, generator), axis=1)[:, self._rank - 1]


def _is_at_least(first: sp.Expr, second: sp.Expr, facts: list[Boolean]) -> bool:
    """Whether `first` is known to be at least `second`."""
    return bool(greater_of(first, second, facts) == first)
