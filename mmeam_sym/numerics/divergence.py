"""Recognising a divergent integral from its integrand's growth, where no family supplies the condition."""

import sympy as sp
from flint import arb, ctx

from mmeam_sym.errors import PrecisionError
from mmeam_sym.numerics.balls import accurate_bits
from mmeam_sym.numerics.incomplete_gamma import uppergamma
from mmeam_sym.numerics.integrands import from_end
from mmeam_sym.numerics.program import compiled
from mmeam_sym.numerics.quadrature import nesting

# The logarithm of the first distance, and the precisions tried. The nearer points serve integrands that hold
# integrals, and special functions that cannot be computed at the farther ones.
LADDERS = ((512, (96, 3200)), (24, (96, 3200)))
NESTED_LADDERS = ((24, (64, 256)),)
NEGLIGIBLE = -230
FLAT = 1e-9


def diverges(integrand: sp.Expr, variable: sp.Symbol, end: sp.Expr, side: int = 1) -> bool:
    """Whether the integral evidently diverges at `end`, which if finite is approached from `side`.

    In the logarithm `u` of the distance, the integrand is fitted by `u^b exp(a u)` at three far points. False means
    only that divergence was not seen; such an integral, if it does diverge, is refused when it is evaluated.
    """
    if integrand.free_symbols - {variable}:
        return False
    outwards = 1 if end.is_infinite else -1
    near = from_end(integrand, variable, *((sp.S.Zero, int(sp.sign(end))) if end.is_infinite else (end, side)))
    # Far out, Arb gives only a bound for erfc, but a value for the incomplete gamma function that it equals.
    small = [part for part in near.atoms(sp.erfc) if part.args[0].is_nonnegative]
    near = near.xreplace({part: uppergamma(sp.S.Half, part.args[0] ** 2) / sp.sqrt(sp.pi) for part in small})
    for far, precisions in NESTED_LADDERS if nesting(integrand) else LADDERS:
        heights: list[arb] = []
        for u in (far, 2 * far, 4 * far):
            heights.append(_log_size(variable * near, variable, outwards * u, precisions))
            if heights[-1].is_nan():
                break
            if heights[-1] < NEGLIGIBLE or (len(heights) > 1 and heights[-1] - heights[-2] < -FLAT):
                return False
        else:
            return bool(heights[2] - heights[1] > heights[1] - heights[0] - 0.01)
    return False


def _log_size(expr: sp.Expr, variable: sp.Symbol, u: int, precisions: tuple[int, ...]) -> arb:
    """Not a number if no precision determines it."""
    for precision in precisions:
        with ctx.workprec(precision):
            try:
                value = compiled(expr)({variable: arb(u).exp().mid()})[0]
            except PrecisionError:
                break
            if value.is_finite() and value.abs_upper() < arb(NEGLIGIBLE).exp():
                return arb.neg_inf()
            if accurate_bits(value) > 36:
                return abs(value).log().mid()
    return arb.nan()
