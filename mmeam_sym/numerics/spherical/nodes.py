"""The nodes for a normal orthant probability, and for the same integral of any spherical function."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import combinations
from typing import Any, NamedTuple

import sympy as sp
from flint import arb, ctx

from mmeam_sym.errors import DomainError
from mmeam_sym.numerics.balls import real_part
from mmeam_sym.numerics.integrands import break_points
from mmeam_sym.numerics.nodes import Binder, Node
from mmeam_sym.numerics.program import Values, compiled, enclose
from mmeam_sym.numerics.signs import sign
from mmeam_sym.numerics.spherical.accuracy import Progress, improve
from mmeam_sym.numerics.spherical.faces import Polyhedron
from mmeam_sym.numerics.spherical.landmarks import peaks
from mmeam_sym.numerics.spherical.panels import fingerprint
from mmeam_sym.numerics.spherical.sweep import Radial

_U = sp.Dummy("u", positive=True)


class Cone(NamedTuple):
    """The points with `n_i . z > thresholds[i]` for unit normals `n_i`, and a tilt `a`.

    `correlations` lists `n_i . n_j` for `i < j`, row by row; `drifts[i]` is `a . n_i`, and `tilt_square` is `a . a`.
    """

    thresholds: Sequence[sp.Expr]
    correlations: Sequence[sp.Expr]
    drifts: Sequence[sp.Expr]
    tilt_square: sp.Expr

    def gram(self) -> list[list[sp.Expr]]:
        """The inner products of all the normals."""
        size = len(self.thresholds)
        rows = [[sp.S.One] * size for _ in range(size)]
        for (i, j), entry in zip(combinations(range(size), 2), self.correlations, strict=True):
            rows[i][j] = rows[j][i] = entry
        return rows

    def face(self, i: int) -> tuple["Cone", sp.Expr]:
        """The cone on which constraint `i` is an equality, and the weight of its foot: 0 if it is empty."""
        gram, h, c = self.gram(), self.thresholds, self.drifts
        weight, sines = sp.exp(c[i] * h[i]), {}
        for j in (j for j in range(len(h)) if j != i):
            variance = 1 - gram[i][j] ** 2
            if variance.free_symbols or sign(variance):
                sines[j] = sp.sqrt(variance)
            else:
                weight *= sp.Heaviside(gram[i][j] * h[i] - h[j])
        cone = Cone(
            [(h[j] - gram[i][j] * h[i]) / sine for j, sine in sines.items()],
            [(gram[j][k] - gram[i][j] * gram[i][k]) / (sines[j] * sines[k]) for j, k in combinations(sines, 2)],
            [(c[j] - gram[i][j] * c[i]) / sine for j, sine in sines.items()],
            self.tilt_square - c[i] ** 2,
        )
        return cone, weight


def normal_tail(x: sp.Expr) -> sp.Expr:
    """`P(Z > x)` for a standard normal `Z`."""
    return sp.erfc(x / sp.sqrt(2)) / 2


def normal_orthant(thresholds: Sequence[Any], correlations: Sequence[Any]) -> sp.Expr:
    """`P(all Z_i > thresholds[i])` for standard normal `Z_i`, with correlations listed for `i < j`, row by row.

    >>> normal_orthant([0, 0], [sp.Rational(1, 2)])
    1/3
    """
    h, size = sp.Tuple(*thresholds), len(thresholds)
    gram = Cone(h, sp.Tuple(*correlations), (), sp.S.Zero).gram()
    result = sp.S.One
    for block in sp.Matrix(gram).connected_components() if size > 1 else [[0]] * size:
        inner = [gram[i][j] for i, j in combinations(sorted(block), 2)]
        if len(block) == 1:
            result *= normal_tail(h[block[0]])
        elif len(block) <= 3 and all(h[i] == 0 for i in block):
            result *= centred_orthant(len(block), inner)
        else:
            result *= NormalOrthant(sp.Tuple(*(h[i] for i in sorted(block))), sp.Tuple(*inner))
    return result


def centred_orthant(size: int, correlations: Sequence[sp.Expr]) -> sp.Expr:
    """The share of space that up to three half-spaces through the origin have in common."""
    return (1 + 2 * sp.Add(*map(sp.asin, correlations)) / sp.pi) / 2**size


class _Swept(Node):
    """A value that a sweep computes. Its error is estimated."""

    is_estimated = True

    def _enclose(self, values: Values) -> arb:
        if not all(isinstance(ball, arb) for ball in values.values()):
            return arb.nan()
        progress = _progress(self, tuple((symbol, *fingerprint(ball)) for symbol, ball in values.items()))
        is_blurred = not all(ball.is_exact() for ball in values.values())
        return improve(partial(self._problem, values), len(self.cone.thresholds), progress, is_blurred)

    def _problem(self, values: Values, rough: int, fine: int) -> tuple[Polyhedron, Radial]:
        cone, (variable, generator, depth, dimension, shift) = self.cone, self._radial()

        def enclosed(entries: Sequence[sp.Expr]) -> list[arb]:
            return [real_part(ball) for ball in compiled(*entries)(values)]

        with ctx.workprec(rough):
            thresholds = enclosed(cone.thresholds)
            level, tilt_square, *drifts = enclosed([shift, cone.tilt_square, *cone.drifts])
        with ctx.workprec(fine):
            gram = [enclosed(row) for row in cone.gram()]
            function = compiled(generator).bind(values, [variable])
            kinks = [enclose(point, values) for point in break_points(generator, variable)]
        kinks += _peaks(generator, variable, values) if generator.free_symbols - {variable} else _own_peaks(generator)
        radial = Radial(
            lambda u: real_part(function(u)[0]), level.nonnegative_part(), depth, [*filter(arb.is_finite, kinks)]
        )
        return Polyhedron(dimension, thresholds, gram, drifts, tilt_square), radial

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name, groups = self._notation(printer)
        inside = r";\, ".join(", ".join(map(printer._print, group)) for group in groups if group)
        text = rf"{name}\left({inside}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


class NormalOrthant(_Swept):
    """`NormalOrthant(thresholds, correlations)`; build it with `normal_orthant`."""

    is_nonnegative = True

    @property
    def cone(self) -> Cone:
        """The region."""
        thresholds, correlations = self.args
        return Cone(thresholds, correlations, [sp.S.Zero] * len(thresholds), sp.S.Zero)

    def _radial(self) -> tuple[Any, ...]:
        size = len(self.args[0])
        return _U, sp.exp(-_U) / sp.sqrt(2 * sp.pi) ** size, 0, size, sp.S.Zero

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        def on_faces(*tight: int) -> sp.Expr:
            cone, weight, drop = _descend(self.cone, tight)
            density = weight * sp.exp(-drop) / sp.sqrt(2 * sp.pi) ** len(tight)
            return density * normal_orthant(cone.thresholds, cone.correlations)

        return _by_faces(self.cone, symbol, on_faces, on_faces)

    def _notation(self, printer: Any) -> tuple[str, Sequence[Sequence[sp.Expr]]]:
        return rf"\overline{{\Phi}}_{{{len(self.args[0])}}}", self.args


class SphericalIntegral(_Swept, Binder):
    """`SphericalIntegral(u, g, depth, dimension, shift, *cone)`; build it with `spherical_integral`."""

    @property
    def cone(self) -> Cone:
        """The region and the tilt."""
        return Cone(*self.args[5:])

    def _radial(self) -> tuple[Any, ...]:
        variable, generator, depth, dimension, shift = self.args[:5]
        return variable, generator, int(depth), int(dimension), shift

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        variable, generator, depth, dimension, shift = self.opened()[:5]
        cone, slope = self.cone, shift.diff(symbol)
        if break_points(generator, variable) and (generator.has(symbol) or (slope != 0 and not depth)):
            raise DomainError(f"a generator that is not smooth cannot be differentiated by {symbol}.")

        def on_faces(*tight: int, raised: int = 0, function: sp.Expr = generator) -> sp.Expr:
            part, weight, drop = _descend(cone, tight)
            return weight * spherical_integral(
                sp.Lambda(variable, function), depth + raised, dimension - len(tight), shift + drop, part
            )

        # The integral solves a heat equation in the inner products, with the generator integrated once more.
        result = _by_faces(cone, symbol, on_faces, lambda *tight: on_faces(*tight, raised=1))
        result += cone.tilt_square.diff(symbol) / 2 * on_faces(raised=1)
        result += sp.Add(*(drift.diff(symbol) * on_faces(i, raised=1) for i, drift in enumerate(cone.drifts)))
        if slope != 0:
            result += slope * (-on_faces(raised=-1) if depth else on_faces(function=generator.diff(variable)))
        return result + on_faces(function=generator.diff(symbol))

    def _notation(self, printer: Any) -> tuple[str, Sequence[Sequence[sp.Expr]]]:
        generator, depth, dimension, shift = self._readable()
        cone = self.cone
        tilt = [*cone.drifts, cone.tilt_square] if cone.tilt_square != 0 else []
        function = printer._print(generator) + ("" if shift == 0 else rf";\, u \ge {printer._print(shift)}")
        name = rf"\mathcal{{E}}_{{{dimension}}}" + (f"^{{({depth})}}" if depth else "")
        return rf"{name}\left[{function}\right]", [cone.thresholds, cone.correlations, tilt]

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return super()._latex(printer, exp).replace(r"\left(\right)", "")

    def _sympystr(self, printer: Any) -> str:
        return f"SphericalIntegral({', '.join(map(printer._print, (*self._readable(), *self.cone)))})"

    def _readable(self) -> tuple[sp.Expr, ...]:
        return self.args[1].xreplace({self.variable: sp.Symbol("u")}), *self.args[2:5]


def spherical_integral(generator: sp.Lambda, depth: int, dimension: int, shift: sp.Expr, cone: Cone) -> sp.Expr:
    """The integral over `cone` of `exp(a . z) G(shift + |z|^2 / 2)`, which must converge.

    `G` is `generator`, integrated `depth` times from its argument to infinity.

    >>> u = sp.Symbol("u")
    >>> spherical_integral(sp.Lambda(u, sp.exp(-u)), 0, 2, 0, Cone([], [], [], 0)).evalf(10)
    6.283185307
    """
    if generator.expr == 0 or (dimension == 0 and depth == 0):
        return generator(shift)
    variable = sp.Dummy("u", real=True)
    lists = (sp.Tuple(*entries) for entries in cone[:3])
    return SphericalIntegral(variable, generator(variable), depth, dimension, shift, *lists, cone.tilt_square)


def _descend(cone: Cone, tight: Sequence[int]) -> tuple[Cone, sp.Expr, sp.Expr]:
    """The face on up to two rising constraints, its weight as a density of them, and its foot's `|z|^2 / 2`."""
    weight, drop = sp.S.One, sp.S.Zero
    if len(tight) == 2:
        weight /= sp.sqrt(1 - cone.gram()[tight[0]][tight[1]] ** 2)
    for i in reversed(tight):
        drop += cone.thresholds[i] ** 2 / 2
        cone, factor = cone.face(i)
        weight *= factor
    return cone, weight, drop


def _by_faces(cone: Cone, symbol: sp.Symbol, on_facet: Any, on_corner: Any) -> sp.Expr:
    """The change through the thresholds and, by Plackett's identity, through the correlations."""
    moving: list[tuple[sp.Expr, Any, tuple[int, ...]]] = [
        (-h.diff(symbol), on_facet, (i,)) for i, h in enumerate(cone.thresholds)
    ]
    pairs = zip(combinations(range(len(cone.thresholds)), 2), cone.correlations, strict=True)
    moving += [(entry.diff(symbol), on_corner, pair) for pair, entry in pairs]
    return sp.Add(*(rate * value(*tight) for rate, value, tight in moving if rate != 0))


def _peaks(generator: sp.Expr, variable: sp.Symbol, values: Values) -> list[arb]:
    function = compiled(generator).bind(values, [variable])
    return peaks(lambda u: real_part(function(u)[0]))


@lru_cache(maxsize=256)
def _own_peaks(generator: sp.Expr) -> list[arb]:
    return [point for variable in generator.free_symbols for point in _peaks(generator, variable, {})]


@lru_cache(maxsize=4096)
def _progress(_: Node, __: tuple[Any, ...]) -> Progress:
    return Progress()
