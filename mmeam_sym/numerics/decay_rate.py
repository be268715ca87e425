"""The node for the slowest rate of decay among the roots of a polynomial."""

from functools import reduce
from typing import Any

import sympy as sp
from flint import arb, ctx

from mmeam_sym.errors import DomainError
from mmeam_sym.numerics.nodes import Binder
from mmeam_sym.numerics.program import Values, compiled
from mmeam_sym.numerics.root_sum import ball_roots, rational_roots


class DecayRate(Binder):
    """`DecayRate(r, polynomial)`: minus the greatest real part of a root. It appears in conditions on a tilt."""

    polynomial = property(lambda self: self.args[1])
    variable_is_real = False

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        raise DomainError("a rate of decay has no derivative in closed form.")

    def _enclose(self, values: Values) -> arb:
        coefficients = tuple(reversed(sp.Poly(self.polynomial, self.variable).all_coeffs()))
        if all(coefficient.is_Rational for coefficient in coefficients):
            roots = rational_roots(coefficients, ctx.prec)
        else:
            roots = ball_roots(compiled(*coefficients)(values))
        return -reduce(arb.max, (root.real for root in roots))

    def _shown(self, printer: Any) -> str:
        return printer._print(self.polynomial.xreplace({self.variable: sp.Symbol("r")}))

    def _sympystr(self, printer: Any) -> str:
        return f"DecayRate(r, {self._shown(printer)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\min\left\{{-\operatorname{{Re}} r : {self._shown(printer)} = 0\right\}}"
        return text if exp is None else f"{text}^{{{exp}}}"
