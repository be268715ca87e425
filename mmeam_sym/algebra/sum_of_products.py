"""Functions of several variables that are sparse sums of products of curves."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial, reduce
from itertools import combinations
from typing import Any

import sympy as sp
from flint import fmpq_mat

from mmeam_sym.algebra.contraction import Arithmetic, Contraction, Key
from mmeam_sym.algebra.curve import Curve, combination, remembered
from mmeam_sym.algebra.exp_polynomial import ExpPolynomial
from mmeam_sym.algebra.presentation import tidy, times
from mmeam_sym.algebra.recipes import deferred_convolution, deferred_product, deferred_sum
from mmeam_sym.algebra.weights import lesser_of
from mmeam_sym.limits import MAX_RANK_WORK, within_limit
from mmeam_sym.numerics.balls import to_fmpq, to_rational

Functional = Callable[[Curve], sp.Expr]

FORMULAS = Arithmetic(sp.Mul, lambda terms: sp.Add(*(_unspread(weight, value) for weight, value in terms)))
RATIONALS = Arithmetic(lambda a, b: a * b, lambda terms: sum(to_fmpq(weight) * value for weight, value in terms))
CONVOLUTIONS = Arithmetic(deferred_convolution, deferred_sum)


class SumOfProducts:
    """`scale` times the sum over `terms` of `weight * prod_j factors[j][key[j]](x_j)`.

    `masses` are the factors' integrals where they are known. They may rest on a condition, such as symbolic
    weights summing to 1, that the curves do not show.
    """

    def __init__(
        self,
        factors: Sequence[Sequence[Curve]],
        terms: Mapping[Key, sp.Expr],
        masses: Sequence[Sequence[sp.Expr]] | None = None,
        scale: sp.Expr = sp.S.One,
    ) -> None:
        terms = {key: weight for key, weight in terms.items() if weight != 0} or dict(terms)
        used = [sorted(set(column)) for column in zip(*terms, strict=True)]
        if any(len(indices) < len(curves) for indices, curves in zip(used, factors, strict=True)):
            places = [{index: place for place, index in enumerate(indices)} for indices in used]
            terms = {tuple(p[i] for p, i in zip(places, key, strict=True)): weight for key, weight in terms.items()}
        self.factors = [[factors[j][i] for i in indices] for j, indices in enumerate(used)]
        self.terms, self.scale = terms, scale
        if masses is not None:
            self.masses = [[masses[j][i] for i in indices] for j, indices in enumerate(used)]

    @cached_property
    def masses(self) -> list[list[sp.Expr]]:
        """The integral of each factor."""
        return [[tidy(curve.integral()) for curve in curves] for curves in self.factors]

    @remembered
    def start(self, j: int) -> sp.Expr:
        """Where the support begins on axis `j`."""
        return reduce(lesser_of, {curve.support[0] for curve in self.factors[j]})

    def value(self, functionals: Mapping[int, Functional]) -> sp.Expr:
        """The result of applying a linear functional on each axis given, and integrating over the others."""
        if len(functionals) < len(self.factors):
            return self.over(list(functionals)).value(dict(enumerate(functionals.values())))
        return self.contracted([[functionals[j](curve) for curve in curves] for j, curves in enumerate(self.factors)])

    def contracted(self, table: Sequence[Sequence[sp.Expr]]) -> sp.Expr:
        """The sum with `table[j][i]` in place of each factor."""
        if all(value.is_Rational for row in (*table, self.terms.values()) for value in row):
            return self.scale * to_rational(self._plan.values(lambda j, i: to_fmpq(table[j][i]), RATIONALS)[-1])
        return self.scale * self._plan.values(lambda j, i: table[j][i], FORMULAS)[-1]

    def over(self, kept: Sequence[int], functionals: Mapping[int, Functional] | None = None) -> "SumOfProducts":
        """The function on the `kept` axes. On each other axis its functional is applied, by default the integral."""
        applied = {j: [functional(c) for c in self.factors[j]] for j, functional in (functionals or {}).items()}
        open_axes = {*kept, *applied}
        sums = defaultdict(list)
        for key, weight, uneven in self._terms_within(open_axes):
            masses = [self.masses[j][key[j]] for j in uneven if j not in open_axes]
            parts = masses + [values[key[j]] for j, values in applied.items()]
            sums[tuple(key[j] for j in kept)].append(sp.Mul(weight, *parts) if parts else weight)
        terms = {key: sp.Add(*weights) for key, weights in sums.items()}
        return SumOfProducts([self.factors[j] for j in kept], terms, [self.masses[j] for j in kept], self.scale)

    def mapped(self, changes: Mapping[int, Callable[[Curve], Curve]]) -> "SumOfProducts":
        """With a linear map applied on each axis given."""
        factors, masses = list(self.factors), list(self.masses)
        for j, change in changes.items():
            factors[j] = [change(curve) for curve in factors[j]]
            masses[j] = [tidy(curve.integral()) for curve in factors[j]]
        return SumOfProducts(factors, self.terms, masses, self.scale)

    def divided_by(self, divisor: sp.Expr) -> "SumOfProducts":
        """Over a constant."""
        return SumOfProducts(self.factors, self.terms, self.masses, tidy(self.scale / divisor))

    @remembered
    def axis(self, j: int) -> Curve:
        """The integral over all axes but `j`."""
        line = self.over([j])
        return self._scaled(deferred_sum((weight, line.factors[0][i]) for (i,), weight in line.terms.items()))

    @remembered
    def total(self) -> Curve:
        """The integral over the points whose coordinates have a given sum."""
        return self._scaled(self._convolutions[-1])

    @remembered
    def total_with(self, j: int, order: sp.Expr) -> Curve:
        """`total` of the function times `x_j^order`."""
        parts = ((curve.weighted(order), self._cofactors[j, i]) for i, curve in enumerate(self.factors[j]))
        return deferred_sum((self.scale, deferred_convolution(*pair)) for pair in parts)

    def at_least(self, count: int) -> Curve:
        """As a function of `x`, the integral over the points with at least `count` coordinates above `x`.

        The coefficient of `u^k` in `prod_j (mass_j + u tail_j)` sums the joint tails of all sets of `k` axes.
        """
        spare = len(self.factors) - count
        within_limit(len(self.factors) * (spare + 1), MAX_RANK_WORK, "the number of risks times the rank")
        polynomials = Arithmetic(partial(_multiply_polynomials, spare), _add_polynomials)
        leaf = cache(lambda mass, curve: {0: mass, 1: curve.tail()})
        sums = self._plan.values(lambda j, i: leaf(self.masses[j][i], self.factors[j][i]), polynomials)[-1]
        return deferred_sum(
            (self.scale * (-1) ** (k - count) * sp.binomial(k - 1, count - 1), curve)
            for k, curve in sums.items()
            if k >= count
        )

    def concordance(self, other: "SumOfProducts") -> sp.Expr:
        """On two axes with the same factors, the integral of `sign(x1 - y1) sign(x2 - y2)` against both functions."""
        first, second = self._precedences(0), self._precedences(1)
        entries = [value for row in (*first, *second, self.terms.values(), other.terms.values()) for value in row]
        if all(value.is_Rational for value in entries):
            mine, theirs = (form._weight_matrix() for form in (self, other))
            a, b = (fmpq_mat([list(map(to_fmpq, row)) for row in table]) for table in (first, second))
            pairs = zip(mine.entries(), (a * theirs * b.transpose()).entries(), strict=True)
            return self.scale * other.scale * to_rational(sum(x * y for x, y in pairs))
        products = [
            times(w * v, first[s[0]][t[0]], second[s[1]][t[1]])
            for s, w in self.terms.items()
            for t, v in other.terms.items()
        ]
        return tidy(self.scale * other.scale * sp.Add(*products))

    def untied(self) -> "SumOfProducts":
        """On two axes, the product of the two margins, over the same factors."""
        rows: dict[int, Any] = defaultdict(int)
        columns: dict[int, Any] = defaultdict(int)
        for (i, k), weight in self.terms.items():
            rows[i] += weight * self.masses[1][k]
            columns[k] += weight * self.masses[0][i]
        product = SumOfProducts(self.factors, self.terms, self.masses, self.scale**2)
        product.terms = {(i, k): a * b for i, a in rows.items() for k, b in columns.items()}
        return product

    @cached_property
    def _plan(self) -> Contraction:
        return Contraction(self.terms)

    @cached_property
    def _convolutions(self) -> list[Curve]:
        return self._plan.values(lambda j, i: self.factors[j][i], CONVOLUTIONS)

    @cached_property
    def _cofactors(self) -> dict[tuple[int, int], Curve]:
        return self._plan.cofactors(self._convolutions, CONVOLUTIONS)

    @cached_property
    def _by_centred_axes(self) -> dict[tuple[int, ...], list[tuple[Key, sp.Expr, list[int]]]]:
        """Terms by the axes on which they integrate to 0, each with the axes on which it does not integrate to 1."""
        kinds = [[0 if mass == 0 else 1 if mass == 1 else 2 for mass in row] for row in self.masses]
        groups = defaultdict(list)
        for key, weight in self.terms.items():
            uneven = [j for j, i in enumerate(key) if kinds[j][i] != 1]
            groups[tuple(j for j in uneven if not kinds[j][key[j]])].append((key, weight, uneven))
        return dict(groups)

    def _terms_within(self, axes: set[int]) -> list[tuple[Key, sp.Expr, list[int]]]:
        """The terms that survive integration over all other axes."""
        groups = self._by_centred_axes
        if 2 ** len(axes) < len(groups):
            chosen = [subset for size in range(len(axes) + 1) for subset in combinations(sorted(axes), size)]
        else:
            chosen = [centred for centred in groups if axes.issuperset(centred)]
        return [term for centred in chosen for term in groups.get(centred, ())]

    def _scaled(self, curve: Curve) -> Curve:
        return deferred_sum([(self.scale, curve)])

    def _weight_matrix(self) -> fmpq_mat:
        weights = fmpq_mat(*map(len, self.factors))
        for key, weight in self.terms.items():
            weights[key] = to_fmpq(weight)
        return weights

    @remembered
    def _precedences(self, j: int) -> list[list[sp.Expr]]:
        curves, masses = self.factors[j], self.masses[j]
        table = [[sp.S.Zero] * len(curves) for _ in curves]
        for i, k in combinations(range(len(curves)), 2):
            table[i][k] = precedence(curves[i], curves[k], masses[i] * masses[k])
            table[k][i] = -table[i][k]
        return table


def _unspread(weight: sp.Expr, value: sp.Expr) -> sp.Expr:
    """The product. SymPy would spread a number over a sum, and the terms would then share nothing."""
    is_spread = weight.is_Rational and value.is_Add and weight not in (0, 1)
    return sp.Mul(weight, value, evaluate=False) if is_spread else weight * value


def precedence(first: Curve, second: Curve, mass: sp.Expr) -> sp.Expr:
    """The integral of `sign(y - x)` against `first(x) second(y)`, whose whole integral is `mass`."""
    if isinstance(first, ExpPolynomial) and isinstance(second, ExpPolynomial) and not (first.impulse or second.impulse):
        # One inner product, so that a long symbolic result is written out once.
        return first.inner(combination([(2, second.tail()), (-1, ExpPolynomial.constant(second.integral()))]))
    before = first.inner(second.tail())
    if first.atom != 0:
        before += first.atom * (second.tail().at(sp.S.Zero) + second.atom / 2)
    return tidy(2 * before - mass)


def _multiply_polynomials(spare: int, first: dict[int, Any], second: dict[int, Any]) -> dict[int, Any]:
    """Polynomials in `u` whose constant term is a number and whose other coefficients are curves.

    Powers more than `spare` below the highest can add to no coefficient that is wanted, and are dropped.
    """
    terms, lowest = defaultdict(list), max(first) + max(second) - spare
    for m, a in first.items():
        for n, b in second.items():
            if m + n < lowest:
                continue
            if m and n:
                terms[m + n].append((1, deferred_product(a, b)))
            elif (m or n) and (b if m else a) != 0:
                terms[m + n].append((b, a) if m else (a, b))
    return {0: first[0] * second[0], **{k: deferred_sum(parts) for k, parts in terms.items()}}


def _add_polynomials(terms: list[tuple[sp.Expr, dict[int, Any]]]) -> dict[int, Any]:
    powers = sorted({k for _, polynomial in terms for k in polynomial if k})
    constant = sp.Add(*(weight * polynomial[0] for weight, polynomial in terms))
    return {0: constant, **{k: deferred_sum((w, p[k]) for w, p in terms if k in p) for k in powers}}
