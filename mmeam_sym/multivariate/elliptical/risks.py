"""One risk of an elliptical law: a marginal, a total or an order statistic."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from math import comb

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.weights import is_whole, lesser_of
from mmeam_sym.law import Law
from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.elliptical.named_generators import Normal
from mmeam_sym.multivariate.elliptical.regions import Form, Region, combination
from mmeam_sym.numerics.signs import greater_of
from mmeam_sym.univariate import defaults, integrals
from mmeam_sym.univariate.risk import Risk

MAX_ORDERINGS = 256


class RegionLaw(Law):
    """A law whose density is a region's, over its integral."""

    _base: Region

    @property
    def _region(self) -> Region:
        return replace(self._base, facts=self._conditions)

    @property
    def _mass(self) -> sp.Expr:
        return self._region.integral()

    def _share(self, part: Region) -> sp.Expr:
        """A probability or a density, which needs no test of convergence."""
        return part.integral(self._mass)

    def _keeps_form(self, orders: Sequence[sp.Expr], tilts: Sequence[sp.Expr]) -> bool:
        """Whether this weight leaves a law for which every integration by parts converges."""
        return all(map(is_whole, orders)) and (self._base.generator.tail.rate != 0 or all(h == 0 for h in tilts))


class EllipticalRisk(RegionLaw, Risk):
    """The law of an affine function of the risks."""

    def __init__(self, region: Region, form: Form) -> None:
        self._base, self._form = region, form
        self._require(region.facts)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return self._region.support(self._form)

    def variance(self) -> sp.Expr:
        """`E[(X - E[X])^2]`."""
        if not self._base.is_elliptical:
            return super().variance()
        return combine(sp.Add, central_product(self._region, self._form, self._form).expectation(self._mass))

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self._share(self._region.released(self._form).at(self._form, x))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._share(self._region.inside(self._form, x))

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return self._share(self._region.below(self._form, x)) if not self._base.constraints else 1 - self._sf(x)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        region, form = self._region, self._form
        if not region.is_weighted and len(region.constraints) == 1 and region.threshold(form) != -sp.oo:
            whole = EllipticalRisk(region.released(form), form)
            return whole._quantile(1 - (1 - level) * whole.sf(region.threshold(form)))
        if not region.is_elliptical:
            return super()._quantile(level)
        space, centre, spread = region.standardised(form)
        return centre + spread * region.generator.quantile(space, level)

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        tail = self._region.inside(self._form, above)
        if not is_whole(order):
            return integrals.expect(self, order, tilt, above, tail_condition(tail, self._form, order, tilt))
        part = tail.weighted([self._form], [order], [tilt])
        if not part.is_tractable():
            return integrals.expect(self, order, tilt, above, part.convergence())
        return combine(sp.Add, part.expectation(self._mass))

    def _esscher(self, tilt: sp.Expr, order: sp.Expr) -> Risk:
        if not self._keeps_form([order], [tilt]):
            return super()._esscher(tilt, order)
        defaults.require_weight(self.support[0], order)
        return EllipticalRisk(reweighted(self._region, [self._form], [order], [tilt]), self._form)

    def _residual(self, z: sp.Expr) -> Risk:
        return EllipticalRisk(self._region.inside(self._form, z), self._form.minus(z))

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        draws = self._region.sample([self._form], size, generator)
        return super()._sample(size, generator) if draws is None else draws[:, 0]


class EllipticalOrderStatistic(RegionLaw, Risk):
    """The law of the risk of a given rank among `forms`."""

    def __init__(self, region: Region, forms: tuple[Form, ...], rank: int) -> None:
        within_limit(len(forms) * comb(len(forms) - 1, rank - 1), MAX_ORDERINGS, "the number of orderings of the risks")
        self._base, self._forms, self._rank = region, forms, rank
        self._require(region.facts)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support; for a generator of bounded support, bounds on them."""
        lower, upper = zip(*map(self._region.support, self._forms), strict=True)
        return self._ranked(lower), self._ranked(upper)

    def _ranked(self, values: Sequence[sp.Expr]) -> sp.Expr:
        if len(set(values)) == 1:
            return values[0]
        return reduce(lesser_of, (reduce(greater_of, chosen) for chosen in combinations(values, self._rank)))

    def _orderings(self) -> Iterator[tuple[Region, Form]]:
        """Each risk, with each part of the region on which it has the rank."""
        for form in self._forms:
            others = [other for other in self._forms if other != form]
            for smaller in combinations(others, self._rank - 1):
                sides = [-1 if other in smaller else 1 for other in others]
                gaps = (combination([(side, other), (-side, form)]) for side, other in zip(sides, others, strict=True))
                yield replace(self._region, constraints=(*self._base.constraints, *gaps)), form

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Add(*(self._share(part.at(form, x)) for part, form in self._orderings()))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        if self._rank == len(self._forms) > 2:
            return 1 - self._cdf(x)
        return self._at_least(len(self._forms) - self._rank + 1, x, is_above=True)

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return 1 - self._sf(x) if self._rank == 1 else self._at_least(self._rank, x, is_above=False)

    def _at_least(self, count: int, x: sp.Expr, is_above: bool) -> sp.Expr:
        """The probability that `count` or more of the risks lie on one side of `x`, by inclusion and exclusion."""
        terms = []
        for size in range(count, len(self._forms) + 1):
            for chosen in combinations(self._forms, size):
                part = self._region
                for form in chosen:
                    part = part.above(form, x) if is_above else part.below(form, x)
                terms.append((-1) ** (size - count) * comb(size - 1, count - 1) * self._share(part))
        return sp.Add(*terms)

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        tails = [(part.above(form, above), form) for part, form in self._orderings()]
        if not self._keeps_form([order], [tilt]):
            is_finite = sp.And(*(tail_condition(part, form, order, tilt) for part, form in tails))
            return integrals.expect(self, order, tilt, above, is_finite)
        return combine(
            sp.Add, *(part.weighted([form], [order], [tilt]).expectation(self._mass) for part, form in tails)
        )

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        draws = self._region.sample(self._forms, size, generator)
        return super()._sample(size, generator) if draws is None else np.sort(draws, axis=1)[:, self._rank - 1]


def tail_condition(region: Region, form: Form, order: sp.Expr, tilt: sp.Expr) -> sp.Basic:
    """When `form^order exp(tilt form)` has a finite integral far out, for any real order."""
    return replace(region.weighted([form], [sp.S.Zero], [tilt]), factors=(*region.factors, (form, order))).convergence()


def central_product(region: Region, first: Form, second: Form) -> Region:
    """The region weighted by the product of two functions' distances from their centres."""
    centred = list(map(Form.minus, (first, second), region.frame([first, second]).centres))
    return region.weighted(centred, [sp.S.One] * 2, [sp.S.Zero] * 2)


def reweighted(region: Region, forms: Sequence[Form], orders: Sequence[sp.Expr], tilts: Sequence[sp.Expr]) -> Region:
    """A region proportional to the weighted one. For the normal generator, the tilt becomes a move."""
    result = region.weighted(forms, orders, tilts)
    if not isinstance(region.generator, Normal):
        return result
    pulls = (sp.Add(*(c * result.scale[i, j] for j, c in result.tilt.terms)) for i in range(len(result.location)))
    return replace(result, location=tuple(map(sp.Add, result.location, pulls)), tilt=Form())
