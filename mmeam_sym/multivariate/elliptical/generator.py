"""What the laws need of a density generator, and what holds for every generator."""

from abc import ABC, abstractmethod
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from mmeam_sym.multivariate.elliptical.radii import tabulated_radii
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.signs import positive
from mmeam_sym.numerics.spherical.interpolation import InterpolatedTail
from mmeam_sym.numerics.spherical.nodes import Cone, centred_orthant, spherical_integral

Facts: TypeAlias = tuple[Boolean, ...]

U = sp.Dummy("u", positive=True)
WHOLE_SPACE = Cone((), (), (), sp.S.Zero)


class Tail(NamedTuple):
    """How `g(r^2 / 2)` falls: like `exp(-rate r)` or, if that rate is 0, like `r^(-2 power)`.

    `rate` is None where it depends on symbols. If `is_sharp`, an integral on the edge of convergence diverges. `g` is
    zero from `end` on.
    """

    rate: sp.Expr | None
    power: sp.Expr = sp.oo
    is_sharp: bool = True
    end: sp.Expr = sp.oo


class Space(NamedTuple):
    """`G(shift + |z|^2 / 2)` in some dimension, where `G` is the generator integrated `depth` times from infinity.

    Fixing a risk leaves a space of one dimension less and a greater shift; an integration by parts adds to the depth.
    """

    dimension: int
    shift: sp.Expr = sp.S.Zero
    depth: int = 0


class Generator(ABC):
    """A density generator `g`. A subclass overrides a method where it has a closed form."""

    @property
    @abstractmethod
    def function(self) -> sp.Expr:
        """`g(U)`."""

    @property
    @abstractmethod
    def tail(self) -> Tail:
        """How `g` falls."""

    def mass(self, space: Space, cone: Cone = WHOLE_SPACE, facts: Facts = ()) -> sp.Expr:
        """The integral of the space's function over a cone, with the cone's tilt."""
        size = len(cone.thresholds)
        if size and cone.tilt_square == 0:
            if size <= 3 and all(threshold == 0 for threshold in cone.thresholds):
                return self.mass(space) * centred_orthant(size, cone.correlations)
            for node in cone.thresholds[0].atoms(Quantile) if size == 1 and not space.depth else ():
                for level in (node.level, 1 - node.level):
                    if self.quantile(space, level) == cone.thresholds[0]:
                        return self.mass(space) * (1 - level)
        return self._mass(space, cone, facts)

    def _mass(self, space: Space, cone: Cone, facts: Facts) -> sp.Expr:
        return spherical_integral(sp.Lambda(U, self.function), space.depth, space.dimension, space.shift, cone)

    def quantile(self, space: Space, level: sp.Expr) -> sp.Expr:
        """The quantile of one coordinate of the space's law."""
        if level == sp.S.Half:
            return sp.S.Zero
        if positive(sp.S.Half - level) is sp.true:
            return -self.quantile(space, 1 - level)
        return self._quantile(space, level)

    def _quantile(self, space: Space, level: sp.Expr) -> sp.Expr:
        is_upper = not level.free_symbols
        x = sp.Dummy("x", nonnegative=True) if is_upper else sp.Dummy("x", real=True)
        reach = self.reach(space)
        return Quantile(x, self._survival(space, x), level, 0 if is_upper else -reach, reach, "Z")

    def reach(self, space: Space) -> sp.Expr:
        """The radius of the support."""
        return sp.oo if self.tail.end == sp.oo else sp.sqrt(2 * (self.tail.end - space.shift))

    def radii(self, space: Space, size: int, source: np.random.Generator) -> NDArray[np.float64]:
        """Draws of `|z|` from the space's law."""
        return tabulated_radii(self.function.xreplace({U: U + space.shift}), U, space.dimension, source.random(size))

    def spearman_rho(self, space: Space, correlation: sp.Expr) -> sp.Expr:
        """Spearman's rho of two coordinates at an angle whose cosine is `correlation`."""
        x, r, turn = (sp.Dummy(name, positive=True) for name in ("x", "r", "phi"))
        survival = self._survival(space, x)

        def over_sector(angle: sp.Expr) -> sp.Expr:
            """The integral of `|F(X1) - 1/2| |F(X2) - 1/2|` on an arc between the lines where they vanish."""
            ranks = (sp.S.Half - InterpolatedTail(x, survival, r * sp.sin(gap)) for gap in (turn, angle - turn))
            return 2 * integral(sp.Mul(*ranks), turn, 0, angle / 2)

        planar = self.mass(Space(space.dimension - 2, space.shift + r**2 / 2)) / self.mass(space)
        balance = over_sector(sp.acos(-correlation)) - over_sector(sp.acos(correlation))
        return 24 * integral(r * planar * balance, r, 0, self.reach(space))

    def _survival(self, space: Space, x: sp.Expr) -> sp.Expr:
        return self.mass(space, Cone([x], (), [sp.S.Zero], sp.S.Zero)) / self.mass(space)


def gaussian_volume(dimension: int) -> sp.Expr:
    """The integral of `exp(-|z|^2 / 2)`."""
    return sp.sqrt(2 * sp.pi) ** dimension
