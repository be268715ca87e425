"""Functions with a rational Laplace transform, held as canonical partial fractions."""

from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import sympy as sp
from flint import fmpq_poly

from mmeam_sym.algebra import mode_pairs
from mmeam_sym.algebra import polynomials as ps
from mmeam_sym.algebra.curve import Curve, Weighted, combination, is_whole, remembered
from mmeam_sym.algebra.field import ONE, ZERO, Element, Ratio, element, total
from mmeam_sym.algebra.modes import LinearMode, Mode, RootMode, denominator, derivatives_at_zero, partial_fractions
from mmeam_sym.algebra.polynomials import Polynomial, polynomial
from mmeam_sym.algebra.presentation import expression, tidy
from mmeam_sym.limits import MAX_ORDER, within_limit
from mmeam_sym.numerics.signs import sign

# Past this many modes with symbols, a common denominator is too long to be worth finding.
MAX_JOINED_MODES = 24


class ExpPolynomial(Curve):
    """A sum of terms `c x^k exp(r x)` on `x > 0`, plus an atom at 0. Equal functions have equal modes."""

    precedence = 1
    is_rational = True
    has_convolution = False

    def __init__(self, modes: Iterable[Mode] = (), impulse: Element = ZERO) -> None:
        found: dict[Hashable, Any] = {}
        for mode in modes:
            found[mode.key] = found[mode.key].plus(mode) if mode.key in found else mode
        self.modes: dict[Hashable, Mode] = {key: mode for key, mode in found.items() if mode.multiplicity}
        self.impulse = impulse

    @classmethod
    def from_transform(cls, top: Polynomial, bottom: Polynomial, power: int = 1) -> "ExpPolynomial":
        """The function with transform `top / bottom^power`, whose numerator has at most the denominator's degree."""
        within_limit(bottom.degree() * power, MAX_ORDER, "the order of the law")
        top = ps.scaled(top, bottom[bottom.degree()] ** -power)
        factors = [(factor, n * power) for factor, n in ps.irreducible_factors(bottom)]
        return cls(partial_fractions(top, factors), top[bottom.degree() * power])

    @classmethod
    def constant(cls, value: sp.Expr) -> "ExpPolynomial":
        """The function that is `value` for all `x > 0`."""
        return cls([LinearMode(ZERO, polynomial([element(value)]))])

    @property
    def atom(self) -> sp.Expr:
        """The mass at 0."""
        return expression(self.impulse)

    @property
    def order(self) -> int:
        """The degree of the transform's denominator in lowest terms."""
        return sum(mode.degree * mode.multiplicity for mode in self.modes.values())

    @property
    def exact(self) -> "ExpPolynomial":
        """Itself, as a recipe would give it."""
        return self

    @cached_property
    def has_symbols(self) -> bool:
        """Whether a coefficient or a pole depends on a symbol."""
        rings = {value.ring for value in self._symbolic_coefficients()}
        return any(generator.free_symbols for ring in rings for generator in ring.generators)

    def transform(self) -> tuple[Polynomial, Polynomial]:
        """The numerator and the denominator of the Laplace transform."""
        top, bottom = polynomial([self.impulse]), fmpq_poly(1)
        for mode in self.modes.values():
            top, bottom = top * denominator(mode) + mode.numerator * bottom, bottom * denominator(mode)
        return top, bottom

    def derivatives_at_zero(self, count: int) -> list[Element]:
        """The first `count` derivatives from the right, from the value on."""
        series = [derivatives_at_zero(mode, count) for mode in self.modes.values()]
        return [total(values[k] for values in series) for k in range(count)]

    def at(self, x: sp.Expr) -> sp.Expr:
        """`f(x)` without the atom."""
        if x == 0:
            return expression(self.derivatives_at_zero(1)[0])
        value = sp.Add(*(mode.at(x) for mode in self.modes.values()))
        return tidy(value) if x.has(sp.log) or any(mode.degree == 2 for mode in self.modes.values()) else value

    @remembered
    def integral(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero, above: sp.Expr | None = None) -> sp.Expr:
        """The integral of `x^order exp(tilt x) f(x)` over `x > above`, or its finite part."""
        if not is_whole(order):
            atom = self.atom * sp.S.Zero**order if above is None and self.impulse else sp.S.Zero
            return tidy(sp.Add(atom, *(_power_moment(mode, order, tilt, above) for mode in self.modes.values())))
        if above is not None and above != 0:
            return self.weighted(order, tilt).tail().at(above)
        moments = [mode.moment(int(order)) for mode in self.weighted(tilt=tilt).modes.values()]
        return _joined([*moments, self.impulse if above is None and order == 0 else ZERO])

    @remembered
    def decay_rates(self) -> frozenset[sp.Expr]:
        """Minus the poles' real parts."""
        return frozenset(mode.decay_rate() for mode in self.modes.values())

    def order_at_zero(self) -> sp.Expr:
        """The first derivative at 0 that is not zero."""
        count = 1
        while self.modes:
            for k, value in enumerate(self.derivatives_at_zero(count)):
                if value:
                    return sp.Integer(k)
            count *= 4
        return sp.oo

    @remembered
    def weighted(self, order: sp.Expr = sp.S.Zero, tilt: sp.Expr = sp.S.Zero) -> Any:
        """`x^order exp(tilt x) f(x)`, which is of this kind for a whole order."""
        if order.is_Integer and order < 0 and not self.impulse:
            lowered = [mode.over_power(int(-order)) for mode in self.modes.values() if isinstance(mode, LinearMode)]
            if len(lowered) == len(self.modes) and all(lowered):
                return ExpPolynomial(filter(None, lowered)).weighted(tilt=tilt)
        if not is_whole(order):
            return super().weighted(order, tilt)
        if order == 0 and tilt == 0:
            return self
        modes = (mode.weighted(int(order), element(tilt)) for mode in self.modes.values())
        return ExpPolynomial(modes, ZERO if order else self.impulse)

    @remembered
    def tail(self) -> "ExpPolynomial":
        """The integral from `x` to infinity."""
        return ExpPolynomial(mode.tail() for mode in self.modes.values())

    @remembered
    def derivative(self) -> "ExpPolynomial":
        """`f'(x)` for `x > 0`."""
        return ExpPolynomial(mode.derivative() for mode in self.modes.values())

    @remembered
    def shifted(self, z: sp.Expr) -> "ExpPolynomial":
        """`f(x + z)`; for a negative `z`, the formula continued."""
        return ExpPolynomial(mode if z == 0 else mode.shifted(z) for mode in self.modes.values())

    def polynomial_part(self) -> "ExpPolynomial":
        """The terms with no exponential."""
        return ExpPolynomial(mode for mode in self.modes.values() if isinstance(mode, LinearMode) and not mode.rate)

    def inner(self, other: Curve) -> sp.Expr:
        """The integral of the pointwise product, without forming it."""
        if not isinstance(other, ExpPolynomial):
            return super().inner(other)
        return _joined([mode_pairs.inner_product(a, b) for a in self.modes.values() for b in other.modes.values()])

    @cached_property
    def _is_plain(self) -> bool:
        return not any(self._symbolic_coefficients())

    def _times(self, other: Curve) -> Curve:
        if not isinstance(other, ExpPolynomial):
            return super()._times(other)
        pairs = ((a, b) for a in self.modes.values() for b in other.modes.values())
        return ExpPolynomial(mode for pair in pairs for mode in mode_pairs.product(*pair))

    def _convolve(self, other: Curve) -> Curve:
        if not isinstance(other, ExpPolynomial):
            return super()._convolve(other)
        modes = [
            mode_pairs.convolved_alike(self.modes[key], other.modes[key]) for key in self.modes if key in other.modes
        ]
        for first, second in ((self, other), (other, self)):
            for key, mode in first.modes.items():
                modes += mode_pairs.convolved_part(mode, (m for k, m in second.modes.items() if k != key))
                modes += [mode.scaled(second.impulse)] if second.impulse else []
        return ExpPolynomial(modes, self.impulse * other.impulse)

    def _combine(self, terms: Weighted) -> Curve:
        exact = [(element(weight), curve) for weight, curve in terms if isinstance(curve, ExpPolynomial)]
        if len(exact) < len(terms):
            return super()._combine(terms)
        modes = (m if w == ONE else m.scaled(w) for w, curve in exact if w for m in curve.modes.values())
        return ExpPolynomial(modes, total(w * curve.impulse for w, curve in exact))

    def _symbolic_coefficients(self) -> Iterator[Ratio]:
        parts = [polynomial([self.impulse]), *(p for mode in self.modes.values() for p in defining_polynomials(mode))]
        return (c for p in parts if not isinstance(p, fmpq_poly) for c in p.coeffs() if isinstance(c, Ratio))

    def equals(self, other: "ExpPolynomial") -> bool:
        """Whether the two are the same function."""
        gap = combination([(1, self), (-1, other)])
        assert isinstance(gap, ExpPolynomial)
        values = [gap.impulse, *(c for mode in gap.modes.values() for c in defining_polynomials(mode)[1].coeffs())]
        # Constants such as exp(-1) are generators, and a relation between them may hide a zero.
        shown = (expression(value) for value in values if value)
        return all(not (value.free_symbols or sign(value)) for value in shown)

    def __reduce__(self) -> Any:
        # FLINT's polynomials do not pickle.
        listed = [
            ([[expression(c) for c in p.coeffs()] for p in defining_polynomials(mode)], mode.multiplicity)
            for mode in self.modes.values()
        ]
        return _restored, (listed, self.atom)


