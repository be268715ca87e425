import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.numerics.confluent import TricomiU
from mmeam_sym.numerics.quadrature import integral
from tests.multivariate.factor_models import CYCLE, PAIR, THREE, assert_mean, exposures

R = sp.Rational
g = sp.symbols("gamma1:4")
sigma = sp.symbols("sigma1:3")
x, y, z = sp.symbols("x y z", positive=True)
any_shape = st.floats(-2, np.log10(500)).map(lambda exponent: R(f"{10**exponent:.3g}"))


def assert_close(first, second, digits):
    assert abs(mm.evaluate(first, digits + 1) / mm.evaluate(second, digits + 1) - 1) < 10.0**-digits


def over_quadrant(integrand):
    return integral(integral(integrand, y, 0, sp.oo), x, 0, sp.oo)


def test_symbolic_covariance_prints_as_the_theorem_of_su_and_furman():
    text = "".join(mm.latex(mm.MultivariatePareto(PAIR, g, sigma).covariance()[0, 1]).split())
    text = text.replace(r"\left", "").replace(r"\right", "").replace("{}_{3}F_{2}", "{}_3F_2").replace(r"\!", "")
    first, second = r"\gamma_{1}+\gamma_{2}", r"\gamma_{1}+\gamma_{3}"
    assert rf"({{}}_3F_2(\gamma_{{1}},1,1;{first},{second};1)-1)" in text
    assert rf"{{({first}-1)({second}-1)}}" in text
    assert r"\sigma_{1}\sigma_{2}" in text


@given(any_shape, any_shape, any_shape)
@example(R(1, 100), R(500), R(500))
@example(R(500), R(1, 100), R(1, 100))
@example(R(202, 100), R(1, 100), R(1, 100))
@example(R(1, 100), R(11, 10), R(500))
def test_covariance_agrees_with_quadrature_for_shapes_from_a_hundredth_to_500(shared, first, second):
    assume(shared + min(first, second) > 1.01 and shared + first + second > 2.01)
    covariance = (
        mm.MultivariatePareto(PAIR, g, 1).covariance()[0, 1].subs(dict(zip(g, (shared, first, second), strict=True)))
    )
    # Given the shared factor y, a risk's mean is E[1 / (y + Y)] for its own factor Y, which is Tricomi's function.
    means = TricomiU(1, 2 - first, y) * TricomiU(1, 2 - second, y)
    product = integral(means * y ** (shared - 1) * sp.exp(-y), y, 0, sp.oo) / sp.gamma(shared)
    assert_close(covariance + 1 / ((shared + first - 1) * (shared + second - 1)), product, 14)


def test_covariance_reduces_where_parameters_allow():
    assert mm.MultivariatePareto([[1], [1]], [4], [3, 6]).covariance()[0, 1] == 1
    assert mm.MultivariatePareto([[1, 0], [0, 1]], [1.5, 1.2], 1).covariance()[0, 1] == 0
    assert mm.MultivariatePareto(PAIR, [2, 2, 3], 1).covariance()[0, 1] == R(79, 4) - 2 * sp.pi**2


@pytest.mark.parametrize(
    ("shapes", "is_finite"), [([0.9, 0.5, 0.7], True), ([1.2, 0.4, 0.4], False), ([0.5, 0.5, 9], False)]
)
def test_product_moment_needs_both_means_and_enough_shape_in_all(shapes, is_finite):
    symbolic = (
        mm.MultivariatePareto(PAIR, g, 1)
        .moment(1)
        .subs({symbol: R(str(v)) for symbol, v in zip(g, shapes, strict=True)})
    )
    assert (mm.MultivariatePareto(PAIR, shapes, 1).moment(1) != sp.oo) == (symbolic != sp.oo) == is_finite


def test_conditioning_can_make_a_mean_finite():
    assert mm.regression(mm.MultivariatePareto([[1], [1]], [0.5], [2, 3]), 0, 1, 3) == 8
    assert mm.regression(mm.MultivariatePareto(PAIR, [0.5, 0.2, 1], 1), 0, 1, 3) == sp.oo


def test_any_positive_tilt_diverges():
    assert mm.MultivariatePareto(PAIR, 5, 1).expect(tilts=["1e-6", -100]) == sp.oo


def test_rank_correlations_are_their_defining_integrals():
    M = mm.MultivariatePareto(PAIR, [0.7, 1.3, 0.4], [1, 2])
    for model in (M, M.residual([1, 3])):
        survival, apart = model.sf([x, y]), model.marginal(0).pdf(x) * model.marginal(1).pdf(y)
        assert_close(mm.kendall_tau(model) + 1, 4 * over_quadrant(survival * model.pdf([x, y])), 8)
        assert_close(mm.spearman_rho(model) + 3, 12 * over_quadrant(survival * apart), 8)


