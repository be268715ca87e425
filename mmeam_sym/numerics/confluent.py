"""Nodes for two confluent hypergeometric functions that SymPy lacks."""

from collections.abc import Iterable
from typing import Any

import sympy as sp
from flint import arb, ctx

from mmeam_sym.errors import DomainError, LimitError
from mmeam_sym.numerics.hypergeometric import hypergeometric
from mmeam_sym.numerics.hypergeometric_series import MAX_TERMS
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import Values, compiled
from mmeam_sym.numerics.special_values import gamma_ratio

FAR_ARGUMENT = 1000


class _Confluent(Node):
    """A function of two groups of parameters and a last argument."""

    def _real_balls(self, values: Values) -> list[Any] | None:
        if not all(isinstance(ball, arb) for ball in values.values()):
            return None
        return compiled(*self.args)(values)

    def _require_fixed_parameters(self, symbol: sp.Symbol) -> None:
        if any(symbol in parameter.free_symbols for parameter in self.args[:2]):
            raise DomainError(
                f"a confluent hypergeometric function has no closed derivative by its parameter {symbol}."
            )


class TricomiU(_Confluent):
    """`TricomiU(a, b, z)`: the integral of `t^(a-1) (1+t)^(b-a-1) exp(-z t)` over `t > 0`, divided by `Gamma(a)`."""

    def __new__(cls, a: Any, b: Any, z: Any) -> sp.Expr:
        a, b, z = sp.Tuple(a, b, z)
        return gamma_ratio([1 - b], [a - b + 1]) if z == 0 else sp.Expr.__new__(cls, a, b, z)

    def _enclose(self, values: Values) -> arb:
        a, b, z = self._real_balls(values) or [arb.nan()] * 3
        if z.is_zero() and b < 1:
            return (1 - b).gamma() * (a - b + 1).rgamma()
        return z.hypgeom_u(a, b) if z > 0 else arb.nan()

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        self._require_fixed_parameters(symbol)
        a, b, z = self.args
        return -a * TricomiU(a + 1, b + 1, z) * z.diff(symbol)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"U\left({', '.join(map(printer._print, self.args))}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


class HumbertPhi2(_Confluent):
    """`HumbertPhi2(b, c, z)`: the sum of `prod_j (b_j)_(k_j) z_j^k_j / k_j!` over `(c)_(k_1 + k_2 + ...)`.

    It is entire in the `z_j`, and gives the law of a sum of gamma variables with different rates.
    """

    def __new__(cls, b: Iterable[Any], c: Any, z: Iterable[Any]) -> sp.Expr:
        pairs = [(top, at) for top, at in zip(sp.Tuple(*b), sp.Tuple(*z), strict=True) if top != 0 and at != 0]
        if len(pairs) < 2:
            return hypergeometric([pairs[0][0]], [c], pairs[0][1]) if pairs else sp.S.One
        tops, arguments = zip(*sorted(pairs, key=sp.default_sort_key), strict=True)
        return sp.Expr.__new__(cls, sp.Tuple(*tops), sp.S(c), sp.Tuple(*arguments))

    def _enclose(self, values: Values) -> arb:
        balls = self._real_balls(values)
        if balls is None or not all(ball.is_finite() for ball in (*balls[0], *balls[2])) or not balls[1] > 0:
            return arb.nan()
        b, c, z = balls
        if _is_far_out(b, c, z) and self.args[1] == sp.Add(*self.args[0]):
            # A mean of exp(w . z) over weights w that sum to 1. Quadrature needs only to see that it is negligible.
            return arb(0, max(at.upper() for at in z).exp().upper())
        least = min(range(len(z)), key=lambda j: z[j].mid())
        if not z[least] < 0:
            return _humbert_series(b, c, z)
        # Kummer's transformation leaves no negative argument, so nothing cancels.
        tops = [c - sum(b) if j == least else top for j, top in enumerate(b)]
        shifted = [-z[least] if j == least else at - z[least] for j, at in enumerate(z)]
        return z[least].exp() * _humbert_series(tops, c, shifted)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        self._require_fixed_parameters(symbol)
        b, c, z = self.args
        raised = ([top + int(j == k) for k, top in enumerate(b)] for j in range(len(b)))
        return sp.Add(*(b[j] / c * HumbertPhi2(tops, c + 1, z) * z[j].diff(symbol) for j, tops in enumerate(raised)))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        b, c, z = self.args
        lists = "; ".join(", ".join(map(printer._print, values)) for values in (b, [c], z))
        return rf"\Phi_2\left({lists}\right)" + ("" if exp is None else f"^{{{exp}}}")


def _is_far_out(b: list[arb], c: arb, z: list[arb]) -> bool:
    return all(top > 0 for top in b) and all(-at > 4 * c + max(FAR_ARGUMENT, 2 * ctx.prec) for at in z)


def _humbert_series(b: list[arb], c: arb, z: list[arb]) -> arb:
    """Sum by total degree. The terms are at most those of 1F1(sum |b|; c; max |z|), which bounds the tail."""
    size, reach = sum(top.abs_upper() for top in b), max(at.abs_upper() for at in z)
    if not reach < MAX_TERMS // 2:
        raise LimitError(f"a sum of gamma variables needs over {MAX_TERMS:,} terms at this point, past the limit.")
    tolerance = arb(2) ** -ctx.prec
    with ctx.workprec(ctx.prec + 24):
        total = term = bound = arb(1)
        carried = [arb(0)] * len(b)
        for k in range(MAX_TERMS):
            # The logarithmic derivative of prod (1 - z_j t)^-b_j gives each coefficient from running sums.
            carried = [at * (term + earlier) / (c + k) for at, earlier in zip(z, carried, strict=True)]
            term = sum(top * value for top, value in zip(b, carried, strict=True)) / (k + 1)
            bound *= (size + k) * reach / ((c + k) * (k + 1))
            total += term
            if k % 8 == 0:
                ratio = ((size + k + 1) / (c + k + 1)).max(arb(1)) * reach / (k + 2)
                if ratio < 1 and bound < tolerance * total.abs_upper() * (1 - ratio):
                    return total + arb(0, (bound / (1 - ratio)).abs_upper())
    return arb.nan()
