"""Conditional, tilted, residual and equilibrium laws of any model, which take their values from its expectations."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.conditional import combine, ratio
from mmeam_sym.algebra.weights import Term, finite_when, integrated_terms, linear, shifted_terms, weight
from mmeam_sym.errors import DomainError
from mmeam_sym.multivariate import integrals
from mmeam_sym.multivariate.margins import ZERO, DerivedModel, sliced, support
from mmeam_sym.multivariate.model import Model, Point, Thresholds
from mmeam_sym.numerics.signs import greater_of, only_if, positive, split_condition

# Below this probability of the event, sampling by rejection wastes too many draws.
LEAST_ACCEPTANCE = 0.002
MAX_BATCH = 200_000


class Reweighted(DerivedModel):
    """The law with density proportional to `prod x_j^orders_j exp(tilts . x) 1{x > above} f(x)`."""

    def __init__(self, parent: Model, orders: Point, tilts: Point, above: Thresholds) -> None:
        super().__init__(parent)
        self._orders, self._tilts, self._above = orders, tilts, above
        self._mass = normaliser(parent.expect(orders, tilts, above))

    def _lower_end(self, j: int) -> sp.Expr:
        threshold = self._above[j]
        return self._parent._lower_end(j) if threshold is None else threshold

    def _joined(self, orders: Point, tilts: Point, above: Thresholds) -> tuple[Point, Point, Thresholds]:
        return (
            tuple(map(sp.Add, self._orders, orders)),
            tuple(map(sp.Add, self._tilts, tilts)),
            tuple(own if z is None else z for own, z in zip(self._above, above, strict=True)),
        )

    def _pdf(self, x: Point) -> sp.Expr:
        factor = sp.Mul(*map(weight, x, self._orders, self._tilts)) / self._mass
        return combine(lambda density: factor * density, self._source.pdf(x))

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        return combine(lambda value: value / self._mass, self._source.expect(*self._joined(orders, tilts, above)))

    def _esscher(self, tilts: Point, orders: Point) -> Model:
        return Reweighted(self._source, *self._joined(orders, tilts, (None,) * self.dimension))

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        zeros = (ZERO,) * self.dimension
        weights = self._joined(zeros, zeros, tuple(map(above.get, range(self.dimension))))
        orders, tilts, thresholds = (tuple(v for j, v in enumerate(part) if j not in at) for part in weights)
        return Reweighted(self._source.given(at=at), orders, tilts, thresholds)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        if any(self._orders) or any(self._tilts) or float(self._mass) < LEAST_ACCEPTANCE:
            return super()._sample(size, generator)
        floor = np.array([-np.inf if z is None else float(z) for z in self._above])
        batches, missing = [np.empty((0, self.dimension))], size
        while missing > 0:
            draws = self._parent._sample(min(int(1.2 * missing / float(self._mass)) + 8, MAX_BATCH), generator)
            batches.append(draws[(draws > floor).all(axis=1)])
            missing -= len(batches[-1])
        return np.concatenate(batches)[:size]


class Sliced(DerivedModel):
    """The law of the other risks, given the values of some."""

    def __init__(self, parent: Model, at: dict[int, sp.Expr]) -> None:
        super().__init__(parent, [j for j in range(parent.dimension) if j not in at])
        self._at = at
        self._mass = normaliser(parent.marginal(list(at)).pdf(list(at.values())))

    def _pdf(self, x: Point) -> sp.Expr:
        point = [self._at.get(j, value) for j, value in enumerate(self._spread(x, None))]
        return combine(lambda density: density / self._mass, self._source.pdf(point))

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        weights = self._spread(orders, ZERO), self._spread(tilts, ZERO), self._spread(above, None)
        value = sliced(self._source, self._at, *weights)
        if finite_when(value) is not sp.true and (any(orders) or any(tilts)):
            # Fixing a risk can make a moment finite that was not.
            return integrals.expect(self, orders, tilts, above)
        return combine(lambda top: top / self._mass, value)

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        if not at:
            return super()._given(at, above)
        fixed, bounded = ({self._kept[j]: z for j, z in values.items()} for values in (at, above))
        return self._source.given(self._at | fixed, bounded)


class Shifted(DerivedModel):
    """The law of `X - shift`."""

    def __init__(self, parent: Model, shift: Point) -> None:
        super().__init__(parent)
        self._shift = shift

    def _lower_end(self, j: int) -> sp.Expr:
        return super()._lower_end(j) - self._shift[j]

    def _upper_end(self, j: int) -> sp.Expr:
        return super()._upper_end(j) - self._shift[j]

    def _pdf(self, x: Point) -> sp.Expr:
        return self._source._pdf(tuple(map(sp.Add, x, self._shift)))

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        factors = list(map(shifted_terms, orders, tilts, self._shift))
        if any(terms is None for terms in factors):
            return integrals.expect(self, orders, tilts, above)
        thresholds = tuple(None if z is None else z + shift for z, shift in zip(above, self._shift, strict=True))
        return _of_products(self._source, factors, thresholds)

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        moved = ({j: z + self._shift[j] for j, z in values.items()} for values in (at, above))
        return Shifted(self._source.given(*moved), tuple(z for j, z in enumerate(self._shift) if j not in at))

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return self._parent._sample(size, generator) - np.array(list(map(float, self._shift)))


class Equilibrium(DerivedModel):
    """The equilibrium law of a given order, whose survival function is `E[prod (X_j - x_j)_+^order]`, scaled."""

    def __init__(self, parent: Model, order: int) -> None:
        super().__init__(parent)
        self._times = order
        self._mass = normaliser(parent.moment(order)) / sp.factorial(order) ** parent.dimension

    def _lower_end(self, j: int) -> sp.Expr:
        return ZERO

    def _over_parent(self, factors: Sequence[list[Term] | None], starts: Point) -> sp.Expr:
        # A start may lie below the parent's support, where its formulas do not hold.
        lower_ends = [support(self._parent, j)[0] for j in range(self.dimension)]
        thresholds = tuple(
            None if z == 0 else z if lower == 0 else greater_of(z, lower, self.conditions)
            for z, lower in zip(starts, lower_ends, strict=True)
        )
        return combine(lambda value: value / self._mass, _of_products(self._source, factors, thresholds))

    def _pdf(self, x: Point) -> sp.Expr:
        return split_condition(self._over_parent([integrated_terms(ZERO, ZERO, z, self._times - 1) for z in x], x))[0]

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        starts = tuple(z or ZERO for z in above)
        # The density is positive at 0.
        exists = sp.And(*(positive(r + 1, self.conditions) for r, z in zip(orders, starts, strict=True) if z == 0))
        if exists is sp.false:
            return sp.oo
        factors = [integrated_terms(*weights, self._times) for weights in zip(orders, tilts, starts, strict=True)]
        if any(terms is None for terms in factors):
            return only_if(exists, lambda: integrals.expect(self, orders, tilts, above))
        return only_if(exists, lambda: self._over_parent(factors, starts))

    def _equilibrium(self, order: int) -> Model:
        return self._source.equilibrium(order + self._times)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        biased = self._parent.esscher(orders=self._times)._sample(size, generator)
        return biased * generator.beta(1, self._times, biased.shape)


def normaliser(mass: sp.Expr) -> sp.Expr:
    """The formula of a probability or a density to divide by, which must be finite and not zero."""
    if mass.has(sp.nan, sp.zoo) and not isinstance(mass, sp.Piecewise):
        raise DomainError("the conditional law is undefined, since the density is undefined at the given values.")
    ratio(sp.S.One, mass, "the conditional law")
    return split_condition(mass)[0]


def _of_products(model: Model, factors: Sequence[list[Term] | None], above: Thresholds) -> sp.Expr:
    """The expectation of a product of one sum of terms for each risk."""
    chosen = (zip(*terms, strict=True) for terms in product(*(terms or () for terms in factors)))
    return linear((sp.Mul(*scales), model.expect(orders, tilts, above)) for scales, orders, tilts in chosen)
