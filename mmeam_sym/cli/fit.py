"""`mmeam-sym fit`: from a CSV file of losses to a model file."""

import csv
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmeam_sym.errors import DomainError

if TYPE_CHECKING:
    from mmeam_sym.fitting.losses import Losses
    from mmeam_sym.fitting.summary import Figure
    from mmeam_sym.multivariate.bernstein import Bernstein


def command(
    data: Annotated[Path, typer.Argument(metavar="DATA.csv", help="Losses, with a column for each risk.")],
    columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="The columns to fit. By default, all that hold losses.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="MODEL.toml", help="Save the model here.")
    ] = None,
    components: Annotated[
        int | None, typer.Option(metavar="N", help="Erlang laws in each marginal. By default BIC chooses from 1 to 5.")
    ] = None,
    max_shape: Annotated[int, typer.Option(metavar="N", help="The greatest Erlang shape.")] = 10,
    degree: Annotated[
        int | None, typer.Option(metavar="N", help="The copula's degree. By default it is chosen from 1 to 16.")
    ] = None,
    marginal: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=LAW.toml", help="Use this law for a column instead of fitting one. Repeatable."),
    ] = None,
    drop_invalid: Annotated[
        bool, typer.Option("--drop-invalid", help="Drop rows with a missing, zero or negative loss.")
    ] = False,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help='The decimal mark, "." or ",", where the file does not show it.')
    ] = None,
) -> None:
    """Fit an exact model to losses, and compare it with the sample."""
    import mmeam_sym as mm
    from mmeam_sym.fitting.losses import column_place, read_losses
    from mmeam_sym.formats.text_files import require_writable

    if output is not None:
        require_writable(output)
        if output.exists() and data.exists() and os.path.samefile(output, data):
            raise DomainError(f"saving the model as {output} would overwrite the data.")
    wanted = None if columns is None else [name for name in next(csv.reader([columns], skipinitialspace=True)) if name]
    losses = read_losses(data, wanted, drop_invalid, decimal)
    laws = [None] * len(losses.names)
    for assignment in marginal or []:
        name, _, path = assignment.partition("=")
        if not path:
            raise DomainError(f"--marginal takes COLUMN=LAW.toml, not {assignment}.")
        laws[column_place(list(losses.names), name)] = mm.load(path)
    model = mm.fit(
        dict(zip(losses.names, losses.values.T, strict=True)),
        losses.names,
        marginals=laws,
        components=components,
        max_shape=max_shape,
        degree=degree,
        progress=_show_step,
    )
    if output is not None:
        mm.save(model, output)
    _show_step("Comparing the model with the sample")
    _show_summary(model, losses)
    typer.echo("The model was not saved; give -o MODEL.toml to keep it." if output is None else f"Saved {output}.")


def _show_step(step: str) -> None:
    typer.echo(f"{step}...", err=True)


def _show_summary(model: "Bernstein", losses: "Losses") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    from mmeam_sym.fitting.summary import figures

    dropped = f" ({losses.dropped:,} dropped)" if losses.dropped else ""
    orders = ", ".join(f"{name} {model.marginal(name).order}" for name in model.names)
    typer.echo(f"Fitted {len(losses.values):,} rows{dropped}. Copula degree {model.degree}; marginal orders: {orders}.")
    numbers = (Column(title, justify="right", overflow="fold") for title in ("Sample", "Model", "Difference"))
    table = Table(Column("Risk", overflow="fold"), "Quantity", *numbers, box=box.SIMPLE_HEAD, pad_edge=False)
    subject = None
    for figure in figures(model, losses.values):
        table.add_row("" if figure.subject == subject else figure.subject, figure.quantity, *_numbers(figure))
        subject = figure.subject
    Console(markup=False, emoji=False, highlight=False).print(table)


def _numbers(figure: "Figure") -> list[str]:
    if figure.is_correlation:
        return [f"{figure.sample:z.3f}", f"{figure.model:z.3f}", f"{figure.model - figure.sample:+z.3f}"]
    shown = [f"{value:,.0f}" if 1e3 <= value < 1e12 else f"{value:#.4g}" for value in (figure.sample, figure.model)]
    return [*shown, f"{figure.model / figure.sample - 1:+z.1%}"]
