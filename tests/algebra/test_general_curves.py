"""Product-form models whose marginals have no rational transform."""

import pytest
import sympy as sp
from sympy import Rational as R

import mmeam_sym as mm
from mmeam_sym.numerics.quadrature import Quadrature
from tests.agreement import assert_agree

x = sp.Symbol("x")


def test_sums_of_uniforms_follow_irwin_and_hall():
    total = mm.Independent([mm.Uniform(0, 1)] * 3).total()
    points = [R(1, 2), R(3, 2), R(5, 2)]
    assert_agree(sp.Matrix([total.pdf(x).subs(x, point) for point in points]), [R(1, 8), R(3, 4), R(1, 8)])
    assert_agree(sp.Matrix([total.sf(point) for point in points]), [R(47, 48), R(1, 2), R(1, 48)])


def test_gamma_risks_of_one_rate_add_their_shapes():
    total = mm.Independent([mm.Gamma(R(1, 3), 2), mm.Gamma(R(5, 4), 2)]).total()
    assert not total.sf(1).has(Quadrature)
    assert_agree(total.sf(1), mm.Gamma(R(19, 12), 2).sf(1))


def test_an_atom_at_zero_passes_through_a_convolution():
    lomax, exponential = mm.Lomax(3, 2), mm.Exponential(1)
    total = mm.Independent([mm.PhaseType([R(3, 4)], [[-1]], atom=R(1, 4)), lomax]).total()
    both = mm.Independent([exponential, lomax]).total()
    for quantity in (lambda law: law.pdf(2), lambda law: law.expect(1, above=2)):
        assert_agree(quantity(total), quantity(lomax) / 4 + 3 * quantity(both) / 4)


def test_order_statistics_cross_the_ends_of_unequal_supports():
    model = mm.Independent([mm.Uniform(0, 2), mm.Uniform(1, 3), mm.Exponential(1)])
    assert_agree(sum(model.order_statistic(rank).moment(2) for rank in (1, 2, 3)), R(4, 3) + R(13, 3) + 2)


def test_polynomial_copulas_keep_closed_forms():
    shape, theta = sp.symbols("shape theta")
    model = mm.FGM([mm.Lomax(shape, 1), mm.Gamma(R(5, 2), 1)], {(0, 1): theta})
    assert (mm.kendall_tau(model), mm.spearman_rho(model)) == (2 * theta / 9, theta / 3)
    assert not model.sf([1, 2]).has(Quadrature)


def test_the_least_of_heavy_tails_is_lighter():
    model = mm.Independent([mm.Lomax(R(3, 4), 1), mm.Lomax(R(1, 2), 1)])
    assert model.total().mean() == model.maximum().mean() == model.minimum().moment(R(5, 4)) == sp.oo
    assert_agree(model.minimum().mean(), 4)


@pytest.mark.parametrize(("marginal", "cause"), [(mm.Discrete({1: 1}), "density"), (mm.Uniform(-1, 1), "negative")])
def test_a_marginal_with_no_density_on_the_half_line_is_refused(marginal, cause):
    with pytest.raises(mm.InvalidModel, match=cause):
        mm.Independent([marginal, mm.Exponential(1)]).total()


def test_a_mixture_of_unequal_supports_holds_on_all_of_them():
    model = mm.MMEam([mm.Uniform(R(1, 2), 3), mm.Exponential(1)], {(0, 0): R(1, 2), (1, 1): R(3, 10), (0, 1): R(1, 5)})
    for point in (R(1, 4), 1, 4):
        for function in (model.pdf, model.sf, model.cdf):
            assert_agree(function([x, x]).subs(x, point), function([point, point]))
    assert_agree(model.minimum().mean() + model.maximum().mean(), sum(model.mean()))
