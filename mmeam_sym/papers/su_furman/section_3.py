"""Section 3: covariance and regression of a pair."""

from collections.abc import Iterator
from itertools import combinations, permutations

import sympy as sp

from mmeam_sym.measures.dependence import pearson, regression
from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.papers.notation import Identity, Inequality, Statement, claim
from mmeam_sym.papers.su_furman.setting import (
    EVERY_PAIR,
    GAMMAS,
    MIXED,
    NUMERIC,
    PAIR,
    SIGMAS,
    Portfolio,
    R,
    ordered_pairs,
    s,
    t,
    type_one,
    type_two,
    x,
    xs,
)

ARNOLD = Portfolio("Arnold's case", [[0, 0, 1], [0, 0, 1]])
# Where every moment in this section is finite, and its integrals settle quickly.
LIGHT_TAILS = [GAMMAS[2] > 2]


def _covariance(p: Portfolio, k: int, m: int) -> sp.Expr:
    return p.pareto.marginal([k, m]).covariance()[0, 1]


def _centred_regression(p: Portfolio, k: int, m: int) -> sp.Expr:
    """The formula, which holds wherever the mean is finite."""
    return split_condition(regression(p.pareto, k, m, x))[0] - split_condition(p.pareto.marginal(k).mean())[0]


def m_function(p: Portfolio, k: int, m: int, value: sp.Expr) -> sp.Expr:
    """The paper's `m(x)`."""
    return p.sigma[k] / p.shared(k, m) * (1 + value / p.sigma[m])


@claim("eq-3.1", "A pair reduces to three independent gamma factors", scope=f"{EVERY_PAIR}; by the Laplace transform")
def three_factors() -> Iterator[Identity]:
    for p, k, m, where in ordered_pairs():
        printed = (1 + s + t) ** -p.shared(k, m) * (1 + s) ** -p.own(k, m) * (1 + t) ** -p.own(m, k)
        yield Identity(printed, p.gammas.marginal([k, m]).laplace([p.sigma[k] * s, p.sigma[m] * t]), where=where)


@claim(
    "sec-3-convergence",
    "The hypergeometric series converges at 1 when h > 0",
    scope="q = 1 to 4, with symbolic parameters",
    note="By Gauss's test. What is proved is that the ratio of successive terms is 1 - (1 + h)/k + O(1/k^2).",
)
def convergence() -> Iterator[Identity]:
    k = sp.Symbol("k", integer=True, positive=True)
    for size in range(1, 5):
        a, b = sp.symbols(f"a1:{size + 2}", positive=True), sp.symbols(f"b1:{size + 1}", positive=True)
        ratio = sp.Mul(*((k + top) / (k + bottom) for top, bottom in zip(a, (*b, 1), strict=True)))
        slope = sp.cancel(ratio.subs(k, 1 / t)).diff(t).subs(t, 0)
        yield Identity(printed=1 + sum(b) - sum(a), derived=-slope, where=f"q = {size}")


@claim(
    "thm-3.1",
    "The covariance, through 3F2 at 1",
    scope=f"{EVERY_PAIR}; and Hoeffding's integral for two numerical pairs",
    note="The library reaches 3F2 by a series of its own, so the formula is also held against quadrature. It is true "
    "more widely: both tail indices must exceed 1, and the shapes that touch either risk must sum to more than 2.",
    outcome="agrees",
)
def covariance() -> Iterator[Identity]:
    def printed(p: Portfolio, k: int, m: int) -> sp.Expr:
        series = sp.hyper([p.shared(k, m), 1, 1], [p.star(k), p.star(m)], 1)
        return p.sigma[k] * p.sigma[m] / ((p.star(k) - 1) * (p.star(m) - 1)) * (series - 1)

    for p, k, m, where in ordered_pairs():
        yield Identity(printed(p, k, m), _covariance(p, k, m), assume=[p.star(k) > 2, p.star(m) > 2], where=where)
    for p, k, m in ((NUMERIC[0], 0, 1), (NUMERIC[1], 1, 2)):
        pair = p.pareto.marginal([k, m])
        joint = sp.Integral(pair.sf([s, t]), (s, 0, sp.oo), (t, 0, sp.oo))
        apart = sp.Mul(*(sp.Integral(pair.marginal(i).sf(t), (t, 0, sp.oo)) for i in (0, 1)))
        yield Identity(printed(p, k, m), joint - apart, digits=12, where=f"{p.name}, by quadrature")


