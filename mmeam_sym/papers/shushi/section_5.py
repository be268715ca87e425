"""Section 5: the normal, logistic and Laplace examples.

A density given up to a constant is compared through its ratio to its value at 0.
"""

from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from mmeam_sym.multivariate.elliptical import Elliptical
from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.shushi.examples import (
    DIAGONAL,
    ROUGHLY,
    Example,
    mu1,
    numerical_example,
    sigma1,
    t1,
    t2,
    true_constant,
    true_cumulative,
    u,
)
from mmeam_sym.papers.shushi.printed import (
    LAPLACE,
    LOGISTIC,
    NORMAL,
    Family,
    Function,
    beyond,
    dot,
    orthant,
    quadratic,
    true_psi,
)
from mmeam_sym.papers.shushi.section_4 import theorem_1

z = sp.Symbol("z", positive=True)
# lambda' Sigma^(1/2) in the examples with a diagonal scale matrix.
A = (sp.Rational(1, 5), sp.Rational(3, 20))
THETA_SCOPE = "two risks with Sigma = diag(4, 1/4) and lambda = (1/10, 3/10)"
CHI_SCOPE = "two risks with a diagonal scale matrix"
CHI_READING = (
    "Fbar_theta is read most kindly, as the integral of exp(lambda' Sigma^(1/2) z) c_n g over the orthant; if it is "
    "the probability, the moment generating function is missing too. The repair holds for a diagonal Sigma only; "
    "see thm-1."
)


def has_shape(law: Any, printed: Callable[..., sp.Expr], repaired: Callable[..., sp.Expr], where: str) -> Identity:
    """That `printed` is proportional to the density of `law`, tilted by the last entries of `A`."""
    t = (t1, t2)[-law.dimension :]
    a, zeros = A[-len(t) :], [sp.S.Zero] * len(t)
    return Identity(
        printed=printed(*t) / printed(*zeros),
        derived=sp.exp(dot(a, t)) * law.pdf(t) / law.pdf(zeros),
        at={t1: 1, t2: 1, z: 1},
        where=where,
        corrected=repaired(*t) / repaired(*zeros),
        **ROUGHLY,
    )


def has_psi_factor(generator: Function, psi: Function, where: str) -> Identity:
    """That `f_theta` or `f_theta**` is the tilted generator over `psi(t' Sigma t / 2)`."""

    def tilted(*t: sp.Expr) -> sp.Expr:
        return sp.exp(dot(A, t)) * generator(dot(t, t) / 2)

    law = Elliptical([0, 0], sp.eye(2), sp.Lambda(u, generator(u)))
    return has_shape(law, lambda *t: tilted(*t) / psi(quadratic(t, DIAGONAL) / 2), tilted, where)


def on_the_face(family: Family) -> Any:
    """The law that `theta*_1` tilts: two coordinates integrated out turn `g` into `G`, and one is fixed at `z`."""
    return family.standard(4).marginal([0, 1]).given(at={0: z})


def has_chi(X: Example, chi: list[sp.Expr]) -> Identity:
    """That `chi` gives the MCEP."""
    return Identity(X.premium_from(chi), X.true_premium(), corrected=theorem_1(X, is_repaired=True), **X.context())


def logistic_constant(size: int, series: sp.Expr) -> sp.Expr:
    """`c_n`, given the value of its series."""
    return (2 * sp.pi) ** -sp.Rational(size, 2) / series


@claim("sec-5.1-constant", "The normal constant and cumulative generators", scope="1 to 4 risks")
def normal_constant() -> Iterator[Identity]:
    for n in range(1, 5):
        yield Identity((2 * sp.pi) ** -sp.Rational(n, 2), true_constant(NORMAL, n), where=f"c_{n}")
    yield Identity(sp.exp(-u), true_cumulative(NORMAL, u), where="G")
    yield Identity(sp.exp(-(t1**2 + z**2) / 2), true_cumulative(NORMAL, (t1**2 + z**2) / 2), where="G*")


@claim(
    "sec-5.1-densities",
    "The three tilted densities of the normal law",
    scope=THETA_SCOPE,
    note="In this example neither printed function has a finite integral.",
    outcome="refuted",
    effect="result",
    correction="Delete the terms t' Sigma t / 2 and u' u / 2 that have a plus sign. Theta is then normal with mean "
    "Sigma^(1/2) lambda and the identity as its covariance matrix.",
    same_fault_as="eq-15",
    printed_latex=r"f_\theta(t) \propto \exp(t^T \Sigma t/2 + \lambda^T \Sigma^{1/2} t - t^T t/2)",
    corrected_latex=r"f_\theta(t) \propto \exp(\lambda^T \Sigma^{1/2} t - t^T t/2)",
)
def normal_densities() -> Iterator[Identity]:
    yield has_psi_factor(NORMAL.g, lambda x: sp.exp(-x), "theta and theta**")
    yield has_shape(
        on_the_face(NORMAL),
        lambda x: sp.exp(x**2 / 2 + A[1] * x - x**2 / 2),
        lambda x: sp.exp(A[1] * x - x**2 / 2),
        "theta*",
    )


