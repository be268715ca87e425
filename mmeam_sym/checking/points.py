"""Seeded exact points of a region: simple ones to serve as witnesses, and scattered ones to test agreement."""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

import sympy as sp
from flint import arb, ctx
from sympy.logic.boolalg import Boolean

from mmeam_sym.checking.linear import Row, eliminated
from mmeam_sym.checking.region import Region
from mmeam_sym.errors import DomainError
from mmeam_sym.numerics.balls import Ball, real_part, to_fmpq, to_rational
from mmeam_sym.numerics.evaluation import substitution
from mmeam_sym.numerics.program import Program, enclose
from mmeam_sym.traversal import replaced

Point: TypeAlias = dict[sp.Symbol, sp.Expr]
End: TypeAlias = Fraction | None
Proposer: TypeAlias = Callable[[End, End, list[Fraction]], Iterable[Fraction]]

SEED = 20150101
PRECISION = 192
# Attempts in a row that may fail before a region is taken to have no further point.
PATIENCE = 30
_SIMPLE_TEXT = "1 2 3 1/2 4 5 -1 -2 1/3 1/4 -1/2 2/3 3/4 3/2 1/5 1/10 0 10 -1/10 1/100 100"
_SIMPLE = [Fraction(text) for text in _SIMPLE_TEXT.split()]
# Where in that list each of the first points starts. The very first may give several symbols one value.
_OPENINGS = [_SIMPLE.index(Fraction(text)) for text in ("1", "1", "2", "1/2", "-1", "1/3")]
_SHARES = [Fraction(k, 12) for k in (6, 3, 9, 1, 11)]


