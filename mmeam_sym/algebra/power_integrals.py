"""Integrals over the positive orthant of products of powers of linear forms.

The integrand is `prod_i u_i^(order_i - 1) exp(tilt_i u_i)` times `prod_j (1 + slopes_j . u)^(-exponent_j)`. Variables
are integrated out exactly while a beta or hypergeometric function can do it, and the rest are left to quadrature.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.numerics.confluent import TricomiU
from mmeam_sym.numerics.hypergeometric import hypergeometric
from mmeam_sym.numerics.quadrature import integral, require_nesting
from mmeam_sym.numerics.signs import positive
from mmeam_sym.numerics.special_values import gamma_ratio, power

Slopes: TypeAlias = tuple[sp.Expr, ...]
Factors: TypeAlias = dict[Slopes, sp.Expr]


class Weight(NamedTuple):
    """The weight `u^(order - 1) exp(tilt u)` on one variable."""

    order: sp.Expr
    tilt: sp.Expr = sp.S.Zero


Weights: TypeAlias = dict[int, Weight]
# An integrand, and in how many of the quadrature variables it is still to be integrated.
_Partial: TypeAlias = tuple[sp.Expr, int]


def merged(factors: Iterable[tuple[Slopes, sp.Expr]]) -> Factors:
    """The exponent of each distinct form, leaving out factors that are 1."""
    result: Factors = defaultdict(lambda: sp.S.Zero)
    for slopes, exponent in factors:
        if any(slope != 0 for slope in slopes):
            result[slopes] += exponent
    return {slopes: exponent for slopes, exponent in result.items() if exponent != 0}


def orthant_integral(terms: Iterable[tuple[sp.Expr, Factors, Weights]], facts: Sequence[Boolean] = ()) -> sp.Expr:
    """The sum of the terms' integrals, each of which must converge. A variable with no weight is set to 0."""
    variables: list[sp.Dummy] = []
    by_depth: dict[int, list[sp.Expr]] = defaultdict(list)
    for coefficient, factors, weights in terms:
        variables += [sp.Dummy("t", positive=True) for _ in range(len(variables), len(weights))]
        constant, factors, weights = _reduced(_restricted(factors, weights), weights)
        parts = [_integrated(*part, variables, facts) for part in _separated(factors, weights)]
        # Terms share one quadrature, which costs less than one each.
        *others, (integrand, depth) = sorted(parts, key=lambda part: part[1]) or [(sp.S.One, 0)]
        done = (_nested(inner, variables[:count]) for inner, count in others)
        by_depth[depth].append(sp.Mul(coefficient, constant, *done, integrand))
    return sp.Add(*(_nested(sp.Add(*parts), variables[:depth]) for depth, parts in by_depth.items()))


def _nested(integrand: sp.Expr, variables: Sequence[sp.Dummy]) -> sp.Expr:
    require_nesting(len(variables))
    for variable in reversed(variables):
        integrand = integral(integrand, variable, 0, sp.oo)
    return integrand


def _restricted(factors: Factors, kept: Iterable[int]) -> Factors:
    indices = set(kept)
    return merged(
        (tuple(slope if i in indices else sp.S.Zero for i, slope in enumerate(slopes)), exponent)
        for slopes, exponent in factors.items()
    )


def _touching(factors: Factors, i: int) -> list[Slopes]:
    return [slopes for slopes in factors if slopes[i] != 0]


def _reduced(factors: Factors, weights: Weights) -> tuple[sp.Expr, Factors, Weights]:
    """Integrate out every variable that a beta function can: one in a single form, or in step with another."""
    for i, (order, tilt) in weights.items():
        forms, rest = _touching(factors, i), {k: weight for k, weight in weights.items() if k != i}
        if len(forms) == 1 and tilt == 0:
            exponent = factors[forms[0]]
            step = gamma_ratio([order, exponent - order], [exponent]) * power(1 / forms[0][i], order)
            factors = factors | {forms[0]: exponent - order}
        elif (twin := _in_step(factors, weights, i)) is not None:
            other = weights[twin]
            step = gamma_ratio([order, other.order], [order + other.order]) * power(forms[0][twin] / forms[0][i], order)
            rest[twin] = Weight(order + other.order, other.tilt)
        else:
            continue
        constant, factors, rest = _reduced(_restricted(factors, rest), rest)
        return step * constant, factors, rest
    return sp.S.One, factors, weights


def _in_step(factors: Factors, weights: Weights, i: int) -> int | None:
    """A variable that appears only in one fixed combination with variable `i`."""
    forms = _touching(factors, i)
    for k in weights:
        if k != i and forms and _touching(factors, k) == forms:
            ratio = forms[0][k] / forms[0][i]
            if all(form[k] == ratio * form[i] for form in forms) and weights[k].tilt == ratio * weights[i].tilt:
                return k
    return None


def _separated(factors: Factors, weights: Weights) -> Iterator[tuple[Factors, Weights]]:
    """The groups of variables that share no form, whose integrals multiply."""
    groups = [{i} for i in weights]
    for slopes in factors:
        joined = [group for group in groups if any(slopes[i] != 0 for i in group)]
        groups = [*(group for group in groups if group not in joined), set().union(*joined)]
    for group in groups:
        yield _restricted(factors, group), {i: weights[i] for i in sorted(group)}


