"""`mmeam-sym verify`: check the papers' claims."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from mmeam_sym.checking.outcome import Outcome


class Format(StrEnum):
    """What the outcomes are written as."""

    text = "text"
    json = "json"
    markdown = "markdown"
    latex = "latex"


_SUFFIXES = {".json": Format.json, ".md": Format.markdown, ".tex": Format.latex}


def command(
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="PAPER[:LABEL]", help="Papers, or single claims to show in full. Default: all."),
    ] = None,
    output_format: Annotated[
        Format | None,
        typer.Option(
            "--format", case_sensitive=False, help="Markdown and LaTeX give errata. Default: by FILE's suffix, or text."
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")] = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, metavar="N", help="Processes. Default: one a core.")
    ] = None,
    show_all: Annotated[bool, typer.Option("--all", help="In text, also list every claim with its status.")] = False,
) -> None:
    """Check the claims of five published papers.

    Each is held against results derived from the definitions. PAPER is cheung-peralta-woo, hashorva-ratovomirija,
    shushi, su-furman or willmot-woo. The exit status is 1 if a claim's outcome is not the one on record.
    """
    from mmeam_sym.cli import outcomes as rendering
    from mmeam_sym.formats.text_files import require_writable, write_atomically
    from mmeam_sym.papers.registry import select

    chosen = select(papers or [])
    if output is not None:
        require_writable(output)
    outcomes = _run(chosen, jobs)
    kind = output_format or _SUFFIXES.get(output.suffix.lower() if output else "", Format.text)
    if kind is Format.text:
        named = [name for name in papers or [] if ":" in name]
        text = rendering.as_text(outcomes, set(select(named)) if named else set(), show_all, is_styled=output is None)
    elif kind is Format.json:
        text = rendering.as_json(outcomes)
    else:
        from mmeam_sym.formats.errata import errata_latex, errata_markdown

        text = (errata_markdown if kind is Format.markdown else errata_latex)(outcomes)
    if output is None:
        typer.echo(text, nl=not text.endswith("\n"))
    else:
        write_atomically(output, text)
    surprises = [f"{outcome.paper.key}:{outcome.label}" for outcome in outcomes if not outcome.is_on_record]
    if surprises:
        typer.echo(f"Not as on record: {', '.join(surprises)}.", err=True)
        raise typer.Exit(1)


def _run(chosen: list[tuple[str, str]], jobs: int | None) -> "list[Outcome]":
    from contextlib import closing

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from mmeam_sym.papers.runner import check_claims

    console, found = Console(stderr=True), {}
    columns = ("Checking claims", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    with progress, closing(check_claims(chosen, jobs)) as finished:
        for outcome in progress.track(finished, total=len(chosen)):
            found[outcome.paper.key, outcome.label] = outcome
    return [found[pair] for pair in chosen]
