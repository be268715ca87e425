"""Section 4, up to Corollary 1: the conditional moment generating function and the MCEP.

A product such as `psi * Fbar_theta` is read as the integral that it names, so that the fault of (15) is counted once.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy as sp

from mmeam_sym.papers.notation import Identity, Prose, claim
from mmeam_sym.papers.shushi.examples import (
    CORRELATED,
    DIAGONAL,
    ROUGHLY,
    Example,
    R,
    numerical_example,
    q,
    symbolic_example,
    t1,
    t2,
    true_cumulative,
    u,
)
from mmeam_sym.papers.shushi.printed import (
    FAMILIES,
    LAPLACE,
    LOGISTIC,
    NORMAL,
    Function,
    beyond,
    dot,
    orthant,
    quadratic,
    true_psi,
)

READING = "Each product of a psi and a tail function of a theta is read as the integral that it stands for."
DENSITY_NOTE = (
    "As printed, psi depends on the variable itself, and the integral is infinite. The kinder reading is checked, "
    "with the tilt in its place; the mass is then still not 1."
)
DIAGONAL_SCOPE = "two normal risks with every parameter a symbol, and one logistic and one Laplace example"


def lemma_1(X: Example) -> sp.Expr:
    """(14)."""
    return X.growth * X.family.c2 * orthant(X.family.g, X.a, X.zeta) / X.model.sf(X.quantiles)


def face(X: Example, i: int) -> sp.Expr:
    """`psi_G* Fbar_theta* / c*`: the integral over the face of the orthant on which `z_i = zeta_i`."""
    return orthant(X.family.G, [X.a[1 - i]], [X.zeta[1 - i]], X.zeta[i] ** 2 / 2)


def theorem_1(X: Example, is_repaired: bool = False) -> sp.Matrix:
    """(16) and (17); if repaired, with the factor that the proof loses in its last display."""
    factors = [sp.exp(X.a[i] * X.zeta[i]) if is_repaired else 1 for i in range(2)]
    inside, mass = orthant(X.family.G, X.a, X.zeta), orthant(X.family.g, X.a, X.zeta)
    return X.premium_from([(factors[i] * face(X, i) + X.a[i] * inside) / mass for i in range(2)])


def weighted_density(X: Example, generator: Function) -> Callable[..., sp.Expr]:
    """`exp(lambda' x)` times the density (4), with another generator under the same constant."""

    def value(*x: sp.Expr) -> sp.Expr:
        distance = quadratic(sp.Matrix(x) - sp.Matrix(X.location), X.scale.inv())
        return sp.exp(dot(X.tilts, x)) * X.family.c2 / sp.sqrt(X.scale.det()) * generator(distance / 2)

    return value


def diagonal_examples() -> list[Example]:
    """The cases of `DIAGONAL_SCOPE`."""
    return [symbolic_example(), numerical_example(LOGISTIC, DIAGONAL), numerical_example(LAPLACE, DIAGONAL)]


def is_tilted_density(variables: list[sp.Symbol], where: str) -> Identity:
    """That (15), (18) or (19) has mass 1 for the normal law, for which the three have one form."""
    X, size = Example(NORMAL, DIAGONAL), len(variables)
    a = X.a[-size:]

    def density(psi_argument: sp.Expr, *t: sp.Expr) -> sp.Expr:
        return sp.exp(dot(a, t) - dot(t, t) / 2) / sp.sqrt(2 * sp.pi) ** size / true_psi(NORMAL, size, psi_argument)

    half_square = dot(a, a) / 2
    return Identity(
        printed=sp.Integral(density(half_square, *variables), *((t, -sp.oo, sp.oo) for t in variables)),
        derived=1,
        where=f"normal, Sigma = diag(4, 1/4), lambda = (1/10, 3/10){where}",
        corrected=Identity(density(-half_square, *variables), NORMAL.standard(size).esscher(a).pdf(variables)),
        **ROUGHLY,
    )


@claim(
    "sec-4-shifted-generator",
    "The shifted cumulative generator is the cumulative generator, shifted",
    scope="the normal, logistic and Laplace generators",
    note="The z_(q,i) in the later definition is read as zeta_(q,i).",
    outcome="agrees",
)
def shifted_generator() -> Iterator[Identity]:
    shift = sp.Symbol("a", positive=True)
    for family in FAMILIES:
        printed = beyond(lambda x, g=family.g: g(x + shift), [u])
        yield Identity(printed, true_cumulative(family, u + shift), where=family.name, digits=20, points=4)


@claim(
    "lem-1",
    "Lemma 1: the conditional moment generating function (14), for correlated risks",
    scope="two correlated normal risks; the correction also for the Laplace law",
    note="The proof substitutes z = Sigma^(-1/2) (x - mu), and takes x > VaR to become z > zeta. Unless Sigma is "
    f"diagonal it becomes a skew cone, so (14) is not even 1 at lambda = 0. {READING}",
    outcome="refuted",
    effect="result",
    correction="Integrate over the image of the event, the z with Sigma^(1/2) z > VaR - mu; that is, over x > VaR.",
    printed_latex=r"M_{X,q}(\lambda) = \frac{e^{\lambda^T\mu} c_n}{\overline{F}_X(x_q)} \int_{z > \zeta_q}"
    r" e^{\lambda^T \Sigma^{1/2} z} g_n(z^T z/2)\,dz",
    corrected_latex=r"M_{X,q}(\lambda) = \frac{e^{\lambda^T\mu} c_n}{\overline{F}_X(x_q)}"
    r" \int_{\Sigma^{1/2} z > x_q - \mu} e^{\lambda^T \Sigma^{1/2} z} g_n(z^T z/2)\,dz",
)
def conditional_mgf() -> Identity:
    def repaired(X: Example) -> Identity:
        top = beyond(weighted_density(X, X.family.g), X.quantiles)
        return Identity(top / X.model.sf(X.quantiles), X.true_mgf(), **X.context())

    X = Example(NORMAL, CORRELATED)
    corrected = [repaired(X), repaired(numerical_example(LAPLACE, CORRELATED))]
    return Identity(lemma_1(X), X.true_mgf(), corrected=corrected, **X.context())


@claim(
    "lem-1-diagonal",
    "Lemma 1 for a diagonal scale matrix",
    scope=DIAGONAL_SCOPE,
    note=f"{READING} For theta to be a probability law, psi needs a minus sign in its argument; see eq-15.",
    outcome="agrees",
)
def diagonal_mgf() -> Iterator[Identity]:
    for X in diagonal_examples():
        yield Identity(lemma_1(X), X.true_mgf(), **X.context())


@claim(
    "eq-15",
    "The tilted function f_theta is a density",
    scope="two normal risks",
    note=DENSITY_NOTE,
    outcome="refuted",
    effect="result",
    correction="Divide by the moment generating function, which is psi at minus half of lambda' Sigma lambda. "
    "The same sign belongs in each psi of (14) and (17).",
    printed_latex=r"f_\theta(t) = \psi_{g_n}(t^T \Sigma t/2)^{-1} e^{\lambda^T \Sigma^{1/2} t} c_n g_n(t^T t/2)",
    corrected_latex=r"f_\theta(t) = \psi_{g_n}(-\lambda^T \Sigma \lambda/2)^{-1} e^{\lambda^T \Sigma^{1/2} t}"
    r" c_n g_n(t^T t/2)",
)
def theta_density() -> Identity:
    return is_tilted_density([t1, t2], "")


@claim(
    "lem-1-proof-last-line",
    "The last line of the proof of Lemma 1",
    scope="two normal risks with a diagonal scale matrix",
    note=f"The constant c_n is already inside f_theta, and the lemma itself does not repeat it. {READING}",
    outcome="refuted",
    effect="slip",
    correction="Drop the factor c_n.",
    printed_latex=r"M_{X,q}(\lambda) = c_n e^{\lambda^T\mu} \psi_{g_n} \overline{F}_\theta(\zeta_q)"
    r"/\overline{F}_X(x_q)",
    corrected_latex=r"M_{X,q}(\lambda) = e^{\lambda^T\mu} \psi_{g_n} \overline{F}_\theta(\zeta_q)/\overline{F}_X(x_q)",
)
def last_line() -> Identity:
    X = Example(NORMAL, DIAGONAL)
    return Identity(NORMAL.c2 * lemma_1(X), X.true_mgf(), corrected=lemma_1(X), **X.context())


@claim(
    "thm-1",
    "Theorem 1: the MCEP (16), (17), for correlated risks",
    scope="two correlated normal risks; the correction also for the Laplace law",
    note="It has two faults. It integrates over the wrong region, as Lemma 1 does, and so fails even with the factor "
    f"of thm-1-diagonal restored. Section 6 repeats the formula. {READING}",
    outcome="refuted",
    effect="result",
    correction="Integrate by parts in x. With f* the density (4) with G in place of g, let M and M* be the integrals "
    "of exp(lambda' x) against f and f* over x > VaR, and b_i that against f* over the face x_i = VaR_i.",
    same_fault_as="lem-1",
    printed_latex=r"\pi_{q,\lambda}(X) = \mu + \Sigma^{1/2} \chi_{q,\lambda}",
    corrected_latex=r"\pi_{q,\lambda}(X) = \mu + \Sigma (\lambda M^* + b) / M",
)
def premium() -> Iterator[Identity]:
    def repaired(X: Example) -> Identity:
        starred, (v1, v2) = weighted_density(X, X.family.G), X.quantiles
        b = sp.Matrix([beyond(lambda x: starred(v1, x), [v2]), beyond(lambda x: starred(x, v2), [v1])])
        pull = sp.Matrix(X.tilts) * beyond(starred, X.quantiles) + b
        formula = sp.Matrix(X.location) + X.scale * pull / beyond(weighted_density(X, X.family.g), X.quantiles)
        return Identity(formula, X.true_premium(), **X.context())

    X = Example(NORMAL, CORRELATED)
    corrected = [repaired(X), repaired(numerical_example(LAPLACE, CORRELATED))]
    yield Identity(theorem_1(X), X.true_premium(), corrected=corrected, **X.context())
    yield Identity(theorem_1(X, is_repaired=True), X.true_premium(), corrected=corrected, **X.context())


@claim(
    "thm-1-diagonal",
    "Theorem 1 for a diagonal scale matrix",
    scope=f"a normal example; the correction for {DIAGONAL_SCOPE}",
    note=f"The proof has the factor until its last display. At lambda = 0 the printed formula is right. {READING}",
    outcome="refuted",
    effect="result",
    correction="Multiply the first term of chi_i by exp((lambda' Sigma^(1/2))_i zeta_i).",
    printed_latex=r"\chi_{i,q} = \frac{c_n \psi_{G^*} \overline{F}_{\theta_i^*}(\zeta_{q,-i})}"
    r"{c^*_{n-1,i} \psi_{g_n} \overline{F}_\theta(\zeta_q)} + \dots",
    corrected_latex=r"\chi_{i,q} = e^{(\lambda^T \Sigma^{1/2})_i \zeta_{q,i}} \frac{c_n \psi_{G^*}"
    r" \overline{F}_{\theta_i^*}(\zeta_{q,-i})}{c^*_{n-1,i} \psi_{g_n} \overline{F}_\theta(\zeta_q)} + \dots",
)
def diagonal_premium() -> Identity:
    X = Example(NORMAL, DIAGONAL)
    corrected = [Identity(theorem_1(Y, is_repaired=True), Y.true_premium(), **Y.context()) for Y in diagonal_examples()]
    return Identity(theorem_1(X), X.true_premium(), corrected=corrected, **X.context())


@claim(
    "eq-18",
    "The tilted function f_theta** is a density",
    scope="two normal risks, for which it is (15) again",
    note=DENSITY_NOTE,
    outcome="refuted",
    effect="result",
    correction="Divide by psi_G at minus half of lambda' Sigma lambda.",
    same_fault_as="eq-15",
    printed_latex=r"f_{\theta^{**}}(t) = \psi_{G_n}(t^T \Sigma t/2)^{-1} e^{\lambda^T \Sigma^{1/2} t}"
    r" c_n^* G_n(t^T t/2)",
    corrected_latex=r"f_{\theta^{**}}(t) = \psi_{G_n}(-\lambda^T \Sigma \lambda/2)^{-1} e^{\lambda^T \Sigma^{1/2} t}"
    r" c_n^* G_n(t^T t/2)",
)
def double_star_density() -> Identity:
    return is_tilted_density([t1, t2], "")


@claim(
    "eq-19",
    "The tilted function f_theta* is a density",
    scope="two normal risks",
    note=DENSITY_NOTE,
    outcome="refuted",
    effect="result",
    correction="With a = Sigma^(1/2) lambda less its entry i, divide by psi_G* at minus half of a' a.",
    same_fault_as="eq-15",
    printed_latex=r"f_{\theta_i^*}(u) = \psi_{G^*}(u^T u/2)^{-1} e^{a^T u} c^*_{n-1,i} G^*_{n-1,i}(u^T u/2)",
    corrected_latex=r"f_{\theta_i^*}(u) = \psi_{G^*}(-a^T a/2)^{-1} e^{a^T u} c^*_{n-1,i} G^*_{n-1,i}(u^T u/2)",
)
def star_density() -> Identity:
    return is_tilted_density([t2], ", i = 1")


@claim(
    "thm-1-proof-parts",
    "The integration by parts for alpha_i",
    scope=DIAGONAL_SCOPE,
    note="It is an identity about the orthant z > zeta, and does not depend on how zeta arose.",
    outcome="agrees",
)
def integration_by_parts() -> Iterator[Identity]:
    for X in diagonal_examples():
        inside, Z = orthant(X.family.G, X.a, X.zeta), X.family.standard(2)
        yield Identity(
            printed=[sp.exp(X.a[i] * X.zeta[i]) * face(X, i) + X.a[i] * inside for i in range(2)],
            derived=[Z.expect(orders, X.a, X.zeta) / X.family.c2 for orders in ([1, 0], [0, 1])],
            **X.context(),
        )


@claim(
    "rem-1",
    "Remark 1: chi can be computed explicitly for special members",
    note="The remark gives no formula. Those that Section 5 offers are checked there.",
    outcome="undecided",
)
def explicit_members() -> Prose:
    return Prose()


@claim(
    "cor-1",
    "Corollary 1: the MCEP of uncorrelated risks (21)",
    scope="two normal risks at one level",
    note=f"Besides, sigma_ii is called the variance, which it is for the normal law only. {READING}",
    outcome="refuted",
    effect="result",
    correction="Multiply the first term of chi_i by exp(lambda_i sqrt(sigma_ii) z_q).",
    same_fault_as="thm-1-diagonal",
    printed_latex=r"\chi_{i,q} = \frac{c_n \psi_{G^*} \overline{F}_{\theta_1^*}(z_q 1)}"
    r"{c^*_{n-1,i} \psi_{g_n} \overline{F}_\theta(z_q 1)} + \dots",
    corrected_latex=r"\chi_{i,q} = e^{\lambda_i \sqrt{\sigma_{ii}} z_q} \frac{c_n \psi_{G^*}"
    r" \overline{F}_{\theta_i^*}(z_q 1)}{c^*_{n-1,i} \psi_{g_n} \overline{F}_\theta(z_q 1)} + \dots",
)
def uncorrelated_premium() -> Identity:
    X, Y = Example(NORMAL, DIAGONAL, levels=(R(9, 10),) * 2), replace(symbolic_example(), levels=(q, q))
    corrected = Identity(theorem_1(Y, is_repaired=True), Y.true_premium(), **Y.context())
    return Identity(theorem_1(X), X.true_premium(), corrected=corrected, **X.context())


@claim(
    "cor-1-zeta",
    "For a diagonal scale matrix, every entry of zeta is z_q",
    scope="two normal, logistic or Laplace risks, with a symbolic location, scale and level",
    note="It takes one level for all risks, as the notation z_q does, though Section 1 allows one each. The g_1 that "
    "defines z_q is read as the marginal generator.",
)
def equal_thresholds() -> Iterator[Identity]:
    for family in FAMILIES:
        X = replace(symbolic_example(family=family), levels=(q, q))
        yield Identity(printed=[family.standard(2).marginal(0).quantile(q)] * 2, derived=X.zeta, **X.context())
