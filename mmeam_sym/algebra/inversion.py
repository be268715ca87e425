"""Values of a recipe with convolutions, by inverting its Laplace transform with a proved error bound.

With `s = (a + it)^2` the Bromwich integral runs along a parabola and decays like a Gaussian in `t`, so the trapezoid
rule converges geometrically. The integrand is analytic for `inner <= a <= outer`, and a bound on the transform
outside the inner parabola bounds both the rule's error and the truncation. The cost grows with the digits asked
for, and hardly with the number of poles that a convolution has or with how close together they lie.
"""

import math
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from operator import add, mul
from typing import Any

from flint import acb, acb_mat, arb, ctx

from mmeam_sym.algebra.ball_modes import BallMode, ball_modes, weight_balls
from mmeam_sym.numerics.program import enclose

MAX_NODES = 20_000
MAX_CONTOURS_KEPT = 48
MAX_VALUES_KEPT = 500_000
SPARE_BITS = 24
STEP_BITS = 96
FIRST_ZONE = 8
# The share of the Gaussian's decay that may be spent on the bound.
GROWTH = 0.2
# A contour serves points from `x / BELOW` to `x * ABOVE`, so the search for a quantile needs few.
BELOW, ABOVE = 1.6, 1.15


class _Evaluation:
    """One walk of recipes, each shared part met once. Only a convolution's own parts are expanded into modes."""

    def __init__(self) -> None:
        self.known: dict[int, tuple[Any, Any]] = {}

    def __call__(self, curve: Any) -> Any:
        if id(curve) not in self.known:
            operation = getattr(curve, "operation", None)
            if operation == "convolution":
                value = self.product(*map(self, curve.parts))
            elif operation == "sum":
                value = self.sum(weight_balls(curve), [self(part) for part in curve.parts])
            else:
                value = self.modes(ball_modes(curve), enclose(curve.atom))
            self.known[id(curve)] = curve, value
        return self.known[id(curve)][1]

    product: Callable[[Any, Any], Any]
    sum: Callable[[list[arb], list[Any]], Any]
    modes: Callable[[list[BallMode], arb], Any]


class _Zone(_Evaluation):
    """Bounds the size of a transform at `(a + it)^2` for `a >= inner` and `t^2 <= reach`."""

    def __init__(self, inner: arb, reach: arb | None) -> None:
        super().__init__()
        self.inner, self.reach = inner, reach

    def product(self, first: arb, second: arb) -> arb:
        return first * second

    def sum(self, weights: list[arb], values: list[arb]) -> arb:
        return sum(map(mul, map(abs, weights), values), arb(0))

    def modes(self, modes: list[BallMode], atom: arb) -> arb:
        return sum((mode.majorant(1 / self._distance(mode.rate)) for mode in modes), abs(atom))

    def _distance(self, rate: Any) -> arb:
        least = self._distance_from_parabola(rate)
        return least if self.reach is None else least.max(self.inner**2 + rate.real - self.reach)

    def _distance_from_parabola(self, rate: Any) -> arb:
        """`|s + rate|` is the product of the distances from `sqrt(s)` to the two roots of `-rate`."""
        if isinstance(rate, arb) and rate > 0:
            return self.inner * (self.inner**2 + rate).sqrt()
        size = abs(rate)
        gap = self.inner - ((size - rate.real) / 2).abs_upper().sqrt()
        return gap * (gap**2 + ((size + rate.real) / 2).abs_lower()).sqrt() if gap > 0 else arb(0)


class _Bound:
    """An `M` with `|F| <= M exp(growth t^2)` outside the inner parabola.

    Some growth lets the bound ignore fast poles of high order, which lie where the Gaussian has long since died.
    """

    def __init__(self, inner: arb, growth: arb) -> None:
        self.inner, self.growth = inner, growth
        self._everywhere = _Zone(inner, None)
        self._zones: dict[int, _Zone] = {}

    def __call__(self, curve: Any) -> arb:
        overall = self._everywhere(curve).abs_upper()
        if self.growth.is_zero() or not overall.is_finite():
            return overall
        found, start, end = arb(0), 0, FIRST_ZONE
        while not overall * arb(-start).exp() <= found and start < MAX_NODES:
            zone = self._zones.setdefault(end, _Zone(self.inner, end / self.growth))
            found, start, end = found.max((zone(curve) * arb(-start).exp()).abs_upper()), end, end * 2
        return found.max(overall * arb(-start).exp()).abs_upper()


class _Transform(_Evaluation):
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


