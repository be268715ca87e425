"""Systems of linear inequalities, by Fourier-Motzkin elimination in exact arithmetic."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

MAX_ROWS = 400


class Row(NamedTuple):
    """`constant + sum(coefficient * variable)` is positive if `is_strict`, and otherwise not negative."""

    coefficients: dict[Hashable, Any]
    constant: Any
    is_strict: bool


def eliminated(rows: list[Row], variable: Hashable) -> list[Row]:
    """Consequences of `rows` that are free of `variable`: all of them, unless there are too many."""
    kept = [row for row in rows if variable not in row.coefficients]
    lower = [row for row in rows if row.coefficients.get(variable, 0) > 0]
    upper = [row for row in rows if row.coefficients.get(variable, 0) < 0]
    for first in lower:
        for second in upper:
            if len(kept) > MAX_ROWS:
                return kept
            weight = -first.coefficients[variable] / second.coefficients[variable]
            names = {**first.coefficients, **second.coefficients}
            sums = {name: first.coefficients.get(name, 0) + weight * second.coefficients.get(name, 0) for name in names}
            coefficients = {name: value for name, value in sums.items() if value != 0}
            row = Row(coefficients, first.constant + weight * second.constant, first.is_strict or second.is_strict)
            if row not in kept:
                kept.append(row)
    return kept


def is_contradictory(system: Iterable[Row]) -> bool:
    """True only if no real values satisfy all the rows."""
    rows = list(system)
    while True:
        if any(not row.coefficients and (row.constant <= 0 if row.is_strict else row.constant < 0) for row in rows):
            return True
        counts: dict[Hashable, list[int]] = {}
        for row in rows:
            for variable, coefficient in row.coefficients.items():
                counts.setdefault(variable, [0, 0])[bool(coefficient > 0)] += 1
        if not counts:
            return False
        unbounded = {variable for variable, sides in counts.items() if 0 in sides}
        if unbounded:
            rows = [row for row in rows if unbounded.isdisjoint(row.coefficients)]
        else:
            rows = eliminated(rows, min(counts, key=lambda variable: counts[variable][0] * counts[variable][1]))
