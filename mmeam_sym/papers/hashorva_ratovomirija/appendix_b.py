"""Appendix B: the conditional distribution functions used in simulation."""

from collections.abc import Iterator

import sympy as sp

from mmeam_sym.papers.hashorva_ratovomirija.portfolios import Portfolio, general, mixture_cdf, xs
from mmeam_sym.papers.hashorva_ratovomirija.section_2 import PAIR
from mmeam_sym.papers.notation import Identity, Statement, claim


def _last_given_the_others(portfolio: Portfolio, lambda_: sp.Expr, Delta: sp.Expr) -> Identity:
    last, (*given, at) = portfolio.marginals[-1], portfolio.point
    tilted = mixture_cdf([q * last.beta_bar**k for k, q in last.indexed], at, last.beta + 1)
    return Identity(
        printed=lambda_ * mixture_cdf(last.Q, at, last.beta) + Delta * tilted,
        derived=portfolio.model.given(at=dict(enumerate(given))).marginal(0).cdf(at),
        assume=portfolio.hypotheses,
        where=portfolio.name,
    )


@claim("lem-b.1", "The distribution function of X2 given X1", scope=PAIR)
def second_given_first() -> Identity:
    pair = general(3, 3)
    (first, second), alpha = pair.marginals, pair.alphas[0, 1]
    lambda_, Delta_1 = 1 + alpha * second.L * (first.L - sp.exp(-xs[0])), sp.exp(-xs[0]) - first.L
    return _last_given_the_others(pair, lambda_, alpha * Delta_1)


@claim(
    "rem-b.2",
    "The distribution function of the last risk given the others",
    scope="three risks with symbolic rates and alphas, and two symbolic weights each",
    note="The sums are read over sets of indices, and the last but one term of Delta as following the pattern of the "
    "others, with n among its indices.",
)
def last_given_the_others() -> Iterator[Statement]:
    three = general(2, 2, 2)
    n = three.risks[-1]
    D = 1 + three.kernel_sum([*(three.marginals[j].phi(xs[j]) for j in range(n)), sp.S.Zero])
    decay = {subset: sp.exp(-sum(xs[j] for j in subset)) for subset in three.subsets(range(n))}
    lambda_ = sum(three.bracket(subset) * factor for subset, factor in decay.items()) / D
    Delta = sum(three.bracket((*subset, n)) * factor for subset, factor in decay.items()) / D
    yield _last_given_the_others(three, lambda_, Delta)