@claim(
    "cor-3.1",
    "Pearson's correlation lies in [0, 1/2)",
    scope="a general pair and Arnold's, at points that include one near the bound",
    note="The proof finds a limit that approaches 1/2, but does not show that it is the supremum.",
    outcome="agrees",
)
def correlation_range() -> Iterator[Statement]:
    near_bound = {GAMMAS[0]: R(1, 10**6), GAMMAS[1]: R(1, 10**6), GAMMAS[2]: R(201, 100)}
    for p in (PAIR, ARNOLD):
        correlation, finite = pearson(p.pareto), [p.star(0) > 2, p.star(1) > 2]
        yield Inequality(0, correlation, assume=finite, where=p.name)
        yield Inequality(correlation, R(1, 2), strict=True, assume=finite, at=near_bound, where=p.name)


@claim("eq-3.3", "Covariance of the flexible Pareto law of type I", scope="every ordered pair of 3 risks")
def type_one_covariance() -> Iterator[Identity]:
    p, common = type_one(3), GAMMAS[3]
    for k, m in permutations(p.risks, 2):
        first, second = GAMMAS[k] + common, GAMMAS[m] + common
        series = sp.hyper([common, 1, 1], [first, second], 1)
        printed = SIGMAS[k] * SIGMAS[m] / ((first - 1) * (second - 1)) * (series - 1)
        yield Identity(printed, _covariance(p, k, m), assume=[first > 2, second > 2], where=f"k = {k + 1}, l = {m + 1}")


def _type_two_covariance(k: int, m: int, last: int) -> sp.Expr:
    """(3.4), with the index in its last factor as given."""
    star = type_two(3).star
    return SIGMAS[k] * SIGMAS[m] / ((star(k) - 1) * (star(m) - 1) * (star(last) - 2))


@claim("eq-3.4", "Covariance of the flexible Pareto law of type II, for k < l", scope="every such pair of 3 risks")
def type_two_covariance() -> Iterator[Identity]:
    p = type_two(3)
    for k, m in combinations(p.risks, 2):
        where = f"k = {k + 1}, l = {m + 1}"
        yield Identity(_type_two_covariance(k, m, m), _covariance(p, k, m), assume=[p.star(k) > 2], where=where)


@claim(
    "eq-3.4-reversed",
    "Covariance of the flexible Pareto law of type II, for k > l",
    scope="every such pair of 3 risks",
    note="The proof takes k < l without saying so. A covariance is symmetric in k and l, and (3.4) is not.",
    outcome="refuted",
    effect="slip",
    correction="Require k < l, or put the greater of the two indices in the last factor.",
    printed_latex=r"\frac{\sigma_k \sigma_l}{(\gamma^*_{c,k} - 1)(\gamma^*_{c,l} - 1)(\gamma^*_{c,l} - 2)}",
    corrected_latex=r"\frac{\sigma_k \sigma_l}{(\gamma^*_{c,k} - 1)(\gamma^*_{c,l} - 1)(\gamma^*_{c,\max(k,l)} - 2)}",
)
def type_two_covariance_reversed() -> Iterator[Identity]:
    p = type_two(3)
    for m, k in combinations(p.risks, 2):
        yield Identity(
            printed=_type_two_covariance(k, m, m),
            derived=_covariance(p, k, m),
            assume=[p.star(m) > 2],
            at=dict.fromkeys([*SIGMAS, *GAMMAS], 1) | {GAMMAS[0]: 3},
            corrected=_type_two_covariance(k, m, k),
            where=f"k = {k + 1}, l = {m + 1}",
        )


@claim("sec-3-arnold-covariance", "Arnold's covariance as a special case", scope="symbolic shape and scales")
def arnold_covariance() -> Identity:
    gamma, scales = GAMMAS[2], SIGMAS[0] * SIGMAS[1]
    left = scales / ((gamma - 1) * (gamma - 1)) * (sp.hyper([1, 1], [gamma], 1) - 1)
    right = scales / ((gamma - 1) ** 2 * (gamma - 2))
    return Identity([left, right], [_covariance(ARNOLD, 0, 1)] * 2, assume=[gamma > 2])


