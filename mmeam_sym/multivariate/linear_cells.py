"""Nested integrals over regions cut by linear conditions, split so that every integrand is smooth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.numerics.signs import positive


class _Crossing(Exception):
    """A linear form changes sign inside the cell: at `root` of `variable`, or with the symbols if that is None."""

    def __init__(self, variable: sp.Symbol | None, root: sp.Expr) -> None:
        super().__init__()
        self.variable, self.root = variable, root


@dataclass(frozen=True)
class Cell:
    """Facts about the symbols, and a range for each variable of integration, whose ends are linear in earlier ones."""

    facts: tuple[Boolean, ...]
    ranges: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...] = ()
    chosen: tuple[tuple[sp.Expr, int], ...] = ()

    def sign(self, form: sp.Expr) -> int:
        """The sign of a linear form inside the cell. If it has none, the cell is split and the work begun again."""
        form = sp.expand_mul(form)
        if not self.ranges:
            return self._sign_by_symbols(form)
        variable, low, high = self.ranges[-1]
        outer, slope = replace(self, ranges=self.ranges[:-1]), form.diff(variable)
        if slope == 0:
            return outer.sign(form)
        first = outer.sign(form.xreplace({variable: low}))
        last = outer.sign(slope if high == sp.oo else form.xreplace({variable: high}))
        if first * last < 0:
            raise _Crossing(variable, sp.expand_mul(-form.xreplace({variable: sp.S.Zero}) / slope))
        return first or last

    def pieces(
        self, variable: sp.Symbol, low: sp.Expr, high: sp.Expr, build: Callable[["Cell"], sp.Expr]
    ) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
        """The integrand and both ends, for each stretch of a new variable on which `build` meets no change of sign."""
        try:
            yield build(replace(self, ranges=(*self.ranges, (variable, low, high)))), low, high
        except _Crossing as crossing:
            if crossing.variable != variable:
                raise
            yield from self.pieces(variable, low, crossing.root, build)
            yield from self.pieces(variable, crossing.root, high, build)

    def by_cases(self, build: Callable[["Cell"], sp.Expr]) -> sp.Expr:
        """What `build` gives, as a `Piecewise` if it asks for signs that depend on the symbols."""
        try:
            return build(self)
        except _Crossing as crossing:
            form = crossing.root
        above, below = (
            replace(self, facts=(*self.facts, positive(side * form)), chosen=(*self.chosen, (form, side))).by_cases(
                build
            )
            for side in (1, -1)
        )
        return above if above == below else sp.Piecewise((above, positive(form)), (below, True), evaluate=False)

    def _sign_by_symbols(self, form: sp.Expr) -> int:
        if form == 0:
            return 0
        for known, side in ((sp.S.One, 1), *self.chosen):
            multiple = sp.factor(form / known) if form.free_symbols else form / known
            for found in (1, -1):
                if positive(found * multiple, self.facts) is sp.true:
                    return found * side
            if not form.free_symbols:
                return 0
        raise _Crossing(None, form)
