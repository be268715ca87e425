"""Section 3.1: stop-loss moments."""

from collections.abc import Iterator

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.section_2_4 import GIVEN_A_CLAIM
from mmeam_sym.papers.willmot_woo.setting import (
    ANY_RISKS,
    RANDOM_SUMS,
    RandomSum,
    any_risks,
    beta,
    independent_erlangs,
    powers,
    probabilities,
    random_sums,
    taus,
    total_of,
    x,
    y,
)

r, d = sp.symbols("r d", positive=True)


def _stop_loss_moment(S: RandomSum, r: sp.Expr) -> sp.Expr:
    """The right side of (30)."""

    def a(j: int) -> sp.Expr:
        return beta**-r * sum(S.q(j + k) * sp.gamma(r + k) / sp.factorial(k - 1) for k in S.shapes())

    return sp.exp(-beta * x) * sum(a(j) * powers([j], [x]) for j in S.shapes(0))


@claim("sec-3.1-addition", "A mixed Erlang density at a sum", scope=RANDOM_SUMS, note=GIVEN_A_CLAIM)
def mixture_addition() -> Iterator[Identity]:
    for S in random_sums():
        terms = (S.q(j + k + 1) * taus([j + 1, k + 1], beta, [x, y]) for j in S.shapes(0) for k in S.shapes(0))
        yield S.equal(sum(terms) / beta, S.law.pdf(x + y) / S.law.sf(0))


@claim("eq-30", "Stop-loss moments of any order", scope=RANDOM_SUMS + ", with N at least 1; a symbolic order, and 0")
def stop_loss_moments() -> Iterator[Identity]:
    orders = (r, sp.S.Zero)
    for S in random_sums(least=1):
        yield S.equal(
            [_stop_loss_moment(S, order) for order in orders], [mm.stop_loss(S.law, x, order) for order in orders]
        )


@claim(
    "eq-30-zero-count",
    "Stop-loss moments when N can be zero",
    scope=RANDOM_SUMS + "; a symbolic order",
    note="The weights (19) divide by 1 - p_0, so they describe S_N given N > 0, and the text does not say so. The "
    "formula is right when N is never 0.",
    outcome="refuted",
    effect="slip",
    correction="Multiply the right side by 1 - p_0.",
    printed_latex=r"E\{(S_N-x)_+^r\} = e^{-\beta x} \sum_{j=0}^\infty a_{j,r} \frac{(\beta x)^j}{j!}",
    corrected_latex=r"E\{(S_N-x)_+^r\} = (1-p_0) e^{-\beta x} \sum_{j=0}^\infty a_{j,r} \frac{(\beta x)^j}{j!}",
)
def stop_loss_with_no_claim() -> Iterator[Identity]:
    one_or_none = RandomSum(independent_erlangs(1), tuple(probabilities(["p0", "p1"])))
    for S in (one_or_none, *random_sums()):
        printed = _stop_loss_moment(S, r)
        witness = {"p0": sp.S.Half, beta: 1, x: 1, r: 1} if S is one_or_none else ()
        yield S.equal(printed, mm.stop_loss(S.law, x, r), at=witness, corrected=(1 - S.counts[0]) * printed)


@claim(
    "sec-3.1-stop-loss",
    "The stop-loss premium of the total",
    scope=ANY_RISKS,
    note="The last factorial is printed as i! and read as j!; i is the index of the inner sum.",
)
def stop_loss_premium() -> Iterator[Identity]:
    for p in any_risks():
        S = total_of(p)
        by_weights = [sum(k * S.q(j + k) for k in S.shapes()) / beta for j in S.shapes(0)]
        by_tails = [sum(S.tail(i) for i in S.shapes(j)) / beta for j in S.shapes(0)]
        forms = [sp.exp(-beta * d) * sum(a[j] * powers([j], [d]) for j in S.shapes(0)) for a in (by_weights, by_tails)]
        yield p.equal(forms, mm.stop_loss(p.law.total(), d))
