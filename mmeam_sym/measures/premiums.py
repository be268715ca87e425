"""Premium principles."""

import sympy as sp

from mmeam_sym.algebra.conditional import combine, ratio
from mmeam_sym.inputs import Scalar, Scalars, finite, vector
from mmeam_sym.measures.systemic import marginal_quantiles, weighted_means
from mmeam_sym.measures.tail import tail_variance, tvar
from mmeam_sym.multivariate.model import Index, Model, checked_model
from mmeam_sym.numerics.signs import root_of
from mmeam_sym.univariate.risk import Risk, checked_risk


def weighted_premium(X: Risk | Model, order: Scalars = 0, tilt: Scalars = 0) -> sp.Expr | sp.Matrix:
    """`E[X w] / E[w]` with `w = X^order exp(tilt X)`; on a model, a vector under the one joint weight.

    >>> import mmeam_sym as mm
    >>> mm.weighted_premium(mm.Exponential(2), order=1)
    1
    """
    if isinstance(X, Model):
        orders, tilts = vector(order, X.dimension, "orders"), vector(tilt, X.dimension, "tilts")
        return weighted_means(X, orders, tilts, None, "the weighted premium")
    risk, power, rate = checked_risk(X), finite(order, "the order"), finite(tilt, "the tilt")
    return ratio(risk.expect(power + 1, rate), risk.expect(power, rate), "the premium")


def esscher_premium(X: Risk | Model, tilt: Scalars) -> sp.Expr | sp.Matrix:
    """`E[X exp(tilt X)] / E[exp(tilt X)]`; on a model, a vector under the one joint weight.

    >>> import mmeam_sym as mm
    >>> mm.esscher_premium(mm.Erlang(2, 3), 1)
    1
    """
    return weighted_premium(X, 0, tilt)


def tail_variance_premium(X: Risk, p: Scalar, loading: Scalar) -> sp.Expr:
    """`tvar` plus `loading` times the tail variance.

    >>> import mmeam_sym as mm
    >>> mm.tail_variance_premium(mm.Exponential(2), 0, 1)
    3/4
    """
    factor = finite(loading, "the loading")
    return (
        tvar(X, p)
        if factor == 0
        else combine(lambda mean, spread: mean + factor * spread, tvar(X, p), tail_variance(X, p))
    )


def tail_sd_premium(X: Risk, p: Scalar, loading: Scalar) -> sp.Expr:
    """`tvar` plus `loading` times the root of the tail variance.

    >>> import mmeam_sym as mm
    >>> mm.tail_sd_premium(mm.Exponential(2), 0, 1)
    1
    """
    factor = finite(loading, "the loading")
    if factor == 0:
        return tvar(X, p)
    facts = checked_risk(X).conditions
    return combine(lambda mean, spread: mean + factor * root_of(spread, facts), tvar(X, p), tail_variance(X, p))


def mcep(M: Model, levels: Scalars, tilts: Scalars) -> sp.Matrix:
    """The conditional Esscher premium `E[X exp(tilts . X) | X > v] / E[exp(tilts . X) | X > v]`, `v` the quantiles.

    >>> import mmeam_sym as mm
    >>> mm.mcep(mm.Independent([mm.Exponential(2), mm.Exponential(3)]), 0, 1).T
    Matrix([[1, 1/2]])
    """
    model = checked_model(M)
    rates = vector(tilts, model.dimension, "tilts")
    orders = (sp.S.Zero,) * model.dimension
    return weighted_means(model, orders, rates, marginal_quantiles(model, levels), "the conditional Esscher premium")


def wang_premium(M: Model, i: Index, tilt: Scalar, p: Scalar | None = None) -> sp.Expr:
    """`E[X_i exp(tilt S)] / E[exp(tilt S)]`, given `S > VaR_p(S)` if `p` is set.

    >>> import mmeam_sym as mm
    >>> mm.wang_premium(mm.Independent([mm.Exponential(2), mm.Exponential(3)]), 0, 1)
    1
    """
    model = checked_model(M)
    threshold = None if p is None else model.total().quantile(p)
    weight = model.expect_with_total(i, 0, 0, threshold, tilt)
    top = weight if weight == sp.oo else model.expect_with_total(i, 1, 0, threshold, tilt)
    return ratio(top, weight, "Wang's premium")
