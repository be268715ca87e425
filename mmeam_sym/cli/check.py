"""`mmeam-sym check`: hold a user's formulas against their model."""

import json
from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmeam_sym.cli.options import Output, Seconds, TakesFormulas, Values, deliver, require_safe_output, values_by_name
from mmeam_sym.errors import ParseError

if TYPE_CHECKING:
    from mmeam_sym.checking.formula_claims import Checked
    from mmeam_sym.formats.claims_files import FormulaClaim

COMMAND_CLASS = TakesFormulas
# A longer formula is not for reading on a screen; JSON has it whole.
MAX_SHOWN_LENGTH = 2_000


class Format(StrEnum):
    """What the verdicts are written as."""

    text = "text"
    json = "json"
    latex = "latex"


_SUFFIXES = {".json": Format.json, ".tex": Format.latex}


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="A model file; or, alone, a claims file.")],
    quantity: Annotated[str | None, typer.Argument(metavar="[QUANTITY]", help="As for derive.")] = None,
    formula: Annotated[str | None, typer.Argument(metavar="[FORMULA]", help="Plain text or LaTeX.")] = None,
    assume: Annotated[
        list[str] | None, typer.Option(metavar="CONDITION", help='A further condition, such as "a > 0". Repeatable.')
    ] = None,
    at: Values = None,
    rounded: Annotated[
        bool, typer.Option("--rounded", help="FORMULA is a printed figure, right if within a unit of its last digit.")
    ] = False,
    output_format: Annotated[
        Format | None, typer.Option("--format", case_sensitive=False, help="Default: by FILE's suffix, or text.")
    ] = None,
    output: Output = None,
    time_limit: Seconds = 60,
) -> None:
    """Check a formula for a quantity of a model, or every claim in a claims file.

    The exit status is 0 if each formula is proved or agrees, and 1 if one is refuted or undecided.
    """
    from mmeam_sym.formats.claims_files import FormulaClaim, read_claims
    from mmeam_sym.formats.model_files import load

    require_safe_output(output, file)
    if quantity is None:
        law, claims = read_claims(file)
    elif formula is None:
        raise ParseError(f"a formula for {quantity} is needed after it; derive gives the true one.")
    else:
        law, claims = load(file), [FormulaClaim("", quantity.strip(), formula.strip(), (), {}, False)]
    values, facts = values_by_name(at), tuple(assume or ())
    claims = [
        claim._replace(assume=claim.assume + facts, at=claim.at | values, rounded=claim.rounded or rounded)
        for claim in claims
    ]
    results = [(claim, _checked(law, claim, time_limit)) for claim in claims]
    kind = output_format or _SUFFIXES.get(output.suffix.lower() if output else "", Format.text)
    deliver({Format.text: _as_text, Format.json: _as_json, Format.latex: _as_latex}[kind](results), output)
    unreadable = [claim.label for claim, checked in results if checked.verdict.status == "unreadable"]
    if unreadable:
        raise ParseError(f"{file} has claims that could not be checked: {', '.join(unreadable)}.")
    if not all(checked.verdict for _, checked in results):
        raise typer.Exit(1)


def _checked(law: Any, claim: "FormulaClaim", seconds: float) -> "Checked":
    from mmeam_sym.checking.formula_claims import Checked, check_claim
    from mmeam_sym.checking.verdict import Verdict

    try:
        return check_claim(law, claim, seconds)
    except ValueError as error:
        if not claim.label:
            raise
        return Checked(Verdict("unreadable", str(error)))  # One faulty claim must not cost the verdicts on the others.


def _as_text(results: "list[tuple[FormulaClaim, Checked]]") -> str:
    blocks = []
    for claim, checked in results:
        lines = [f"{claim.label}: {claim.quantity}"] if claim.label else []
        lines.append(f"{'  ' * bool(claim.label)}{checked.verdict.status}: {checked.verdict.reason}")
        lines += [f"  {name:<12} {text}" for name, text in _details(checked).items() if text]
        blocks.append("\n".join(lines))
    if results[0][0].label:
        counts = Counter(checked.verdict.status for _, checked in results)
        summary = ", ".join(f"{count} {status}" for status, count in counts.most_common())
        blocks.append(f"{len(results)} claim{'s' * (len(results) > 1)}: {summary}")
    return "\n\n".join(blocks)


def _details(checked: "Checked") -> dict[str, str]:
    from mmeam_sym.cli.results import formula_text, relevant
    from mmeam_sym.formats.plain_text import plain
    from mmeam_sym.formats.report_results import is_unexpanded
    from mmeam_sym.formats.typesetting import latex

    verdict, derived = checked.verdict, checked.derived
    if derived is None:
        return {}
    sides = [side for side in (verdict.claimed, derived) if side is not None]
    details = {"Read as": "" if verdict.claimed is None else formula_text(verdict.claimed)}
    details["For"] = ", ".join(relevant(checked.conditions, sides))
    if verdict.status == "refuted":
        point = ", ".join(f"{symbol} = {plain(value)}" for symbol, value in (verdict.witness or {}).items())
        details["Witness"] = "; ".join(filter(None, [verdict.where, point]))
        details |= {"Claimed": verdict.claimed_value, "True": verdict.derived_value, "Hint": verdict.hint}
    if not verdict and not is_unexpanded(derived):
        text = formula_text(derived)
        is_short = len(text) <= MAX_SHOWN_LENGTH
        details["True formula"] = text if is_short else "too long to show here; derive gives it"
        details["As LaTeX"] = latex(derived) if is_short else ""
    return details


def _as_json(results: "list[tuple[FormulaClaim, Checked]]") -> str:
    from mmeam_sym.cli.results import nested_text
    from mmeam_sym.formats.plain_text import plain
    from mmeam_sym.formats.typesetting import latex

    records = []
    for claim, (verdict, derived, conditions) in results:
        record: dict[str, Any] = {"label": claim.label, "quantity": claim.quantity, "formula": claim.formula}
        record |= {"status": verdict.status, "reason": verdict.reason, "estimated": verdict.is_estimated}
        record["conditions"] = list(map(plain, conditions))
        if derived is not None:
            record |= {"derived": nested_text(derived), "derived_latex": latex(derived)}
        if verdict.status == "agrees":
            record["digits"] = verdict.digits
        if verdict.status == "refuted":
            point = {str(symbol): plain(value) for symbol, value in (verdict.witness or {}).items()}
            values = {"printed": verdict.claimed_value, "true": verdict.derived_value}
            record |= {"witness": {"where": verdict.where, "at": point, **values}, "hint": verdict.hint}
        records.append(record)
    return json.dumps(records, indent=2)


def _as_latex(results: "list[tuple[FormulaClaim, Checked]]") -> str:
    from mmeam_sym.formats.documents import Heading, document

    items: list[Any] = []
    for claim, checked in results:
        items += [Heading(": ".join(filter(None, [claim.label, claim.quantity])), 2), checked.verdict]
    return document(items, "Checked formulas")
