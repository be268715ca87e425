"""The node for a definite integral, and the rule for SymPy's own `Integral`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from mmeam_sym.errors import DomainError, PrecisionError
from mmeam_sym.limits import within_limit
from mmeam_sym.numerics import budget
from mmeam_sym.numerics.balls import BITS_PER_DIGIT, Ball, accurate_bits, real_part
from mmeam_sym.numerics.double_exponential import LineIntegral, Peak
from mmeam_sym.numerics.integrands import active_end, break_points, cut_arguments, from_end, summands, with_nodes_apart
from mmeam_sym.numerics.nodes import Binder, Node
from mmeam_sym.numerics.program import WHOLE_RULES, Values, compiled, enclose

# Processor time for one integral, with all those inside it.
MAX_SECONDS = 20.0
MAX_BITS = 3600
MAX_NESTED_INTEGRALS = 3
# Callers work with more bits than they need; the rule need not match the last of them.
SLACK_BITS = 16
ROUGH_BITS = 36
LATE_BITS = 300


class _OutOfTime(Exception):
    """Carries the outermost integral's estimate so far."""

    best: Ball = arb.nan()


def integral(integrand: Any, variable: sp.Symbol, lower: Any, upper: Any) -> sp.Expr:
    """The integral of `integrand` from `lower` to `upper`, as an exact expression that `evaluate` handles.

    The ends may be infinite and the integrand singular at them. The integral must converge absolutely.

    >>> import mpmath, sympy as sp, mmeam_sym as mm
    >>> x = sp.Symbol("x")
    >>> mpmath.nstr(mm.evaluate(integral(1 / (sp.sqrt(x) * (1 + x)), x, 0, sp.oo)), 20)
    '3.1415926535897932385'
    """
    integrand, lower, upper = (sp.sympify(part, strict=True) for part in (integrand, lower, upper))
    if integrand == 0 or lower == upper:
        return sp.S.Zero
    constant, varying = integrand.as_independent(variable, as_Add=False)
    if varying == 1:
        return constant * (upper - lower)
    fresh = sp.Dummy("t", real=True)  # The ends may mention the same symbol, as in the integral of f(x) up to x.
    return constant * Quadrature(fresh, varying.xreplace({variable: fresh}), lower, upper)


