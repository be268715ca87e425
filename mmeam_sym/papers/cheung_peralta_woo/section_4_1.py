"""Section 4.1: excess losses, and tail expectations and covariances."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, product
from math import comb, prod

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.cheung_peralta_woo.matrices import dot, power
from mmeam_sym.papers.cheung_peralta_woo.setting import (
    FIXED_PAIR,
    MIXTURES,
    SIGNED_PAIR,
    TRIO,
    Mixture,
    fixed_pair,
    on_mixtures,
    signed_pair,
    theta,
    trio,
    x,
)
from mmeam_sym.papers.cheung_peralta_woo.triples import Triple
from mmeam_sym.papers.notation import Identity, claim

AT_LEVELS = TRIO + "; symbolic levels"
LEVELS = sp.symbols("theta1:4", positive=True)


def _excess_product(f: Mixture, r: Sequence[int]) -> sp.Expr:
    """The library's mean of the product of the (X_j - z_j)_+^r_j, by the binomial theorem."""
    z = f.point("z")
    return sum(
        prod(comb(r_j, k_j) * (-z_j) ** (r_j - k_j) for r_j, k_j, z_j in zip(r, k, z, strict=True))
        * f.law.expect(k, above=z)
        for k in product(*(range(r_j + 1) for r_j in r))
    )


@claim("thm-4.1", "Cross moments of the excess losses, (4.1)", scope=MIXTURES + "; orders 0 to 3")
@on_mixtures
def excess_moments(f: Mixture) -> Identity:
    z, orders = f.point("z"), [r[: f.M] for r in ((1, 1, 1), (2, 0, 3))]
    excess = f.law.residual(z)
    return f.equal([f.residual(z).moment(r) for r in orders], [excess.moment(r) for r in orders])


@claim(
    "sec-4.1-tce",
    "The tail conditional expectation is the VaR plus the mean excess, and equals the TVaR",
    scope=f"the second of {FIXED_PAIR}, and of {SIGNED_PAIR}; a symbolic level",
    note="A page break splits the formula. The integral of the VaR is checked through its derivative in the level. "
    "At level 0 the stated VaR is minus infinity, where the formulas need 0.",
)
def tail_conditional_expectation() -> Iterator[Identity]:
    for f in (fixed_pair(), signed_pair()):
        Y, risk = f.law.marginal(1), f.marginal(1)
        var, quantile, tvar = risk.value_at_risk(theta), Y.quantile(theta), mm.tvar(Y, theta)
        tce = var + risk.residual([var]).moment([1])
        derived = [Y.expect(1, above=quantile) / Y.sf(quantile), tvar, -((1 - theta) * tvar).diff(theta)]
        yield f.equal([tce, tce, var], derived, theta < 1)


@claim("eq-4.3", "The distribution function of one risk", scope=MIXTURES)
@on_mixtures
def marginal_distribution(f: Mixture) -> Identity:
    risks = range(f.M)
    return f.equal([1 - f.marginal(j).survival([x]) for j in risks], [f.law.marginal(j).cdf(x) for j in risks])


@cache
def _var() -> list[sp.Expr]:
    return [trio().marginal(j).value_at_risk(level) for j, level in enumerate(LEVELS)]


@cache
def _beyond_var() -> Mixture:
    return trio().residual(_var())


def _factor(f: Triple, exponent: int) -> sp.Expr:
    return dot(f.alpha, power(-f.T, exponent), f.t) / f.divisor


def _mtce(j: int) -> sp.Expr:
    """(4.6)."""
    return _var()[j] + _beyond_var().sum(lambda i: _factor(i[j], -2))


def _square(j: int) -> sp.Expr:
    """(4.7)."""
    return -(_var()[j] ** 2) + 2 * _var()[j] * _mtce(j) + 2 * _beyond_var().sum(lambda i: _factor(i[j], -3))


def _product(j1: int, j2: int) -> sp.Expr:
    """(4.8)."""
    var, excesses = _var(), _beyond_var().sum(lambda i: _factor(i[j1], -2) * _factor(i[j2], -2))
    return -var[j1] * var[j2] + var[j1] * _mtce(j2) + var[j2] * _mtce(j1) + excesses


@cache
def _tail_moment(*risks: int) -> sp.Expr:
    """The library's mean of a product of risks, on the event that all pass their VaR."""
    law = trio().law
    quantiles = [law.marginal(j).quantile(level) for j, level in enumerate(LEVELS)]
    return law.expect([risks.count(j) for j in range(law.dimension)], above=quantiles)


def _at_levels(printed: list[sp.Expr], derived: Sequence[sp.Expr]) -> Identity:
    return trio().equal(printed, derived, *(level < 1 for level in LEVELS))


@claim("eq-4.5", "An element of the tail covariance matrix", scope=AT_LEVELS + "; a variance and a covariance")
def tail_covariance() -> Identity:
    printed = [(_product(0, j) if j else _square(0)) - _mtce(0) * _mtce(j) for j in range(2)]
    return _at_levels(printed, list(mm.mtcov(trio().law, LEVELS)[0, :2]))


@claim("thm-4.2-mtce", "The multivariate tail conditional expectation, (4.6)", scope=AT_LEVELS)
def tail_means() -> Identity:
    return _at_levels([_mtce(j) for j in range(3)], [_tail_moment(j) / _tail_moment() for j in range(3)])


@claim("thm-4.2-square", "The second moment of a risk in the joint tail, (4.7)", scope=AT_LEVELS)
def tail_squares() -> Identity:
    return _at_levels([_square(j) for j in range(3)], [_tail_moment(j, j) / _tail_moment() for j in range(3)])


@claim("thm-4.2-product", "The product moment of two risks in the joint tail, (4.8)", scope=AT_LEVELS)
def tail_products() -> Identity:
    pairs = list(combinations(range(3), 2))
    return _at_levels([_product(*pair) for pair in pairs], [_tail_moment(*pair) / _tail_moment() for pair in pairs])


@claim(
    "rem-4.1",
    "The multivariate stop-loss transform and the equilibrium survival function",
    scope=SIGNED_PAIR + "; r = 1 to 3; and " + TRIO + " with r = 1",
    note="With the equilibrium law of the definition (3.20), not that of Theorem 3.4. Stray bars are left out.",
)
def stop_loss_transform() -> Iterator[Identity]:
    for f, r in [(signed_pair(), 1), (signed_pair(), 2), (signed_pair(), 3), (trio(), 1)]:
        z, orders = f.point("z"), [r] * f.M
        printed = [f.residual(z).moment(orders) * f.survival(z), f.moment(orders) * f.law.equilibrium(r).sf(z)]
        yield f.equal(printed, [_excess_product(f, orders)] * 2, where=f"{f.where}, r = {r}")
