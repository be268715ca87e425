"""Infinite series as printed in papers, summed in balls with an estimate of the tail."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpz

from mmeam_sym.numerics.balls import Ball
from mmeam_sym.numerics.nodes import Binder, Node
from mmeam_sym.numerics.program import Program, Values, compiled, enclose
from mmeam_sym.traversal import parts_of

MAX_TERMS = 6_000
# A series that has not settled after this many terms is extrapolated, and one that is zero so far is zero.
PATIENCE = 300
TERMS_READ_FOR_SYMBOLS = 12
# The terms' own rounding keeps the last bits out of reach.
SLACK_BITS = 12


class _Terms(sp.Dummy):
    """Carries a Python function inside an expression."""

    __slots__ = ("enclose_term",)
    free_symbols = property(lambda _: set())


class TermSeries(Node):
    """`TermSeries(terms, *values)`: a series whose terms a Python function gives, at values of their symbols."""

    is_estimated = True

    def _enclose(self, values: Values) -> Ball:
        terms, *arguments = self.args
        balls = [enclose(argument, values) for argument in arguments]
        return _sum(lambda k: terms.enclose_term(k, balls))

    def _sympystr(self, _: Any) -> str:
        return "series"

    def _latex(self, _: Any, exp: str | None = None) -> str:
        return r"\left(\sum_{k} a_{k}\right)" + ("" if exp is None else f"^{{{exp}}}")


class InfiniteSum(Binder):
    """`InfiniteSum(k, term)`: the sum of `term` over `k = 0, 1, ...`."""

    is_estimated = True

    def _enclose(self, values: Values) -> Ball:
        program = compiled(self.args[1])
        bound = cache(lambda _: program.bind(values, [self.variable]))
        return _sum(lambda k: bound(ctx.prec)(arb(k))[0])


def series(term: Callable[[int], Any], start: int = 0) -> sp.Expr:
    """The sum of `term(k)` over `k = start, start + 1, ...`. A term is an expression, a rational or a ball.

    >>> import mpmath, mmeam_sym as mm
    >>> mpmath.nstr(mm.evaluate(series(lambda k: sp.Rational(1, k**2), start=1) / sp.pi**2, digits=12), 12)
    '0.166666666667'
    """
    firsts = [term(start + k) for k in range(TERMS_READ_FOR_SYMBOLS)]
    symbols = sorted(set().union(*(getattr(first, "free_symbols", ()) for first in firsts)), key=sp.default_sort_key)
    kept: dict[int, Program | fmpq] = {}

    def enclose_term(k: int, balls: list[Ball]) -> Ball:
        if k not in kept:
            value = term(start + k)
            if isinstance(value, arb | acb):
                return value
            is_rational = isinstance(value, int | Fraction | fmpz | fmpq)
            kept[k] = fmpq(value.numerator, value.denominator) if is_rational else Program(value)
        found = kept[k]
        return found(dict(zip(symbols, balls, strict=True)))[0] if isinstance(found, Program) else arb(found)

    terms = _Terms("terms")
    terms.enclose_term = enclose_term
    return TermSeries(terms, *symbols)


def summable(expr: sp.Basic) -> sp.Basic:
    """`expr` with SymPy's infinite sums as nodes that can be enclosed."""

    def is_infinite(part: sp.Basic) -> bool:
        return isinstance(part, sp.Sum) and any(last == sp.oo for _, _, last in part.limits)

    def as_node(part: sp.Sum) -> sp.Expr:
        term = part.function
        for index, first, last in part.limits:
            k = sp.Dummy("k", real=True)
            term = InfiniteSum(k, term.subs(index, first + k)) if last == sp.oo else sp.Sum(term, (index, first, last))
        return term

    return expr.replace(is_infinite, as_node) if any(map(is_infinite, parts_of(expr))) else expr


def _sum(term: Callable[[int], Ball]) -> Ball:
    """Add blocks of terms until two in a row are negligible and falling. Not a number if that does not happen."""
    tolerance = arb(2) ** (SLACK_BITS - ctx.prec)
    total, scale, previous = arb(0), arb(0), arb.pos_inf()
    count, was_extrapolated = 0, False
    while count < MAX_TERMS:
        block = [term(k) for k in range(count, count + max(6, count // 12))]
        count, total = count + len(block), total + sum(block)
        if not total.is_finite():
            break
        size = sum((ball.abs_upper() for ball in block), arb(0))
        scale = scale.max(size)
        is_falling = size.mid() <= previous.mid() and previous < tolerance * scale
        if is_falling or (scale.is_zero() and count > PATIENCE):
            return total + arb(0, size.abs_upper() * count)
        previous = size
        if count > PATIENCE and not was_extrapolated:
            was_extrapolated, limit = True, _extrapolated(term)
            if limit.is_finite() and limit.rad() < tolerance * scale:
                return limit
    return arb.nan()


def _extrapolated(term: Callable[[int], Ball]) -> Ball:
    """Levin's u-transform at two orders, for terms that fall like a power fast enough to converge."""
    order = ctx.prec // 2 + 10
    with ctx.workprec(4 * ctx.prec + 200):
        early, late, following = term(PATIENCE), term(2 * PATIENCE), term(2 * PATIENCE + 1)
        least_fall = 1.01 if (late * following).real < 0 else 2.02
        if not abs(early) > least_fall * abs(late):
            return arb.nan()
        skipped = PATIENCE // 10
        terms = [term(k) for k in range(skipped + order + 1)]
        sums = [sum(terms[: k + 1]) for k in range(len(terms))]
        estimates: list[Ball] = []
        for n in (order - 8, order):
            places = range(skipped, skipped + n + 1)
            weights = [(-1) ** k * math.comb(n, k - skipped) * (k + 1) ** (n - 2) / terms[k] for k in places]
            estimates.append(sum(weight * sums[k] for weight, k in zip(weights, places, strict=True)) / sum(weights))
        return estimates[1] + arb(0, (estimates[1] - estimates[0]).abs_upper())
