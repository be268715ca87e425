"""Products and convolutions of two modes."""

from collections.abc import Iterable
from typing import Any

from flint import fmpq_poly

from mmeam_sym.algebra import polynomials as ps
from mmeam_sym.algebra.field import ONE, Element, total
from mmeam_sym.algebra.modes import (
    LinearMode,
    Mode,
    RootMode,
    denominator,
    derivatives_at_zero,
    mode_of,
    partial_fractions,
)
from mmeam_sym.algebra.polynomials import VARIABLE, polynomial


def product(first: Mode, second: Mode) -> list[Mode]:
    """The modes of the pointwise product: poles add, and the series at 0 multiply."""
    if isinstance(first, LinearMode) and isinstance(second, LinearMode):
        return [first.times(second)]
    if isinstance(first, LinearMode):
        powers = enumerate(first.in_powers.coeffs())
        return [second.weighted(k, -first.rate).scaled(c) for k, c in powers if c]
    if isinstance(second, LinearMode):
        return product(second, first)
    multiplicity = first.multiplicity + second.multiplicity - 1
    factors = [(p, multiplicity) for p, _ in ps.irreducible_factors(ps.composed_sum(first.factor, second.factor))]
    bottom = fmpq_poly(1)
    for factor, _ in factors:
        bottom = bottom * factor**multiplicity
    series = ps.binomial_convolution(*(derivatives_at_zero(mode, bottom.degree()) for mode in (first, second)))
    return partial_fractions(ps.numerator_for(series, bottom), factors)


def inner_product(first: Mode, second: Mode) -> Element:
    """The integral of the pointwise product: the residues of `F(s) G(-s)` at the poles of `F`."""
    if isinstance(first, LinearMode) and isinstance(second, LinearMode):
        sparse, dense = sorted((first, second), key=lambda mode: sum(map(bool, _raw_coefficients(mode))))
        used = [k for k, c in enumerate(_raw_coefficients(sparse)) if c]
        if len(used) > 32 or not first.rate + second.rate:
            return first.times(second).moment()
        u = ONE / (first.rate + second.rate)
        return total((-1) ** k * sparse.weights[k] * dense.taylor(k, u) for k in used)
    own = denominator(first)
    top, bottom = (ps.composed(p, -VARIABLE) for p in (second.numerator, denominator(second)))
    return ps.divided(first.numerator * top * ps.inverse(bottom, own), own)[1][own.degree() - 1]


def convolved_part(mode: Mode, others: Iterable[Mode]) -> list[Mode]:
    """The part at the poles of `mode` of its convolution with `others`, which have different poles."""
    parts, linear = [], []
    for other in others:
        if isinstance(mode, LinearMode) and isinstance(other, LinearMode):
            linear.append((other, ONE / (other.rate - mode.rate)))
        else:
            own = denominator(mode)
            top = mode.numerator * other.numerator * ps.inverse(denominator(other), own)
            parts.append(mode_of(mode.factor, ps.divided(top, own)[1], mode.multiplicity))
    if linear and isinstance(mode, LinearMode):
        size = mode.multiplicity
        series = polynomial(total(other.taylor(k, u) for other, u in linear) for k in range(size))
        parts.append(LinearMode(mode.rate, ps.reverse(ps.reverse(mode.weights, size) * series, size)))
    return parts


def convolved_all(modes: Iterable[LinearMode]) -> list[LinearMode]:
    """The convolution of single modes. Each residue is a product, where convolving in pairs would sum fractions."""
    merged: dict[object, Any] = {}
    for mode in modes:
        merged[mode.key] = convolved_alike(merged[mode.key], mode) if mode.key in merged else mode
    parts = []
    for own in merged.values():
        part = own
        for other in merged.values():
            part = part if other is own or not part.multiplicity else convolved_part(part, [other])[0]
        parts.append(part)
    return parts


def convolved_alike(first: Mode, second: Mode) -> Mode:
    """The convolution of two modes with the same poles."""
    if isinstance(first, LinearMode) and isinstance(second, LinearMode):
        return LinearMode(first.rate, first.weights * second.weights * VARIABLE)
    return RootMode(first.factor, first.numerator * second.numerator, first.multiplicity + second.multiplicity)


def _raw_coefficients(mode: LinearMode) -> list[object]:
    """Enough to tell which are zero, without reducing each fraction."""
    return (mode.weights.numer() if isinstance(mode.weights, fmpq_poly) else mode.weights).coeffs()
