"""The law of one risk whose density is a curve."""

from typing import Any, Self

import sympy as sp

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.curve import Curve, is_whole
from mmeam_sym.algebra.delayed import Delayed, delayed
from mmeam_sym.algebra.exp_polynomial import ExpPolynomial
from mmeam_sym.algebra.modes import LinearMode
from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.algebra.recipe_nodes import UnexpandedIntegral
from mmeam_sym.algebra.recipes import Recipe, deferred_shift
from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import brief
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.signs import only_if, positive, split_condition
from mmeam_sym.univariate.risk import Risk

MAX_WRITTEN_ORDER = 400
MAX_WRITTEN_ORDER_AT_A_SYMBOL = 1_200


class CurveRisk(Risk):
    """A law whose every operation is one or two operations on its density."""

    _density: Curve

    @classmethod
    def _of(cls, density: Curve) -> Self:
        law = object.__new__(cls)
        law._density = density
        return law

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return self._density.support

    def _curve(self) -> Curve:
        return self._density

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self._density_for(x).at(x)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return weighted_integral(self._density_for(x), sp.S.Zero, sp.S.Zero, x)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        density = self._density
        if isinstance(density, Delayed) and list(density.pieces) == [density.start]:
            excess = law_of(density.pieces[density.start])._assuming(self.conditions)
            return density.start + excess._named(f"{self.name} - z")._quantile(level)
        past_atom = sp.true if density.atom == 0 else positive(level - density.atom, self.conditions)
        if past_atom is sp.false:
            return sp.S.Zero
        value = self._continuous_quantile(level)
        return value if past_atom is sp.true else sp.Piecewise((value, past_atom), (0, True), evaluate=False)

    def _continuous_quantile(self, level: sp.Expr) -> sp.Expr:
        density = self._density
        small = density.closed() if isinstance(density, Recipe) and density.is_small else density
        if isinstance(small, ExpPolynomial) and small.order == 1:
            (mode,) = small.modes.values()
            assert isinstance(mode, LinearMode)
            return sp.log(tidy((1 - small.atom) / (1 - level))) / mode.decay_rate()
        x = sp.Dummy("x", real=True)
        return Quantile(x, weighted_integral(small, sp.S.Zero, sp.S.Zero, x), level, *self.support, self.name)

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        return self._expectation(self._density_for(above), order, tilt, above)

    def _stop_loss(self, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
        return self._expectation(excess_over(self._density, deductible), order, sp.S.Zero, None)

    def _whole_stop_loss(self, deductible: sp.Expr, order: int) -> sp.Expr:
        """Repeated tails give the formula already collected, where the binomial theorem's terms would cancel."""
        density = self._density_for(deductible)
        density = density.closed() if isinstance(density, Recipe) and density.is_small else density
        is_written = density.is_matrix_form or (
            isinstance(density, ExpPolynomial) and density.order <= MAX_WRITTEN_ORDER
        )
        if not is_written or order == 0 or self._is_below(deductible):
            return super()._whole_stop_loss(deductible, order)
        for _ in range(order + 1):
            density = density.tail()
        return density.scaled(sp.factorial(order)).at(deductible)

    def _survival_integral(self, start: sp.Expr, end: sp.Expr) -> sp.Expr:
        if not self._density.is_rational:
            return super()._survival_integral(start, end)
        beyond = (excess_over(self._density, z).integral(sp.S.One) for z in (start, end))
        return combine(lambda first, second: first - second, *beyond)

    def _esscher(self, tilt: sp.Expr, order: sp.Expr) -> Risk:
        return law_of(normalised(self._density.weighted(order, tilt), self._density.integral(order, tilt)))

    def _residual(self, z: sp.Expr) -> Risk:
        return law_of(normalised(excess_over(self._density, z), self.sf(z)))

    def _equilibrium(self, order: int) -> Risk:
        density = self._density
        for _ in range(order):
            density = density.tail()
        return law_of(normalised(density, self._density.integral(sp.Integer(order)) / sp.factorial(order)))

    def _expectation(self, density: Curve, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        converges = density.converges(order, tilt, above, self.conditions)
        return only_if(converges, lambda: combine(lambda value: value, weighted_integral(density, order, tilt, above)))

    def _density_for(self, x: sp.Expr | None) -> Curve:
        """Whoever asks for a value at a symbol wants a formula, so a large law is expanded if it can be."""
        return self._density.closed() if _is_users_symbol(x) else self._density


def weighted_integral(density: Curve, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
    """`density.integral`, except that the tail of a long mixture of Erlangs, all huge fractions, stays unexpanded."""
    most = MAX_WRITTEN_ORDER_AT_A_SYMBOL if _is_users_symbol(above) else MAX_WRITTEN_ORDER
    is_long = isinstance(density, ExpPolynomial) and density.order > most and not density.has_symbols
    if is_long and above is not None and is_whole(order) and not tilt.free_symbols:
        return UnexpandedIntegral(density.weighted(order, tilt), above)
    return density.integral(order, tilt, above)


def law_of(density: Curve) -> Any:
    """The law with this density, which must integrate to 1."""
    from mmeam_sym.univariate.matrix_exponential import MatrixExponential

    return (MatrixExponential if density.is_rational or density.is_matrix_form else CurveRisk)._of(density)


def excess_over(density: Curve, z: sp.Expr) -> Curve:
    """The density of `X - z` on the event `X > z`. A symbol is taken to lie in the support."""
    if (
        density.support[0] != -sp.oo
        and positive(-z) is sp.true
        and positive(density.support[0], strict=False) is sp.true
    ):
        return delayed(density, -z)
    return deferred_shift(density, z)


def normalised(density: Curve, mass: sp.Expr) -> Curve:
    """`density` over its `mass`."""
    divisor = combine(lambda value: value, mass)
    if divisor == 0:
        raise DomainError(f"there is no such law: the mass that it would be divided by is {brief(divisor)}.")
    return density.scaled(1 / split_condition(divisor)[0])


def _is_users_symbol(x: sp.Expr | None) -> bool:
    return x is not None and x.is_Symbol and not x.is_Dummy
