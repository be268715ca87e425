"""The integral of `exp(a . z) g(|z|^2 / 2)` over a polyhedron, by one sweep of a growing ball.

Let `B(u)` be the integral of `exp(a . z)` over the part of a face with `|z|^2 / 2 < u`. On a face of dimension `d`,
with `rho` the radius of that part and `b` the tilt along the face, the divergence theorem gives

    rho^2 B'' + (2 - d) B' - |b|^2 B = p' + q,    p = sum distance_i B_i,    q = sum slope_i B_i,

where the `B_i` belong to its facets. `rho^d K`, with `K = 0F1(; d/2 + 1; |b|^2 rho^2 / 4)`, solves the homogeneous
equation, so `B = rho^d K share` follows by two quadratures:

    flux = K p + int (K q - K' p) du,    share' = flux / (rho^(d + 2) K^2).

All faces thus advance together along one line, whatever the dimension, and the answer is `int g(u) B'(u) du`. Every
term is of the size of the answer's own tail, so far tails cost no precision.

Where the tilt diverges on the whole space and only the region makes it finite, `share` falls to 0 while `H = rho^d K`
outgrows `1 / g`, which would magnify its error. The answer is then taken by parts, as `int share' (g H - int g H') du`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from flint import arb, arb_poly, ctx

from mmeam_sym.numerics.spherical.faces import Face
from mmeam_sym.numerics.spherical.panels import Balls, Panel, balls, blurred

# The tail is probed on a geometric grid, lest a later rise of the generator be missed.
PROBES, PROBE_RATIO = 200, 1.125
FAR_LEVELS = (2**40, 2**44)
LOOSEST_BITS = 16
TILTED_COST = 2
MAX_SERIES_ARGUMENT = 10_000


class OutOfWork(Exception):
    """The sweep would take longer than it is allowed."""


class Radial(NamedTuple):
    """`function(shift + u)` integrated `depth` times from infinity. `kinks` are where `function` is not smooth."""

    function: Callable[[arb], arb]
    shift: arb
    depth: int
    kinks: list[arb]


@dataclass
class Budget:
    """How many more values, of one face at one point, may be computed."""

    left: int

    def spend(self, amount: int) -> None:
        """Pay for work that is about to be done."""
        self.left -= amount
        if self.left < 0:
            raise OutOfWork


class Sweep:
    """Run once, at a precision somewhat above `bits`."""

    def __init__(self, faces: list[Face], radial: Radial, bits: int, budget: Budget) -> None:
        self._faces, self._top, self._radial, self._budget = faces, faces[-1], radial, budget
        self._size = 4 * (bits // 12 + 2)
        self._tolerance = self._loosened = arb(2) ** -bits
        self._shortest = arb(2) ** (-4 * bits)
        self._state: dict[Any, arb] = {}
        self._total = self._least = arb(0)
        self._remaining = arb.pos_inf()
        self._is_by_parts = self._is_held_back()
        self._history: list[tuple[arb, arb]] = []

    def run(self) -> arb:
        """The integral, with its estimated error."""
        starts = [face.level for face in self._faces if face.weight is not None]
        kinks = [(kink - self._radial.shift).mid() for kink in self._radial.kinks]
        ends = sorted(starts + [kink for kink in kinks if kink > self._top.onset])
        awaited = ends if self._is_by_parts else kinks
        for start, end in zip(ends, [*ends[1:], arb.pos_inf()], strict=True):
            if start >= max(starts) and self._top.is_bounded and not self._radial.depth:
                return self._total
            if start < end and self._cross(start, end, may_stop=all(point <= start for point in awaited)):
                break
        return blurred(self._total, self._remaining)

    def median(self) -> arb:
        """After the run, the `u` by which half of the integral was gathered."""
        half = abs(self._total.mid()) / 2
        return next((level for level, total in self._history if abs(total.mid()) >= half), self._top.onset + 1)

    def _is_held_back(self) -> bool:
        """Whether the tilt outgrows the generator in a direction that one facet cuts off and another leaves open."""
        slopes = [edge.slope for edge in self._top.edges]
        if self._radial.depth or self._top.is_bounded or not min(slopes, default=0) < 0 < max(slopes):
            return False
        near, far = (abs(self._radial.function(arb(u))) for u in FAR_LEVELS)
        gain = ((2 * self._top.tilt_square).sqrt() * (arb(FAR_LEVELS[1]).sqrt() - arb(FAR_LEVELS[0]).sqrt())).exp()
        # By parts, a tail that falls like a power would be followed much too far.
        return bool(far * gain > near and far < near**3)

    def _cross(self, start: arb, end: arb, may_stop: bool) -> bool:
        """Advance between two values of `u` with no new face between them. True once the rest is negligible."""
        faces = [face for face in self._faces if face.onset <= start]
        # With u = start + reach sinh(x)^2, square roots at the start are smooth, and every singularity is pi/2 away.
        gaps = [start - face.level for face in faces] + [start + self._radial.shift]
        reach = min([arb(1), *(gap.mid() for gap in gaps if gap > 0)])
        last = ((end - start) / reach).sqrt().asinh().mid() if end.is_finite() else end
        cost = sum(1 + len(face.edges) // 3 + TILTED_COST * _is_tilted(face) for face in faces) + self._radial.depth
        x, length = arb(0), arb(1) / 2
        while True:
            is_last = bool(last - x <= length * 1.1)
            length = (last - x).mid() if is_last else length
            self._budget.spend(self._size * (cost + 2) * (1 + self._size**2 // 4096))
            panel = Panel(self._size, x, length)
            sinh, cosh = (balls(column) for column in zip(*map(arb.sinh_cosh, panel.points), strict=True))
            offsets, step = sinh * sinh * reach, sinh * cosh * (2 * reach * length)
            state = self._state.copy()
            values = self._integrand(panel, faces, start, offsets, step, state)
            running, total = panel.integrate(values, self._total, self._tolerance, self._least)
            if not total.is_finite():
                self._total = total
                return True
            if total.rel_accuracy_bits() > 4:
                # Even a panel that fails gives a scale, which limits the halving towards a singular end.
                self._least = total.abs_lower().max(self._least)
            if panel.strain <= 1 or length < self._shortest.max(x * self._tolerance / 256):
                self._state, self._total, x = state, total, (x + length).mid()
                self._history += zip(offsets + start, running, strict=True)
                if self._is_over(panel, values, offsets[-1] + start, may_stop):
                    return True
                if is_last:
                    return False
            # A strain at the level of rounding says only that the panel could be much longer.
            growth = 2 if panel.strain < 1e-9 else (0.85 * panel.strain ** (-1 / arb(self._size))).max(arb(0.1))
            length = (length * (max(growth, 1.1) if panel.is_noisy and panel.strain <= 1 else growth)).mid()

    def _integrand(
        self, panel: Panel, faces: list[Face], start: arb, offsets: Balls, step: Balls, state: dict[Any, arb]
    ) -> Balls:
        """`g(u) B'(u) du` on a panel, or with `B` integrated in place of `g`. Moves `state` to the panel's end."""

        def integrated(key: Any, values: Balls, initial: arb | None = None) -> Balls:
            running, state[key] = panel.integrate(values * step, state.get(key, initial or arb(0)), self._loosened)
            return running

        heights = balls(map(self._radial.function, offsets + (start + self._radial.shift)))
        volumes: dict[Face, Any] = {}
        doubled = offsets + offsets
        for face in faces:
            d, active = face.dimension, [edge for edge in face.edges if edge.facet in volumes]
            if d == 0:
                volumes[face] = balls([face.weight] * self._size)
                continue
            square = doubled + 2 * (start - face.level)
            power = square ** (d // 2) * balls(map(arb.sqrt, square)) if d % 2 else square ** (d // 2)
            bessel, slope = _bessel(face, square) if _is_tilted(face) else (None, None)
            shell = power if bessel is None else power * bessel
            share = arb(0) if face.weight is None else face.weight * _unit_volume(d)
            flux: Any = 0
            if active:
                flux = _combination([(edge.distance, volumes[edge.facet]) for edge in active])
                if bessel is not None:
                    along = _combination([(edge.slope, volumes[edge.facet]) for edge in active])
                    flux = flux + integrated((face, "flux"), bessel * along - slope * flux) / bessel
                share = integrated((face, "share"), flux / (shell * square), share)
            volumes[face] = shell * share
            if face is self._top and not self._radial.depth:
                growth = d / square if bessel is None else d / square + slope / bessel
                if self._is_by_parts:
                    whole_space = integrated("whole space", heights * shell * growth)
                    return (heights - whole_space / shell) * flux / square * step
                volumes[face] = volumes[face] * growth + flux / square
        weight = volumes[self._top]
        for count in range(1, self._radial.depth):
            weight = integrated(count, weight)
        return heights * weight * step

    def _is_over(self, panel: Panel, values: Balls, level: arb, may_stop: bool) -> bool:
        """Estimate what lies beyond a panel from the decay at its end, and say whether to go no further."""
        sizes = [(value.abs_upper() / panel.length).mid() for value in values]
        middle = 2 * self._size // 3
        sizes[-1] = max(sizes[-3:])  # The integrand may change sign at the last point.
        self._loosened = self._tolerance
        if sizes[-1] > 0 and not sizes[-1] < sizes[middle]:
            if may_stop and values[-1].contains(0) and values[middle].contains(0):
                # Rounding has overtaken the integrand; once that shows in the total, only more precision can help.
                has_begun = self._remaining.is_finite() or level > self._top.onset + 1
                return bool(has_begun and sizes[-1] * panel.length > self._tolerance * abs(self._total.mid()))
            self._remaining = arb.pos_inf()
            return False
        decay = (sizes[middle] / sizes[-1]).log() / (panel.points[-1] - panel.points[middle]) if sizes[-1] > 0 else 1
        remaining, allowed = (4 * sizes[-1] / decay).abs_upper(), self._tolerance * self._total.abs_upper()
        self._remaining = remaining if may_stop else arb.pos_inf()
        if remaining > 0:
            loosened = (self._tolerance * allowed / remaining).sqrt()
            self._loosened = loosened.max(self._tolerance).min(arb(2) ** -LOOSEST_BITS).mid()
        allowed = allowed.max(self._total.rad())  # What is smaller than the error so far is not worth following.
        if not may_stop or not remaining <= allowed:
            return False
        self._remaining = remaining + self._later_rise(level + self._radial.shift, remaining)
        return bool(self._remaining <= 4 * allowed)

    def _later_rise(self, level: arb, remaining: arb) -> arb:
        """What the generator may add by rising again beyond `level`."""
        order = 0 if _is_tilted(self._top) else arb(self._top.dimension) / 2 + self._radial.depth
        ratio, function = arb(PROBE_RATIO), self._radial.function
        heights = [(function(level * ratio**k) * ratio ** (k * order)).abs_upper() for k in range(PROBES)]
        highest = max(height for height in heights if height.is_finite() or height is heights[0])
        if not highest > heights[0]:
            return arb(0)
        return remaining * highest / heights[0] if heights[0] > 0 else arb.pos_inf()


def _is_tilted(face: Face) -> bool:
    return bool(face.dimension and not (face.tilt_square.is_zero() and all(e.slope.is_zero() for e in face.edges)))


def _unit_volume(dimension: int) -> arb:
    half = arb(dimension) / 2
    return arb.pi() ** half * (half + 1).rgamma()


def _bessel(face: Face, square: Balls) -> tuple[Balls, Balls]:
    """`K`, the mean of the tilt's weight over a ball, and its derivative by `u`."""
    order, arguments = arb(face.dimension) / 2 + 1, square * (face.tilt_square / 4)
    if arguments[-1] < MAX_SERIES_ARGUMENT:
        series = _bessel_series(face.dimension, int(float(arguments[-1].abs_upper().sqrt())) // 4 * 4 + 4, ctx.prec)
        return balls(map(series, arguments)), balls(map(series.derivative(), arguments)) * (face.tilt_square / 2)
    raised = balls(argument.mid().hypgeom_0f1(order + 1) for argument in arguments)
    return balls(argument.mid().hypgeom_0f1(order) for argument in arguments), raised * (face.tilt_square / (2 * order))


@lru_cache(maxsize=256)
def _bessel_series(dimension: int, root: int, precision: int) -> arb_poly:
    """The terms of `K` that matter for arguments up to `root^2`; summing them beats Arb's own function."""
    coefficients, term, total = [arb(1)], arb(1), arb(1)
    while not term < total * arb(2) ** -precision:
        k = len(coefficients)
        coefficients.append(2 * coefficients[-1] / (k * (dimension + 2 * k)))
        term = coefficients[-1] * root ** (2 * k)
        total += term
    return arb_poly(coefficients)


def _combination(terms: list[tuple[arb, Balls]]) -> Balls:
    first, *rest = (values * coefficient for coefficient, values in terms)
    return sum(rest, first)
