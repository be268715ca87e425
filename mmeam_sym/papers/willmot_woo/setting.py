"""The paper's notation, and the mixtures on which its claims are checked."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import product
from math import prod
from typing import Any, TypeAlias

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.multivariate.model import Model
from mmeam_sym.papers.notation import Identity
from mmeam_sym.univariate.risk import Risk

Shapes: TypeAlias = tuple[int, ...]

beta, x, y, s = sp.symbols("beta x y s", positive=True)

SYMBOLIC = "symbolic weights and rate; "
SEVERAL_RISKS = SYMBOLIC + "2 risks with all shapes to 3, and 3 risks with all shapes to 2"
ANY_RISKS = SYMBOLIC + "1 risk with all shapes to 4, 2 risks to 3, and 3 risks to 2"
RANDOM_SUMS = SEVERAL_RISKS + "; symbolic probabilities for N up to the number of risks"
PRODUCT_READING = "With several risks, the mean of the vector is read as the mean of the product of the risks."


def tau(j: Any, rate: sp.Expr, point: sp.Expr) -> sp.Expr:
    """The Erlang density (1), which the paper takes to be 0 for j = 0."""
    return sp.S.Zero if j == 0 else rate * (rate * point) ** (j - 1) * sp.exp(-rate * point) / sp.factorial(j - 1)


def taus(m: Iterable[Any], rate: sp.Expr, point: Iterable[sp.Expr]) -> sp.Expr:
    """The product of the Erlang densities of shapes `m`."""
    return sp.Mul(*(tau(m_i, rate, y_i) for m_i, y_i in zip(m, point, strict=True)))


def powers(m: Iterable[int], point: Iterable[sp.Expr]) -> sp.Expr:
    """The product of the (beta y_i)^m_i / m_i!."""
    return sp.Mul(*((beta * y_i) ** m_i / sp.factorial(m_i) for m_i, y_i in zip(m, point, strict=True)))


def shifted(m: Shapes, step: int) -> Shapes:
    """`m + 1` or `m - 1`, entry by entry."""
    return tuple(m_i + step for m_i in m)


def box(lowest: Sequence[int], highest: Sequence[int]) -> Iterator[Shapes]:
    """The indices of a multiple sum, both ends included."""
    return product(*(range(low, high + 1) for low, high in zip(lowest, highest, strict=True)))


def probabilities(names: Sequence[str]) -> list[sp.Expr]:
    """Symbolic probabilities. The last is what the others leave."""
    free = [sp.Symbol(name, positive=True) for name in names[:-1]]
    return [*free, 1 - sp.Add(*free)]


@dataclass(frozen=True, eq=False)
class Mixture:
    """The weights `p_m` of (5). They vanish beyond the shape `top`, so the paper's sums to infinity end there."""

    weights: dict[Shapes, sp.Expr]
    where: str
    facts: list[Any] = field(default_factory=list)

    @cached_property
    def k(self) -> int:
        """The number of risks."""
        return len(next(iter(self.weights)))

    @cached_property
    def top(self) -> int:
        """The greatest shape."""
        return max(map(max, self.weights))

    @cached_property
    def law(self) -> Model:
        """The library's model, for derived sides."""
        return self.at_rates(beta)

    def at_rates(self, rates: Any) -> Any:
        """The library's model with the same weights and other rates."""
        return mm.ErlangMixture(self.weights, rates)

    def point(self, letter: str) -> tuple[sp.Symbol, ...]:
        """A positive symbol for each risk."""
        return tuple(sp.symbols(f"{letter}1:{self.k + 1}", positive=True))

    def shapes(self, start: int | Shapes = 1) -> Iterator[Shapes]:
        """The indices of a k-fold sum from `start` to infinity, as far as any weight reaches."""
        return box(start if isinstance(start, tuple) else [start] * self.k, [self.top] * self.k)

    def p(self, m: Shapes) -> sp.Expr:
        """The weight of the shapes `m`."""
        return self.weights.get(m, sp.S.Zero)

    def probability(self, event: Callable[[Shapes], bool]) -> sp.Expr:
        """The probability of an event about the random shapes `(N_1, ..., N_k)`."""
        return sp.Add(*(weight for n, weight in self.weights.items() if event(n)))

    def tail(self, m: Shapes) -> sp.Expr:
        """The tail weight (10)."""
        return sp.Add(*map(self.p, self.shapes(shifted(m, 1))))

    def density(self, point: Sequence[sp.Expr]) -> sp.Expr:
        """The density (5)."""
        return sp.Add(*(self.p(m) * taus(m, beta, point) for m in self.shapes()))

    def survival(self, point: Sequence[sp.Expr]) -> sp.Expr:
        """The first form of (9)."""
        return sp.exp(-beta * sum(point)) * sp.Add(*(self.tail(m) * powers(m, point) for m in self.shapes(0)))

    def generating_function(self, z: Sequence[sp.Expr]) -> sp.Expr:
        """The function (4)."""
        return sp.Add(*(self.p(m) * prod(map(pow, z, m)) for m in self.shapes()))

    def equal(self, printed: Any, derived: Any, *facts: Any, **options: Any) -> Identity:
        """The statement that the sides are equal for all valid weights. A list of printed forms shares one side."""
        if isinstance(printed, list) and not isinstance(derived, list):
            derived = [derived] * len(printed)
        return Identity(printed, derived, assume=[*self.facts, *facts], **{"where": self.where, **options})


