"""Model files: a law as the call that makes it, in TOML. docs/file-formats.md defines the format."""

import csv
import inspect
import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import reduce
from importlib import import_module
from itertools import count
from typing import Any

import sympy as sp

from mmeam_sym.errors import DomainError, ParseError
from mmeam_sym.formats.file_symbols import SymbolReader, SymbolWriter
from mmeam_sym.formats.text_files import PathLike, write_atomically
from mmeam_sym.formats.toml_text import (
    Table,
    entry,
    known_name,
    located,
    read_table,
    toml_text,
    with_known_keys,
    without,
)
from mmeam_sym.inputs import brief, exact, spread
from mmeam_sym.law import Law, is_default
from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.model import Model
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.univariate.risk import Risk

# Format 1 promises these names, and the names of their arguments.
FAMILIES = (
    *("Exponential", "Erlang", "Hypoexponential", "MixedErlang", "AffineMixture", "PhaseType", "MatrixExponential"),
    *("MatrixExponential.from_laplace", "MatrixExponential.from_pdf", "MatrixExponential.from_moments"),
    *("Gamma", "InverseGamma", "Uniform", "Beta", "Discrete", "Lomax"),
    *("compound", "Geometric", "NegativeBinomial", "Binomial"),
    *("MMEam", "Independent", "ErlangMixture", "Sarmanov", "FGM", "Bernstein", "BackgroundRisk"),
    *("MultivariateGamma", "MultivariatePareto"),
    *("MultivariateNormal", "MultivariateLogistic", "MultivariateLaplace", "MultivariateT", "Elliptical"),
)
STEPS = (
    *("marginal", "given", "residual", "esscher", "equilibrium"),
    *("total", "minimum", "maximum", "order_statistic", "matrix_form"),
)
MAX_STEPS = 100

_LAW_LISTS = ("marginals", "components")
_LAWS = ("model", "factor", "claims")
_MATRICES = ("T", "scale", "exposure")
_KEYED_BY_RISK = ("at", "above")
_KEYED_BY_RISKS = ("alphas", "thetas")
_FAMILIES_KEYED_BY_CELL = ("MMEam", "ErlangMixture", "Bernstein")
_GENERATOR_VARIABLE = "u"


def load(path: PathLike) -> Any:
    """The law in a model file.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "erlang.toml")
    ...     _ = file.write_text('format = 1\\nfamily = "Erlang"\\nshape = 2\\nrate = "beta"')
    ...     load(file).mean()
    2/beta
    """
    table = read_table(path)
    with located(str(path)):
        return law_in(table)


def save(model: Law, path: PathLike) -> None:
    """Write a law to a model file, from which `load` gives an equal law. The file is written whole or not at all.

    >>> import pathlib, tempfile, mmeam_sym as mm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(mm.Erlang(2, "1/3"), pathlib.Path(folder, "erlang.toml"))
    ...     print(pathlib.Path(folder, "erlang.toml").read_text())
    format = 1
    family = "Erlang"
    shape = 2
    rate = "1/3"
    """
    if not isinstance(model, Law):
        raise DomainError(f"save takes a law and then a path, and {type(model).__name__} is no law.")
    symbols = SymbolWriter()
    table = _law_table(model, symbols)
    write_atomically(path, toml_text(table | ({"symbols": symbols.declarations} if symbols.declarations else {})))


def law_in(table: Table) -> Any:
    """The law in the top table of a file. Claims that follow it there are left to their own reader."""
    if isinstance(entry(table, "claims"), list):  # The argument of `compound` by that name is one table.
        if entry(table, "family") is None:
            raise ParseError("this is a claims file, where a model file is needed.")
        table = without(table, "claims")
    symbols = SymbolReader(entry(table, "symbols"))
    return _read_law(without(table, "symbols", "assume"), symbols)


def _read_law(table: Any, symbols: SymbolReader) -> Any:
    if not isinstance(table, dict):
        raise ParseError('a table with a key such as family = "Exponential" is needed.')
    family = known_name(_required(table, "family"), FAMILIES, "family")
    build = reduce(getattr, family.split("."), import_module("mmeam_sym"))
    law = _read_call(build, without(table, "family", "then"), symbols, family, ())  # type: ignore[arg-type]
    steps = entry(table, "then") or []
    if not isinstance(steps, list) or not all(isinstance(step, dict) for step in steps):
        raise ParseError("each step is a table headed [[then]].")
    within_limit(len(steps), MAX_STEPS, "the number of steps")
    for number, step in enumerate(steps, 1):
        with located(f"step {number}"):
            method = known_name(_required(step, "apply"), STEPS, "step")
            if not hasattr(law, method):
                raise ParseError(
                    f"{method} does not apply to {'this model' if isinstance(law, Model) else 'this law'}."
                )
            arguments = {
                key: _with_quantiles(key, value, law, symbols) for key, value in without(step, "apply").items()
            }
            law = _read_call(getattr(law, method), arguments, symbols, method, getattr(law, "names", ()))
    return law


