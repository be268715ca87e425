"""Affine functions of an elliptical vector, known by their centres and inner products, and integration by parts.

With `f*` the density whose generator is integrated once, `(x - location) f = -scale grad f*`. So a factor `x` can be
traded for a derivative of the rest of the integrand: of a polynomial, of the tilt, or of the region's indicator,
which leaves an integral over a face. What remains in the end are the generator's masses of cones.
"""

from collections import defaultdict
from functools import cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

import sympy as sp

from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.elliptical.generator import Facts, Generator, Space
from mmeam_sym.multivariate.elliptical.named_generators import Normal
from mmeam_sym.multivariate.elliptical.scale_matrices import inverse_and_determinant, is_zero, reduced, square_matrix
from mmeam_sym.numerics.signs import root_of, sign
from mmeam_sym.numerics.spherical.nodes import Cone

# The constraints that hold as equalities, and the depth of the generator.
Term: TypeAlias = tuple[tuple[int, ...], int]

TILT = 0
MAX_DEGREE = 100
MAX_OPERATIONS = 100_000


class Frame(NamedTuple):
    """Functions `centres[i] + v_i . z` on a space, with `gram[i][j] = v_i . v_j`. Integrals carry `weight`."""

    space: Space
    centres: tuple[sp.Expr, ...]
    gram: tuple[tuple[sp.Expr, ...], ...]
    weight: sp.Expr = sp.S.One

    def at_zero(self, fixed: tuple[int, ...], facts: Facts) -> "Frame | None":
        """The section on which the functions `fixed` vanish, weighted as their density; None if they are dependent."""
        if not fixed:
            return self
        inverse, determinant = inverse_and_determinant(square_matrix(self.gram, fixed))
        if inverse is None:
            return None
        offsets = [self.centres[i] for i in fixed]
        # A square is written one way whatever the sign of its base, so that equal terms collect.
        squares = ((-gap if gap.could_extract_minus_sign() else gap) ** 2 for gap in offsets)
        drop = sp.Add(
            *(inverse[a, a] / 2 * square for a, square in enumerate(squares)),
            *(sp.Mul(inverse[a, b], offsets[a], offsets[b]) for a, b in combinations(range(len(fixed)), 2)),
        )
        size = len(self.centres)
        centres, gram = [sp.S.Zero] * size, [[sp.S.Zero] * size for _ in range(size)]
        others = [i for i in range(size) if i not in fixed]
        for i in others:
            slopes = [reduced(slope) for slope in inverse * sp.Matrix([self.gram[i][k] for k in fixed])]
            centres[i] = self.centres[i] - sp.Add(*map(sp.Mul, slopes, offsets))
            for j in (j for j in others if j <= i):
                entry = reduced(self.gram[i][j] - sp.Add(*map(sp.Mul, slopes, (self.gram[j][k] for k in fixed))))
                gram[i][j] = gram[j][i] = sp.S.Zero if is_zero(entry) else entry
        space = Space(self.space.dimension - len(fixed), self.space.shift + drop)
        return Frame(space, tuple(centres), tuple(map(tuple, gram)), self.weight / root_of(determinant, facts))

    def cone(self, constraints: list[int], facts: Facts) -> tuple[Cone, sp.Expr]:
        """Where the functions `constraints` are positive, and the indicator of those among them that are constant."""
        lengths = {i: root_of(self.gram[i][i], facts) for i in constraints if self.gram[i][i] != 0}
        cone = Cone(
            [-self.centres[i] / length for i, length in lengths.items()],
            [self.gram[i][j] / (lengths[i] * lengths[j]) for i, j in combinations(lengths, 2)],
            [self.gram[TILT][i] / length for i, length in lengths.items()],
            self.gram[TILT][TILT],
        )
        return cone, sp.Mul(*(_step(self.centres[i]) for i in constraints if i not in lengths))

    def without_tilt(self) -> "Frame":
        """A tilt only moves a normal law, and scales it."""
        pulls = self.gram[TILT]
        centres = (sp.S.Zero, *(centre + pull for centre, pull in zip(self.centres[1:], pulls[1:], strict=True)))
        gram = ((sp.S.Zero,) * len(pulls), *((sp.S.Zero, *row[1:]) for row in self.gram[1:]))
        return Frame(self.space, centres, gram, self.weight * sp.exp(self.centres[TILT] + pulls[TILT] / 2))


def by_parts(generator: Generator, frame: Frame, powers: tuple[int, ...], facts: Facts) -> list[sp.Expr]:
    """The terms of the integral of `exp(tilt)` times powers of the last functions, where those between are positive."""
    within_limit(sum(powers), MAX_DEGREE, "the order of a moment of an elliptical law")
    first = len(frame.centres) - len(powers)
    is_normal = isinstance(generator, Normal)
    start = frame.without_tilt() if is_normal else frame
    operations = 0

    @cache
    def face(tight: tuple[int, ...]) -> Frame | None:
        return start.at_zero(tight, facts)

    @cache
    def moment(tight: tuple[int, ...], depth: int, left: tuple[int, ...]) -> dict[Term, sp.Expr]:
        nonlocal operations
        here = face(tight)
        if here is None or not any(left):
            return {} if here is None else {(tight, depth): sp.S.One}
        j = next(k for k, count in enumerate(left) if count)
        rest, row, deeper = _lowered(left, j), here.gram[first + j], depth + (not is_normal)
        parts = [(here.centres[first + j], tight, depth, rest), (row[TILT], tight, deeper, rest)]
        parts += [(count * row[first + k], tight, deeper, _lowered(rest, k)) for k, count in enumerate(rest)]
        parts += [(row[i], tuple(sorted((*tight, i))), deeper, rest) for i in range(1, first)]
        gathered: dict[Term, list[sp.Expr]] = defaultdict(list)
        for factor, *inner in parts:
            for term, coefficient in moment(*inner).items() if factor != 0 else ():
                gathered[term] += [factor * part for part in sp.Add.make_args(coefficient)]
        operations += sum(map(len, gathered.values()))
        within_limit(operations, MAX_OPERATIONS, "the number of terms in this moment")
        return {term: sp.Add(*products) for term, products in gathered.items()}

    terms = []
    for (tight, depth), coefficient in moment((), 0, powers).items():
        here = face(tight) or start
        cone, indicator = here.cone([i for i in range(1, first) if i not in tight], facts)
        if coefficient != 0 and indicator != 0:
            mass = generator.mass(here.space._replace(depth=depth), cone, facts)
            terms.append(sp.Mul(coefficient, indicator, here.weight, sp.exp(here.centres[TILT]), mass))
    return terms


def _lowered(powers: tuple[int, ...], j: int) -> tuple[int, ...]:
    return (*powers[:j], powers[j] - 1, *powers[j + 1 :])


def _step(value: sp.Expr) -> sp.Expr:
    return sp.Heaviside(value) if value.free_symbols else sp.S(1 + (sign(value) or 0)) / 2
