"""Section 4.6: the allocation of capital."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from math import factorial
from typing import Any, TypeAlias

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import integrated
from mmeam_sym.papers.cheung_peralta_woo.matrices import Matrix, dot, exp, power
from mmeam_sym.papers.cheung_peralta_woo.setting import (
    FIXED_PAIR,
    MIXTURES,
    SIGNED_PAIR,
    Index,
    Mixture,
    a,
    beta,
    c,
    coxian,
    fixed_pair,
    on_mixtures,
    pair,
    signed_pair,
    theta,
    trio,
    x,
    y,
)
from mmeam_sym.papers.cheung_peralta_woo.triples import Triple, convolution, cosine, erlang
from mmeam_sym.papers.notation import Identity, claim

# The mean of X_j^k S^h on the event that S passes its VaR, from j, k and h.
TailMoment: TypeAlias = Callable[[int, int, int], sp.Expr]

AT_A_LEVEL = f"{FIXED_PAIR}, and {SIGNED_PAIR}; a symbolic level"


def _tvar(f: Mixture) -> sp.Expr:
    var = f.aggregate().value_at_risk(theta)
    return var + f.aggregate().residual([var]).moment([1])


def with_total(f: Mixture, j: int) -> sp.Expr:
    """The mean of X_j S, as Example 4.1 finds it."""
    return sum(f.moment([(m == i) + (m == j) for m in range(f.M)]) for i in range(f.M))


@claim("ex-4.1", "The allocation by covariance, which adds up to the TVaR", scope=AT_A_LEVEL)
def covariance_allocation() -> Iterator[Identity]:
    for f in (fixed_pair(), signed_pair()):
        mean, square = (f.aggregate().moment([r]) for r in (1, 2))
        means = [f.marginal(j).moment([1]) for j in range(f.M)]
        surplus = _tvar(f) - mean
        C = [means[j] + (with_total(f, j) - means[j] * mean) / (square - mean**2) * surplus for j in range(f.M)]
        yield f.equal([*C, sum(C)], [*mm.allocate(f.law, theta, "covariance"), mm.tvar(f.total, theta)], theta < 1)


@claim("ex-4.1-tvar", "The distribution function and the TVaR of the aggregate loss", scope=AT_A_LEVEL)
def aggregate_tvar() -> Iterator[Identity]:
    for f in (fixed_pair(), signed_pair()):
        printed = [1 - f.aggregate().survival([y]), f.aggregate().value_at_risk(theta), _tvar(f)]
        yield f.equal(printed, [f.total.cdf(y), f.total.quantile(theta), mm.tvar(f.total, theta)], theta < 1)


def _lemma_terms(B: Matrix, n: int, start: sp.Expr) -> list[tuple[Matrix, sp.Expr]]:
    """The matrix and the scalar of each term of the sum in Lemma 4.1."""
    return [(power(-B, -(n - k + 1)), factorial(n) // factorial(k) * start**k) for k in range(n + 1)]


@claim(
    "lem-4.1",
    "The tail integral of u^n times a matrix exponential",
    scope="symbolic Coxian, Erlang and cosine matrices; n = 0 to 3; every entry integrated exactly",
)
def tail_integral() -> Iterator[Identity]:
    for B in (coxian().T, erlang(3, a).T, cosine(c).T):
        waves = exp(B, x).applyfunc(lambda entry: entry.rewrite([sp.cos, sp.sin], sp.exp))
        for n in range(4):
            printed = exp(B, y) * sum((term * scalar for term, scalar in _lemma_terms(B, n, y)), Matrix.zeros(B.rows))
            derived = (x**n * waves).applyfunc(lambda entry: integrated(entry, x, y))
            yield Identity(printed, derived, where=f"order {B.rows}, n = {n}")


def joined(i: Index, j: int, k: int) -> Triple:
    """The matrix A of (4.21), between the vectors of (4.20). For k = 0 the theorem takes the triple of (4.10)."""
    return convolution(i[j].raised(k, sp.S.Zero), convolution(*i[:j], *i[j + 1 :])) if k else convolution(*i)


@cache
def _truncated(f: Mixture, start: sp.Expr, j: int, k: int, h: int) -> sp.Expr:
    """(4.19) if k is 0, and otherwise (4.20)."""

    def term(i: Index) -> sp.Expr:
        A = joined(i, j, k)
        terms = (dot(A.alpha, exp(A.T, start), B, A.t) * scalar for B, scalar in _lemma_terms(A.T, h, start))
        return factorial(k) * sum(terms)

    return f.sum(term)


@claim("thm-4.5-total", "Truncated moments of the total, (4.19)", scope=MIXTURES + "; h = 0 to 2")
@on_mixtures
def truncated_total(f: Mixture) -> Identity:
    return f.equal([_truncated(f, y, 0, 0, h) for h in range(3)], [f.total.expect(h, above=y) for h in range(3)])


@claim(
    "thm-4.5-cross",
    "Truncated moments of a risk and the total, (4.20) and (4.21)",
    scope=f"{MIXTURES}; k = 1 for the 2 risks, and up to 2 for the 3; h up to 2",
    note="With the reading of Lemma 3.1.",
)
def truncated_cross() -> Iterator[Identity]:
    for f, cases in ((pair(), [(0, 1, 0), (0, 1, 1)]), (trio(), [(0, 1, 0), (1, 2, 1), (2, 1, 2)])):
        printed = [_truncated(f, y, *case) for case in cases]
        yield f.equal(printed, [f.law.expect_with_total(*case, above=y) for case in cases])


def tail_allocation(f: Mixture, law: Any, moment: TailMoment, rule: str) -> Identity:
    """The rule of Example 4.2 or 4.3, and its sum, against those of the library's `law`."""
    means = [moment(j, 1, 0) / (1 - theta) for j in range(f.M)]
    covariances = [
        moment(j, 1, 1) / (1 - theta) - moment(j, 1, 0) * moment(0, 0, 1) / (1 - theta) ** 2 for j in range(f.M)
    ]
    variance = moment(0, 0, 2) / (1 - theta) - (moment(0, 0, 1) / (1 - theta)) ** 2
    unit = 1 if rule == "tcov" else sp.sqrt(variance)
    K = [mean + beta * covariance / unit for mean, covariance in zip(means, covariances, strict=True)]
    # Either rule adds up to its premium at every loading exactly when the means and the covariances add up.
    derived = [*mm.allocate(law, theta, rule, beta), mm.tvar(law.total(), theta), mm.tail_variance(law.total(), theta)]
    return f.equal([*K, sum(means), sum(covariances)], derived, theta < 1, where=f"{f.where}, {rule}")


def _tail_allocations(rule: str, *mixtures: Mixture) -> Iterator[Identity]:
    for f in mixtures:
        yield tail_allocation(f, f.law, partial(_truncated, f, f.aggregate().value_at_risk(theta)), rule)


@claim(
    "ex-4.2",
    "The TCov allocation, which adds up to the tail variance premium",
    scope=AT_A_LEVEL + " and loading",
    note="A bracket is missing from the tail mean, and is restored.",
)
def tcov_allocation() -> Iterator[Identity]:
    return _tail_allocations("tcov", fixed_pair(), signed_pair())


@claim(
    "ex-4.3",
    "The TCPA allocation, which adds up to the tail deviation premium",
    scope=FIXED_PAIR + "; a symbolic level and loading",
)
def tcpa_allocation() -> Iterator[Identity]:
    return _tail_allocations("tcpa", fixed_pair())
