"""Inversion of a recipe's Laplace transform along a parabola, with a proved error bound.

With `s = (a + it)^2` the Bromwich integral runs along a parabola and decays like a Gaussian in `t`, so the trapezoid
rule converges geometrically. The integrand is analytic for `inner <= a <= outer`, and a bound on the transform
outside the inner parabola bounds both the rule's error and the truncation. The cost grows with the digits asked
for, and hardly with the number of poles that a convolution has or with how close together they lie.
"""

import math
from functools import partial
from operator import add, mul
from typing import Any

from flint import acb, acb_mat, arb, ctx

from mmeam_sym.algebra.ball_modes import BallMode
from mmeam_sym.algebra.recipe_walk import Majorant, Walk

MAX_NODES = 20_000
GUARD_BITS = 48
FIRST_ZONE = 8
# The share of the Gaussian's decay that may be spent on the bound.
GROWTH = 0.2
# A contour serves points from `x / BELOW` to `x * ABOVE`, so the search for a quantile needs few.
BELOW, ABOVE = 1.6, 1.15


class _Bound:
    """An `M` with `|F| <= M exp(growth t^2)` outside the inner parabola.

    Some growth lets the bound ignore fast poles of high order, which lie where the Gaussian has long since died.
    """

    def __init__(self, inner: arb, growth: arb) -> None:
        self.inner, self.growth = inner, growth
        self._everywhere = Majorant(partial(_distance, inner, None))
        self._zones: dict[int, Majorant] = {}

    def __call__(self, curve: Any) -> arb:
        overall = self._everywhere(curve).abs_upper()
        if self.growth.is_zero() or not overall.is_finite():
            return overall
        found, start, end = arb(0), 0, FIRST_ZONE
        while not overall * arb(-start).exp() <= found and start < MAX_NODES:
            zone = self._zones.setdefault(end, Majorant(partial(_distance, self.inner, end / self.growth)))
            found, start, end = found.max((zone(curve) * arb(-start).exp()).abs_upper()), end, end * 2
        return found.max(overall * arb(-start).exp()).abs_upper()


class Transform(Walk):
    """The values of a transform at some points."""

    def __init__(self, points: list[acb]) -> None:
        super().__init__()
        self.points = points

    def product(self, first: list[acb], second: list[acb]) -> list[acb]:
        return list(map(mul, first, second))

    def sum(self, weights: list[arb], rows: list[list[acb]]) -> list[acb]:
        return (acb_mat([weights]) * acb_mat(rows)).entries()

    def modes(self, modes: list[BallMode], atom: arb) -> list[acb]:
        values, one = [acb(atom)] * len(self.points), acb(1)
        for mode in modes:
            rate, weights = acb(mode.rate), mode.transform
            values = list(map(add, values, [weights(one / (s + rate)) for s in self.points]))
        return values


