"""Section 3.3: the allocation of risk capital."""

from collections.abc import Callable, Iterator
from functools import cache

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.calculus import integrated
from mmeam_sym.papers.notation import Identity, claim
from mmeam_sym.papers.willmot_woo.setting import (
    ANY_RISKS,
    SEVERAL_RISKS,
    Mixture,
    Shapes,
    any_risks,
    beta,
    independent_erlangs,
    powers,
    several_risks,
    tau,
    total_of,
    x,
    y,
)

t, v = sp.symbols("t v", positive=True)

BY_THRESHOLD = "; a symbolic v stands for the VaR v_t, so t = P(S <= v)"
EVERY_RISK = SEVERAL_RISKS + "; every risk"


def _level(p: Mixture) -> sp.Expr:
    """The level t whose VaR is v. The total is continuous, so this covers every level."""
    return p.law.total().cdf(v)


@cache
def _allocation(p: Mixture, i: int) -> sp.Expr:
    """The library's E[X_i | S > v]."""
    return p.law.expect_with_total(i, 1, 0, above=v) / p.law.total().sf(v)


def _each_risk() -> Iterator[tuple[Mixture, int, str]]:
    return ((p, i, f"risk {i + 1} of {p.k}") for p in several_risks() for i in range(p.k))


def _a(p: Mixture, shapes: Shapes, i: int) -> sp.Expr:
    """The coefficient (34)."""
    m, rest = sum(shapes), sum(shapes) - shapes[i]
    return p.p(shapes) * sum(
        (-1) ** (rest - 1 - j) * sp.ff(m, rest + 1) / (beta * sp.factorial(rest - j - 1) * sp.factorial(j) * (m - j))
        for j in range(rest)
    )


def _risk_and_rest(p: Mixture, i: int) -> sp.Expr:
    """The first line of (36)."""
    return sum(p.p(m) * tau(m[i], beta, x) * tau(sum(m) - m[i], beta, y - x) for m in p.shapes())


def _capital(p: Mixture, i: int, level: sp.Expr, threshold: sp.Expr) -> sp.Expr:
    """The second form of Theorem 1."""
    return sum(
        _a(p, m, i) * sum(sp.exp(-beta * threshold) * powers([n], [threshold]) for n in range(sum(m) + 1))
        for m in p.shapes()
    ) / (1 - level)


def _first_moment_on_total(p: Mixture, i: int) -> sp.Expr:
    """The library's E[X_i | S = y] g(y)."""
    return -p.law.expect_with_total(i, 1, 0, above=y).diff(y)


def _cross_moment(p: Mixture, i: int) -> sp.Expr:
    return sum(_a(p, m, i) * (sum(m) + 1) / beta for m in p.shapes())


@claim(
    "sec-3.3.1-tvar",
    "TVaR is the average of the VaRs above the level",
    scope="a mixed Erlang law with shapes 1 to 3, at the levels 0.5 and 0.99",
    note="The integral of a quantile with no closed form is found by quadrature.",
    outcome="agrees",
)
def tvar_as_average() -> Iterator[Identity]:
    X, u = mm.MixedErlang(["1/2", "1/5", "3/10"], "3/2"), sp.Symbol("u", positive=True)
    for level in (sp.S.Half, sp.Rational(99, 100)):
        threshold = X.quantile(level)
        yield Identity(
            printed=sp.Integral(X.quantile(u), (u, level, 1)) / (1 - level),
            derived=X.expect(1, above=threshold) / X.sf(threshold),
            digits=12,
            where=f"t = {level}",
        )


@claim("eq-31", "The equation for the VaR of the total, in both forms", scope=ANY_RISKS + BY_THRESHOLD)
def value_at_risk_equation() -> Iterator[Identity]:
    for p in any_risks():
        S = total_of(p)
        first = sp.exp(-beta * v) * sum(S.tail(n) * powers([n], [v]) for n in S.shapes(0))
        yield p.equal([first, sum(S.tail(n - 1) * tau(n, beta, v) for n in S.shapes()) / beta], 1 - _level(p))


