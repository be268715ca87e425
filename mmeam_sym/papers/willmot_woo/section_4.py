"""Section 4: the minimum and the maximum."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from math import prod
from typing import Any

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import summed
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.setting import (
    ANY_RISKS,
    SEVERAL_RISKS,
    Mixture,
    Shapes,
    any_risks,
    beta,
    box,
    powers,
    several_risks,
    shifted,
    tau,
    taus,
    y,
)

WEIGHTS_CHECKED = 10
SUMMED_EXACTLY = "; the infinite series are summed exactly"


def _all_at_least(p: Mixture, m: Shapes) -> sp.Expr:
    return p.probability(lambda N: all(N[i] >= m[i] for i in range(p.k)))


def _all_at_most(p: Mixture, m: Shapes) -> sp.Expr:
    return p.probability(lambda N: all(N[i] <= m[i] for i in range(p.k)))


def _q_bar(p: Mixture, j: int, m: Shapes) -> sp.Expr:
    return p.probability(lambda N: N[j] == m[j] and all(N[i] >= m[i] for i in range(p.k) if i != j))


def _q(p: Mixture, j: int, m: Shapes) -> sp.Expr:
    return p.probability(lambda N: N[j] == m[j] + 1 and all(N[i] <= m[i] for i in range(p.k) if i != j))


def _multinomial(top: int, m: Shapes) -> sp.Expr:
    """The multinomial coefficient with lower indices m_i - 1."""
    return sp.factorial(top) / prod(sp.factorial(m_i - 1) for m_i in m)


def _product_as_erlang(m: Shapes) -> sp.Expr:
    k = len(m)
    return _multinomial(sum(m) - k, m) / k ** (sum(m) - k + 1) * tau(sum(m) - k + 1, k * beta, y)


def _weight(p: Mixture, n: int, q: Callable[[int, Shapes], sp.Expr]) -> sp.Expr:
    """The Erlang weight of the minimum or the maximum, which sums over the set (41)."""
    A = [m for m in box([1] * p.k, [n] * p.k) if sum(m) == n + p.k - 1]
    return sp.Add(*(q(j, m) * _multinomial(n - 1, m) for j in range(p.k) for m in A)) / p.k**n


@cache
def _erlang_series(step: int, start: int, point: sp.Symbol) -> sp.Expr:
    """The sum of the Erlang densities of shapes m + step, for m from `start` on."""
    return summed(lambda m: tau(m + step, beta, point), start)


def _endless_sum(
    p: Mixture, start: int, coefficient: Callable[[Shapes], sp.Expr], steps: Sequence[int], point: Sequence[sp.Symbol]
) -> sp.Expr:
    """The k-fold series, from `start` on, of `coefficient(m)` times the Erlang densities of shapes m + steps.

    A probability about the shapes N stops changing once m_i passes the greatest of them, so all later terms are
    summed at once.
    """
    last = p.top + 1

    def factor(m_i: int, step: int, y_i: sp.Symbol) -> sp.Expr:
        return _erlang_series(step, last, y_i) if m_i == last else tau(m_i + step, beta, y_i)

    return sp.Add(*(coefficient(m) * prod(map(factor, m, steps, point)) for m in box([start] * p.k, [last] * p.k)))


@cache
def _extreme(p: Mixture, rank: int) -> Any:
    return p.law.order_statistic(rank)


@claim("sec-4-derivative", "The derivative of an Erlang density", scope="symbolic rate; shapes 1 to 8")
def erlang_derivative() -> Identity:
    shapes = range(1, 9)
    return Identity(
        printed=[beta * (tau(j, beta, y) - tau(j - 1, beta, y)) for j in shapes],
        derived=[-mm.Erlang(j, beta).pdf(y).diff(y) for j in shapes],
    )


@claim("eq-38", "The density of the minimum by the product rule", scope=SEVERAL_RISKS)
def minimum_by_product_rule() -> Iterator[Identity]:
    for p in several_risks():
        printed = sum(
            _all_at_least(p, m)
            * (tau(m[j], beta, y) - tau(m[j] - 1, beta, y))
            * prod(tau(m[i], beta, y) / beta for i in range(p.k) if i != j)
            for m in p.shapes()
            for j in range(p.k)
        )
        yield p.equal(printed, _extreme(p, 1).pdf(y))


@claim("eq-39", "The density of the minimum, regrouped", scope=SEVERAL_RISKS)
def minimum_regrouped() -> Iterator[Identity]:
    for p in several_risks():
        terms = (_q_bar(p, j, m) * taus(m, beta, [y] * p.k) / beta ** (p.k - 1) for j in range(p.k) for m in p.shapes())
        yield p.equal(sum(terms), _extreme(p, 1).pdf(y))


@claim(
    "sec-4-product",
    "A product of Erlang densities is a multiple of one",
    scope="symbolic rate; 2 densities with all shapes to 5, 3 to 3, and 4 to 2",
)
def product_of_densities() -> Identity:
    shapes = [m for k, top in ((2, 5), (3, 3), (4, 2)) for m in box([1] * k, [top] * k)]
    densities = {shape: mm.Erlang(shape, beta).pdf(y) for shape in range(1, 6)}
    return Identity(
        printed=[_product_as_erlang(m) for m in shapes],
        derived=[prod(densities[m_i] for m_i in m) / beta ** (len(m) - 1) for m in shapes],
    )


@claim(
    "eq-40",
    "The density of the minimum at the rate k beta",
    scope=SEVERAL_RISKS,
    note="The indices of the first two sums are printed as i and m_i, and read as j and m_1.",
)
def minimum_as_mixture() -> Iterator[Identity]:
    for p in several_risks():
        printed = sum(_q_bar(p, j, m) * _product_as_erlang(m) for j in range(p.k) for m in p.shapes())
        yield p.equal(printed, _extreme(p, 1).pdf(y))


@claim("sec-4-minimum-weights", "The Erlang weights of the minimum, with (41)", scope=SEVERAL_RISKS + "; every weight")
def minimum_weights() -> Iterator[Identity]:
    for p in several_risks():
        shapes = range(1, p.k * p.top + 1)
        printed = sum(_weight(p, n, partial(_q_bar, p)) * tau(n, p.k * beta, y) for n in shapes)
        yield p.equal(printed, _extreme(p, 1).pdf(y))


@claim(
    "sec-4-erlang-cdf",
    "An Erlang distribution function as a series of densities",
    scope="symbolic rate; shapes 1 to 5" + SUMMED_EXACTLY,
)
def erlang_distribution() -> Iterator[Identity]:
    for n in range(1, 6):
        forms = [
            1 - sp.exp(-beta * y) * sum(powers([m], [y]) for m in range(n)),
            sp.exp(-beta * y) * summed(lambda m: powers([m], [y]), n),
            _erlang_series(1, n, y) / beta,
            _erlang_series(0, n + 1, y) / beta,
        ]
        yield Identity(forms, [mm.Erlang(n, beta).cdf(y)] * len(forms), where=f"shape {n}")


@claim(
    "sec-4-joint-cdf",
    "The joint distribution function as a series, in both forms",
    scope=ANY_RISKS + SUMMED_EXACTLY,
    note="The index of the first sum is printed as m_l and read as m_1.",
)
def joint_distribution() -> Iterator[Identity]:
    for p in any_risks():
        y = p.point("y")

        def below(m: Shapes, p: Mixture = p) -> sp.Expr:
            return sum(map(p.p, box([1] * p.k, shifted(m, -1))))

        first = _endless_sum(p, 2, below, [0] * p.k, y)
        second = _endless_sum(p, 1, partial(_all_at_most, p), [1] * p.k, y)
        yield p.equal([first / beta**p.k, second / beta**p.k], p.law.cdf(y))


@claim("eq-42", "The density of the maximum by the product rule", scope=SEVERAL_RISKS + SUMMED_EXACTLY)
def maximum_by_product_rule() -> Iterator[Identity]:
    for p in several_risks():
        series = partial(_endless_sum, p, 1, partial(_all_at_most, p), point=[y] * p.k)
        terms = (series([int(i != j) for i in range(p.k)]) - series([1] * p.k) for j in range(p.k))
        yield p.equal(sum(terms) / beta ** (p.k - 1), _extreme(p, p.k).pdf(y))


def _q_before(p: Mixture, j: int, m: Shapes) -> sp.Expr:
    return _q(p, j, shifted(m, -1))


@claim(
    "sec-4-maximum-density",
    "The density of the maximum, regrouped, in both forms",
    scope=SEVERAL_RISKS + SUMMED_EXACTLY,
)
def maximum_regrouped() -> Iterator[Identity]:
    for p in several_risks():
        forms = [
            sum(_endless_sum(p, 1 - step, partial(q, p, j), [step] * p.k, [y] * p.k) for j in range(p.k))
            for q, step in ((_q, 1), (_q_before, 0))
        ]
        yield p.equal([form / beta ** (p.k - 1) for form in forms], _extreme(p, p.k).pdf(y))


@claim(
    "sec-4-maximum-weights",
    "The Erlang weights of the maximum",
    scope=f"{SEVERAL_RISKS}; coefficient by coefficient, the first {WEIGHTS_CHECKED} of the infinitely many weights",
)
def maximum_weights() -> Iterator[Identity]:
    for p in several_risks():
        printed = [_weight(p, n, partial(_q_before, p)) for n in range(1, WEIGHTS_CHECKED + 1)]
        yield p.equal(printed, list(_extreme(p, p.k).erlang_weights(p.k * beta, WEIGHTS_CHECKED)))
