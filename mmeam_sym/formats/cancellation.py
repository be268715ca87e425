"""Whether a closed form keeps its digits in floating point, tried at points where such forms tend not to."""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from typing import Any

import sympy as sp
from flint import arb, ctx

from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import Program

DOUBLE_DIGITS = 16
MAX_LOST_DIGITS = 7
_PRECISION = 600
_MAX_PROBES = 100
# Binary fractions, so that the arguments themselves carry no rounding.
_SMALL, _LARGE, _GAP = 2.0**-10, 32.0, 2.0**-30


def floating_point_risk(entries: Sequence[sp.Expr], names: Mapping[sp.Symbol, str]) -> str | None:
    """A sentence on where the formulas lose over seven digits or overflow, if they do at a point tried."""
    parts = list(dict.fromkeys(part for entry in entries for part in _parts(entry)))
    program = Program(*parts)
    used = {symbol: name for symbol, name in names.items() if symbol in parts}
    with ctx.workprec(_PRECISION):
        for place, point in islice(_probes(used), _MAX_PROBES):
            try:
                balls = dict(zip(parts, program({symbol: arb(point.get(symbol, 1)) for symbol in names}), strict=True))
            except ValueError:
                continue
            errors: dict[sp.Basic, arb] = {}
            for entry in entries:
                value = balls[entry]
                if not (_is_real(value) and sys.float_info.min < abs(value) < sys.float_info.max):
                    continue
                error = _error(entry, balls, errors)
                if error == arb.pos_inf():
                    return f"a part of this formula overflows in floating point {place}"
                lost = float((error / abs(value) + 1).log()) / math.log(10)
                if lost > MAX_LOST_DIGITS:
                    amount = "all its" if lost > DOUBLE_DIGITS - 0.5 else f"about {lost:.0f}"
                    return f"this formula cancels in floating point, and loses {amount} digits {place}"
    return None


def _probes(names: Mapping[sp.Symbol, str]) -> Iterator[tuple[str, dict[sp.Symbol, float]]]:
    # One start suits levels and dependence parameters; the other, shapes that must be large for moments to exist.
    for start in (0.3, 2.7):
        usual = {symbol: start + 0.6 * (0.618034 * (place + 1) % 1) for place, symbol in enumerate(names)}
        yield "at ordinary arguments", usual
        for symbol, name in names.items():
            yield f"when {name} is near {_SMALL:.3f}", usual | {symbol: _SMALL}
            yield f"when {name} is near {_LARGE:.0f}", usual | {symbol: _LARGE}
        for first, second in combinations(names, 2):
            yield f"when {names[first]} is within 1e-9 of {names[second]}", usual | {first: usual[second] + _GAP}


def _parts(expr: sp.Basic) -> Iterator[sp.Basic]:
    yield expr
    if isinstance(expr, sp.Piecewise):
        for value, condition in expr.args:
            yield from (*_parts(value), condition)
    elif not isinstance(expr, Node | sp.hyper | sp.Sum | sp.Product | sp.Integral):
        for argument in expr.args:
            yield from _parts(argument)
    else:
        yield from expr.free_symbols


def _is_real(ball: Any) -> bool:
    return isinstance(ball, arb) and ball.is_finite()


def _error(expr: sp.Basic, balls: Mapping[sp.Basic, Any], known: dict[sp.Basic, arb]) -> arb:
    """A first-order estimate of the absolute error of `expr` in floating point, in units of the roundoff."""
    if expr not in known:
        value = balls[expr]
        if expr.is_Symbol or not _is_real(value) or (expr.is_Integer and abs(expr) < 2**53):
            known[expr] = arb(0)
        elif abs(value) > sys.float_info.max:
            known[expr] = arb.pos_inf()
        else:
            known[expr] = _rounded(expr, balls, known)
    return known[expr]


def _rounded(expr: sp.Basic, balls: Mapping[sp.Basic, Any], known: dict[sp.Basic, arb]) -> arb:
    size = abs(balls[expr])
    if isinstance(expr, sp.Piecewise):
        return next((_error(value, balls, known) for value, condition in expr.args if balls[condition]), arb(0))
    arguments = [argument for argument in expr.args if argument in balls and _is_real(balls[argument])]
    errors = [_error(argument, balls, known) for argument in arguments]
    if any(error == arb.pos_inf() for error in errors):
        return arb.pos_inf()
    if expr.is_Mul and len(expr.args) == 2 and expr.args[0] == -1:
        return errors[-1]
    if expr.is_Add or isinstance(expr, sp.Max | sp.Min | sp.Abs | sp.sin | sp.cos):
        return size + sum(errors)
    if isinstance(expr, sp.exp):
        return size * (1 + sum(errors))
    relative = sum(error / abs(balls[part]) for part, error in zip(arguments, errors, strict=True) if balls[part] != 0)
    return size + relative * (1 if isinstance(expr, sp.log) else size)
