"""When a tilted moment of an elliptical law over a region is finite.

Far out, the tilt `a` grows at most at the rate of its projection on the directions in which the region is unbounded.
That projection is `a + sum m_i n_i` for the best multipliers `m_i >= 0` of the region's inward normals, and its
length has to stay under the generator's own rate. So a tilt may be finite on a tail and infinite on the whole space.
"""

from collections.abc import Iterator
from itertools import combinations

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.errors import DomainError
from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.elliptical.frames import TILT, Frame
from mmeam_sym.multivariate.elliptical.generator import Facts, Tail
from mmeam_sym.multivariate.elliptical.scale_matrices import inverse_and_determinant, reduced, square_matrix
from mmeam_sym.numerics.signs import positive

MAX_CONSTRAINTS = 10


def convergence(tail: Tail, frame: Frame, powers: tuple[int, ...], facts: Facts) -> Boolean:
    """The condition for the integral of `by_parts` to be finite."""
    is_tilted = frame.gram[TILT][TILT] != 0
    if tail.rate == sp.oo or (tail.power == sp.oo and not is_tilted):
        return sp.true
    if tail.rate is None:
        raise DomainError("which tilts are finite depends on the generator's symbols; give them values with subs().")
    first = len(frame.centres) - len(powers)
    options = []
    for section, multipliers in _projections(frame, range(1, first) if is_tilted else range(0), facts):
        left = section.gram[TILT][TILT]
        if tail.rate != 0:
            enough = _margin(tail.rate**2 - left, tail, facts)
        else:
            degree = sum(count for k, count in enumerate(powers, first) if section.gram[k][k] != 0)
            is_free = tail.power == sp.oo or not section.space.dimension
            slack = 2 * tail.power - degree - section.space.dimension
            enough = positive(-left, facts, strict=False)
            enough = enough if is_free or enough is sp.false else sp.And(enough, _margin(slack, tail, facts))
        options.append(sp.And(enough, *(positive(m, facts) for m in multipliers)))
        if options[-1] is sp.true:
            break
    return sp.Or(*options)


def _projections(frame: Frame, constraints: range, facts: Facts) -> Iterator[tuple[Frame, list[sp.Expr]]]:
    """For each set of normals that might hold the tilt back, the section along them and their multipliers."""
    yield frame, []
    within_limit(len(constraints), MAX_CONSTRAINTS, "the number of thresholds on a tilted elliptical law")
    for count in range(1, len(constraints) + 1):
        for chosen in combinations(constraints, count):
            inverse, _ = inverse_and_determinant(square_matrix(frame.gram, chosen))
            if inverse is not None:
                multipliers = [reduced(-m) for m in inverse * sp.Matrix([frame.gram[TILT][i] for i in chosen])]
                if not any(positive(m, facts) is sp.false for m in multipliers):
                    yield frame.at_zero(chosen, facts) or frame, multipliers


def _margin(slack: sp.Expr, tail: Tail, facts: Facts) -> Boolean:
    is_enough = positive(slack, facts)
    if not tail.is_sharp and is_enough is sp.false and positive(slack, facts, strict=False) is sp.true:
        raise DomainError("this expectation is on the edge of convergence, where it is not decided for this generator.")
    return is_enough
