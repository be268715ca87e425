"""`mmeam-sym report`: a LaTeX document about a model."""

from typing import Annotated

import typer

from mmeam_sym.cli.options import (
    ModelFile,
    Output,
    Seconds,
    TakesFormulas,
    Values,
    deliver,
    require_safe_output,
    values_by_name,
)
from mmeam_sym.errors import DomainError

COMMAND_CLASS = TakesFormulas


def command(
    model: ModelFile,
    output: Output = None,
    at: Values = None,
    level: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="A level for risk measures. Repeatable. Default: 0.95 and 0.99."),
    ] = None,
    digits: Annotated[int, typer.Option(min=1, max=30, metavar="N", help="Significant digits in tables.")] = 6,
    time_limit: Seconds = 60,
) -> None:
    """Write a LaTeX document on a model's moments, dependence, total, risk measures and allocation.

    Whatever is undefined, too long to print or not finished in time is listed at its end.
    """
    from mmeam_sym.formats.model_files import load
    from mmeam_sym.formats.quantity_scope import Scope
    from mmeam_sym.formats.reports import LEVELS, report

    if output is not None and output.suffix.lower() == ".pdf":
        raise DomainError(f"a report is LaTeX; write it to {output.with_suffix('.tex')} and run pdflatex on that.")
    require_safe_output(output, model)
    scope = Scope(load(model), values_by_name(at))
    scope.require_values_used()
    written = report(scope.law, f"Report on {model.name}", level or LEVELS, digits, time_limit)
    deliver(written.text, output)
    if output is not None:
        typer.echo(f"Wrote {output}.")
    if written.left_out:
        typer.echo(f"Results left out: {written.left_out}. The report's last section says which, and why.", err=True)
