"""Sums over the roots of numeric polynomials, written out in real terms for languages that lack complex roots."""

from functools import reduce

import sympy as sp
from flint import arb, ctx

from mmeam_sym.errors import DomainError
from mmeam_sym.numerics.program import enclose
from mmeam_sym.numerics.root_sum import RootSum, ball_roots, rational_roots

# Far more than a double holds, since the coefficients of a term are polynomials in the root, and cancel.
_DIGITS = 200

_Parts = tuple[sp.Expr, sp.Expr]


def without_root_sums(expr: sp.Expr) -> sp.Expr:
    """`expr` with exponentials, cosines and sines of decimal roots in place of each such sum."""
    nodes = (node for node in expr.atoms(RootSum) if node.polynomial.free_symbols == {node.variable})
    return expr.xreplace({node: _written_out(node) for node in nodes if node.free_symbols})


def _written_out(node: RootSum) -> sp.Expr:
    coefficients = tuple(reversed(sp.Poly(node.polynomial, node.variable).all_coeffs()))
    with ctx.workdps(2 * _DIGITS):
        is_rational = all(coefficient.is_Rational for coefficient in coefficients)
        roots = rational_roots(coefficients, ctx.prec) if is_rational else ball_roots(list(map(enclose, coefficients)))
        if not all(root.is_finite() for root in roots):
            raise DomainError("the roots in this formula lie too close together for floating point.")
        # A root in the upper half-plane stands for its conjugate too.
        upper = [(_decimal(root.real), _decimal(root.imag)) for root in roots if not root.imag < 0]
    return sp.Add(*((2 if root[1] else 1) * _parts(node.term, node.variable, root)[0] for root in upper))


def _decimal(ball: arb) -> sp.Expr:
    return sp.S.Zero if ball.contains(0) else sp.Float(ball.str(_DIGITS, radius=False), _DIGITS)


def _parts(expr: sp.Expr, variable: sp.Symbol, root: _Parts) -> _Parts:
    """The real and imaginary parts of `expr` at a root; everything else in it is real."""
    if not expr.has(variable):
        return expr, sp.S.Zero
    if expr == variable:
        return root
    parts = [_parts(argument, variable, root) for argument in expr.args]
    if expr.is_Add:
        return sp.Add(*(real for real, _ in parts)), sp.Add(*(imaginary for _, imaginary in parts))
    if expr.is_Mul:
        return reduce(_product, parts)
    real, imaginary = parts[0]
    if isinstance(expr, sp.exp):
        return sp.exp(real) * sp.cos(imaginary), sp.exp(real) * sp.sin(imaginary)
    if expr.is_Pow and expr.exp.is_Integer:
        norm = real**2 + imaginary**2
        base = (real, imaginary) if expr.exp > 0 else (real / norm, -imaginary / norm)
        return reduce(_product, [base] * abs(int(expr.exp)))
    raise DomainError("this sum over the roots of a polynomial cannot be written in real terms; use lambdify.")


def _product(first: _Parts, second: _Parts) -> _Parts:
    return first[0] * second[0] - first[1] * second[1], first[0] * second[1] + first[1] * second[0]
