"""The node for a costly survival function that a quadrature needs at very many points."""

from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, arb_mat, arb_poly, ctx

from mmeam_sym.numerics.balls import real_part
from mmeam_sym.numerics.nodes import Binder
from mmeam_sym.numerics.program import Values, compiled, enclose
from mmeam_sym.numerics.spherical.panels import blurred, fingerprint, gauss_rule

# Tables are kept at these absolute accuracies only.
TABLE_BITS = (56, 128)
MAX_HALVINGS = 40


class _Piece(NamedTuple):
    """A polynomial in the position within a range, from -1 to 1, and its estimated error."""

    polynomial: arb_poly
    slope: arb_poly
    error: arb
    is_final: bool


class InterpolatedTail(Binder):
    """`InterpolatedTail(x, tail, point)`: a falling, positive function of `x >= 0`, at a point, from a table."""

    is_estimated = True

    @property
    def plain(self) -> sp.Expr:
        """The same value, with no table."""
        variable, tail, point = self.opened()
        return tail.xreplace({variable: point})

    def _enclose(self, values: Values) -> arb:
        variable, tail, point = self.args
        place = real_part(enclose(point, values))
        if not place.is_finite():
            return arb.nan()
        own = {symbol: ball for symbol, ball in values.items() if symbol in _parameters(tail)}
        tables = _tables(tail, tuple((symbol, *fingerprint(ball)) for symbol, ball in own.items()))
        bits = max([*tables, next((bits for bits in TABLE_BITS if bits + 32 >= ctx.prec), TABLE_BITS[-1])])
        table, x = tables.setdefault(bits, {}), abs(place.mid())
        with ctx.workprec(3 * bits):
            # Ranges grow fourfold away from 0, and are halved until a polynomial fits.
            start = arb(4) ** int(float(x.log() / arb(4).log())) if x > 1 else arb(0)
            length = 3 * start if x > 1 else arb(1)
            for halvings in range(MAX_HALVINGS + 1):
                key = (start.mid().man_exp(), length.mid().man_exp())
                if key not in table:
                    table[key] = _fit(variable, tail, own, start, length, bits)
                piece = table[key]
                if piece.is_final or halvings == MAX_HALVINGS:
                    break
                length /= 2
                start += length if x > start + length else 0
            position = 2 * (x - start) / length - 1
            drift = 4 * abs(piece.slope(position)) * place.rad() / length
            return blurred(piece.polynomial(position), piece.error + drift)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.plain.diff(symbol)

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.plain)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\left({printer._print(self.plain)}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _fit(variable: sp.Symbol, tail: sp.Expr, values: Values, start: arb, length: arb, bits: int) -> _Piece:
    size = bits // 3
    nodes, matrix = gauss_rule(size)
    points = [(start + length * node).mid() for node in nodes]
    with ctx.workprec(bits + 24):
        run = compiled(tail).bind(values, [variable])
        first = real_part(run(start)[0])
        if first < arb(2) ** -bits:
            return _Piece(arb_poly(), arb_poly(), first.abs_upper(), True)
        heights = [real_part(run(point)[0]) for point in points]
    *_, penultimate, last = (matrix * arb_mat(size, 1, [height.mid() for height in heights])).entries()
    polynomial = arb_poly.interpolate([2 * node - 1 for node in nodes], [height.mid() for height in heights])
    misfit, noise = 4 * (abs(penultimate) + abs(last)), 16 * max(height.rad() for height in heights)
    is_final = not misfit > (4 * noise).max(arb(2) ** -bits)
    return _Piece(polynomial, polynomial.derivative(), (misfit + noise).abs_upper(), is_final)


@lru_cache(maxsize=64)
def _parameters(tail: sp.Expr) -> set[sp.Basic]:
    return tail.free_symbols


@lru_cache(maxsize=64)
def _tables(_: sp.Expr, __: tuple[Any, ...]) -> dict[int, dict[Any, _Piece]]:
    return {}
