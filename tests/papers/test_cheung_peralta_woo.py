"""The matrix functions of the printed sides, and the findings on this paper, reached again without the library."""

import math

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import mmeam_sym as mm
from mmeam_sym.papers.cheung_peralta_woo.matrices import Matrix, exp, kronecker_sum, power
from mmeam_sym.papers.cheung_peralta_woo.setting import a, b, c, coxian, fixed_pair, p1, p2, p3, signed_pair, trio, x
from mmeam_sym.papers.cheung_peralta_woo.triples import convolution, cosine, erlang
from mmeam_sym.papers.registry import claims
from mmeam_sym.papers.runner import check_claim

PAPER = "cheung-peralta-woo"


def true_value(label):
    return float(check_claim(PAPER, label).true_value)


def beyond(function, start=0):
    return integrate.quad(function, start, math.inf)[0]


def test_the_paper_has_seventy_eight_claims():
    assert len(claims(PAPER)) == 78


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 3)), min_size=1, max_size=3))
def test_the_matrix_exponential_agrees_with_mpmath_at_repeated_and_complex_eigenvalues(parts):
    T = convolution(*(cosine(rate) if is_wavy else erlang(2, rate) for is_wavy, rate in parts)).T
    with mpmath.workdps(40):
        expected = mpmath.expm(mpmath.matrix(T.evalf(40).tolist()) / 2)
        assert mpmath.mnorm(mm.evaluate(exp(T, sp.S.Half)) - expected) < 1e-28


@pytest.mark.parametrize("T", [kronecker_sum(coxian().T, cosine(c).T), cosine(c).raised(1, a).T])
def test_a_symbolic_matrix_exponential_solves_its_differential_equation(T):
    assert mm.verify(exp(T, x).diff(x), T * exp(T, x)).status == "proved"
    assert mm.verify(exp(T, sp.S.Zero), sp.eye(T.rows)).status == "proved"
    assert mm.verify(power(T, -2) * T**3, T).status == "proved"


def test_a_matrix_with_irrational_eigenvalues_is_refused():
    with pytest.raises(mm.DomainError, match="eigenvalue"):
        exp(Matrix([[-3, 1], [1, -2]]), x)


def test_the_mixtures_with_a_negative_weight_are_laws_at_the_edge_of_their_conditions():
    assert trio().law.subs({p1: "1/2", p2: "1/8", p3: "1/2"}).pdf([0, 0, 1]) > 0
    assert signed_pair().law.subs({p1: 1, p2: "1/2", a: 1, b: 2}).pdf([0, 1]) == 0
    assert fixed_pair().law.sf([0, 0]) == 1


def test_theorem_3_4_is_refuted_with_a_plain_witness_and_its_correction_is_proved():
    outcome = check_claim(PAPER, "thm-3.4")
    assert (outcome.status, outcome.witness, outcome.correction_status) == ("refuted", {"x": "0"}, "proved")
    assert float(outcome.printed_value) == 0.5

    def first_order_survival(t):
        return beyond(stats.gamma(2).sf, t) / 2

    expected = (
        first_order_survival(0)
        / integrate.fixed_quad(lambda points: [first_order_survival(t) for t in points], 0, 30, n=30)[0]
    )
    assert float(outcome.true_value) == pytest.approx(expected, rel=1e-6)


def test_every_order_from_2_on_is_refuted():
    assert [statement.decide().status for statement in claims(PAPER)["thm-3.4"].statements()] == ["refuted"] * 3


def test_the_equilibrium_density_of_order_2_at_the_origin_is_a_ratio_of_moments():
    first, second = (sum(stats.expon(scale=1 / rate).moment(r) ** 2 for rate in (1, 2)) for r in (1, 2))
    assert true_value("thm-3.4-weights") == pytest.approx(4 * first / second)


def test_the_jordan_block_lacks_its_factor():
    expected = beyond(lambda r: stats.gamma(2).sf(2 * r) * stats.gamma(3).pdf(r))
    assert true_value("sec-4.7-jordan-block") == pytest.approx(expected)


def test_the_allocation_by_covariance_under_background_risk_agrees_with_quadrature():
    def survival(t):
        return beyond(lambda r: (2 * math.exp(-t * r) - math.exp(-2 * t * r)) * r * r * math.exp(-r) / 2)

    assert survival(1) == pytest.approx(23 / 108)
    tvar, mean = 1 + beyond(survival, 1) / survival(1), beyond(survival)
    # The means of 1/B and of its square are both 1/2.
    covariance, variance = (2 + 1 / 2) / 2 - mean / 2, (2 + 1 + 1 / 2) / 2 - mean**2
    expected = 1 / 2 + covariance / variance * (tvar - mean)
    assert true_value("sec-4.7-covariance-allocation") == pytest.approx(expected, rel=1e-6)
