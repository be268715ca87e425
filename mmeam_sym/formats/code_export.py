"""Results as source code for other languages."""

import re
import textwrap
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import sympy as sp

from mmeam_sym.algebra.matrix_values import MatrixValue
from mmeam_sym.errors import DomainError, ModelWarning
from mmeam_sym.formats.cancellation import floating_point_risk
from mmeam_sym.formats.code_printer import CodePrinter, in_simpler_functions
from mmeam_sym.formats.languages import LANGUAGES, Language
from mmeam_sym.formats.names import name_of
from mmeam_sym.formats.parsing import parse_formula
from mmeam_sym.formats.real_roots import without_root_sums
from mmeam_sym.inputs import brief
from mmeam_sym.limits import within_limit
from mmeam_sym.numerics.evaluation import expression
from mmeam_sym.numerics.evaluators import _symbols
from mmeam_sym.numerics.nodes import Node

MAX_EXCEL_LENGTH = 8192
_LINE = 100
_CELL = re.compile(r"\$?[A-Z]{1,3}\$?[1-9][0-9]{0,6}")
# Names of this shape may be macros of math.h.
_C_MACRO = re.compile(r"(M|FP|HUGE|MATH)_[A-Za-z0-9_]*[^_]|SNAN\w*[^_]")
# R's ifelse is only as long as its test, which would cut a vector short where the test is one value.
_R_PICK = "pick <- function(test, yes, no) ifelse(rep_len(test, max(length(test), length(yes), length(no))), yes, no)"


def export(expr: Any, args: Any, language: str, name: str = "formula") -> str:
    """The source of a function `name` of `args` in `"python"`, `"r"`, `"c"` or `"julia"`, or an `"excel"` formula.

    In Excel the arguments are the cells A1, B1, ..., unless `args` maps each symbol to its cell. A `ModelWarning`
    says where the formula would cancel in floating point. A function that the target lacks is a `DomainError`.

    >>> rate, x = sp.symbols("lambda x")
    >>> print(export(rate * sp.exp(-rate * x), [x, rate], "python"))
    import math
    def formula(x, lambda_):
        return lambda_*math.exp(-lambda_*x)
    >>> export(sp.exp(-(x**2)) / 2, {x: "B2"}, "excel")
    '=EXP(-POWER(B2,2))/2'
    """
    target = LANGUAGES.get(language.lower()) if isinstance(language, str) else None
    if target is None:
        raise DomainError(f"the language must be one of {', '.join(LANGUAGES)}, not {brief(language)}.")
    formula = parse_formula(expr) if isinstance(expr, str) else expression(expr)
    symbols = _symbols(list(args) if isinstance(args, Mapping) else args, formula)
    if formula.has(sp.MatrixSymbol) or (formula.is_Matrix and not isinstance(formula, sp.MatrixBase)):
        raise DomainError("a matrix expression cannot be exported; substitute the matrices into the law.")
    if isinstance(args, Mapping) and target.title != "Excel":
        raise DomainError("only an Excel formula takes a dictionary of cells; give a list of arguments.")
    shape = formula.shape if formula.is_Matrix else None
    closed = formula.replace(lambda part: isinstance(part, MatrixValue), lambda value: value.doit())
    entries = [in_simpler_functions(without_root_sums(entry), target) for entry in (closed if shape else [closed])]
    if target.title == "Excel":
        names = _cells(symbols, args)
        source = _excel_formula(entries, names)
    else:
        function, *identifiers = _identifiers([name, *map(str, symbols)], target)
        if function != name:
            raise DomainError(f"{brief(name)} cannot be the name of a function in {target.title}.")
        names = dict(zip(symbols, identifiers, strict=True))
        source = _function(name, names, entries, shape, target)
    if risk := floating_point_risk(entries, names):
        warnings.warn(f"{risk}; lambdify keeps every digit.", ModelWarning, stacklevel=2)
        comment = {"C": "/* Warning: {}. */\n", "Excel": ""}.get(target.title, "# Warning: {}.\n")
        source = comment.format(risk) + source
    return source


def _identifiers(spellings: Iterable[str], language: Language) -> list[str]:
    """A distinct identifier for each name, made of ASCII letters and digits, and no word of the language."""
    taken = {*language.reserved, *re.findall(r"(?<![\w.{])[A-Za-z]\w*", " ".join(language.templates.values()))}
    identifiers = []
    for spelling in map(str, spellings):
        word = re.sub(r"[^A-Za-z0-9]+", "_", spelling if spelling.isascii() else str(name_of(spelling))).strip("_")[:60]
        word = word if word[:1].isalpha() else f"x{word}"
        while word in taken or (language.title == "C" and _C_MACRO.fullmatch(word)):
            word += "_"
        taken.add(word)
        identifiers.append(word)
    return identifiers


def _cells(symbols: Sequence[sp.Symbol], args: Any) -> dict[sp.Symbol, str]:
    if not isinstance(args, Mapping):
        return {symbol: f"{_column(place)}1" for place, symbol in enumerate(symbols)}
    for cell in args.values():
        if not (isinstance(cell, str) and _CELL.fullmatch(cell.upper())):
            raise DomainError(f"{brief(cell)} is not a cell such as B2 or $B$2.")
    return {symbol: cell.upper() for symbol, cell in zip(symbols, args.values(), strict=True)}


