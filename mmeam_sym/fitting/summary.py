"""A fitted model's figures beside the sample's. They are floats, to be read and not computed with."""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy import stats

from mmeam_sym.fitting.losses import Floats
from mmeam_sym.multivariate.bernstein import Bernstein
from mmeam_sym.univariate.sampling import upper_quantiles

LEVELS = (0.9, 0.99)
# The total is simulated, since computing its law can take far longer than the fit.
SIMULATED_VALUES = 1_000_000
MAX_PAIRS = 45


class Figure(NamedTuple):
    """One quantity of one risk, of a pair or of the total."""

    subject: str
    quantity: str
    sample: float
    model: float
    is_correlation: bool = False


def figures(model: Bernstein, losses: Floats) -> list[Figure]:
    """Means and tail quantiles of each risk and of the total, and the first pairs' rank correlations."""
    found, means = [], [float(mean) for mean in model.mean()]
    for j, name in enumerate(model.names):
        found.append(Figure(name, "mean", losses[:, j].mean(), means[j]))
        for level, quantile in zip(LEVELS, upper_quantiles(model.marginal(j), 1 - np.array(LEVELS)), strict=True):
            found.append(Figure(name, f"{level:.0%} quantile", _quantile(losses[:, j], level), quantile))
    if model.dimension > 1:
        observed = losses.sum(axis=1)
        simulated = model.sample(SIMULATED_VALUES // model.dimension, seed=0).sum(axis=1)
        found.append(Figure("total", "mean", observed.mean(), sum(means)))
        tail = [(_quantile, "quantile", level) for level in LEVELS] + [(_tvar, "TVaR", LEVELS[-1])]
        for measure, name, level in tail:
            values = measure(observed, level), measure(simulated, level)
            found.append(Figure("total", f"{level:.0%} {name} (simulated)", *values))
    return found + list(_rank_correlations(model, losses))


def _quantile(values: Floats, level: float) -> float:
    return float(np.quantile(values, level, method="inverted_cdf"))


def _tvar(values: Floats, level: float) -> float:
    threshold = _quantile(values, level)
    return threshold + float(np.maximum(values - threshold, 0).mean()) / (1 - level)


def _rank_correlations(model: Bernstein, losses: Floats) -> Iterator[Figure]:
    degree, bins = model.degree, np.arange(model.degree)
    cells, masses = np.array(list(model.weights)), np.array([float(weight) for weight in model.weights.values()])
    means = (bins + 1) / (degree + 1)
    # The chance that a coordinate in bin h exceeds an independent one in bin k, at [h, k].
    exceeds = stats.betabinom.sf(bins[None, :], degree, bins[:, None] + 1, degree - bins[:, None])
    for i, j in islice(combinations(range(model.dimension), 2), MAX_PAIRS):
        weights = np.zeros((degree, degree))
        np.add.at(weights, (cells[:, i], cells[:, j]), masses)
        rho = 12 * float(means @ weights @ means) - 3
        tau = 4 * np.sum(weights * (exceeds @ weights @ exceeds.T)) - 1
        pair, columns = f"{model.names[i]}, {model.names[j]}", (losses[:, i], losses[:, j])
        yield Figure(pair, "Spearman's rho", stats.spearmanr(*columns).statistic, rho, True)
        yield Figure(pair, "Kendall's tau", stats.kendalltau(*columns).statistic, tau, True)
