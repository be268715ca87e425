"""Results as plain text that `parse` reads back."""

from collections.abc import Iterable
from typing import Any

import sympy as sp
from flint import fmpz
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from mmeam_sym.formats.lexing import is_reserved
from mmeam_sym.formats.names import name_of
from mmeam_sym.formats.term_order import is_negative_term, named_variable, ordered_terms, quotient
from mmeam_sym.numerics.quadrature import Quadrature
from mmeam_sym.numerics.root_sum import RootSum


def plain(expr: Any, exact_names: bool = False) -> str:
    """An expression, a condition or a matrix as text, however long its integers.

    A name that `parse` would misread stands between backticks. With `exact_names`, so does one that it would
    respell, such as `b_1`.

    >>> b, e = sp.symbols("b_1 e")
    >>> plain(sp.gamma(b) * sp.exp(-e) / 2), plain(b, exact_names=True)
    ('Gamma(b_1)*exp(-`e`)/2', '`b_1`')
    """
    return _PlainPrinter(exact_names).doprint(expr)


def digits_of(whole: int) -> str:
    """The decimal digits of an integer; Python's `str` stops at 4,300."""
    return fmpz(whole).str()


class _PlainPrinter(StrPrinter):
    def __init__(self, exact_names: bool) -> None:
        super().__init__()
        self._exact_names = exact_names
        self._bound: set[str] = set()

    def _print(self, expr: Any, **options: Any) -> str:
        if not isinstance(expr, RootSum | Quadrature):
            return super()._print(expr, **options)
        outer, is_sum = self._bound, isinstance(expr, RootSum)
        variable, first, *rest = named_variable(expr, "rz" if is_sum else "tuvw", outer)
        self._bound = outer | {variable.name}
        text = (
            self._called("RootSum", [variable, first, *rest])
            if is_sum
            else self._called("Integral", [first, (variable, *rest[:2])])
        )
        self._bound = outer
        return text

    def _called(self, name: str, arguments: Iterable[Any]) -> str:
        return f"{name}({', '.join(map(self._print, arguments))})"

    def _print_int(self, whole: int) -> str:
        return digits_of(whole)

    def _print_bool(self, truth: bool) -> str:
        return str(truth)

    def _print_Rational(self, number: sp.Rational) -> str:
        return digits_of(number.p) + (f"/{digits_of(number.q)}" if number.q != 1 else "")

    _print_Integer = _print_Rational

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        name = name_of(symbol.name)
        is_respelt = str(name) != symbol.name and (self._exact_names or not symbol.name.replace("_", "").isalnum())
        is_misread = name.literal or is_reserved(name)
        return f"`{symbol.name}`" if is_respelt or is_misread else symbol.name

    _print_Dummy = _print_Symbol

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        first, *rest = ordered_terms(expr)
        signed = (
            f" - {self._print(term)[1:]}" if is_negative_term(term) else f" + {self._print(term)}" for term in rest
        )
        return self._print(first) + "".join(signed)

    def _print_Mul(self, expr: sp.Expr) -> str:
        is_negative, above, below = quotient(expr)
        top, bottom = ("*".join(self.parenthesize(part, PRECEDENCE["Mul"]) for part in side) for side in (above, below))
        return "-" * is_negative + (top or "1") + (f"/({bottom})" if below[1:] else f"/{bottom}" if below else "")

    def _print_MatMul(self, expr: sp.MatMul) -> str:
        # SymPy's own rebuilds the product, which fails on some Kronecker products.
        is_negated = expr.args[0] == -1
        return "-" * is_negated + "*".join(
            self.parenthesize(part, PRECEDENCE["Mul"]) for part in expr.args[is_negated:]
        )

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_gamma(self, expr: sp.Expr) -> str:
        return self._called("Gamma", expr.args)

    def _print_zeta(self, expr: sp.Expr) -> str:
        return self._called("zeta" if expr.args[0].is_Integer and not expr.args[1:] else "Zeta", expr.args)

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_And(self, expr: sp.And) -> str:
        return " and ".join(
            f"({self._print(part)})" if isinstance(part, sp.Or) else self._print(part) for part in expr.args
        )

    def _print_Or(self, expr: sp.Or) -> str:
        return " or ".join(map(self._print, expr.args))

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        return self._called("Matrix", [matrix.tolist()])
