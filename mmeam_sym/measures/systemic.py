"""Measures of a model under stress on its risks."""

from itertools import combinations_with_replacement

import sympy as sp

from mmeam_sym.algebra.conditional import combine, ratio
from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import Scalar, Scalars, spread
from mmeam_sym.measures.tail import tvar
from mmeam_sym.multivariate.model import Index, Model, Point, checked_model
from mmeam_sym.univariate.risk import Risk, checked_level


def mtce(M: Model, levels: Scalars) -> sp.Matrix:
    """The multivariate tail conditional expectation `E[X | X > v]`, `v` the marginal quantiles at `levels`.

    >>> import mmeam_sym as mm
    >>> mm.mtce(mm.Independent([mm.Exponential(1), mm.Exponential(2)]), [0.9, 0]).T
    Matrix([[1 + log(10), 1/2]])
    """
    model = checked_model(M)
    zeros = (sp.S.Zero,) * model.dimension
    return weighted_means(model, zeros, zeros, marginal_quantiles(model, levels), "the tail expectation")


def mtcov(M: Model, levels: Scalars) -> sp.Matrix:
    """The multivariate tail covariance `Cov(X | X > v)`, `v` the marginal quantiles at `levels`.

    >>> import mmeam_sym as mm
    >>> mm.mtcov(mm.Independent([mm.Exponential(1), mm.Exponential(2)]), 0.9)
    Matrix([
    [1,   0],
    [0, 1/4]])
    """
    model = checked_model(M)
    risks = range(model.dimension)
    thresholds = marginal_quantiles(model, levels)

    def tail_moment(*chosen: int) -> sp.Expr:
        return model.expect([chosen.count(j) for j in risks], 0, thresholds)

    mass = tail_moment()
    reason = "the tail covariance is undefined, since a tail mean is infinite."
    firsts = [combine(lambda value: value, tail_moment(j), undefined=reason) for j in risks]
    result = sp.zeros(model.dimension)
    for i, j in combinations_with_replacement(risks, 2):
        scaled = combine(lambda both, a, b: both * mass - a * b, tail_moment(i, j), firsts[i], firsts[j])
        result[i, j] = result[j, i] = ratio(scaled, mass**2, "the tail covariance")
    return result


def covar(
    M: Model, target: Index, stressed: Index, p_stress: Scalar, p_target: Scalar, stress: str = "above"
) -> sp.Expr:
    """The VaR of `target` (a risk or `"total"`) given that `stressed` is `"above"` or `"at"` its own VaR.

    >>> import mmeam_sym as mm
    >>> mm.covar(mm.Independent([mm.Exponential(1), mm.Exponential(2)]), 0, 1, 0.95, 0.9)
    log(10)
    """
    level = checked_level(p_target)
    law, shift = _under_stress(checked_model(M), target, stressed, p_stress, stress)
    return shift if law is None else shift + law.quantile(level)


def coes(
    M: Model, target: Index, stressed: Index, p_stress: Scalar, p_target: Scalar, stress: str = "above"
) -> sp.Expr:
    """The TVaR of `target` (a risk or `"total"`) given that `stressed` is `"above"` or `"at"` its own VaR.

    >>> import mmeam_sym as mm
    >>> mm.coes(mm.Independent([mm.Exponential(1), mm.Exponential(2)]), 0, 1, 0.95, 0.9)
    1 + log(10)
    """
    level = checked_level(p_target)
    law, shift = _under_stress(checked_model(M), target, stressed, p_stress, stress)
    return shift if law is None else combine(lambda value: shift + value, tvar(law, level))


def marginal_quantiles(model: Model, levels: Scalars) -> Point:
    """Each risk's quantile at its level."""
    checked = [checked_level(level) for level in spread(levels, model.dimension, "levels")]
    return tuple(model.marginal(j).quantile(level) for j, level in enumerate(checked))


def weighted_means(model: Model, orders: Point, tilts: Point, above: Point | None, what: str) -> sp.Matrix:
    """`E[X w] / E[w]` for the weight `w = prod X_j^orders_j exp(tilts . X) 1{X > above}`."""
    weight = model.expect(orders, tilts, above)
    raised = ([order + int(i == j) for j, order in enumerate(orders)] for i in range(model.dimension))
    return sp.Matrix([ratio(model.expect(powers, tilts, above), weight, what) for powers in raised])


def _under_stress(
    model: Model, target: Index, stressed: Index, level: Scalar, stress: str
) -> tuple[Risk | None, sp.Expr]:
    """The target under stress, as a law plus a constant; no law if the stress fixes it."""
    if stress not in ("above", "at"):
        raise DomainError(f'stress must be "above" or "at", not {stress!r}.')
    j = model.index(stressed)
    i = None if target == "total" and target not in model.names else model.index(target)
    threshold = model.marginal(j).quantile(level)
    if stress == "at" and (i == j or model.dimension == 1):
        return None, threshold
    involved = model if i is None else model.marginal(sorted({i, j}))
    given = involved.given(**{stress: {model.names[j]: threshold}})
    law = given.total() if i is None else given.marginal(model.names[i])
    shift = threshold if i is None and stress == "at" else sp.S.Zero
    name = f"S - {model.names[j]}" if i is None and stress == "at" else law.name
    return law._named(f"{name} | {model.names[j]}"), shift
