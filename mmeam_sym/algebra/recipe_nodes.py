"""The nodes for values of a curve that is too large to expand."""

from functools import lru_cache
from hashlib import blake2b
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq_poly

from mmeam_sym.algebra.ball_modes import ball_modes, weight_balls
from mmeam_sym.algebra.exp_polynomial import ExpPolynomial, defining_polynomials
from mmeam_sym.algebra.inversion import first_moments, inverted, total_mass
from mmeam_sym.algebra.presentation import expression
from mmeam_sym.numerics.balls import Ball
from mmeam_sym.numerics.nodes import Node, Sealed
from mmeam_sym.numerics.program import Values, enclose


class HeldCurve(sp.Atom):
    """A recipe as a SymPy atom. Two are equal if they were built alike."""

    def __new__(cls, curve: Any) -> "HeldCurve":
        held = sp.Atom.__new__(cls)
        held.curve, held.digest = curve, _digest(curve)
        return held

    def _hashable_content(self) -> tuple[str]:
        return (self.digest,)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return HeldCurve, (self.curve,)

    def _sympystr(self, printer: Any) -> str:
        return f"f_{self.digest[:4]}"

    def _sympyrepr(self, printer: Any) -> str:
        return f"HeldCurve({self.digest})"

    def _latex(self, printer: Any) -> str:
        return rf"f_{{\mathrm{{{self.digest[:4]}}}}}"


class _Unexpanded(Node):
    curve = property(lambda self: self.args[0].curve)
    point = property(lambda self: self.args[1])

    def __new__(cls, curve: Any, point: Any) -> sp.Expr:
        held = curve if isinstance(curve, HeldCurve) else HeldCurve(curve)
        return sp.Expr.__new__(cls, held, sp.sympify(point, strict=True))

    def _find_free_symbols(self) -> set[sp.Basic]:
        return self.point.free_symbols

    def _sympystr(self, printer: Any) -> str:
        return f"{type(self).__name__}({printer._print(self.args[0])}, {printer._print(self.point)})"


class UnexpandedDensity(_Unexpanded):
    """`UnexpandedDensity(f, x)`: the value `f(x)`."""

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.curve.derivative().at(self.point) * self.point.diff(symbol)

    def _enclose(self, values: Values) -> Ball:
        x = enclose(self.point, values)
        if not self.curve.has_convolution:
            return _pointwise(self.curve, x, {})
        if not isinstance(x, arb):
            return arb.nan()
        return enclose(self.curve.at(sp.S.Zero)) if x.is_zero() else inverted(self.curve, x, cumulative=False)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{printer._print(self.args[0])}\left({printer._print(self.point)}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


class UnexpandedIntegral(_Unexpanded):
    """`UnexpandedIntegral(f, z)`: the integral of `f` over `x > z`."""

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return -self.curve.at(self.point) * self.point.diff(symbol)

    def guess_quantile(self, level: arb) -> arb | None:
        """From the lognormal law with the same two moments, where each point tried would cost a new contour."""
        if not (self.curve.has_convolution and 1e-12 < level < 1 - 1e-12):
            return None
        mean, square = first_moments(self.curve)
        spread = (square / mean**2).log()
        return mean * ((2 * spread).sqrt() * (2 * level - 1).erfinv() - spread / 2).exp()

    def _enclose(self, values: Values) -> Ball:
        z = enclose(self.point, values)
        if not (isinstance(z, arb) and z.is_finite()):
            return arb.nan()
        if not self.curve.has_convolution:
            return _modal_tail(self.curve, z)
        head = enclose(self.curve.atom) if z.is_zero() else inverted(self.curve, z, cumulative=True)
        return total_mass(self.curve) - head

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"\left[\int_{{{printer._print(self.point)}}}^{{\infty}} {printer._print(self.args[0])}\right]"
        return text if exp is None else f"{text}^{{{exp}}}"


def _pointwise(curve: Any, x: Ball, known: dict[int, Ball]) -> Ball:
    if id(curve) not in known:
        if isinstance(curve, ExpPolynomial):
            value = sum((mode.powers(x) * (-mode.rate * x).exp() for mode in ball_modes(curve)), arb(0))
            value = value.real if isinstance(x, arb) else value
        elif curve.operation == "shift":
            value = _pointwise(curve.parts[0], x + weight_balls(curve)[0], {})
        elif curve.operation == "product":
            value = _pointwise(curve.parts[0], x, known) * _pointwise(curve.parts[1], x, known)
        else:
            terms = zip(weight_balls(curve), curve.parts, strict=True)
            value = sum((weight * _pointwise(part, x, known) for weight, part in terms), arb(0))
        known[id(curve)] = value
    return known[id(curve)]


def _modal_tail(curve: Any, z: arb) -> arb:
    """Kept on the curve for the last point, since the basis functions of a copula share their parts."""
    key = z.mid().man_exp(), z.rad().man_exp(), ctx.prec
    known = curve.__dict__.get("_last_tail")
    if known is None or known[0] != key:
        if getattr(curve, "operation", None) == "sum":
            terms = zip(weight_balls(curve), curve.parts, strict=True)
            value = sum((weight * _modal_tail(part, z) for weight, part in terms), arb(0))
        else:
            value = sum((mode.tail(z) for mode in ball_modes(curve)), arb(0)).real
        known = curve._last_tail = key, value
    return known[1]


def _digest(curve: Any) -> str:
    if "_digest" not in curve.__dict__:
        if isinstance(curve, ExpPolynomial):
            listed = [p for mode in curve.modes.values() for p in defining_polynomials(mode)]
            fields = [str(p) if isinstance(p, fmpq_poly) else _texts(map(expression, p.coeffs())) for p in listed]
            fields += [str([mode.multiplicity for mode in curve.modes.values()]), _texts([curve.atom])]
        else:
            fields = [curve.operation, _texts(curve.weights), *map(_digest, curve.parts)]
        curve._digest = _hashed(";".join(fields))
    return curve._digest


def _texts(values: Any) -> str:
    return ",".join(map(_text, values))


@lru_cache(maxsize=4096)
def _text(value: sp.Basic) -> str:
    """Unique to a value. Numbers are in hexadecimal, since Python refuses to print very long decimals."""
    if value.is_Rational:
        return f"{value.p:x}/{value.q:x}"
    if isinstance(value, Sealed):
        return _text(value.formula)
    return _hashed(f"{type(value).__name__}({_texts(value.args)})") if value.args else sp.srepr(value)


def _hashed(text: str) -> str:
    return blake2b(text.encode(), digest_size=16).hexdigest()
