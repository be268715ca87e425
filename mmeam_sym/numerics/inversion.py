"""Survival functions as piecewise polynomials, so that any mixture of them is inverted at many points at once."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from mmeam_sym.errors import DomainError, PrecisionError
from mmeam_sym.limits import within_limit
from mmeam_sym.numerics.arraywise import Arraywise
from mmeam_sym.numerics.evaluation import evaluate

Floats: TypeAlias = NDArray[np.float64]

# The estimated error in probability, far below what the largest sample allowed could reveal.
TOLERANCE = 1e-11
VISIBLE_RISE = 1e-6
DEGREE = 14
MAX_PANELS = 100_000
MAX_NEWTON_STEPS = 80
FARTHEST = 1e300

_NODES = chebyshev.chebpts2(DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, DEGREE - k)) for k in range(DEGREE + 1)]).T


class SurvivalTable:
    """The `survivals` in `variable` of signed measures on `support`, whose total masses are `masses`.

    Each is a polynomial on each panel. An atom is a panel of no width, across which the function falls linearly.
    """

    def __init__(
        self,
        variable: sp.Symbol,
        survivals: Sequence[sp.Expr],
        masses: Sequence[float],
        support: tuple[sp.Expr, sp.Expr],
    ) -> None:
        self._function = Arraywise([variable], survivals, TOLERANCE / 100)
        self._lower, self._upper = (float(evaluate(end, 17)) for end in support)
        self.masses = self._at_lower = np.array(masses, dtype=float)
        if np.isfinite(self._lower):
            pairs = zip(survivals, masses, strict=True)
            self._at_lower = np.array([_value_or(survival, variable, support[0], mass) for survival, mass in pairs])
        edges = self._first_edges()
        first, last = self._values(edges[[0, -1]])
        ends = np.array([self._lower, self._upper])
        outer = _atoms(ends, np.array([self.masses, last]), np.array([first, 0 * last]))
        left, right, series = (np.concatenate(part) for part in zip(outer, *self._panels(edges), strict=True))
        order = np.r_[0, 2 + np.lexsort((right[2:], left[2:])), 1]
        self._left, self._right = left[order], right[order]
        self._powers = np.einsum("pc,nck->pkn", _TO_POWERS, series[order], order="C")
        self._starts = np.einsum("c,nck->kn", (-1.0) ** np.arange(DEGREE + 1), series[order], order="C")

    def invert(self, tails: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Where the mixture with a column of `weights`, or the one column, falls to each of `tails`.

        Also each measure's density there, up to a positive factor that is common to the column.
        """
        panel, last = np.zeros(len(tails), dtype=int), len(self._left) - 1
        for bit in reversed(range(last.bit_length())):
            later = np.minimum(panel + (1 << bit), last)
            panel = np.where((self._starts.take(later, axis=1) * weights).sum(axis=0) > tails, later, panel)
        polynomial = np.array([(power.take(panel, axis=1) * weights).sum(axis=0) for power in self._powers])
        polynomial[0] -= tails
        place = _falling_root(polynomial)
        densities = np.zeros((len(self.masses), len(tails)))
        for power in range(DEGREE, 0, -1):
            densities *= place
            densities -= (power * self._powers[power]).take(panel, axis=1)
        left, right = self._left[panel], self._right[panel]
        with np.errstate(invalid="ignore"):
            return np.where(left == right, right, left + (right - left) * ((place + 1) / 2)), densities

    def require_falling(self, weights: Floats) -> None:
        """Refuse to sample if the mixture with some column of `weights`, whose mass is 1, is seen to rise."""
        values = np.einsum("xp,pkn->nxk", np.vander(_NODES, increasing=True), self._powers)
        mixtures = values.reshape(-1, len(self.masses)) @ weights
        if (mixtures - np.minimum.accumulate(mixtures)).max() > VISIBLE_RISE:
            raise DomainError("this law cannot be sampled, since its density is negative in places.")

    def _values(self, points: Floats) -> Floats:
        # At the very ends a formula may be undefined, or a rounded end may lie outside the support.
        values = np.where((points <= self._lower)[:, None], self._at_lower, 0.0)
        inside = (points > self._lower) & (points < self._upper)
        distinct, places = np.unique(points[inside], return_inverse=True)
        values[inside] = self._function(distinct)[places]
        return values

    def _first_edges(self) -> Floats:
        """Points that step out towards an infinite end until no mass is left beyond them."""
        centre = min(max(0.0, self._lower), self._upper)
        edges = {centre}
        for end, limit in ((self._lower, self.masses), (self._upper, 0.0)):
            point, step = centre if np.isinf(end) else end, max(1.0, abs(centre))
            while np.isinf(end) and step < FARTHEST and abs(self._values(np.array([point])) - limit).max() > TOLERANCE:
                edges.add(point := centre + np.copysign(step, end))
                step *= 2.0 if step < 2.0**40 else 2.0**8
            edges.add(point)
        return np.array(sorted(edges))

    def _panels(self, edges: Floats) -> list[tuple[Floats, Floats, Floats]]:
        """Ends and Chebyshev series of panels, each split until its series has died away."""
        left, right = edges[:-1], edges[1:]
        found, count = [], 0
        while len(left):
            count = within_limit(count + len(left), MAX_PANELS, "the number of pieces in a distribution function")
            points = left[:, None] + (right - left)[:, None] * ((_NODES + 1) / 2)
            points[:, -1] = right
            values = self._values(points.ravel()).reshape(*points.shape, -1)
            series = _TO_CHEBYSHEV @ values
            # Rounding a node moves its value; the median slope says by how much, and ignores a jump.
            slope = np.median(abs(np.diff(values, axis=1)) / np.diff(_NODES)[:, None], axis=1)
            noise = 16 * slope * (np.spacing(np.maximum(-left, right)) / (right - left))[:, None]
            is_smooth = (abs(series[:, -2:]).sum(axis=1) <= TOLERANCE / 10 + noise).all(axis=1)
            middle = _middle(left, right)
            is_atom = ~is_smooth & ((middle <= left) | (middle >= right))
            found.append((left[is_smooth], right[is_smooth], series[is_smooth]))
            found.append(_atoms(right[is_atom], values[is_atom, 0], values[is_atom, -1]))
            split = ~is_smooth & ~is_atom
            left, right = np.r_[left[split], middle[split]], np.r_[middle[split], right[split]]
        return found


