"""Sums of `coefficient * exp(exponent)`, which also hold powers, roots, sines and the imaginary unit.

A power is `exp(exponent * log(base))`, with the logarithm split over the base's factors and a generator for each.
Whole multiples of those logarithms, and of `i pi`, leave an exponent for the coefficient. Terms are then equal exactly
when their exponents are, so most identities reduce to one small rational identity for each exponent.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import TypeAlias

import sympy as sp
from flint import fmpq, fmpz

from mmeam_sym.checking.proof.ratios import MAX_POWER, Ratio, Ratios, Unprovable
from mmeam_sym.checking.proof.signs import COMPLEX, NEGATIVE, POSITIVE, REAL, ZERO, SignOracle

# Coefficients, by the index of the exponent in `Exponentials.exponents`. Index 0 is the exponent 0.
Element: TypeAlias = dict[int, Ratio]

MAX_TERM_PAIRS = 200_000
MAX_UNFOLDINGS = 4
SMOOTH_BITS = 20


class Exponentials:
    """The algebra of such sums, over a field of rational functions."""

    def __init__(self, ratios: Ratios, oracle: SignOracle) -> None:
        self.ratios, self.oracle = ratios, oracle
        self.exponents = [ratios.zero]
        self._indices: dict[Hashable, int] = {ratios.key(ratios.zero): 0}
        self._products: dict[tuple[int, int], Element] = {}
        self._logarithms: dict[Hashable, int] = {}
        self._logarithm_bases: dict[int, Ratio] = {}
        # Logarithms of what may be zero, whose exponentials may be zero too.
        self._unbounded: set[int] = set()
        self.pi = ratios.variable(ratios.adjoin(sp.pi, POSITIVE))
        unit = ratios.adjoin(sp.I, COMPLEX)
        self._half_turn = ratios.times(ratios.variable(unit), self.pi)
        self.imaginary_unit = self.exp(ratios.scaled(self._half_turn, fmpq(1, 2)))
        # Where one rational function is needed, an exponential is folded into a generator of its own.
        self._folded = dict.fromkeys(self.imaginary_unit, unit)

    def sum(self, elements: Iterable[Element]) -> Element:
        """The sum."""
        alike = defaultdict(list)
        for element in elements:
            for index, coefficient in element.items():
                alike[index].append(coefficient)
        sums = {index: terms[0] if len(terms) == 1 else self.ratios.sum(terms) for index, terms in alike.items()}
        return {index: total for index, total in sums.items() if not total.top.is_zero()}

    def minus(self, first: Element, second: Element) -> Element:
        """The difference."""
        return self.sum([first, self._scaled(second, self.ratios.constant(-1))])

    def times(self, first: Element, second: Element) -> Element:
        """The product."""
        if len(first) * len(second) > MAX_TERM_PAIRS:
            raise Unprovable
        return self.sum(
            self._scaled(self._product(i, j), self.ratios.times(left, right))
            for i, left in first.items()
            for j, right in second.items()
        )

    def power(self, base: Element, count: int) -> Element:
        """A whole power. Raises `ZeroDivisionError` for the inverse of zero."""
        if len(base) == 1:
            ((index, coefficient),) = base.items()
            raised = self.ratios.power(coefficient, count)
            return self._scaled(self.exp(self.ratios.scaled(self.exponents[index], count)), raised)
        if count <= 0:
            return {0: self.ratios.power(self.folded(base), count)}
        if count > MAX_POWER:
            raise Unprovable
        if count == 1:
            return base
        half = self.power(base, count // 2)
        square = self.times(half, half)
        return self.times(square, base) if count % 2 else square

    def exp(self, exponent: Ratio) -> Element:
        """The exponential, as one term with a canonical exponent."""
        ratios = self.ratios
        if exponent.top.is_zero():
            return {0: ratios.one}
        exponent, coefficient = ratios.reduced(exponent), ratios.one
        whole_part = exponent.top // ratios.expanded(exponent.bottom)
        logarithms = sorted(ratios.used(exponent) & self._logarithm_bases.keys())
        periods = [(ratios.variable(index), self._logarithm_bases[index]) for index in logarithms]
        for period, base in [*periods, (self._half_turn, ratios.constant(-1))]:
            count = int(whole_part[period.top.monoms()[0]].floor())
            if count:
                exponent = ratios.sum([exponent, ratios.scaled(period, -count)])
                coefficient = ratios.times(coefficient, ratios.power(base, count))
        index = self._indices.setdefault(ratios.key(exponent), len(self.exponents))
        if index == len(self.exponents):
            self.exponents.append(exponent)
        return {index: coefficient}

    def log(self, element: Element, may_split: bool) -> Ratio:
        """The principal logarithm. It is split over factors only where their signs make that true."""
        ratios, ratio = self.ratios, self.folded(element)
        content, powers = ratios.factored(ratio)
        terms, unsigned, is_negative = self._number_logarithms(abs(content)), {}, content < 0
        for index, count in powers.items():
            factor = Ratio(ratios.factors[index], {})
            signs = self.oracle.of_factor(index) if ratios.is_real(factor) else REAL
            if signs - ZERO in (POSITIVE, NEGATIVE):
                side = max(signs, key=abs)
                is_negative ^= side < 0 and count % 2 == 1
                logarithm = self._logarithm(ratios.scaled(factor, side), True)
                self._unbounded |= ratios.used(logarithm) if 0 in signs else set()
                terms.append(ratios.scaled(logarithm, count))
            else:
                unsigned[index] = count
        if not unsigned:
            return ratios.sum([*terms, *([self._half_turn] if is_negative else [])])
        if may_split and list(unsigned.values()) != [1] and ratios.is_real(ratio):
            raise self.oracle.split_factor(next(iter(unsigned)))
        above = ratios.expanded({index: count for index, count in unsigned.items() if count > 0})
        rest = Ratio(-above if is_negative else above, {index: -n for index, n in unsigned.items() if n < 0})
        return ratios.sum([*terms, self._logarithm(rest, False)])

    def folded(self, element: Element) -> Ratio:
        """The element as one rational function."""
        return self.ratios.sum(self.ratios.times(self._generator(index), part) for index, part in element.items())

    def remainder(self, element: Element) -> Element:
        """The element times some of its denominators, with folded exponentials multiplied out. Empty means zero."""
        ratios = self.ratios
        for _ in range(MAX_UNFOLDINGS):
            inner = {generator: index for index, generator in self._folded.items()}
            if all(inner.keys().isdisjoint(ratios.used(part)) for part in element.values()):
                break
            common: Counter[int] = Counter()
            for part in element.values():
                common |= {
                    i: n for i, n in part.bottom.items() if inner.keys() & ratios.used(Ratio(ratios.factors[i], {}))
                }
            terms = []
            for index, (top, bottom) in element.items():
                cofactor = Ratio(ratios.expanded(common - Counter(bottom)), {})
                cleared = ratios.times(Ratio(top, dict(Counter(bottom) - common)), cofactor)
                terms.append(self.times({index: ratios.one}, self._unfolded(cleared, inner)))
            element = self.sum(terms)
        return element

    def expression(self, element: Element) -> sp.Expr:
        """The SymPy expression that the element stands for."""
        shown = self.ratios.expression
        return sp.Add(*(shown(part) * sp.exp(shown(self.exponents[index])) for index, part in element.items()))

    def _unfolded(self, ratio: Ratio, inner: dict[int, int]) -> Element:
        if len(ratio.top) > MAX_TERM_PAIRS:
            raise Unprovable
        present = sorted(inner.keys() & self.ratios.used(ratio))
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
        for degrees, number in ratio.top.terms():
            rest = tuple(0 if place in inner else degree for place, degree in enumerate(degrees))
            groups[tuple(int(degrees[place]) for place in present)][rest] = number
        terms = []
        for counts, group in groups.items():
            parts = zip(present, counts, strict=True)
            exponent = self.ratios.sum(self.ratios.scaled(self.exponents[inner[place]], n) for place, n in parts if n)
            terms.append(self._scaled(self.exp(exponent), Ratio(self.ratios.ring.from_dict(group), ratio.bottom)))
        return self.sum(terms)

    def _scaled(self, element: Element, ratio: Ratio) -> Element:
        return {index: self.ratios.times(part, ratio) for index, part in element.items()}

    def _product(self, first: int, second: int) -> Element:
        if not (first and second):
            return {first or second: self.ratios.one}
        pair = min(first, second), max(first, second)
        if pair not in self._products:
            self._products[pair] = self.exp(self.ratios.sum(self.exponents[index] for index in pair))
        return self._products[pair]

    def _generator(self, index: int) -> Ratio:
        if not index:
            return self.ratios.one
        if index not in self._folded:
            exponent = self.exponents[index]
            signs = POSITIVE if self.ratios.is_real(exponent) else COMPLEX
            if signs and self._unbounded & self.ratios.used(exponent):
                signs |= ZERO
            self._folded[index] = self.ratios.adjoin(sp.exp(self.ratios.expression(exponent)), signs)
        return self.ratios.variable(self._folded[index])

    def _number_logarithms(self, number: fmpq) -> list[Ratio]:
        return [
            self.ratios.scaled(self._logarithm(self.ratios.constant(prime), True), side * int(count))
            for side, whole in ((1, number.p), (-1, number.q))
            for prime, count in fmpz(whole).factor_smooth(SMOOTH_BITS)
        ]

    def _logarithm(self, base: Ratio, is_positive: bool) -> Ratio:
        ratios = self.ratios
        for index, generator in self._folded.items():
            if is_positive and base == ratios.variable(generator):
                return self.exponents[index]
        key = ratios.key(base)
        if key not in self._logarithms:
            signs = POSITIVE if base.top.is_constant() and is_positive else REAL if is_positive else COMPLEX
            self._logarithms[key] = ratios.adjoin(sp.log(ratios.expression(base)), signs)
            self._logarithm_bases[self._logarithms[key]] = base
        return ratios.variable(self._logarithms[key])
