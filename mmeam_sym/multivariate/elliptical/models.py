"""Several risks of an elliptical law, under any thresholds and weights."""

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.weights import is_whole, weight
from mmeam_sym.errors import DomainError
from mmeam_sym.multivariate.elliptical.regions import Form, Region, combination
from mmeam_sym.multivariate.elliptical.risks import (
    EllipticalOrderStatistic,
    EllipticalRisk,
    RegionLaw,
    reweighted,
    tail_condition,
)
from mmeam_sym.multivariate.elliptical.user_generator import UserGenerator
from mmeam_sym.multivariate.model import Model, Point, Thresholds
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.signs import only_if, positive, sign
from mmeam_sym.univariate.defaults import require_weight
from mmeam_sym.univariate.risk import Risk


class RestrictedElliptical(RegionLaw, Model):
    """The joint law of `forms` on a region."""

    def __init__(self, region: Region, forms: tuple[Form, ...]) -> None:
        self._base, self._forms = region, forms
        self._set_names(len(forms), None)
        self._require(region.facts)

    def _on(self, region: Region, forms: tuple[Form, ...]) -> Model:
        """The law of other functions, or on another region."""
        return RestrictedElliptical(region, forms)

    @property
    def _sum(self) -> Form:
        return combination((1, form) for form in self._forms)

    def _lower_end(self, j: int) -> sp.Expr:
        return self._region.support(self._forms[j])[0]

    def _pdf(self, x: Point) -> sp.Expr:
        part = self._region
        for form, value in zip(self._forms, x, strict=True):
            part = part.released(form).at(form, value)
        return self._share(part)

    def _cdf(self, x: Point) -> sp.Expr:
        part = self._region
        for form, value in zip(self._forms, x, strict=True):
            part = part.below(form, value)
        return self._share(part)

    def _marginal(self, j: int) -> Risk:
        return EllipticalRisk(self._region, self._forms[j])

    def _submodel(self, indices: tuple[int, ...]) -> Model:
        return self._on(self._region, tuple(self._forms[j] for j in indices))

    def _total(self) -> Risk:
        return EllipticalRisk(self._region, self._sum)

    def _order_statistic(self, rank: int) -> Risk:
        return EllipticalOrderStatistic(self._region, self._forms, rank)

    def _tail(self, thresholds: Thresholds) -> Region:
        part = self._region
        for form, threshold in zip(self._forms, thresholds, strict=True):
            part = part.inside(form, threshold)
        return part

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        if not all(map(is_whole, orders)):
            return self._fractional_moment(orders, tilts, above)
        part = self._tail(above).weighted(self._forms, orders, tilts)
        if not part.is_tractable():
            return only_if(part.convergence(), lambda: self._by_quadrature(orders, tilts, above))
        return combine(sp.Add, part.expectation(self._mass))

    def _by_quadrature(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        """For two risks, a double integral of their density costs less than a single one of their tail."""
        used = [j for j in range(self.dimension) if orders[j] != 0 or tilts[j] != 0 or above[j] is not None]
        if len(used) > 2:
            return super()._expect(orders, tilts, above)
        point = [sp.Dummy("x", real=True) for _ in used]
        result = self.marginal(used).pdf(point)
        for j, x in sorted(zip(used, point, strict=True), key=lambda pair: tilts[pair[0]] != 0):
            start = self._lower_end(j) if above[j] is None else above[j]
            result = integral(weight(x, orders[j], tilts[j]) * result, x, start, sp.oo)
        return result

    def _fractional_moment(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        """With one order that is not whole, integrate over that risk's sections."""
        j, *others = (k for k, order in enumerate(orders) if not is_whole(order))
        whole = [order if is_whole(order) else sp.S.Zero for order in orders]
        part, form = self._tail(above).weighted(self._forms, whole, tilts), self._forms[j]
        start, end = part.support(form)
        is_plain = start != -sp.oo and positive(start, self.conditions, strict=False) is sp.true
        if others or not is_plain or not part.is_tractable() or positive(orders[j], self.conditions) is not sp.true:
            return super()._expect(orders, tilts, above)
        x = sp.Dummy("x", positive=True)
        return only_if(
            tail_condition(part, form, orders[j], sp.S.Zero),
            lambda: integral(x ** orders[j] * self._share(part.released(form).at(form, x)), x, start, end),
        )

    def _expect_with_total(self, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
        if not (is_whole(k) and is_whole(h)):
            return super()._expect_with_total(i, k, h, above, tilt)
        part = self._region.above(self._sum, above).weighted([self._forms[i], self._sum], [k, h], [sp.S.Zero, tilt])
        if part.is_tractable():
            return combine(sp.Add, part.expectation(self._mass))
        if k == 1 and self._base.is_elliptical:
            # The regression of a risk on the total is linear.
            _, (own, joint), ((_, cross), (_, variance)), _ = self._region.frame([self._forms[i], self._sum])
            slope, moments = cross / variance, [self.total().expect(h + more, tilt, above) for more in (0, 1)]
            return only_if(
                part.convergence(), lambda: combine(lambda a, b: (own - slope * joint) * a + slope * b, *moments)
            )
        return only_if(part.convergence(), lambda: Model._expect_with_total(self, i, k, h, above, tilt))

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        part = self._tail(tuple(map(above.get, range(self.dimension))))
        for j, value in at.items():
            part = part.released(self._forms[j]).at(self._forms[j], value)
        return self._on(_possible(part), tuple(form for j, form in enumerate(self._forms) if j not in at))

    def _residual(self, z: Point) -> Model:
        return self._on(_possible(self._tail(z)), tuple(map(Form.minus, self._forms, z)))

    def _esscher(self, tilts: Point, orders: Point) -> Model:
        if not self._keeps_form(orders, tilts):
            return super()._esscher(tilts, orders)
        for j, order in enumerate(orders):
            require_weight(self._lower_end(j), order)
        return self._on(reweighted(self._region, self._forms, orders, tilts), self._forms)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        draws = self._region.sample(self._forms, size, generator)
        return super()._sample(size, generator) if draws is None else draws


def _possible(region: Region) -> Region:
    """Only a user's generator can be zero, and so leave nothing to condition on."""
    if isinstance(region.generator, UserGenerator):
        mass = region.integral()
        if not mass.free_symbols and not sign(mass):
            raise DomainError("the condition has probability and density zero, so it leaves no law.")
    return region
