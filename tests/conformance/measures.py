"""Every measure, as a call on a law and as a statistic of a sample from it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from sympy import Rational as R

import mmeam_sym as mm

P, TILT, LOADING, CUT = R(7, 10), R(-1, 5), R(1, 2), R(6, 5)
p, tilt, loading, cut = map(float, (P, TILT, LOADING, CUT))


class Measure(NamedTuple):
    exact: Callable
    statistic: Callable


def quantile(x, level=p):
    return np.quantile(x, level, axis=0, method="inverted_cdf")


def tvar(x, level=p):
    return quantile(x, level) + np.maximum(x - quantile(x, level), 0).mean() / (1 - level)


def tail(x):
    return x[x > quantile(x)]


def weighted_mean(x, weights):
    return np.average(x, weights=weights, axis=0)


def orthant(x):
    return x[(x > quantile(x, 0.4)).all(axis=1)]


def total(x):
    return x.sum(axis=1)


def stressed(x):
    return x[x[:, 1] > quantile(x[:, 1])]


def total_tail(x):
    return x[total(x) > quantile(total(x))]


def with_total(x):
    return np.cov(x.T).sum(axis=0)


def near(x):
    """A band around the second risk's median; narrow, so that its bias is far below the sampling error."""
    low, high = quantile(x[:, 1], [0.47, 0.53])
    return x[(x[:, 1] > low) & (x[:, 1] < high)]


def median(model):
    return model.marginal(1).quantile(R(1, 2))


def excess(x):
    return x[(x > cut).all(axis=1)] - cut


RISK_MEASURES = {
    "sf": Measure(lambda X: X.sf(CUT), lambda x: np.mean(x > cut)),
    "mean": Measure(lambda X: X.mean(), np.mean),
    "variance": Measure(lambda X: X.variance(), np.var),
    "moment, fractional order": Measure(lambda X: X.moment(R(1, 2)), lambda x: np.mean(x**0.5)),
    "laplace": Measure(lambda X: X.laplace(-TILT), lambda x: np.mean(np.exp(tilt * x))),
    "value_at_risk": Measure(lambda X: mm.value_at_risk(X, P), quantile),
    "tvar": Measure(lambda X: mm.tvar(X, P), tvar),
    "tail_variance": Measure(lambda X: mm.tail_variance(X, P), lambda x: tail(x).var()),
    "stop_loss": Measure(lambda X: mm.stop_loss(X, CUT, 2), lambda x: np.mean(np.maximum(x - cut, 0) ** 2)),
    "stop_loss, fractional order": Measure(
        lambda X: mm.stop_loss(X, CUT, R(3, 2)), lambda x: np.mean(np.maximum(x - cut, 0) ** 1.5)
    ),
    "mean_excess": Measure(lambda X: mm.mean_excess(X, CUT), lambda x: np.mean(x[x > cut] - cut)),
    "layer": Measure(lambda X: mm.layer(X, R(1, 2), 1), lambda x: np.mean(np.clip(x - 0.5, 0, 1))),
    "weighted_premium": Measure(
        lambda X: mm.weighted_premium(X, 2, TILT), lambda x: weighted_mean(x, x**2 * np.exp(tilt * x))
    ),
    "esscher": Measure(lambda X: X.esscher(TILT, 2).sf(CUT), lambda x: weighted_mean(x > cut, x**2 * np.exp(tilt * x))),
    "residual": Measure(lambda X: X.residual(CUT).laplace(1), lambda x: np.mean(np.exp(cut - x[x > cut]))),
    "equilibrium": Measure(
        lambda X: X.equilibrium(2).sf(CUT), lambda x: np.mean(np.maximum(x - cut, 0) ** 2) / np.mean(x**2)
    ),
}

