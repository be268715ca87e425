"""The symbols and the examples that the claims share. The paper has no numerical example of its own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from mmeam_sym.measures.systemic import marginal_quantiles, weighted_means
from mmeam_sym.papers.shushi.printed import NORMAL, Family, dot, root

R = sp.Rational

mu1, mu2, mu3, rho, t1, t2, t3 = sp.symbols("mu1 mu2 mu3 rho t1 t2 t3", real=True)
sigma1, sigma2, lambda1, lambda2, q1, q2 = sp.symbols("sigma1 sigma2 lambda1 lambda2 q1 q2", positive=True)
q, u = sp.symbols("q u", positive=True)
tilt = sp.Symbol("lambda", positive=True)

CORRELATED = sp.ImmutableMatrix([[4, R(6, 5)], [R(6, 5), 1]])
DIAGONAL = sp.ImmutableMatrix([[4, 0], [0, R(1, 4)]])
SYMBOLIC = sp.ImmutableMatrix([[sigma1**2, rho * sigma1 * sigma2], [rho * sigma1 * sigma2, sigma2**2]])
# Printed integrals in two dimensions are costly, and ten digits tell a right formula from a wrong one.
ROUGHLY: dict[str, Any] = {"digits": 10, "points": 3}


@dataclass(frozen=True)
class Example:
    """Two risks with levels and tilts, and the quantities that Section 4 derives from them."""

    family: Family
    scale: sp.ImmutableMatrix
    location: tuple[sp.Expr, ...] = (R(1), R(-1, 2))
    levels: tuple[sp.Expr, ...] = (R(9, 10), R(4, 5))
    tilts: tuple[sp.Expr, ...] = (R(1, 10), R(3, 10))
    # Where quantiles have no closed form, the levels are those of these two values, which spares their search.
    at_risk: tuple[sp.Expr, ...] | None = None

    @cached_property
    def model(self) -> Any:
        """The library's law."""
        return self.family.law(self.location, self.scale)

    @cached_property
    def quantiles(self) -> tuple[sp.Expr, ...]:
        """`VaR_q(X)`."""
        return self.at_risk or marginal_quantiles(self.model, self.levels)

    @cached_property
    def zeta(self) -> list[sp.Expr]:
        """`Sigma^(-1/2) (VaR_q(X) - mu)`."""
        half = root(self.scale)
        return list(half.adjugate() / half.det() * (sp.Matrix(self.quantiles) - sp.Matrix(self.location)))

    @cached_property
    def a(self) -> list[sp.Expr]:
        """`lambda' Sigma^(1/2)`."""
        return list(root(self.scale) * sp.Matrix(self.tilts))

    @property
    def growth(self) -> sp.Expr:
        """`exp(lambda' mu)`."""
        return sp.exp(dot(self.tilts, self.location))

    def premium_from(self, chi: list[sp.Expr]) -> sp.Matrix:
        """`mu + Sigma^(1/2) chi`, which is (16)."""
        return sp.Matrix(self.location) + root(self.scale) * sp.Matrix(chi)

    def true_premium(self) -> sp.Matrix:
        """The MCEP, from its definition."""
        return weighted_means(self.model, (R(0), R(0)), self.tilts, self.quantiles, "the MCEP")

    def true_mgf(self) -> sp.Expr:
        """The conditional moment generating function, from its definition."""
        return self.model.expect(0, self.tilts, self.quantiles) / self.model.sf(self.quantiles)

    def context(self) -> dict[str, Any]:
        """What a statement about this example needs besides its two sides."""
        bounds = [level < 1 for level in self.levels if level.free_symbols]
        if bounds:
            return {"where": f"{self.family.name}, symbolic", "assume": [*self.model.conditions, *bounds]}
        cut = {"VaR": self.at_risk} if self.at_risk else {"q": self.levels}
        values = {"mu": self.location, "Sigma": self.scale.tolist(), **cut, "lambda": self.tilts}
        shown = ", ".join(f"{name} = {list(value)}" for name, value in values.items())
        return {"where": f"{self.family.name}, {shown}", **ROUGHLY}


def numerical_example(family: Family, scale: sp.ImmutableMatrix) -> Example:
    """A logistic or Laplace example."""
    return Example(family, scale, at_risk=(R(4), R(1, 4)))


def symbolic_example(scale: sp.ImmutableMatrix | None = None, family: Family = NORMAL) -> Example:
    """Everything a symbol; by default with a diagonal scale matrix."""
    diagonal = sp.ImmutableMatrix(sp.diag(sigma1**2, sigma2**2))
    return Example(family, diagonal if scale is None else scale, (mu1, mu2), (q1, q2), (lambda1, lambda2))


def true_cumulative(family: Family, point: sp.Expr) -> sp.Expr:
    """The library's cumulative generator: integrating two coordinates out of a density leaves `2 pi c_3 G`."""
    law = family.standard(3)
    return law.marginal(0).pdf(sp.sqrt(2 * point)) / (2 * sp.pi * true_constant(family, 3))


def true_constant(family: Family, size: int) -> sp.Expr:
    """The library's `c_n`."""
    return family.standard(size).pdf([0] * size) / family.g(sp.S.Zero)
