"""Section 2: the multivariate gamma and Pareto laws, the joint density, and the minimum and maximum."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, product

import sympy as sp

from mmeam_sym.measures.dependence import pearson
from mmeam_sym.papers.notation import Identity, claim, series
from mmeam_sym.papers.su_furman.setting import (
    EVERY_NUMERIC,
    EVERY_PAIR,
    EVERY_PORTFOLIO,
    GAMMAS,
    NUMERIC,
    PORTFOLIOS,
    SIGMAS,
    Portfolio,
    R,
    RandomShape,
    arnold,
    minimum_shape,
    ordered_pairs,
    s,
    x,
    xs,
)
from mmeam_sym.univariate.gamma import Gamma

SIZES = (2, 3, 4)


def _margins() -> Iterator[tuple[Portfolio, int, str]]:
    return ((p, i, f"{p.name}, risk {i + 1}") for p in PORTFOLIOS for i in p.risks)


@claim("prop-2.1", "Laplace transform of the multivariate gamma law", scope=EVERY_PORTFOLIO)
def gamma_transform() -> Iterator[Identity]:
    for p in PORTFOLIOS:
        yield Identity(printed=p.product(p.point), derived=p.gammas.laplace(p.point), where=p.name)


@claim(
    "prop-2.1-margins",
    "The margins are gamma, with summed shapes",
    scope=EVERY_PORTFOLIO,
    note="Here sigma is a rate; in the Pareto law it is a scale.",
)
def gamma_margins() -> Iterator[Identity]:
    for p, k, where in _margins():
        shape, rate = p.star(k), p.sigma[k]
        density = sp.exp(-rate * x) * x ** (shape - 1) * rate**shape / sp.gamma(shape)
        yield Identity(printed=density, derived=p.gammas.marginal(k).pdf(x), where=where)


@claim("prop-2.1-mean", "Mean of a gamma margin", scope=EVERY_PORTFOLIO)
def gamma_mean() -> Iterator[Identity]:
    for p, k, where in _margins():
        yield Identity(printed=p.star(k) / p.sigma[k], derived=p.gammas.marginal(k).mean(), where=where)


@claim("prop-2.1-variance", "Variance of a gamma margin", scope=EVERY_PORTFOLIO)
def gamma_variance() -> Iterator[Identity]:
    for p, k, where in _margins():
        yield Identity(printed=p.star(k) / p.sigma[k] ** 2, derived=p.gammas.marginal(k).variance(), where=where)


@claim("prop-2.1-covariance", "Covariance of two gamma risks", scope=EVERY_PAIR)
def gamma_covariance() -> Iterator[Identity]:
    for p, k, m, where in ordered_pairs():
        derived = p.gammas.marginal([k, m]).covariance()[0, 1]
        yield Identity(printed=p.shared(k, m) / (p.sigma[k] * p.sigma[m]), derived=derived, where=where)


@claim("prop-2.1-correlation", "Pearson's correlation of two gamma risks", scope=EVERY_PAIR)
def gamma_correlation() -> Iterator[Identity]:
    for p, k, m, where in ordered_pairs():
        yield Identity(p.shared(k, m) / sp.sqrt(p.star(k) * p.star(m)), pearson(p.gammas, k, m), where=where)


@claim("eq-2.2", "Equal rows give Arnold's survival function", scope="2 to 4 risks, with one factor unused or none")
def equal_rows() -> Iterator[Identity]:
    for n, last in product(SIZES, (0, 1)):
        p = Portfolio(f"{n} risks", [[1] * n + [last]] * n)
        printed = (1 + sum(xs[i] / SIGMAS[i] for i in p.risks)) ** -p.star(0)
        yield Identity(printed, p.pareto.sf(p.point), where=p.name)


@claim("sec-2-independence", "A diagonal exposure gives independent margins", scope="2 to 4 risks")
def independence() -> Iterator[Identity]:
    for n in SIZES:
        p = Portfolio(f"{n} risks", [[int(i == j) for j in range(n + 1)] for i in range(n)])
        printed = sp.Mul(*((1 + xs[i] / SIGMAS[i]) ** -GAMMAS[i] for i in p.risks))
        apart = sp.Mul(*(p.pareto.marginal(i).sf(xs[i]) for i in p.risks))
        yield Identity([printed, printed], [p.pareto.sf(p.point), apart], where=p.name)


@claim("prop-2.2", "The margins are Lomax", scope=EVERY_PORTFOLIO)
def pareto_margins() -> Iterator[Identity]:
    for p, i, where in _margins():
        yield Identity(printed=(1 + x / p.sigma[i]) ** -p.star(i), derived=p.pareto.marginal(i).sf(x), where=where)


@claim("eq-2.3", "Mean of a Pareto margin", scope=EVERY_PORTFOLIO)
def pareto_mean() -> Iterator[Identity]:
    for p, i, where in _margins():
        yield Identity(p.sigma[i] / (p.star(i) - 1), p.pareto.marginal(i).mean(), assume=[p.star(i) > 1], where=where)


@claim("eq-2.4", "Variance of a Pareto margin", scope=EVERY_PORTFOLIO)
def pareto_variance() -> Iterator[Identity]:
    for p, i, where in _margins():
        printed = p.sigma[i] ** 2 * p.star(i) / ((p.star(i) - 1) ** 2 * (p.star(i) - 2))
        yield Identity(printed, p.pareto.marginal(i).variance(), assume=[p.star(i) > 2], where=where)


def _constants(p: Portfolio) -> Counter[tuple[int, ...]]:
    """`d_c`: the number of ways in which the risks can each pick one of their factors, by how often each is picked."""
    picks = product(*([j for j in p.factors if p.c[i][j]] for i in p.risks))
    return Counter(tuple(pick.count(j) for j in p.factors) for pick in picks)


@claim(
    "eq-2.5",
    "The product of the exposures expands into monomials of degree n",
    scope="five exposures of 2 to 4 risks",
    note="The indices are read as non-negative: n + 1 positive integers cannot sum to n.",
)
def expansion() -> Iterator[Identity]:
    y = sp.symbols("y1:6", positive=True)
    for p in PORTFOLIOS:
        d = _constants(p)
        printed = sum(d[i] * sp.Mul(*(y[j] ** i[j] for j in p.factors)) for i in d if sum(i) == len(p.risks))
        yield Identity(printed, sp.Mul(*(sum(p.c[i][j] * y[j] for j in p.factors) for i in p.risks)), where=p.name)


def _density_sum(p: Portfolio, divisor: sp.Expr) -> sp.Expr:
    """The sum in (2.6), with `divisor` inside the product over the factors."""

    def factor(j: int, count: int) -> sp.Expr:
        return sp.rf(p.gamma[j], count) / divisor * (1 + p.load(j, p.point)) ** -(p.gamma[j] + count)

    return sp.Add(*(d * sp.Mul(*map(factor, p.factors, counts)) for counts, d in _constants(p).items()))


@claim(
    "thm-2.1",
    "The joint density (2.6)",
    scope="three exposures of 2 and 3 risks, with symbolic shapes and scales",
    note="The proof and Arnold's special case have the factor in the right place, so this is a fault of typesetting. "
    "It may be the transcription's.",
    outcome="refuted",
    effect="slip",
    correction="The division by the product of the scales belongs in front of the sum. "
    "Inside the product over j it is taken n + 1 times.",
    printed_latex=r"\sum d_c \prod_{j=1}^{n+1} \frac{(\gamma_j)_{i_j}}{\prod_l \sigma_l}"
    r" \Big(1 + \sum_i c_{i,j} \frac{x_i}{\sigma_i}\Big)^{-(\gamma_j + i_j)}",
    corrected_latex=r"\frac{1}{\prod_l \sigma_l} \sum d_c \prod_{j=1}^{n+1} (\gamma_j)_{i_j}"
    r" \Big(1 + \sum_i c_{i,j} \frac{x_i}{\sigma_i}\Big)^{-(\gamma_j + i_j)}",
)
def joint_density() -> Iterator[Identity]:
    witness = dict.fromkeys([*GAMMAS, *xs], 1) | dict.fromkeys(SIGMAS, 2)
    for p in PORTFOLIOS[:3]:
        scales = sp.Mul(*(p.sigma[i] for i in p.risks))
        corrected = _density_sum(p, sp.S.One) / scales
        yield Identity(_density_sum(p, scales), p.pareto.pdf(p.point), at=witness, corrected=corrected, where=p.name)


@claim("sec-2-multinomial", "In Arnold's case the constants are multinomial coefficients", scope="2 to 4 risks")
def multinomial_constants() -> Iterator[Identity]:
    for n in SIZES:
        d = _constants(arnold(n))
        indices = [i for i in product(range(n + 1), repeat=n + 1) if sum(i) == n]
        printed = [sp.factorial(n) / sp.Mul(*map(sp.factorial, i)) for i in indices]
        yield Identity(printed, [d[i] for i in indices], where=f"{n} risks")


@claim("sec-2-arnold-pdf", "Arnold's density as a special case", scope="2 to 4 risks, with symbolic parameters")
def arnold_density() -> Iterator[Identity]:
    for p in map(arnold, SIZES):
        n, star = len(p.risks), sum(GAMMAS[j] for j in p.factors)
        base = 1 + sum(xs[i] / SIGMAS[i] for i in p.risks)
        yield Identity(sp.rf(star, n) / sp.Mul(*SIGMAS[:n]) * base ** -(star + n), p.pareto.pdf(p.point), where=p.name)


@claim(
    "thm-2.2",
    "Exponentials over the multivariate gamma law have the Pareto law",
    scope=EVERY_PORTFOLIO,
    note="Given the gamma vector, the survival function is exp(-x . Xi), whose mean is the vector's Laplace transform.",
)
def background_risk() -> Iterator[Identity]:
    for p in PORTFOLIOS:
        yield Identity(p.product(p.point), p.gammas.expect(tilts=[-value for value in p.point]), where=p.name)


@claim(
    "thm-2.3",
    "The minimum is exponential, with a sum of gamma variables as its rate",
    scope=EVERY_PORTFOLIO,
    note="The variables' parameters are those in the proof of Theorem 2.4. An unused factor contributes nothing.",
)
def minimum_as_mixture() -> Iterator[Identity]:
    for p in PORTFOLIOS:
        transforms = (Gamma(p.gamma[j], 1 / p.load(j)).laplace(x) for j in p.factors if p.load(j) != 0)
        yield Identity(printed=sp.Mul(*transforms), derived=p.pareto.minimum().sf(x), where=p.name)


def _lomax_mixture(shape: RandomShape, star: sp.Expr, point: sp.Expr) -> sp.Expr:
    """The mean of `(1 + point/alpha_+)^-(star + K)`."""
    base = 1 + point / shape.rate
    return series(lambda k: shape.probability(k) * base**-k) * base**-star


@claim(
    "lem-2.1",
    "A sum of gamma variables is gamma with the random shape (2.7)",
    scope="2 and 3 variables with numerical parameters, by the Laplace transform",
    outcome="agrees",
)
def random_shape() -> Iterator[Identity]:
    for shapes, rates in (([R(1, 2), R(7, 3)], [R(3), R(2)]), ([R(3, 2), R(1, 5), R(9, 4)], [R(4), R(5), R(3)])):
        derived = sp.Mul(*(Gamma(shape, rate).laplace(s) for shape, rate in zip(shapes, rates, strict=True)))
        yield Identity(_lomax_mixture(RandomShape(shapes, rates), sum(shapes), s), derived, digits=20, points=4)


@claim(
    "thm-2.4",
    "The minimum is Lomax with a random shape, when every factor is used",
    scope=EVERY_NUMERIC,
    note="K is built from all n + 1 factors. The condition that the shapes sum to more than 1 is not needed.",
    outcome="agrees",
)
def minimum_as_lomax() -> Iterator[Identity]:
    for p in NUMERIC:
        printed = _lomax_mixture(minimum_shape(p), sum(p.gamma), x)
        yield Identity(printed, p.pareto.minimum().sf(x), digits=20, points=4, where=p.name)


@claim(
    "thm-2.4-unused-factor",
    "The minimum is Lomax with a random shape, when some factor is unused",
    scope="Case (3) of Section 5",
    note="Definition 2.2 allows such a factor, and the paper's own examples have one. Literally, alpha_+ is then 1/0. "
    "We take the kindest reading, in which alpha_+ and K skip the factor. Proposition 4.2 needs the same condition.",
    outcome="refuted",
    effect="slip",
    correction="Leave unused factors out of gamma* as well as out of alpha_+ and K.",
    printed_latex=r"\gamma^* = \gamma_1 + \cdots + \gamma_{n+1}",
    corrected_latex=r"\gamma^* = \sum_{j:\, c_{1,j} + \cdots + c_{n,j} > 0} \gamma_j",
)
def minimum_with_unused_factor() -> Identity:
    p = Portfolio("Case (3)", [[1, 1, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0]], [R(5, 3)] * 4, [R("122.39")] * 3)
    printed, corrected = (_lomax_mixture(minimum_shape(p), sum(p.gamma[:count]), x) for count in (4, 3))
    return Identity(printed, p.pareto.minimum().sf(x), at={x: 15}, corrected=corrected, digits=15, points=3)


@claim(
    "thm-2.5",
    "The maximum by inclusion and exclusion over minima (2.8)",
    scope="three exposures of 2 and 3 risks, with symbolic shapes and scales",
    note="The sum is read as over the subsets that are not empty.",
)
def maximum_from_minima() -> Iterator[Identity]:
    for p in PORTFOLIOS[:3]:
        subsets = (list(chosen) for size in p.risks for chosen in combinations(p.risks, size + 1))
        printed = sum((-1) ** (len(chosen) - 1) * p.pareto.marginal(chosen).minimum().sf(x) for chosen in subsets)
        yield Identity([printed, printed], [1 - p.pareto.cdf(x), p.pareto.maximum().sf(x)], where=p.name)
