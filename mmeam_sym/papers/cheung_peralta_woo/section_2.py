"""Section 2: matrix-exponential distributions."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import permutations, product
from math import comb, factorial, prod
from typing import Any

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.cheung_peralta_woo.matrices import (
    Matrix,
    dot,
    eigenvalues,
    exp,
    identity,
    kronecker_product,
    kronecker_sum,
    power,
)
from mmeam_sym.papers.cheung_peralta_woo.setting import LAWS, a, b, c, coxian, dense, laws, p1, w, x
from mmeam_sym.papers.cheung_peralta_woo.triples import (
    Triple,
    affine_mixture,
    convolution,
    cosine,
    erlang,
    summand,
    summands,
    triple,
)
from mmeam_sym.papers.notation import Identity, Inequality, IsLaw, Statement, claim

THREE_LAWS = "n = 3 (Coxian, cosine and exponential laws with symbolic parameters); every k"
SAMPLES = "the Coxian and cosine laws with symbolic parameters; n up to 4 and every k"


def _three_laws() -> tuple[Triple, ...]:
    return coxian(), cosine(c), erlang(1, b)


def _ranks() -> list[tuple[int, int]]:
    return [(n, k) for n in range(1, 5) for k in range(1, n + 1)]


@cache
def _ranked(f: tuple[Triple, ...], k: int) -> Any:
    return mm.Independent([f_j.law for f_j in f]).order_statistic(k).pdf(x)


@claim(
    "sec-2-not-unique",
    "Different triples can give one density",
    scope="the cosine law under a symbolic change of basis, and an exponential law written with two phases",
)
def triples_are_not_unique() -> Identity:
    f, S = cosine(), Matrix([[1, a, 0], [0, 1, b], [0, 0, c]])
    similar = Triple(f.alpha * S, (power(S, -1) * f.T * S).expand(), power(S, -1) * f.t)
    redundant = triple([1 - a / b, a / b], [[-a, a], [0, -b]], [0, b])
    return Identity(
        [similar.density(x), redundant.density(x)], [f.law.pdf(x), mm.Exponential(a).pdf(x)], assume=[a < b]
    )


@claim(
    "sec-2-rational-transform",
    "Matrix-exponential laws are those with a rational Laplace transform",
    scope=f"one way for {LAWS}; the other way for a transform of order 3 with complex poles and symbolic coefficients",
)
def rational_transforms() -> Iterator[Identity]:
    s = sp.Symbol("s", positive=True)
    rational = [dot(f.alpha, power(s * identity(f.T.rows) - f.T, -1), f.t) for f in laws()]
    yield Identity(rational, [f.law.laplace(s) for f in laws()], assume=[w < 1], where="from a triple")

    # The density is proportional to exp(-a x) (1 - cos(b x)), mixed with an exponential one.
    bottom = (s + a) * ((s + a) ** 2 + b**2)
    top = w * a * (a**2 + b**2) + (1 - w) * a * ((s + a) ** 2 + b**2)
    numerator, denominator = (sp.Poly(part, s).all_coeffs()[::-1] for part in (top, bottom))
    companion = triple(numerator, [[0, 1, 0], [0, 0, 1], [-entry for entry in denominator[:3]]], [0, 0, 1])
    derived = mm.MatrixExponential.from_laplace(top / bottom, s).pdf(x)
    yield Identity(companion.density(x), derived, assume=[w < 1], where="from a transform")


@claim(
    "sec-2-dominant-eigenvalue",
    "T can be chosen with a real negative eigenvalue that dominates the others",
    scope="the least triples of five laws, three of them with complex eigenvalues",
    note="A cited result. Dominance is not strict: the cosine law has the eigenvalues -1 and -1 + i.",
    outcome="agrees",
)
def dominant_eigenvalue() -> Iterator[Inequality]:
    cyclic = mm.PhaseType([1, 0, 0], [[-2, 2, 0], [0, -2, 2], ["1/4", 0, -2]])
    damped = mm.MatrixExponential.from_pdf(sp.exp(-x) * (1 + sp.exp(-x) * sp.sin(4 * x)) * sp.Rational(5, 6), x)
    for number, law in enumerate([cosine().law, dense().law, mm.Erlang(3, 2), cyclic, damped], 1):
        sigma = list(Matrix(law.triple()[1]).eigenvals())
        kappa = max(value for value in sigma if value.is_real)
        yield Inequality(kappa, 0, strict=True, where=f"law {number}")
        yield Inequality([sp.re(value) for value in sigma], kappa, where=f"law {number}")


@claim("eq-2.2", "The distribution function", scope=LAWS)
def distribution_function() -> Identity:
    printed = [1 - dot(f.alpha, exp(f.T, x), power(-f.T, -1) * f.t) for f in laws()]
    return Identity(printed, [f.law.cdf(x) for f in laws()], assume=[w < 1])


@claim(
    "eq-2.3",
    "The functions that span a matrix-exponential density",
    scope=f"the standard exponential law; the correction for {LAWS}",
    note="Every printed function vanishes at 0, so no coefficient gives a density that does not. The trailing x may "
    "be a fault of the transcription, but the same holds without it.",
    outcome="refuted",
    effect="slip",
    correction="Drop the trailing x, and lower the power to k - 1.",
    printed_latex=r"\{x^k e^{\sigma_i x} x : 1 \le k \le m_i\}",
    corrected_latex=r"\{x^{k-1} e^{\sigma_i x} : 1 \le k \le m_i\}",
)
def spanning_functions() -> Identity:
    f = erlang(1, 1)
    (((sigma, _), m),) = eigenvalues(f.T).items()
    printed = sum(sp.Symbol(f"c{k}") * x**k * sp.exp(sigma * x) * x for k in range(1, m + 1))
    # `exp` is a combination of the corrected functions alone, with a conjugate pair as a cosine and a sine.
    corrected = Identity([g.density(x) for g in laws()], [g.law.pdf(x) for g in laws()], assume=[w < 1])
    return Identity(printed, f.law.pdf(x), at={x: 0}, where="the exponential law of rate 1", corrected=corrected)


@claim(
    "sec-2-cosine-example",
    "A triple of the density (2/3) exp(-x) (1 + cos x)",
    scope="the printed triple",
    note="The density vanishes at pi, which no phase-type density does.",
)
def cosine_example() -> Iterator[Statement]:
    f, density = cosine(), sp.Rational(2, 3) * sp.exp(-x) * (1 + sp.cos(x))
    yield Identity([f.density(x), f.law.pdf(x), f.density(sp.pi)], [density, density, 0])
    yield IsLaw(list(f.t), lambda t: mm.MatrixExponential(f.alpha, f.T, t))


@claim(
    "prop-2.1",
    "The triple of a sum of independent variables",
    scope="every sum of 2 or 3 of a Coxian, a cosine and an exponential law with symbolic parameters",
    note="The transcription destroyed the display. It is read as the block triple that (4.10) prints again.",
)
def sums() -> Identity:
    first, second, third = _three_laws()
    subsets = [(first, second), (first, third), (second, third), (first, second, third)]
    derived = [mm.Independent([f_j.law for f_j in f]).total().pdf(x) for f in subsets]
    return Identity([convolution(*f).density(x) for f in subsets], derived, assume=[w < 1])


@claim(
    "prop-2.2",
    "An affine mixture of matrix-exponential densities is one",
    scope="4 components with symbolic parameters and weights, one weight negative",
)
def affine_mixtures() -> Identity:
    weights, f = [2 * p1, -p1, (1 - p1) / 3, 2 * (1 - p1) / 3], [erlang(1, a), erlang(1, 2 * a), cosine(c), coxian()]
    derived = mm.AffineMixture(weights, [f_j.law for f_j in f]).pdf(x)
    return Identity(affine_mixture(weights, f).density(x), derived, assume=[w < 1, p1 < 1])


def _survivals(f: Sequence[Triple]) -> sp.Expr:
    return sp.Mul(*(f_j.survival(x) for f_j in f))


def ranked_density(f: Sequence[Triple], k: int) -> sp.Expr:
    """The first line of (2.5)."""
    terms = (
        prod(1 - f_j.survival(x) for f_j in r[: k - 1]) * r[k - 1].density(x) * _survivals(r[k:])
        for r in permutations(f)
    )
    return sp.Add(*terms) / (factorial(k - 1) * factorial(len(f) - k))


@claim("prop-2.3", "Order statistics of independent variables, both lines of (2.5)", scope=THREE_LAWS)
def order_statistics() -> Iterator[Identity]:
    f, n = _three_laws(), 3
    for k in range(1, n + 1):
        expanded = sum(
            (-1) ** sum(q)
            * prod(f_j.survival(x) ** q_j for f_j, q_j in zip(r[: k - 1], q, strict=True))
            * r[k - 1].density(x)
            * _survivals(r[k:])
            for r, q in product(permutations(f), product((0, 1), repeat=k - 1))
        ) / (factorial(k - 1) * factorial(n - k))
        yield Identity([ranked_density(f, k), expanded], [_ranked(f, k)] * 2, assume=[w < 1], where=f"k = {k}")


@claim("eq-2.6", "Each summand of (2.5) in Kronecker products and sums", scope=THREE_LAWS + ", r and q")
def kronecker_summands() -> Identity:
    terms = list(dict.fromkeys(term for k in (1, 2, 3) for term in summands(_three_laws(), k)))
    derived = [middle.law.pdf(x) * prod(f_j.law.sf(x) for f_j in before + after) for before, middle, after in terms]
    return Identity([summand(*term).density(x) for term in terms], derived, assume=[w < 1])


def _arrangements(n: int, k: int) -> int:
    return factorial(n) // (factorial(k - 1) * factorial(n - k))


@claim("rem-2.1-product", "The density of an order statistic of a sample", scope=SAMPLES)
def sample_order_statistics() -> Identity:
    cases = [(f, n, k) for f in (coxian(), cosine(c)) for n, k in _ranks()]
    printed = [
        _arrangements(n, k) * (1 - f.survival(x)) ** (k - 1) * f.density(x) * f.survival(x) ** (n - k)
        for f, n, k in cases
    ]
    return Identity(printed, [_ranked((f,) * n, k) for f, n, k in cases], assume=[w < 1])


@claim(
    "rem-2.1",
    "The binomial expansion of the density of an order statistic of a sample",
    scope=f"the greater of two standard exponential variables; the correction for {SAMPLES}",
    note="The sum is (-1)^(k-1) times the density, so it is right for odd k and negative for even k.",
    outcome="refuted",
    effect="result",
    correction="The sign of term l is (-1)^(k-1-l).",
    printed_latex=r"\frac{n!}{(k-1)!(n-k)!} \sum_{\ell=0}^{k-1} \binom{k-1}{\ell} (-1)^{\ell} f \bar{F}^{n-\ell-1}",
    corrected_latex=r"\frac{n!}{(k-1)!(n-k)!} \sum_{\ell=0}^{k-1} \binom{k-1}{\ell} "
    r"(-1)^{k-1-\ell} f \bar{F}^{n-\ell-1}",
)
def sample_expansion() -> Identity:
    def expansion(f: Triple, n: int, k: int) -> sp.Expr:
        terms = (comb(k - 1, ell) * (-1) ** ell * f.density(x) * f.survival(x) ** (n - ell - 1) for ell in range(k))
        return _arrangements(n, k) * sp.Add(*terms)

    cases = [(f, n, k) for f in (coxian(), cosine(c)) for n, k in _ranks()]
    corrected = Identity(
        [(-1) ** (k - 1) * expansion(f, n, k) for f, n, k in cases],
        [_ranked((f,) * n, k) for f, n, k in cases],
        assume=[w < 1],
    )
    f, where = erlang(1, 1), "exponential variables of rate 1, n = k = 2"
    return Identity(expansion(f, 2, 2), _ranked((f, f), 2), at={x: 1}, where=where, corrected=corrected)


@claim(
    "rem-2.1-kronecker",
    "A density times a power of its survival function, in Kronecker products and sums",
    scope="symbolic parameters; 1 to 3 blocks of the Coxian law, and 1 or 2 of the cosine law",
)
def kronecker_powers() -> Identity:
    cases = [(coxian(), 1), (coxian(), 2), (coxian(), 3), (cosine(c), 1), (cosine(c), 2)]
    printed = [
        dot(
            kronecker_product(*[f.alpha] * blocks),
            exp(kronecker_sum(*[f.T] * blocks), x),
            kronecker_product(f.t, *[f.l] * (blocks - 1)),
        )
        for f, blocks in cases
    ]
    return Identity(printed, [f.law.pdf(x) * f.law.sf(x) ** (blocks - 1) for f, blocks in cases], assume=[w < 1])
