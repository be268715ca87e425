"""The matrix form and the transform form are two algebras, and one suite holds them to the same answers."""

import pickle

import pytest
import sympy as sp
from sympy import Rational as R

import mmeam_sym as mm
from mmeam_sym.algebra.matrix_values import MatrixValue
from tests.agreement import assert_agree

n, h, x = sp.symbols("n h x")
alpha, T, t = sp.MatrixSymbol("alpha", 1, n), sp.MatrixSymbol("T", n, n), sp.MatrixSymbol("t", n, 1)
WAVE = [[1, 0, 0]], [[-1, -1, R(2, 3)], [1, -1, -R(2, 3)], [0, 0, -1]], [R(4, 3), R(2, 3), 1]
VALUES = dict(zip((alpha, T, t), map(sp.Matrix, WAVE), strict=True))
wave, chain = mm.MatrixExponential(*WAVE), mm.Hypoexponential([2, 3])

OF_ONE_RISK = {
    "density": lambda X: X.pdf(2),
    "distribution": lambda X: X.cdf(0.5),
    "transform": lambda X: X.laplace(2),
    "skewness": lambda X: X.skewness(),
    "fractional moment": lambda X: X.moment(0.5),
    "tilted tail": lambda X: X.expect(2, 0.25, 1),
    "Esscher": lambda X: X.esscher(0.2, 2).sf(3),
    "residual": lambda X: X.esscher(order=1).residual(1).variance(),
    "equilibrium": lambda X: X.equilibrium(2).hazard(1),
    "stop-loss": lambda X: mm.stop_loss(X, 1, 1.5),
    "TVaR": lambda X: mm.tvar(X, 0.95),
    "ruin": lambda X: mm.ruin_probability(X, 0.2, 3),
    "compound": lambda X: mm.compound(mm.NegativeBinomial(2, 0.4), X).sf(2),
}
MODELS = {
    "MMEam": lambda X, Y: mm.MMEam([X, Y], {(0, 0): 0.5, (0, 1): 0.2, (1, 1): 0.3}),
    "Sarmanov": lambda X, Y: mm.Sarmanov([X, Y], {(0, 1): 1.5}),
    "FGM": lambda X, Y: mm.FGM([X, Y], {(0, 1): -0.5}),
}
OF_A_MODEL = {
    "survival": lambda M: M.sf([1, 2]),
    "cross moment": lambda M: M.moment([2, 1]),
    "Kendall": mm.kendall_tau,
    "Spearman": mm.spearman_rho,
    "total": lambda M: M.total().pdf(2),
    "with the total": lambda M: M.expect_with_total(0, 1, 1, 2),
    "maximum": lambda M: M.maximum().mean(),
    "regression": lambda M: mm.regression(M, 1, 0, 1),
    "given above": lambda M: M.given(above={1: 1}).total().sf(3),
    "Esscher": lambda M: M.esscher([0.2, -1], [1, 0]).pdf([1, 1]),
}


@pytest.mark.parametrize("name", OF_ONE_RISK)
def test_both_forms_of_one_risk_agree(name):
    quantity = OF_ONE_RISK[name]
    wanted, explicit = quantity(wave), quantity(wave.matrix_form())
    assert explicit.has(MatrixValue)
    assert_agree(explicit, wanted, 25)
    assert_agree(explicit.doit(), wanted, 25)
    assert_agree(mm.evaluate(quantity(mm.MatrixExponential(alpha, T, t)), at=VALUES), wanted, 25)


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("name", OF_A_MODEL)
def test_both_forms_of_a_model_agree(family, name):
    build, quantity = MODELS[family], OF_A_MODEL[name]
    wanted = quantity(build(wave, chain))
    assert_agree(quantity(build(wave, chain).matrix_form()), wanted, 25)
    assert_agree(mm.evaluate(quantity(build(mm.MatrixExponential(alpha, T, t), chain)), at=VALUES), wanted, 25)


def test_the_matrix_form_is_the_same_law():
    model = mm.ErlangMixture({(1, 2): 0.5, (2, 1): 0.5}, [1, 2], names=["fire", "theft"])
    assert pickle.loads(pickle.dumps(model.matrix_form())) == model
    assert model.matrix_form().names == model.names
    assert {model.matrix_form().total(), model.total()} == {model.total()}
    assert mm.MatrixExponential(alpha, T, t).subs(VALUES) == wave == wave.matrix_form()


def test_results_print_as_the_literature_writes_them():
    law = mm.MatrixExponential(alpha, T, t)
    plain = mm.latex(law.moment(2)).replace("\\boldsymbol", "").replace("\\left", "").replace("\\right", "")
    assert plain.replace(" ", "") == r"2{\alpha}(-{T})^{-3}{t}"
    assert r"\oplus" in mm.latex(mm.kendall_tau(MODELS["MMEam"](law, chain)))


def test_a_result_substitutes_and_differentiates():
    law = mm.MatrixExponential(alpha, T, t)
    assert law.moment(2).subs(VALUES).doit() == wave.moment(2)
    assert_agree(mm.evaluate(law.cdf(x).diff(x), at={**VALUES, x: 1}), wave.pdf(1), 25)
    assert_agree(mm.evaluate(law.expect(tilt=h).diff(h), at={**VALUES, h: 0.5}), wave.expect(1, 0.5), 25)
    assert mm.evaluate(law.expect(tilt=h), at={**VALUES, h: 1.5}) == sp.oo


def test_a_formula_is_proved_against_the_matrix_form():
    assert mm.verify(2 * sp.exp(-x) * (1 + sp.cos(x)) / 3, wave.matrix_form().pdf(x)).status == "proved"


def test_a_matrix_formula_is_proved_only_if_it_is_the_same():
    second = mm.MatrixExponential(alpha, T, t).moment(2)
    assert mm.verify(2 * alpha * (-T) ** -3 * t, second).status == "proved"
    assert mm.verify(2 * alpha * T**-3 * t, second).status == "undecided"


def test_matrices_that_do_not_fit_are_refused():
    with pytest.raises(mm.InvalidModel, match="shapes"):
        mm.MatrixExponential(alpha, T, sp.MatrixSymbol("u", 3, 1))
    with pytest.raises(mm.DomainError, match="no value"):
        mm.evaluate(mm.MatrixExponential(alpha, T, t).mean())
