"""Polynomials in one variable over the coefficients: FLINT's where all are rational, and a plain list otherwise."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from math import comb
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_poly, fmpz, fmpz_poly

from mmeam_sym.algebra.field import ONE, ZERO, Element, Ratio, element, quotient, total
from mmeam_sym.algebra.presentation import collected, expression, polynomial_in, tidy

_VARIABLE = sp.Dummy("s")


class SymbolicPolynomial:
    """The part of `fmpq_poly`'s interface that the algebra uses, for coefficients that are not all rational."""

    def __init__(self, coefficients: list[Element]) -> None:
        self._coefficients = coefficients

    def coeffs(self) -> list[Element]:
        """From the constant up."""
        return list(self._coefficients)

    def degree(self) -> int:
        """The highest power."""
        return len(self._coefficients) - 1

    def derivative(self) -> "Polynomial":
        """By the variable."""
        return polynomial(k * c for k, c in enumerate(self._coefficients) if k)

    def __getitem__(self, power: int) -> Element:
        return self._coefficients[power] if power < len(self._coefficients) else ZERO

    def __add__(self, other: Any) -> "Polynomial":
        return polynomial(a + b for a, b in zip_longest(self._coefficients, other.coeffs(), fillvalue=ZERO))

    def __mul__(self, other: Any) -> "Polynomial":
        mine, theirs = self._coefficients, other.coeffs()
        terms: list[list[Element]] = [[] for _ in range(len(mine) + len(theirs))]
        for j, b in enumerate(theirs):
            for i, a in enumerate(mine if b else ()):
                if a:
                    terms[i + j].append(a * b)
        return polynomial(map(total, terms))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Polynomial":
        return SymbolicPolynomial([-c for c in self._coefficients])

    def __sub__(self, other: Any) -> "Polynomial":
        return self + -other

    def __rsub__(self, other: Any) -> "Polynomial":
        return -self + other

    def __pow__(self, exponent: int) -> "Polynomial":
        return self * self ** (exponent - 1) if exponent else fmpq_poly(1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SymbolicPolynomial) and self._coefficients == other._coefficients


Polynomial: TypeAlias = fmpq_poly | SymbolicPolynomial

VARIABLE = fmpq_poly([0, 1])


