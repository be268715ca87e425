"""Arithmetic on float arrays with a running bound on the error. A bound that is not a number proves nothing."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import acb

from mmeam_sym.numerics.balls import Ball

ROUNDOFF = 2.0**-53
# NumPy documents its elementary functions as right to 4 units in the last place, or better.
LIBRARY_ERROR = 8 * ROUNDOFF
UNDERFLOW = 2.0**-1072


class Bounded(NamedTuple):
    """Real or complex floats, and how far each may be from the truth. A condition is 1, 0 or not a number."""

    value: Any
    error: Any


UNKNOWN = Bounded(np.float64("nan"), np.float64("nan"))


def from_ball(ball: Ball) -> Bounded:
    """The float nearest to a ball."""
    value = np.complex128(complex(ball)) if isinstance(ball, acb) else np.float64(float(ball))
    if not ball.is_finite():
        return Bounded(value, np.float64(0)) if ball.is_exact() and np.isinf(value) else UNKNOWN
    distance = abs(ball - type(ball)(value.item())).abs_upper()
    return Bounded(value, np.float64(0 if distance.is_zero() else float(distance) + UNDERFLOW))


def as_typed(values: Any) -> Bounded:
    """Floats that stand for any number that rounds to them, such as the decimal that was typed."""
    return Bounded(values, np.where(values == 0, 0, ROUNDOFF * abs(values) + UNDERFLOW))


def add(first: Bounded, *rest: Bounded) -> Bounded:
    """A sum, with the rounding of each partial sum counted."""
    value, error = first
    for term in rest:
        value = value + term.value
        error = error + term.error + ROUNDOFF * abs(value)
    return Bounded(value, error)


def _times(left: Bounded, right: Bounded) -> Bounded:
    if np.size(left.value) > np.size(right.value):
        left, right = right, left
    size = abs(left.value)
    rounding = (3 if np.iscomplexobj(left.value) and np.iscomplexobj(right.value) else 1) * ROUNDOFF
    error = (left.error + rounding * size) * abs(right.value) + (size + left.error) * right.error
    return Bounded(left.value * right.value, error + UNDERFLOW)


def _relative_error(number: Bounded) -> Any:
    """A bound on the error of the logarithm; not a number unless the value is clear of zero."""
    margin = abs(number.value) - number.error
    return np.where(margin > 0, number.error / margin, np.nan)


def integer_power(base: Bounded, exponent: int) -> Bounded:
    """`base` to a whole power."""
    value = base.value ** float(exponent)
    rounding = 4 * (abs(exponent) + 1) * ROUNDOFF if np.iscomplexobj(value) else LIBRARY_ERROR
    error = (abs(value) + UNDERFLOW) * (_growth(abs(exponent) * _relative_error(base)) + rounding)
    if exponent > 0:
        error = np.where(abs(base.value) <= base.error, 2 * (2 * base.error) ** float(exponent), error)
    return Bounded(value, error + UNDERFLOW)


def _growth(error: Any) -> Any:
    """A bound on `exp(error) - 1` that is cheaper than it."""
    return np.where(error < 2.0**-10, error * (1 + 2.0**-10), np.nan)


def _exp(power: Bounded) -> Bounded:
    value = np.exp(power.value)
    error = abs(value) * (_growth(power.error) + LIBRARY_ERROR)
    if np.isnan(error).any():  # A vast negative power is known only roughly, but its exponential is still nothing.
        error = np.where(power.value.real + 2 * power.error < -800, 0, error)
    return Bounded(value, error + UNDERFLOW)


def _log(number: Bounded) -> Bounded:
    value = np.log(number.value)
    error = _relative_error(number) + LIBRARY_ERROR * abs(value)
    if np.iscomplexobj(value):
        near_cut = (value.imag != 0) & (np.pi - abs(value.imag) <= 4 * error)
        error = np.where(near_cut, np.nan, error + LIBRARY_ERROR)
    return Bounded(value, error)


def _real_only(rule: Callable[..., Bounded]) -> Callable[..., Bounded]:
    return lambda *numbers: UNKNOWN if any(np.iscomplexobj(number.value) for number in numbers) else rule(*numbers)


def _contraction(function: Callable[[Any], Any]) -> Callable[..., Bounded]:
    """A function whose slope is at most 1 on the real line."""

    def apply(number: Bounded) -> Bounded:
        value = function(number.value)
        return Bounded(value, number.error + LIBRARY_ERROR * abs(value))

    return _real_only(apply)


def _extreme(choose: Callable[[Any, Any], Any]) -> Callable[..., Bounded]:
    def of_two(left: Bounded, right: Bounded) -> Bounded:
        value = choose(left.value, right.value)
        chosen_error = np.where(value == left.value, left.error, right.error)
        return Bounded(value, np.where(_are_apart(left, right), chosen_error, left.error + right.error))

    return _real_only(lambda *numbers: reduce(of_two, numbers))


def _are_apart(left: Bounded, right: Bounded) -> Any:
    return abs(left.value - right.value) > 2 * (left.error + right.error)


def _comparison(holds: Callable[[Any, Any], Any]) -> Callable[..., Bounded]:
    def apply(left: Bounded, right: Bounded) -> Bounded:
        decided = _are_apart(left, right) | (left.error + right.error == 0)
        return Bounded(np.where(decided, holds(left.value, right.value), np.nan), 0.0)

    return _real_only(apply)


def _piecewise(*pieces: tuple[Bounded, Bounded]) -> Bounded:
    value, error = UNKNOWN
    for branch, condition in reversed(pieces):
        holds, fails = condition.value == 1, condition.value == 0
        value = np.where(holds, branch.value, value)
        error = np.where(holds, branch.error, np.where(fails, error, np.nan))
    return Bounded(value, error)


def _power(base: Bounded, exponent: Bounded) -> Bounded:
    return _exp(_times(exponent, _log(base)))


def _itself(number: Bounded) -> Bounded:
    return number


def _negation(truth: Bounded) -> Bounded:
    return Bounded(1 - truth.value, 0.0)


FLOAT_RULES: dict[type, Callable[..., Any]] = {
    sp.Add: add,
    sp.Mul: lambda *factors: reduce(_times, factors),
    sp.Pow: _power,
    sp.exp: _exp,
    sp.log: _log,
    sp.sin: _contraction(np.sin),
    sp.cos: _contraction(np.cos),
    sp.atan: _contraction(np.arctan),
    sp.tanh: _contraction(np.tanh),
    sp.Abs: _contraction(np.abs),
    sp.UnevaluatedExpr: _itself,
    sp.Max: _extreme(np.maximum),
    sp.Min: _extreme(np.minimum),
    sp.StrictLessThan: _comparison(np.less),
    sp.LessThan: _comparison(np.less_equal),
    sp.StrictGreaterThan: _comparison(np.greater),
    sp.GreaterThan: _comparison(np.greater_equal),
    sp.Eq: _comparison(np.equal),
    sp.Ne: _comparison(np.not_equal),
    sp.And: lambda *truths: Bounded(reduce(np.minimum, (truth.value for truth in truths)), 0.0),
    sp.Or: lambda *truths: Bounded(reduce(np.maximum, (truth.value for truth in truths)), 0.0),
    sp.Not: _negation,
    sp.functions.elementary.piecewise.ExprCondPair: lambda *pair: pair,
    sp.Piecewise: _piecewise,
}