@claim("sec-3.3.1-mean-excess-ratio", "The mean excess over the VaR, as a ratio", scope=ANY_RISKS + BY_THRESHOLD)
def mean_excess_ratio() -> Iterator[Identity]:
    for p in any_risks():
        S = total_of(p)
        mean = sum(j * S.q(j) for j in S.shapes())
        q = {n + 1: S.tail(n) / mean for n in S.shapes(0)}
        top = sum(sum(q[n] for n in S.shapes(m + 1)) * powers([m], [v]) for m in S.shapes(0))
        bottom = beta * sum(q[n + 1] * powers([n], [v]) for n in S.shapes(0))
        yield p.equal(top / bottom, mm.mean_excess(p.law.total(), v))


@claim(
    "sec-3.3.1-mean-excess",
    "The mean excess over the VaR, simplified by (31)",
    scope=ANY_RISKS + BY_THRESHOLD,
    note="By (31) the series in the denominator of the ratio is (1 - t) exp(beta v), and the exponential is lost in "
    "this step. For one exponential risk the formula gives 1/(beta (1 - t)) in place of 1/beta, and the TVaR built on "
    "it is too large. The ratio just before is right. The transcription may have dropped the factor.",
    outcome="refuted",
    effect="result",
    correction="Multiply by exp(-beta v_t).",
    printed_latex=r"r(v_t) = \frac{\beta^{-1}}{1-t} \sum_{m=0}^\infty \Big(\sum_{n=m}^\infty \overline{Q}_n\Big) "
    r"\frac{(\beta v_t)^m}{m!}",
    corrected_latex=r"r(v_t) = \frac{\beta^{-1} e^{-\beta v_t}}{1-t} \sum_{m=0}^\infty "
    r"\Big(\sum_{n=m}^\infty \overline{Q}_n\Big) \frac{(\beta v_t)^m}{m!}",
)
def mean_excess_simplified() -> Iterator[Identity]:
    for p in (independent_erlangs(1), *any_risks()):
        S = total_of(p)
        series = sum(sum(S.tail(n) for n in S.shapes(m)) * powers([m], [v]) for m in S.shapes(0))
        printed, derived = series / (beta * (1 - _level(p))), mm.mean_excess(p.law.total(), v)
        yield p.equal(printed, derived, at={beta: 1, v: 1}, corrected=sp.exp(-beta * v) * printed)


@claim("eq-32", "The allocations sum to the TVaR", scope=SEVERAL_RISKS + "; symbolic level")
def allocations_sum() -> Iterator[Identity]:
    for p in several_risks():
        threshold = p.law.total().quantile(t)
        yield p.equal(sum(_capital(p, i, t, threshold) for i in range(p.k)), mm.tvar(p.law.total(), t), t < 1)


@claim("eq-33", "The allocation as a double integral", scope=EVERY_RISK + BY_THRESHOLD)
def allocation_integral() -> Iterator[Identity]:
    for p, i, where in _each_risk():
        printed = integrated(integrated(x * _risk_and_rest(p, i), x, sp.S.Zero, y), y, v) / (1 - _level(p))
        yield p.equal(printed, _allocation(p, i), where=where)


@claim(
    "thm-1",
    "The TVaR allocation, with the coefficients (34)",
    scope=EVERY_RISK + "; symbolic level",
    note="The bracketed power is the descending factorial of Section 2.3, and there must be at least two risks. The "
    "alternating sum in (34) is m_i / beta, a form that does not cancel in floating point.",
)
def tvar_allocation() -> Iterator[Identity]:
    for p in several_risks():
        threshold, shares = p.law.total().quantile(t), list(mm.allocate(p.law, t))
        integrals = [
            sum(_a(p, m, i) * integrated(tau(sum(m) + 1, beta, y), y, threshold) for m in p.shapes()) / (1 - t)
            for i in range(p.k)
        ]
        yield p.equal([*integrals, *(_capital(p, i, t, threshold) for i in range(p.k))], shares * 2, t < 1)


@claim("eq-36", "The joint density of one risk and the sum of the rest, in all three forms", scope=EVERY_RISK)
def risk_and_rest() -> Iterator[Identity]:
    factorial = sp.factorial
    for p, i, where in _each_risk():
        second = third = sp.S.Zero
        for m in p.shapes():
            own, rest = m[i], sum(m) - m[i]
            second += (
                p.p(m)
                * (sp.exp(-beta * x) * x ** (own - 1) * beta**own / factorial(own - 1))
                * (sp.exp(-beta * (y - x)) * (y - x) ** (rest - 1) * beta**rest / factorial(rest - 1))
            )
            third += (
                p.p(m)
                * (sp.exp(-beta * y) * x ** (own - 1) * beta ** sum(m) / (factorial(own - 1) * factorial(rest - 1)))
                * sum(sp.binomial(rest - 1, j) * y**j * (-x) ** (rest - 1 - j) for j in range(rest))
            )
        derived = p.law.marginal(i).pdf(x) * p.law.given(at={i: x}).total().pdf(y - x)
        yield p.equal([_risk_and_rest(p, i), second, third], derived, x < y, where=where)


