"""What a model does where its family gives no closed form."""

from itertools import combinations

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.exponential_terms import integral
from mmeam_sym.algebra.weights import linear, variable_above
from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.aggregates import MAX_TERMS, expect_with_total
from mmeam_sym.multivariate.aggregates import OrderStatistic as order_statistic
from mmeam_sym.multivariate.aggregates import Total as total
from mmeam_sym.multivariate.derived import Equilibrium as equilibrium
from mmeam_sym.multivariate.derived import Reweighted, Shifted, Sliced
from mmeam_sym.multivariate.integrals import expect
from mmeam_sym.multivariate.margins import ZERO, placed, support
from mmeam_sym.multivariate.margins import Marginal as marginal
from mmeam_sym.multivariate.margins import Submodel as submodel
from mmeam_sym.multivariate.model import Model, Point
from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.univariate.defaults import require_weight

__all__ = [
    "cdf",
    "equilibrium",
    "esscher",
    "expect",
    "expect_with_total",
    "given",
    "kendall_tau",
    "marginal",
    "order_statistic",
    "residual",
    "sample",
    "spearman_rho",
    "submodel",
    "total",
]


def cdf(model: Model, x: Point) -> sp.Expr:
    """The distribution function from the survival functions, by inclusion and exclusion."""
    size = model.dimension
    within_limit(2**size, MAX_TERMS, "the number of terms in this distribution function")
    subsets = (chosen for count in range(size + 1) for chosen in combinations(range(size), count))
    return linear(
        (sp.S((-1) ** len(chosen)), model.expect(above=placed({j: x[j] for j in chosen}, size, None)))
        for chosen in subsets
    )


def given(model: Model, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
    """The law of the risks not in `at`, given those values and thresholds."""
    if not above:
        return Sliced(model, at)
    thresholds = tuple(above.get(j) for j in range(model.dimension) if j not in at)
    zeros = (ZERO,) * len(thresholds)
    return Reweighted(model.given(at=at), zeros, zeros, thresholds)


def residual(model: Model, z: Point) -> Model:
    """The law of `X - z` given `X > z`."""
    return Shifted(model.given(above=dict(enumerate(z))), z)


def esscher(model: Model, tilts: Point, orders: Point) -> Model:
    """The law with density proportional to `prod x_j^orders_j exp(tilts . x) f(x)`."""
    for j, order in enumerate(orders):
        require_weight(model._lower_end(j), order)
    return Reweighted(model, orders, tilts, (None,) * model.dimension)


def sample(model: Model, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
    """Draws of each risk in turn, given the earlier ones."""
    from mmeam_sym.multivariate.sampling import sample_by_conditional_inversion

    return sample_by_conditional_inversion(model, size, generator)


def kendall_tau(model: Model, i: int, j: int) -> sp.Expr:
    """One less four times the integral of the product of the survival function's two partial derivatives."""
    x, y, survival = _pair_survival(model, i, j)
    return 1 - 4 * _over_pair(model, {i: x, j: y}, survival.diff(x) * survival.diff(y))


def spearman_rho(model: Model, i: int, j: int) -> sp.Expr:
    """Twelve times the mean of the survival function at independent copies of the two risks, less 3."""
    x, y, survival = _pair_survival(model, i, j)
    densities = [split_condition(model.marginal(k)._pdf(z))[0] for k, z in ((i, x), (j, y))]
    return 12 * _over_pair(model, {i: x, j: y}, sp.Mul(survival, *densities)) - 3


def _pair_survival(model: Model, i: int, j: int) -> tuple[sp.Dummy, sp.Dummy, sp.Expr]:
    x, y = (variable_above(model._lower_end(k)) for k in (i, j))
    return x, y, split_condition(model.marginal([i, j]).sf([x, y]))[0]


def _over_pair(model: Model, variables: dict[int, sp.Dummy], integrand: sp.Expr) -> sp.Expr:
    for k, variable in variables.items():
        integrand = integral(integrand, variable, *support(model, k))
    return integrand
