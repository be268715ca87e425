"""Joint expectations as integrals, for models with no closed form."""

from collections.abc import Sequence

import sympy as sp

from mmeam_sym.algebra.curve import is_whole
from mmeam_sym.algebra.exponential_terms import integral
from mmeam_sym.algebra.weights import linear, variable_above, weight, weight_slope
from mmeam_sym.errors import DomainError
from mmeam_sym.multivariate.margins import ZERO, DerivedModel, support
from mmeam_sym.multivariate.model import Model, Point, Thresholds
from mmeam_sym.numerics.divergence import diverges
from mmeam_sym.numerics.quadrature import require_nesting
from mmeam_sym.numerics.signs import only_if, positive, split_condition


def expect(model: Model, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
    """`E[prod X_j^orders_j exp(tilts . X) 1{X > above}]`: by parts from the survival function, or from the density."""
    weighted = [j for j in range(model.dimension) if orders[j] != 0 or tilts[j] != 0]
    starts = [model._lower_end(j) if z is None else z for j, z in enumerate(above)]
    for j in weighted:
        if not is_whole(orders[j]) and positive(starts[j], model.conditions, strict=False) is sp.false:
            raise DomainError("a risk that can be negative has moments of the orders 0, 1, 2, ... only.")
    knows_survival = type(model)._expect is not Model._expect
    if weighted and knows_survival and all(starts[j] != -sp.oo for j in weighted):
        require_nesting(len(weighted))
        # Whole orders with no tilt are the likeliest to have a closed form, so they stay inside.
        j = max(weighted, key=lambda j: (not is_whole(orders[j]), tilts[j] != 0))
        return _by_parts(model, j, orders, tilts, above)
    return _by_density(model, orders, tilts, above, starts)


def _by_parts(model: Model, j: int, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
    """`E[g(X_j) W; X_j > a]` is `g(a) E[W; X_j > a]` plus the integral of `g'(x) E[W; X_j > x]`."""

    def beyond(x: sp.Expr | None) -> sp.Expr:
        return model.expect(_with(orders, j, ZERO), _with(tilts, j, ZERO), _with(above, j, x))

    lower, upper = support(model, j)
    start = lower if above[j] is None else above[j]
    x = variable_above(start)
    tail, condition = split_condition(beyond(x))
    if tail == sp.oo:
        if positive(-tilts[j]) is sp.true or positive(-orders[j]) is sp.true:
            return _by_density(
                model, orders, tilts, above, [model._lower_end(k) if z is None else z for k, z in enumerate(above)]
            )
        return sp.oo
    if start == 0 and positive(orders[j], strict=False) is not sp.true:
        edges, integrand = [], -weight(x, orders[j], tilts[j]) * tail.diff(x)
    else:
        edges = [(weight(start, orders[j], tilts[j]), beyond(above[j]))] if start != 0 or orders[j] == 0 else []
        integrand = weight_slope(x, orders[j], tilts[j]) * tail
    ends = [
        end
        for end, is_suspect in (
            (upper, upper == sp.oo),
            (start, start == 0 and not edges and not orders[j].is_positive),
        )
        if is_suspect
    ]
    if any(diverges(integrand, x, end) for end in ends):
        return sp.oo
    return only_if(condition, lambda: linear([*edges, (sp.S.One, integral(integrand, x, start, upper))]))


def _by_density(model: Model, orders: Point, tilts: Point, above: Thresholds, starts: Sequence[sp.Expr]) -> sp.Expr:
    used = [j for j in range(model.dimension) if orders[j] != 0 or tilts[j] != 0 or above[j] is not None]
    has_own_submodels = isinstance(model, DerivedModel) or type(model)._submodel is not Model._submodel
    kept = used if has_own_submodels else list(range(model.dimension))
    require_nesting(len(kept))
    point = [variable_above(starts[j]) for j in kept]
    result = split_condition(model.marginal(kept).pdf(point))[0]
    for j, x in zip(kept, point, strict=True):
        result *= weight(x, orders[j], tilts[j])
        upper = support(model, j)[1]
        ends = [end for end in (starts[j], upper) if end.is_infinite or (end == 0 and orders[j].is_negative)]
        if (any(orders) or any(tilts)) and any(diverges(result, x, end) for end in ends):
            return sp.oo
        result = integral(result, x, starts[j], upper)
    return result


def _with(values: Thresholds, j: int, value: sp.Expr | None) -> Thresholds:
    return (*values[:j], value, *values[j + 1 :])
