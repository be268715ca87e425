"""The record of one claim in a paper, and the decorator that writes it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from mmeam_sym.checking.outcome import Effect
from mmeam_sym.checking.statements import Statement
from mmeam_sym.checking.verdict import Status

Builder: TypeAlias = Callable[[], Statement | Iterable[Statement]]
AnyBuilder = TypeVar("AnyBuilder", bound=Builder)

# The claims of each section's module, in the order written.
SECTIONS: dict[str, list["Claim"]] = {}


@dataclass(frozen=True)
class Claim:
    """One claim; `claim` explains the fields."""

    label: str
    title: str
    build: Builder
    scope: str
    note: str
    outcome: Status
    effect: Effect | None
    correction: str
    same_fault_as: str
    printed_latex: str
    corrected_latex: str

    def statements(self) -> list[Statement]:
        """Derive both sides of every instance."""
        built = self.build()
        return [built] if isinstance(built, Statement) else list(built)


def claim(
    label: str,
    title: str,
    *,
    scope: str = "",
    note: str = "",
    outcome: Status = "proved",
    effect: Effect | None = None,
    correction: str = "",
    same_fault_as: str = "",
    printed_latex: str = "",
    corrected_latex: str = "",
) -> Callable[[AnyBuilder], AnyBuilder]:
    """Register a function that returns a statement, or returns or yields several that must all hold.

    Args:
        label: The claim's name within its paper.
        title: What it says, in a few words.
        scope: The sizes and parameters at which it is checked.
        note: Readings, caveats, and whether a fault may be the transcription's.
        outcome: The status on record. It sets the exit status of `mmeam-sym verify`, and never the verdict.
        effect: If refuted, `"result"` for a wrong result or figure; `"slip"` for a misprint, an omitted condition or
            a line of a proof.
        correction: If refuted, the repair in plain words. The statement's `corrected` is what checks it.
        same_fault_as: The label of the claim whose fault this one repeats.
        printed_latex: The formula as the errata show it: one short line, in the paper's notation. Without it, the
            printed side is typeset if it is short.
        corrected_latex: The same for the correction.
    """

    def register(build: AnyBuilder) -> AnyBuilder:
        record = Claim(
            label, title, build, scope, note, outcome, effect, correction, same_fault_as, printed_latex, corrected_latex
        )
        SECTIONS.setdefault(build.__module__, []).append(record)
        return build

    return register