def _integrated(factors: Factors, weights: Weights, variables: list[sp.Dummy], facts: Sequence[Boolean]) -> _Partial:
    pair = _common_shock_pair(factors, weights)
    if pair is not None:
        return pair, 0
    inner: list[int] = []
    for i in sorted(weights, key=lambda k: len(_touching(factors, k))):
        forms = _touching(factors, i)
        if len(forms) <= (2 if weights[i].tilt == 0 else 1) and all(form[k] == 0 for form in forms for k in inner):
            inner.append(i)
    outer = [i for i in weights if i not in inner]
    own = _own_forms(factors, weights, facts)
    if own is not None and len(factors) - len(own) < len(outer):
        return _by_mixing(factors, weights, own, variables)
    return _directly(factors, weights, inner, dict(zip(outer, variables, strict=False)))


def _common_shock_pair(factors: Factors, weights: Weights) -> sp.Expr | None:
    """For the forms `1 + u`, `1 + v` and `1 + u + v`: expand the last in powers of `u v / ((1 + u)(1 + v))`."""
    if len(weights) != 2 or len(factors) != 3 or any(weight.tilt != 0 for weight in weights.values()):
        return None
    shared = next(form for form in factors if all(form[i] != 0 for i in weights))
    own = {i: tuple(slope if k == i else sp.S.Zero for k, slope in enumerate(shared)) for i in weights}
    if not all(form in factors for form in own.values()):
        return None
    sums = {i: factors[form] + factors[shared] for i, form in own.items()}
    betas = (gamma_ratio([r, sums[i] - r], [sums[i]]) * power(1 / shared[i], r) for i, (r, _) in weights.items())
    return sp.Mul(*betas) * hypergeometric([factors[shared], *(r for r, _ in weights.values())], sums.values(), 1)


def _directly(factors: Factors, weights: Weights, inner: list[int], outer: Mapping[int, sp.Dummy]) -> _Partial:
    """The `inner` variables, which share no form, in closed form at each value of the `outer` ones."""
    bases = {form: 1 + sp.Add(*(form[i] * t for i, t in outer.items())) for form in factors}
    parts = [bases[form] ** -exponent for form, exponent in factors.items()]
    parts += [t ** (weights[i].order - 1) * sp.exp(weights[i].tilt * t) for i, t in outer.items()]
    for i in inner:
        parts.append(_line([(form[i] / bases[form], factors[form]) for form in _touching(factors, i)], weights[i]))
    return sp.Mul(*parts), len(outer)


def _own_forms(factors: Factors, weights: Weights, facts: Sequence[Boolean]) -> dict[int, Slopes] | None:
    """For each variable that has one, a form in it alone, chosen so that all other exponents are positive."""
    chosen = {}
    for i in weights:
        own = [form for form in _touching(factors, i) if sum(slope != 0 for slope in form) == 1]
        doubtful = [form for form in own if positive(factors[form], facts) is not sp.true]
        if len(doubtful) > 1:
            return None
        if own:
            chosen[i] = (doubtful or own)[0]
    return chosen


def _by_mixing(factors: Factors, weights: Weights, own: Mapping[int, Slopes], variables: list[sp.Dummy]) -> _Partial:
    """Write each other power as the Laplace transform of a gamma density; the variables then come apart."""
    mixed = dict(zip((form for form in factors if form not in own.values()), variables, strict=False))
    parts = [y ** (factors[form] - 1) * sp.exp(-y) / sp.gamma(factors[form]) for form, y in mixed.items()]
    for i, (order, tilt) in weights.items():
        rate = sp.Add(*(form[i] * y for form, y in mixed.items()))
        parts.append(_line([(own[i][i], factors[own[i]])] if i in own else [], Weight(order, tilt - rate)))
    return sp.Mul(*parts), len(mixed)


def _line(powers: list[tuple[sp.Expr, sp.Expr]], weight: Weight) -> sp.Expr:
    """The integral in one variable: of two powers with no tilt, or of at most one with a tilt."""
    order, tilt = weight
    if not powers:
        return sp.gamma(order) * power(-tilt, -order)
    if len(powers) == 1:
        ((slope, exponent),) = powers
        if tilt == 0:
            return gamma_ratio([order, exponent - order], [exponent]) * power(1 / slope, order)
        if order == 1 and not (tilt / slope).atoms(sp.Dummy):  # Far out under an integral, the two factors overflow.
            return sp.exp(-tilt / slope) * sp.expint(exponent, -tilt / slope, evaluate=False) / slope
        return sp.gamma(order) * power(1 / slope, order) * TricomiU(order, order + 1 - exponent, -tilt / slope)
    # The steeper slope goes first, so that the argument lies in [0, 1); with symbols, that is the plainer one.
    is_numeric = all(slope.is_Rational for slope, _ in powers)
    (steep, first), (gentle, second) = sorted(powers, key=lambda pair: -pair[0] if is_numeric else _size(pair[0]))
    beta = gamma_ratio([order, first + second - order], [first + second]) * power(1 / steep, order)
    return beta * hypergeometric([second, order], [first + second], 1 - gentle / steep)


def _size(expr: sp.Expr) -> int:
    return sum(1 for _ in sp.preorder_traversal(expr))
