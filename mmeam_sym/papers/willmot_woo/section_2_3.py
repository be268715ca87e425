"""Section 2.3: conditional distributions and moments."""

from collections.abc import Iterator
from math import prod

import sympy as sp

from mmeam_sym.multivariate.model import Model
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.setting import (
    SEVERAL_RISKS,
    Mixture,
    Shapes,
    beta,
    box,
    several_risks,
    taus,
)

EVERY_SPLIT = SEVERAL_RISKS + "; every k"


def _conditionals() -> Iterator[tuple[Mixture, int, dict[Shapes, sp.Expr], Model]]:
    """Each mixture and number k of risks left, with the weights of (17) and the library's conditional law."""
    for p in several_risks():
        x = p.point("x")
        for k in range(1, p.k):
            shares = {m: p.p(m) * taus(m[k:], beta, x[k:]) for m in p.shapes()}
            whole = sum(shares.values())
            weights = {
                kept: sum(share for m, share in shares.items() if m[:k] == kept) / whole
                for kept in box([1] * k, [p.top] * k)
            }
            yield p, k, weights, p.law.given(at={i: x[i] for i in range(k, p.k)})


@claim("eq-17", "The conditional density", scope=EVERY_SPLIT)
def conditional_density() -> Iterator[Identity]:
    for p, k, weights, law in _conditionals():
        x = p.point("x")[:k]
        printed = sum(weight * taus(m, beta, x) for m, weight in weights.items())
        yield p.equal(printed, law.pdf(x), where=f"{k} of {p.where}")


@claim("sec-2.3-moments", "Conditional product moments", scope=EVERY_SPLIT + "; orders 1 to 3")
def conditional_moments() -> Iterator[Identity]:
    orders = (1, 2, 3)
    for p, k, weights, law in _conditionals():
        printed = [
            sum(weight * prod(beta**-r * sp.ff(m_i + r - 1, r) for m_i in m) for m, weight in weights.items())
            for r in orders
        ]
        yield p.equal(printed, [law.moment(r) for r in orders], where=f"{k} of {p.where}")
