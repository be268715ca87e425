"""Section 3.4: equilibrium distributions of higher order."""

from collections.abc import Iterator
from functools import partial
from math import prod

import sympy as sp

from mmeam_sym.papers.cheung_peralta_woo.matrices import dot, power
from mmeam_sym.papers.cheung_peralta_woo.setting import MIXTURES, Mixture, independent, on_mixtures, pair, trio, x
from mmeam_sym.papers.cheung_peralta_woo.triples import Triple, erlang
from mmeam_sym.papers.notation import Identity, claim

ORDERS = (1, 2, 3, 4)
CORRECTED = f"; the correction for r = 1 to 4, on {MIXTURES}"


def _component(f: Triple, r: int) -> Triple:
    """(3.22), from alpha at order 0."""
    alpha = f.alpha
    for _ in range(r):
        alpha = alpha / dot(alpha, power(-f.T, -1), f.l)
    return Triple(alpha, f.T, f.l)


def _printed(f: Mixture, r: int) -> Mixture:
    """(3.21), with the weights (3.23)."""

    def factor(order: int, i: tuple[Triple, ...]) -> sp.Expr:
        return prod(dot(_component(f_j, order - 1).alpha, power(-f_j.T, -1), f_j.l) for f_j in i)

    for order in range(1, r + 1):
        f = f.reweighted(partial(factor, order))
    return f.mapped(lambda i: [_component(f_j, r) for f_j in i])


def _corrected(f: Mixture, r: int) -> Mixture:
    def mass(f_j: Triple) -> sp.Expr:
        return dot(f_j.alpha, power(-f_j.T, -r), f_j.l)

    def component(f_j: Triple) -> Triple:
        return Triple(f_j.alpha * power(-f_j.T, -(r - 1)) / mass(f_j), f_j.T, f_j.l)

    return f.reweighted(lambda i: prod(map(mass, i))).mapped(lambda i: list(map(component, i)))


def _corrections(*mixtures: Mixture) -> list[Identity]:
    return [
        f.equal(_corrected(f, r).density(f.point("x")), f.law.equilibrium(r).pdf(f.point("x")), where=f"r = {r}")
        for f in mixtures
        for r in ORDERS
    ]


@claim(
    "thm-3.4",
    "The components of the equilibrium density of order r, (3.21) and (3.22)",
    scope="one Erlang risk, r = 2 to 4" + CORRECTED,
    note="The first step makes the divisor in (3.22) equal to 1, so every order repeats order 1. For the density "
    "x exp(-x), the printed one of order 2 is (1 + x) exp(-x) / 2, but (3.20) gives (2 + x) exp(-x) / 3. The theorem "
    "holds for r = 1, and the class is still closed under every order.",
    outcome="refuted",
    effect="result",
    correction="Each order after the first multiplies alpha by (-T)^-1 before it is normalised.",
    printed_latex=r"\alpha_{r,j} = \frac{\alpha_{r-1,j}}{\alpha_{r-1,j} (-T_j)^{-1} l_j}",
    corrected_latex=r"\alpha_{r,j} = \frac{\alpha_j (-T_j)^{-(r-1)}}{\alpha_j (-T_j)^{-r} l_j}",
)
def equilibrium_components() -> Iterator[Identity]:
    f = independent("one Erlang risk of shape 2 and rate 1", erlang(2, 1))
    for r in ORDERS[1:]:
        derived = f.law.equilibrium(r).pdf([x])
        here = f.equal(_corrected(f, r).density([x]), derived)
        corrected = [here, *(_corrections(pair(), trio()) if r == 2 else [])]
        yield f.equal(_printed(f, r).density([x]), derived, at={x: 0}, where=f"{f.where}, r = {r}", corrected=corrected)


@claim(
    "thm-3.4-weights",
    "The weights of the equilibrium density of order r, (3.23)",
    scope="2 risks with exponential components, r = 2" + CORRECTED,
    note="Exponential components are their own equilibrium laws, so only the weights are at fault here. The printed "
    "ones stay at 4/5 and 1/5 from order 1 on, but those of order 2 are 16/17 and 1/17. The densities at the origin "
    "are then 8/5 and 20/17.",
    outcome="refuted",
    effect="result",
    correction="The weight of i is proportional to p_i times the product of its components' r-th moments.",
    printed_latex=r"p_{r,i} \propto p_{r-1,i} \prod_j \alpha_{r-1,i_j} (-T_{i_j})^{-1} l_{i_j}",
    corrected_latex=r"p_{r,i} \propto p_i \prod_j \alpha_{i_j} (-T_{i_j})^{-r} l_{i_j}",
)
def equilibrium_weights() -> Identity:
    where = "2 exponential risks whose rates are both 1 or both 2, with equal chances, r = 2"
    f = Mixture({(erlang(1, rate),) * 2: sp.S.Half for rate in (1, 2)}, where)
    point = f.point("x")
    printed, derived = _printed(f, 2).density(point), f.law.equilibrium(2).pdf(point)
    return f.equal(printed, derived, at=dict.fromkeys(point, 0), corrected=_corrections(f, pair(), trio()))


@claim("thm-3.4-first-order", "The equilibrium density of order 1", scope=MIXTURES)
@on_mixtures
def first_order(f: Mixture) -> Identity:
    point = f.point("x")
    ratio = f.survival(point) / f.sum(lambda h: prod(dot(f_j.alpha, power(-f_j.T, -1), f_j.l) for f_j in h))
    return f.equal([ratio, _printed(f, 1).density(point)], [f.law.equilibrium().pdf(point)] * 2)
