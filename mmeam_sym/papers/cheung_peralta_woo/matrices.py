"""Exact functions of explicit matrices. With the laws that they check, they share only the arithmetic of fractions."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from typing import NamedTuple, TypeAlias

import sympy as sp

from mmeam_sym.algebra.field import ONE, ZERO, Element, element
from mmeam_sym.algebra.presentation import expression
from mmeam_sym.errors import DomainError

Matrix: TypeAlias = sp.ImmutableMatrix
Place: TypeAlias = tuple[int, int]
Entries: TypeAlias = dict[Place, Element]


class Wave(NamedTuple):
    """The function `x^degree exp(growth x) cos(frequency x)`, or the same with the sine."""

    degree: int
    growth: sp.Expr
    frequency: sp.Expr
    is_sine: bool

    def at(self, x: sp.Expr) -> sp.Expr:
        """Its value."""
        return x**self.degree * sp.exp(self.growth * x) * self.turn(self.frequency * x)

    def turn(self, angle: sp.Expr) -> sp.Expr:
        """The sine or the cosine."""
        return sp.sin(angle) if self.is_sine else sp.cos(angle)

    def derivatives_at_zero(self, count: int) -> list[Element]:
        """Those of orders below `count`."""
        growth, frequency, real, imaginary = element(self.growth), element(self.frequency), ONE, ZERO
        values = [ZERO] * self.degree
        for order in range(self.degree, count):
            values.append(int(sp.ff(order, self.degree)) * (imaginary if self.is_sine else real))
            real, imaginary = real * growth - imaginary * frequency, real * frequency + imaginary * growth
        return values


def dot(*factors: Matrix) -> sp.Expr:
    """The product of a row, any square matrices and a column.

    >>> dot(Matrix([[1, 2]]), Matrix([[0, 1], [1, 0]]), Matrix([3, 4]))
    10
    """
    # SymPy's own product asks of every entry whether it is finite before it multiplies it by 0, which is slow.
    row = {0: sp.S.One}
    for factor in factors:
        terms: dict[int, list[sp.Expr]] = {}
        for (i, j), entry in factor.todok().items():
            if i in row:
                terms.setdefault(j, []).append(row[i] * entry)
        row = {j: sp.Add(*column) for j, column in terms.items()}
    return row.get(0, sp.S.Zero)


def identity(size: int) -> Matrix:
    """The matrix I."""
    return Matrix.eye(size)


def kronecker_product(*factors: Matrix) -> Matrix:
    """The Kronecker product of all the factors."""
    return Matrix(sp.kronecker_product(*factors))


def kronecker_sum(*terms: Matrix) -> Matrix:
    """The Kronecker sum of all the terms."""
    return reduce(lambda A, B: kronecker_product(A, identity(B.rows)) + kronecker_product(identity(A.rows), B), terms)


def bidiagonal(diagonal: Sequence[Matrix], above: Sequence[Matrix]) -> Matrix:
    """The matrix with these blocks on its diagonal and just above it."""
    result, corner = sp.diag(*diagonal), 0
    for block in above:
        result[corner, corner + block.rows] = block
        corner += block.rows
    return Matrix(result)


@lru_cache(maxsize=512)
def power(A: Matrix, exponent: int) -> Matrix:
    """A whole power of `A`, which may be negative.

    >>> power(Matrix([[1, 1], [0, 1]]), -3).tolist()
    [[1, -3], [0, 1]]
    """
    factor = _inverse(A) if exponent < 0 else _entries(A)
    result = reduce(_times, [factor] * abs(exponent), _entries(identity(A.rows)))
    return _matrix(A.rows, {place: expression(value) for place, value in result.items()})


@lru_cache(maxsize=512)
def exp(T: Matrix, x: sp.Expr) -> Matrix:
    """The matrix exponential of `T x`.

    >>> exp(Matrix([[0, -1], [1, 0]]), sp.Symbol("x")).tolist()
    [[cos(x), -sin(x)], [sin(x), cos(x)]]
    """
    return combined(T, lambda wave: wave.at(x))


def combined(T: Matrix, value: Callable[[Wave], sp.Expr]) -> Matrix:
    """The exponential of `T x` with `value(wave)` in place of each wave, so any linear functional of it."""
    entries, value = {}, cache(value)
    for states in T.connected_components():
        for (i, j), terms in _expansion(T.extract(states, states)).items():
            entries[states[i], states[j]] = sp.Add(*(weight * value(wave) for wave, weight in terms))
    return _matrix(T.rows, entries)


def eigenvalues(T: Matrix) -> Counter[tuple[sp.Expr, sp.Expr]]:
    """The multiplicity of each real and imaginary part. Of a conjugate pair, the one above the axis is listed."""
    found: Counter[tuple[sp.Expr, sp.Expr]] = Counter()
    for states in T.strongly_connected_components():
        found += _roots(T.extract(states, states))
    return found


@cache
def _roots(block: Matrix) -> Counter[tuple[sp.Expr, sp.Expr]]:
    if block.rows == 1:
        return Counter([(sp.expand(block[0]), sp.S.Zero)])
    found: Counter[tuple[sp.Expr, sp.Expr]] = Counter()
    polynomial = block.charpoly(sp.Dummy("s"), simplify=sp.expand)
    for factor, count in polynomial.factor_list()[1]:
        match factor.monic().all_coeffs():
            case [_, constant]:
                found[sp.expand(-constant), sp.S.Zero] += count
            case [_, linear, constant] if (square := sp.factor(constant - linear**2 / 4)).is_positive:
                found[sp.expand(-linear / 2), sp.sqrt(square)] += count
            case _:
                raise DomainError("an eigenvalue is neither rational nor one of a complex quadratic pair.")
    return found


@cache
def _expansion(T: Matrix) -> dict[Place, list[tuple[Wave, sp.Expr]]]:
    """Each entry of the exponential as a combination of waves: the one whose derivatives at 0 are the powers of `T`."""
    waves = [
        Wave(degree, growth, frequency, is_sine)
        for (growth, frequency), count in eigenvalues(T).items()
        for degree in range(count)
        for is_sine in ([False, True] if frequency != 0 else [False])
    ]
    powers, step = [_entries(identity(T.rows))], _entries(T)
    for _ in waves[1:]:
        powers.append(_times(powers[-1], step))
    wronskian = list(zip(*(wave.derivatives_at_zero(T.rows) for wave in waves), strict=True))
    terms: dict[Place, list[tuple[Wave, sp.Expr]]] = {}
    for wave, weights in zip(waves, _solved(wronskian, powers), strict=True):
        for place, weight in weights.items():
            terms.setdefault(place, []).append((wave, expression(weight)))
    return terms


@cache
def _inverse(A: Matrix) -> Entries:
    rows = [[element(entry) for entry in row] for row in A.tolist()]
    solution = _solved(rows, [{(0, i): ONE} for i in range(A.rows)])
    return {(i, j): value for i, row in enumerate(solution) for (_, j), value in row.items()}


def _solved(coefficients: Sequence[Sequence[Element]], sides: Sequence[Entries]) -> list[Entries]:
    """The unknown matrices of a square linear system, by Gauss-Jordan elimination. Row -1 holds the coefficients."""
    pending = [
        side | {(-1, j): value for j, value in enumerate(row) if value != 0}
        for row, side in zip(coefficients, sides, strict=True)
    ]
    done: list[Entries] = []
    for j in range(len(sides)):
        chosen = pending.pop(next(k for k, row in enumerate(pending) if (-1, j) in row))
        scale = 1 / chosen.pop((-1, j))
        pivot = {place: value * scale for place, value in chosen.items()}
        for row in (*pending, *done):
            if (-1, j) in row:
                multiple = -row.pop((-1, j))
                for place, value in pivot.items():
                    _add(row, place, multiple * value)
        done.append(pivot)
    return done


def _times(A: Entries, B: Entries) -> Entries:
    rows: dict[int, list[tuple[int, Element]]] = {}
    for (k, j), value in B.items():
        rows.setdefault(k, []).append((j, value))
    result: Entries = {}
    for (i, k), left in A.items():
        for j, right in rows.get(k, []):
            _add(result, (i, j), left * right)
    return result


def _add(entries: Entries, place: Place, value: Element) -> None:
    if (result := entries.pop(place, ZERO) + value) != 0:
        entries[place] = result


def _entries(A: Matrix) -> Entries:
    return {place: value for place, entry in A.todok().items() if (value := element(entry)) != 0}


def _matrix(size: int, entries: dict[Place, sp.Expr]) -> Matrix:
    return Matrix(sp.SparseMatrix(size, size, entries))
