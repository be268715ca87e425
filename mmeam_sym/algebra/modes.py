"""The part of a function that belongs to one irreducible factor of its transform's denominator."""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from math import comb, factorial, perm
from typing import TypeAlias

import sympy as sp
from flint import fmpq, fmpq_poly

from mmeam_sym.algebra import polynomials as ps
from mmeam_sym.algebra.field import ONE, ZERO, Element, Ratio, element
from mmeam_sym.algebra.polynomials import VARIABLE, Polynomial, polynomial
from mmeam_sym.algebra.presentation import exponential, expression, square_free, square_root, tidy, times
from mmeam_sym.numerics.decay_rate import DecayRate
from mmeam_sym.numerics.root_sum import RootSum
from mmeam_sym.numerics.signs import positive

# What a linear functional gives for `x^k exp(-rate x)`.
Kernel: TypeAlias = Callable[[int, sp.Expr], sp.Expr]

_ROOT = sp.Dummy("r")


def key_of(value: Element) -> Hashable:
    """A dictionary key for a coefficient; FLINT's own hash of a rational is slow."""
    return value if isinstance(value, Ratio) else (int(value.p), int(value.q))


class LinearMode:
    """`exp(-rate x)` times the sum of `weights[k] x^k / k!`. Its transform is `u weights(u)` at `u = 1/(s + rate)`."""

    degree = 1

    def __init__(self, rate: Element, weights: Polynomial) -> None:
        self.rate, self.weights = rate, weights
        self.key = key_of(rate)
        self.multiplicity: int = weights.degree() + 1
        self._expansions: dict[int, Polynomial] = {}

    @cached_property
    def in_powers(self) -> Polynomial:
        """The polynomial in `x` that multiplies the exponential."""
        top = self.multiplicity - 1
        return ps.reweighted(self.weights, _falling_products(top), factorial(top)) if top > 1 else self.weights

    @property
    def factor(self) -> Polynomial:
        """The irreducible polynomial."""
        return polynomial([self.rate, ONE])

    @cached_property
    def numerator(self) -> Polynomial:
        """The transform times `factor ** multiplicity`."""
        return ps.composed(ps.reverse(self.weights, self.multiplicity), self.factor)

    def decay_rate(self) -> sp.Expr:
        """Minus the pole."""
        return expression(self.rate)

    def scaled(self, factor: Element) -> "LinearMode":
        """Times a constant."""
        return LinearMode(self.rate, ps.scaled(self.weights, factor))

    def plus(self, other: "LinearMode") -> "LinearMode":
        """The sum with a mode of the same key."""
        return LinearMode(self.rate, self.weights + other.weights)

    def weighted(self, order: int, tilt: Element) -> "LinearMode":
        """Times `x^order exp(tilt x)`."""
        weights = self.weights
        if order:
            rising = [perm(k + order, order) for k in range(self.multiplicity)]
            weights = ps.reweighted(weights, rising) * VARIABLE**order
        return LinearMode(self.rate - tilt, weights)

    def over_power(self, order: int) -> "LinearMode | None":
        """Divided by `x^order`, if that leaves a polynomial."""
        whole, rest = ps.divided(self.in_powers, VARIABLE**order)
        return _from_powers(self.rate, whole) if rest.degree() < 0 else None

    def moment(self, order: int = 0) -> Element:
        """The integral against `x^order`; of a bare polynomial, the finite part."""
        return self.taylor(order, ONE / self.rate) * ((-1) ** order * factorial(order)) if self.rate else ZERO

    def taylor(self, power: int, u: Element) -> Element:
        """The coefficient of `e^power` in the transform at `s + e`, where `u = 1/(s + rate)`."""
        if power not in self._expansions:
            binomials = [(-1) ** power * comb(power + k, k) for k in range(self.multiplicity)]
            self._expansions[power] = ps.reweighted(self.weights, binomials) if power else self.weights
        return ps.value_at(self._expansions[power], u) * u ** (power + 1)

    def tail(self) -> "LinearMode":
        """The antiderivative, negated, that has no constant term."""
        if not self.rate:
            return LinearMode(self.rate, -self.weights * VARIABLE)
        return LinearMode(self.rate, ps.divided(self.weights * VARIABLE, polynomial([-ONE, self.rate]))[0])

    def derivative(self) -> "LinearMode":
        """By `x`."""
        return LinearMode(self.rate, ps.divided(self.weights, VARIABLE)[0] - ps.scaled(self.weights, self.rate))

    def shifted(self, z: sp.Expr) -> "LinearMode":
        """At `x + z`."""
        moved = ps.composed(self.in_powers, polynomial([element(z), ONE]))
        return _from_powers(self.rate, moved).scaled(element(sp.exp(-expression(self.rate) * z)))

    def times(self, other: "LinearMode") -> "LinearMode":
        """The pointwise product."""
        if self.multiplicity == 1 or other.multiplicity == 1:
            return LinearMode(self.rate + other.rate, self.weights * other.weights)
        return _from_powers(self.rate + other.rate, self.in_powers * other.in_powers)

    def at(self, x: sp.Expr) -> sp.Expr:
        """The value at `x`."""
        return times(ps.shown_at(self.in_powers, x), exponential(-x * expression(self.rate)))

    def apply(self, kernel: Kernel) -> sp.Expr:
        """The value of a linear functional."""
        rate = expression(self.rate)
        return sp.Add(*(expression(c) * kernel(k, rate) for k, c in enumerate(self.in_powers.coeffs()) if c))


