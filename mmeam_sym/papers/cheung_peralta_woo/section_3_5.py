"""Sections 3.5 and 3.6: order statistics and rank correlations."""

from functools import cache
from itertools import combinations, product

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import integrated, integrated_above
from mmeam_sym.papers.cheung_peralta_woo.matrices import dot, kronecker_product, kronecker_sum, power
from mmeam_sym.papers.cheung_peralta_woo.section_2 import ranked_density
from mmeam_sym.papers.cheung_peralta_woo.setting import (
    LAWS,
    MIXTURES,
    SIGNED_PAIR,
    Mixture,
    laws,
    on_mixtures,
    signed_pair,
    w,
    x,
    y,
    z,
)
from mmeam_sym.papers.cheung_peralta_woo.triples import Triple
from mmeam_sym.papers.notation import Identity, claim

DISTINCT_RISKS = (
    "Read for two different risks: the stated range allows a risk with itself, where the formula does not give 1. "
    "The minus sign in (3.26) is read as acting on the whole Kronecker sum."
)


@claim("thm-3.5", "The density of an order statistic, (3.24)", scope=MIXTURES + "; every rank")
@on_mixtures
def order_statistics(f: Mixture) -> Identity:
    ranks = range(1, f.M + 1)
    return f.equal([f.sum(ranked_density, j) for j in ranks], [f.law.order_statistic(j).pdf(x) for j in ranks])


def _over_quadrant(integrand: sp.Expr) -> sp.Expr:
    return integrated_above(integrand, [y, z], [sp.S.Zero] * 2)


def _concordance(f: Mixture, other: sp.Expr) -> sp.Expr:
    """The chance that the pair is concordant with an independent one of density `other`, less that of discordance."""
    concordant = f.law.cdf([y, z]) + f.law.sf([y, z])
    return _over_quadrant((concordant - (1 - concordant)) * other)


@claim("eq-3.25", "Kendall's tau as an integral", scope=SIGNED_PAIR + "; integrated exactly")
def kendall_integral() -> Identity:
    f = signed_pair()
    H, h = f.law.cdf([y, z]), f.law.pdf([y, z])
    return f.equal([4 * _over_quadrant(H * h) - 1] * 2, [_concordance(f, h), mm.kendall_tau(f.law)])


@cache
def _c(f: Triple, g: Triple) -> sp.Expr:
    """(3.26)."""
    alpha, column = kronecker_product(f.alpha, g.alpha), kronecker_product(f.l, g.t)
    return 1 - dot(alpha, power(-kronecker_sum(f.T, g.T), -1), column)


@claim("thm-3.6", "Kendall's tau", scope=MIXTURES + "; every pair", note=DISTINCT_RISKS)
@on_mixtures
def kendall_tau(f: Mixture) -> Identity:
    pairs, p = list(combinations(range(f.M), 2)), f.p
    printed = [
        4 * sp.Add(*(p[i] * p[i1] * _c(i[j1], i1[j1]) * _c(i[j2], i1[j2]) for i, i1 in product(p, p))) - 1
        for j1, j2 in pairs
    ]
    return f.equal(printed, [mm.kendall_tau(f.law, *pair) for pair in pairs])


@claim(
    "eq-3.27",
    "The probability that one variable is below another, in Kronecker products and sums",
    scope=f"every ordered pair of {LAWS}; integrated exactly",
    note="The minus sign is read as acting on the whole Kronecker sum.",
)
def probability_below() -> Identity:
    pairs = list(product(laws(), repeat=2))
    derived = [
        integrated((f.law.cdf(x) * g.law.pdf(x)).rewrite([sp.cos, sp.sin], sp.exp), x, sp.S.Zero) for f, g in pairs
    ]
    return Identity([_c(f, g) for f, g in pairs], derived, assume=[w < 1])


@claim("eq-3.28", "Spearman's rho as an integral", scope=SIGNED_PAIR + "; integrated exactly")
def spearman_integral() -> Identity:
    f = signed_pair()
    H, h_Y, h_Z = f.law.cdf([y, z]), f.law.marginal(0).pdf(y), f.law.marginal(1).pdf(z)
    printed = 12 * _over_quadrant(H * h_Y * h_Z) - 3
    return f.equal([printed] * 2, [3 * _concordance(f, h_Y * h_Z), mm.spearman_rho(f.law)])


@claim("thm-3.7", "Spearman's rho", scope=MIXTURES + "; every pair", note=DISTINCT_RISKS)
@on_mixtures
def spearman_rho(f: Mixture) -> Identity:
    pairs, p = list(combinations(range(f.M), 2)), f.p
    printed = [
        12 * sp.Add(*(p[i] * p[i1] * p[i2] * _c(i[j1], i1[j1]) * _c(i[j2], i2[j2]) for i, i1, i2 in product(p, p, p)))
        - 3
        for j1, j2 in pairs
    ]
    return f.equal(printed, [mm.spearman_rho(f.law, *pair) for pair in pairs])
