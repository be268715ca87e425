"""Measures of the tail of one risk."""

import sympy as sp

from mmeam_sym.algebra.conditional import combine, ratio
from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import Scalar, exact, finite
from mmeam_sym.numerics.signs import require_positive, split_condition
from mmeam_sym.univariate.risk import Risk, checked_level, checked_order, checked_risk


def value_at_risk(X: Risk, p: Scalar) -> sp.Expr:
    """The quantile of `X` at level `p`.

    >>> import mmeam_sym as mm
    >>> mm.value_at_risk(mm.Exponential(1), 0.99)
    log(100)
    """
    return checked_risk(X).quantile(p)


def tvar(X: Risk, p: Scalar) -> sp.Expr:
    """The average of the quantiles above `p`: `VaR + E[(X - VaR)_+] / (1 - p)`, which holds with atoms too.

    >>> import mmeam_sym as mm
    >>> mm.tvar(mm.Exponential(1), 0.99)
    1 + log(100)
    """
    risk, level = checked_risk(X), checked_level(p)
    if level == 0:
        return risk.mean()

    def beyond(threshold: sp.Expr) -> sp.Expr:
        return combine(lambda premium: threshold + premium / (1 - level), stop_loss(risk, threshold))

    quantile = risk.quantile(level)
    if isinstance(quantile, sp.Piecewise):
        return sp.Piecewise(*((beyond(value), case) for value, case in quantile.args), evaluate=False)
    return beyond(quantile)


def tail_variance(X: Risk, p: Scalar) -> sp.Expr:
    """`Var(X | X > VaR_p(X))`.

    >>> import mmeam_sym as mm
    >>> mm.tail_variance(mm.Exponential(2), 0.9)
    1/4
    """
    risk = checked_risk(X)
    threshold = risk.quantile(p)
    second = risk.expect(2, above=threshold)
    if second == sp.oo:
        return second
    scaled = combine(lambda m0, m1, m2: m2 * m0 - m1**2, risk.sf(threshold), risk.expect(1, above=threshold), second)
    return ratio(scaled, risk.sf(threshold) ** 2, "the tail variance")


def stop_loss(X: Risk, d: Scalar, order: Scalar = 1) -> sp.Expr:
    """`E[(X - d)_+^order]`; the order may be fractional or a symbol, and order 0 gives `P(X > d)`.

    >>> import mmeam_sym as mm
    >>> mm.stop_loss(mm.Exponential(1), 3, order=2)
    2*exp(-3)
    """
    risk, deductible, power = checked_risk(X), exact(d, "the deductible"), checked_order(order)
    facts = require_positive(power, "the order of a stop-loss moment", strict=False)
    if risk._is_beyond(deductible):
        return sp.S.Zero
    if deductible == -sp.oo:
        raise DomainError("the deductible must not be minus infinity.")
    if not power.is_Integer:
        return risk._assuming(facts)._stop_loss(deductible, power)
    return risk._whole_stop_loss(deductible, int(power))


def mean_excess(X: Risk, d: Scalar) -> sp.Expr:
    """`E[X - d | X > d]`.

    >>> import mmeam_sym as mm
    >>> mm.mean_excess(mm.Erlang(3, 2), 4)
    51/82
    """
    return ratio(stop_loss(X, d), checked_risk(X).sf(d), "the mean excess")


def layer(X: Risk, attachment: Scalar, limit: Scalar) -> sp.Expr:
    """`E[min((X - attachment)_+, limit)]`, finite even where the mean is not.

    >>> import mmeam_sym as mm
    >>> mm.layer(mm.Exponential(1), 1, 2)
    -exp(-3) + exp(-1)
    """
    risk, start, width = checked_risk(X), finite(attachment, "the attachment"), exact(limit, "the limit")
    require_positive(width, "the limit of a layer", strict=False)
    lower = stop_loss(risk, start)
    if width == sp.oo:
        return lower
    if lower == sp.oo or split_condition(lower)[1] is not sp.true:
        return risk._survival_integral(start, start + width)
    return combine(lambda below, above: below - above, lower, stop_loss(risk, start + width))
