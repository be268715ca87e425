"""LaTeX of results, laws and verdicts."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

import mpmath
import sympy as sp

from mmeam_sym.checking.verdict import Verdict
from mmeam_sym.errors import DomainError
from mmeam_sym.formats.law_display import LawDisplay
from mmeam_sym.formats.layout import fitted_lines
from mmeam_sym.formats.matrix_printer import FormulaPrinter
from mmeam_sym.formats.names import escaped
from mmeam_sym.formats.parsing import parse
from mmeam_sym.inputs import brief, exact, integer, is_sequence, without_floats
from mmeam_sym.law import Law
from mmeam_sym.numerics.balls import BITS_PER_DIGIT, bits_for

MIN_WIDTH = 30
_TEXT_WIDTH = 80


def latex(obj: Any, width: int | None = None) -> str:
    r"""LaTeX mathematics for a result, a matrix, a law or a verdict; it needs only `amsmath`.

    Without `width` a result stands on one line. With it, a longer result becomes an `aligned` block whose lines
    are at most as wide as that many digits (an article's line holds 69), and its repeated or huge parts are named
    in a "where" clause. Text is read by `parse` first.

    >>> beta, x = sp.symbols("beta1 x")
    >>> print(latex(beta**3 * x**2 * sp.exp(-beta * x) / 2))
    \frac{\beta_{1}^{3} x^{2}}{2} e^{-\beta_{1} x}
    >>> print(latex(sp.Piecewise((1 / (beta - 1), beta > 1), (sp.oo, True))))
    \frac{1}{\beta_{1} - 1} \quad \text{if } \beta_{1} > 1
    """
    lines = display_lines(obj, None if width is None else integer(width, "width", least=MIN_WIDTH))
    if len(lines) == 1:
        return lines[0]
    return "\\begin{aligned}\n" + " \\\\\n".join(f"& {line}" for line in lines) + "\n\\end{aligned}"


def display_lines(obj: Any, width: int | None, left: str = "") -> list[str]:
    """The lines of a display. `left` is LaTeX that is set before a result, with an equals sign."""
    if isinstance(obj, Verdict):
        return _verdict_lines(obj, width)
    if isinstance(obj, Law):
        shown = LawDisplay(obj)
        return fitted_lines(shown.statements, shown.parts, width)
    value, start = _result(obj), f"{left} = " if left else ""
    if isinstance(value, str):
        return fitted_lines(lambda _: [start + value], [], width)
    return fitted_lines(lambda printer: [start + printer.formula(value)], [value], width)


def decimal(text: str) -> str:
    r"""A number written in decimals, or any other text, as mathematics.

    >>> print(decimal("-1.5e-07"))
    -1.5 \times 10^{-7}
    """
    found = re.fullmatch(r"(-?[0-9]+(?:\.[0-9]*)?(?:/[0-9]+)?)(?:[eE]\+?(-?)0*([0-9]+))?", text)
    if found:
        return found[1] + (rf" \times 10^{{{found[2]}{found[3]}}}" if found[3] else "")
    infinite = re.fullmatch(r"\+?(-?)(?:oo|inf)", text)
    return rf"{infinite[1]}\infty" if infinite else rf"\text{{{escaped(text)}}}"


def _earned_digits(number: mpmath.mpf) -> str:
    """The last bits of a number from `evaluate` are guard bits, so its digits are counted without them."""
    digits = int((number.bc - bits_for(0) - 3) / BITS_PER_DIGIT)
    return decimal(re.sub(r"\.0(?![0-9])", "", mpmath.nstr(number, digits if digits > 0 else mpmath.mp.dps)))


def _result(obj: Any) -> Any:
    """A SymPy object, or the finished LaTeX of numbers that `evaluate` gave."""
    if isinstance(obj, str):
        return parse(obj)
    if isinstance(obj, mpmath.mpf):
        return _earned_digits(obj)
    if isinstance(obj, mpmath.matrix):
        return FormulaPrinter()._table([list(map(_earned_digits, row)) for row in obj.tolist()])
    if isinstance(obj, sp.Basic | sp.MatrixBase):
        return without_floats(sp.ImmutableMatrix(obj) if isinstance(obj, sp.MatrixBase) else obj)
    if isinstance(obj, Mapping):
        raise DomainError("latex takes one result; give a dictionary of results to document.")
    if is_sequence(obj):
        return sp.Tuple(
            *(
                _result(entry)
                if isinstance(entry, sp.Basic | sp.MatrixBase | str) or is_sequence(entry)
                else exact(entry, "each entry")
                for entry in obj
            )
        )
    try:
        return exact(obj)
    except DomainError:
        raise DomainError(f"latex takes a result, a law or a verdict, not {brief(obj)}.") from None


def _verdict_lines(verdict: Verdict, width: int | None) -> list[str]:
    room = int(0.9 * (width or _TEXT_WIDTH))
    heading = verdict.status.capitalize() + "."
    first, *rest = textwrap.wrap(f"{heading} {verdict.reason}", room)
    lines = [rf"\textbf{{{heading}}}" + (rf"\text{{{escaped(first[len(heading) :])}}}" if verdict.reason else "")]
    lines += [rf"\text{{{escaped(line)}}}" for line in rest]
    sides = {"claimed": verdict.claimed, "derived": verdict.derived}
    shown = {name: side for name, side in sides.items() if isinstance(side, sp.Basic | sp.MatrixBase)}

    def statements(printer: FormulaPrinter) -> list[str]:
        said = [rf"\text{{{name}}} = {printer.formula(side)}" for name, side in shown.items()]
        if verdict.witness:
            pairs = (f"{printer.formula(key)} = {printer.formula(value)}" for key, value in verdict.witness.items())
            said.append(r"\text{at } " + r",\; ".join(pairs))
        if verdict.claimed_value:
            values = decimal(verdict.claimed_value), decimal(verdict.derived_value)
            said.append(rf"\text{{the claim gives }} {values[0]} \quad \text{{and the true value is }} {values[1]}")
        return said

    lines += fitted_lines(statements, shown.values(), width)
    remarks = " ".join(filter(None, [verdict.where and f"It fails in {verdict.where}.", verdict.hint]))
    return lines + [rf"\text{{{escaped(line)}}}" for line in textwrap.wrap(remarks, room)]