@dataclass(frozen=True, eq=False)
class RandomSum:
    """The sum `S_N` of the first N risks of a mixture; `counts[i]` is `P(N = i)`."""

    risks: Mixture
    counts: tuple[sp.Expr, ...]

    @cached_property
    def law(self) -> Risk:
        """The library's law, for derived sides."""
        return mm.compound({i: share for i, share in enumerate(self.counts) if share != 0}, self.risks.law)

    @property
    def top(self) -> int:
        """The greatest shape of the sum."""
        return self.risks.k * self.risks.top

    def shapes(self, start: int = 1) -> range:
        """The indices of a sum from `start` to infinity, as far as any weight reaches."""
        return range(start, self.top + 1)

    def q(self, n: int) -> sp.Expr:
        """The weight (19)."""
        return self._weights.get(n, sp.S.Zero)

    def tail(self, n: int) -> sp.Expr:
        """The sum of the weights beyond n."""
        return sp.Add(*map(self.q, self.shapes(n + 1)))

    def equal(self, printed: Any, derived: Any, *facts: Any, **options: Any) -> Identity:
        """The statement that the sides are equal for all valid weights and counts."""
        valid = [share > 0 for share in self.counts if share.is_Add]
        return self.risks.equal(printed, derived, *valid, *facts, **options)

    @cached_property
    def _weights(self) -> dict[int, sp.Expr]:
        p, counts = self.risks, range(1, len(self.counts))
        return {
            n: sp.Add(
                *(self.counts[i] / (1 - self.counts[0]) * p.p(m) for i in counts for m in p.shapes() if sum(m[:i]) == n)
            )
            for n in self.shapes()
        }


@cache
def general(k: int, top: int) -> Mixture:
    """The mixture of `k` risks with a symbolic weight for every choice of shapes up to `top`."""
    shapes = list(box([1] * k, [top] * k))
    weights = probabilities(["p" + "".join(map(str, m)) for m in shapes])
    return Mixture(dict(zip(shapes, weights, strict=True)), f"{k} risk{'s' * (k > 1)}", [weights[-1] > 0])


def independent_erlangs(*shapes: int) -> Mixture:
    """A mixture with one term, on which a reader can redo a witness."""
    kinds = " and ".join("exponential" if shape == 1 else f"Erlang-{shape}" for shape in shapes)
    return Mixture({shapes: sp.S.One}, f"one {kinds} risk" if len(shapes) == 1 else f"independent {kinds} risks")


def several_risks() -> list[Mixture]:
    """The mixtures that `SEVERAL_RISKS` describes."""
    return [general(2, 3), general(3, 2)]


def any_risks() -> list[Mixture]:
    """The mixtures that `ANY_RISKS` describes."""
    return [general(1, 4), *several_risks()]


@cache
def random_sums(least: int = 0) -> list[RandomSum]:
    """The sums that `RANDOM_SUMS` describes, with N at least `least`."""
    return [
        RandomSum(p, (*[sp.S.Zero] * least, *probabilities([f"p{i}" for i in range(least, p.k + 1)])))
        for p in several_risks()
    ]


@cache
def total_of(p: Mixture) -> RandomSum:
    """The total, which is the random sum with N = k."""
    return RandomSum(p, (*[sp.S.Zero] * p.k, sp.S.One))
