"""The node for a sum over the roots of a polynomial."""

from functools import lru_cache
from math import prod
from typing import Any, NamedTuple

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from mmeam_sym.numerics.balls import Ball, accurate_bits, to_fmpq, to_rational
from mmeam_sym.numerics.nodes import Binder
from mmeam_sym.numerics.program import Values, compiled

# How often the precision is doubled for a root's constants, which cancel badly when coefficients are long.
MIN_CENTRED_DEGREE = 12
MAX_DOUBLINGS = 5
SLACK_BITS = 8
MAX_EXACT_POWER = 200
MAX_TABLE_BITS = 2**13


class RootSum(Binder):
    """`RootSum(r, polynomial, term)`: the sum of `term` over the complex roots `r` of a real polynomial."""

    polynomial = property(lambda self: self.args[1])
    term = property(lambda self: self.args[2])
    # The roots are complex, so SymPy must not simplify the term as if they were real.
    variable_is_real = False

    def __new__(cls, variable: sp.Symbol, polynomial: Any, term: Any) -> sp.Expr:
        if term == 0:
            return sp.S.Zero
        node = super().__new__(cls, variable, polynomial, term)
        trace = _exact_trace(node)
        return node if trace is None else trace

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        root, polynomial, term = self.opened()
        drift = -polynomial.diff(symbol) / polynomial.diff(root)
        return RootSum(root, polynomial, term.diff(symbol) + term.diff(root) * drift)

    def _enclose(self, values: Values) -> Ball:
        term = separated(self)
        outer = compiled(*term.outer.values())(values)
        if term.has_fixed_roots:
            table = root_table(self.polynomial, self.variable, tuple(term.of_root.values()), ctx.prec)
            is_symmetric = term.is_real and all(isinstance(ball, arb) for ball in outer)
            rows, doubled = (table.real, table.upper) if is_symmetric else (table.real + table.upper + table.lower, [])
        else:
            roots = ball_roots(compiled(*_coefficients(self.polynomial, self.variable))(values))
            rows, doubled = [compiled(*term.of_root.values())({self.variable: root}) for root in roots], []
        run = compiled(term.skeleton).bind(dict(zip(term.outer, outer, strict=True)), list(term.of_root))
        total = acb(sum(run(*row)[0] for row in rows) + 2 * sum(run(*row)[0].real for row in doubled))
        return total.real if all(isinstance(ball, arb) for ball in values.values()) else total

    def _sympystr(self, printer: Any) -> str:
        root, polynomial, term = self.shown()
        return f"RootSum({root}, {printer._print(polynomial)}, {printer._print(term)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        root, polynomial, term = self.shown()
        body = printer.parenthesize(term, sp.printing.precedence.PRECEDENCE["Mul"], strict=True)
        text = rf"\left[\sum_{{{root}:\, {printer._print(polynomial)} = 0}} {body}\right]"
        return text if exp is None else f"{text}^{{{exp}}}"

    def shown(self) -> tuple[sp.Symbol, sp.Expr, sp.Expr]:
        """A plain symbol that the node does not use, and the polynomial and the term in it."""
        taken = {str(symbol) for symbol in self.free_symbols}
        root = sp.Symbol(next(name for name in ("r", "z", "w", "v", "u", "q", "R") if name not in taken))
        plain = {self.variable: root}
        return root, self.polynomial.xreplace(plain), self.term.xreplace(plain)


class Separated(NamedTuple):
    """A term as a skeleton, whose symbols stand for parts that depend on the root alone, or not on it at all."""

    skeleton: sp.Expr
    of_root: dict[sp.Symbol, sp.Expr]
    outer: dict[sp.Symbol, sp.Expr]
    is_real: bool
    has_fixed_roots: bool


class RootTable(NamedTuple):
    """A row of constants for each root: those on the real line, above it and below it."""

    real: list[list[Ball]]
    upper: list[list[Ball]]
    lower: list[list[Ball]]


@lru_cache(maxsize=256)
def separated(node: RootSum) -> Separated:
    """The node's term, split so that nothing is computed again for each root, or for each point."""
    root = node.variable
    of_root: dict[sp.Expr, sp.Symbol] = {root: root}
    outer: dict[sp.Expr, sp.Symbol] = {}

    def visit(part: sp.Expr) -> sp.Expr:
        symbols = part.free_symbols
        if part.is_Rational:
            return part
        if root not in symbols or symbols == {root}:
            return (of_root if root in symbols else outer).setdefault(part, sp.Dummy())
        if part.is_Add or part.is_Mul:
            own = [argument for argument in part.args if argument.free_symbols <= {root}]
            others = [visit(argument) for argument in part.args if not argument.free_symbols <= {root}]
            return part.func(visit(part.func(*own)), *others)
        if part.is_Pow or isinstance(part, sp.exp | sp.log):
            return part.func(*map(visit, part.args))
        outer.update({symbol: symbol for symbol in symbols - {root} if symbol not in outer})
        return part.xreplace({symbol: outer[symbol] for symbol in symbols - {root}})

    skeleton = visit(node.term)
    inverted = ({symbol: part for part, symbol in parts.items()} for parts in (of_root, outer))
    return Separated(
        skeleton, next(inverted), next(inverted), not node.has(sp.I), node.polynomial.free_symbols == {root}
    )


