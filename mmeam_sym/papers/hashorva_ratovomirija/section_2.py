"""Section 2: the Sarmanov and mixed Erlang distributions."""

from collections.abc import Iterator

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.hashorva_ratovomirija.portfolios import (
    Marginal,
    Portfolio,
    example_3_2,
    general,
    general_marginal,
    mixture_cdf,
    p,
    s,
    three_exponentials,
    x,
    xs,
)
from mmeam_sym.papers.notation import Identity, Ordering, Statement, claim

x1, x2 = xs[:2]

PAIR = "two risks with symbolic rates and alpha, and three symbolic weights each"
SMALL_PAIR = "two risks with symbolic rates and alpha, and two symbolic weights each"
SINGLE = "a symbolic rate and four symbolic weights"


@claim("eq-2.3", "The exponential kernel is centred, so the marginals are kept", scope=PAIR)
def kernel_is_centred() -> Iterator[Statement]:
    pair = general(3, 3)
    first = pair.marginals[0]
    yield Identity(printed=first.L, derived=first.law.expect(tilt=-1), assume=pair.hypotheses)
    transform = sum(q * (first.beta / (first.beta + s)) ** k for k, q in first.indexed)
    yield Identity(printed=transform, derived=pair.model.laplace([s, 0]), assume=pair.hypotheses)


@claim("eq-2.4", "The bivariate density, expanded", scope=PAIR)
def expanded_density() -> Identity:
    pair = general(3, 3)
    (first, second), alpha = pair.marginals, pair.alphas[0, 1]
    bracket = (1 + pair.gamma) + alpha * (sp.exp(-x1 - x2) - sp.exp(-x1) * second.L - sp.exp(-x2) * first.L)
    return Identity(first.f(x1) * second.f(x2) * bracket, pair.model.pdf([x1, x2]), assume=pair.hypotheses)


@claim(
    "rem-2.1",
    "The joint distribution function (2.5)",
    scope=f"Example 3.2; the correction for {PAIR}",
    note="The remark defines F_i(x, beta) with the weights q_k, whatever the rate. Tilting by exp(-x) changes the "
    "weights too, as the paper's own Lemma 5.1 says, so (2.5) is right only for a single gamma component.",
    outcome="refuted",
    effect="result",
    correction="In the three terms at rate beta_i + 1, use the tilted weights theta_k of Lemma 5.1 in place of q_k.",
    printed_latex=r"F_i(x_i, \beta_i + 1) = \sum_{k} q_k W_k(x_i, \beta_i + 1)",
    corrected_latex=r"F_i(x_i, \beta_i + 1) = \sum_{k} \theta_k W_k(x_i, \beta_i + 1)",
)
def joint_distribution_function() -> Identity:
    def H(pair: Portfolio, tilts_weights: bool) -> sp.Expr:
        (F1, G1), (F2, G2) = (
            (mixture_cdf(m.Q, at, m.beta), mixture_cdf(m.Theta if tilts_weights else m.Q, at, m.beta + 1))
            for m, at in zip(pair.marginals, pair.point, strict=True)
        )
        return (1 + pair.gamma) * F1 * F2 + pair.gamma * G1 * G2 - pair.gamma * G1 * F2 - pair.gamma * F1 * G2

    example, pair = example_3_2(), general(3, 3)
    corrected = Identity(H(pair, True), pair.model.cdf([x1, x2]), assume=pair.hypotheses)
    return Identity(H(example, False), example.model.cdf([x1, x2]), where=example.name, corrected=corrected)


@claim(
    "sec-2.1-fgm-range",
    "Pearson's correlation of an FGM pair lies between -1/3 and 1/3",
    scope="mixed Erlang marginals with symbolic rates and two symbolic weights, and those of Example 3.2",
    note="A cited result. The bounds are reached only by uniform marginals.",
    outcome="agrees",
)
def fgm_range() -> Iterator[Statement]:
    theta, third = sp.Symbol("theta", real=True), sp.Rational(1, 3)
    for pair in (general(2, 2), example_3_2()):
        model = mm.FGM([marginal.law for marginal in pair.marginals], {(0, 1): theta})
        yield Ordering([-third, mm.pearson(model), third], assume=[*model.conditions, theta >= -1, theta <= 1])


@claim("eq-2.6", "Pearson's correlation of a Sarmanov pair", scope=SMALL_PAIR)
def pearson_correlation() -> Identity:
    def nu(marginal: Marginal) -> sp.Expr:
        return marginal.law.expect(1, tilt=-1) - marginal.L * marginal.mu

    pair = general(2, 2)
    (first, second), alpha = pair.marginals, pair.alphas[0, 1]
    return Identity(
        printed=alpha * nu(first) * nu(second) / (first.sigma * second.sigma),
        derived=mm.pearson(pair.model),
        assume=pair.hypotheses,
    )


@claim(
    "eq-2.7",
    "The range of alpha",
    scope="two risks with symbolic rates and two symbolic weights each",
    note="For risks whose support is smaller than the half-line, these bounds are sufficient but not necessary.",
)
def range_of_alpha() -> Identity:
    first, second = general(2, 2).marginals
    L1, L2 = first.L, second.L
    return Identity(
        printed=[
            -1 / sp.Max(L1 * L2, (1 - L1) * (1 - L2), evaluate=False),
            1 / sp.Max(L1 * (1 - L2), (1 - L1) * L2, evaluate=False),
        ],
        derived=mm.sarmanov_range(first.law, second.law),
        assume=[*first.law.conditions, *second.law.conditions],
    )