@claim(
    "sec-5.2-constant",
    "The logistic normalising constant, for 3 risks or more",
    scope="3 to 6 risks",
    note="The sum is printed from j = 0, where its term is infinite, and is read from j = 1. "
    "It is Dirichlet's eta function at n/2 - 1.",
    outcome="agrees",
)
def logistic_series() -> Iterator[Identity]:
    j = sp.Symbol("j", integer=True, positive=True)
    for n in range(3, 7):
        series = sp.Sum((-1) ** (j - 1) * j ** (1 - sp.Rational(n, 2)), (j, 1, sp.oo))
        yield Identity(logistic_constant(n, series), true_constant(LOGISTIC, n), where=f"{n} risks", digits=20)


@claim(
    "sec-5.2-constant-low-dimension",
    "The same series, for 1 or 2 risks",
    scope="2 risks; the correction for 1 and 2",
    note="The series diverges. For two risks it is 1 - 1 + 1 - ..., so every partial sum is 1 or 0, and neither is "
    "the value needed. For one risk its terms grow like the root of j.",
    outcome="refuted",
    effect="slip",
    correction="Take the series in Abel's sense, which is Dirichlet's eta function for every n.",
    printed_latex=r"c_n = (2\pi)^{-n/2} \Big[\sum_{j \ge 1} (-1)^{j-1} j^{1-n/2}\Big]^{-1}",
    corrected_latex=r"c_n = (2\pi)^{-n/2} / \eta(n/2 - 1)",
)
def divergent_series() -> Iterator[Identity]:
    corrected = [
        Identity(logistic_constant(n, sp.dirichlet_eta(sp.Rational(n, 2) - 1)), true_constant(LOGISTIC, n))
        for n in (1, 2)
    ]
    for count, where in ((101, "an odd number of terms"), (100, "an even number of terms")):
        partial_sum = sum((-1) ** (j - 1) for j in range(1, count + 1))
        yield Identity(partial_sum, 1 / (2 * sp.pi * true_constant(LOGISTIC, 2)), where=where, corrected=corrected)


@claim("sec-5.2-cumulative", "The logistic cumulative generator", scope="every u > 0")
def logistic_cumulative() -> Identity:
    return Identity(sp.exp(-u) / (1 + sp.exp(-u)), true_cumulative(LOGISTIC, u))


@claim(
    "sec-5.2-theta",
    "The logistic forms of f_theta and f_theta**",
    scope=THETA_SCOPE,
    note="The characteristic generator of g changes sign, so the printed f_theta has poles and negative values.",
    outcome="refuted",
    effect="result",
    correction="Delete the factors psi.",
    same_fault_as="eq-15",
    printed_latex=r"f_\theta(t) \propto \psi_{g_n}(t^T \Sigma t/2)^{-1} e^{\lambda^T \Sigma^{1/2} t} g_n(t^T t/2)",
    corrected_latex=r"f_\theta(t) \propto e^{\lambda^T \Sigma^{1/2} t} g_n(t^T t/2)",
)
def logistic_densities() -> Iterator[Identity]:
    def psi_of(generator: Function) -> Function:
        return lambda x: beyond(lambda r: r * generator(r**2 / 2) * sp.besselj(0, r * sp.sqrt(2 * x)), [0])

    yield has_psi_factor(LOGISTIC.g, psi_of(LOGISTIC.g), "theta")
    yield has_psi_factor(LOGISTIC.G, psi_of(LOGISTIC.G), "theta**")


@claim(
    "sec-5.2-theta-star",
    "The logistic form of f_theta*",
    scope=f"{THETA_SCOPE}, i = 1",
    note="It is checked without its factor psi, which is the fault of eq-15. The sign could be a bracket lost in "
    "transcription, but the formula for chi that follows has it too.",
    outcome="refuted",
    effect="slip",
    correction="Subtract z^2 / 2 in both places, and delete the factor psi.",
    printed_latex=r"f_{\theta_i^*}(u) \propto e^{a^T u} \frac{\exp(-u^T u/2 + z^2/2)}{1 + \exp(-u^T u/2 + z^2/2)}",
    corrected_latex=r"f_{\theta_i^*}(u) \propto e^{a^T u} \frac{\exp(-u^T u/2 - z^2/2)}{1 + \exp(-u^T u/2 - z^2/2)}",
)
def logistic_star_density() -> Identity:
    def shape(side: int) -> Function:
        return lambda x: sp.exp(A[1] * x - x**2 / 2 + side * z**2 / 2) / (1 + sp.exp(-(x**2) / 2 + side * z**2 / 2))

    return has_shape(on_the_face(LOGISTIC), shape(1), shape(-1), "theta*")


