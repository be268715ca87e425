"""Recognising a divergent integral from its integrand's growth, where no family supplies the condition."""

import sympy as sp
from flint import arb, ctx

from mmeam_sym.errors import PrecisionError
from mmeam_sym.numerics.balls import accurate_bits
from mmeam_sym.numerics.integrands import from_end
from mmeam_sym.numerics.program import compiled
from mmeam_sym.numerics.quadrature import nesting

# Logarithms of the first distance tried, and the precisions: for closed forms, and for integrals, which cost more.
FAR, PRECISIONS = 512, (96, 3200, 12800)
FAR_IF_NESTED, PRECISIONS_IF_NESTED = 24, (64, 224)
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
    far, precisions = (FAR_IF_NESTED, PRECISIONS_IF_NESTED) if nesting(integrand) else (FAR, PRECISIONS)
    heights: list[arb] = []
    for u in (far, 2 * far, 4 * far):
        height = _log_size(variable * near, variable, outwards * u, precisions)
        if height is None or (heights and not height > heights[-1] - FLAT):
            return False
        heights.append(height)
    return bool(heights[2] - 2 * heights[1] + heights[0] > -0.01)


def _log_size(expr: sp.Expr, variable: sp.Symbol, u: int, precisions: tuple[int, ...]) -> arb | None:
    for precision in precisions:
        with ctx.workprec(precision):
            try:
                value = compiled(expr)({variable: arb(u).exp().mid()})[0]
            except PrecisionError:
                return None
            if value.is_finite() and value.abs_upper() < 1e-100:
                return None
            if accurate_bits(value) > 36:
                return abs(value).log()
    return None
