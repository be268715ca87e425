"""Section 4.7: multiplicative background risk."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from math import factorial
from typing import Any

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.cheung_peralta_woo.matrices import Matrix, Wave, combined, dot, identity, power
from mmeam_sym.papers.cheung_peralta_woo.section_4_6 import joined, tail_allocation, with_total
from mmeam_sym.papers.cheung_peralta_woo.setting import (
    SIGNED_PAIR,
    TRIO,
    Index,
    Mixture,
    a,
    coxian,
    dense,
    independent,
    signed_pair,
    solving,
    theta,
    trio,
    w,
    x,
    y,
)
from mmeam_sym.papers.cheung_peralta_woo.triples import Triple, cosine, erlang
from mmeam_sym.papers.notation import Identity, claim

gamma, delta, r1, r2 = sp.symbols("gamma delta r1 r2", positive=True)
s = sp.Symbol("s")

OVER_GAMMA = SIGNED_PAIR + " over a gamma factor with symbolic parameters"
BACKGROUNDS = f"{OVER_GAMMA}, and {TRIO} over a symbolic two-point factor"
MATRICES = "Erlang, Coxian and dense matrices with a symbolic gamma factor, and the cosine one with a two-point factor"


@dataclass(frozen=True)
class GammaFactor:
    """A gamma law for B."""

    shape: sp.Expr
    rate: sp.Expr

    @cached_property
    def law(self) -> Any:
        """The library's law, for derived sides."""
        return mm.Gamma(self.shape, self.rate)

    def transform(self, point: sp.Expr) -> sp.Expr:
        """The Laplace transform of B."""
        return (self.rate / (self.rate + point)) ** self.shape

    def mean(self, ell: int, point: sp.Expr, wave: Wave) -> sp.Expr:
        """The integral of r^ell times the wave at `point` r, against dG(r)."""
        order, damping = ell + wave.degree, self.rate - wave.growth * point
        slope, exponent = wave.frequency * point / damping, self.shape + order
        size = sp.rf(self.shape, order) * self.rate**self.shape * damping**-exponent * point**wave.degree
        return size * (1 + slope**2) ** (-exponent / 2) * wave.turn(exponent * sp.atan(slope))


@dataclass(frozen=True)
class TwoPointFactor:
    """B is r1 with probability w, and otherwise r2."""

    @cached_property
    def law(self) -> Any:
        """The library's law, for derived sides."""
        return mm.Discrete({r1: w, r2: 1 - w})

    def transform(self, point: sp.Expr) -> sp.Expr:
        """The Laplace transform of B."""
        return w * sp.exp(-r1 * point) + (1 - w) * sp.exp(-r2 * point)

    def mean(self, ell: int, point: sp.Expr, wave: Wave) -> sp.Expr:
        """The integral of r^ell times the wave at `point` r, against dG(r)."""
        return w * r1**ell * wave.at(point * r1) + (1 - w) * r2**ell * wave.at(point * r2)


Factor = GammaFactor | TwoPointFactor


def _G(B: Factor, T: Matrix, point: sp.Expr, ell: int = 0) -> Matrix:
    """(4.26), (4.30) and (4.32): the matrix G_ell(-T point)."""
    return combined(T, partial(B.mean, ell, point))


def _inverse_moment(B: Factor, order: int) -> sp.Expr:
    return B.mean(-order, sp.S.One, Wave(0, sp.S.Zero, sp.S.Zero, False))


def _survival(f: Mixture, B: Factor, point: sp.Expr) -> sp.Expr:
    """The sum in (4.25), for a mixture of one risk."""
    return f.sum(lambda i: dot(i[0].alpha, _G(B, i[0].T, point), i[0].l))


@cache
def _backgrounds() -> list[tuple[Mixture, Factor, Any]]:
    """Those that `BACKGROUNDS` describes, each with the library's model. Every moment used is finite."""
    signed, three = signed_pair(), trio()
    cases: list[tuple[Mixture, Factor]] = [
        (Mixture(signed.p, signed.where, [*signed.facts, gamma > 3]), GammaFactor(gamma, delta)),
        (Mixture(three.p, three.where, [*three.facts, w < 1, r1 < r2]), TwoPointFactor()),
    ]
    return [(f, B, mm.BackgroundRisk(f.law, B.law)) for f, B in cases]


@claim(
    "thm-4.6",
    "The distribution function of one risk under background risk, (4.25)",
    scope=BACKGROUNDS + " and over the gamma factor",
)
def marginal_distribution() -> Iterator[Identity]:
    B = GammaFactor(gamma, delta)
    for f, factor, law in [*_backgrounds(), (trio(), B, mm.BackgroundRisk(trio().law, B.law))]:
        printed = [1 - _survival(f.marginal(j), factor, x) for j in range(f.M)]
        yield f.equal(printed, [law.marginal(j).cdf(x) for j in range(f.M)])


def _examples() -> list[tuple[Triple, Factor]]:
    """Those that `MATRICES` describes."""
    B = GammaFactor(gamma, delta)
    return [(erlang(3, a), B), (coxian(), B), (dense(), B), (cosine(), TwoPointFactor())]


