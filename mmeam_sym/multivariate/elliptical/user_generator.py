"""A generator that the user gives: its checks, its tail, and the closed forms that its shape allows."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from flint import ctx
from sympy.logic.boolalg import Boolean

from mmeam_sym.errors import DomainError, InvalidModel
from mmeam_sym.inputs import brief, without_floats
from mmeam_sym.multivariate.elliptical.generator import Facts, Generator, Space, Tail, U, gaussian_volume
from mmeam_sym.multivariate.elliptical.named_generators import Laplace, Logistic, Normal, Student
from mmeam_sym.numerics.balls import real_part
from mmeam_sym.numerics.integrands import break_points
from mmeam_sym.numerics.program import compiled, enclose
from mmeam_sym.numerics.signs import greater_of, positive, require_positive
from mmeam_sym.numerics.spherical.landmarks import SCAN_BITS, scan
from mmeam_sym.numerics.spherical.nodes import Cone

MAX_OPERATIONS = 100
_SWITCHES = (sp.Rel, sp.Abs, sp.Max, sp.Min, sp.Heaviside, sp.sign, sp.floor, sp.ceiling)


class KotzTerm(NamedTuple):
    """`coefficient * u^power * exp(-rate * u^exponent)`."""

    coefficient: sp.Expr
    power: sp.Expr
    rate: sp.Expr
    exponent: sp.Expr

    def moment(self, order: sp.Expr) -> sp.Expr:
        """The integral of `u^(order - 1)` times the term."""
        shape = (order + self.power) / self.exponent
        return self.coefficient * sp.gamma(shape) / (self.exponent * self.rate**shape)


@dataclass(frozen=True)
class UserGenerator(Generator):
    """Any function that is not negative and has a finite mass."""

    formula: sp.Expr
    known_tail: Tail

    @property
    def function(self) -> sp.Expr:
        return self.formula

    @property
    def tail(self) -> Tail:
        return self.known_tail

    def _mass(self, space: Space, cone: Cone, facts: Facts) -> sp.Expr:
        terms, order = _kotz_terms(self.formula), sp.S(space.dimension) / 2 + space.depth
        if terms and order and not cone.thresholds and cone.tilt_square == 0 and space.shift == 0:
            return gaussian_volume(space.dimension) * sp.Add(*(term.moment(order) for term in terms)) / sp.gamma(order)
        return super()._mass(space, cone, facts)


def checked_function(generator: Any) -> sp.Lambda:
    """The user's function, exact, and in the variable `u` unless that names a parameter."""
    if not isinstance(generator, sp.Lambda) or generator.nargs != {1} or not isinstance(generator.expr, sp.Expr):
        raise InvalidModel(f"the generator must be a sympy.Lambda of one variable, not {brief(generator)}.")
    is_taken = any(symbol.name == "u" for symbol in generator.free_symbols)
    variable = generator.variables[0] if is_taken else sp.Symbol("u")
    return sp.Lambda(variable, without_floats(generator(variable)))


@lru_cache(maxsize=64)
def generator_of(function: sp.Lambda, dimension: int) -> tuple[Generator, list[Boolean]]:
    """The generator, and the conditions on its symbols. One with no sign of its own is taken to be positive."""
    formula = function(U)
    if not formula.has(U) or sp.count_ops(formula) > MAX_OPERATIONS:
        raise InvalidModel(f"the generator must depend on its variable, and have at most {MAX_OPERATIONS} operations.")
    constant, shape = formula.as_independent(U, as_Add=False)
    unsigned = {symbol: sp.Dummy(positive=True) for symbol in function.free_symbols if not symbol.is_nonpositive}
    conditions = [fact for symbol in sorted(unsigned, key=str) for fact in require_positive(symbol, "")]
    named = _recognised(shape, dimension, conditions) if positive(constant, conditions) is sp.true else None
    if isinstance(named, Student):
        conditions.append(positive(named.df, conditions))
    if named is None:
        _check_values(formula)
        signed, plain = formula.xreplace(unsigned), {mask: symbol for symbol, mask in unsigned.items()}
        tail = Tail._make(part.xreplace(plain) if isinstance(part, sp.Basic) else part for part in _tail_of(signed))
        at_zero = _limit(sp.log(_between(signed, is_far=False)) / sp.log(U), 0)
        conditions.append(sp.true if tail.power == sp.oo else positive(2 * tail.power - dimension, conditions))
        if at_zero is not None and at_zero != sp.oo:
            conditions.append(at_zero != -sp.oo and positive(2 * at_zero.xreplace(plain) + dimension, conditions))
        named = UserGenerator(formula, tail)
    if sp.false in conditions:
        raise InvalidModel(f"the generator has no finite mass in {dimension} dimensions, so it gives no density.")
    return named, conditions


