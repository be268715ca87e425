"""The `mmeam-sym` command. Each module here has one `command`, and imports SymPy only inside it."""

import os
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

COMMANDS = ("verify", "derive", "check", "report", "fit")
BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> None:
    """Run the command line and exit: 0 on success, 1 if a check fails, 2 on bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A name that the terminal cannot show must not lose the result.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _application()(arguments, prog_name="mmeam-sym")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except (ValueError, OSError, MemoryError, RecursionError) as error:
        typer.echo(f"Error: {_sentence(error)}", err=True)
        sys.exit(BAD_INPUT)


def _application() -> typer.Typer:
    # Plain help, since loading Rich to format it would take longer than all the rest.
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_options)
    for name in COMMANDS:
        module = import_module(f"{__name__}.{name}")
        application.command(name, cls=getattr(module, "COMMAND_CLASS", None))(module.command)
    return application


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"mmeam-sym {version('mmeam-sym')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Verify formulas for multivariate risk models exactly, derive closed forms, and export LaTeX."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    typer.echo(f"Warning: {message}", err=True)


def _sentence(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "this needs more memory than the machine has."
    if isinstance(error, RecursionError):
        return "the input is nested too deeply."
    if isinstance(error, OSError) and error.strerror:
        cause = error.strerror[0].lower() + error.strerror[1:]
        return f"{os.fsdecode(error.filename)}: {cause}." if isinstance(error.filename, str | bytes) else f"{cause}."
    return str(error)
