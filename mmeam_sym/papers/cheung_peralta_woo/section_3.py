"""Section 3 up to 3.3: the class, and its conditional, residual and Esscher laws."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import factorial, prod

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.cheung_peralta_woo.matrices import Matrix, dot, exp, identity, power
from mmeam_sym.papers.cheung_peralta_woo.setting import (
    MIXTURES,
    PAIR,
    TRIO,
    Mixture,
    a,
    b,
    c,
    coxian,
    on_mixtures,
    p1,
    p2,
    pair,
    trio,
    x,
)
from mmeam_sym.papers.cheung_peralta_woo.triples import Triple, cosine, erlang, repeated
from mmeam_sym.papers.notation import Identity, Inequality, Statement, claim


@claim(
    "rem-3.1",
    "Drawing an index and then independent components gives the mixture",
    scope=PAIR,
    note="The distribution function of the two-stage draw is written by the law of total probability.",
)
def two_stage_sampling() -> Identity:
    f = pair()
    point = f.point("x")
    drawn = f.sum(lambda omega: prod(1 - f_k.survival(x_k) for f_k, x_k in zip(omega, point, strict=True)))
    return f.equal(drawn, f.law.cdf(point))


@claim(
    "rem-3.2",
    "Erlang mixtures are in the class, and a matrix-exponential law can vary less than an Erlang law of its order",
    scope="2 risks with symbolic weights and rate; a law of order 3 with a symbolic rate",
    note="The cited bound for phase-type laws is not checked.",
)
def erlang_mixtures() -> Iterator[Statement]:
    weights = {(1, 2): p1, (3, 1): p2, (2, 2): 1 - p1 - p2}
    f = Mixture({tuple(erlang(j, a) for j in i): p_i for i, p_i in weights.items()}, "Erlang mixture", [p1 + p2 < 1])
    yield f.equal(f.density(f.point("x")), mm.ErlangMixture(weights, a).pdf(f.point("x")))

    wavy = mm.MatrixExponential.from_pdf(2 * a * sp.exp(-a * x) * (1 - sp.cos(a * x)), x)
    rival = mm.Erlang(wavy.order, wavy.order / wavy.mean())
    yield Inequality(wavy.variance(), rival.variance(), strict=True, where="variances at one mean")


def _conditional(f: Mixture, k: int) -> Mixture:
    """The weights (3.4)."""
    given = f.point("x")[k:]
    return f.reweighted(lambda i: prod(map(Triple.density, i[k:], given))) if k < f.M else f


def _given(f: Mixture, k: int) -> mm.MMEam:
    return f.law.given(at=dict(list(enumerate(f.point("x")))[k:])) if k < f.M else f.law


@claim("thm-3.1-density", "The conditional density, (3.3) and (3.4)", scope=MIXTURES + "; every k")
@on_mixtures
def conditional_density(f: Mixture) -> Identity:
    point, sizes = f.point("x"), range(1, f.M + 1)
    return f.equal([_conditional(f, k).density(point[:k]) for k in sizes], [_given(f, k).pdf(point[:k]) for k in sizes])


@claim("thm-3.1-moments", "Conditional cross moments, (3.5)", scope=MIXTURES + "; every k; orders 0 to 3")
@on_mixtures
def conditional_moments(f: Mixture) -> Identity:
    cases = [(k, r[:k]) for k in range(1, f.M + 1) for r in ((1, 1, 1), (2, 0, 3), (3, 2, 1))]
    return f.equal([_conditional(f, k).moment(r) for k, r in cases], [_given(f, k).moment(r) for k, r in cases])


@claim("eq-3.7", "Some of the risks have a density of the class, (3.6) and (3.7)", scope=TRIO + "; every subset")
def subvectors() -> Iterator[Identity]:
    f = trio()
    for kept in [*combinations(range(3), 1), *combinations(range(3), 2)]:
        point = [f.point("x")[j] for j in kept]
        grouped = f.mapped(lambda h, kept=kept: [h[j] for j in kept])  # type: ignore[misc]
        yield f.equal(grouped.density(point), f.law.marginal(list(kept)).pdf(point), where=f"risks {kept}")


@claim("thm-3.2", "The residual lifetime density, (3.9) to (3.11)", scope=MIXTURES)
@on_mixtures
def residual_density(f: Mixture) -> Identity:
    point, z = f.point("x"), f.point("z")
    return f.equal(f.residual(z).density(point), f.law.residual(z).pdf(point))


@claim(
    "lem-3.1",
    "A block of a matrix exponential is x^n exp(-lambda x) exp(T x) / n!",
    scope="the Coxian matrix with n up to 3 and the cosine matrix with n up to 2; symbolic rates and lambda",
    note="The transcription destroyed the matrix. It is read, as the proof uses it, with n + 1 blocks T - lambda I "
    "on the diagonal and I just above them.",
)
def powers_from_blocks() -> Iterator[Identity]:
    lam = sp.Symbol("lambda", real=True)
    for T, top in ((coxian().T, 3), (cosine(c).T, 2)):
        for n in range(top + 1):
            unit, zeros = identity(T.rows), Matrix.zeros(T.rows, n * T.rows)
            corner = unit.row_join(zeros) * exp(repeated(T, n, lam), x) * zeros.T.col_join(unit)
            yield Identity(corner, x**n / factorial(n) * sp.exp(-lam * x) * exp(T, x), where=f"order {T.rows}, n = {n}")


def _normaliser(f: Triple, n: int, lam: sp.Expr) -> sp.Expr:
    """The constant of (3.16)."""
    return factorial(n) * dot(f.alpha, power(lam * identity(f.T.rows) - f.T, -(n + 1)), f.t)


def _esscher(f: Mixture, n: Sequence[int], lam: Sequence[sp.Expr], *facts: sp.Basic) -> Identity:
    """(3.15) to (3.18). The paper's lambda is minus the library's tilt."""

    def component(f_j: Triple, n_j: int, lam_j: sp.Expr) -> Triple:
        raised = f_j.raised(n_j, lam_j)
        return Triple(factorial(n_j) * raised.alpha, raised.T, raised.t, _normaliser(f_j, n_j, lam_j))

    weighted = f.reweighted(lambda i: prod(map(_normaliser, i, n, lam)))
    printed = weighted.mapped(lambda i: list(map(component, i, n, lam))).density(f.point("x"))
    return f.equal(printed, f.law.esscher([-lam_j for lam_j in lam], n).pdf(f.point("x")), *facts)


@claim(
    "thm-3.3",
    "The size-biased Esscher transform",
    scope=MIXTURES + "; symbolic lambda; orders 0 to 2",
    note="With the reading of Lemma 3.1.",
)
def esscher_transform() -> list[Identity]:
    return [_esscher(f, n, f.point("lambda")) for f, n in ((pair(), (1, 0)), (trio(), (0, 2, 1)))]


@claim(
    "rem-3.3",
    "The Esscher arguments may be negative, above the dominant eigenvalues",
    scope=MIXTURES + "; symbolic lambda; orders 0 and 1",
    note="The condition is sufficient. Only the components that a risk uses restrict its argument.",
)
def negative_arguments() -> Iterator[Identity]:
    for f, n, kappa in ((pair(), (0, 1), [-a, -b, -c]), (trio(), (1, 0, 0), [-1])):
        lam = sp.symbols(f"lambda1:{f.M + 1}", negative=True)
        yield _esscher(f, n, lam, *(lam_i > kappa_j for lam_i in lam for kappa_j in kappa))
