"""The result of checking one formula."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal, NamedTuple, TypeAlias

Status: TypeAlias = Literal["proved", "agrees", "refuted", "undecided", "unreadable"]

# Of several verdicts on one claim, the earliest here is the claim's.
STATUSES: tuple[Status, ...] = ("refuted", "unreadable", "undecided", "agrees", "proved")


class Cell(NamedTuple):
    """A printed figure that is not the correct rounding. It `is_wrong` if over one unit of its last digit off."""

    name: str
    printed: str
    true: str
    is_wrong: bool


@dataclass(frozen=True, repr=False)
class Verdict:
    """What a check found. It is true only if the formula is proved or agrees.

    Attributes:
        status: `"proved"`, `"agrees"`, `"refuted"` or `"undecided"`.
        reason: One sentence on how the status was reached.
        digits: If it agrees, to how many significant digits at every point tried.
        witness: If refuted, the exact value of each symbol at a point where it fails.
        claimed_value: The claimed side at the witness, as text.
        derived_value: The derived side at the witness, as text.
        where: The entry of a matrix or list, or the instance, that fails.
        hint: If refuted, a likely cause: a sign, a constant factor or swapped symbols.
        is_estimated: Whether a value rests on an estimated error, from quadrature or an infinite series.
        cells: For a table, the figures that are not correctly rounded.
        claimed: The claimed formula, in the derived side's symbols.
        derived: The derived formula.
    """

    status: Status
    reason: str = ""
    digits: int | None = None
    witness: dict[Any, Any] | None = None
    claimed_value: str = ""
    derived_value: str = ""
    where: str = ""
    hint: str = ""
    is_estimated: bool = False
    cells: tuple[Cell, ...] = ()
    claimed: Any = field(default=None, compare=False)
    derived: Any = field(default=None, compare=False)

    def __bool__(self) -> bool:
        return self.status in ("proved", "agrees")

    def __str__(self) -> str:
        parts = [f"{self.status}: {self.reason}" if self.reason else self.status]
        if self.claimed_value:
            point = ", ".join(f"{symbol} = {value}" for symbol, value in (self.witness or {}).items())
            place = ", ".join(filter(None, [self.where and f"in {self.where}", point and f"at {point}"]))
            values = f"the claim gives {self.claimed_value} and the true value is {self.derived_value}."
            sentence = f"{place}, {values}" if place else values
            parts.append(sentence[0].upper() + sentence[1:])
        return " ".join(filter(None, [*parts, self.hint]))

    def __repr__(self) -> str:
        return f"<Verdict {self}>"

    def _repr_latex_(self) -> str:
        # Typesetting reads verdicts, so it is reached by its public name.
        return f"$\\displaystyle {import_module('mmeam_sym').latex(self)}$"


def weakest(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a claim that all of these must support: the first of the worst status, or the fewest digits."""
    return min(verdicts, key=lambda verdict: (STATUSES.index(verdict.status), verdict.digits or 10**9))
