"""The matrix operations of the literature that SymPy lacks.

None holds a size of its own, as SymPy's identity and zero matrices do, so a matrix of any order can be substituted.
"""

from typing import Any

import sympy as sp


class _Operator(sp.MatrixExpr):
    def __new__(cls, *arguments: Any) -> sp.MatrixExpr:
        return sp.Basic.__new__(cls, *(sp.sympify(argument, strict=True) for argument in arguments))

    @property
    def shape(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[0].shape

    def doit(self, **_: Any) -> sp.MatrixExpr:
        return self


class Translated(_Operator):
    """`Translated(T, h)`: `T + h I`."""

    is_matrix_sum = True

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])} + {printer.parenthesize(self.args[1], 50)}*I)"

    def _latex(self, printer: Any) -> str:
        matrix, shift = self.args
        sign, size = ("-", -shift) if shift.could_extract_minus_sign() else ("+", shift)
        multiple = "" if size == 1 else printer.parenthesize(size, 50, strict=True)
        if isinstance(matrix, Zeros):
            return rf"{multiple} \boldsymbol{{I}}"
        return rf"{printer._print(matrix)} {sign} {multiple} \boldsymbol{{I}}"


class Propagator(_Operator):
    """`Propagator(T, x)`: `exp(T x)`."""

    def _sympystr(self, printer: Any) -> str:
        return f"exp({printer._print(self.args[0])}*{printer.parenthesize(self.args[1], 50)})"

    def _latex(self, printer: Any) -> str:
        matrix, x = self.args
        return f"e^{{{_bracketed(printer, matrix)} {'' if x == 1 else printer.parenthesize(x, 50, strict=True)}}}"


class KroneckerSum(_Operator):
    """`KroneckerSum(A, B)`: `A (x) I + I (x) B`."""

    is_matrix_sum = True

    @property
    def shape(self) -> tuple[sp.Expr, sp.Expr]:
        """The product of the orders, twice."""
        return (self.args[0].rows * self.args[1].rows,) * 2

    def _sympystr(self, printer: Any) -> str:
        return f"KroneckerSum({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Any) -> str:
        shown = (printer._print(a) if isinstance(a, KroneckerSum) else _bracketed(printer, a) for a in self.args)
        return r" \oplus ".join(shown)


class Zeros(_Operator):
    """`Zeros(A, B)`: the zero matrix with the rows of `A` and the columns of `B`."""

    @property
    def shape(self) -> tuple[sp.Expr, sp.Expr]:
        """Rows from the first, columns from the second."""
        return self.args[0].rows, self.args[1].cols

    def _sympystr(self, printer: Any) -> str:
        return "0"

    def _latex(self, printer: Any) -> str:
        return r"\boldsymbol{0}"


class Blocks(_Operator):
    """`Blocks(width, A, B, ...)`: the block matrix with these entries, `width` to a row."""

    @property
    def table(self) -> list[tuple[sp.MatrixExpr, ...]]:
        """The rows of blocks."""
        width, *entries = self.args
        return [tuple(entries[start : start + width]) for start in range(0, len(entries), width)]

    @property
    def shape(self) -> tuple[sp.Expr, sp.Expr]:
        """The sums of the blocks' sizes."""
        return sum(row[0].rows for row in self.table), sum(block.cols for block in self.table[0])

    def _sympystr(self, printer: Any) -> str:
        return f"[{'; '.join(', '.join(map(printer._print, row)) for row in self.table)}]"

    def _latex(self, printer: Any) -> str:
        body = r" \\ ".join(" & ".join(map(printer._print, row)) for row in self.table)
        return rf"\left(\begin{{array}}{{{'c' * self.args[0]}}} {body} \end{{array}}\right)"


def product(*factors: sp.Basic) -> sp.MatrixExpr:
    """The unevaluated product."""
    flat = [part for factor in factors for part in (factor.args if isinstance(factor, sp.MatMul) else [factor])]
    scalar = sp.Mul(*(part for part in flat if not part.is_Matrix))
    kept = ([] if scalar == 1 else [scalar]) + [part for part in flat if part.is_Matrix]
    return kept[0] if len(kept) == 1 else sp.MatMul(*kept)


def translated(matrix: sp.MatrixExpr, shift: sp.Expr) -> sp.MatrixExpr:
    """`matrix + shift I`."""
    if isinstance(matrix, Translated):
        matrix, shift = matrix.args[0], matrix.args[1] + shift
    return matrix if shift == 0 else Translated(matrix, shift)


def _bracketed(printer: Any, matrix: sp.MatrixExpr) -> str:
    is_sum = isinstance(matrix, sp.MatAdd) or getattr(matrix, "is_matrix_sum", False)
    return rf"\left({printer._print(matrix)}\right)" if is_sum else printer._print(matrix)
