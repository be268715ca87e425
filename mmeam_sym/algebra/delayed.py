"""Curves that switch on at thresholds, as densities do after conditioning on a risk exceeding one."""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce

import sympy as sp

from mmeam_sym.algebra.curve import Curve, Weighted, combination, is_whole, slowest
from mmeam_sym.algebra.exp_polynomial import ExpPolynomial
from mmeam_sym.algebra.presentation import tidy
from mmeam_sym.algebra.recipes import deferred_convolution
from mmeam_sym.algebra.weights import lesser_of
from mmeam_sym.numerics.signs import greater_of, positive


class Delayed(Curve):
    """The sum over `pieces` of `g(x - delay)` for `x > delay`, with rational `g`.

    A piece that ends is cancelled by a later one, so the rates of decay are kept apart from the pieces.
    """

    precedence = 4

    def __init__(self, pieces: dict[sp.Expr, Curve], start: sp.Expr, rates: Iterable[sp.Expr]) -> None:
        self.pieces, self.start, self.rates = pieces, start, slowest(rates)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """From the first delay on."""
        return self.start, sp.oo

    @property
    def atom(self) -> sp.Expr:
        """The mass at 0."""
        return self.pieces[0].atom if 0 in self.pieces else sp.S.Zero

    def at(self, x: sp.Expr) -> sp.Expr:
        """`f(x)`, piecewise where a symbol may fall on either side of a delay."""
        values = []
        for delay, piece in self.pieces.items():
            begun = positive(x - delay, strict=False)
            if begun is sp.true or (begun is not sp.false and self._has_begun(delay)):
                values.append(piece.at(x - delay))
            elif begun is not sp.false:
                values.append(sp.Piecewise((piece.at(x - delay), begun), (0, True), evaluate=False))
        return tidy(sp.Add(*values))

    def integral(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero, above: sp.Expr | None = None) -> sp.Expr:
        """The integral of `x^order exp(tilt x) f(x)` over `x > above`, or its finite part."""
        values = []
        if is_whole(order):
            for delay, piece in self._weighted_pieces(order, tilt).items():
                values.append(piece.integral(above=self._reach(above, delay)))
                if isinstance(piece, ExpPolynomial):  # Finite parts must all be measured from 0 for them to cancel.
                    values.append(-piece.polynomial_part().tail().at(-delay))
        elif self._is_closed():
            for delay, piece in self.pieces.items():
                reach = self._reach(above, delay)
                values.append(piece.closed().shifted(-delay).integral(order, tilt, delay + (reach or 0)))
                if reach is None and piece.atom != 0:
                    values.append(piece.atom * delay**order * sp.exp(tilt * delay))
        else:
            return self.integral_by_quadrature(order, tilt, above)
        return tidy(sp.Add(*values))

    def decay_rates(self) -> frozenset[sp.Expr]:
        """The rates of the exponentials beyond the last delay."""
        return self.rates

    def order_at_zero(self) -> sp.Expr:
        """That of the piece which starts at once."""
        return self.pieces[0].order_at_zero() if 0 in self.pieces else sp.oo

    def weighted(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero) -> Curve:
        """`x^order exp(tilt x) f(x)`."""
        if not is_whole(order):
            return super().weighted(order, tilt)
        return Delayed(self._weighted_pieces(order, tilt), self.start, (rate - tilt for rate in self.rates))

    def tail(self) -> Curve:
        """The integral from `x` to infinity: constant until each piece starts."""
        if not self._is_closed():
            return super().tail()
        terms = []
        for delay, piece in self.pieces.items():
            exact = piece.closed()
            mass = ExpPolynomial.constant(exact.integral() - exact.polynomial_part().tail().at(-delay))  # type: ignore[attr-defined]
            head = ExpPolynomial.constant(exact.integral())
            terms += [(sp.S.Zero, 1, mass), (delay, 1, exact.tail()), (delay, -1, head)]
        return _gathered(terms, sp.S.Zero, self.rates)

    def derivative(self) -> Curve:
        """`f'(x)` between the delays."""
        return Delayed({delay: piece.derivative() for delay, piece in self.pieces.items()}, self.start, self.rates)

    def shifted(self, z: sp.Expr) -> Curve:
        """`f(x + z)`."""
        terms = []
        for delay, piece in self.pieces.items():
            waiting = positive(delay - z) is sp.true
            begin = _later(z, delay)
            terms.append((begin - z, 1, piece if waiting else piece.shifted(begin - delay)))
        return _gathered(terms, _later(self.start, z) - z, self.rates)

    def _times(self, other: Curve) -> Curve:
        theirs = _as_delayed(other)
        if theirs is None or not (self._is_closed() and theirs._is_closed()):
            return super()._times(other)
        terms = []
        for first, f in self.pieces.items():
            for second, g in theirs.pieces.items():
                begin = _later(first, second)
                terms.append((begin, 1, f.closed().shifted(begin - first).times(g.closed().shifted(begin - second))))
        rates = (a + b for a in self.rates for b in theirs.rates)
        return _gathered(terms, _later(self.start, theirs.start), rates)

    def _convolve(self, other: Curve) -> Curve:
        theirs = _as_delayed(other)
        if theirs is None:
            return super()._convolve(other)
        terms = [
            (a + b, 1, deferred_convolution(f, g)) for a, f in self.pieces.items() for b, g in theirs.pieces.items()
        ]
        return _gathered(terms, self.start + theirs.start, self.rates | theirs.rates)

    def _combine(self, terms: Weighted) -> Curve:
        parts = [(weight, part) for weight, curve in terms if (part := _as_delayed(curve)) is not None]
        if len(parts) < len(terms):
            return super()._combine(terms)
        listed = [(delay, weight, piece) for weight, part in parts for delay, piece in part.pieces.items()]
        starts = [part.start for _, part in parts]
        start = sp.S.Zero if 0 in starts else reduce(lesser_of, starts)
        return _gathered(listed, start, (rate for _, part in parts for rate in part.rates))

    def _weighted_pieces(self, order: sp.Expr, tilt: sp.Expr) -> dict[sp.Expr, Curve]:
        return {
            delay: combination(
                (
                    sp.binomial(order, k) * delay ** (order - k) * sp.exp(tilt * delay),
                    piece.weighted(sp.Integer(k), tilt),
                )
                for k in range(order + 1)
                if delay != 0 or k == order
            )
            for delay, piece in self.pieces.items()
        }

    def _reach(self, above: sp.Expr | None, delay: sp.Expr) -> sp.Expr | None:
        """The threshold as the piece with this delay sees it."""
        if above is None or positive(delay - above) is sp.true:
            return None
        return above - delay if self._has_begun(delay) else greater_of(above - delay, sp.S.Zero)

    def _has_begun(self, delay: sp.Expr) -> bool:
        """Whether a piece is on throughout the support."""
        return delay == 0 or positive(self.start - delay, strict=False) is sp.true

    def _is_closed(self) -> bool:
        return all(isinstance(piece.closed(), ExpPolynomial) for piece in self.pieces.values())


