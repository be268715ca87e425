"""What `derive`, `check` and `report` share: their common arguments, and where their output goes."""

import os
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from mmeam_sym.errors import DomainError, ParseError
from mmeam_sym.formats.text_files import require_writable, write_atomically

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL.toml", help="A model file.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")]
Values = Annotated[
    list[str] | None,
    typer.Option("--at", metavar="NAME=VALUE", help="A value for a symbol. Repeat it, or separate pairs by commas."),
]
Seconds = Annotated[
    float, typer.Option("--time-limit", min=0.001, metavar="SECONDS", help="The processor time that may be spent.")
]


class TakesFormulas(TyperCommand):
    """A command whose arguments may begin with a minus sign, as `-a/4` does."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {name for parameter in self.get_params(ctx) for name in parameter.opts if name.startswith("-")}

        def is_formula(before: str, text: str) -> bool:
            is_value = before in ("-o", "--output")
            return text.startswith("-") and not (text.startswith("--") or text in options or is_value)

        # A leading space keeps a formula from being read as short options, and means nothing to the parser.
        return super().parse_args(ctx, [" " * is_formula(*pair) + pair[1] for pair in pairwise(["", *args])])


def values_by_name(assignments: list[str] | None) -> dict[str, str]:
    """The texts of the values that `--at` gives."""
    from mmeam_sym.formats.quantity_syntax import split

    values: dict[str, str] = {}
    for pair in (pair for assignment in assignments or [] for pair in split(assignment)):
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise ParseError(f"--at takes NAME=VALUE, such as beta=0.5 with a decimal point, not {pair!r}.")
        if name in values:
            raise ParseError(f"--at gives {name} two values.")
        values[name] = value
    return values


def require_safe_output(output: Path | None, source: Path) -> None:
    """Refuse, before the work, an output file that cannot be written or is the input."""
    if output is not None:
        require_writable(output)
        if output.exists() and source.exists() and os.path.samefile(output, source):
            raise DomainError(f"writing to {output} would overwrite the input.")


def deliver(text: str, output: Path | None) -> None:
    """Print `text`, or write it to `output`."""
    whole = text.rstrip("\n") + "\n"
    if output is None:
        typer.echo(whole, nl=False)
    else:
        write_atomically(output, whole)