@claim(
    "sec-5.2-chi",
    "The logistic formula for chi",
    scope=CHI_SCOPE,
    note=f"The wrong sign is that of sec-5.2-theta-star; the missing factor is new. {CHI_READING}",
    outcome="refuted",
    effect="result",
    correction="Subtract z_i^2 / 2 in both places, and multiply the second integral by (lambda' Sigma^(1/2))_i.",
    printed_latex=r"\chi_{i,q} = \frac{c_n}{\overline{F}_\theta} \Big[e^{a_i z_i} \int e^{a_{-i}^T u}"
    r" G\big(\tfrac{u^T u - z_i^2}{2}\big) du + \int e^{a^T z} G\big(\tfrac{z^T z}{2}\big) dz\Big]",
    corrected_latex=r"\chi_{i,q} = \frac{c_n}{\overline{F}_\theta} \Big[e^{a_i z_i} \int e^{a_{-i}^T u}"
    r" G\big(\tfrac{u^T u + z_i^2}{2}\big) du + a_i \int e^{a^T z} G\big(\tfrac{z^T z}{2}\big) dz\Big]",
)
def logistic_chi() -> Identity:
    X = numerical_example(LOGISTIC, DIAGONAL)
    a, zeta = X.a, X.zeta

    def chi(i: int) -> sp.Expr:
        first = beyond(
            lambda x: sp.exp(-(x**2) / 2 + a[1 - i] * x) / (1 + sp.exp(-(x**2) / 2 + zeta[i] ** 2 / 2)), [zeta[1 - i]]
        )
        bracket = sp.exp(a[i] * zeta[i] + zeta[i] ** 2 / 2) * first + orthant(LOGISTIC.G, a, zeta)
        return bracket / orthant(LOGISTIC.g, a, zeta)

    return has_chi(X, [chi(0), chi(1)])


@claim(
    "sec-5.3-pdf",
    "The Laplace density",
    scope="1 to 3 risks, with the scale matrix diag(sigma1^2, 1, 1)",
    note="The constant is right where Sigma has determinant 1. The general form (4) has the missing factor.",
    outcome="refuted",
    effect="slip",
    correction="Divide by the root of the determinant of Sigma.",
    printed_latex=r"f_X(x) = \frac{\Gamma(n/2)}{2 \pi^{n/2} \Gamma(n)} e^{-\sqrt{(x - \mu)^T \Sigma^{-1} (x - \mu)}}",
    corrected_latex=r"f_X(x) = \frac{\Gamma(n/2)}{2 \pi^{n/2} \Gamma(n) \sqrt{|\Sigma|}}"
    r" e^{-\sqrt{(x - \mu)^T \Sigma^{-1} (x - \mu)}}",
)
def laplace_density() -> Iterator[Identity]:
    for n in (1, 2, 3):
        x, half = sp.symbols(f"x1:{n + 1}", real=True), sp.Rational(n, 2)
        location, scale = sp.Matrix([mu1, 0, 0][:n]), sp.diag(sigma1**2, 1, 1)[:n, :n]
        distance = sp.sqrt(quadratic(sp.Matrix(x) - location, scale.inv()))
        printed = sp.gamma(half) / (2 * sp.pi**half * sp.gamma(n)) * sp.exp(-distance)
        yield Identity(
            printed,
            LAPLACE.law(location, scale).pdf(x),
            at={**dict.fromkeys([*x, mu1], 0), sigma1: 2},
            where=f"n = {n}",
            corrected=printed / sp.sqrt(scale.det()),
        )


@claim(
    "sec-5.3-psi",
    "The Laplace characteristic generator",
    scope="1 to 3 risks",
    note="1 / (1 + u) belongs to another law that is also called multivariate Laplace, a normal one with an "
    "exponential variance, whose density generator is a Bessel function. Even for one risk the scales differ.",
    outcome="refuted",
    effect="result",
    correction="The generator exp(-sqrt(2u)) in n dimensions has psi(u) = (1 + 2u)^(-(n + 1)/2).",
    printed_latex=r"\psi_{g_n}(u) = \frac{1}{1 + u}",
    corrected_latex=r"\psi_{g_n}(u) = (1 + 2u)^{-(n+1)/2}",
)
def laplace_psi() -> Iterator[Identity]:
    for n in (1, 2, 3):
        mgf, _ = split_condition(LAPLACE.standard(n).marginal(0).expect(tilt=t1))
        derived = sp.expand(1 / mgf**2).xreplace({t1: sp.I * sp.sqrt(2 * u)}) ** -sp.S.Half
        yield Identity(1 / (1 + u), derived, at={u: 1}, where=f"n = {n}", corrected=true_psi(LAPLACE, n, u))


