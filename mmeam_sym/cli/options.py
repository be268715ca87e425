"""What `derive`, `check` and `report` share: their common arguments, and where their output goes."""

import os
import re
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
    typer.Option("--at", metavar="NAME=VALUE", help="A value for a symbol. Several pairs may follow."),
]
Seconds = Annotated[
    float, typer.Option("--time-limit", min=0.001, metavar="SECONDS", help="The processor time that may be spent.")
]


class TakesFormulas(TyperCommand):
    """A command whose arguments may begin with a minus sign, as `-a/4` does, and whose `--at` takes several pairs."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {name for parameter in self.get_params(ctx) for name in parameter.opts if name.startswith("-")}
        read: list[str] = []
        for before, text in pairwise(["", *args]):
            if read[-2:-1] == ["--at"] and re.match(r"[\w\\{}]+=", text):
                read.append("--at")
            is_signed = text.startswith("-") and not text.startswith("--") and text not in options
            # A leading space keeps a formula from being read as short options, and means nothing to the parser.
            read.append(f" {text}" if is_signed and before not in ("-o", "--output") else text)
        return super().parse_args(ctx, read)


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
