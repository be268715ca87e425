"""The exposure of risks to independent gamma factors, which the gamma and Pareto families share."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import Scalars, brief, finite, matrix, spread
from mmeam_sym.numerics.evaluation import evaluate
from mmeam_sym.numerics.signs import require_positive


class Exposure(NamedTuple):
    """A 0/1 matrix with a row for each risk, a shape for each factor, and a rate or scale for each risk."""

    table: sp.ImmutableMatrix
    shapes: tuple[sp.Expr, ...]
    sizes: tuple[sp.Expr, ...]

    @property
    def conditions(self) -> list[Boolean]:
        """That each symbolic parameter is positive."""
        return [fact for value in (*self.shapes, *self.sizes) for fact in require_positive(value, "")]

    def columns(self) -> list[tuple[sp.Expr, ...]]:
        """For each factor, every risk's exposure to it divided by that risk's rate or scale."""
        rows = [[entry / size for entry in row] for row, size in zip(self.table.tolist(), self.sizes, strict=True)]
        return list(zip(*rows, strict=True))

    def of_risks(self, indices: Iterable[int]) -> "Exposure":
        """The rows of these risks."""
        rows = list(indices)
        return Exposure(self.table[rows, :], self.shapes, tuple(self.sizes[i] for i in rows))

    def shared_shape(self, *risks: int) -> sp.Expr:
        """The total shape of the factors to which all these risks are exposed."""
        return sp.Add(*(shape for j, shape in enumerate(self.shapes) if all(self.table[i, j] for i in risks)))


def checked_exposure(exposure: Any, shapes: Scalars, sizes: Scalars, size_name: str) -> Exposure:
    """A constructor's arguments, exact and valid. `size_name` is "rate" or "scale"."""
    table = matrix(exposure, "the exposure", InvalidModel)
    for number, row in enumerate(table.tolist()):
        for entry in row:
            if entry not in (0, 1):
                raise InvalidModel(f"each entry of the exposure must be 0 or 1, not {brief(entry)}.")
        if not any(row):
            raise InvalidModel(f"row {number} of the exposure is all zeros, but each risk needs a factor.")
    return Exposure(
        table,
        _positive_values(shapes, table.cols, "shape", "column"),
        _positive_values(sizes, table.rows, size_name, "row"),
    )


def floats(values: Iterable[sp.Expr]) -> NDArray[np.float64]:
    """Exact numbers as floats, for sampling."""
    return np.array([float(value if value.is_Rational else evaluate(value, 17)) for value in values])


def _positive_values(values: Scalars, count: int, name: str, place: str) -> tuple[sp.Expr, ...]:
    given = spread(values, count, f"the list of {name}s (one for each {place} of the exposure)", InvalidModel)
    result = tuple(finite(value, f"each {name}", InvalidModel) for value in given)
    for value in result:
        require_positive(value, f"each {name}", InvalidModel)
    return result