def _value_or(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr, default: float) -> float:
    try:
        return float(Arraywise([], [expr.xreplace({variable: point})], TOLERANCE / 100)()[0, 0])
    except (DomainError, PrecisionError):
        return default


def _atoms(places: Floats, before: Floats, after: Floats) -> tuple[Floats, Floats, Floats]:
    series = np.zeros((len(places), DEGREE + 1, before.shape[1]))
    series[:, 0], series[:, 1] = (after + before) / 2, (after - before) / 2
    return places, places, series


def _middle(left: Floats, right: Floats) -> Floats:
    """Halves a panel's orders of magnitude while it spans many, and then its length."""
    near, far = np.minimum(abs(left), abs(right)), np.maximum(abs(left), abs(right))
    geometric = np.sign(left + right) * np.where(near == 0, far / 16, np.sqrt(near) * np.sqrt(far))
    return np.where((far > 4 * near) & (geometric != 0), geometric, left + (right - left) / 2)


def _falling_root(polynomial: Floats) -> Floats:
    """A root in [-1, 1] of each column of coefficients, by Newton's steps that are kept inside a bracket."""
    count = polynomial.shape[1]
    roots, active = np.zeros(count), np.arange(count)
    place, low, high = np.zeros(count), np.full(count, -1.0), np.full(count, 1.0)
    for _ in range(MAX_NEWTON_STEPS):
        value, slope = polynomial[-1].copy(), np.zeros(len(active))
        for coefficient in polynomial[-2::-1]:
            slope *= place
            slope += value
            value *= place
            value += coefficient
        low, high = np.where(value > 0, place, low), np.where(value > 0, high, place)
        with np.errstate(all="ignore"):
            step = place - value / slope
        place = roots[active] = np.where((low <= step) & (step <= high), step, (low + high) / 2)
        going = (abs(value) > 1e-9 * abs(slope)) & (high - low > 1e-15)
        if not going.any():
            break
        if going.mean() < 0.5:
            active, polynomial = active[going], polynomial.compress(going, axis=1)
            place, low, high = place[going], low[going], high[going]
    return roots
