"""The appendix: steps of the proofs."""

from collections.abc import Iterator

import sympy as sp

from mmeam_sym.measures.dependence import economic_cte
from mmeam_sym.measures.tail import mean_excess, value_at_risk
from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.papers.notation import Identity, claim, series
from mmeam_sym.papers.su_furman.setting import (
    EVERY_NUMERIC,
    EVERY_PAIR,
    GAMMAS,
    NUMERIC,
    PAIR,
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
from mmeam_sym.univariate.lomax import Lomax
from mmeam_sym.univariate.phase_type import Erlang

u, v, y = sp.symbols("u v y", positive=True)


def _positive_axis(integrand: sp.Expr, *variables: sp.Symbol) -> sp.Expr:
    return sp.Integral(integrand, *((variable, 0, sp.oo) for variable in variables))


def _gamma_density(shape: sp.Expr, value: sp.Expr) -> sp.Expr:
    return value ** (shape - 1) * sp.exp(-value) / sp.gamma(shape)


@claim(
    "app-product-moment",
    "The chain of integrals for the product moment",
    scope="each of its seven lines, for one pair with numerical parameters",
    note="The 'Lemma 2.2' that it cites is Theorem 2.2.",
    outcome="agrees",
)
def product_moment() -> Iterator[Identity]:
    p = NUMERIC[0]
    own_k, own_l, shared, star_k, star_l = p.own(0, 1), p.own(1, 0), p.shared(0, 1), p.star(0), p.star(1)
    scales = p.sigma[0] * p.sigma[1]
    reciprocals = [_positive_axis(_gamma_density(own, u) / (y + u), u) for own in (own_k, own_l)]
    inner = _positive_axis((1 + u) ** -own_k * (1 + u / (1 + v)) ** -shared, u)
    lines = [
        p.gammas.moment([-1, -1]) / scales,
        _positive_axis(_gamma_density(shared, y) * sp.Mul(*reciprocals), y),
        _positive_axis((1 + v) ** -own_l * (1 + u) ** -own_k * (1 + u + v) ** -shared, u, v),
        _positive_axis((1 + v) ** -star_l * inner, v),
        _positive_axis((1 + v) ** -star_l / (star_k - 1) * sp.hyper([shared, 1], [star_k], v / (1 + v)), v),
        sp.Integral((1 - u) ** ((star_l - 1) - 1) / (star_k - 1) * sp.hyper([shared, 1], [star_k], u), (u, 0, 1)),
        1 / ((star_k - 1) * (star_l - 1)) * sp.hyper([shared, 1, 1], [star_k, star_l], 1),
    ]
    for number, line in enumerate(lines, start=1):
        yield Identity(line, p.pareto.moment([1, 1]) / scales, digits=12, where=f"line {number}")


@claim(
    "app-2f1-integral",
    "The integral representation of 2F1",
    scope="symbolic parameters, with z between 0 and 1",
    note="The authors apply the right version, so Theorem 3.1 and Proposition 4.5 stand. At z = 0 the left side is 1, "
    "and it is at z = 1 that the integral is.",
    outcome="refuted",
    effect="slip",
    correction="The integral is 2F1 at 1 - z, so z must be replaced by 1 - z on one side.",
    printed_latex=r"{}_2F_1(\alpha, \beta; \gamma; z) = \frac{1}{B(\beta, \gamma - \beta)}"
    r" \int_0^\infty \frac{t^{\beta - 1} (1 + t)^{\alpha - \gamma}}{(1 + z t)^\alpha} \, dt",
    corrected_latex=r"{}_2F_1(\alpha, \beta; \gamma; 1 - z) = \frac{1}{B(\beta, \gamma - \beta)}"
    r" \int_0^\infty \frac{t^{\beta - 1} (1 + t)^{\alpha - \gamma}}{(1 + z t)^\alpha} \, dt",
)
def gauss_integral() -> Identity:
    alpha, beta, gamma, z = sp.symbols("alpha beta gamma z", positive=True)

    def right_side(argument: sp.Expr) -> sp.Expr:
        integrand = t ** (beta - 1) * (1 + t) ** (alpha - gamma) * (1 + argument * t) ** -alpha
        return sp.gamma(gamma) / (sp.gamma(beta) * sp.gamma(gamma - beta)) * _positive_axis(integrand, t)

    return Identity(
        printed=right_side(z),
        derived=sp.hyper([alpha, beta], [gamma], z),
        assume=[gamma > beta, z < 1],
        at={alpha: 2, beta: 1, gamma: 2, z: R(1, 4)},
        corrected=right_side(1 - z),
        digits=15,
        points=4,
    )


@claim("eq-a.2", "A partial derivative of a pair's survival function", scope=EVERY_PAIR)
def partial_derivative() -> Iterator[Identity]:
    for p, k, m, where in ordered_pairs():
        shared, own = p.shared(k, m), p.own(m, k)
        both, second = 1 + xs[k] / p.sigma[k] + xs[m] / p.sigma[m], 1 + xs[m] / p.sigma[m]
        bracket = shared / p.sigma[m] * both ** (-shared - 1) * second**-own
        bracket += own / p.sigma[m] * both**-shared * second ** (-own - 1)
        derived = -p.pareto.marginal([k, m]).sf([xs[k], xs[m]]).diff(xs[m])
        yield Identity((1 + xs[k] / p.sigma[k]) ** -p.own(k, m) * bracket, derived, where=where)


def _printed_minimum_mean(p: Portfolio) -> sp.Expr:
    shape = minimum_shape(p)
    return series(lambda k: shape.rate / (sum(p.gamma) + k - 1) * shape.probability(k))


@claim("app-minimum-mean", "The mean of the minimum, as a series", scope=EVERY_NUMERIC, outcome="agrees")
def minimum_mean() -> Iterator[Identity]:
    for p in NUMERIC:
        yield Identity(_printed_minimum_mean(p), p.pareto.minimum().mean(), digits=15, where=p.name)


@claim(
    "app-stop-loss",
    "The integrated tail is the mean excess times the survival function",
    scope="Lomax and Erlang laws with symbolic parameters",
    note="Both sides are the mean at 0, and they have the same derivative.",
)
def integrated_tail() -> Iterator[Identity]:
    for law in (Lomax(GAMMAS[0] + 1, SIGMAS[0]), Erlang(3, SIGMAS[0])):
        right_side = split_condition(mean_excess(law, x))[0] * law.sf(x)
        yield Identity([right_side.subs(x, 0), right_side.diff(x)], [law.mean(), -law.sf(x)], where=repr(law))


@claim(
    "app-economic-cte-integral",
    "The economic CTE as one integral",
    scope="a general pair, at four points",
    outcome="agrees",
)
def economic_cte_integral() -> Identity:
    p, var = PAIR, value_at_risk(PAIR.pareto.marginal(1), q)
    integrand = (1 + u) ** -p.own(0, 1) * (1 + u / (1 + var / p.sigma[1])) ** -p.shared(0, 1)
    printed, finite = p.sigma[0] * _positive_axis(integrand, u), [q < 1, p.star(0) > 1]
    return Identity(printed, economic_cte(p.pareto, 0, 1, q), assume=finite, digits=15, points=4)
