"""Complete LaTeX documents. They need only the packages of a basic TeX installation."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from mmeam_sym.errors import DomainError
from mmeam_sym.formats.line_breaking import broken, printed_width
from mmeam_sym.formats.names import escaped
from mmeam_sym.formats.typesetting import display_lines, latex

# The text is 16 cm wide, which holds 91 digits of the 10-point font.
LINE_WIDTH = 84
_MAX_UNBROKEN_WORD = 24
_MAX_TABLE_ROWS = 35
# amsmath holds a whole display in memory, so a very long one is set in parts.
_MAX_DISPLAY_LINES = 40

_PREAMBLE = r"""\documentclass[10pt,a4paper]{article}
\usepackage[textwidth=16cm,textheight=24cm]{geometry}
\usepackage{amsmath,amssymb,booktabs,graphicx}
\allowdisplaybreaks
\raggedright
\raggedbottom
\setlength{\parskip}{0.6ex}
% Shrinks a part that cannot be broken, if it would otherwise pass the margin.
\newsavebox{\fitbox}
\newcommand{\fit}[1]{\sbox{\fitbox}{#1}%
  \ifdim\wd\fitbox>0.97\linewidth\resizebox{0.97\linewidth}{!}{\usebox{\fitbox}}\else\usebox{\fitbox}\fi}
\begin{document}"""


@dataclass(frozen=True)
class Heading:
    """The heading of a section, or with `level` 2 or 3 of a part of one."""

    text: str
    level: int = 1


@dataclass(frozen=True)
class Mathematics:
    """LaTeX mathematics that the package wrote, set as it is. Never a user's text."""

    source: str


@dataclass(frozen=True)
class Strong:
    """Text in bold, as a part of a paragraph."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """Text with mathematics in it: each part is text, `Mathematics` or a short result."""

    parts: Sequence[Any]


@dataclass(frozen=True)
class Table:
    """A table. A cell is text, `Mathematics` or a short result."""

    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]


def document(items: Any, title: str | None = None) -> str:
    r"""A complete `.tex` file that shows the items in order, with no line past the margin.

    An item is a result, a law or a verdict; a string, which is a paragraph of plain text; or a pair of a label
    and one of these. A label is text, or a SymPy symbol or expression to stand left of an equals sign. A
    dictionary is a list of pairs.

    >>> a = sp.Symbol("a")
    >>> print(document({"Kendall's tau (5% level)": 2 * a / 9}).partition("\\begin{document}")[2])
    Kendall's tau (5\% level)\nopagebreak
    \[ \frac{2 a}{9} \]
    \end{document}
    """
    if isinstance(items, Mapping):
        items = list(items.items())
    elif isinstance(items, str | sp.Basic | sp.MatrixBase) or not isinstance(items, Iterable) or _is_pair(items):
        items = [items]
    blocks = [rf"{{\Large\bfseries {running_text(title)}\par}}\medskip"] if title else []
    blocks += map(_block, items)
    return "\n\n".join([_PREAMBLE, *(blocks or [r"\mbox{}"]), "\\end{document}\n"])


def running_text(text: str) -> str:
    """Plain text as LaTeX, with places to break inside any very long word."""
    pieces = re.split(rf"(\S{{{_MAX_UNBROKEN_WORD}}})(?=\S)", str(text))
    return "".join(escaped(piece) + r"\allowbreak{}" * (place % 2) for place, piece in enumerate(pieces))


def _is_pair(item: Any) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str | Mathematics | sp.Expr)


def _block(item: Any, left: str = "") -> str:
    if isinstance(item, str):
        return (f"${left}$: " if left else "") + "\n\n".join(map(running_text, re.split(r"\n\s*\n", item)))
    if isinstance(item, Heading):
        return rf"\{'sub' * (item.level - 1)}section*{{\raggedright {running_text(item.text)}}}"
    if isinstance(item, Paragraph):
        return "".join(map(_inline, item.parts))
    if isinstance(item, Table):
        return _table(item)
    if isinstance(item, Mathematics):
        source = f"{left} = {item.source}" if left else item.source
        return _display(broken(source, LINE_WIDTH), measure_all=True)
    if isinstance(item, Mapping):
        raise DomainError("a dictionary of results cannot be one item of a document; give its items().")
    if not _is_pair(item):
        return _display(display_lines(item, LINE_WIDTH, left))
    label, value = item
    if isinstance(label, str):
        return f"{running_text(label)}\\nopagebreak\n{_block(value)}"
    return _block(value, label.source if isinstance(label, Mathematics) else latex(label))


def _inline(part: Any) -> str:
    if isinstance(part, Strong):
        return rf"\textbf{{{running_text(part.text)}}}"
    if isinstance(part, str):
        return running_text(part)
    return f"${part.source if isinstance(part, Mathematics) else latex(part)}$"


def _display(lines: list[str], measure_all: bool = False) -> str:
    # Widths are estimates, so a line that is full, or is words, is measured by TeX as well.
    fitted = [rf"\fit{{$\displaystyle {{}}{line}$}}" if measure_all or _may_overflow(line) else line for line in lines]
    if len(fitted) == 1:
        return rf"\[ {fitted[0]} \]"
    parts = [fitted[start : start + _MAX_DISPLAY_LINES] for start in range(0, len(fitted), _MAX_DISPLAY_LINES)]
    return "\n".join(
        "\\begin{align*}\n" + " \\\\\n".join(f"& {line}" for line in part) + "\n\\end{align*}" for part in parts
    )


def _may_overflow(line: str) -> bool:
    width = printed_width(line)
    return width > LINE_WIDTH or (width > LINE_WIDTH / 2 and bool(re.search(r"\\(text|substack|underbrace)", line)))


def _table(table: Table) -> str:
    def row(cells: Sequence[Any]) -> str:
        return " & ".join(map(_inline, cells)) + r" \\"

    opening = rf"\begin{{center}}\fit{{\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}"
    head, closing = [opening, r"\toprule", row(table.header), r"\midrule"], r"\bottomrule\end{tabular}}\end{center}"
    starts = range(0, len(table.rows), _MAX_TABLE_ROWS)
    return "\n".join(
        line for start in starts for line in (*head, *map(row, table.rows[start : start + _MAX_TABLE_ROWS]), closing)
    )
