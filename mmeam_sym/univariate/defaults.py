"""What a law of one risk does where its family gives no closed form."""

import sympy as sp

from mmeam_sym.errors import DomainError
from mmeam_sym.numerics.signs import positive
from mmeam_sym.univariate.derived import Equilibrium as equilibrium
from mmeam_sym.univariate.derived import Residual as residual
from mmeam_sym.univariate.derived import Tilted
from mmeam_sym.univariate.integrals import expect, stop_loss, survival_integral
from mmeam_sym.univariate.risk import Risk

__all__ = ["equilibrium", "esscher", "expect", "residual", "stop_loss", "survival_integral"]


def esscher(risk: Risk, tilt: sp.Expr, order: sp.Expr) -> Risk:
    """The law with density proportional to `x^order exp(tilt x) f(x)`."""
    require_weight(risk.support[0], order)
    return Tilted(risk, tilt, order)


def require_weight(lower: sp.Expr, order: sp.Expr) -> None:
    """Refuse a power that takes both signs on a support that starts at `lower`."""
    if not order.is_even and positive(lower, strict=False) is sp.false:
        raise DomainError("a risk that can be negative can be size-biased to even orders only.")
