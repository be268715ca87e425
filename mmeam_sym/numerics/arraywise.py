"""One expression evaluated over arrays: in floats where their error is proved small, and in balls elsewhere."""

import sys
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.inputs import exact
from mmeam_sym.numerics.balls import PRECISION_LOCK
from mmeam_sym.numerics.float_program import FloatProgram
from mmeam_sym.numerics.float_rules import as_typed
from mmeam_sym.numerics.pointwise import Pointwise

# Under the promised 1e-12, by more than the rounding in the error bound itself.
RELATIVE_TOLERANCE = 9e-13
BALL_DIGITS = 15
# Few enough points at a time for the arrays to stay in the processor's cache.
CHUNK = 2048

# Broadcasting repeats the same values, and finding what was typed costs as much as the balls do.
_typed = lru_cache(maxsize=4096)(exact)


class Arraywise:
    """The values of `entries`, a column each, at points given by one flat array for each of `symbols`.

    The error is under `relative` times the value, or under `negligible`, by default the least normal float.
    """

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        entries: Sequence[sp.Expr],
        negligible: float = sys.float_info.min,
        relative: float = RELATIVE_TOLERANCE,
    ) -> None:
        self._symbols, self._width, self._negligible = tuple(symbols), len(entries), negligible
        self._relative = relative
        self._balls = Pointwise(symbols, entries, BALL_DIGITS, negligible)
        with PRECISION_LOCK:
            self._floats = FloatProgram(symbols, entries)

    def __call__(self, *arrays: NDArray[np.float64]) -> NDArray[np.float64]:
        size = len(arrays[0]) if arrays else 1
        table, proved = np.empty((size, self._width)), np.ones(size, dtype=bool)
        for start in range(0, size, CHUNK):
            rows = slice(start, start + CHUNK)
            for column, (value, error) in enumerate(self._floats(*(as_typed(array[rows]) for array in arrays))):
                table[rows, column] = value.real
                allowed = np.maximum(self._relative * abs(value), self._negligible * (abs(value) < np.inf))
                proved[rows] &= (error <= allowed) & np.isfinite(value) & np.isrealobj(value)
        for symbol, array in zip(self._symbols, arrays, strict=True):
            proved &= _meets_assumptions(symbol, array)
        for array in arrays:
            table[np.isnan(array)] = np.nan
            proved |= np.isnan(array)
        for row in np.flatnonzero(~proved):
            table[row] = [float(number) for number in self._balls([_typed(float(array[row])) for array in arrays])]
        return table


def _meets_assumptions(symbol: sp.Symbol, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """SymPy may have used what a symbol was declared to be, so other values are left for the balls to refuse."""
    met = values >= 0 if symbol.is_nonnegative else values < 0 if symbol.is_negative else np.ones(len(values), bool)
    return met & (values == np.floor(values)) if symbol.is_integer else met
