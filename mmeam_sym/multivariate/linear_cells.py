"""Nested integrals over regions cut by linear conditions, split so that every integrand is smooth."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.numerics.by_sign import BySign
from mmeam_sym.numerics.signs import positive


class _Crossing(Exception):
    """A linear form changes sign inside the cell, at `root` of `variable`."""

    def __init__(self, variable: sp.Symbol, root: sp.Expr) -> None:
        super().__init__()
        self.variable, self.root = variable, root


class _Undecided(Exception):
    """The sign of the one argument depends on the symbols."""


class _Impossible(Exception):
    """The signs chosen for a case contradict each other."""


@dataclass(frozen=True)
class Cell:
    """Facts about the symbols, and a range for each variable of integration, whose ends are linear in earlier ones."""

    facts: tuple[Boolean, ...]
    ranges: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...] = ()

    def sign(self, form: sp.Expr) -> int:
        """The sign of a linear form inside the cell. If it has none, the cell is split and the work begun again."""
        form = _expanded(form)
        if not self.ranges:
            return self._sign_by_symbols(form)
        variable, low, high = self.ranges[-1]
        outer, slope = replace(self, ranges=self.ranges[:-1]), form.coeff(variable)
        if slope == 0:
            return outer.sign(form)
        first = outer.sign(form.xreplace({variable: low}))
        last = outer.sign(slope if high == sp.oo else form.xreplace({variable: high}))
        if first * last < 0:
            raise _Crossing(variable, _expanded(-form.xreplace({variable: sp.S.Zero}) / slope))
        return first or last

    def compare(self, first: sp.Expr, second: sp.Expr) -> int:
        """The sign of `first - second`."""
        return self.sign(first - second)

    def pieces(
        self, variable: sp.Symbol, build: Callable[["Cell"], sp.Expr], end: sp.Expr = sp.oo
    ) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """The integrand and both ends, for each stretch of a new variable from 0 to `end` with no change of sign."""
        ends, place = [sp.S.Zero, end], 0
        while place + 1 < len(ends):
            low, high = ends[place : place + 2]
            try:
                yield build(replace(self, ranges=(*self.ranges, (variable, low, high)))), low, high
                place += 1
            except _Crossing as crossing:
                if crossing.variable != variable:
                    raise
                if crossing.root in ends:
                    raise _Impossible from None
                ends.insert(place + 1, crossing.root)

    def by_cases(self, build: Callable[["Cell"], sp.Expr]) -> sp.Expr:
        """What `build` gives, as a `Piecewise` if it asks for signs that depend on the symbols."""
        try:
            return build(self)
        except _Impossible:
            return sp.nan
        except _Undecided as question:
            (form,) = question.args
        above, below = (Cell((*self.facts, positive(side))).by_cases(build) for side in (form, _expanded(-form)))
        if above == below or sp.nan in (above, below):
            return below if above is sp.nan else above
        if form.has(sp.Piecewise):
            return BySign(form, above, below)
        return sp.Piecewise((above, positive(form)), (below, True), evaluate=False)

    def _sign_by_symbols(self, form: sp.Expr) -> int:
        """Plainly, or as a multiple of something known to be positive plus a rest of the same sign."""
        plain = self._plain_sign(form)
        if plain is not None:
            return plain
        for known in (_expanded(fact.gts - fact.lts) for fact in self.facts if isinstance(fact, sp.Gt | sp.Lt)):
            for term in sp.Add.make_args(known) if known.is_Add else ():
                for other in sp.Add.make_args(form):
                    rest = _expanded(form - other / term * known)
                    is_shorter = len(rest.free_symbols) < len(form.free_symbols) or rest == 0
                    side = self._plain_sign(other / term) if is_shorter else None
                    if side and self._plain_sign(rest) in (0, side):
                        return side
        raise _Undecided(form)

    def _plain_sign(self, form: sp.Expr) -> int | None:
        for side in (1, -1):
            if positive(side * form, self.facts) is sp.true:
                return side
        if form.is_Mul and all(sides := [self._plain_sign(factor) for factor in form.args]):
            return math.prod(sides)  # type: ignore[arg-type]
        return None if form.free_symbols and _expanded(form.as_numer_denom()[0]) != 0 else 0


def _expanded(form: sp.Expr) -> sp.Expr:
    """Products multiplied out, with the insides of quantiles and integrals left alone."""
    if form.is_Add:
        return sp.Add(*map(_expanded, form.args))
    if not form.is_Mul:
        return form
    terms = [sp.S.One]
    for factor in form.args:
        terms = [term * part for term in terms for part in sp.Add.make_args(_expanded(factor))]
    return sp.Add(*terms)
