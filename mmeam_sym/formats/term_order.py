"""The order in which a person writes terms and factors.

SymPy's own order evaluates every numeric factor, which for an integral or a quantile is slow, and fails on
integers of over 4,300 digits.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from mmeam_sym.formats.names import LETTER_COMMANDS, name_of
from mmeam_sym.numerics.nodes import Binder, Node

# A polynomial is ordered by its powers of these first.
_VARIABLES = frozenset("stuxyz")
_GAMMA_FUNCTIONS = (sp.gamma, sp.factorial, sp.binomial, sp.beta, sp.RisingFactorial)


class Quotient(NamedTuple):
    """A product as it is printed: a sign, and the factors above and below the line."""

    is_negative: bool
    above: list[sp.Expr]
    below: list[sp.Expr]


def is_negative_term(term: sp.Expr) -> bool:
    """Whether a term is printed with a minus sign."""
    return sum(bool(factor.is_Number and factor.is_extended_negative) for factor in sp.Mul.make_args(term)) % 2 == 1


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """Polynomial terms by falling degree, then the others; led by a positive term if there is one."""
    terms = sorted(sp.Add.make_args(expr), key=_term_key)
    leader = next((place for place, term in enumerate(terms) if not is_negative_term(term)), 0)
    return [terms[leader], *terms[:leader], *terms[leader + 1 :]]


def quotient(expr: sp.Expr) -> Quotient:
    """The factors of a product in order. Exponentials stay above the line, whatever the sign of the exponent."""
    coefficient = sp.S.One
    above: list[sp.Expr] = []
    below: list[sp.Expr] = []
    for factor in sorted(sp.Mul.make_args(expr), key=_key):
        if factor.is_Rational:
            coefficient *= factor
        elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False))
        elif factor is sp.S.NegativeInfinity:
            coefficient, above = -coefficient, [*above, sp.oo]
        else:
            above.append(factor)
    top, bottom = ([sp.Integer(part)] if part != 1 else [] for part in (abs(coefficient.p), coefficient.q))
    return Quotient(coefficient.p < 0, top + above, bottom + below)


def named_variable(node: Binder, letters: str, enclosing: set[str]) -> tuple[sp.Basic, ...]:
    """The arguments of a node, its bound variable given the first of `letters` that is free."""
    taken = enclosing | {str(name_of(symbol.name)) for symbol in node.free_symbols}
    candidates = (f"{letter}{count or ''}" for count in range(len(taken) + 1) for letter in letters)
    variable = sp.Symbol(next(name for name in candidates if name not in taken))
    return (variable, *(part.xreplace({node.variable: variable}) for part in node.args[1:]))


def _term_key(term: sp.Expr) -> tuple[Any, ...]:
    degrees, others = [], []
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
        if base.is_Symbol and exponent.is_Integer and exponent > 0:
            degrees.append((_key(base), -exponent.p))
        elif not factor.is_Rational:
            others.append(_key(factor))
    is_special = term.has(sp.hyper)  # The literature writes pFq - 1.
    in_variables = sum(degree for key, degree in degrees if key[1] in _VARIABLES)
    return (
        not is_special,
        sorted(others, reverse=True),
        in_variables,
        sum(degree for _, degree in degrees),
        sorted(degrees),
    )


@lru_cache(maxsize=2**14)
def _key(expr: sp.Basic) -> tuple[Any, ...]:
    """(rank, name, number, parts), which compare for any two expressions."""
    if expr.is_Rational:
        return 0, "", abs(expr), ()
    if isinstance(expr, sp.Symbol | sp.MatrixSymbol):
        name = name_of(expr.name)
        parts = tuple(
            (0, part, 0, ()) if not part.isdigit() else (0, "", int(part[:18]), ()) for part in name.subscripts
        )
        return 3 if name.stem in LETTER_COMMANDS else 4, name.stem, 0, parts
    if expr.is_Pow:
        rank, name, number, parts = _key(expr.base)
        return rank or 1, name, number, (*parts, _key(expr.exp))
    if isinstance(expr, sp.Add) and not expr.is_Matrix:
        return 9 if expr.has(sp.hyper) else 5, "", 0, tuple(map(_key, ordered_terms(expr)))
    if isinstance(expr, sp.Mul) and not expr.is_Matrix:
        coefficient, rest = expr.as_coeff_Mul(rational=True)
        if not rest.is_Mul:
            return *_key(rest)[:3], (*_key(rest)[3], _key(coefficient))
        return 5, "*", 0, (*sorted(map(_key, rest.args)), _key(coefficient))
    parts = tuple(map(_key, expr.args))
    if isinstance(expr, sp.exp):
        return 7, "", 0, tuple((*part[:3], part[3] or (_key(sp.S.One),)) for part in parts)
    if isinstance(expr, Node | sp.hyper | sp.Sum | sp.Product | sp.Integral | sp.Piecewise):
        return 9, type(expr).__name__, 0, parts
    return 2 if expr.is_Atom else 6 if isinstance(expr, _GAMMA_FUNCTIONS) else 8, type(expr).__name__, 0, parts
