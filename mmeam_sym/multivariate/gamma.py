"""The multivariate gamma law of sums of shared gamma factors, and the laws that conditioning makes of it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import Scalars
from mmeam_sym.limits import MAX_MATRIX_ORDER
from mmeam_sym.multivariate.exposure import checked_exposure, floats
from mmeam_sym.multivariate.gamma_factors import Event, Factor, Form, mass, merged_factors
from mmeam_sym.multivariate.gamma_forms import GammaFactors, GammaForm
from mmeam_sym.multivariate.gamma_ranks import GammaOrderStatistic
from mmeam_sym.multivariate.mixtures import Independent
from mmeam_sym.multivariate.model import Model, Point, Thresholds
from mmeam_sym.numerics.hypergeometric import hypergeometric
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.signs import only_if, positive, split_condition
from mmeam_sym.numerics.special_values import gamma_ratio
from mmeam_sym.univariate.discrete import Discrete
from mmeam_sym.univariate.gamma import Gamma
from mmeam_sym.univariate.risk import Risk


class GammaForms(Model):
    """Risks that are linear forms in the same gamma factors."""

    def __init__(self, source: GammaFactors, forms: Sequence[Form]) -> None:
        self._source, self._forms = source, tuple(forms)
        self._set_names(len(forms), None)

    def _lower_end(self, j: int) -> sp.Expr:
        return self._source.bounds(self._forms[j], self.conditions)[0]

    def _pdf(self, x: Point) -> sp.Expr:
        events = [Event(form, value, is_at=True) for form, value in zip(self._forms, x, strict=True)]
        return self._source.probability(events, self.conditions)

    def _marginal(self, j: int) -> Risk:
        return self._law_of(self._forms[j])

    def _total(self) -> Risk:
        return self._law_of(self._combined([1] * self.dimension))

    def _order_statistic(self, rank: int) -> Risk:
        if self._source.given or not all(map(any, self._forms)):
            return super()._order_statistic(rank)
        return GammaOrderStatistic(self, rank, self._source.factors, self._forms)

    def _submodel(self, indices: tuple[int, ...]) -> Model:
        return GammaForms(self._source, [self._forms[j] for j in indices])

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        events = [Event(form, z) for form, z in zip(self._forms, above, strict=True) if z is not None]
        if not any(orders + tilts):
            return self._source.probability(events, self.conditions)
        if all(map(_is_whole, orders)):
            powers = [(form, int(order)) for form, order in zip(self._forms, orders, strict=True)]
            return self._source.expect(powers, self._combined(tilts), events, self.conditions)
        fallback = super()._expect
        return only_if(
            self._source.bears(self._combined(tilts), self.conditions), lambda: fallback(orders, tilts, above)
        )

    def _expect_with_total(self, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
        if not (_is_whole(k) and _is_whole(h)):
            return super()._expect_with_total(i, k, h, above, tilt)
        total, tilts = self._combined([1] * self.dimension), self._combined([tilt] * self.dimension)
        events = [] if above is None else [Event(total, above)]
        return self._source.expect([(self._forms[i], int(k)), (total, int(h))], tilts, events, self.conditions)

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        # A risk at 0 has all its factors at 0, whatever its density is there.
        zeros = {k for j, value in at.items() if value == 0 for k, entry in enumerate(self._forms[j]) if entry != 0}

        def rest(form: Form) -> Form:
            return tuple(sp.S.Zero if k in zeros else entry for k, entry in enumerate(form))

        added = [Event(self._forms[j], value, j in at) for j, value in (at | above).items() if value != 0]
        given = tuple(event._replace(form=rest(event.form)) for event in (*self._source.given, *added))
        if mass(self._source.factors, given, self.conditions) == 0:
            raise DomainError("the risks cannot take these values together.")
        forms = [rest(form) for j, form in enumerate(self._forms) if j not in at]
        return GammaForms(self._source._replace(given=given), forms)

    def _esscher(self, tilts: Point, orders: Point) -> Model:
        if any(orders) or any(event.is_at for event in self._source.given):
            return super()._esscher(tilts, orders)
        pairs = zip(self._source.factors, self._combined(tilts), strict=True)
        factors = tuple(Factor(shape, rate - tilt) for (shape, rate), tilt in pairs)
        return GammaForms(self._source._replace(factors=factors), self._forms)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        draws = self._source.sample(size, generator)
        return super()._sample(size, generator) if draws is None else draws @ np.array([*map(floats, self._forms)]).T

    def _combined(self, multiples: Sequence[Any]) -> Form:
        """The form of `sum_i multiples_i X_i`."""
        columns = zip(*self._forms, strict=True)
        return tuple(sp.Add(*(m * entry for m, entry in zip(multiples, column, strict=True))) for column in columns)

    def _law_of(self, form: Form) -> Risk:
        low, high = self._source.bounds(form, self.conditions) if any(form) else (sp.S.Zero, sp.S.Zero)
        if low == high:
            return Discrete({low: 1})
        if any(a != 0 and e != 0 for event in self._source.given for a, e in zip(form, event.form, strict=True)):
            return GammaForm(self._source, form)
        factors, (short,) = merged_factors(self._source.factors, [form])
        parts = [(shape, rate / entry) for (shape, rate), entry in zip(factors, short, strict=True)]
        if len(parts) == 1:
            return Gamma(*parts[0])
        if all(shape.is_Integer for shape, _ in parts) and sum(shape for shape, _ in parts) <= MAX_MATRIX_ORDER:
            return Independent([Gamma(*part) for part in parts]).total()
        return GammaForm(GammaFactors(tuple(factors)), short)


class MultivariateGamma(GammaForms):
    """The risks `X_i = sum_j exposure[i][j] Y_j / rates[i]`, for independent gamma `Y_j` with `shapes[j]` and rate 1.

    `exposure` is a 0/1 matrix with a row for each risk and a column for each factor. Each risk is gamma, with the
    sum of the shapes of its factors.

    >>> M = MultivariateGamma([[1, 1, 0], [1, 0, 1]], shapes=[1.5, 1, 2], rates=[2, 1])
    >>> M.marginal(0), M.covariance()[0, 1]
    (Gamma(shape=5/2, rate=2), 3/4)
    """

    def __init__(self, exposure: Any, shapes: Scalars, rates: Scalars, names: Iterable[str] | None = None) -> None:
        self._exposure = checked_exposure(exposure, shapes, rates, "rate")
        self.exposure, self.shapes, self.rates = self._exposure
        factors = tuple(Factor(shape, sp.S.One) for shape in self.shapes)
        super().__init__(GammaFactors(factors), list(zip(*self._exposure.columns(), strict=True)))
        self._define(
            self._exposure.conditions,
            exposure=self.exposure,
            shapes=self.shapes,
            rates=self.rates,
            names=self._set_names(len(self.rates), names),
        )

    def _submodel(self, indices: tuple[int, ...]) -> Model:
        return MultivariateGamma(*self._exposure.of_risks(indices))

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        used = [j for j, order in enumerate(orders) if order != 0]
        if len(used) != 2 or all(map(_is_whole, orders)) or any(tilts) or any(above):
            return super()._expect(orders, tilts, above)
        # A negative power is an integral of the Laplace transform, which is the Pareto pair's survival function.
        shared, shapes = self._exposure.shared_shape(*used), [self._exposure.shared_shape(j) for j in used]
        moments, conditions = zip(*(split_condition(self.marginal(j).moment(orders[j])) for j in used), strict=True)
        near_zero = positive(sp.Add(*shapes, -shared, *orders), self.conditions)
        return only_if(
            sp.And(sp.oo not in moments, near_zero, *conditions),
            lambda: sp.Mul(*moments) * hypergeometric([shared, *(-orders[j] for j in used)], shapes, 1),
        )

    def _kendall_tau(self, i: int, j: int) -> sp.Expr:
        """Two copies of a factor differ by a normal variable with a gamma variance, so the arcsine law applies.

        It is averaged over the ratios of each risk's own variance to the shared one.
        """
        shared, own = self._split_shapes(i, j)
        if shared == 0 or not own:
            return sp.S.Zero if shared == 0 else sp.S.One
        ratios, total = [sp.Dummy("u", positive=True) for _ in own], sp.Add(shared, *own)
        value = sp.atan(1 / sp.sqrt(sp.expand(sp.Mul(*(1 + u for u in ratios)) - 1))) * (1 + sp.Add(*ratios)) ** -total
        for u, shape in zip(ratios, own, strict=True):
            value = integral(u ** (shape - 1) * value, u, 0, sp.oo)
        return 2 / sp.pi * gamma_ratio([total], [shared, *own]) * value

    def _spearman_rho(self, i: int, j: int) -> sp.Expr:
        """Given the shared factor, the two ranks are independent."""
        shared, own = self._split_shapes(i, j)
        if shared == 0 or not own:
            return sp.S.Zero if shared == 0 else sp.S.One
        y, t = sp.Dummy("y", positive=True), sp.Dummy("t", positive=True)
        ranks = [integral(_density(shape, t) * _rank(shared + shape, y + t), t, 0, sp.oo) for shape in own]
        return 12 * integral(_density(shared, y) * sp.Mul(*[*ranks, _rank(shared, y)][:2]), y, 0, sp.oo) - 3

    def _split_shapes(self, i: int, j: int) -> tuple[sp.Expr, list[sp.Expr]]:
        """The shape that two risks share, and those of their own parts that are not empty."""
        shared = self._exposure.shared_shape(i, j)
        return shared, [own for k in (i, j) if (own := self._exposure.shared_shape(k) - shared) != 0]


def _is_whole(order: sp.Expr) -> bool:
    return bool(order.is_Integer and order >= 0)


def _density(shape: sp.Expr, x: sp.Expr) -> sp.Expr:
    return x ** (shape - 1) * sp.exp(-x) / sp.gamma(shape)


def _rank(shape: sp.Expr, x: sp.Expr) -> sp.Expr:
    return sp.lowergamma(shape, x, evaluate=False) / sp.gamma(shape)