class Contour:
    """The nodes of one trapezoid rule, and what has been computed at them."""

    def __init__(self, bound: _Bound, log_size: float, x: arb, bits: int) -> None:
        self.bound, self.bits, self.point = bound, bits, x
        unit = (x * ABOVE).mid().sqrt().mid()
        inner = float(bound.inner * unit)
        frequency, centre, self.count = _shape(
            inner, log_size, bits, 1 / (BELOW * ABOVE) - float(bound.growth / unit**2)
        )
        self.step, self.centre, self.outer = (
            (value / unit).mid() for value in (math.pi / frequency, centre, frequency)
        )
        self.precision = bits + int((log_size + centre**2) / math.log(2)) + GUARD_BITS
        self._transform: Transform | None = None
        self._kernels: dict[Any, acb_mat] = {}

    @property
    def size(self) -> int:
        """How many values are held."""
        return self.count * len(self._transform.known) if self._transform else 0

    def error(self, curve: Any, x: arb, cumulative: bool) -> arb:
        """A bound on the error. The integrand is `exp(s x) F(s)` times `sqrt(s)`, or over it if `cumulative`."""
        decay, reach = x - self.bound.growth, self.step * self.count
        if not 2 * reach**2 * decay > 1:
            return arb.pos_inf()
        spread, last = (arb.pi() / decay).sqrt(), self.centre + reach if not cumulative else 1 / self.centre
        total = (self.centre**2 * x - reach**2 * decay).exp() * last / (reach * decay)
        for side in (self.bound.inner, self.outer):
            mass = side * spread + 1 / decay if not cumulative else spread / side
            total += (side**2 * x).exp() * mass / (2 * arb.pi() * abs(side - self.centre) / self.step).expm1()
        return (self.bound(curve) * total).abs_upper()

    def value(self, curve: Any, x: arb, cumulative: bool) -> arb:
        """The trapezoid sum, by the mean value theorem so that cancellation does not swell the radius of `x`."""
        power = -1 if cumulative else 1
        with ctx.workprec(self.precision):
            roots = [acb(self.centre, self.step * k) for k in range(self.count + 1)]
            self._transform = self._transform or Transform([root * root for root in roots])
            key = x.mid().man_exp(), x.rad().man_exp(), power
            if key not in self._kernels:
                scales = [root**power * (2 if k else 1) * self.step / arb.pi() for k, root in enumerate(roots)]
                pairs = zip(scales, self._transform.points, strict=True)
                rows = [[c * (s * x.mid()).exp(), c * s * (s * x).exp() if not x.is_exact() else 0] for c, s in pairs]
                self._kernels = {key: acb_mat(rows)}
            value, slope = (acb_mat([self._transform(curve)]) * self._kernels[key]).entries()
            return value.real + slope.real * (x - x.mid())


def contour_for(curve: Any, x: arb, bits: int) -> Contour | None:
    """The cheapest contour with an error near `2^-bits` around `x`, if there is one."""
    best = _cheapest(curve, x, bits, 0)
    if best is not None and best.count > bits:  # The poles, and not the digits, have set the cost.
        best = min(best, _cheapest(curve, x, bits, GROWTH) or best, key=lambda contour: contour.count)
    return best if best is not None and best.count <= MAX_NODES else None


def _distance(inner: arb, reach: arb | None, rate: Any) -> arb:
    """The least `|s + rate|` at `s = (a + it)^2`, for `a >= inner` and `t^2 <= reach`.

    It is the product of the distances from `sqrt(s)` to the two roots of `-rate`.
    """
    if isinstance(rate, arb) and rate > 0:
        least = inner * (inner**2 + rate).sqrt()
    else:
        size = abs(rate)
        gap = inner - ((size - rate.real) / 2).abs_upper().sqrt()
        least = gap * (gap**2 + ((size + rate.real) / 2).abs_lower()).sqrt() if gap > 0 else arb(0)
    return least if reach is None else least.max(inner**2 + rate.real - reach)


def _cheapest(curve: Any, x: arb, bits: int, growth: float) -> Contour | None:
    """A wider inner parabola keeps further from the poles, but makes `exp(s x)` larger."""
    best = None
    for doubling in range(16):
        bound = _Bound((2**doubling * 2 / (x * ABOVE)).sqrt().mid(), (growth * x).mid())
        size = bound(curve)
        if size.is_finite():
            contour = Contour(bound, float(size.log1p()), x, bits)
            if best is not None and contour.count >= best.count:
                break
            best = contour
    return best


def _shape(inner: float, log_size: float, bits: int, decay: float) -> tuple[float, float, int]:
    """`pi / step`, the centre and the number of nodes that make the three errors equal, at `x = 1`."""
    budget = bits * math.log(2) + log_size
    frequency = inner + math.sqrt(2 * inner**2 + 2 * budget)
    centre = inner + (budget + inner**2) / (2 * frequency)
    return frequency, centre, math.ceil(math.sqrt((centre**2 / (BELOW * ABOVE) + budget) / decay) * frequency / math.pi)