@lru_cache(maxsize=256)
def root_table(polynomial: sp.Expr, variable: sp.Symbol, parts: tuple[sp.Expr, ...], precision: int) -> RootTable:
    """The values of `parts` at each root of a polynomial with no other symbol, as near to `precision` as may be."""
    coefficients = _coefficients(polynomial, variable)
    is_rational = all(coefficient.is_Rational for coefficient in coefficients)
    for working in (precision << doubling for doubling in range(MAX_DOUBLINGS + 1)):
        with ctx.workprec(working):
            roots = rational_roots(coefficients, working) if is_rational else ball_roots(compiled(*coefficients)({}))
            rows = [compiled(*parts)({variable: root}) for root in roots]
        if working >= MAX_TABLE_BITS or all(
            accurate_bits(ball) >= precision - SLACK_BITS for row in rows for ball in row
        ):
            break
    upper = [row for root, row in zip(roots, rows, strict=True) if root.imag > 0]
    lower = [row for root, row in zip(roots, rows, strict=True) if root.imag < 0]
    real = [row for root, row in zip(roots, rows, strict=True) if root.imag.contains(0)]
    # Conjugates pair off only if each root that seems to touch the real line is known to lie on it.
    return RootTable(real, upper, lower) if is_rational else RootTable(rows, [], [])


def _exact_trace(node: RootSum) -> sp.Rational | None:
    """The sum where all is rational, as at `x = 0`; balls could never show such a sum to be exactly zero."""
    if node.term.has(sp.exp) or node.free_symbols:
        return None
    coefficients = _coefficients(node.polynomial, node.variable)
    if len(coefficients) < 2 or not all(coefficient.is_Rational for coefficient in coefficients):
        return None
    modulus = fmpq_poly([to_fmpq(coefficient) for coefficient in coefficients])
    term = _residue_class(node.term, modulus)
    if term is None:
        return None
    degree = modulus.degree()
    return to_rational((term * modulus.derivative() % modulus)[degree - 1] / modulus[degree])


def _residue_class(expr: sp.Expr, modulus: fmpq_poly) -> fmpq_poly | None:
    """A rational function of the one symbol, modulo a polynomial; None for anything else."""
    if expr.is_Symbol or expr.is_Rational:
        return fmpq_poly([0, 1] if expr.is_Symbol else [to_fmpq(expr)])
    if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= MAX_EXACT_POWER:
        base = _residue_class(expr.base, modulus)
        if base is not None and expr.exp < 0:
            common, inverse, _ = base.xgcd(modulus)
            base = inverse if common == 1 else None
        return None if base is None else base ** abs(int(expr.exp)) % modulus
    if not (expr.is_Add or expr.is_Mul):
        return None
    parts: list[Any] = [_residue_class(argument, modulus) for argument in expr.args]
    return None if any(part is None for part in parts) else (sum(parts) if expr.is_Add else prod(parts)) % modulus


@lru_cache(maxsize=256)
def _coefficients(polynomial: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, ...]:
    return tuple(reversed(sp.Poly(polynomial, variable).all_coeffs()))


@lru_cache(maxsize=256)
def rational_roots(coefficients: tuple[sp.Rational, ...], _precision: int) -> list[acb]:
    """Every root, as often as it repeats, of the polynomial with these coefficients from the constant up."""
    polynomial = fmpq_poly([to_fmpq(coefficient) for coefficient in coefficients])
    degree = polynomial.degree()
    # A generator's eigenvalues crowd around their mean, and are far easier to tell apart from there.
    centre = (
        fmpq(0)
        if degree < MIN_CENTRED_DEGREE
        else (-16 * polynomial[degree - 1] / polynomial[degree] / degree).round() / fmpq(16)
    )
    with ctx.workprec(ctx.prec + (32 if centre else 0)):
        isolated = polynomial(fmpq_poly([centre, 1])).complex_roots()
        return [root + centre for root, multiplicity in isolated for _ in range(multiplicity)]


def ball_roots(coefficients: list[Ball]) -> list[acb]:
    """Every root of a polynomial known only by balls; one that is not a number if they cannot be isolated."""
    polynomial = acb_poly(coefficients)
    for share in (0.9, 0.5, 0.1):
        try:
            return polynomial.roots(tol=arb(2) ** -int(share * ctx.prec), maxprec=2 * ctx.prec)
        except ValueError:
            continue
    return [acb(arb.nan(), arb.nan())]
