"""Reading a formula as a sum of terms `b^power exp(-rate b)`, with cosines, sines and sums over roots."""

from functools import reduce
from typing import NamedTuple, TypeAlias

import sympy as sp

from mmeam_sym.numerics.root_sum import RootSum

MAX_TERMS = 4_000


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
    if exponent.is_Integer and exponent > 1:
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
