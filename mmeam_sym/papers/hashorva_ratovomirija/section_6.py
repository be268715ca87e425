"""Section 6: several risks."""

from collections.abc import Iterator

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.inputs import exact
from mmeam_sym.papers.hashorva_ratovomirija.portfolios import general, section_6_3, three_exponentials, xs
from mmeam_sym.papers.hashorva_ratovomirija.section_4 import (
    SERIES_CORRECTED,
    SERIES_CORRECTION,
    SERIES_NOTE,
    SERIES_PRINTED,
)
from mmeam_sym.papers.hashorva_ratovomirija.tables import by_rows, of_weights
from mmeam_sym.papers.hashorva_ratovomirija.tail_series import (
    covariance_allocation,
    covariance_term,
    epsilon,
    true_epsilon,
)
from mmeam_sym.papers.hashorva_ratovomirija.weights import combination, pi
from mmeam_sym.papers.notation import Identity, Inequality, IsLaw, Statement, Table, claim, series

x1, x2, x3 = xs[:3]

THREE = "three risks with symbolic rates and alphas, the first with two symbolic weights"
UNORDERED = "The sums are read over sets of indices, although the text's ranges would allow every order."


@claim(
    "prop-6.1",
    "The Erlang weights (6.1) of the total",
    scope=f"{THREE}, and four exponential risks; every index k",
    note=f"In our text the block with three indices is half lost and some Thetas are Qs, so this is the evident "
    f"pattern. {UNORDERED}",
)
def weights_of_the_total() -> Iterator[Statement]:
    for portfolio in (general(2, 1, 1), general(1, 1, 1, 1)):
        yield from portfolio.is_total(portfolio.P)


@claim(
    "ex-6.2-general",
    "The weights of the total of three risks, first form",
    scope=f"the sum of the weights in one model; the correction for {THREE}",
    note="For three risks the double sum and the last term of the bracket are the same term. The form written out "
    "below it counts that term once.",
    outcome="refuted",
    effect="slip",
    correction="In the coefficient of the terms with one index, count alpha_123 once.",
    printed_latex=r"-\sum_{j_2} \alpha_{j_1, j_2} \mathcal{L}_{j_2} + \sum_{j_2} \sum_{j_3} \alpha_{j_1, j_2, j_3} "
    r"\mathcal{L}_{j_2} \mathcal{L}_{j_3} + \alpha_{1,2,3} \prod_{i \ne j_1} \mathcal{L}_i",
    corrected_latex=r"-\sum_{j_2} \alpha_{j_1, j_2} \mathcal{L}_{j_2} + \alpha_{1,2,3} \prod_{i \ne j_1} \mathcal{L}_i",
)
def three_risks_first_form() -> Identity:
    three, terms = three_exponentials(), []
    for subset in three.subsets():
        others = sp.Mul(*(marginal.L for i, marginal in enumerate(three.marginals) if i not in subset))
        last_term = three.alphas[0, 1, 2] * others if len(subset) == 1 else 0
        factor, vector = three.pi_bar(subset)
        terms.append(((three.bracket(subset) + last_term) * factor, vector))
    return Identity(
        printed=combination(terms).factorial_moment(0),
        derived=three.total.laplace(0),
        where=f"{three.name}, the sum of the weights",
        corrected=list(general(2, 1, 1).is_total(general(2, 1, 1).P)),
    )


@claim(
    "ex-6.2-expanded",
    "The weights of the total of three risks, written out",
    scope=f"{THREE}; every index k",
    note="Our text has Q for every Theta, garbles the line for the third risk and repeats the line for the first two. "
    "This is the evident reading.",
)
def three_risks_written_out() -> Iterator[Statement]:
    three = general(2, 1, 1)
    (L1, L2, L3), (a12, a13, a23, a123) = (marginal.L for marginal in three.marginals), three.alphas.values()
    (Q1, Q2, Q3), (T1, T2, T3) = ([three.Psi(i, tilted) for i in three.risks] for tilted in (False, True))
    terms = [
        (1 + a12 * L1 * L2 + a13 * L1 * L3 + a23 * L2 * L3 - a123 * L1 * L2 * L3, pi(Q1, Q2, Q3)),
        ((-a12 * L2 - a13 * L3 + a123 * L2 * L3) * L1, pi(T1, Q2, Q3)),
        ((-a12 * L1 - a23 * L3 + a123 * L1 * L3) * L2, pi(Q1, T2, Q3)),
        ((-a13 * L1 - a23 * L2 + a123 * L1 * L2) * L3, pi(Q1, Q2, T3)),
        ((a13 - a123 * L2) * L1 * L3, pi(T1, Q2, T3)),
        ((a23 - a123 * L1) * L2 * L3, pi(Q1, T2, T3)),
        ((a12 - a123 * L3) * L1 * L2, pi(T1, T2, Q3)),
        (a123 * L1 * L2 * L3, pi(T1, T2, T3)),
    ]
    return three.is_total(combination(terms))


