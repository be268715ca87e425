"""Every measure of every family, against an independent route and against docs/coverage.md."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate

import mmeam_sym as mm
from tests.conformance.coverage import documented, kind_of, law_of, measures_of, result_of
from tests.conformance.families import MODELS, RISKS, risk_of
from tests.conformance.measures import floats, simulated

DRAWS = 50_000


@pytest.mark.parametrize("family", [*RISKS, *MODELS])
def test_every_measure_is_of_the_documented_kind_and_agrees_with_simulation(family):
    results = {name: result_of(family, name) for name in measures_of(family)}
    kinds = {name: kind_of(result) for name, result in results.items()}
    assert kinds == documented()[family], "if the change is meant, run python -m tests.conformance.coverage"
    draws = law_of(family).sample(DRAWS, seed=1)
    for name, result in results.items():
        if kinds[name] in "CRQ":
            assert not result.has(sp.Float), name
            estimate, margin = simulated(measures_of(family)[name], draws)
            assert np.all(abs(floats(result) - estimate) <= margin), (name, floats(result), estimate, margin)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("family", RISKS)
def test_tail_measures_agree_with_quadrature_of_the_survival_function(family, seed):
    risk, x = risk_of(family, seed), sp.Symbol("x")
    survival = mm.lambdify([x], risk.sf(x), digits=13)
    threshold = risk.quantile(0.6)
    start, end = floats(threshold, 15)[0], float(risk.support[1])
    jumps = [float(value) for value in risk.weights] if isinstance(risk, mm.Discrete) else None

    def beyond(slope):
        return integrate.quad(lambda t: slope(t - start) * float(survival(t)), start, end, points=jumps, epsabs=0)[0]

    for exact, numeric in [
        (mm.tvar(risk, 0.6), start + beyond(lambda t: 1) / 0.4),
        (mm.stop_loss(risk, threshold, 2.5), beyond(lambda t: 2.5 * t**1.5)),
    ]:
        assert floats(exact, 10)[0] == pytest.approx(numeric, rel=1e-7)
