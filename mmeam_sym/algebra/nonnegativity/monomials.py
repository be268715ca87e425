"""Functions as exact sums of monomials x^k exp(a x), each perhaps times a cosine or a sine, or summed over roots."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq_poly

from mmeam_sym.algebra.nonnegativity.finding import GivenUp
from mmeam_sym.numerics.balls import to_fmpq, to_rational
from mmeam_sym.numerics.root_sum import RootSum
from mmeam_sym.numerics.signs import sign

ROOT = sp.Dummy("r")
MAX_PRODUCT_TERMS = 200_000
MAX_OPERATIONS_EXPANDED = 2_000


class Monomial(NamedTuple):
    """x^power exp(rate x) cos(frequency x), or the sine.

    With `roots`, the coefficients of a polynomial from the constant up, it is the sum of x^power exp((rate + r) x)
    over the roots r, and its coefficient, inside the sum, is an expression in `ROOT`.
    """

    rate: sp.Expr = sp.S.Zero
    power: int = 0
    frequency: sp.Expr = sp.S.Zero
    is_sine: bool = False
    roots: tuple[sp.Rational, ...] = ()

    @property
    def is_plain(self) -> bool:
        """Whether it is positive for every x > 0."""
        return not self.roots and self.frequency == 0


Terms: TypeAlias = dict[Monomial, sp.Expr]
ONE = Monomial()


def terms_of(function: sp.Expr, x: sp.Symbol) -> Terms:
    """The monomials of an expression in `x`, with their coefficients."""
    if function.free_symbols - {x} or function.has(sp.I):
        raise GivenUp
    return combination([(sp.S.One, _read(function, x))])


def combination(weighted: Iterable[tuple[sp.Expr, Terms]]) -> Terms:
    """A linear combination, without the coefficients that vanish."""
    total = _collected((monomial, weight * value) for weight, terms in weighted for monomial, value in terms.items())
    return {monomial: value for monomial, value in total.items() if not vanishes(value)}


def product(first: Terms, second: Terms) -> Terms:
    """The pointwise product."""
    if len(first) * len(second) > MAX_PRODUCT_TERMS:
        raise GivenUp
    return _collected(
        (monomial, share * a * b)
        for left, a in first.items()
        for right, b in second.items()
        for monomial, share in _multiplied(left, right)
    )


def wave(frequency: sp.Expr, is_sine: bool) -> Terms:
    """The cosine or the sine of `frequency` times x, written with a frequency that is not negative."""
    direction = exact_sign(frequency)
    if direction == 0:
        return {} if is_sine else {ONE: sp.S.One}
    monomial = Monomial(frequency=sp.expand(direction * frequency), is_sine=is_sine)
    return {monomial: sp.Integer(direction if is_sine else 1)}


def vanishes(number: sp.Expr) -> bool:
    """Whether exact algebra shows a number to be zero."""
    if number.is_Rational or number.free_symbols:
        return bool(number == 0)
    if sign(number) is not None:
        return sign(number) == 0
    if sp.count_ops(number) > MAX_OPERATIONS_EXPANDED:
        return False
    return bool(sp.expand(sp.numer(sp.together(number.rewrite([sp.cos, sp.sin], sp.exp)))) == 0)


def exact_sign(number: sp.Expr) -> int:
    """-1, 0 or 1, proved."""
    found = 0 if vanishes(number) else sign(number)
    if found is None:
        raise GivenUp
    return found


def maclaurin_coefficient(terms: Terms, order: int) -> sp.Expr:
    """The exact coefficient of x^order at 0."""
    parts = []
    for monomial, value in terms.items():
        steps = order - monomial.power
        if steps < 0:
            continue
        if monomial.roots:
            part = _trace(_as_polynomial(value, monomial.roots) * (ROOT + monomial.rate) ** steps, monomial.roots)
        elif monomial.is_plain:
            part = value * monomial.rate**steps
        else:  # The real or the imaginary part of (rate + i frequency)^steps.
            part = value * sum(
                (-1) ** (j // 2) * math.comb(steps, j) * monomial.frequency**j * monomial.rate ** (steps - j)
                for j in range(monomial.is_sine, steps + 1, 2)
            )
        parts.append(part / math.factorial(steps))
    return sp.Add(*parts)


@lru_cache(maxsize=256)
def _as_polynomial(value: sp.Expr, roots: tuple[sp.Rational, ...]) -> sp.Expr:
    """A polynomial in `ROOT` that equals a rational function of it at every root."""
    if not value.is_rational_function(ROOT):
        raise GivenUp
    numerator, denominator = sp.fraction(sp.together(value))
    constant, divisor = denominator.as_independent(ROOT, as_Add=False)
    coefficients = sp.Poly(divisor, ROOT).all_coeffs()[::-1]
    if not all(coefficient.is_Rational for coefficient in coefficients):
        raise GivenUp
    common, inverse, _ = fmpq_poly(list(map(to_fmpq, coefficients))).xgcd(fmpq_poly(list(map(to_fmpq, roots))))
    if common != 1:
        raise GivenUp
    return numerator / constant * sp.Add(*(to_rational(share) * ROOT**k for k, share in enumerate(inverse.coeffs())))


def _trace(term: sp.Expr, roots: tuple[sp.Rational, ...]) -> sp.Expr:
    return sp.Add(*(value * _power_sum(roots, k) for (k,), value in sorted(sp.Poly(term, ROOT).terms())))


@lru_cache(maxsize=4096)
def _power_sum(roots: tuple[sp.Rational, ...], power: int) -> sp.Rational:
    """The sum of the roots' powers, by Newton's identities."""
    degree = len(roots) - 1
    if power == 0:
        return sp.Integer(degree)
    known = sum(roots[degree - j] * _power_sum(roots, power - j) for j in range(min(power - 1, degree), 0, -1))
    return -(known + (power * roots[degree - power] if power <= degree else 0)) / roots[degree]


def _collected(pairs: Iterable[tuple[Monomial, sp.Expr]]) -> Terms:
    gathered = defaultdict(list)
    for monomial, value in pairs:
        gathered[monomial].append(value)
    return {monomial: total for monomial, values in gathered.items() if (total := sp.Add(*values)) != 0}


def _multiplied(left: Monomial, right: Monomial) -> list[tuple[Monomial, sp.Expr]]:
    if left.is_plain or right.is_plain:
        shapes = [(right if left.is_plain else left, sp.S.One)]
    elif left.roots or right.roots:
        raise GivenUp
    else:
        is_sine = left.is_sine != right.is_sine
        of_sum = -1 if left.is_sine and right.is_sine else 1
        of_difference = -1 if right.is_sine and not left.is_sine else 1
        halves = [(of_sum, left.frequency + right.frequency), (of_difference, left.frequency - right.frequency)]
        shapes = [(shape, side * unit / 2) for side, at in halves for shape, unit in wave(at, is_sine).items()]
    rate, power = left.rate + right.rate, left.power + right.power
    return [(shape._replace(rate=rate, power=power), share) for shape, share in shapes]


def _read(expr: sp.Expr, x: sp.Symbol) -> Terms:
    if expr == x:
        return {Monomial(power=1): sp.S.One}
    if x not in expr.free_symbols:
        return {ONE: expr}
    if expr.is_Add:
        return _collected(pair for part in expr.args for pair in _read(part, x).items())
    if expr.is_Mul:
        return reduce(product, (_read(part, x) for part in expr.args))
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return _power(_read(expr.base, x), int(expr.exp))
    if isinstance(expr, sp.exp):
        slope, intercept = _line(expr.args[0], x)
        return {Monomial(rate=slope): sp.exp(intercept)}
    if isinstance(expr, sp.cos | sp.sin):
        slope, phase = _line(expr.args[0], x)
        shares = (sp.cos(phase), -sp.sin(phase)) if isinstance(expr, sp.cos) else (sp.sin(phase), sp.cos(phase))
        return _collected(
            (shape, shares[is_sine] * unit) for is_sine in (False, True) for shape, unit in wave(slope, is_sine).items()
        )
    if isinstance(expr, RootSum):
        return _read_root_sum(expr, x)
    raise GivenUp


def _power(base: Terms, exponent: int) -> Terms:
    if exponent == 1:
        return base
    half = _power(base, exponent // 2)
    return product(product(half, half), base) if exponent % 2 else product(half, half)


def _line(argument: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    terms = _read(argument, x)
    slope, intercept = terms.pop(Monomial(power=1), sp.S.Zero), terms.pop(ONE, sp.S.Zero)
    if terms:
        raise GivenUp
    return sp.expand(slope), intercept


def _read_root_sum(node: RootSum, x: sp.Symbol) -> Terms:
    polynomial, term = (part.xreplace({node.variable: ROOT}) for part in (node.polynomial, node.term))
    roots = tuple(reversed(sp.Poly(polynomial, ROOT).monic().all_coeffs()))
    inside = _read(term, x)
    if not all(value.is_Rational for value in roots) or any(
        not monomial.is_plain or (monomial.rate - ROOT).free_symbols for monomial in inside
    ):
        raise GivenUp
    return {monomial._replace(rate=monomial.rate - ROOT, roots=roots): value for monomial, value in inside.items()}