def _recognised(shape: sp.Expr, dimension: int, facts: list[Boolean]) -> Generator | None:
    """The named generator that is `shape` up to a constant, if there is one."""
    for named in (Normal(), Laplace(), Logistic()):
        if shape == named.function:
            return named
    base, exponent = shape.as_base_exp()
    slope, start = base.diff(U), base.xreplace({U: sp.S.Zero})
    if slope.has(U) or exponent.has(U) or any(positive(part, facts) is not sp.true for part in (slope, start)):
        return None
    return Student(start / slope, -2 * exponent - dimension, dimension)


def _check_values(formula: sp.Expr) -> None:
    if any(switch.has(U) and not break_points(switch, U) for switch in formula.atoms(*_SWITCHES)):
        raise InvalidModel("the generator may change its formula only where u is linear or quadratic, as in u < 1.")
    try:
        program = compiled(formula)
    except DomainError as error:
        raise InvalidModel(f"the generator cannot be used: {error}") from None
    if formula.free_symbols != {U}:
        return
    with ctx.workprec(SCAN_BITS):
        values = scan(lambda u: real_part(program({U: u})[0]))
        kinks = [enclose(point) for point in break_points(formula, U)]
    for point, value in values:
        if value < 0 or (value.is_nan() and point < 1e6 and not any(abs(point - kink) < 1e-6 for kink in kinks)):
            fault = "negative" if value < 0 else "not a real number"
            raise InvalidModel(f"the generator is {fault} at u = {point.str(6, radius=False)}.")
    if not any(value > 0 for _, value in values):
        raise InvalidModel("the generator is zero wherever it was tried, so it gives no density.")


def _tail_of(formula: sp.Expr) -> Tail:
    terms = _kotz_terms(formula)
    if terms and any(term.exponent.free_symbols for term in terms):
        is_light = all(positive(term.exponent - sp.S.Half) is sp.true for term in terms)
        return Tail(sp.oo if is_light else None)
    far = _between(formula, is_far=True)
    if far == 0:
        end = sp.S.Zero
        for point in _real_breaks(formula):
            end = greater_of(end, point)
        return Tail(sp.oo, end=end)
    rate = _limit(-sp.log(far) / sp.sqrt(2 * U), sp.oo)
    power = sp.oo if rate is not None and rate.is_extended_positive else _limit(-sp.log(far) / sp.log(U), sp.oo)
    if rate is None or power is None:
        raise InvalidModel("how fast the generator falls could not be found, so its mass cannot be told finite.")
    if rate.is_extended_negative or power == -sp.oo:
        return Tail(sp.S.Zero, sp.S.Zero)
    if rate == sp.oo or (rate == 0 and power == sp.oo):
        return Tail(rate)
    rest = _limit(far * (U**power if rate == 0 else sp.exp(rate * sp.sqrt(2 * U))), sp.oo)
    return Tail(rate, power, rest not in (None, 0))


def _real_breaks(formula: sp.Expr) -> list[sp.Expr]:
    return [point for point in break_points(formula, U) if point.is_real is not False]


def _between(formula: sp.Expr, is_far: bool) -> sp.Expr:
    """The one formula that holds beyond all breaks, or before them."""
    points = [abs(point) for point in _real_breaks(formula) if point != 0]
    probe = {U: sp.Add(1, *points) if is_far else 1 / sp.Add(2, *(2 / point for point in points))}

    def settled(switch: sp.Basic) -> sp.Basic:
        if isinstance(switch, sp.Max | sp.Min):
            best = switch.xreplace(probe)
            return next((part for part in switch.args if part.xreplace(probe) == best), switch)
        if isinstance(switch, sp.Abs):
            return switch.args[0] * sp.sign(switch.args[0].xreplace(probe))
        if isinstance(switch, sp.Rel):
            return switch.func(sp.factor((switch.lhs - switch.rhs).xreplace(probe)), 0)
        return switch.xreplace(probe)

    return formula.replace(lambda part: isinstance(part, _SWITCHES) and part.has(U), settled)


def _limit(expr: sp.Expr, point: Any) -> sp.Expr | None:
    """A limit in `U` that is a value, or None."""
    try:
        found = sp.limit(sp.expand_log(expr), U, point)
    except (ArithmeticError, RuntimeError, TypeError, ValueError, sp.PoleError):
        return None
    is_vague = found.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo, sp.I) or (found.args and found.has(sp.oo, -sp.oo))
    return None if is_vague else found


@lru_cache(maxsize=64)
def _kotz_terms(formula: sp.Expr) -> list[KotzTerm]:
    """The formula as a sum of Kotz terms; empty if it is none."""
    terms = []
    for term in sp.Add.make_args(sp.expand_mul(formula)):
        coefficient, rest = term.as_independent(U, as_Add=False)
        exponentials = [factor for factor in sp.Mul.make_args(rest) if isinstance(factor, sp.exp)]
        unit, power = sp.powsimp(rest / sp.Mul(*exponentials)).as_coeff_exponent(U)
        rate, exponent = (-sp.Add(*(factor.exp for factor in exponentials))).as_coeff_exponent(U)
        if unit != 1 or rate.has(U) or power.has(U) or exponent.has(U) or exponent.is_nonpositive:
            return []
        terms.append(KotzTerm(coefficient, power, rate, exponent))
    return terms
