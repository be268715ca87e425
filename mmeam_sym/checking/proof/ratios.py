"""Rational functions in generators that are added as they are met, on FLINT, with denominators kept factored."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from flint.utils.flint_exceptions import DomainError as InexactDivision

from mmeam_sym.numerics.balls import to_rational

# FLINT cannot be interrupted, so no single call may be much larger than these.
MAX_PRODUCT_TERMS = 20_000_000
MAX_TERMS = 1_000_000
MAX_POWER = 20_000
MAX_POWER_BITS = 10_000_000
MAX_FACTORED_TERMS = 3_000
MAX_FACTORED_DEGREE = 300

# Multiplicities, by a factor's index in `Ratios.factors`.
Powers: TypeAlias = dict[int, int]


class Unprovable(Exception):
    """The formula is outside the prover's reach, or too large for it."""


class OutOfGenerators(Exception):
    """The ring is full, and the work must start again in a larger one."""


class Generator(NamedTuple):
    """What a variable of the ring stands for. `signs` holds those it can take, and is empty if it may not be real."""

    meaning: sp.Expr
    signs: frozenset[int]


class Ratio(NamedTuple):
    """A polynomial over a product of monic factors."""

    top: fmpq_mpoly
    bottom: Powers


class Ratios:
    """The field of rational functions in up to `capacity` generators."""

    def __init__(self, capacity: int) -> None:
        self.ring = fmpq_mpoly_ctx.get(("g", capacity), "degrevlex")
        self.generators: list[Generator] = []
        self.factors: list[fmpq_mpoly] = []
        self._factor_indices: dict[str, int] = {}
        self.zero, self.one = self.constant(0), self.constant(1)

    def constant(self, number: int | fmpq) -> Ratio:
        """A rational number."""
        return Ratio(self.ring.constant(number), {})

    def variable(self, index: int) -> Ratio:
        """The generator with this index."""
        return Ratio(self.ring.gen(index), {})

    def adjoin(self, meaning: sp.Expr, signs: frozenset[int]) -> int:
        """Add a generator, and return its index."""
        if len(self.generators) == self.ring.nvars():
            raise OutOfGenerators
        self.generators.append(Generator(meaning, signs))
        return len(self.generators) - 1

    def sum(self, terms: Iterable[Ratio]) -> Ratio:
        """The sum, with like denominators added first."""
        alike: dict[tuple[tuple[int, int], ...], Any] = defaultdict(int)
        for term in terms:
            alike[tuple(sorted(term.bottom.items()))] += term.top
        parts = [Ratio(top, dict(bottom)) for bottom, top in sorted(alike.items()) if top != 0]
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=False)
            parts = [*(self._plus(*pair) for pair in pairs), *parts[len(parts) // 2 * 2 :]]
        return self.reduced(parts[0]) if parts else self.zero

    def times(self, first: Ratio, second: Ratio) -> Ratio:
        """The product."""
        if not (first.bottom and second.bottom):
            return Ratio(_product(first.top, second.top), first.bottom or second.bottom)
        return Ratio(_product(first.top, second.top), dict(Counter(first.bottom) + Counter(second.bottom)))

    def scaled(self, ratio: Ratio, number: int | fmpq) -> Ratio:
        """A rational multiple."""
        return Ratio(ratio.top * number, ratio.bottom)

    def power(self, base: Ratio, exponent: int) -> Ratio:
        """A whole power. Raises `ZeroDivisionError` for the inverse of zero."""
        if exponent < 0:
            content, powers = self.factored(base)
            above = self.expanded({index: -count for index, count in powers.items() if count < 0})
            base = Ratio(above / content, {index: count for index, count in powers.items() if count > 0})
        count = abs(exponent)
        return Ratio(_power(base.top, count), {index: count * old for index, old in base.bottom.items() if count})

    def factored(self, ratio: Ratio) -> tuple[fmpq, Powers]:
        """A constant and the multiplicities of monic factors. Raises `ZeroDivisionError` for zero."""
        top = ratio.top
        if top.is_zero():
            raise ZeroDivisionError
        is_small = len(top) <= MAX_FACTORED_TERMS and top.total_degree() <= MAX_FACTORED_DEGREE
        powers = {index: -count for index, count in ratio.bottom.items()}
        for factor, count in top.factor()[1] if is_small or len(top) == 1 else [(top, 1)]:
            monic = factor / factor.leading_coefficient()
            index = self._factor_indices.setdefault(str(monic), len(self.factors))
            if index == len(self.factors):
                self.factors.append(monic)
            powers[index] = powers.get(index, 0) + int(count)
        return top.leading_coefficient(), {index: count for index, count in powers.items() if count}

    def expanded(self, powers: Powers) -> fmpq_mpoly:
        """The product of factors."""
        result = self.one.top
        for index, count in powers.items():
            result = _product(result, _power(self.factors[index], count))
        return result

    def reduced(self, ratio: Ratio) -> Ratio:
        """The same function in lowest terms."""
        top, bottom = ratio.top, {}
        if top.is_zero():
            return self.zero
        for index, count in ratio.bottom.items():
            try:
                while count:
                    top, count = top / self.factors[index], count - 1
            except InexactDivision:
                bottom[index] = count
        return Ratio(top, bottom)

    def key(self, ratio: Ratio) -> tuple[str, tuple[tuple[int, int], ...]]:
        """Equal only for equal functions."""
        top, bottom = self.reduced(ratio)
        return str(top), tuple(sorted(bottom.items()))

    def used(self, ratio: Ratio) -> set[int]:
        """The indices of the generators that occur."""
        polynomials = [ratio.top, *(self.factors[index] for index in ratio.bottom)]
        return {index for part in polynomials for index, degree in enumerate(part.degrees()) if degree > 0}

    def is_real(self, ratio: Ratio) -> bool:
        """Whether every generator that occurs is known to be real."""
        return all(self.generators[index].signs for index in self.used(ratio))

    def expression(self, ratio: Ratio) -> sp.Expr:
        """The SymPy expression that the function stands for."""
        below = (self._polynomial(self.factors[index]) ** -count for index, count in ratio.bottom.items())
        return sp.Mul(self._polynomial(ratio.top), *below)

    def _polynomial(self, polynomial: fmpq_mpoly) -> sp.Expr:
        if len(polynomial) > MAX_FACTORED_TERMS:
            raise Unprovable
        return sp.Add(
            *(
                sp.Mul(to_rational(number), *(self.generators[i].meaning ** int(n) for i, n in enumerate(degrees) if n))
                for degrees, number in polynomial.terms()
            )
        )

    def _plus(self, first: Ratio, second: Ratio) -> Ratio:
        common = Counter(first.bottom) | Counter(second.bottom)
        left, right = (_product(part.top, self.expanded(common - Counter(part.bottom))) for part in (first, second))
        return self.reduced(Ratio(left + right, dict(common)))


def _product(first: fmpq_mpoly, second: fmpq_mpoly) -> fmpq_mpoly:
    if len(first) * len(second) > MAX_PRODUCT_TERMS or max(len(first), len(second)) > MAX_TERMS:
        raise Unprovable
    return first * second


def _power(base: fmpq_mpoly, count: int) -> fmpq_mpoly:
    if count < 2 or base.is_zero():
        return base**count
    if count > MAX_POWER or count * max(number.height_bits() for number in base.coeffs()) > MAX_POWER_BITS:
        raise Unprovable
    half = _power(base, count // 2)
    return _product(_product(half, half), base ** (count % 2))
