"""The multivariate Pareto law of Su and Furman, and the laws that conditioning makes of it."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.power_integrals import Weight, orthant_integral
from mmeam_sym.algebra.power_sums import MAX_TERMS, Moment, PowerSum
from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.inputs import Scalars
from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.background import BackgroundRisk
from mmeam_sym.multivariate.exposure import checked_exposure, floats
from mmeam_sym.multivariate.mixtures import Independent
from mmeam_sym.multivariate.model import Model, Point, Thresholds
from mmeam_sym.multivariate.pareto_total import ParetoTotal
from mmeam_sym.numerics.hypergeometric import hypergeometric
from mmeam_sym.numerics.signs import greater_of, only_if, positive
from mmeam_sym.univariate.gamma import Gamma
from mmeam_sym.univariate.lomax import power_tail
from mmeam_sym.univariate.phase_type import Exponential
from mmeam_sym.univariate.risk import Risk, nonnegative_symbols


class ParetoMixture(Model):
    """The model with `P(X > starts + u) = survival(u)`: a shifted mixture of exponentials over gamma rates."""

    def __init__(self, survival: PowerSum, starts: Sequence[sp.Expr]) -> None:
        self._survival, self._starts = survival, tuple(starts)
        self._set_names(len(starts), None)

    def _lower_end(self, j: int) -> sp.Expr:
        return self._starts[j]

    def _pdf(self, x: Point) -> sp.Expr:
        return self._survival.at(self._excesses(x), range(self.dimension))

    def _marginal(self, j: int) -> Risk:
        return power_tail(self._survival.along([[j]]), self._starts[j])

    def _submodel(self, indices: tuple[int, ...]) -> Model:
        return ParetoMixture(self._survival.along([[j] for j in indices]), [self._starts[j] for j in indices])

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        starts = self._raised_starts(above)
        moments = {
            j: Moment(*weight) for j, weight in enumerate(zip(orders, tilts, starts, strict=True)) if any(weight[:2])
        }
        if not moments:
            return self._survival.at(self._excesses(starts))
        at_zero = (positive(order + 1, self.conditions) for order, _, start in moments.values() if start == 0)
        condition = sp.And(self._survival.has_moment(moments, self.conditions), *at_zero)
        tail = self._survival.shifted(self._excesses(starts), relative=True)
        # The size of the tail stays a factor, so that it cancels in conditional expectations.
        size = PowerSum(((sp.S.One, self._survival.terms[0][1]),)).at(self._excesses(starts))
        return only_if(condition, lambda: size * tail.expectation(moments, [*self.conditions, condition]))

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        starts = self._raised_starts([(at | above).get(j) for j in range(self.dimension)])
        survival = self._survival
        for j in at:
            survival = survival.decline(j)
        kept = [j for j in range(self.dimension) if j not in at]
        survival = survival.shifted(self._excesses(starts), relative=True).along([[j] for j in kept])
        return ParetoMixture(survival.normalised(), [starts[j] for j in kept])

    def _residual(self, z: Point) -> Model:
        starts = self._raised_starts([None if self._is_below(j, value) else value for j, value in enumerate(z)])
        survival = self._survival.shifted(self._excesses(starts), relative=True).normalised()
        law = ParetoMixture(survival, [start - value for start, value in zip(starts, z, strict=True)])
        return law._assuming(nonnegative_symbols(z))

    def _order_statistic(self, rank: int) -> Risk:
        if len(set(self._starts)) > 1:
            return super()._order_statistic(rank)
        # The chance that at least `least` risks survive, by inclusion and exclusion.
        least, risks = self.dimension - rank + 1, range(self.dimension)
        sizes = range(least, self.dimension + 1)
        within_limit(sum(math.comb(self.dimension, size) for size in sizes), MAX_TERMS, "the number of sets of risks")
        survival = PowerSum.combination(
            (sp.Integer((-1) ** (size - least) * math.comb(size - 1, least - 1)), self._survival.along([chosen]))
            for size in sizes
            for chosen in combinations(risks, size)
        )
        return power_tail(survival, self._starts[0], onset=rank)

    def _total(self) -> Risk:
        single, start = self._over_one_factor(), sp.Add(*self._starts)
        if single is None or positive(start, strict=False) is not sp.true:
            return ParetoTotal(self._survival, self._starts)
        return single._total() if start == 0 else single._total()._assuming(self.conditions)._residual(-start)

    def _expect_with_total(self, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
        if tilt == 0 and not any(self._starts) and (single := self._over_one_factor()) is not None:
            return single._expect_with_total(i, k, h, above, tilt)
        total = ParetoTotal(self._survival, self._starts)._assuming(self.conditions)
        if h.is_Integer and h >= 0:
            return total.expect_with_risk(i, k, h, above, tilt)
        return super()._expect_with_total(i, k, h, above, tilt)

    def _kendall_tau(self, i: int, j: int) -> sp.Expr:
        pair = self._survival.along([[i], [j]])
        (_, factors), *others = pair.terms
        if others:
            return 4 * self._mass(pair * pair.decline(0).decline(1)) - 1
        # Twice the integral of sf^2 against the mixed derivative of log sf, in which nothing cancels.
        bends = PowerSum.of((2 * e * form[0] * form[1], [(form, sp.Integer(2))]) for form, e in factors.items())
        return self._mass(pair * pair * bends)

    def _spearman_rho(self, i: int, j: int) -> sp.Expr:
        densities = self._survival.along([[i], []]).decline(0) * self._survival.along([[], [j]]).decline(1)
        return 12 * self._mass(self._survival.along([[i], [j]]) * densities) - 3

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        shares = floats(weight for weight, _ in self._survival.terms)
        chosen = generator.choice(len(shares), size, p=shares / shares.sum())
        rates = np.empty((size, self.dimension))
        for k, (_, factors) in enumerate(self._survival.terms):
            draws = generator.standard_gamma(floats(factors.values()), (np.count_nonzero(chosen == k), len(factors)))
            rates[chosen == k] = draws @ np.array([floats(form) for form in factors])
        with np.errstate(divide="ignore", over="ignore"):  # A tiny shape gives losses beyond the range of a float.
            return floats(self._starts) + generator.standard_exponential(rates.shape) / rates

    def _over_one_factor(self) -> Model | None:
        """In Arnold's case, the excesses over the starts as exponentials over one gamma variable: a closed total."""
        (_, factors), *others = self._survival.terms
        if others or len(factors) > 1:
            return None
        ((rates, shape),) = factors.items()
        return BackgroundRisk(Independent(list(map(Exponential, rates))), Gamma(shape, 1))._assuming(self.conditions)

    def _mass(self, pair: PowerSum) -> sp.Expr:
        """The integral of a function of two variables."""
        flat = {0: Weight(sp.S.One), 1: Weight(sp.S.One)}
        return tidy(orthant_integral(((weight, factors, flat) for weight, factors in pair.terms), self.conditions))

    def _raised_starts(self, above: Sequence[sp.Expr | None]) -> Point:
        """The thresholds, or the lower ends where there are none. A symbol is taken to lie in the support."""
        return tuple(
            start if z is None else z if z.free_symbols else greater_of(z, start, self.conditions)
            for z, start in zip(above, self._starts, strict=True)
        )

    def _excesses(self, x: Point) -> Point:
        return tuple(value - start for value, start in zip(x, self._starts, strict=True))


