"""The signs that a rational function can take, given the signs of its generators and some inequalities."""

from collections.abc import Iterable
from functools import reduce
from itertools import combinations_with_replacement
from typing import Any, TypeAlias

import sympy as sp
from flint import ctx, fmpq, fmpq_mpoly

from mmeam_sym.checking.linear import Row, is_contradictory
from mmeam_sym.checking.proof.ratios import Ratio, Ratios, Unprovable
from mmeam_sym.checking.sides import is_estimated
from mmeam_sym.numerics.balls import real_part
from mmeam_sym.numerics.program import enclose

Signs: TypeAlias = frozenset[int]

POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
REAL = POSITIVE | ZERO | NEGATIVE
COMPLEX: Signs = frozenset()

MAX_RELAXED_TERMS = 60
MAX_MULTIPLIED_FACTS = 8
NUMBER_PRECISION = 256

# The signs of `lhs - rhs` that make each relation true.
RELATION_SIGNS = {
    sp.Gt: POSITIVE,
    sp.Ge: POSITIVE | ZERO,
    sp.Lt: NEGATIVE,
    sp.Le: NEGATIVE | ZERO,
    sp.Eq: ZERO,
    sp.Ne: POSITIVE | NEGATIVE,
}


class Split(Exception):
    """The proof must go on in cases, one for each of the `signs` of `quantity`."""

    def __init__(self, quantity: sp.Expr, signs: Signs) -> None:
        super().__init__()
        self.quantity, self.signs = quantity, signs


