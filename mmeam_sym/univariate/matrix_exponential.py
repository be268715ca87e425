"""Laws with a rational Laplace transform."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from mmeam_sym.algebra import realization
from mmeam_sym.algebra.exp_polynomial import ExpPolynomial
from mmeam_sym.algebra.field import element
from mmeam_sym.algebra.matrix_curve import MatrixCurve
from mmeam_sym.algebra.matrix_values import SpectralGap, is_explicit
from mmeam_sym.algebra.presentation import expression, tidy
from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import Scalar, Scalars, finite, integer, is_inexact, is_sequence, matrix, sequence
from mmeam_sym.law import Origin
from mmeam_sym.limits import MAX_MATRIX_ORDER, MAX_ORDER, within_limit
from mmeam_sym.numerics.signs import require_positive
from mmeam_sym.univariate.curve_risk import CurveRisk
from mmeam_sym.univariate.validity import decaying, require_nonnegative, with_unit_mass


class MatrixExponential(CurveRisk):
    """The law with density `alpha exp(T x) t`. With `check=False` the density may be negative in places.

    The three may be `MatrixSymbol`s of any order, and the law is then in matrix form.

    >>> import sympy as sp
    >>> law = MatrixExponential([1, 0, 0], [[-1, -1, "2/3"], [1, -1, "-2/3"], [0, 0, -1]], ["4/3", "2/3", 1])
    >>> law.pdf(sp.Symbol("x"))
    2*(cos(x) + 1)*exp(-x)/3
    """

    def __init__(self, alpha: Any, T: Any, t: Any, *, check: bool = True) -> None:
        if any(isinstance(part, sp.MatrixExpr) and not is_explicit(part) for part in (alpha, T, t)):
            self._of_matrix_symbols(alpha, T, t, check)
            return
        generator = square_matrix(T)
        start, exits = (phase_vector(vector, generator.rows, name) for vector, name in ((alpha, "alpha"), (t, "t")))
        self._define(alpha=start, T=generator, t=exits, check=check)
        density = realization.from_triple(start, generator, exits)
        self._accept(density, "T has an eigenvalue whose real part is not negative", check, has_floats([alpha, T, t]))

    @staticmethod
    def from_laplace(expr: sp.Expr, s: sp.Symbol, *, check: bool = True) -> "MatrixExponential":
        """The law whose transform `E[exp(-s X)]` is the rational function `expr`.

        >>> s = sp.Symbol("s")
        >>> MatrixExponential.from_laplace(2 / ((s + 1) * (s + 2)), s).mean()
        3/2
        """
        formula = finite(expr, "the transform", InvalidModel)
        density = realization.from_transform(formula, _checked_variable(s))
        origin = Origin(MatrixExponential.from_laplace, {"expr": formula, "s": s, "check": check})
        return _from_curve(density, origin, check, has_floats(expr))

    @staticmethod
    def from_pdf(expr: sp.Expr, x: sp.Symbol, *, check: bool = True) -> "MatrixExponential":
        """The law whose density `expr` is a sum of terms `x^k exp(a x)`, each possibly times a cosine or a sine.

        >>> x = sp.Symbol("x")
        >>> MatrixExponential.from_pdf(2 * sp.exp(-x) * (1 - sp.cos(x)), x).moment(3)
        15
        """
        formula = finite(expr, "the density", InvalidModel)
        density = realization.from_formula(formula, _checked_variable(x))
        origin = Origin(MatrixExponential.from_pdf, {"expr": formula, "x": x, "check": check})
        return _from_curve(density, origin, check, has_floats(expr))

    @staticmethod
    def from_moments(moments: Scalars, *, check: bool = True) -> "MatrixExponential":
        """The law of order at most `n` with the moments `m1, ..., m(2n-1)`.

        >>> MatrixExponential.from_moments([1, 3, 15]).moment(4)
        102
        """
        values = tuple(finite(m, "each moment", InvalidModel) for m in sequence(moments, "the moments", InvalidModel))
        if len(values) % 2 == 0:
            raise InvalidModel(f"order n needs the 2n - 1 moments m1, ..., m(2n-1), but {len(values)} were given.")
        within_limit(len(values) // 2 + 1, MAX_MATRIX_ORDER, "the order")
        facts = [fact for m in values for fact in require_positive(m, "each moment", InvalidModel)]
        origin = Origin(MatrixExponential.from_moments, {"moments": values, "check": check})
        return _from_curve(realization.from_moments(list(values)), origin, check, False)._assuming(facts)

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """The symbols in the law's parameters; the variable of a formula that it was built from is not one."""
        origin = self._origin
        is_formula = origin is not None and origin.build in (self.from_laplace, self.from_pdf)
        bound = {origin.arguments.get(key) for key in ("s", "x")} if origin is not None and is_formula else set()
        return super().free_symbols - bound

    @property
    def order(self) -> int:
        """The least order of a triple, which is the degree of the transform's denominator in lowest terms.

        >>> MatrixExponential(["2/3", "1/3"], [[-1, 1], [0, -3]], [0, 3]).order
        1
        """
        return self._exact.order if self._is_explicit else self.triple()[1].rows

    def triple(self) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
        """`(alpha, T, t)` of least order: a row, a square matrix and a column. It leaves out any atom at 0.

        A law in matrix form gives its own matrix expressions, whatever their order.

        >>> import mmeam_sym as mm
        >>> mm.Erlang(2, 3).triple()[1]
        Matrix([
        [-3,  3],
        [ 0, -3]])
        """
        if isinstance(self._density, MatrixCurve):
            return self._density.triple()
        given = self._given_triple()
        if given is not None and given[1].rows == self.order:
            return given
        within_limit(self.order, 4 * MAX_MATRIX_ORDER, "the order of a triple")
        return realization.to_triple(self._exact)

    def erlang_weights(self, rate: Scalar, count: int) -> sp.Matrix:
        """The weights of shapes 1 to `count` when the law is written as a mixture of Erlangs of this rate.

        >>> import mmeam_sym as mm
        >>> mm.Exponential(1).erlang_weights(2, 3).T
        Matrix([[1/2, 1/4, 1/8]])
        """
        common = finite(rate, "the rate")
        require_positive(common, "the rate")
        size = within_limit(integer(count, "the number of weights", least=1), MAX_ORDER, "the number of weights")
        density: Any = self._density if self._density.is_rational else self._exact
        series = density.weighted(tilt=common).derivatives_at_zero(size)
        return sp.Matrix([expression(value / element(common) ** k) for k, value in enumerate(series, 1)])

    def matrix_form(self) -> "MatrixExponential":
        """The same law, whose results are unevaluated matrix expressions; `doit()` turns one into a closed form.

        >>> import mmeam_sym as mm
        >>> second = mm.Erlang(2, 3).matrix_form().moment(2)
        >>> second.has(sp.MatPow), second.doit()
        (True, 2/3)
        """
        if self._density.is_matrix_form:
            return self
        given = self._given_triple()
        curve = MatrixCurve.of(self._density) if given is None else MatrixCurve.of_triple(given, self._density.atom)
        return self._derived(MatrixExponential._of(curve), "matrix_form")._named(self.name)

    def _of_matrix_symbols(self, alpha: Any, T: Any, t: Any, check: bool) -> None:
        generator = T if isinstance(T, sp.MatrixExpr) else square_matrix(T)
        if generator.rows != generator.cols:
            raise InvalidModel(f"T must be square, but it has {generator.rows} rows and {generator.cols} columns.")
        row, column = (
            given if isinstance(given, sp.MatrixExpr) else sp.ImmutableMatrix(phase_vector(given, generator.rows, name))
            for given, name in ((alpha, "alpha"), (t, "t"))
        )
        row = row.T if row.cols == 1 and row.rows != 1 else row
        if row.shape != (1, generator.rows) or column.shape != (generator.rows, 1):
            raise InvalidModel(
                f"alpha and t have shapes {row.shape} and {column.shape}, but T has order {generator.rows}."
            )
        self._density = MatrixCurve.of_triple((row, generator, column))
        facts = [sp.Gt(SpectralGap(generator), 0, evaluate=False), sp.Eq(self._density.integral(), 1, evaluate=False)]
        self._define(facts, alpha=row, T=generator, t=column, check=check)

    @property
    def _is_explicit(self) -> bool:
        return not isinstance(self._density, MatrixCurve) or self._density.is_explicit

    @property
    def _exact(self) -> ExpPolynomial:
        return self._density.exact  # type: ignore[attr-defined]

    def _given_triple(self) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix] | None:
        """The triple that the law was built from, if it was."""
        arguments = self._origin.arguments if self._origin else {}
        if "T" not in arguments:
            return None
        alpha, generator = sp.Matrix([arguments["alpha"]]), sp.Matrix(arguments["T"])
        exits = sp.Matrix(arguments["t"]) if "t" in arguments else -generator * sp.ones(generator.rows, 1)
        return alpha, generator, exits

    def _accept(self, density: ExpPolynomial, fault: str, check: bool, is_inexact: bool) -> None:
        self._require(decaying(density, fault))
        self._density, facts = with_unit_mass(density, is_inexact)
        self._require(facts)
        if check:
            require_nonnegative(self._density)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MatrixExponential):
            return NotImplemented
        if self._density is other._density or (self._origin and self._identity() == other._identity()):
            return True
        return (
            self._is_explicit and other._is_explicit and hash(self) == hash(other) and self._exact.equals(other._exact)
        )

    def __hash__(self) -> int:
        mean = tidy(self._density.integral(sp.S.One))
        mean = tidy(mean.doit()) if self._density.is_matrix_form else mean
        return hash(mean) if mean.is_Rational else 0


