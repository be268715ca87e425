"""Running integrals on Gauss-Legendre panels, with the estimated error carried in the balls."""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_mat, ctx
from numpy.typing import NDArray

Balls: TypeAlias = NDArray[Any]


def balls(values: Any) -> Balls:
    """An array of balls, on which arithmetic acts entry by entry."""
    return np.fromiter(values, dtype=object)


def blurred(value: arb, error: arb) -> arb:
    """`value`, give or take `error`."""
    return value + arb(0, 1) * error


def fingerprint(ball: arb) -> tuple[Any, ...]:
    """A ball as the key of a cache."""
    return (ball.mid().man_exp(), ball.rad().man_exp()) if ball.is_finite() else ()


@lru_cache(maxsize=32)
def gauss_rule(size: int) -> tuple[Balls, arb_mat]:
    """The rising nodes in (0, 1), and the matrix that acts on a function's values there.

    Its rows give the interpolant's integral from 0 to each node and to 1, and its last two Legendre coefficients.
    """
    with ctx.workprec(5 * size + 64):
        roots = [arb.legendre_p_root(size, k, weight=True) for k in reversed(range(size))]
        table = [_legendre_values(x, size) for x, _ in roots]
        coefficients = [
            [(2 * k + 1) * weight * row[k] / 2 for (_, weight), row in zip(roots, table, strict=True)]
            for k in range(size)
        ]
        primitives = [
            [(row[1] + 1) / 2, *((row[k + 1] - row[k - 1]) / (4 * k + 2) for k in range(1, size))] for row in table
        ]
        rows = [*(arb_mat(primitives) * arb_mat(coefficients)).tolist(), coefficients[0], *coefficients[-2:]]
        return balls(((x + 1) / 2).mid() for x, _ in roots), arb_mat(rows).mid()


def _legendre_values(x: arb, degree: int) -> list[arb]:
    values = [arb(1), x.mid()]
    for k in range(1, degree):
        values.append((((2 * k + 1) * x * values[k] - k * values[k - 1]) / (k + 1)).mid())
    return values


class Panel:
    """One step along a line. `strain` is the worst ratio so far of an integral's error to what was allowed.

    `is_noisy` says that the allowance there came from the integrand's own error, which no shorter step would lessen.
    """

    def __init__(self, size: int, start: arb, length: arb) -> None:
        nodes, self._matrix = gauss_rule(size)
        self.length = length
        self.points = nodes * length + start
        self.strain, self.is_noisy = arb(0), False

    def integrate(self, values: Balls, initial: arb, tolerance: arb, least: Any = 0) -> tuple[Balls, arb]:
        """`initial` plus the integral of `values` up to each point, and up to the end.

        The values are taken per unit of the panel, so they include its length. `tolerance` is relative to the
        integral, or to `least` if that is larger.
        """
        *partial, whole, penultimate, last = (self._matrix * arb_mat(len(values), 1, values.tolist())).entries()
        error = (abs(penultimate.mid()) + abs(last.mid())).mid()
        if not error.is_zero():
            early = abs(partial[len(partial) // 3].mid()).max(abs(whole.mid()) / 256)
            size = (abs(initial.mid()) + early).max(least)
            strain = (error / (tolerance * size + 4 * whole.rad())).mid()
            if not strain <= self.strain:
                self.strain, self.is_noisy = strain, bool(whole.rad() > tolerance * size)
        offset = blurred(initial, error)
        return balls(partial) + offset, whole + offset
