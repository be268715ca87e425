"""The series through which Propositions 4.1 and 6.4 reach the TVaR of the total and the covariance allocation."""

from functools import cache

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.papers.hashorva_ratovomirija.portfolios import Portfolio
from mmeam_sym.papers.notation import Identity, series

LEVEL = sp.Rational(99, 100)
DIGITS = 20


def excess_series(portfolio: Portfolio, first_k: int, first_j: int) -> sp.Expr:
    """The sum from `k = first_k` of `P*_k (rate VaR)^k / (varphi k!)`, where `P*_k` sums from `j = k + first_j`."""
    p, mean = portfolio.P, portfolio.P.mean
    scaled = portfolio.rate * mm.value_at_risk(portfolio.total, LEVEL)

    # The weights sum to 1, and so do P_1, P_2, ...; each tail is what the earlier terms leave.
    @cache
    def P(j: int) -> sp.Expr:
        return 1 / mean if j <= 1 else P(j - 1) - p[j - 1] / mean

    @cache
    def tail_of_P(j: int) -> sp.Expr:
        return 1 + P(0) if j == 0 else tail_of_P(j - 1) - P(j - 1)

    varphi = series(lambda j: P(j) * scaled ** (j - 1) / sp.factorial(j - 1), start=1)
    return series(lambda k: tail_of_P(k + first_j) * scaled**k / sp.factorial(k), start=first_k) / varphi


def epsilon(portfolio: Portfolio, i: int) -> sp.Expr:
    """Equation (4.4), summed over the other risks."""
    psi, p = portfolio.Psi(i), portfolio.P
    others = sum(covariance_term(portfolio, i, j) for j in portfolio.risks if j != i)
    return (psi.rising_moment - psi.mean**2 + others) / (p.rising_moment - p.mean**2)


def covariance_term(portfolio: Portfolio, i: int, j: int) -> sp.Expr:
    """The numerator of the second term of (4.4)."""
    first, second = portfolio.marginals[i], portfolio.marginals[j]
    alpha = portfolio.alphas[min(i, j), max(i, j)]
    return alpha * portfolio.rate**2 * (first.eta - first.Gamma) * (second.eta - second.Gamma)


def true_epsilon(portfolio: Portfolio, i: int) -> sp.Expr:
    """`Cov(X_i, S) / Var(S)`, from the library."""
    return sum(portfolio.model.covariance().row(i)) / portfolio.total.variance()


def covariance_allocation(portfolio: Portfolio, i: int) -> Identity:
    """The sum of `L_ik / rate`, read in the authors' favour: with the VaR, which stands in every term, counted once."""

    def allocation(excess: sp.Expr) -> sp.Expr:
        var = mm.value_at_risk(portfolio.total, LEVEL)
        bracket = excess + portfolio.rate * var - portfolio.P.mean
        return (portfolio.Psi(i).mean + epsilon(portfolio, i) * bracket) / portfolio.rate

    return Identity(
        printed=allocation(excess_series(portfolio, first_k=1, first_j=0)),
        derived=mm.allocate(portfolio.model, LEVEL, "covariance")[i],
        corrected=allocation(excess_series(portfolio, first_k=0, first_j=1)),
        where=f"{portfolio.name}, X{i + 1}, p = 0.99, with the VaR counted once",
        digits=DIGITS,
    )
