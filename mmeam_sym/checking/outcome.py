"""Plain records of a paper and of what checking one of its claims found. They hold only text and numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from mmeam_sym.checking.verdict import Cell, Status

Effect: TypeAlias = Literal["result", "slip"]


@dataclass(frozen=True)
class Paper:
    """A paper. `source` says where it appeared, and `text` which version of it was checked."""

    authors: str
    title: str
    source: str
    text: str
    key: str = ""


@dataclass(frozen=True)
class Outcome:
    """One checked claim. The two `_latex` fields are display mathematics, or empty; all other text is plain."""

    paper: Paper
    label: str
    title: str
    status: Status
    recorded: Status
    scope: str = ""
    note: str = ""
    reason: str = ""
    digits: int | None = None
    is_estimated: bool = False
    cells: tuple[Cell, ...] = ()
    printed_latex: str = ""
    # The rest is filled in where the claim is refuted.
    witness: dict[str, str] = field(default_factory=dict)
    where: str = ""
    printed_value: str = ""
    true_value: str = ""
    hint: str = ""
    effect: Effect | None = None
    same_fault_as: str = ""
    correction: str = ""
    corrected_latex: str = ""
    correction_status: Status | None = None
    seconds: float = field(default=0.0, compare=False)

    @property
    def is_on_record(self) -> bool:
        """Whether the status is the recorded one, and the correction of a refuted claim holds."""
        is_corrected = self.status != "refuted" or self.correction_status in ("proved", "agrees")
        return self.status == self.recorded and is_corrected


def errata(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """The refuted claims: wrong results before slips, each in the order given."""
    refuted = [outcome for outcome in outcomes if outcome.status == "refuted"]
    return sorted(refuted, key=lambda outcome: outcome.effect == "slip")
