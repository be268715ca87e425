"""Rank correlations under background risk. They depend on the factor only through ratios of its copies."""

import sympy as sp

from mmeam_sym.algebra.exponential_terms import exponential_terms, over_half_line, term_of
from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.multivariate.model import Model
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.numerics.special_values import gamma_ratio
from mmeam_sym.univariate.discrete import Discrete
from mmeam_sym.univariate.gamma import Gamma, InverseGamma
from mmeam_sym.univariate.risk import Risk


def kendall_tau(pair: Model, factor: Risk) -> sp.Expr | None:
    """`4 P(X > R X') - 1` for the ratio `R` of two copies of the factor; None unless the pair is matrix-exponential."""
    x, y, r, b, other = sp.symbols("x y r b c", cls=sp.Dummy, positive=True)
    inner = over_half_line(pair.pdf([x, y]) * pair.sf([r * x, r * y]), x)
    chance = None if inner is None else over_half_line(inner, y)
    if chance is None:
        return None
    if isinstance(factor, Gamma | InverseGamma):  # The ratio has a beta prime law.
        shape = factor.shape
        density = gamma_ratio([2 * shape], [shape, shape]) * r ** (shape - 1) / (1 + r) ** (2 * shape)
        return 4 * integral(chance * density, r, 0, sp.oo) - 1
    return tidy(4 * _mean(_mean(chance.xreplace({r: other / b}), other, factor), b, factor) - 1)


def spearman_rho(pair: Model, factor: Risk) -> sp.Expr | None:
    """`12 E[sf_0(X_0 / B) sf_1(X_1 / B)] - 3`; given the factor, each term of the density splits into two means."""
    x, y, b, other = sp.symbols("x y b c", cls=sp.Dummy, positive=True)
    terms = exponential_terms(pair.pdf([x, y]), x)
    if terms is None or any(shape.roots for shape in terms):
        return None
    tails = [pair.marginal(j).sf(z * other / b) for j, z in enumerate((x, y))]
    products = []
    for shape, coefficients in terms.items():
        for wave, coefficient in zip(term_of(shape, x), coefficients, strict=True):
            if coefficient != 0:
                first, second = over_half_line(wave * tails[0], x), over_half_line(coefficient * tails[1], y)
                if first is None or second is None:
                    return None
                products.append(_mean(first, other, factor) * _mean(second, other, factor))
    return tidy(12 * _mean(sp.Add(*products), b, factor) - 3)


def _mean(bounded: sp.Expr, b: sp.Dummy, factor: Risk) -> sp.Expr:
    if isinstance(factor, Discrete):
        return sp.Add(*(mass * bounded.xreplace({b: value}) for value, mass in factor.weights.items()))
    return integral(bounded * split_condition(factor._pdf(b))[0], b, *factor.support)