class RootMode:
    """The function whose transform is `numerator / factor ** multiplicity`, for a factor of degree 2 or more.

    No operation needs a root: they appear only when a value is written out.
    """

    def __init__(self, factor: Polynomial, numerator: Polynomial, multiplicity: int) -> None:
        while multiplicity:
            whole, rest = ps.divided(numerator, factor)
            if rest.degree() >= 0:
                break
            numerator, multiplicity = whole, multiplicity - 1
        self.factor, self.numerator, self.multiplicity = factor, numerator, multiplicity
        self.degree: int = factor.degree()
        self.key = tuple(map(key_of, factor.coeffs()))

    def decay_rate(self) -> sp.Expr:
        """Minus the greatest real part of a root."""
        if self.degree == 2:
            centre, square = self._centre_and_square()
            if positive(-square, strict=False) is sp.true:
                return -centre
            if positive(square, strict=False) is sp.true:
                return -centre - sp.sqrt(square)
        return DecayRate(_ROOT, self._written(self.factor))

    def scaled(self, factor: Element) -> "RootMode":
        """Times a constant."""
        return RootMode(self.factor, ps.scaled(self.numerator, factor), self.multiplicity)

    def plus(self, other: "RootMode") -> "RootMode":
        """The sum with a mode of the same key."""
        power = max(self.multiplicity, other.multiplicity)
        first, second = (mode.numerator * self.factor ** (power - mode.multiplicity) for mode in (self, other))
        return RootMode(self.factor, first + second, power)

    def weighted(self, order: int, tilt: Element) -> "RootMode":
        """Times `x^order exp(tilt x)`: the transform is differentiated and moved."""
        factor, top, slope = self.factor, self.numerator, self.factor.derivative()
        for power in range(self.multiplicity, self.multiplicity + order):
            top = ps.scaled(top * slope, fmpq(power)) - top.derivative() * factor
        if tilt:
            factor, top = (ps.composed(p, polynomial([-tilt, ONE])) for p in (factor, top))
        return RootMode(factor, top, self.multiplicity + order)

    def moment(self, order: int = 0) -> Element:
        """The integral against `x^order`."""
        bottom = denominator(self)
        size = bottom.degree()
        series = ps.series_at_infinity(ps.reverse(self.numerator, size), ps.reverse(bottom, size + 1), order + 1)
        return series[order] * ((-1) ** order * factorial(order))

    def tail(self) -> "RootMode":
        """The antiderivative, negated, that has no constant term."""
        top = ps.scaled(denominator(self), self.moment()) - self.numerator
        return RootMode(self.factor, ps.divided(top, VARIABLE)[0], self.multiplicity)

    def derivative(self) -> "RootMode":
        """By `x`."""
        return RootMode(self.factor, ps.divided(self.numerator * VARIABLE, denominator(self))[1], self.multiplicity)

    def shifted(self, z: sp.Expr) -> "RootMode":
        """At `x + z`: the solution of the same differential equation that starts from the derivatives at `z`."""
        values, mode = [], self
        for _ in range(self.degree * self.multiplicity):
            values.append(element(mode.at(z)))
            mode = mode.derivative()
        return RootMode(self.factor, ps.numerator_for(values, denominator(self)), self.multiplicity)

    def at(self, x: sp.Expr) -> sp.Expr:
        """The value at `x`."""
        if x == 0:
            return expression(derivatives_at_zero(self, 1)[0])
        if self.degree == 2:
            return self._quadratic_at(x)
        term = sp.Add(*(c * x**k for k, c in enumerate(self._written_residues)))
        return RootSum(_ROOT, self._written(self.factor), term * sp.exp(_ROOT * x, evaluate=False))

    def apply(self, kernel: Kernel) -> sp.Expr:
        """The value of a linear functional."""
        term = sp.Add(*(c * kernel(k, -_ROOT) for k, c in enumerate(self._written_residues) if c != 0))
        return RootSum(_ROOT, self._written(self.factor), term)

    @cached_property
    def residues(self) -> list[tuple[Polynomial, int]]:
        """For each `k`, `(c, n)` such that `x^k exp(r x)` has coefficient `c(r) / factor'(r)^n` at a root `r`.

        The Laurent series at `r` is taken in `(s - r) / factor'(r)`, which needs no inverse.
        """
        m, slope = self.multiplicity, self.factor.derivative()

        def reduced(p: Polynomial) -> Polynomial:
            return ps.divided(p, self.factor)[1]

        def dot(pairs: Iterable[tuple[Polynomial, Polynomial]]) -> Polynomial:
            return reduced(sum((a * b for a, b in pairs), fmpq_poly(0)))

        slopes = [fmpq_poly(1)]
        for _ in range(m - 1):
            slopes.append(reduced(slopes[-1] * slope))
        top = [reduced(p * power) for p, power in zip(_taylor_polynomials(self.numerator, m), slopes, strict=True)]
        rest = [
            reduced(p * power) for p, power in zip(_taylor_polynomials(self.factor, m + 1)[2:], slopes, strict=False)
        ]
        series = [fmpq_poly(1)]
        for n in range(1, m):  # Miller's recurrence for the power -m of a series.
            series.append(
                dot((ps.scaled(rest[k - 1], fmpq((1 - m) * k - n, n)), series[n - k]) for k in range(1, n + 1))
            )
        regular = [dot((top[i], series[j - i]) for i in range(j + 1)) for j in range(m)]
        return [(ps.scaled(regular[m - 1 - k], fmpq(1, factorial(k))), 2 * m - 1 - k) for k in range(m)]

    @cached_property
    def _written_residues(self) -> list[sp.Expr]:
        slope = ps.shown_at(self.factor.derivative(), _ROOT)
        return [times(ps.shown_at(top, _ROOT), slope**-power) for top, power in self.residues]

    def _written(self, p: Polynomial) -> sp.Expr:
        whole = p.numer().coeffs() if isinstance(p, fmpq_poly) else p.coeffs()
        return sp.Add(*(expression(c) * _ROOT**k for k, c in enumerate(whole)))

    def _centre_and_square(self) -> tuple[sp.Expr, sp.Expr]:
        """The roots are `centre +- sqrt(square)`."""
        centre = -self.factor[1] / 2
        return expression(centre), expression(centre * centre - self.factor[0])

    def waves(self) -> tuple[sp.Expr, sp.Expr, list[tuple[Element, Element]]] | None:
        """Of a complex pair: `(a, w, [(c_k, s_k)])` in `sum_k x^k exp(a x) (c_k cos(w x) + w s_k sin(w x))`."""
        if self.degree > 2:
            return None
        centre, square = self._centre_and_square()
        if positive(-square, strict=False) is not sp.true and positive(square_free(-square)[1]) is not sp.true:
            return None
        return centre, square_root(-square), [(2 * even, -2 * odd) for even, odd in self._even_and_odd()]

    def _even_and_odd(self) -> list[tuple[Element, Element]]:
        """Each residue as `even + odd (r - centre)`."""
        unit = ps.inverse(self.factor.derivative(), self.factor)
        lines = [ps.divided(top * unit**power, self.factor)[1] for top, power in self.residues]
        return [(ps.value_at(line, -self.factor[1] / 2), line[1]) for line in lines]

    def _quadratic_at(self, x: sp.Expr) -> sp.Expr:
        centre, square = self._centre_and_square()
        waves = self.waves()
        parts = zip(*(waves[2] if waves else self._even_and_odd()), strict=True)
        even, odd = (ps.shown_at(polynomial(coefficients), x) for coefficients in parts)
        # Both forms are even in the root of the square, and each is right whatever the sign of the square.
        if waves:
            speed = waves[1]
            return times(tidy(even * sp.cos(speed * x) + speed * odd * sp.sin(speed * x)), exponential(centre * x))
        gap = square_root(square)
        return sp.Add(*(times(tidy(even + side * odd), sp.exp((centre + side) * x)) for side in (gap, -gap)))


