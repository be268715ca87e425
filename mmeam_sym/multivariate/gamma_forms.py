"""Independent gamma factors given events on them, and the law of one linear form in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.errors import LimitError
from mmeam_sym.limits import MAX_SAMPLE_SIZE
from mmeam_sym.multivariate.exposure import floats
from mmeam_sym.multivariate.gamma_factors import (
    Event,
    Factor,
    Form,
    factor_moment,
    mass,
    merged_factors,
    monomials,
    weighted_mass,
)
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.signs import greater_of, only_if, positive
from mmeam_sym.numerics.special_values import gamma_ratio
from mmeam_sym.univariate.risk import Risk

BATCH = 1_000_000


class GammaFactors(NamedTuple):
    """Independent gamma variables `Y`, conditioned on `given`."""

    factors: tuple[Factor, ...]
    given: tuple[Event, ...] = ()

    def probability(self, events: Sequence[Event], facts: Sequence[Boolean]) -> sp.Expr:
        """The conditional probability or density of the events."""
        return mass(self.factors, [*self.given, *events], facts) / mass(self.factors, self.given, facts)

    def expect(
        self, powers: Sequence[tuple[Form, int]], tilt: Form, events: Sequence[Event], facts: Sequence[Boolean]
    ) -> sp.Expr:
        """The conditional expectation of a product of powers of forms, times `exp(tilt . Y)`, on the events."""
        if not events and not any(tilt) and (moment := self._dirichlet_moment(powers)) is not None:
            return moment
        value = weighted_mass(self.factors, powers, tilt, [*self.given, *events], facts)
        return combine(lambda joint: joint / mass(self.factors, self.given, facts), value) if self.given else value

    def bears(self, tilt: Form, facts: Sequence[Boolean]) -> Boolean:
        """When `exp(tilt . Y)` has a finite expectation."""
        held = {j for event in self.given if event.is_at for j, entry in enumerate(event.form) if entry != 0}
        margins = (factor.rate - tilt[j] for j, factor in enumerate(self.factors) if j not in held and tilt[j] != 0)
        return sp.And(*(positive(margin, facts) for margin in margins))

    def bounds(self, form: Form, facts: Sequence[Boolean]) -> tuple[sp.Expr, sp.Expr]:
        """The least and greatest values of a form that the given events allow, taken one by one."""
        low, high = sp.S.Zero, sp.oo
        for event in self.given:
            multiples = list({a / e for a, e in zip(form, event.form, strict=True) if e != 0})
            low = greater_of(low, event.value * -_greatest([-multiple for multiple in multiples], facts), facts)
            if event.is_at and all(e != 0 for a, e in zip(form, event.form, strict=True) if a != 0):
                high = -greater_of(-high, -event.value * _greatest(multiples, facts), facts)
        return low, high

    def sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64] | None:
        """Draws of the factors, one a row; None if the given values are not shared out by Dirichlet laws."""
        fixed, bounded = ([event for event in self.given if event.is_at == is_at] for is_at in (True, False))
        if _dirichlet_groups(self.factors, [event.form for event in fixed]) is None:
            return None
        shapes, rates = map(floats, zip(*self.factors, strict=True))
        kept, tried = np.empty((0, len(shapes))), 0
        while len(kept) < size:
            count = min(max(size, 4 * tried), BATCH) if bounded else size
            tried += count
            if bounded and tried > BATCH and tried * size > MAX_SAMPLE_SIZE * (len(kept) + 1):
                raise LimitError("the risks exceed these thresholds too rarely to be sampled by rejection.")
            draws = generator.gamma(shapes, 1 / rates, (count, len(shapes)))
            for form, value, _ in fixed:
                loads = floats(form)
                draws[:, loads != 0] *= floats([value]) / (draws @ loads)[:, None]
            for form, value, _ in bounded:
                draws = draws[draws @ floats(form) > floats([value])]
            kept = np.concatenate([kept, draws])
        return kept[:size]

    def _dirichlet_moment(self, powers: Sequence[tuple[Form, int]]) -> sp.Expr | None:
        factors, forms = merged_factors(self.factors, [*(event.form for event in self.given), *(f for f, _ in powers)])
        groups = _dirichlet_groups(factors, forms[: len(self.given)])
        if not groups or not all(event.is_at for event in self.given):
            return None
        terms = []
        raised = [(form, count) for form, (_, count) in zip(forms[len(self.given) :], powers, strict=True)]
        for counts, coefficient in monomials(raised, len(factors)).items():
            term = coefficient * factor_moment(factors, counts)
            for (group, rate), event in zip(groups, self.given, strict=True):
                shape, count = sp.Add(*(factors[j].shape for j in group)), sum(counts[j] for j in group)
                term *= (rate * event.value) ** count * gamma_ratio([shape], [shape + count])
            terms.append(term)
        return sp.Add(*terms)


class GammaForm(Risk):
    """The law of a linear form in gamma factors."""

    def __init__(self, source: GammaFactors, form: Form) -> None:
        self._source, self._form = source, form

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return self._source.bounds(self._form, self.conditions)

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        return self._source.probability([Event(self._form, x, is_at=True)], self._facts_at(x))

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._source.probability([Event(self._form, x)], self._facts_at(x))

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        tilts = tuple(tilt * coefficient for coefficient in self._form)
        if order.is_Integer and order >= 0:
            events = [] if above is None else [Event(self._form, above)]
            facts = self.conditions if above is None else self._facts_at(above)
            return self._source.expect([(self._form, int(order))], tilts, events, facts)
        low, high = self.support
        start, x = low if above is None else above, sp.Dummy("x", positive=True)
        condition = self._source.bears(tilts, self.conditions)
        if start == 0:
            shapes = (
                factor.shape for factor, entry in zip(self._source.factors, self._form, strict=True) if entry != 0
            )
            condition &= positive(order + sp.Add(*shapes), self.conditions)
        return only_if(condition, lambda: integral(x**order * sp.exp(tilt * x) * self._pdf(x), x, start, high))

    def _stop_loss(self, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
        low, high = self.support
        start, x = low if self._is_below(deductible) else deductible, sp.Dummy("x", positive=True)
        return integral((x - deductible) ** order * self._pdf(x), x, start, high)

    def _facts_at(self, x: sp.Expr) -> list[Boolean]:
        """A symbol is taken to lie in the support."""
        low, high = self.support
        inside = [positive(x - low), *([positive(high - x)] if high != sp.oo else [])] if x.is_Symbol else []
        return [*self.conditions, *(fact for fact in inside if fact.is_Relational)]


def _dirichlet_groups(factors: Sequence[Factor], forms: Sequence[Form]) -> list[tuple[list[int], sp.Expr]] | None:
    """Each form's factors and their one rate in it, if no two forms share a factor.

    The value of such a form is shared out among its factors by a Dirichlet law, whatever that value is.
    """
    groups = [[j for j, entry in enumerate(form) if entry != 0] for form in forms]
    rates = [{factors[j].rate / form[j] for j in group} for group, form in zip(groups, forms, strict=True)]
    if sum(map(len, groups)) > len({j for group in groups for j in group}) or any(len(rate) != 1 for rate in rates):
        return None
    return [(group, rate) for group, (rate,) in zip(groups, rates, strict=True)]


def _greatest(values: Sequence[sp.Expr], facts: Sequence[Boolean]) -> sp.Expr:
    result = -sp.oo
    for value in values:
        result = greater_of(result, value, facts)
    return result
