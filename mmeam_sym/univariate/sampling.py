"""Draws from any law of one risk, by inverting its survival function."""

from functools import lru_cache

import numpy as np
import sympy as sp

from mmeam_sym.numerics.inversion import Floats, SurvivalTable
from mmeam_sym.univariate.risk import Risk

BATCH = 16_384


def sample_by_inversion(risk: Risk, size: int, generator: np.random.Generator) -> Floats:
    """`size` independent draws of `risk`, atoms included."""
    return upper_quantiles(risk, generator.random(size))


def upper_quantiles(risk: Risk, tails: Floats) -> Floats:
    """The points beyond which `risk` has the probabilities `tails`, each to about 1e-11 in probability."""
    table, points = _table(risk), np.empty(len(tails))
    for start in range(0, len(tails), BATCH):
        points[start : start + BATCH], _ = table.invert(tails[start : start + BATCH], np.ones(1))
    return points


@lru_cache(maxsize=32)
def _table(risk: Risk) -> SurvivalTable:
    x = sp.Dummy("x", real=True)
    return SurvivalTable(x, [risk.sf(x)], [1.0], risk.support)
