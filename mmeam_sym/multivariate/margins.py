"""Marginals of any model, read off its joint expectations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.weights import falling_slope
from mmeam_sym.multivariate.model import Model, Point, Thresholds
from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.univariate.risk import Risk

ZERO = sp.S.Zero


class DerivedModel(Model):
    """A model made from `parent`. A subclass gives `_expect` for any number of risks taking part."""

    def __init__(self, parent: Model, kept: Sequence[int] | None = None) -> None:
        self._parent = parent
        self._kept = tuple(range(parent.dimension) if kept is None else kept)
        self._names = tuple(parent.names[j] for j in self._kept)
        self._require(parent.conditions)

    @property
    def _source(self) -> Model:
        """The parent, free to use what is known here."""
        return self._parent._assuming(self.conditions)

    def _lower_end(self, j: int) -> sp.Expr:
        return self._parent._lower_end(self._kept[j])

    def _upper_end(self, j: int) -> sp.Expr:
        return support(self._parent, self._kept[j])[1]

    def _spread(self, values: Sequence[Any], others: Any) -> tuple[Any, ...]:
        """Values for the risks kept, as a vector for the parent."""
        return placed(dict(zip(self._kept, values, strict=True)), self._parent.dimension, others)

    def _pdf(self, x: Point) -> sp.Expr:
        zeros = (ZERO,) * self.dimension
        lower_ends = list(map(self._lower_end, range(self.dimension)))
        return falling_slope(lambda *z: split_condition(self._expect(zeros, zeros, z))[0], x, lower_ends)


class Submodel(DerivedModel):
    """The joint law of some of a model's risks."""

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        return self._source._expect(self._spread(orders, ZERO), self._spread(tilts, ZERO), self._spread(above, None))

    def _pdf(self, x: Point) -> sp.Expr:
        is_reordering = self.dimension == self._parent.dimension
        return self._source._pdf(self._spread(x, None)) if is_reordering else super()._pdf(x)

    def _marginal(self, j: int) -> Risk:
        return self._source.marginal(self._kept[j])

    def _submodel(self, indices: tuple[int, ...]) -> Model:
        return self._source.marginal([self._kept[j] for j in indices])

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> Model:
        whole = self._source.given(*({self._kept[j]: z for j, z in values.items()} for values in (at, above)))
        return whole.marginal([self._parent.names[k] for j, k in enumerate(self._kept) if j not in at])

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return self._parent._sample(size, generator)[:, self._kept]


class RiskOfModel(Risk):
    """The law of a function of a model's risks."""

    def __init__(self, model: Model) -> None:
        self._parent = model
        self._require(model.conditions)

    @property
    def _model(self) -> Model:
        return self._parent._assuming(self.conditions)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return falling_slope(self._sf, [x], [self.support[0]])


class Marginal(RiskOfModel):
    """The law of one of a model's risks."""

    def __init__(self, model: Model, index: int) -> None:
        super().__init__(model)
        self._index = index

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        model = self._parent
        upper = model._upper_end(self._index) if isinstance(model, DerivedModel) else sp.oo
        return model._lower_end(self._index), upper

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self._model._pdf((x,)) if self._parent.dimension == 1 else super()._pdf(x)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return split_condition(self._expect(ZERO, ZERO, x))[0]

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        pairs = ((order, ZERO), (tilt, ZERO), (above, None))
        return self._model._expect(*(placed({self._index: own}, self._parent.dimension, rest) for own, rest in pairs))

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        if self._parent.dimension == 1:
            return super()._sample(size, generator)
        return self._parent._sample(size, generator)[:, self._index]


def support(model: Model, j: int) -> tuple[sp.Expr, sp.Expr]:
    """The ends of the support of risk `j`."""
    upper = model._upper_end(j) if isinstance(model, DerivedModel) else model._marginal(j).support[1]
    return model._lower_end(j), upper


def placed(values: Mapping[int, Any], size: int, others: Any) -> tuple[Any, ...]:
    """A vector with `values` at their positions and `others` elsewhere."""
    return tuple(values.get(j, others) for j in range(size))


def sliced(model: Model, at: Mapping[int, sp.Expr], orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
    """`model.expect(orders, tilts, above)` on the event that `X_j = at[j]`, as a density in those values."""

    def tail(*z: sp.Expr) -> sp.Expr:
        fixed = dict(zip(at, z, strict=True))
        return model.expect(orders, tilts, [fixed.get(j, threshold) for j, threshold in enumerate(above)])

    return falling_slope(tail, list(at.values()), [model._lower_end(j) for j in at])
