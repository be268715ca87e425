"""The tables of docs/coverage.md. `python -m tests.conformance.coverage` rewrites them."""

import re
from functools import cache
from pathlib import Path

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.numerics.logistic_spearman import LogisticSpearman
from mmeam_sym.numerics.quadrature import Quadrature
from mmeam_sym.numerics.quantile import Quantile
from tests.conformance.families import MODELS, RISKS, model_of, risk_of
from tests.conformance.measures import MODEL_MEASURES, RISK_MEASURES

PAGE = Path(__file__).parents[2] / "docs" / "coverage.md"
TABLE = re.compile(r"^\| Measure \|.*\n(?:\|.*\n)*", re.MULTILINE)


def measures_of(family):
    return RISK_MEASURES if family in RISKS else MODEL_MEASURES


def law_of(family):
    return risk_of(family) if family in RISKS else model_of(family)


@cache
def result_of(family, measure):
    """The exact result, or None if it is refused."""
    try:
        return measures_of(family)[measure].exact(law_of(family))
    except mm.DomainError:
        return None


def kind_of(result):
    if result is None:
        return "–"
    if result == sp.oo:
        return "∞"
    parts = set(sp.preorder_traversal(sp.ImmutableMatrix([result])))
    if any(getattr(part, "is_estimated", False) for part in parts):
        return "Q"
    return "R" if any(isinstance(part, Quantile | Quadrature | LogisticSpearman) for part in parts) else "C"


def _cells(line):
    return [cell.strip() for cell in line.strip("|").split("|")]


def documented():
    """The page's entries, by family and measure."""
    found = {}
    for table in TABLE.findall(PAGE.read_text(encoding="utf-8")):
        (_, *families), _, *rows = map(_cells, table.splitlines())
        for column, family in enumerate(families, start=1):
            found[family] = {row[0]: row[column] for row in rows}
    return found


def _rewritten(table):
    header = table.group().splitlines()[0]
    families = _cells(header)[1:]
    assert set(families) <= {*RISKS, *MODELS}
    rows = [["---"] + [":-:"] * len(families)]
    rows += [[name, *(kind_of(result_of(family, name)) for family in families)] for name in measures_of(families[0])]
    return "\n".join([header, *(f"| {' | '.join(row)} |" for row in rows)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(_rewritten, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
