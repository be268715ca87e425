"""Polyhedral cones inside the positive orthant, by the double description method in exact arithmetic."""

from typing import TypeAlias

import sympy as sp

from mmeam_sym.algebra.nonnegativity.finding import Budget

Vector: TypeAlias = tuple[sp.Rational, ...]


def dot(first: Vector, second: Vector) -> sp.Rational:
    """The scalar product."""
    return sum((a * b for a, b in zip(first, second, strict=True) if a and b), sp.S.Zero)


class Cone:
    """The positive orthant, less what has been cut away. `rays` maps each extreme ray to the faces it lies on."""

    def __init__(self, dimension: int) -> None:
        axes = range(dimension)
        self.rays = {tuple(sp.Integer(int(i == j)) for j in axes): frozenset(axes) - {i} for i in axes}
        self._faces = dimension

    def cut(self, normal: Vector, budget: Budget) -> None:
        """Keep the part where the scalar product with `normal` is not negative."""
        heights = {ray: dot(normal, ray) for ray in self.rays}
        face, self._faces = self._faces, self._faces + 1
        kept = {
            ray: self.rays[ray] | ({face} if height == 0 else set()) for ray, height in heights.items() if height >= 0
        }
        above = [ray for ray in kept if heights[ray]]
        for low in (ray for ray, height in heights.items() if height < 0):
            budget.check()
            for high in above:
                shared = self.rays[low] & self.rays[high]
                # Two rays span an edge exactly when no third lies on every face that they share.
                if len(shared) >= len(normal) - 2 and sum(shared <= faces for faces in self.rays.values()) == 2:
                    crossing = [heights[high] * a - heights[low] * b for a, b in zip(low, high, strict=True)]
                    largest = max(crossing)
                    kept[tuple(entry / largest for entry in crossing)] = shared | {face}
        self.rays = kept
