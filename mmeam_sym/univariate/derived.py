"""Tilted, residual and equilibrium laws of any risk, which take their values from that risk's own expectations."""

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.weights import Term, integrated_terms, linear, shifted_terms, weight
from mmeam_sym.numerics.signs import only_if, positive, split_condition
from mmeam_sym.univariate import integrals
from mmeam_sym.univariate.risk import Risk


class DerivedRisk(Risk):
    """A law made from `parent`, whose probabilities are the parent's expectations over `mass`."""

    def __init__(self, parent: Risk, mass: sp.Expr) -> None:
        self._parent, self._mass, self._name = parent, split_condition(mass)[0], parent.name
        self._require(parent.conditions)

    def _of_parent(self, terms: list[Term], above: sp.Expr | None) -> sp.Expr:
        parent = self._parent._assuming(self.conditions)
        return linear((c / self._mass, parent.expect(order, tilt, above)) for c, order, tilt in terms)


class Tilted(DerivedRisk):
    """The law with density proportional to `x^order exp(tilt x) f(x)`."""

    def __init__(self, parent: Risk, tilt: sp.Expr, order: sp.Expr) -> None:
        super().__init__(parent, parent.expect(order, tilt))
        self._tilt, self._order = tilt, order

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return self._parent.support

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        if x == 0 and self._order != 0:  # The power and the density may be zero and infinite here.
            point = sp.Dummy("x", positive=True)
            return sp.powsimp(self._pdf(point)).xreplace({point: x, sp.zoo: sp.oo})
        return combine(lambda density: weight(x, self._order, self._tilt) * density / self._mass, self._parent._pdf(x))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return split_condition(self._expect(sp.S.Zero, sp.S.Zero, x))[0]

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        return self._of_parent([Term(sp.S.One, order + self._order, tilt + self._tilt)], above)

    def _esscher(self, tilt: sp.Expr, order: sp.Expr) -> Risk:
        return self._parent._assuming(self.conditions).esscher(tilt + self._tilt, order + self._order)


class Residual(DerivedRisk):
    """The law of `X - shift` given `X > shift`."""

    def __init__(self, parent: Risk, shift: sp.Expr) -> None:
        super().__init__(parent, parent.sf(shift))
        self._shift = shift

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        lower, upper = self._parent.support
        return lower - self._shift if self._parent._is_below(self._shift) else sp.S.Zero, upper - self._shift

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return combine(lambda density: density / self._mass, self._parent._pdf(x + self._shift))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._parent.sf(x + self._shift) / self._mass

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        return self._parent._quantile(1 - (1 - level) * self._mass) - self._shift

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        terms = shifted_terms(order, tilt, self._shift)
        if terms is not None:
            return self._of_parent(terms, self._shift + (above or 0))
        if tilt == 0 and above is None and positive(order, self.conditions) is sp.true:
            return self._stop_loss(sp.S.Zero, order)
        return integrals.expect(self, order, tilt, above, integrals.tail_condition(self._parent, order, tilt))

    def _stop_loss(self, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
        if positive(-deductible) is sp.true:
            return integrals.stop_loss(self, deductible, order)
        return combine(lambda value: value / self._mass, self._parent._stop_loss(self._shift + deductible, order))


class Equilibrium(DerivedRisk):
    """The equilibrium law of a given order, whose survival function is `E[(X - x)_+^order] / E[X^order]`."""

    def __init__(self, parent: Risk, order: int) -> None:
        super().__init__(parent, combine(lambda moment: moment / sp.factorial(order), parent.moment(order)))
        self._times = order

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return sp.S.Zero, self._parent.support[1]

    def _beyond(self, terms: list[Term], start: sp.Expr) -> sp.Expr:
        """The parent's expectation of `terms` above `start`, which may lie below the parent's support."""
        lower = self._parent.support[0]
        value = self._of_parent(terms, start)
        if lower == 0 or positive(start - lower, self.conditions, strict=False).is_Atom:
            return value
        below = self._of_parent(terms, None)
        return combine(lambda a, b: sp.Piecewise((a, start < lower), (b, True), evaluate=False), below, value)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        terms = integrated_terms(sp.S.Zero, sp.S.Zero, x, self._times - 1) or []
        return split_condition(self._beyond(terms, x))[0]

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return split_condition(self._expect(sp.S.Zero, sp.S.Zero, x))[0]

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        start = above or sp.S.Zero
        # The density is positive at 0.
        exists = positive(order + 1, self.conditions) if start == 0 else sp.true
        terms = integrated_terms(order, tilt, start, self._times) if exists is not sp.false else []
        if terms is not None:
            return only_if(exists, lambda: self._beyond(terms, start))
        tail = integrals.tail_condition(self._parent, order + (self._times if tilt == 0 else 0), tilt)
        return only_if(exists, lambda: integrals.expect(self, order, tilt, above, tail))

    def _equilibrium(self, order: int) -> Risk:
        return self._parent._assuming(self.conditions).equilibrium(order + self._times)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        # The least of `order` uniform shares of the risk, size-biased to that order.
        return self._parent.esscher(order=self._times)._sample(size, generator) * generator.beta(1, self._times, size)
