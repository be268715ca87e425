"""Double-exponential quadrature over balls. Rounding is enclosed; the error of the rule is estimated.

The caller maps its range to the real line. The mass of the integrand is located first, so that neither its scale nor
its sharpness matters, and the trapezoidal rule is then applied in a variable that makes both tails fall doubly
exponentially (Takahasi and Mori, "Double exponential formulas for numerical integration").
"""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

from flint import acb, arb, ctx

from mmeam_sym.errors import PrecisionError
from mmeam_sym.numerics.balls import Ball, accurate_bits

SURVEY_BITS = 40
GUARD_BITS = 24
MAX_EXTRA_BITS = 4096
# The coordinate is a logarithm, so this reaches a tail that falls like x^-1.00001.
MAX_REACH = 2.0**26
# A tail that ends within this many widths of the peak already falls fast enough.
SHORT_TAIL = 16
SHARP_WIDTH = 0.25
MAX_NODES = 2**16
# From the middle outwards, so that the far points are known to be negligible and need no accuracy.
FINE_SURVEY = tuple(sorted(map(float, range(-32, 33)), key=abs))
COSTLY_SURVEY = tuple(u for u in FINE_SURVEY if abs(u) in (0, 2, 4, 6, 8, 12, 16, 24))
COARSE_SURVEY = tuple(u for u in FINE_SURVEY if abs(u) in (0, 2, 4, 8, 16))


class Peak(NamedTuple):
    """A local maximum of the integrand's size."""

    place: float
    width: float
    height: float


class _Stretch(NamedTuple):
    """The substitution `u = centre + width (t + right (e^t - 1) - left (e^-t - 1))`."""

    centre: float
    width: float
    left: float
    right: float

    def at(self, t: arb) -> tuple[arb, arb]:
        """`u` and its derivative."""
        growth = t.exp()
        up, down = self.right * growth, self.left / growth
        return self.centre + self.width * (t + up - down + (self.left - self.right)), self.width * (1 + up + down)

    def inverse(self, u: float) -> float:
        """A `t` that is mapped to `u` or slightly farther out."""
        distance = abs(u - self.centre) / self.width
        rate = self.right if u > self.centre else self.left
        return math.copysign(min(distance, math.log1p(distance / rate)) if rate else distance, u - self.centre)


