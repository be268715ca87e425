"""The Lomax law, and the laws whose survival functions are sums of products of Lomax ones."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.power_sums import Moment, PowerSum
from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import Scalar, finite
from mmeam_sym.numerics.evaluation import evaluate
from mmeam_sym.numerics.hypergeometric import hypergeometric
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.signs import greater_of, only_if, positive, require_positive
from mmeam_sym.numerics.special_values import gamma_ratio, power
from mmeam_sym.univariate.risk import Risk, nonnegative_symbols


class PowerTail(Risk):
    """The risk with `P(X > start + u) = survival(u)`, whose distribution function rises from `start` like `u^onset`."""

    def __init__(self, survival: PowerSum, start: sp.Expr = sp.S.Zero, onset: int = 1) -> None:
        self._survival, self._start, self._onset = survival, start, onset

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return self._start, sp.oo

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self._survival.at([x - self._start], [0])

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._survival.at([self._clipped(x) - self._start])

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        single = _shape_and_scale(self._survival)
        if single is None:
            return super()._quantile(level)
        shape, scale = single
        return self._start + scale * (power(1 - level, -1 / shape) - 1)

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        start = self._start if above is None else self._clipped(above)
        moments = {0: Moment(order, tilt, start)}
        condition = self._survival.has_moment(moments, self.conditions)
        if start == 0:
            condition &= positive(order + self._onset, self.conditions)
        return only_if(condition, lambda: self._finite_moment(moments[0], [*self.conditions, condition]))

    def _finite_moment(self, moment: Moment, facts: Sequence[Boolean]) -> sp.Expr:
        order, tilt, start = moment
        if start == 0 and self._onset > 1 and positive(order + 1, facts) is not sp.true:
            x = sp.Dummy("x", positive=True)  # The terms diverge at 0 one by one, though their sum does not.
            return integral(x**order * sp.exp(tilt * x) * self._pdf(x), x, 0, sp.oo)
        tail = self._survival.shifted([start - self._start])
        value = tail.expectation({0: moment}, facts)
        if tilt == 0 and order.is_Integer and order > 0 and start != self._start:
            # At a quantile the survival function is known exactly.
            value += start**order * (self.sf(start) - tail.at([sp.S.Zero]))
        return value

    def _stop_loss(self, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
        if self._is_below(deductible):
            return (
                PowerTail(self._survival, self._start - deductible, self._onset)
                ._assuming(self.conditions)
                .moment(order)
            )
        excess = self._residual(deductible)._assuming([*self.conditions, *require_positive(order, "", strict=False)])
        return combine(sp.Mul, self.sf(deductible), excess.moment(order))

    def _residual(self, z: sp.Expr) -> Risk:
        if self._is_below(z) or z == self._start:
            return power_tail(self._survival, self._start - z, self._onset)
        beyond = self._survival.shifted([self._clipped(z) - self._start], relative=True).normalised()
        return power_tail(beyond, self._clipped(z) - z)._assuming(nonnegative_symbols([z]))

    def _clipped(self, x: sp.Expr) -> sp.Expr:
        """A point not yet known to be below the support. Only a start that is itself symbolic leaves a doubt."""
        return x if x.free_symbols or not self._start.free_symbols else greater_of(x, self._start, self.conditions)


class Lomax(PowerTail):
    """The Pareto law of the second kind, with survival function `(1 + x/scale)^-shape`.

    Moments of order `shape` and above are infinite.

    >>> X = Lomax(3, 10)
    >>> X.sf(10), X.mean(), X.moment(3)
    (1/8, 5, oo)
    """

    def __init__(self, shape: Scalar, scale: Scalar) -> None:
        self.shape, self.scale = finite(shape, "the shape", InvalidModel), finite(scale, "the scale", InvalidModel)
        conditions = require_positive(self.shape, "the shape", InvalidModel)
        conditions += require_positive(self.scale, "the scale", InvalidModel)
        self._define(conditions, shape=self.shape, scale=self.scale)
        super().__init__(PowerSum.of([(sp.S.One, [((1 / self.scale,), self.shape)])]))

    def _finite_moment(self, moment: Moment, facts: Sequence[Boolean]) -> sp.Expr:
        order, tilt, start = moment
        if tilt != 0 or (order.is_Integer and order >= 0):
            return super()._finite_moment(moment, facts)
        if start == 0:
            return power(self.scale, order) * gamma_ratio([order + 1, self.shape - order], [self.shape])
        excess, base = self.shape - order, 1 + start / self.scale
        series = hypergeometric([-order, excess], [excess + 1], 1 / base)
        return self.shape * power(self.scale, order) * power(base, -excess) * series / excess

    def _survival_integral(self, start: sp.Expr, end: sp.Expr) -> sp.Expr:
        low, high = (sp.S.Zero if self._is_below(x) else x for x in (start, end))
        below, excess = (end - high) - (start - low), self.shape - 1
        first, last = 1 + low / self.scale, 1 + high / self.scale
        at_one = below + self.scale * sp.log(last / first)
        if excess == 0:
            return at_one
        value = below + self.scale * (power(first, -excess) - power(last, -excess)) / excess
        if excess.is_number or sp.true in (positive(side * excess, self.conditions) for side in (1, -1)):
            return value
        return sp.Piecewise((value, sp.Ne(self.shape, 1, evaluate=False)), (at_one, True), evaluate=False)

    def _equilibrium(self, order: int) -> Risk:
        return Lomax(self.shape - order, self.scale)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        shape, scale = (float(evaluate(value, 17)) for value in (self.shape, self.scale))
        with np.errstate(over="ignore"):
            return scale * np.expm1(generator.standard_exponential(size) / shape)


def power_tail(survival: PowerSum, start: sp.Expr = sp.S.Zero, onset: int = 1) -> Risk:
    """The risk with this survival function: a `Lomax` law if it is one."""
    single = _shape_and_scale(survival)
    return Lomax(*single) if single and start == 0 else PowerTail(survival, start, onset)


def _shape_and_scale(survival: PowerSum) -> tuple[sp.Expr, sp.Expr] | None:
    (_, factors), *others = survival.terms
    if others or len(factors) != 1:
        return None
    (((slope,), shape),) = factors.items()
    return shape, sp.factor_terms(sp.together(1 / slope))
