"""A sum of monomials in ball arithmetic: its values, and proofs that it is not negative on an interval."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count
from typing import TypeAlias

import sympy as sp
from flint import acb, acb_poly, arb, arb_poly, ctx

from mmeam_sym.algebra.nonnegativity.finding import Budget, GivenUp
from mmeam_sym.algebra.nonnegativity.monomials import ROOT, Monomial, Terms, maclaurin_coefficient, vanishes
from mmeam_sym.numerics.balls import accurate_bits
from mmeam_sym.numerics.program import enclose
from mmeam_sym.numerics.root_sum import rational_roots

PRECISIONS = (128, 256, 512, 1024, 2048, 4096, 8192)
WANTED_BITS = 60
# A mode whose exponent changes by more than this over an interval is bounded there, not expanded.
MAX_EXPANDED_CHANGE = 8


@dataclass
class Mode:
    """The real part of a polynomial times exp(exponent x). `source` is the monomial that it comes from."""

    exponent: acb
    coefficients: dict[int, acb]
    source: Monomial

    @cached_property
    def polynomial(self) -> acb_poly:
        """The coefficients as a polynomial."""
        return acb_poly([self.coefficients.get(power, 0) for power in range(max(self.coefficients) + 1)])

    @property
    def is_real(self) -> bool:
        """Whether it does not oscillate."""
        return bool(self.exponent.imag.is_zero())

    def ties_with(self, other: "Mode") -> bool:
        """Whether the real parts of the exponents are proved equal, which overlapping balls alone cannot show.

        Their difference, times a whole number, is an algebraic integer. Unless it is 0, its conjugates multiply to
        at least 1, so a bound on the others keeps it away from 0.
        """
        if self is other or not (self.source.roots or other.source.roots):
            return bool(self.source.rate == other.source.rate)
        if not (self.source.rate.is_Rational and other.source.rate.is_Rational):
            return False
        (degree, multiplier, size), (other_degree, other_multiplier, other_size) = self._height(), other._height()
        whole = 2 * multiplier * other_multiplier
        conjugates = (whole * (size + other_size) + 1) ** (degree * other_degree - 1)
        return bool(whole * abs(self.exponent.real - other.exponent.real) * conjugates < 1)

    def _height(self) -> tuple[int, int, arb]:
        """Of twice the real part: a bound on its degree, a denominator, and a bound on half of each conjugate."""
        rate, roots = self.source.rate, self.source.roots
        order = max(len(roots) - 1, 1)
        reach = max(root.abs_upper() for root in rational_roots(roots, ctx.prec)) if roots else 0
        degree = order if self.is_real or not roots else math.comb(order, 2)
        return degree, math.lcm(rate.q, *(value.q for value in roots)), abs(enclose(rate)) + reach

    def may_subtract(self, power: int) -> bool:
        """Whether the term of this power can be negative."""
        return not (self.is_real and self.coefficients[power].real > 0)


class Enclosure:
    """A function, held as modes at each precision that has been needed."""

    def __init__(self, terms: Terms, budget: Budget) -> None:
        self.terms = terms
        self._budget = budget
        self._modes: dict[int, list[Mode]] = {}

    def modes(self) -> list[Mode]:
        """The modes at FLINT's current precision."""
        if ctx.prec not in self._modes:
            self._modes[ctx.prec] = _modes_of(self.terms)
        return self._modes[ctx.prec]

    def __call__(self, point: sp.Expr) -> arb:
        """The value at an exact point, at FLINT's current precision."""
        x = enclose(point)
        return sum(((mode.polynomial(x) * (mode.exponent * x).exp()).real for mode in self.modes()), arb(0))

    def value(self, point: sp.Expr) -> arb:
        """The value at an exact point, accurate unless it is zero or nearly so."""
        return sharpened(lambda: self(point))[0]

    @cached_property
    def order_at_zero(self) -> int:
        """The multiplicity of the zero at the origin."""
        for order in count(min(monomial.power for monomial in self.terms)):
            self._budget.check()
            with ctx.workprec(PRECISIONS[0]):
                may_vanish = self._maclaurin(order).contains(0)
            if not (may_vanish and vanishes(maclaurin_coefficient(self.terms, order))):
                break
        return order

    def first_coefficient(self) -> tuple[arb, int]:
        """The first Maclaurin coefficient that is not zero, and the precision that it takes."""
        return sharpened(lambda: self._maclaurin(self.order_at_zero))

    def sign_on(self, start: sp.Rational, width: sp.Rational) -> int:
        """1 if the function is nowhere negative on an interval, -1 if it is negative at its start, and else 0."""
        order = self.order_at_zero if start == 0 else 0
        first, precision = self.first_coefficient() if order else sharpened(lambda: self(start))
        if not first > 0:
            return -1 if first < 0 and not order else 0
        with ctx.workprec(precision):
            step = enclose(width)
            minorant = self._minorant(enclose(start), step, order, first * step**order)
            # These are the Bernstein coefficients on [0, 1], up to positive factors.
            coefficients = arb_poly(minorant[::-1])(arb_poly([1, 1])).coeffs()
            return int(bool(coefficients) and all(coefficient > 0 for coefficient in coefficients))

    def _maclaurin(self, order: int) -> arb:
        parts = (
            (value * mode.exponent ** (order - power)).real / arb.fac_ui(order - power)
            for mode in self.modes()
            for power, value in mode.coefficients.items()
            if power <= order
        )
        return sum(parts, arb(0))

    def _minorant(self, start: arb, width: arb, order: int, first: arb) -> list[arb]:
        """A polynomial below f(start + width t) exp(-c width t) / t^order for t in [0, 1], c being the largest rate."""
        modes = self.modes()
        largest = max(mode.exponent.real.upper() for mode in modes)
        tolerance = first / (1024 * len(modes))
        total = arb_poly([])
        for mode in modes:
            self._budget.check()
            local = mode.polynomial(acb_poly([start, width])) * (mode.exponent * start).exp()
            change = (mode.exponent - largest) * width
            size = sum((coefficient.abs_upper() for coefficient in local.coeffs()), arb(0))
            if change.abs_upper() <= MAX_EXPANDED_CHANGE:
                series = list(_exponential_series(change, order, tolerance / size))
                # The exponential's remainder is at most its first omitted term, since its real part is not positive.
                omitted = series.pop().abs_upper() * size
                total += arb_poly([value.real for value in (local * acb_poly(series)).coeffs()])
                total -= arb_poly([0] * len(series) + [omitted])
            elif order:
                return []
            elif any(map(mode.may_subtract, mode.coefficients)):
                total -= size
        return list(total.coeffs()[order:])


