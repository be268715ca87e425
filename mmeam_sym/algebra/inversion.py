"""Values of a recipe with convolutions, by the cheaper of two rigorous inversions of its transform."""

from collections import deque
from functools import lru_cache
from typing import Any, TypeAlias

from flint import acb, arb, ctx

from mmeam_sym.algebra.contour import Contour, Transform, contour_for
from mmeam_sym.algebra.uniformisation import Uniformisation

Method: TypeAlias = Contour | Uniformisation

SPARE_BITS = 24
STEP_BITS = 96
MAX_METHODS_KEPT = 48
MAX_VALUES_KEPT = 500_000
MAX_SERIES_TERMS = 200_000
# A contour is at its best until poles of high order push its precision past this multiple of the series'.
DEAR_PRECISION = 5
TERMS_FOR_A_NODE = 8

# What a method has computed is kept with it, since a quantile search and an allocation meet the same parts again.
_RECENT: deque[Method] = deque(maxlen=MAX_METHODS_KEPT)


def inverted(curve: Any, x: arb, cumulative: bool) -> arb:
    """The density at `x > 0`, or the mass up to `x`, with an absolute error near the working precision."""
    bits = ctx.prec
    if not (x > 0 and x.is_finite()):
        return arb.nan()
    with ctx.workprec(64):
        tolerance = arb(2) ** -bits / (1 if cumulative else x.mid())
        suitable = (method for method in _RECENT if _suits(method, x, bits))
        method = next((m for m in suitable if m.error(curve, x, cumulative) < tolerance), None)
        method = method or _designed(curve, x, bits + SPARE_BITS)
        if method is None:
            return arb.nan()
        error = method.error(curve, x, cumulative)
    return method.value(curve, x, cumulative) + error * arb(0, 1)


def total_mass(curve: Any) -> arb:
    """The transform at 0."""
    precision = -(-ctx.prec // 64) * 64 + 64
    with ctx.workprec(precision):
        if len(_at_zero(precision).known) > MAX_VALUES_KEPT // 10:
            _at_zero.cache_clear()
        return _at_zero(precision)(curve)[0].real


@lru_cache(maxsize=2)
def _at_zero(_precision: int) -> Transform:
    return Transform([acb(0)])


def first_moments(curve: Any) -> tuple[arb, arb]:
    """Estimates of the first two moments, from the transform at one tiny imaginary point."""
    with ctx.workprec(4 * STEP_BITS):
        step = arb(2) ** -STEP_BITS
        centre, value = Transform([acb(0), acb(0, step)])(curve)
        return (-value.imag / step).mid(), (2 * (centre - value).real / step**2).mid()


def _suits(method: Method, x: arb, bits: int) -> bool:
    """Whether it was made for about this point and precision; another might be right, but far dearer."""
    return bits <= method.bits <= 2 * bits + 4 * SPARE_BITS and bool(method.point / 2 < x < method.point * 2)


def _designed(curve: Any, x: arb, bits: int) -> Method | None:
    best: Method | None = contour_for(curve, x, bits)
    if best is None or best.precision > DEAR_PRECISION * bits:
        series = Uniformisation(curve, x, bits)
        is_cheaper = best is None or (
            best.precision > DEAR_PRECISION * series.precision and series.count < TERMS_FOR_A_NODE * best.count
        )
        best = series if is_cheaper and series.count < MAX_SERIES_TERMS else best
    if best is not None:
        while sum(method.size for method in _RECENT) > MAX_VALUES_KEPT:
            _RECENT.pop()
        _RECENT.appendleft(best)
    return best
