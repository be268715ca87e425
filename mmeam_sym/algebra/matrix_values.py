"""The nodes for the scalars that matrix expressions give, and their values once the matrices are known."""

import operator
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, arb_mat

from mmeam_sym.algebra.curve import slowest
from mmeam_sym.algebra.matrix_operators import Blocks, KroneckerSum, Propagator, Translated, Zeros, product
from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.algebra.realization import from_triple
from mmeam_sym.errors import DomainError
from mmeam_sym.limits import MAX_MATRIX_ORDER, within_limit
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import Values, enclose
from mmeam_sym.traversal import parts_of


class MatrixValue(Node):
    """`MatrixValue(product)`: the one entry of a row times some matrices times a column."""

    matrix = property(lambda self: self.args[0])

    def doit(self, **_: Any) -> sp.Expr:
        """The closed form, once every matrix is explicit."""
        return _closed_form(self.matrix) if is_explicit(self) else self

    def _enclose(self, values: Values) -> Any:
        _require_explicit(self)
        if any(isinstance(part, sp.MatPow) and not part.exp.is_Integer for part in self.matrix.args):
            return enclose(self.doit(), values)
        if not all(isinstance(ball, arb) for ball in values.values()):
            return arb.nan()
        balls = _Arithmetic(arb_mat, lambda entry: enclose(entry, values), _ball_inverse, lambda m, x: (m * x).exp())
        return _computed(self.matrix, balls)[0, 0]

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        factors = list(self.matrix.args)
        slopes = [(k, _slopes(factor, symbol)) for k, factor in enumerate(factors) if symbol in factor.free_symbols]
        if any(slope is None for _, slope in slopes):
            _require_explicit(self)
            return self.doit().diff(symbol)
        return sp.Add(
            *(
                multiple * MatrixValue(product(*factors[:k], *replacement, *factors[k + 1 :]))
                for k, slope in slopes
                for multiple, replacement in slope or ()
            )
        )

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.matrix)})".replace("\n", "")

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = printer._print(self.matrix)
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class SpectralGap(Node):
    """`SpectralGap(T)`: minus the greatest real part of an eigenvalue."""

    def doit(self, **_: Any) -> sp.Expr:
        """In terms of the characteristic polynomial, once the matrix is explicit."""
        if not is_explicit(self):
            return self
        matrix = explicit(self.args[0])
        units = [sp.eye(matrix.rows).col(k) for k in range(matrix.rows)]
        rates = slowest(rate for unit in units for rate in from_triple(unit, matrix, unit).decay_rates())
        return sp.Min(*rates, evaluate=False) if len(rates) > 1 else next(iter(rates))

    def _enclose(self, values: Values) -> Any:
        _require_explicit(self)
        return enclose(self.doit(), values)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        raise DomainError("a rate of decay has no derivative in closed form.")

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        negated = printer._print(product(sp.S.NegativeOne, self.args[0]))
        text = rf"\min \operatorname{{Re}} \operatorname{{spec}}\left({negated}\right)"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class _Arithmetic(NamedTuple):
    """A kind of matrix: how to make one from rows, convert an entry, invert, and take `exp(matrix * x)`."""

    from_rows: Callable[[list[list[Any]]], Any]
    entry: Callable[[sp.Expr], Any]
    inverse: Callable[[Any], Any]
    propagator: Callable[[Any, Any], Any]


def is_explicit(*exprs: sp.Basic) -> bool:
    """Whether no matrix is a symbol."""
    return not any(isinstance(part, sp.MatrixSymbol) for part in parts_of(*exprs))


def as_matrix_expression(expr: sp.Basic) -> sp.Basic:
    """A sum of multiples of matrix values as the 1 by 1 expression that a user would write; anything else as it is."""
    terms = []
    for term in () if expr.is_Matrix else sp.Add.make_args(expr):
        values = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, MatrixValue)]
        if len(values) != 1:
            return expr
        matrix = values[0].matrix.replace(Translated, lambda base, shift: base + shift * sp.Identity(base.rows))
        terms.append(term / values[0] * matrix)
    return sp.MatAdd(*terms) if terms else expr


@lru_cache(maxsize=256)
def explicit(matrix: sp.MatrixExpr) -> sp.ImmutableMatrix:
    """The exact entries."""
    _require_explicit(matrix)
    exact = _Arithmetic(sp.Matrix, lambda entry: entry, _exact_inverse, _exact_propagator)
    return sp.ImmutableMatrix(_computed(matrix, exact).applyfunc(tidy))


