"""Section 6: the discussion."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from mmeam_sym.measures.systemic import mtce
from mmeam_sym.numerics.signs import split_condition
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.shushi.examples import CORRELATED, SYMBOLIC, Example, symbolic_example, t1, t2
from mmeam_sym.papers.shushi.printed import LAPLACE, LOGISTIC
from mmeam_sym.papers.shushi.section_4_wang import (
    NORMAL_C1_STAR,
    TOTAL_CORRECTION,
    TOTAL_LATEX,
    TOTAL_SCOPE,
    against_the_total,
)


@claim(
    "sec-6-mtce",
    "The MTCE is the gradient at 0 of the conditional moment generating function",
    scope="two normal risks with every parameter a symbol, and correlated logistic and Laplace examples",
    note="It holds for the true function, not for (14), and needs that function to be finite near 0, which leaves "
    "out Student's law.",
)
def gradient() -> Iterator[Identity]:
    for example in (symbolic_example(SYMBOLIC), Example(LOGISTIC, CORRELATED), Example(LAPLACE, CORRELATED)):
        X = replace(example, tilts=(t1, t2))
        mgf = split_condition(X.model.expect(0, X.tilts, X.quantiles))[0] / X.model.sf(X.quantiles)
        printed = sp.Matrix([mgf.diff(t).xreplace({t1: sp.S.Zero, t2: sp.S.Zero}) for t in X.tilts])
        yield Identity(printed, mtce(X.model, X.levels), **X.context())


@claim(
    "sec-6-wang",
    "The restatement of Theorem 2",
    scope=TOTAL_SCOPE,
    note="It also differs from the theorem: c_2 is gone, sigma_1 stands for sigma_i, and the tail functions are "
    "others. Its theta* is read as theta.",
    outcome="refuted",
    effect="result",
    correction=TOTAL_CORRECTION,
    same_fault_as="lem-2",
    printed_latex=r"\pi_{q,\lambda}(X_i, S) = \mu_i + \frac{\sigma_1}{c_1^*}"
    r" \frac{\psi_{G_1} \overline{F}_{\theta^*}(\zeta_{S,q})}{\psi_{g_1} \overline{F}_{\theta^{**}}(\zeta_{S,q})}",
    corrected_latex=TOTAL_LATEX,
)
def restated_premium() -> Identity:
    return against_the_total(1 + sp.sqrt(CORRELATED[0, 0]) / NORMAL_C1_STAR)