@claim("sec-2.1-nu", "nu from the Laplace transform", scope=SINGLE, note="The printed v_i is read as nu_i.")
def nu_from_the_transform() -> Identity:
    marginal = general_marginal(4)
    law, transform = marginal.law, sum(q * (marginal.beta / (marginal.beta + s)) ** k for k, q in marginal.indexed)
    return Identity(
        printed=-sp.diff(transform, s).subs(s, 1) - marginal.L * marginal.mu,
        derived=law.expect(1, tilt=-1) - law.laplace(1) * law.mean(),
        assume=law.conditions,
    )


@claim(
    "eq-2.8",
    "The multivariate density, with its remainder R",
    scope="one model of three risks; the correction with symbolic rates, weights and alphas",
    note="R begins with 1, and (2.8) and (2.9) add another, so the mass is 2 whatever the parameters. "
    "Equation (2.10) is right.",
    outcome="refuted",
    effect="slip",
    correction="Drop the leading 1 from R.",
    printed_latex=r"R = 1 + \sum_{j_1 < j_2} \alpha_{j_1, j_2} \phi_{j_1}(x_{j_1}) \phi_{j_2}(x_{j_2}) + \cdots",
    corrected_latex=r"R = \sum_{j_1 < j_2} \alpha_{j_1, j_2} \phi_{j_1}(x_{j_1}) \phi_{j_2}(x_{j_2}) + \cdots",
)
def density_with_remainder() -> Identity:
    def mass(three: Portfolio, leading: int) -> sp.Expr:
        # The density is linear in each kernel, so its mass is the bracket with each kernel replaced by its mean.
        R = leading + three.kernel_sum([marginal.law.laplace(1) - marginal.L for marginal in three.marginals])
        return 1 + R

    example, symbolic = three_exponentials(), general(2, 2, 2)
    return Identity(
        printed=mass(example, leading=1),
        derived=example.model.laplace([0, 0, 0]),
        where=f"{example.name}, the total mass",
        corrected=Identity(mass(symbolic, leading=0), symbolic.model.laplace([0, 0, 0]), assume=symbolic.hypotheses),
    )


@claim(
    "eq-2.10",
    "The multivariate density with exponential kernels",
    scope="three and four risks with symbolic rates and alphas, and two symbolic weights each",
    note="The sums are read over increasing sets of indices.",
)
def multivariate_density() -> Iterator[Statement]:
    for portfolio in (general(2, 2, 2), general(2, 2, 2, 2)):
        Delta = [marginal.phi(at) for marginal, at in zip(portfolio.marginals, portfolio.point, strict=True)]
        yield Identity(
            printed=portfolio.density_product * (1 + portfolio.kernel_sum(Delta)),
            derived=portfolio.model.pdf(portfolio.point),
            assume=portfolio.hypotheses,
            where=portfolio.name,
        )


def _survival(marginal: Marginal, at: sp.Expr) -> sp.Expr:
    scaled = marginal.beta * at
    return sp.exp(-scaled) * sum(q * sum(scaled**j / sp.factorial(j) for j in range(k)) for k, q in marginal.indexed)


def _mean_excess(marginal: Marginal, d: sp.Expr) -> sp.Expr:
    beta, size = marginal.beta, len(marginal.Q)
    Q = {j: sum(marginal.Q[j - 1 :]) / sum(k * q for k, q in marginal.indexed) for j in range(1, size + 1)}
    Q_star = {k: sum(Q[j] for j in range(k + 1, size + 1)) for k in range(size)}
    above = sum(Q_star[k] * (beta * d) ** k / sp.factorial(k) for k in Q_star)
    return above / (beta * sum(Q[j] * (beta * d) ** (j - 1) / sp.factorial(j - 1) for j in Q))


@claim("eq-2.13", "The mixed Erlang distribution function", scope=SINGLE)
def distribution_function() -> Identity:
    marginal = general_marginal(4)
    return Identity(1 - _survival(marginal, x), marginal.law.cdf(x), assume=marginal.law.conditions)


@claim("eq-2.14", "The equation that the VaR solves", scope=f"{SINGLE}, at a symbolic level")
def value_at_risk_equation() -> Identity:
    marginal = general_marginal(4)
    x_p = mm.value_at_risk(marginal.law, p)
    return Identity(_survival(marginal, x_p), 1 - p, assume=[*marginal.law.conditions, p < 1])


@claim("eq-2.15", "The mixed Erlang mean excess", scope=SINGLE)
def mean_excess() -> Identity:
    marginal = general_marginal(4)
    return Identity(_mean_excess(marginal, x), mm.mean_excess(marginal.law, x), assume=marginal.law.conditions)


@claim("eq-2.16", "The mixed Erlang TVaR", scope=f"{SINGLE}, at a symbolic level")
def tail_value_at_risk() -> Identity:
    marginal = general_marginal(4)
    x_p = mm.value_at_risk(marginal.law, p)
    return Identity(
        _mean_excess(marginal, x_p) + x_p, mm.tvar(marginal.law, p), assume=[*marginal.law.conditions, p < 1]
    )


@claim(
    "sec-2.2-mean",
    "The mean of a mixed Erlang risk",
    scope=f"X1 of Example 3.2; the correction for {SINGLE}",
    note="Only the finiteness of the mean is used here, and Proposition 4.1 has the right formula.",
    outcome="refuted",
    effect="slip",
    correction="Divide by the rate beta.",
    printed_latex=r"\mathbb{E}(X) = \sum_{k} k q_k",
    corrected_latex=r"\mathbb{E}(X) = \frac{1}{\beta} \sum_{k} k q_k",
)
def mean() -> Identity:
    first, marginal = example_3_2().marginals[0], general_marginal(4)
    corrected = Identity(marginal.mu, marginal.law.mean(), assume=marginal.law.conditions)
    return Identity(
        sum(k * q for k, q in first.indexed), first.law.mean(), where="X1 of Example 3.2", corrected=corrected
    )
