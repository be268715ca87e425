"""Marginals joined by a Bernstein copula."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import comb
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.contraction import Key
from mmeam_sym.algebra.curve import Curve
from mmeam_sym.algebra.distortion import Distortions
from mmeam_sym.algebra.presentation import tidy, times
from mmeam_sym.algebra.sum_of_products import SumOfProducts
from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import brief, integer
from mmeam_sym.limits import MAX_COPULA_DEGREE, within_limit
from mmeam_sym.multivariate.model import Point
from mmeam_sym.multivariate.product_form import ProductForm
from mmeam_sym.multivariate.weights import weight_table
from mmeam_sym.numerics.signs import sign
from mmeam_sym.univariate.phase_type import Exponential
from mmeam_sym.univariate.risk import Risk, checked_components
from mmeam_sym.univariate.validity import are_nonnegative, require_nonnegative_product, sign_conditions


class Bernstein(ProductForm):
    """A mixture over cells: in cell `h`, risk `j` is the `(h_j + 1)`-th smallest of `degree` draws from its marginal.

    `weights` is `{(h1, ..., hM): p}` or a nested list. Cells run from 0 to `degree - 1`, and along every risk
    each has weight `1/degree`.

    >>> import mmeam_sym as mm
    >>> mm.spearman_rho(mm.Bernstein([mm.Exponential(1), mm.Erlang(2, 1)], {(0, 0): 0.5, (1, 1): 0.5}, 2))
    1/3
    """

    def __init__(
        self,
        marginals: Iterable[Risk],
        weights: Any,
        degree: int,
        *,
        names: Iterable[str] | None = None,
        check: bool = True,
    ) -> None:
        self._marginals = checked_components(marginals, "the marginals")
        self._degree = within_limit(integer(degree, "the degree", 1, InvalidModel), MAX_COPULA_DEGREE, "the degree")
        self._weights, facts = weight_table(weights, "the number of a cell")
        recorded = self._set_names(len(self._marginals), names)
        facts += self._uniform_margins() + (sign_conditions(self._weights.values()) if check else [])
        self._define(
            facts, marginals=self._marginals, weights=self._weights, degree=self._degree, names=recorded, check=check
        )
        self._form = _joined([law._curve() for law in self._marginals], self._weights, self._degree)
        if check and not are_nonnegative(self._weights.values()):
            self._require_copula()

    @property
    def marginals(self) -> tuple[Risk, ...]:
        """The laws of the risks."""
        return self._marginals

    @property
    def weights(self) -> Mapping[Key, sp.Expr]:
        """The weight of each cell that has any."""
        return MappingProxyType(self._weights)

    @property
    def degree(self) -> int:
        """The number of cells along each risk."""
        return self._degree

    def _marginal(self, j: int) -> Risk:
        return self._marginals[j]

    def _pdf(self, x: Point) -> sp.Expr:
        top = self._degree - 1
        tails = [law.sf(point) for law, point in zip(self._marginals, x, strict=True)]
        table = [[(top + 1) * comb(top, h) * (1 - u) ** h * u ** (top - h) for h in range(top + 1)] for u in tails]
        densities = (law.pdf(point) for law, point in zip(self._marginals, x, strict=True))
        return times(tidy(self._form.contracted(table)), *densities)

    def _ranks_of(self, i: int, j: int) -> SumOfProducts:
        pair = super()._ranks_of(i, j)
        if any(self._marginals[k]._curve().atom != 0 for k in (i, j)):
            return pair
        # Ranks do not depend on continuous marginals, so take the simplest.
        return _joined([Exponential(1)._curve()] * 2, pair.terms, self._degree)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        from mmeam_sym.multivariate.sampling import sample_bernstein

        if not are_nonnegative(self._weights.values()):
            return super()._sample(size, generator)
        return sample_bernstein(self, size, generator)

    def _uniform_margins(self) -> list[Any]:
        if len(next(iter(self._weights))) != self.dimension:
            raise InvalidModel(f"each cell needs {self.dimension} numbers, one for each marginal.")
        if max(map(max, self._weights)) >= self._degree:
            raise InvalidModel(f"the cells of degree {self._degree} are numbered from 0 to {self._degree - 1}.")
        facts = []
        for j, name in enumerate(self._names):
            slices = defaultdict(list)
            for cell, weight in self._weights.items():
                slices[cell[j]].append(weight)
            for h in range(self._degree):
                margin = tidy(sp.Add(*slices[h]))
                if margin.free_symbols:
                    facts.append(sp.Eq(margin, sp.Rational(1, self._degree), evaluate=False))
                elif sign(margin * self._degree - 1):
                    raise InvalidModel(
                        f"a copula has uniform margins, but the weights in cell {h} of {name} sum to "
                        f"{brief(margin)}, not 1/{self._degree}."
                    )
        return facts

    def _require_copula(self) -> None:
        """The sign of the density does not depend on the marginals, so test it with exponential ones."""
        try:
            require_nonnegative_product(
                _joined([Exponential(1)._curve()] * self.dimension, self._weights, self._degree)
            )
        except InvalidModel as error:
            raise InvalidModel(f"the weights give no copula: with standard exponential marginals, {error}") from None


def _joined(densities: list[Curve], weights: Mapping[Key, sp.Expr], degree: int) -> SumOfProducts:
    bases = {id(density): density for density in densities}
    ranked = {key: _order_statistics(density, degree) for key, density in bases.items()}
    return SumOfProducts(
        [ranked[id(density)] for density in densities], weights, [[sp.S.One] * degree] * len(densities)
    )


def _order_statistics(density: Curve, draws: int) -> list[Curve]:
    """From the smallest up. The tail of each is the chance that enough draws are larger, by inclusion-exclusion."""
    distortions = Distortions(density)
    return [
        distortions.with_tail(
            {k: (-1) ** (k - larger) * comb(k - 1, larger - 1) * comb(draws, k) for k in range(larger, draws + 1)}
        )
        for larger in range(draws, 0, -1)
    ]
