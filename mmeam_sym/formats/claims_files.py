"""Claims files: a model, and labelled formulas that are said to be quantities of it."""

from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from mmeam_sym.errors import ParseError
from mmeam_sym.formats.model_files import law_in, load
from mmeam_sym.formats.text_files import PathLike
from mmeam_sym.formats.toml_text import Table, entry, known_name, located, read_table, with_known_keys, without
from mmeam_sym.law import Law
from mmeam_sym.limits import within_limit

MAX_CLAIMS = 10_000

_CLAIM_KEYS = ("label", "quantity", "formula", "assume", "at", "rounded")


class FormulaClaim(NamedTuple):
    """That `formula` is `quantity`, where the relations `assume` hold and symbols have the values `at`.

    All of it is still text. A formula that is `rounded` is a printed figure, or a list of them.
    """

    label: str
    quantity: str
    formula: str
    assume: tuple[str, ...]
    at: dict[str, str]
    rounded: bool


def read_claims(path: PathLike) -> tuple[Law, list[FormulaClaim]]:
    """The model of a claims file, and its claims in order."""
    table = read_table(path)
    with located(str(path)):
        is_model_file = entry(table, "family") is not None
        if not is_model_file:
            table = with_known_keys(table, ("model", "symbols", "assume", "claims"), required=["model"])
        listed = entry(table, "claims")
        if not listed or not isinstance(listed, list):
            if near := get_close_matches("claims", without(table, "claims"), n=1):
                known_name(near[0], ["claims"], "key")
            raise ParseError("there is nothing to check; give a quantity and a formula, or tables headed [[claims]].")
        within_limit(len(listed), MAX_CLAIMS, "the number of claims")
        shared = _relations(entry(table, "assume") or [])
        claims: dict[str, FormulaClaim] = {}
        for number, part in enumerate(listed, 1):
            with located(f"claim {number}"):
                claim = _claim(with_known_keys(part, _CLAIM_KEYS, ("quantity", "formula")), number, shared)
                if claims.setdefault(claim.label, claim) is not claim:
                    raise ParseError(f"the label {claim.label!r} is used twice.")
        return law_in(table) if is_model_file else _model(table, Path(path).parent), list(claims.values())


def _model(table: Table, folder: Path) -> Law:
    model = table["model"]
    if isinstance(model, dict):
        with located("model"):
            return law_in(without(table, "model", "claims") | model)
    if not isinstance(model, str):
        raise ParseError("model must be the path of a model file, or a table headed [model].")
    if "symbols" in table:
        raise ParseError(f"the model's symbols are declared in its own file, {model}; here, use assume.")
    return load(folder / model.replace("\\", "/"))


def _claim(parts: Table, number: int, shared: tuple[str, ...]) -> FormulaClaim:
    values, rounded = parts.get("at", {}), parts.get("rounded", False)
    if not isinstance(values, dict):
        raise ParseError('at must be a table such as { a = 0.5, beta = "1/3" }.')
    if not isinstance(rounded, bool):
        raise ParseError("rounded must be true or false, without quotes.")
    return FormulaClaim(
        label=_text(parts.get("label", number), "label"),
        quantity=_text(parts["quantity"], "quantity"),
        formula=_text(parts["formula"], "formula"),
        assume=shared + _relations(parts.get("assume", [])),
        at={name: _text(value, f"the value of {name}") for name, value in values.items()},
        rounded=rounded,
    )


def _relations(given: Any) -> tuple[str, ...]:
    return tuple(_text(part, "each relation in assume") for part in (given if isinstance(given, list) else [given]))


def _text(value: Any, what: str) -> str:
    if isinstance(value, list) and what == "formula":
        return f"[{', '.join(_text(part, what) for part in value)}]"
    if type(value) not in (str, int, Decimal) or not str(value).strip():
        raise ParseError(f"{what} must be text in quotes.")
    return str(value).strip()
