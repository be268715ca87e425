"""Exact linear algebra on scale matrices, whose entries may hold symbols, roots and nodes."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

import sympy as sp
from flint import fmpq_mat
from sympy.logic.boolalg import Boolean
from sympy.polys.matrices import DomainMatrix

from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import brief, is_inexact, is_sequence, matrix
from mmeam_sym.limits import MAX_MATRIX_ORDER, within_limit
from mmeam_sym.numerics.balls import to_fmpq, to_rational
from mmeam_sym.numerics.signs import positive, sign

# A determinant grows with the factorial of the size; this many allows 6 risks with a symbol for every entry.
MAX_OFF_DIAGONAL_SYMBOLS = 15
# A covariance matrix computed in floating point is symmetric only up to rounding.
ROUNDING = sp.Rational(1, 10**12)


def checked_scale(rows: Any, size: int) -> tuple[sp.ImmutableMatrix, list[Boolean]]:
    """A symmetric positive definite matrix, and the conditions under which a symbolic one is so."""
    within_limit(size, MAX_MATRIX_ORDER, "the size of the scale matrix")
    given = rows.tolist() if hasattr(rows, "tolist") else list(rows) if is_sequence(rows) else rows
    scale = sp.Matrix(matrix(given, "the scale matrix", InvalidModel))
    if scale.shape != (size, size):
        raise InvalidModel(f"the scale matrix is {scale.rows} by {scale.cols}, but the location has {size} entries.")
    for i, j in combinations(range(size), 2):
        gap = reduced(scale[i, j] - scale[j, i])
        is_rounding = gap.is_Rational and gap != 0 and is_inexact(list(given[i])[j])
        if not (is_zero(gap) or (is_rounding and (gap**2 < ROUNDING**2 * scale[i, i] * scale[j, j]) is sp.true)):
            raise InvalidModel(
                f"the scale matrix must be symmetric, but it has {brief(scale[i, j])} at ({i}, {j}) "
                f"and {brief(scale[j, i])} at ({j}, {i})."
            )
        scale[j, i] = scale[i, j]
    conditions = [positive(scale[i, i]) for i in range(size)]
    for block in scale.connected_components():
        conditions += _definiteness(scale.extract(block, block), conditions)
    if sp.false in conditions:
        raise InvalidModel("the scale matrix must be positive definite, and it is not.")
    return sp.ImmutableMatrix(scale), conditions


def _definiteness(scale: sp.Matrix, known: list[Boolean]) -> list[Boolean]:
    if all(entry.is_Rational for entry in scale):
        # The eigenvalues are real, so all are positive exactly when these coefficients are.
        return [sp.S(all(coefficient > 0 for coefficient in (-_over_rationals(scale)).charpoly().coeffs()))]
    masks = _Masks()
    masked = scale.applyfunc(masks.hide)
    coupling = {symbol for i, j in combinations(range(scale.rows), 2) for symbol in masked[i, j].free_symbols}
    within_limit(len(coupling), MAX_OFF_DIAGONAL_SYMBOLS, "the number of symbols and roots off the scale's diagonal")
    entries = DomainMatrix.from_Matrix(masked).to_dense()
    minors = (entries.domain.to_sympy(entries[:size, :size].det()) for size in range(2, scale.rows + 1))
    return [positive(masks.show(_factored(minor)), known) for minor in minors]


@lru_cache(maxsize=256)
def inverse_and_determinant(gram: sp.ImmutableMatrix) -> tuple[sp.Matrix | None, sp.Expr]:
    """The inverse, or None if there is none, and the determinant."""
    if all(entry.is_Rational for entry in gram):
        rational = _over_rationals(gram)
        determinant = to_rational(rational.det())
        inverse = [to_rational(entry) for entry in rational.inv().entries()] if determinant else None
        return inverse and sp.Matrix(gram.rows, gram.rows, inverse), determinant
    masks = _Masks()
    entries = DomainMatrix.from_Matrix(gram.applyfunc(masks.hide)).to_dense()
    adjugate, raw = entries.adj_det()
    divisor = _factored(entries.domain.to_sympy(raw))
    if is_zero(masks.show(divisor)):
        return None, sp.S.Zero
    return adjugate.to_Matrix().applyfunc(lambda entry: masks.show(_factored(entry) / divisor)), masks.show(divisor)


def reduced(expr: sp.Expr) -> sp.Expr:
    """A rational function of symbols in lowest terms, with whatever else it holds left as it is."""
    if expr.is_Atom or not expr.free_symbols:
        return expr
    masks = _Masks()
    return masks.show(_factored(masks.hide(expr)))


def is_zero(expr: sp.Expr) -> bool:
    """Whether an expression in lowest terms vanishes for all values of its symbols."""
    return expr == 0 if expr.free_symbols else not sign(expr)


def square_matrix(rows: Sequence[Sequence[sp.Expr]], chosen: Sequence[int]) -> sp.ImmutableMatrix:
    """The chosen rows and columns."""
    return sp.ImmutableMatrix(len(chosen), len(chosen), [rows[i][j] for i in chosen for j in chosen])


def _factored(expr: sp.Expr) -> sp.Expr:
    """Factors are found in short expressions only, since a long determinant has none and the search is slow."""
    return sp.factor(expr) if len(expr.free_symbols) <= 8 or len(expr.args) <= 8 else sp.factor_terms(expr)


def _over_rationals(rows: sp.MatrixBase) -> fmpq_mat:
    return fmpq_mat(rows.rows, rows.cols, [to_fmpq(entry) for entry in rows])


class _Masks(dict[sp.Expr, sp.Dummy]):
    """Stand-ins for the parts that polynomial arithmetic must not look into."""

    def hide(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Symbol or expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return expr.func(*map(self.hide, expr.args))
        return self.setdefault(expr, sp.Dummy())

    def show(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({mask: part for part, mask in self.items()})
