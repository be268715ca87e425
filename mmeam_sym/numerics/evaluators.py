"""Expressions as functions that can be called many times, and sent to other processes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import brief, exact, is_sequence
from mmeam_sym.numerics.arraywise import Arraywise
from mmeam_sym.numerics.evaluation import checked_digits, evaluate, expression, shaped_like
from mmeam_sym.numerics.pointwise import Pointwise


def lambdify(args: Any, expr: Any, digits: int = 30, backend: str = "mpmath") -> "Evaluator":
    """`expr` as a picklable function of `args`: a symbol, or a list of symbols or their names.

    With `backend="mpmath"` it gives what `evaluate` gives, right to `digits` significant digits. With
    `backend="numpy"` it broadcasts float64 arrays, with a relative error under 1e-12 whatever cancels inside;
    a matrix takes the last two axes. Where two rates meet, the result is the limit, or an error that says why not.

    >>> import mpmath, sympy as sp
    >>> x = sp.Symbol("x")
    >>> mpmath.nstr(lambdify(x, sp.exp(x) - 1 - x, digits=20)("1e-30"), 20)
    '5.0e-61'
    >>> lambdify(x, (1 - sp.exp(-x)) / x, backend="numpy")([0, 1e-20, 1])
    array([1.        , 1.        , 0.63212056])
    """
    if backend not in ("mpmath", "numpy"):
        raise DomainError(f'the backend must be "mpmath" or "numpy", not {brief(backend)}.')
    formula = expression(expr)
    kind = MpmathEvaluator if backend == "mpmath" else NumpyEvaluator
    return kind(_symbols(args, formula), formula, checked_digits(digits))


class Evaluator:
    """What `lambdify` returns. It pickles as its expression, and is compiled again on arrival."""

    def __init__(self, symbols: Sequence[sp.Symbol], expr: sp.Basic, digits: int) -> None:
        self._symbols, self._expr, self._digits = tuple(symbols), expr, digits
        self._entries = list(expr) if isinstance(expr, sp.MatrixBase) else [expr]

    def __call__(self, *values: Any) -> Any:
        if len(values) != len(self._symbols):
            raise DomainError(f"{self!r} takes {len(self._symbols)} value(s), not {len(values)}.")
        return self._at(values)

    def _at(self, values: Sequence[Any]) -> Any:
        return evaluate(self._expr, self._digits, dict(zip(self._symbols, values, strict=True)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._symbols, self._expr, self._digits)

    def __repr__(self) -> str:
        return f"<evaluator of ({', '.join(map(str, self._symbols))})>"


class MpmathEvaluator(Evaluator):
    """Takes single numbers, and gives an mpmath number or matrix."""

    def __init__(self, symbols: Sequence[sp.Symbol], expr: sp.Basic, digits: int) -> None:
        super().__init__(symbols, expr, digits)
        self._labels = [f"the value of {symbol}" for symbol in symbols]
        self._pointwise = None if _needs_matrices(symbols, expr) else Pointwise(symbols, self._entries, digits)

    def _at(self, values: Sequence[Any]) -> Any:
        if self._pointwise is None:
            return super()._at(values)
        if any(type(value) in (list, tuple) or getattr(value, "ndim", 0) for value in values):
            raise DomainError('this evaluator takes single numbers; for arrays, pass backend="numpy" to lambdify.')
        return shaped_like(self._expr, self._pointwise(list(map(exact, values, self._labels))))


class NumpyEvaluator(Evaluator):
    """Takes and gives float64 arrays."""

    def __init__(self, symbols: Sequence[sp.Symbol], expr: sp.Basic, digits: int) -> None:
        super().__init__(symbols, expr, digits)
        if _needs_matrices(symbols, expr):
            raise DomainError('the "numpy" backend takes no matrix expressions; substitute the matrices into the law.')
        self._arraywise = Arraywise(symbols, self._entries)

    def _at(self, values: Sequence[Any]) -> Any:
        arrays = list(map(_float_array, values, self._symbols))
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = " and ".join(str(array.shape) for array in arrays)
            raise DomainError(f"arrays of shapes {shapes} cannot be broadcast together.") from None
        table = self._arraywise(*(np.broadcast_to(array, shape).ravel() for array in arrays))
        return table.reshape(shape + (self._expr.shape if isinstance(self._expr, sp.MatrixBase) else ()))[()]


def _symbols(args: Any, expr: sp.Basic) -> list[sp.Symbol]:
    """The symbols of `expr` that `args` stands for, matched by name where they are not the very same."""
    free = expr.free_symbols
    by_name = {str(symbol): symbol for symbol in free}
    symbols = []
    for given in args if is_sequence(args) and not isinstance(args, sp.MatrixSymbol) else [args]:
        if not isinstance(given, str | sp.Symbol | sp.MatrixSymbol):
            raise DomainError(f"each argument must be a symbol or its name, not {brief(given)}.")
        unused = sp.Symbol(given) if isinstance(given, str) else given
        symbols.append(given if given in free else by_name.get(str(given), unused))
    if len(set(symbols)) < len(symbols):
        raise DomainError("an argument is listed twice.")
    if missing := sorted(map(str, free - set(symbols))):
        raise DomainError(f"the expression also depends on {', '.join(missing)}; list every symbol as an argument.")
    return symbols


def _needs_matrices(symbols: Sequence[sp.Basic], expr: sp.Basic) -> bool:
    is_implicit = isinstance(expr, sp.MatrixExpr) and not isinstance(expr, sp.MatrixBase)
    return is_implicit or any(isinstance(symbol, sp.MatrixSymbol) for symbol in symbols)


def _float_array(value: Any, symbol: sp.Symbol) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind in "fiu":
        return array.astype(np.float64, copy=False)
    numbers = [exact(entry, f"each value of {symbol}") for entry in array.ravel().tolist()]
    if any(number.free_symbols for number in numbers):
        raise DomainError(f"each value of {symbol} must be a number, with no symbols.")
    return np.array([float(evaluate(number, 17)) for number in numbers]).reshape(array.shape)
