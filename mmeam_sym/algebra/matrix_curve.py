"""Curves held as triples of matrix expressions, so that results read as the literature writes them."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from mmeam_sym.algebra.curve import Curve, Weighted, combination, is_whole
from mmeam_sym.algebra.exp_polynomial import IMPULSE
from mmeam_sym.algebra.matrix_operators import Blocks, KroneckerSum, Propagator, Zeros, product, translated
from mmeam_sym.algebra.matrix_values import MatrixValue, SpectralGap, explicit, is_explicit
from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.algebra.realization import from_triple, to_triple
from mmeam_sym.limits import MAX_MATRIX_TERMS, within_limit

Triple = tuple[sp.MatrixExpr, sp.MatrixExpr, sp.MatrixExpr]


class Term(NamedTuple):
    """`x^power row exp(generator x) (-generator)^-depth column`."""

    row: sp.MatrixExpr
    generator: sp.MatrixExpr
    column: sp.MatrixExpr
    power: int = 0
    depth: sp.Expr = sp.S.Zero

    @property
    def right(self) -> sp.MatrixExpr:
        """Everything after the exponential."""
        if self.depth == 0:
            return self.column
        return product(sp.MatPow(product(sp.S.NegativeOne, self.generator), -self.depth), self.column)

    def at(self, x: sp.Expr) -> sp.Expr:
        """The value."""
        flow = [] if x == 0 else [Propagator(self.generator, x)]
        return x**self.power * MatrixValue(product(self.row, *flow, self.right))

    def tilted(self, tilt: sp.Expr) -> "Term":
        """Times `exp(tilt x)`."""
        return self if tilt == 0 else Term(self.row, translated(self.generator, tilt), self.right, self.power)

    def triple(self) -> Triple:
        """With each power of `x` as one more copy of the generator down the diagonal; up to `power!`."""
        row, generator, column = self.row, self.generator, self.right
        if not self.power:
            return row, generator, column
        span, zero = range(self.power + 1), Zeros(generator, generator)
        unit = translated(zero, sp.S.One)
        entries = (generator if i == j else unit if j == i + 1 else zero for i in span for j in span)
        return (
            Blocks(len(span), row, *[Zeros(row, row)] * self.power),
            Blocks(len(span), *entries),
            Blocks(1, *[Zeros(column, column)] * self.power, column),
        )


class MatrixCurve(Curve):
    """A weighted sum of terms `x^k alpha exp(T x) t`, plus an atom at 0."""

    precedence = 3
    is_matrix_form = True

    def __init__(self, terms: Iterable[tuple[sp.Expr, Term]], atom: sp.Expr = sp.S.Zero) -> None:
        sums = defaultdict(list)
        for weight, term in terms:
            sums[term].append(weight)
        weighted = ((tidy(sp.Add(*weights)), term) for term, weights in sums.items())
        self.terms, self._atom = [(weight, term) for weight, term in weighted if weight != 0], atom
        within_limit(len(self.terms), MAX_MATRIX_TERMS, "the number of terms in the matrix form")

    @classmethod
    def of_triple(cls, triple: Iterable[Any], atom: sp.Expr = sp.S.Zero) -> "MatrixCurve":
        """`alpha exp(T x) t`."""
        return cls([(sp.S.One, Term(*(sp.sympify(matrix, strict=True) for matrix in triple)))], atom)

    @classmethod
    def of(cls, curve: Any) -> "MatrixCurve":
        """A rational curve in this form, by a triple of least order."""
        if isinstance(curve, MatrixCurve):
            return curve
        return cls.of_triple(to_triple(curve.exact), curve.atom) if curve.exact.order else cls([], curve.atom)

    @property
    def atom(self) -> sp.Expr:
        """The mass at 0."""
        return self._atom

    @cached_property
    def is_explicit(self) -> bool:
        """Whether no matrix is a symbol."""
        return is_explicit(self.atom, *(part for weight, term in self.terms for part in (weight, *term[:3])))

    @cached_property
    def exact(self) -> Any:
        """The same curve in partial fractions, for explicit matrices."""
        parts = [(self.atom.doit(), IMPULSE)]
        for weight, term in self.terms:
            plain = from_triple(explicit(term.row), explicit(term.generator), explicit(term.right))
            parts.append((weight.doit(), plain.weighted(sp.Integer(term.power))))
        return combination(parts)

    def triple(self) -> Triple:
        """One triple for the sum of the terms, with their generators down the diagonal."""
        weights = [weight * sp.factorial(term.power) for weight, term in self.terms]
        rows, generators, columns = zip(*(term.triple() for _, term in self.terms), strict=True)
        if len(rows) == 1:
            return product(weights[0], rows[0]), generators[0], columns[0]
        pairs = list(enumerate(generators))
        diagonal = (a if i == j else Zeros(a, b) for i, a in pairs for j, b in pairs)
        return Blocks(len(rows), *map(product, weights, rows)), Blocks(len(rows), *diagonal), Blocks(1, *columns)

    def at(self, x: sp.Expr) -> sp.Expr:
        """`f(x)` without the atom."""
        return sp.Add(*(weight * term.at(x) for weight, term in self.terms))

    def integral(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero, above: sp.Expr | None = None) -> sp.Expr:
        """The integral of `x^order exp(tilt x) f(x)` over `x > above`."""
        if above is not None and above != 0:
            if not is_whole(order):
                return self.integral_by_quadrature(order, tilt, above)
            return self.weighted(order, tilt).tail().at(above)
        if order.is_Integer and order < 0:  # A negative whole order brings a logarithm, and no power of a matrix.
            return self.exact.integral(order, tilt, above)
        values = [self.atom * sp.S.Zero**order] if above is None and self.atom != 0 else []
        for weight, term in self.terms:
            tilted, shape = term.tilted(tilt), order + term.power + 1
            values.append(weight * sp.gamma(shape) * tilted._replace(power=0, depth=tilted.depth + shape).at(sp.S.Zero))
        return sp.Add(*values)

    def decay_rates(self) -> frozenset[sp.Expr]:
        """Of the reduced transform if the matrices are explicit, and otherwise of the generators."""
        return (
            self.exact.decay_rates() if self.is_explicit else frozenset(SpectralGap(t.generator) for _, t in self.terms)
        )

    def order_at_zero(self) -> sp.Expr:
        """Of matrices that are symbols, the least that it can be."""
        return self.exact.order_at_zero() if self.is_explicit else sp.Integer(min(term.power for _, term in self.terms))

    def weighted(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero) -> Curve:
        """`x^order exp(tilt x) f(x)`."""
        if not is_whole(order):
            return super().weighted(order, tilt)
        terms = ((weight, term.tilted(tilt)._replace(power=term.power + int(order))) for weight, term in self.terms)
        return MatrixCurve(terms, sp.S.Zero if order else self.atom)

    def tail(self) -> Curve:
        """The integral from `x` to infinity, by parts."""
        return MatrixCurve(
            (weight * sp.ff(term.power, k), term._replace(power=term.power - k, depth=term.depth + k + 1))
            for weight, term in self.terms
            for k in range(term.power + 1)
        )

    def derivative(self) -> Curve:
        """`f'(x)` for `x > 0`."""
        lowered = [
            (weight * term.power, term._replace(power=term.power - 1)) for weight, term in self.terms if term.power
        ]
        return MatrixCurve([*lowered, *((-weight, term._replace(depth=term.depth - 1)) for weight, term in self.terms)])

    def shifted(self, z: sp.Expr) -> Curve:
        """`f(x + z)`."""
        return MatrixCurve(
            (
                weight * sp.binomial(term.power, k) * z ** (term.power - k),
                term._replace(row=product(term.row, Propagator(term.generator, z)) if z != 0 else term.row, power=k),
            )
            for weight, term in self.terms
            for k in range(term.power + 1)
        )

    def geometric_sum(self, stop: sp.Expr) -> Curve:
        """The sum of convolution powers with weights `stop (1 - stop)^n`: each exit may start the chain again."""
        row, generator, column = self.triple()
        again = tidy((1 - stop) / (1 - (1 - stop) * self.atom))
        restarted = sp.MatAdd(generator, product(again, column, row))
        atom = tidy(stop / (1 - (1 - stop) * self.atom))
        return MatrixCurve([(atom * again, Term(row, restarted, column))], atom)

    def _times(self, other: Curve) -> Curve:
        if not _has_this_form(other):
            return super()._times(other)
        return MatrixCurve((v * w, _product(a, b)) for v, a in self.terms for w, b in MatrixCurve.of(other).terms)

    def _convolve(self, other: Curve) -> Curve:
        if not _has_this_form(other):
            return super()._convolve(other)
        theirs = MatrixCurve.of(other)
        terms = [
            (v * w * sp.factorial(a.power) * sp.factorial(b.power), _chained(a.triple(), b.triple()))
            for v, a in self.terms
            for w, b in theirs.terms
        ]
        terms += [
            (first.atom * w, term) for first, second in ((self, theirs), (theirs, self)) for w, term in second.terms
        ]
        return MatrixCurve(terms, self.atom * theirs.atom)

    def _combine(self, terms: Weighted) -> Curve:
        if not all(_has_this_form(curve) for _, curve in terms):
            return super()._combine(terms)
        curves = [(weight, MatrixCurve.of(curve)) for weight, curve in terms]
        atom = sp.Add(*(weight * curve.atom for weight, curve in curves))
        return MatrixCurve(((weight * w, term) for weight, curve in curves for w, term in curve.terms), atom)


def _has_this_form(curve: Curve) -> bool:
    return curve.is_rational or curve.is_matrix_form


def _product(first: Term, second: Term) -> Term:
    return Term(
        sp.KroneckerProduct(first.row, second.row),
        KroneckerSum(first.generator, second.generator),
        sp.KroneckerProduct(first.right, second.right),
        first.power + second.power,
    )


def _chained(first: Triple, second: Triple) -> Term:
    """The second chain starts when the first ends."""
    (a, p, u), (b, q, v) = first, second
    return Term(Blocks(2, a, Zeros(a, b)), Blocks(2, p, product(u, b), Zeros(q, p), q), Blocks(1, Zeros(u, u), v))