class Quadrature(Binder):
    """`Quadrature(x, integrand, lower, upper)`: a definite integral. Build it with `integral`."""

    integrand = property(lambda self: self.args[1])
    lower = property(lambda self: self.args[2])
    upper = property(lambda self: self.args[3])

    def __new__(cls, variable: sp.Symbol, integrand: Any, lower: Any, upper: Any) -> sp.Expr:
        if integrand == 0 or lower == upper:
            return sp.S.Zero
        return super().__new__(cls, variable, integrand, lower, upper)

    @property
    def is_estimated(self) -> bool:
        """False if the error is bounded rigorously: the range is finite, and the integrand analytic up to its ends."""
        return not _is_rigorous(self)

    def as_integral(self) -> sp.Integral:
        """The same integral as SymPy's own, in a plain symbol that nothing else in it uses."""
        taken = {symbol.name for symbol in self.atoms(sp.Symbol) if not symbol.is_Dummy}
        depth = nesting(self.integrand)
        names = [name for name in (*"tuvw", *(f"t{k}" for k in range(depth + len(taken)))) if name not in taken]
        plain = sp.Symbol(names[depth])
        return sp.Integral(self.integrand.xreplace({self.variable: plain}), (plain, self.lower, self.upper))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        variable, integrand, lower, upper = self.opened()
        jumps = [point for point in break_points(integrand, variable) if point.has(symbol)]
        if jumps and integrand.has(sp.Piecewise, sp.sign):
            raise DomainError(f"an integrand that may jump at a point set by {symbol} cannot be differentiated.")
        slope = integrand.diff(symbol)
        moved = [(end, side) for end, side in ((upper, 1), (lower, -1)) if end.diff(symbol) != 0]
        edges = [side * end.diff(symbol) * integrand.xreplace({variable: end}) for end, side in moved]
        if not any(edge.has(sp.zoo, sp.nan, sp.oo, -sp.oo) or _has_power_of_zero(edge) for edge in edges):
            return sp.Add(integral(slope, variable, lower, upper), *edges)
        # The integrand is singular at an end that moves, so hold the ends still.
        if lower.is_infinite or upper.is_infinite:
            end, side = moved[0]
            still = from_end(integrand, variable, end, -side)
            return integral(still.diff(symbol), variable, 0, sp.oo)
        still = (upper - lower) * integrand.xreplace({variable: lower + (upper - lower) * variable})
        return integral(still.diff(symbol), variable, 0, 1)

    def _enclose(self, values: Values) -> Ball:
        value = _integrated(self, values) if values else _closed_value(self)
        return value if any(isinstance(ball, acb) for ball in values.values()) else real_part(value)

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self.as_integral())

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self.as_integral())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\left({printer._print(self.as_integral())}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


@dataclass
class _Known:
    """The best value so far of an integral with no symbols, and the precision that it answers."""

    ball: Ball
    precision: float = 0


@lru_cache(maxsize=1024)
def _known(_: Quadrature) -> _Known:
    return _Known(arb.nan())


def _closed_value(node: Quadrature) -> Ball:
    known = _known(node)
    if ctx.prec > known.precision:
        try:
            known.ball, known.precision = _integrated(node, {}), ctx.prec
        except PrecisionError:
            if not known.ball.is_finite():
                raise
            # The caller sees that more precision bought nothing, and reports the digits that it has.
            if accurate_bits(known.ball) < known.precision - 2 * SLACK_BITS or ctx.prec > 4 * known.precision:
                known.precision = float("inf")
            else:
                raise
    return known.ball


def _integrated(node: Quadrature, values: Values) -> Ball:
    if budget.is_running():
        return _by_rule(node, values, is_outermost=False)
    # These are no inner integrals, whose errors would show as noise, so each is worked out strictly, and kept.
    with ctx.workprec(min(ctx.prec, MAX_BITS) + SLACK_BITS):
        for constant in _closed_nodes(node):
            enclose(constant)
    found, is_late = _in_time(node, values, MAX_SECONDS)
    if not is_late or accurate_bits(found) >= ctx.prec - 2 * SLACK_BITS:
        return found
    if not found.is_finite() and ctx.prec > ROUGH_BITS + SLACK_BITS:
        with ctx.workprec(ROUGH_BITS):
            found, _ = _in_time(node, values, MAX_SECONDS / 2)
    digits = max(0, int((accurate_bits(found) - 7) / BITS_PER_DIGIT))
    raise PrecisionError(f"only {digits} digits of an integral can be reached in {MAX_SECONDS:g} seconds.", digits)


@lru_cache(maxsize=1024)
def _closed_nodes(node: Quadrature) -> list[sp.Expr]:
    return [inner for part in node.args for inner in part.atoms(Binder) if not inner.free_symbols]


def _in_time(node: Quadrature, values: Values, seconds: float) -> tuple[Ball, bool]:
    """The value or the best estimate of it, and whether time ran out."""
    try:
        with budget.limited_to(seconds), ctx.workprec(min(ctx.prec, MAX_BITS)):
            return _by_rule(node, values, is_outermost=True), False
    except _OutOfTime as late:
        return late.best, True


def _check_time() -> None:
    if budget.is_spent():
        raise _OutOfTime


def _by_rule(node: Quadrature, values: Values, is_outermost: bool) -> Ball:
    lower, upper = (real_part(enclose(end, values)) for end in (node.lower, node.upper))
    if lower.is_nan() or upper.is_nan():
        return arb.nan()
    if _is_rigorous(node) and lower.is_finite() and upper.is_finite():
        return _by_gauss(node, values, lower, upper)
    ends = [(active_end(node.lower, values), lower), (active_end(node.upper, values), upper)]
    direction = -1 if lower > upper else 1
    ends = ends[::direction]
    for point in break_points(node.integrand, node.variable):
        place = real_part(enclose(point, values))
        for k, (before, after) in enumerate(pairwise(ends)):
            if before[1] < place < after[1]:
                ends.insert(k + 1, (point, place))
                break
    if len(ends) == 2 and not lower.is_finite() and not upper.is_finite():
        ends.insert(1, (sp.S.Zero, arb(0)))
    total: Ball = arb(0)
    goal = max(ctx.prec - SLACK_BITS - (0 if is_outermost else 4), 16)
    for before, after in pairwise(ends):
        start, stop = (end if place.is_finite() else None for end, place in (before, after))
        rule = LineIntegral(
            _on_the_line(node.integrand, node.variable, values, start, stop),
            goal,
            is_outermost,
            is_outermost and nesting(node) > 1,
        )
        try:
            total += rule.run(_hints(node, values, start, stop) if is_outermost else ())
        except _OutOfTime as late:
            late.best = direction * (total + rule.best) if after is ends[-1] else arb.nan()
            raise
    return direction * total


def _hints(node: Quadrature, values: Values, start: sp.Expr | None, stop: sp.Expr | None) -> Iterator[Peak]:
    """A narrow part of a mixture can hide beneath a broad one, so each is surveyed by itself."""
    for part in summands(node.integrand, node.variable):
        yield from LineIntegral(_on_the_line(part, node.variable, values, start, stop), 32, False, False).sharp_peaks()


def _on_the_line(
    integrand: sp.Expr, variable: sp.Symbol, values: Values, start: sp.Expr | None, stop: sp.Expr | None
) -> Callable[..., Ball]:
    """The integrand in `u`: the logarithm of the distance from the one finite end, or the log-odds between two."""
    bound: dict[int, tuple[int, Callable[..., list[Any]]]] = {}
    least = ctx.prec + SLACK_BITS
    length = stop - start if start is not None and stop is not None else None
    lengths: dict[int, arb] = {}
    is_dear = length is not None and length.has(Node)

    def near(side: int, distance: arb) -> Ball:
        if side not in bound or bound[side][0] < ctx.prec:
            shifted = from_end(integrand, variable, start if side > 0 else stop, side)
            formula, constants = with_nodes_apart(shifted, variable)
            precision = least if ctx.prec <= least else ctx.prec + 32
            # Cancellation seldom involves these, and they are dear, so their precision rises late and once.
            with ctx.workprec(least if precision < least + LATE_BITS else 2 * least):
                known = {symbol: enclose(part, values) for symbol, part in constants}
            with ctx.workprec(precision):
                bound[side] = precision, compiled(formula).bind({**values, **known}, [variable])
        return bound[side][1](distance)[0]

    def function(u: arb) -> Ball:
        _check_time()
        if length is None:
            distance = u.exp()
            return near(1 if stop is None else -1, distance) * distance
        precision = least if is_dear else max(ctx.prec, least)
        if precision not in lengths:
            with ctx.workprec(precision):
                lengths[precision] = real_part(enclose(length, values))
        side = 1 if u.mid() < 0 else -1
        odds = (side * u).exp()
        distance = lengths[precision] * odds / (1 + odds)
        return near(side, distance) * distance / (1 + odds)

    return function


@lru_cache(maxsize=1024)
def _is_rigorous(node: Quadrature) -> bool:
    cuts = cut_arguments(node.integrand, node.variable)
    if cuts is None or node.lower.has(sp.oo, -sp.oo) or node.upper.has(sp.oo, -sp.oo):
        return False
    edges = [
        (part.xreplace({node.variable: end}), is_cut)
        for parts, is_cut in zip(cuts, (True, False), strict=True)
        for part in parts
        for end in (node.lower, node.upper)
    ]
    if any(edge.free_symbols for edge, _ in edges):
        return False
    with ctx.workprec(64):
        sizes = [(enclose(edge), is_cut) for edge, is_cut in edges]
        return all((size.real if is_cut else abs(size)) > 0 for size, is_cut in sizes)


def _by_gauss(node: Quadrature, values: Values, lower: arb, upper: arb) -> Ball:
    """Arb's Gauss-Legendre rule, which bounds its error by the integrand's size in the complex plane."""
    branching, _ = cut_arguments(node.integrand, node.variable) or ((), ())
    run = compiled(node.integrand, *branching).bind(values, [node.variable])

    def function(z: acb, must_be_analytic: bool) -> acb:
        if not budget.is_spent():
            value, *arguments = run(z)
            if not (must_be_analytic and any(w.imag.contains(0) and not w.real > 0 for w in arguments)):
                return acb(value)
        return acb(arb.nan(), arb.nan())

    samples = [run(lower + (upper - lower) * k / 8)[0] for k in range(9)]
    size = max((sample.abs_upper() for sample in samples if sample.is_finite()), default=arb(0)) * abs(upper - lower)
    tolerance = arb(2) ** (SLACK_BITS // 2 - ctx.prec)
    value = acb.integral(
        function, lower, upper, rel_tol=tolerance, abs_tol=(size * tolerance).abs_upper(), use_heap=True
    )
    _check_time()
    if not value.is_finite() and all(sample.is_finite() for sample in samples) and ctx.prec > 256:
        raise PrecisionError("no digit of an integral can be reached: its integrand is singular inside the range.")
    return value.real if all(isinstance(sample, arb) for sample in samples) and value.imag.contains(0) else value


def require_nesting(depth: int) -> None:
    """Refuse a result that would be an integral in more dimensions than can be evaluated."""
    within_limit(depth, MAX_NESTED_INTEGRALS, "this has no closed form, and the dimension of its integral")


@lru_cache(maxsize=4096)
def nesting(expr: sp.Basic) -> int:
    """How many integrals deep `expr` is."""
    return max((1 + nesting(inner.integrand) for inner in expr.atoms(Quadrature)), default=0)


def _has_power_of_zero(expr: sp.Expr) -> bool:
    return any(power.base == 0 for power in expr.atoms(sp.Pow))


@lru_cache(maxsize=256)
def _as_node(given: sp.Integral) -> sp.Expr:
    result = given.function.replace(lambda part: isinstance(part, sp.Integral), _as_node)
    for variable, *ends in given.limits:
        if len(ends) != 2:
            raise DomainError("an integral can be evaluated only between two limits.")
        result = integral(result, variable, *ends)
    return result


WHOLE_RULES[sp.Integral] = lambda given, values: enclose(_as_node(given), values)
