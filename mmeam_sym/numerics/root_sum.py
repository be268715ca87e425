"""The node for a sum over the roots of a polynomial."""

from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq_poly

from mmeam_sym.numerics.balls import Ball, to_fmpq
from mmeam_sym.numerics.nodes import Binder
from mmeam_sym.numerics.program import Values, compiled


class RootSum(Binder):
    """`RootSum(r, polynomial, term)`: the sum of `term` over the complex roots `r` of a real polynomial."""

    polynomial = property(lambda self: self.args[1])
    term = property(lambda self: self.args[2])
    # The roots are complex, so SymPy must not simplify the term as if they were real.
    variable_is_real = False

    def __new__(cls, variable: sp.Symbol, polynomial: Any, term: Any) -> sp.Expr:
        return sp.S.Zero if term == 0 else super().__new__(cls, variable, polynomial, term)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        root, polynomial, term = self.opened()
        drift = -polynomial.diff(symbol) / polynomial.diff(root)
        return RootSum(root, polynomial, term.diff(symbol) + term.diff(root) * drift)

    def _enclose(self, values: Values) -> Ball:
        coefficients = _coefficients(self.polynomial, self.variable)
        if all(coefficient.is_Rational for coefficient in coefficients):
            roots = rational_roots(coefficients, ctx.prec)
        else:
            roots = ball_roots(compiled(*coefficients)(values))
        term = compiled(self.term).bind(values, [self.variable])
        total = acb(sum(term(root)[0] for root in roots))
        return total.real if all(isinstance(ball, arb) for ball in values.values()) else total

    def _sympystr(self, printer: Any) -> str:
        polynomial, term = self.shown()
        return f"RootSum(r, {printer._print(polynomial)}, {printer._print(term)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        polynomial, term = self.shown()
        body = printer.parenthesize(term, sp.printing.precedence.PRECEDENCE["Mul"], strict=True)
        text = rf"\left[\sum_{{r:\, {printer._print(polynomial)} = 0}} {body}\right]"
        return text if exp is None else f"{text}^{{{exp}}}"

    def shown(self) -> tuple[sp.Expr, sp.Expr]:
        """The polynomial and the term, in a plain symbol `r`."""
        plain = {self.variable: sp.Symbol("r")}
        return self.polynomial.xreplace(plain), self.term.xreplace(plain)


@lru_cache(maxsize=256)
def _coefficients(polynomial: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, ...]:
    return tuple(reversed(sp.Poly(polynomial, variable).all_coeffs()))


@lru_cache(maxsize=256)
def rational_roots(coefficients: tuple[sp.Rational, ...], _precision: int) -> list[acb]:
    """Every root, as often as it repeats, of the polynomial with these coefficients from the constant up."""
    isolated = fmpq_poly([to_fmpq(coefficient) for coefficient in coefficients]).complex_roots()
    return [root for root, multiplicity in isolated for _ in range(multiplicity)]


def ball_roots(coefficients: list[Ball]) -> list[acb]:
    """Every root of a polynomial known only by balls; one that is not a number if they cannot be isolated."""
    polynomial = acb_poly(coefficients)
    for share in (0.9, 0.5, 0.1):
        try:
            return polynomial.roots(tol=arb(2) ** -int(share * ctx.prec), maxprec=2 * ctx.prec)
        except ValueError:
            continue
    return [acb(arb.nan(), arb.nan())]
