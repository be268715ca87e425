"""The paper's notation, and the exposures at which its claims are checked. Indices count from 0."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import sympy as sp
from flint import fmpq

from mmeam_sym.multivariate.gamma import MultivariateGamma
from mmeam_sym.multivariate.pareto import MultivariatePareto

R = sp.Rational
x, s, t = sp.symbols("x s t", positive=True)
q = sp.Symbol("q", positive=True)
xs = sp.symbols("x1:5", positive=True)
GAMMAS = sp.symbols("gamma1:6", positive=True)
SIGMAS = sp.symbols("sigma1:5", positive=True)


@dataclass(frozen=True)
class Portfolio:
    """An exposure `c` with its shapes `gamma` and its scales `sigma`."""

    name: str
    c: Sequence[Sequence[int]]
    gamma: Sequence[Any] = GAMMAS
    sigma: Sequence[Any] = SIGMAS

    @property
    def risks(self) -> range:
        """The indices `i`."""
        return range(len(self.c))

    @property
    def factors(self) -> range:
        """The indices `j`."""
        return range(len(self.c[0]))

    @property
    def point(self) -> Sequence[sp.Symbol]:
        """`x_1, ..., x_n`."""
        return xs[: len(self.c)]

    @cached_property
    def pareto(self) -> MultivariatePareto:
        """The law of Definition 2.2."""
        return MultivariatePareto(self.c, self.gamma[: len(self.c[0])], self.sigma[: len(self.c)])

    @cached_property
    def gammas(self) -> MultivariateGamma:
        """The law of Definition 2.1."""
        return MultivariateGamma(self.c, self.gamma[: len(self.c[0])], self.sigma[: len(self.c)])

    def star(self, i: int) -> sp.Expr:
        """The tail index of risk `i`, written gamma*_{c,i}."""
        return sp.Add(*(self.c[i][j] * self.gamma[j] for j in self.factors))

    def shared(self, k: int, m: int) -> sp.Expr:
        """The shape that two risks share, written gamma_{c,(k,l)}."""
        return sp.Add(*(self.c[k][j] * self.c[m][j] * self.gamma[j] for j in self.factors))

    def own(self, k: int, m: int) -> sp.Expr:
        """The shape of risk `k` that risk `m` lacks, written gamma_{c,k}."""
        return sp.Add(*(self.c[k][j] * (1 - self.c[m][j]) * self.gamma[j] for j in self.factors))

    def load(self, j: int, point: Sequence[Any] | None = None) -> sp.Expr:
        """The sum over `i` of `c_ij x_i / sigma_i`; with no point, of `c_ij / sigma_i`."""
        return sp.Add(*(self.c[i][j] * sp.S(point[i] if point else 1) / self.sigma[i] for i in self.risks))

    def product(self, point: Sequence[Any]) -> sp.Expr:
        """The product in Proposition 2.1 and in (2.1)."""
        return sp.Mul(*((1 + self.load(j, point)) ** -self.gamma[j] for j in self.factors))


def type_one(n: int) -> Portfolio:
    """Each risk has its own factor and the last."""
    return Portfolio(f"type I, {n} risks", [[int(j in (i, n)) for j in range(n + 1)] for i in range(n)])


def type_two(n: int) -> Portfolio:
    """Each risk has the factors up to its own."""
    return Portfolio(f"type II, {n} risks", [[int(j <= i) for j in range(n + 1)] for i in range(n)])


def arnold(n: int) -> Portfolio:
    """Every risk has every factor."""
    return Portfolio(f"Arnold's case, {n} risks", [[1] * (n + 1)] * n)


PAIR = type_one(2)
MIXED = Portfolio("exposure 1100/1010/1101", [[1, 1, 0, 0], [1, 0, 1, 0], [1, 1, 0, 1]])
CYCLE = Portfolio("exposure 1100/0110/1011", [[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 1, 1]])
PORTFOLIOS = (PAIR, MIXED, CYCLE, type_two(3), type_one(4))
EVERY_PORTFOLIO = "five exposures of 2 to 4 risks, with symbolic shapes and scales"
EVERY_PAIR = "every ordered pair of two exposures, so with and without factors of their own; symbolic parameters"

# For series and quadratures. Every factor is used, and the scales are close enough for the series to settle soon.
NUMERIC = (
    Portfolio("a pair", PAIR.c, [R(3, 2), R(11, 10), R(11, 5)], [R(2), R(3)]),
    Portfolio(MIXED.name, MIXED.c, [R(3, 2), R(11, 10), R(11, 5), R(4, 5)], [R(5), R(3), R(5, 2)]),
)
EVERY_NUMERIC = "a pair and three risks, with numerical shapes and scales"


def ordered_pairs() -> Iterator[tuple[Portfolio, int, int, str]]:
    """A portfolio, two of its risks, and the words that name them."""
    for portfolio in (PAIR, MIXED):
        for k, m in permutations(portfolio.risks, 2):
            yield portfolio, k, m, f"{portfolio.name}, k = {k + 1}, l = {m + 1}"


class RandomShape:
    """The variable `K` of Lemma 2.1, for rational shapes and rates."""

    def __init__(self, shapes: Sequence[sp.Rational], rates: Sequence[sp.Rational]) -> None:
        self.rate = max(rates)
        self.constant = sp.Mul(*((rate / self.rate) ** shape for shape, rate in zip(shapes, rates, strict=True)))
        self._parts = [(_fast(shape), _fast(1 - rate / self.rate)) for shape, rate in zip(shapes, rates, strict=True)]
        self._deltas, self._sums = [fmpq(1)], [fmpq(0)]

    def probability(self, k: int) -> sp.Expr:
        """`p_k` of (2.7)."""
        for m in range(len(self._deltas), k + 1):
            self._sums.append(sum(shape * gap**m for shape, gap in self._parts))
            self._deltas.append(sum(self._sums[lag] * self._deltas[m - lag] for lag in range(1, m + 1)) / m)
        return self.constant * R(int(self._deltas[k].p), int(self._deltas[k].q))


def minimum_shape(portfolio: Portfolio) -> RandomShape:
    """`K` as Theorem 2.4 builds it, from the factors that some risk is exposed to."""
    used = [j for j in portfolio.factors if portfolio.load(j) != 0]
    return RandomShape([portfolio.gamma[j] for j in used], [1 / portfolio.load(j) for j in used])


def _fast(number: sp.Rational) -> fmpq:
    return fmpq(number.p, number.q)
