"""The radius of a spherical law, drawn by inverting a fine table of its distribution function."""

from functools import lru_cache

import numpy as np
import sympy as sp
from flint import arb, ctx
from numpy.typing import NDArray

from mmeam_sym.numerics.balls import real_part
from mmeam_sym.numerics.program import compiled
from mmeam_sym.numerics.spherical.landmarks import SCAN_BITS, scan

TABLE_SIZE = 20_000
# The range of log(u) searched, and how far below its peak the logarithm of the density still counts.
LOG_RANGE, NEGLIGIBLE = 700, 36


def tabulated_radii(
    generator: sp.Expr, variable: sp.Symbol, dimension: int, uniforms: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The quantiles of `|z|` at `uniforms`, where `z` has a density proportional to `generator(|z|^2 / 2)`."""
    return np.sqrt(2 * np.exp(np.interp(uniforms, *_table(generator, variable, dimension))))


@lru_cache(maxsize=32)
def _table(generator: sp.Expr, variable: sp.Symbol, dimension: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The distribution function of `log(u)`, and the points at which it is taken."""
    with ctx.workprec(SCAN_BITS):
        run = compiled(generator).bind({}, [variable])

        def log_density(points: NDArray[np.float64]) -> NDArray[np.float64]:
            heights = (real_part(run(arb(point).exp())[0]) for point in points)
            return np.array([float(h.log()) if h > 0 else -np.inf for h in heights]) + points * dimension / 2

        marked = [float(point.log()) for point, _ in scan(lambda u: real_part(run(u)[0]))]
        coarse = np.union1d(marked, np.arange(-LOG_RANGE, LOG_RANGE + 1))
        heights = log_density(coarse)
        kept = np.flatnonzero(heights > heights.max() - NEGLIGIBLE)
        cells = coarse[max(kept[0] - 1, 0) : kept[-1] + 2]
        edges = np.interp(np.linspace(0, len(cells) - 1, TABLE_SIZE + 1), np.arange(len(cells)), cells)
        heights = log_density((edges[1:] + edges[:-1]) / 2)
    masses = np.cumsum(np.exp(heights - heights.max()) * np.diff(edges))
    return np.append(0, masses / masses[-1]), edges