class SignOracle:
    """Decides signs factor by factor, treating each monomial as an unknown of a linear system."""

    def __init__(self, ratios: Ratios) -> None:
        self._ratios = ratios
        self._rows: list[Row] = []
        self._linear: list[tuple[fmpq_mpoly, bool]] = []
        self._stated: dict[int, Signs] = {}
        self._found: dict[int, Signs] = {}

    def assume(self, ratio: Ratio, signs: Signs) -> None:
        """Take it that a real function has one of `signs`."""
        if ratio.top.is_zero():
            return
        content, powers = self._ratios.factored(ratio)
        known, open_powers = [_sign_of(content)], {}
        for index, count in powers.items():
            found = self.of_factor(index) - (ZERO if count < 0 or 0 not in signs else COMPLEX)
            raised = _raised(found, count)
            if raised in (POSITIVE, NEGATIVE):
                known.append(raised)
            else:
                open_powers[index] = 2 - count % 2
        signs = product([signs, *known])
        if list(open_powers.values()) == [1]:
            (index,) = open_powers
            self._stated[index] = self._stated.get(index, REAL) & signs
        polynomial = self._ratios.expanded(open_powers)
        facts = [(side * polynomial, 0 not in signs) for side in (1, -1) if -side not in signs]
        self._rows += [_row(*fact) for fact in facts if len(polynomial) <= MAX_RELAXED_TERMS]
        self._linear += facts if polynomial.total_degree() == 1 else []
        self._found.clear()

    def of(self, ratio: Ratio) -> Signs:
        """The signs that a real function may take where it is defined; none if the assumptions contradict."""
        if ratio.top.is_zero():
            return ZERO
        content, powers = self._ratios.factored(ratio)
        return product([_sign_of(content), *(_raised(self.of_factor(i), count) for i, count in powers.items())])

    def split(self, ratio: Ratio) -> Exception:
        """The case distinction that comes next in settling the sign of `ratio`."""
        for index, count in self._ratios.factored(ratio)[1].items():
            if len(_raised(self.of_factor(index), count)) > 1:
                return self.split_factor(index)
        return Unprovable()

    def split_factor(self, index: int) -> Split:
        """The case distinction on one factor."""
        return Split(self._ratios.expression(Ratio(self._ratios.factors[index], {})), self.of_factor(index))

    def of_factor(self, index: int) -> Signs:
        """The signs that a real factor may take."""
        if index not in self._found:
            self._found[index] = self._stated.get(index, REAL) & self._of_polynomial(self._ratios.factors[index])
        return self._found[index]

    def _of_polynomial(self, polynomial: fmpq_mpoly) -> Signs:
        ratio = Ratio(polynomial, {})
        terms = [product([_sign_of(number), self._of_monomial(degrees)]) for degrees, number in polynomial.terms()]
        signs = reduce(_sum, terms)
        if len(signs) == 1 or len(polynomial) > MAX_RELAXED_TERMS:
            return signs
        if all(self._ratios.generators[index].meaning.is_number for index in self._ratios.used(ratio)):
            return _signs_of_number(self._ratios.expression(ratio)) & signs
        signs = self._consistent(polynomial, signs, self._rows)
        if len(signs) > 1 and polynomial.total_degree() > 1:
            signs = self._consistent(polynomial, signs, [*self._rows, *self._product_rows(self._ratios.used(ratio))])
        return signs

    def _consistent(self, polynomial: fmpq_mpoly, signs: Signs, known: list[Row]) -> Signs:
        tests = {1: [_row(polynomial, True)], -1: [_row(-polynomial, True)]}
        tests[0] = [_row(polynomial, False), _row(-polynomial, False)]
        rows = [*known, *self._monomial_rows([*known, *tests[1]])]
        return frozenset(each for each in signs if not is_contradictory([*rows, *tests[each]]))

    def _product_rows(self, generators: set[int]) -> list[Row]:
        """Products of two linear facts, such as `q (1 - q) > 0`, which tie a square to the lower powers."""
        ratios = self._ratios
        facts = [fact for fact in self._linear if ratios.used(Ratio(fact[0], {})) <= generators]
        for index in sorted(generators):
            signs = ratios.generators[index].signs
            facts += [(side * ratios.variable(index).top, 0 not in signs) for side in (1, -1) if -side not in signs]
        pairs = combinations_with_replacement(facts if len(facts) <= MAX_MULTIPLIED_FACTS else [], 2)
        return [_row(first * second, one and other) for (first, one), (second, other) in pairs]

    def _of_monomial(self, degrees: Iterable[int]) -> Signs:
        generators = self._ratios.generators
        return product(_raised(generators[index].signs or REAL, int(n)) for index, n in enumerate(degrees) if n)

    def _monomial_rows(self, rows: list[Row]) -> Iterable[Row]:
        monomials: dict[Any, None] = dict.fromkeys(monomial for row in rows for monomial in row.coefficients)
        for monomial in monomials:
            signs = self._of_monomial(monomial)
            yield from (Row({monomial: fmpq(side)}, fmpq(0), 0 not in signs) for side in (1, -1) if -side not in signs)


def product(factors: Iterable[Signs]) -> Signs:
    """The signs of a product."""
    return reduce(lambda left, right: frozenset(a * b for a in left for b in right), factors, POSITIVE)


def _signs_of_number(number: sp.Expr) -> Signs:
    if is_estimated(number):
        return REAL
    try:
        with ctx.workprec(NUMBER_PRECISION):
            ball = real_part(enclose(number))
    except ValueError:
        return REAL
    return POSITIVE if ball > 0 else NEGATIVE if ball < 0 else REAL


def _sum(left: Signs, right: Signs) -> Signs:
    return frozenset().union(*(REAL if a * b < 0 else {a or b} for a in left for b in right))


def _raised(signs: Signs, count: int) -> Signs:
    return frozenset(each ** abs(count) for each in signs if each or count > 0)


def _sign_of(number: fmpq) -> Signs:
    return POSITIVE if number > 0 else NEGATIVE


def _row(polynomial: fmpq_mpoly, is_strict: bool) -> Row:
    coefficients: dict[Any, fmpq] = {tuple(map(int, degrees)): number for degrees, number in polynomial.terms()}
    constant = coefficients.pop((0,) * polynomial.context().nvars(), fmpq(0))
    return Row(coefficients, constant, is_strict)
