"""The node for the survival function of Student's law."""

from typing import Any

import sympy as sp
from flint import arb

from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import Values, enclose
from mmeam_sym.numerics.quadrature import integral


def student_tail(x: sp.Expr, df: sp.Expr) -> sp.Expr:
    """`P(T > x)` for Student's `T` with `df` degrees of freedom.

    >>> student_tail(sp.S.One, sp.S.One)
    1/4
    """
    if x == 0:
        return sp.S.Half
    if df == 1:
        return sp.S.Half - sp.atan(x) / sp.pi
    if df == 2:
        return (1 - x / sp.sqrt(2 + x**2)) / 2
    return StudentTail(x, df)


class StudentTail(Node):
    """`StudentTail(x, df)`, an incomplete beta function; build it with `student_tail`."""

    is_positive = True

    def _enclose(self, values: Values) -> arb:
        x, df = (enclose(argument, values) for argument in self.args)
        if not (isinstance(x, arb) and isinstance(df, arb) and df > 0):
            return arb.nan()
        half, square = arb(1) / 2, x * x
        if x.contains(0):
            return half + x.abs_upper() * arb(0, 1)
        # Each series is used where it converges faster.
        if square < df:
            tail = (1 - (square / (df + square)).beta_lower(half, df / 2, regularized=1)) / 2
        else:
            tail = (df / (df + square)).beta_lower(df / 2, half, regularized=1) / 2
        return tail if x > 0 else 1 - tail

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        x, df = self.args
        t = sp.Dummy("t", real=True)
        density = (1 + t**2 / df) ** (-(df + 1) / 2) * sp.gamma((df + 1) / 2) / sp.gamma(df / 2) / sp.sqrt(sp.pi * df)
        return integral(density.diff(symbol), t, x, sp.oo) - x.diff(symbol) * density.xreplace({t: x})

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        x, df = map(printer._print, self.args)
        text = rf"\overline{{T}}_{{{df}}}\left({x}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"
