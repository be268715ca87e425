"""Allocation of the capital for the total to the risks."""

import sympy as sp

from mmeam_sym.algebra.conditional import combine, ratio
from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import Scalar, finite
from mmeam_sym.measures.tail import tvar
from mmeam_sym.multivariate.model import Model, checked_model
from mmeam_sym.numerics.signs import root_of
from mmeam_sym.univariate.risk import checked_level

RULES = ("tvar", "covariance", "tcov", "tcpa")


def allocate(M: Model, p: Scalar, rule: str = "tvar", loading: Scalar = 0) -> sp.Matrix:
    """Each risk's share of the capital at level `p`. With `T` the event `S > VaR_p(S)`, the rules are:

    - `"tvar"`: `E[X_i | T]`
    - `"covariance"`: `E[X_i] + Cov(X_i, S) / Var(S) * (TVaR_p(S) - E[S])`
    - `"tcov"`: `E[X_i | T] + loading * Cov(X_i, S | T)`
    - `"tcpa"`: `E[X_i | T] + loading * Cov(X_i, S | T) / sqrt(Var(S | T))`

    >>> import mmeam_sym as mm
    >>> mm.allocate(mm.Independent([mm.Exponential(1), mm.Exponential(2)]), 0, "tcov", 1).T
    Matrix([[2, 3/4]])
    """
    model, level, factor = checked_model(M), checked_level(p), finite(loading, "the loading")
    if rule not in RULES:
        raise DomainError(f"there is no allocation rule {rule!r}; the rules are {', '.join(RULES)}.")
    if factor != 0 and rule in ("tvar", "covariance"):
        raise DomainError(f"the {rule} rule takes no loading; tcov and tcpa do.")
    if rule == "covariance":
        return _by_covariance(model, level)
    total = model.total()
    threshold = total.quantile(level)
    # Where the quantile is an atom at 0, the tail takes in part of it, in which every risk is 0.
    mass = 1 - level if threshold == 0 == total.support[0] else total.sf(threshold)
    risks = range(model.dimension)
    shares = [ratio(model.expect_with_total(i, 1, 0, threshold), mass, "the allocation") for i in risks]
    if factor == 0:
        return sp.Matrix(shares)
    tail_mean = ratio(total.expect(1, above=threshold), mass, "the allocation")
    spread = sp.S.One
    if rule == "tcpa":
        spread = combine(lambda square, mean: square / mass - mean**2, total.expect(2, above=threshold), tail_mean)

    def loaded(share: sp.Expr, cross: sp.Expr, mean: sp.Expr, variance: sp.Expr) -> sp.Expr:
        return share + factor * (cross / mass - share * mean) / root_of(variance, model.conditions)

    reason = f"the {rule} allocation is undefined, since a tail moment is infinite."
    crosses = [model.expect_with_total(i, 1, 1, threshold) for i in risks]
    return sp.Matrix([combine(loaded, shares[i], crosses[i], tail_mean, spread, undefined=reason) for i in risks])


def _by_covariance(model: Model, level: sp.Expr) -> sp.Matrix:
    reason = "the covariance allocation is undefined, since the variance of the total is infinite."
    means, covariance = model.mean(), model.covariance()
    with_total = [combine(sp.Add, *covariance.row(i), undefined=reason) for i in range(model.dimension)]
    variance = combine(sp.Add, *with_total, undefined=reason)
    surplus = combine(lambda capital, mean: capital - mean, tvar(model.total(), level), combine(sp.Add, *means))
    return sp.Matrix(
        [
            combine(
                lambda mean, part, whole, extra: mean + part / whole * extra,
                means[i],
                share,
                variance,
                surplus,
                undefined=reason,
            )
            for i, share in enumerate(with_total)
        ]
    )
