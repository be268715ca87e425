"""The fallbacks, on families that give only a density or only their joint expectations, against closed forms."""

import pytest
import sympy as sp
from sympy import Rational as R

import mmeam_sym as mm
from tests.agreement import assert_agree
from tests.conformance.measures import MODEL_MEASURES


class DensityOnly(mm.Model):
    def __init__(self, law):
        self._law = law
        self._set_names(law.dimension, None)
        self._define(law=law)

    def _pdf(self, x):
        return self._law.pdf(x)


class ExpectationsOnly(DensityOnly):
    def _expect(self, orders, tilts, above):
        return self._law.expect(orders, tilts, above)


PAIR = mm.ErlangMixture({(1, 1): R(1, 3), (2, 2): R(2, 3)}, [1, 2])
TRIPLE = mm.ErlangMixture({(1, 1, 1): R(1, 3), (2, 1, 2): R(2, 3)}, [1, 2, 3])


@pytest.mark.parametrize("measure", MODEL_MEASURES)
def test_every_fallback_agrees_with_the_closed_form(measure):
    exact = MODEL_MEASURES[measure].exact
    assert_agree(exact(ExpectationsOnly(PAIR)), exact(PAIR))


@pytest.mark.parametrize("measure", ["covariance", "cdf", "regression", "total", "minimum", "residual"])
def test_a_density_is_enough(measure):
    exact = MODEL_MEASURES[measure].exact
    assert_agree(exact(DensityOnly(PAIR)), exact(PAIR))


@pytest.mark.parametrize(
    "quantity",
    [
        lambda M: M.total().pdf(2),
        lambda M: M.expect_with_total(2, 1, 1, above=2),
        lambda M: M.order_statistic(2).pdf(1),
        lambda M: M.marginal([2, 0]).pdf([1, 2]),
        lambda M: M.given(at={1: 1}, above={0: 2}).total().sf(3),
        lambda M: M.given(above={0: 2}).given(at={2: 1}).minimum().sf(1),
        lambda M: M.given(above={0: 2}).maximum().sf(3),
        lambda M: M.equilibrium(2).pdf([1, 1, 2]),
        lambda M: M.residual([1, 0, 2]).given(at={0: 1}).moment([R(1, 2), 1]),
    ],
)
def test_fallbacks_compose_on_three_risks(quantity):
    assert_agree(quantity(ExpectationsOnly(TRIPLE)), quantity(TRIPLE))


def test_heavy_tails_are_infinite_exactly_where_they_should_be():
    pareto = mm.MultivariatePareto([[1, 1, 0], [1, 0, 1]], [R(1, 2), R(1, 4), R(1, 2)], [1, 2])
    model = ExpectationsOnly(pareto)
    assert model.maximum().mean() == model.total().expect(1, above=3) == model.minimum().moment(2) == sp.oo
    assert_agree(model.minimum().mean(), pareto.minimum().mean())


def test_fixing_a_risk_can_make_a_mean_finite():
    arnold = mm.MultivariatePareto([[1], [1]], [R(1, 2)], [1, 2])
    assert arnold.marginal(0).mean() == sp.oo
    assert_agree(mm.regression(ExpectationsOnly(arnold), 0, 1, 3), 5)


def test_an_event_of_no_probability_cannot_be_conditioned_on():
    with pytest.raises(mm.DomainError, match="undefined"):
        ExpectationsOnly(mm.Independent([mm.Erlang(2, 1)] * 2)).given(at={0: 0})


def test_an_integral_in_too_many_dimensions_is_refused_at_once():
    total = ExpectationsOnly(mm.Independent([mm.Exponential(1)] * 6)).total()
    assert total.variance() == 6
    with pytest.raises(mm.LimitError, match="dimension of its integral"):
        total.sf(1)