class Sampler:
    """Chooses one symbol at a time, between the bounds that the facts put on it given those already chosen.

    The bounds only guide the choice. Every point is then checked against every fact, exactly or in balls.
    """

    def __init__(self, region: Region, integers: Iterable[sp.Symbol] = (), patience: int = PATIENCE) -> None:
        self.region, self._patience = region, patience
        self._integers = {*integers, *(symbol for symbol in region.symbols if symbol.is_integer)}
        self._random = random.Random(SEED)
        bounded = {symbol for fact in region.facts if len(fact.free_symbols) == 1 for symbol in fact.free_symbols}
        self._order = sorted(region.free, key=lambda symbol: symbol not in bounded)
        self._facts = [_Fact(fact) for fact in dict.fromkeys([*region.facts, *_shadows(region.facts, self._order)])]

    def simple(self) -> Iterator[Point]:
        """Points of small whole numbers and plain fractions, the simplest first."""

        def proposer(attempt: int) -> Proposer:
            def propose(low: End, high: End, taken: list[Fraction]) -> list[Fraction]:
                is_random = attempt >= len(_OPENINGS)
                values = [value for value in _SIMPLE if _is_between(value, low, high, closed=is_random)]
                values = list(dict.fromkeys([*values, *_plain_values(low, high)]))
                if is_random:
                    ranks = {value: self._random.random() * (2 + rank) for rank, value in enumerate(values)}
                    values.sort(key=ranks.__getitem__)
                else:
                    values.sort(key=lambda value: _rank_from(_OPENINGS[attempt], value))
                return sorted(values, key=lambda value: value in taken) if attempt else values

            return propose

        return self._distinct(map(proposer, range(10**6)), {})

    def scattered(self, reach: float) -> Iterator[Point]:
        """Points with no pattern, whose distances from their bounds range from `10^-reach` to `10^reach`."""

        def proposer(attempt: int) -> Proposer:
            spread = reach * (0.15, 0.4, 0.15, 1)[attempt % 4]
            return lambda low, high, _: (self._scattered(low, high, spread + k // 4) for k in range(16))

        return self._distinct(map(proposer, range(10**6)), {})

    def completed(self, values: Mapping[Any, Any]) -> Point | None:
        """An admissible point with the given values, by symbol or by name."""
        fixed = substitution(set(self.region.symbols), values)

        def propose(low: End, high: End, taken: list[Fraction]) -> list[Fraction]:
            options = [*(value for value in _SIMPLE if _is_between(value, low, high)), *_plain_values(low, high)]
            return sorted(options, key=lambda value: value in taken)

        point = next(self._distinct([propose], fixed), None)
        return point if point is not None and all(point[symbol] == fixed[symbol] for symbol in fixed) else None

    def _distinct(self, proposers: Iterable[Proposer], fixed: Point) -> Iterator[Point]:
        seen, failures = [], 0
        for propose in proposers:
            point = None if self.region.is_empty else self._attempt(propose, fixed)
            if point is None or point in seen:
                failures += 1
            else:
                seen.append(point)
                failures = 0
                yield point
            if failures > self._patience or not self._order:
                return

    def _attempt(self, propose: Proposer, fixed: Point) -> Point | None:
        point = {symbol: fixed[symbol] for symbol in self._order if symbol in fixed}
        with ctx.workprec(PRECISION):
            if not all(fact.holds(point) for fact in self._facts if fact.symbols <= point.keys()):
                return None
            for symbol in self._order:
                if symbol not in point and not self._choose(symbol, point, propose):
                    return None
        point.update({symbol: replaced(value, point) for symbol, value in self.region.solved.items()})
        is_valid = all(value.is_real for value in point.values()) and all(map(_meets_parity, point.items()))
        if is_valid and all(point[symbol].is_integer for symbol in self._integers & point.keys()):
            return {symbol: point[symbol] for symbol in self.region.symbols}
        return None

    def _choose(self, symbol: sp.Symbol, point: Point, propose: Proposer) -> bool:
        facts = [fact for fact in self._facts if fact.symbols - point.keys() == {symbol}]
        bounds = [bound for fact in facts if (bound := fact.bound(symbol, point))]
        low = max((value for value, is_lower in bounds if is_lower), default=None)
        high = min((value for value, is_lower in bounds if not is_lower), default=None)
        taken = [Fraction(value.p, value.q) for value in point.values() if value.is_Rational]
        for value in propose(low, high, taken):
            if symbol in self._integers:  # Whole numbers count terms, so large ones are costly.
                anchor = low if low is not None else high or 0
                value = Fraction(round(value if abs(value - anchor) < 30 else anchor + (value - anchor) % 30))
            point[symbol] = sp.Rational(value.numerator, value.denominator)
            if all(fact.holds(point) for fact in facts):
                return True
        return False

    def _scattered(self, low: End, high: End, spread: float) -> Fraction:
        size = Fraction(f"{10 ** self._random.uniform(-spread, spread):.3e}")
        if low is not None and high is not None:
            return _plainest(low + (high - low) * size / (1 + size), min(size, 1 / size) * (high - low) / 10**4)
        if low is None and high is None:
            return self._random.choice((size, -size))
        return _plainest(low + size if low is not None else (high or 0) - size, size / 10**4)


class _Fact:
    """One relation, compiled."""

    def __init__(self, fact: Boolean) -> None:
        self.fact, self.symbols = fact, fact.free_symbols
        self._truth = Program(fact)
        is_inequality = isinstance(fact, sp.Gt | sp.Ge | sp.Lt | sp.Le)
        self._sides = Program(fact.gts, fact.lts) if is_inequality else None

    def holds(self, point: Point) -> bool:
        try:
            truth = self._truth(balls_at({symbol: point[symbol] for symbol in self.symbols}))[0]
            return bool(replaced(self.fact, point) is sp.true if truth is None else truth)
        except (TypeError, DomainError):
            return False

    def bound(self, symbol: sp.Symbol, point: Point) -> tuple[Fraction, bool] | None:
        """The bound on `symbol`, and whether it is a lower one, if the fact looks linear in it."""
        if self._sides is None:
            return None
        sides = self._sides.bind(balls_at({other: point[other] for other in self.symbols - {symbol}}), [symbol])
        one, two, five = (real_part(greater - lesser) for greater, lesser in (sides(arb(k)) for k in (1, 2, 5)))
        slope = two - one
        root = 1 - one / slope
        if not (root.is_finite() and (five - one).overlaps(4 * slope) and abs(root) < 10**300 and root.rad() < 1):
            return None
        mantissa, exponent = root.mid().man_exp()
        middle = Fraction(0) if root.contains(0) else int(mantissa) * Fraction(2) ** max(int(exponent), -2000)
        return _plainest(middle, abs(middle) / 2**160), bool(slope > 0)


def balls_at(point: Point) -> dict[sp.Symbol, Ball]:
    """The point's values as balls, at the current precision."""
    return {symbol: enclose(value) for symbol, value in point.items()}


def _shadows(facts: list[Boolean], order: list[sp.Symbol]) -> Iterator[Boolean]:
    """What the linear facts imply for the earlier symbols alone, so that no early choice is a dead end."""
    rows = []
    for fact in facts:
        if isinstance(fact, sp.Gt | sp.Ge | sp.Lt | sp.Le):
            terms = dict((fact.gts - fact.lts).as_coefficients_dict())
            constant = sp.S(terms.pop(sp.S.One, 0))
            if constant.is_Rational and all(term.is_Symbol and number.is_Rational for term, number in terms.items()):
                coefficients = {term: to_fmpq(number) for term, number in terms.items()}
                rows.append(Row(coefficients, to_fmpq(constant), isinstance(fact, sp.Gt | sp.Lt)))
    for symbol in reversed(order):
        earlier, rows = rows, eliminated(rows, symbol)
        for row in rows:
            if row not in earlier:
                margin = sp.Add(to_rational(row.constant), *(to_rational(c) * s for s, c in row.coefficients.items()))
                yield (sp.Gt if row.is_strict else sp.Ge)(margin, 0, evaluate=False)


def _meets_parity(entry: tuple[sp.Symbol, sp.Expr]) -> bool:
    symbol, value = entry
    return all(
        getattr(value, fact) for fact in ("is_even", "is_odd", "is_prime", "is_irrational") if getattr(symbol, fact)
    )


def _rank_from(opening: int, value: Fraction) -> int:
    return (_SIMPLE.index(value) - opening) % len(_SIMPLE) if value in _SIMPLE else len(_SIMPLE)


def _is_between(value: Fraction, low: End, high: End, closed: bool = False) -> bool:
    return ((low is None or low < value) and (high is None or value < high)) or (closed and value in (low, high))


def _plain_values(low: End, high: End) -> list[Fraction]:
    """Values with short digits between the bounds, for when no simple number lies there."""
    if low is not None and high is not None:
        return [_plainest(low + share * (high - low), (high - low) / 13) for share in _SHARES]
    if low is not None:
        return [Fraction(low // 1 + step) for step in (1, 2, 3)]
    return [] if high is None else [Fraction(-(-high // 1) - step) for step in (1, 2, 3)]


def _plainest(value: Fraction, tolerance: Fraction) -> Fraction:
    """A fraction with a small denominator within `tolerance` of `value`."""
    limit = 1
    while tolerance > 0 and abs(value.limit_denominator(limit) - value) > tolerance:
        limit = limit * 4 if limit < 10**6 else limit**2
    return value.limit_denominator(limit) if tolerance > 0 else value