MODEL_MEASURES = {
    "sf": Measure(lambda M: M.sf(CUT), lambda x: np.mean((x > cut).all(axis=1))),
    "cdf": Measure(lambda M: M.cdf(2 * CUT), lambda x: np.mean((x <= 2 * cut).all(axis=1))),
    "covariance": Measure(lambda M: M.covariance(), lambda x: np.cov(x.T)),
    "laplace": Measure(lambda M: M.laplace(-TILT), lambda x: np.mean(np.exp(tilt * total(x)))),
    "pearson": Measure(mm.pearson, lambda x: np.corrcoef(x.T)[0, 1]),
    "kendall_tau": Measure(mm.kendall_tau, lambda x: stats.kendalltau(x[:, 0], x[:, 1]).statistic),
    "spearman_rho": Measure(mm.spearman_rho, lambda x: stats.spearmanr(x[:, 0], x[:, 1]).statistic),
    "regression": Measure(lambda M: mm.regression(M, 0, 1, median(M)), lambda x: near(x)[:, 0].mean()),
    "economic_cte": Measure(lambda M: mm.economic_cte(M, 0, 1, P), lambda x: stressed(x)[:, 0].mean()),
    "mtce": Measure(lambda M: mm.mtce(M, 0.4), lambda x: orthant(x).mean(axis=0)),
    "mtcov": Measure(lambda M: mm.mtcov(M, 0.4), lambda x: np.cov(orthant(x).T)),
    "mcep": Measure(
        lambda M: mm.mcep(M, 0.4, TILT), lambda x: weighted_mean(orthant(x), np.exp(tilt * total(orthant(x))))
    ),
    "wang_premium": Measure(
        lambda M: mm.wang_premium(M, 0, TILT, P),
        lambda x: weighted_mean(total_tail(x)[:, 0], np.exp(tilt * total(total_tail(x)))),
    ),
    "covar": Measure(lambda M: mm.covar(M, 0, 1, P, P), lambda x: quantile(stressed(x)[:, 0])),
    "coes, at": Measure(lambda M: mm.coes(M, 0, 1, 0.5, P, "at"), lambda x: tvar(near(x)[:, 0])),
    "given, total": Measure(
        lambda M: M.given(above={1: CUT}).total().sf(3 * CUT), lambda x: np.mean(total(x[x[:, 1] > cut]) > 3 * cut)
    ),
    "total": Measure(lambda M: mm.tvar(M.total(), P), lambda x: tvar(total(x))),
    "allocate, tvar": Measure(lambda M: mm.allocate(M, P), lambda x: total_tail(x).mean(axis=0)),
    "allocate, covariance": Measure(
        lambda M: mm.allocate(M, P, "covariance"),
        lambda x: x.mean(axis=0) + with_total(x) / total(x).var() * (tvar(total(x)) - total(x).mean()),
    ),
    "allocate, tcpa": Measure(
        lambda M: mm.allocate(M, P, "tcpa", LOADING),
        lambda x: total_tail(x).mean(axis=0) + loading * with_total(total_tail(x)) / total(total_tail(x)).std(),
    ),
    "minimum": Measure(lambda M: M.minimum().quantile(P), lambda x: quantile(x.min(axis=1))),
    "largest_claims": Measure(lambda M: mm.largest_claims(M, 1), lambda x: x.max(axis=1).mean()),
    "ecomor": Measure(lambda M: mm.ecomor(M, 2), lambda x: np.diff(np.sort(x)[:, -2:]).mean()),
    "esscher": Measure(lambda M: M.esscher(TILT).mean(), lambda x: weighted_mean(x, np.exp(tilt * total(x)))),
    "residual": Measure(lambda M: M.residual(CUT).moment(1), lambda x: excess(x).prod(axis=1).mean()),
    "equilibrium": Measure(
        lambda M: M.equilibrium().sf(CUT), lambda x: np.maximum(x - cut, 0).prod(axis=1).mean() / x.prod(axis=1).mean()
    ),
}

BATCHES = 25
# Student's t on 24 degrees of freedom passes this 3 times in a million.
STANDARD_ERRORS = 6


def simulated(measure, draws):
    """A statistic of all the draws, and how far from it the true value may lie."""
    batches = [measure.statistic(batch) for batch in np.array_split(draws, BATCHES)]
    return np.ravel(measure.statistic(draws)), np.ravel(
        STANDARD_ERRORS * np.std(batches, axis=0, ddof=1) / BATCHES**0.5 + 1e-6
    )


def floats(result, digits=3):
    """An exact result's entries as floats."""
    entries = list(result) if result.is_Matrix else [result]
    return np.array([float(mm.evaluate(entry, digits)) for entry in entries])
