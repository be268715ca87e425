"""Laws with finitely many values."""

from collections.abc import Callable, Iterable, Mapping
from functools import cmp_to_key, reduce
from itertools import accumulate

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.curve import is_whole
from mmeam_sym.algebra.weights import lesser_of, linear, power_near_zero, weight
from mmeam_sym.errors import DomainError, InvalidModel
from mmeam_sym.inputs import Scalar, finite
from mmeam_sym.law import unit_weights
from mmeam_sym.numerics.signs import greater_of, positive, require_positive
from mmeam_sym.univariate.defaults import require_weight
from mmeam_sym.univariate.risk import Risk


class Discrete(Risk):
    """The law that takes each value in `weights` with the probability given there.

    >>> import mmeam_sym as mm
    >>> law = mm.Discrete({1: 0.5, 2: 0.3, 10: 0.2})
    >>> law.mean(), law.quantile(0.8), mm.tvar(law, 0.6)
    (31/10, 2, 6)
    """

    def __init__(self, weights: Mapping[Scalar, Scalar]) -> None:
        if not isinstance(weights, Mapping) or not weights:
            raise InvalidModel("a discrete law needs a dictionary from values to weights, such as {1: 0.5, 2: 0.5}.")
        masses, conditions = unit_weights(weights.values())
        conditions += [fact for mass in masses for fact in require_positive(mass, "a weight", InvalidModel, False)]
        self._atoms = _merged(zip((finite(value, "a value", InvalidModel) for value in weights), masses, strict=True))
        self._define(conditions, weights=self._atoms)

    @property
    def weights(self) -> dict[sp.Expr, sp.Expr]:
        """The probability of each value."""
        return dict(self._atoms)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest value."""
        if all(value.is_Rational for value in self._atoms):
            return min(self._atoms), max(self._atoms)
        return reduce(lesser_of, self._atoms), reduce(greater_of, self._atoms)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    def _sum_above(self, function: Callable[[sp.Expr], sp.Expr], above: sp.Expr | None) -> sp.Expr:
        parts = []
        for value, mass in self._atoms.items():
            counts = sp.true if above is None else positive(value - above, self.conditions)
            if counts is not sp.false:
                step = 1 if counts is sp.true else sp.Piecewise((1, counts), (0, True), evaluate=False)
                parts.append((mass * step, function(value)))
        return linear(parts)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._sum_above(lambda _: sp.S.One, x)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        values = sorted(self._atoms, key=cmp_to_key(self._compared))
        pieces = []
        for value, reached in zip(values, accumulate(self._atoms[value] for value in values), strict=True):
            enough = sp.true if value == values[-1] else positive(reached - level, self.conditions, strict=False)
            if enough is not sp.false:
                pieces.append((value, enough))
            if enough is sp.true:
                break
        return pieces[0][0] if len(pieces) == 1 else sp.Piecewise(*pieces, evaluate=False)

    def _compared(self, first: sp.Expr, second: sp.Expr) -> int:
        for side in (1, -1):
            if positive(side * (first - second), self.conditions, strict=False) is sp.true:
                return side
        raise DomainError(f"a quantile needs the values in order, and that of {first} and {second} is not known.")

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        def at(value: sp.Expr) -> sp.Expr:
            if not order.is_Integer and positive(-value) is sp.true:
                raise DomainError("a risk that can be negative has moments of the orders 0, 1, 2, ... only.")
            return weight(value, order, tilt) if is_whole(order) or value != 0 else power_near_zero(value, order)

        return self._sum_above(at, above)

    def _stop_loss(self, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
        excesses = ((mass, greater_of(value - deductible, sp.S.Zero)) for value, mass in self._atoms.items())
        return sp.Add(*(mass * excess**order for mass, excess in excesses if excess != 0))

    def _esscher(self, tilt: sp.Expr, order: sp.Expr) -> Risk:
        require_weight(self.support[0], order)
        return _proportional_to({value: mass * weight(value, order, tilt) for value, mass in self._atoms.items()})

    def _residual(self, z: sp.Expr) -> Risk:
        counts = {value: positive(value - z, self.conditions) for value in self._atoms}
        if not all(truth.is_Atom for truth in counts.values()):
            raise DomainError("the residual of a discrete law needs to know which values exceed the threshold.")
        return _proportional_to({value - z: mass for value, mass in self._atoms.items() if counts[value]})

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        values, masses = (np.array([float(entry) for entry in part]) for part in (self._atoms, self._atoms.values()))
        return generator.choice(values, size, p=masses / masses.sum())


def _merged(atoms: Iterable[tuple[sp.Expr, sp.Expr]]) -> dict[sp.Expr, sp.Expr]:
    merged: dict[sp.Expr, sp.Expr] = {}
    for value, mass in atoms:
        merged[value] = merged.get(value, sp.S.Zero) + mass
    return {value: mass for value, mass in merged.items() if mass != 0}


def _proportional_to(masses: dict[sp.Expr, sp.Expr]) -> Discrete:
    total = sp.Add(*masses.values())
    if total == 0:
        raise DomainError("the weight is zero at every value, so no law is left.")
    return Discrete({value: mass / total for value, mass in masses.items()})
