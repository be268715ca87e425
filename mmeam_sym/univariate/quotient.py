"""One risk divided by an independent positive factor."""

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.exponential_terms import Shape, exponential_terms
from mmeam_sym.algebra.weights import lesser_of, within
from mmeam_sym.numerics.signs import greater_of, positive, split_condition
from mmeam_sym.numerics.special_values import power
from mmeam_sym.univariate.averaging import average
from mmeam_sym.univariate.discrete import Discrete
from mmeam_sym.univariate.gamma import Gamma
from mmeam_sym.univariate.risk import Risk

Ends = tuple[sp.Expr, sp.Expr]


class Quotient(Risk):
    """The law of `X / B`."""

    def __init__(self, risk: Risk, factor: Risk) -> None:
        self._risk, self._factor = risk, factor
        self._require([*risk.conditions, *factor.conditions])

    @property
    def support(self) -> Ends:
        """The ends of the support."""
        return divided(self._risk.support, self._factor)

    def _laws(self) -> tuple[Risk, Risk]:
        return self._risk._assuming(self.conditions), self._factor._assuming(self.conditions)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        risk, factor = self._laws()
        return average(lambda b: within(risk.pdf(x * b), x * b, risk.support), factor, sp.S.One)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return split_condition(self._expect(sp.S.Zero, sp.S.Zero, x))[0]

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        risk, factor = self._laws()

        def given(b: sp.Expr) -> sp.Expr:
            threshold = None if above is None else scaled(above, b, risk.support, self.conditions)
            return risk.expect(order, tilt / b, threshold)

        return average(given, factor, -order, [tilt])

    def _stop_loss(self, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
        risk, factor = self._laws()
        if risk.support != (0, sp.oo) or positive(deductible) is sp.false:
            return super()._stop_loss(deductible, order)
        return average(lambda b: risk._stop_loss(deductible * b, order), factor, -order)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        risk, factor = self._laws()
        if risk.support[0] == 0 and positive(1 - risk.sf(0) - level, strict=False) is sp.true:
            return sp.S.Zero
        if isinstance(factor, Discrete) and len(factor.weights) == 1:
            return risk.quantile(level) / factor.support[0]
        x = sp.Dummy("x", positive=True)
        terms = exponential_terms(risk._sf(x), x) if isinstance(factor, Gamma) else None
        if isinstance(factor, Gamma) and terms and list(terms.values()) == [(1, 0)]:
            (shape,) = terms
            if shape == Shape(rate=shape.rate):  # An exponential over a gamma is Lomax.
                return factor.rate / shape.rate * (power(1 - level, -1 / factor.shape) - 1)
        return super()._quantile(level)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return self._risk._sample(size, generator) / self._factor._sample(size, generator)


def divided(ends: Ends, factor: Risk) -> Ends:
    """The support of a risk with these ends, once it is divided by the factor."""
    least, most = factor.support

    def outermost(end: sp.Expr, side: int) -> sp.Expr:
        if end == 0 or end.is_infinite:
            return end
        far, near = side * sp.oo if least == 0 else end / least, end / most
        grows = positive(side * end, factor.conditions, strict=False)
        if grows.is_Atom:
            return far if grows else near
        return greater_of(far, near) if side > 0 else lesser_of(far, near)

    return outermost(ends[0], -1), outermost(ends[1], 1)


def scaled(threshold: sp.Expr, b: sp.Expr, ends: Ends, facts: list[Boolean]) -> sp.Expr:
    """A threshold for `X / b` as one for `X`, moved into the support of `X`, where its formulas hold."""
    point = threshold * b
    if not point.free_symbols:
        return point
    return lesser_of(point if ends[0] == 0 else greater_of(point, ends[0], facts), ends[1], facts)
