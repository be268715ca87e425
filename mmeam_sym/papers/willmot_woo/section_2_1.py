"""Section 2.1: mixtures over the rate."""

from collections.abc import Callable, Iterator
from functools import cache
from math import prod

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import erlang_coefficients, summed
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.section_2 import Q
from mmeam_sym.papers.willmot_woo.setting import (
    ANY_RISKS,
    Mixture,
    any_risks,
    beta,
    box,
    general,
    probabilities,
)

mu, a, b = sp.symbols("mu a b", positive=True)

FIXED_WEIGHTS = "The weights p_m stay fixed as the rate varies; they are not recomputed from (6)."
# Each mixture, with the greatest n_i for which the weight p*_n is checked.
SIZES = (((1, 4), 6), ((2, 2), 4), ((3, 2), 3))
FIRST_WEIGHTS = "1 risk with shapes to 4 and n to 6; 2 risks with shapes to 2 and n to 4; 3 risks to 2 and n to 3"


def _mixed_weights(p: Mixture, top: int, integral: Callable[[int, int], sp.Expr]) -> list[sp.Expr]:
    """The weights (12), given its integral as a function of the sums of m and of n."""
    return [
        sum(
            p.p(m) * prod(sp.binomial(n[i] - 1, n[i] - m[i]) for i in range(p.k)) * integral(sum(m), sum(n))
            for m in box([1] * p.k, n)
        )
        for n in box([1] * p.k, [top] * p.k)
    ]


def _mean_of(polynomial: sp.Expr, moment: Callable[[int], sp.Expr]) -> sp.Expr:
    """The mean of a polynomial in the rate, from the rate's moments."""
    return sp.Add(*(value * moment(power) for (power,), value in sp.Poly(polynomial, beta, domain=sp.EX).terms()))


@cache
def _weights_given_rate(p: Mixture, top: int) -> list[sp.Expr]:
    """The true Erlang weights at the rate mu when the rate beta is known."""
    return erlang_coefficients(p.law.pdf(p.point("y")), p.point("y"), mu, top)


def _two_rates() -> tuple[dict[sp.Expr, sp.Expr], list[sp.Basic]]:
    """A law U with two atoms. Both sides are linear in U, so what holds at every atom holds for every law."""
    rates, shares = sp.symbols("beta1:3", positive=True), probabilities(["u1", "u2"])
    return dict(zip(rates, shares, strict=True)), [shares[-1] > 0, *(rate <= mu for rate in rates)]


@claim(
    "sec-2.1-transform",
    "The transform of a scale mixture",
    scope=ANY_RISKS + "; U with two symbolic atoms, from which every U follows by linearity",
    note=FIXED_WEIGHTS,
)
def mixed_transform() -> Iterator[Identity]:
    U, facts = _two_rates()
    for p in any_risks():
        s = p.point("s")
        left = sum(u * p.generating_function([rate / (rate + s_i) for s_i in s]) for rate, u in U.items())
        right = sum(u * p.generating_function([Q(rate / mu, mu / (mu + s_i)) for s_i in s]) for rate, u in U.items())
        yield p.equal([left, right], sum(u * p.at_rates(rate).laplace(s) for rate, u in U.items()), *facts)


@claim(
    "eq-11",
    "The expansion in powers of Q, and each power's negative binomial series",
    scope=ANY_RISKS + "; the infinite series are summed exactly",
    note="The derived side is the transform of the mixture at the rate phi, taken at s = 1/z - 1.",
)
def expansion_in_powers() -> Iterator[Identity]:
    phi = sp.Symbol("phi", positive=True)

    @cache
    def power_of_q(m: int, z: sp.Symbol) -> sp.Expr:
        return summed(lambda n: sp.binomial(n - 1, n - m) * phi**m * (1 - phi) ** (n - m) * z**n, m)

    for p in any_risks():
        z, s = p.point("z"), p.point("s")
        powers = sum(p.p(m) * prod(Q(phi, z[i]) ** m[i] for i in range(p.k)) for m in p.shapes())
        series = sum(p.p(m) * prod(map(power_of_q, m, z)) for m in p.shapes())
        derived = p.at_rates(phi).laplace(s).xreplace({s[i]: 1 / z[i] - 1 for i in range(p.k)})
        yield p.equal([powers, series], derived, phi <= 1, *(z_i < 1 for z_i in z))


@claim(
    "eq-12",
    "The Erlang weights of a scale mixture",
    scope=f"symbolic weights, and U with two symbolic atoms; coefficient by coefficient: {FIRST_WEIGHTS}",
    note=FIXED_WEIGHTS,
)
def mixed_weights() -> Iterator[Identity]:
    U, facts = _two_rates()

    def integral(m: int, n: int) -> sp.Expr:
        return sum(u * (rate / mu) ** m * (1 - rate / mu) ** (n - m) for rate, u in U.items())

    for size, top in SIZES:
        p = general(*size)
        derived = [
            sum(u * weight.xreplace({beta: rate}) for rate, u in U.items()) for weight in _weights_given_rate(p, top)
        ]
        yield p.equal(_mixed_weights(p, top, integral), derived, *facts)


@claim(
    "ex-1",
    "Mixing over a beta law: its density, the integral and the weights",
    scope=f"symbolic weights, a, b and mu; the integral for sums of n to 6; the weights for {FIRST_WEIGHTS}",
    note=FIXED_WEIGHTS,
)
def beta_mixing() -> Iterator[Identity]:
    U, gamma = mm.Beta(a, b, scale=mu), sp.gamma
    moment = cache(U.moment)

    def integral(m: int, n: int) -> sp.Expr:
        return gamma(a + b) * gamma(a + m) * gamma(b + n - m) / (gamma(a) * gamma(b) * gamma(a + b + n))

    density = gamma(a + b) / (mu * gamma(a) * gamma(b)) * (beta / mu) ** (a - 1) * (1 - beta / mu) ** (b - 1)
    yield Identity(density, U.pdf(beta), assume=[beta < mu], where="the density")
    sums = [(m, n) for n in range(1, 7) for m in range(1, n + 1)]
    yield Identity(
        printed=[integral(m, n) for m, n in sums],
        derived=[_mean_of((beta / mu) ** m * (1 - beta / mu) ** (n - m), moment) for m, n in sums],
        where="the integral",
    )
    for size, top in SIZES:
        p = general(*size)
        yield p.equal(_mixed_weights(p, top, integral), [_mean_of(w, moment) for w in _weights_given_rate(p, top)])
