"""Sections 4.4 and 4.5: conditional value at risk, and weighted premiums."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import integrated_above
from mmeam_sym.papers.cheung_peralta_woo.setting import (
    MIXTURES,
    SIGNED_PAIR,
    TRIO,
    Mixture,
    dense,
    independent,
    on_mixtures,
    pair,
    signed_pair,
    solving,
    theta,
    trio,
    x,
    y,
    z,
)
from mmeam_sym.papers.cheung_peralta_woo.triples import cosine, erlang
from mmeam_sym.papers.notation import Identity, Inequality, Statement, claim

theta1, h = sp.symbols("theta1 h", positive=True)
WITH_COVAR = f"{MIXTURES}; the CoVaR solved from it for the 3 risks, at symbolic levels"
ASSOCIATED = "2 exponential risks that share a random rate of 1 or 3, and so are associated"


def _second_given_at(f: Mixture, x1: sp.Expr) -> Mixture:
    return f.reweighted(lambda i: i[0].density(x1)).marginal(1)


def _second_given_above(f: Mixture, x1: sp.Expr) -> Mixture:
    return f.reweighted(lambda i: i[0].survival(x1)).marginal(1)


def _conditional_distribution(given: Any, stress: str) -> Iterator[Identity]:
    for f in (pair(), trio()):
        yield f.equal(1 - given(f, z).survival([y]), f.law.given(**{stress: {0: z}}).marginal("X2").cdf(y))
    f = trio()
    printed = given(f, f.marginal(0).value_at_risk(theta1)).value_at_risk(theta)
    yield f.equal(printed, mm.covar(f.law, 1, 0, theta1, theta, stress), theta1 < 1, theta < 1, where="the CoVaR")


@claim("sec-4.4-cdf-at", "The distribution function of one risk, given the value of another", scope=WITH_COVAR)
def distribution_at() -> Iterator[Identity]:
    return _conditional_distribution(_second_given_at, "at")


@claim("sec-4.4-cdf-above", "The distribution function of one risk, given that another is large", scope=WITH_COVAR)
def distribution_above() -> Iterator[Identity]:
    return _conditional_distribution(_second_given_above, "above")


def _first_above(f: Mixture, z1: sp.Expr) -> Mixture:
    """The risks given that the first passes z1, with z1 taken off it."""
    return f.reweighted(lambda i: i[0].survival(z1)).mapped(lambda i: [i[0].residual(z1), *i[1:]])


def _shifted(f: Mixture) -> Any:
    """The library's law of the same."""
    return f.law.residual([z] + [0] * (f.M - 1))


@claim(
    "sec-4.4-residual-density",
    "The joint density, given that the first risk is large",
    scope=MIXTURES,
    note="The z_m before it is read as z_M.",
)
@on_mixtures
def residual_density(f: Mixture) -> Identity:
    return f.equal(_first_above(f, z).density(f.point("x")), _shifted(f).pdf(f.point("x")))


@claim(
    "sec-4.4-total-cdf",
    "The distribution function of the total less z_1, given that the first risk passes z_1",
    scope=f"2 independent exponential risks; the correction for {MIXTURES}",
    note="The printed sum is the density. For two standard exponential risks it is y exp(-y), which falls to 0, and "
    "the distribution function is 1 - (1 + y) exp(-y).",
    outcome="refuted",
    effect="result",
    correction="Take 1 minus the sum, and end each term with l_i in place of t_i.",
    printed_latex=r"F^{>}_{S-z_1|X_1}(y|z_1) = \sum_i p^{RL}_{z_1,0,\dots,0,i} \tilde{\alpha}_{z_1,i} e^{T_i y} t_i",
    corrected_latex=r"F^{>}_{S-z_1|X_1}(y|z_1) = 1 - \sum_i p^{RL}_{z_1,0,\dots,0,i} "
    r"\tilde{\alpha}_{z_1,i} e^{T_i y} l_i",
)
def total_distribution() -> Identity:
    f = independent("2 independent exponential risks of rate 1", erlang(1, 1), erlang(1, 1))
    corrected = [
        g.equal(1 - _first_above(g, z).aggregate().survival([y]), _shifted(g).total().cdf(y))
        for g in (f, pair(), trio())
    ]
    printed = _first_above(f, z).aggregate().density([y])
    return f.equal(printed, _shifted(f).total().cdf(y), at={y: 1}, corrected=corrected)


@claim(
    "sec-4.4-total-covar",
    "The CoVaR of the total, by translation",
    scope=TRIO + "; symbolic levels",
    note="With the conditional distribution function that the text names, not the density printed for it.",
)
def total_covar() -> Identity:
    f = trio()
    var = f.marginal(0).value_at_risk(theta1)
    printed = var + solving(_first_above(f, var).aggregate().survival([x]), theta)
    return f.equal(printed, mm.covar(f.law, "total", 0, theta1, theta), theta1 < 1, theta < 1)


@claim(
    "sec-4.5-loading",
    "An increasing weight makes a risk stochastically larger, and loads its premium",
    scope="a dense phase-type law and the cosine law; weights x^n exp(h x), n = 0 and 1, symbolic h",
    note="A cited result, for every increasing weight.",
    outcome="agrees",
)
def loading() -> Iterator[Inequality]:
    for X, facts in ((dense().law, [h < 2]), (cosine().law, [h < 1])):
        for n in (0, 1):
            weighted = [X.esscher(h, n).sf(x), mm.weighted_premium(X, n, h)]
            yield Inequality([X.sf(x), X.mean()], weighted, assume=facts, points=12, where=f"order {X.order}, n = {n}")


@cache
def _associated() -> Mixture:
    return Mixture({(erlang(1, rate),) * 2: sp.S.Half for rate in (1, 3)}, "2 associated risks")


def _is_smaller(X: Any, Y: Any) -> Inequality:
    """The stochastic order, on both kinds of orthant, the product of the risks and their maximum."""
    lesser, greater = (
        [law.sf([x, y]), 1 - law.cdf([x, y]), law.moment([1, 1]), law.maximum().mean()] for law in (X, Y)
    )
    return Inequality(lesser, greater, points=12, where=_associated().where)


@claim(
    "sec-4.5-esscher-order",
    "An increasing Esscher weight makes associated risks stochastically larger",
    scope=ASSOCIATED + "; two pairs of arguments; orders (0, 0) and (1, 0); four kinds of increasing function",
    note="A cited result, for every increasing function.",
    outcome="agrees",
)
def esscher_order() -> Iterator[Inequality]:
    X = _associated().law
    for n, lam in product([(0, 0), (1, 0)], [(0, "-1/2"), ("-9/10", "-1/10")]):
        yield _is_smaller(X, X.esscher([-sp.Rational(lam_i) for lam_i in lam], n))


@claim(
    "sec-4.5-equilibrium-weight",
    "The equilibrium law is weighted by the reciprocal of the failure rate, and is larger if that rate decreases",
    scope=f"the weight for {SIGNED_PAIR}; the order for {ASSOCIATED}, on four kinds of increasing function",
    outcome="agrees",
)
def equilibrium_weight() -> Iterator[Statement]:
    f, point = signed_pair(), [x, y]
    weighted = f.survival(point) / f.density(point) * f.density(point)
    yield f.equal(weighted / integrated_above(weighted, point, [sp.S.Zero] * 2), f.law.equilibrium().pdf(point))

    g = _associated()
    mu = g.density(point) / g.survival(point)
    yield Inequality([mu.diff(x), mu.diff(y)], 0, where="the failure rate")
    yield _is_smaller(g.law, g.law.equilibrium())
