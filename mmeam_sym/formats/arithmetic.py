"""The operations and functions of a formula. SymPy computes eagerly, so each first checks what that would cost."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy as sp
from flint import ctx, fmpz

from mmeam_sym.formats.source_text import (
    MAX_EXPONENT,
    MAX_FACTORIAL,
    MAX_NUMBER_DIGITS,
    MAX_RADICAND_DIGITS,
    MAX_SPECIAL_ARGUMENT,
    Fault,
    check_limit,
)
from mmeam_sym.numerics import special_values
from mmeam_sym.numerics.confluent import TricomiU
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import Program

# SymPy writes out special functions of whole order term by term, and takes roots by raising to their index.
_MAX_EXPANDED_ORDER = 100
_MAX_EXPANDED_ROOT = 100
_NOT_ENCLOSED = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.hyper, sp.polylog, sp.zeta, sp.Integral, sp.Sum, sp.Product, Node)
_DIGITS = "the number of digits in a number"


def number(text: str) -> sp.Rational:
    """The exact value of a decimal, of any length."""
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    check_limit(len(mantissa) + abs(float(exponent or 0)), MAX_NUMBER_DIGITS, _DIGITS)
    return int(fmpz(whole + decimals)) * sp.Integer(10) ** (int(float(exponent or 0)) - len(decimals))


def digits_in(value: sp.Expr) -> float:
    """About how many digits the rational coefficient of `value` has."""
    coefficient = value.as_coeff_Mul(rational=True)[0]
    return math.log10(max(abs(coefficient.p), coefficient.q))


def total(terms: Sequence[sp.Expr]) -> sp.Expr:
    """The sum of the terms."""
    denominator = fmpz(1)
    for each in {part.as_coeff_Mul(rational=True)[0].q for term in terms for part in sp.Add.make_args(term)}:
        denominator = denominator.lcm(each)
        check_limit(denominator.bit_length() * math.log10(2), MAX_NUMBER_DIGITS, _DIGITS)
    return sp.Add(*terms)


def product(factors: Sequence[sp.Expr]) -> sp.Expr:
    """The product of the factors."""
    check_limit(sum(map(digits_in, factors)), 2 * MAX_NUMBER_DIGITS, _DIGITS)
    roots = [part for factor in factors for part in sp.Mul.make_args(factor) if _is_radical(part)]
    if len(roots) > 1:
        check_limit(
            sum(digits_in(root.base) for root in roots), MAX_RADICAND_DIGITS, "the number of digits under a root"
        )
    if len(roots) > 1 and not all(root.base.is_prime for root in roots):
        check_limit(math.lcm(*(root.exp.q for root in roots)), MAX_EXPONENT, "the common index of these roots")
    result = sp.Mul(*factors)
    check_limit(max(map(digits_in, sp.Add.make_args(result))), MAX_NUMBER_DIGITS, _DIGITS)
    return result


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """`base` to the power `exponent`."""
    if base is sp.E:
        return exponential(exponent)
    if base == 0 and exponent.is_negative:
        raise Fault("this divides by zero")
    if exponent == -1:
        return sp.Pow(base, exponent)
    size = max(_size(term.as_independent(*term.free_symbols, as_Add=False)[0]) for term in sp.Add.make_args(exponent))
    check_limit(size, MAX_EXPONENT, "an exponent")
    for factor in sp.Mul.make_args(base):
        inner_base, inner_exponent = factor.as_base_exp()
        if inner_exponent.is_Rational and inner_base is not sp.E:
            check_limit(size * _size(inner_exponent), MAX_EXPONENT, "an exponent")
            check_limit(size * _size(inner_exponent) * digits_in(inner_base), MAX_NUMBER_DIGITS, _DIGITS)
    if exponent.is_Rational and exponent.q > 1:
        digits = max(map(digits_in, base.atoms(sp.Rational)), default=0)
        check_limit(digits, MAX_RADICAND_DIGITS, "the number of digits under a root")
        coefficient, rest = base.as_independent(*base.free_symbols, as_Add=False)
        if exponent.q > _MAX_EXPANDED_ROOT and coefficient not in (0, 1, -1):
            return _bounded(
                special_values.power(abs(coefficient), exponent) * (sp.sign(coefficient) * rest) ** exponent
            )
    return _bounded(sp.Pow(base, exponent))


def exponential(exponent: sp.Expr) -> sp.Expr:
    """`e` to the power `exponent`."""
    factors, rest = [], []
    for term in sp.Add.make_args(exponent):
        coefficient, inner = term.as_coeff_Mul()
        if isinstance(inner, sp.log):  # SymPy would turn this into a power unchecked.
            factors.append(power(inner.args[0], coefficient))
            continue
        if term.has(sp.log):
            check_limit(max(map(_size, term.atoms(sp.Rational)), default=0), MAX_EXPONENT, "an exponent")
        elif term.is_number and not (term.is_Rational and term < 0):
            check_limit(_size(term), MAX_EXPONENT, "an exponent")
        rest.append(term)
    return product([*factors, sp.exp(sp.Add(*rest))])


def _size(value: sp.Expr) -> float:
    """The absolute value of a number, roughly; 0 for what has symbols, is infinite, or is costly to enclose."""
    if value.is_Rational:
        return abs(value.p) / value.q if abs(value.p) < value.q << 1000 else math.inf
    bits = _bits(value)
    return 0 if bits is None else 2.0 ** min(bits, 1000)


def _bits(value: sp.Expr) -> float | None:
    if not value.is_number or value.has(*_NOT_ENCLOSED):
        return None
    with ctx.workprec(64):
        try:
            ball = Program(value)({})[0]
        except ValueError:
            return None
        return float(ball.abs_upper().log()) / math.log(2) if ball.is_finite() and not ball.is_zero() else None


def _bounded(value: sp.Expr) -> sp.Expr:
    if not value.is_Rational:
        check_limit((_bits(value) or 0) * math.log10(2), MAX_NUMBER_DIGITS, _DIGITS)
    return value


def _is_radical(value: sp.Expr) -> bool:
    return bool(value.is_Pow and value.base.is_Rational and value.exp.is_Rational)


def _of_factorial_growth(function: Any) -> Callable[..., sp.Expr]:
    def apply(*arguments: sp.Expr) -> sp.Expr:
        check_limit(_size(arguments[-1]), MAX_FACTORIAL, "the argument of a factorial, gamma function or binomial")
        first, count = arguments[0], _size(arguments[-1])
        if len(arguments) == 1:
            return function(first)
        check_limit(digits_in(first) * count, MAX_NUMBER_DIGITS, _DIGITS)
        if function is sp.binomial and first.is_Integer and arguments[1].is_Integer:
            return function(*arguments)
        is_small = max(_size(first), count) <= _MAX_EXPANDED_ORDER and (first.is_Rational or not first.is_number)
        return function(*arguments, evaluate=is_small)

    return apply


def _special(function: Any) -> Callable[..., sp.Expr]:
    def apply(*arguments: sp.Expr) -> sp.Expr:
        is_constant = all(argument.is_number for argument in arguments)
        for argument in arguments if is_constant else arguments[:1]:
            size = math.inf if is_constant and argument.is_infinite else _size(argument)
            check_limit(size, MAX_SPECIAL_ARGUMENT, "an argument of a special function")
        parts = [part for argument in arguments for part in argument.atoms(sp.Rational)]
        is_small = all(max(abs(part.p), part.q) <= _MAX_EXPANDED_ORDER for part in parts)
        return function(*arguments, evaluate=is_small)

    return apply


def _double_factorial(value: sp.Expr) -> sp.Expr:
    if not value.is_Integer or value < -1:
        raise Fault("a double factorial needs a whole number")
    return _of_factorial_growth(sp.factorial2)(value)


def _logarithm(value: sp.Expr, base: sp.Expr | None = None) -> sp.Expr:
    return sp.log(value) if base is None else sp.log(value, base)


def _gamma(order: sp.Expr, start: sp.Expr | None = None) -> sp.Expr:
    return _of_factorial_growth(sp.gamma)(order) if start is None else _special(sp.uppergamma)(order, start)


class Function(NamedTuple):
    """A function that a formula may call, and how many arguments it takes."""

    build: Callable[..., sp.Expr]
    fewest: int = 1
    most: float = 1

    def __call__(self, name: str, *arguments: sp.Expr) -> sp.Expr:
        if not self.fewest <= len(arguments) <= self.most:
            wanted = self.fewest if self.fewest == self.most else f"{self.fewest} or {self.most}"
            raise Fault(f"{name} takes {wanted} argument{'s' * (self.most > 1)}, not {len(arguments)}")
        if sp.nan in arguments or any(argument.has(sp.I) for argument in arguments):
            raise Fault("this has no real value")
        return _bounded(self.build(*arguments))


TRIGONOMETRIC = ["sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth"]
_INVERSES = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]
_SAME_NAME = [
    *TRIGONOMETRIC,
    "erf",
    "erfc",
    "erfi",
    "erfinv",
    "erfcinv",
    "sign",
    "floor",
    "ceiling",
    "Abs",
    "Ei",
    "LambertW",
]
_TWO_ARGUMENTS = ["uppergamma", "lowergamma", "expint", "besselk", "besseli", "besselj", "polygamma", "polylog", "beta"]

FUNCTIONS: dict[str, Function] = {
    **{name: Function(getattr(sp, name)) for name in _SAME_NAME},
    **{prefix + name: Function(getattr(sp, f"a{name}")) for name in _INVERSES for prefix in ("a", "arc")},
    **{name: Function(_special(getattr(sp, name)), 2, 2) for name in _TWO_ARGUMENTS},
    **{name: Function(_special(getattr(sp, name))) for name in ("loggamma", "digamma", "dirichlet_eta")},
    **dict.fromkeys(("log", "ln"), Function(_logarithm, 1, 2)),
    **dict.fromkeys(("max", "Max"), Function(sp.Max, 1, math.inf)),
    **dict.fromkeys(("min", "Min"), Function(sp.Min, 1, math.inf)),
    **dict.fromkeys(("binomial", "binom", "choose"), Function(_of_factorial_growth(sp.binomial), 2, 2)),
    "exp": Function(exponential),
    "sqrt": Function(lambda value: power(value, sp.S.Half)),
    "log2": Function(lambda value: sp.log(value, 2)),
    "log10": Function(lambda value: sp.log(value, 10)),
    "abs": Function(sp.Abs),
    "sgn": Function(sp.sign),
    "ceil": Function(sp.ceiling),
    "atan2": Function(sp.atan2, 2, 2),
    "Heaviside": Function(sp.Heaviside, 1, 2),
    **dict.fromkeys(("zeta", "Zeta"), Function(_special(sp.zeta), 1, 2)),
    "Beta": Function(_special(sp.beta), 2, 2),
    "TricomiU": Function(TricomiU, 3, 3),
    "Gamma": Function(_gamma, 1, 2),
    "Phi": Function(lambda value: (1 + sp.erf(value / sp.sqrt(2))) / 2),
    "factorial": Function(_of_factorial_growth(sp.factorial)),
    "factorial2": Function(_double_factorial),
    "RisingFactorial": Function(_of_factorial_growth(sp.RisingFactorial), 2, 2),
    "FallingFactorial": Function(_of_factorial_growth(sp.FallingFactorial), 2, 2),
}
# Calls whose arguments are not all numbers; the builder reads these itself.
FORMS = ("hyper", "Piecewise", "Matrix", "Sum", "Product", "Integral", "RootSum", "Eq", "Ne", "Rational", "HumbertPhi2")
