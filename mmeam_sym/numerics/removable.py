"""Limits of closed forms where a linear divisor vanishes, as `b1 - b2` does when two rates meet."""

import math
import random
from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, ctx, fmpq

from mmeam_sym.numerics.balls import to_fmpq
from mmeam_sym.numerics.program import Program
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.traversal import parts_of, replaced

# Past these sizes the limit is not attempted; substituting into the law is then the quicker way to it.
MAX_PARTS = 1_500
SERIES_LENGTHS = (3, 6, 12, 24)
MAX_POWER = 100

_AT_ZERO = {sp.exp: 1, sp.cos: 1, sp.sin: 0}


class _NoLimit(Exception):
    """The expression has a pole, or a part that cannot be expanded."""


class _Series(NamedTuple):
    """The known coefficients of a Laurent series, from the power `start` up."""

    start: int
    terms: list[sp.Expr]


def continued(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The limit of `expr` on a hyperplane through `point` where it divides by zero; `expr` if that is not shown.

    Every divisor that vanishes at the point must be removable, so the limit does not depend on the approach.

    >>> a, b = sp.symbols("a b")
    >>> continued((sp.exp(a) - sp.exp(b)) / (a - b), {a: sp.S.One, b: sp.S.One})
    exp(b)
    """
    if isinstance(expr, sp.Piecewise):
        branches = [(continued(pair.expr, point), pair.cond) for pair in expr.args]
        return expr if branches == list(map(tuple, expr.args)) else sp.Piecewise(*branches, evaluate=False)
    outer, quantiles = _without_quantiles(expr)
    limits = [_limit(outer, divisor) for divisor in _divisors(outer) if divisor.xreplace(point) == 0]
    limit = outer if not limits or None in limits else limits[0]
    inner = {symbol: _continued_quantile(node, point) for symbol, node in quantiles.items()}
    return expr if limit is outer and inner == quantiles else replaced(limit, inner)


def _continued_quantile(node: Quantile, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    survival = continued(node.survival, point)
    return node if survival is node.survival else node.func(node.variable, survival, *node.args[2:])


@lru_cache(maxsize=64)
def _without_quantiles(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Dummy, Quantile]]:
    """A quantile is continuous wherever its survival function is, so it can be held as a symbol."""
    symbols = {part: sp.Dummy(real=True) for part in parts_of(expr) if isinstance(part, Quantile)}
    return replaced(expr, symbols), {symbol: node for node, symbol in symbols.items()}


@lru_cache(maxsize=64)
def _divisors(expr: sp.Expr) -> list[sp.Expr]:
    if len(parts := parts_of(expr)) > MAX_PARTS:
        return []
    bases = {part.base for part in parts if part.is_Pow and part.exp.is_negative and part.base.free_symbols}
    factors = {
        factor.as_base_exp()[0]
        for base in bases
        for factor in sp.Mul.make_args(sp.factor(base) if base.is_polynomial() else base)
    }
    return sorted(factors, key=sp.default_sort_key)


@lru_cache(maxsize=256)
def _limit(expr: sp.Expr, divisor: sp.Expr) -> sp.Expr | None:
    """The constant term of the Laurent series across the hyperplane, with every other symbol left free."""
    linear = [
        symbol for symbol in sorted(divisor.free_symbols, key=sp.default_sort_key) if divisor.diff(symbol).is_Rational
    ]
    if not linear or not divisor.is_polynomial():
        return None
    symbol = linear[0]
    centre = sp.expand(symbol - divisor / divisor.diff(symbol))
    for length in SERIES_LENGTHS:
        expansion = _Expansion(symbol, centre, length)
        try:
            start, terms = expansion.trimmed(expansion.of(expr))
        except _NoLimit:
            continue
        if start > 0 or terms:
            return sp.S.Zero if start > 0 else terms[0] if start == 0 else None
    return None


class _Expansion:
    """Arithmetic on Laurent series in `symbol - centre`, each begun with `length` terms."""

    def __init__(self, symbol: sp.Symbol, centre: sp.Expr, length: int) -> None:
        self._symbol, self._centre, self._length = symbol, centre, length
        self._series: dict[sp.Expr, _Series] = {}
        self._values: dict[Any, fmpq] = {}
        self._draws = random.Random(0)

    def of(self, expr: sp.Expr) -> _Series:
        """The series of `expr`."""
        if expr not in self._series:
            self._series[expr] = self._expanded(expr)
        return self._series[expr]

    def trimmed(self, series: _Series) -> _Series:
        """The series from its first term that is not identically zero."""
        zeros = next((k for k, term in enumerate(series.terms) if self._value(term) != 0), len(series.terms))
        return _Series(series.start + zeros, series.terms[zeros:])

    def _expanded(self, expr: sp.Expr) -> _Series:
        if self._symbol not in expr.free_symbols:
            return _Series(0, [expr] + [sp.S.Zero] * (self._length - 1))
        if expr.is_Add:
            return _sum(list(map(self.of, expr.args)))
        if expr.is_Mul:
            return reduce(_product, map(self.of, expr.args))
        if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= MAX_POWER:
            return self._power(self.trimmed(self.of(expr.base)), int(expr.exp))
        if not (expr.is_Symbol or (type(expr) in _AT_ZERO and expr.args[0].is_polynomial(self._symbol))):
            raise _NoLimit
        terms = []
        for order in range(self._length):
            terms.append(expr.xreplace({self._symbol: self._centre}))
            expr = expr.diff(self._symbol) / (order + 1)
        return _Series(0, terms)

    def _power(self, base: _Series, exponent: int) -> _Series:
        if exponent > 0:
            return reduce(_product, [base] * exponent)
        if not base.terms or not self._is_surely_not_zero(base.terms[0]):
            raise _NoLimit
        first, *rest = base.terms
        terms = [first**exponent]
        for k in range(1, len(base.terms)):  # J. C. P. Miller's recurrence.
            steps = (((exponent + 1) * j - k) * rest[j - 1] * terms[k - j] for j in range(1, k + 1))
            terms.append(sp.Add(*steps) / (k * first))
        return _Series(base.start * exponent, terms)

    def _value(self, expr: sp.Expr) -> fmpq:
        """The exact value with a draw from 2^128 numbers for each symbol, and for each value of another function.

        A rational function that vanishes there vanishes everywhere, but for a chance of about its degree in 2^128.
        """
        if expr not in self._values:
            if expr.is_Rational:
                value = to_fmpq(expr)
            elif expr.is_Add or expr.is_Mul:
                value = (sum if expr.is_Add else math.prod)(map(self._value, expr.args))
            elif expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= SERIES_LENGTHS[-1] * MAX_POWER:
                if (base := self._value(expr.base)) == 0 and expr.exp < 0:
                    raise _NoLimit
                value = base ** int(expr.exp)
            elif type(expr) in _AT_ZERO:
                argument = self._value(expr.args[0])
                value = self._values.setdefault(
                    (type(expr), argument), self._draw() if argument else fmpq(_AT_ZERO[type(expr)])
                )
            else:
                value = self._draw()
            self._values[expr] = value
        return self._values[expr]

    def _draw(self) -> fmpq:
        return 1 + fmpq(self._draws.getrandbits(128), 2**128)

    def _is_surely_not_zero(self, expr: sp.Expr) -> bool:
        """Draws know nothing of relations such as `exp(a) exp(b) = exp(a + b)`, so a divisor is confirmed by a ball."""
        with ctx.workprec(512):
            values = {symbol: arb(self._value(symbol)) for symbol in expr.free_symbols}
            return not Program(expr)(values)[0].contains(0)


def _sum(parts: list[_Series]) -> _Series:
    start, end = min(part.start for part in parts), min(part.start + len(part.terms) for part in parts)
    return _Series(
        start, [sp.Add(*(part.terms[k - part.start] for part in parts if k >= part.start)) for k in range(start, end)]
    )


def _product(left: _Series, right: _Series) -> _Series:
    length = min(len(left.terms), len(right.terms))
    terms = [sp.Add(*(left.terms[j] * right.terms[k - j] for j in range(k + 1))) for k in range(length)]
    return _Series(left.start + right.start, terms)
