"""Reading a formula as a sum of terms `b^power exp(-rate b)`, with cosines, sines and sums over roots."""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple, TypeAlias

import sympy as sp

from mmeam_sym.algebra.curve import is_whole
from mmeam_sym.algebra.weights import Term, antiderivative, weight
from mmeam_sym.numerics import quadrature
from mmeam_sym.numerics.root_sum import RootSum
from mmeam_sym.numerics.signs import positive, sign

MAX_TERMS = 4_000
MAX_INTEGRATED_TERMS = 40


class Shape(NamedTuple):
    """`b^power exp(-rate b)` times a wave of this frequency, summed over `roots`: pairs of variable and polynomial."""

    power: sp.Expr = sp.S.Zero
    rate: sp.Expr = sp.S.Zero
    frequency: sp.Expr = sp.S.Zero
    roots: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()


# The coefficients of the cosine and of the sine of each shape.
Terms: TypeAlias = dict[Shape, tuple[sp.Expr, sp.Expr]]


class _OtherForm(Exception):
    """The formula is no such sum, or too long a one."""


def exponential_terms(formula: sp.Expr, b: sp.Symbol) -> Terms | None:
    """The terms of `formula` in the positive variable `b`, or None if it has no such form."""
    try:
        return _read(formula, b)
    except _OtherForm:
        return None


def maclaurin_coefficient(terms: Terms, power: sp.Expr) -> sp.Expr:
    """The coefficient of `b^power` in the terms' expansion at 0, where all the powers are whole numbers apart."""
    values = []
    for shape, (cosine, sine) in terms.items():
        count, rate, frequency = int(power - shape.power), shape.rate, shape.frequency
        for _ in range(count):
            cosine, sine = frequency * sine - rate * cosine, -frequency * cosine - rate * sine
        if count >= 0:
            values.append((shape, cosine / sp.factorial(count)))
    return sum_over_roots(values)