@claim(
    "prop-6.3",
    "The TVaR allocation to several risks",
    scope=f"the first and last of {THREE}; every index k and every threshold, through the Laplace transform",
    note=f"In our text (6.2) ends in a line that repeats, so this is the evident pattern. It gives the last term the "
    f"factor mu-tilde, which that line lacks. {UNORDERED}",
)
def tvar_allocation() -> Iterator[Statement]:
    three = general(2, 1, 1)
    for m in (0, 2):
        yield from three.is_allocation(three.Z(m), m)


@claim(
    "prop-6.4",
    "The covariance allocation to several risks as a series",
    scope="one model of three risks at p = 0.99, with the right epsilon",
    note=f"{SERIES_NOTE} In P_s, p_s is read as p_k. Here lambda is beta_n + 1 and v is the VaR of the total.",
    outcome="refuted",
    effect="result",
    correction=SERIES_CORRECTION,
    same_fault_as="prop-4.1-covariance",
    printed_latex=SERIES_PRINTED,
    corrected_latex=SERIES_CORRECTED,
)
def covariance_allocation_series() -> Identity:
    return covariance_allocation(three_exponentials(), 0)


@claim(
    "prop-6.4-epsilon",
    "The ratio of Cov(X_m, S) to Var(S)",
    scope=f"one model of three risks; the correction for {THREE}",
    note="The misplaced square may be a fault of the transcription. The sum over j is read as leaving out m.",
    outcome="refuted",
    effect="slip",
    correction="Square the whole sum, as in (4.4).",
    printed_latex=r"\sum_{s} (s^2 + s) \psi_{m,s} - \Bigl( \sum_{s} s \psi_{m,s}^2 \Bigr)",
    corrected_latex=r"\sum_{s} (s^2 + s) \psi_{m,s} - \Bigl( \sum_{s} s \psi_{m,s} \Bigr)^2",
)
def covariance_ratio() -> Identity:
    three, symbolic = three_exponentials(), general(2, 1, 1)
    psi, p = three.Psi(0), three.P
    above = (
        psi.rising_moment
        - series(lambda s: s * psi[s] ** 2, start=1)
        + sum(covariance_term(three, 0, j) for j in (1, 2))
    )
    return Identity(
        printed=above / (p.rising_moment - p.mean**2),
        derived=true_epsilon(three, 0),
        where=f"{three.name}, X1",
        corrected=Identity(epsilon(symbolic, 0), true_epsilon(symbolic, 0), assume=symbolic.hypotheses),
    )


@claim(
    "sec-6.3-validity",
    "The trivariate example is a density",
    scope="the parameters of Section 6.3",
    note="The bracket of (2.10) is negative where x1 is small and x2 and x3 are large, and the other way round. The "
    "parameters meet (2.9) only with the extra 1 in R (see eq-2.8). Tables 6.1 and 6.2 are checked against this "
    "signed density.",
    outcome="refuted",
    effect="result",
    correction="The example is not a density: it takes negative values. It becomes one if every alpha is multiplied "
    "by 0.6.",
    printed_latex=r"(\alpha_{12}, \alpha_{13}, \alpha_{23}, \alpha_{123}) = (2.03,\ 3.62,\ -1.54,\ -1.03)",
    corrected_latex=r"(\alpha_{12}, \alpha_{13}, \alpha_{23}, \alpha_{123}) = 0.6 \times (2.03,\ 3.62,\ -1.54,\ -1.03)",
)
def example_is_a_density() -> Iterator[Statement]:
    example = section_6_3()
    yield Inequality(0, example.model.pdf(example.point), at={x1: "0.1", x2: 4, x3: 4}, where="the joint density")
    laws = [marginal.law for marginal in example.marginals]
    smaller = {subset: exact("0.6") * alpha for subset, alpha in example.alphas.items()}
    yield IsLaw(example.alphas, lambda alphas: mm.Sarmanov(laws, alphas), corrected=smaller)


