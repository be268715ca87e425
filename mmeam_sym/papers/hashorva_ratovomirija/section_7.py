"""Section 7: formulas that appear only in the proofs."""

from collections.abc import Iterator

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.hashorva_ratovomirija.portfolios import (
    W_bar,
    are_weights,
    example_3_2,
    general,
    general_marginal,
    s,
    three_exponentials,
    w,
)
from mmeam_sym.papers.hashorva_ratovomirija.tail_series import DIGITS, LEVEL, excess_series
from mmeam_sym.papers.hashorva_ratovomirija.weights import finitely_many, size_biased
from mmeam_sym.papers.notation import Identity, Statement, claim, series


@claim(
    "eq-7.1",
    "The size-biased weights, in the proof",
    scope="X1 of Example 3.2; the correction for a symbolic rate and four symbolic weights",
    note="Section 4 has the right formula, so this may be a fault of the transcription.",
    outcome="refuted",
    effect="slip",
    correction="Let the sum in the denominator run to infinity.",
    printed_latex=r"g_k = \frac{(k - 1) q_{i,k-1}}{\sum_{j=1}^{k-1} j q_{i,j}}",
    corrected_latex=r"g_k = \frac{(k - 1) q_{i,k-1}}{\sum_{j=1}^{\infty} j q_{i,j}}",
)
def size_biased_weights() -> Identity:
    first, marginal = example_3_2().marginals[0], general_marginal(4)
    g = [(k - 1) * first.Q[k - 2] / sum(j * q for j, q in first.indexed[: k - 1]) for k in range(2, 6)]
    right = finitely_many(size_biased(marginal.Q))
    return Identity(
        printed=[0, *g],
        derived=first.law.esscher(order=1).erlang_weights(first.beta, 5),
        where="X1 of Example 3.2",
        corrected=list(are_weights(right, marginal.law.esscher(order=1), marginal.beta, marginal.law.conditions)),
    )


@claim(
    "sec-7-moments",
    "Means, variances and the covariance from the weights",
    scope="two risks with symbolic rates and alpha, and two symbolic weights each",
)
def moments_from_the_weights() -> Iterator[Statement]:
    pair = general(2, 2)
    laws = {
        "X1": (pair.Psi(0), pair.model.marginal(0)),
        "X2": (pair.Psi(1), pair.model.marginal(1)),
        "S": (pair.P, pair.total),
    }
    for name, (weights, law) in laws.items():
        printed = [weights.mean / pair.rate, (weights.rising_moment - weights.mean**2) / pair.rate**2]
        yield Identity(printed, [law.mean(), law.variance()], assume=pair.hypotheses, where=name)
    first, second = pair.marginals
    covariance = pair.alphas[0, 1] * (first.eta - first.Gamma) * (second.eta - second.Gamma)
    yield Identity(covariance, pair.model.covariance()[0, 1], assume=pair.hypotheses, where="the covariance")


@claim(
    "sec-7-tvar",
    "The TVaR of the total, in the proof",
    scope="Example 3.2 at p = 0.99",
    note="Equation (2.16), which the proof quotes, is right. The term k = 0 needs P_0, which is taken from the printed "
    "formula for P_j; that term is negligible. In varphi, VaR(l) is read as VaR(p).",
    outcome="refuted",
    effect="slip",
    correction="Let P*_k sum from j = k + 1, as in (2.16).",
    same_fault_as="prop-4.1-covariance",
    printed_latex=r"P_k^* = \sum_{j=k}^{\infty} P_j",
    corrected_latex=r"P_k^* = \sum_{j=k+1}^{\infty} P_j",
)
def tvar_of_the_total() -> Identity:
    example = example_3_2()
    var = mm.value_at_risk(example.total, LEVEL)
    return Identity(
        printed=excess_series(example, first_k=0, first_j=0) / example.rate + var,
        derived=mm.tvar(example.total, LEVEL),
        corrected=excess_series(example, first_k=0, first_j=1) / example.rate + var,
        where=f"{example.name}, p = 0.99",
        digits=DIGITS,
    )


@claim(
    "eq-7.3",
    "The density, expanded over sets of risks",
    scope="three and four risks with symbolic rates and alphas, and two symbolic weights each",
    note="In our text some products became integrals and some brackets are lost, so this is the evident reading. "
    "Equation (7.5) is the same times x_m.",
)
def density_over_subsets() -> Iterator[Statement]:
    for portfolio in (general(2, 2, 2), general(2, 2, 2, 2)):
        terms = (portfolio.bracket(B) * sp.exp(-sum(portfolio.point[j] for j in B)) for B in portfolio.subsets())
        yield Identity(
            printed=portfolio.density_product * sp.Add(*terms),
            derived=portfolio.model.pdf(portfolio.point),
            assume=portfolio.hypotheses,
            where=portfolio.name,
        )


@claim(
    "sec-7-allocation-density",
    "The density of X_m on the event that the total is s",
    scope="one model of three risks",
    note="The right side does not depend on s: it is the integral of the left side above the VaR, which is what "
    "Proposition 6.3 needs.",
    outcome="refuted",
    effect="slip",
    correction="Use the Erlang densities at s, as in the proof for two risks.",
    printed_latex=r"\mathbb{E}(X_m 1_{\{S_n = s\}}) = \sum_{k} z_{m,k} "
    r"\overline{W}_k(\operatorname{VaR}_{S_n}(p), \beta_n + 1)",
    corrected_latex=r"\mathbb{E}(X_m 1_{\{S_n = s\}}) = \sum_{k} z_{m,k} w_k(s, \beta_n + 1)",
)
def allocation_density() -> Identity:
    three = three_exponentials()
    z, var = three.Z(0), mm.value_at_risk(three.total, LEVEL)
    return Identity(
        printed=series(lambda k: z[k] * W_bar(k, var, three.rate), start=1),
        derived=-three.model.expect_with_total(0, 1, 0, above=s).diff(s),
        corrected=series(lambda k: z[k] * w(k, s, three.rate), start=1),
        where=f"{three.name}, X1, p = 0.99",
    )