Products: TypeAlias = Sequence[tuple[sp.Expr, Sequence[Enclosure]]]


def value_of(products: Products, point: Sequence[sp.Expr]) -> arb:
    """A weighted sum of products, one factor for each variable, at an exact point."""

    def compute() -> arb:
        value = cache(Enclosure.__call__)
        return sum((enclose(weight) * math.prod(map(value, factors, point)) for weight, factors in products), arb(0))

    return sharpened(compute)[0]


def sharpened(compute: Callable[[], arb]) -> tuple[arb, int]:
    """A ball computed at rising precision until it is accurate, and the last precision tried."""
    for precision in PRECISIONS:
        with ctx.workprec(precision):
            ball = compute()
        if accurate_bits(ball) >= WANTED_BITS:
            break
    return ball, precision


def midpoint(ball: arb) -> sp.Rational:
    """The exact centre of a ball."""
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa) * sp.Integer(2) ** int(exponent)


def _exponential_series(change: acb, order: int, tolerance: arb) -> Iterator[acb]:
    term = acb(1)
    for index in count(1):
        yield term
        if index > order + 1 and not term.abs_lower() > tolerance:
            return
        term = term * change / index


def _modes_of(terms: Terms) -> list[Mode]:
    modes: dict[tuple[Monomial, int], Mode] = {}
    for monomial, value in terms.items():
        for index, (exponent, coefficient) in enumerate(_branches(monomial, value)):
            if not (exponent.is_finite() and coefficient.is_finite()):
                # A residue's denominator can cancel too much to be told from zero.
                if ctx.prec > PRECISIONS[-1]:
                    raise GivenUp
                with ctx.workprec(2 * ctx.prec):
                    return _modes_of(terms)
            source = monomial._replace(power=0, is_sine=False)
            mode = modes.setdefault((source, index), Mode(exponent, {}, source))
            mode.coefficients[monomial.power] = mode.coefficients.get(monomial.power, 0) + coefficient
    return list(modes.values())


def _branches(monomial: Monomial, value: sp.Expr) -> Iterator[tuple[acb, acb]]:
    """The exponent and the coefficient of each mode that a monomial has."""
    rate = enclose(monomial.rate)
    if not monomial.roots:
        coefficient = acb(0, -enclose(value).real) if monomial.is_sine else acb(enclose(value).real)
        yield acb(rate, enclose(monomial.frequency)), coefficient
        return
    for root in rational_roots(monomial.roots, ctx.prec):
        if not root.imag < 0:  # A root above the axis stands for its conjugate too.
            yield root + rate, acb(enclose(value, {ROOT: root})) * (2 if root.imag > 0 else 1)
