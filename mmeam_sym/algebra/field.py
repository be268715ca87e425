"""Exact coefficients: rationals, and rational functions of symbols and of anything else treated as a symbol.

A part that is no polynomial, such as `exp(-z)` or a quantile, becomes a free generator. Arithmetic is then still
right, but a relation between generators can hide a zero: a zero found here is certain, and a non-zero is not.
"""

from collections.abc import Iterable
from functools import cache, lru_cache, reduce
from math import comb, prod
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz
from flint.utils.flint_exceptions import DomainError as InexactDivision

from mmeam_sym.errors import LimitError
from mmeam_sym.numerics.balls import to_fmpq

# A product that would expand to more terms than this is kept whole, as one generator.
MAX_EXPANDED_TERMS = 4_000
MAX_FACTORED_TERMS = 5_000
MAX_FACTORED_DEGREE = 200
MAX_ROOT_INDEX = 12
MAX_TERM_PAIRS = 20_000_000
MAX_POLYNOMIAL_TERMS = 200_000

ZERO, ONE = fmpq(0), fmpq(1)

_NUMBERS: dict[sp.Expr, int] = {}
_GENERATORS: list[sp.Expr] = []


class Ring:
    """The polynomials in some generators."""

    def __init__(self, numbers: tuple[int, ...]) -> None:
        self.numbers = numbers
        self.generators = tuple(_GENERATORS[number] for number in numbers)
        self.context = fmpq_mpoly_ctx.get(tuple(f"g{number}" for number in numbers))
        self.relations = [
            variable**root.exp.q - to_fmpq(root.base)
            for variable, root in zip(self.context.gens(), self.generators, strict=True)
            if root.is_Pow and root.base.is_Rational and root.exp.is_Rational and root.exp.p == 1
        ]

    def lift(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """A polynomial of another ring, whose generators in use are all in this one."""
        return polynomial if polynomial.context() is self.context else polynomial.project_to_context(self.context)


_ring = cache(Ring)


@lru_cache(maxsize=4096)
def _joined(first: Ring, second: Ring) -> Ring:
    return _ring(tuple(sorted({*first.numbers, *second.numbers})))


class Divisor:
    """A monic factor of denominators, held once so that it compares by identity."""

    def __init__(self, ring: Ring, polynomial: fmpq_mpoly) -> None:
        self.ring = _ring(tuple(n for n, degree in zip(ring.numbers, polynomial.degrees(), strict=True) if degree))
        self.polynomial = self.ring.lift(polynomial)
        self._lifted = {ring: polynomial}

    def within(self, ring: Ring) -> fmpq_mpoly:
        """This polynomial as a member of `ring`."""
        if ring not in self._lifted:
            self._lifted[ring] = ring.lift(self.polynomial)
        return self._lifted[ring]


_DIVISORS: dict[str, Divisor] = {}


class Ratio:
    """A polynomial over a product of powers of irreducible polynomials, in lowest terms and never a constant."""

    __slots__ = ("_hash", "bottom", "ring", "top")

    def __init__(self, ring: Ring, top: fmpq_mpoly, bottom: dict[Divisor, int]) -> None:
        self.ring, self.top, self.bottom = ring, top, bottom
        self._hash: int | None = None

    def __add__(self, other: Any) -> "Element":
        if isinstance(other, int | fmpz | fmpq):
            if not other:
                return self
            return _made(self.ring, self.top + _product(self.ring, self.bottom) * other, self.bottom)
        if not isinstance(other, Ratio):
            return NotImplemented
        ring = self.ring if self.ring is other.ring else _joined(self.ring, other.ring)
        bottom = {key: max(self.bottom.get(key, 0), other.bottom.get(key, 0)) for key in self.bottom | other.bottom}
        first, second = (
            _times(ring.lift(part.top), _product(ring, {k: n - part.bottom.get(k, 0) for k, n in bottom.items()}))
            for part in (self, other)
        )
        shared = [key for key, power in self.bottom.items() if other.bottom.get(key) == power]
        return _made(ring, _cancelled(ring, first + second, bottom, shared), bottom)

    def __mul__(self, other: Any) -> "Element":
        if isinstance(other, int | fmpz | fmpq):
            return Ratio(self.ring, self.top * other, self.bottom) if other else ZERO
        if not isinstance(other, Ratio):
            return NotImplemented
        ring = self.ring if self.ring is other.ring else _joined(self.ring, other.ring)
        bottom = {key: self.bottom.get(key, 0) + other.bottom.get(key, 0) for key in self.bottom | other.bottom}
        first = _cancelled(ring, ring.lift(self.top), bottom, [k for k in other.bottom if k not in self.bottom])
        second = _cancelled(ring, ring.lift(other.top), bottom, [k for k in self.bottom if k not in other.bottom])
        return _made(ring, _times(first, second), bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Ratio":
        return Ratio(self.ring, -self.top, self.bottom)

    def __sub__(self, other: Any) -> "Element":
        return self + -other

    def __rsub__(self, other: Any) -> "Element":
        return -self + other

    def __truediv__(self, other: Any) -> "Element":
        return self * (ONE / other)

    def __rtruediv__(self, other: Any) -> "Element":
        constant, factors = factored(self.top)
        bottom = {}
        for factor, power in factors:
            lead = factor.leading_coefficient()
            constant *= lead**power
            key = str(factor / lead)
            if key not in _DIVISORS:
                _DIVISORS[key] = Divisor(self.ring, factor / lead)
            bottom[_DIVISORS[key]] = power
        return Ratio(self.ring, _product(self.ring, self.bottom) / constant, bottom) * other

    def __pow__(self, exponent: int) -> "Element":
        if exponent < 0:
            return (1 / self) ** -exponent
        return _made(self.ring, self.top**exponent, {key: power * exponent for key, power in self.bottom.items()})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ratio) or self.bottom != other.bottom:
            return False
        ring = _joined(self.ring, other.ring)
        return bool(ring.lift(self.top) == ring.lift(other.top))

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash((str(self.top), frozenset(self.bottom.items())))
        return self._hash

    def coefficients_of(self, generator: sp.Expr) -> list["Element"]:
        """From the constant up, where `generator` is not in the denominator."""
        place = self.ring.generators.index(generator)
        groups: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(self.top.degrees()[place] + 1)]
        for powers, coefficient in self.top.terms():
            groups[powers[place]][(*powers[:place], 0, *powers[place + 1 :])] = coefficient
        return [quotient(self.ring, self.ring.context.from_dict(group), self.bottom) for group in groups]


