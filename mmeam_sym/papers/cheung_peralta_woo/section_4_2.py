"""Sections 4.2 and 4.3: the aggregate loss, and treaties on the largest claims."""

from collections.abc import Iterator
from functools import cache
from itertools import accumulate

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import integrated
from mmeam_sym.papers.cheung_peralta_woo.matrices import dot, power
from mmeam_sym.papers.cheung_peralta_woo.setting import (
    MIXTURES,
    PAIR,
    SIGNED_PAIR,
    Mixture,
    on_mixtures,
    pair,
    signed_pair,
    trio,
    w,
    x,
    y,
    z,
)
from mmeam_sym.papers.cheung_peralta_woo.triples import order_statistic
from mmeam_sym.papers.notation import Identity, claim

d = sp.Symbol("d", nonnegative=True)
ORDERS = (1, 2, 3)
RANKED_TRIPLE = "The triple of each order statistic is built from (2.5), (2.6) and Proposition 2.2."


@cache
def _excess_moments(f: Mixture) -> list[sp.Expr]:
    """(4.14), with (4.12)."""
    residual = f.aggregate().residual([d])
    return [residual.moment([r]) for r in ORDERS]


@cache
def _stop_losses(f: Mixture) -> list[sp.Expr]:
    """The library's."""
    return [mm.stop_loss(f.total, d, r) for r in ORDERS]


@claim("thm-4.3", "The density of the aggregate loss, (4.9) and (4.10)", scope=MIXTURES)
@on_mixtures
def aggregate_density(f: Mixture) -> Identity:
    return f.equal(f.aggregate().density([y]), f.total.pdf(y))


@claim("thm-4.4", "Stop-loss moments of the aggregate loss, (4.11) and (4.12)", scope=MIXTURES + "; r = 1 to 3")
@on_mixtures
def stop_loss_moments(f: Mixture) -> Identity:
    survival = f.aggregate().survival([d])
    return f.equal([moment * survival for moment in _excess_moments(f)], _stop_losses(f))


@claim("eq-4.13", "The residual density of the aggregate loss", scope=MIXTURES)
@on_mixtures
def aggregate_residual(f: Mixture) -> Identity:
    return f.equal(f.aggregate().residual([d]).density([y]), f.total.pdf(y + d) / f.total.sf(d))


@claim("eq-4.14", "Moments of the excess of the aggregate loss", scope=MIXTURES + "; r = 1 to 3")
@on_mixtures
def aggregate_excess(f: Mixture) -> Identity:
    return f.equal(_excess_moments(f), [premium / f.total.sf(d) for premium in _stop_losses(f)])


@cache
def _ranked(f: Mixture, j: int) -> Mixture:
    """The mixture (3.24), with a triple for each term."""
    return f.mapped(lambda i: [order_statistic(i, j)])


@cache
def _ranked_mean(f: Mixture, j: int) -> sp.Expr:
    """(4.16)."""
    return _ranked(f, j).sum(lambda i: dot(i[0].alpha, power(-i[0].T, -2), i[0].t))


def _ranked_excess(f: Mixture, j: int) -> sp.Expr:
    return _ranked(f, j).residual([z]).moment([1]) * _ranked(f, j).survival([z])


@claim(
    "eq-4.15",
    "The pure premium of a treaty on the order statistics",
    scope=SIGNED_PAIR + "; a symbolic share of the lesser loss, and the excess of the greater over a symbolic level",
    note="The mean payment is integrated exactly against the joint density.",
)
def pure_premium() -> Identity:
    f, zero = signed_pair(), sp.S.Zero
    sorted_density = f.law.pdf([x, y]) + f.law.pdf([y, x])
    share = integrated(integrated(w * x * sorted_density, x, zero, y), y, zero)
    excess = integrated(integrated((y - z) * sorted_density, x, zero, y), y, z)
    return f.equal(w * _ranked_mean(f, 1) + _ranked_excess(f, 2), share + excess, w < 1)


@claim("eq-4.16", "The mean of an order statistic", scope=MIXTURES + "; every rank", note=RANKED_TRIPLE)
@on_mixtures
def ranked_means(f: Mixture) -> Identity:
    ranks = range(1, f.M + 1)
    return f.equal([_ranked_mean(f, j) for j in ranks], [f.law.order_statistic(j).mean() for j in ranks])


@claim(
    "sec-4.3-excess-of-loss",
    "The excess-of-loss premium of an order statistic",
    scope=PAIR + "; both ranks",
    note=RANKED_TRIPLE + " The z_i in the last exponential is read as z_j.",
)
def ranked_excesses() -> Identity:
    f = pair()
    return f.equal([_ranked_excess(f, j) for j in (1, 2)], [mm.stop_loss(f.law.order_statistic(j), z) for j in (1, 2)])


@claim("sec-4.3-largest-claims", "The premium of the k largest claims", scope=MIXTURES + "; every k")
@on_mixtures
def largest_claims(f: Mixture) -> Identity:
    M, ranks = f.M, range(1, f.M + 1)
    printed = [sum(int(M - k + 1 <= j <= M) * _ranked_mean(f, j) for j in ranks) for k in ranks]
    # All the claims together are the total, whose mean needs no order statistic.
    return f.equal([*printed, printed[-1]], [*(mm.largest_claims(f.law, k) for k in ranks), f.total.mean()])


@claim(
    "sec-4.3-ecomor",
    "The ECOMOR payment and its premium, from the order statistics",
    scope=f"the payment for 4 symbolic losses; the premium for {MIXTURES}; every k",
    note="The function g_j of the retention is negative, outside the range stated before (4.15), which does no harm.",
)
def ecomor() -> Iterator[Identity]:
    M = 4
    X = dict(enumerate(accumulate(sp.symbols(f"gap1:{M + 1}", nonnegative=True)), 1))
    for k in range(2, M + 1):
        retention, above = X[M - k + 1], range(M - k + 2, M + 1)
        forms = [sum(X[j] - retention for j in above), sum(X[j] for j in above) - (k - 1) * retention]
        payment = sum(sp.Max(X_j - retention, 0) for X_j in X.values())
        yield Identity(forms, [payment] * 2, where=f"k = {k}")
    for f in (pair(), trio()):
        M, sizes = f.M, range(2, f.M + 1)
        printed = [
            sum((int(M - k + 2 <= j) - (k - 1) * int(j == M - k + 1)) * _ranked_mean(f, j) for j in range(1, M + 1))
            for k in sizes
        ]
        yield f.equal(printed, [mm.ecomor(f.law, k) for k in sizes])
