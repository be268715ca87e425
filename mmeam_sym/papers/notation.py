"""Everything that a paper's modules need in order to state their claims."""

from mmeam_sym.checking.series import series
from mmeam_sym.checking.statements import (
    Identity,
    Inequality,
    IsLaw,
    Ordering,
    Prose,
    Statement,
    Table,
    Unreadable,
    figure,
)
from mmeam_sym.papers.record import claim

__all__ = [
    "Identity",
    "Inequality",
    "IsLaw",
    "Ordering",
    "Prose",
    "Statement",
    "Table",
    "Unreadable",
    "claim",
    "figure",
    "series",
]
