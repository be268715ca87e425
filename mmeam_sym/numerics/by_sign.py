"""A choice between two formulas, for conditions that SymPy's `Piecewise` would damage."""

from typing import Any

import sympy as sp

from mmeam_sym.numerics.balls import Ball, real_part
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import Values, enclose


class BySign(Node):
    """`BySign(test, above, below)`: `above` where `test` is positive, and `below` elsewhere. They meet continuously.

    `Piecewise` lifts any other `Piecewise` out of its conditions, even from inside a quantile, whose bound variable
    then escapes.
    """

    def _enclose(self, values: Values) -> Ball:
        test, above, below = self.args
        side = real_part(enclose(test, values))
        if side > 0 or side <= 0:
            return enclose(above if side > 0 else below, values)
        return enclose(above, values).union(enclose(below, values))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        test, above, below = self.args
        return BySign(test, above.diff(symbol), below.diff(symbol))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        test, above, below = map(printer._print, self.args)
        cases = rf"{above} & \text{{for}}\: {test} > 0 \\ {below} & \text{{otherwise}}"
        return rf"\left(\begin{{cases}} {cases} \end{{cases}}\right)" + ("" if exp is None else f"^{{{exp}}}")
