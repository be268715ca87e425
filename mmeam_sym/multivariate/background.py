"""Background risk: a model's risks, all divided by one random factor."""

from collections.abc import Iterable

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.field import element
from mmeam_sym.algebra.presentation import expression
from mmeam_sym.algebra.weights import finite_when, within
from mmeam_sym.errors import InvalidModel
from mmeam_sym.multivariate import background_ranks
from mmeam_sym.multivariate.derived import normaliser
from mmeam_sym.multivariate.margins import ZERO, DerivedModel, placed, sliced, support
from mmeam_sym.multivariate.model import Model, Point, Thresholds
from mmeam_sym.numerics.signs import greater_of, require_positive, sign
from mmeam_sym.univariate.averaging import average
from mmeam_sym.univariate.discrete import Discrete
from mmeam_sym.univariate.quotient import Quotient, divided, scaled
from mmeam_sym.univariate.risk import Risk


class BackgroundRisk(Model):
    """The law of `X / B`: the risks of `model`, divided by a positive `factor` that is independent of them.

    >>> import mmeam_sym as mm
    >>> risks = mm.Independent([mm.Exponential(1), mm.Exponential(2)])
    >>> pareto = mm.BackgroundRisk(risks, mm.Gamma(3, 1))
    >>> pareto.sf([1, 1]), mm.pearson(pareto), pareto.moment([2, 1])
    (1/64, 1/3, oo)
    """

    def __init__(self, model: Model, factor: Risk, names: Iterable[str] | None = None) -> None:
        if not isinstance(model, Model):
            raise InvalidModel(f"background risk needs a model of risks first, not {type(model).__name__}.")
        if not isinstance(factor, Risk):
            raise InvalidModel(f"the background factor must be a law of one risk, not {type(factor).__name__}.")
        self.model, self.factor = model, factor
        self._set_names(model.dimension, model.names if names is None else names)
        recorded = None if self._names == model.names else self._names
        self._define(_positivity(factor), model=model, factor=factor, names=recorded)

    def _laws(self) -> tuple[Model, Risk]:
        return self.model._assuming(self.conditions), self.factor._assuming(self.conditions)

    def _lower_end(self, j: int) -> sp.Expr:
        return divided((self.model._lower_end(j), sp.oo), self._laws()[1])[0]

    def _times(self, above: Thresholds, b: sp.Expr) -> Thresholds:
        """Thresholds for the risks as thresholds for the base model, given the factor."""
        return tuple(
            z if z is None else scaled(z, b, support(self.model, j), self.conditions) for j, z in enumerate(above)
        )

    def _inside(self, density: sp.Expr, at: dict[int, sp.Expr]) -> sp.Expr:
        for j, x in at.items():
            density = within(density, x, support(self.model, j))
        return density

    def _pdf(self, x: Point) -> sp.Expr:
        base, factor = self._laws()

        def given(b: sp.Expr) -> sp.Expr:
            point = [value * b for value in x]
            return self._inside(base.pdf(point), dict(enumerate(point)))

        return average(given, factor, sp.S(self.dimension))

    def _cdf(self, x: Point) -> sp.Expr:
        base, factor = self._laws()
        return average(lambda b: base.cdf(self._times(x, b)), factor, ZERO)

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        base, factor = self._laws()
        return average(
            lambda b: base.expect(orders, [tilt / b for tilt in tilts], self._times(above, b)),
            factor,
            -sp.Add(*orders),
            tilts,
        )

    def _expect_with_total(self, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
        base, factor = self._laws()
        ends = [sp.Add(*side) for side in zip(*(support(base, j) for j in range(self.dimension)), strict=True)]

        def given(b: sp.Expr) -> sp.Expr:
            threshold = None if above is None else scaled(above, b, (ends[0], ends[1]), self.conditions)
            return base.expect_with_total(i, k, h, threshold, tilt / b)

        return average(given, factor, -k - h, [tilt])

    def _marginal(self, j: int) -> Risk:
        base, factor = self._laws()
        return Quotient(base.marginal(j), factor)

    def _submodel(self, indices: tuple[int, ...]) -> Model:
        return BackgroundRisk(self.model.marginal(indices), self.factor)

    def _total(self) -> Risk:
        base, factor = self._laws()
        return Quotient(base.total(), factor)

    def _order_statistic(self, rank: int) -> Risk:
        base, factor = self._laws()
        return Quotient(base.order_statistic(rank), factor)

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        return ConditionalBackground(self, at, above)

    def _esscher(self, tilts: Point, orders: Point) -> Model:
        if any(tilts):
            return super()._esscher(tilts, orders)
        base, factor = self._laws()
        return BackgroundRisk(base.esscher(orders=orders), factor.esscher(order=-sp.Add(*orders)))

    def _equilibrium(self, order: int) -> Model:
        base, factor = self._laws()
        return BackgroundRisk(base.equilibrium(order), factor.esscher(order=-order * self.dimension))

    def _kendall_tau(self, i: int, j: int) -> sp.Expr:
        base, factor = self._laws()
        found = background_ranks.kendall_tau(base.marginal([i, j]), factor) if self._is_on_half_lines else None
        return super()._kendall_tau(i, j) if found is None else found

    def _spearman_rho(self, i: int, j: int) -> sp.Expr:
        base, factor = self._laws()
        found = background_ranks.spearman_rho(base.marginal([i, j]), factor) if self._is_on_half_lines else None
        return super()._spearman_rho(i, j) if found is None else found

    @property
    def _is_on_half_lines(self) -> bool:
        return all(support(self.model, j) == (0, sp.oo) for j in range(self.dimension))

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return self.model._sample(size, generator) / self.factor._sample(size, generator)[:, None]


class ConditionalBackground(DerivedModel):
    """A background model given some risks at values and some above thresholds, which tell of the factor too."""

    def __init__(self, parent: BackgroundRisk, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> None:
        super().__init__(parent, [j for j in range(parent.dimension) if j not in at])
        self._background, self._at, self._above = parent, at, above
        zeros = (ZERO,) * self.dimension
        self._mass = normaliser(self._joint(zeros, zeros, (None,) * self.dimension))

    def _lower_end(self, j: int) -> sp.Expr:
        return self._above.get(self._kept[j], super()._lower_end(j))

    def _joint(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        """An expectation on the conditioning event, as a density in the values that are fixed."""
        factor = self._background._assuming(self.conditions)._laws()[1]
        power = len(self._at) - sp.Add(*orders)
        return average(lambda b: self._joint_given(b, orders, tilts, above), factor, power, tilts)

    def _joint_given(self, b: sp.Expr, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        parent = self._background._assuming(self.conditions)
        base, at = parent._laws()[0], {j: x * b for j, x in self._at.items()}
        stated = self._above | {j: z for j, z in zip(self._kept, above, strict=True) if z is not None}
        thresholds = parent._times(placed(stated, parent.dimension, None), b)
        weights = self._spread(orders, ZERO), self._spread([tilt / b for tilt in tilts], ZERO)
        value = sliced(base, at, *weights, thresholds)
        if at and finite_when(value) is sp.false:  # Fixing a risk can make a moment finite that was not.
            rest = ([part[j] for j in self._kept] for part in (*weights, thresholds))
            value = combine(sp.Mul, base.marginal(list(at)).pdf(list(at.values())), base.given(at=at).expect(*rest))
        return combine(lambda density: parent._inside(density, at), value)

    def _pdf(self, x: Point) -> sp.Expr:
        point = [self._at.get(j, value) for j, value in enumerate(self._spread(x, None))]
        return combine(lambda density: density / self._mass, self._source.pdf(point))

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        return combine(lambda value: value / self._mass, self._joint(orders, tilts, above))

    def _expect_with_total(self, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
        base, factor = self._background._assuming(self.conditions)._laws()
        if above is None or not self._background._is_on_half_lines:
            return super()._expect_with_total(i, k, h, above, tilt)
        zeros = (ZERO,) * self.dimension

        def given(b: sp.Expr) -> sp.Expr:
            law = base.given(*({j: z * b for j, z in values.items()} for values in (self._at, self._above)))
            chance = self._joint_given(b, zeros, zeros, (None,) * self.dimension)
            value = law.expect_with_total(i, k, h, above * b, tilt / b)
            # The chance cancels the conditional law's normaliser, which leaves exponential terms again.
            return combine(lambda *parts: expression(element(sp.Mul(*parts))), chance, value)

        return combine(lambda value: value / self._mass, average(given, factor, len(self._at) - k - h, [tilt]))

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        fixed = self._at | {self._kept[j]: x for j, x in at.items()}
        bounded = self._above | {self._kept[j]: greater_of(z, self._lower_end(j)) for j, z in above.items()}
        return self._source.given(fixed, {j: z for j, z in bounded.items() if j not in fixed})


def _positivity(factor: Risk) -> list[Boolean]:
    """Refuse a factor that can be zero or negative, and return what a symbolic one must satisfy."""
    if isinstance(factor, Discrete):
        return [
            fact for value in factor.weights for fact in require_positive(value, "a background factor", InvalidModel)
        ]
    least = factor.support[0]
    conditions = require_positive(least, "the least value of a background factor", InvalidModel, strict=False)
    atom = 1 - factor.sf(0) if least == 0 else ZERO
    if not atom.free_symbols and sign(atom):
        raise InvalidModel("a background factor must be positive, and this one has an atom at 0.")
    return conditions
