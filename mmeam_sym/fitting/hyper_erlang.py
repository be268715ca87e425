"""Mixtures of Erlang laws with their own shapes and rates, fitted by the EM algorithm."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

Floats = NDArray[np.float64]

SIGNIFICANT_DIGITS = 4
# A larger sample is pooled in narrow bins, so that a step of EM costs the same for any number of rows.
MAX_BINS = 2_000
MAX_STEPS = 600
SEARCH_STEPS = 60
LIKELIHOOD_TOLERANCE = 1e-4


class Component(NamedTuple):
    """One Erlang law of a mixture, with exact parameters."""

    weight: Fraction
    shape: int
    rate: Fraction


class _Sample(NamedTuple):
    """For each bin its count, and its means of 1, `log x` and `x`, which are sufficient for a gamma law."""

    counts: Floats
    statistics: Floats


class _Mixture(NamedTuple):
    weights: Floats
    shapes: Floats
    means: Floats
    log_likelihood: float = -np.inf


def fit_hyper_erlang(losses: Floats, sizes: range, max_shape: int) -> list[Component]:
    """The mixture with the least BIC among those whose number of components is in `sizes`.

    Each component counts as three parameters. EM keeps the sample's mean, so only the rounding moves it.

    >>> fit_hyper_erlang(np.random.default_rng(1).gamma(3, 1 / 2, 5000), range(1, 4), 10)
    [Component(weight=Fraction(1, 1), shape=3, rate=Fraction(...))]
    """
    scale = losses.mean()
    sample = _pooled(losses / scale)
    fits: list[_Mixture] = []
    for size in range(1, sizes[-1] + 1):
        starts = [*_starts_by_rank(sample, size), *(_starts_by_splitting(fits[-1]) if fits else ())]
        tried = [_climb(sample, start, SEARCH_STEPS, max_shape) for start in starts]
        free = _climb(sample, max(tried, key=lambda mixture: mixture.log_likelihood), MAX_STEPS, max_shape)
        fits.append(_with_whole_shapes(sample, free, max_shape))
    best = min(fits[sizes[0] - 1 :], key=lambda fit: 3 * len(fit.shapes) * np.log(len(losses)) - 2 * fit.log_likelihood)
    return _rounded(best, scale)


def _pooled(losses: Floats) -> _Sample:
    logs = np.log(losses)
    distinct, bins = np.unique(logs, return_inverse=True)
    if len(distinct) > MAX_BINS:
        _, bins = np.unique(np.floor((logs - distinct[0]) / np.ptp(distinct) * MAX_BINS), return_inverse=True)
    counts = np.bincount(bins).astype(float)
    return _Sample(counts, np.array([counts, np.bincount(bins, logs), np.bincount(bins, losses)]) / counts)


def _starts_by_rank(sample: _Sample, size: int) -> Iterator[_Mixture]:
    """Components centred on slices of the sample: equal ones, and ones that thin out towards the tail."""
    levels = np.cumsum(sample.counts) / sample.counts.sum()
    for ratio in (1.0, 0.25):
        weights = ratio ** np.arange(size) / np.sum(ratio ** np.arange(size))
        means = np.interp(np.cumsum(weights) - weights / 2, levels, sample.statistics[2])
        yield _Mixture(weights, np.full(size, 2.0), means)


def _starts_by_splitting(smaller: _Mixture) -> Iterator[_Mixture]:
    for place in range(len(smaller.weights)):
        for factor in (0.3, 3.0):
            yield _Mixture(
                np.append(smaller.weights, smaller.weights[place] / 4),
                np.append(smaller.shapes, smaller.shapes[place]),
                np.append(smaller.means, smaller.means[place] * factor),
            )


def _climb(sample: _Sample, start: _Mixture, steps: int, max_shape: int | None = None) -> _Mixture:
    """Steps of EM. With `max_shape` the shapes move too, over the reals; without it they are held."""
    weights, shapes, means, _ = start
    reached = -np.inf
    for _ in range(steps):
        rates = shapes / means
        constants = np.log(weights / weights.sum()) + shapes * np.log(rates) - gammaln(shapes)
        log_densities = np.column_stack([constants, shapes - 1, -rates]) @ sample.statistics
        peak = log_densities.max(axis=0)
        # The floor keeps a component that explains nothing from vanishing into 0/0.
        shares = np.exp(np.maximum(log_densities - peak, -300))
        total = shares.sum(axis=0)
        previous, reached = reached, float(sample.counts @ (peak + np.log(total)))
        weights, log_sums, sums = sample.statistics @ (shares * (sample.counts / total)).T
        means = sums / weights
        if max_shape is not None:
            # Minka's closed form is within 1.5% of the most likely shape, which is rounded later anyway.
            gap = np.maximum(np.log(means) - log_sums / weights, 1e-9)
            shapes = np.clip((3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap), 1, max_shape)
        if abs(reached - previous) < LIKELIHOOD_TOLERANCE:
            break
    return _Mixture(weights / weights.sum(), shapes, means, reached)


def _with_whole_shapes(sample: _Sample, free: _Mixture, max_shape: int) -> _Mixture:
    """Round the shapes, then move one at a time by 1 for as long as the likelihood gains."""
    best = _climb(sample, free._replace(shapes=np.round(free.shapes)), MAX_STEPS)
    moves = np.r_[np.eye(len(free.shapes)), -np.eye(len(free.shapes))]
    while True:
        nearby = [shapes for shapes in best.shapes + moves if shapes.min() >= 1 and shapes.max() <= max_shape]
        tried = [_climb(sample, best._replace(shapes=shapes), SEARCH_STEPS) for shapes in nearby]
        rival = max(tried, key=lambda mixture: mixture.log_likelihood, default=best)
        if not rival.log_likelihood > best.log_likelihood + 0.1:
            return best
        best = _climb(sample, rival, MAX_STEPS)


def _rounded(mixture: _Mixture, scale: float) -> list[Component]:
    merged: dict[tuple[int, Fraction], float] = {}
    for place in np.argsort(mixture.means):
        key = int(mixture.shapes[place]), _short(mixture.shapes[place] / (mixture.means[place] * scale))
        if mixture.weights[place] > 1e-12:
            merged[key] = merged.get(key, 0.0) + mixture.weights[place]
    weights = {key: _short(weight) for key, weight in merged.items()}
    weights[max(merged, key=merged.__getitem__)] += 1 - sum(weights.values())
    return [Component(weight, *key) for key, weight in weights.items()]


def _short(value: float) -> Fraction:
    return Fraction(Decimal(f"{value:.{SIGNIFICANT_DIGITS - 1}e}"))
