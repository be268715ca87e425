"""Measures of dependence between two risks."""

import sympy as sp

from mmeam_sym.algebra.conditional import combine, ratio
from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import Scalar, finite
from mmeam_sym.multivariate.model import Index, Model, checked_model
from mmeam_sym.numerics.signs import root_of, split_condition
from mmeam_sym.univariate.risk import checked_level


def pearson(M: Model, i: Index = 0, j: Index = 1) -> sp.Expr:
    """The covariance of two risks over the product of their standard deviations.

    >>> import mmeam_sym as mm
    >>> mm.pearson(mm.FGM([mm.Exponential(1), mm.Exponential(2)], {(0, 1): 1}))
    1/4
    """
    model, first, second = _pair(M, i, j)
    reason = "Pearson's correlation is undefined, since a variance is infinite."
    variances = [combine(lambda value: value, model.marginal(k).variance(), undefined=reason) for k in (first, second)]
    if 0 in variances:
        raise DomainError("Pearson's correlation is undefined, since a variance is zero.")
    if first == second:
        return sp.S.One
    facts = [*model.conditions, *(fact for v in variances for fact in sp.And.make_args(split_condition(v)[1]))]
    return combine(
        lambda covariance, a, b: covariance / root_of(a * b, facts),
        model._covariance(first, second),
        *variances,
        undefined=reason,
    )


def kendall_tau(M: Model, i: Index = 0, j: Index = 1) -> sp.Expr:
    """Kendall's tau, `4 E[H(X_i, X_j)] - 1`, where `H` is the pair's distribution function.

    >>> import mmeam_sym as mm
    >>> mm.kendall_tau(mm.FGM([mm.Exponential(1), mm.Erlang(2, 3)], {(0, 1): 1}))
    2/9
    """
    model, first, second = _pair(M, i, j)
    return sp.S.One if first == second else model._kendall_tau(first, second)


def spearman_rho(M: Model, i: Index = 0, j: Index = 1) -> sp.Expr:
    """Spearman's rho, `12 E[F_i(X_i) F_j(X_j)] - 3`.

    >>> import mmeam_sym as mm
    >>> mm.spearman_rho(mm.FGM([mm.Exponential(1), mm.Erlang(2, 3)], {(0, 1): 1}))
    1/3
    """
    model, first, second = _pair(M, i, j)
    return sp.S.One if first == second else model._spearman_rho(first, second)


def regression(M: Model, i: Index, j: Index, x: Scalar) -> sp.Expr:
    """`E[X_i | X_j = x]`.

    >>> import mmeam_sym as mm
    >>> mm.regression(mm.FGM([mm.Exponential(1), mm.Exponential(1)], {(0, 1): 1}), 0, 1, 0)
    1/2
    """
    model, first, second = _pair(M, i, j)
    if first == second:
        return finite(x, "the point")
    return model.marginal([first, second]).given(at={1: x}).marginal(0).mean()


def economic_cte(M: Model, i: Index, j: Index, p: Scalar) -> sp.Expr:
    """`E[X_i | X_j > VaR_p(X_j)]`.

    >>> import mmeam_sym as mm
    >>> mm.economic_cte(mm.FGM([mm.Exponential(1), mm.Exponential(1)], {(0, 1): 1}), 0, 1, 0.9)
    29/20
    """
    model, first, second = _pair(M, i, j)
    stressed = model.marginal(second)
    threshold = stressed.quantile(checked_level(p))
    risks = range(model.dimension)
    top = model.expect([int(k == first) for k in risks], 0, [threshold if k == second else None for k in risks])
    return ratio(top, stressed.sf(threshold), "the economic CTE")


def _pair(model: Model, i: Index, j: Index) -> tuple[Model, int, int]:
    return checked_model(model), model.index(i), model.index(j)
