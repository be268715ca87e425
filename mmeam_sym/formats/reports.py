"""A report on a law: its moments, dependence, total, risk measures and allocation, as a LaTeX document."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import combinations, count
from typing import Any, NamedTuple

import sympy as sp

from mmeam_sym.errors import DomainError
from mmeam_sym.formats.decimals import figures
from mmeam_sym.formats.documents import Heading, Mathematics, Paragraph, document
from mmeam_sym.formats.names import name_of, typeset_name
from mmeam_sym.formats.report_results import Cell, Results
from mmeam_sym.formats.typesetting import decimal, latex
from mmeam_sym.inputs import Scalar, brief, exact
from mmeam_sym.law import Law
from mmeam_sym.measures.allocation import allocate
from mmeam_sym.measures.dependence import kendall_tau, pearson, spearman_rho
from mmeam_sym.measures.tail import stop_loss, tvar, value_at_risk
from mmeam_sym.multivariate.model import TOTAL_NAME, Model
from mmeam_sym.numerics.evaluation import checked_digits
from mmeam_sym.univariate.risk import Risk, checked_level

LEVELS = ("0.95", "0.99")
MAX_RISKS_SHOWN = 30
MAX_RISKS_PAIRED = 8
MAX_LEFT_OUT_LISTED = 12

_MOMENTS = {"mean": "E", "variance": "Var", "skewness": "Skew", "kurtosis": "Kurt"}
_DEPENDENCE: dict[str, tuple[str, Callable[..., sp.Expr]]] = {
    "Covariance": (r"\operatorname{Cov}", lambda model, i, j: model._covariance(i, j)),
    "Pearson's correlation": (r"\operatorname{Corr}", pearson),
    "Kendall's tau": (r"\tau", kendall_tau),
    "Spearman's rho": (r"\rho", spearman_rho),
}
_MEASURES = {"VaR": value_at_risk, "TVaR": tvar}
_RULES = {
    "TVaR": "The TVaR rule gives a risk its mean in the tail of the total.",
    "Covariance": "The covariance rule gives it its mean, and splits the rest by covariance with the total.",
}
_MULTIPLES_OF_MEAN = (sp.S.Half, 1, 2, 4)


class Report(NamedTuple):
    """A complete `.tex` file, and how many of its results had to be left out."""

    text: str
    left_out: int


def report(law: Law, title: str, levels: Sequence[Scalar] = LEVELS, digits: int = 6, seconds: float = 60) -> Report:
    """A report whose results take at most `seconds` of processor time. It ends with a list of what it leaves out."""
    if not isinstance(law, Risk | Model):
        raise DomainError("a report needs a law of one risk or a model of several.")
    exact_levels = list(dict.fromkeys(map(checked_level, levels)))
    if not all(level.is_Rational for level in exact_levels):
        raise DomainError("the levels of a report must be numbers.")
    writer = _Writer(law, exact_levels, checked_digits(digits))
    sections = [writer.model, writer.moments, writer.distribution, writer.risk_measures]
    if len(writer.risks) > 1:
        sections = [*sections[:2], writer.dependence, *sections[2:], writer.allocation]
    deadline, items = time.process_time() + seconds, []
    for done, section in enumerate(sections):
        # Each section has an equal share of the time that is left, so one slow result cannot starve the rest.
        writer.results.deadline = time.process_time() + (deadline - time.process_time()) / (len(sections) - done)
        heading, *body = section()
        items += [heading, *(body or ["Nothing could be given here; see the last section."])]
    return Report(document([*items, *writer.notes()], title), sum(map(len, writer.results.left_out.values())))


class _Writer:
    """The sections of a report. Each yields its heading, and then its items."""

    def __init__(self, law: Any, levels: list[sp.Expr], digits: int) -> None:
        self.law, self.levels, self.digits = law, levels, digits
        self.taken = {str(name_of(str(symbol))) for symbol in law.free_symbols} | set(getattr(law, "names", ()))
        self.level, self.results = self._fresh("pqu"), Results(digits, self._fresh("vw"))
        self.risks: dict[str, Callable[[], Risk]]
        if isinstance(law, Risk):
            self.total, self.risks = law.name, {law.name: lambda: law}
            return
        self.risks = {name: cache(partial(law.marginal, name)) for name in law.names[:MAX_RISKS_SHOWN]}
        self.total = self._fresh(TOTAL_NAME + "TZ").name if law.dimension > 1 else law.names[0]
        self.risks.setdefault(self.total, cache(lambda: law.total()._named(self.total)))
        if law.dimension > MAX_RISKS_SHOWN:
            self.results.left_out[f"only the first {MAX_RISKS_SHOWN} risks are shown."].append("the other risks")

    def model(self) -> Iterator[Any]:
        yield Heading("Model")
        if self.results.in_time("the model", partial(latex, self.law)):
            yield self.law
        if len(self.risks) > 1:
            yield Paragraph([_mathematics(self.total), " is the total of the risks."])

    def moments(self) -> Iterator[Any]:
        yield Heading("Moments")
        # With symbols the standardised moments run to pages, and say little.
        moments = list(_MOMENTS)[: 2 if self.law.free_symbols else None]

        def cell(name: str, moment: str) -> Cell:
            symbol = rf"\operatorname{{{_MOMENTS[moment]}}}[{typeset_name(name)}]"
            return Cell(f"the {moment} of {name}", symbol, lambda: getattr(self.risks[name](), moment)())

        rows = [(_mathematics(name), [cell(name, moment) for moment in moments]) for name in self.risks]
        yield from self.results.table(["Risk", *map(str.capitalize, moments)], rows)

    def dependence(self) -> Iterator[Any]:
        yield Heading("Dependence")
        rows = []
        for (i, first), (j, second) in combinations(enumerate(self.law.names[:MAX_RISKS_PAIRED]), 2):
            pair = _mathematics(first, second)
            cells = [
                Cell(f"{title} of {first} and {second}", f"{symbol}({pair.source})", partial(work, self.law, i, j))
                for title, (symbol, work) in _DEPENDENCE.items()
            ]
            rows.append((pair, cells))
        if self.law.dimension > MAX_RISKS_PAIRED:
            self.results.left_out[f"only the first {MAX_RISKS_PAIRED} risks are paired."].append("the other pairs")
        yield from self.results.table(["Risks", *_DEPENDENCE], rows)

    def distribution(self) -> Iterator[Any]:
        yield Heading("The total" if len(self.risks) > 1 else "Distribution")
        x, name = self._fresh("xyz"), typeset_name(self.total)
        functions: dict[str, tuple[str, Callable[..., sp.Expr]]] = {
            "density": (f"f_{{{name}}}({latex(x)})", lambda risk, point: risk.pdf(point)),
            "survival function": (f"P({name} > {latex(x)})", lambda risk, point: risk.sf(point)),
            "stop-loss premium": (rf"\operatorname{{E}}[({name} - {latex(x)})_+]", stop_loss),
        }

        def cell(words: str, point: sp.Expr) -> Cell:
            symbol, function = functions[words]
            place = "as a formula" if point == x else f"at {brief(point)}"
            return Cell(
                f"the {words} of {self.total} {place}", symbol, lambda: function(self.risks[self.total](), point)
            )

        if formulas := self.results.equations([cell(words, x) for words in functions]):
            yield from [Paragraph(["For ", x, " in the support:"]), *formulas]
        points = [] if self.law.free_symbols else self.results.in_time(f"a table of {self.total}", self._round_points)
        rows = [(Mathematics(decimal(brief(at))), [cell(words, at) for words in functions]) for at in points or []]
        yield from self.results.table([x, *(Mathematics(symbol) for symbol, _ in functions.values())], rows)

    def risk_measures(self) -> Iterator[Any]:
        yield Heading("Risk measures")

        def cell(name: str, measure: str, level: sp.Expr) -> Cell:
            return Cell(
                f"the {measure} of {name} at level {brief(level)}",
                f"{_measure(measure, level)}({typeset_name(name)})",
                lambda: _MEASURES[measure](self.risks[name](), level),
            )

        symbolic = list(filter(self._has_symbols, self.risks))
        columns = [(measure, level) for level in self.levels for measure in _MEASURES]
        rows = [
            (_mathematics(name), [cell(name, *column) for column in columns])
            for name in self.risks
            if name not in symbolic
        ]
        yield from self.results.table(["Risk", *(Mathematics(_measure(*column)) for column in columns)], rows)
        yield from self.results.equations([cell(name, kind, self.level) for name in symbolic for kind in _MEASURES])

    def allocation(self) -> Iterator[Any]:
        yield Heading("Allocation")
        rules, levels = (["TVaR"], [self.level]) if self.law.free_symbols else (list(_RULES), self.levels)
        total = typeset_name(self.total)

        @cache
        def shares(rule: str, level: sp.Expr) -> sp.Matrix:
            column = allocate(self.law, level, rule.lower())
            if self.total == TOTAL_NAME:
                return column
            return column.xreplace({self.law.total().quantile(level): self.risks[self.total]().quantile(level)})

        def cell(name: str, rule: str, level: sp.Expr) -> Cell:
            return Cell(
                f"the share of {name} ({rule} rule, level {brief(level)})",
                rf"\operatorname{{E}}[{typeset_name(name)} \mid {total} > {_measure('VaR', level)}({total})]",
                lambda: shares(rule, level)[self.law.index(name)],
            )

        columns = [(rule, level) for level in levels for rule in rules]
        names = self.law.names[:MAX_RISKS_SHOWN]
        rows = [(_mathematics(name), [cell(name, *column) for column in columns]) for name in names]
        if body := list(self.results.table(["Risk", *(f"{rule} rule, {brief(at)}" for rule, at in columns)], rows)):
            yield " ".join(["The shares sum to the TVaR of the total.", *(_RULES[rule] for rule in rules)])
            yield from body

    def notes(self) -> Iterator[Any]:
        yield Heading("Accuracy, and what is left out")
        yield f"Formulas and fractions are exact. Decimals are rounded to {self.digits} significant digits."
        if self.results.has_estimates:
            yield Paragraph([Mathematics("{}^{*}"), " marks a value from quadrature, whose error is estimated."])
        if self.law.free_symbols:
            yield "With symbols, skewness, kurtosis and the covariance rule are not given, and the level is a symbol."
        for reason, results in self.results.left_out.items():
            more = len(results) - MAX_LEFT_OUT_LISTED
            listed = "; ".join(results[:MAX_LEFT_OUT_LISTED]) + (f"; and {more} more" if more > 0 else "")
            yield f"Left out: {listed}. Reason: {reason}"
        if not self.results.left_out:
            yield "Nothing else is left out." if self.law.free_symbols else "Nothing is left out."

    def _round_points(self) -> list[sp.Expr]:
        """Round numbers on the scale of the total's mean, if it has one."""
        mean = self.risks[self.total]().mean()
        return [] if mean == 0 or mean.is_infinite else sorted(exact(figures(k * mean, 2)) for k in _MULTIPLES_OF_MEAN)

    def _has_symbols(self, name: str) -> bool:
        if not self.law.free_symbols or name == self.total:
            return bool(self.law.free_symbols)
        # A marginal remembers the model that it came from, so it is asked for its own formula.
        x = sp.Dummy("x")
        return self.results.in_time(f"the law of {name}", lambda: self.risks[name]().sf(x).free_symbols) != {x}

    def _fresh(self, letters: str) -> sp.Symbol:
        candidates = (f"{letter}{number or ''}" for number in count() for letter in letters)
        return sp.Symbol(next(name for name in candidates if name not in self.taken))


def _mathematics(*names: str) -> Mathematics:
    return Mathematics(", ".join(map(typeset_name, names)))


def _measure(measure: str, level: sp.Expr) -> str:
    return rf"\operatorname{{{measure}}}_{{{brief(level) if level.is_Rational else latex(level)}}}"
