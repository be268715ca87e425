"""Samples of every family agree with its exact law.

Every comparison uses an inequality that holds at any sample size, at the level `FALSE_ALARM`. There are fewer than
1,000 of them, so with fresh seeds a correct sampler would fail this file less than once in a million runs.
"""

from itertools import combinations

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import mmeam_sym as mm
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.rejection import sample_by_rejection
from mmeam_sym.univariate.sampling import upper_quantiles

pytestmark = pytest.mark.filterwarnings("error::mmeam_sym.ModelWarning")

FALSE_ALARM = 1e-9
SIZE = 100_000

x, y, t = sp.symbols("x y t")


def wave():
    """No phase-type law has a density that touches zero."""
    return mm.MatrixExponential.from_pdf(sp.exp(-x) * (1 + sp.cos(x)) * 2 / 3, x)


def sarmanov():
    return mm.Sarmanov([mm.MixedErlang([0.4, 0.2, 0.3, 0.1], 0.9), mm.Exponential(1)], {(0, 1): 2})


def bernstein():
    cells = {(0, 1, 0): "1/3", (1, 0, 1): "1/3", (2, 2, 2): "1/3"}
    return mm.Bernstein([wave(), mm.Erlang(2, 3), mm.Exponential(1)], cells, 3)


def large():
    law = mm.AffineMixture([0.5, 0.3, 0.2], [mm.Exponential(rate) for rate in (1, "2.31", "0.577")])
    return mm.Bernstein([law, law], {(h, h): "1/12" for h in range(12)}, 12)


def signed():
    weights = {(0, 0): "3/2", (0, 1): "-1/2", (1, 0): "-1/2", (1, 1): "1/2"}
    return mm.MMEam([mm.Exponential(1), mm.Exponential(2)], weights)


EXPOSURE, SCALE = [[1, 1, 0], [1, 0, 1]], [[2, 1], [1, 3]]

RISKS = {
    "Exponential": lambda: mm.Exponential("1e-7"),
    "Erlang": lambda: mm.Erlang(40, 3),
    "Hypoexponential": lambda: mm.Hypoexponential([1, "1.000000001", 3]),
    "MixedErlang": lambda: mm.MixedErlang({1: 0.5, 9: 0.5}, 2),
    "AffineMixture": lambda: mm.AffineMixture([2, -1], [mm.Exponential(1), mm.Exponential(2)]),
    "PhaseType": lambda: mm.PhaseType([0.7, 0, 0], [[-3, 2, 0], [0, -2, 1], [1, 0, -4]], atom=0.3),
    "MatrixExponential": wave,
    "Gamma": lambda: mm.Gamma("1/3", 2),
    "InverseGamma": lambda: mm.InverseGamma("11/2", 2),
    "Uniform": lambda: mm.Uniform(1, 3),
    "Beta": lambda: mm.Beta("1/2", 3, 2),
    "Discrete": lambda: mm.Discrete({"1/2": 0.2, 2: 0.5, 7: 0.3}),
    "Lomax": lambda: mm.Lomax(6, 2),
    "compound": lambda: mm.compound(mm.Geometric(0.4), mm.Erlang(2, 1)),
    "total": lambda: sarmanov().total(),
    "maximum": lambda: signed().maximum(),
    "total too large to expand": lambda: large().total(),
    "residual": lambda: mm.Gamma("5/2", 1).residual(2),
}
MODELS = {
    "MMEam": signed,
    "Independent": lambda: mm.Independent([RISKS["PhaseType"](), mm.Lomax(6, 2), mm.Uniform(1, 3)]),
    "ErlangMixture": lambda: mm.ErlangMixture({(1, 1, 4): 0.5, (5, 1, 1): 0.2, (5, 3, 1): 0.3}, [1, 2, 3]),
    "Sarmanov": sarmanov,
    "FGM": lambda: mm.FGM([wave(), mm.Erlang(2, 1), mm.Exponential(1)], {(0, 2): -0.4, (0, 1, 2): 0.6}),
    "Bernstein": bernstein,
    "given": lambda: sarmanov().given(above={0: 1000}),
    "esscher": lambda: signed().esscher(tilts=[0.5, -1], orders=["1/2", 1]),
    "BackgroundRisk": lambda: mm.BackgroundRisk(sarmanov(), mm.Gamma(9, 3)),
    "BackgroundRisk given": lambda: mm.BackgroundRisk(mm.Independent([mm.Exponential(1)] * 2), mm.Gamma(9, 3)).given(
        above={0: 30}
    ),
    "MultivariateNormal far out": lambda: mm.MultivariateNormal([1, -1], SCALE).given(above={0: 9}),
    "MultivariateGamma": lambda: mm.MultivariateGamma(EXPOSURE, [2, 1, 1], [1, 2]),
    "MultivariatePareto": lambda: mm.MultivariatePareto(EXPOSURE, [6, 3, 4], [1, 2]),
    "MultivariateNormal": lambda: mm.MultivariateNormal([1, -1], SCALE),
    "MultivariateLogistic": lambda: mm.MultivariateLogistic([1, -1], SCALE),
    "MultivariateLaplace": lambda: mm.MultivariateLaplace([1, -1], SCALE),
    "MultivariateT": lambda: mm.MultivariateT([1, -1], SCALE, 9),
    "Elliptical": lambda: mm.Elliptical([1, -1], SCALE, sp.Lambda(x, sp.exp(-(x**2)))),
}


