"""Section 4, from Lemma 2: the conditional Wang premium."""

from collections.abc import Iterator

import sympy as sp

from mmeam_sym.measures.premiums import wang_premium
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.shushi.examples import (
    CORRELATED,
    ROUGHLY,
    SYMBOLIC,
    R,
    mu1,
    mu2,
    q,
    rho,
    sigma1,
    sigma2,
    t1,
    t2,
    tilt,
)
from mmeam_sym.papers.shushi.printed import HALF, LAPLACE, LOGISTIC, NORMAL, normal_premium
from mmeam_sym.papers.shushi.section_2 import LOCATION, SCALE, THROUGH_THE_MGF, has_elliptical_mgf

# For the normal law G is g, so theta** is theta, and the ratio of psi's and tail functions in (22) is 1.
NORMAL_C1_STAR = 1 / sp.sqrt(2 * sp.pi)
TOTAL_SCOPE = "two normal risks; the correction with every parameter a symbol, and for three logistic or Laplace risks"
TOTAL_CORRECTION = "Regress on the total, whose own conditional Esscher premium is pi(S)."
TOTAL_LATEX = r"\pi_{q,\lambda}(X_i, S) = \mu_i + \frac{\sum_j \sigma_{ij}}{\sigma_{SS}} (\pi_{q,\lambda}(S) - \mu_S)"


def against_the_total(printed: sp.Expr) -> Identity:
    """A printed value for the first of two normal risks against the true one, with the correction."""
    model = NORMAL.law([mu1, mu2], SYMBOLIC)
    slope, total = sum(SYMBOLIC.row(0)) / sum(SYMBOLIC), normal_premium(mu1 + mu2, sum(SYMBOLIC), tilt, q)
    formula = mu1 + slope * (total - mu1 - mu2)
    corrected = [Identity(formula, wang_premium(model, 0, tilt, q), assume=[*model.conditions, q < 1], where="normal")]
    for family in (LOGISTIC, LAPLACE):
        model, h, level = family.law([1, 2, -1], SCALE), R(1, 5), R(19, 20)
        S = model.total()
        own = S.expect(1, h, S.quantile(level)) / S.expect(0, h, S.quantile(level))
        formula = 1 + sum(SCALE.row(0)) / sum(SCALE) * (own - 2)
        corrected.append(Identity(formula, wang_premium(model, 0, h, level), where=family.name, **ROUGHLY))
    return Identity(
        printed,
        wang_premium(NORMAL.law([1, -HALF], CORRELATED), 0, R(2, 5), R(19, 20)),
        where="normal, mu = [1, -1/2], Sigma = [[4, 6/5], [6/5, 1]], q = 19/20, lambda = 2/5, i = 1",
        corrected=corrected,
    )


@claim(
    "lem-2",
    "Lemma 2: the conditional Wang premium of a pair (22)",
    scope="two normal risks, with every parameter a symbol",
    note="The proof drops the correlation when it standardises, and then replaces the integral of z_1 g, which is 0, "
    "by that of G. For the normal law the result depends on none of sigma_12, q and lambda; it is wrong even for "
    "independent risks, whose premium is mu_1.",
    outcome="refuted",
    effect="result",
    correction="The regression of X_1 on X_2 is linear, so the premium follows from the conditional Esscher premium "
    "of X_2.",
    printed_latex=r"\pi_{q,\lambda}(X_1, X_2) = \mu_1 + \frac{\sigma_1 c_2}{c_1^*}"
    r" \frac{\psi_{G_1} \overline{F}_{\theta^{**}}(\zeta_{2,q})}{\psi_{g_1} \overline{F}_\theta(\zeta_{2,q})}",
    corrected_latex=r"\pi_{q,\lambda}(X_1, X_2) = \mu_1 + \frac{\sigma_{12}}{\sigma_{22}}"
    r" (\pi_{q,\lambda}(X_2) - \mu_2)",
)
def pair_premium() -> Identity:
    model = NORMAL.law([mu1, mu2], SYMBOLIC)
    above = [None, model.marginal(1).quantile(q)]
    return Identity(
        printed=mu1 + sigma1 * NORMAL.c2 / NORMAL_C1_STAR,
        derived=model.expect([1, 0], [0, tilt], above) / model.expect(0, [0, tilt], above),
        assume=[*model.conditions, q < 1],
        at={mu1: 0, mu2: 0, sigma1: 1, sigma2: 1, rho: 0, q: HALF, tilt: 1},
        corrected=mu1 + SYMBOLIC[0, 1] / SYMBOLIC[1, 1] * (normal_premium(mu2, SYMBOLIC[1, 1], tilt, q) - mu2),
    )


@claim(
    "thm-2",
    "Theorem 2: the conditional Wang premium of a risk against the total",
    scope=TOTAL_SCOPE,
    note="It applies Lemma 2 to the risk and the total. Besides, zeta_S is not standardised, and Section 1 conditions "
    "on the sum of the quantiles where the theorem has the quantile of the sum. The latter is checked; for the normal "
    "law the printed value is the same under either.",
    outcome="refuted",
    effect="result",
    correction=TOTAL_CORRECTION,
    same_fault_as="lem-2",
    printed_latex=r"\pi_{q,\lambda}(X_i, S) = \mu_i + \frac{\sigma_i c_2}{c_1^*}"
    r" \frac{\psi_{G_1} \overline{F}_{\theta^{**}}(\zeta_{S,q})}{\psi_{g_1} \overline{F}_\theta(\zeta_{S,q})}",
    corrected_latex=TOTAL_LATEX,
)
def total_premium() -> Identity:
    return against_the_total(1 + sp.sqrt(CORRELATED[0, 0]) * NORMAL.c2 / NORMAL_C1_STAR)


@claim(
    "eq-23",
    "The joint law of one risk and the total",
    scope="each of three normal or Laplace risks",
    note=f"{THROUGH_THE_MGF} The g_2 is read as the marginal generator.",
)
def risk_and_total() -> Iterator[Identity]:
    for family in (NORMAL, LAPLACE):
        model = family.law(LOCATION, SCALE)
        for i in range(3):
            scale = sp.Matrix([[SCALE[i, i], sum(SCALE.row(i))], [sum(SCALE.row(i)), sum(SCALE)]])
            joint = model.expect(0, [t2 + t1 * int(j == i) for j in range(3)])
            yield has_elliptical_mgf(family, 3, [t1, t2], [LOCATION[i], sum(LOCATION)], scale, joint)
