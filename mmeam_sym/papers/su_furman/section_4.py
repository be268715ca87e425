"""Section 4: the common-shock representation, and risk measures."""

from collections.abc import Iterator
from itertools import combinations

import sympy as sp

from mmeam_sym.measures.dependence import economic_cte
from mmeam_sym.measures.premiums import weighted_premium
from mmeam_sym.measures.tail import mean_excess, tvar, value_at_risk
from mmeam_sym.papers.notation import Identity, claim, series
from mmeam_sym.papers.su_furman.section_3 import LIGHT_TAILS, m_function
from mmeam_sym.papers.su_furman.setting import (
    EVERY_NUMERIC,
    EVERY_PAIR,
    EVERY_PORTFOLIO,
    GAMMAS,
    MIXED,
    NUMERIC,
    PAIR,
    PORTFOLIOS,
    SIGMAS,
    Portfolio,
    R,
    minimum_shape,
    ordered_pairs,
    q,
    t,
    x,
    xs,
)
from mmeam_sym.univariate.gamma import Gamma
from mmeam_sym.univariate.lomax import Lomax
from mmeam_sym.univariate.phase_type import AffineMixture, Exponential

EVERY_MARGIN = "each margin of 3 risks, with symbolic shapes, scales and level"
LEVELS = (R(1, 2), R(19, 20))
# A mixture over two rates, with weights `w` and `1 - w`.
w, h = sp.symbols("w h", positive=True)
RATES = sp.symbols("lambda1:3", positive=True)
WEIGHTS = (w, 1 - w)


def _two_point_mixture() -> AffineMixture:
    return AffineMixture(WEIGHTS, [Exponential(rate) for rate in RATES])


@claim("thm-4.1", "Minima of mixed exponentials have the Pareto law (4.1)", scope=EVERY_PORTFOLIO)
def common_shocks() -> Iterator[Identity]:
    rate = sp.Symbol("lambda", positive=True)
    for p in PORTFOLIOS:
        derived = sp.S.One
        for j in p.factors:
            # Given its rate, factor j spares every exposed risk with a chance of the form exp(tilt * rate).
            spared = (Exponential(rate).sf(xs[i] / p.sigma[i]) for i in p.risks if p.c[i][j])
            derived *= Gamma(p.gamma[j], 1).expect(tilt=sum(sp.log(chance) for chance in spared) / rate)
        yield Identity(p.product(p.point), derived, where=p.name)


@claim(
    "prop-4.1",
    "A weighted premium of a mixture is a weighted mean over the mixing variable",
    scope="exponentials mixed over two rates with weights x exp(hx), and over a gamma rate with weight x",
    note="With v_1 and w_1 as the proof defines them.",
)
def premium_of_mixture() -> Iterator[Identity]:
    w1 = [Exponential(rate).expect(1, h) for rate in RATES]
    v1 = [weighted_premium(Exponential(rate), 1, h) for rate in RATES]
    printed = sum(WEIGHTS[i] * v1[i] * w1[i] for i in (0, 1)) / sum(WEIGHTS[i] * w1[i] for i in (0, 1))
    finite = [w < 1, *(h < rate for rate in RATES)]
    yield Identity(printed, weighted_premium(_two_point_mixture(), 1, h), assume=finite, where="two rates")
    # Given the rate, w_1 is its reciprocal and v_1 is twice that.
    rate = Gamma(GAMMAS[0], SIGMAS[0])
    derived = weighted_premium(Lomax(GAMMAS[0], SIGMAS[0]), order=1)
    yield Identity(2 * rate.moment(-2) / rate.moment(-1), derived, assume=[GAMMAS[0] > 2], where="a gamma rate")


@claim("cor-4.1", "Value-at-risk of a margin", scope=EVERY_MARGIN)
def marginal_var() -> Iterator[Identity]:
    for i in MIXED.risks:
        margin, printed = MIXED.pareto.marginal(i), SIGMAS[i] * ((1 - q) ** (-1 / MIXED.star(i)) - 1)
        yield Identity(
            [printed, margin.cdf(printed)], [value_at_risk(margin, q), q], assume=[q < 1], where=f"i = {i + 1}"
        )


@claim(
    "cor-4.2",
    "The CTE of a mixture, from the conditional CTEs",
    scope="exponentials mixed over two rates and over a gamma rate, at a symbolic value-at-risk",
)
def cte_of_mixture() -> Iterator[Identity]:
    mixture, laws = _two_point_mixture(), [Exponential(rate) for rate in RATES]
    printed = sum(weight * law.sf(x) * tvar(law, law.cdf(x)) for weight, law in zip(WEIGHTS, laws, strict=True))
    yield Identity(printed / mixture.sf(x), x + mean_excess(mixture, x), assume=[w < 1], where="two rates")
    # Given the rate, the survival function is exp(-rate x) and the CTE is x + 1/rate.
    rate, lomax = Gamma(GAMMAS[0], SIGMAS[0]), Lomax(GAMMAS[0], SIGMAS[0])
    printed = (x * rate.expect(0, -x) + rate.expect(-1, -x)) / lomax.sf(x)
    yield Identity(printed, x + mean_excess(lomax, x), assume=[GAMMAS[0] > 1], where="a gamma rate")


