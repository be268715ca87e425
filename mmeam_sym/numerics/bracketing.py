"""Rigorous roots of falling functions. A bracket moves only on a sign that a ball proves."""

from collections.abc import Callable
from typing import NamedTuple

from flint import arb, ctx

# How far the search for a bracket goes: the step is squared each time, so this reaches 2^(2^24).
MAX_WIDENINGS = 40
MAX_EXTRA_BITS = 2**15


class Excess(NamedTuple):
    """A survival probability, and the value it should take."""

    value: arb
    target: arb

    def score(self) -> arb:
        """Log-odds of value over target, close to linear in both tails; it only steers the search."""
        with ctx.workprec(ctx.prec + 20):
            value, target = self.value.mid(), self.target.mid()
            return ((value / (1 - value)).log() - (target / (1 - target)).log()).mid()


class _Search:
    """A bracket, narrowed by secant steps with bisection as the safeguard."""

    def __init__(self, excess: Callable[[arb], Excess], low: arb, high: arb) -> None:
        self.excess, self.low, self.high = excess, low, high
        self.goal = ctx.prec
        self.precision = self.previous = ctx.prec
        # The relative uncertainty of the last value that could not be told from the target.
        self.blur = arb(0)
        self.history: list[tuple[arb, arb]] = []

    def probe(self, point: arb) -> bool:
        """Move one end to `point`. False if the value there cannot be told from the target."""
        found = self._accurate(point)
        if found.value > found.target:
            self.low = point
        elif found.value < found.target:
            self.high = point
        else:
            self.blur = (found.value.rad() / found.target.min(1 - found.target)).mid() / 16
            return False
        score = found.score()
        if score.is_finite():
            self.history.append((point, score))
        return True

    def _accurate(self, point: arb) -> Excess:
        """Pay for cancellation inside the formula, for as long as precision buys accuracy."""
        last = None
        while True:
            with ctx.workprec(self.precision):
                found = self.excess(point)
                radius = found.value.rad() if found.value.is_finite() else arb.pos_inf()
                wanted = found.target.min(1 - found.target).mid() * arb(2) ** (12 - self.goal)
                decided = abs(found.value - found.target) > radius * 2**20
            if decided or radius < wanted or self.precision > self.goal + MAX_EXTRA_BITS:
                return found
            if last is not None and not radius < last / 16:
                self.precision = self.previous
                return found
            missing = (radius / wanted).log() / arb.const_log2()
            self.previous = self.precision
            self.precision += (
                int(min(float(missing) + 16, 4 * self.precision)) if missing.is_finite() else self.precision
            )
            last = radius if radius.is_finite() or self.precision > 16 * self.goal else None

    def surround(self, guess: arb) -> None:
        """Bracket the root from a positive guess, in steps that start small."""
        point, ratio, ends = guess.mid(), arb(17) / 16, (self.low, self.high)
        while self.low < point < self.high and ratio < 16 and self.probe(point):
            if self.low is not ends[0] and self.high is not ends[1]:
                return
            point, ratio = (point * ratio if self.low is point else point / ratio).mid(), ratio * ratio

    def widen(self) -> bool:
        """Replace infinite ends, stepping outwards gently at first, since far points can be costly."""
        step = arb(1)
        for count in range(MAX_WIDENINGS):
            if self.low.is_finite() and self.high.is_finite():
                return True
            point = self.low + step if self.low.is_finite() else self.high - step if self.high.is_finite() else arb(0)
            if not self.probe(point.mid()) and self.straddle(point.mid(), step):
                return True
            step = step * 2 if count < 24 else step * step
        return False

    def straddle(self, point: arb, reach: arb) -> bool:
        """Close in on a point that cannot be told from the root, from the nearest distances that can."""
        gap = (abs(point) if not point.is_zero() else reach) * arb(2) ** (4 - self.goal)
        if 0 < self.blur < 2**-10:
            gap = gap.max(abs(point) * self.blur).min(reach / 2)
        growth = 8
        while gap < 2 * reach:
            for side in ((point - gap).mid(), (point + gap).mid()):
                if self.low < side < self.high:
                    self.probe(side)
            if self.high - self.low <= 3 * gap:
                return True
            gap, growth = gap * growth, min(growth * 2, 2**16)
        return False

    def narrow(self) -> None:
        """Shrink the bracket to the working precision, or until the function's own accuracy ends."""
        steps = [self.high - self.low] * 2
        for _ in range(6 * self.goal + 200):
            width = self.high - self.low
            tolerance = abs(self.low).max(abs(self.high)) * arb(2) ** (8 - self.goal)
            if width <= tolerance:
                return
            point = self._secant()
            if point is not None and abs(point - self.history[-1][0]) < tolerance / 4:
                point = (self.history[-1][0] + (tolerance if self.history[-1][1] > 0 else -tolerance) / 2).mid()
                steps.append(arb(0))
            elif point is not None and abs(point - self.history[-1][0]) < steps[-2] / 2:
                steps.append(abs(point - self.history[-1][0]))
            else:
                point = None
            if point is None or not self.low < point < self.high:
                point = self._middle()
                steps += [width, width]
            if not self.probe(point):
                self.straddle(point, width)
                return

    def _secant(self) -> arb | None:
        if len(self.history) < 2:
            return None
        (before, earlier), (latest, score) = self.history[-2:]
        point = (latest - score * (latest - before) / (score - earlier)).mid()
        return point if point.is_finite() else None

    def _middle(self) -> arb:
        """Halve the bracket's orders of magnitude while it spans many, and then its length."""
        if self.low.is_zero() and self.high < 0.25:
            return (self.high * self.high).mid()
        if self.low > 0 and self.high > 16 * self.low:
            return (self.low * self.high).sqrt().mid()
        if self.high < 0 and self.low < 16 * self.high:
            return -(self.low * self.high).sqrt().mid()
        return ((self.low + self.high) / 2).mid()


def falling_root(
    excess: Callable[[arb], Excess], lower: arb, upper: arb, known: list[arb], guess: arb | None = None
) -> arb:
    """A ball around the point between `lower` and `upper` where a falling function meets its target.

    `known` is empty or holds the ends of an earlier bracket; it is updated with the new one. A `guess` is tried first.
    """
    if lower.is_nan() or upper.is_nan():
        return arb.nan()
    search = _Search(excess, *(known or (lower.lower(), upper.upper())))
    if guess is not None:
        search.surround(guess)
    if not search.widen():
        return arb.nan()
    search.narrow()
    known[:] = search.low, search.high
    return search.low.union(search.high)