IMPULSE = ExpPolynomial(impulse=ONE)


def defining_polynomials(mode: Mode) -> tuple[Polynomial, Polynomial]:
    """With its multiplicity, these make the mode."""
    return mode.factor, mode.weights if isinstance(mode, LinearMode) else mode.numerator


def _restored(listed: list[Any], atom: sp.Expr) -> ExpPolynomial:
    modes: list[Mode] = []
    for coefficients, multiplicity in listed:
        factor, top = (polynomial(map(element, part)) for part in coefficients)
        modes.append(LinearMode(factor[0], top) if factor.degree() == 1 else RootMode(factor, top, multiplicity))
    return ExpPolynomial(modes, element(atom))


def _joined(values: list[Element]) -> sp.Expr:
    """The sum, over one denominator unless that would be very long."""
    divisors = {key for value in values if isinstance(value, Ratio) for key in value.bottom}
    generators = {generator for key in divisors for generator in key.ring.generators}
    if len(generators) > 2 and len(divisors) > (MAX_JOINED_MODES if len(generators) <= 4 else 12):
        return sp.Add(*map(expression, values))
    return expression(total(values))


def _power_moment(mode: Mode, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
    """A mode's part of `integral`. Over the whole half-line, a complex pair's is written in polar form."""
    waves = mode.waves() if isinstance(mode, RootMode) and above in (None, 0) and not order.is_Integer else None
    if not waves:
        return mode.apply(partial(_power_integral, order, tilt, above))
    centre, speed, parts = waves
    rate = -centre - tilt
    angle, size = sp.atan2(speed, rate), tidy(rate**2 + speed**2)
    terms = []
    for k, (even, odd) in enumerate(parts, 1):
        wave = expression(even) * sp.cos((order + k) * angle) + speed * expression(odd) * sp.sin((order + k) * angle)
        terms.append(sp.gamma(order + k) * size ** (-(order + k) / 2) * wave)
    return sp.Add(*terms)


def _power_integral(order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None, k: int, decay: sp.Expr) -> sp.Expr:
    """The finite part of the integral of `x^(order + k) exp((tilt - decay) x)`."""
    shape, rate = order + k + 1, decay - tilt
    if above is None or above == 0:
        if rate == 0:
            return sp.S.Zero
        if shape.is_Integer and shape <= 0:
            return (-rate) ** -shape / sp.factorial(-shape) * (sp.harmonic(-shape) - sp.EulerGamma - sp.log(rate))
        return sp.gamma(shape) * rate**-shape
    if rate == 0:
        return -sp.log(above) if shape == 0 else -(above**shape) / shape
    # SymPy would rewrite half-integer shapes by a recurrence that cancels badly.
    return sp.uppergamma(shape, rate * above, evaluate=False) * rate**-shape