@given(exposures)
def test_density_is_the_mixed_derivative_of_the_survival_function(exposure):
    M, point = mm.MultivariatePareto(exposure, [2, 1, 3], [1, 2, 5][: len(exposure)]), [x, y, z][: len(exposure)]
    at = dict(zip(point, (1, 2, 3), strict=False))
    assert M.pdf(list(at.values())) == ((-1) ** len(point) * M.sf(point).diff(*point)).subs(at)


def test_density_of_forty_risks_with_a_common_shock_is_consistent_with_their_margins():
    M = mm.MultivariatePareto([[1] + [int(i == j) for j in range(40)] for i in range(40)], 1, 1)
    # At the origin it is E[prod (Y_0 + Y_i)], which is E[(Y_0 + 1)^40] for exponential factors.
    assert M.pdf(0) == sum(sp.ff(40, k) for k in range(41))


@settings(max_examples=8)
@given(exposures)
def test_expectations_agree_with_simulation(exposure):
    n = len(exposure)
    M = mm.MultivariatePareto(exposure, [13.5, 12.1, 14], [9, 20, 12][:n])
    X, thresholds = M.sample(100_000, seed=1), [0.2, 0.5, 0.1][:n]
    beyond = (thresholds < X).all(axis=1)
    assert_mean(X[:, 0] * X[:, 1] * beyond, M.expect([1, 1, 0][:n], 0, thresholds))
    assert_mean(np.sqrt(X[:, 0]) * np.exp(-X[:, 1]), M.expect([0.5, 0, 0][:n], [0, -1, 0][:n]))
    assert_mean(np.sort(X)[:, 1] ** 2, M.order_statistic(2).moment(2))
    assert_mean(X[:, 1] * (X.sum(axis=1) > 2), M.expect_with_total(1, 1, 0, above=2))
    assert_mean(X[X[:, 1] > 0.5].sum(axis=1) > 2, M.given(above={1: 0.5}).total().sf(2))


def test_moments_of_many_risks_need_only_one_integral_for_each_shared_factor():
    M = mm.MultivariatePareto([[1] + [int(i == j) for j in range(5)] for i in range(5)], 12.5, 20)
    X = M.sample(100_000, seed=2)
    assert_mean(X.prod(axis=1), M.moment(1))
    assert_mean(np.exp(-X.sum(axis=1)), M.laplace(1))


def test_conditional_sample_has_the_conditional_law():
    law = mm.MultivariatePareto(CYCLE, [3, 2.5, 4], [1, 2, 3]).given(at={0: 2}, above={1: 1})
    X = law.sample(100_000, seed=3)
    assert_mean((X > [1.5, 1]).all(axis=1), law.sf([1.5, 1]))
    assert_mean(X[:, 0], law.mean()[0])


def test_allocations_sum_to_the_tvar():
    for exposure in (PAIR, [[1, 1, 0], [1, 1, 0]]):
        M = mm.MultivariatePareto(exposure, [1.5, 1.1, 2.2], [2, 3])
        assert_close(sum(mm.allocate(M, 0.9)), mm.tvar(M.total(), 0.9), 15)


def test_total_in_arnolds_case_is_elementary():
    assert mm.MultivariatePareto([[1], [1]], [2], [1, 2]).total().sf(2) == R(1, 2) - R(1, 9)


def test_total_of_many_risks_has_moments_but_its_tail_is_refused_at_once():
    total = mm.MultivariatePareto([[1] + [int(i == j) for j in range(8)] for i in range(8)], 1.5, 1).total()
    assert total.mean() == 4
    with pytest.raises(mm.LimitError, match="dimension of its integral"):
        total.sf(3)


def test_largest_risk_has_negative_moments_that_no_single_risk_has():
    M = mm.MultivariatePareto([[1, 0], [0, 1]], 1, 1)
    assert_close(M.maximum().moment(-1), sp.S.One, 15)
    assert M.minimum().moment(-1) == M.maximum().moment(-2) == sp.oo


def test_derived_laws_substitute_and_pickle():
    M = mm.MultivariatePareto(THREE, [*g, 2], 1, names=["a", "b", "c"])
    law = pickle.loads(pickle.dumps(M.given(at={"b": 1}))).subs(dict.fromkeys(g, 1))
    assert law.names == ("a", "c")
    assert law.sf([1, 1]) == mm.MultivariatePareto(THREE, [1, 1, 1, 2], 1).given(at={1: 1}).sf([1, 1])


@pytest.mark.parametrize(
    ("exposure", "shapes", "scales", "cause"),
    [
        ([[1, 2], [1, 0]], 1, 1, "0 or 1"),
        ([[1, 1], [0, 0]], 1, 1, "row 1"),
        (PAIR, [1, 2], 1, "each column"),
        (PAIR, 1, [1, 2, 3], "each row"),
        (PAIR, [1, 0, 1], 1, "shape must be positive"),
        (PAIR, 1, [1, -1], "scale must be positive"),
    ],
)
def test_bad_parameters_are_named(exposure, shapes, scales, cause):
    with pytest.raises(mm.InvalidModel, match=cause):
        mm.MultivariatePareto(exposure, shapes, scales)