def number(expr):
    return float(mm.evaluate(expr, 5))


def has_probability(events, probability):
    """The exact binomial test."""
    law = stats.binom(len(events), min(max(probability, 0), 1))
    return min(law.cdf(events.sum()), law.sf(events.sum() - 1)) > FALSE_ALARM / 2


def has_mean(values, mean, variance):
    """The median of group means, which needs only a finite variance.

    By Cantelli's inequality a group's mean is too high by three standard errors with probability 1/10 at most.
    """
    groups = 41
    assert 2 * stats.binom.sf(groups // 2, groups, 0.1) < FALSE_ALARM
    means = values[: len(values) // groups * groups].reshape(groups, -1).mean(axis=1)
    return abs(np.median(means) - mean) <= 3 * np.sqrt(variance / (len(values) // groups))


def round_quantiles(values, levels):
    return [float(f"{value:.5g}") for value in np.quantile(values, levels)]


@pytest.mark.parametrize("family", RISKS)
def test_a_sample_of_one_risk_has_its_distribution_and_moments(family):
    risk = RISKS[family]()
    draws, pilot = risk.sample(SIZE, seed=1), risk.sample(2000, seed=2)
    for point in round_quantiles(pilot, [0.002, 0.1, 0.3, 0.5, 0.7, 0.9, 0.998]):
        assert has_probability(draws <= point, number(risk.cdf(point))), point
    for order in (1, 2):
        moment = number(risk.moment(order))
        assert has_mean(draws**order, moment, number(risk.moment(2 * order)) - moment**2)


@pytest.mark.parametrize("family", MODELS)
def test_a_sample_of_a_model_has_its_joint_distribution_and_moments(family):
    model = MODELS[family]()
    draws, pilot = model.sample(SIZE, seed=1), model.sample(2000, seed=2)
    assert draws.shape == (SIZE, model.dimension)
    for levels in ([0.5, 0.5, 0.5], [0.1, 0.8, 0.4], [0.9, 0.7, 0.1]):
        point = [round_quantiles(column, [level])[0] for column, level in zip(pilot.T, levels, strict=False)]
        assert has_probability((draws > point).all(axis=1), number(model.sf(point))), point
    for orders in ([1, 0, 0], [0, 1, 0], [1, 1, 1]):
        orders = np.array(orders[: model.dimension])
        moment = number(model.moment(orders))
        assert has_mean(np.prod(draws**orders, axis=1), moment, number(model.moment(2 * orders)) - moment**2)


def test_rejection_finds_a_narrow_density_far_from_the_origin():
    centre = 10**6
    density = sp.exp(-((x - centre) ** 2) / 2) / sp.sqrt(2 * sp.pi) / (2 * (1 + y) ** sp.Rational(3, 2))
    support = [(-sp.oo, sp.oo), (0, sp.oo)]
    draws = sample_by_rejection([x, y], density, support, lambda: [centre, 1], 30_000, np.random.default_rng(1))
    assert stats.kstest(draws[:, 0], stats.norm(centre).cdf).pvalue > FALSE_ALARM
    assert stats.kstest(draws[:, 1], stats.lomax(0.5).cdf).pvalue > FALSE_ALARM


def test_a_density_that_is_itself_an_integral_is_refused_at_once():
    density = integral(sp.exp(-x - y * t**t), t, 1, 2)
    with pytest.raises(mm.LimitError, match="its density is an integral"):
        sample_by_rejection([x, y], density, [(0, sp.oo)] * 2, list, 10, np.random.default_rng(1))


def test_the_comparisons_notice_a_wrong_sampler():
    model = sarmanov()
    apart = mm.Independent([model.marginal(0), model.marginal(1)]).sample(SIZE, seed=1)
    assert not has_probability((apart > [2, 0.7]).all(axis=1), number(model.sf([2, 0.7])))
    assert not has_mean(1.1 * apart[:, 1], 1, 1)


def test_a_hundred_sarmanov_risks_keep_the_dependence_of_each_pair():
    pairs = dict.fromkeys(combinations(range(100), 2), "1/10000") | {(3, 97): 0.9, (50, 51): -0.9}
    model = mm.Sarmanov([mm.Exponential(1 + sp.Rational(j, 1000)) for j in range(100)], pairs, check=False)
    draws = model.sample(20_000, seed=1)
    for pair in ([3, 97], [50, 51], [0, 99]):
        is_concordant = (draws[:, pair] > 0.7).sum(axis=1) != 1
        part = model.marginal(pair)
        assert has_probability(is_concordant, number(part.sf(0.7) + part.cdf(0.7)))


@pytest.mark.parametrize(
    ("risk", "reference"),
    [
        (lambda: mm.Erlang(200, "1e9"), stats.gamma(200, scale=1e-9)),
        (lambda: mm.Lomax("1/10", 1), stats.lomax(0.1)),
        (lambda: mm.Beta("1/3", 2), stats.beta(1 / 3, 2)),
        (lambda: mm.MultivariateNormal([-50], [[4]]).marginal(0), stats.norm(-50, 2)),
    ],
)
def test_inversion_is_accurate_in_probability(risk, reference):
    tails = np.r_[1e-9, np.linspace(0.001, 0.999, 500), 1 - 1e-9]
    assert abs(reference.sf(upper_quantiles(risk(), tails)) - tails).max() < 1e-11


def test_inversion_lands_exactly_on_atoms():
    risk = mm.Discrete({0: 0.1, "1/3": 0.4, 2: 0.3, 5: 0.2})
    assert upper_quantiles(risk, np.array([0.95, 0.6, 0.3, 0.1])).tolist() == [0, 1 / 3, 2, 5]


@pytest.mark.parametrize("law", [wave, sarmanov, bernstein])
def test_a_seed_fixes_the_sample_and_a_sample_may_be_empty(law):
    assert (law().sample(50, seed=7) == law().sample(50, seed=np.random.default_rng(7))).all()
    assert (law().sample(50, seed=7) != law().sample(50, seed=8)).all()
    assert len(law().sample(0)) == 0


@pytest.mark.parametrize(
    "law",
    [
        lambda: mm.AffineMixture([3, -2], [mm.Exponential(1), mm.Exponential(2)], check=False),
        lambda: mm.FGM([mm.Exponential(1)] * 2, {(0, 1): 3}, check=False),
    ],
)
def test_a_negative_density_is_not_sampled(law):
    with pytest.raises(mm.DomainError, match="negative in places"):
        law().sample(100, seed=1)
