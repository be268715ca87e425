"""Checked claims as text for a terminal, and as JSON."""

import io
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from mmeam_sym.checking.outcome import Outcome, Paper, errata
from mmeam_sym.checking.verdict import STATUSES

FILE_WIDTH = 120

_COLOURS = {"proved": "green", "agrees": "cyan", "refuted": "red", "undecided": "yellow", "unreadable": "yellow"}
_EFFECTS = {"result": "Wrong results", "slip": "Slips: misprints, omitted conditions and lines of proofs"}


def as_json(outcomes: Iterable[Outcome]) -> str:
    """A list with one object for each claim."""
    return json.dumps([_record(outcome) for outcome in outcomes], indent=2) + "\n"


def as_text(outcomes: Sequence[Outcome], in_full: set[tuple[str, str]], show_all: bool, is_styled: bool) -> str:
    """For each paper, a summary and its refuted claims; and everything about the claims `in_full`."""
    screen, page = Console(), io.StringIO()
    is_terminal = is_styled and screen.is_terminal
    width = min(screen.width, FILE_WIDTH) if is_terminal else FILE_WIDTH
    console = Console(file=page, force_terminal=is_terminal, width=width, markup=False, highlight=False, emoji=False)
    order = list(dict.fromkeys(outcome.paper for outcome in outcomes))
    for paper, group in groupby(sorted(outcomes, key=lambda each: order.index(each.paper)), lambda each: each.paper):
        listed = list(group)
        _print_heading(console, paper)
        named = [outcome for outcome in listed if (paper.key, outcome.label) in in_full]
        if len(named) < len(listed):
            _print_paper(console, listed, show_all)
        for outcome in named:
            _print_claim(console, outcome, is_full=True)
        console.print()
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines()).rstrip() + "\n"


def _record(outcome: Outcome) -> dict[str, Any]:
    record: dict[str, Any] = {"paper": outcome.paper.key}
    record |= {name: getattr(outcome, name) for name in ("label", "title", "status", "scope", "note", "reason")}
    record |= {"on_record": outcome.is_on_record, "estimated": outcome.is_estimated}
    if outcome.status == "agrees":
        record["digits"] = outcome.digits
    if outcome.status == "refuted":
        # A witness is the instance that fails, the values of its symbols, and both sides there.
        values = {"printed": outcome.printed_value, "true": outcome.true_value}
        record["witness"] = {"where": outcome.where, "at": outcome.witness, **values}
        names = ("effect", "correction", "correction_status", "same_fault_as", "printed_latex", "corrected_latex")
        record |= {name: getattr(outcome, name) for name in names}
    if outcome.cells:
        record["cells"] = [
            {"cell": cell.name, "printed": cell.printed, "true": cell.true, "wrong": cell.is_wrong}
            for cell in outcome.cells
        ]
    return record


def _print_heading(console: Console, paper: Paper) -> None:
    console.print(f"{paper.key}: {paper.authors}, {paper.title}", style="bold")
    console.print(f"{paper.source}. Checked in {paper.text}.", style="dim")


def _print_paper(console: Console, outcomes: list[Outcome], show_all: bool) -> None:
    counts = Counter(outcome.status for outcome in outcomes)
    order = sorted(counts, key=lambda status: ("proved", "agrees", *STATUSES).index(status))
    parts = [Text(f"{counts[status]} {status.replace('agrees', 'agree')}", _COLOURS[status]) for status in order]
    console.print(Text.assemble(f"{len(outcomes)} claims: ", Text(", ").join(parts)))
    if show_all:
        table = Table.grid(padding=(0, 2))
        for outcome in outcomes:
            status = Text(outcome.status, _COLOURS[outcome.status])
            table.add_row(outcome.label, status, f"{outcome.seconds:5.2f} s", outcome.title)
        console.print(Padding(table, (1, 0, 0, 2)))
    sections = {
        heading: [each for each in errata(outcomes) if each.effect == effect] for effect, heading in _EFFECTS.items()
    }
    sections["Not decided"] = [
        each for each in outcomes if each.status in ("undecided", "unreadable") and each.is_on_record
    ]
    sections["Not as on record"] = [outcome for outcome in outcomes if not outcome.is_on_record]
    for heading, listed in sections.items():
        if listed:
            console.print(f"\n{heading} ({len(listed)})", style="bold underline")
        for outcome in listed:
            _print_claim(console, outcome, is_full=not outcome.is_on_record or outcome.status != "refuted")


def _print_claim(console: Console, outcome: Outcome, is_full: bool) -> None:
    console.print(Padding(Text.assemble((outcome.label, "bold"), f"  {outcome.title}"), (1, 0, 0, 2)))
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", min_width=10, no_wrap=True)
    table.add_column(overflow="fold")
    for name, text in _details(outcome, is_full):
        if text:
            table.add_row(name, Text(text))
    console.print(Padding(table, (0, 0, 0, 4)))


def _details(outcome: Outcome, is_full: bool) -> Iterable[tuple[str, str]]:
    if is_full or outcome.is_estimated or not outcome.printed_value:
        yield "Verdict", f"{outcome.status}: {outcome.reason}"
    if outcome.status != outcome.recorded:
        yield "On record", outcome.recorded
    point = ", ".join(f"{symbol} = {value}" for symbol, value in outcome.witness.items())
    yield "Witness" if outcome.status == "refuted" else "Where", "; ".join(filter(None, [outcome.where, point]))
    yield "Printed", outcome.printed_value
    yield "True", outcome.true_value
    for name, is_wrong in (("Wrong cells", True), ("Last digit", False)):
        cells = [cell for cell in outcome.cells if cell.is_wrong == is_wrong and (is_wrong or is_full)]
        if len(cells) > 1 or not is_wrong:
            yield name, "\n".join(f"{cell.name}: printed {cell.printed}, true {cell.true}" for cell in cells)
    if outcome.status == "refuted":
        yield "Correction", f"{outcome.correction} (Checked: {outcome.correction_status or 'no'}.)"
        yield "Same fault", outcome.same_fault_as and f"as {outcome.same_fault_as}"
    if is_full:
        yield "Effect", {"result": "a stated result or figure is wrong", "slip": "a slip"}.get(outcome.effect or "", "")
        yield "As printed", outcome.printed_latex
        yield "Corrected", outcome.corrected_latex
        yield "Scope", outcome.scope
        yield "Note", outcome.note
