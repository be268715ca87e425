"""Models whose density is a sparse sum of products of functions of one risk each."""

import random
from collections.abc import Callable, Mapping, Sequence
from functools import cmp_to_key, partial

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.algebra.curve import Curve
from mmeam_sym.algebra.delayed import Delayed, delayed
from mmeam_sym.algebra.exp_polynomial import IMPULSE
from mmeam_sym.algebra.field import element
from mmeam_sym.algebra.general_curves import guarded
from mmeam_sym.algebra.matrix_curve import MatrixCurve
from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.algebra.recipes import deferred_shift, deferred_sum
from mmeam_sym.algebra.sum_of_products import SumOfProducts
from mmeam_sym.errors import DomainError
from mmeam_sym.multivariate.model import Model, Point, Thresholds
from mmeam_sym.numerics.signs import only_if, positive, sign, split_condition
from mmeam_sym.univariate.curve_risk import excess_over, law_of, weighted_integral
from mmeam_sym.univariate.matrix_exponential import MatrixExponential
from mmeam_sym.univariate.risk import Risk

# Curves of this precedence and above are formulas under quadrature, on which the algebra gains nothing.
GENERAL_PRECEDENCE = 5


class ProductForm(Model):
    """Each operation acts on one axis at a time, so it is an operation on curves and a contraction.

    `_form.terms` maps a tuple of indices, one into each list of `_form.factors`, to a weight.
    """

    _form: SumOfProducts

    def matrix_form(self) -> "ProductForm":
        """The same model, whose results are unevaluated matrix expressions.

        >>> import mmeam_sym as mm
        >>> model = mm.MMEam([mm.Exponential(1), mm.Erlang(2, 1)], {(0, 0): 0.5, (1, 1): 0.5})
        >>> tau = mm.kendall_tau(model.matrix_form())
        >>> tau.has(sp.KroneckerProduct), tau.doit()
        (True, 1/8)
        """
        if not self._is_matrix_exponential:
            raise DomainError("only a model whose factors are all matrix-exponential has a matrix form.")
        build, arguments = self._origin or (None, {})
        listed = next((key for key in ("marginals", "components") if key in arguments), None)
        if build is None or listed is None:
            factors = [[MatrixCurve.of(curve) for curve in curves] for curves in self._form.factors]
            model = model_of(SumOfProducts(factors, self._form.terms, self._form.masses, self._form.scale))
        else:  # Built again from its laws, so that the triples which they were given by are the ones shown.
            laws = [law.matrix_form() if isinstance(law, MatrixExponential) else law for law in arguments[listed]]
            model = build(**arguments | {listed: laws} | ({"check": False} if "check" in arguments else {}))
        return self._derived(model._altered(_origin=None, _names=self._names), "matrix_form")

    def _lower_end(self, j: int) -> sp.Expr:
        return self._form.start(j)

    def _pdf(self, x: Point) -> sp.Expr:
        return tidy(self._form.value({j: partial(_value_at, point) for j, point in enumerate(x)}))

    def _cdf(self, x: Point) -> sp.Expr:
        form = self._form
        rows = zip(form.factors, form.masses, x, strict=True)
        heads = [[m - c.integral(above=z) for c, m in zip(curves, masses, strict=True)] for curves, masses, z in rows]
        return tidy(form.contracted(heads))

    def _marginal(self, j: int) -> Risk:
        return law_of(self._form.axis(j))

    def _submodel(self, indices: tuple[int, ...]) -> Model:
        return model_of(self._form.over(indices))

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        from mmeam_sym.multivariate.sampling import sample_product_form

        return sample_product_form(self, size, generator)

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        used = {j: part for j, part in enumerate(zip(orders, tilts, above, strict=True)) if part != (0, 0, None)}
        form = self._form.over(list(used)) if len(used) < self.dimension else self._form

        def formula() -> sp.Expr:
            table = [
                [weighted_integral(c, *part) for c in curves]
                for curves, part in zip(form.factors, used.values(), strict=True)
            ]
            return _under_own_conditions(table, form.contracted)

        return only_if(self._converges(used), formula)

    def _expect_with_total(self, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
        curve = self._form.total_with(i, k)
        weights = {j: (k if j == i else sp.S.Zero, tilt, None) for j in range(self.dimension) if j == i or tilt != 0}
        converges = sp.And(self._converges(weights), curve.converges(h, sp.S.Zero, above, self.conditions))
        return only_if(converges, lambda: combine(lambda value: value, curve.integral(h, tilt, above)))

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        kept = [j for j in range(self.dimension) if j not in at]
        form = self._form.mapped({j: partial(_truncated, z) for j, z in above.items()})
        if at:
            # Where a risk has an atom, its value 0 is an event of its own.
            on_atom = {j for j, value in at.items() if value == 0 and self._form.axis(j).atom != 0}
            form = form.over(kept, {j: _atom if j in on_atom else partial(_value_at, x) for j, x in at.items()})
        return _normalised(form, "the condition has probability or density 0, so there is no conditional law.")

    def _residual(self, z: Point) -> Model:
        form = self._form.mapped({j: partial(_excess, threshold) for j, threshold in enumerate(z)})
        return _normalised(form, "the risks never exceed these thresholds together, so there is no residual law.")

    def _esscher(self, tilts: Point, orders: Point) -> Model:
        weights = enumerate(zip(orders, tilts, strict=True))
        form = self._form.mapped({j: partial(_weighted, *weight) for j, weight in weights if weight != (0, 0)})
        return _normalised(form, "there is no Esscher transform at these orders: its normaliser is 0.")

    def _equilibrium(self, order: int) -> Model:
        form = self._form
        for _ in range(order):
            form = form.mapped(dict.fromkeys(range(self.dimension), lambda curve: curve.tail()))
        return _normalised(form, "there is no equilibrium law: the product moment is 0.")

    def _total(self) -> Risk:
        return law_of(self._form.total())

    def _order_statistic(self, rank: int) -> Risk:
        curves = [curve for row in self._form.factors for curve in row]
        if any(curve.precedence >= GENERAL_PRECEDENCE for curve in curves):
            return super()._order_statistic(rank)
        survival = self._form.at_least(self.dimension - rank + 1)
        if survival.precedence >= GENERAL_PRECEDENCE:
            return super()._order_statistic(rank)
        atom = tidy(1 - survival.at(sp.S.Zero)) if any(curve.atom != 0 for curve in curves) else sp.S.Zero
        density = deferred_sum([(-1, survival.derivative()), (atom, IMPULSE)], survival)
        starts = [self._lower_end(j) for j in range(self.dimension)]
        if isinstance(density, Delayed) and not any(start.free_symbols for start in starts):
            starts.sort(key=cmp_to_key(_compared))
            density = Delayed(density.pieces, starts[rank - 1], density.rates)
        return law_of(density)

    def _kendall_tau(self, i: int, j: int) -> sp.Expr:
        pair = self._ranks_of(i, j)
        return pair.concordance(pair)

    def _spearman_rho(self, i: int, j: int) -> sp.Expr:
        pair = self._ranks_of(i, j)
        return 3 * pair.concordance(pair.untied())

    def _ranks_of(self, i: int, j: int) -> SumOfProducts:
        """A density of two variables with the copula of these two risks."""
        return self._form.over([i, j])

    @property
    def _is_matrix_exponential(self) -> bool:
        return all(curve.is_rational or curve.is_matrix_form for curves in self._form.factors for curve in curves)

    def _converges(self, weights: Mapping[int, tuple[sp.Expr, sp.Expr, sp.Expr | None]]) -> Boolean:
        """A positive density has the slowest pole of each axis in its marginal; other poles cancel between terms."""
        needed = {j: weight for j, weight in weights.items() if weight[1] != 0 or not weight[0].is_nonnegative}
        return sp.And(*(self._form.axis(j).converges(*weight, self.conditions) for j, weight in needed.items()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ProductForm) or self.dimension != other.dimension:
            return False
        if self._form is other._form or self._identity() == other._identity():
            return True
        if not (self._is_matrix_exponential and other._is_matrix_exponential):
            return False
        # Two rational transforms that agree at a point drawn from 2^128 values an axis are the same function.
        draws = random.Random(0)
        at = {j: partial(_transform_at, sp.Integer(draws.getrandbits(128))) for j in range(self.dimension)}
        return not element(self._form.value(at).doit()) - element(other._form.value(at).doit())

    def __hash__(self) -> int:
        return hash(self.dimension)


def model_of(form: SumOfProducts) -> ProductForm:
    """The model with this density, which must integrate to 1."""
    model = object.__new__(ProductForm)
    model._form = form
    model._set_names(len(form.factors), None)
    return model


def aligned(curves: Sequence[Curve]) -> list[Curve]:
    """Curves that may share an axis: a symbol there is not taken to be past the start of each one's support."""
    curves = guarded(curves)
    if len({curve.support[0] for curve in curves}) == 1:
        return list(curves)
    return [Delayed(c.pieces, sp.S.Zero, c.rates) if isinstance(c, Delayed) else c for c in curves]


def _normalised(form: SumOfProducts, reason: str) -> ProductForm:
    mass = split_condition(_under_own_conditions(form.masses, form.contracted))[0]
    if mass == 0 or (not mass.free_symbols and not sign(mass)):
        raise DomainError(reason)
    return model_of(form.divided_by(mass))


def _under_own_conditions(table: list[list[sp.Expr]], formula: Callable[[list[list[sp.Expr]]], sp.Expr]) -> sp.Expr:
    """`formula(table)`, where an entry may be infinite, or finite only under a condition."""

    def rebuilt(*values: sp.Expr) -> sp.Expr:
        entries = iter(values)
        return formula([[next(entries) for _ in row] for row in table])

    return combine(rebuilt, *(value for row in table for value in row))


def _compared(first: sp.Expr, second: sp.Expr) -> int:
    return sign(first - second) or 0


def _value_at(x: sp.Expr, curve: Curve) -> sp.Expr:
    return curve.at(x)


def _atom(curve: Curve) -> sp.Expr:
    return curve.atom


def _transform_at(s: sp.Expr, curve: Curve) -> sp.Expr:
    return curve.integral(tilt=-s)


def _weighted(order: sp.Expr, tilt: sp.Expr, curve: Curve) -> Curve:
    return curve.weighted(order, tilt)


def _excess(z: sp.Expr, curve: Curve) -> Curve:
    return excess_over(curve, z)


def _truncated(z: sp.Expr, curve: Curve) -> Curve:
    return curve if positive(-z) is sp.true else delayed(deferred_shift(curve, z), z)
