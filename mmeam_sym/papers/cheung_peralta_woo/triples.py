"""The triples (alpha, T, t), and those that the paper builds from others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise, permutations, product
from math import factorial
from typing import Any

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.cheung_peralta_woo.matrices import (
    Matrix,
    bidiagonal,
    dot,
    exp,
    identity,
    kronecker_product,
    kronecker_sum,
    power,
)


@dataclass(frozen=True)
class Triple:
    """A row, a square matrix and a column. The row is `alpha / divisor`: held apart, the divisor cancels at once."""

    alpha: Matrix
    T: Matrix
    t: Matrix
    divisor: sp.Expr = sp.S.One

    @cached_property
    def l(self) -> Matrix:  # noqa: E743
        """The column defined after (2.2)."""
        return power(-self.T, -1) * self.t

    @cached_property
    def law(self) -> Any:
        """The library's law, for derived sides."""
        return mm.MatrixExponential(self.alpha / self.divisor, self.T, self.t)

    def density(self, x: sp.Expr) -> sp.Expr:
        """(2.1)."""
        return dot(self.alpha, exp(self.T, x), self.t) / self.divisor

    def survival(self, x: sp.Expr) -> sp.Expr:
        """One minus (2.2)."""
        return dot(self.alpha, exp(self.T, x), self.l) / self.divisor

    def moment(self, r: int) -> sp.Expr:
        """The factor that (3.5), (4.1) and (4.14) print."""
        return factorial(r) * dot(self.alpha, power(-self.T, -(r + 1)), self.t) / self.divisor

    def residual(self, z: sp.Expr) -> "Triple":
        """(3.10)."""
        return Triple(self.alpha * exp(self.T, z), self.T, self.t, dot(self.alpha, exp(self.T, z), self.l))

    def raised(self, n: int, lam: sp.Expr) -> "Triple":
        """The vectors of (3.17) around the matrix of Lemma 3.1."""
        zeros = Matrix.zeros(1, n * self.T.rows)
        return Triple(self.alpha.row_join(zeros), repeated(self.T, n, lam), zeros.T.col_join(self.t), self.divisor)


def triple(alpha: Sequence[Any], T: Sequence[Sequence[Any]], t: Sequence[Any]) -> Triple:
    """A triple from lists."""
    return Triple(Matrix([alpha]), Matrix(T), Matrix(t))


def erlang(shape: int, rate: Any) -> Triple:
    """The usual triple of an Erlang law."""
    return convolution(*[triple([1], [[-rate]], [rate])] * shape)


def cosine(rate: Any = 1) -> Triple:
    """The triple of Section 2 that is not phase-type, with its time scaled by `rate`."""
    third = sp.Rational(1, 3)
    T = Matrix([[-1, -1, 2 * third], [1, -1, -2 * third], [0, 0, -1]])
    return Triple(Matrix([[1, 0, 0]]), rate * T, rate * Matrix([4 * third, 2 * third, 1]))


def repeated(T: Matrix, n: int, lam: sp.Expr) -> Matrix:
    """The matrix of Lemma 3.1: n + 1 blocks T - lambda I, with I just above them."""
    return bidiagonal([T - lam * identity(T.rows)] * (n + 1), [identity(T.rows)] * n)


@cache
def convolution(*f: Triple) -> Triple:
    """(4.10)."""
    T = bidiagonal([f_j.T for f_j in f], [first.t * second.alpha for first, second in pairwise(f)])
    alpha = f[0].alpha.row_join(Matrix.zeros(1, T.rows - f[0].T.rows))
    t = Matrix.zeros(T.rows - f[-1].T.rows, 1).col_join(f[-1].t)
    return Triple(alpha, T, t, sp.Mul(*(f_j.divisor for f_j in f)))


def affine_mixture(c: Sequence[Any], f: Sequence[Triple]) -> Triple:
    """The triple in the proof of Proposition 2.2."""
    alpha = Matrix.hstack(*(c_j / f_j.divisor * f_j.alpha for c_j, f_j in zip(c, f, strict=True)))
    return Triple(alpha, Matrix.diag(*(f_j.T for f_j in f)), Matrix.vstack(*(f_j.t for f_j in f)))


@cache
def summand(before: tuple[Triple, ...], middle: Triple, after: tuple[Triple, ...]) -> Triple:
    """(2.6): the density of `middle` times the survival functions of the others."""
    f = (*before, middle, *after)
    return Triple(
        kronecker_product(*(f_j.alpha for f_j in f)),
        kronecker_sum(*(f_j.T for f_j in f)),
        kronecker_product(*(f_j.l for f_j in before), middle.t, *(f_j.l for f_j in after)),
        sp.Mul(*(f_j.divisor for f_j in f)),
    )


def summands(f: Sequence[Triple], k: int) -> Iterator[tuple[tuple[Triple, ...], Triple, tuple[Triple, ...]]]:
    """The arguments of `summand` for each r and q in the second line of (2.5)."""
    for r, q in product(permutations(f), product((0, 1), repeat=k - 1)):
        yield tuple(f_j for f_j, q_j in zip(r[: k - 1], q, strict=True) if q_j), r[k - 1], r[k:]


@cache
def order_statistic(f: tuple[Triple, ...], k: int) -> Triple:
    """A triple of the k-th smallest of independent variables: (2.5) and (2.6), joined by Proposition 2.2."""
    terms, share = list(summands(f, k)), sp.Rational(1, factorial(k - 1) * factorial(len(f) - k))
    return affine_mixture([(-1) ** len(before) * share for before, _, _ in terms], [summand(*term) for term in terms])
