"""Laws on an interval: uniform and beta."""

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.curve import is_whole
from mmeam_sym.algebra.exponential_terms import integral
from mmeam_sym.algebra.weights import integrated_terms, power_near_zero, weight
from mmeam_sym.errors import DomainError, InvalidModel
from mmeam_sym.inputs import Scalar, finite
from mmeam_sym.numerics.hypergeometric import hypergeometric
from mmeam_sym.numerics.signs import only_if, positive, require_positive
from mmeam_sym.numerics.special_values import gamma_ratio, power
from mmeam_sym.univariate.risk import Risk

# Up to this second shape, a whole one gives a beta law's tail as a sum of powers.
MAX_EXPANDED_SHAPE = 12


class Uniform(Risk):
    """The uniform law between `low` and `high`.

    >>> import mmeam_sym as mm
    >>> mm.Uniform(1, 3).quantile(0.75), mm.Uniform(1, 3).moment(-1)
    (5/2, log(3)/2)
    """

    def __init__(self, low: Scalar, high: Scalar) -> None:
        self.low, self.high = finite(low, "the lower end", InvalidModel), finite(high, "the upper end", InvalidModel)
        self._width = self.high - self.low
        conditions = require_positive(self._width, "the upper end less the lower end", InvalidModel)
        self._define(conditions, low=self.low, high=self.high)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return self.low, self.high

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return 1 / self._width

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return (self.high - x) / self._width

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return (x - self.low) / self._width

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        return self.low + level * self._width

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        start, end = self.low if above is None else above, self.high
        if is_whole(order):
            terms = integrated_terms(order, tilt, start, 1) or []
            value = sp.Add(*(c * weight(end, r, h) for c, r, h in terms)) / self._width
            return sp.factor(value) if tilt == 0 and start.free_symbols | end.free_symbols else value
        clear_of_zero = positive(start, self.conditions)
        if start != 0 and clear_of_zero is sp.false:
            raise DomainError("a risk that can be negative has moments of the orders 0, 1, 2, ... only.")
        exists = sp.Or(clear_of_zero, positive(order + 1, self.conditions))
        if above is not None and above != 0:
            exists = sp.true
        return only_if(exists, lambda: _power_integral(order, tilt, start, end, self.conditions) / self._width)

    def _stop_loss(self, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
        certain = (self.low - deductible) ** (order + 1) if self._is_below(deductible) else 0
        return ((self.high - deductible) ** (order + 1) - certain) / ((order + 1) * self._width)

    def _residual(self, z: sp.Expr) -> Risk:
        return Uniform(self.low - z if self._is_below(z) else 0, self.high - z)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return generator.uniform(float(self.low), float(self.high), size)


def _power_integral(order: sp.Expr, tilt: sp.Expr, start: sp.Expr, end: sp.Expr, facts: list[sp.Basic]) -> sp.Expr:
    """The integral of `x^order exp(tilt x)` between ends that are not negative."""
    if order == -1 and tilt == 0:
        return sp.log(end / start)
    falls = positive(-tilt, facts) is sp.true
    if order.is_Integer and not falls and tilt != 0:
        x = sp.Dummy("x", positive=True)
        return integral(weight(x, order, tilt), x, start, end)

    def primitive(x: sp.Expr) -> sp.Expr:
        if x == 0:
            return sp.S.Zero
        if falls and start != 0:
            return -(power(x, order + 1)) * sp.expint(-order, -tilt * x)
        return (
            power(x, order + 1) / (order + 1) * (1 if tilt == 0 else hypergeometric([order + 1], [order + 2], tilt * x))
        )

    return primitive(end) - primitive(start)


class Beta(Risk):
    """The law of `scale * U`, where `U` has density proportional to `u^(a - 1) (1 - u)^(b - 1)` on (0, 1).

    >>> import mmeam_sym as mm
    >>> mm.Beta(2, 3, scale=10).mean(), mm.Beta(2, 3).sf("1/2")
    (4, 5/16)
    """

    def __init__(self, a: Scalar, b: Scalar, scale: Scalar = 1) -> None:
        named = {"the shape a": a, "the shape b": b, "the scale": scale}
        values = {what: finite(value, what, InvalidModel) for what, value in named.items()}
        self.a, self.b, self.scale = values.values()
        conditions = [fact for what, value in values.items() for fact in require_positive(value, what, InvalidModel)]
        self._define(conditions, a=self.a, b=self.b, scale=self.scale)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return sp.S.Zero, self.scale

    @property
    def _constant(self) -> sp.Expr:
        return gamma_ratio([self.a + self.b], [self.a, self.b])

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        u = x / self.scale
        return self._constant * power_near_zero(u, self.a - 1) * power_near_zero(1 - u, self.b - 1) / self.scale

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._expect(sp.S.Zero, sp.S.Zero, x)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        if self.b == 1:
            return self.scale * power(level, 1 / self.a)
        return self.scale * (1 - power(1 - level, 1 / self.b)) if self.a == 1 else super()._quantile(level)

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        a, b, scale = self.a + order, self.b, self.scale
        if above is None or above == 0:
            kummer = 1 if tilt == 0 else hypergeometric([a], [a + b], tilt * scale)
            return only_if(
                positive(a, self.conditions),
                lambda: power(scale, order) * gamma_ratio([a, self.a + b], [self.a, a + b]) * kummer,
            )
        if tilt != 0:
            x = sp.Dummy("x", positive=True)
            return integral(weight(x, order, tilt) * self._pdf(x), x, above, scale)
        return self._constant * power(scale, order) * _upper_beta(a, b, above / scale)

    def _esscher(self, tilt: sp.Expr, order: sp.Expr) -> Risk:
        return Beta(self.a + order, self.b, self.scale) if tilt == 0 else super()._esscher(tilt, order)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return float(self.scale) * generator.beta(float(self.a), float(self.b), size)


def _upper_beta(a: sp.Expr, b: sp.Expr, u: sp.Expr) -> sp.Expr:
    """The integral of `t^(a - 1) (1 - t)^(b - 1)` from `u` to 1."""
    if a.is_Integer and 0 < a <= MAX_EXPANDED_SHAPE:
        return sp.Add(*((-1) ** k * sp.binomial(a - 1, k) * power(1 - u, b + k) / (b + k) for k in range(a)))
    if b.is_Integer and b <= MAX_EXPANDED_SHAPE and not (a.is_Integer and a <= 0):
        return sp.Add(*((-1) ** k * sp.binomial(b - 1, k) * (1 - power(u, a + k)) / (a + k) for k in range(b)))
    return power(1 - u, b) / b * hypergeometric([b, 1 - a], [b + 1], 1 - u)
