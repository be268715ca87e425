"""Section 5: auxiliary results on mixed Erlang laws."""

from collections.abc import Iterator

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.hashorva_ratovomirija.portfolios import Marginal, are_weights, general_marginal, mixture_pdf, x
from mmeam_sym.papers.hashorva_ratovomirija.weights import finitely_many, pi, psi
from mmeam_sym.papers.notation import Identity, Statement, claim


@claim("lem-5.1", "A tilted mixed Erlang law is mixed Erlang", scope="a symbolic rate and four symbolic weights")
def tilted_law() -> Identity:
    marginal = general_marginal(4)
    printed = mixture_pdf(marginal.Theta, x, marginal.beta + 1)
    return Identity(printed, marginal.law.esscher(tilt=-1).pdf(x), assume=marginal.law.conditions)


@claim("lem-5.2", "The change to a faster rate", scope="two symbolic rates and four symbolic weights; every index k")
def faster_rate() -> Iterator[Statement]:
    marginal, faster = general_marginal(4, "1"), sp.Symbol("beta2", positive=True)
    assume = [*marginal.law.conditions, faster >= marginal.beta]
    return are_weights(psi(marginal.Q, marginal.beta / faster), marginal.law, faster, assume)


def _independent_total(*counts: int) -> Iterator[Statement]:
    beta = sp.Symbol("beta", positive=True)
    marginals = [Marginal(beta, general_marginal(count, str(i)).Q) for i, count in enumerate(counts, 1)]
    model = mm.Independent([marginal.law for marginal in marginals])
    printed = pi(*(finitely_many(marginal.Q) for marginal in marginals))
    return are_weights(printed, model.total(), beta, model.conditions, f"{len(counts)} risks")


@claim("lem-5.3", "Convolution at a common rate", scope="a symbolic rate and four symbolic weights for each risk")
def convolution() -> Iterator[Statement]:
    return _independent_total(4, 4)


@claim(
    "rem-5.4",
    "Convolution of several risks, by iteration",
    scope="three and four risks with a symbolic rate and weights",
)
def iterated_convolution() -> list[Statement]:
    return [*_independent_total(3, 3, 3), *_independent_total(2, 2, 2, 2)]
