"""How each SymPy function acts on balls."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import sympy as sp
from flint import acb, arb

from mmeam_sym.numerics.balls import Ball, real_part

Rule: TypeAlias = Callable[..., Any]


def _method(name: str) -> Rule:
    return lambda ball: getattr(ball, name)()


def _complex_if_any(function: Rule) -> Rule:
    """Arb's methods want all arguments real or all complex."""

    def apply(*balls: Ball) -> Ball:
        return function(*map(acb, balls)) if any(isinstance(ball, acb) for ball in balls) else function(*balls)

    return apply


def _real_only(function: Rule) -> Rule:
    """A function that is not analytic has no enclosure off the real line."""

    def apply(*balls: Ball) -> Ball:
        if any(isinstance(ball, acb) and not ball.imag.is_zero() for ball in balls):
            return acb(arb.nan(), arb.nan())
        return function(*(ball.real for ball in balls))

    return apply


def integer_power(base: Ball, exponent: int) -> Ball:
    """Arb's own power is not a number for a real ball around zero, so square by hand."""
    if exponent < 0:
        return 1 / integer_power(base, -exponent)
    if isinstance(base, arb) and base.contains(0) and exponent:
        reach = base.abs_upper() ** exponent
        return reach.union(-reach if exponent % 2 else arb(0))
    return base**exponent


def _power(base: Ball, exponent: Ball) -> Ball:
    if exponent.is_exact() and exponent.imag.is_zero() and exponent.real.is_integer() and abs(exponent) < 2**62:
        return integer_power(base, int(exponent.real.unique_fmpz()))
    if base.is_zero() and exponent.real > 0:
        return arb(0)
    return base**exponent


def _binomial(top: Ball, bottom: Ball) -> Ball:
    if isinstance(bottom, arb) and bottom.is_exact() and bottom.is_integer() and 0 <= bottom < 2**30:
        return (top - bottom + 1).rising(int(bottom.unique_fmpz())) * (bottom + 1).rgamma()
    return (top + 1).gamma() * (bottom + 1).rgamma() * (top - bottom + 1).rgamma()


def _step(ball: arb, at_zero: arb) -> arb:
    if ball.is_zero():
        return at_zero
    return arb(1) if ball > 0 else arb(0) if ball < 0 else arb(0).union(arb(1))


def _comparison(holds: Rule, fails: Rule) -> Rule:
    """True, False, or None where the balls do not decide."""

    def apply(left: Ball, right: Ball) -> bool | None:
        if any(isinstance(ball, acb) and not ball.imag.is_zero() for ball in (left, right)):
            return None
        return True if holds(left.real, right.real) else False if fails(left.real, right.real) else None

    return apply


def _all(*truths: bool | None) -> bool | None:
    return False if False in truths else None if None in truths else True


def _any(*truths: bool | None) -> bool | None:
    return True if True in truths else None if None in truths else False


def _piecewise(*pieces: tuple[Ball, bool | None]) -> Ball:
    """The union of every branch that the balls leave possible."""
    possible = []
    for value, truth in pieces:
        if truth is not False:
            possible.append(value)
        if truth:
            return reduce(_complex_if_any(lambda a, b: a.union(b)), possible)
    return arb.nan()


def _finite_only(function: Rule) -> Rule:
    """FLINT aborts the process if one of these is given an order that is not finite."""
    return lambda *balls: function(*balls) if all(ball.is_finite() for ball in balls) else arb.nan()


def _through_complex(name: str) -> Rule:
    def apply(ball: Ball, *parameters: Ball) -> Ball:
        value = getattr(acb(ball), name)(*parameters)
        return value if isinstance(ball, acb) else real_part(value)

    return apply


CONSTANTS: dict[sp.Basic, Rule] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.I: lambda: acb(0, 1),
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
    sp.nan: arb.nan,
    sp.zoo: arb.nan,
    sp.true: lambda: True,
    sp.false: lambda: False,
}

_SAME_NAME = "exp log sin cos tan cot sec csc asin acos atan sinh cosh tanh coth asinh acosh atanh erf erfc erfi gamma"

RULES: dict[type, Rule] = {
    **{getattr(sp, name): _method(name) for name in _SAME_NAME.split()},
    sp.Add: lambda first, *rest: sum(rest, first),
    sp.Mul: lambda *balls: reduce(operator.mul, balls),
    sp.Pow: _power,
    sp.UnevaluatedExpr: lambda ball: ball,
    sp.re: lambda ball: ball.real,
    sp.im: lambda ball: ball.imag,
    sp.Abs: _real_only(abs),
    sp.sign: _real_only(arb.sgn),
    sp.floor: _real_only(arb.floor),
    sp.ceiling: _real_only(arb.ceil),
    sp.Max: _real_only(lambda *balls: reduce(arb.max, balls)),
    sp.Min: _real_only(lambda *balls: reduce(arb.min, balls)),
    sp.Heaviside: _real_only(_step),
    sp.atan2: _real_only(arb.atan2),
    sp.erfinv: _real_only(arb.erfinv),
    sp.erfcinv: _real_only(arb.erfcinv),
    sp.loggamma: _method("lgamma"),
    sp.Ei: _method("ei"),
    sp.LambertW: _method("lambertw"),
    sp.zeta: _finite_only(_complex_if_any(lambda s, *shift: s.zeta(*shift))),
    sp.dirichlet_eta: _through_complex("dirichlet_eta"),
    sp.polygamma: _finite_only(lambda order, ball: _through_complex("polygamma")(ball, order)),
    sp.polylog: _finite_only(_complex_if_any(lambda order, ball: ball.polylog(order))),
    sp.factorial: lambda ball: (ball + 1).gamma(),
    sp.binomial: _binomial,
    sp.RisingFactorial: _complex_if_any(lambda ball, count: ball.rising(count)),
    sp.FallingFactorial: _complex_if_any(lambda ball, count: (ball - count + 1).rising(count)),
    sp.beta: lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
    sp.uppergamma: _complex_if_any(lambda order, ball: ball.gamma_upper(order)),
    sp.lowergamma: _complex_if_any(lambda order, ball: ball.gamma_lower(order)),
    sp.expint: _complex_if_any(lambda order, ball: ball.expint(order)),
    sp.besselk: _complex_if_any(lambda order, ball: ball.bessel_k(order)),
    sp.besseli: _complex_if_any(lambda order, ball: ball.bessel_i(order)),
    sp.besselj: _complex_if_any(lambda order, ball: ball.bessel_j(order)),
    sp.StrictLessThan: _comparison(operator.lt, operator.ge),
    sp.LessThan: _comparison(operator.le, operator.gt),
    sp.StrictGreaterThan: _comparison(operator.gt, operator.le),
    sp.GreaterThan: _comparison(operator.ge, operator.lt),
    sp.Eq: _comparison(operator.eq, operator.ne),
    sp.Ne: _comparison(operator.ne, operator.eq),
    sp.And: _all,
    sp.Or: _any,
    sp.Not: lambda truth: None if truth is None else not truth,
    sp.Tuple: lambda *balls: balls,
    sp.functions.elementary.piecewise.ExprCondPair: lambda *pair: pair,
    sp.Piecewise: _piecewise,
}
