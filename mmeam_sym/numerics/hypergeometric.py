"""The generalised hypergeometric function: a node that evaluates correctly, and its reductions.

mpmath, and so SymPy, can return a wrong 3F2 at 1 without warning, and Arb gives no value there.
"""

import math
import operator
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq
from sympy.functions.special.hyper import TupleArg

from mmeam_sym.errors import DomainError
from mmeam_sym.limits import within_limit
from mmeam_sym.numerics.balls import Ball, accurate_bits, real_part
from mmeam_sym.numerics.hypergeometric_series import MAX_TERMS, finite_sum, slow_sum, sum_at_one
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import WHOLE_RULES, Values, compiled
from mmeam_sym.numerics.special_values import gamma_ratio, power

# Past this size of a whole parameter, the elementary form is longer than the function that it replaces.
MAX_EXPANDED_PARAMETER = 24


class Hypergeometric(sp.hyper):
    """`Hypergeometric(upper, lower, z)`: SymPy's `hyper`, with every digit of `evalf` right.

    >>> Hypergeometric([40, 1, 1], [45, 50], 1).evalf(12)
    1.01843356800
    """

    def __new__(cls, upper: Iterable[Any], lower: Iterable[Any], z: Any, **_: Any) -> sp.Expr:
        lists = (TupleArg(*sorted(sp.Tuple(*values), key=_printing_order)) for values in (upper, lower))
        return sp.Expr.__new__(cls, *lists, sp.sympify(z, strict=True))

    @property
    def is_number(self) -> bool:
        """True once no symbol is left."""
        return not self.free_symbols

    _eval_evalf = Node._eval_evalf
    _eval_simplify = Node._eval_simplify
    _eval_is_extended_positive = _eval_is_extended_negative = Node._eval_is_extended_positive

    def fdiff(self, argindex: Any = 3) -> sp.Expr:
        """The derivative by the argument."""
        return super().fdiff(argindex).replace(sp.hyper, Hypergeometric)

    def _sympystr(self, printer: Any) -> str:
        return f"hyper({printer._print(self.ap)}, {printer._print(self.bq)}, {printer._print(self.argument)})"

    def _pretty(self, printer: Any) -> Any:
        return printer._print_hyper(self)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        lists = [", ".join(map(printer._print, values)) for values in (self.ap, self.bq, [self.argument])]
        sizes = [str(len(values)) if len(values) < 10 else f"{{{len(values)}}}" for values in (self.ap, self.bq)]
        text = rf"{{}}_{sizes[0]}F_{sizes[1]}\left({'; '.join(lists)}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def hypergeometric(upper: Iterable[Any], lower: Iterable[Any], z: Any) -> sp.Expr:
    """pFq, in elementary or gamma functions where its parameters allow. The series is taken to converge.

    >>> c = sp.Symbol("c")
    >>> hypergeometric([c, 1, 1], [c, c], 1), hypergeometric([2, 1, 1], [4, 5], 1)
    ((c - 1)/(c - 2), 238 - 24*pi**2)
    """
    tops, bottoms, z = Counter(sp.Tuple(*upper)), Counter(sp.Tuple(*lower)), sp.sympify(z, strict=True)
    common = Counter({value: count for value, count in (tops & bottoms).items() if not _ends_series(value)})
    a, b = list((tops - common).elements()), list((bottoms - common).elements())
    degree = _degree(a)
    if z == 0 or degree == 0:
        return sp.S.One
    if degree is not None and degree <= MAX_EXPANDED_PARAMETER:
        ratios = [z * sp.Mul(*(x + k for x in a)) / sp.Mul(*(x + k for x in b), k + 1) for k in range(degree)]
        return sp.Add(*(sp.Mul(*ratios[:k]) for k in range(degree + 1)))
    if not b and len(a) <= 1:
        return power(1 - z, -a[0]) if a else sp.exp(z)
    if (len(a), len(b), z) == (2, 1, 1):
        return gamma_ratio([b[0], b[0] - a[0] - a[1]], [b[0] - a[0], b[0] - a[1]])
    is_small = all(value.is_Integer and 0 < value <= MAX_EXPANDED_PARAMETER for value in (*a, *b))
    if z == 1 and is_small and len(a) == len(b) + 1 and sum(b) > sum(a):
        return _rational_series([int(value) for value in a], [1, *map(int, b)])
    return Hypergeometric(a, b, z)


def _rational_series(upper: list[int], lower: list[int]) -> sp.Expr:
    """With whole parameters a term is a rational function of its index: sum its partial fractions."""
    orders = Counter(m for b in lower for m in range(1, b))
    orders.subtract(m for a in upper for m in range(1, a))
    constant = Fraction(
        math.prod(math.factorial(b - 1) for b in lower), math.prod(math.factorial(a - 1) for a in upper)
    )
    total = sp.S.Zero
    for pole, order in (+orders).items():
        others = [(Fraction(m - pole), count) for m, count in orders.items() if m != pole]
        taylor = [math.prod((gap**-count for gap, count in others), start=constant)]
        for n in range(1, order):  # From the logarithmic derivative.
            slopes = [sum(count * (-gap) ** -k for gap, count in others) for k in range(1, n + 1)]
            taylor.append(Fraction(sum(map(operator.mul, slopes, reversed(taylor))), n))
        for exponent, coefficient in zip(range(order, 0, -1), taylor, strict=True):
            whole = sp.zeta(exponent) if exponent > 1 else 0  # The divergent parts of simple poles cancel.
            total += sp.Rational(coefficient) * (whole - sp.harmonic(pole - 1, exponent))
    return total


