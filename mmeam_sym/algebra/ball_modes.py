"""The modes of a recipe without convolutions, over balls: one pole each, and no exact coefficient to grow."""

from collections.abc import Callable, Hashable
from functools import cached_property
from itertools import count
from typing import Any

from flint import acb, acb_poly, arb, arb_poly, ctx, fmpq, fmpq_poly

from mmeam_sym.algebra.exp_polynomial import ExpPolynomial
from mmeam_sym.algebra.field import ZERO, Element
from mmeam_sym.algebra.modes import LinearMode, Mode, key_of
from mmeam_sym.algebra.polynomials import Polynomial
from mmeam_sym.algebra.presentation import expression
from mmeam_sym.numerics.balls import Ball
from mmeam_sym.numerics.program import enclose
from mmeam_sym.numerics.root_sum import ball_roots, rational_roots

SPARE_BITS = 128
SPARSE_RATIO = 25

_LABELS = count()


class BallMode:
    """`powers(x) exp(-rate x)`. The rate is `exact` plus the inexact rates named in `labels`."""

    def __init__(self, rate: Ball, powers: Any, exact: fmpq, labels: tuple[int, ...]) -> None:
        self.rate, self.powers, self.exact, self.labels = rate, powers, exact, labels
        self._precision = ctx.prec

    @cached_property
    def weights(self) -> Any:
        """The transform, as a polynomial in `1/(s + rate)`."""
        with ctx.workprec(self._precision):
            return _transformed(self.powers)

    @cached_property
    def majorant(self) -> arb_poly:
        """`weights` with every coefficient replaced by a bound on its size."""
        return arb_poly([c.abs_upper() for c in self.weights.coeffs()])

    @cached_property
    def transform(self) -> Callable[[acb], acb]:
        """`weights` as a function, which skips the zeros of a long sparse polynomial."""
        used = [(k, c) for k, c in enumerate(self.weights.coeffs()) if not c.is_zero()]
        if len(used) * SPARSE_RATIO > self.weights.degree():
            return self.weights
        return lambda u: sum(c * u**k for k, c in used)

    def tail(self, z: arb) -> Ball:
        """The integral from `z` on."""
        return self.weights(1 / self.rate) if z.is_zero() else self._tail_powers(z) * (-self.rate * z).exp()

    @cached_property
    def _tail_powers(self) -> Any:
        with ctx.workprec(self._precision):
            found, unit = [arb(0)], 1 / self.rate
            for k, c in reversed(list(enumerate(self.powers.coeffs(), 1))):
                found.append((c + k * found[-1]) * unit)
            return type(self.powers)(found[:0:-1])


def ball_of(value: Element) -> arb:
    """A coefficient with no symbols, at the working precision."""
    return arb(value) if isinstance(value, fmpq) else enclose(expression(value))


def ball_modes(curve: Any) -> list[BallMode]:
    """Of an `ExpPolynomial` or a recipe of sums and products, to at least the working precision."""
    return _modes(curve, ctx.prec, ctx.prec + SPARE_BITS)


def weight_balls(recipe: Any) -> list[arb]:
    """The weights of a sum, to at least the working precision."""
    known = recipe.__dict__.get("_weight_balls")
    if known is None or known[0] < ctx.prec:
        known = recipe._weight_balls = ctx.prec, [enclose(weight) for weight in recipe.weights]
    return known[1]


def _modes(curve: Any, needed: int, precision: int) -> list[BallMode]:
    known = curve.__dict__.get("_ball_modes")
    if known is None or known[0] < needed:
        with ctx.workprec(precision):
            if isinstance(curve, ExpPolynomial):
                modes = [part for mode in curve.modes.values() for part in _split(mode)]
            else:
                modes = _joined(curve, [_modes(part, needed, precision) for part in curve.parts])
        known = curve._ball_modes = precision, modes
    return known[1]


def _joined(recipe: Any, parts: list[list[BallMode]]) -> list[BallMode]:
    if recipe.operation == "product":
        terms = (
            (a.rate + b.rate, a.powers * b.powers, a.exact + b.exact, tuple(sorted(a.labels + b.labels)))
            for a in parts[0]
            for b in parts[1]
        )
    elif recipe.operation == "shift":
        (z,) = weight_balls(recipe)
        moved = ((mode, mode.powers(type(mode.powers)([z, 1])) * (-mode.rate * z).exp()) for mode in parts[0])
        terms = ((mode.rate, powers, mode.exact, mode.labels) for mode, powers in moved)
    else:
        weighted = zip(weight_balls(recipe), parts, strict=True)
        terms = ((mode.rate, mode.powers * w, mode.exact, mode.labels) for w, part in weighted for mode in part)
    found: dict[Hashable, BallMode] = {}
    for rate, powers, exact, labels in terms:
        key = key_of(exact), labels
        if key in found:
            found[key].powers += powers
        else:
            found[key] = BallMode(rate, powers, exact, labels)
    return list(found.values())


def _split(mode: Mode) -> list[BallMode]:
    """Each inexact rate gets a label of its own, so two modes merge only if their rates are surely equal."""
    if isinstance(mode, LinearMode):
        rate = ball_of(mode.rate)
        exact, labels = (mode.rate, ()) if isinstance(mode.rate, fmpq) else (ZERO, (next(_LABELS),))
        powers = arb_poly([c / arb.fac_ui(k) for k, c in enumerate(_balls(mode.weights).coeffs())])
        return [BallMode(rate, powers, exact, labels)]
    factor = _balls(mode.factor)
    if isinstance(mode.factor, fmpq_poly):
        roots = rational_roots(tuple(map(expression, mode.factor.coeffs())), ctx.prec)
    else:
        roots = ball_roots(factor.coeffs())
    residues = [(_balls(top), power) for top, power in mode.residues]
    slope = factor.derivative()
    return [
        BallMode(-root, acb_poly([top(root) / slope(root) ** n for top, n in residues]), ZERO, (next(_LABELS),))
        for root in map(acb, roots)
    ]


def _balls(p: Polynomial) -> arb_poly:
    return arb_poly(p) if isinstance(p, fmpq_poly) else arb_poly([ball_of(c) for c in p.coeffs()])


def _transformed(powers: Any) -> Any:
    return type(powers)([0, *(c * arb.fac_ui(k) for k, c in enumerate(powers.coeffs()))])