def square_matrix(rows: Any) -> sp.ImmutableMatrix:
    """The matrix `T` of a triple."""
    listed = rows.tolist() if isinstance(rows, sp.MatrixBase | np.ndarray) else rows
    within_limit(len(sequence(listed, "T", InvalidModel)), MAX_MATRIX_ORDER, "the order of T")
    generator = matrix(listed, "T", InvalidModel)
    if not generator.is_square:
        raise InvalidModel(f"T must be square, but it has {generator.rows} rows and {generator.cols} columns.")
    return generator


def phase_vector(values: Any, size: int, name: str) -> tuple[sp.Expr, ...]:
    """The vector `alpha` or `t` of a triple, given flat, as a row or as a column."""
    entries = sequence(values, name, InvalidModel)
    if all(map(is_sequence, entries)):
        table = matrix(entries, name, InvalidModel)
        entries = tuple(table) if 1 in table.shape else entries
    if len(entries) != size:
        raise InvalidModel(f"{name} has {len(entries)} entries, but T is {size} by {size}.")
    return tuple(finite(entry, f"each entry of {name}", InvalidModel) for entry in entries)


def has_floats(value: Any) -> bool:
    """Whether a number, a formula or a nested list holds a float."""
    if isinstance(value, sp.Basic | sp.MatrixBase):
        return bool(value.has(sp.Float))
    return any(map(has_floats, value)) if isinstance(value, Iterable) and is_sequence(value) else is_inexact(value)


def _from_curve(density: ExpPolynomial, origin: Origin, check: bool, is_inexact: bool) -> MatrixExponential:
    law = MatrixExponential._of(density)
    law._origin = origin
    law._accept(density, "the transform has a pole whose real part is not negative", check, is_inexact)
    return law


def _checked_variable(symbol: Any) -> sp.Symbol:
    if not isinstance(symbol, sp.Symbol):
        raise InvalidModel(f"the variable must be a SymPy symbol, not {symbol!r}.")
    return symbol
