"""The normal, Student, Laplace and logistic generators, each a mixture of normal ones, with their closed forms."""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.multivariate.elliptical.generator import Facts, Generator, Space, Tail, U, gaussian_volume
from mmeam_sym.numerics.logistic_spearman import LogisticSpearman
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.signs import positive, root_of
from mmeam_sym.numerics.special_values import power
from mmeam_sym.numerics.spherical.nodes import Cone, normal_orthant, spherical_integral
from mmeam_sym.numerics.student_tail import student_tail

HALF = sp.S.Half
# SymPy expands the gamma function of a whole or half number, which is of no use beyond this.
MAX_EXPANDED_GAMMA = 30


@dataclass(frozen=True)
class Normal(Generator):
    """`exp(-u)`, which is its own integral."""

    function = sp.exp(-U)
    tail = Tail(sp.oo)

    def _mass(self, space: Space, cone: Cone, facts: Facts) -> sp.Expr:
        centred = [threshold - drift for threshold, drift in zip(cone.thresholds, cone.drifts, strict=True)]
        centred = [tidy(threshold) if threshold.free_symbols else threshold for threshold in centred]
        height = sp.exp(cone.tilt_square / 2 - space.shift)
        return gaussian_volume(space.dimension) * height * normal_orthant(centred, cone.correlations)

    def _quantile(self, space: Space, level: sp.Expr) -> sp.Expr:
        return sp.sqrt(2) * sp.erfinv(2 * level - 1)

    def radii(self, space: Space, size: int, source: np.random.Generator) -> NDArray[np.float64]:
        return np.sqrt(source.chisquare(space.dimension, size))

    def spearman_rho(self, space: Space, correlation: sp.Expr) -> sp.Expr:
        return 6 * sp.asin(correlation / 2) / sp.pi


@dataclass(frozen=True)
class Student(Generator):
    """`(1 + u / width)^-((df + dimension) / 2)`. Its integrals and sections are of the same form."""

    width: sp.Expr
    df: sp.Expr
    dimension: int

    @property
    def function(self) -> sp.Expr:
        return (1 + U / self.width) ** -self.tail.power

    @property
    def tail(self) -> Tail:
        return Tail(sp.S.Zero, (self.df + self.dimension) / 2)

    def freedom(self, space: Space) -> tuple[sp.Expr, sp.Expr]:
        """The degrees of freedom of the space's law, and its squared scale."""
        df = self.df + self.dimension - space.dimension - 2 * space.depth
        return df, 2 * (self.width + space.shift) / df

    def _mass(self, space: Space, cone: Cone, facts: Facts) -> sp.Expr:
        if len(cone.thresholds) > 1 or cone.tilt_square != 0:
            integrated = sp.Lambda(U, (1 + U / self.width) ** (space.depth - self.tail.power))
            at_zero = self._mass_without_cone(Space(0, depth=space.depth))
            return at_zero * spherical_integral(integrated, 0, space.dimension, space.shift, cone)
        df, spread = self.freedom(space)
        tails = (student_tail(threshold / sp.sqrt(spread), df) for threshold in cone.thresholds)
        return sp.Mul(self._mass_without_cone(space), *tails)

    def _mass_without_cone(self, space: Space) -> sp.Expr:
        steps = self.dimension - space.dimension - 2 * space.depth
        volume = gaussian_volume(space.dimension) * sp.sqrt(self.width) ** (space.dimension + 2 * space.depth)
        gammas = self._gamma(steps) / self._gamma(self.dimension)
        return volume * gammas * power(1 + space.shift / self.width, -(self.df + steps) / 2)

    def _gamma(self, steps: int) -> sp.Expr:
        """`gamma((df + steps) / 2) / gamma(df / 2)`, in a form in which such ratios cancel."""
        half, (count, is_odd) = self.df / 2, divmod(steps, 2)
        start, result = self.df + is_odd, sp.S.One
        if is_odd and half.is_Rational and half > MAX_EXPANDED_GAMMA:
            result = sp.sqrt(sp.pi) / sp.beta(half, HALF)
        elif is_odd:
            result = sp.gamma(half + HALF) / sp.gamma(half)
        rising = sp.Mul(*(start + 2 * k for k in range(count))) / sp.Mul(*(start + 2 * k for k in range(count, 0)))
        return result * rising / sp.S(2) ** count

    def _quantile(self, space: Space, level: sp.Expr) -> sp.Expr:
        df, spread = self.freedom(space)
        if df == 1:
            return sp.sqrt(spread) * sp.tan(sp.pi * (level - HALF))
        if df == 2:
            return sp.sqrt(spread) * (2 * level - 1) / sp.sqrt(2 * level * (1 - level))
        x, lower = sp.Dummy("x", real=True), -sp.oo if level.free_symbols else 0
        return sp.sqrt(spread) * Quantile(x, student_tail(x, df), level, lower, sp.oo, "T")

    def radii(self, space: Space, size: int, source: np.random.Generator) -> NDArray[np.float64]:
        df, spread = map(float, self.freedom(space))
        return np.sqrt(spread * space.dimension * source.f(space.dimension, df, size))

    def spearman_rho(self, space: Space, correlation: sp.Expr) -> sp.Expr:
        return _spearman_of_gamma_mixture(correlation, self.freedom(space)[0] / 2, is_inverse=True)


