import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import mmeam_sym as mm

R = sp.Rational
u = sp.Symbol("u")
LOCATION, SCALE = [1, 2, -1], [[2, 0.6, -0.4], [0.6, 1, 0.3], [-0.4, 0.3, 1.5]]
FAMILIES = {
    "normal": (mm.MultivariateNormal, lambda v: np.exp(-v)),
    "logistic": (mm.MultivariateLogistic, lambda v: np.exp(-v) / (1 + np.exp(-v)) ** 2),
    "Laplace": (mm.MultivariateLaplace, lambda v: np.exp(-np.sqrt(2 * v))),
    "Student": (lambda *parts: mm.MultivariateT(*parts, 9), lambda v: (1 + 2 * v / 9) ** -5.5),
    "Kotz": (lambda *parts: mm.Elliptical(*parts, sp.Lambda(u, u * sp.exp(-(u**2)))), lambda v: v * np.exp(-(v**2))),
}
each_family = pytest.mark.parametrize("family", FAMILIES)


def numbers(expr, digits=13):
    return np.array(mm.evaluate(sp.Matrix([expr]), digits).tolist(), dtype=float).squeeze()


def half_line(size):
    """A Gauss rule for (0, oo)."""
    nodes, weights = special.roots_legendre(size)
    return 2 * (1 + nodes) / (1 - nodes), 4 * weights / (1 - nodes) ** 2


@each_family
def test_tail_moments_match_a_product_rule_on_the_density(family):
    build, generator = FAMILIES[family]
    scale, levels, tilts = [[1, -0.6], [-0.6, 2]], [0.7, 0.6], [0, 0] if family == "Student" else [0.3, 0.1]
    model = build([0, 0], scale)
    nodes, weights = half_line(160)
    corner = [numbers(model.marginal(j).quantile(level)) for j, level in enumerate(levels)]
    points = np.stack(np.meshgrid(corner[0] + nodes, corner[1] + nodes), axis=-1).reshape(-1, 2)
    masses = np.outer(weights, weights).ravel() * generator((points @ np.linalg.inv(scale) * points).sum(axis=1) / 2)
    tilted = masses * np.exp(np.minimum(points @ tilts, 300))
    assert numbers(mm.mcep(model, levels, tilts)) == pytest.approx(np.average(points, 0, tilted), rel=1e-10)
    assert numbers(mm.mtcov(model, levels)) == pytest.approx(np.cov(points.T, aweights=masses, ddof=0), rel=1e-9)


def test_a_premium_of_six_laplace_risks_matches_their_one_factor_mixture():
    # Given the variance and a common factor the risks are independent, so the expectation is a double integral.
    loadings, thresholds, tilts = np.array([5, 6, -3, 7, 4, 8]) / 10, np.array([1, 2, -1, 0, 1.5, 1]), np.full(6, 0.05)
    scale = np.outer(loadings, loadings).round(2) * (1 - np.eye(6)) + np.eye(6)
    deviations, weights = half_line(120)
    factors, chances = special.roots_hermitenorm(160)
    s, t = deviations[deviations < 16, None, None], factors[None, :, None]
    centres, spreads = s * t * loadings + tilts * s**2 * (1 - loadings**2), s * np.sqrt(1 - loadings**2)
    gaps = (thresholds - centres) / spreads
    parts = np.exp(tilts * s * t * loadings + (tilts * spreads) ** 2 / 2) * stats.norm.sf(gaps)
    masses = parts.prod(axis=2) * np.outer((weights * stats.chi.pdf(deviations, 7))[: len(s)], chances)
    means = centres + spreads * np.sqrt(2 / np.pi) / special.erfcx(gaps / np.sqrt(2))
    model = mm.MultivariateLaplace([0] * 6, scale)
    premium = model.expect([1, 0, 0, 0, 0, 0], tilts, thresholds) / model.expect(0, tilts, thresholds)
    assert numbers(premium, 8) == pytest.approx(np.average(means[..., 0], weights=masses), rel=1e-8)


def test_the_normal_premium_is_in_normal_densities_and_orthant_probabilities():
    premium = mm.mcep(mm.MultivariateNormal(LOCATION, SCALE), 0.9, 0.1)[0]
    kinds = {type(part).__name__ for part in sp.preorder_traversal(premium) if not part.is_Atom}
    assert kinds <= {"Add", "Mul", "Pow", "Tuple", "exp", "erfc", "erfinv", "NormalOrthant"}


@settings(max_examples=8)
@given(st.sampled_from(list(FAMILIES)), st.integers(1, 99))
def test_allocations_sum_to_the_tvar(family, percent):
    model, level = FAMILIES[family][0](LOCATION, SCALE), R(percent, 100)
    shares, whole = mm.evaluate([sum(mm.allocate(model, level)), mm.tvar(model.total(), level)], 16)
    assert mpmath.almosteq(shares, whole, 1e-14)