def _computed(matrix: sp.Basic, kind: _Arithmetic) -> Any:
    if not matrix.is_Matrix:
        return kind.entry(matrix)
    within_limit(int(matrix.rows), 2 * MAX_MATRIX_ORDER, "the order of a matrix")
    if isinstance(matrix, sp.MatrixBase):
        return kind.from_rows([list(map(kind.entry, row)) for row in matrix.tolist()])
    if isinstance(matrix, Zeros):
        return kind.from_rows([[0] * matrix.cols for _ in range(matrix.rows)])
    if isinstance(matrix, Blocks):
        tables = [[_computed(block, kind).tolist() for block in row] for row in matrix.table]
        return kind.from_rows(
            [[entry for part in parts for entry in part] for row in tables for parts in zip(*row, strict=True)]
        )
    if isinstance(matrix, sp.MatPow):
        base, power = _computed(matrix.base, kind), int(matrix.exp)
        return (kind.inverse(base) if power < 0 else base) ** abs(power)
    parts = [_computed(part, kind) for part in matrix.args]

    def identity(size: sp.Expr) -> Any:
        return _computed(sp.ImmutableMatrix.eye(size), kind)

    def kronecker(first: Any, second: Any) -> Any:
        return kind.from_rows([[a * b for a in p for b in q] for p in first.tolist() for q in second.tolist()])

    operations: dict[type, Callable[[], Any]] = {
        sp.MatMul: lambda: reduce(operator.mul, parts),
        sp.MatAdd: lambda: reduce(operator.add, parts),
        sp.KroneckerProduct: lambda: reduce(kronecker, parts),
        sp.Transpose: lambda: parts[0].transpose(),
        Propagator: lambda: kind.propagator(*parts),
        Translated: lambda: parts[0] + identity(matrix.rows) * parts[1],
        KroneckerSum: lambda: (
            kronecker(parts[0], identity(matrix.args[1].rows)) + kronecker(identity(matrix.args[0].rows), parts[1])
        ),
    }
    if type(matrix) not in operations:
        return _computed(matrix.as_explicit(), kind)
    return operations[type(matrix)]()


@lru_cache(maxsize=256)
def _closed_form(matrix: sp.MatMul) -> sp.Expr:
    """Through the transform of the triple around the factor that is no polynomial in the matrices."""
    for k, factor in reversed(list(enumerate(matrix.args))):
        is_power = isinstance(factor, sp.MatPow) and not factor.exp.is_Integer
        if is_power or isinstance(factor, Propagator):
            left, right = explicit(product(*matrix.args[:k])), explicit(product(*matrix.args[k + 1 :]))
            if is_power:
                return tidy(
                    from_triple(left, -explicit(factor.base), right).integral(-factor.exp - 1) / sp.gamma(-factor.exp)
                )
            return from_triple(left, explicit(factor.args[0]), right).at(factor.args[1])
    return explicit(matrix)[0, 0]


def _slopes(factor: sp.Basic, symbol: sp.Symbol) -> list[tuple[sp.Expr, list[sp.MatrixExpr]]] | None:
    """The derivative of a factor as multiples of products, where the symbol is a point or a tilt."""
    if isinstance(factor, Propagator):
        matrix, x = factor.args
        drift = _drift(matrix, symbol)
        return None if drift is None else [(x.diff(symbol), [factor, matrix]), (x * drift, [factor])]
    if isinstance(factor, sp.MatPow) and symbol not in factor.exp.free_symbols:
        drift = _drift(product(sp.S.NegativeOne, factor.base), symbol)
        return None if drift is None else [(-factor.exp * drift, [sp.MatPow(factor.base, factor.exp - 1)])]
    return None


def _drift(matrix: sp.MatrixExpr, symbol: sp.Symbol) -> sp.Expr | None:
    """The derivative of a matrix, if that is a multiple of the identity."""
    fixed, shift = matrix.args if isinstance(matrix, Translated) else (matrix, sp.S.Zero)
    return None if symbol in fixed.free_symbols else shift.diff(symbol)


def _require_explicit(expr: sp.Basic) -> None:
    names = sorted(str(part) for part in parts_of(expr) if isinstance(part, sp.MatrixSymbol))
    if names:
        raise DomainError(f"this needs explicit matrices for {', '.join(names)}; substitute them first.")


def _ball_inverse(matrix: arb_mat) -> arb_mat:
    return matrix.inv(nonstop=True)


def _exact_inverse(matrix: sp.Matrix) -> sp.Matrix:
    try:
        return matrix.inv()
    except sp.matrices.exceptions.NonInvertibleMatrixError:
        raise DomainError("the formula inverts a matrix that is singular here.") from None


def _exact_propagator(matrix: sp.Matrix, x: sp.Expr) -> sp.Matrix:
    units = sp.eye(matrix.rows)
    return sp.Matrix(*matrix.shape, lambda i, j: from_triple(units.row(i), matrix, units.col(j)).at(x))
