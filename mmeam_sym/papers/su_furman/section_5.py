"""Section 5: first and last defaults in four portfolios of three obligors."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations

import sympy as sp

from mmeam_sym.measures.dependence import pearson
from mmeam_sym.measures.tail import tvar
from mmeam_sym.multivariate.pareto import MultivariatePareto
from mmeam_sym.papers.notation import Identity, Ordering, Table, Unreadable, claim
from mmeam_sym.papers.su_furman.setting import R, x, xs

mu, sigma = sp.symbols("mu sigma", positive=True)
MU, SIGMA, HORIZON, DEFAULT_PROBABILITY = R(5, 3), R("122.39"), 15, R("0.3198")
EXPOSURES = {
    "1": [[1, 1, 0, 0], [1, 1, 0, 0], [1, 1, 0, 0]],
    "2": [[1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]],
    "3": [[1, 1, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0]],
    "independent": [[int(j // 2 == i) for j in range(6)] for i in range(3)],
}
BY_RISING_DEPENDENCE = ("independent", "2", "3", "1")
LEVELS = (R(0), R(1, 4), R(1, 2), R(9, 10), R(99, 100), R(9999, 10000))
AT_LEVELS = "the calibrated portfolios, at six levels from 0 to 0.9999"
CALIBRATED = "three obligors, with shapes 5/3 and scale 122.39"
ROUNDED_MU = "The shape 1.67 is read as 5/3, of which 1.67 and 3.33 are both roundings."
x1, x2, x3 = xs[:3]


@cache
def _case(name: str, shape: sp.Expr = MU, scale: sp.Expr = SIGMA) -> MultivariatePareto:
    return MultivariatePareto(EXPOSURES[name], shape, scale)


def _calibrated_scale(shape: sp.Expr) -> sp.Expr:
    """The scale that puts the default probability's quantile at the horizon."""
    return HORIZON / _case("1", shape, sp.S.One).marginal(0).quantile(DEFAULT_PROBABILITY)


def _correlations(name: str, *printed: str) -> Table:
    pairs = {f"risks {k + 1} and {m + 1}": pearson(_case(name), k, m) for k, m in combinations(range(3), 2)}
    return Table(dict(zip(pairs, printed, strict=True)), pairs)


@claim(
    "sec-5-calibration",
    "The scale 122.39 gives a default probability of 0.3198",
    scope=CALIBRATED,
    note=ROUNDED_MU,
    outcome="agrees",
)
def calibration() -> Table:
    margin = _case("1").marginal(0)
    return Table(
        printed={"tail index": "3.33", "default probability": "0.3198", "scale": "122.39"},
        derived={
            "tail index": margin.shape,
            "default probability": margin.cdf(HORIZON),
            "scale": _calibrated_scale(MU),
        },
    )


@claim("sec-5-case-1-sf", "The survival function in Case (1)", scope="symbolic shape and scale")
def first_survival() -> Identity:
    return Identity((1 + (x1 + x2 + x3) / sigma) ** (-2 * mu), _case("1", mu, sigma).sf(xs[:3]))


@claim("sec-5-case-1-correlation", "The correlation in Case (1) is 0.3", scope=CALIBRATED, note=ROUNDED_MU)
def first_correlation() -> Identity:
    return Identity([R("0.3")] * 3, [pearson(_case("1"), k, m) for k, m in combinations(range(3), 2)])


@claim("sec-5-case-2-sf", "The survival function in Case (2)", scope="symbolic shape and scale")
def second_survival() -> Identity:
    own = (1 + x1 / sigma) ** -mu * (1 + x2 / sigma) ** -mu * (1 + x3 / sigma) ** -mu
    return Identity((1 + (x1 + x2 + x3) / sigma) ** -mu * own, _case("2", mu, sigma).sf(xs[:3]))


@claim(
    "sec-5-case-2-correlation",
    "The correlation in Case (2) is 0.09",
    scope=CALIBRATED,
    note=ROUNDED_MU,
    outcome="agrees",
)
def second_correlation() -> Table:
    return _correlations("2", "0.09", "0.09", "0.09")


@claim("sec-5-case-3-sf", "The survival function in Case (3)", scope="symbolic shape and scale")
def third_survival() -> Identity:
    printed = (1 + (x1 + x2 + x3) / sigma) ** -mu * (1 + (x1 + x2) / sigma) ** -mu * (1 + x3 / sigma) ** -mu
    return Identity(printed, _case("3", mu, sigma).sf(xs[:3]))


@claim(
    "sec-5-case-3-correlation",
    "The correlations in Case (3) are 0.3 and 0.09",
    scope=CALIBRATED,
    note=ROUNDED_MU,
    outcome="agrees",
)
def third_correlation() -> Table:
    return _correlations("3", "0.3", "0.09", "0.09")


@claim(
    "fig-1-2",
    "Plots of the CTEs of the first and last defaults",
    note="The images are not in the text that we have. What is said of them is checked in Sections 5.1 and 5.2.",
    outcome="unreadable",
)
def figures() -> Unreadable:
    return Unreadable()


@claim("eq-5.1", "The stochastic order of the first defaults", scope="any shape, scale and time", outcome="agrees")
def first_default_order() -> Ordering:
    return Ordering([_case(name, mu, sigma).minimum().sf(x) for name in BY_RISING_DEPENDENCE])


@claim("sec-5.1-cte-order", "The order of the CTEs of the first defaults", scope=AT_LEVELS, outcome="agrees")
def first_default_ctes() -> Iterator[Ordering]:
    for level in LEVELS:
        ctes = [tvar(_case(name).minimum(), level) for name in BY_RISING_DEPENDENCE]
        yield Ordering(ctes, digits=10, where=f"q = {level}")


@claim(
    "sec-5.1-sensitivity",
    "More correlated portfolios are more sensitive to the shape",
    scope=AT_LEVELS,
    note="Sensitivity is read as the rise in the first default's CTE when the shape falls from 5/3 to 1.15, "
    "with the default probability held fixed.",
    outcome="agrees",
)
def sensitivity() -> Iterator[Ordering]:
    def cte(name: str, shape: sp.Expr, level: sp.Expr) -> sp.Expr:
        return _calibrated_scale(shape) * tvar(_case(name, shape, sp.S.One).minimum(), level)

    for level in LEVELS:
        rises = [cte(name, R("1.15"), level) - cte(name, MU, level) for name in BY_RISING_DEPENDENCE]
        yield Ordering([0, *rises], digits=10, where=f"q = {level}")


@claim(
    "sec-5.2-max-order",
    "The stochastic order of the last defaults",
    scope="the calibrated portfolios, at any time",
    note="It does not follow from (5.1) and (2.8) alone, as the text suggests, since the signs in (2.8) alternate.",
    outcome="agrees",
)
def last_default_order() -> Ordering:
    times = [{x: 4**power} for power in range(-1, 10)]
    return Ordering([_case(name).maximum().sf(x) for name in reversed(BY_RISING_DEPENDENCE)], at=times)


@claim("sec-5.2-cte-order", "The order of the CTEs of the last defaults", scope=AT_LEVELS, outcome="agrees")
def last_default_ctes() -> Iterator[Ordering]:
    for level in LEVELS:
        ctes = [tvar(_case(name).maximum(), level) for name in reversed(BY_RISING_DEPENDENCE)]
        yield Ordering(ctes, digits=10, where=f"q = {level}")
