"""The faces of a polyhedron, found from the inner products of its normals alone."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from flint import arb


class Polyhedron(NamedTuple):
    """The points `z` of a space with `n_i . z > thresholds[i]`, weighted by `exp(a . z)`.

    `gram[i][j]` is `n_i . n_j`, `drifts[i]` is `a . n_i`, and `tilt_square` is `a . a`. Normals may be dependent.
    """

    dimension: int
    thresholds: list[arb]
    gram: list[list[arb]]
    drifts: list[arb]
    tilt_square: arb

    def face(self, i: int) -> "Polyhedron":
        """The part on which constraint `i` is an equality, seen from its plane's point nearest to the origin."""
        row = self.gram[i]
        slopes = [entry / row[i] for entry in row]
        return Polyhedron(
            self.dimension - 1,
            [h - slope * self.thresholds[i] for h, slope in zip(self.thresholds, slopes, strict=True)],
            [
                [entry - slope * pivot for entry, pivot in zip(line, row, strict=True)]
                for line, slope in zip(self.gram, slopes, strict=True)
            ],
            [c - slope * self.drifts[i] for c, slope in zip(self.drifts, slopes, strict=True)],
            self.tilt_square - self.drifts[i] * self.drifts[i] / row[i],
        )


class Edge(NamedTuple):
    """A face's own facet, with its signed distance from the face's foot and the tilt along its inward normal."""

    facet: "Face"
    distance: arb
    slope: arb


@dataclass(eq=False)
class Face:
    """A face. Its foot is the point of its plane nearest to the origin, and `level` is `|foot|^2 / 2`.

    `weight` is `exp(a . foot)` if the foot lies in the face, and otherwise None. `onset` is the least `|z|^2 / 2` in
    the face, which is infinite if it is empty.
    """

    dimension: int
    level: arb
    tilt_square: arb
    weight: arb | None = None
    onset: arb = field(default_factory=arb.pos_inf)
    edges: list[Edge] = field(default_factory=list)

    @cached_property
    def is_bounded(self) -> bool:
        """A segment has two ends, and a larger bounded face has only bounded facets."""
        return len(self.edges) >= min(2 * self.dimension, 2) and all(edge.facet.is_bounded for edge in self.edges)


def faces_of(polyhedron: Polyhedron) -> tuple[list[Face], arb]:
    """The faces that are not empty, each after its own facets, and the least squared sine between their normals."""
    found: dict[int, Face] = {}
    sines = [arb(1)]

    def visit(tight: int, part: Polyhedron, level: arb, exponent: arb) -> Face:
        face = Face(part.dimension, level.mid(), _snapped(part.tilt_square.nonnegative_part()))
        others = [i for i in range(len(part.thresholds)) if not tight >> i & 1]
        crossing = [i for i in others if part.dimension and part.gram[i][i] > 0]
        unmet = {i for i in others if part.thresholds[i].mid() > 0}
        if not unmet:
            face.weight, face.onset = exponent.exp().mid(), face.level
        for i in crossing if unmet <= set(crossing) else ():
            variance, h, c = part.gram[i][i], part.thresholds[i], part.drifts[i]
            sines.append(variance.mid())
            facet = found.get(tight | 1 << i) or visit(
                tight | 1 << i, part.face(i), level + h * h / (2 * variance), exponent + c * h / variance
            )
            if facet.onset.is_finite():
                face.edges.append(Edge(facet, (h / variance.sqrt()).mid(), _snapped(c / variance.sqrt())))
                face.onset = min(face.onset, facet.onset)
        found[tight] = face
        return face

    visit(0, polyhedron, arb(0), arb(0))
    return [face for face in found.values() if face.onset.is_finite()], min(sines)


def _snapped(ball: arb) -> arb:
    """A tilt that may be zero is taken to be zero; far out in a heavy tail, rounding would act as a tilt."""
    return arb(0) if ball.contains(0) else ball.mid()