def _enclosed(function: sp.hyper, values: Values) -> Ball:
    """Large parameters cost Arb many bits, so they are paid for here and not by the whole formula."""
    if not values:
        return _closed_value(function, ctx.prec)
    goal, last = ctx.prec, None
    for precision in (goal + 8, 2 * goal + 64, 8 * goal + 512):
        with ctx.workprec(precision):
            ball = _at_precision(function, values)
        bits = accurate_bits(ball)
        if bits >= goal - 24 or (last is not None and 0 < bits < last + 8):
            break
        last = bits
    return ball


@lru_cache(maxsize=512)
def _closed_value(function: sp.hyper, _: int) -> Ball:
    return _at_precision(function, {})


def _at_precision(function: sp.hyper, values: Values) -> Ball:
    program, flags = _prepared(function)
    upper, lower, z, complement, excess = program(values)
    balls = (*upper, *lower, z)
    if not all(ball.is_finite() for ball in balls):
        return arb.nan()
    degree = min((-int(a.real.unique_fmpz()) for a in upper if _is_whole(a) and a.real <= 0), default=None)
    if degree is not None:
        within_limit(degree, MAX_TERMS, "the degree of a hypergeometric polynomial")
        if all(map(_is_fraction, (*function.ap, *function.bq, function.argument))):
            return _exact_polynomial(function, degree)
        return finite_sum(upper, lower, z, degree)
    if len(upper) > len(lower) + 1 and not z.is_zero():
        raise DomainError(f"the series {len(upper)}F{len(lower)} diverges everywhere but at 0, unless it terminates.")
    if any(isinstance(ball, acb) for ball in balls):
        return acb(z).hypgeom(list(upper), list(lower))
    if any(_is_whole(b) and b <= 0 for b in lower):
        return arb.nan()
    is_balanced = len(upper) == len(lower) + 1
    if is_balanced and complement.is_zero():
        return sum_at_one(upper, lower, excess)
    if is_balanced and len(upper) == 2:
        return _gauss(upper[0], upper[1], lower[0], z, complement, flags)
    if is_balanced and len(upper) > 2 and 0.9 < abs(z) <= 1:
        return slow_sum(upper, lower, z) if abs(z) < 1 or excess > -1 else arb.nan()
    return real_part(acb(z).hypgeom(list(upper), list(lower)))


def _gauss(a: arb, b: arb, c: arb, z: arb, complement: arb, flags: tuple[bool, ...]) -> arb:
    """2F1. Near 1 the argument has lost the digits of its complement, so Pfaff's transformation uses that."""
    ab, ac, bc, abc = flags
    if 0 < complement < 2**-10:
        return complement**-a * (1 - 1 / complement).hypgeom_2f1(a, c - b, c, ab=abc, ac=ac, abc=ab)
    return z.hypgeom_2f1(a, b, c, ab=ab, ac=ac, bc=bc, abc=abc)


@lru_cache(maxsize=512)
def _prepared(function: sp.hyper) -> tuple[Any, tuple[bool, ...]]:
    """The parts to enclose, and which differences of a 2F1's parameters are whole: balls cannot show that."""
    upper, lower, z = function.ap, function.bq, function.argument
    flags: tuple[bool, ...] = ()
    if (len(upper), len(lower)) == (2, 1):
        (a, b), (c,) = upper, lower
        flags = tuple(difference.is_Integer for difference in (a - b, a - c, b - c, a + b - c))
    return compiled(upper, lower, z, 1 - z, sp.Add(*lower) - sp.Add(*upper)), flags


def _exact_polynomial(function: sp.hyper, degree: int) -> arb:
    """In rationals, since no precision would show that the sum is exactly zero."""
    upper, lower = ([fmpq(value.p, value.q) for value in values] for values in (function.ap, function.bq))
    if any(b.q == 1 and -degree < b <= 0 for b in lower):
        return arb.nan()
    z, total = fmpq(function.argument.p, function.argument.q), fmpq(1)
    for k in reversed(range(degree)):
        total = 1 + total * math.prod((a + k for a in upper), start=z) / math.prod((b + k for b in lower), start=k + 1)
    return arb(total)


def _is_fraction(value: sp.Expr) -> bool:
    return bool(value.is_Rational and (value > -2000 or not value.is_Integer))


def _is_whole(ball: Ball) -> bool:
    return bool(ball.is_exact() and ball.imag.is_zero() and ball.real.is_integer())


def _ends_series(value: sp.Expr) -> bool:
    return bool(value.is_Integer and value <= 0)


def _degree(upper: Sequence[sp.Expr]) -> int | None:
    return min((-int(a) for a in upper if _ends_series(a)), default=None)


def _printing_order(value: sp.Expr) -> tuple[Any, ...]:
    """Symbols, then numbers, with ones last, as the literature writes them."""
    return value == 1, value.is_number, sp.default_sort_key(value)


WHOLE_RULES[sp.hyper] = _enclosed