def _first_line(p: Mixture, i: int, binomial: Callable[[int, int], sp.Expr]) -> sp.Expr:
    """The first line of (37), with its binomial coefficient as a function of m_{-i} and j."""
    return sum(
        p.p(m)
        * (sp.exp(-beta * y) * beta ** sum(m) * (-1) ** (rest - 1 - j))
        / (sp.factorial(m[i] - 1) * sp.factorial(rest - 1))
        * binomial(rest, j)
        * y**j
        * integrated(x ** (sum(m) - j - 1), x, sp.S.Zero, y)
        for m in p.shapes()
        for rest in [sum(m) - m[i]]
        for j in range(rest)
    )


@claim(
    "eq-37-first-line",
    "The first line of (37)",
    scope=EVERY_RISK,
    note="The binomial coefficient differs from that of (36), from which it is copied. The next line is right, so "
    "nothing depends on it, and it may be a fault of the transcription.",
    outcome="refuted",
    effect="slip",
    correction="The upper index of the binomial coefficient is m_{-i} - 1, without the - j.",
    printed_latex=r"\binom{m_{-i}-1-j}{j}",
    corrected_latex=r"\binom{m_{-i}-1}{j}",
)
def first_moment_first_line() -> Iterator[Identity]:
    simple = independent_erlangs(1, 2)
    for p, i, where in [(simple, 0, f"the first of {simple.where}"), *_each_risk()]:
        yield p.equal(
            _first_line(p, i, lambda rest, j: sp.binomial(rest - 1 - j, j)),
            _first_moment_on_total(p, i),
            at={beta: 1, y: 1},
            corrected=_first_line(p, i, lambda rest, j: sp.binomial(rest - 1, j)),
            where=where,
        )


@claim("eq-37", "The first moment of one risk on the event S = y", scope=EVERY_RISK)
def first_moment() -> Iterator[Identity]:
    factorial = sp.factorial
    for p, i, where in _each_risk():
        printed = sum(
            p.p(m)
            * ((-1) ** (rest - 1 - j) * factorial(sum(m)) / beta)
            / (factorial(m[i] - 1) * factorial(rest - j - 1) * factorial(j) * (sum(m) - j))
            * tau(sum(m) + 1, beta, y)
            for m in p.shapes()
            for rest in [sum(m) - m[i]]
            for j in range(rest)
        )
        yield p.equal(printed, _first_moment_on_total(p, i), where=where)


@claim(
    "sec-3.3.2-covariance",
    "The covariance allocation, which sums to the TVaR",
    scope=EVERY_RISK + "; symbolic level",
    note="The last risk is printed as n and read as k, and VaR(S) in the next sentence is read as Var(S).",
)
def covariance_allocation() -> Iterator[Identity]:
    for p in several_risks():
        S, risks, threshold = total_of(p), range(p.k), p.law.total().quantile(t)
        means = [sum(p.p(m) * m[i] / beta for m in p.shapes()) for i in risks]
        mean = sum(S.q(n) * n / beta for n in S.shapes())
        variance = sum(S.q(n) * n * (n + 1) / beta**2 for n in S.shapes()) - mean**2
        tvar = sum(_capital(p, i, t, threshold) for i in risks)
        shares = [means[i] + (_cross_moment(p, i) - means[i] * mean) / variance * (tvar - mean) for i in risks]
        yield p.equal([*shares, sum(shares)], [*mm.allocate(p.law, t, "covariance"), mm.tvar(p.law.total(), t)], t < 1)


@claim("sec-3.3.2-cross-moment", "The moment E[X_i S], in both forms", scope=EVERY_RISK)
def cross_moment() -> Iterator[Identity]:
    for p, i, where in _each_risk():
        integrals = sum(_a(p, m, i) * integrated(y * tau(sum(m) + 1, beta, y), y, sp.S.Zero) for m in p.shapes())
        yield p.equal([integrals, _cross_moment(p, i)], p.law.expect_with_total(i, 1, 1), where=where)