@claim("cor-4.3", "CTE of a margin, through a Lomax law whose shape is one less", scope=EVERY_MARGIN)
def marginal_cte() -> Iterator[Identity]:
    for i in MIXED.risks:
        margin, star = MIXED.pareto.marginal(i), MIXED.star(i)
        var = value_at_risk(margin, q)
        printed = margin.mean() * (1 + var / SIGMAS[i]) ** -(star - 1) / (1 - q) + var
        yield Identity(printed, tvar(margin, q), assume=[q < 1, star > 1], where=f"i = {i + 1}")


@claim("eq-4.6", "CTE of a margin is linear in its value-at-risk", scope=EVERY_MARGIN)
def linear_cte() -> Iterator[Identity]:
    for i in MIXED.risks:
        margin, star = MIXED.pareto.marginal(i), MIXED.star(i)
        printed = margin.mean() + value_at_risk(margin, q) * star / (star - 1)
        yield Identity(printed, tvar(margin, q), assume=[q < 1, star > 1], where=f"i = {i + 1}")


def _printed_minimum_cte(p: Portfolio, level: sp.Rational) -> sp.Expr:
    minimum, shape, star = p.pareto.minimum(), minimum_shape(p), sum(p.gamma)
    mean, var = minimum.mean(), value_at_risk(minimum, level)
    base = 1 + var / shape.rate

    def q_k(k: int) -> sp.Expr:
        return 1 / mean * shape.rate / (star + k - 1) * shape.probability(k)

    survival = series(lambda k: q_k(k) * base**-k) * base ** -(star - 1)
    return mean * survival / (1 - level) + var


@claim(
    "prop-4.2",
    "CTE of the minimum, with the weights (4.8)",
    scope=f"{EVERY_NUMERIC}, at two levels",
    note="Every factor must be used, as in Theorem 2.4. In (4.7), the product and the sum are read as over all n + 1.",
    outcome="agrees",
)
def minimum_cte() -> Iterator[Identity]:
    for p in NUMERIC:
        printed = [_printed_minimum_cte(p, level) for level in LEVELS]
        yield Identity(printed, [tvar(p.pareto.minimum(), level) for level in LEVELS], digits=15, where=p.name)


@claim(
    "prop-4.3",
    "CTE of the maximum, from the minima",
    scope=f"{EVERY_NUMERIC}, at two levels",
    note="The sum is read as over the subsets that are not empty.",
    outcome="agrees",
)
def maximum_cte() -> Iterator[Identity]:
    for p in NUMERIC:
        maximum = p.pareto.maximum()
        minima = [p.pareto.marginal(chosen).minimum() for size in p.risks for chosen in combinations(p.risks, size + 1)]
        signs = [(-1) ** size for size in p.risks for _ in combinations(p.risks, size + 1)]
        for level in LEVELS:
            var = value_at_risk(maximum, level)
            terms = (
                sign * (var + mean_excess(law, var)) * law.sf(var) for sign, law in zip(signs, minima, strict=True)
            )
            derived = sp.Integral(t * maximum.pdf(t), (t, var, sp.oo)) / (1 - level)
            yield Identity(sum(terms) / (1 - level), derived, digits=15, where=f"{p.name}, q = {level}")


@claim("prop-4.4", "The survival function given that the other risk exceeds a level", scope=EVERY_PAIR)
def survival_given_exceedance() -> Iterator[Identity]:
    for p, k, m, where in ordered_pairs():
        base = 1 + xs[k] / (p.shared(k, m) * m_function(p, k, m, xs[m]))
        printed = (1 + xs[k] / p.sigma[k]) ** -p.own(k, m) * base ** -p.shared(m, k)
        yield Identity(printed, p.pareto.given(above={m: xs[m]}).marginal(k).sf(xs[k]), where=where)


@claim(
    "prop-4.5",
    "The economic CTE, through 2F1",
    scope=f"{EVERY_PAIR}; and quadrature at three points",
    note="The library reaches 2F1 by Euler's integral too, so the formula is also held against quadrature.",
    outcome="agrees",
)
def economic_tail_expectation() -> Iterator[Identity]:
    def printed(p: Portfolio, k: int, m: int) -> sp.Expr:
        var = value_at_risk(p.pareto.marginal(m), q)
        return p.sigma[k] / (p.star(k) - 1) * sp.hyper([p.shared(k, m), 1], [p.star(k)], var / (p.sigma[m] + var))

    for p, k, m, where in ordered_pairs():
        yield Identity(printed(p, k, m), economic_cte(p.pareto, k, m, q), assume=[q < 1, p.star(k) > 1], where=where)
    joint = PAIR.pareto.sf([t, value_at_risk(PAIR.pareto.marginal(1), q)])
    derived, finite = sp.Integral(joint, (t, 0, sp.oo)) / (1 - q), [q < 1, *LIGHT_TAILS]
    yield Identity(printed(PAIR, 0, 1), derived, assume=finite, digits=15, points=3, where="by quadrature")