def polynomial(coefficients: Iterable[Any]) -> Polynomial:
    """The polynomial with these coefficients, from the constant up."""
    values = list(coefficients)
    if any(isinstance(value, Ratio) for value in values):
        while not values[-1]:
            values.pop()
        return SymbolicPolynomial([fmpq(value) if isinstance(value, int | fmpz) else value for value in values])
    if len(values) < 16:
        return fmpq_poly(values)
    # FLINT would rescale all earlier coefficients for each new denominator.
    exact = [fmpq(value) for value in values]
    denominator = fmpz(1)
    for value in exact:
        denominator = denominator.lcm(value.q)
    return fmpq_poly(fmpz_poly([value.p * (denominator // value.q) if value else 0 for value in exact]), denominator)


def scaled(p: Polynomial, factor: Element) -> Polynomial:
    """`factor * p`."""
    if isinstance(p, fmpq_poly) and not isinstance(factor, Ratio):
        return p * factor
    return polynomial(factor * c for c in p.coeffs())


def reweighted(p: Polynomial, weights: Sequence[int], divisor: int = 1) -> Polynomial:
    """Each coefficient times its own whole weight, over `divisor`."""
    if isinstance(p, fmpq_poly):
        tops = p.numer().coeffs()
        return fmpq_poly(fmpz_poly([c * w for c, w in zip(tops, weights, strict=False)]), p.denom() * divisor)
    return polynomial(c * fmpq(w, divisor) for c, w in zip(p.coeffs(), weights, strict=False))


def value_at(p: Polynomial, point: Element) -> Element:
    """`p(point)`."""
    if isinstance(p, fmpq_poly) and not isinstance(point, Ratio):
        return p(point)
    value = ZERO
    for c in reversed(p.coeffs()):
        value = value * point + c
    return value


def composed(p: Polynomial, inner: Polynomial) -> Polynomial:
    """`p(inner)`."""
    if isinstance(p, fmpq_poly) and isinstance(inner, fmpq_poly):
        return p(inner)
    value = fmpq_poly(0)
    for c in reversed(p.coeffs()):
        value = value * inner + polynomial([c])
    return value


def divided(p: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder."""
    if isinstance(p, fmpq_poly) and isinstance(divisor, fmpq_poly):
        return divmod(p, divisor)
    rest, (*lower, lead) = p.coeffs(), divisor.coeffs()
    inverse, result = ONE / lead, []
    while len(rest) > len(lower):
        result.append(rest.pop() * inverse)
        for k, c in enumerate(lower, len(rest) - len(lower)):
            rest[k] -= result[-1] * c
    return polynomial(reversed(result)), polynomial(rest)


def euclid(p: Polynomial, modulus: Polynomial, degree: int = 0) -> tuple[Polynomial, Polynomial]:
    """The first remainder `r` of at most `degree` in Euclid's algorithm, and the `c` with `c p = r` by `modulus`."""
    before, now = (modulus, fmpq_poly(0)), (divided(p, modulus)[1], fmpq_poly(1))
    while now[0].degree() > degree:
        multiple, rest = divided(before[0], now[0])
        before, now = now, (rest, before[1] - multiple * now[1])
    return now


def inverse(p: Polynomial, modulus: Polynomial) -> Polynomial:
    """The inverse of `p` modulo a polynomial with which it shares no root."""
    if isinstance(p, fmpq_poly) and isinstance(modulus, fmpq_poly):
        unit, cofactor, _ = (p % modulus).xgcd(modulus)
    else:
        unit, cofactor = euclid(p, modulus)
    if unit.degree() != 0:
        raise ZeroDivisionError("the polynomials share a root")
    return scaled(cofactor, ONE / unit[0])


def reverse(p: Polynomial, length: int) -> Polynomial:
    """The first `length` coefficients in the opposite order."""
    if isinstance(p, fmpq_poly):
        tops = p.numer().coeffs()[:length]
        return fmpq_poly(fmpz_poly([0] * (length - len(tops)) + tops[::-1]), p.denom())
    return polynomial(p[k] for k in reversed(range(length)))


def series_at_infinity(top: Polynomial, bottom: Polynomial, count: int) -> list[Element]:
    """The coefficients of `1/s, 1/s^2, ...` in a proper fraction."""
    whole = divided(top * VARIABLE**count, bottom)[0]
    return [whole[k] for k in reversed(range(count))]


def numerator_for(series: Sequence[Element], bottom: Polynomial) -> Polynomial:
    """The numerator of the proper fraction over `bottom` whose series at infinity starts so."""
    size = bottom.degree()
    return divided(polynomial(reversed(series[:size])) * bottom, VARIABLE**size)[0]


def binomial_convolution(first: Sequence[Element], second: Sequence[Element]) -> list[Element]:
    """The derivatives of a product, from those of its factors."""
    return [total(comb(n, k) * first[k] * second[n - k] for k in range(n + 1)) for n in range(len(first))]


def with_power_sums(sums: Sequence[Element]) -> Polynomial:
    """The monic polynomial whose roots have these sums of powers 0, 1, ..., by Newton's identities."""
    found = [ONE]
    for n in range(1, len(sums)):
        found.append(-total(found[k] * sums[n - k] for k in range(n)) / n)
    return polynomial(reversed(found))


def composed_sum(first: Polynomial, second: Polynomial) -> Polynomial:
    """The monic polynomial whose roots are the sums of a root of each."""
    count = first.degree() * second.degree() + 1
    sums = (series_at_infinity(p.derivative(), p, count) for p in (first, second))
    return with_power_sums(binomial_convolution(*sums))


def irreducible_factors(p: Polynomial) -> list[tuple[Polynomial, int]]:
    """The monic irreducible factors and their powers."""
    if p.degree() <= 1:
        return [(monic(p), 1)] if p.degree() == 1 else []
    if isinstance(p, fmpq_poly):
        return [(monic(factor), int(power)) for factor, power in p.factor()[1]]
    joint: Any = value_at(p, element(_VARIABLE))
    factors = ((from_element(quotient(joint.ring, f, {}), _VARIABLE), int(n)) for f, n in joint.top.factor()[1])
    return [(monic(factor), power) for factor, power in factors if factor.degree() > 0]


def monic(p: Polynomial) -> Polynomial:
    """`p` over its leading coefficient."""
    return scaled(p, ONE / p[p.degree()])


def from_element(value: Element, variable: sp.Symbol) -> Polynomial:
    """A coefficient that is a polynomial in `variable`, as one."""
    if isinstance(value, Ratio) and variable in value.ring.generators:
        return polynomial(value.coefficients_of(variable))
    return polynomial([value])


def shown_at(p: Polynomial, x: sp.Expr) -> sp.Expr:
    """`p(x)` as a SymPy expression."""
    if x.is_Rational:
        return expression(value_at(p, element(x)))
    if isinstance(p, fmpq_poly):
        return polynomial_in(p, x)
    if x.is_Add or x.is_Mul:
        return tidy(sp.Add(*(expression(c) * x**k for k, c in enumerate(p.coeffs()) if c)))
    return collected(value_at(p, element(x)), [x])
