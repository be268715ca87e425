"""`mmeam-sym derive`: a quantity of a model, as a formula, a number, LaTeX or code."""

import warnings
from enum import StrEnum
from typing import Annotated

import typer

from mmeam_sym.cli.options import ModelFile, Output, TakesFormulas, Values, deliver, require_safe_output, values_by_name
from mmeam_sym.errors import DomainError, ModelWarning

COMMAND_CLASS = TakesFormulas


class Format(StrEnum):
    """What the result is written as."""

    text = "text"
    latex = "latex"
    json = "json"
    python = "python"
    r = "r"
    c = "c"
    julia = "julia"
    excel = "excel"


_SUFFIXES = {".tex": "latex", ".json": "json", ".py": "python", ".r": "r", ".c": "c", ".jl": "julia"}


def command(
    model: ModelFile,
    quantity: Annotated[str, typer.Argument(metavar="QUANTITY", help='Such as "tvar(S, 0.99)" or "pdf(S, x)".')],
    output_format: Annotated[
        Format | None, typer.Option("--format", case_sensitive=False, help="Default: by FILE's suffix, or text.")
    ] = None,
    digits: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Give the number, to this many significant digits.")
    ] = None,
    at: Values = None,
    width: Annotated[
        int | None,
        typer.Option(min=30, metavar="N", help="Break LaTeX into lines as wide as N digits; 69 suits an article."),
    ] = None,
    output: Output = None,
) -> None:
    """Derive a quantity of a model exactly.

    Risks go by their names (X1, X2, ...), S is their total, and M the whole model. A measure or a method takes the
    arguments that it has in Python, and a bar sets conditions:

    \b
      kendall_tau(X1, X2)     tvar(S, 0.99)      pdf(S, x)
      mean(X1 | X2 > z)       allocate(0.99)     sf(max(X1, X2), x)
    """
    from mmeam_sym.cli import results
    from mmeam_sym.formats.model_files import load
    from mmeam_sym.formats.quantities import derive
    from mmeam_sym.formats.report_results import is_unexpanded

    require_safe_output(output, model)
    kind = output_format or Format(_SUFFIXES.get(output.suffix.lower() if output else "", "text"))
    if digits is not None and kind not in (Format.text, Format.latex, Format.json):
        raise DomainError(f"--digits gives a number, so it does not go with --format {kind}.")
    derived = derive(load(model), quantity, values_by_name(at))
    if not isinstance(derived.value, dict) and derived.value.free_symbols and is_unexpanded(derived.value):
        message = "the law is too large to expand, so the result only names its density; --at gives numbers."
        warnings.warn(message, ModelWarning, stacklevel=1)
    if kind is Format.text:
        deliver(results.as_text(quantity.strip(), derived, digits), output)
    elif kind is Format.latex:
        deliver(results.as_latex(derived, digits, width), output)
    elif kind is Format.json:
        deliver(results.as_json(quantity.strip(), derived, digits), output)
    else:
        deliver(results.as_code(derived, kind.value), output)