Element: TypeAlias = fmpq | Ratio


def quotient(ring: Ring, top: fmpq_mpoly, bottom: dict[Divisor, int]) -> Element:
    """`top` over `bottom`, brought to lowest terms."""
    left = dict(bottom)
    return _made(ring, _cancelled(ring, top, left, list(left)), left)


def factored(polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """A constant and the irreducible factors; of a very large polynomial, only the monomial ones are split off."""
    if len(polynomial) <= MAX_FACTORED_TERMS and polynomial.total_degree() <= MAX_FACTORED_DEGREE:
        constant, factors = polynomial.factor()
        return constant, [(factor, int(power)) for factor, power in factors]
    monomial = polynomial.term_content()
    rest = polynomial / monomial
    factors = [(g, int(n)) for g, n in zip(polynomial.context().gens(), monomial.degrees(), strict=True) if n]
    return (rest.leading_coefficient(), factors) if rest.is_constant() else (ONE, [*factors, (rest, 1)])


def element(expr: Any) -> Element:
    """A SymPy expression as a coefficient.

    >>> b = sp.Symbol("b")
    >>> element(1 / (b + 1) + b / (b + 1))
    1
    """
    if isinstance(expr, fmpq | Ratio):
        return expr
    if isinstance(expr, int):
        return fmpq(expr)
    return to_fmpq(expr) if expr.is_Rational else _converted(expr)


def total(values: Iterable[Element]) -> Element:
    """A sum taken in pairs, which keeps denominators short for longest."""
    level = list(values) or [ZERO]
    while len(level) > 1:
        level = [level[k] + level[k + 1] if k + 1 < len(level) else level[k] for k in range(0, len(level), 2)]
    return level[0]


@lru_cache(maxsize=16_384)
def expanded_size(expr: sp.Expr) -> int:
    """A bound on the number of terms in the expansion of `expr`."""
    if expr.is_Add:
        return sum(map(expanded_size, expr.args))
    if expr.is_Mul:
        return prod(map(expanded_size, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        power = min(abs(expr.exp.p), MAX_EXPANDED_TERMS)
        return comb(min(expanded_size(expr.base), MAX_EXPANDED_TERMS) + power - 1, power)
    return 1


@lru_cache(maxsize=8192)
def _converted(expr: sp.Expr) -> Element:
    if expr.is_Add:
        return total(map(element, expr.args))
    if expr.is_Mul:
        numerator = prod(expanded_size(part) for part in expr.args if not is_reciprocal(part))
        whole = numerator > MAX_EXPANDED_TERMS and sum(expanded_size(part) > 1 for part in expr.args) > 1
        return prod((_unexpanded(part) if whole else element(part) for part in expr.args), start=ONE)
    if expr.is_Pow and expr.exp.is_Integer:
        large = expr.exp > 1 and expanded_size(expr) > MAX_EXPANDED_TERMS
        return _unexpanded(expr) if large else element(expr.base) ** int(expr.exp)
    if expr.is_Pow and expr.exp.is_Rational and expr.exp.q <= MAX_ROOT_INDEX and expr.exp.p != 1:
        whole_part, rest = divmod(expr.exp.p, expr.exp.q)
        root = _generator(sp.Pow(expr.base, sp.Rational(1, expr.exp.q), evaluate=False))
        return element(expr.base) ** whole_part * root**rest
    if expr.is_Pow and expr.exp.is_Add and expr.base != 0:
        whole_part, rest = expr.exp.as_coeff_Add()
        if whole_part.is_Integer and 0 < abs(whole_part) <= MAX_FACTORED_DEGREE and expanded_size(expr.base) == 1:
            return element(expr.base) ** int(whole_part) * element(expr.base**rest)
    if isinstance(expr, sp.exp) or expr is sp.E:
        exponent = expr.as_base_exp()[1]
        terms = sp.Add.make_args(sp.expand_mul(exponent) if 1 < expanded_size(exponent) <= 64 else exponent)
        return prod(map(_exponential, terms), start=ONE)
    return _generator(expr)


def is_reciprocal(expr: sp.Expr) -> bool:
    """Whether `expr` is a negative whole power."""
    return bool(expr.is_Pow and expr.exp.is_Integer and expr.exp.p < 0)


def _unexpanded(factor: sp.Expr) -> Element:
    base, power = factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
    return _generator(base) ** int(power) if base.is_Add else element(factor)


def _exponential(exponent: sp.Expr) -> Element:
    """Generators decay, so that densities are polynomials in them."""
    multiple, rest = exponent.as_coeff_Mul()
    if multiple.is_Integer and abs(multiple) <= MAX_ROOT_INDEX and not rest.is_Add:
        return _generator(sp.exp(-rest, evaluate=False)) ** int(-multiple)
    if multiple < 0:
        return _generator(sp.exp(exponent, evaluate=False))
    return 1 / _generator(sp.exp(-exponent, evaluate=False))


def _generator(expr: sp.Expr) -> Ratio:
    if expr not in _NUMBERS:
        _NUMBERS[expr] = len(_GENERATORS)
        _GENERATORS.append(expr)
    ring = _ring((_NUMBERS[expr],))
    return Ratio(ring, ring.context.gen(0), {})


def _product(ring: Ring, powers: dict[Divisor, int]) -> fmpq_mpoly:
    return reduce(_times, (key.within(ring) ** n for key, n in powers.items() if n), ring.context.constant(1))


def _times(first: fmpq_mpoly, second: fmpq_mpoly) -> fmpq_mpoly:
    """FLINT cannot be interrupted, so a product that would take minutes is not begun."""
    if len(first) * len(second) > MAX_TERM_PAIRS or max(len(first), len(second)) > MAX_POLYNOMIAL_TERMS:
        raise LimitError("the closed form has too many terms to expand; give values to some of its symbols.")
    return first * second


def _cancelled(ring: Ring, top: fmpq_mpoly, bottom: dict[Divisor, int], candidates: list[Divisor]) -> fmpq_mpoly:
    """Divide `top` by the candidates for as long as that is exact, and lower their powers in `bottom`."""
    for key in candidates:
        try:
            while bottom[key]:
                top = top / key.within(ring)
                bottom[key] -= 1
        except InexactDivision:
            continue
    return top


def _made(ring: Ring, top: fmpq_mpoly, bottom: dict[Divisor, int]) -> Element:
    for relation in ring.relations:
        top %= relation
    if top.is_zero():
        return ZERO
    bottom = {key: power for key, power in bottom.items() if power}
    return top.leading_coefficient() if not bottom and top.is_constant() else Ratio(ring, top, bottom)
