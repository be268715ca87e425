"""Section 1: gamma laws, and three ways of making them dependent."""

from collections.abc import Iterator, Sequence

import sympy as sp

from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.su_furman.setting import GAMMAS, SIGMAS, s, x
from mmeam_sym.univariate.gamma import Gamma

ALPHAS = sp.symbols("alpha1:5", positive=True)
N = 3
BY_TRANSFORM = "each margin of 3 risks, by its Laplace transform, with symbolic parameters"


def _margin(row: Sequence[sp.Expr], shape: sp.Expr, rate: sp.Expr, i: int) -> Identity:
    """That `sum_j row_j Y_j` is gamma with this shape and rate."""
    transform = sp.Mul(*(Gamma(GAMMAS[j], ALPHAS[j]).laplace(entry * s) for j, entry in enumerate(row)))
    return Identity(printed=(1 + s / rate) ** -shape, derived=transform, where=f"i = {i + 1}")


@claim("eq-1.2", "Laplace transform of a gamma law", scope="symbolic shape and rate")
def gamma_transform() -> Identity:
    gamma, alpha = GAMMAS[0], ALPHAS[0]
    return Identity(printed=(1 + x / alpha) ** -gamma, derived=Gamma(gamma, alpha).laplace(x))


@claim("ex-1.1", "The common-shock construction has gamma margins", scope=BY_TRANSFORM)
def common_shock() -> Iterator[Identity]:
    for i in range(N):
        row = [*(sp.S(int(j == i)) for j in range(N)), ALPHAS[N] / ALPHAS[i]]
        yield _margin(row, GAMMAS[N] + GAMMAS[i], ALPHAS[i], i)


@claim("ex-1.2", "The cumulative-sum construction has gamma margins", scope=BY_TRANSFORM)
def cumulative_sums() -> Iterator[Identity]:
    for i in range(N):
        yield _margin([ALPHAS[j] / SIGMAS[i] for j in range(i + 1)], sum(GAMMAS[: i + 1]), SIGMAS[i], i)


@claim("ex-1.3", "Cumulative sums with a common shock have gamma margins", scope=BY_TRANSFORM)
def cumulative_sums_with_shock() -> Iterator[Identity]:
    for i in range(N):
        row = [ALPHAS[j] / SIGMAS[i] * int(j <= i or j == N) for j in range(N + 1)]
        yield _margin(row, GAMMAS[N] + sum(GAMMAS[: i + 1]), SIGMAS[i], i)
