"""The paper's notation, written out without the library: generators, constants, and integrals over orthants."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy as sp

from mmeam_sym.multivariate.elliptical import MultivariateLaplace, MultivariateLogistic, MultivariateNormal

HALF = sp.S.Half
# Bound variables of the printed integrals.
_Z = sp.symbols("z1 z2", real=True)

Function = Callable[[sp.Expr], sp.Expr]


def exponential(u: sp.Expr) -> sp.Expr:
    """The normal generator, which is also its own cumulative generator."""
    return sp.exp(-u)


class Family(NamedTuple):
    """A member of the elliptical class: the library's law, `g`, the cumulative generator, and `c_2`."""

    name: str
    law: Callable[..., Any]
    g: Function
    G: Function
    c2: sp.Expr

    def standard(self, size: int) -> Any:
        """The law of `Z`, with location 0 and the identity as its scale."""
        return self.law([0] * size, sp.eye(size))


NORMAL = Family("normal", MultivariateNormal, exponential, exponential, 1 / (2 * sp.pi))
LOGISTIC = Family(
    "logistic",
    MultivariateLogistic,
    lambda u: sp.exp(-u) / (1 + sp.exp(-u)) ** 2,
    lambda u: sp.exp(-u) / (1 + sp.exp(-u)),
    1 / sp.pi,
)
LAPLACE = Family(
    "Laplace",
    MultivariateLaplace,
    lambda u: sp.exp(-sp.sqrt(2 * u)),
    lambda u: (1 + sp.sqrt(2 * u)) * sp.exp(-sp.sqrt(2 * u)),
    1 / (2 * sp.pi),
)
FAMILIES = (NORMAL, LOGISTIC, LAPLACE)


def dot(first: Sequence[Any], second: Sequence[Any]) -> sp.Expr:
    """The inner product."""
    return sp.Add(*map(sp.Mul, first, second))


def quadratic(vector: Sequence[Any], matrix: sp.Matrix) -> sp.Expr:
    """`vector' matrix vector`."""
    return dot(vector, matrix * sp.Matrix(vector))


def root(scale: sp.Matrix) -> sp.Matrix:
    """The symmetric square root of a 2 by 2 scale matrix."""
    if scale.is_diagonal():
        return scale.applyfunc(sp.sqrt)
    area = sp.sqrt(scale.det())
    return (scale + area * sp.eye(2)) / sp.sqrt(scale.trace() + 2 * area)


def true_psi(family: Family, size: int, u: sp.Expr) -> sp.Expr:
    """The characteristic generator of the normal law, or of the Laplace law of that dimension."""
    return sp.exp(-u) if family is NORMAL else (1 + 2 * u) ** -sp.Rational(size + 1, 2)


def beyond(integrand: Callable[..., sp.Expr], lower: Sequence[sp.Expr]) -> sp.Expr:
    """The integral of a function of one or two variables from `lower` to infinity."""
    variables = _Z[: len(lower)]
    return sp.Integral(integrand(*variables), *((z, end, sp.oo) for z, end in zip(variables, lower, strict=True)))


def orthant(generator: Function, a: Sequence[sp.Expr], lower: Sequence[sp.Expr], shift: Any = 0) -> sp.Expr:
    """The integral of `exp(a . z) generator(z . z / 2 + shift)` over `z > lower`; for `exp(-u)`, in closed form."""
    if generator is not exponential:
        return beyond(lambda *z: sp.exp(dot(a, z)) * generator(dot(z, z) / 2 + shift), lower)
    tails = (sp.sqrt(sp.pi / 2) * sp.erfc((end - pull) / sp.sqrt(2)) for end, pull in zip(lower, a, strict=True))
    return sp.exp(dot(a, a) / 2 - shift) * sp.Mul(*tails)


def normal_premium(mean: sp.Expr, variance: sp.Expr, tilt: sp.Expr, level: sp.Expr) -> sp.Expr:
    """The Esscher premium of a normal risk given that it exceeds its quantile."""
    gap = sp.erfinv(2 * level - 1) - tilt * sp.sqrt(variance / 2)
    return mean + tilt * variance + sp.sqrt(2 * variance / sp.pi) * sp.exp(-(gap**2)) / sp.erfc(gap)
