"""The interface of a law of one risk."""

from typing import Any, Self

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.conditional import combine, ratio
from mmeam_sym.algebra.curve import Curve
from mmeam_sym.errors import DomainError, InvalidModel
from mmeam_sym.inputs import Scalar, brief, exact, finite, integer, sequence
from mmeam_sym.law import Law
from mmeam_sym.limits import MAX_MOMENT_ORDER, within_limit
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.signs import positive, require_positive, root_of, split_condition


class Risk(Law):
    """The law of one risk `X`.

    Public methods check their arguments and call a hook of the same name with a leading underscore. A family
    must give `support`, `_pdf` and `_sf`, and overrides another hook only where it has a closed form.
    """

    _name = "X"

    @property
    def name(self) -> str:
        """What the risk is called in output."""
        return self._name

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return sp.S.Zero, sp.oo

    def pdf(self, x: Scalar) -> sp.Expr:
        """The density at `x`, leaving out any atom. A symbol is taken to lie in the support.

        >>> import mmeam_sym as mm
        >>> mm.Erlang(2, 3).pdf(1)
        9*exp(-3)
        """
        point = exact(x, "the point")
        return sp.S.Zero if self._is_below(point) or self._is_beyond(point, strict=True) else self._pdf(point)

    def cdf(self, x: Scalar) -> sp.Expr:
        """`P(X <= x)`.

        >>> import mmeam_sym as mm
        >>> mm.Exponential(2).cdf(1)
        1 - exp(-2)
        """
        point = exact(x, "the point")
        return sp.S.Zero if self._is_below(point) else sp.S.One if self._is_beyond(point) else self._cdf(point)

    def sf(self, x: Scalar) -> sp.Expr:
        """The survival function, `P(X > x)`.

        >>> import mmeam_sym as mm
        >>> mm.Erlang(2, 1).sf(2)
        3*exp(-2)
        """
        point = exact(x, "the point")
        if isinstance(point, Quantile) and self._quantile(point.level) == point:
            return 1 - point.level
        return sp.S.One if self._is_below(point) else sp.S.Zero if self._is_beyond(point) else self._sf(point)

    def hazard(self, x: Scalar) -> sp.Expr:
        """The failure rate, `pdf(x) / sf(x)`.

        >>> import mmeam_sym as mm
        >>> mm.Erlang(2, 1).hazard(3)
        3/4
        """
        return ratio(self.pdf(x), self.sf(x), "the failure rate")

    def laplace(self, s: Scalar) -> sp.Expr:
        """`E[exp(-s X)]`. A bare symbol is taken to be at least 0.

        >>> import mmeam_sym as mm
        >>> mm.Erlang(2, 3).laplace(1)
        9/16
        """
        argument = finite(s, "the transform's argument")
        return self._assuming(nonnegative_symbols([argument])).expect(tilt=-argument)

    def quantile(self, p: Scalar) -> sp.Expr:
        """The least `x` with `cdf(x) >= p`; at level 0, the lower end of the support.

        >>> import mmeam_sym as mm
        >>> mm.Exponential(2).quantile(0.99)
        log(100)/2
        """
        level = checked_level(p)
        return self.support[0] if level == 0 else self._quantile(level)

    def moment(self, r: Scalar) -> sp.Expr:
        """`E[X^r]`; `r` may be fractional or a symbol.

        >>> import mmeam_sym as mm
        >>> mm.Exponential(1).moment("1/2")
        sqrt(pi)/2
        """
        return self.expect(order=r)

    def mean(self) -> sp.Expr:
        """`E[X]`.

        >>> import mmeam_sym as mm
        >>> mm.Erlang(3, 2).mean()
        3/2
        """
        return self.moment(1)

    def variance(self) -> sp.Expr:
        """`E[X^2] - E[X]^2`.

        >>> import mmeam_sym as mm
        >>> mm.Erlang(3, 2).variance()
        3/4
        """
        second = self.moment(2)
        return second if second == sp.oo else combine(lambda m1, m2: m2 - m1**2, self.mean(), second)

    def skewness(self) -> sp.Expr:
        """The third central moment over the cube of the standard deviation.

        >>> import mmeam_sym as mm
        >>> mm.Exponential(5).skewness()
        2
        """
        return self._standardised_moment(3, "the skewness")

    def kurtosis(self) -> sp.Expr:
        """The fourth central moment over the squared variance; not the excess.

        >>> import mmeam_sym as mm
        >>> mm.Exponential(5).kurtosis()
        9
        """
        return self._standardised_moment(4, "the kurtosis")

    def expect(self, order: Scalar = 0, tilt: Scalar = 0, above: Scalar | None = None) -> sp.Expr:
        """`E[X^order exp(tilt X) 1{X > above}]`, or `oo` where it diverges.

        >>> import mmeam_sym as mm
        >>> mm.Exponential(2).expect(order=1, tilt=1, above=3)
        8*exp(-3)
        """
        power, rate = checked_order(order), finite(tilt, "the tilt")
        threshold = None if above is None else exact(above, "the threshold")
        if threshold is not None and self._is_beyond(threshold):
            return sp.S.Zero
        if threshold is not None and self._is_below(threshold):
            threshold = None
        if power == 0 and rate == 0:
            return sp.S.One if threshold is None else self.sf(threshold)
        return self._expect(power, rate, threshold)

    def esscher(self, tilt: Scalar = 0, order: Scalar = 0) -> "Risk":
        """The law with density proportional to `x^order exp(tilt x) f(x)`.

        >>> import mmeam_sym as mm
        >>> mm.Exponential(3).esscher(tilt=1, order=1) == mm.Erlang(2, 2)
        True
        """
        power, rate = checked_order(order), finite(tilt, "the tilt")
        if power == 0 and rate == 0:
            return self
        mass, condition = split_condition(self.expect(power, rate))
        if mass == sp.oo:
            raise DomainError(f"there is no Esscher transform at tilt {brief(rate)}: its normaliser is infinite.")
        return self._derived(
            self._assuming([condition])._esscher(rate, power), "esscher", [condition], tilt=rate, order=power
        )

    def residual(self, z: Scalar) -> "Risk":
        """The law of `X - z` given `X > z`.

        >>> import mmeam_sym as mm
        >>> mm.Exponential(3).residual(5) == mm.Exponential(3)
        True
        """
        threshold = finite(z, "the threshold")
        if self._is_beyond(threshold):
            raise DomainError(f"the risk never exceeds {brief(threshold)}, so it has no residual law there.")
        return self._derived(self._residual(threshold), "residual", z=threshold)

    def equilibrium(self, order: int = 1) -> "Risk":
        """The law with density `sf(x) / mean`, taken `order` times over.

        >>> import mmeam_sym as mm
        >>> mm.Erlang(2, 1).equilibrium().mean()
        3/2
        """
        count = integer(order, "the order of an equilibrium law")
        if count == 0:
            return self
        if positive(self.support[0], self.conditions, strict=False) is sp.false:
            raise DomainError("an equilibrium law needs a risk that cannot be negative.")
        moment, condition = split_condition(self.moment(count))
        if moment in (sp.oo, 0):
            raise DomainError(f"there is no equilibrium law of order {count}: that moment is {moment}.")
        return self._derived(self._assuming([condition])._equilibrium(count), "equilibrium", [condition], order=count)

    def sample(self, size: int, seed: Any = None) -> NDArray[np.float64]:
        """`size` independent draws. `seed` is an integer or a NumPy generator.

        >>> import mmeam_sym as mm
        >>> mm.Erlang(2, 1).sample(5, seed=1).shape
        (5,)
        """
        return self._sample(*self._sample_source(size, seed))

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        raise DomainError(f"{type(self).__name__} has no density.")

    def _sf(self, x: sp.Expr) -> sp.Expr:
        raise DomainError(f"{type(self).__name__} has no survival function.")

    def _cdf(self, x: sp.Expr) -> sp.Expr:
        return 1 - self._sf(x)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        x = sp.Dummy("x", real=True)
        return Quantile(x, self._sf(x), level, *self.support, self.name)

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        return _defaults().expect(self, order, tilt, above)

    def _stop_loss(self, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
        """`E[(X - deductible)_+^order]`, for an order that is not a whole number."""
        return _defaults().stop_loss(self, deductible, order)

    def _whole_stop_loss(self, deductible: sp.Expr, order: int) -> sp.Expr:
        """The same for a whole order, by the binomial theorem."""
        powers = range(order + 1)
        return combine(
            lambda *m: sp.Add(*(sp.binomial(order, k) * (-deductible) ** (order - k) * m[k] for k in powers)),
            *(self.expect(k, above=deductible) for k in powers),
        )

    def _survival_integral(self, start: sp.Expr, end: sp.Expr) -> sp.Expr:
        """The integral of `sf` between finite ends, asked for when the mean may be infinite."""
        return _defaults().survival_integral(self, start, end)

    def _esscher(self, tilt: sp.Expr, order: sp.Expr) -> "Risk":
        return _defaults().esscher(self, tilt, order)

    def _residual(self, z: sp.Expr) -> "Risk":
        return _defaults().residual(self, z)

    def _equilibrium(self, order: int) -> "Risk":
        return _defaults().equilibrium(self, order)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        from mmeam_sym.univariate.sampling import sample_by_inversion

        return sample_by_inversion(self, size, generator)

    def _curve(self) -> Curve:
        """The density, as mixtures and product-form models take it."""
        from mmeam_sym.univariate.risk_curve import RiskCurve

        return RiskCurve(self)

    def _named(self, name: str) -> Self:
        return self._altered(_name=name)

    def _is_below(self, point: sp.Expr) -> bool:
        lower = self.support[0]
        return point == -sp.oo or (point != sp.oo and lower != -sp.oo and positive(lower - point) is sp.true)

    def _is_beyond(self, point: sp.Expr, strict: bool = False) -> bool:
        upper = self.support[1]
        return point == sp.oo or (
            point != -sp.oo and upper != sp.oo and positive(point - upper, strict=strict) is sp.true
        )

    def _standardised_moment(self, order: int, what: str) -> sp.Expr:
        variance = combine(lambda value: value, self.variance(), undefined=f"{what} needs a finite variance.")
        central = combine(
            lambda *m: sum(sp.binomial(order, k) * m[k] * (-m[1]) ** (order - k) for k in range(order + 1)),
            *map(self.moment, range(order + 1)),
        )
        facts = [*self.conditions, *sp.And.make_args(split_condition(variance)[1])]
        return ratio(central, combine(lambda value: root_of(value, facts) ** order, variance), what)


def checked_level(p: Any) -> sp.Expr:
    """A probability level in [0, 1), or a symbol."""
    level = exact(p, "a level")
    if level.is_infinite or sp.false in (positive(level, strict=False), positive(1 - level)):
        raise DomainError(f"a level must be at least 0 and below 1, not {brief(level)}.")
    return level


def checked_order(order: Any) -> sp.Expr:
    """The exponent of a moment."""
    power = finite(order, "the order")
    if power.is_Rational:
        within_limit(abs(int(power)), MAX_MOMENT_ORDER, "the order of a moment")
    return power


def checked_risk(risk: Any) -> Risk:
    """A law of one risk; a model of one risk counts as that risk."""
    if getattr(risk, "dimension", None) == 1:
        return risk.marginal(0)
    if not isinstance(risk, Risk):
        hint = "; take its total() or a marginal()" if isinstance(risk, Law) else ""
        raise DomainError(f"a law of one risk is needed, not {type(risk).__name__}{hint}.")
    return risk


def checked_components(risks: Any, what: str) -> tuple[Risk, ...]:
    """The laws of one risk that a mixture or a model is built from."""
    listed = sequence(risks, what, InvalidModel)
    for risk in listed:
        if not isinstance(risk, Risk):
            raise InvalidModel(f"each of {what} must be a law of one risk, not {brief(risk)}.")
    return listed


def nonnegative_symbols(values: Any) -> list[Any]:
    """The statements that each bare symbol among `values` is at least 0."""
    symbols = [value for value in values if value.is_Symbol and not value.is_negative]
    return [fact for symbol in symbols for fact in require_positive(symbol, "", strict=False)]


def _defaults() -> Any:
    """The fallbacks are built from subclasses of `Risk`, so they load after it."""
    from mmeam_sym.univariate import defaults

    return defaults
