"""The expectation of a formula in a positive random factor."""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import sympy as sp
from flint import arb, ctx
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.exponential_terms import (
    Shape,
    Terms,
    exponential_terms,
    integral,
    maclaurin_coefficient,
    sum_over_roots,
)
from mmeam_sym.algebra.field import element
from mmeam_sym.algebra.weights import finite_when, linear
from mmeam_sym.numerics.divergence import diverges
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import enclose
from mmeam_sym.numerics.quadrature import nesting
from mmeam_sym.numerics.root_sum import RootSum
from mmeam_sym.numerics.signs import only_if, positive, sign, split_condition
from mmeam_sym.univariate.discrete import Discrete
from mmeam_sym.univariate.gamma import Gamma
from mmeam_sym.univariate.risk import Risk

_DECAY = sp.Dummy("s", positive=True)
MAX_EXPANDED_POWER = 12
# A sum of exponentials that vanishes at 0 to a higher order than this is left to quadrature.
MAX_VANISHING_ORDER = 40


def average(
    function: Callable[[sp.Expr], sp.Expr], factor: Risk, power: sp.Expr, tilts: Sequence[sp.Expr] = ()
) -> sp.Expr:
    """`E[B^power function(B)]`: in closed form for a sum of exponential terms, and otherwise an integral.

    `function(b)` is an expectation or a density of the base law, at `tilts / b` and at points in proportion to `b`.
    """
    if isinstance(factor, Discrete):
        return linear((mass * value**power, function(value)) for value, mass in factor.weights.items())
    b = sp.Dummy("b", positive=True)
    formula, condition = split_condition(function(b))
    if formula == sp.oo:
        return formula
    if not formula.has(b):
        return linear([(formula, only_if(condition, lambda: factor.moment(power)))])
    if condition.has(b):  # The tilts are strongest where the factor is least.
        least = factor.support[0]
        kept = [fact for fact in sp.And.make_args(condition) if not fact.has(b)]
        unbounded = sp.And(*kept, *(positive(-tilt, factor.conditions, strict=False) for tilt in tilts))
        condition = unbounded if least == 0 else finite_when(function(least))
    return only_if(condition, lambda: _over_density(b**power * formula, b, factor, _bounded(formula, b, factor, power)))


def _bounded(formula: sp.Expr, b: sp.Symbol, factor: Risk, power: sp.Expr) -> Boolean | None:
    """The condition for convergence of a partial moment, which falls from a positive value as `b` grows."""
    if not power.is_nonpositive or any(part.exp.is_negative and part.base.has(b) for part in formula.atoms(sp.Pow)):
        return None
    start = formula.xreplace({b: sp.S.Zero})
    return None if start == 0 or start.has(sp.nan, sp.zoo, sp.oo) else _is_finite_near_zero(factor, power)


def _over_density(formula: sp.Expr, b: sp.Symbol, factor: Risk, likely: Boolean | None) -> sp.Expr:
    exists = None
    terms = exponential_terms(formula, b)
    if terms is not None:
        exists = _exists(terms, factor)
        if exists is sp.false:
            return sp.oo
        closed = _termwise(terms, factor._assuming([sp.true if exists is None else exists]))
        if closed is not None:
            return only_if(
                sp.true if exists is None else exists, lambda: min(linear([(sp.S.One, closed)]), closed, key=_length)
            )
    elif formula.free_symbols - {b} or factor.free_symbols:
        exists = likely
    integrand = formula * split_condition(factor._pdf(b))[0]
    if exists is None and any(diverges(integrand, b, end) for end in factor.support if end in (0, sp.oo)):
        return sp.oo
    return only_if(sp.true if exists is None else exists, lambda: integral(integrand, b, *factor.support))


def _is_finite_near_zero(factor: Risk, power: sp.Expr) -> Boolean:
    """When `B^power` has a finite expectation over small values of the factor."""
    return sp.true if power.is_nonnegative else _transform(factor, power)[1]


def _length(formula: sp.Expr) -> int:
    return sum(1 for _ in sp.preorder_traversal(formula))


def _exists(terms: Terms, factor: Risk) -> Boolean | None:
    undamped = [finite_when(factor.moment(shape.power)) for shape in terms if shape.rate == 0]
    if not terms or all(_is_finite_near_zero(factor, shape.power) is sp.true for shape in terms):
        return sp.And(*undamped)
    # The terms may cancel at 0, so find the power that the sum starts with.
    powers = [shape.power for shape in terms]
    if not all((power - powers[0]).is_Integer for power in powers):
        return None
    least = min(powers, key=lambda power: power - powers[0])
    for order in range(MAX_VANISHING_ORDER):
        if not _is_zero(maclaurin_coefficient(terms, least + order)):
            return sp.And(_is_finite_near_zero(factor, least + order), *undamped)
    return None


