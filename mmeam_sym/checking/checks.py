"""The check of one entry: look for a witness, try for a proof, then test at scattered points."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import sympy as sp
from flint import arb

from mmeam_sym.checking.comparison import Comparison, Reading, is_nonzero
from mmeam_sym.checking.points import Point, Sampler
from mmeam_sym.checking.proof.cases import Gap, gaps
from mmeam_sym.checking.proof.signs import NEGATIVE, ZERO
from mmeam_sym.checking.sides import is_costly, is_estimated
from mmeam_sym.checking.time_limit import time_limit
from mmeam_sym.checking.verdict import Verdict
from mmeam_sym.errors import DomainError
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.traversal import parts_of, symbols_in

DIGITS, ESTIMATED_DIGITS = 30, 12
# Points tried, and the powers of ten that they span, for elementary formulas, special functions and quadrature.
ELEMENTARY, SPECIAL, COSTLY = (48, 6.0), (12, 2.0), (4, 1.0)
SIMPLE_POINTS = 16
MAX_GAPS_SEARCHED = 40
POINTS_PER_GAP = 3
PATIENCE_PER_GAP = 7
# After this much processor time the proof is given up, and the points decide.
PROOF_SECONDS = 20

_SLOW = (Node, sp.hyper, sp.Sum, sp.Product, sp.uppergamma, sp.lowergamma, sp.besselk, sp.besseli, sp.expint)


class Effort(NamedTuple):
    """How hard to test numerically, where the defaults do not suit, and the points to try first."""

    digits: int | None = None
    points: int | None = None
    suggested: Sequence[Mapping[Any, Any]] = ()


class _ProofTooSlow(BaseException):
    pass


def counts_in(*exprs: sp.Expr) -> set[sp.Symbol]:
    """The symbols in the limits of sums, which must be whole numbers."""
    sums = [part for part in parts_of(*exprs) if isinstance(part, sp.Sum | sp.Product)]
    return {symbol for part in sums for _, *ends in part.limits for end in ends for symbol in end.free_symbols}


class Points:
    """The points of a region, found once for all the entries of a matrix."""

    def __init__(self, sampler: Sampler, effort: Effort) -> None:
        self.sampler = sampler
        self.suggested = [point for values in effort.suggested if (point := sampler.completed(values)) is not None]
        if len(self.suggested) < len(effort.suggested):
            raise DomainError("a suggested witness does not meet the assumptions.")
        self._streams: dict[float | None, tuple[list[Point], Iterator[Point]]] = {}

    def take(self, count: int, reach: float | None = None) -> Iterator[Point]:
        """Up to `count` points: scattered ones with a `reach`, and otherwise simple ones."""
        if reach not in self._streams:
            self._streams[reach] = [], self.sampler.simple() if reach is None else self.sampler.scattered(reach)
        found, source = self._streams[reach]
        for index in range(count):
            found.extend(islice(source, index + 1 - len(found)) if index >= len(found) else ())
            if index >= len(found):
                return
            yield found[index]


class IdentityCheck:
    """The check of one entry."""

    signs = ZERO
    proof = "the difference is identically zero."

    def __init__(self, left: sp.Expr, right: sp.Expr, points: Points, effort: Effort) -> None:
        self.left, self.right, self.points = left, right, points
        self.region, self.symbols = points.sampler.region, symbols_in(left, right)
        self.is_estimated, self.is_costly = is_estimated(left, right), is_costly(left, right)
        is_slow = any(isinstance(part, _SLOW) for part in parts_of(left, right))
        count, self.reach = COSTLY if self.is_costly else SPECIAL if is_slow else ELEMENTARY
        self.count = effort.points or count
        self.comparison = Comparison(left, right, effort.digits or (ESTIMATED_DIGITS if self.is_estimated else DIGITS))
        self._readings: dict[tuple[Any, ...], Reading] = {}

    def verdict(self) -> Verdict:
        for reading in map(self._read, self.points.suggested):
            if self._fails(reading):
                return self._refuted(reading)
        if not self.points.suggested and next(chain(self.points.take(1), self._scattered(1)), None) is None:
            return Verdict("undecided", "no point was found that meets the assumptions.")
        # One point shows that the sides are defined, and refutes most wrong formulas before any algebra is done.
        trials = chain(self.points.suggested, self.points.take(0 if self.is_costly else 2), self._scattered(24))
        first = next((found for found in map(self._read, trials) if self._says_something(found)), None)
        if first is not None and self._fails(first):
            return self._refuted(self._plainest(first))
        found = self._gaps()
        if not found and first is not None:
            return Verdict("proved", self.proof)
        refutation = self._search(found)
        return self._agreement() if refutation is None else refutation

    def _scattered(self, count: int) -> Iterator[Point]:
        return self.points.take(min(count, 2 * self.count), self.reach)

    def _read(self, point: Point) -> Reading:
        key = tuple(value for symbol, value in point.items() if symbol in self.symbols)
        if key not in self._readings:
            self._readings[key] = self.comparison.at(point)
        return self._readings[key]._replace(point=point)

    def _says_something(self, reading: Reading) -> bool:
        return reading.finding in ("apart", "close")

    def _fails(self, reading: Reading) -> bool:
        return reading.finding == "apart"

    def _gaps(self) -> list[Gap]:
        try:
            with time_limit(PROOF_SECONDS, _ProofTooSlow):
                return list(islice(gaps(self.left, self.right, self.region, self.signs), MAX_GAPS_SEARCHED))
        except _ProofTooSlow:
            return [Gap(self.region)]

    def _plainest(self, failure: Reading) -> Reading:
        """A witness that a person can redo, if one is near at hand."""
        is_faint = not self.is_costly and failure.shared_digits > 0
        simple = self.points.take(2 if self.is_costly else SIMPLE_POINTS)
        candidates = chain(simple, [failure.point], self._scattered(self.count if is_faint else 0))
        failures = []
        for reading in filter(self._fails, map(self._read, candidates)):
            if reading.is_plain:
                return reading
            failures.append(reading)
        return failures[0]

    def _search(self, found: list[Gap]) -> Verdict | None:
        """A refutation from inside the cases that the proof left open."""
        for gap in found:
            if gap.region is not self.region:
                sampler = Sampler(gap.region, counts_in(self.left, self.right), PATIENCE_PER_GAP)
                size = 1 if self.is_costly else POINTS_PER_GAP
                points = [*islice(sampler.simple(), size), *islice(sampler.scattered(self.reach), size - 1)]
            else:
                points = [*self.points.take(0 if self.is_costly else SIMPLE_POINTS), *self._scattered(2)]
            readings = [reading for reading in map(self._read, points) if self._says_something(reading)]
            failure = next(filter(self._fails, readings), None)
            verdict = self._hidden_failure(gap, readings) if failure is None else self._refuted(self._plainest(failure))
            if verdict is not None:
                return verdict
        return None

    def _hidden_failure(self, gap: Gap, readings: list[Reading]) -> Verdict | None:
        """The residual has lost the terms that cancel, so it shows a difference too small for the sides to show."""
        if gap.residual is None or self.is_costly:
            return None
        for reading in readings[:POINTS_PER_GAP]:
            if reading.right.is_finite() and is_nonzero(gap.residual, reading.point):
                visible = next(filter(self._fails, map(self._read, self._scattered(self.count))), None)
                if visible is not None:
                    return self._refuted(self._plainest(visible))
                closer = Comparison(self.left, self.right, 10 * self.comparison.digits).at(reading.point)
                if closer.finding == "apart":
                    return self._refuted(closer)
                reason = f"the two sides differ, though only after their first {closer.digits} digits."
                return replace(self._refuted(reading), reason=reason)
        return None

    def _agreement(self) -> Verdict:
        readings = []
        for reading in map(self._read, self._scattered(2 * self.count)):
            if self._fails(reading):
                return self._refuted(self._plainest(reading))
            readings.append(reading)
            if sum(map(self._says_something, readings)) == self.count:
                break
        good = [reading for reading in readings if self._says_something(reading)]
        blank = [reading for reading in readings if reading.finding == "no value"]
        if blank and (not self.is_estimated or len(good) < self.count):
            return Verdict("undecided", f"the claimed formula has no value{_at(blank[0].point)}.")
        if 2 * len(good) < min(self.count, len(readings)) or not good:
            cause = self.comparison.obstacle or "they are undefined, or too few digits can be reached."
            return Verdict("undecided", f"the sides could not be compared at enough points: {cause}")
        digits = self._digits(good)
        where = f" at {len(good)} scattered point{'s' * (len(good) > 1)}" if self.symbols and self.region.free else ""
        caveat = ", by an estimated error" if self.is_estimated else ""
        if any(reading.finding == "undefined" for reading in readings):
            caveat += "; at others the derived side is undefined or not real"
        return Verdict("agrees", f"{self._finding(digits)}{where}{caveat}.", digits, is_estimated=self.is_estimated)

    def _digits(self, readings: Iterable[Reading]) -> int:
        return min(reading.digits if reading.finding == "close" else self.comparison.digits for reading in readings)

    def _finding(self, digits: int) -> str:
        return f"the sides are equal to {digits} digits"

    def _refuted(self, reading: Reading) -> Verdict:
        claimed, derived = reading.shown()
        caveat = ", by far more than their estimated error" if self.is_estimated else ""
        return Verdict(
            "refuted",
            f"{self._failure()}{caveat}.",
            witness=reading.point,
            claimed_value=claimed,
            derived_value=derived,
            is_estimated=self.is_estimated,
        )

    def _failure(self) -> str:
        return "the two sides differ"


class InequalityCheck(IdentityCheck):
    """The check that one entry is at most another."""

    signs = NEGATIVE | ZERO
    proof = "the difference is a product of factors whose signs are known."

    def _says_something(self, reading: Reading) -> bool:
        return super()._says_something(reading) and isinstance(reading.left, arb) and isinstance(reading.right, arb)

    def _fails(self, reading: Reading) -> bool:
        return reading.finding == "apart" and self._says_something(reading) and bool(reading.left > reading.right)

    def _gaps(self) -> list[Gap]:
        # Two numbers in order are one instance of a paper's inequality, not a proof of it.
        return super()._gaps() if self.symbols else [Gap(self.region)]

    def _hidden_failure(self, gap: Gap, readings: list[Reading]) -> Verdict | None:
        return self._refuted(readings[0]) if gap.residual == 0 and readings else None

    def _finding(self, digits: int) -> str:
        return "the inequality holds"

    def _failure(self) -> str:
        return "the side that should be the lesser is not"

    def _refuted(self, reading: Reading) -> Verdict:
        verdict = super()._refuted(reading)
        lesser, greater, is_weak = verdict.claimed_value, verdict.derived_value, 0 in self.signs
        if self.left.is_Rational:
            return replace(verdict, claimed_value=f"{'at least' if is_weak else 'over'} {lesser}")
        return replace(verdict, claimed_value=f"{'at most' if is_weak else 'under'} {greater}", derived_value=lesser)


class StrictInequalityCheck(InequalityCheck):
    """The check that one entry is less than another. A tie in the balls supports nothing."""

    signs = NEGATIVE

    def _fails(self, reading: Reading) -> bool:
        return super()._fails(reading) or (reading.finding == "close" and bool(reading.left == reading.right))

    def _agreement(self) -> Verdict:
        verdict = super()._agreement()
        if verdict and not any(reading.finding == "apart" for reading in self._readings.values()):
            return Verdict("undecided", "the sides are too close to tell which is the lesser.")
        return verdict


def _at(point: Point) -> str:
    return " at " + ", ".join(f"{symbol} = {value}" for symbol, value in point.items()) if point else ""
