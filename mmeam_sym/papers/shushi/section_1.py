"""Section 1: the conditional Esscher premium."""

import sympy as sp

from mmeam_sym.measures.premiums import esscher_premium, mcep
from mmeam_sym.multivariate.elliptical import MultivariateNormal
from mmeam_sym.papers.notation import Inequality, claim
from mmeam_sym.papers.shushi.examples import ROUGHLY, R, q, rho, tilt


@claim(
    "sec-1-mcep-dominates",
    "The MCEP is at least the vector of Esscher premiums",
    scope="two standard normal risks with correlation rho",
    note="With negative correlation, the other risk's tilt and threshold pull a risk down to its own quantile, "
    "whereas its Esscher premium grows with the tilt.",
    outcome="refuted",
    effect="result",
    correction="It needs a condition on the dependence. It holds for normal risks with no negative correlation.",
    printed_latex=r"\pi_\lambda(X) \le \pi_{q,\lambda}(X)",
    corrected_latex=r"\pi_\lambda(X) \le \pi_{q,\lambda}(X) \quad\text{for normal } X,\ \sigma_{ij} \ge 0",
)
def dominates_esscher() -> Inequality:
    model = MultivariateNormal([0, 0], [[1, rho], [rho, 1]])
    sides = sp.Matrix([esscher_premium(model.marginal(i), tilt) for i in range(2)]), mcep(model, q, tilt)
    return Inequality(
        *sides,
        assume=[rho > -1, rho < 1, q < 1],
        at={rho: R(-4, 5), q: R(9, 10), tilt: 3},
        corrected=Inequality(*sides, assume=[rho >= 0, rho < 1, q < 1, tilt < 2], digits=10, points=6),
        **ROUGHLY,
    )