def _through_jordan_form(f: Triple, B: Factor, factor: Callable[[int], sp.Expr]) -> Matrix:
    """(4.27), with `factor(k)` times the printed entry on the k-th diagonal above the main one of each block."""
    Z, J = (-f.T).jordan_form()

    def of_block(block: Matrix) -> Matrix:
        chi, m = block[0, 0], block.rows
        entries = [factor(k) * B.transform(s).diff(s, k).subs(s, chi * x) / factorial(k) for k in range(m)]
        return Matrix(m, m, lambda row, column: entries[column - row] if column >= row else 0)

    return Z * Matrix.diag(*map(of_block, J.get_diag_blocks())) * Z.inv()


def _is_transform(printed: Matrix, f: Triple, B: Factor) -> Identity:
    """That `printed` is the integral (4.26), and gives the library's survival function."""
    derived = [*_G(B, f.T, x), mm.BackgroundRisk(mm.Independent([f.law]), B.law).marginal(0).sf(x)]
    return Identity(
        [*printed, dot(f.alpha, printed, f.l)], derived, assume=[w < 1, r1 < r2, x > 0], where=f"order {f.T.rows}"
    )


@cache
def _jordan_identities() -> list[Identity]:
    return [_is_transform(_through_jordan_form(f, B, lambda k: x**k), f, B) for f, B in _examples()]


@claim(
    "eq-4.27",
    "The Laplace transform of a matrix, through its Jordan form",
    scope=MATRICES,
    note="With the true transform of J x, not the blocks printed after it. An eigenvalue with several Jordan blocks "
    "must be listed once for each.",
)
def jordan_form() -> list[Identity]:
    return _jordan_identities()


@claim(
    "sec-4.7-jordan-block",
    "The Laplace transform of a Jordan block times x",
    scope=f"an Erlang risk over a gamma factor; the correction for {MATRICES}",
    note="J x has x above its diagonal, not 1. The printed block is right at x = 1, and when it has one row. With "
    "G(z) = (1 + z)^-3, it makes P(X/B > 2) equal to G(2) - G'(2) = 2/27, but that is G(2) - 2 G'(2) = 1/9.",
    outcome="refuted",
    effect="result",
    correction="Multiply the k-th diagonal above the main one by x^k.",
    printed_latex=r"\mathcal{G}(J x)_{m,m+k} = \frac{\mathcal{G}^{(k)}(\chi x)}{k!}",
    corrected_latex=r"\mathcal{G}(J x)_{m,m+k} = \frac{x^k \mathcal{G}^{(k)}(\chi x)}{k!}",
)
def jordan_block() -> Identity:
    f, B = erlang(2, 1), GammaFactor(sp.S(3), sp.S.One)
    return Identity(
        printed=dot(f.alpha, _through_jordan_form(f, B, lambda _: sp.S.One), f.l),
        derived=mm.BackgroundRisk(mm.Independent([f.law]), B.law).marginal(0).sf(x),
        at={x: 2},
        where="P(X/B > x) for X Erlang of shape 2 and B gamma of shape 3, both of rate 1",
        corrected=_jordan_identities(),
    )


@claim(
    "eq-4.28",
    "The Laplace transform of a matrix, as a Cauchy integral",
    scope=MATRICES,
    note="For positive x and an anticlockwise path. The integral is taken exactly, as the sum of its residues.",
)
def cauchy_integral() -> Iterator[Identity]:
    for f, B in _examples():
        adjugate = (s * identity(f.T.rows) + f.T * x).adjugate()
        poles = {chi * x: m for chi, m in (-f.T).eigenvals().items()}
        residues = Matrix.zeros(f.T.rows)
        for pole, m in poles.items():
            regular = (
                B.transform(s) * adjugate / sp.Mul(*((s - other) ** n for other, n in poles.items() if other != pole))
            )
            residues += regular.diff(s, m - 1).xreplace({s: pole}) / factorial(m - 1)
        yield _is_transform(residues, f, B)


@claim("sec-4.7-total-cdf", "The distribution function of the total under background risk", scope=BACKGROUNDS)
def total_distribution() -> Iterator[Identity]:
    for f, B, law in _backgrounds():
        yield f.equal(1 - _survival(f.aggregate(), B, x), law.total().cdf(x))