def term_of(shape: Shape, b: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The shape with its cosine, and with its sine."""
    size = weight(b, shape.power, -shape.rate)
    return size * sp.cos(shape.frequency * b), size * sp.sin(shape.frequency * b)


def integral(integrand: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """A definite integral: in closed form for a short sum of polynomials times exponentials, and otherwise a node."""
    terms = None if lower.is_infinite else exponential_terms(integrand, x)
    if terms is None or len(terms) > MAX_INTEGRATED_TERMS or not all(_is_elementary(shape, upper) for shape in terms):
        return quadrature.integral(integrand, x, lower, upper)
    parts = [part for shape, (c, _) in terms.items() for part in antiderivative(Term(c, shape.power, -shape.rate))]
    ends = [(-1, lower)] + [(1, upper)] * (upper != sp.oo)
    return sp.Add(*(side * c * weight(end, order, tilt) for side, end in ends for c, order, tilt in parts))


def over_half_line(formula: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The integral from 0 to infinity of terms that are known to decay, or None if `formula` has another form."""
    terms = exponential_terms(formula, x)
    if terms is None or not all(is_whole(shape.power) and shape.rate != 0 for shape in terms):
        return None
    return sum_over_roots((shape, _laplace_integral(shape, *pair)) for shape, pair in terms.items())


def _laplace_integral(shape: Shape, cosine: sp.Expr, sine: sp.Expr) -> sp.Expr:
    """From the real and the imaginary part of `power! / (rate - i frequency)^(power + 1)`."""
    count, rate, frequency = int(shape.power) + 1, shape.rate, shape.frequency
    if frequency == 0:
        return cosine * sp.gamma(count) / rate**count
    signs = (cosine, sine, -cosine, -sine)
    top = sp.Add(*(sp.binomial(count, k) * signs[k % 4] * rate ** (count - k) * frequency**k for k in range(count + 1)))
    return sp.gamma(count) * top / (rate**2 + frequency**2) ** count


def sum_over_roots(values: Iterable[tuple[Shape, sp.Expr]]) -> sp.Expr:
    """The sum of a value for each shape, each summed over that shape's roots."""
    by_roots: dict[tuple[tuple[sp.Symbol, sp.Expr], ...], list[sp.Expr]] = {}
    for shape, value in values:
        by_roots.setdefault(shape.roots, []).append(value)
    total = []
    for roots, parts in by_roots.items():
        term = sp.Add(*parts)
        for root, polynomial in roots:
            term = RootSum(root, polynomial, term)
        total.append(term)
    return sp.Add(*total)


def _is_elementary(shape: Shape, upper: sp.Expr) -> bool:
    if shape.roots or shape.frequency != 0 or not is_whole(shape.power) or shape.power > MAX_INTEGRATED_TERMS:
        return False
    if upper == sp.oo:
        return positive(shape.rate) is sp.true
    # The antiderivative divides by the rate, so one that may vanish is left to quadrature.
    return bool(shape.rate == 0 or (shape.rate.is_nonzero if shape.rate.free_symbols else sign(shape.rate)))


def _read(part: sp.Expr, b: sp.Symbol) -> Terms:
    one, zero = sp.S.One, sp.S.Zero
    if not part.has(b):
        return {Shape(): (part, zero)}
    if part.is_Add:
        return _gathered([item for term in part.args for item in _read(term, b).items()])
    if part.is_Mul:
        return reduce(_product, (_read(factor, b) for factor in part.args))
    if isinstance(part, sp.exp):
        slope, offset = _line(part.args[0], b)
        return {Shape(rate=-slope): (sp.exp(offset), zero)}
    if isinstance(part, sp.cos | sp.sin):
        slope, offset = _line(part.args[0], b)
        cosine, sine = sp.cos(offset), sp.sin(offset)
        return _gathered([(Shape(frequency=slope), (cosine, -sine) if isinstance(part, sp.cos) else (sine, cosine))])
    if isinstance(part, RootSum) and not part.polynomial.has(b):
        root, polynomial, term = part.opened()
        return {shape._replace(roots=(*shape.roots, (root, polynomial))): c for shape, c in _read(term, b).items()}
    base, exponent = part.as_base_exp()
    scale, rest = base.as_independent(b, as_Add=False)
    if rest == b and not exponent.has(b):
        return {Shape(power=exponent): (scale**exponent if scale != 1 else one, zero)}
    if exponent.is_Integer and 1 < exponent <= MAX_INTEGRATED_TERMS:
        return reduce(_product, (_read(base, b) for _ in range(exponent)))
    raise _OtherForm


def _line(argument: sp.Expr, b: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    slope = argument.diff(b)
    if slope.has(b):
        raise _OtherForm
    return sp.expand_mul(slope), argument.xreplace({b: sp.S.Zero})


def _product(first: Terms, second: Terms) -> Terms:
    if len(first) * len(second) > MAX_TERMS:
        raise _OtherForm
    items = []
    for left, (c, s) in first.items():
        for right, (d, t) in second.items():
            shape = Shape(left.power + right.power, left.rate + right.rate, roots=left.roots + right.roots)
            waves = [(left.frequency + right.frequency, c * d - s * t, c * t + s * d)]
            if left.frequency != 0 and right.frequency != 0:
                waves.append((left.frequency - right.frequency, c * d + s * t, s * d - c * t))
            share = len(waves)
            items += [(shape._replace(frequency=f), (cosine / share, sine / share)) for f, cosine, sine in waves]
    return _gathered(items)


def _gathered(items: list[tuple[Shape, tuple[sp.Expr, sp.Expr]]]) -> Terms:
    parts: dict[Shape, list[tuple[sp.Expr, sp.Expr]]] = {}
    for shape, (cosine, sine) in items:
        side = 0 if shape.frequency == 0 else -1 if shape.frequency.could_extract_minus_sign() else 1
        parts.setdefault(shape._replace(frequency=side * shape.frequency), []).append((cosine, side * sine))
    sums = {shape: (sp.Add(*(c for c, _ in pairs)), sp.Add(*(s for _, s in pairs))) for shape, pairs in parts.items()}
    return {shape: pair for shape, pair in sums.items() if pair != (0, 0)}
