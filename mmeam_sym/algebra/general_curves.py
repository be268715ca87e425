"""Curves with no rational transform. Each operation keeps its operands, and uses their integrals where it can."""

from collections.abc import Sequence
from functools import reduce

import sympy as sp

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.curve import Curve, Weighted, is_whole
from mmeam_sym.algebra.exponential_terms import integral
from mmeam_sym.algebra.weights import (
    Term,
    falling_slope,
    integrated_terms,
    lesser_of,
    linear,
    shifted_terms,
    variable_above,
    weight,
    within,
)
from mmeam_sym.numerics.divergence import diverges
from mmeam_sym.numerics.quadrature import require_nesting
from mmeam_sym.numerics.signs import greater_of, only_if, positive, split_condition

ZERO = sp.S.Zero
Ends = tuple[sp.Expr, sp.Expr]


class GeneralCurve(Curve):
    """A curve whose integrals are `oo`, or carry their condition, where they diverge."""

    precedence = 5
    _ends: Ends = (ZERO, sp.oo)

    @property
    def support(self) -> Ends:
        """Ends outside which the curve is zero."""
        return self._ends

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        """By quadrature."""
        lower, upper = self.support
        start = lower if above is None else inside(above, self.support)
        x = variable_above(lower)
        integrand = weight(x, order, tilt) * self.at(x)
        is_plain = order == 0 and tilt == 0
        ends = [upper] * (upper == sp.oo and not is_plain) + [start] * (start == 0 and not order.is_nonnegative)
        if any(diverges(integrand, x, end) for end in ends):
            return sp.oo
        return integral(integrand, x, start, upper) + (self.atom if above is None and order == 0 else 0)


def inside(point: sp.Expr, ends: Ends) -> sp.Expr:
    """The point between the ends that is nearest to `point`, which is not negative."""
    return lesser_of(point if ends[0] == 0 else greater_of(point, ends[0]), ends[1])


def value_of(curve: Curve, x: sp.Expr) -> sp.Expr:
    """The curve at a point that is not negative, but may lie outside its support."""
    lower, upper = curve.support
    if positive(lower - x) is sp.true or (upper != sp.oo and positive(x - upper) is sp.true):
        return ZERO
    return within(curve.at(x), x, curve.support)