def delayed(curve: Curve, delay: sp.Expr) -> Curve:
    """`f(x - delay)` for `x > delay`."""
    if delay == 0:
        return curve
    known = _as_delayed(curve)
    if known is None:
        return curve.moved(delay)
    return _gathered([(z + delay, 1, piece) for z, piece in known.pieces.items()], known.start + delay, known.rates)


def _later(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """The greater of two delays, which are never negative even as symbols."""
    return first + second if 0 in (first, second) else greater_of(first, second)


def _as_delayed(curve: Curve) -> Delayed | None:
    if isinstance(curve, Delayed):
        return curve
    return (
        Delayed({sp.S.Zero: curve}, sp.S.Zero, curve.decay_rates())
        if curve.is_rational or curve.is_matrix_form
        else None
    )


def _gathered(terms: Iterable[tuple[sp.Expr, object, Curve]], start: sp.Expr, rates: Iterable[sp.Expr]) -> Curve:
    """The curve of `(delay, weight, piece)` terms."""
    groups = defaultdict(list)
    for delay, weight, piece in terms:
        groups[delay].append((weight, piece))
    pieces = {delay: combination(group) for delay, group in groups.items()}
    return pieces[sp.S.Zero] if list(pieces) == [0] else Delayed(pieces, start, rates)