@each_family
def test_derived_laws_match_a_sample(family):
    model = FAMILIES[family][0](LOCATION, SCALE)
    draws = model.sample(200_000, seed=1)
    kept, ordered = draws[(draws > [1, 2, -2]).all(axis=1)], np.sort(draws, axis=1)
    cases = [
        (model.moment([1, 1, 1]), draws.prod(axis=1)),
        (model.cdf([2, 2, 0]), (draws < [2, 2, 0]).all(axis=1)),
        (model.residual([1, 2, -2]).total().sf(3), kept.sum(axis=1) > 4),
        (model.given(above={0: 1, 1: 2, 2: -2}).minimum().mean(), kept.min(axis=1)),
        (model.order_statistic(2).mean(), ordered[:, 1]),
        (model.order_statistic(2).sf(1), ordered[:, 1] > 1),
        (model.maximum().expect(2, above=3), ordered[:, 2] ** 2 * (ordered[:, 2] > 3)),
    ]
    # Five standard errors: a false alarm once in about 50,000 runs of all 35 cases.
    for exact, values in cases:
        assert abs(numbers(exact, 5) - values.mean()) < 5 * values.std() / np.sqrt(len(values))


@each_family
def test_a_conditional_density_is_the_ratio_of_densities(family):
    model = FAMILIES[family][0](LOCATION, SCALE)
    wanted = model.marginal([0, 1]).pdf([2, 3]) / model.marginal(1).pdf(3)
    assert numbers(model.given(at={1: 3}).marginal(0).pdf(2)) == pytest.approx(numbers(wanted), rel=1e-12)
    assert numbers(mm.regression(model, 0, 1, 3)) == pytest.approx(1.6, rel=1e-12)


@pytest.mark.parametrize("family", ["logistic", "Student"])
def test_covar_leaves_its_share_of_the_joint_tail(family):
    model = FAMILIES[family][0]([0, 0], [[1, 0.5], [0.5, 1]])
    point = mm.evaluate(mm.covar(model, 1, 0, 0.9, 0.8), 14)
    assert numbers(model.sf([model.marginal(0).quantile(0.9), point])) == pytest.approx(0.02, rel=1e-11)


@pytest.mark.parametrize(("tilts", "corner"), [([1.5, 0], [1, 1]), ([1.2, 0.1], [1, -2]), ([1.5, 0.2], [-2, 1])])
def test_a_tilt_that_is_finite_only_on_the_tail_matches_a_product_rule(tilts, corner):
    scale, (nodes, weights) = [[1, -0.8], [-0.8, 1]], half_line(400)
    points = np.stack(np.meshgrid(corner[0] + nodes, corner[1] + nodes), axis=-1).reshape(-1, 2)
    distances = np.sqrt((points @ np.linalg.inv(scale) * points).sum(axis=1))
    values = points[:, 0] * np.exp(points @ tilts - distances) / (2 * np.pi * 0.6)
    model = mm.MultivariateLaplace([0, 0], scale)
    assert model.expect(0, tilts) == sp.oo
    exact = numbers(model.expect([1, 0], tilts, corner), 11)
    assert exact == pytest.approx(values @ np.outer(weights, weights).ravel(), rel=1e-10)


def test_a_negative_tilt_on_a_heavy_tail_matches_a_product_rule():
    tilts, scale, (nodes, weights) = [-0.5, 0], [[1, 0.5], [0.5, 1]], half_line(120)
    points = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    values = stats.multivariate_t([0, 0], scale, 3).pdf(points) * np.exp(points @ tilts) * points[:, 1]
    exact = mm.MultivariateT([0, 0], scale, 3).expect([0, 1], tilts, [0, 0])
    assert numbers(exact, 9) == pytest.approx(values @ np.outer(weights, weights).ravel(), rel=1e-8)


def test_the_expected_maximum_of_three_normal_risks_is_a_closed_form():
    assert mm.MultivariateNormal([0] * 3, sp.eye(3)).maximum().mean() == 3 / (2 * sp.sqrt(sp.pi))


def test_a_fractional_cross_moment_of_independent_risks_is_a_product():
    model = mm.MultivariateNormal([0, 0], sp.eye(2))
    wanted = sp.gamma(R(3, 4)) * 2 ** R(1, 4) / (2 * sp.sqrt(sp.pi)) / sp.sqrt(2 * sp.pi)
    assert numbers(model.expect([0.5, 1], above=[0, 0])) == pytest.approx(numbers(wanted), rel=1e-12)


def test_the_logistic_rho_by_its_mixture_matches_that_by_quadrature():
    scale, rescaled = [[1, -0.6], [-0.6, 1]], sp.Lambda(u, sp.exp(-2 * u) / (1 + sp.exp(-2 * u)) ** 2)
    by_quadrature = numbers(mm.spearman_rho(mm.Elliptical([0, 0], scale, rescaled)), 6)
    assert numbers(mm.spearman_rho(mm.MultivariateLogistic([0, 0], scale))) == pytest.approx(by_quadrature, rel=1e-6)


@pytest.mark.parametrize("family", ["normal", "Laplace", "Student"])
def test_rank_correlations_match_a_sample(family):
    model = FAMILIES[family][0](LOCATION, SCALE)
    first, second, _ = model.sample(250_000, seed=2).T
    assert numbers(mm.spearman_rho(model), 6) == pytest.approx(stats.spearmanr(first, second)[0], abs=0.008)
    assert numbers(mm.kendall_tau(model)) == pytest.approx(stats.kendalltau(first, second)[0], abs=0.006)
