import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import mmeam_sym as mm

R = sp.Rational
u, x = sp.symbols("u x")
SCALE = [[4, 1.2], [1.2, 1]]


def spherical(generator, size=2):
    return mm.Elliptical([0] * size, sp.eye(size), sp.Lambda(u, generator))


def number(expr):
    return float(mm.evaluate(expr, 17))


def test_densities_match_scipy():
    point = [2, 0.3]
    normal, student = mm.MultivariateNormal([1, 0], SCALE), mm.MultivariateT([1, 0], SCALE, 4.5)
    assert number(normal.pdf(point)) == pytest.approx(stats.multivariate_normal([1, 0], SCALE).pdf(point), rel=1e-13)
    assert number(student.pdf(point)) == pytest.approx(stats.multivariate_t([1, 0], SCALE, 4.5).pdf(point), rel=1e-13)


@pytest.mark.parametrize("df", [1, 2, 0.3, 4.5, 9999])
def test_student_marginals_match_scipy(df):
    risk = mm.MultivariateT([1, 0], SCALE, df).marginal(0)
    assert number(risk.cdf(-7)) == pytest.approx(stats.t.cdf(-4, df), rel=1e-11)
    assert number(risk.quantile(0.05)) == pytest.approx(1 + 2 * stats.t.ppf(0.05, df), rel=1e-9)


def test_normal_and_student_laws_stay_in_their_family():
    normal, student = mm.MultivariateNormal([1, 0], SCALE), mm.MultivariateT([1, 0], SCALE, 5)
    assert normal.given(at={1: 1}) == mm.MultivariateNormal([2.2], [[2.56]])
    assert normal.esscher([1, 0]) == mm.MultivariateNormal([5, 1.2], SCALE)
    assert student.given(at={1: 2}) == mm.MultivariateT([3.4], [[3.84]], 6)
    assert student.marginal([0]) == mm.MultivariateT([1], [[4]], 5)


def test_a_marginal_has_its_parents_generator_integrated():
    marginal = mm.MultivariateLaplace([0, 0, 0], sp.eye(3)).marginal([0])
    rebuilt = mm.Elliptical(marginal.location, marginal.scale, marginal.generator)
    assert marginal.pdf([1]) == rebuilt.pdf([1]) == sp.exp(-1) / 2
    assert marginal.pdf([2]) == rebuilt.pdf([2]) != mm.MultivariateLaplace([0], [[1]]).pdf([2])


def test_symbolic_parameters_give_closed_forms_and_conditions():
    a, b, c, df, p = sp.symbols("a b c df p")
    model = mm.MultivariateT([0, 0], [[a, c], [c, b]], df)
    assert model.conditions == [a > 0, b > 0, a * b > c**2, df > 0]
    assert model.covariance()[0, 1] == sp.Piecewise((c * df / (df - 2), df > 2), (sp.oo, True))
    assert model.subs({a: 4, b: 1, c: 1.2, df: 5}) == mm.MultivariateT([0, 0], SCALE, 5)
    printed = sp.sqrt(a / (2 * sp.pi)) * sp.exp(-(sp.erfinv(2 * p - 1) ** 2)) / (1 - p)
    derived = mm.tvar(mm.MultivariateNormal([0], [[a]]).marginal(0), p)
    assert mm.verify(printed, derived, [a > 0, p > 0, p < 1]).status == "proved"


def test_derived_laws_pickle():
    law = spherical(u * sp.exp(-u)).given(above={0: 1}).total()
    assert pickle.loads(pickle.dumps(law)).sf(2) == law.sf(2)


def test_a_named_generator_is_recognised_up_to_a_constant():
    assert spherical(3 * sp.exp(-u)).sf([1, 2]) == mm.MultivariateNormal([0, 0], sp.eye(2)).sf([1, 2])
    assert spherical((5 + 2 * u) ** R(-7, 2)).covariance() == R(5, 3) * sp.eye(2)


def test_a_generator_of_bounded_support_gives_the_uniform_disc():
    disc = spherical(sp.Piecewise((1, u < 2), (0, True)))
    assert disc.marginal(0).support == (-2, 2)
    assert number(disc.marginal(0).sf(1)) == pytest.approx(1 / 3 - np.sqrt(3) / (4 * np.pi), rel=1e-14)
    assert mm.evaluate(disc.sf([1.9, 1.9])) == 0
    with pytest.raises(mm.DomainError, match="leaves no law"):
        disc.given(at={0: 3})


def test_divergent_expectations_are_infinite():
    student, laplace = mm.MultivariateT([0, 0], SCALE, 3), mm.MultivariateLaplace([0, 0], sp.eye(2))
    assert student.moment([2, 1]) == student.expect(0, [0.01, 0], [1, 1]) == student.maximum().moment(3) == sp.oo
    assert laplace.expect(0, [0.6, 0.8]) == laplace.expect(0, [1, -5], [0, 0]) == sp.oo
    assert spherical(1 / (1 + u**3)).marginal(0).moment(4) == spherical(sp.exp(-(u ** R(1, 4)))).laplace(1) == sp.oo


def test_a_threshold_can_make_a_tilt_finite():
    laplace = mm.MultivariateLaplace([0], [[1]]).marginal(0)
    assert laplace.expect(tilt=-3) == sp.oo
    assert laplace.expect(tilt=-3, above=0) == R(1, 8)
    cauchy = mm.MultivariateT([0], [[1]], 1).marginal(0)
    wanted = stats.cauchy.expect(lambda t: t**2 * np.exp(-t), lb=0)
    assert number(cauchy.expect(2, -1, 0)) == pytest.approx(wanted, rel=1e-9)


def test_a_covariance_matrix_from_floats_counts_as_symmetric():
    scale = mm.MultivariateNormal([0, 0], np.array([[1, 0.1 + 0.2], [0.3, 1]])).scale
    assert scale == scale.T


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: mm.MultivariateNormal([0, 0], [[1, 1], [1, 1]]), "positive definite"),
        (lambda: mm.MultivariateNormal([0, 0], [[1, sp.sqrt(2)], [sp.sqrt(2), 1]]), "positive definite"),
        (lambda: mm.MultivariateLogistic([0, 0], [[1, 0.5], [0.2, 1]]), "symmetric"),
        (lambda: mm.MultivariateLaplace([0, 0], sp.eye(3)), "3 by 3"),
        (lambda: mm.MultivariateT([0], [[1]], 0), "df must be positive"),
        (lambda: mm.Elliptical([0], [[1]], np.exp), "sympy.Lambda"),
        (lambda: spherical(1 / (1 + u)), "no finite mass"),
        (lambda: spherical(sp.exp(-u) / u), "no finite mass"),
        (lambda: spherical(1 - u), "negative at"),
        (lambda: spherical(sp.sqrt(1 - u)), "not a real number"),
        (lambda: spherical(sp.exp(-sp.floor(u))), "change its formula"),
    ],
)
def test_what_is_no_law_is_refused_by_its_cause(build, cause):
    with pytest.raises(mm.InvalidModel, match=cause):
        build()