Mode: TypeAlias = LinearMode | RootMode


def mode_of(factor: Polynomial, numerator: Polynomial, multiplicity: int) -> Mode:
    """The mode with the proper transform `numerator / factor ** multiplicity`, for a monic irreducible factor."""
    if factor.degree() > 1:
        return RootMode(factor, numerator, multiplicity)
    centred = ps.composed(numerator, polynomial([-factor[0], ONE]))
    return LinearMode(factor[0], ps.reverse(centred, multiplicity))


def denominator(mode: Mode) -> Polynomial:
    """Of the mode's transform."""
    return mode.factor**mode.multiplicity


def derivatives_at_zero(mode: Mode, count: int) -> list[Element]:
    """The first `count` derivatives, from the value on."""
    if isinstance(mode, LinearMode) and (count == 1 or mode.multiplicity > 4 * count):
        return ps.binomial_convolution(
            [mode.weights[k] for k in range(count)], [(-mode.rate) ** k for k in range(count)]
        )
    if isinstance(mode, LinearMode) and not mode.rate:
        return [mode.weights[k] for k in range(count)]
    return ps.series_at_infinity(mode.numerator, denominator(mode), count)


def partial_fractions(top: Polynomial, factors: list[tuple[Polynomial, int]]) -> list[Mode]:
    """The modes of `top` over the product of powers of distinct monic irreducible factors."""
    powers = [factor**multiplicity for factor, multiplicity in factors]
    modes = []
    for own, (factor, multiplicity) in zip(powers, factors, strict=True):
        others = fmpq_poly(1)
        for power in powers:
            others = others if power is own else ps.divided(others * power, own)[1]
        modes.append(mode_of(factor, ps.divided(top * ps.inverse(others, own), own)[1], multiplicity))
    return modes


def _from_powers(rate: Element, powers: Polynomial) -> LinearMode:
    factorials = [1]
    for k in range(1, powers.degree() + 1):
        factorials.append(factorials[-1] * k)
    return LinearMode(rate, ps.reweighted(powers, factorials))


def _falling_products(top: int) -> list[int]:
    """`top! / k!` for `k` from 0 to `top`."""
    products = [1]
    for k in range(top, 0, -1):
        products.append(products[-1] * k)
    return products[::-1]


def _taylor_polynomials(p: Polynomial, count: int) -> list[Polynomial]:
    found = [p]
    for k in range(1, count):
        found.append(ps.scaled(found[-1].derivative(), fmpq(1, k)))
    return found
