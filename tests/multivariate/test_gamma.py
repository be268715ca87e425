import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from scipy import integrate, stats

import mmeam_sym as mm
from tests.multivariate.factor_models import CYCLE, PAIR, THREE, assert_mean, exposures

R = sp.Rational
SHAPES = [1.5, 0.7, 2.2]
x, y = sp.symbols("x y", positive=True)


@settings(max_examples=8)
@given(exposures)
def test_expectations_agree_with_simulation(exposure):
    n = len(exposure)
    M = mm.MultivariateGamma(exposure, SHAPES, [2, 1.5, 1][:n])
    X, thresholds = M.sample(100_000, seed=1), [0.6, 0.5, 1.4][:n]
    beyond, total = (thresholds < X).all(axis=1), X.sum(axis=1)
    assert_mean(beyond, M.sf(thresholds))
    assert_mean(X[:, 0] * np.exp(-X[:, 1]) * beyond, M.expect([1, 0, 0][:n], [0, -1, 0][:n], thresholds))
    assert_mean(np.sqrt(X[:, 0]) * X[:, 1] ** 1.5, M.moment([0.5, 1.5, 0][:n]))
    assert_mean(X[:, 1] * total * (total > 3), M.expect_with_total(1, 1, 1, above=3))
    assert_mean(np.sort(X)[:, 1] ** 2, M.order_statistic(2).moment(2))


def test_survival_function_of_three_risks_is_continuous_across_its_cases():
    M = mm.MultivariateGamma(THREE, [*SHAPES, 0.8], 1)
    X, symbolic = M.sample(100_000, seed=2), M.sf([x, 2, y])
    for first, last in ((1, 3), (3, 1), (2, 2)):
        assert_mean(([first, 2, last] < X).all(axis=1), symbolic.xreplace({x: first, y: last}))


def test_density_of_a_pair_is_the_convolution_over_the_shared_factor():
    shared, first, second = (stats.gamma(shape).pdf for shape in SHAPES)
    expected = 3 * integrate.quad(lambda t: shared(t) * first(2 - t) * second(3 - t), 0, 2)[0]
    assert mm.evaluate(mm.MultivariateGamma(PAIR, SHAPES, [2, 1.5]).pdf([1, 2]), 10) == pytest.approx(
        expected, rel=1e-7
    )


def test_density_is_elementary_when_the_risks_fix_the_factors():
    M = mm.MultivariateGamma(CYCLE, 1, 1)
    assert (M.pdf([3, 4, 5]), M.pdf([1, 1, 3])) == (sp.exp(-6) / 2, 0)


def test_equal_rows_have_no_density_but_have_everything_else():
    M = mm.MultivariateGamma([[1], [1]], [2], [1, 2])
    with pytest.raises(mm.DomainError, match="no joint density"):
        M.pdf([2, 1])
    assert (mm.kendall_tau(M), mm.regression(M, 0, 1, 3)) == (1, 6)
    assert mm.evaluate(M.sf([1, 1]) / M.marginal(0).sf(2), 15) == 1


def test_regression_is_linear():
    g, b = sp.symbols("g1:4", positive=True), sp.symbols("b1:3", positive=True)
    M = mm.MultivariateGamma(PAIR, g, b)
    assert mm.verify((g[1] + g[0] * b[1] * y / (g[0] + g[2])) / b[0], mm.regression(M, 0, 1, y)).status == "proved"
    assert mm.regression(M, 0, 1, 0) == g[1] / b[0]


def test_law_given_a_value_bears_any_tilt_on_that_risk():
    # Given Y0 + Y1 = 1 for exponential factors, Y0 is uniform.
    law = mm.MultivariateGamma([[1, 0], [1, 1]], 1, 1).given(at={1: 1}).marginal(0)
    assert law.support == (0, 1)
    assert mm.evaluate(law.expect(tilt=3), 15) == pytest.approx((np.exp(3) - 1) / 3)
    assert mm.evaluate(law.quantile(0.3), 15) == pytest.approx(0.3)


def test_impossible_values_are_refused():
    with pytest.raises(mm.DomainError, match="cannot take"):
        mm.MultivariateGamma([[1, 0, 0], [1, 1, 0], [1, 1, 1]], 1.5, 1).given(at={0: 2, 1: 1})


def test_tilt_diverges_where_a_shared_factor_cannot_bear_it():
    M = mm.MultivariateGamma(PAIR, [1, 2, 3], 1)
    assert (M.expect(tilts=[0.5, 0.25]), M.expect(tilts=0.5)) == (R(1024, 27), sp.oo)
    assert M.esscher([0.5, 0.25]).mean()[0] == 8


def test_rank_correlations_of_nested_exponential_factors():
    # With X = Y0 and Z = Y0 + Y1, discordance is |D1| > |D0| with opposite signs, for like Laplace differences.
    M = mm.MultivariateGamma([[1, 0], [1, 1]], 1, [3, 5])
    assert mm.evaluate(mm.kendall_tau(M), 12) == pytest.approx(1 / 2, rel=1e-11)
    assert mm.evaluate(mm.spearman_rho(M), 10) == pytest.approx(2 / 3, rel=1e-9)


def test_rank_correlations_agree_with_simulation():
    M = mm.MultivariateGamma(PAIR, SHAPES, [2, 1])
    first, second = M.sample(200_000, seed=3), M.sample(200_000, seed=4)
    assert_mean(np.sign(first - second).prod(axis=1), mm.kendall_tau(M))
    ranks = [
        stats.gamma(shape, scale=1 / rate).cdf(first[:, j]) for j, (shape, rate) in enumerate([(2.2, 2), (3.7, 1)])
    ]
    assert_mean(12 * ranks[0] * ranks[1] - 3, mm.spearman_rho(M))


def test_stressed_total_agrees_with_simulation():
    M = mm.MultivariateGamma(PAIR, SHAPES, [2, 1.5])
    X = M.sample(100_000, seed=5)
    symbolic = M.given(above={1: 2}).total().sf(x)
    for point in (R(5, 2), 5):
        assert_mean(X[X[:, 1] > 2].sum(axis=1) > float(point), symbolic.xreplace({x: point}))
    assert_mean(np.maximum(X.max(axis=1) - 3, 0), mm.stop_loss(M.maximum(), 3))


def test_total_of_whole_shapes_is_matrix_exponential():
    assert mm.MultivariateGamma(PAIR, 1, [1, 2]).total() == mm.Hypoexponential(["2/3", 1, 2])


def test_symbolic_stressed_tvar_is_the_numerical_one():
    rate = sp.Symbol("rate")
    symbolic, numeric = (mm.coes(mm.MultivariateGamma(PAIR, SHAPES, [b, 1]), 0, 1, 0.8, 0.5, "at") for b in (rate, 2))
    assert symbolic.free_symbols == {rate}
    assert mm.evaluate(symbolic, 6, {rate: 2}) == pytest.approx(mm.evaluate(numeric, 6), rel=1e-5)


def test_conditional_sample_has_the_conditional_law():
    M = mm.MultivariateGamma(THREE, [*SHAPES, 0.8], [1, 2, 3])
    law = M.given(at={1: 2}, above={2: 1})
    assert_mean(law.sample(50_000, seed=6)[:, 0], law.mean()[0])
    with pytest.raises(mm.LimitError, match="too rarely"):
        M.given(above={0: 60}).sample(1000, seed=7)
