"""A quick search for a point where a sum of products is negative. It works in floats, and so only proposes points."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy as sp
from flint import arb
from numpy.typing import NDArray

from mmeam_sym.algebra.nonnegativity.enclosure import Products, sharpened
from mmeam_sym.algebra.nonnegativity.finding import Budget
from mmeam_sym.algebra.nonnegativity.one_variable import time_scale
from mmeam_sym.numerics.program import enclose

# Multiples of the time scale.
POINTS = (
    *(sp.Integer(k) * sp.Integer(2) ** octave for octave in range(-2, 6) for k in range(4, 8)),
    *(sp.Integer(2) ** k for k in (-1, -2, -4, -8, -16, 8, 10, 12, 16)),
)
MAX_STARTS = 8
SWEEPS = 3
ROUNDING = 1e-9


def suspect_points(terms: Products, budget: Budget) -> Iterator[tuple[sp.Expr, ...]]:
    """Points of a grid where the sum, relative to the size of its terms, is least along every axis, and negative."""
    columns = list(zip(*(factors for _, factors in terms), strict=True))
    functions = dict.fromkeys(function for column in columns for function in column)
    scale = min(map(time_scale, functions))
    points = [scale * multiple for multiple in POINTS]
    logarithms = {}
    for function in functions:
        budget.check()
        logarithms[function] = [_logarithm(function.value(point)) for point in points]
    # Indexed by axis, term and point.
    table = np.array([[logarithms[function] for function in column] for column in columns])
    weights = np.array([_logarithm(sharpened(partial(enclose, weight))[0]) for weight, _ in terms])
    generator = np.random.default_rng(0)
    for _ in range(MAX_STARTS):
        budget.check()
        places = generator.integers(len(points), size=len(columns))
        if _descend(table, weights, places) < -ROUNDING:
            yield tuple(points[place] for place in places)


def _descend(table: NDArray[np.complex128], weights: NDArray[np.complex128], places: NDArray[np.int64]) -> float:
    """Move `places` downhill one axis at a time, and return the relative value there."""
    products = weights + sum(rows[:, place] for rows, place in zip(table, places, strict=True))
    for _ in range(SWEEPS):
        for axis, rows in enumerate(table):
            line = (products - rows[:, places[axis]])[:, None] + rows
            values = np.exp(line - line.real.max(axis=0)).real
            relative = values.sum(axis=0) / np.abs(values).sum(axis=0)
            # The first of the nearly lowest points is the simplest.
            places[axis] = np.argmax(relative <= relative.min() + (1 - abs(relative.min())) * abs(relative.min()) / 16)
            products = line[:, places[axis]]
    return float(relative[places[-1]])


def _logarithm(ball: arb) -> complex:
    """A complex logarithm, which keeps the sign and cannot overflow; that of zero is merely very negative."""
    return complex(-1e7) if ball.contains(0) else complex(float(abs(ball).log()), np.pi if ball < 0 else 0)