class MultivariatePareto(ParetoMixture):
    """Lomax risks with `P(X > x) = prod_j (1 + sum_i exposure[i][j] x_i / scales[i])^(-shapes[j])`.

    `exposure` is a 0/1 matrix with a row for each risk and a column for each gamma factor. A risk's tail index is
    the sum of the shapes of its factors, and two risks are dependent if they share one.

    >>> import mmeam_sym as mm
    >>> M = MultivariatePareto([[1, 1, 0], [1, 0, 1]], shapes=[2, 1, 3], scales=[10, 20])
    >>> M.marginal(0), M.sf([10, 20])
    (Lomax(shape=3, scale=10), 1/144)
    """

    def __init__(self, exposure: Any, shapes: Scalars, scales: Scalars, names: Iterable[str] | None = None) -> None:
        self._exposure = checked_exposure(exposure, shapes, scales, "scale")
        self.exposure, self.shapes, self.scales = self._exposure
        factors = zip(self._exposure.columns(), self.shapes, strict=True)
        super().__init__(PowerSum.of([(sp.S.One, factors)]), [sp.S.Zero] * len(self.scales))
        self._define(
            self._exposure.conditions,
            exposure=self.exposure,
            shapes=self.shapes,
            scales=self.scales,
            names=self._set_names(len(self.scales), names),
        )

    def _submodel(self, indices: tuple[int, ...]) -> Model:
        return MultivariatePareto(*self._exposure.of_risks(indices))

    def _covariance(self, i: int, j: int) -> sp.Expr:
        condition = self._survival.has_moment({i: Moment(sp.S.One), j: Moment(sp.S.One)}, self.conditions)
        if condition is sp.false:
            return super()._covariance(i, j)
        first, second = self._exposure.shared_shape(i), self._exposure.shared_shape(j)
        series = hypergeometric([self._exposure.shared_shape(i, j), 1, 1], [first, second], 1)
        means = self.scales[i] * self.scales[j] / (first - 1) / (second - 1)
        if series.has(sp.hyper):
            return only_if(condition, lambda: sp.Mul(means, series - 1))
        return only_if(condition, lambda: combine(sp.Mul, means, sp.together(series - 1)))
