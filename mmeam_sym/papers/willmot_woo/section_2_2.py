"""Section 2.2: the generalized Esscher transformation."""

from collections.abc import Iterator, Sequence
from math import prod

import sympy as sp

from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.setting import (
    ANY_RISKS,
    Mixture,
    Shapes,
    any_risks,
    beta,
    taus,
)

mu = sp.Symbol("mu", real=True)

TILT = "The paper weights by exp(-mu y), so the library's tilt is -mu."


def transformed_weights(p: Mixture, n: Sequence[sp.Expr], mu: sp.Expr) -> dict[Shapes, sp.Expr]:
    """The weights of (14)."""

    def share(m: Shapes) -> sp.Expr:
        return p.p(m) * prod((beta / (mu + beta)) ** m[i] * sp.binomial(m[i] + n[i] - 1, n[i]) for i in range(p.k))

    whole = sum(map(share, p.shapes()))
    return {m: share(m) / whole for m in p.shapes()}


def esscher_weights(p: Mixture, mu: sp.Expr) -> dict[Shapes, sp.Expr]:
    """The weights (16)."""
    whole = sum(p.p(n) * prod((beta / (mu + beta)) ** n_i for n_i in n) for n in p.shapes())
    return {m: p.p(m) * prod((beta / (mu + beta)) ** m_i for m_i in m) / whole for m in p.shapes()}


@claim(
    "eq-14",
    "The generalized Esscher transform",
    scope=ANY_RISKS + "; symbolic mu; three choices of orders up to 4 for each",
    note=TILT,
)
def generalized_transform() -> Iterator[Identity]:
    for p in any_risks():
        y = p.point("y")
        for n in (orders[: p.k] for orders in ((1, 0, 2), (2, 3, 1), (4, 1, 0))):
            q = transformed_weights(p, n, mu)
            printed = sum(q[m] * taus([m[i] + n[i] for i in range(p.k)], mu + beta, y) for m in p.shapes())
            derived = p.law.esscher(-mu, n).pdf(y)
            yield p.equal(printed, derived, mu + beta > 0, where=f"{p.where}, orders {list(n)}")


@claim("eq-15", "The Esscher transform, with the weights (16)", scope=ANY_RISKS + "; symbolic mu", note=TILT)
def esscher_transform() -> Iterator[Identity]:
    for p in any_risks():
        y, q = p.point("y"), esscher_weights(p, mu)
        yield p.equal(sum(q[m] * taus(m, mu + beta, y) for m in p.shapes()), p.law.esscher(-mu).pdf(y), mu + beta > 0)


@claim("sec-2.2-tail", "The tail of the Esscher transform", scope=ANY_RISKS + "; symbolic mu", note=TILT)
def esscher_tail() -> Iterator[Identity]:
    for p in any_risks():
        y, q = p.point("y"), esscher_weights(p, mu)
        printed = sum(sum(q[n] for n in p.shapes(m)) * taus(m, mu + beta, y) / (mu + beta) ** p.k for m in p.shapes())
        yield p.equal(printed, p.law.esscher(-mu).sf(y), mu + beta > 0)
