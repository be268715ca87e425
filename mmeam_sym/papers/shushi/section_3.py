"""Section 3: the properties in Proposition 1, and the steps of its proof."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from mmeam_sym.measures.premiums import mcep
from mmeam_sym.measures.systemic import marginal_quantiles, mtce
from mmeam_sym.multivariate.elliptical import MultivariateNormal
from mmeam_sym.multivariate.mixtures import Independent
from mmeam_sym.papers.notation import Identity, Inequality, claim
from mmeam_sym.papers.shushi.examples import (
    CORRELATED,
    DIAGONAL,
    ROUGHLY,
    Example,
    R,
    lambda1,
    lambda2,
    q,
    q1,
    q2,
    rho,
    sigma1,
    sigma2,
    symbolic_example,
    tilt,
)
from mmeam_sym.papers.shushi.printed import LOGISTIC, NORMAL, dot, normal_premium
from mmeam_sym.univariate.phase_type import Erlang, Exponential

a = sp.Symbol("a", positive=True)
NORMAL_AND_LOGISTIC = "two correlated normal or logistic risks, with symbolic locations, levels and tilts"


def scaled(example: Example, factor: sp.Expr) -> Example:
    """The example for `factor * X`."""
    return replace(example, location=tuple(factor * m for m in example.location), scale=factor**2 * example.scale)


def with_scaled_tilt(example: Example, factor: sp.Expr) -> sp.Matrix:
    """`factor` times the premium at `factor` times the tilts."""
    return factor * mcep(example.model, example.levels, [factor * h for h in example.tilts])


@claim("eq-7", "Proposition 1: translation invariance", scope=NORMAL_AND_LOGISTIC)
def translation_invariance() -> Iterator[Identity]:
    alpha = sp.Matrix(sp.symbols("alpha1 alpha2", real=True))
    for family in (NORMAL, LOGISTIC):
        X = symbolic_example(CORRELATED, family)
        moved = replace(X, location=tuple(sp.Matrix(X.location) + alpha))
        yield Identity(printed=X.true_premium() + alpha, derived=moved.true_premium(), **X.context())


@claim(
    "eq-8",
    "Proposition 1: independent risks have their own premiums",
    scope="two independent normal risks, with every parameter a symbol",
    note="The first entry's lambda_i is read as lambda_1. Of the elliptical laws only the normal law with a diagonal "
    "scale has independent risks. The proof's middle display has stray factors X_i in its denominator.",
)
def independence() -> Identity:
    X = symbolic_example()
    own = map(normal_premium, X.location, X.scale.diagonal(), X.tilts, X.levels)
    return Identity(printed=sp.Matrix(list(own)), derived=X.true_premium(), **X.context())


@claim(
    "eq-9",
    "Proposition 1: a difference that is never negative has a premium that is not negative",
    scope="Y - X a pair of independent exponential and Erlang risks",
    note="This is weaker than monotonicity of the premium. A difference Y - X that is elliptical with unbounded "
    "support cannot be non-negative, so it is checked on other risks.",
    outcome="agrees",
)
def monotonicity() -> Inequality:
    premium = mcep(Independent([Exponential(1), Erlang(2, 1)]), [q1, q2], [lambda1, lambda2])
    return Inequality(0, premium, assume=[q1 < 1, q2 < 1, lambda1 < 1, lambda2 < 1])


@claim(
    "eq-10",
    "Proposition 1: scaling the risks scales the premium",
    scope="two normal risks, scaled by a",
    note="The proof arrives at the right formula, so the a in the subscript was dropped in print or in transcription.",
    outcome="refuted",
    effect="slip",
    correction="The tilt on the right is scaled too.",
    printed_latex=r"\pi_{q,\lambda}(aX) = a\,\pi_{q,\lambda}(X)",
    corrected_latex=r"\pi_{q,\lambda}(aX) = a\,\pi_{q,a\lambda}(X)",
)
def homogeneity() -> Identity:
    X = Example(NORMAL, DIAGONAL)
    return Identity(
        printed=a * X.true_premium(),
        derived=scaled(X, a).true_premium(),
        at={a: 2},
        corrected=with_scaled_tilt(X, a),
        **X.context(),
    )


@claim(
    "eq-11",
    "Proposition 1: semi-subadditivity",
    scope="n = 1: two normal risks with mean 0, variances 1 and 9 and correlation rho, under one level and one tilt",
    note="The proof takes two different events to be equal. No counterexample was found without negative correlation, "
    "but the argument does not prove that case either.",
    outcome="refuted",
    effect="result",
    correction="Only the proof's first step stands: for q >= 1/2, the premium of the sum is at most its Esscher "
    "premium given that it exceeds the sum of the quantiles.",
    printed_latex=r"\pi_{q,\lambda}(X_1 + X_2) \le \pi_{q,\lambda}(X)_1 + \pi_{q,\lambda}(X)_2",
    corrected_latex=r"\pi_{q,\lambda}(S) \le \frac{E(S e^{\lambda S} \mid S > v_1 + v_2)}"
    r"{E(e^{\lambda S} \mid S > v_1 + v_2)}, \quad v_i = \operatorname{VaR}_q(X_i)",
)
def subadditivity() -> Inequality:
    model = MultivariateNormal([0, 0], [[1, 3 * rho], [3 * rho, 9]])
    total, ranges = model.total(), [rho > -1, rho < 1, q >= R(1, 2), q < 1]

    def premium_above(threshold: sp.Expr) -> sp.Expr:
        return total.expect(1, tilt, threshold) / total.expect(0, tilt, threshold)

    combined = premium_above(total.quantile(q))
    return Inequality(
        combined,
        sum(mcep(model, q, tilt)),
        assume=ranges,
        at={rho: R(-9, 10), q: R(9, 10), tilt: 2},
        corrected=Inequality(combined, premium_above(sum(marginal_quantiles(model, q))), assume=[*ranges, tilt < 2]),
        **ROUGHLY,
    )


@claim(
    "eq-9-proof",
    "The premium of Y - X is its tail expectation",
    scope="Y - X one exponential risk with mean 1",
    note="The conclusion (9) is not affected, since the weight is positive.",
    outcome="refuted",
    effect="slip",
    correction="Keep the weight exp(lambda' V) in the expectation, and divide by its own tail expectation.",
    printed_latex=r"\pi_{q,\lambda}(V) = E(V \mid V > \operatorname{VaR}_q(V))",
    corrected_latex=r"\pi_{q,\lambda}(V) = E(V e^{\lambda^T V} \mid V > v) / E(e^{\lambda^T V} \mid V > v)",
)
def monotonicity_proof() -> Identity:
    V = Independent([Exponential(1)])
    return Identity(
        printed=mtce(V, q)[0],
        derived=mcep(V, q, tilt)[0],
        assume=[q < 1, tilt < 1],
        at={q: R(9, 10), tilt: R(1, 2)},
        corrected=1 / (1 - tilt) - sp.log(1 - q),
    )


@claim("eq-10-proof", "Scaling the risks scales the premium and the tilt", scope=NORMAL_AND_LOGISTIC)
def homogeneity_proof() -> Iterator[Identity]:
    for family in (NORMAL, LOGISTIC):
        X = symbolic_example(CORRELATED, family)
        yield Identity(printed=with_scaled_tilt(X, a), derived=scaled(X, a).true_premium(), **X.context())


@claim(
    "eq-12",
    "The quantile of BX is at most B times the quantiles",
    scope="two normal risks, with B = (1, b)",
    note="It is stated for any matrix and any level. It fails for a negative entry of B, and for the paper's own "
    "B = (I, I) at levels under 1/2.",
    outcome="refuted",
    effect="slip",
    correction="B must have no negative entry, and the common level must be at least 1/2.",
    printed_latex=r"\operatorname{VaR}_q(BX) \le B \operatorname{VaR}_q(X)",
    corrected_latex=r"\operatorname{VaR}_q(BX) \le B \operatorname{VaR}_q(X) \quad\text{for } B \ge 0,\ q \ge 1/2",
)
def subadditive_quantile() -> Iterator[Inequality]:
    b = sp.Symbol("b", real=True)

    def sides(first: sp.Expr, second: sp.Expr, correlation: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        scale = sp.Matrix([[first**2, correlation * first * second], [correlation * first * second, second**2]])
        B = sp.diag(1, b)
        quantiles = marginal_quantiles(MultivariateNormal([0, 0], scale), q)
        return MultivariateNormal([0, 0], B * scale * B).total().quantile(q), dot([1, b], quantiles)

    repaired = Inequality(*sides(sigma1, sigma2, rho), assume=[b > 0, q >= R(1, 2), q < 1, rho > -1, rho < 1])
    for where, witness in (("a low level", {b: 1, q: R(1, 10)}), ("a negative entry", {b: -1, q: R(9, 10)})):
        standard = sides(R(1), R(1), R(0))
        yield Inequality(*standard, assume=[q < 1], at=witness, where=f"independent, {where}", corrected=repaired)


@claim(
    "eq-11-proof-events",
    "The events BX > B VaR and X > VaR are the same",
    scope="two independent standard normal risks, with B = (1, 1); the events' probabilities are compared",
    note="A sum can exceed the sum of the quantiles while one risk stays under its own. This is why (11) fails.",
    outcome="refuted",
    effect="slip",
    correction="The second event is only a part of the first.",
    same_fault_as="eq-11",
    printed_latex=r"\{BX > B \operatorname{VaR}_q(X)\} = \{X > \operatorname{VaR}_q(X)\}",
    corrected_latex=r"\{BX > B \operatorname{VaR}_q(X)\} \supset \{X > \operatorname{VaR}_q(X)\}",
)
def equal_events() -> Identity:
    model = NORMAL.standard(2)
    quantiles = marginal_quantiles(model, q)
    joint, of_the_sum = model.sf(quantiles), model.total().sf(sum(quantiles))
    return Identity(
        printed=joint,
        derived=of_the_sum,
        assume=[q < 1],
        at={q: R(9, 10)},
        corrected=Inequality(joint, of_the_sum, strict=True, assume=[q < 1]),
    )
