"""Section 2.5: the residual lifetime distribution."""

from collections.abc import Iterator
from functools import cache
from math import prod

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import erlang_coefficients, integrated_above
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.section_2_4 import equilibrium_tail, equilibrium_weight, tail_weights_sum
from mmeam_sym.papers.willmot_woo.setting import (
    ANY_RISKS,
    PRODUCT_READING,
    Mixture,
    Shapes,
    any_risks,
    beta,
    powers,
    shifted,
    tau,
    taus,
    x,
    y,
)


def _sum_less_one(m: Shapes, n: Shapes) -> Shapes:
    return tuple(m_i + n_i - 1 for m_i, n_i in zip(m, n, strict=True))


def _residual_weight(p: Mixture, n: Shapes) -> sp.Expr:
    """The second form of (27)."""
    x = p.point("x")
    return beta**-p.k / p.survival(x) * sum(p.p(_sum_less_one(m, n)) * taus(m, beta, x) for m in p.shapes())


@cache
def _mean_residual_lifetime(p: Mixture) -> sp.Expr:
    """The library's value of r(x)."""
    return p.law.residual(p.point("x")).moment(1)


@claim("sec-2.5-addition", "An Erlang density at a sum", scope="symbolic rate; shapes 1 to 8")
def erlang_addition() -> Identity:
    shapes = range(1, 9)
    return Identity(
        printed=[sum(tau(i, beta, x) * tau(j - i + 1, beta, y) for i in range(1, j + 1)) / beta for j in shapes],
        derived=[mm.Erlang(j, beta).pdf(x + y) for j in shapes],
    )


@claim("eq-26", "The residual lifetime density, with both forms of the weights (27)", scope=ANY_RISKS)
def residual_density() -> Iterator[Identity]:
    for p in any_risks():
        x, y = p.point("x"), p.point("y")
        scale, risks = beta**-p.k / p.survival(x), range(p.k)
        expanded = scale * sum(
            p.p(m)
            * prod(sum(tau(n, beta, y[i]) * tau(m[i] - n + 1, beta, x[i]) for n in range(1, m[i] + 1)) for i in risks)
            for m in p.shapes()
        )
        first = sum(
            scale
            * sum(p.p(m) * taus([m[i] - n[i] + 1 for i in risks], beta, x) for m in p.shapes(n))
            * taus(n, beta, y)
            for n in p.shapes()
        )
        second = sum(_residual_weight(p, n) * taus(n, beta, y) for n in p.shapes())
        yield p.equal([expanded, first, second], p.law.residual(x).pdf(y))


@claim("eq-28", "The mean residual lifetime as an integrated tail", scope=ANY_RISKS, note=PRODUCT_READING)
def mean_residual_integrals() -> Iterator[Identity]:
    for p in any_risks():
        x, y = p.point("x"), p.point("y")
        of_density = integrated_above(prod(y) * p.density([y[i] + x[i] for i in range(p.k)]), y, [sp.S.Zero] * p.k)
        of_tail = integrated_above(p.survival(y), y, x)
        yield p.equal([of_density / p.survival(x), of_tail / p.survival(x)], _mean_residual_lifetime(p))


@claim("eq-29", "The mean residual lifetime from the weights", scope=ANY_RISKS, note=PRODUCT_READING)
def mean_residual_from_weights() -> Iterator[Identity]:
    for p in any_risks():
        yield p.equal(
            beta**-p.k * sum(_residual_weight(p, n) * prod(n) for n in p.shapes()), _mean_residual_lifetime(p)
        )


@claim("sec-2.5-at-zero", "The mean residual lifetime at zero, in both forms", scope=ANY_RISKS, note=PRODUCT_READING)
def mean_residual_at_zero() -> Iterator[Identity]:
    for p in any_risks():
        first = beta**-p.k * sum(p.p(n) * prod(n) for n in p.shapes())
        yield p.equal([first, beta**-p.k * tail_weights_sum(p)], p.law.moment(1))


@claim(
    "sec-2.5-equilibrium-hazard",
    "The equilibrium failure rate is the reciprocal of the mean residual lifetime",
    scope=ANY_RISKS,
    note=PRODUCT_READING,
)
def equilibrium_failure_rate() -> Iterator[Identity]:
    for p in any_risks():
        x, y = p.point("x"), p.point("y")
        density = sum(equilibrium_weight(p, m) * taus(m, beta, x) for m in p.shapes())
        tail = sp.exp(-beta * sum(x)) * sum(equilibrium_tail(p, m) * powers(m, x) for m in p.shapes(0))
        by_integral = p.survival(x) / integrated_above(p.survival(y), y, x)
        yield p.equal([density / tail, by_integral], 1 / _mean_residual_lifetime(p))


@claim("sec-2.5-alternative", "Two further forms of the mean residual lifetime", scope=ANY_RISKS, note=PRODUCT_READING)
def mean_residual_alternatives() -> Iterator[Identity]:
    for p in any_risks():
        x = p.point("x")
        top = beta**-p.k * sum(equilibrium_tail(p, shifted(m, -1)) * taus(m, beta, x) for m in p.shapes())
        first = top / (p.survival(x) / (beta**-p.k * tail_weights_sum(p)))
        double_sum = sum(p.tail(shifted(n, -1)) * taus(m, beta, x) for m in p.shapes() for n in p.shapes(m))
        yield p.equal([first, beta ** (-2 * p.k) / p.survival(x) * double_sum], _mean_residual_lifetime(p))


@claim(
    "sec-2.5-tail-sums",
    "An identity for sums of tail weights",
    scope=ANY_RISKS + "; every m",
    note="The three sums are each held against the Erlang coefficients of the library's E[prod (X_i - x_i)_+].",
)
def tail_sums() -> Iterator[Identity]:
    for p in any_risks():
        x, starts = p.point("x"), list(p.shapes())
        first = [sum(p.tail(shifted(ell, -1)) for ell in p.shapes(m)) for m in starts]
        second = [sum(p.p(_sum_less_one(n, m)) for ell in p.shapes() for n in p.shapes(ell)) for m in starts]
        third = [sum(p.p(_sum_less_one(n, m)) * prod(n) for n in p.shapes()) for m in starts]
        excess = beta ** (2 * p.k) * p.law.moment(1) * p.law.equilibrium().sf(x)
        yield p.equal([*first, *second, *third], erlang_coefficients(excess, x, beta, p.top) * 3)