@claim(
    "thm-3.2",
    "The survival function given the other risk's value (3.5)",
    scope=EVERY_PAIR,
    note="For an independent pair m(x) divides by zero; the shared shape must first be cancelled against it.",
)
def conditional_survival() -> Iterator[Identity]:
    for p, k, m, where in ordered_pairs():
        shared, base = p.shared(k, m), 1 + xs[k] / (p.shared(k, m) * m_function(p, k, m, xs[m]))
        weights = shared / p.star(m) + p.own(m, k) / p.star(m) * base
        printed = weights * (1 + xs[k] / p.sigma[k]) ** -p.own(k, m) * base ** (-shared - 1)
        yield Identity(printed, p.pareto.marginal([k, m]).given(at={1: xs[m]}).sf([xs[k]]), where=where)


@claim(
    "thm-3.3",
    "The centred regression function (3.6)",
    scope=f"{EVERY_PAIR}; and quadrature of the density at three points",
    note="For an independent pair it reads 0 times infinity, and the true value is 0.",
    outcome="agrees",
)
def centred_regression() -> Iterator[Identity]:
    def printed(p: Portfolio, k: int, m: int) -> sp.Expr:
        shared, star = p.shared(k, m), p.star(k)
        a = {1: shared**2 / (star * p.star(m)), 2: p.own(m, k) * shared / (p.star(m) * (star - 1))}
        terms = (a[i] * sp.hyper([p.own(k, m), 1], [star + 2 - i], -x / p.sigma[m]) for i in a)
        return m_function(p, k, m, x) * sum(terms) - p.sigma[k] / (star - 1)

    for p, k, m, where in ordered_pairs():
        yield Identity(printed(p, k, m), _centred_regression(p, k, m), assume=[p.star(k) > 1], where=where)
    model = PAIR.pareto
    centred = t * (model.pdf([t, x]) / model.marginal(1).pdf(x) - model.marginal(0).pdf(t))
    derived = sp.Integral(centred, (t, 0, sp.oo))
    yield Identity(printed(PAIR, 0, 1), derived, assume=LIGHT_TAILS, digits=15, points=3, where="by quadrature")


@claim(
    "thm-3.3-concave",
    "The regression function is increasing and concave",
    scope="a general pair, by the signs of two derivatives",
    note="Only weakly so: it is linear if risk k has no factor of its own, and constant if the risks share none.",
    outcome="agrees",
)
def concave_regression() -> Iterator[Inequality]:
    slope, finite = _centred_regression(PAIR, 0, 1).diff(x), [PAIR.star(0) > 1]
    yield Inequality(0, slope, strict=True, assume=finite, where="the slope")
    yield Inequality(slope.diff(x), 0, strict=True, assume=finite, where="the curvature")


@claim("sec-3-nested-regression", "The coefficients when risk k has no factor of its own", scope="symbolic parameters")
def nested_regression() -> Identity:
    p, k, m = MIXED, 0, 2
    a1, a2 = p.star(k) / p.star(m), (p.star(m) - p.star(k)) * p.star(k) / (p.star(m) * (p.star(k) - 1))
    printed = m_function(p, k, m, x) * (a1 + a2) - p.sigma[k] / (p.star(k) - 1)
    return Identity(printed, _centred_regression(p, k, m), assume=[p.star(k) > 1])


@claim(
    "sec-3-arnold-regression",
    "The linear centred regression in Arnold's case",
    scope="symbolic shape and scales",
    note="A centred regression has mean 0, so this line must vanish at the mean of the other risk, and it does not. "
    "Theorem 3.3, from which it is drawn, gives the correction.",
    outcome="refuted",
    effect="result",
    correction="The term in x_l must be divided by the shape too.",
    printed_latex=r"\frac{\sigma_k}{\sigma_l} \Big(x_l - \frac{\sigma_l}{\gamma_{n+1}(\gamma_{n+1} - 1)}\Big)",
    corrected_latex=r"\frac{\sigma_k}{\sigma_l \gamma_{n+1}} \Big(x_l - \frac{\sigma_l}{\gamma_{n+1} - 1}\Big)",
)
def arnold_regression() -> Identity:
    gamma, (sigma_k, sigma_l) = GAMMAS[2], SIGMAS[:2]
    return Identity(
        printed=sigma_k / sigma_l * (x - sigma_l / (gamma * (gamma - 1))),
        derived=_centred_regression(ARNOLD, 0, 1),
        assume=[gamma > 1],
        at={gamma: 2, sigma_k: 1, sigma_l: 1, x: 1},
        corrected=sigma_k / (sigma_l * gamma) * (x - sigma_l / (gamma - 1)),
    )
