"""Section 3: the total of two risks."""

from collections.abc import Iterator

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.inputs import exact
from mmeam_sym.papers.hashorva_ratovomirija.portfolios import Portfolio, example_3_2, general, w, x
from mmeam_sym.papers.hashorva_ratovomirija.tables import by_rows, of_weights
from mmeam_sym.papers.hashorva_ratovomirija.weights import combination, pi
from mmeam_sym.papers.notation import Identity, Inequality, Statement, Table, claim, figure, series

NOT_SIMULATED = "The simulated columns cannot be reproduced, and are not checked."


@claim(
    "prop-3.1",
    "The total is mixed Erlang at rate beta_2 + 1",
    scope="the marginals of Example 3.2: the density as a series, and the signs of 60 weights at both ends of the "
    "range of alpha",
    note="The weights are linear in alpha, so the two ends settle their signs over the whole range.",
    outcome="agrees",
)
def total_is_mixed_erlang() -> Iterator[Statement]:
    example = example_3_2()
    density = series(lambda k: example.P[k] * w(k, x, example.rate), start=1)
    yield Identity(density, example.total.pdf(x), digits=20)
    for alpha in mm.sarmanov_range(*(marginal.law for marginal in example.marginals)):
        total = Portfolio("", example.marginals, {(0, 1): alpha}).total
        yield Inequality(0, total.erlang_weights(example.rate, 60), where=f"alpha = {alpha}")


@claim(
    "eq-3.1",
    "The Erlang weights of the total",
    scope="two risks with symbolic rates and alpha, and three symbolic weights each; every index k",
    note="Our text has Q for every Theta, so this is the evident reading, which the proof supports. On Theta_i, Psi_i "
    "must use the ratio (beta_i + 1)/(beta_2 + 1) of Lemma 5.2; the statement gives only beta_i/(beta_2 + 1). "
    "In the denominator of theta, beta_j is read as beta_i.",
)
def weights_of_the_total() -> Iterator[Statement]:
    pair = general(3, 3)
    (Q1, Q2), (Theta1, Theta2) = ([pair.Psi(i, tilted) for i in pair.risks] for tilted in (False, True))
    gamma = pair.gamma
    terms = [(1 + gamma, pi(Q1, Q2)), (gamma, pi(Theta1, Theta2)), (-gamma, pi(Theta1, Q2)), (-gamma, pi(Q1, Theta2))]
    return pair.is_total(combination(terms))


@claim(
    "table-3.1",
    "Moments of the two marginals",
    scope="all 8 cells",
    note="The skewness and kurtosis in the same row are those of the true variance.",
    outcome="refuted",
    effect="result",
    correction="The variance of X1 is 3.94.",
)
def moments_of_the_marginals() -> Table:
    def row(name: str) -> list[sp.Expr]:
        law = example_3_2().marginals[int(name) - 1].law
        return [law.mean(), law.variance(), law.skewness(), law.kurtosis()]

    printed = """
        1  2.33  4.44  1.38  5.49
        2  2.11  3.10  1.49  6.12
    """
    return by_rows(printed, "X{}", ["mean", "variance", "skewness", "kurtosis"], row)


@claim("ex-3.2-density", "The rounded coefficients of the example's density", scope="all three", outcome="agrees")
def coefficients_of_the_density() -> Table:
    example = example_3_2()
    (L1, L2), alpha = (marginal.law.laplace(1) for marginal in example.marginals), example.alphas[0, 1]
    return Table(
        printed={"constant": "1.22", "exp(-x1)": "-0.81", "exp(-x2)": "-0.78"},
        derived={"constant": 1 + alpha * L1 * L2, "exp(-x1)": -alpha * L2, "exp(-x2)": -alpha * L1},
    )


@claim(
    "table-3.2",
    "The first 50 weights of the total",
    scope="all 50 cells",
    note="The text says that the weights fall as k grows; they do so from k = 8 on.",
    outcome="agrees",
)
def first_weights() -> Table:
    printed = """
        0.0000 0.0675 0.0839 0.0645 0.0700 0.0740 0.0811 0.0840 0.0816 0.0753
        0.0664 0.0564 0.0465 0.0373 0.0292 0.0223 0.0168 0.0125 0.0091 0.0065
        0.0046 0.0033 0.0023 0.0016 0.0011 0.0007 0.0005 0.0003 0.0002 0.0001
        8.963e-5 5.803e-5 3.737e-5 2.393e-5 1.525e-5 9.668e-6 6.103e-6 3.835e-6 2.400e-6 1.496e-6
        9.294e-7 5.751e-7 3.547e-7 2.180e-7 1.336e-7 8.159e-8 4.970e-8 3.02e-8 1.828e-8 1.105e-8
    """
    return of_weights(printed, example_3_2().total, "1.95")


def _var_and_tvar(portfolio: Portfolio, percent: str) -> list[sp.Expr]:
    level = exact(percent) / 100
    return [mm.value_at_risk(portfolio.total, level), mm.tvar(portfolio.total, level)]


@claim(
    "table-3.3",
    "VaR and TVaR of the total by level",
    scope="all 16 analytical cells",
    note=NOT_SIMULATED,
    outcome="agrees",
)
def risk_measures_by_level() -> Table:
    printed = """
        90      8.26  10.24
        92.5    8.88  10.80
        95      9.71  11.56
        97.5   11.05  12.82
        99     12.71  14.41
        99.5   13.92  15.56
        99.9   16.57  18.13
        99.99  20.15  21.62
    """
    return by_rows(printed, "p = {}%", ["VaR", "TVaR"], lambda percent: _var_and_tvar(example_3_2(), percent))


def _range_of_alpha() -> tuple[sp.Expr, sp.Expr]:
    least, greatest = mm.sarmanov_range(*(marginal.law for marginal in example_3_2().marginals))
    return least, greatest


@claim(
    "sec-3-alpha-max",
    "The greatest valid alpha is 4.87",
    scope="Example 3.2",
    note="The bound is 4.8657..., so 4.87 is its correct rounding but lies just outside the range. The last rows of "
    "Tables 3.4 and 4.1 therefore belong to a density that is slightly negative in places.",
    outcome="agrees",
)
def greatest_alpha() -> Table:
    return figure("4.87", _range_of_alpha()[1])


@claim("sec-3-alpha-min", "The least valid alpha is -1.91", scope="Example 3.2", outcome="agrees")
def least_alpha() -> Table:
    return figure("-1.91", _range_of_alpha()[0])


@claim(
    "table-3.4", "The 99% VaR and TVaR by alpha", scope="all 16 analytical cells", note=NOT_SIMULATED, outcome="agrees"
)
def risk_measures_by_alpha() -> Table:
    printed = """
        -1.91  12.24  13.92
        -0.87  12.35  14.04
         0     12.44  14.13
         0.87  12.53  14.22
         1.87  12.62  14.31
         2.87  12.71  14.41
         3.87  12.80  14.49
         4.87  12.88  14.57
    """
    return by_rows(printed, "alpha = {}", ["VaR", "TVaR"], lambda alpha: _var_and_tvar(example_3_2(alpha), "99"))
