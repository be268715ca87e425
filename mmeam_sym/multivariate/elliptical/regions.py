"""An elliptical density cut by thresholds and weighted by powers and a tilt. All derived laws are of this form."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from mmeam_sym.multivariate.elliptical.convergence import convergence
from mmeam_sym.multivariate.elliptical.frames import TILT, Frame, by_parts
from mmeam_sym.multivariate.elliptical.generator import Facts, Generator, Space
from mmeam_sym.multivariate.elliptical.scale_matrices import reduced
from mmeam_sym.numerics.evaluation import evaluate
from mmeam_sym.numerics.signs import greater_of, only_if, positive, root_of

# Rejection sampling is given up below this share of accepted draws.
LEAST_ACCEPTANCE = 1e-3
BATCH = 200_000


class Form(NamedTuple):
    """An affine function of the risks: pairs of an index and a coefficient, and a constant."""

    terms: tuple[tuple[int, sp.Expr], ...] = ()
    constant: sp.Expr = sp.S.Zero

    def minus(self, value: sp.Expr) -> "Form":
        """The function less a constant."""
        return Form(self.terms, self.constant - value)


def combination(parts: Iterable[tuple[sp.Expr | int, Form]]) -> Form:
    """The sum of factors times functions."""
    coefficients: dict[int, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    constant = sp.S.Zero
    for factor, form in parts:
        constant += factor * form.constant
        for j, coefficient in form.terms:
            coefficients[j] += factor * coefficient
    return Form(tuple((j, c) for j, c in sorted(coefficients.items()) if c != 0), constant)


@dataclass(frozen=True)
class Region:
    """`g(q / 2) exp(tilt) prod factor^power`, where each of `zeros` vanishes and each of `constraints` is positive."""

    generator: Generator
    location: tuple[sp.Expr, ...]
    scale: sp.ImmutableMatrix
    facts: Facts = ()
    zeros: tuple[Form, ...] = ()
    constraints: tuple[Form, ...] = ()
    tilt: Form = Form()  # noqa: RUF009
    factors: tuple[tuple[Form, int], ...] = ()

    @property
    def is_weighted(self) -> bool:
        """Whether there is a tilt or a power."""
        return bool(self.tilt.terms or self.factors)

    @property
    def is_elliptical(self) -> bool:
        """Whether this is still an elliptical density."""
        return not (self.is_weighted or self.constraints)

    def at(self, form: Form, value: sp.Expr) -> "Region":
        """The section on which `form` is `value`."""
        return replace(self, zeros=(*self.zeros, form.minus(value)))

    def released(self, form: Form) -> "Region":
        """The same without any threshold on `form`."""
        return replace(self, constraints=tuple(other for other in self.constraints if other.terms != form.terms))

    def above(self, form: Form, threshold: sp.Expr | None) -> "Region":
        """The part on which `form` exceeds `threshold`."""
        if threshold is None:
            return self
        least = greater_of(threshold, self.threshold(form), self.facts)
        return replace(self, constraints=(*self.released(form).constraints, form.minus(least)))

    def inside(self, form: Form, point: sp.Expr | None) -> "Region":
        """Like `above`, but a symbol is taken to lie in the support."""
        return (self.released(form) if point is not None and point.is_Symbol else self).above(form, point)

    def below(self, form: Form, bound: sp.Expr) -> "Region":
        """The part on which `form` is under `bound`."""
        return self.above(combination([(-1, form)]), -bound)

    def weighted(self, forms: Sequence[Form], orders: Sequence[sp.Expr], tilts: Sequence[sp.Expr]) -> "Region":
        """The same times `prod form^order exp(tilt form)`."""
        factors = [(form, int(order)) for form, order in zip(forms, orders, strict=True) if order != 0]
        tilt = combination([(1, self.tilt), *zip(tilts, forms, strict=True)])
        return replace(self, tilt=tilt, factors=(*self.factors, *factors))

    def threshold(self, form: Form) -> sp.Expr:
        """What a constraint on `form` itself keeps it above."""
        bounds = (form.constant - other.constant for other in self.constraints if other.terms == form.terms)
        return next(bounds, -sp.oo)

    def frame(self, forms: Sequence[Form]) -> Frame:
        """The centres and inner products of `forms` on the section."""
        return _frame(self.location, self.scale, self.facts, self.zeros, tuple(forms))

    def standardised(self, form: Form) -> tuple[Space, sp.Expr, sp.Expr]:
        """The section's space, and the location and scale that make `form` one of its coordinates."""
        frame = self.frame([form])
        return frame.space, frame.centres[0], root_of(frame.gram[0][0], self.facts)

    def support(self, form: Form) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the range of a sum of risks."""
        floors = [coefficient * self.threshold(Form(((j, sp.S.One),))) for j, coefficient in form.terms]
        lower = -sp.oo if -sp.oo in floors else sp.Add(form.constant, *floors)
        if self.generator.tail.end == sp.oo:
            return lower, sp.oo
        space, centre, spread = self.standardised(form)
        reach = spread * self.generator.reach(space)
        return greater_of(lower, centre - reach, self.facts), centre + reach

    def convergence(self) -> Boolean:
        """When the integral is finite."""
        return _convergence(self)

    def is_tractable(self) -> bool:
        """Whether each term of an integration by parts converges if the whole does; a heavy tilted tail may not."""
        tail, frame = self.generator.tail, self._own_frame()
        if tail.power == sp.oo or frame.gram[TILT][TILT] == 0 or not self.constraints:
            return True
        # The sweep cannot follow a tilt that damps some directions and leaves a power tail in others.
        is_damped = frame.space.dimension == len(self.tilt.terms) == len(self.constraints)
        return is_damped and positive(tail.power - sum(self._powers()), self.facts) is sp.true

    def integral(self, over: sp.Expr = sp.S.One) -> sp.Expr:
        """The integral, which must be finite, divided by `over`."""
        return sp.Add(*(term / over for term in _terms(self)))

    def expectation(self, mass: sp.Expr) -> sp.Expr:
        """The integral over `mass`, or `oo` where it diverges."""
        # A heavy tail with no threshold is finite only where its tilt is zero.
        is_stiff = self.generator.tail.rate == 0 and not self.constraints
        finite = replace(self, tilt=Form(constant=self.tilt.constant)) if is_stiff else self
        return only_if(self.convergence(), lambda: finite.integral(mass))

    def sample(self, forms: Sequence[Form], size: int, source: np.random.Generator) -> NDArray[np.float64] | None:
        """Draws of `forms`, one column each; None if there is a weight, or thresholds that reject too many."""
        if self.is_weighted:
            return None
        wanted = [*forms, *self.constraints]
        used = sorted({j for form in wanted for j, _ in form.terms})
        frame = self.frame([Form(((j, sp.S.One),)) for j in used])
        loadings = _floats([[dict(form.terms).get(j, 0) for form in wanted] for j in used])
        offsets = _floats([frame.centres])[0] @ loadings + _floats([[form.constant for form in wanted]])[0]
        values, vectors = np.linalg.eigh(_floats(frame.gram))
        loadings = (vectors * np.sqrt(values.clip(0))).T @ loadings
        kept, count, tried = [np.empty((0, len(forms)))], 0, 0
        while count < size:
            batch = BATCH if self.constraints else min(size - count, BATCH)
            normals = source.standard_normal((batch, len(used)))
            squares = (normals**2).sum(axis=1) + source.gamma((frame.space.dimension - len(used)) / 2, 2, batch)
            stretches = self.generator.radii(frame.space, batch, source) / np.sqrt(squares)
            draws = stretches[:, None] * normals @ loadings + offsets
            kept.append(draws[(draws[:, len(forms) :] > 0).all(axis=1), : len(forms)])
            count, tried = count + len(kept[-1]), tried + batch
            if count < LEAST_ACCEPTANCE * tried:
                return None
        return np.concatenate(kept)[:size]

    def _powers(self) -> tuple[int, ...]:
        return tuple(power for _, power in self.factors)

    def _own_frame(self) -> Frame:
        return self.frame([self.tilt, *self.constraints, *(form for form, _ in self.factors)])


@lru_cache(maxsize=1024)
def _frame(
    location: tuple[sp.Expr, ...],
    scale: sp.ImmutableMatrix,
    facts: Facts,
    zeros: tuple[Form, ...],
    forms: tuple[Form, ...],
) -> Frame:
    every = (*forms, *zeros)
    centres = tuple(sp.Add(form.constant, *(c * location[j] for j, c in form.terms)) for form in every)
    gram = [[sp.S.Zero] * len(every) for _ in every]
    for a, first in enumerate(every):
        for b, second in enumerate(every[: a + 1]):
            products = (c * d * scale[i, j] for i, c in first.terms for j, d in second.terms)
            gram[a][b] = gram[b][a] = reduced(sp.Add(*products))
    whole = Frame(Space(len(location)), centres, tuple(map(tuple, gram)))
    section, size = whole.at_zero(tuple(range(len(forms), len(every))), facts) or whole, len(forms)
    return section._replace(centres=section.centres[:size], gram=tuple(row[:size] for row in section.gram[:size]))


@lru_cache(maxsize=1024)
def _terms(region: Region) -> list[sp.Expr]:
    return by_parts(region.generator, region._own_frame(), region._powers(), region.facts)


@lru_cache(maxsize=1024)
def _convergence(region: Region) -> Boolean:
    return convergence(region.generator.tail, region._own_frame(), region._powers(), region.facts)


def _floats(rows: Sequence[Sequence[sp.Expr | int]]) -> NDArray[np.float64]:
    exact = [[sp.S(entry) for entry in row] for row in rows]
    return np.array([[float(entry if entry.is_Rational else evaluate(entry, 17)) for entry in row] for row in exact])