def _is_zero(coefficient: sp.Expr) -> bool:
    """A value at one point shows that most coefficients are not zero, far sooner than algebra does."""
    symbols = sorted(coefficient.free_symbols, key=sp.default_sort_key)
    if not symbols:
        return not sign(coefficient)
    if coefficient.has(Node, sp.MatrixSymbol):
        return not element(coefficient)
    with ctx.workprec(128):
        value = enclose(coefficient, {symbol: arb(k + 2).log() + arb(k + 1).atan() for k, symbol in enumerate(symbols)})
    return value.contains(0) and not element(coefficient)


def _termwise(terms: Terms, factor: Risk) -> sp.Expr | None:
    """The sum of the terms' expectations, or None if one of them is infinite or has no closed form."""
    values = []
    for shape, (cosine, sine) in terms.items():
        if shape.rate == 0 and shape.frequency == 0:
            value, condition = split_condition(factor.moment(shape.power))
        else:
            value, condition = _transform(factor, shape.power)
        is_assured = all(fact is sp.true or fact in factor.conditions for fact in sp.And.make_args(condition))
        if value == sp.oo or not is_assured or nesting(value) or value.has(sp.Piecewise):
            return None
        values.append((shape, _wave(value, shape, cosine, sine, factor)))
    return sum_over_roots(values)


def _wave(transform: sp.Expr, shape: Shape, cosine: sp.Expr, sine: sp.Expr, factor: Risk) -> sp.Expr:
    """One term's expectation. A transform is analytic in the right half-plane, so a wave is a complex rate."""
    if shape.frequency == 0:
        return cosine * transform.xreplace({_DECAY: shape.rate})
    if isinstance(factor, Gamma) and not shape.roots:
        slope, exponent = shape.frequency / (factor.rate + shape.rate), factor.shape + shape.power
        angle = exponent * sp.atan(slope)
        size = transform.xreplace({_DECAY: shape.rate}) * (1 + slope**2) ** (-exponent / 2)
        return size * (cosine * sp.cos(angle) + sine * sp.sin(angle))
    parts = _real_and_imaginary(transform, shape.rate, shape.frequency)
    if parts is not None:
        return cosine * parts[0] + sine * parts[1]
    unit = sp.Dummy("i")
    value = transform.xreplace({_DECAY: shape.rate - unit * shape.frequency})
    return RootSum(unit, unit**2 + 1, (cosine - unit * sine) * value / 2)


def _real_and_imaginary(part: sp.Expr, rate: sp.Expr, frequency: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The two parts of a transform at `rate - i frequency`, if it is made of small whole powers and exponentials."""
    if not part.has(_DECAY) or part == _DECAY:
        return (rate, -frequency) if part == _DECAY else (part, sp.S.Zero)
    is_power = part.is_Pow and part.exp.is_Integer and abs(part.exp) <= MAX_EXPANDED_POWER
    if not (is_power or isinstance(part, sp.Add | sp.Mul | sp.exp)):
        return None
    pairs = [pair for argument in part.args if (pair := _real_and_imaginary(argument, rate, frequency))]
    if len(pairs) < len(part.args):
        return None
    x, y = pairs[0]
    if part.is_Add:
        return sp.Add(*(pair[0] for pair in pairs)), sp.Add(*(pair[1] for pair in pairs))
    if isinstance(part, sp.exp):
        return sp.exp(x) * sp.cos(y), sp.exp(x) * sp.sin(y)
    if part.is_Mul:
        return reduce(lambda a, b: (a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]), pairs)
    count, scale = abs(part.exp), (x**2 + y**2) ** min(part.exp, 0)
    terms = [(-1) ** (k // 2) * sp.binomial(count, k) * x ** (count - k) * y**k for k in range(count + 1)]
    return scale * sp.Add(*terms[::2]), sp.sign(part.exp) * scale * sp.Add(*terms[1::2])


def _transform(factor: Risk, power: sp.Expr) -> tuple[sp.Expr, Boolean]:
    """`E[B^power exp(-s B)]` for a positive `s`, and when it is finite."""
    return _kept_transform(factor, tuple(factor.conditions), power)


@lru_cache(maxsize=512)
def _kept_transform(factor: Risk, _: tuple[Boolean, ...], power: sp.Expr) -> tuple[sp.Expr, Boolean]:
    value = factor.expect(power, -_DECAY)
    return split_condition(value)[0], finite_when(value)
