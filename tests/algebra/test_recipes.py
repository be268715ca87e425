"""A recipe's enclosed values must agree with its exact expansion, which shares no numerical code with them."""

import pickle

import mpmath
import pytest
import sympy as sp
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational as R

import mmeam_sym as mm
from mmeam_sym.algebra.inversion import inverted
from mmeam_sym.algebra.recipe_nodes import UnexpandedDensity, UnexpandedIntegral
from mmeam_sym.algebra.recipes import Convolution, Product, deferred_sum
from mmeam_sym.algebra.uniformisation import Uniformisation
from mmeam_sym.numerics.program import enclose
from tests.agreement import assert_agree
from tests.benchmarks.flint_limit import sarmanov_total_var
from tests.benchmarks.tasks import pairwise_sarmanov

x = sp.Symbol("x", positive=True)
LAWS = [
    mm.Erlang(3, 2),
    mm.Exponential(R(1, 50)),
    mm.Erlang(2, 400),
    mm.Hypoexponential([1, "1.000000001"]),
    mm.MatrixExponential.from_pdf(2 * sp.exp(-x) * (1 + sp.cos(x)) / 3, x),
    mm.PhaseType([1, 0, 0], [[-3, 2, 0], [0, -2, 1], [1, 0, -4]]),
    mm.PhaseType([0.5], [[-1]], atom=0.5),
]
densities = st.sampled_from(LAWS).map(lambda law: law._curve().exact)
points = st.sampled_from([R(1, 100), R(7, 10), R(9), R(45)])


def recipe_of(f, g, h):
    return deferred_sum([(2, Convolution([f, Product([g, h.tail()])])), (R(-1, 3), Convolution([g, h]))])


@given(densities, densities, densities, points)
def test_contour_integrals_enclose_the_exact_values_narrowly(f, g, h, point):
    recipe = recipe_of(f, g, h)
    exact = recipe.expansion
    with ctx.workprec(600):
        truths = enclose(exact.at(point)), enclose(exact.integral() - exact.integral(above=point))
    for cumulative, truth in enumerate(truths):
        with ctx.workprec(100):
            ball = inverted(recipe, enclose(point), bool(cumulative))
        assert ball.overlaps(truth)
        assert ball.rad() < arb(2) ** -85


@given(*[st.sampled_from([0, 1, 3, 6]).map(lambda k: LAWS[k]._curve().exact)] * 3, points, st.booleans())
def test_erlang_series_enclose_the_exact_values_narrowly(f, g, h, point, cumulative):
    recipe = recipe_of(f, g, h)
    exact = recipe.expansion
    with ctx.workprec(600):
        truth = enclose(exact.integral() - exact.integral(above=point) if cumulative else exact.at(point))
        for bits in (10, 100):
            series, at = Uniformisation(recipe, enclose(point), bits), enclose(point)
            ball = series.value(recipe, at, cumulative) + series.error(recipe, at, cumulative) * arb(0, 1)
            assert ball.overlaps(truth)
            assert ball.rad() < arb(2) ** (8 - bits)


@settings(max_examples=12)
@given(densities, densities, points)
def test_nodes_of_products_agree_with_the_expansion(f, g, point):
    recipe = Product([f.weighted(sp.S.One), g.tail()])
    assert_agree(UnexpandedDensity(recipe, point), recipe.expansion.at(point), 30)
    assert_agree(UnexpandedIntegral(recipe, point), recipe.expansion.integral(above=point), 30)


@pytest.mark.parametrize("kind", [UnexpandedDensity, UnexpandedIntegral])
def test_an_unexpanded_value_is_an_ordinary_expression(kind):
    curves = [law._curve() for law in (LAWS[0], LAWS[1], LAWS[4])]
    node, exact = kind(recipe_of(*curves), x), recipe_of(*curves).expansion
    formula = exact.at(x) if kind is UnexpandedDensity else exact.integral(above=x)
    assert node == kind(recipe_of(*curves), x) == pickle.loads(pickle.dumps(node))
    assert node != kind(recipe_of(*reversed(curves)), x)
    assert_agree(node.diff(x).subs(x, 2), formula.diff(x).subs(x, 2), 25)
    assert abs(node.subs(x, 2).evalf(25) / formula.subs(x, 2).evalf(25) - 1) < 1e-22
    assert "x" in mm.latex(node)


def test_the_quantile_of_thirty_risks_agrees_with_a_direct_expansion():
    assert mpmath.nstr(mm.evaluate(pairwise_sarmanov(30).total().quantile(0.99), 25), 20) == sarmanov_total_var(30)


def test_shares_of_a_large_total_sum_to_its_tvar_and_agree_with_the_expansion():
    model = pairwise_sarmanov(12)
    shares = mm.allocate(model, 0.99)
    assert shares.has(UnexpandedIntegral)
    assert_agree(sum(shares), mm.tvar(model.total(), 0.99), 20)
    exact = model._form.total_with(5, sp.S.One).expansion.integral(above=R(40))
    assert_agree(model.expect_with_total(5, 1, 0, above=40), exact, 25)


def test_a_large_total_still_has_exact_moments_and_a_closed_form_on_request():
    model = pairwise_sarmanov(12)
    assert model.total().variance() == sum(model.covariance())
    assert not model.total().sf(x).has(UnexpandedIntegral)
    assert_agree(model.total().sf(x).subs(x, 30), model.total().sf(30), 30)


def test_an_expansion_past_the_limit_is_refused():
    with pytest.raises(mm.LimitError, match="closed form"):
        mm.Hypoexponential(range(1, 500)).triple()


def test_a_long_law_shifts_without_expanding():
    law = mm.MixedErlang({1: 0.5, 300: 0.5}, 20)
    excess = law.residual(14)
    assert excess.mean().has(UnexpandedIntegral)
    assert_agree(excess.pdf(1), law.pdf(15) / law.sf(14), 25)
    assert_agree(excess.residual(1).sf(1), law.sf(16) / law.sf(15), 25)
    assert_agree(excess.moment(2), mm.stop_loss(law, 14, 2) / law.sf(14), 25)
    assert_agree(excess.expect(0, 1, 2), law.expect(0, 1, 16) * sp.exp(-14) / law.sf(14), 25)
    # Adding an exponential of rate b gives the density b (sf of the sum - sf of the risk).
    total = mm.Independent([law, mm.Exponential(3)]).residual([14, 0]).total()
    assert_agree(total.pdf(1), 3 * (total.sf(1) - excess.sf(1)), 20)
