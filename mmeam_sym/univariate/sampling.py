"""Draws from any law of one risk, by inverting its survival function."""

from functools import lru_cache

import numpy as np
import sympy as sp

from mmeam_sym.numerics.float_program import FloatProgram
from mmeam_sym.numerics.inversion import Floats, SurvivalTable
from mmeam_sym.univariate.risk import Risk

BATCH = 8_192
MAX_MODEL_VALUES = 10_000_000
POINT = sp.Dummy("x", real=True)

_ALONE = np.ones((1, 1))


def sample_by_inversion(risk: Risk, size: int, generator: np.random.Generator) -> Floats:
    """`size` independent draws of `risk`, atoms included."""
    build, arguments = risk._origin or (None, {})
    operation = getattr(build, "__name__", None)
    if operation in ("total", "order_statistic") and not FloatProgram([POINT], [risk.sf(POINT)]).is_complete:
        # The law is too large for a formula, and its model is far quicker to sample than it is to tabulate.
        model = arguments["self"]
        rows = MAX_MODEL_VALUES // model.dimension
        batches = (model._sample(min(rows, size - start), generator) for start in range(0, max(size, 1), rows))
        if operation == "total":
            return np.concatenate([draws.sum(axis=1) for draws in batches])
        return np.concatenate([np.sort(draws)[:, arguments["rank"] - 1].copy() for draws in batches])
    return upper_quantiles(risk, generator.random(size))


def upper_quantiles(risk: Risk, tails: Floats) -> Floats:
    """The points beyond which `risk` has the probabilities `tails`, each to about 1e-11 in probability."""
    table, points = _table(risk.sf(POINT), risk.support), np.empty(len(tails))
    for start in range(0, len(tails), BATCH):
        points[start : start + BATCH], _ = table.invert(tails[start : start + BATCH], _ALONE)
    return points


@lru_cache(maxsize=32)
def _table(survival: sp.Expr, support: tuple[sp.Expr, sp.Expr]) -> SurvivalTable:
    table = SurvivalTable(POINT, [survival], [1.0], support)
    table.require_falling(_ALONE)
    return table