@claim("sec-5.3-cumulative", "The Laplace cumulative generator", scope="every u > 0")
def laplace_cumulative() -> Identity:
    return Identity((1 + sp.sqrt(2 * u)) * sp.exp(-sp.sqrt(2 * u)), true_cumulative(LAPLACE, u))


@claim(
    "sec-5.3-theta",
    "The Laplace forms of f_theta and f_theta**",
    scope=THETA_SCOPE,
    note="The factor 1 + t' Sigma t / 2 is the reciprocal of the printed psi. For psi_G, which the paper leaves open, "
    "(1 + 2u)^(-5/2) is taken, its value for two risks.",
    outcome="refuted",
    effect="result",
    correction="Delete the factor 1 + t' Sigma t / 2, and the factor psi_G.",
    same_fault_as="eq-15",
    printed_latex=r"f_\theta(t) \propto (1 + t^T \Sigma t/2) e^{\lambda^T \Sigma^{1/2} t - \sqrt{t^T t}}",
    corrected_latex=r"f_\theta(t) \propto e^{\lambda^T \Sigma^{1/2} t - \sqrt{t^T t}}",
)
def laplace_densities() -> Iterator[Identity]:
    yield has_psi_factor(LAPLACE.g, lambda x: 1 / (1 + x), "theta")
    yield has_psi_factor(LAPLACE.G, lambda x: true_psi(LAPLACE, 4, x), "theta**")


@claim(
    "sec-5.3-theta-star",
    "The Laplace form of f_theta*",
    scope=f"{THETA_SCOPE}, i = 1",
    note="It is checked without its factor psi, which is the fault of eq-15. The 2 under the root of G was lost; the "
    "formula for chi that follows has the right root.",
    outcome="refuted",
    effect="slip",
    correction="Take the roots of u' u + z^2, without the halves, and delete the factor psi.",
    printed_latex=r"f_{\theta_i^*}(u) \propto e^{a^T u} (1 + r) e^{-r}, \quad r = \sqrt{u^T u/2 + z^2/2}",
    corrected_latex=r"f_{\theta_i^*}(u) \propto e^{a^T u} (1 + r) e^{-r}, \quad r = \sqrt{u^T u + z^2}",
)
def laplace_star_density() -> Identity:
    def shape(divisor: int) -> Function:
        return lambda x: (1 + sp.sqrt((x**2 + z**2) / divisor)) * sp.exp(A[1] * x - sp.sqrt((x**2 + z**2) / divisor))

    return has_shape(on_the_face(LAPLACE), shape(2), shape(1), "theta*")


@claim(
    "sec-5.3-chi",
    "The Laplace formula for chi",
    scope=CHI_SCOPE,
    note=f"The factor missing from the second integral is that of sec-5.2-chi. {CHI_READING}",
    outcome="refuted",
    effect="result",
    correction="Both integrals need the cumulative generator (1 + r) exp(-r) in place of exp(-r), and the second "
    "the factor (lambda' Sigma^(1/2))_i.",
    printed_latex=r"\chi_{i,q} = \frac{c_n}{\overline{F}_\theta} \Big[e^{a_i z_i} \int e^{a_{-i}^T u}"
    r" g\big(\tfrac{u^T u + z_i^2}{2}\big) du + \int e^{a^T z} g\big(\tfrac{z^T z}{2}\big) dz\Big]",
    corrected_latex=r"\chi_{i,q} = \frac{c_n}{\overline{F}_\theta} \Big[e^{a_i z_i} \int e^{a_{-i}^T u}"
    r" G\big(\tfrac{u^T u + z_i^2}{2}\big) du + a_i \int e^{a^T z} G\big(\tfrac{z^T z}{2}\big) dz\Big]",
)
def laplace_chi() -> Identity:
    X = numerical_example(LAPLACE, DIAGONAL)
    a, zeta = X.a, X.zeta

    def chi(i: int) -> sp.Expr:
        first = beyond(lambda x: sp.exp(a[1 - i] * x - sp.sqrt(x**2 + zeta[i] ** 2)), [zeta[1 - i]])
        return (sp.exp(a[i] * zeta[i]) * first + orthant(LAPLACE.g, a, zeta)) / orthant(LAPLACE.g, a, zeta)

    return has_chi(X, [chi(0), chi(1)])
