"""The interface of a function of one variable from which densities are built."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeAlias, TypeVar, cast

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.signs import greater_of, positive

Weighted: TypeAlias = list[tuple[sp.Expr, "Curve"]]
Method = TypeVar("Method", bound=Callable[..., Any])

MAX_REMEMBERED = 256


class Curve(ABC):
    """A signed density `f`, with possibly an atom at 0.

    A kind of curve gives `at` and `integral`, and overrides each operation under which it is closed. The others
    come from `general_curves`, as formulas and quadratures. Of two operands, the one of higher `precedence` acts.
    """

    precedence = 0
    # Whether the Laplace transform is a rational function, which `exact` then gives in partial fractions.
    is_rational = False
    # Whether it is held as matrix expressions instead.
    is_matrix_form = False

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """Ends outside which the curve is zero."""
        return sp.S.Zero, sp.oo

    @property
    def atom(self) -> sp.Expr:
        """The mass at 0."""
        return sp.S.Zero

    @abstractmethod
    def at(self, x: sp.Expr) -> sp.Expr:
        """`f(x)` without the atom. A symbol is taken to lie in the support."""

    @abstractmethod
    def integral(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero, above: sp.Expr | None = None) -> sp.Expr:
        """The integral of `x^order exp(tilt x) f(x)` over `x > above`; with no threshold, the atom counts.

        Where `converges` fails this is a finite part. It is linear in `f`, so divergent terms of a sum may cancel.
        """

    def decay_rates(self) -> frozenset[sp.Expr]:
        """The rates of the exponentials in the tail. With none, `integral` itself says where it is infinite."""
        return frozenset()

    def order_at_zero(self) -> sp.Expr:
        """The power of `x` that the curve starts with, or `oo` if `integral` itself looks after that end."""
        return sp.oo

    def converges(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None, given: Iterable[Boolean]) -> Boolean:
        """When `integral` is a true integral. The curve itself is taken to be integrable."""
        facts = tuple(given)
        needs = []
        if positive(-tilt, facts, strict=False) is not sp.true:
            needs += [positive(rate - tilt, facts) for rate in slowest(self.decay_rates(), facts)]
        if (above is None or above == 0) and positive(order, facts, strict=False) is not sp.true:
            if above is None and self.atom != 0:
                needs.append(positive(order, facts, strict=False))
            elif self.order_at_zero() != sp.oo:
                needs.append(positive(order + 1 + self.order_at_zero(), facts))
        return sp.And(*needs)

    def weighted(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero) -> "Curve":
        """`x^order exp(tilt x) f(x)`."""
        return _general().weighted(self, order, tilt)

    def tail(self) -> "Curve":
        """The integral of `f` from `x` to infinity, for `x` from 0 up."""
        return _general().tail(self)

    def derivative(self) -> "Curve":
        """`f'(x)`, for a curve that is continuous above 0."""
        return _general().derivative(self)

    def shifted(self, z: sp.Expr) -> "Curve":
        """`f(x + z)` for `x > 0`, where `z` is not negative."""
        return _general().shifted(self, z)

    def moved(self, delay: sp.Expr) -> "Curve":
        """`f(x - delay)` for `x > delay`. Callers use `delayed`, which keeps rational curves in closed form."""
        return _general().moved(self, delay)

    def closed(self) -> "Curve":
        """The same curve, expanded to a closed form if it is held unexpanded and that is affordable."""
        return self

    def integral_by_quadrature(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        """`integral`, as the integral of the formula that `at` gives."""
        x, (lower, upper) = sp.Dummy("x", positive=True), self.support
        start = lower if above is None else greater_of(above, lower) if lower != 0 else above
        atom = self.atom * sp.S.Zero**order if above is None and self.atom != 0 else sp.S.Zero
        return atom + integral(x**order * sp.exp(tilt * x) * self.at(x), x, start, upper)

    def scaled(self, factor: sp.Expr) -> "Curve":
        """`factor * f(x)`."""
        return combination([(factor, self)])

    def times(self, other: "Curve") -> "Curve":
        """The pointwise product, without atoms."""
        return other._times(self) if other.precedence > self.precedence else self._times(other)

    def convolve(self, other: "Curve") -> "Curve":
        """The convolution."""
        return other._convolve(self) if other.precedence > self.precedence else self._convolve(other)

    def inner(self, other: "Curve") -> sp.Expr:
        """The integral of the pointwise product."""
        return self.times(other).integral()

    def _times(self, other: "Curve") -> "Curve":
        return _general().product(self, other)

    def _convolve(self, other: "Curve") -> "Curve":
        return _general().convolution(self, other)

    def _combine(self, terms: Weighted) -> "Curve":
        return _general().combination(terms)


def combination(terms: Iterable[tuple[Any, Curve]]) -> Curve:
    """The sum of weights times curves."""
    listed = [(sp.S(weight), curve) for weight, curve in terms]
    if len(listed) == 1 and listed[0][0] == 1:
        return listed[0][1]
    return max((curve for _, curve in listed), key=lambda curve: curve.precedence)._combine(listed)


def remembered(method: Method) -> Method:
    """Keep a method's results on the curve, so that recipes which share a part share what is derived from it."""

    @wraps(method)
    def recall(self: Any, *arguments: Any, **named: Any) -> Any:
        known = self.__dict__.setdefault("_results", {})
        key = (method.__name__, arguments, *named.items())
        if key not in known:
            if len(known) >= MAX_REMEMBERED:
                known.clear()
            known[key] = method(self, *arguments, **named)
        return known[key]

    return cast(Method, recall)


def is_whole(order: sp.Expr) -> bool:
    """Whether `x^order` is a polynomial."""
    return bool(order.is_Integer and order >= 0)


def slowest(rates: Iterable[sp.Expr], given: Iterable[Boolean] = ()) -> frozenset[sp.Expr]:
    """Those of `rates` that are not known to be at least another."""
    kept: list[sp.Expr] = []
    listed, facts = set(rates), tuple(given)
    rational = [rate for rate in listed if rate.is_Rational]
    others = sorted((rate for rate in listed if not rate.is_Rational), key=sp.default_sort_key)
    for rate in ([min(rational)] if rational else []) + others:
        if not any(positive(rate - other, facts, strict=False) is sp.true for other in kept):
            kept = [other for other in kept if positive(other - rate, facts, strict=False) is not sp.true] + [rate]
    return frozenset(kept)


def _general() -> Any:
    """The fallbacks are subclasses of `Curve`, so they load after it."""
    from mmeam_sym.algebra import general_curves

    return general_curves
