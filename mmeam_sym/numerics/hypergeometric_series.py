"""Rigorous sums of the series q+1Fq on [-1, 1], where its terms may fall as slowly as a power of their index.

Terms are added up to an index `N`. For the rest, write `t(k+1)/t(k) = z P(k)/Q(k)` and find `v` with

    Q(k-1) v(k) - z P(k) v(k+1) = 1 + e(k),    e(k) tiny for k >= N.

Multiplied by `t(k)` the left side telescopes, so the tail is `Q(N-1) v(N) t(N)` less the sum of `t(k) e(k)`.
With `v` a series in `1/(k)_j`, `e(k)` is a polynomial of fixed degree over `(k)_J`, which is easily bounded.
"""

import math
from collections.abc import Sequence
from itertools import zip_longest

from flint import arb, arb_poly, ctx

from mmeam_sym.errors import LimitError

MAX_TERMS = 1_000_000
_K = arb_poly([0, 1])


def finite_sum(upper: Sequence[arb], lower: Sequence[arb], z: arb, degree: int) -> arb:
    """The terms up to `z^degree`."""
    return _partial_sum(upper, lower, z, 0, degree + 1, arb(1))[0]


def sum_at_one(upper: Sequence[arb], lower: Sequence[arb], excess: arb) -> arb:
    """The series at 1, given the lower parameters' sum less the upper's. It is infinite unless that is positive."""
    if excess <= 0:
        # The terms end up with the sign of the ratio of gamma functions in their asymptotic form.
        side = math.prod((a.rgamma() for a in upper), start=arb(1)) / math.prod(b.rgamma() for b in lower)
        return arb.pos_inf() if side > 0 else arb.neg_inf() if side < 0 else arb.nan()
    if not excess > 0:
        return arb.nan()
    return slow_sum(upper, lower, arb(1))


def slow_sum(upper: Sequence[arb], lower: Sequence[arb], z: arb) -> arb:
    """The convergent series at `z` in [-1, 1]."""
    tolerance = arb(2) ** -ctx.prec
    with ctx.workprec(ctx.prec + 40):
        top, bottom = _product(upper), _product([*lower, arb(1)])
        total, term, done, index = arb(0), arb(1), 0, max(32, ctx.prec // 2)
        while index <= MAX_TERMS:
            part, term = _partial_sum(upper, lower, z, done, index, term)
            total += part
            if all(value + index > 0 for value in (*upper, *lower)):  # From here on P and Q are positive.
                bound = _tail_bound(top, bottom, index)
                if bound is not None and bound * term.abs_upper() < tolerance * total.abs_upper():
                    return total + arb(0, bound * term.abs_upper())
                tail = _tail_over_term(top, bottom, z, index, tolerance)
                if tail is not None:
                    return total + tail * term
            if not total.is_finite():
                return total
            done, index = index, 2 * index
    raise LimitError(f"a hypergeometric series needs over {MAX_TERMS:,} terms here, past the limit.")


def _partial_sum(upper: Sequence[arb], lower: Sequence[arb], z: arb, start: int, stop: int, term: arb) -> list[arb]:
    """The sum of the terms from `start`, which is `term`, to just before `stop`; and the term at `stop`."""
    total = arb(0)
    for k in range(start, stop):
        total += term
        term = term * math.prod((a + k for a in upper), start=z) / math.prod((b + k for b in lower), start=k + 1)
    return [total, term]


def _tail_bound(top: arb_poly, bottom: arb_poly, index: int) -> arb | None:
    """A bound on the tail over its first term: if `k - (k+1) P/Q >= d > 0` throughout, it is at most `index/d`."""
    gaps = (_K * bottom - (_K + 1) * top)(_K + index).coeffs()
    scales = bottom(_K + index).coeffs()
    least = min((gap / scale).lower() for gap, scale in zip_longest(gaps[: len(scales)], scales, fillvalue=arb(0)))
    return index / least if least > 0 else None


def _tail_over_term(top: arb_poly, bottom: arb_poly, z: arb, index: int, tolerance: arb) -> arb | None:
    """The tail from `index` over its first term, or None if the expansion does not reach `tolerance` there."""
    is_one = z == 1
    if not is_one and not all(gap >= 0 for gap in (bottom - top * abs(z))(_K + index).coeffs()):
        return None  # The bound below needs terms that do not grow.
    before = bottom(_K - 1)
    base = _K * (before - top * z)
    degree = top.degree() - int(is_one)  # Of the remainder; at 1 the leading terms of `base` cancel.
    remainder, rising = _product([arb(k) for k in range(degree)]), arb(index).rising(degree)
    v, best = arb(0), arb.pos_inf()
    for j in range(degree, degree + 4 * ctx.prec):
        image = base + before * j  # The left side for v = 1/(k)_j, times (k)_(j+1).
        coefficient = remainder[degree] / image[degree + 1]
        v += coefficient / rising
        remainder = (remainder * (_K + j) - image * coefficient).truncate(degree + 1)
        rising *= index + j
        if j % 8 == 0 and j > degree:
            error = (arb_poly([value.abs_upper() for value in remainder.coeffs()])(arb(index)) / rising).abs_upper()
            if error < tolerance:
                estimate = before(arb(index)) * v
                # At 1 the terms share a sign; elsewhere they are at most the first, and the errors are summed.
                return estimate / (1 + arb(0, error)) if is_one else estimate + arb(0, error * (index + j + 1))
            if not error < best:
                return None
            best = error
    return None


def _product(shifts: Sequence[arb]) -> arb_poly:
    return math.prod((_K + shift for shift in shifts), start=arb_poly([1]))