@cache
def _truncated(f: Mixture, B: Factor, start: sp.Expr, j: int, k: int, h: int) -> sp.Expr:
    """(4.29) if k is 0, and otherwise (4.31)."""

    def term(i: Index) -> sp.Expr:
        A = joined(i, j, k)
        return factorial(k) * sum(
            dot(A.alpha, power(-A.T, -(h - ell + 1)), _G(B, A.T, start, ell - k - h), A.t)
            * (factorial(h) // factorial(ell))
            * start**ell
            for ell in range(h + 1)
        )

    return f.sum(term)


def _var(f: Mixture, B: Factor, level: sp.Expr) -> sp.Expr:
    return solving(_survival(f.aggregate(), B, x), level)


def _by_covariance(f: Mixture, B: Factor, level: sp.Expr, outer: int) -> list[sp.Expr]:
    """The allocation, with `outer` for the two exponents that stand outside a bracket."""
    first, second = (_inverse_moment(B, order) for order in (1, 2))
    S, S2 = (f.aggregate().moment([r]) for r in (1, 2))
    tvar = _truncated(f, B, _var(f, B, level), 0, 0, 1) / (1 - level)
    return [
        X * first
        + (with_total(f, j) * second - X * S * first**outer) / (S2 * second - (S * first) ** outer) * (tvar - S * first)
        for j, X in enumerate(f.marginal(j).moment([1]) for j in range(f.M))
    ]


@claim(
    "sec-4.7-covariance-allocation",
    "The allocation by covariance under background risk",
    scope=f"2 independent exponential risks over a gamma factor; the correction for {OVER_GAMMA}",
    note="At the level 85/108 the VaR of the total is 1. The printed shares do not add up to the TVaR. The exponent "
    "is wrong in two places, but the transcription may have copied it from the B^-2 beside them.",
    outcome="refuted",
    effect="slip",
    correction="Both exponents -2 outside a bracket are +2.",
    printed_latex=r"\frac{E[X_j S] E[B^{-2}] - E[X_j] E[S] (E[B^{-1}])^{-2}}{E[S^2] E[B^{-2}] - (E[S] E[B^{-1}])^{-2}}",
    corrected_latex=r"\frac{E[X_j S] E[B^{-2}] - E[X_j] E[S] (E[B^{-1}])^{2}}{E[S^2] E[B^{-2}] - (E[S] E[B^{-1}])^{2}}",
)
def covariance_allocation() -> Identity:
    where = "independent exponential risks of rates 1 and 2, B gamma of shape 3 and rate 1, level 85/108"
    f, B = independent(where, erlang(1, 1), erlang(1, 2)), GammaFactor(sp.S(3), sp.S.One)
    g, factor, law = _backgrounds()[0]
    corrected = g.equal(_by_covariance(g, factor, theta, 2), mm.allocate(law, theta, "covariance"), theta < 1)
    level = sp.Rational(85, 108)
    derived = mm.allocate(mm.BackgroundRisk(f.law, B.law), level, "covariance")
    return f.equal(_by_covariance(f, B, level, -2), derived, corrected=corrected)


@claim(
    "sec-4.7-tail-allocations",
    "The TCov and TCPA allocations under background risk",
    scope="2 risks with Erlang components and one negative weight, over a gamma factor; a symbolic level and loading",
)
def tail_allocations() -> Iterator[Identity]:
    slow, fast, other = erlang(1, 1), erlang(1, 2), erlang(2, 1)
    p: dict[Index, sp.Expr] = {
        (slow, slow): sp.S.One,
        (fast, slow): -sp.Rational(1, 4),
        (slow, other): sp.Rational(1, 4),
    }
    f, B = Mixture(p, "2 risks"), GammaFactor(sp.S(3), sp.S.One)
    law = mm.BackgroundRisk(f.law, B.law)
    for rule in ("tcov", "tcpa"):
        yield tail_allocation(f, law, partial(_truncated, f, B, _var(f, B, theta)), rule)


@claim("thm-4.7-total", "Truncated moments of the total under background risk, (4.29)", scope=BACKGROUNDS + "; h to 2")
def truncated_total() -> Iterator[Identity]:
    for f, B, law in _backgrounds():
        orders = range(3)
        yield f.equal([_truncated(f, B, y, 0, 0, h) for h in orders], [law.total().expect(h, above=y) for h in orders])


@claim(
    "thm-4.7-cross",
    "Truncated moments of a risk and the total under background risk, (4.31)",
    scope=BACKGROUNDS + "; k = 1 for the 2 risks, and up to 2 for the 3; h = 0 and 1",
)
def truncated_cross() -> Iterator[Identity]:
    for (f, B, law), cases in zip(_backgrounds(), [[(0, 1, 0), (1, 1, 1)], [(0, 1, 0), (1, 2, 1)]], strict=True):
        printed = [_truncated(f, B, y, *case) for case in cases]
        yield f.equal(printed, [law.expect_with_total(*case, above=y) for case in cases])


@claim(
    "rem-4.2",
    "The weighted Laplace transforms are analytic in the right half-plane",
    scope="a gamma factor with symbolic parameters; l = -1 and -2",
    note="Checked by the Cauchy-Riemann equations. The condition is read as the integral printed beside it, which "
    "is the mean of B^l, not of B^-l.",
)
def analytic_transforms() -> Iterator[Identity]:
    B, real, imaginary = GammaFactor(gamma, delta), sp.Symbol("u", positive=True), sp.Symbol("v", real=True)
    for ell in (-1, -2):
        U, V = (B.mean(ell, sp.S.One, Wave(0, -real, -imaginary, is_sine)) for is_sine in (False, True))
        yield Identity(
            printed=[U.diff(real), U.diff(imaginary), U.xreplace({imaginary: sp.S.Zero})],
            derived=[V.diff(imaginary), -V.diff(real), B.law.expect(ell, -real)],
            assume=[gamma > -ell],
            where=f"l = {ell}",
        )
