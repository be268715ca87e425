"""Draws from a joint density of which only the formula is known.

Each axis is made logarithmic, so that even a power tail dies out exponentially. A Student law, whose tails are
heavier than that, is fitted to the density by importance sampling and then serves as the envelope for rejection.
"""

from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from scipy import stats

from mmeam_sym.errors import DomainError, LimitError
from mmeam_sym.numerics.arraywise import Arraywise
from mmeam_sym.numerics.evaluation import evaluate
from mmeam_sym.numerics.inversion import Floats
from mmeam_sym.numerics.quadrature import Quadrature
from mmeam_sym.traversal import parts_of

DEGREES_OF_FREEDOM = 4
PILOT = 2_000
MAX_ROUNDS = 40
MAX_BATCH = 100_000
# The envelope stands this far above the greatest ratio met, and all is judged again if a later one comes near it.
HEADROOM = 1.25
LEAST_ACCEPTANCE = 1e-3
FARTHEST_LOGARITHM = 230
NEGLIGIBLE_DENSITY = 1e-280
DENSITY_TOLERANCE = 1e-6


class _Target:
    """The density in the coordinates `s`, where `x` is `lower + exp(s)`, or `centre + sinh(s)` on a whole line."""

    def __init__(self, symbols: Sequence[sp.Symbol], density: sp.Expr, support: Sequence[Sequence[sp.Expr]]) -> None:
        constant, formula = density.as_independent(*symbols, as_Add=False)
        if any(isinstance(part, Quadrature | sp.Integral) and part.free_symbols for part in parts_of(formula)):
            raise LimitError("this law cannot be sampled in reasonable time, since even its density is an integral.")
        # The constant may be an integral that gives few digits, and only its size is needed.
        mantissa, exponent = mpmath.frexp(evaluate(constant, 4))
        scaled = sp.Rational(float(mantissa)) * sp.S(2) ** exponent * formula
        self._density = Arraywise(symbols, [scaled], NEGLIGIBLE_DENSITY, DENSITY_TOLERANCE)
        self._lower, self._upper = np.array([[float(evaluate(end, 17)) for end in ends] for ends in support]).T
        self._is_bounded = np.isfinite(self._lower)
        self._origin = np.where(self._is_bounded, self._lower, 0.0)

    def centred_on(self, point: Floats) -> Floats:
        """Move the middle of each whole line to `point`, and give its coordinates."""
        self._origin = np.where(self._is_bounded, self._lower, point)
        return np.log(np.where(point > self._origin, point - self._origin, 1))

    def __call__(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The points, and the logarithm of the density of their coordinates."""
        s = np.clip(coordinates, -FARTHEST_LOGARITHM, FARTHEST_LOGARITHM)
        points = self._origin + np.where(self._is_bounded, np.exp(s), np.sinh(s))
        inside = ((s == coordinates) & (self._lower < points) & (points < self._upper)).all(axis=1)
        values = np.zeros(len(points))
        values[inside] = self._density(*points[inside].T)[:, 0]
        if (values < -NEGLIGIBLE_DENSITY).any():
            raise DomainError("this law cannot be sampled, since its density is negative in places.")
        with np.errstate(divide="ignore"):
            return points, np.log(abs(values)) + np.where(self._is_bounded, s, np.log(np.cosh(s))).sum(axis=1)


def sample_by_rejection(
    symbols: Sequence[sp.Symbol],
    density: sp.Expr,
    support: Sequence[Sequence[sp.Expr]],
    mean: Callable[[], sp.Matrix],
    size: int,
    generator: np.random.Generator,
) -> Floats:
    """`size` independent draws. The exact `mean` is asked for only if the mass cannot be found without it."""
    target = _Target(symbols, density, support)
    envelope = _envelope(target, np.zeros(len(symbols)), generator)
    if envelope is None and np.isfinite(centre := np.array(list(evaluate(mean(), 8)), dtype=float)).all():
        envelope = _envelope(target, target.centred_on(centre), generator)
    if envelope is None:
        raise LimitError("this law cannot be sampled, since no envelope was found for its density.")
    kept, marks, bound = np.empty((0, len(symbols))), np.empty(0), 1.0
    batch = 5 * PILOT
    while len(kept) < size:
        coordinates = envelope.rvs(batch, generator)
        points, logs = target(coordinates)
        ratios = np.exp(logs - envelope.logpdf(coordinates))
        bound = max(bound, HEADROOM * ratios.max())
        if bound * LEAST_ACCEPTANCE > 1:
            raise LimitError("this law cannot be sampled in reasonable time, since its envelope fits too loosely.")
        kept, marks = np.r_[kept, points], np.r_[marks, ratios / (1 - generator.random(batch))]
        kept, marks = kept[marks > bound], marks[marks > bound]
        batch = int(np.clip(1.1 * (size - len(kept)) * bound, PILOT, MAX_BATCH))
    return kept[:size]


def _envelope(target: _Target, start: Floats, generator: np.random.Generator) -> Any:
    """A Student law under which the importance weights are even and average 1, so that it covers all the mass."""
    steps = generator.normal(size=(PILOT, len(start))) * 10 ** generator.uniform(-8, 1.5, (PILOT, 1))
    _, logs = target(start + steps)
    if not np.isfinite(logs.max()):
        return None
    best = steps[logs.argmax()]
    centre, spread = start + best, np.eye(len(start)) * min(1, 10 * float(best @ best) + 1e-12)
    for _ in range(MAX_ROUNDS):
        student = stats.multivariate_t(centre, spread, DEGREES_OF_FREEDOM, allow_singular=True)
        coordinates = student.rvs(PILOT, generator)
        logs = target(coordinates)[1] - student.logpdf(coordinates)
        if not np.isfinite(logs.max()):
            return None
        # Weights are flattened until enough points share them to estimate a covariance.
        for power in 0.5 ** np.arange(40):
            weights = np.exp(power * (logs - logs.max()))
            if (evenness := weights.mean() ** 2 / (weights**2).mean()) > 0.05:
                break
        centre = np.average(coordinates, axis=0, weights=weights)
        spread = np.cov(coordinates.T, aweights=weights, bias=True)
        standard_error = np.sqrt((1 / evenness - 1) / PILOT)
        if power == 1 and abs(np.exp(logs).mean() - 1) < 4 * standard_error + 1e-3:
            return stats.multivariate_t(centre, spread, DEGREES_OF_FREEDOM, allow_singular=True)
    return None
