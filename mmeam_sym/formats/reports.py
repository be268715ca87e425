"""A report on a law: its moments, dependence, total, risk measures and allocation, as a LaTeX document."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import combinations, count, islice
from typing import Any, NamedTuple

import sympy as sp

from mmeam_sym.checking.sides import is_estimated, parts_of
from mmeam_sym.checking.time_limit import OutOfTime, time_limit
from mmeam_sym.errors import DomainError, LimitError
from mmeam_sym.formats.decimals import figures
from mmeam_sym.formats.documents import Heading, Mathematics, Paragraph, Table, document
from mmeam_sym.formats.names import name_of, typeset_name
from mmeam_sym.formats.typesetting import decimal, latex
from mmeam_sym.inputs import Scalar, brief
from mmeam_sym.law import Law
from mmeam_sym.measures.allocation import allocate
from mmeam_sym.measures.dependence import kendall_tau, pearson, spearman_rho
from mmeam_sym.measures.tail import stop_loss, tvar
from mmeam_sym.multivariate.model import TOTAL_NAME, Model
from mmeam_sym.numerics.evaluation import checked_digits
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.univariate.risk import Risk, checked_level

LEVELS = ("0.95", "0.99")
MAX_RISKS_SHOWN = 30
MAX_RISKS_PAIRED = 8
MAX_FORMULA_PARTS = 6_000
MAX_FORMULA_LATEX = 10_000
MAX_LEFT_OUT_LISTED = 12

_RULES = {
    "tvar": "The TVaR rule gives a risk its mean in the tail of the total.",
    "covariance": "The covariance rule gives it its mean, and splits the rest by covariance with the total.",
}
_LEAST_SECONDS = 0.02
_OUT_OF_TIME = "not finished within the time limit."
_TOO_LONG = "the formula is too long to print; the derive command gives it."
# A fraction stands beside its decimal if its terms are under this.
_SHORT_TERM = 10_000


class Report(NamedTuple):
    """A complete `.tex` file, and how many of its results had to be left out."""

    text: str
    left_out: int


class _Cell(NamedTuple):
    """One result: its name in words, its name in mathematics, and how to get it."""

    words: str
    symbol: str
    work: Callable[[], Any]


def report(law: Law, title: str, levels: Sequence[Scalar] = LEVELS, digits: int = 6, seconds: float = 60) -> Report:
    """A report that takes at most about `seconds` of processor time, and ends with a list of what it leaves out."""
    if not isinstance(law, Risk | Model):
        raise DomainError("a report needs a law of one risk or a model of several.")
    exact_levels = list(dict.fromkeys(map(checked_level, levels)))
    if not all(level.is_Rational for level in exact_levels):
        raise DomainError("the levels of a report must be numbers.")
    writer = _Writer(law, exact_levels, checked_digits(digits))
    sections = [writer.model, writer.moments, writer.distribution, writer.risk_measures]
    if isinstance(law, Model) and law.dimension > 1:
        sections = [*sections[:2], writer.dependence, *sections[2:], writer.allocation]
    deadline, items = time.process_time() + seconds, []
    for done, section in enumerate(sections):
        # Each section has an equal share of the time that is left, so one slow result cannot starve the rest.
        writer.deadline = time.process_time() + (deadline - time.process_time()) / (len(sections) - done)
        heading, *body = section()
        items += [heading, *(body or ["Nothing could be given here; see the last section."])]
    return Report(document([*items, *writer.notes()], title), sum(map(len, writer.left_out.values())))


class _Writer:
    def __init__(self, law: Risk | Model, levels: list[sp.Expr], digits: int) -> None:
        self.law, self.levels, self.digits = law, levels, digits
        self.deadline = 0.0
        self.left_out: dict[str, list[str]] = defaultdict(list)
        self.has_estimates = False
        self.taken = {str(name_of(str(symbol))) for symbol in law.free_symbols} | set(getattr(law, "names", ()))
        self.level, self.root = self._fresh("pqu"), self._fresh("vw")
        self.risks: dict[str, Callable[[], Risk]] = {}
        if isinstance(law, Risk):
            self.total_name, self.risks[law.name] = law.name, lambda: law
            return
        self.risks = {name: cache(partial(law.marginal, name)) for name in law.names[:MAX_RISKS_SHOWN]}
        self.total_name = self._fresh(TOTAL_NAME + "TZ").name if law.dimension > 1 else law.names[0]
        self.risks.setdefault(self.total_name, cache(lambda: law.total()._named(self.total_name)))
        if law.dimension > MAX_RISKS_SHOWN:
            self.left_out[f"only the first {MAX_RISKS_SHOWN} risks are shown."].append("the other risks")

    def model(self) -> Iterator[Any]:
        yield Heading("Model")
        if self._in_time("the model", partial(latex, self.law)):
            yield self.law

    def moments(self) -> Iterator[Any]:
        yield Heading("Moments")
        if isinstance(self.law, Model) and self.law.dimension > 1:
            yield Paragraph([Mathematics(typeset_name(self.total_name)), " is the total of the risks."])
        columns = {"mean": r"\operatorname{E}", "variance": r"\operatorname{Var}"}
        shapes = {"skewness": r"\operatorname{Skew}", "kurtosis": r"\operatorname{Kurt}"}
        # With symbols the standardised moments run to pages, and say little.
        columns |= {} if self.law.free_symbols else shapes

        def cell(name: str, moment: str) -> _Cell:
            symbol = f"{columns[moment]}[{typeset_name(name)}]"
            return _Cell(f"the {moment} of {name}", symbol, lambda: getattr(self.risks[name](), moment)())

        rows = [(_mathematics(name), [cell(name, moment) for moment in columns]) for name in self.risks]
        yield from self._results(["Risk", *map(str.capitalize, columns)], rows)

    def dependence(self) -> Iterator[Any]:
        yield Heading("Dependence")
        model: Any = self.law
        columns = {
            "Covariance": (r"\operatorname{Cov}", lambda law, i, j: law._covariance(i, j)),
            "Pearson's correlation": (r"\operatorname{Corr}", pearson),
            "Kendall's tau": (r"\tau", kendall_tau),
            "Spearman's rho": (r"\rho", spearman_rho),
        }
        rows = []
        for i, j in combinations(range(min(model.dimension, MAX_RISKS_PAIRED)), 2):
            pair = _mathematics(model.names[i], model.names[j])
            cells = [
                _Cell(
                    f"{title} of {model.names[i]} and {model.names[j]}",
                    f"{symbol}({pair.source})",
                    partial(work, model, i, j),
                )
                for title, (symbol, work) in columns.items()
            ]
            rows.append((pair, cells))
        if model.dimension > MAX_RISKS_PAIRED:
            self.left_out[f"only the first {MAX_RISKS_PAIRED} risks are paired."].append("the other pairs")
        yield from self._results(["Risks", *columns], rows)

    def distribution(self) -> Iterator[Any]:
        yield Heading("The total" if len(self.risks) > 1 else "Distribution")
        name, total, x, d = (
            typeset_name(self.total_name),
            self.risks[self.total_name],
            self._fresh("xyz"),
            self._fresh("dcr"),
        )
        cells = [
            _Cell(f"the density of {self.total_name}", f"f_{{{name}}}({latex(x)})", lambda: total().pdf(x)),
            _Cell(f"the survival function of {self.total_name}", f"P({name} > {latex(x)})", lambda: total().sf(x)),
            _Cell(
                f"the stop-loss premium of {self.total_name}",
                rf"\operatorname{{E}}[({name} - {latex(d)})_+]",
                lambda: stop_loss(total(), d),
            ),
        ]
        shown = [(Mathematics(cell.symbol), found) for cell in cells if (found := self._attempt(cell)) is not None]
        if shown:
            yield Paragraph(["For ", x, " and ", d, " in the support:"])
        yield from ((left, getattr(found, "value", found)) for left, found in shown)

    def risk_measures(self) -> Iterator[Any]:
        yield Heading("Risk measures")
        measures = {"VaR": lambda risk, level: risk.quantile(level), "TVaR": tvar}

        def cell(name: str, measure: str, level: sp.Expr) -> _Cell:
            return _Cell(
                f"the {measure} of {name} at level {brief(level)}",
                rf"\operatorname{{{measure}}}_{{{_level(level)}}}({typeset_name(name)})",
                lambda: measures[measure](self.risks[name](), level),
            )

        symbolic = [name for name in self.risks if self._has_symbols(name)]
        columns = [(measure, level) for level in self.levels for measure in measures]
        header = [Mathematics(rf"\operatorname{{{measure}}}_{{{_level(level)}}}") for measure, level in columns]
        # The total comes first, as the result that matters most if time runs short.
        numeric = sorted((name for name in self.risks if name not in symbolic), key=self.total_name.__ne__)
        rows = [(_mathematics(name), [cell(name, *column) for column in columns]) for name in numeric]
        yield from self._results(["Risk", *header], rows)
        yield from self._results([], [("", [cell(name, kind, self.level) for kind in measures]) for name in symbolic])

    def allocation(self) -> Iterator[Any]:
        yield Heading("Allocation")
        model: Any = self.law
        rules = {"tvar": "TVaR"} if model.free_symbols else {"tvar": "TVaR", "covariance": "Covariance"}
        columns = [(rule, level) for level in ([self.level] if model.free_symbols else self.levels) for rule in rules]
        shares = cache(lambda rule, level: allocate(model, level, rule))
        total = typeset_name(self.total_name)

        def cell(i: int, rule: str, level: sp.Expr) -> _Cell:
            event = rf"{total} > \operatorname{{VaR}}_{{{_level(level)}}}({total})"
            return _Cell(
                f"the share of {model.names[i]} by the {rules[rule]} rule at level {brief(level)}",
                rf"\operatorname{{E}}[{typeset_name(model.names[i])} \mid {event}]",
                lambda: shares(rule, level)[i],
            )

        names = model.names[:MAX_RISKS_SHOWN]
        rows = [(_mathematics(name), [cell(i, *column) for column in columns]) for i, name in enumerate(names)]
        body = list(self._results(["Risk", *(f"{rules[rule]} rule, {brief(level)}" for rule, level in columns)], rows))
        if body:
            yield " ".join(["The shares sum to the TVaR of the total.", *(_RULES[rule] for rule in rules)])
        yield from body

    def notes(self) -> Iterator[Any]:
        yield Heading("Accuracy, and what is left out")
        yield f"Formulas and fractions are exact. Decimals are rounded to {self.digits} significant digits."
        if self.has_estimates:
            yield Paragraph([Mathematics(r"{}^{*}"), " marks a value from quadrature, whose error is estimated."])
        if self.law.free_symbols:
            yield "With symbols, skewness, kurtosis and the covariance rule are not given, and levels are a symbol."
        for reason, results in self.left_out.items():
            more = len(results) - MAX_LEFT_OUT_LISTED
            listed = "; ".join(results[:MAX_LEFT_OUT_LISTED]) + (f"; and {more} more" if more > 0 else "")
            yield f"Left out: {listed}. Reason: {reason}"
        if not self.left_out:
            yield "Nothing else is left out." if self.law.free_symbols else "Nothing is left out."

    def _results(self, header: list[Any], rows: list[tuple[Any, list[_Cell]]]) -> Iterator[Any]:
        """A table of the rows that hold only numbers, and then the other results as equations."""
        table, equations = [], []
        for label, cells in rows:
            found = [self._attempt(cell) for cell in cells]
            if not header or any(isinstance(result, sp.Basic) for result in found):
                pairs = zip(cells, found, strict=True)
                equations += [item for pair in pairs if pair[1] is not None for item in self._equation(*pair)]
            elif any(found):
                table.append([label, *(Mathematics(result.source) if result else "–" for result in found)])
        yield from [Table(header, table)] if table else []
        yield from equations

    def _equation(self, cell: _Cell, result: Any) -> Iterator[Any]:
        if isinstance(result, Quantile):
            v = latex(self.root)
            survival = Mathematics(rf"P({typeset_name(result.risk_name)} > {v}) = 1 - {_level(result.level)}")
            yield Paragraph([Mathematics(f"{v} = {cell.symbol}"), " has no closed form; it solves ", survival, "."])
        elif isinstance(result, _Figure):
            yield Mathematics(cell.symbol), result.value
        else:
            shortened, quantile = self._shortened(result)
            left = (
                cell.symbol
                if quantile is None
                else rf"\text{{With }} {latex(self.root)} = {latex(quantile)}: \quad {cell.symbol}"
            )
            yield Mathematics(left), shortened

    def _shortened(self, value: sp.Expr) -> tuple[sp.Expr, sp.Expr | None]:
        """The formula with a letter for its quantile, if it has just one; and that quantile."""
        quantiles = [part for part in parts_of(value) if isinstance(part, Quantile)]
        if len(quantiles) != 1 or value == quantiles[0]:
            return value, None
        return value.xreplace({quantiles[0]: self.root}), quantiles[0]

    def _attempt(self, cell: _Cell) -> Any:
        """A formula, a `_Figure`, or None with the reason on record."""

        def result() -> Any:
            value = cell.work()
            if value.free_symbols and not _is_printable(self._shortened(value)[0]):
                raise LimitError(_TOO_LONG)
            return value if value.free_symbols else self._figure(value)

        return self._in_time(cell.words, result)

    def _in_time(self, words: str, work: Callable[[], Any]) -> Any:
        """What `work` gives in half the time that the section has left."""
        seconds, reason = (self.deadline - time.process_time()) / 2, _OUT_OF_TIME
        try:
            if seconds > _LEAST_SECONDS:
                with time_limit(seconds):
                    return work()
        except OutOfTime:
            pass
        except ValueError as error:
            reason = str(error)
        self.left_out[reason].append(words)
        return None

    def _figure(self, value: sp.Expr) -> "_Figure":
        if value.is_infinite or (value.is_Integer and abs(value) < 10**self.digits):
            return _Figure(value, latex(value))
        text = decimal(figures(value, self.digits))
        if is_estimated(value):
            self.has_estimates = True
            text = f"{{{text}}}^{{*}}"
        is_short = value.is_Rational and max(abs(value.p), value.q) < _SHORT_TERM
        if is_short:
            text = rf"{value.p}/{value.q} \approx {text}" if 10**9 % value.q else brief(value)
        return _Figure(value if _is_printable(value) and not value.has(Quantile) else Mathematics(text), text)

    def _has_symbols(self, name: str) -> bool:
        if not self.law.free_symbols:
            return False
        # A marginal remembers the model that it came from, so it is asked for its own formula.
        x = sp.Dummy("x")
        words = f"the law of {name}"
        return name == self.total_name or self._in_time(words, lambda: self.risks[name]().sf(x).free_symbols) != {x}

    def _fresh(self, letters: str) -> sp.Symbol:
        candidates = (f"{letter}{number or ''}" for number in count() for letter in letters)
        return sp.Symbol(next(name for name in candidates if name not in self.taken))


class _Figure(NamedTuple):
    """A result with no symbols: what an equation shows of it, and the LaTeX for a table."""

    value: Any
    source: str


def _is_printable(value: sp.Expr) -> bool:
    walk, size = sp.preorder_traversal(value), 0
    for part in islice(walk, MAX_FORMULA_PARTS):
        size += 1 + (max(abs(part.p), part.q).bit_length() // 10 if part.is_Rational else 0)
        if isinstance(part, Quantile):
            walk.skip()
    return size < MAX_FORMULA_PARTS and len(latex(value)) <= MAX_FORMULA_LATEX


def _mathematics(*names: str) -> Mathematics:
    return Mathematics(", ".join(map(typeset_name, names)))


def _level(level: sp.Expr) -> str:
    return brief(level) if level.is_Rational else latex(level)
