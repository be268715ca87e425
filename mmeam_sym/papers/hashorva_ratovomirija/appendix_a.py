"""Appendix A: measures of dependence."""

import math
from collections.abc import Callable, Iterator
from functools import cache

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.inputs import exact
from mmeam_sym.papers.hashorva_ratovomirija.portfolios import (
    Marginal,
    Portfolio,
    example_3_2,
    general,
    general_marginal,
)
from mmeam_sym.papers.hashorva_ratovomirija.section_2 import PAIR, SINGLE, SMALL_PAIR
from mmeam_sym.papers.notation import Identity, Inequality, IsLaw, Statement, Table, claim, figure

RANGE = "two risks with symbolic rates and two symbolic weights each"

TABLE_A_1 = (
    {1: "0.5270", 40: "0.0005", 50: "0.0020", 75: "0.0010", 150: "0.0015", 345: "0.0005"}
    | {902: "0.0050", 970: "0.4375", 993: "0.0250"},
    {1: "0.5050", 8: "0.0150", 30: "0.0105", 50: "0.0020", 70: "0.0015", 95: "0.0010"}
    | {850: "0.0055", 995: "0.1050", 1000: "0.3545"},
)
LEAST, GREATEST = 0, 1


def _pearson_per_alpha(pair: Portfolio) -> sp.Expr:
    first, second = pair.marginals
    return (first.eta - first.Gamma) * (second.eta - second.Gamma) / (first.sigma * second.sigma)


def _extreme_pearson(pair: Portfolio, end: int) -> sp.Expr:
    alpha = mm.sarmanov_range(*(marginal.law for marginal in pair.marginals))[end]
    return mm.pearson(pair.model).xreplace({pair.alphas[0, 1]: alpha})


@claim("eq-a.1", "Pearson's correlation from the weights", scope=SMALL_PAIR)
def pearson_correlation() -> Identity:
    pair = general(2, 2)
    return Identity(pair.alphas[0, 1] * _pearson_per_alpha(pair), mm.pearson(pair.model), assume=pair.hypotheses)


@claim("eq-a.2", "The greatest Pearson correlation", scope=RANGE)
def greatest_correlation() -> Identity:
    pair = general(2, 2)
    L1, L2 = (marginal.L for marginal in pair.marginals)
    printed = _pearson_per_alpha(pair) / sp.Max(L1 * (1 - L2), (1 - L1) * L2, evaluate=False)
    return Identity(printed, _extreme_pearson(pair, GREATEST), assume=pair.model.conditions)


@claim("eq-a.3", "The least Pearson correlation", scope=RANGE)
def least_correlation() -> Identity:
    pair = general(2, 2)
    L1, L2 = (marginal.L for marginal in pair.marginals)
    printed = -_pearson_per_alpha(pair) / sp.Max(L1 * L2, (1 - L1) * (1 - L2), evaluate=False)
    return Identity(printed, _extreme_pearson(pair, LEAST), assume=pair.model.conditions)


@claim(
    "table-a.1",
    "The weights of the two large marginals",
    scope="both columns",
    note="In our text the last three rows are scattered over the page. Put back in order, each column sums to exactly "
    "1, and together they reproduce Example A.2.",
)
def large_marginals() -> list[Statement]:
    return [
        IsLaw(weights, lambda given: mm.MixedErlang(given, 1), where=f"X{i}") for i, weights in enumerate(TABLE_A_1, 1)
    ]


@cache
def _extreme_at(beta: str, end: int) -> sp.Expr:
    laws = [mm.MixedErlang(weights, beta) for weights in TABLE_A_1]
    return mm.pearson(mm.Sarmanov(laws, {(0, 1): mm.sarmanov_range(*laws)[end]}))


@claim("ex-a.2-min", "The least correlation is -0.87545 at beta = 21.5723", scope="Table A.1", outcome="agrees")
def least_in_the_example() -> Table:
    return figure("-0.87545", _extreme_at("21.5723", LEAST))