class _Contour:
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
        self.precision = bits + int((log_size + centre**2) / math.log(2)) + 2 * SPARE_BITS
        self._transform: _Transform | None = None
        self._kernels: dict[Any, acb_mat] = {}

    @property
    def size(self) -> int:
        """How many values are held."""
        return self.count * len(self._transform.known) if self._transform else 0

    def suits(self, x: arb, bits: int) -> bool:
        """Whether it was made for about this point and precision; another might be right, but far dearer."""
        return bits <= self.bits <= 2 * bits + 4 * SPARE_BITS and bool(self.point / 2 < x < self.point * 2)

    def error(self, curve: Any, x: arb, power: int) -> arb:
        """A bound on the error for the integrand `exp(s x) F(s) sqrt(s)^power`, where `power` is 1 or -1."""
        decay, reach = x - self.bound.growth, self.step * self.count
        if not 2 * reach**2 * decay > 1:
            return arb.pos_inf()
        spread, last = (arb.pi() / decay).sqrt(), self.centre + reach if power > 0 else 1 / self.centre
        total = (self.centre**2 * x - reach**2 * decay).exp() * last / (reach * decay)
        for side in (self.bound.inner, self.outer):
            mass = side * spread + 1 / decay if power > 0 else spread / side
            total += (side**2 * x).exp() * mass / (2 * arb.pi() * abs(side - self.centre) / self.step).expm1()
        return (self.bound(curve) * total).abs_upper()

    def rule(self, curve: Any, x: arb, power: int) -> arb:
        """The trapezoid sum, by the mean value theorem so that cancellation does not swell the radius of `x`."""
        with ctx.workprec(self.precision):
            roots = [acb(self.centre, self.step * k) for k in range(self.count + 1)]
            self._transform = self._transform or _Transform([root * root for root in roots])
            key = x.mid().man_exp(), x.rad().man_exp(), power
            if key not in self._kernels:
                scales = [root**power * (2 if k else 1) * self.step / arb.pi() for k, root in enumerate(roots)]
                pairs = zip(scales, self._transform.points, strict=True)
                rows = [[c * (s * x.mid()).exp(), c * s * (s * x).exp() if not x.is_exact() else 0] for c, s in pairs]
                self._kernels = {key: acb_mat(rows)}
            value, slope = (acb_mat([self._transform(curve)]) * self._kernels[key]).entries()
            return value.real + slope.real * (x - x.mid())


_RECENT: deque[_Contour] = deque(maxlen=MAX_CONTOURS_KEPT)


def inverted(curve: Any, x: arb, cumulative: bool) -> arb:
    """The density at `x > 0`, or the mass up to `x`, with an absolute error near the working precision."""
    bits, power = ctx.prec, -1 if cumulative else 1
    if not (x > 0 and x.is_finite()):
        return arb.nan()
    with ctx.workprec(64):
        tolerance = arb(2) ** -bits / (1 if cumulative else x.mid())
        usable = (
            contour for contour in _RECENT if contour.suits(x, bits) and contour.error(curve, x, power) < tolerance
        )
        contour = next(usable, None) or _designed(curve, x, bits + SPARE_BITS)
        if contour is None:
            return arb.nan()
        error = contour.error(curve, x, power)
    return contour.rule(curve, x, power) + error * arb(0, 1)


def total_mass(curve: Any) -> arb:
    """The transform at 0."""
    precision = -(-ctx.prec // 64) * 64 + 64
    with ctx.workprec(precision):
        if len(_at_zero(precision).known) > MAX_VALUES_KEPT // 10:
            _at_zero.cache_clear()
        return _at_zero(precision)(curve)[0].real


@lru_cache(maxsize=2)
def _at_zero(_precision: int) -> _Transform:
    return _Transform([acb(0)])


def first_moments(curve: Any) -> tuple[arb, arb]:
    """Estimates of the first two moments, from the transform at one tiny imaginary point."""
    with ctx.workprec(4 * STEP_BITS):
        step = arb(2) ** -STEP_BITS
        centre, value = _Transform([acb(0), acb(0, step)])(curve)
        return (-value.imag / step).mid(), (2 * (centre - value).real / step**2).mid()


def _cheapest(curve: Any, x: arb, bits: int, growth: float) -> _Contour | None:
    """A wider inner parabola keeps further from the poles, but makes `exp(s x)` larger."""
    best = None
    for doubling in range(16):
        bound = _Bound((2**doubling * 2 / (x * ABOVE)).sqrt().mid(), (growth * x).mid())
        size = bound(curve)
        if size.is_finite():
            contour = _Contour(bound, float(size.log1p()), x, bits)
            if best is not None and contour.count >= best.count:
                break
            best = contour
    return best


def _designed(curve: Any, x: arb, bits: int) -> _Contour | None:
    best = _cheapest(curve, x, bits, 0)
    if best is not None and best.count > bits:  # The poles, and not the digits, have set the cost.
        best = min(best, _cheapest(curve, x, bits, GROWTH) or best, key=lambda contour: contour.count)
    if best is None or best.count > MAX_NODES:
        return None
    while sum(contour.size for contour in _RECENT) > MAX_VALUES_KEPT:
        _RECENT.pop()
    _RECENT.appendleft(best)
    return best


def _shape(inner: float, log_size: float, bits: int, decay: float) -> tuple[float, float, int]:
    """`pi / step`, the centre and the number of nodes that make the three errors equal, at `x = 1`."""
    budget = bits * math.log(2) + log_size
    frequency = inner + math.sqrt(2 * inner**2 + 2 * budget)
    centre = inner + (budget + inner**2) / (2 * frequency)
    return frequency, centre, math.ceil(math.sqrt((centre**2 / (BELOW * ABOVE) + budget) / decay) * frequency / math.pi)