def true_integral(curve: Curve, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
    """The curve's integral above any threshold that is not negative, and `oo` where it diverges."""
    start = None if above is None else inside(above, curve.support)
    return only_if(curve.converges(order, tilt, start, ()), lambda: curve.integral(order, tilt, start))


def _of_terms(curve: Curve, terms: Sequence[Term], above: sp.Expr | None) -> sp.Expr:
    return linear((c, true_integral(curve, order, tilt, above)) for c, order, tilt in terms if c != 0)


class _Guarded(GeneralCurve):
    """The same curve, with formulas that hold outside its support too, as a part of a mixture needs."""

    def __init__(self, curve: Curve) -> None:
        self._curve, self._ends = curve, curve.support

    @property
    def atom(self) -> sp.Expr:
        """The mass at 0."""
        return self._curve.atom

    def at(self, x: sp.Expr) -> sp.Expr:
        """The curve at `x`."""
        return value_of(self._curve, x)

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        """The curve's own integral."""
        return true_integral(self._curve, order, tilt, above)


def guarded(curves: Sequence[Curve]) -> list[Curve]:
    """Curves that share an axis. If their supports differ, a symbol there may lie outside some of them."""
    if len({curve.support for curve in curves}) == 1:
        return list(curves)
    return [_Guarded(c) if isinstance(c, GeneralCurve) and c.support != (0, sp.oo) else c for c in curves]


class _Weighted(GeneralCurve):
    def __init__(self, curve: Curve, order: sp.Expr, tilt: sp.Expr) -> None:
        self._curve, self._order, self._tilt, self._ends = curve, order, tilt, curve.support

    @property
    def atom(self) -> sp.Expr:
        return self._curve.atom if self._order == 0 else ZERO

    def at(self, x: sp.Expr) -> sp.Expr:
        return weight(x, self._order, self._tilt) * self._curve.at(x)

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        return self._curve.integral(order + self._order, tilt + self._tilt, above)

    def decay_rates(self) -> frozenset[sp.Expr]:
        return frozenset(rate - self._tilt for rate in self._curve.decay_rates())

    def order_at_zero(self) -> sp.Expr:
        return self._curve.order_at_zero() + self._order

    def weighted(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO) -> Curve:
        return self._curve.weighted(order + self._order, tilt + self._tilt)


class _Tail(GeneralCurve):
    def __init__(self, curve: Curve) -> None:
        self._curve, self._ends = curve, (ZERO, curve.support[1])

    def at(self, x: sp.Expr) -> sp.Expr:
        return split_condition(true_integral(self._curve, ZERO, ZERO, x))[0]

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        start = inside(above or ZERO, self.support)
        is_regular = start != 0 or positive(order + 1) is sp.true
        terms = integrated_terms(order, tilt, start, 1) if is_regular else None
        return super().integral(order, tilt, above) if terms is None else _of_terms(self._curve, terms, start)

    def derivative(self) -> Curve:
        return self._curve.scaled(-sp.S.One) if self._curve.atom == 0 else super().derivative()


class _Derivative(GeneralCurve):
    def __init__(self, curve: Curve) -> None:
        self._curve, self._ends = curve, curve.support

    def at(self, x: sp.Expr) -> sp.Expr:
        return -falling_slope(self._curve.at, [x], [self.support[0]])

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        start = inside(above or ZERO, self.support)
        if start == 0 and not order.is_nonnegative:
            return super().integral(order, tilt, above)
        edge = weight(start, order, tilt) * self._curve.at(start)
        rest = _of_terms(self._curve, [Term(order, order - 1, tilt), Term(tilt, order, tilt)], start)
        return combine(lambda value: -edge - value, rest)


class _Shifted(GeneralCurve):
    def __init__(self, curve: Curve, shift: sp.Expr) -> None:
        lower, upper = curve.support
        self._curve, self._shift = curve, shift
        self._ends = (ZERO if lower == 0 else greater_of(lower - shift, ZERO), greater_of(upper - shift, ZERO))

    def at(self, x: sp.Expr) -> sp.Expr:
        return self._curve.at(x + self._shift)

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        terms = shifted_terms(order, tilt, self._shift)
        if terms is None:
            return super().integral(order, tilt, above)
        return _of_terms(self._curve, terms, self._shift + (above or 0))


class _Moved(GeneralCurve):
    def __init__(self, curve: Curve, delay: sp.Expr) -> None:
        self._curve, self._delay = curve, delay
        self._ends = curve.support[0] + delay, _added(curve.support[1], delay)

    def at(self, x: sp.Expr) -> sp.Expr:
        return self._curve.at(x - self._delay)

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        terms = shifted_terms(order, tilt, -self._delay)
        if terms is None:
            return super().integral(order, tilt, above)
        return _of_terms(self._curve, terms, None if above is None else above - self._delay)


class _Product(GeneralCurve):
    def __init__(self, first: Curve, second: Curve) -> None:
        self._first, self._second = first, second
        lower = greater_of(first.support[0], second.support[0])
        self._ends = lower, greater_of(lower, lesser_of(first.support[1], second.support[1]))

    def at(self, x: sp.Expr) -> sp.Expr:
        return self._first.at(x) * self._second.at(x)


class _Combination(GeneralCurve):
    def __init__(self, terms: Weighted) -> None:
        self.terms = terms
        lower_ends, upper_ends = zip(*(curve.support for _, curve in terms), strict=True)
        self._ends = reduce(lesser_of, lower_ends), reduce(greater_of, upper_ends)

    @property
    def atom(self) -> sp.Expr:
        return sp.Add(*(scale * curve.atom for scale, curve in self.terms))

    def at(self, x: sp.Expr) -> sp.Expr:
        values = (curve.at(x) if curve.support == self.support else value_of(curve, x) for _, curve in self.terms)
        return sp.Add(*(scale * value for (scale, _), value in zip(self.terms, values, strict=True)))

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        parts = [
            (
                scale,
                curve.integral(
                    order,
                    tilt,
                    above if above is None or curve.support == self.support else inside(above, curve.support),
                ),
            )
            for scale, curve in self.terms
        ]
        signs = {positive(scale) for scale, value in parts if value == sp.oo}
        # Divergent terms of both signs may cancel.
        may_cancel = len(signs) > 1 and all(truth.is_Atom for truth in signs) and not self.at(sp.S.One).free_symbols
        return super().integral(order, tilt, above) if may_cancel else linear(parts)

    def decay_rates(self) -> frozenset[sp.Expr]:
        return frozenset().union(*(curve.decay_rates() for _, curve in self.terms))

    def order_at_zero(self) -> sp.Expr:
        return reduce(lesser_of, (curve.order_at_zero() for _, curve in self.terms))


class _Convolution(GeneralCurve):
    """The convolution of `factors`: the first is integrated against the convolution of the rest."""

    def __init__(self, factors: Sequence[Curve]) -> None:
        self.factors = factors
        self._first, self._rest = factors[0], factors[1] if len(factors) == 2 else _Convolution(factors[1:])
        self._ends = (
            self._first.support[0] + self._rest.support[0],
            _added(self._first.support[1], self._rest.support[1]),
        )

    @property
    def atom(self) -> sp.Expr:
        return self._first.atom * self._rest.atom

    def _range(self, x: sp.Expr) -> Ends:
        """The values of the first variable that leave the rest of `x` within the other's support."""
        require_nesting(len(self.factors) - 1)
        (lower, upper), (least, most) = self._first.support, self._rest.support
        return lower if most == sp.oo else greater_of(lower, x - most), lesser_of(upper, x - least)

    def at(self, x: sp.Expr) -> sp.Expr:
        first, rest, t = self._first, self._rest, variable_above(ZERO)
        ends = self._range(x)
        atoms = [one.atom * value_of(other, x) for one, other in ((first, rest), (rest, first)) if one.atom != 0]
        return sp.Add(integral(first.at(t) * rest.at(x - t), t, *ends), *atoms)

    def integral(self, order: sp.Expr = ZERO, tilt: sp.Expr = ZERO, above: sp.Expr | None = None) -> sp.Expr:
        first, rest = self._first, self._rest
        if not is_whole(order):
            # A power of a sum is within a constant factor of the sum of the powers.
            each = [true_integral(curve, order, tilt, sp.S.One) for curve in (first, rest)]
            return combine(lambda *_: split_condition(super(_Convolution, self).integral(order, tilt, above))[0], *each)
        shares = [(sp.binomial(order, k), sp.S(k), order - k) for k in range(order + 1)]

        def beyond(start: sp.Expr | None) -> sp.Expr:
            return linear(
                (count, combine(sp.Mul, true_integral(first, k, tilt, start), true_integral(rest, m, tilt, None)))
                for count, k, m in shares
            )

        whole, condition = split_condition(beyond(None))
        if above is None or whole == sp.oo:
            return only_if(condition, lambda: whole)
        x, t = inside(above, self.support) if not above.free_symbols else above, variable_above(ZERO)
        start, stop = self._range(x)
        tails = (
            count * weight(t, k, tilt) * split_condition(rest.integral(m, tilt, x - t))[0] for count, k, m in shares
        )
        parts = [integral(first.at(t) * sp.Add(*tails), t, start, stop), beyond(stop)]
        if first.atom != 0:
            parts.append(first.atom * split_condition(true_integral(rest, order, tilt, x))[0])
        return only_if(condition, lambda: sp.Add(*(split_condition(part)[0] for part in parts)))


def _added(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return sp.oo if sp.oo in (first, second) else first + second


weighted, tail, derivative, shifted, moved, product = _Weighted, _Tail, _Derivative, _Shifted, _Moved, _Product


def combination(terms: Weighted) -> Curve:
    """The sum of weights times curves."""
    merged: dict[int, tuple[sp.Expr, Curve]] = {}
    for scale, curve in terms:
        for inner, part in curve.terms if isinstance(curve, _Combination) else [(sp.S.One, curve)]:
            merged[id(part)] = (merged.get(id(part), (ZERO,))[0] + scale * inner, part)
    return _Combination([term for term in merged.values() if term[0] != 0] or list(merged.values()))


def convolution(first: Curve, second: Curve) -> Curve:
    """The convolution, with the factors that have a rational transform convolved exactly."""
    factors = [part for curve in (first, second) for part in getattr(curve, "factors", [curve])]
    general = [curve for curve in factors if isinstance(curve, GeneralCurve)]
    exact = [curve for curve in factors if not isinstance(curve, GeneralCurve)]
    if not general:
        return _Convolution(exact)
    return _Convolution(general + ([reduce(Curve.convolve, exact)] if exact else []))