@claim("ex-a.2-max", "The greatest correlation is 0.96871 at beta = 153.0315", scope="Table A.1", outcome="agrees")
def greatest_in_the_example() -> Table:
    return figure("0.96871", _extreme_at("153.0315", GREATEST))


@claim(
    "ex-a.2-optimal-rates",
    "The rates that give the extreme correlations in Example A.2",
    scope="Table A.1; each corrected rate against its neighbours one unit of the last digit away",
    note="Both extremes are so flat that the correlations change by less than 1e-6. The printed rates are probably "
    "where a search stopped, and nothing depends on them.",
    outcome="refuted",
    effect="result",
    correction="The least correlation is at beta = 21.56, and the greatest at beta = 152.98.",
    printed_latex=r"\beta_{\min} = 21.5723, \quad \beta_{\max} = 153.0315",
    corrected_latex=r"\beta_{\min} = 21.56, \quad \beta_{\max} = 152.98",
)
def optimal_rates() -> Iterator[Statement]:
    def is_no_worse(beta: str, rival: str, end: int, corrected: list[Statement] | None = None) -> Statement:
        here, there = _extreme_at(beta, end), _extreme_at(rival, end)
        where = f"the correlation at beta = {rival} against that at {beta}"
        return Inequality(*((here, there) if end == LEAST else (there, here)), where=where, corrected=corrected)

    for printed, better, end in (("153.0315", "152.98", GREATEST), ("21.5723", "21.56", LEAST)):
        neighbours = [str(exact(better) + step * exact("0.01")) for step in (-1, 1)]
        yield is_no_worse(printed, better, end, [is_no_worse(better, neighbour, end) for neighbour in neighbours])


def _triple_sum(marginal: Marginal, term: Callable[[int, int, int], sp.Expr]) -> sp.Expr:
    pairs = [(k, q_k, m, q_m) for k, q_k in marginal.indexed for m, q_m in marginal.indexed]
    return sp.Add(
        *(q_k * q_m * math.comb(j + m - 1, m - 1) * term(k, m, j) for k, q_k, m, q_m in pairs for j in range(k))
    )


def _zeta(marginal: Marginal) -> sp.Expr:
    beta, beta_bar = marginal.beta, marginal.beta_bar
    return _triple_sum(marginal, lambda k, m, j: beta_bar**k * beta**m * (beta + 1) ** j / (2 * beta + 1) ** (m + j))


def _Z(marginal: Marginal) -> sp.Expr:
    return _triple_sum(marginal, lambda k, m, j: (marginal.beta / (2 * marginal.beta + 1)) ** (m + j))


def _T(marginal: Marginal, shift: int) -> sp.Expr:
    beta, beta_bar = marginal.beta, marginal.beta_bar
    return _triple_sum(
        marginal, lambda k, m, j: beta_bar**k * beta**m * (beta + shift) ** j / (2 * beta + 2) ** (m + j)
    )


def _spearman(pair: Portfolio) -> sp.Expr:
    (L1, L2), (zeta1, zeta2) = (marginal.L for marginal in pair.marginals), map(_zeta, pair.marginals)
    return 3 * (1 + pair.gamma) + 6 * pair.alphas[0, 1] * (2 * zeta1 * zeta2 - L1 * zeta2 - L2 * zeta1) - 3


def _kendall(pair: Portfolio, factor: sp.Expr, shift: int) -> sp.Expr:
    """Equation (A.5), which prints `factor` as 12 and, in T, `shift` as 2."""
    alpha, gamma = pair.alphas[0, 1], pair.gamma
    (L1, zeta1, Z1, T1), (L2, zeta2, Z2, T2) = ((m.L, _zeta(m), _Z(m), _T(m, shift)) for m in pair.marginals)
    tau1 = (1 + gamma) * Z1 * Z2 + alpha * T1 * T2 - alpha * L1 * Z1 * T2 - alpha * L2 * Z2 * T1
    tau2 = (1 + gamma) * Z1 / 2 + alpha * T1 * zeta2 - alpha * L1 * Z1 * zeta2 - alpha * L2 * T1 / 2
    tau3 = (1 + gamma) * Z2 / 2 + alpha * zeta1 * T2 - alpha * L2 * zeta1 * Z2 - alpha * L1 * T2 / 2
    return 4 * ((1 + gamma) * factor * (_spearman(pair) + 3) + alpha * tau1 - alpha * L2 * tau2 - alpha * L1 * tau3) - 1


