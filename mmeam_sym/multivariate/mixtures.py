"""Affine mixtures of products of laws, and their two named special cases."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from mmeam_sym.algebra.contraction import Key
from mmeam_sym.algebra.curve import Curve
from mmeam_sym.algebra.sum_of_products import SumOfProducts
from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import Scalars, is_sequence, spread
from mmeam_sym.multivariate.product_form import ProductForm, aligned
from mmeam_sym.multivariate.weights import weight_table
from mmeam_sym.univariate.phase_type import checked_rate, checked_shape, erlang_curve
from mmeam_sym.univariate.risk import Risk, checked_components
from mmeam_sym.univariate.validity import are_nonnegative, require_nonnegative_product, sign_conditions


class MMEam(ProductForm):
    """The density `sum_i weights[i] * prod_j components[i_j].pdf(x_j)`. The weights sum to 1 and may be negative.

    `weights` is `{(i1, ..., iM): p}` with indices into `components`, or a nested list.

    >>> import mmeam_sym as mm
    >>> mm.MMEam([mm.Exponential(1), mm.Exponential(2)], {(0, 0): 0.5, (1, 1): 0.5}).moment([1, 1])
    5/8
    """

    def __init__(
        self, components: Iterable[Risk], weights: Any, *, names: Iterable[str] | None = None, check: bool = True
    ) -> None:
        laws = checked_components(components, "the components")
        table, facts = weight_table(weights, "the index of a component")
        highest = max(map(max, table))
        if highest >= len(laws):
            raise InvalidModel(f"a weight refers to component {highest}, but they are numbered 0 to {len(laws) - 1}.")
        dimension = len(next(iter(table)))
        facts += sign_conditions(table.values()) if check else []
        self._define(facts, components=laws, weights=table, names=self._set_names(dimension, names), check=check)
        self._form = _mixture([aligned([law._curve() for law in laws])] * dimension, table, check)


class Independent(ProductForm):
    """Independent risks with these laws.

    >>> import mmeam_sym as mm
    >>> mm.Independent([mm.Exponential(1), mm.Erlang(2, 1)]).total() == mm.Erlang(3, 1)
    True
    """

    def __init__(self, marginals: Iterable[Risk], *, names: Iterable[str] | None = None) -> None:
        self._marginals = checked_components(marginals, "the marginals")
        self._define(marginals=self._marginals, names=self._set_names(len(self._marginals), names))
        self._form = _mixture([[law._curve()] for law in self._marginals], {(0,) * self.dimension: sp.S.One}, False)

    def _marginal(self, j: int) -> Risk:
        return self._marginals[j]


class ErlangMixture(ProductForm):
    """A mixture of independent Erlangs: `weights` is `{(shape1, ..., shapeM): p}`, and each risk has its own rate.

    >>> ErlangMixture({(1, 2): 0.5, (3, 1): 0.5}, [1, 2]).moment([1, 1])
    5/4
    """

    def __init__(self, weights: Any, rates: Scalars, *, names: Iterable[str] | None = None, check: bool = True) -> None:
        table, facts = weight_table(weights, "an Erlang shape", least=1)
        dimension = len(next(iter(table)))
        values, needs = zip(*map(checked_rate, spread(rates, dimension, "rates", InvalidModel)), strict=True)
        self._define(
            [*(fact for each in needs for fact in each), *(sign_conditions(table.values()) if check else ()), *facts],
            weights=table,
            rates=values if is_sequence(rates) else values[0],
            names=self._set_names(dimension, names),
            check=check,
        )
        shapes = [sorted(set(map(checked_shape, column))) for column in zip(*table, strict=True)]
        places = [{shape: place for place, shape in enumerate(column)} for column in shapes]
        terms = {tuple(p[shape] for p, shape in zip(places, key, strict=True)): w for key, w in table.items()}
        curves = [
            [erlang_curve({k: sp.S.One}, rate) for k in column] for column, rate in zip(shapes, values, strict=True)
        ]
        self._form = _mixture(curves, terms, check)
        if check and any(rate.free_symbols for rate in values):  # The sign does not depend on the rates.
            _mixture([[erlang_curve({k: sp.S.One}, sp.S.One) for k in column] for column in shapes], terms, check)


def _mixture(densities: Sequence[Sequence[Curve]], terms: Mapping[Key, sp.Expr], check: bool) -> SumOfProducts:
    form = SumOfProducts(densities, terms, [[sp.S.One] * len(row) for row in densities])
    if check and not are_nonnegative(terms.values()):
        require_nonnegative_product(form)
    return form
