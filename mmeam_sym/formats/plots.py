"""Matplotlib figures of laws and formulas."""

import io
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy as sp

from mmeam_sym.errors import DomainError, PrecisionError
from mmeam_sym.formats.names import name_of, typeset_name
from mmeam_sym.formats.parsing import parse_formula
from mmeam_sym.inputs import brief, finite, integer, is_sequence
from mmeam_sym.law import Law
from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.model import Model
from mmeam_sym.numerics.evaluation import evaluate, expression, substituted
from mmeam_sym.numerics.evaluators import lambdify
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.root_sum import RootSum
from mmeam_sym.univariate.discrete import Discrete
from mmeam_sym.univariate.risk import Risk

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = {"pdf": "density", "cdf": "distribution function", "sf": "survival function", "hazard": "hazard rate"}
_LINE_STYLES = ("-", "--", "-.", ":")
_MAX_POINTS = 1_000_000
_DIGITS = 6


class _Axis(NamedTuple):
    """A symbol and its range, either of which may be left to a default."""

    symbol: Any = None
    ends: tuple[float, float] | None = None


def plot(
    obj: Any,
    *ranges: Any,
    kind: str = "pdf",
    at: Mapping[Any, Any] | None = None,
    log: bool = False,
    points: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """A figure of a law, of a pair's joint law as contours, or of a formula against one of its symbols.

    Args:
        obj: A law, a model of two risks or a formula; or a list of laws or formulas, or a dictionary of them by label.
        *ranges: `(low, high)` for each axis. For a formula, `(symbol, low, high)` also says which symbol varies.
        kind: For a law, `"pdf"`, `"cdf"`, `"sf"` or `"hazard"`.
        at: Values for the other symbols.
        log: Whether values are shown on a logarithmic scale, as suits a tail.
        points: How many points to take along an axis.
        ax: Matplotlib axes to draw on, in place of a new figure.

    >>> import mmeam_sym as mm
    >>> plot(mm.Lomax(3, 2), (0, 50), kind="sf", log=True).axes[0].get_ylabel()
    'survival function'
    """
    if kind not in _KINDS:
        raise DomainError(f"kind must be one of {', '.join(_KINDS)}, not {brief(kind)}.")
    if points is not None:
        points = within_limit(integer(points, "points", least=2), _MAX_POINTS, "the number of points")
    axes = ax or _figure_class()(layout="constrained").add_subplot()
    given = [_axis(each) for each in ranges]
    subjects = {label: _subject(each, at or {}) for label, each in _labelled(obj).items()}
    first = next(iter(subjects.values()))
    is_pair = isinstance(first, Model) and len(subjects) == 1
    if len(given) > 1 + is_pair:
        raise DomainError("there are more ranges than axes; give each as one tuple, such as (x, 0, 5).")
    given += [given[0] if given else _Axis()] * 2
    if is_pair:
        _draw_contours(axes, first, given[:2], kind, log, points)
    elif all(isinstance(each, Risk) for each in subjects.values()):
        _draw_laws(axes, subjects, given[0], kind, log, points)
    elif all(isinstance(each, sp.Expr) for each in subjects.values()):
        _draw_formulas(axes, subjects, given[0], points)
    else:
        raise DomainError("one figure takes laws of one risk, or formulas, or a single model.")
    if not is_pair:
        axes.set_yscale("log" if log else "linear")
        axes.grid(alpha=0.3)
        axes.margins(x=0)
        if any(subjects):
            axes.legend(axes.lines[-len(subjects) :], [label.replace("$", r"\$") for label in subjects])
    return axes.figure  # type: ignore[return-value]


@cache
def _figure_class() -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError(
            "plot needs Matplotlib, from the extra mmeam-sym[plot] or `pip install matplotlib`."
        ) from None

    class NotebookFigure(Figure):
        """Shows itself in Jupyter without pyplot, which would keep every figure alive and need a display."""

        def _repr_png_(self) -> bytes:
            image = io.BytesIO()
            self.savefig(image, format="png")
            return image.getvalue()

    return NotebookFigure


def _labelled(obj: Any) -> dict[str, Any]:
    if isinstance(obj, Mapping):
        items = {str(label): each for label, each in obj.items()}
    elif is_sequence(obj):
        labels = [brief(each)[:50] if isinstance(each, Law) else "" for each in obj]
        if "" in labels or len(set(labels)) < len(labels):
            labels = [f"{place + 1} {label}" for place, label in enumerate(labels)]
        items = dict(zip(labels, obj, strict=True))
    else:
        items = {"": obj}
    if not items:
        raise DomainError("there is nothing to plot.")
    return items


def _subject(obj: Any, at: Mapping[Any, Any]) -> Any:
    if not isinstance(obj, Risk | Model):
        return substituted(parse_formula(obj) if isinstance(obj, str) else expression(obj), at)
    law = obj.subs(at)
    if law.free_symbols:
        raise DomainError(f"no value was given for {_listed(law.free_symbols)}; pass at={{symbol: value}}.")
    return law.marginal(0) if isinstance(law, Model) and law.dimension == 1 else law


def _listed(symbols: set[sp.Basic]) -> str:
    return ", ".join(sorted(map(str, symbols)))


def _axis(given: Any) -> _Axis:
    parts = list(given) if is_sequence(given) else [given]
    symbol = parts.pop(0) if len(parts) in (1, 3) else None
    if len(parts) not in (0, 2) or not isinstance(symbol, str | sp.Symbol | None):
        raise DomainError(f"a range must be (low, high) or (symbol, low, high), not {brief(given)}.")
    if not parts:
        return _Axis(symbol)
    low, high = (float(evaluate(finite(end, "each end of a range"), 17)) for end in parts)
    if not low < high:
        raise DomainError(f"a range must rise, and {brief(given)} does not.")
    return _Axis(symbol, (low, high))


def _usual_range(risk: Risk, tail: str = "0.005") -> tuple[float, float]:
    """The support, cut where little mass is left; a heavy tail is cut sooner, so that the body still shows."""

    def quantile(level: sp.Expr) -> float:
        return float(evaluate(risk.quantile(level), _DIGITS))

    share = sp.Rational(tail)
    low, high = (float(evaluate(end, _DIGITS)) for end in risk.support)
    lower, upper = quantile(sp.Rational(1, 4)), quantile(sp.Rational(3, 4))
    reach = (upper - lower) / float(share) ** 0.35 or np.inf
    low = low if np.isfinite(low) else max(quantile(share), lower - reach)
    high = high if np.isfinite(high) else min(quantile(1 - share), upper + reach)
    return (low, high) if low < high else (low, low + 1)


def _grid(ends: tuple[float, float], count: int) -> np.ndarray:
    # The very ends are often singular, or outside the domain.
    inset = (ends[1] - ends[0]) / (4 * count)
    return np.linspace(ends[0] + inset, ends[1] - inset, count)


def _is_costly(expr: sp.Expr) -> bool:
    return bool(expr.has(sp.hyper, sp.Integral) or expr.atoms(Node) - expr.atoms(RootSum))


def _values(expr: sp.Expr, symbols: Sequence[sp.Symbol], *grids: np.ndarray) -> np.ndarray:
    """The values on a grid, with a gap wherever there is no finite one."""
    if not _is_costly(expr):
        try:
            values = lambdify(symbols, expr, backend="numpy")(*grids)
            return np.where(np.isfinite(values), values, np.nan)
        except (DomainError, PrecisionError):
            pass
    function = lambdify(symbols, expr, digits=_DIGITS)

    def value(*point: float) -> float:
        try:
            number = float(function(*point))
        except (DomainError, PrecisionError):
            return np.nan
        return number if np.isfinite(number) else np.nan

    values = np.vectorize(value, otypes=[float])(*grids)
    if np.isnan(values).all():
        raise DomainError("the formula has no finite value in this range.")
    return values


def _label(name: str) -> str:
    return name.replace("$", r"\$") if name_of(name).literal else f"${typeset_name(name)}$"


def _draw_laws(axes: "Axes", laws: dict[str, Risk], axis: _Axis, kind: str, log: bool, points: int | None) -> None:
    usual = [axis.ends or _usual_range(law, "0.00001" if log else "0.005") for law in laws.values()]
    ends = min(low for low, _ in usual), max(high for _, high in usual)
    x = sp.Symbol("x", real=True)
    for place, law in enumerate(laws.values()):
        if isinstance(law, Discrete) and kind == "pdf":
            values, masses = (
                np.array(evaluate(list(part), _DIGITS), dtype=float) for part in zip(*law.weights.items(), strict=True)
            )
            axes.vlines(values, 0, masses, axes.plot(values, masses, "o", clip_on=False)[0].get_color())
            continue
        formula = getattr(law, kind)(x)
        grid = _grid(ends, points or (80 if _is_costly(formula) else 400))
        low, high = (float(evaluate(end, _DIGITS)) for end in law.support)
        # A formula in a symbol holds only inside the support.
        curve = np.where(grid < low, float(kind == "sf"), {"cdf": 1.0, "hazard": np.nan}.get(kind, 0.0))
        inside = (low <= grid) & (grid <= high)
        if inside.any():
            curve[inside] = _values(formula, [x], grid[inside])
        axes.plot(grid, curve, _LINE_STYLES[place % len(_LINE_STYLES)])
    names = {law.name for law in laws.values()}
    is_mass = kind == "pdf" and all(isinstance(law, Discrete) for law in laws.values())
    axes.set(xlabel=_label(names.pop() if len(names) == 1 else "x"), ylabel="probability" if is_mass else _KINDS[kind])


def _draw_formulas(axes: "Axes", formulas: dict[str, sp.Expr], axis: _Axis, points: int | None) -> None:
    names = {str(symbol) for formula in formulas.values() for symbol in formula.free_symbols}
    if axis.symbol is None and len(names) != 1:
        found = f"the symbols are {', '.join(sorted(names))}" if names else "there is none"
        raise DomainError(f"say which symbol varies, as in (x, 0, 5), and pass the others in at=; {found}.")
    name = str(axis.symbol or min(names))
    if names - {name}:
        raise DomainError(f"no value was given for {', '.join(sorted(names - {name}))}; pass at={{symbol: value}}.")
    for place, formula in enumerate(formulas.values()):
        grid = _grid(axis.ends or (0.0, 1.0), points or (80 if _is_costly(formula) else 400))
        axes.plot(grid, _values(formula, [name], grid), _LINE_STYLES[place % len(_LINE_STYLES)])
    axes.set_xlabel(_label(name))


def _draw_contours(axes: "Axes", model: Model, given: list[_Axis], kind: str, log: bool, points: int | None) -> None:
    if model.dimension != 2:
        raise DomainError(f"contours need two risks, not {model.dimension}; plot a pair, such as marginal([0, 1]).")
    if kind == "hazard":
        raise DomainError("a pair has no hazard rate to plot; use pdf, cdf or sf.")
    symbols = sp.symbols("x1 x2", real=True)
    formula = getattr(model, kind)(symbols)
    count = within_limit((points or (24 if _is_costly(formula) else 120)) ** 2, _MAX_POINTS, "the number of points")
    ranges = []
    for place, axis in enumerate(given):
        risk = model.marginal(place)
        low, high = axis.ends or _usual_range(risk, "0.02")
        least, most = (float(evaluate(end, _DIGITS)) for end in risk.support)
        if not max(low, least) < min(high, most):
            raise DomainError(f"the range of {risk.name} lies outside its support.")
        ranges.append((max(low, least), min(high, most)))
    grids = np.meshgrid(*(_grid(ends, round(count**0.5)) for ends in ranges))
    values = _values(formula, symbols, *grids)
    if log:
        values = np.ma.masked_less_equal(np.ma.masked_invalid(values), 0)
        if not values.count() or values.min() == values.max():
            raise DomainError("a logarithmic scale needs positive values that vary.")
        filled = axes.contourf(*grids, values, levels=np.geomspace(values.min(), values.max(), 13), norm="log")
    else:
        filled = axes.contourf(*grids, values, levels=12)
    axes.contour(filled, colors="white", linewidths=0.4)
    axes.figure.colorbar(filled, ax=axes, label=f"joint {_KINDS[kind]}", format="%.2g")
    axes.set(xlabel=_label(model.names[0]), ylabel=_label(model.names[1]))
