"""Expectations of one risk as integrals, for laws with no closed form."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.curve import is_whole
from mmeam_sym.algebra.exponential_terms import integral
from mmeam_sym.algebra.weights import finite_when, lesser_of, variable_above, weight, weight_slope
from mmeam_sym.errors import DomainError
from mmeam_sym.numerics.divergence import diverges
from mmeam_sym.numerics.quadrature import nesting
from mmeam_sym.numerics.signs import greater_of, only_if, positive, split_condition
from mmeam_sym.univariate.risk import Risk


def expect(risk: Risk, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None, tail: Boolean | None = None) -> sp.Expr:
    """`E[X^order exp(tilt X) 1{X > above}]`. `tail` is the condition for convergence at infinity, if it is known."""
    if tail is sp.false:
        return sp.oo
    lower, upper = risk.support
    start = lower if above is None else above
    if not is_whole(order) and positive(start, risk.conditions, strict=False) is sp.false:
        raise DomainError("a risk that can be negative has moments of the orders 0, 1, 2, ... only.")
    x = variable_above(start)
    survival = risk._sf(x) if start != -sp.oo and positive(order, strict=False) is sp.true else None
    # By parts where the survival function is no harder than the density; that counts any atoms too.
    if survival is not None and (not nesting(survival) or nesting(survival) <= nesting(risk._pdf(x))):
        edge = weight(start, order, tilt) * (1 if above is None else risk.sf(above))
        integrand = weight_slope(x, order, tilt) * survival
    else:
        edge, integrand = sp.S.Zero, weight(x, order, tilt) * split_condition(risk._pdf(x))[0]
    suspects = [upper] if tail is None and upper == sp.oo else []
    if start == -sp.oo or (start == 0 and positive(order, strict=False) is not sp.true):
        suspects.append(start)
    if any(diverges(integrand, x, end) for end in suspects):
        return sp.oo
    return only_if(sp.true if tail is None else tail, lambda: edge + integral(integrand, x, start, upper))


def stop_loss(risk: Risk, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
    """`E[(X - deductible)_+^order]`, as the integral of `order t^(order - 1) sf(deductible + t)`."""
    lower, upper = risk.support
    if deductible == 0:
        return risk.expect(order, above=0)
    certain = lower - deductible if risk._is_below(deductible) else sp.S.Zero
    t = sp.Dummy("t", positive=True)
    sure_part = certain**order if certain != 0 else sp.S.Zero
    return only_if(
        tail_condition(risk, order, sp.S.Zero),
        lambda: (
            sure_part + order * integral(t ** (order - 1) * risk._sf(deductible + t), t, certain, upper - deductible)
        ),
    )


def survival_integral(risk: Risk, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The integral of the survival function between finite ends."""
    lower, upper = risk.support
    if risk._is_below(end):
        return end - start
    first = lower if risk._is_below(start) else start
    x = variable_above(first)
    return first - start + integral(risk._sf(x), x, first, lesser_of(end, upper, risk.conditions))


def tail_condition(risk: Risk, order: sp.Expr, tilt: sp.Expr) -> Boolean:
    """When the weight has a finite expectation far out in the right tail."""
    if risk.support[1] != sp.oo or positive(-tilt, risk.conditions) is sp.true:
        return sp.true
    return finite_when(risk.expect(order, tilt, greater_of(risk.support[0], sp.S.Zero, risk.conditions) + 1))
