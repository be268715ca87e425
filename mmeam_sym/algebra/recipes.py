"""Rational curves kept as the sums, products and convolutions that make them.

A small recipe expands itself whenever it is asked for a value. A large one answers with a node that gets numbers
from the recipe itself, so exact expansion is a choice and not a toll on every question.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import sympy as sp

from mmeam_sym.algebra.curve import Curve, Weighted, combination, is_whole, remembered, slowest
from mmeam_sym.algebra.exp_polynomial import IMPULSE, ExpPolynomial
from mmeam_sym.algebra.field import Element, element, total
from mmeam_sym.algebra.mode_pairs import convolved_all
from mmeam_sym.algebra.modes import LinearMode
from mmeam_sym.algebra.polynomials import binomial_convolution, polynomial
from mmeam_sym.algebra.recipe_nodes import UnexpandedDensity, UnexpandedIntegral
from mmeam_sym.algebra.spectrum import Size, size_of
from mmeam_sym.errors import LimitError

# Convolution costs the square of the order, and its coefficients grow with it; products are far cheaper.
SMALL = {True: Size(poles=60, order=60, degree=60), False: Size(poles=48, order=600, degree=40)}
# Coefficients that hold constants such as a quantile make long formulas much sooner.
SMALL_WITH_CONSTANTS = {True: Size(poles=8, order=12, degree=2), False: Size(poles=24, order=100, degree=10)}
EXPANDABLE = {True: Size(poles=400, order=400, degree=400), False: Size(poles=5_000, order=30_000, degree=400)}
MAX_MOMENT_WORK = 30_000
MAX_SHIFTED_ORDER = 200


class Recipe(Curve):
    """An operation on rational curves, not yet carried out."""

    precedence = 2
    is_rational = True
    operation: str

    def __init__(self, parts: Iterable[Any], weights: Iterable[sp.Expr] = (), tail: Curve | None = None) -> None:
        self.parts, self.weights, self.known_tail = tuple(parts), tuple(weights), tail
        self.has_convolution: bool = self.operation == "convolution" or any(
            isinstance(part, Recipe) and part.has_convolution for part in self.parts
        )

    @cached_property
    def has_symbols(self) -> bool:
        """Whether anything in the recipe depends on a symbol."""
        return any(part.has_symbols for part in self.parts) or any(weight.free_symbols for weight in self.weights)

    @cached_property
    def size(self) -> Size | None:
        """A bound on the size of the expansion, or None if it is vast."""
        return size_of(self if self.known_tail is None else self.known_tail)

    @property
    def is_small(self) -> bool:
        """Whether values come as closed forms. Only numbers can be enclosed, so symbols leave no choice."""
        return self.has_symbols or self._fits(SMALL if self._is_plain else SMALL_WITH_CONSTANTS)

    @property
    def exact(self) -> ExpPolynomial:
        """The partial fractions."""
        if not self._fits(EXPANDABLE):
            raise LimitError("this needs the law in closed form, and its expansion is past the limit on order.")
        return self.expansion

    @cached_property
    def expansion(self) -> Any:
        """The partial fractions, whatever they cost."""
        if isinstance(self.known_tail, Recipe):
            return combination([(-1, self.known_tail.expansion.derivative()), (self.atom, IMPULSE)])
        return self._carried_out([part.expansion if isinstance(part, Recipe) else part for part in self.parts])

    def closed(self) -> Curve:
        """The partial fractions, if they are affordable."""
        return self.expansion if self._fits(EXPANDABLE) and not self._has_shift else self

    def at(self, x: sp.Expr) -> sp.Expr:
        """`f(x)` without the atom."""
        if self.is_small:
            return self.exact.at(x)
        return self._at_zero() if x == 0 else UnexpandedDensity(self, x)

    @remembered
    def integral(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero, above: sp.Expr | None = None) -> sp.Expr:
        """The integral of `x^order exp(tilt x) f(x)` over `x > above`, or its finite part."""
        if is_whole(order) and (above is None or above == 0):
            return self._moment(order, tilt) - (self.atom if above == 0 and order == 0 else 0)
        if self.is_small:
            return self.exact.integral(order, tilt, above)
        if order == 0 and tilt == 0 and self._has_known_tail:
            return self.tail().at(above)
        return self._large_integral(order, tilt, above)

    @remembered
    def decay_rates(self) -> frozenset[sp.Expr]:
        """Of a large recipe, taken from its parts, so that a pole which cancels still counts."""
        if self._fits(SMALL) and not self._has_shift:
            return slowest(self.expansion.decay_rates())
        rates = [slowest(part.decay_rates()) for part in self.parts]
        if self.operation == "product":
            return slowest(a + b for a in rates[0] for b in rates[1])
        return slowest(frozenset().union(*rates))

    @remembered
    def derivatives_at_zero(self, count: int) -> list[Element]:
        """The first `count` derivatives from the right, from the value on."""
        series = [part.derivatives_at_zero(count) for part in self.parts]
        if self.operation == "product":
            return binomial_convolution(*series)
        if self.operation == "sum":
            return [total(element(w) * s[k] for w, s in zip(self.weights, series, strict=True)) for k in range(count)]
        first, second = (polynomial([element(part.atom), *s]) for part, s in zip(self.parts, series, strict=True))
        joint = first * second
        return [joint[k + 1] for k in range(count)]

    def order_at_zero(self) -> sp.Expr:
        """The first derivative at 0 that is not zero."""
        return self.exact.order_at_zero() if self.is_small or self._at_zero() == 0 else sp.S.Zero

    @remembered
    def weighted(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero) -> Curve:
        """`x^order exp(tilt x) f(x)`."""
        if not is_whole(order):
            return super().weighted(order, tilt)
        return self if order == 0 and tilt == 0 else self._weighted(order, tilt)

    @remembered
    def tail(self) -> Curve:
        """The integral from `x` to infinity."""
        if self.known_tail is not None:
            return self.known_tail
        if self._has_known_tail:
            return Combination([part.tail() for part in self.parts], self.weights)
        return self.expansion.tail() if self._fits(EXPANDABLE) else super().tail()

    @remembered
    def shifted(self, z: sp.Expr) -> Curve:
        """`f(x + z)`."""
        if self.has_convolution:
            return self.expansion.shifted(z) if self._fits(EXPANDABLE) else super().shifted(z)
        tail = None if self.known_tail is None else deferred_shift(self.known_tail, z)
        return type(self)([deferred_shift(part, z) for part in self.parts], self.weights, tail)

    def inner(self, other: Curve) -> sp.Expr:
        """The integral of the pointwise product."""
        first, second = self.closed(), other.closed()
        return super().inner(other) if isinstance(first, Recipe) or isinstance(second, Recipe) else first.inner(second)

    def _times(self, other: Curve) -> Curve:
        return deferred_product(self, other) if other.is_rational else super()._times(other)

    def _convolve(self, other: Curve) -> Curve:
        return Convolution([self, other]) if other.is_rational else super()._convolve(other)

    def _combine(self, terms: Weighted) -> Curve:
        return deferred_sum(terms) if all(curve.is_rational for _, curve in terms) else super()._combine(terms)

    def _fits(self, limits: dict[bool, Size]) -> bool:
        size = self.size
        is_one_rate = limits is EXPANDABLE and size is not None and size.poles == size.degree == 1
        return is_one_rate or (size is not None and size.is_within(limits[self.has_convolution]))

    @cached_property
    def _has_shift(self) -> bool:
        return self.operation == "shift" or any(isinstance(part, Recipe) and part._has_shift for part in self.parts)

    @cached_property
    def _has_known_tail(self) -> bool:
        return (
            self.known_tail is not None
            or self.operation == "shift"
            or (
                self.operation == "sum"
                and all(not isinstance(part, Recipe) or part._has_known_tail for part in self.parts)
            )
        )

    def _moment(self, order: sp.Expr, tilt: sp.Expr) -> sp.Expr:
        if order == 0 and tilt == 0 and self.known_tail is not None:
            return self.known_tail.at(sp.S.Zero) + self.atom
        if self.is_small or (tilt.is_Rational and self._is_plain and self._has_exact_moments):
            return self.exact.integral(order, tilt)
        return self._large_integral(order, tilt, sp.S.Zero) + (self.atom if order == 0 else 0)

    @property
    def _has_exact_moments(self) -> bool:
        """Whether expanding for the sake of a rational moment takes seconds at most."""
        return (
            self._fits(EXPANDABLE) and self.size is not None and self.size.order * self.size.degree <= MAX_MOMENT_WORK
        )

    @cached_property
    def _is_plain(self) -> bool:
        """Whether all coefficients are rational numbers."""
        return all(weight.is_Rational for weight in self.weights) and all(part._is_plain for part in self.parts)

    def _large_integral(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        if is_whole(order) and not tilt.free_symbols and (self.has_convolution or self.size is not None):
            return UnexpandedIntegral(self.weighted(order, tilt), above)
        if self.has_convolution and self._fits(EXPANDABLE):
            return self.expansion.integral(order, tilt, above)
        if self.known_tail is None or not (is_whole(order) and above is not None):
            return self.integral_by_quadrature(order, tilt, above)
        # By parts, since a tail is a third as long a recipe as its derivative.
        slopes = [(order, order - 1), (tilt, order)]
        rest = (c * self.known_tail.integral_by_quadrature(power, tilt, above) for c, power in slopes if c != 0)
        return sp.Add(above**order * sp.exp(tilt * above) * self.known_tail.at(above), *rest)

    def _carried_out(self, parts: list[Any]) -> Any:
        return parts[0].convolve(parts[1]) if self.operation == "convolution" else parts[0].times(parts[1])

    _weighted: Callable[[sp.Expr, sp.Expr], Curve]
    _at_zero: Callable[[], sp.Expr]

    def __reduce__(self) -> Any:
        return type(self), (self.parts, self.weights, self.known_tail)


class Combination(Recipe):
    """The sum of `weights` times `parts`."""

    operation = "sum"

    @cached_property
    def atom(self) -> sp.Expr:
        """The mass at 0."""
        return self._linear(lambda part: part.atom)

    def at(self, x: sp.Expr) -> sp.Expr:
        """`f(x)` without the atom."""
        return self._linear(lambda part: part.at(x)) if self._has_symbols_outside else super().at(x)

    def integral(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero, above: sp.Expr | None = None) -> sp.Expr:
        """The integral of `x^order exp(tilt x) f(x)` over `x > above`, or its finite part."""
        if self._has_symbols_outside:
            return self._linear(lambda part: part.integral(order, tilt, above))
        return super().integral(order, tilt, above)

    @cached_property
    def _has_symbols_outside(self) -> bool:
        """Whether this is a large sum that could stay unexpanded if its weights were kept out of it."""
        inner = (part for part in self.parts if part.has_symbols)
        outside = all(isinstance(part, Combination) and part._has_symbols_outside for part in inner)
        return self.has_symbols and outside and not self._fits(SMALL)

    @remembered
    def derivative(self) -> Curve:
        """`f'(x)` for `x > 0`."""
        return Combination([part.derivative() for part in self.parts], self.weights)

    def _linear(self, functional: Callable[[Any], sp.Expr]) -> sp.Expr:
        values = zip(self.weights, map(functional, self.parts), strict=True)
        return sp.Add(*(weight * value for weight, value in values if value != 0))

    def _carried_out(self, parts: list[Any]) -> Curve:
        return combination(zip(self.weights, parts, strict=True))

    def _at_zero(self) -> sp.Expr:
        return self._linear(lambda part: part.at(sp.S.Zero))

    def _weighted(self, order: sp.Expr, tilt: sp.Expr) -> Curve:
        return Combination([part.weighted(order, tilt) for part in self.parts], self.weights)

    def _moment(self, order: sp.Expr, tilt: sp.Expr) -> sp.Expr:
        if self.has_convolution:
            return self._linear(lambda part: part.integral(order, tilt))
        return super()._moment(order, tilt)


class Convolution(Recipe):
    """The convolution of two parts."""

    operation = "convolution"

    @cached_property
    def atom(self) -> sp.Expr:
        """The mass at 0."""
        return self.parts[0].atom * self.parts[1].atom

    @cached_property
    def expansion(self) -> Any:
        """The partial fractions, whatever they cost."""
        singles = _single_modes(self)
        return super().expansion if singles is None else ExpPolynomial(convolved_all(singles))

    def derivative(self) -> Curve:
        """`f'(x)` for `x > 0`."""
        return self.exact.derivative()

    def _at_zero(self) -> sp.Expr:
        return sp.Add(*(a.atom * b.at(sp.S.Zero) for a, b in (self.parts, self.parts[::-1]) if a.atom != 0))

    def _weighted(self, order: sp.Expr, tilt: sp.Expr) -> Curve:
        first, second = self.parts
        return deferred_sum(
            (sp.binomial(order, k), Convolution([first.weighted(k, tilt), second.weighted(order - k, tilt)]))
            for k in map(sp.Integer, range(order + 1))
        )

    def _moment(self, order: sp.Expr, tilt: sp.Expr) -> sp.Expr:
        first, second = self.parts
        return sp.Add(
            *(
                sp.binomial(order, k) * first.integral(k, tilt) * second.integral(order - k, tilt)
                for k in map(sp.Integer, range(order + 1))
            )
        )


class Product(Recipe):
    """The pointwise product of two parts that hold no convolution."""

    operation = "product"

    @remembered
    def derivative(self) -> Curve:
        """`f'(x)` for `x > 0`."""
        first, second = self.parts
        return deferred_sum([(1, Product([first.derivative(), second])), (1, Product([first, second.derivative()]))])

    def _at_zero(self) -> sp.Expr:
        return self.parts[0].at(sp.S.Zero) * self.parts[1].at(sp.S.Zero)

    def _weighted(self, order: sp.Expr, tilt: sp.Expr) -> Curve:
        return Product([self.parts[0].weighted(order, tilt), self.parts[1]])


class Shift(Recipe):
    """One part at `x + z`, where `z` is the one weight."""

    operation = "shift"
    _is_plain = False

    @remembered
    def tail(self) -> Curve:
        """The integral from `x` to infinity."""
        return Shift([self.parts[0].tail()], self.weights)

    def derivative(self) -> Curve:
        """`f'(x)` for `x > 0`."""
        return Shift([self.parts[0].derivative()], self.weights)

    def derivatives_at_zero(self, count: int) -> list[Element]:
        """The first `count` derivatives from the right, from the value on."""
        return self.exact.derivatives_at_zero(count)

    def shifted(self, z: sp.Expr) -> Curve:
        """`f(x + z)`."""
        return Shift(self.parts, [self.weights[0] + z])

    def _carried_out(self, parts: list[Any]) -> Curve:
        return parts[0].shifted(self.weights[0])

    def _at_zero(self) -> sp.Expr:
        return UnexpandedDensity(self.parts[0], self.weights[0])

    def _weighted(self, order: sp.Expr, tilt: sp.Expr) -> Curve:
        (part,), (z,) = self.parts, self.weights
        return deferred_sum(
            (sp.binomial(order, k) * (-z) ** (order - k) * sp.exp(-tilt * z), Shift([part.weighted(k, tilt)], [z]))
            for k in map(sp.Integer, range(order + 1))
        )


def deferred_shift(curve: Curve, z: sp.Expr) -> Curve:
    """`f(x + z)`, left as a recipe if that would put the constant `exp(-z)` into hundreds of coefficients."""
    is_long = isinstance(curve, ExpPolynomial) and curve.order > MAX_SHIFTED_ORDER and not curve.has_symbols
    return Shift([curve], [z]) if is_long and z != 0 and not z.free_symbols else curve.shifted(z)


def deferred_sum(terms: Iterable[tuple[Any, Curve]], tail: Curve | None = None) -> Curve:
    """The sum of weights times curves, left as a recipe if all are rational. `tail` is its tail, where known."""
    listed = [(sp.S(weight), curve) for weight, curve in terms]
    listed = [term for term in listed if term[0] != 0] or listed[:1]
    if not all(curve.is_rational for _, curve in listed) or (len(listed) == 1 and listed[0][0] == 1 and tail is None):
        return combination(listed)
    return Combination([curve for _, curve in listed], [weight for weight, _ in listed], tail)


def deferred_convolution(first: Curve, second: Curve) -> Curve:
    """The convolution, left as a recipe if both curves are rational."""
    return Convolution([first, second]) if first.is_rational and second.is_rational else first.convolve(second)


def deferred_product(first: Curve, second: Curve) -> Curve:
    """The pointwise product, left as a recipe if both curves are rational."""
    if not (first.is_rational and second.is_rational):
        return first.times(second)
    parts = [part.closed() if _has_convolution(part) else part for part in (first, second)]
    return Curve._times(first, second) if any(map(_has_convolution, parts)) else Product(parts)


def _single_modes(curve: Any) -> list[LinearMode] | None:
    """The factors of a chain of convolutions, if each has one real pole and no atom."""
    if isinstance(curve, Convolution):
        first, second = map(_single_modes, curve.parts)
        return first + second if first and second else None
    modes = list(curve.modes.values()) if isinstance(curve, ExpPolynomial) and not curve.impulse else []
    return [modes[0]] if len(modes) == 1 and isinstance(modes[0], LinearMode) else None


def _has_convolution(curve: Curve) -> bool:
    return isinstance(curve, Recipe) and curve.has_convolution
