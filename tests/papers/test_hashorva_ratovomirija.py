"""Findings on this paper, reached again by quadrature of its density, with no use of the library's algebra."""

import math

import pytest
from scipy import integrate, optimize

import mmeam_sym as mm
from mmeam_sym.papers.hashorva_ratovomirija.portfolios import W_bar, example_3_2
from mmeam_sym.papers.notation import series
from mmeam_sym.papers.registry import claims
from mmeam_sym.papers.runner import check_claim

PAPER = "hashorva-ratovomirija"


def mixed_erlang(weights, rate):
    return lambda x: sum(
        q * rate * (rate * x) ** k * math.exp(-rate * x) / math.factorial(k) for k, q in enumerate(weights)
    )


f1, f2 = mixed_erlang([0.4, 0.2, 0.3, 0.1], 0.9), mixed_erlang([0.3, 0.5, 0.1, 0.1], 0.95)
L1, L2 = (integrate.quad(lambda x, f=f: math.exp(-x) * f(x), 0, 80)[0] for f in (f1, f2))


def h(x1, x2):
    return f1(x1) * f2(x2) * (1 + 2.87 * (math.exp(-x1) - L1) * (math.exp(-x2) - L2))


def above(weight, threshold):
    """The expectation of `weight(x1, total)` over the event that the total is above `threshold`."""
    return integrate.dblquad(lambda x, s: weight(x, s) * h(x, s - x), threshold, 70, 0, lambda s: s)[0]


def true_value(label):
    return float(check_claim(PAPER, label).true_value)


def test_the_paper_has_sixty_claims():
    assert len(claims(PAPER)) == 60


def test_the_variance_in_table_3_1_is_wrong():
    first, second = (integrate.quad(lambda x, k=k: x**k * f1(x), 0, 80)[0] for k in (1, 2))
    assert true_value("table-3.1") == pytest.approx(second - first**2, abs=1e-4)


def test_the_joint_distribution_function_needs_the_tilted_weights():
    assert true_value("rem-2.1") == pytest.approx(integrate.dblquad(h, 0, 1, 0, 1)[0], abs=1e-7)


def test_the_tvar_and_the_series_of_the_allocation_agree_with_quadrature():
    var = optimize.brentq(lambda v: above(lambda x, s: 1, v) - 0.01, 12, 13.5, xtol=1e-7)
    assert true_value("sec-7-tvar") == pytest.approx(above(lambda x, s: s, var) / 0.01, rel=1e-6)
    example = example_3_2()
    z, threshold = example.Z(0), mm.value_at_risk(example.total, 0.99)
    printed = series(lambda k: z[k] * W_bar(k, threshold, example.rate), start=1)
    assert float(mm.evaluate(printed, 10)) == pytest.approx(above(lambda x, s: x, var), rel=1e-6)
