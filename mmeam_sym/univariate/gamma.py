"""The gamma law and its reciprocal."""

from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.weights import power_near_zero
from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import Scalar, finite
from mmeam_sym.limits import MAX_ORDER
from mmeam_sym.numerics.incomplete_gamma import lower_gamma, upper_gamma
from mmeam_sym.numerics.signs import only_if, positive, require_positive
from mmeam_sym.numerics.special_values import gamma_ratio, power
from mmeam_sym.univariate import integrals
from mmeam_sym.univariate.risk import Risk


class Gamma(Risk):
    """The law with density `rate^shape x^(shape - 1) exp(-rate x) / gamma(shape)`.

    With a whole shape it is the `Erlang` law, and that is what the constructor returns.

    >>> import mmeam_sym as mm
    >>> mm.Gamma("5/2", 2).variance(), mm.Gamma(3, 2) == mm.Erlang(3, 2)
    (5/8, True)
    """

    def __new__(cls, shape: Scalar, rate: Scalar) -> Any:
        count = finite(shape, "the shape", InvalidModel)
        if count.is_Integer and 1 <= count <= MAX_ORDER:
            from mmeam_sym.univariate.phase_type import Erlang

            return Erlang(int(count), rate)
        return super().__new__(cls)

    def __init__(self, shape: Scalar, rate: Scalar) -> None:
        self.shape, self.rate = finite(shape, "the shape", InvalidModel), finite(rate, "the rate", InvalidModel)
        conditions = require_positive(self.shape, "the shape", InvalidModel)
        conditions += require_positive(self.rate, "the rate", InvalidModel)
        self._define(conditions, shape=self.shape, rate=self.rate)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return (
            power(self.rate, self.shape)
            * power_near_zero(x, self.shape - 1)
            * sp.exp(-self.rate * x)
            / gamma_ratio([self.shape], [])
        )

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return sp.S.One if x == 0 else upper_gamma(self.shape, self.rate * x) / gamma_ratio([self.shape], [])

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return lower_gamma(self.shape, self.rate * x) / gamma_ratio([self.shape], [])

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        shape, rate, facts = self.shape + order, self.rate - tilt, self.conditions
        if above is None or above == 0:
            exists = sp.And(positive(rate, facts), positive(shape, facts))
            return only_if(
                exists, lambda: gamma_ratio([shape], [self.shape]) * _tilted_scale(self.rate, rate, self.shape, order)
            )
        scale = power(self.rate, self.shape) / gamma_ratio([self.shape], [])
        if rate == 0:
            return only_if(positive(-shape, facts), lambda: -scale * power(above, shape) / shape)
        return only_if(positive(rate, facts), lambda: scale * upper_gamma(shape, rate * above) * power(rate, -shape))

    def _esscher(self, tilt: sp.Expr, order: sp.Expr) -> Risk:
        return Gamma(self.shape + order, self.rate - tilt)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return generator.gamma(float(self.shape), 1 / float(self.rate), size)


def _tilted_scale(rate: sp.Expr, tilted: sp.Expr, shape: sp.Expr, order: sp.Expr) -> sp.Expr:
    return power(rate, -order) if tilted == rate else power(rate, shape) * power(tilted, -shape - order)


class InverseGamma(Risk):
    """The law of `scale / G`, where `G` is gamma with this shape and rate 1.

    >>> import mmeam_sym as mm
    >>> mm.InverseGamma(3, 2).mean(), mm.InverseGamma(3, 2).moment(3)
    (1, oo)
    """

    def __init__(self, shape: Scalar, scale: Scalar) -> None:
        self.shape, self.scale = finite(shape, "the shape", InvalidModel), finite(scale, "the scale", InvalidModel)
        conditions = require_positive(self.shape, "the shape", InvalidModel)
        conditions += require_positive(self.scale, "the scale", InvalidModel)
        self._define(conditions, shape=self.shape, scale=self.scale)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        if x == 0:
            return sp.S.Zero
        return (
            power(self.scale, self.shape)
            * power(x, -self.shape - 1)
            * sp.exp(-self.scale / x)
            / gamma_ratio([self.shape], [])
        )

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return sp.S.One if x == 0 else lower_gamma(self.shape, self.scale / x) / gamma_ratio([self.shape], [])

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.S.Zero if x == 0 else upper_gamma(self.shape, self.scale / x) / gamma_ratio([self.shape], [])

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        shape, scale, is_whole_range = self.shape - order, self.scale, above is None or above == 0
        if tilt == 0 and is_whole_range:
            return only_if(
                positive(shape, self.conditions), lambda: power(scale, order) * gamma_ratio([shape], [self.shape])
            )
        if tilt == 0:
            return only_if(
                positive(shape, self.conditions),
                lambda: power(scale, order) * lower_gamma(shape, scale / above) / gamma_ratio([self.shape], []),
            )
        exists = positive(-tilt, self.conditions, strict=False)
        if not is_whole_range:
            return integrals.expect(self, order, tilt, above, exists)
        bessel = sp.besselk(shape, 2 * sp.sqrt(-tilt * scale))
        return only_if(
            exists,
            lambda: 2 * power(scale, order) * power(-tilt * scale, shape / 2) * bessel / gamma_ratio([self.shape], []),
        )

    def _esscher(self, tilt: sp.Expr, order: sp.Expr) -> Risk:
        return InverseGamma(self.shape - order, self.scale) if tilt == 0 else super()._esscher(tilt, order)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return float(self.scale) / generator.gamma(float(self.shape), 1, size)
