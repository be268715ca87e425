"""The node for a quantile that has no closed form."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, ctx
from sympy.core.symbol import Str

from mmeam_sym.numerics.balls import real_part
from mmeam_sym.numerics.bracketing import Excess, falling_root
from mmeam_sym.numerics.nodes import Binder, Sealed
from mmeam_sym.numerics.program import Values, compiled, enclose
from mmeam_sym.traversal import parts_of, replaced

PRECISION_STEP = 32
ROUGH_BITS = 40

# Equal formulas become one object, so that comparing them is instant.
_sealed = lru_cache(maxsize=512)(Sealed)


class Quantile(Binder):
    """`Quantile(x, survival, level, lower, upper, name)`: the `x` between the ends where `survival` is `1 - level`.

    `survival` must be continuous and falling between the ends, which may be infinite. `name` is the risk's.
    """

    def __new__(
        cls, variable: sp.Symbol, survival: Any, level: Any, lower: Any, upper: Any, name: Any = "X"
    ) -> sp.Expr:
        if level == 0:
            return sp.sympify(lower, strict=True)
        node = super().__new__(cls, variable, survival, level, lower, upper, Str(str(name)))
        if isinstance(survival, Sealed) or node.survival.free_symbols - {node.variable}:
            return node
        return sp.Expr.__new__(cls, node.variable, _sealed(node.survival), *node.args[2:])

    survival = property(lambda self: getattr(self.args[1], "formula", self.args[1]))
    level = property(lambda self: self.args[2])
    lower = property(lambda self: self.args[3])
    upper = property(lambda self: self.args[4])
    risk_name = property(lambda self: self.args[5].name)

    def opened(self) -> tuple[sp.Basic, ...]:
        """The arguments under a fresh variable, safe to build new expressions from."""
        fresh, _, *rest = super().opened()
        return fresh, replaced(self.survival, {self.variable: fresh}), *rest

    def _eval_is_extended_positive(self) -> bool | None:
        return (self.lower.is_nonnegative and self.level.is_positive) or None

    def _eval_is_nonnegative(self) -> bool | None:
        return self.lower.is_nonnegative or None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        variable, survival, level, *_ = self.opened()
        return (-(survival + level).diff(symbol) / sp.factor_terms(survival.diff(variable))).xreplace({variable: self})

    def _enclose(self, values: Values) -> arb:
        return self._solve(values, []) if values else self._closed_value()

    def _closed_value(self) -> arb:
        """Solved again only for more precision than before, and only if the last search was not held back."""
        best = _best_known(self)
        if best.precision < ctx.prec and not best.has_stalled:
            before, precision = best.value, -(-ctx.prec // PRECISION_STEP) * PRECISION_STEP
            with ctx.workprec(precision):
                best.value, best.precision = self._solve({}, best.bracket), precision
            best.has_stalled = before.is_finite() and not best.value.rad() < before.rad() / 2
        return best.value

    def _solve(self, values: Values, known: list[arb]) -> arb:
        if not all(isinstance(ball, arb) for ball in values.values()):
            return arb.nan()
        level = enclose(self.level, values)
        if level.is_zero():
            return enclose(self.lower, values)
        if not 0 < level < 1:
            return arb.nan()

        @lru_cache(maxsize=8)
        def at_precision(_: int) -> tuple[Callable[..., list[Any]], arb]:
            return compiled(self.survival).bind(values, [self.variable]), enclose(1 - self.level, values)

        def excess(point: arb) -> Excess:
            survival, target = at_precision(ctx.prec)
            return Excess(real_part(survival(point)[0]), target)

        if not known and ctx.prec > 2 * ROUGH_BITS and any(hasattr(part, "is_estimated") for part in parts_of(self)):
            with ctx.workprec(ROUGH_BITS):  # Each digit of a quadrature is dear, and the first steps need few.
                self._solve(values, known)
        guess = self.survival.guess_quantile(level) if not known and hasattr(self.survival, "guess_quantile") else None
        return falling_root(excess, enclose(self.lower, values), enclose(self.upper, values), known, guess)

    def _sympystr(self, printer: Any) -> str:
        return f"VaR({self.risk_name}, {printer._print(self.level)})"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sp.Function("VaR")(sp.Symbol(self.risk_name), self.level))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name = printer._print(sp.Symbol(self.risk_name))
        text = rf"\operatorname{{VaR}}_{{{printer._print(self.level)}}}({name})"
        return text if exp is None else f"{text}^{{{exp}}}"


@dataclass
class _Progress:
    """The narrowest bracket found so far, from which a more precise search starts."""

    value: arb = field(default_factory=arb.nan)
    bracket: list[arb] = field(default_factory=list)
    precision: int = 0
    has_stalled: bool = False


@lru_cache(maxsize=512)
def _best_known(_: Quantile) -> _Progress:
    return _Progress()
