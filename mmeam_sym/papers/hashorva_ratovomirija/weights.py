"""Sequences of Erlang weights, and the paper's operations on them. Nothing here calls the library's laws.

Each sequence is held twice: term by term, as printed, and as its generating function, which the binomial series gives
in closed form. The first lets a claim follow the page; the second lets it speak of every index at once.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce

import sympy as sp
from flint import fmpq_poly

from mmeam_sym.numerics.balls import to_fmpq, to_rational
from mmeam_sym.traversal import replaced

z = sp.Symbol("z", positive=True)


class Weights:
    """`v_1, v_2, ...`, given by `first(count)` and by the sum of `v_k z^k`."""

    def __init__(self, first: Callable[[int], list[sp.Expr]], generating: sp.Expr) -> None:
        self.first, self.generating = cache(first), generating
        self._derivatives = [generating]

    def __getitem__(self, k: int) -> sp.Expr:
        return self.first(max(128, 1 << k.bit_length()))[k - 1]

    def factorial_moment(self, order: int) -> sp.Expr:
        """The sum of `k (k - 1) ... (k - order + 1) v_k`."""
        while len(self._derivatives) <= order:
            self._derivatives.append(self._derivatives[-1].diff(z))
        return replaced(self._derivatives[order], {z: sp.S.One})

    @property
    def mean(self) -> sp.Expr:
        """The sum of `k v_k`."""
        return self.factorial_moment(1)

    @property
    def rising_moment(self) -> sp.Expr:
        """The sum of `(k^2 + k) v_k`."""
        return self.factorial_moment(2) + 2 * self.mean


def finitely_many(q: Sequence[sp.Expr]) -> Weights:
    """A finite vector, continued by zeros."""
    return Weights(lambda count: [*q, *[sp.S.Zero] * count][:count], sum(q_k * z**k for k, q_k in enumerate(q, 1)))


def psi(q: Sequence[sp.Expr], ratio: sp.Expr) -> Weights:
    """Lemma 5.2's weights, where `ratio` is the old rate over the new."""

    def term(k: int) -> sp.Expr:
        return sp.Add(
            *(q_i * math.comb(k - 1, i - 1) * ratio**i * (1 - ratio) ** (k - i) for i, q_i in enumerate(q[:k], 1))
        )

    generating = finitely_many(q).generating.xreplace({z: ratio * z / (1 - (1 - ratio) * z)})
    return Weights(lambda count: [term(k) for k in range(1, count + 1)], generating)


def pi(*vectors: Weights) -> Weights:
    """Lemma 5.3's weights, iterated as in Remarks 5.4."""

    def first(count: int) -> list[sp.Expr]:
        return reduce(_convolved, (vector.first(count) for vector in vectors))

    return Weights(first, sp.Mul(*(vector.generating for vector in vectors)))


def size_biased(v: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The vector G of Section 4."""
    mean = sum(j * v_j for j, v_j in enumerate(v, 1))
    return [sp.S.Zero, *((k - 1) * v[k - 2] / mean for k in range(2, len(v) + 2))]


def combination(terms: Iterable[tuple[sp.Expr, Weights]]) -> Weights:
    """The sum of `coefficient * vector`."""
    pairs = list(terms)
    return Weights(
        lambda count: [sp.Add(*(c * vector.first(count)[k] for c, vector in pairs)) for k in range(count)],
        sp.Add(*(c * vector.generating for c, vector in pairs)),
    )


def _convolved(v: list[sp.Expr], w: list[sp.Expr]) -> list[sp.Expr]:
    if all(entry.is_Rational for entry in (*v, *w)):
        product = fmpq_poly([0, *map(to_fmpq, v)]) * fmpq_poly([0, *map(to_fmpq, w)])
        return [to_rational(product[k]) for k in range(1, len(v) + 1)]
    return [sp.Add(*(v[j - 1] * w[k - j - 1] for j in range(1, k))) for k in range(1, len(v) + 1)]
