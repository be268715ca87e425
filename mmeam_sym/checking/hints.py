"""Likely causes of a refuted formula. A hint is offered only if it explains the difference at every point tried."""

from fractions import Fraction
from itertools import combinations, islice

import sympy as sp
from flint import arb, ctx

from mmeam_sym.checking.comparison import Comparison, Reading
from mmeam_sym.checking.points import Sampler
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.traversal import replaced

POINTS = 4
DIGITS = 24
MAX_SWAPPED_SYMBOLS = 10
# Between two bare numbers any ratio is constant, so only a very plain one means something.
MAX_PLAIN_TERM = 12
MAX_CONSTANT_TERM = 10**5

_SCALES = (sp.S.One, sp.pi, 1 / sp.pi, sp.sqrt(2), sp.sqrt(2 * sp.pi), 1 / sp.sqrt(2 * sp.pi), sp.sqrt(sp.pi))


def hint(claimed: sp.Expr, derived: sp.Expr, sampler: Sampler) -> str:
    """One sentence, or nothing."""
    comparison = Comparison(claimed, derived, DIGITS)
    strangers = (
        claimed.free_symbols - derived.free_symbols - {s for fact in sampler.region.given for s in fact.free_symbols}
    )
    unknown = f"The true value does not depend on {', '.join(sorted(map(str, strangers)))}." if strangers else ""
    if comparison.is_costly:
        return unknown
    readings = map(comparison.at, islice(sampler.scattered(2), 6 * POINTS))
    usable = (found for found in readings if found.finding in ("apart", "close") and _is_ordinary(found))
    sample = list(islice(usable, POINTS))
    if len(sample) < (POINTS if sampler.region.free else 1):
        return unknown

    def explains(repaired: sp.Expr) -> bool:
        check = Comparison(repaired, derived, DIGITS)
        return all(check.at(reading.point).finding == "close" for reading in sample)

    if all(reading.finding == "close" for reading in sample):
        formula, condition = split_condition(derived)
        is_conditional = condition is not sp.true and formula != derived
        return f"The true value is finite only if {condition}; assume that to check the rest." if is_conditional else ""
    symbols = sorted(claimed.free_symbols | derived.free_symbols, key=sp.default_sort_key)
    largest = MAX_CONSTANT_TERM if symbols else MAX_PLAIN_TERM
    with ctx.workprec(128):
        factor = _recognised(sample[0].left / sample[0].right, largest)
        offset = _recognised(sample[0].left - sample[0].right, largest) if symbols else None
    if factor and explains(claimed / factor):
        return "The sign is wrong." if factor == -1 else f"The claim is {factor} times the true value."
    # A node, such as a quantile, may have no value once its parameters are changed.
    fixed = {symbol for node in claimed.atoms(Node) for symbol in node.free_symbols}
    movable = [symbol for symbol in symbols if symbol not in fixed][:MAX_SWAPPED_SYMBOLS]
    for first, second in combinations(movable, 2):
        if explains(replaced(claimed, {first: second, second: first})):
            return f"It would be right with {first} and {second} swapped."
    for symbol in movable:
        if explains(replaced(claimed, {symbol: -symbol})):
            return f"It would be right with the sign of {symbol} reversed."
        if explains(replaced(claimed, {symbol: 1 / symbol})):
            return f"It would be right with 1/{symbol} for {symbol}: a rate may have been taken for a scale."
    if offset and explains(claimed - offset):
        return f"The claim is too {'large' if offset > 0 else 'small'} by {abs(offset)}."
    return unknown


def _is_ordinary(reading: Reading) -> bool:
    return all(isinstance(ball, arb) and ball.is_finite() for ball in (reading.left, reading.right))


def _recognised(ball: arb, largest: int) -> sp.Expr | None:
    """A plain fraction, alone or times a familiar constant, that is very near the ball."""
    if not (ball.is_finite() and abs(ball) < 10 * largest):
        return None
    for scale in _SCALES:
        value = float(ball.mid()) / float(scale)
        fraction = Fraction(value).limit_denominator(largest if scale == 1 else MAX_PLAIN_TERM)
        if fraction and abs(fraction.numerator) <= largest and abs(fraction - value) < 1e-13 * abs(value):
            return sp.Rational(fraction.numerator, fraction.denominator) * scale
    return None
