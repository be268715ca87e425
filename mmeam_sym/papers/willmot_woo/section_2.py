"""Section 2: the class, and mixtures whose risks have different rates."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from math import prod

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import summed
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.setting import (
    ANY_RISKS,
    SEVERAL_RISKS,
    Shapes,
    any_risks,
    beta,
    box,
    general,
    powers,
    probabilities,
    s,
    several_risks,
    shifted,
    tau,
    taus,
)

DIFFERENT_RATES = "symbolic weights and rates; 1 risk with all shapes to 4, 2 risks to 3, and 3 risks to 2"


def Q(phi: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The function (7)."""
    return phi * z / (1 - (1 - phi) * z)


def below_common_rate(rates: Sequence[sp.Expr]) -> list[sp.Basic]:
    """The hypothesis in the proof of Proposition 1."""
    return [rate <= beta for rate in rates]


@claim("sec-2-erlang-moment", "Moments of an Erlang law", scope="symbolic rate and order; shapes 1 to 8")
def erlang_moment() -> Identity:
    k, shapes = sp.Symbol("k", positive=True, integer=True), range(1, 9)
    return Identity(
        printed=[beta**-k * sp.factorial(k + j - 1) / sp.factorial(j - 1) for j in shapes],
        derived=[mm.Erlang(j, beta).moment(k) for j in shapes],
    )


@claim("eq-3", "The joint Laplace transform", scope=ANY_RISKS)
def joint_transform() -> Iterator[Identity]:
    for p in any_risks():
        s = p.point("s")
        series = sum(p.p(m) * prod((beta / (beta + s[i])) ** m[i] for i in range(p.k)) for m in p.shapes())
        yield p.equal([series, p.generating_function([beta / (beta + s_i) for s_i in s])], p.law.laplace(s))


def _factor_of_weight(m: sp.Expr, n: int, rate: sp.Expr) -> sp.Expr:
    return sp.binomial(m - 1, n - 1) * (rate / beta) ** n * (1 - rate / beta) ** (m - n)


@cache
def _sums_over_shape(n: int, rate: sp.Expr, point: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """One risk's share of (5), and of the sum of the weights, for one n in (6)."""
    factor = partial(_factor_of_weight, n=n, rate=rate)
    return summed(lambda m: factor(m) * tau(m, beta, point), n), summed(factor, n)


@claim(
    "prop-1",
    "Different rates can be rewritten as one, with the weights (6)",
    scope=DIFFERENT_RATES + "; the infinite series are summed exactly",
    note="The common rate must be at least every other, as the proof assumes. The sum over m is taken inside the "
    "finite sum over n, where it is an exponential series for the density and a binomial series for the mass.",
)
def common_rate() -> Iterator[Identity]:
    for phi in any_risks():
        rates, y = phi.point("beta"), phi.point("y")
        density, mass = (
            sum(phi.p(n) * prod(sums[part] for sums in map(_sums_over_shape, n, rates, y)) for n in phi.shapes())
            for part in (0, 1)
        )
        yield phi.equal([density, mass], [phi.at_rates(rates).pdf(y), 1], *below_common_rate(rates))


@claim("eq-7", "An exponential transform through a faster rate", scope="symbolic rates")
def exponential_transform() -> Identity:
    rate = sp.Symbol("beta1", positive=True)
    return Identity(
        printed=[rate / (rate + s), Q(rate / beta, beta / (beta + s))],
        derived=[mm.Exponential(rate).laplace(s)] * 2,
        assume=below_common_rate([rate]),
    )


@claim("eq-8", "The joint transform at the common rate", scope=DIFFERENT_RATES)
def transform_at_common_rate() -> Iterator[Identity]:
    for phi in any_risks():
        rates, s = phi.point("beta"), phi.point("s")
        pairs = list(zip(rates, s, strict=True))
        own = phi.generating_function([rate / (rate + s_i) for rate, s_i in pairs])
        common = phi.generating_function([Q(rate / beta, beta / (beta + s_i)) for rate, s_i in pairs])
        yield phi.equal([own, common], phi.at_rates(rates).laplace(s), *below_common_rate(rates))


@claim("eq-9", "The joint survival function, in both forms", scope=ANY_RISKS)
def joint_survival() -> Iterator[Identity]:
    for p in any_risks():
        y = p.point("y")
        by_densities = beta**-p.k * sum(p.tail(shifted(m, -1)) * taus(m, beta, y) for m in p.shapes())
        yield p.equal([p.survival(y), by_densities], p.law.sf(y))


@claim("sec-2-hazard", "The multivariate failure rate", scope=ANY_RISKS)
def failure_rate() -> Iterator[Identity]:
    for p in any_risks():
        y = p.point("y")
        top = beta**p.k * sum(p.p(shifted(m, 1)) * powers(m, y) for m in p.shapes(0))
        yield p.equal(top / sum(p.tail(m) * powers(m, y) for m in p.shapes(0)), p.law.pdf(y) / p.law.sf(y))


@claim(
    "sec-2-hazard-at-zero",
    "The failure rate at the origin",
    scope=ANY_RISKS,
    note="The text writes mu(0) for the failure rate lambda(0).",
)
def failure_rate_at_zero() -> Iterator[Identity]:
    for p in any_risks():
        yield p.equal(beta**p.k * p.p((1,) * p.k), p.law.pdf(0) / p.law.sf(0))


@claim(
    "sec-2-product",
    "Independent mixed Erlang risks are in the class",
    scope=SEVERAL_RISKS,
    note="The joint weight, which the text leaves undefined, is the product of the marginal weights. Each risk is "
    "given weights of its own.",
)
def independent_risks() -> Iterator[Identity]:
    for p in several_risks():
        y = p.point("y")
        q = [probabilities([f"q{i + 1}{shape + 1}" for shape in range(p.top)]) for i in range(p.k)]
        yield Identity(
            printed=sum(prod(q[i][m[i] - 1] for i in range(p.k)) * taus(m, beta, y) for m in p.shapes()),
            derived=mm.Independent([mm.MixedErlang(weights, beta) for weights in q]).pdf(y),
            assume=[weights[-1] > 0 for weights in q],
            where=p.where,
        )


@claim(
    "sec-2-marginal-total",
    "The marginals and the total are mixed Erlang at the common rate",
    scope="symbolic weights and different symbolic rates; 2 risks with all shapes to 2; the first 6 Erlang weights",
    note="The weights are those of (6), summed over the other risk, or over the shapes with a given sum as in "
    "Section 2.4. Each is a sum of terms that are not negative.",
)
def marginals_and_total() -> Iterator[Identity]:
    phi, count = general(2, 2), 6
    rates, shapes = phi.point("beta"), range(1, count + 1)
    law, facts = phi.at_rates(rates), below_common_rate(rates)

    def weight(m: Shapes) -> sp.Expr:
        return sum(phi.p(n) * prod(map(_factor_of_weight, m, n, rates)) for n in box([1, 1], m))

    for i in range(phi.k):
        printed = [
            sum(phi.p(n) * _factor_of_weight(m, n[i], rates[i]) for n in phi.shapes() if n[i] <= m) for m in shapes
        ]
        yield phi.equal(printed, list(law.marginal(i).erlang_weights(beta, count)), *facts, where=f"risk {i + 1}")
    printed = [sum(weight((m, n - m)) for m in range(1, n)) for n in shapes]
    yield phi.equal(printed, list(law.total().erlang_weights(beta, count)), *facts, where="the total")
