"""Probabilities, densities and moments of linear forms in independent gamma variables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.errors import DomainError
from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.linear_cells import Cell
from mmeam_sym.numerics.confluent import HumbertPhi2
from mmeam_sym.numerics.quadrature import integral, nesting, require_nesting
from mmeam_sym.numerics.signs import only_if, positive
from mmeam_sym.numerics.special_values import gamma_ratio, power

MAX_MONOMIALS = 50_000

# A coefficient, never negative, for each factor.
Form: TypeAlias = tuple[sp.Expr, ...]


class Factor(NamedTuple):
    """A gamma variable."""

    shape: sp.Expr
    rate: sp.Expr


class Event(NamedTuple):
    """A form lies above `value`; or, if `is_at`, at it, which is measured by a density."""

    form: Form
    value: sp.Expr
    is_at: bool = False


def mass(factors: Sequence[Factor], events: Sequence[Event], facts: Sequence[Boolean]) -> sp.Expr:
    """The probability of all the events. A symbolic value is taken to be positive."""
    fixed = [event.form for event in events if event.is_at]
    if fixed and sp.Matrix(fixed).rank() < len(fixed):
        raise DomainError("these risks have no joint density, since one is determined by the others.")
    values = [event.value for event in events if event.value.free_symbols and positive(-event.value) is not sp.true]
    scaled, jacobian = [], sp.S.One
    for form, value, is_at in events:  # With a first coefficient of 1, a plain exposure leaves no symbol in a form.
        unit = next((coefficient for coefficient in form if coefficient != 0 and len(events) > 1), sp.S.One)
        scaled.append(Event(tuple(coefficient / unit for coefficient in form), value / unit, is_at))
        jacobian /= unit if is_at else 1
    cell = Cell((*facts, *(sp.Gt(value, 0, evaluate=False) for value in values)))
    return cell.by_cases(lambda case: jacobian * _mass(list(factors), scaled, case))


def weighted_mass(
    factors: Sequence[Factor],
    powers: Sequence[tuple[Form, int]],
    tilt: Form,
    events: Sequence[Event],
    facts: Sequence[Boolean],
) -> sp.Expr:
    """The expectation of a product of whole powers of forms, times `exp(tilt . Y)`, on the events.

    Tilting changes a factor's rate and a power of it raises its shape, so each monomial is again a probability.
    """
    scale, tilt = _without_bounded_tilts(factors, tilt, events, facts)
    rates = [factor.rate - h for factor, h in zip(factors, tilt, strict=True)]
    condition = sp.And(*(positive(rate, facts) for rate, h in zip(rates, tilt, strict=True) if h != 0))
    known = [*facts, *sp.And.make_args(condition)]

    def value() -> sp.Expr:
        transform = (power(rate / old.rate, -old.shape) for old, rate in zip(factors, rates, strict=True))
        tilted = [Factor(old.shape, rate) for old, rate in zip(factors, rates, strict=True)]
        tilted, forms = merged_factors(tilted, [*(form for form, _ in powers), *(event.form for event in events)])
        kept = [event._replace(form=form) for event, form in zip(events, forms[len(powers) :], strict=True)]
        terms = []
        for counts, coefficient in monomials(
            list(zip(forms, (k for _, k in powers), strict=False)), len(tilted)
        ).items():
            raised = [Factor(shape + count, rate) for (shape, rate), count in zip(tilted, counts, strict=True)]
            terms.append(coefficient * factor_moment(tilted, counts) * (mass(raised, kept, known) if kept else 1))
        return sp.Mul(scale, *transform, sp.Add(*terms))

    return only_if(condition, value)


def factor_moment(factors: Sequence[Factor], counts: Sequence[int]) -> sp.Expr:
    """`E[prod Y_j^counts_j]`."""
    pairs = zip(factors, counts, strict=True)
    return sp.Mul(*(gamma_ratio([shape + count], [shape]) / rate**count for (shape, rate), count in pairs if count))


def monomials(powers: Sequence[tuple[Form, int]], size: int) -> dict[tuple[int, ...], sp.Expr]:
    """The coefficients of a product of powers of forms."""
    result = {(0,) * size: sp.S.One}
    for form in (form for form, count in powers for _ in range(count)):
        terms = defaultdict(list)
        for counts, coefficient in result.items():
            for j in _support(form):
                terms[(*counts[:j], counts[j] + 1, *counts[j + 1 :])].append(coefficient * form[j])
        within_limit(len(terms), MAX_MONOMIALS, "the number of terms in a moment of gamma risks")
        result = {counts: sp.Add(*parts) for counts, parts in terms.items()}
    return result


def merged_factors(factors: Sequence[Factor], forms: Sequence[Form]) -> tuple[list[Factor], list[Form]]:
    """The same forms in fewer factors: those that enter every form alike are added, and unused ones dropped."""
    found: dict[Form, tuple[Factor, Form]] = {}
    for (shape, rate), column in zip(factors, zip(*forms, strict=True), strict=False):
        if _support(column):
            key = tuple(coefficient / rate for coefficient in column)
            first, kept = found.get(key, (Factor(sp.S.Zero, rate), column))
            found[key] = Factor(first.shape + shape, first.rate), kept
    columns = [column for _, column in found.values()]
    return [factor for factor, _ in found.values()], [tuple(column[i] for column in columns) for i in range(len(forms))]


def _without_bounded_tilts(
    factors: Sequence[Factor], tilt: Form, events: Sequence[Event], facts: Sequence[Boolean]
) -> tuple[sp.Expr, Form]:
    """A form that is held at a value bears any tilt: take a multiple of it out of the exponent."""
    scale = sp.S.One
    for form, value, _ in (event for event in events if event.is_at):
        steep = [j for j in _support(form) if positive(factors[j].rate - tilt[j], facts) is not sp.true]
        multiple = sp.Add(*(abs(tilt[j]) / form[j] for j in steep))
        scale *= sp.exp(multiple * value)
        tilt = tuple(h - multiple * coefficient for h, coefficient in zip(tilt, form, strict=True))
    return scale, tilt


def _support(form: Form) -> list[int]:
    return [j for j, coefficient in enumerate(form) if coefficient != 0]


def _mass(factors: list[Factor], events: list[Event], cell: Cell) -> sp.Expr:
    binding = []
    for event in events:
        side = cell.sign(event.value)
        if (side < 0 and event.is_at) or (side >= 0 and not _support(event.form)):
            return sp.S.Zero
        if side > 0 or event.is_at:
            binding.append(event)
    factors, forms = merged_factors(factors, [event.form for event in binding])
    groups: list[list[Event]] = []
    for event, form in zip(binding, forms, strict=True):
        joined = [group for group in groups if any(other.form[j] != 0 for other in group for j in _support(form))]
        groups = [group for group in groups if group not in joined]
        groups.append([*(other for group in joined for other in group), event._replace(form=form)])
    return sp.Mul(*(_connected_mass(factors, group, cell) for group in groups))


def _connected_mass(factors: list[Factor], events: list[Event], cell: Cell) -> sp.Expr:
    if len(events) == 1:
        form, value, is_at = events[0]
        shapes = {factors[j].rate / form[j]: factors[j].shape for j in _support(form)}
        return _sum_density(shapes, value) if is_at else _sum_survival(shapes, value)
    for event in events:
        if event.is_at and len(_support(event.form)) == 1:  # It fixes that factor.
            (j,) = _support(event.form)
            rest = _at_factor([other for other in events if other is not event], j, event.value / event.form[j])
            return _connected_mass(factors, [event], cell) * _mass(factors, rest, cell)
    if (change := _isolating_a_factor(events)) is not None:
        return change[0] * _mass(factors, change[1], cell)
    j = max(range(len(factors)), key=lambda k: sum(event.form[k] != 0 for event in events))
    for event in events:
        if _support(event.form) == [j]:
            # From a threshold that moves towards 0, the integral would start ever closer to a singularity.
            others, least = [other for other in events if other is not event], event.value / event.form[j]
            if cell.ranges and all(cell.sign(other.value) > 0 for other in _at_factor(others, j, least)):
                return _mass(factors, others, cell) - _over_factor(factors, others, j, least, cell)
    return _over_factor(factors, events, j, sp.oo, cell)


def _isolating_a_factor(events: list[Event]) -> tuple[sp.Expr, list[Event]] | None:
    """If several values fix a factor between them: a Jacobian, and the same events with that factor stated."""
    fixed = [event for event in events if event.is_at]
    if len(fixed) < 2:
        return None
    size = len(fixed[0].form)
    for row in sp.Matrix([event.form for event in fixed]).row_join(sp.eye(len(fixed))).rref()[0].tolist():
        form, multiples = tuple(row[:size]), tuple(row[size:])
        if len(_support(form)) == 1:
            value, k = sp.Add(*map(sp.Mul, multiples, (event.value for event in fixed))), _support(multiples)[0]
            return abs(multiples[k]), [Event(form, value, True) if event is fixed[k] else event for event in events]
    return None


def _over_factor(factors: list[Factor], events: list[Event], j: int, end: sp.Expr, cell: Cell) -> sp.Expr:
    """The mass of the events with factor `j` below `end`, by integrating over that factor."""
    y, law = sp.Dummy("y", positive=True), {factors[j].rate: factors[j].shape}
    parts = []
    for inner, low, high in cell.pieces(y, lambda part: _mass(factors, _at_factor(events, j, y), part), end):
        if y in inner.free_symbols:
            require_nesting(nesting(inner) + 1)
            parts.append(integral(sp.powsimp(_sum_density(law, y) * inner, combine="exp"), y, low, high))
        else:
            parts.append(inner * (_sum_survival(law, low) - _sum_survival(law, high)))
    return sp.Add(*parts)


def _at_factor(events: Sequence[Event], j: int, y: sp.Expr) -> list[Event]:
    """The events on the other factors, once factor `j` is `y`."""
    return [Event((*form[:j], sp.S.Zero, *form[j + 1 :]), value - form[j] * y, is_at) for form, value, is_at in events]


def _sum_density(shapes: Mapping[sp.Expr, sp.Expr], x: sp.Expr) -> sp.Expr:
    """The density of a sum of gamma variables, given as `{rate: shape}`."""
    total = sp.Add(*shapes.values())
    if x == 0 and (total - 1).is_negative:
        return sp.oo
    if len(shapes) > 2:
        series = HumbertPhi2(shapes.values(), total, [-rate * x for rate in shapes])
    else:
        first = next(iter(shapes))
        series = sp.exp(-first * x) * HumbertPhi2(shapes.values(), total, [(first - rate) * x for rate in shapes])
    return sp.Mul(*(power(*pair) for pair in shapes.items()), power(x, total - 1), series) / sp.gamma(total)


def _sum_survival(shapes: Mapping[sp.Expr, sp.Expr], x: sp.Expr) -> sp.Expr:
    if x in (0, sp.oo):
        return sp.S.One if x == 0 else sp.S.Zero
    total = sp.Add(*shapes.values())
    if len(shapes) == 1:
        return sp.uppergamma(total, next(iter(shapes)) * x, evaluate=False) / sp.gamma(total)
    series = HumbertPhi2(shapes.values(), total + 1, [-rate * x for rate in shapes])
    return 1 - sp.Mul(*(power(*pair) for pair in shapes.items()), power(x, total), series) / sp.gamma(total + 1)
