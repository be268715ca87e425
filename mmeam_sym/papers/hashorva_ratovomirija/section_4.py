"""Section 4: capital allocation to two risks."""

from collections.abc import Iterator

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.hashorva_ratovomirija.portfolios import are_weights, example_3_2, general, general_marginal, p
from mmeam_sym.papers.hashorva_ratovomirija.tables import by_rows
from mmeam_sym.papers.hashorva_ratovomirija.tail_series import LEVEL, covariance_allocation, epsilon, true_epsilon
from mmeam_sym.papers.hashorva_ratovomirija.weights import combination, finitely_many, pi, size_biased
from mmeam_sym.papers.notation import Identity, Statement, Table, claim

PAIR = "both risks of a pair with symbolic rates and alpha, and two symbolic weights each"

SERIES_NOTE = (
    "Every term holds the constant epsilon times the VaR, so the series diverges as printed. The witness takes the "
    "kindest reading, with that constant counted once, and the value is still wrong."
)
SERIES_CORRECTION = (
    "Count the VaR once, start the series of P*_k at k = 0, and let P*_k sum from j = k + 1, as in (2.16)."
)
SERIES_PRINTED = (
    r"K_p = \sum_{k \ge 1} \frac{k \psi_k + \varepsilon \left( \frac{P_k^* (\lambda v)^k}{\varphi\, k!} + \lambda v "
    r"- k p_k \right)}{\lambda}, \quad P_k^* = \sum_{j \ge k} P_j"
)
SERIES_CORRECTED = (
    r"K_p = \varepsilon v + \sum_{k \ge 0} \frac{k \psi_k + \varepsilon \left( \frac{P_k^* (\lambda v)^k}"
    r"{\varphi\, k!} - k p_k \right)}{\lambda}, \quad P_k^* = \sum_{j > k} P_j"
)


@claim(
    "sec-4-additivity",
    "Both allocations add up to the TVaR of the total",
    scope="two exponential risks with symbolic rates and alpha, and Example 3.2, at a symbolic level",
)
def allocations_add_up() -> Iterator[Statement]:
    for pair in (general(1, 1), example_3_2()):
        for rule in ("tvar", "covariance"):
            yield Identity(
                printed=sum(mm.allocate(pair.model, p, rule)),
                derived=mm.tvar(pair.total, p),
                assume=[*pair.hypotheses, p < 1],
                where=f"{pair.name}, the {rule} rule",
            )


@claim(
    "sec-4-size-biased-weights", "The weights of the size-biased law", scope="a symbolic rate and four symbolic weights"
)
def size_biased_weights() -> Iterator[Statement]:
    marginal = general_marginal(4)
    law = marginal.law
    return are_weights(finitely_many(size_biased(marginal.Q)), law.esscher(order=1), marginal.beta, law.conditions)


@claim(
    "prop-4.1-tvar",
    "The TVaR allocation (4.3)",
    scope=f"{PAIR}; every index k and every threshold, through the Laplace transform of the series",
    note="Our text has Q for every Theta, so this is the evident reading, with Psi_i on Theta_i as in eq-3.1. "
    "In mu-tilde, beta_(i+1) is read as beta_i + 1, as the proof has it.",
)
def tvar_allocation() -> Iterator[Statement]:
    pair = general(2, 2)
    for i, j in ((0, 1), (1, 0)):
        gamma, mu, mu_tilde = pair.gamma, pair.marginals[i].mu, pair.marginals[i].mu_tilde
        G_Q, G_Theta = pair.Psi(i, biased=True), pair.Psi(i, tilted=True, biased=True)
        Q, Theta = pair.Psi(j), pair.Psi(j, tilted=True)
        terms = [
            ((1 + gamma) * mu, pi(G_Q, Q)),
            (gamma * mu_tilde, pi(G_Theta, Theta)),
            (-gamma * mu_tilde, pi(G_Theta, Q)),
            (-gamma * mu, pi(G_Q, Theta)),
        ]
        yield from pair.is_allocation(combination(terms), i)


@claim(
    "prop-4.1-covariance",
    "The covariance allocation as a series",
    scope="both risks of Example 3.2 at p = 0.99",
    note=f"{SERIES_NOTE} Table 4.1 has the right values. Here lambda is beta_2 + 1 and v is the VaR of the total.",
    outcome="refuted",
    effect="result",
    correction=SERIES_CORRECTION,
    printed_latex=SERIES_PRINTED,
    corrected_latex=SERIES_CORRECTED,
)
def covariance_allocation_series() -> list[Statement]:
    return [covariance_allocation(example_3_2(), i) for i in (0, 1)]


@claim("eq-4.4", "The ratio of Cov(X_i, S) to Var(S)", scope=PAIR)
def covariance_ratio() -> Identity:
    pair = general(2, 2)
    return Identity(
        [epsilon(pair, i) for i in pair.risks], [true_epsilon(pair, i) for i in pair.risks], assume=pair.hypotheses
    )


@claim(
    "table-4.1",
    "The allocations by alpha",
    scope="all 40 cells",
    note="Each figure that is not correctly rounded makes its row add up.",
    outcome="agrees",
)
def allocations_by_alpha() -> Table:
    def row(alpha: str) -> list[sp.Expr]:
        pair = example_3_2(alpha)
        return [
            mm.tvar(pair.total, LEVEL),
            *mm.allocate(pair.model, LEVEL),
            *mm.allocate(pair.model, LEVEL, "covariance"),
        ]

    printed = """
        -1.91  13.92  7.70  6.22  7.69  6.23
        -0.87  14.04  7.74  6.30  7.73  6.31
         0     14.13  7.77  6.36  7.75  6.38
         0.87  14.22  7.80  6.42  7.78  6.44
         1.87  14.31  7.84  6.47  7.81  6.50
         2.87  14.41  7.87  6.54  7.84  6.57
         3.87  14.49  7.90  6.59  7.87  6.62
         4.87  14.57  7.93  6.64  7.89  6.68
    """
    return by_rows(printed, "alpha = {}", ["TVaR(S)", "TVaR(X1)", "TVaR(X2)", "K(X1)", "K(X2)"], row)
