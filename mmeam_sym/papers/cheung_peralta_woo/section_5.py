"""Section 5: calibration with a Bernstein copula."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from math import comb, factorial, prod
from typing import TypeAlias

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.cheung_peralta_woo.matrices import dot, exp, power
from mmeam_sym.papers.cheung_peralta_woo.setting import LAWS, c, coxian, laws, p1, p2, theta, w, x, y
from mmeam_sym.papers.cheung_peralta_woo.triples import cosine, erlang
from mmeam_sym.papers.notation import Identity, claim

Cell: TypeAlias = tuple[int, ...]
# The weight at the grid point h / A, from h.
Weights: TypeAlias = Callable[[Cell], sp.Expr]

DATA = [(1, 1), (sp.Rational(3, 2), 5), (2, 4), (sp.Rational(23, 2), 2)]
u = sp.symbols("u1:4", positive=True)


def _bernstein(zeta: Weights, A: int, point: Sequence[sp.Expr]) -> sp.Expr:
    """(5.2)."""
    return sum(
        zeta(h) * prod(comb(A, h_j) * u_j**h_j * (1 - u_j) ** (A - h_j) for h_j, u_j in zip(h, point, strict=True))
        for h in product(range(A + 1), repeat=len(point))
    )


def _phi(zeta: Weights, h: Cell) -> sp.Expr:
    return sum(
        (-1) ** (len(h) + sum(ell)) * zeta(tuple(h_j + ell_j for h_j, ell_j in zip(h, ell, strict=True)))
        for ell in product((0, 1), repeat=len(h))
    )


def _over_cells(zeta: Weights, A: int, M: int, factor: Callable[[int, int], sp.Expr]) -> sp.Expr:
    """The sum over h of phi_h times the product of `factor(j, h_j)`."""
    return sum(_phi(zeta, h) * prod(map(factor, range(M), h)) for h in product(range(A), repeat=M))


def _kernel(A: int, h_j: int, u_j: sp.Expr) -> sp.Expr:
    return factorial(A) // (factorial(A - 1 - h_j) * factorial(h_j)) * u_j**h_j * (1 - u_j) ** (A - 1 - h_j)


def _any_weights(h: Cell) -> sp.Expr:
    """A symbol at each grid point. As in (5.3), there is no weight on the lower faces."""
    return sp.Symbol("zeta" + "".join(map(str, h))) if all(h) else sp.S.Zero


@claim(
    "sec-5-fitted-cdf",
    "The distribution function of a fitted marginal",
    scope=LAWS,
    note="The last vector is printed as t, and read as the l that the same sentence defines. With t the formula is 1 "
    "minus the density.",
)
def fitted_distribution() -> Identity:
    printed = [1 - dot(f.alpha, exp(f.T, x), power(-f.T, -1), f.t) for f in laws()]
    return Identity(printed, [f.law.cdf(x) for f in laws()], assume=[w < 1])


@claim(
    "eq-5.2",
    "The Bernstein polynomial of a copula is a copula that approximates it",
    scope="2 risks; A = 2 to 4; mixtures of the two bounds and independence with symbolic weights, and FGM copulas",
    note="That every copula is a limit of these is cited. It is checked for the FGM copulas, whose polynomial is the "
    "FGM copula with its parameter times (1 - 1/A)^2.",
)
def bernstein_copula() -> Iterator[Identity]:
    marginals = [mm.Exponential(1), mm.Erlang(2, c)]
    point = [marginals[0].cdf(x), marginals[1].cdf(y)]
    for A in (2, 3, 4):

        def frechet(h: Cell, A: int = A) -> sp.Expr:
            return (p1 * min(h) + p2 * max(sum(h) - A, 0) + (1 - p1 - p2) * prod(h) / A) / A

        def fgm(h: Cell, A: int = A) -> sp.Expr:
            return (1 + theta * (A - h[0]) * (A - h[1]) / A**2) * prod(h) / A**2

        masses = {
            (h1, h2): (p1 * int(h1 == h2) + p2 * int(h1 + h2 == A - 1) + (1 - p1 - p2) / A) / A
            for h1, h2 in product(range(A), repeat=2)
        }
        models = [mm.Bernstein(marginals, masses, A), mm.FGM(marginals, {(0, 1): theta * (A - 1) ** 2 / A**2})]
        yield Identity(
            printed=[_bernstein(zeta, A, point) for zeta in (frechet, fgm)],
            derived=[model.cdf([x, y]) for model in models],
            assume=[p1 + p2 < 1, theta < 1],
            where=f"A = {A}",
        )


def _shared_ranks(A: int) -> Weights:
    """The weights in which the cell of each rank is shared among the A bins by length."""
    N, columns = len(DATA), [sorted(column) for column in zip(*DATA, strict=True)]

    def share(column: list[sp.Expr], value: sp.Expr, h_j: int) -> sp.Expr:
        return min(max(sp.Rational(N * h_j, A) - column.index(value), sp.S.Zero), sp.S.One)

    return lambda h: sum(prod(map(share, columns, row, h)) for row in DATA) / N


@claim(
    "eq-5.3",
    "The empirical weights give a copula",
    scope="4 observations of 2 risks with A = 2; the correction for the same data with A = 2 to 5",
    note="Three of the four first coordinates lie below the fitted median, so the margin at 1/2 is 5/8. The weights "
    "give a copula only if every marginal bin holds N/A observations. The fitted density is still of the class, but "
    "its marginals are not the fitted ones.",
    outcome="refuted",
    effect="result",
    correction="Use ranks, and share the cell of each rank among the A bins by length.",
    printed_latex=r"\frac{1}{N} \sum_{k} \prod_j \mathbf{1}\{\hat{F}_{X_j}(x_{k,j}) \le h_j/A\}",
    corrected_latex=r"\frac{1}{N} \sum_{k} \prod_j \min\{1, (N h_j/A - \mathrm{rank}(x_{k,j}) + 1)_+\}",
)
def empirical_weights() -> Identity:
    N, A = len(DATA), 2
    fitted = [erlang(1, N / sp.Add(*column)) for column in zip(*DATA, strict=True)]

    def zeta(h: Cell) -> sp.Expr:
        below = (
            all(1 - f.survival(x_kj) <= sp.Rational(h_j, A) for f, x_kj, h_j in zip(fitted, row, h, strict=True))
            for row in DATA
        )
        return sp.Rational(sum(below), N)

    corrected, marginals = [], [f.law for f in fitted]
    for degree in range(2, 6):
        weights = _shared_ranks(degree)
        # The constructor refuses masses that are no copula's.
        model = mm.Bernstein(marginals, {h: _phi(weights, h) for h in product(range(degree), repeat=2)}, degree)
        points = [(u[0], 1), (1, u[1]), (marginals[0].cdf(x), marginals[1].cdf(y))]
        printed = [_bernstein(weights, degree, point) for point in points]
        corrected.append(Identity(printed, [u[0], u[1], model.cdf([x, y])]))
    return Identity(
        printed=_bernstein(zeta, A, (u[0], sp.S.One)),
        derived=u[0],
        assume=[u[0] < 1],
        at={u[0]: sp.S.Half},
        where="C(u1, 1) for the data (1, 1), (1.5, 5), (2, 4), (11.5, 2), exponential fits of means 4 and 3, A = 2",
        corrected=corrected,
    )


@claim(
    "sec-5-copula-density",
    "The density of the Bernstein polynomial, in both forms",
    scope="a symbolic weight at every grid point; 2 risks with A = 4, and 3 risks with A = 2",
    note="It is the mixed derivative of the polynomial, whether or not that is a copula.",
)
def copula_density() -> Iterator[Identity]:
    for M, A in ((2, 4), (3, 2)):

        def binomial(j: int, h_j: int, A: int = A) -> sp.Expr:
            return comb(A - 1, h_j) * u[j] ** h_j * (1 - u[j]) ** (A - 1 - h_j)

        def kernel(j: int, h_j: int, A: int = A) -> sp.Expr:
            return _kernel(A, h_j, u[j])

        printed = [A**M * _over_cells(_any_weights, A, M, binomial), _over_cells(_any_weights, A, M, kernel)]
        yield Identity(printed, [_bernstein(_any_weights, A, u[:M]).diff(*u[:M])] * 2, where=f"{M} risks")


@claim(
    "sec-5-joint-density",
    "The fitted density mixes products of densities of order statistics",
    scope="2 risks with symbolic Coxian and cosine marginals; A = 3; a symbolic weight at every grid point",
    note="The x_m is read as x_M. The marginals of this density need not be the fitted ones: see (5.3).",
)
def joint_density() -> Identity:
    A, f, point = 3, [coxian(), cosine(c)], [x, y]
    ranked = [
        {h: mm.Independent([f_j.law] * A).order_statistic(h).pdf(x_j) for h in range(1, A + 1)}
        for f_j, x_j in zip(f, point, strict=True)
    ]
    printed = [
        _over_cells(
            _any_weights, A, 2, lambda j, h: _kernel(A, h, 1 - f[j].survival(point[j])) * f[j].density(point[j])
        ),
        _over_cells(_any_weights, A, 2, lambda j, h: ranked[j][h + 1]),
        sum(
            _phi(_any_weights, (h1 - 1, h2 - 1)) * ranked[0][h1] * ranked[1][h2]
            for h1, h2 in product(range(1, A + 1), repeat=2)
        ),
    ]
    copula = _bernstein(_any_weights, A, u[:2]).diff(*u[:2])
    derived = copula.xreplace({u[0]: f[0].law.cdf(x), u[1]: f[1].law.cdf(y)}) * f[0].law.pdf(x) * f[1].law.pdf(y)
    return Identity(printed, [derived] * 3, assume=[w < 1])
