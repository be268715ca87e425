"""The rule for SymPy's infinite `Sum`: a series of hypergeometric terms is a pFq, whose error is bounded."""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from mmeam_sym.errors import DomainError
from mmeam_sym.limits import within_limit
from mmeam_sym.numerics.balls import Ball
from mmeam_sym.numerics.hypergeometric import Hypergeometric
from mmeam_sym.numerics.program import WHOLE_RULES, Values, enclose

MAX_PARAMETERS = 200
MAX_LEADING_TERMS = 2_000

_finite_sum = WHOLE_RULES[sp.Sum]


class _Ratio(NamedTuple):
    """The ratio of successive terms: `argument * prod(k + upper) / prod(k + lower)`."""

    upper: tuple[sp.Expr, ...] = ()
    lower: tuple[sp.Expr, ...] = ()
    argument: sp.Expr = sp.S.One

    def __pow__(self, count: int) -> "_Ratio":
        within_limit(abs(count) * len(self.upper + self.lower), MAX_PARAMETERS, "the degree of a series' terms")
        upper, lower = (self.upper, self.lower) if count > 0 else (self.lower, self.upper)
        return _Ratio(upper * abs(count), lower * abs(count), self.argument**count)


def _enclosed(series: sp.Sum, values: Values) -> Ball:
    if series.limits[-1][2] != sp.oo:
        return _finite_sum(series, values)
    value, conditions = _as_functions(series)
    if not all(enclose(condition, values) for condition in conditions):
        raise DomainError("the series diverges, since its terms do not tend to zero.")
    return enclose(value, values)


@lru_cache(maxsize=256)
def _as_functions(series: sp.Sum) -> tuple[sp.Expr, list[sp.Basic]]:
    """The sum, and the conditions without which pFq would be its analytic continuation."""
    *inner, (index, first, _) = series.limits
    k = sp.Dummy("k", integer=True, nonnegative=True)
    whole = (sp.Sum(series.function, *inner) if inner else series.function).subs(index, first + k)
    terms = [sp.factor(whole)] if whole.is_rational_function(k) else sp.Add.make_args(whole)
    total, conditions = [], []
    for term in terms:
        ratio = _ratio(term, k)
        # Terms before the last zero or pole of the ratio are added one by one.
        skipped = max((1 - int(a) for a in ratio.upper + ratio.lower if a.is_Integer and a <= 0), default=0)
        within_limit(skipped, MAX_LEADING_TERMS, "the number of irregular terms in a series")
        *leading, scale = (term.subs(k, j) for j in range(skipped + 1))
        total += leading
        if scale != 0:
            upper, lower = ([a + skipped for a in part] for part in (ratio.upper, ratio.lower))
            total.append(scale * Hypergeometric([*upper, 1], lower, ratio.argument))
            if len(upper) == len(lower):
                size, fall = abs(ratio.argument), sp.Add(*lower) - sp.Add(*upper)
                conditions.append((size < 1) | ((size <= 1) & (fall > 0)))
    return sp.Add(*total), conditions


def _ratio(term: sp.Expr, k: sp.Symbol) -> _Ratio:
    if not term.has(k):
        return _Ratio()
    if term.is_Mul:
        return _product([_ratio(factor, k) for factor in term.args])
    base, exponent = term.as_base_exp()
    if not base.has(k) and not exponent.diff(k).has(k):
        return _Ratio(argument=base ** exponent.diff(k))
    if exponent.is_Integer and exponent != 1:
        return _ratio(base, k) ** int(exponent)
    if term.is_polynomial(k) and not term.diff(k).has(k):
        root = term.subs(k, 0) / term.diff(k)
        return _Ratio((root + 1,), (root,))
    if term.is_Add and term.is_polynomial(k) and not sp.factor(term).is_Add:
        return _ratio(sp.factor(term), k)
    gammas = _gammas(term)
    if gammas and all(argument.diff(k).is_Integer for argument, _ in gammas):
        return _product(
            [_gamma_ratio(argument.subs(k, 0), int(argument.diff(k))) ** count for argument, count in gammas]
        )
    raise DomainError(
        "an infinite series can be evaluated only if its terms are products of powers, factorials and linear factors."
    )


def _gammas(term: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """The arguments and the exponents of the gamma functions that `term` is a product of."""
    if isinstance(term, sp.gamma | sp.factorial):
        return [(term.args[0] + int(isinstance(term, sp.factorial)), 1)]
    if isinstance(term, sp.binomial):
        top, bottom = term.args
        return [(top + 1, 1), (bottom + 1, -1), (top - bottom + 1, -1)]
    if isinstance(term, sp.RisingFactorial):
        return [(sp.Add(*term.args), 1), (term.args[0], -1)]
    return [(term.args[0], 1), (term.args[1], 1), (sp.Add(*term.args), -1)] if isinstance(term, sp.beta) else []


def _gamma_ratio(start: sp.Expr, step: int) -> _Ratio:
    """For `gamma(start + step k)`, by Gauss's multiplication formula."""
    if step < 0:
        mirrored = _gamma_ratio(1 - start, -step) ** -1
        return mirrored._replace(argument=mirrored.argument * (-1) ** -step)
    within_limit(step, MAX_PARAMETERS, "the degree of a series' terms")
    return _Ratio(tuple((start + j) / step for j in range(step)), (), sp.S(step) ** step)


def _product(ratios: list[_Ratio]) -> _Ratio:
    uppers, lowers, arguments = zip(*ratios, strict=True)
    return _Ratio(sum(uppers, ()), sum(lowers, ()), sp.Mul(*arguments))


WHOLE_RULES[sp.Sum] = _enclosed
