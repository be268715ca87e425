"""Section 2.4: random sums, and equilibrium distributions."""

from collections.abc import Iterator
from functools import cache

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import integrated_above
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.setting import (
    ANY_RISKS,
    RANDOM_SUMS,
    Mixture,
    RandomSum,
    Shapes,
    any_risks,
    beta,
    powers,
    random_sums,
    s,
    shifted,
    tau,
    taus,
    x,
    y,
)

GIVEN_A_CLAIM = "Read as the law of S_N given N > 0, since (19) divides by 1 - p_0."
ORDERS = (1, 2, 3)
ALL_ORDERS = RANDOM_SUMS + "; orders 1 to 3"


def equilibrium_weight(p: Mixture, m: Shapes) -> sp.Expr:
    """The weight (24)."""
    return p.tail(shifted(m, -1)) / tail_weights_sum(p)


@cache
def tail_weights_sum(p: Mixture) -> sp.Expr:
    """The denominator of (24)."""
    return sum(p.tail(shifted(n, -1)) for n in p.shapes())


@cache
def equilibrium_tail(p: Mixture, m: Shapes) -> sp.Expr:
    """The tail weight of (25)."""
    return sum(equilibrium_weight(p, n) for n in p.shapes(shifted(m, 1)))


@cache
def _higher_tail(S: RandomSum, r: int, n: int) -> sp.Expr:
    """The coefficient of (21)."""
    top, bottom = (sum(sp.binomial(j + r, r) * S.q(start + j + 1) for j in S.shapes(0)) for start in (n, 0))
    return top / bottom


@claim(
    "eq-18",
    "The transform of the random sum, with the weights (19)",
    scope=RANDOM_SUMS,
    note=GIVEN_A_CLAIM + " The transform of S_N itself is p_0 plus 1 - p_0 times this.",
)
def random_sum_transform() -> Iterator[Identity]:
    for S in random_sums():
        printed = sum(S.q(n) * (beta / (beta + s)) ** n for n in S.shapes())
        yield S.equal(printed, (S.law.laplace(s) - S.law.cdf(0)) / S.law.sf(0))


@claim(
    "eq-20",
    "The density of the random sum",
    scope=RANDOM_SUMS,
    note=GIVEN_A_CLAIM + " The x on the left and the y on the right are one variable.",
)
def random_sum_density() -> Iterator[Identity]:
    for S in random_sums():
        yield S.equal(sum(S.q(n) * tau(n, beta, y) for n in S.shapes()), S.law.pdf(y) / S.law.sf(0))


@claim(
    "sec-2.4-equilibrium",
    "The equilibrium density of the random sum",
    scope=RANDOM_SUMS,
    note="It holds also when N can be 0, since the factor 1 - p_0 cancels.",
)
def random_sum_equilibrium() -> Iterator[Identity]:
    for S in random_sums():
        mean = sum(n * S.q(n) for n in S.shapes())
        yield S.equal(sum(S.tail(j - 1) / mean * tau(j, beta, y) for j in S.shapes()), S.law.equilibrium().pdf(y))


@claim("eq-21", "The tail of the r-th equilibrium law, in both forms", scope=ALL_ORDERS)
def higher_equilibrium_tail() -> Iterator[Identity]:
    for S in random_sums():
        for r in ORDERS:
            first = sp.exp(-beta * y) * sum(_higher_tail(S, r, n) * powers([n], [y]) for n in S.shapes(0))
            second = sum(_higher_tail(S, r, n - 1) * tau(n, beta, y) for n in S.shapes()) / beta
            yield S.equal([first, second], S.law.equilibrium(r).sf(y), where=f"{S.risks.where}, r = {r}")


@claim(
    "eq-22",
    "The integrated tail of the r-th equilibrium law",
    scope=ALL_ORDERS,
    note="The index of the sum is printed as i and read as j.",
)
def integrated_equilibrium_tail() -> Iterator[Identity]:
    for S in random_sums():
        for r in ORDERS:
            series = sum(sum(_higher_tail(S, r, n) for n in S.shapes(j)) * powers([j], [x]) for j in S.shapes(0))
            derived = mm.stop_loss(S.law.equilibrium(r), x)
            yield S.equal(sp.exp(-beta * x) * series / beta, derived, where=f"{S.risks.where}, r = {r}")


@claim("eq-23", "The multivariate equilibrium density, with the weights (24)", scope=ANY_RISKS)
def multivariate_equilibrium() -> Iterator[Identity]:
    for p in any_risks():
        y = p.point("y")
        definition = p.survival(y) / integrated_above(p.survival(y), y, [sp.S.Zero] * p.k)
        mixture = sum(equilibrium_weight(p, m) * taus(m, beta, y) for m in p.shapes())
        yield p.equal([definition, mixture], p.law.equilibrium().pdf(y))


@claim(
    "eq-25",
    "The multivariate equilibrium tail, in both forms",
    scope=ANY_RISKS,
    note="In the first form the subscript of the exponent m_i is misplaced, perhaps by the transcription.",
)
def multivariate_equilibrium_tail() -> Iterator[Identity]:
    for p in any_risks():
        y = p.point("y")
        first = sp.exp(-beta * sum(y)) * sum(equilibrium_tail(p, m) * powers(m, y) for m in p.shapes(0))
        second = beta**-p.k * sum(equilibrium_tail(p, shifted(m, -1)) * taus(m, beta, y) for m in p.shapes())
        yield p.equal([first, second], p.law.equilibrium().sf(y))