@claim(
    "sec-6.3-density",
    "The trivariate density, written out",
    scope="the parameters of Section 6.3",
    note="The missing term may be a fault of the transcription. The figures 0.21, 0.28 and 0.34 are correctly rounded.",
    outcome="refuted",
    effect="slip",
    correction="Begin the bracket with 1 +, as in (2.10).",
    printed_latex=r"h(x) = \prod_{i} f_i(x_i) \bigl( 2.03 (e^{-x_1} - 0.21)(e^{-x_2} - 0.28) + \cdots \bigr)",
    corrected_latex=r"h(x) = \prod_{i} f_i(x_i) \bigl( 1 + 2.03 (e^{-x_1} - 0.21)(e^{-x_2} - 0.28) + \cdots \bigr)",
)
def density_written_out() -> Identity:
    example, rounded = section_6_3(), {"L1": "0.21", "L2": "0.28", "L3": "0.34"}
    transforms = dict(zip(rounded, (marginal.law.laplace(1) for marginal in example.marginals), strict=True))
    kernels = [marginal.phi(at) for marginal, at in zip(example.marginals, example.point, strict=True)]
    repaired = Identity(example.density_product * (1 + example.kernel_sum(kernels)), example.model.pdf(example.point))
    return Identity(
        printed=example.kernel_sum([transforms[name] - exact(text) for name, text in rounded.items()]),
        derived=example.model.laplace([0, 0, 0]),
        where="the total mass",
        corrected=[repaired, Table(rounded, transforms)],
    )


@claim(
    "table-6.1",
    "The first 60 weights of the trivariate total",
    scope="all 60 cells",
    note="The cells k = 46 and 48 look like the true values at 47 and 49, which suggests errors of copying. "
    "Those at 41, 53 and 59 are off by under two units of the last digit.",
    outcome="refuted",
    effect="result",
    correction="Replace the wrong cells by their true values.",
)
def first_weights() -> Table:
    printed = """
        0.0000 0.0000 0.0121 0.0295 0.0366 0.0409 0.0466 0.0533 0.0596 0.0643
        0.0670 0.0676 0.0662 0.0631 0.0588 0.0536 0.0478 0.0419 0.0361 0.0307
        0.0256 0.0211 0.0172 0.0138 0.0109 0.0086 0.0067 0.0051 0.0039 0.0030
        0.0022 0.0017 0.0012 0.0009 0.0006 0.0005 0.0003 0.0002 0.0002 0.0001
        8.729e-5 5.751e-5 4.289e-5 2.988e-5 2.019e-5 9.869e-6 9.612e-6 4.635e-6 4.513e-6 3.161e-6
        2.150e-6 1.458e-6 9.857e-7 6.648e-7 4.472e-7 3.001e-7 2.010e-7 1.343e-7 8.950e-8 5.795e-8
    """
    return of_weights(printed, section_6_3().total, "1.95")


@claim(
    "table-6.2",
    "The trivariate TVaR and its allocations",
    scope="all 42 cells",
    note="Every wrong cell is an allocation by the TVaR rule; we did not find the cause. The last column's heading is "
    "read as X3.",
    outcome="refuted",
    effect="result",
    correction="Replace the wrong cells by their true values.",
)
def allocations_by_level() -> Table:
    def row(percent: str) -> list[sp.Expr]:
        model, level = section_6_3().model, exact(percent) / 100
        return [
            mm.tvar(section_6_3().total, level),
            *mm.allocate(model, level),
            *mm.allocate(model, level, "covariance"),
        ]

    printed = """
        90    14.16  5.53  4.73  3.90  5.56  4.70  3.90
        92.5  14.84  5.79  4.96  4.09  5.84  4.93  4.07
        95    15.77  6.13  5.29  4.35  6.20  5.23  4.34
        97.5  17.29  6.70  5.82  4.77  6.82  5.72  4.75
        99    19.20  7.45  6.47  5.28  7.58  6.35  5.27
        99.5  20.58  8.01  6.94  5.63  8.13  6.80  5.65
    """
    return by_rows(printed, "p = {}%", ["TVaR(S)", "TVaR(X1)", "TVaR(X2)", "TVaR(X3)", "K(X1)", "K(X2)", "K(X3)"], row)
