"""Rounded figures held against exact values, cell by cell."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import mpmath
import sympy as sp

from mmeam_sym.checking.series import summable
from mmeam_sym.checking.sides import is_estimated, side
from mmeam_sym.checking.verdict import Cell, Verdict
from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import exact
from mmeam_sym.numerics.evaluation import evaluate

# Digits computed beyond the printed ones, and how many of those are shown.
EXTRA_DIGITS = 6
EXTRA_SHOWN = 2


def check_figures(printed: Mapping[str, str], derived: Mapping[str, Any]) -> Verdict:
    """Agrees if every figure is within one unit of its last digit. Those not correctly rounded are listed."""
    if not printed or printed.keys() - derived.keys():
        raise DomainError("a table needs at least one printed cell, and a derived value for each.")
    cells, worst = [], (sp.S.One, "")
    for name, text in printed.items():
        value, error = _value(derived[name], text)
        units = (abs(value - exact(text)) - error) / _unit(text)
        if units > sp.S.Half:
            cells.append(Cell(name, text, _rounded(value, text, EXTRA_SHOWN), bool(units > 1)))
            worst = max(worst, (units, name))
    estimated = is_estimated(*(side(derived[name]) for name in printed))
    wrong = [cell for cell in cells if cell.is_wrong]
    if not wrong:
        digits = min(map(_digits, printed.values()))
        return Verdict("agrees", _summary(len(printed), len(cells)), digits, is_estimated=estimated, cells=tuple(cells))
    cell = next(cell for cell in wrong if cell.name == worst[1])
    count = f"{len(wrong)} of {len(printed)} figures {'is' if len(wrong) == 1 else 'are'}"
    return Verdict(
        "refuted",
        f"{count if len(printed) > 1 else 'the figure is'} off by more than one unit of the last digit.",
        witness={},
        claimed_value=cell.printed,
        derived_value=cell.true,
        where=cell.name,
        is_estimated=estimated,
        cells=tuple(cells),
    )


def rounded_like(derived: Any, text: str) -> str:
    """The exact value, rounded to the last place of the printed figure `text`."""
    return _rounded(_value(derived, text)[0], text, 0)


def shifted(text: str, units: int) -> str:
    """A figure moved by some units of its last digit."""
    return _rounded(exact(text) + units * _unit(text), text, 0)


def _summary(total: int, misrounded: int) -> str:
    if not misrounded:
        return "the figure is correctly rounded." if total == 1 else f"all {total} figures are correctly rounded."
    count = "the figure is" if total == 1 else f"{misrounded} of {total} figures {'is' if misrounded == 1 else 'are'}"
    return f"{count} not correctly rounded, but within one unit of the last digit."


def _value(derived: Any, text: str) -> tuple[sp.Expr, sp.Expr]:
    """A rational near the value, and a bound on its error."""
    expr, digits = side(derived), _digits(text) + EXTRA_DIGITS
    if expr.is_Rational:
        return expr, sp.S.Zero
    number = evaluate(summable(expr), digits)
    if not mpmath.isfinite(number):
        return sp.S(number), sp.S.Zero
    value = exact(mpmath.nstr(number, digits + 2))
    return value, abs(value) / 10 ** (digits - 1)


def _digits(text: str) -> int:
    return len(Decimal(text).as_tuple().digits)


def _place(text: str) -> int:
    return int(Decimal(text).as_tuple().exponent)


def _unit(text: str) -> sp.Rational:
    return sp.Integer(10) ** _place(text)


def _rounded(value: sp.Expr, text: str, extra: int) -> str:
    if value.is_infinite:
        return str(value)
    place = _place(text) - extra
    decimal = Decimal(f"{sp.floor(value / sp.Integer(10) ** place + sp.S.Half)}e{place}")
    return format(decimal, "e" if "e" in text.lower() else "f")