class LineIntegral:
    """The integral of `function` over the real line, to `goal` bits of the integral of its size.

    An outermost integral is surveyed finely, and stops only when two successive sums agree to the goal. An inner one
    may extrapolate their convergence, since its errors show as noise in the sums of the outer one.
    """

    def __init__(self, function: Callable[[arb], Ball], goal: int, is_outermost: bool, is_costly: bool) -> None:
        self._survey = COARSE_SURVEY if not is_outermost else COSTLY_SURVEY if is_costly else FINE_SURVEY
        self._longest_step = 1 / 2 if not is_outermost else 1 / 4 if is_costly else 1 / 16
        self._function, self._goal, self._is_outermost = function, goal, is_outermost
        self._heights: dict[float, float] = {}
        self._top = -math.inf
        self._depth = (goal + 8) * math.log(2)
        self._allowed = arb(0)
        self._lost = 0
        self.best: Ball = arb.nan()

    def sharp_peaks(self) -> list[Peak]:
        """The maxima that are narrow enough to hide between the points of a survey."""
        for u in (*COSTLY_SURVEY, -32.0, 32.0):
            self._height(u)
        return [peak for peak in self._peaks() if peak.width < SHARP_WIDTH]

    def run(self, hints: Iterable[Peak] = ()) -> Ball:
        """The integral, with a look at each of `hints`. If `function` interrupts it, `best` has the estimate so far."""
        for u in (*self._survey, *(peak.place + side * peak.width for peak in hints for side in (0, -1, 1))):
            self._height(u)
        if self._top == -math.inf:
            return arb.nan() if any(map(math.isnan, self._heights.values())) else arb(0)
        for side in (-1, 1):
            self._follow_tail(side)
        peaks = self._peaks()
        if not peaks:
            return arb.nan()
        main = max(peaks, key=lambda peak: peak.height)
        ends = [self._end(side, main) for side in (-1, 1)]
        left, right = (0.25 if abs(end - main.place) > SHORT_TAIL * main.width else 0.0 for end in ends)
        stretch = _Stretch(main.place, main.width, left, right)
        # No sum is trusted until its nodes are close enough to see every peak that matters.
        coarsest = min(peak.width / float(stretch.at(arb(stretch.inverse(peak.place)))[1]) for peak in peaks)
        start, stop = map(stretch.inverse, ends)
        return self._sum(stretch, start, stop, min(coarsest, self._longest_step))

    def _height(self, u: float) -> float:
        """The logarithm of the integrand's size."""
        if u not in self._heights:
            floor = arb(self._top - self._depth - 8).exp() if self._top > -math.inf else arb(0)
            value, _ = _sampled(
                lambda: self._function(arb(u)),
                SURVEY_BITS + int(abs(u)).bit_length(),
                lambda ball: accurate_bits(ball) > 3 or ball.abs_upper() < floor,
            )
            height = self._heights[u] = _log_size(value)
            if height > self._top:
                self._top = height
        return self._heights[u]

    def _matters(self, u: float) -> bool:
        return self._heights[u] + math.log1p(abs(u)) > self._top - self._depth

    def _follow_tail(self, side: int) -> None:
        """Survey outwards until the integrand is negligible and falling."""
        while True:
            known = sorted((u for u, height in self._heights.items() if not math.isnan(height)), reverse=side < 0)
            last, before = known[-1], known[max(-2, -len(known))]
            if not self._matters(last) and self._heights[last] <= self._heights[before]:
                return
            farther = side * max(2 * abs(last), 1)
            if abs(farther) > MAX_REACH:
                raise PrecisionError("no digit of an integral can be reached: it diverges, or converges too slowly.")
            if math.isnan(self._height(farther)):
                return

    def _peaks(self) -> list[Peak]:
        places = sorted(u for u, height in self._heights.items() if not math.isnan(height))
        triples = zip(places, places[1:], places[2:], strict=False)
        size = self._heights
        found = [self._climb(a, b, c) for a, b, c in triples if size[a] < size[b] >= size[c]]
        return [peak for peak in found if peak.height > self._top - self._depth]

    def _climb(self, low: float, middle: float, high: float) -> Peak:
        """Close in on a maximum until its neighbours are of its own size."""
        for _ in range(80):
            height = self._height(middle)
            before, after = height - self._height(low), height - self._height(high)
            if max(before, after) < 3:
                curvature = 2 * (before / (middle - low) + after / (high - middle)) / (high - low)
                return Peak(middle, 1 / math.sqrt(max(curvature, 1)), height)
            if height + 4 * max(before, after) < self._top - self._depth:
                break
            probe = (middle + (low if before > after else high)) / 2
            if probe in (low, middle, high) or math.isnan(self._height(probe)):
                break
            if self._height(probe) > height:
                low, middle, high = (low, probe, middle) if probe < middle else (middle, probe, high)
            else:
                low, high = (probe, high) if probe < middle else (low, probe)
        return Peak(middle, min(1, high - low), self._height(middle))

    def _end(self, side: int, peak: Peak) -> float:
        """A place beyond which nothing surveyed matters."""
        inner = side * max(side * u for u in self._heights if self._matters(u))
        outer = side * min((side * u for u in self._heights if side * u > side * inner), default=side * inner)
        while abs(outer - inner) > max(peak.width / 2, abs(inner - peak.place) / 4):
            probe = (inner + outer) / 2
            self._height(probe)
            inner, outer = (probe, outer) if self._matters(probe) else (inner, probe)
        return outer

    def _sum(self, stretch: _Stretch, start: float, stop: float, coarsest: float) -> Ball:
        # The first step is such that a halving lands near the step that a typical integrand needs.
        step = math.ceil(32 * 2 ** (math.log2(10 / self._goal) % 1)) / 64
        scale = arb(self._top).exp() * stretch.width
        self._allowed = scale * arb(2) ** -self._goal
        count = math.ceil((stop - start) / step)
        terms = [self._term(stretch, start, step * k, 1.0) for k in range(count + 1)]
        sums: list[Ball] = []
        finest = step / 2 ** (self._goal.bit_length() + (2 if self._is_outermost else 0))
        while step >= finest or (step >= coarsest / 8 and len(terms) < MAX_NODES):
            shares = [float(term.abs_upper() / scale) for term in terms]
            total, size = sum(terms, arb(0)) * step, scale * (sum(shares) * step)
            if not total.is_finite():
                return total
            sums.append(total)
            cut = 2 * (terms[0].abs_upper() + terms[-1].abs_upper())
            error, is_final = self._error(sums, size)
            if error is not None and step <= 2 * coarsest:
                self.best = widened(total, error + cut)
                if is_final and step <= coarsest:
                    break
            step /= 2
            between = [
                self._term(stretch, start, step * (2 * k + 1), a + b) for k, (a, b) in enumerate(pairwise(shares))
            ]
            terms = [*(term for pair in zip(terms, between, strict=False) for term in pair), terms[-1]]
        if not self.best.is_finite() and not self._is_outermost:
            return widened(total, 4 * size)  # Far out in the outer integral's tail, its size is all that matters.
        if not self.best.is_finite():
            raise PrecisionError("no digit of an integral can be reached: it diverges, or its integrand is too rough.")
        return self.best

    def _term(self, stretch: _Stretch, start: float, offset: float, share: float) -> Ball:
        """One term of the sum, computed with no more bits than its expected share of the sum calls for."""

        def weighted() -> Ball:
            u, slope = stretch.at(arb(start) + offset)
            return self._function(u) * slope

        spare = min(self._goal - 16, max(0, -math.log2(share + 1e-300) - 4))
        allowed = self._allowed
        precision = self._goal - int(spare) + GUARD_BITS + self._lost
        value, used = _sampled(weighted, precision, lambda ball: ball.rad() <= allowed)
        if value.is_finite() and value.rad() > allowed:
            self._allowed = 4 * value.rad()  # The inputs are no more accurate than this.
        elif used > precision and spare < 4:
            self._lost += 16
        return value

    def _error(self, sums: list[Ball], size: arb) -> tuple[arb | None, bool]:
        """A cautious estimate of the last sum's error, if there is one yet, and whether to stop."""
        if len(sums) < 3:
            return None, False
        gaps = [(a.mid() - b.mid()).abs_upper() for a, b in pairwise(sums[-5:])]
        floor = (size * arb(2) ** -self._goal).max(2 * sums[-1].rad())
        wanted, earlier, last = ((_log_size(size) - _log_size(gap)) / math.log(2) for gap in (floor, *gaps[-2:]))
        if last >= wanted and earlier >= wanted / 4:
            return floor, True
        if earlier > 5 and last > 1.7 * earlier:
            is_final = not self._is_outermost and earlier > 8 and 1.6 * last >= wanted
            return (floor if is_final else gaps[-1]), is_final
        # Slow convergence, as at a kink: sum the gaps still to come as a geometric series, with a wide margin.
        if len(gaps) == 4 and 2 * gaps[2].max(gaps[3]) < gaps[0].max(gaps[1]):
            return 16 * gaps[2].max(gaps[3]).max(gaps[1] / 8), False
        return None, False


