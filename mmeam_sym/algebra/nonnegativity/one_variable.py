"""Non-negativity on x >= 0: the dominant terms settle the tail, and bisection settles the rest."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import chain, count

import sympy as sp
from flint import arb, ctx

from mmeam_sym.algebra.nonnegativity.enclosure import PRECISIONS, Enclosure, Mode, midpoint
from mmeam_sym.algebra.nonnegativity.finding import NON_NEGATIVE, UNDECIDED, Budget, Finding, GivenUp, simplest_near
from mmeam_sym.algebra.nonnegativity.monomials import ONE, Monomial, Terms, combination, exact_sign, product, terms_of
from mmeam_sym.algebra.nonnegativity.squares import common_unit, without_squares
from mmeam_sym.numerics.program import enclose

TWO = sp.Integer(2)
# Near a point where the function touches zero, bisection would go on for ever.
MIN_RELATIVE_WIDTH = TWO**-400
MAX_DOUBLINGS = 1_000
TROUGH_DIGITS = (10, 100, 1_000)
MAX_HARMONIC = 200
LENT_MULTIPLE = sp.Integer(64)


def find_negative(function: sp.Expr, x: sp.Symbol) -> Finding:
    """Whether a function with a rational Laplace transform and no parameters is negative anywhere on x >= 0.

    >>> x = sp.Symbol("x")
    >>> find_negative(sp.exp(-x) * (20 + 22 * sp.cos(x)), x)
    Finding(decided=True, witness=3)
    >>> find_negative(sp.exp(-x) * (1 + sp.cos(x)), x)
    Finding(decided=True, witness=None)
    """
    budget = Budget()
    unsquared = sp.Mul(*(part for part in sp.Mul.make_args(function) if not (part.is_Pow and part.exp.is_even)))
    try:
        terms = terms_of(function, x)
        if unsquared != function and examine(terms_of(unsquared, x), budget) == NON_NEGATIVE:
            return NON_NEGATIVE
        return examine(terms, budget)
    except GivenUp:
        return UNDECIDED


def examine(terms: Terms, budget: Budget) -> Finding:
    """The finding for a sum of monomials. A witness has been checked on these very terms."""
    budget.check()
    if _amplitudes_are_covered(terms):
        return NON_NEGATIVE
    reduced = Enclosure(without_squares(terms), budget)
    finding = _search(reduced, budget)
    if finding.witness is None:
        return finding
    whole = reduced if reduced.terms is terms else Enclosure(terms, budget)

    def is_witness(point: sp.Expr) -> bool:
        return bool(whole.value(point) < 0)

    # The point found may be a zero of a square that was divided out.
    nearby = chain([finding.witness], (finding.witness + TWO ** -(k * k) for k in range(40)))
    witness = next(filter(is_witness, nearby), None)
    return UNDECIDED if witness is None else Finding(True, simplest_near(witness, is_witness))


def time_scale(function: Enclosure) -> sp.Rational:
    """A power of two near the distance over which the fastest mode changes."""
    with ctx.workprec(PRECISIONS[0]):
        fastest = max(mode.exponent.abs_upper() for mode in function.modes())
        return TWO ** -math.ceil(float(fastest.log()) / math.log(2)) if fastest > 0 else sp.S.One


def _search(function: Enclosure, budget: Budget) -> Finding:
    scale = time_scale(function)
    if function.first_coefficient()[0] < 0:
        return _first_negative(function, (scale / 2**k for k in count()), budget)
    period = _period(function.terms)
    horizon = _horizon(function, scale, budget) if period is None else (math.ceil(float(period / scale)) + 1) * scale
    if horizon is not None:
        return _bisect(function, _octaves(scale, horizon), budget)
    found = _first_negative(function, _far_points(function, scale), budget)
    # With the tail unsettled, bisection can still find a witness, but proves nothing.
    stretches = (_bisect(function, [stretch], budget) for stretch in _octaves(scale, scale * 2**MAX_DOUBLINGS))
    return next((finding for finding in chain([found], stretches) if finding.witness is not None), UNDECIDED)


def _first_negative(function: Enclosure, points: Iterator[sp.Expr], budget: Budget) -> Finding:
    for point in points:
        budget.check()
        if function.value(point) < 0:
            return Finding(True, point)
    return UNDECIDED


def _octaves(scale: sp.Rational, horizon: sp.Rational) -> list[tuple[sp.Rational, sp.Rational]]:
    intervals = [(sp.S.Zero, scale)] if horizon else []
    while scale < horizon:
        intervals.append((scale, scale))
        scale *= 2
    return intervals


def _bisect(function: Enclosure, intervals: list[tuple[sp.Rational, sp.Rational]], budget: Budget) -> Finding:
    """Breadth first, so that a point which cannot be settled does not hide a witness elsewhere."""
    waiting, outcome = deque(intervals), NON_NEGATIVE
    while waiting:
        budget.check()
        start, width = waiting.popleft()
        found = function.sign_on(start, width)
        if found < 0:
            return Finding(True, start)
        if found == 0 and width < start * MIN_RELATIVE_WIDTH:
            outcome = UNDECIDED
        elif found == 0:
            waiting += [(start, width / 2), (start + width / 2, width / 2)]
    return outcome


def _horizon(function: Enclosure, scale: sp.Rational, budget: Budget) -> sp.Rational | None:
    """A point beyond which the function is not negative, if one can be found."""
    terms = function.terms
    if not terms:
        return sp.S.Zero
    for precision in PRECISIONS:
        budget.check()
        with ctx.workprec(precision):
            leaders = _leaders(function.modes())
            if not leaders:
                continue
            power = max(max(mode.coefficients) for mode in leaders)
            margin = by_amplitudes = _amplitude_margin(leaders, power)
            profile = _profile(terms, leaders)
            if not margin > 0 and profile:
                margin = _periodic_margin(profile, budget)
            if margin > 0:
                return _overtaking_point(function.modes(), leaders, power, margin, scale)
            if profile and _touches_zero(profile, budget):
                return _horizon_after(Monomial(leaders[0].source.rate, power), profile, terms, scale, budget)
            if by_amplitudes < 0:
                break
    return None


def _horizon_after(
    envelope: Monomial, profile: Terms, terms: Terms, scale: sp.Rational, budget: Budget
) -> sp.Rational | None:
    """The horizon where the dominant part, `envelope` times `profile`, touches zero but never subtracts."""
    rest = combination([(sp.S.One, terms), (-sp.S.One, product({envelope: sp.S.One}, profile))])
    if (horizon := _horizon(Enclosure(rest, budget), scale, budget)) is not None or any(m.roots for m in rest):
        return horizon
    # Far out, the dominant part is at least a multiple of its profile times the next envelope, and can lend that.
    following = max((Monomial(m.rate, m.power) for m in rest), key=lambda m: (float(m.rate), m.power))
    surplus = {envelope: sp.S.One, following: -LENT_MULTIPLE}
    helped = combination([(sp.S.One, rest), (LENT_MULTIPLE, product({following: sp.S.One}, profile))])
    horizons = [_horizon(Enclosure(part, budget), scale, budget) for part in (surplus, helped)]
    return None if None in horizons else sp.Max(*horizons)


def _period(terms: Terms) -> sp.Expr | None:
    """The period of a function that is one monomial times a periodic one."""
    if len({(m.rate, m.power) for m in terms}) > 1 or any(m.roots for m in terms) or all(m.is_plain for m in terms):
        return None
    pitch = common_unit(m.frequency for m in terms)
    if pitch is None or any(sp.expand(m.frequency / pitch) > MAX_HARMONIC for m in terms):
        return None
    return 2 * sp.pi / pitch


def _leaders(modes: list[Mode]) -> list[Mode]:
    """The modes that decay most slowly; none if this precision cannot tell which they are."""
    top = max(modes, key=lambda mode: mode.exponent.real.mid())
    tied = [mode for mode in modes if not mode.exponent.real < top.exponent.real]
    return tied if all(map(top.ties_with, tied)) else []


def _amplitude_margin(leaders: list[Mode], power: int) -> arb:
    present = [(mode.is_real, mode.coefficients[power]) for mode in leaders if power in mode.coefficients]
    return sum((value.real if is_real else -abs(value) for is_real, value in present), arb(0))


def _profile(terms: Terms, leaders: list[Mode]) -> Terms:
    """The trigonometric polynomial that multiplies the dominant monomial; empty if a root sum shares in it."""
    if any(mode.source.roots for mode in leaders):
        return {}
    dominant = (leaders[0].source.rate, max(max(mode.coefficients) for mode in leaders), ())
    return {
        m._replace(rate=sp.S.Zero, power=0): value
        for m, value in terms.items()
        if (m.rate, m.power, m.roots) == dominant
    }


def _periodic_margin(profile: Terms, budget: Budget) -> arb:
    """A positive lower bound of a periodic function, or zero."""
    if _period(profile) is not None:
        function = Enclosure(profile, budget)
        least = min(function.value(point).mid() for point in _troughs(profile, TROUGH_DIGITS[0]))
        if least > 0:
            margin = midpoint(least) / 2
            if examine(combination([(sp.S.One, profile), (-margin, {ONE: sp.S.One})]), budget) == NON_NEGATIVE:
                return enclose(margin)
    return arb(0)


def _touches_zero(profile: Terms, budget: Budget) -> bool:
    """Whether a trigonometric polynomial that has no positive lower bound is still nowhere negative."""
    return _amplitudes_are_covered(profile) if _period(profile) is None else examine(profile, budget) == NON_NEGATIVE


def _amplitudes_are_covered(terms: Terms) -> bool:
    """Whether the coefficient of each x^k exp(a x) is at least the sum of the amplitudes of the waves that share it."""
    if any(monomial.roots or (monomial.is_plain and exact_sign(value) < 0) for monomial, value in terms.items()):
        return False
    squares: dict[Monomial, dict[sp.Expr, sp.Expr]] = {}
    for monomial, value in terms.items():
        if not monomial.is_plain:
            waves = squares.setdefault(Monomial(monomial.rate, monomial.power), {})
            waves[monomial.frequency] = waves.get(monomial.frequency, 0) + value**2
    return all(
        exact_sign(terms.get(envelope, sp.S.Zero) ** 2 - sp.Add(*map(sp.sqrt, waves.values())) ** 2) >= 0
        for envelope, waves in squares.items()
    )


def _overtaking_point(
    modes: list[Mode], leaders: list[Mode], power: int, margin: arb, scale: sp.Rational
) -> sp.Rational | None:
    """A point beyond which all that may subtract is less than `margin` times the dominant monomial."""
    lesser = []
    for mode in modes:
        leads = any(mode is leader for leader in leaders)
        lag = arb(0) if leads else (leaders[0].exponent - mode.exponent).real.lower()
        if not (leads or lag > 0):
            return None
        lesser += [
            (value.abs_upper(), k - power, lag)
            for k, value in mode.coefficients.items()
            if mode.may_subtract(k) and not (leads and k == power)
        ]
    if not lesser:
        return sp.S.Zero
    for doublings in range(MAX_DOUBLINGS):
        start, total = enclose(scale) * 2**doublings, arb(0)
        for size, excess, lag in lesser:
            peak = start.max(excess / lag) if excess > 0 else start
            total += size * peak**excess * (-lag * peak).exp()
        if total < margin:
            return scale * 2**doublings
    return None


def _troughs(profile: Terms, digits: int) -> list[sp.Expr]:
    """The lowest local minima of a periodic function in one period, to about `digits` digits or exactly."""
    period = _period(profile)
    assert period is not None
    samples = 24 * max(round(float(m.frequency * period / (2 * sp.pi))) for m in profile)
    with ctx.workprec(4 * digits + PRECISIONS[0]):
        waves = [(mode.exponent, mode.coefficients[0]) for mode in Enclosure(profile, Budget()).modes()]

        def derivative(order: int, x: arb) -> arb:
            return sum(((value * z**order * (z * x).exp()).real for z, value in waves), arb(0)).mid()

        length = enclose(period)
        heights = [derivative(0, length * k / samples) for k in range(samples)]
        lows = [k for k in range(samples) if heights[k - 1] >= heights[k] <= heights[(k + 1) % samples]]
        troughs = []
        for k in sorted(lows, key=heights.__getitem__)[:4]:
            x = (length * k / samples).mid()
            for _ in range(digits.bit_length() + 2):
                if (curvature := derivative(2, x)) > 0:
                    x = (x - derivative(1, x) / curvature).mid()
            is_on_grid = abs(x / length * samples - k) < arb(10) ** -digits
            troughs.append(period * k / samples if is_on_grid else midpoint(x))
        return troughs


def _far_points(function: Enclosure, scale: sp.Rational) -> Iterator[sp.Expr]:
    """Points likely to be witnesses when the tail is not provably positive."""
    yield from (scale * 2**k for k in range(100))
    with ctx.workprec(PRECISIONS[2]):
        leaders = _leaders(function.modes())
    if not leaders:
        return
    profile = _profile(function.terms, leaders)
    if (period := _period(profile)) is not None:
        for digits in TROUGH_DIGITS:
            troughs = _troughs(profile, digits)
            for turns in (0, *(2**k for k in range(60 if digits == TROUGH_DIGITS[0] else 12))):
                yield from (point for trough in troughs if (point := trough + turns * period).is_nonnegative)
    yield from (scale * 2**k * j for k in (*range(0, 100, 4), *range(100, MAX_DOUBLINGS, 50)) for j in range(17, 49, 2))
