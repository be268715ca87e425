"""Section 3.2: premiums."""

from collections.abc import Iterator, Sequence
from math import prod

import sympy as sp

from mmeam_sym.papers.calculus import integrated_above
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.section_2_2 import esscher_weights, transformed_weights
from mmeam_sym.papers.willmot_woo.setting import (
    ANY_RISKS,
    PRODUCT_READING,
    Mixture,
    any_risks,
    beta,
    independent_erlangs,
    tau,
)

mu = sp.Symbol("mu", positive=True)


def _esscher_premium(p: Mixture, mu: sp.Expr) -> sp.Expr:
    q = esscher_weights(p, mu)
    return sum(q[m] * prod(m_i / (mu + beta) for m_i in m) for m in p.shapes())


def _weighted_premium(p: Mixture, n: Sequence[sp.Expr]) -> sp.Expr:
    q = transformed_weights(p, n, sp.S.Zero)
    return sum(q[m] * prod((m[i] + n[i]) / beta for i in range(p.k)) for m in p.shapes())


def _size_biased(p: Mixture, n: int, y: Sequence[sp.Expr]) -> sp.Expr:
    """The function that the paper goes on to call h_n."""

    def factor(m_i: int, y_i: sp.Expr) -> sp.Expr:
        return beta**-n * sp.factorial(n + m_i - 1) / sp.factorial(m_i - 1) * tau(m_i + n, beta, y_i)

    return sum(p.p(m) * prod(map(factor, m, y)) for m in p.shapes())


@claim(
    "sec-3.2-esscher",
    "The Esscher premium",
    scope=ANY_RISKS + "; symbolic mu",
    note="The premium is defined with the weight exp(+mu X) but computed from (15), which weights by exp(-mu y). For "
    "one risk the printed value lies below the mean. " + PRODUCT_READING,
    outcome="refuted",
    effect="result",
    correction="Replace mu by -mu, here and in the weights (16), and require mu < beta.",
    printed_latex=r"\sum_{\mathbf m} q^E_{\mathbf m}(\mu) \prod_{i=1}^k \frac{m_i}{\mu+\beta}",
    corrected_latex=r"\sum_{\mathbf m} q^E_{\mathbf m}(-\mu) \prod_{i=1}^k \frac{m_i}{\beta-\mu}",
)
def esscher_premium() -> Iterator[Identity]:
    for p in (independent_erlangs(1), *any_risks()):
        derived = p.law.esscher(tilts=mu).moment(1)
        yield p.equal(
            _esscher_premium(p, mu), derived, mu < beta, at={beta: 2, mu: 1}, corrected=_esscher_premium(p, -mu)
        )


@claim(
    "sec-3.2-weighted",
    "The weighted premium of fractional orders",
    scope=ANY_RISKS + "; symbolic orders",
    note="The binomial coefficients of (14) are read through gamma functions. " + PRODUCT_READING,
)
def weighted_premium() -> Iterator[Identity]:
    for p in any_risks():
        n = p.point("n")
        derived = p.law.moment([1 + n_i for n_i in n]) / p.law.moment(n)
        yield p.equal(_weighted_premium(p, n), derived, *(n_i <= 1 for n_i in n))


@claim(
    "sec-3.2-limits",
    "The weighted premium tends to the net and the modified variance premiums",
    scope=ANY_RISKS,
    note="The premium is a ratio of polynomials in the orders, so its limits are its values at 0 and at 1. "
    + PRODUCT_READING,
)
def weighted_premium_limits() -> Iterator[Identity]:
    for p in any_risks():
        mean = p.law.moment(1)
        variance = p.law.moment(2) - mean**2
        yield p.equal([_weighted_premium(p, [n] * p.k) for n in (0, 1)], [mean, mean + variance / mean])


@claim("sec-3.2-size-biased", "The density times a power of the product", scope=ANY_RISKS + "; powers 1 to 4")
def size_biased_density() -> Iterator[Identity]:
    orders = range(1, 5)
    for p in any_risks():
        y = p.point("y")
        yield p.equal([_size_biased(p, n, y) for n in orders], [prod(y) ** n * p.law.pdf(y) for n in orders])


@claim(
    "sec-3.2-tail-premium",
    "The terms of the tail variance premium",
    scope=ANY_RISKS + "; symbolic thresholds, so the quantiles at every level; n = 1 and 2",
    note="The text never defines h_n; it is read as the function displayed just before. " + PRODUCT_READING,
)
def tail_variance_terms() -> Iterator[Identity]:
    for p in any_risks():
        x, v = p.point("x"), p.point("v")
        printed = [integrated_above(_size_biased(p, n, x), x, v) / p.survival(v) for n in (1, 2)]
        yield p.equal(printed, [p.law.expect(n, above=v) / p.law.sf(v) for n in (1, 2)])
