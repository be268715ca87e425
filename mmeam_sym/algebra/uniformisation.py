"""Values of a recipe from its weights as a mixture of Erlangs of one rate, with a proved error bound.

The work grows with that rate times the point, and not with the order of the poles, which makes a contour dear.
"""

import math
from functools import reduce
from itertools import accumulate
from typing import Any, NamedTuple

from flint import arb, arb_poly, ctx

from mmeam_sym.algebra.ball_modes import BallMode
from mmeam_sym.algebra.recipe_walk import Majorant, Walk

GUARD_BITS = 48
# A series serves points up to this multiple of the one that it was made for.
ABOVE = 1.3


class _FastestRate(Walk):
    """Not a number unless every pole is real."""

    def product(self, first: arb, second: arb) -> arb:
        return first.max(second)

    def sum(self, weights: list[arb], values: list[arb]) -> arb:
        return reduce(arb.max, values)

    def modes(self, modes: list[BallMode], atom: arb) -> arb:
        return reduce(arb.max, (mode.rate if isinstance(mode.rate, arb) else arb.nan() for mode in modes), arb(0))


class _Series(NamedTuple):
    """Weights, the sum of their sizes, and a bound on that sum for the ones dropped."""

    weights: arb_poly
    size: arb
    lost: arb


class _Weights(Walk):
    """The transform as a series in `z = rate / (s + rate)`, in which `1/(s + r)` is `z / (rate - (rate - r) z)`."""

    def __init__(self, rate: arb, count: int) -> None:
        super().__init__()
        self.rate, self.count = rate, count

    def product(self, first: _Series, second: _Series) -> _Series:
        lost = first.lost * (second.size + second.lost) + second.lost * first.size
        return self._trimmed(first.weights * second.weights, lost)

    def sum(self, weights: list[arb], values: list[_Series]) -> _Series:
        pairs = list(zip(weights, values, strict=True))
        total = sum((value.weights * weight for weight, value in pairs), arb_poly([]))
        return self._trimmed(total, sum((abs(weight) * value.lost for weight, value in pairs), arb(0)))

    def modes(self, modes: list[BallMode], atom: arb) -> _Series:
        total, lost = arb_poly([atom]), arb(0)
        for mode in modes:
            ratio = 1 - mode.rate / self.rate
            for power, coefficient in enumerate(mode.weights.coeffs()[: self.count]):
                if not coefficient.is_zero():
                    terms, rest = self._terms(coefficient / self.rate**power, ratio, power)
                    total, lost = total + arb_poly([0] * power + terms), lost + rest
        return self._trimmed(total, lost)

    def _terms(self, first: arb, ratio: arb, power: int) -> tuple[list[arb], arb]:
        """The series of `first / (1 - ratio z)^power`, and a bound on the rest: terms that fall keep falling."""
        terms, negligible = [first], arb(2) ** -ctx.prec
        for k in range(1, self.count - power):
            step = ratio * (power + k - 1) / k
            if abs(terms[-1]) < negligible and abs(step) < 1:
                return terms, abs(terms[-1]) * self.count
            terms.append(terms[-1] * step)
        return terms, arb(0)

    def _trimmed(self, weights: arb_poly, lost: arb) -> _Series:
        """Negligible weights are dropped, since Arb multiplies slowly where sizes vary widely."""
        negligible, kept, size = arb(2) ** -ctx.prec, [], arb(0)
        for weight in weights.coeffs()[: self.count]:
            bound = weight.abs_upper()
            is_kept = not bound < negligible
            kept.append(weight if is_kept else 0)
            size, lost = (size + bound, lost) if is_kept else (size, lost + bound)
        return _Series(arb_poly(kept), size, lost)


class Uniformisation:
    """The first `count` weights at a rate that no pole exceeds."""

    def __init__(self, curve: Any, x: arb, bits: int) -> None:
        self.bits, self.point = bits, x
        self.rate = _FastestRate()(curve).upper()
        # On the unit circle in `z`, which bounds the sum of the weights' sizes.
        self._bound = Majorant(lambda r: (self.rate - abs(self.rate - r)).max(arb(0)) if isinstance(r, arb) else arb(0))
        size = self._bound(curve).abs_upper()
        mean, budget = float(self.rate * x) * ABOVE, bits * math.log(2) + float(size.log1p())
        self.count = mean + budget + math.sqrt(2 * mean * budget) if size.is_finite() else math.inf
        self.precision = bits + GUARD_BITS + (int(float(size.log1p()) / math.log(2)) if size.is_finite() else 0)
        self._weights: _Weights | None = None

    @property
    def size(self) -> int:
        """How many values are held."""
        return int(self.count) * len(self._weights.known) if self._weights else 0

    def error(self, curve: Any, x: arb, cumulative: bool) -> arb:
        """The weights left out are each met by a Poisson probability beyond the last, and those fall geometrically."""
        mean, last = self.rate * x, int(self.count) - 1
        if not mean < last:
            return arb.pos_inf()
        tail = mean**last * (-mean).exp() / arb.fac_ui(last) / (1 - mean / last)
        return (self._bound(curve) * tail * (1 if cumulative else self.rate)).abs_upper()

    def value(self, curve: Any, x: arb, cumulative: bool) -> arb:
        """The density at `x`, or the mass up to it, from the weights that are held."""
        with ctx.workprec(self.precision):
            self._weights = self._weights or _Weights(self.rate, int(self.count))
            series = self._weights(curve)
            weights = [series.weights[k] for k in range(int(self.count))]
            mean = self.rate * x
            chance, total = (-mean).exp(), series.lost * arb(0, 1)
            for k, weight in enumerate(accumulate(weights) if cumulative else weights[1:], 1):
                total, chance = total + weight * chance, chance * mean / k
            return total if cumulative else total * self.rate