def _column(place: int) -> str:
    return (_column(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def _excel_formula(entries: list[sp.Expr], cells: dict[sp.Symbol, str]) -> str:
    if len(entries) > 1:
        raise DomainError("an Excel formula fills one cell; export each entry of the matrix.")
    text = "=" + CodePrinter(LANGUAGES["excel"], cells).code(entries[0]).replace(" ", "")
    within_limit(len(text), MAX_EXCEL_LENGTH, "the length of the Excel formula")
    return text


def _shared_parts(entries: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The sums and calls that occur more than once, inner ones first. A branch that may not be taken keeps its own."""
    counts: Counter[sp.Expr] = Counter()

    def visit(part: sp.Basic) -> Iterator[sp.Expr]:
        counts[part] += 1
        if counts[part] == 1 and part.free_symbols:
            if not isinstance(part, sp.Piecewise | Node):
                for argument in part.args:
                    yield from visit(argument)
            if part.is_Add or isinstance(part, sp.Function):
                yield part

    visited = [part for entry in entries for part in visit(entry)]
    return [part for part in visited if counts[part] > 1]


def _function(
    name: str, names: dict[sp.Symbol, str], entries: list[sp.Expr], shape: tuple[int, int] | None, language: Language
) -> str:
    printer, arguments = CodePrinter(language, names), list(names.values())
    fresh = (f"t{number}" for number in count(1) if f"t{number}" not in (name, *arguments))
    steps = []
    for part, variable in zip(_shared_parts(entries), fresh, strict=False):
        steps.append((variable, _wrapped(printer.code(part))))
        printer.names[part] = variable
    values = [_wrapped(printer.code(entry)) for entry in entries]
    writer = {"Python": _python, "R": _r, "C": _c, "Julia": _julia}[language.title]
    before, opening, body, closing = writer(name, arguments, steps, values, shape)
    return "\n".join([*before, opening, textwrap.indent("\n".join(body), "    "), *closing]) + "\n"


def _wrapped(code: str) -> str:
    if len(code) <= _LINE:
        return code
    # A line ends after an operator, where no language takes the statement to be complete.
    glued = re.sub(r" (?=[-+?:&|<>=!])", "\0", code)
    lines = textwrap.wrap(glued, _LINE, break_long_words=False, break_on_hyphens=False)
    return "(\n" + "".join(f"    {line}\n" for line in lines).replace("\0", " ") + ")"


def _rows(values: list[str], shape: tuple[int, int]) -> list[list[str]]:
    return [values[start : start + shape[1]] for start in range(0, len(values), shape[1])]


_Steps = list[tuple[str, str]]
_Shape = tuple[int, int] | None
_Source = tuple[list[str], str, list[str], list[str]]


def _python(name: str, arguments: list[str], steps: _Steps, values: list[str], shape: _Shape) -> _Source:
    result = values[0]
    if shape:
        result = (
            f"[{', '.join(row[0] if shape[1] == 1 else '[' + ', '.join(row) + ']' for row in _rows(values, shape))}]"
        )
    body = [*(f"{variable} = {code}" for variable, code in steps), f"return {result}"]
    needed = {"math.": "import math", "special.": "from scipy import special"}
    imports = [line for prefix, line in needed.items() if any(prefix in statement for statement in body)]
    return [*imports, "", ""] if imports else [], f"def {name}({', '.join(arguments)}):", body, []


def _r(name: str, arguments: list[str], steps: _Steps, values: list[str], shape: _Shape) -> _Source:
    result = f"c({', '.join(values)})" if shape else values[0]
    if shape and shape[1] > 1:
        result = f"matrix({result}, nrow = {shape[0]}, byrow = TRUE)"
    body = [*(f"{variable} <- {code}" for variable, code in steps), result]
    helper = [_R_PICK] if any("pick(" in statement for statement in body) else []
    return [], f"{name} <- function({', '.join(arguments)}) {{", [*helper, *body], ["}"]


def _c(name: str, arguments: list[str], steps: _Steps, values: list[str], shape: _Shape) -> _Source:
    parameters = [f"double {argument}" for argument in arguments] + ([f"double out[{len(values)}]"] if shape else [])
    results = [f"out[{place}] = {value};" for place, value in enumerate(values)] if shape else [f"return {values[0]};"]
    opening = f"{'void' if shape else 'double'} {name}({', '.join(parameters) or 'void'}) {{"
    return (
        ["#include <math.h>", ""],
        opening,
        [*(f"const double {variable} = {code};" for variable, code in steps), *results],
        ["}"],
    )


def _julia(name: str, arguments: list[str], steps: _Steps, values: list[str], shape: _Shape) -> _Source:
    result = values[0]
    if shape:
        result = f"[{'; '.join(' '.join(f'({value})' for value in row) for row in _rows(values, shape))}]"
    # Julia's integers would overflow, and refuse negative powers.
    body = [f"{argument} = float({argument})" for argument in arguments]
    body += [*(f"{variable} = {code}" for variable, code in steps), f"return {result}"]
    imports = ["import SpecialFunctions", ""] if any("SpecialFunctions." in statement for statement in body) else []
    return imports, f"function {name}({', '.join(arguments)})", body, ["end"]
