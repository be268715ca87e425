"""Any risk as a curve, so that the product-form models accept it as a marginal."""

import sympy as sp

from mmeam_sym.algebra.curve import Curve, Weighted
from mmeam_sym.algebra.general_curves import ZERO, GeneralCurve, inside
from mmeam_sym.algebra.weights import finite_when, linear
from mmeam_sym.errors import InvalidModel
from mmeam_sym.numerics.signs import only_if, positive, split_condition
from mmeam_sym.univariate.discrete import Discrete
from mmeam_sym.univariate.gamma import Gamma
from mmeam_sym.univariate.lomax import Lomax
from mmeam_sym.univariate.risk import Risk

_U = sp.Dummy("u")


class _OfSurvival(GeneralCurve):
    """A curve made from a polynomial in a risk's survival function. Copulas that are polynomial stay within these."""

    precedence = 6

    def __init__(self, risk: Risk, polynomial: sp.Expr = sp.S.One) -> None:
        if isinstance(risk, Discrete):
            raise InvalidModel("a part of this law must have a density, and a discrete law has none.")
        if positive(risk.support[0], risk.conditions, strict=False) is sp.false:
            raise InvalidModel("a part of this law must be a risk that cannot be negative.")
        self.risk, self._polynomial = risk, sp.Poly(polynomial, _U)

    def _is_kin(self, other: Curve) -> bool:
        return isinstance(other, _OfSurvival) and other.risk == self.risk and self.risk_atom == 0

    @property
    def risk_atom(self) -> sp.Expr:
        """The risk's probability of being 0."""
        return 1 - self.risk.sf(0) if self.risk.support[0] == 0 else ZERO

    def _of_survival(self, polynomial: sp.Poly, x: sp.Expr) -> sp.Expr:
        return polynomial.as_expr().xreplace({_U: self.risk.sf(x)}) if polynomial.degree() > 0 else polynomial.as_expr()

    def _combine(self, terms: Weighted) -> Curve:
        kin = [(scale, curve) for scale, curve in terms if isinstance(curve, type(self)) and self._is_kin(curve)]
        if len(kin) < len(terms):
            return super()._combine(terms)
        return type(self)(self.risk, sp.Add(*(scale * curve._polynomial.as_expr() for scale, curve in kin)))

    def _times(self, other: Curve) -> Curve:
        densities = isinstance(self, RiskCurve) + isinstance(other, RiskCurve)
        if not isinstance(other, _OfSurvival) or not self._is_kin(other) or densities == 2:
            return super()._times(other)
        return (RiskCurve if densities else _TailCurve)(self.risk, (self._polynomial * other._polynomial).as_expr())


class RiskCurve(_OfSurvival):
    """A risk's density times a polynomial in its survival function."""

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """Ends outside which the curve is zero."""
        return self.risk.support

    @property
    def atom(self) -> sp.Expr:
        """The mass at 0."""
        return self.risk_atom

    def at(self, x: sp.Expr) -> sp.Expr:
        """The curve at `x`."""
        return split_condition(self.risk.pdf(x))[0] * self._of_survival(self._polynomial, x)

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        """From the risk's own expectations, as far as they go."""
        risk, polynomial = self.risk, self._polynomial
        if polynomial.degree() <= 0:
            return linear([(polynomial.as_expr(), risk.expect(order, tilt, above))])
        if order == 0 and tilt == 0:
            return self._of_survival(polynomial.integrate(), risk.support[0] if above is None else above)
        if isinstance(risk, Lomax):  # The least of independent Lomax risks is Lomax.
            least = ((c / (k + 1), Lomax((k + 1) * risk.shape, risk.scale)) for (k,), c in polynomial.terms())
            return linear((c, law._assuming(risk.conditions).expect(order, tilt, above)) for c, law in least)
        exists = finite_when(risk.expect(order, tilt, above)) if polynomial.eval(0) != 0 else sp.true
        return only_if(exists, lambda: super(RiskCurve, self).integral(order, tilt, above))

    def tail(self) -> Curve:
        """The integral from `x` to infinity."""
        return _TailCurve(self.risk, self._polynomial.integrate().as_expr())

    def _convolve(self, other: Curve) -> Curve:
        if isinstance(other, RiskCurve) and self._polynomial.is_one and other._polynomial.is_one:
            first, second = self.risk, other.risk
            if isinstance(first, Gamma) and isinstance(second, Gamma) and first.rate == second.rate:
                return Gamma(first.shape + second.shape, first.rate)._curve()
        return super()._convolve(other)


class _TailCurve(_OfSurvival):
    """A polynomial with no constant term in a risk's survival function."""

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return ZERO, self.risk.support[1]

    def at(self, x: sp.Expr) -> sp.Expr:
        return self._of_survival(self._polynomial, inside(x, (self.risk.support[0], sp.oo)))

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        return GeneralCurve.tail(RiskCurve(self.risk, self._polynomial.diff().as_expr())).integral(order, tilt, above)

    def derivative(self) -> Curve:
        return RiskCurve(self.risk, -self._polynomial.diff().as_expr()) if self.risk_atom == 0 else super().derivative()
