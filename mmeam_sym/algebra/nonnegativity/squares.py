"""Dividing out squares. No bisection can settle a function where it touches zero, but there it has a square factor."""

from collections.abc import Iterable
from functools import cmp_to_key, reduce

import sympy as sp
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from mmeam_sym.algebra.nonnegativity.monomials import ONE, Monomial, Terms, combination, exact_sign, product, wave
from mmeam_sym.numerics.balls import to_fmpq, to_rational

MAX_DEGREE = 2_000
MAX_HARMONIC = 40
MAX_TERMS_WITH_RADICALS = 30


def common_unit(numbers: Iterable[sp.Expr]) -> sp.Expr | None:
    """The greatest number of which all of these, none negative, are whole multiples; None if there is none."""
    first, *rest = [number for number in numbers if number != 0] or [sp.S.One]
    ratios = [sp.expand(number / first) for number in rest]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    return first * reduce(sp.gcd, ratios, sp.S.One)


def without_squares(terms: Terms) -> Terms:
    """A function with the same sign wherever this one is not zero, and with no square factor that algebra can find.

    The function is a polynomial in x, in one exponential, and in the cosine and the sine of half of one frequency.
    """
    if any(monomial.roots for monomial in terms):
        return terms
    lowest = min({monomial.rate for monomial in terms}, key=cmp_to_key(_compare))
    step = common_unit({monomial.rate - lowest for monomial in terms})
    pitch = common_unit({monomial.frequency for monomial in terms})
    if step is None or pitch is None:
        return terms
    places = {
        monomial: (int(sp.expand((monomial.rate - lowest) / step)), int(sp.expand(monomial.frequency / pitch)))
        for monomial in terms
    }
    top = max(harmonic for _, harmonic in places.values())
    if top > MAX_HARMONIC or max(degree for degree, _ in places.values()) > MAX_DEGREE:
        return terms
    # The constants that are not rational stand as further variables.
    field, values = sp.sring(list(terms.values()), domain=sp.QQ)
    constants = list(field.symbols)
    ring = fmpq_mpoly_ctx.get([("v", 4 + len(constants))])
    cosine, sine = ring.gens()[2:4]
    harmonics = [(ring.constant(1), ring.constant(0))]
    for _ in range(2 * top):
        real, imaginary = harmonics[-1]
        harmonics.append((real * cosine - imaginary * sine, real * sine + imaginary * cosine))
    polynomial = ring.constant(0)
    for (monomial, (degree, harmonic)), value in zip(places.items(), values, strict=True):
        powers = (monomial.power, degree, 0, 0)
        radial = ring.from_dict({powers + rest: to_fmpq(sp.QQ.to_sympy(share)) for rest, share in value.items()})
        angular = harmonics[2 * harmonic][monomial.is_sine] * (cosine**2 + sine**2) ** (top - harmonic)
        polynomial += radial * angular
    odd = _odd_part(polynomial, constants)
    return terms if odd is None else _evaluated(odd, step, pitch / 2)


def _compare(first: sp.Expr, second: sp.Expr) -> int:
    return exact_sign(first - second)


def _odd_part(polynomial: fmpq_mpoly, constants: list[sp.Expr]) -> dict[tuple[int, ...], sp.Expr] | None:
    """The product of the factors of odd multiplicity, as coefficients by powers; None if it is no simpler."""
    content, factors = polynomial.factor_squarefree()
    # Powers of x and of the exponential have no zero beyond the origin, so they do no harm.
    is_simpler = any(times > 1 and (len(factor) > 1 or any(factor.degrees()[2:])) for factor, times in factors)
    odd = polynomial.context().constant(content)
    for factor, multiplicity in factors:
        odd *= factor ** (multiplicity % 2)
    coefficients: dict[tuple[int, ...], sp.Expr] = {}
    for powers, value in odd.terms():
        key = tuple(map(int, powers[:4]))
        scale = sp.Mul(*(constant ** int(power) for constant, power in zip(constants, powers[4:], strict=True)))
        coefficients[key] = coefficients.get(key, 0) + to_rational(value) * scale
    if constants and len(coefficients) <= MAX_TERMS_WITH_RADICALS and max(map(sum, coefficients)) <= 8:
        return _odd_part_by_relations(coefficients, constants) or (coefficients if is_simpler else None)
    return coefficients if is_simpler else None


def _odd_part_by_relations(
    coefficients: dict[tuple[int, ...], sp.Expr], constants: list[sp.Expr]
) -> dict[tuple[int, ...], sp.Expr] | None:
    """The same where one square root hides a square, as in x^2 - 2 sqrt(2) x + 2."""
    if len(constants) > 1 or not (constants[0] ** 2).is_Rational:
        return None
    polynomial = sp.Poly.from_dict(coefficients, *sp.symbols("v:4"), domain=sp.QQ.algebraic_field(constants[0]))
    if sum(degree > 0 for degree in polynomial.degree_list()) > 2:
        return None
    content, factors = polynomial.sqf_list()
    if all(multiplicity == 1 for _, multiplicity in factors):
        return None
    odd = sp.prod((factor for factor, multiplicity in factors if multiplicity % 2), start=polynomial.one)
    return {powers: content * value for powers, value in odd.as_dict().items()}


def _evaluated(coefficients: dict[tuple[int, ...], sp.Expr], step: sp.Expr, angle: sp.Expr) -> Terms:
    waves = [wave(angle, is_sine) for is_sine in (False, True)]
    powers_of = [[{ONE: sp.S.One}], [{ONE: sp.S.One}]]
    for is_sine, powers in enumerate(powers_of):
        for _ in range(max(key[2 + is_sine] for key in coefficients)):
            powers.append(product(powers[-1], waves[is_sine]))
    cosines, sines = powers_of
    return combination(
        (value, product({Monomial(sp.expand(degree * step), power): sp.S.One}, product(cosines[c], sines[s])))
        for (power, degree, c, s), value in coefficients.items()
    )