def _with_quantiles(key: str, value: Any, law: Any, symbols: SymbolReader) -> Any:
    """The thresholds of a step, with each `{ quantile = p }` replaced by that quantile of its own risk."""

    def threshold(part: Any, j: int) -> Any:
        if not isinstance(part, dict):
            return part
        level = symbols.value(with_known_keys(part, ["quantile"], ["quantile"])["quantile"])
        return (law.marginal(j) if isinstance(law, Model) else law).quantile(level)

    if key.casefold() in _KEYED_BY_RISK and isinstance(value, dict) and isinstance(law, Model):
        return {name: threshold(part, _risk(name, law.names)) for name, part in value.items()}
    if key.casefold() != "z":
        return value
    if not isinstance(law, Model):
        return threshold(value, 0)
    return [threshold(part, j) for j, part in enumerate(spread(value, law.dimension, "z"))]


def _required(table: Table, key: str) -> Any:
    value = entry(table, key)
    if value is None:
        near = get_close_matches(key, table, n=1)
        raise ParseError(f"the key {key!r} is missing" + (f"; is {near[0]!r} a misspelling of it?" if near else "."))
    return value


def _read_call(build: Callable[..., Any], table: Table, symbols: SymbolReader, call: str, names: Sequence[str]) -> Any:
    parameters = inspect.signature(build).parameters
    required = [key for key, parameter in parameters.items() if parameter.default is parameter.empty]
    given = with_known_keys(table, [*parameters, *([] if "names" in parameters else ["name"])], required)
    name = given.pop("name", None)
    arguments: dict[str, Any] = {}
    # Keys that refer to risks are read last, when the risks' names are known.
    for key in sorted(given, key=_KEYED_BY_RISKS.__contains__):
        if key in _KEYED_BY_RISKS:
            names = arguments.get("names") or _default_names(len(arguments["marginals"]))
        arguments[key] = _read_argument(key, given[key], symbols, call, names)
        if key == "marginals" and "names" not in given and any(map(_states_name, given[key])):
            laws = zip(given[key], arguments[key], _default_names(len(given[key])), strict=True)
            arguments["names"] = [law.name if _states_name(part) else default for part, law, default in laws]
    law = build(**arguments)
    if name is None:
        return law
    if not isinstance(law, Risk) or not isinstance(name, str) or not name.strip():
        raise ParseError("name must be text in quotes, and belongs to a law of one risk.")
    return law._named(name)


def _states_name(table: Table) -> bool:
    return entry(table, "name") is not None


def _default_names(dimension: int) -> list[str]:
    return [f"X{number}" for number in range(1, dimension + 1)]


def _read_argument(key: str, value: Any, symbols: SymbolReader, call: str, names: Sequence[str]) -> Any:
    if key in _LAW_LISTS:
        if not isinstance(value, list):
            raise ParseError(f"each of the {key} is a table headed [[{key}]], with two brackets.")
        laws = []
        for number, table in enumerate(value, 1):
            with located(f"{key.removesuffix('s')} {number}"):
                laws.append(_read_law(table, symbols))
                if not isinstance(laws[-1], Risk):
                    raise ParseError("a law of one risk is needed.")
        return laws
    with located(key):
        if key in _LAWS or (key == "counts" and isinstance(value, dict) and entry(value, "family") is not None):
            return _read_law(value, symbols)
        if key == "check":
            if not isinstance(value, bool):
                raise ParseError("true or false is needed, without quotes.")
            return value
        if key == "names":
            if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
                raise ParseError('a list of names in quotes is needed, such as ["fire", "theft"].')
            return value
        if key == "i":
            return [_risk(part, names) for part in value] if isinstance(value, list) else _risk(value, names)
        if key == "generator":
            return _read_generator(value, symbols)
        if isinstance(value, dict):
            return _read_keyed(value, symbols, _key_reader(key, value, symbols, call, names))
        return symbols.value(value)


def _read_generator(value: Any, symbols: SymbolReader) -> sp.Lambda:
    table = value if isinstance(value, dict) else {"variable": _GENERATOR_VARIABLE, "formula": value}
    parts = with_known_keys(table, ("variable", "formula"), required=("variable", "formula"))
    variable, formula = symbols.value(parts["variable"]), exact(symbols.value(parts["formula"]), "the generator")
    if not isinstance(variable, sp.Symbol) or not formula.has(variable):
        raise ParseError(f"the formula must be a function of {brief(variable)}.")
    return sp.Lambda(variable, formula)


def _read_keyed(table: Table, symbols: SymbolReader, read_key: Callable[[str], Any]) -> dict[Any, Any]:
    result = {}
    for text, value in table.items():
        with located(f"key {brief(text)}"):
            if isinstance(value, dict):
                raise ParseError('a key with a point in it goes in quotes, as in "0.5" = 0.25.')
            key = read_key(text)
            if key in result:
                raise ParseError("an earlier key means the same.")
            result[key] = symbols.value(value)
    return result


