"""The fallbacks, on a family that gives only a density and a survival function, against closed forms."""

import pytest
import sympy as sp
from sympy import Rational as R

import mmeam_sym as mm
from tests.agreement import assert_agree
from tests.conformance.measures import RISK_MEASURES


class Bare(mm.Risk):
    def __init__(self, law):
        self._law = law
        self._define(law=law)

    @property
    def support(self):
        return self._law.support

    def _pdf(self, x):
        return self._law.pdf(x)

    def _sf(self, x):
        return self._law.sf(x)


LAWS = [mm.Gamma(R(3, 4), 2), mm.Lomax(R(7, 2), 2), mm.Uniform(R(3, 4), 3), mm.Erlang(2, 1)]


@pytest.mark.parametrize("measure", RISK_MEASURES)
@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_every_fallback_agrees_with_the_closed_form(law, measure):
    exact = RISK_MEASURES[measure].exact
    assert_agree(exact(Bare(law)), exact(law))


def test_divergent_expectations_are_infinite():
    heavy, light = Bare(mm.Lomax(2, 1)), Bare(mm.Gamma(R(1, 2), 2))
    assert heavy.variance() == heavy.expect(0, R(1, 10**6)) == mm.stop_loss(heavy, 3, R(5, 2)) == sp.oo
    assert light.moment(R(-1, 2)) == light.expect(0, 2) == sp.oo
    assert heavy.equilibrium().mean() == heavy.residual(1).moment(R(5, 2)) == heavy.esscher(order=1).mean() == sp.oo
    assert light.equilibrium().moment(-1) == light.residual(1).moment(-1) == sp.oo


def test_an_expectation_that_only_just_converges_is_finite():
    assert_agree(Bare(mm.Lomax(2, 1)).moment(R(1999, 1000)), mm.Lomax(2, 1).moment(R(1999, 1000)))


def test_a_symbolic_integral_is_never_given_a_finite_value_where_it_diverges():
    shape = sp.Symbol("shape")
    mean = Bare(mm.Lomax(shape, 1)).mean()
    assert_agree(mm.evaluate(mean, at={shape: 3}), R(1, 2))
    with pytest.raises(mm.PrecisionError, match="diverges"):
        mm.evaluate(mean, at={shape: 0.9})


def test_a_layer_is_finite_though_the_mean_is_not():
    assert_agree(mm.layer(Bare(mm.Lomax(1, 1)), -1, 4), 1 + sp.log(4))


def test_an_equilibrium_law_is_flat_below_the_support_of_its_risk():
    law, x = mm.Uniform(1, 3).equilibrium(), sp.Symbol("x")
    assert [law.pdf(x).subs(x, point) for point in (R(1, 2), 2)] == [law.pdf(R(1, 2)), law.pdf(2)] == [R(1, 2), R(1, 4)]
    assert_agree(law.quantile(R(1, 4)), R(1, 2))


def test_a_risk_that_can_be_negative_refuses_fractional_powers():
    with pytest.raises(mm.DomainError, match="orders 0, 1, 2"):
        Bare(mm.Uniform(-1, 2)).moment(R(1, 2))
    with pytest.raises(mm.DomainError, match="even orders"):
        mm.Uniform(-1, 2).esscher(order=1)
