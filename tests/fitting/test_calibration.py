import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import mmeam_sym as mm
from mmeam_sym.fitting.hyper_erlang import fit_hyper_erlang
from mmeam_sym.fitting.summary import figures


def number(expr):
    return float(mm.evaluate(expr, 10))


@pytest.fixture(scope="module")
def truth():
    body_and_tail = mm.AffineMixture([0.7, 0.3], [mm.Erlang(3, 2), mm.Exponential("1/20")])
    return mm.Bernstein([body_and_tail, mm.Erlang(2, "1/500")], {(0, 0): "1/3", (1, 1): "1/3", (2, 2): "1/3"}, 3)


@pytest.fixture(scope="module")
def losses(truth):
    return truth.sample(20_000, seed=3)


@pytest.fixture(scope="module")
def model(losses):
    return mm.fit(losses)


@pytest.mark.parametrize("unit", [1e-8, 1e9])
def test_em_recovers_the_mixture_that_made_the_data_in_any_unit(unit):
    made = [(0.5, 4, 8.0), (0.3, 6, 1.0), (0.2, 1, 0.01)]
    generator = np.random.default_rng(1)
    draws = np.concatenate([generator.gamma(shape, unit / rate, int(weight * 30_000)) for weight, shape, rate in made])
    found = fit_hyper_erlang(draws, range(1, 6), 10)
    assert [part.shape for part in found] == [4, 6, 1]
    assert [float(part.weight) for part in found] == pytest.approx([0.5, 0.3, 0.2], abs=0.01)
    assert [float(part.rate) * unit for part in found] == pytest.approx([8, 1, 0.01], rel=0.04)
    assert sum(part.weight for part in found) == 1


def test_a_fit_recovers_the_model_that_made_the_data(truth, losses, model):
    assert [law.order for law in model.marginals] == [4, 2]
    assert list(map(float, model.mean())) == pytest.approx(losses.mean(axis=0), rel=2e-3)
    for point in ([1, 500], [2, 2000], [20, 800]):
        assert number(model.sf(point)) == pytest.approx(number(truth.sf(point)), abs=0.015)
    # Smoothing at degree A shrinks Spearman's rho by about (A - 1)/(A + 1).
    shrinkage = (model.degree - 1) / (model.degree + 1)
    assert number(mm.spearman_rho(model)) == pytest.approx(shrinkage * number(mm.spearman_rho(truth)), abs=0.02)


def test_parameters_are_short_and_survive_saving_and_pickling(model, tmp_path):
    assert all(weight.is_Rational and weight.q <= 10**6 for weight in model.weights.values())
    assert all(max(rate.p, rate.q) < 10**8 for rate in model.marginal(0).triple()[1].diagonal())
    mm.save(model, tmp_path / "model.toml")
    assert repr(mm.load(tmp_path / "model.toml")) == repr(pickle.loads(pickle.dumps(model))) == repr(model)


def test_the_summary_agrees_with_the_exact_measures(losses):
    small = mm.fit(losses[:2000], degree=4, components=[2, 1], max_shape=2)
    found = {(figure.subject, figure.quantity): figure for figure in figures(small, losses[:2000])}
    exact = {
        ("X1", "99% quantile"): (mm.value_at_risk(small.marginal(0), 0.99), 1e-8),
        ("total", "99% TVaR (simulated)"): (mm.tvar(small.total(), 0.99), 0.02),
        ("X1, X2", "Spearman's rho"): (mm.spearman_rho(small), 1e-8),
        ("X1, X2", "Kendall's tau"): (mm.kendall_tau(small), 1e-8),
    }
    for key, (value, tolerance) in exact.items():
        assert found[key].model == pytest.approx(number(value), rel=tolerance)
    assert found["X1, X2", "Spearman's rho"].sample == pytest.approx(stats.spearmanr(losses[:2000]).statistic)
    assert found["total", "99% TVaR (simulated)"].sample == pytest.approx(np.sort(losses[:2000].sum(1))[-20:].mean())


def test_given_marginals_sizes_and_degree_are_kept(losses):
    steps, own = [], mm.Exponential(sp.Symbol("b"))
    columns = {"fire": losses[:500, 0], "theft": losses[:500, 1]}
    model = mm.fit(columns, marginals=[None, own], components=2, max_shape=1, degree=5, progress=steps.append)
    assert (model.names, model.degree, model.marginals[0].order, model.marginals[1]) == (("fire", "theft"), 5, 2, own)
    assert steps == ["Fitting the law of fire", "Fitting the copula"]


@pytest.mark.parametrize("draws", [[1, 2, 4], [1] * 50 + [2] * 50, [1e-30, 1, 1e30, 5, 7], [1 + 1e-15, 1, 1]])
def test_tiny_tied_and_far_flung_samples_keep_their_mean(draws):
    assert float(mm.fit(draws).mean()[0]) == pytest.approx(np.mean(draws), rel=2e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"degree": 0}, "the degree must be a whole number of at least 1"),
        ({"degree": 10**6}, "past the limit"),
        ({"components": 5}, "3 distinct values, too few for 5 components"),
        ({"marginals": [mm.Exponential(1)]}, "marginals has 1 entries, but 2 are needed"),
        ({"columns": ["a", "c"]}, "every loss in column c is 7"),
        ({"columns": ["a", "a"]}, "the column a occurs twice"),
        ({"decimal": ";"}, "the decimal mark must be"),
    ],
)
def test_bad_options_are_refused_with_the_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        mm.fit({"a": [1, 2, 4], "b": [3, 1, 9], "c": [7, 7, 7]}, **{"columns": ["a", "b"], **options})
