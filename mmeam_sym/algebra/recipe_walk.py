"""Walks that take a recipe to a transform in some form, in which convolution is multiplication."""

from collections.abc import Callable
from operator import mul
from typing import Any

from flint import arb

from mmeam_sym.algebra.ball_modes import BallMode, ball_modes, weight_balls
from mmeam_sym.numerics.program import enclose


class Walk:
    """One walk of recipes, each shared part met once. Only a convolution's own parts are expanded into modes."""

    def __init__(self) -> None:
        self.known: dict[int, tuple[Any, Any]] = {}

    def __call__(self, curve: Any) -> Any:
        if id(curve) not in self.known:
            operation = getattr(curve, "operation", None)
            if operation == "convolution":
                value = self.product(*map(self, curve.parts))
            elif operation == "sum":
                value = self.sum(weight_balls(curve), [self(part) for part in curve.parts])
            else:
                value = self.modes(ball_modes(curve), enclose(curve.atom))
            self.known[id(curve)] = curve, value
        return self.known[id(curve)][1]

    product: Callable[[Any, Any], Any]
    sum: Callable[[list[arb], list[Any]], Any]
    modes: Callable[[list[BallMode], arb], Any]


class Majorant(Walk):
    """Bounds the size of a transform, given the least `distance(rate)` from its argument to each pole."""

    def __init__(self, distance: Callable[[Any], arb]) -> None:
        super().__init__()
        self._distance = distance

    def product(self, first: arb, second: arb) -> arb:
        return first * second

    def sum(self, weights: list[arb], values: list[arb]) -> arb:
        return sum(map(mul, map(abs, weights), values), arb(0))

    def modes(self, modes: list[BallMode], atom: arb) -> arb:
        return sum((mode.majorant(1 / self._distance(mode.rate)) for mode in modes), abs(atom))