@claim(
    "eq-a.4",
    "Spearman's rho",
    scope=PAIR,
    note="In zeta_i, 2 beta + 1 is read as 2 beta_i + 1, and the fraction in our text as a binomial coefficient.",
)
def spearman_rho() -> Identity:
    pair = general(3, 3)
    return Identity(_spearman(pair), mm.spearman_rho(pair.model), assume=pair.hypotheses)


@claim(
    "eq-a.5",
    "Kendall's tau",
    scope=f"Example 3.2; the correction for {SMALL_PAIR}",
    note="The factor 12 may be a fault of the transcription, but repairing it alone is not enough: see sec-a-t.",
    outcome="refuted",
    effect="result",
    correction="Divide by 12 instead of multiplying, and correct T_i. The formula then reduces to two thirds of "
    "Spearman's rho.",
    printed_latex=r"\tau = 4 \bigl[ (1 + \gamma)\, 12\, (\rho_S + 3) + \alpha_{12} \tau_1 "
    r"- \alpha_{12} \mathcal{L}_2 \tau_2 - \alpha_{12} \mathcal{L}_1 \tau_3 \bigr] - 1",
    corrected_latex=r"\tau = 4 \bigl[ (1 + \gamma) \tfrac{\rho_S + 3}{12} + \alpha_{12} \tau_1 "
    r"- \alpha_{12} \mathcal{L}_2 \tau_2 - \alpha_{12} \mathcal{L}_1 \tau_3 \bigr] - 1 = \tfrac{2}{3} \rho_S",
)
def kendall_tau() -> Identity:
    example, pair = example_3_2(), general(2, 2)
    repaired = [_kendall(pair, sp.Rational(1, 12), shift=1), 2 * _spearman(pair) / 3]
    return Identity(
        printed=_kendall(example, sp.Integer(12), shift=2),
        derived=mm.kendall_tau(example.model),
        where=example.name,
        corrected=Identity(repaired, [mm.kendall_tau(pair.model)] * 2, assume=pair.hypotheses),
    )


@claim(
    "sec-a-t",
    "The sums T_i in Kendall's tau",
    scope=f"Example 3.2; the correction for {SINGLE}",
    note="The witness is Kendall's tau with the factor 12 of (A.5) already repaired. The second sum in T_i is read as "
    "running over m.",
    outcome="refuted",
    effect="result",
    correction="The power of beta_i + 2 should be of beta_i + 1, which makes T_i half the square of L_i.",
    printed_latex=r"T_i = \sum_{k, m} \sum_{j < k} q_{i,k} \overline{\beta}_i^{\,k} q_{i,m} \binom{j + m - 1}{m - 1} "
    r"\frac{\beta_i^m (\beta_i + 2)^j}{(2 \beta_i + 2)^{m + j}}",
    corrected_latex=r"T_i = \sum_{k, m} \sum_{j < k} q_{i,k} \overline{\beta}_i^{\,k} q_{i,m} \binom{j + m - 1}{m - 1} "
    r"\frac{\beta_i^m (\beta_i + 1)^j}{(2 \beta_i + 2)^{m + j}} = \frac{\mathcal{L}_i^2}{2}",
)
def sums_in_kendall_tau() -> Identity:
    example, marginal = example_3_2(), general_marginal(4)
    tau, twelfth = mm.kendall_tau(example.model), sp.Rational(1, 12)
    return Identity(
        printed=_kendall(example, twelfth, shift=2),
        derived=tau,
        where=f"{example.name}, Kendall's tau",
        corrected=[
            Identity(_kendall(example, twelfth, shift=1), tau),
            Identity(_T(marginal, shift=1), marginal.law.laplace(1) ** 2 / 2, assume=marginal.law.conditions),
        ],
    )