@dataclass(frozen=True)
class Laplace(Generator):
    """`exp(-sqrt(2 u))`: the normal's variance is drawn from a chi-squared law."""

    function = sp.exp(-sp.sqrt(2 * U))
    tail = Tail(sp.S.One)

    def _mass(self, space: Space, cone: Cone, facts: Facts) -> sp.Expr:
        if not cone.thresholds:
            return self._mass_without_cone(space, 1 - cone.tilt_square, facts)
        is_along = len(cone.thresholds) == 1 and sp.expand(cone.tilt_square - cone.drifts[0] ** 2) == 0
        if is_along and space.dimension % 2 and space.shift == 0:
            return self._half_line(space, cone.thresholds[0], cone.drifts[0], facts)
        if cone.tilt_square == 0:
            return super()._mass(space, cone, facts)
        # A tilt that is finite only on the cone is computed stably at depth 0, so integrate the generator here.
        integrated = self._mass_without_cone(Space(0, U, space.depth), sp.S.One, ())
        return spherical_integral(sp.Lambda(U, integrated), 0, space.dimension, space.shift, cone)

    def _mass_without_cone(self, space: Space, margin: sp.Expr, facts: Facts) -> sp.Expr:
        order = space.depth + sp.S(space.dimension + 1) / 2
        r = root_of(2 * space.shift * margin, facts)
        if r == 0:
            bessel = 2**order * sp.gamma(order)
        elif order.is_Integer:
            bessel = 2 * r**order * sp.besselk(order, r)
        else:
            bessel = gaussian_volume(1) * sp.exp(-r) * sp.Add(*(c * r**k for k, c in _bessel_terms(int(order))))
        return gaussian_volume(space.dimension - 1) * bessel / margin**order

    def _half_line(self, space: Space, start: sp.Expr, drift: sp.Expr, facts: Facts) -> sp.Expr:
        """In an odd dimension one coordinate has the density `exp(-|x|)` times a polynomial in `|x|`."""
        terms = _bessel_terms(space.depth + space.dimension // 2)

        def beyond(point: sp.Expr, rate: sp.Expr) -> sp.Expr:
            if rate == 0:
                return -sp.Add(*(c * point ** (k + 1) / (k + 1) for k, c in terms))
            parts = (c * sp.ff(k, i) * point ** (k - i) / rate ** (i + 1) for k, c in terms for i in range(k + 1))
            return sp.exp(-rate * point) * sp.Add(*parts)

        zero, is_right = sp.S.Zero, positive(start, facts, strict=False)
        right = beyond(start, 1 - drift)
        left = beyond(zero, 1 - drift) + beyond(zero, 1 + drift) - beyond(-start, 1 + drift)
        return gaussian_volume(space.dimension - 1) * sp.Piecewise((right, is_right), (left, True))

    def _quantile(self, space: Space, level: sp.Expr) -> sp.Expr:
        if space == Space(1) and not level.free_symbols:
            return sp.log(1 / (2 - 2 * level))
        return super()._quantile(space, level)

    def radii(self, space: Space, size: int, source: np.random.Generator) -> NDArray[np.float64]:
        return source.gamma(space.dimension, size=size) if space.shift == 0 else super().radii(space, size, source)

    def spearman_rho(self, space: Space, correlation: sp.Expr) -> sp.Expr:
        if space.shift != 0:
            return super().spearman_rho(space, correlation)
        return _spearman_of_gamma_mixture(correlation, sp.S(space.dimension + 1) / 2, is_inverse=False)


@dataclass(frozen=True)
class Logistic(Generator):
    """`exp(-u) / (1 + exp(-u))^2`, the sum of `(-1)^(k - 1) k exp(-k u)`."""

    function = sp.exp(-U) / (1 + sp.exp(-U)) ** 2
    tail = Tail(sp.oo)

    def _mass(self, space: Space, cone: Cone, facts: Facts) -> sp.Expr:
        order = sp.S(space.dimension) / 2 + space.depth - 1
        if not cone.thresholds and cone.tilt_square == 0:
            if space.shift == 0:
                return gaussian_volume(space.dimension) * sp.dirichlet_eta(order)
            if order in (0, 1):
                fall = sp.exp(-space.shift)
                return gaussian_volume(space.dimension) * (sp.log(1 + fall) if order else fall / (1 + fall))
        return super()._mass(space, cone, facts)

    def spearman_rho(self, space: Space, correlation: sp.Expr) -> sp.Expr:
        return LogisticSpearman(correlation, sp.S(space.dimension), space.shift)


def _bessel_terms(degree: int) -> list[tuple[int, sp.Expr]]:
    """The powers and coefficients of the polynomial `sqrt(2 / pi) exp(r) r^(degree + 1/2) K_(degree + 1/2)(r)`."""
    return [(degree - k, sp.ff(degree + k, 2 * k) / (2**k * sp.factorial(k))) for k in range(degree + 1)]


def _spearman_of_gamma_mixture(correlation: sp.Expr, shape: sp.Expr, is_inverse: bool) -> sp.Expr:
    """`6 / pi E[asin(correlation W / sqrt((W + W')(W + W'')))]` for independent gamma variances, or their inverses."""
    s, t = sp.Dummy("s", positive=True), sp.Dummy("t", positive=True)
    # The ratios of two of the gamma variables to the third; their density peaks at 1, however large the shape.
    density = (27 * s * t / (1 + s + t) ** 3) ** shape / (s * t)
    overlap = sp.sqrt(s * t / ((1 + s) * (1 + t)) if is_inverse else 1 / ((1 + s) * (1 + t)))
    mean = integral(integral(sp.asin(correlation * overlap) * density, s, 0, sp.oo), t, 0, sp.oo)
    return 6 * mean / (sp.pi * sp.beta(shape, shape) * sp.beta(shape, 2 * shape) * power(27, shape))
