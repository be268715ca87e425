"""LaTeX for matrices and matrix expressions: bold symbols, blocks, and Kronecker products and sums."""

from typing import Any

import sympy as sp

from mmeam_sym.algebra.matrix_operators import Blocks, Propagator, Translated
from mmeam_sym.formats.latex_printer import ScalarPrinter, is_matrix_sum
from mmeam_sym.formats.names import typeset_name
from mmeam_sym.traversal import parts_of

# amsmath's matrices stop at ten columns.
_MAX_PMATRIX_COLUMNS = 10
_MATRIX_OPERATIONS = (sp.MatAdd, sp.MatMul, sp.KroneckerProduct, sp.HadamardProduct)


class FormulaPrinter(ScalarPrinter):
    """Prints any result on one line."""

    def _table(self, rows: list[list[str]]) -> str:
        is_tall = any(r"\frac" in entry for row in rows for entry in row)
        body = (r" \\[0.8ex] " if is_tall else r" \\ ").join(" & ".join(row) for row in rows)
        if len(rows[0]) <= _MAX_PMATRIX_COLUMNS:
            return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"
        return self._bracketed(rf"\begin{{array}}{{{'c' * len(rows[0])}}} {body} \end{{array}}")

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, Blocks):
            return self._rows(expr.table)
        if isinstance(expr, Propagator) and any(isinstance(part, Blocks | sp.MatrixBase) for part in parts_of(expr)):
            matrix, x = expr.args
            time = "" if x == 1 else f" {self._juxtaposed([x])}"
            return rf"\exp\left({self._matrix_factor(matrix)}{time}\right)"
        return super()._print(expr, **options)

    def _rows(self, rows: Any) -> str:
        with self._script(False):
            return self._table([[self._print(entry) for entry in row] for row in rows])

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        return "()" if 0 in matrix.shape else self._rows(matrix.tolist())

    def _print_BlockMatrix(self, matrix: sp.BlockMatrix) -> str:
        return self._print_MatrixBase(matrix.blocks)

    _print_BlockDiagMatrix = _print_BlockMatrix

    def _print_MatrixSymbol(self, symbol: sp.MatrixSymbol) -> str:
        letter, mark, subscript = typeset_name(symbol.name).partition("_{")
        return rf"\boldsymbol{{{letter}}}{mark}{subscript}" if letter[0] != "{" else letter + mark + subscript

    def _print_Identity(self, _: sp.Identity) -> str:
        return r"\boldsymbol{I}"

    def _print_ZeroMatrix(self, _: sp.ZeroMatrix) -> str:
        return r"\boldsymbol{0}"

    def _print_OneMatrix(self, ones: sp.OneMatrix) -> str:
        return r"\boldsymbol{1}" + (r"^{\top}" if ones.rows == 1 != ones.cols else "")

    def _print_MatAdd(self, expr: sp.MatAdd) -> str:
        return self._signed_sum(sorted(expr.args, key=lambda term: self._print(term).startswith("-")))

    def _print_MatMul(self, expr: sp.MatMul) -> str:
        scalar = sp.Mul(*(factor for factor in expr.args if not factor.is_Matrix))
        matrices = [self._matrix_factor(factor) for factor in expr.args if factor.is_Matrix]
        if scalar == -1 and len(matrices) == 1 and isinstance(shifted := expr.args[-1], Translated):
            matrix, shift = shifted.args
            return self._signed_sum([sp.MatMul(-shift, sp.Identity(matrix.rows)), sp.MatMul(-1, matrix)])
        front = {1: "", -1: "-"}.get(scalar)
        if front is None:
            front = (self._bracketed(self._print(scalar)) if scalar.is_Add else self._print(scalar)) + " "
        return front + " ".join(matrices)

    def _matrix_factor(self, matrix: sp.Basic) -> str:
        is_operation = isinstance(matrix, _MATRIX_OPERATIONS) or is_matrix_sum(matrix)
        return self._bracketed(self._print(matrix)) if is_operation else self._print(matrix)

    def _print_KroneckerProduct(self, expr: sp.KroneckerProduct) -> str:
        return r" \otimes ".join(map(self._matrix_factor, expr.args))

    def _print_MatPow(self, expr: sp.MatPow) -> str:
        return f"{self._base(expr.base)}^{{{self._scripted(expr.exp)}}}"

    _print_Inverse = _print_MatPow

    def _print_Transpose(self, expr: sp.Transpose) -> str:
        return rf"{self._base(expr.arg)}^{{\top}}"

    def _print_MatrixElement(self, entry: Any) -> str:
        if entry.parent.shape == (1, 1):
            return self._print(entry.parent)
        return f"{self._base(entry.parent)}_{{{self._scripted(entry.i + 1)},{self._scripted(entry.j + 1)}}}"
