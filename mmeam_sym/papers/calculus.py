"""Exact values of the series and integrals that the papers print. They share no code with the laws that they check."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from math import prod

import sympy as sp

from mmeam_sym.errors import DomainError


def summed(term: Callable[[sp.Expr], sp.Expr], start: int) -> sp.Expr:
    """The sum of `term(m)` for m from `start` on, where the ratio of terms shows an exponential or binomial series.

    >>> z = sp.Symbol("z")
    >>> summed(lambda m: z**m / sp.factorial(m), 0), summed(lambda m: m * z**m, 1)
    (exp(z), z/(1 - z)**2)
    """
    j = sp.Dummy("j", integer=True, nonnegative=True)
    quotient = sp.expand_func((term(start + j + 1) / term(start + j)).rewrite(sp.gamma))
    top, bottom = (sp.Poly(part, j) for part in sp.fraction(sp.cancel(sp.powsimp(quotient))))
    argument, first = sp.factor(top.LC() / bottom.LC()), term(sp.Integer(start))
    rise, offset = top.monic().TC(), bottom.monic().TC()
    match top.degree(), bottom.degree():
        case 0, 0:
            return first / (1 - argument)
        case 1, 1 if offset == 1:
            return first / (1 - argument) ** rise
        case 0, 1 if offset.is_Integer and offset > 0:
            head = sum(argument**i / sp.factorial(i) for i in range(offset - 1))
            return first * sp.factorial(offset - 1) * (sp.exp(argument) - head) / argument ** (offset - 1)
    raise DomainError("the series is neither exponential nor binomial.")


def integrated(integrand: sp.Expr, variable: sp.Symbol, lower: sp.Expr, upper: sp.Expr = sp.oo) -> sp.Expr:
    """The integral of a sum of terms c y^k exp(-b y), by parts. Up to infinity, every b must be positive.

    >>> y, b = sp.symbols("y b")
    >>> integrated(y * sp.exp(-b * y), y, 0)
    b**(-2)
    """
    parts = []
    for (power, rate), coefficient in _monomials(integrand, variable).items():
        if coefficient == 0:
            continue
        if rate == 0:
            parts.append(coefficient * (upper ** (power + 1) - lower ** (power + 1)) / (power + 1))
        else:
            beyond = 0 if upper == sp.oo else _tail(power, rate, upper)
            parts.append(coefficient * (_tail(power, rate, lower) - beyond))
    return sp.Add(*parts)


def integrated_above(integrand: sp.Expr, variables: Sequence[sp.Symbol], lower: Sequence[sp.Expr]) -> sp.Expr:
    """The integral over the orthant above `lower`."""
    for variable, start in zip(variables, lower, strict=True):
        integrand = integrated(integrand, variable, start)
    return integrand


def erlang_coefficients(density: sp.Expr, variables: Sequence[sp.Symbol], rate: sp.Expr, top: int) -> list[sp.Expr]:
    """The weights, for all shapes up to `top`, that write a density in products of Erlang densities at `rate`.

    They are read from the Maclaurin series of the density times exp(rate y), so they are unique.

    >>> y = sp.Symbol("y")
    >>> erlang_coefficients(sp.exp(-y), [y], 2, 3)
    [1/2, 1/4, 1/8]
    """
    if not variables:
        return [density]
    by_shape = []
    monomials = _monomials(density, variables[0])
    rests = {key: erlang_coefficients(value, variables[1:], rate, top) for key, value in monomials.items()}
    for order, place in product(range(top), range(top ** (len(variables) - 1))):
        derivatives = (
            sp.ff(order, power) * (rate - own) ** (order - power) * rest[place]
            for (power, own), rest in rests.items()
            if power <= order
        )
        by_shape.append(sp.Add(*derivatives) / sp.S(rate) ** (order + 1))
    return by_shape


@cache
def _tail(power: int, rate: sp.Expr, start: sp.Expr) -> sp.Expr:
    terms = (sp.ff(power, j) * start ** (power - j) / rate ** (j + 1) for j in range(power + 1))
    return sp.exp(-rate * start) * sp.Add(*terms)


def _monomials(expr: sp.Expr, variable: sp.Symbol) -> dict[tuple[int, sp.Expr], sp.Expr]:
    """The coefficient of each y^k exp(-b y), by (k, b). What is free of the variable is not multiplied out."""
    if not expr.has(variable):
        return {(0, sp.S.Zero): expr}
    if expr == variable:
        return {(1, sp.S.Zero): sp.S.One}
    if isinstance(expr, sp.exp) and not (slope := expr.args[0].diff(variable)).has(variable):
        return {(0, sp.expand(-slope)): expr.xreplace({variable: sp.S.Zero})}
    if expr.is_Add:
        pairs = [pair for part in expr.args for pair in _monomials(part, variable).items()]
    elif expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0):
        factors = expr.args if expr.is_Mul else [expr.base] * int(expr.exp)
        pairs = [
            ((sum(k for (k, _), _ in chosen), sum(b for (_, b), _ in chosen)), prod(value for _, value in chosen))
            for chosen in product(*(_monomials(factor, variable).items() for factor in factors))
        ]
    else:
        raise DomainError(f"{expr} is not a sum of powers of {variable} times exponentials.")
    return {key: sp.Add(*(value for own, value in pairs if own == key)) for key in dict(pairs)}
