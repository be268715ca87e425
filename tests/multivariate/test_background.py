import mpmath
import pytest
import sympy as sp
from sympy import Rational as R

import mmeam_sym as mm
from mmeam_sym.numerics.quadrature import Quadrature, integral
from tests.agreement import assert_agree

b, g, rate, x, y = sp.symbols("b g rate x y")
WAVY = mm.MatrixExponential.from_pdf(2 * sp.exp(-x) * (1 + sp.cos(x)) / 3, x)
CUBIC = mm.PhaseType([1, 0, 0], [[-2, 1, 0], [0, -3, 1], [1, 0, -4]])
BASE = mm.MMEam([mm.Erlang(2, R(3, 2)), WAVY, CUBIC], {(0, 1): R(1, 2), (1, 1): R(1, 4), (2, 0): R(1, 4)})
EXPONENTIALS = mm.Independent([mm.Exponential(1), mm.Exponential(2)])
FACTORS = [mm.Gamma(R(9, 2), 3), mm.Erlang(4, 3), mm.InverseGamma(3, 2), mm.Uniform(R(1, 2), 2), mm.Beta(R(7, 2), 2, 3)]


@pytest.mark.parametrize("factor", FACTORS, ids=repr)
def test_closed_forms_agree_with_quadrature_over_the_factor(factor):
    model, scale = mm.BackgroundRisk(BASE, factor), sp.Symbol("scale", positive=True)
    for closed, conditional in [
        (model.pdf([1, 2]), scale**2 * BASE.pdf([scale, 2 * scale])),
        (model.expect([1, 1], above=[1, 2]), BASE.expect([1, 1], above=[scale, 2 * scale]) / scale**2),
        (model.expect_with_total(1, 1, 1, 3), BASE.expect_with_total(1, 1, 1, 3 * scale) / scale**2),
        (model.maximum().cdf(2), BASE.cdf([2 * scale, 2 * scale])),
    ]:
        assert not closed.has(Quadrature)
        assert_agree(closed, integral(conditional * factor.pdf(scale), scale, *factor.support), 20)


def test_exponentials_over_a_gamma_factor_are_arnolds_pareto():
    model = mm.BackgroundRisk(mm.Independent([mm.Exponential(1), mm.Exponential(rate)]), mm.Gamma(g, b))
    assume = [*model.conditions, x > 0, y > 0, g > 2]
    for claimed, derived in [
        ((b / (b + x + rate * y)) ** g, model.sf([x, y])),
        (1 / g, mm.pearson(model)),
        ((b + rate * y) / g, mm.regression(model, 0, 1, y)),
        (b * (100 ** (1 / g) - 1), model.marginal(0).quantile(0.99)),
    ]:
        assert mm.verify(claimed, derived, assume).status == "proved"


def test_a_moment_exists_only_as_far_as_the_factor_allows():
    model = mm.BackgroundRisk(EXPONENTIALS, mm.Gamma(g, 1))
    tail = model.expect_with_total(0, 1, 1, above=3)
    assert mm.evaluate(tail, at={g: 1.5}) == mpmath.inf
    assert_agree(mm.evaluate(tail, at={g: 2.5}), model.subs({g: 2.5}).expect_with_total(0, 1, 1, above=3))
    spread = mm.BackgroundRisk(EXPONENTIALS, mm.Uniform(0, 2))
    assert mm.tvar(spread.total(), 0.9) == spread.maximum().mean() == spread.moment([R(1, 2), R(1, 2)]) == sp.oo
    assert_agree(spread.marginal(0).moment(R(1, 2)), sp.sqrt(sp.pi / 2))


def test_terms_that_diverge_one_by_one_may_cancel():
    slow = sp.Symbol("slow")
    base = mm.Independent([mm.Exponential(1), mm.Hypoexponential([slow, 2])])
    for model in (base, base.subs({slow: 1})):
        # The second density vanishes at 0, so fixing that risk raises the factor's shape by 2.
        given = mm.BackgroundRisk(model, mm.Gamma(R(1, 2), 1)).given(at={1: 1})
        assert given.moment(3) == sp.oo
        assert 0 < mm.evaluate(given.moment(2), at={slow: 1}) < mpmath.inf


def test_a_tilt_is_finite_only_if_it_is_at_the_least_factor():
    assert mm.BackgroundRisk(EXPONENTIALS, mm.InverseGamma(3, 2)).total().expect(0, R(1, 1000)) == sp.oo
    risk = mm.BackgroundRisk(EXPONENTIALS, mm.Uniform(1, 2)).marginal(0)
    assert risk.expect(0, 1) == sp.oo
    assert_agree(risk.expect(0, R(1, 2)), 1 + sp.log(3) / 2)


def test_fixing_a_risk_can_make_a_mean_finite():
    assert_agree(mm.regression(mm.BackgroundRisk(EXPONENTIALS, mm.Gamma(R(1, 2), 1)), 0, 1, 1), 6)


def test_the_total_of_three_under_stress_agrees_with_the_pareto_family():
    model = mm.BackgroundRisk(mm.Independent([mm.Exponential(1)] * 3), mm.Gamma(R(7, 2), 1))
    # Beyond the threshold the risks are Arnold's again, with a larger scale.
    beyond = mm.MultivariatePareto([[1]] * 3, [R(7, 2)], [3] * 3)
    assert_agree(model.given(above={1: 2}).total().sf(5), beyond.total().sf(3))


def test_size_biasing_and_equilibrium_stay_in_the_family():
    model = mm.BackgroundRisk(EXPONENTIALS, mm.Gamma(R(9, 2), 1))
    assert model.equilibrium().sf([1, 1]) == mm.BackgroundRisk(EXPONENTIALS, mm.Gamma(R(5, 2), 1)).sf([1, 1])
    assert model.esscher(orders=[1, 0]).moment([0, 1]) == model.moment([1, 1]) / model.moment([1, 0])


def test_a_base_of_another_family_is_integrated():
    slash = mm.BackgroundRisk(mm.MultivariateNormal([0, 0], [[1, 0], [0, 1]]), mm.Uniform(0, 1)).marginal(0)
    assert_agree(slash.pdf(2), (1 - sp.exp(-2)) / (4 * sp.sqrt(2 * sp.pi)))  # The slash distribution.
    assert slash.moment(2) == sp.oo
    bounded = mm.BackgroundRisk(mm.Independent([mm.Uniform(1, 2)] * 2), mm.Uniform(1, 2)).marginal(0)
    assert bounded.support == (R(1, 2), 2)
    assert_agree(sp.Matrix([bounded.sf(1), bounded.pdf(1), bounded.sf(R(2, 3))]), [R(1, 2), R(3, 2), R(11, 12)])


@pytest.mark.parametrize(
    ("model", "factor", "cause"),
    [
        (EXPONENTIALS, mm.Uniform(-1, 1), "least value"),
        (EXPONENTIALS, mm.Discrete({0: 0.5, 1: 0.5}), "positive"),
        (EXPONENTIALS, mm.PhaseType([0.5], [[-1]], atom=0.5), "atom at 0"),
        (EXPONENTIALS, 2, "law of one risk"),
        (mm.Exponential(1), mm.Gamma(2, 1), "model of risks"),
    ],
)
def test_a_factor_that_is_no_positive_risk_is_refused(model, factor, cause):
    with pytest.raises(mm.InvalidModel, match=cause):
        mm.BackgroundRisk(model, factor)