def _key_reader(
    argument: str, table: Table, symbols: SymbolReader, call: str, names: Sequence[str]
) -> Callable[[str], Any]:
    if argument in _KEYED_BY_RISK:
        return lambda text: _risk(text, names)
    if argument in _KEYED_BY_RISKS:
        # Numbers alone could count from 0 or from 1, unless one of them is 0.
        from_zero = "0" not in names and any("0" in _split(text) for text in table)
        known = [str(number) for number in range(len(names))] if from_zero else names
        return lambda text: tuple(_risk(part, known) for part in _split(text))
    return _cell if call in _FAMILIES_KEYED_BY_CELL else symbols.value


def _split(text: str) -> list[str]:
    """Names between commas. As in CSV, a name that holds a comma is quoted."""
    try:
        return next(csv.reader([text.strip().removeprefix("(").removesuffix(")")], skipinitialspace=True), [])
    except csv.Error:
        raise ParseError("the names of risks, with commas between them, are needed.") from None


def _risk(word: Any, names: Sequence[str]) -> int:
    return list(names).index(known_name(word, names, "risk"))


def _cell(text: str) -> tuple[int, ...]:
    parts = text.strip(" ()[]").split(",")
    if not all(re.fullmatch(r"\s*-?[0-9]{1,9}\s*", part) for part in parts):
        raise ParseError('whole numbers with commas between them are needed, as in "1,2".')
    return tuple(map(int, parts))


def _law_table(law: Law, symbols: SymbolWriter, is_named: bool = True) -> Table:
    if law._origin is None:
        raise DomainError(f"this {type(law).__name__} was not made by a public constructor, so it cannot be saved.")
    arguments = dict(law._origin.arguments)
    parent = arguments.pop("self", None)
    build = law._origin.build
    call = build.__qualname__ if parent is None else build.__name__
    if call not in (FAMILIES if parent is None else STEPS):
        raise DomainError(f"a model file cannot hold a law made by {call}.")
    table = {"family": call} if parent is None else _law_table(parent, symbols, is_named=False)
    written = {} if parent is None else {"apply": call}
    if is_named and isinstance(law, Risk) and law.name != Risk._name:
        written["name"] = law.name
    names = getattr(law if parent is None else parent, "names", ())
    for key, value in arguments.items():
        if parent is not None and key in (*_KEYED_BY_RISK, "z"):
            written |= {} if value == {} else {key: _written_thresholds(value, parent, symbols)}
        elif not is_default(key, value):
            written[key] = _written(key, value, symbols, names)
    return table | (written if parent is None else {"then": [*table.get("then", []), written]})


def _written_thresholds(value: Any, law: Any, symbols: SymbolWriter) -> Any:
    def threshold(part: sp.Expr, j: int) -> Any:
        for node in part.atoms(Quantile):
            if (law.marginal(j) if isinstance(law, Model) else law).quantile(node.level) == part:
                return {"quantile": symbols.value(node.level)}
        return symbols.value(part)

    if isinstance(value, dict):
        return {law.names[j]: threshold(part, j) for j, part in value.items()}
    return [threshold(part, j) for j, part in enumerate(value)] if isinstance(law, Model) else threshold(value, 0)


def _written(key: str, value: Any, symbols: SymbolWriter, names: Sequence[str]) -> Any:
    if isinstance(value, Law):
        return _law_table(value, symbols, is_named=False)
    if isinstance(value, sp.MatrixBase):
        value = value.tolist() if key in _MATRICES or 1 not in value.shape else list(value)
    if isinstance(value, tuple | list):
        return [_written(key, part, symbols, names) for part in value]
    if isinstance(value, dict):
        return {_written_key(key, part, symbols, names): symbols.value(weight) for part, weight in value.items()}
    if isinstance(value, sp.Lambda):
        variable, formula = _generator_texts(value, symbols)
        return formula if variable == _GENERATOR_VARIABLE else {"variable": variable, "formula": formula}
    if key == "i":
        return names[value]
    return value if isinstance(value, str | bool) else symbols.value(value)


def _generator_texts(generator: sp.Lambda, symbols: SymbolWriter) -> tuple[str, str]:
    (variable,) = generator.variables
    if isinstance(variable, sp.Dummy):  # A bound variable may be renamed, to any name that the formula lacks.
        taken = set(map(str, generator.free_symbols))
        names = (_GENERATOR_VARIABLE + str(number or "") for number in count())
        variable = sp.Symbol(next(name for name in names if name not in taken))
    return symbols.text(variable), symbols.text(generator(variable))


def _written_key(argument: str, key: Any, symbols: SymbolWriter, names: Sequence[str]) -> str:
    if argument in _KEYED_BY_RISKS:
        return ",".join(_quoted(names[risk]) for risk in key)
    return ",".join(map(str, key)) if isinstance(key, tuple) else str(symbols.value(key))


def _quoted(name: str) -> str:
    is_plain = name == name.strip() and not re.search(r'[,"()\r\n]', name)
    return name if is_plain else '"' + name.replace('"', '""') + '"'