def widened(ball: Ball, error: arb) -> Ball:
    """`ball` with `error` added to its radius."""
    margin = arb(0, error.abs_upper())
    return ball + (acb(margin, margin) if isinstance(ball, acb) else margin)


def _sampled(compute: Callable[[], Ball], precision: int, is_enough: Callable[[Ball], bool]) -> tuple[Ball, int]:
    """Raise the precision until the value is accurate enough, or gains nothing by it."""
    limit = precision + MAX_EXTRA_BITS
    radius, raise_by = None, 32
    while True:
        with ctx.workprec(precision):
            value = compute()
        if value.is_finite():
            # A difference such as 1 - exp(-x) gains nothing until the precision reaches x.
            may_stall = radius is not None and (raise_by > 512 or not value.contains(0))
            if is_enough(value) or (may_stall and not 16 * value.rad() < radius):
                return value, precision
            radius = value.rad()
        if precision + raise_by > limit:
            return value, precision
        precision, raise_by = precision + raise_by, 2 * raise_by


def _log_size(ball: Ball) -> float:
    if not ball.is_finite():
        return math.nan
    mantissa, exponent = ball.abs_upper().man_exp()
    if not mantissa:
        return -math.inf
    return math.log(int(mantissa)) + max(-(2**900), min(int(exponent), 2**900)) * math.log(2)
