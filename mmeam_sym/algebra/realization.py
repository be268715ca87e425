"""Rational curves from, and to, the forms in which people write them: triples, transforms, formulas, moments."""

from math import factorial
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mat, fmpq_poly

from mmeam_sym.algebra import polynomials as ps
from mmeam_sym.algebra.curve import combination
from mmeam_sym.algebra.exp_polynomial import ExpPolynomial
from mmeam_sym.algebra.field import ONE, ZERO, Element, Ratio, element, total
from mmeam_sym.algebra.modes import LinearMode, Mode, RootMode, denominator
from mmeam_sym.algebra.polynomials import VARIABLE, Polynomial, polynomial
from mmeam_sym.algebra.presentation import expression
from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import brief
from mmeam_sym.limits import MAX_ORDER, within_limit

Rows = list[list[Element]]


def from_triple(alpha: sp.Matrix, generator: sp.Matrix, exits: sp.Matrix) -> ExpPolynomial:
    """`alpha exp(generator x) exits`: the characteristic polynomial is a denominator, and powers give the series."""
    rows = [[element(entry) for entry in row] for row in generator.tolist()]
    bottom = fmpq_poly(1)
    for block in generator.strongly_connected_components():
        bottom = bottom * _characteristic([[rows[i][j] for j in block] for i in block])
    start, column, series = list(map(element, alpha)), list(map(element, exits)), []
    whole = fmpq_mat(rows) if _are_rational([*rows, column]) else None
    for _ in rows:
        series.append(total(a * b for a, b in zip(start, column, strict=True)))
        if whole is None:
            column = [total(a * b for a, b in zip(row, column, strict=True) if a) for row in rows]
        else:
            column = (whole * fmpq_mat(len(rows), 1, column)).entries()
    return ExpPolynomial.from_transform(ps.numerator_for(series, bottom), bottom)


def to_triple(curve: ExpPolynomial) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
    """A triple of least order: a chain of phases for each real rate, and a companion block for other factors."""
    blocks = [_block(mode) for mode in sorted(curve.modes.values(), key=_mode_order)]
    return (
        sp.Matrix([[entry for alpha, _, _ in blocks for entry in alpha]]),
        sp.diag(*(generator for _, generator, _ in blocks)),
        sp.Matrix([entry for _, _, exits in blocks for entry in exits]),
    )


def from_transform(transform: sp.Expr, s: sp.Symbol) -> ExpPolynomial:
    """The curve with this Laplace transform."""
    if not transform.is_rational_function(s):
        raise InvalidModel(f"the transform is not a rational function of {s}.")
    top, bottom = (_polynomial(part, s) for part in sp.together(transform).as_numer_denom())
    if top.degree() > bottom.degree() or bottom.degree() < 0:
        raise InvalidModel(f"a Laplace transform stays bounded as {s} grows, and this one does not.")
    return ExpPolynomial.from_transform(top, bottom)


def from_formula(formula: sp.Expr, x: sp.Symbol) -> Any:
    """A formula built from `x`, exponentials, sines and cosines by sums, products and whole powers."""
    if x not in formula.free_symbols:
        return ExpPolynomial.constant(formula)
    if formula == x:
        return ExpPolynomial([LinearMode(ZERO, VARIABLE)])
    if formula.is_Add:
        return combination((1, from_formula(term, x)) for term in formula.args)
    if formula.is_Mul:
        first, *rest = (from_formula(factor, x) for factor in formula.args)
        for factor in rest:
            first = first.times(factor)
        return first
    if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
        half, odd = divmod(within_limit(int(formula.exp), MAX_ORDER, "a power in the density"), 2)
        root = from_formula(formula.base**half, x)
        return root.times(root).times(from_formula(formula.base, x)) if odd else root.times(root)
    if formula.is_Pow and x not in formula.base.free_symbols:
        return _elementary(sp.exp, formula.exp * sp.log(formula.base), x, formula)
    if isinstance(formula, sp.cosh | sp.sinh):
        return from_formula(formula.rewrite(sp.exp, deep=False), x)
    return _elementary(formula.func, formula.args[0], x, formula)


def from_moments(moments: list[sp.Expr]) -> ExpPolynomial:
    """The Padé approximant of the transform's series, from the moments of orders 1 to `2n - 1`."""
    size = (len(moments) + 1) // 2
    series = polynomial([ONE, *(element(m) * fmpq((-1) ** k, factorial(k)) for k, m in enumerate(moments, 1))])
    top, bottom = ps.euclid(series, VARIABLE ** (2 * size), size - 1)
    if not bottom[0] or top.degree() >= bottom.degree():
        raise InvalidModel(f"no matrix-exponential density of order {size} or less has these moments.")
    return ExpPolynomial.from_transform(top, bottom)


def _elementary(function: Any, argument: sp.Expr, x: sp.Symbol, whole: sp.Expr) -> ExpPolynomial:
    slope = argument.diff(x) if function in (sp.exp, sp.cos, sp.sin) else x
    if x in slope.free_symbols:
        raise InvalidModel(f"the density must be a sum of terms x^k exp(a x), cos or sin, but it has {brief(whole)}.")
    start, speed = argument.xreplace({x: sp.S.Zero}), element(slope)
    if function is sp.exp:
        return ExpPolynomial([LinearMode(-speed, polynomial([element(sp.exp(start))]))])
    value, turn = function(start), function(x).diff(x).xreplace({x: start})
    top = polynomial([element(turn) * speed, element(value)])
    return ExpPolynomial([RootMode(polynomial([speed * speed, ZERO, ONE]), top, 1)])


def _polynomial(expr: sp.Expr, s: sp.Symbol) -> Polynomial:
    if s not in expr.free_symbols:
        return polynomial([element(expr)])
    if expr.is_Pow:
        power = within_limit(int(expr.exp), MAX_ORDER, "a power in the transform")
        return _polynomial(expr.base, s) ** power
    parts = [_polynomial(part, s) for part in expr.args] or [VARIABLE]
    result = parts[0]
    for part in parts[1:]:
        result = result + part if expr.is_Add else result * part
    return result


def _are_rational(rows: Rows) -> bool:
    return not any(isinstance(entry, Ratio) for row in rows for entry in row)


def _characteristic(rows: Rows) -> Polynomial:
    if _are_rational(rows):
        return fmpq_mat(rows).charpoly()
    span = range(len(rows))
    power, traces = rows, [fmpq(len(rows))]
    for _ in span:
        traces.append(total(power[i][i] for i in span))
        power = [[total(power[i][k] * rows[k][j] for k in span) for j in span] for i in span]
    return ps.with_power_sums(traces)


def _mode_order(mode: Mode) -> Any:
    return mode.degree, [sp.default_sort_key(expression(c)) for c in mode.factor.coeffs()]


def _block(mode: Mode) -> tuple[list[sp.Expr], sp.Matrix, list[sp.Expr]]:
    size = mode.degree * mode.multiplicity
    if isinstance(mode, LinearMode):
        rate = expression(mode.rate)
        alpha = [expression(mode.weights[k] / mode.rate ** (k + 1)) for k in reversed(range(size))]
        chain = sp.Matrix(size, size, lambda i, j: -rate if i == j else rate if j == i + 1 else 0)
        return alpha, chain, [sp.S.Zero] * (size - 1) + [rate]
    bottom = denominator(mode)
    companion = sp.Matrix(size, size, lambda i, j: -expression(bottom[int(j)]) if i == size - 1 else int(j == i + 1))
    return [expression(mode.numerator[k]) for k in range(size)], companion, [sp.S.Zero] * (size - 1) + [sp.S.One]
