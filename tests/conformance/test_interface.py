"""What every law promises. Every family passes every test."""

import pickle

import pytest
import sympy as sp
from sympy import Rational as R

import mmeam_sym as mm
from tests.agreement import assert_agree
from tests.conformance.coverage import law_of
from tests.conformance.families import MODELS, RISKS, model_of, risk_of

x = sp.Symbol("x")
POINT = R(27, 20)

each_law = pytest.mark.parametrize("law", [*RISKS, *MODELS], indirect=True)
each_model = pytest.mark.parametrize("law", MODELS, indirect=True)
# The marginals of the models are laws of one risk too.
each_risk = pytest.mark.parametrize("risk", [*RISKS, *MODELS], indirect=True)


@pytest.fixture
def law(request):
    return law_of(request.param)


@pytest.fixture
def risk(request):
    return risk_of(request.param) if request.param in RISKS else model_of(request.param).marginal(0)


def test_every_public_family_is_listed():
    public = {
        name
        for name in mm.__all__
        if isinstance(kind := getattr(mm, name), type) and issubclass(kind, mm.Risk | mm.Model)
    }
    assert public - {"Risk", "Model"} <= {family.split(",")[0] for family in (*RISKS, *MODELS)}


@each_law
def test_a_law_is_an_immutable_value(law):
    twin = pickle.loads(pickle.dumps(law))
    assert twin == law == law.subs({x: 1})
    assert hash(twin) == hash(law)
    assert law.conditions == [] and law.free_symbols == set()
    with pytest.raises(AttributeError):
        law.conditions = []


@each_law
def test_a_law_can_be_saved_and_typeset(law, tmp_path):
    mm.save(law, tmp_path / "law.toml")
    assert mm.load(tmp_path / "law.toml") == law
    assert mm.latex(law).count("{") == mm.latex(law).count("}") > 0


@each_law
def test_samples_are_seeded(law):
    first, again, other = (law.sample(8, seed) for seed in (1, 1, 2))
    assert first.shape == ((8, law.dimension) if isinstance(law, mm.Model) else (8,))
    assert (first == again).all() and (first != other).any()


@each_risk
def test_a_symbolic_point_gives_the_same_as_a_number(risk):
    point = min(POINT, risk.support[1] * R(9, 10))
    for function in (risk.pdf, risk.cdf, risk.sf, lambda at: risk.expect(1, above=at)):
        assert_agree(function(x).subs(x, point), function(point))
    assert_agree(risk.cdf(point) + risk.sf(point), 1)
    assert_agree(-risk.sf(x).diff(x).subs(x, point), risk.pdf(point))


@each_risk
def test_points_may_lie_outside_the_support(risk):
    lower, upper = risk.support
    assert (risk.pdf(lower - 1), risk.cdf(lower - 1), risk.sf(lower - 1)) == (0, 0, 1)
    assert (risk.pdf(upper + 1), risk.cdf(upper + 1), risk.sf(upper + 1)) == (0, 1, 0)
    assert risk.expect(1, above=lower - 1) == risk.mean() == mm.tvar(risk, 0)
    assert risk.quantile(0) == lower


@each_risk
def test_a_quantile_is_where_the_distribution_function_reaches_its_level(risk):
    for level in (R(1, 2), 1 - R(1, 10**6)):
        point = R(str(float(mm.evaluate(risk.quantile(level), 15))))
        below, above = (mm.evaluate(risk.sf(point * (1 + R(side, 10**8))), 12) for side in (-1, 1))
        assert below > float(1 - level) >= above


@each_risk
def test_a_derived_law_pickles_and_keeps_its_mean(risk):
    residual = pickle.loads(pickle.dumps(risk.residual(R(3, 4))))
    assert residual == risk.residual(R(3, 4))
    assert_agree(residual.mean(), mm.mean_excess(risk, R(3, 4)))
    assert_agree(risk.esscher(order=2).mean(), risk.moment(3) / risk.moment(2))


@each_risk
def test_bad_arguments_are_refused(risk):
    for call in (
        lambda: risk.quantile(1.2),
        lambda: risk.sf("abc"),
        lambda: risk.equilibrium(-1),
        lambda: risk.sample(-1),
    ):
        with pytest.raises(mm.DomainError):
            call()


@each_model
def test_the_joint_law_agrees_with_its_marginals(law):
    first, second = law.marginal("X1"), law.marginal(1)
    assert law.sf([POINT, -sp.oo]) == first.sf(POINT)
    assert_agree(law.cdf([POINT, 1]), law.sf([POINT, 1]) + first.cdf(POINT) + second.cdf(1) - 1)
    assert_agree(law.marginal([1, 0]).sf([1, POINT]), law.sf([POINT, 1]))
    assert law.marginal([1, 0]).names == ("X2", "X1")


@each_model
def test_the_density_is_the_mixed_derivative_of_the_survival_function(law):
    step = R(1, 10**4)
    corners = sum(i * j * law.sf([POINT + i * step, R(11, 10) + j * step]) for i in (-1, 1) for j in (-1, 1))
    assert_agree(corners / (2 * step) ** 2, law.pdf([POINT, R(11, 10)]), 6)


@each_model
def test_the_total_agrees_with_the_risks(law):
    total = law.total()
    assert_agree(total.variance(), sum(law.covariance()))
    shares = [law.expect_with_total(i, 1, 0, above=3) for i in range(law.dimension)]
    assert_agree(sum(shares), total.expect(1, above=3), 9)
    assert_agree(law.minimum().sf(POINT) + law.maximum().sf(POINT), sum(law.marginal(j).sf(POINT) for j in (0, 1)))


@each_model
def test_conditioning_follows_bayes_rule(law):
    beyond, fixed = law.given(above={1: 1}), law.given(at={"X2": R(11, 10)})
    assert (beyond.names, fixed.names) == (("X1", "X2"), ("X1",))
    assert_agree(beyond.marginal(0).sf(POINT), law.sf([POINT, 1]) / law.marginal(1).sf(1))
    assert_agree(fixed.pdf([POINT]), law.pdf([POINT, R(11, 10)]) / law.marginal(1).pdf(R(11, 10)))
    assert pickle.loads(pickle.dumps(beyond)) == beyond


@each_model
def test_bad_arguments_to_a_model_are_refused(law):
    for call in (
        lambda: law.marginal(2),
        lambda: law.sf([1, 2, 3]),
        lambda: law.order_statistic(0),
        lambda: law.given({0: 1, 1: 1}),
    ):
        with pytest.raises(mm.DomainError):
            call()
