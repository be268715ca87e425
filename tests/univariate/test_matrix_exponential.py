"""Constructors, equality and bad input for the matrix-exponential laws."""

import pickle

import pytest
import sympy as sp
from sympy import Rational as R

import mmeam_sym as mm
from tests.agreement import assert_agree

b, h, r, s, x = sp.symbols("b h r s x")
CUBIC = [[-3, 1, 1], [1, -4, 2], [2, 1, -7]]


def test_representations_of_one_law_are_equal_and_hash_alike():
    laws = [
        mm.Hypoexponential([1, 2]),
        mm.AffineMixture([2, -1], [mm.Exponential(1), mm.Exponential(2)]),
        mm.PhaseType([1, 0, 0], [[-1, 1, 0], [0, -2, 0], [0, 0, -5]]),
        mm.MatrixExponential.from_laplace(2 * (s + 7) / ((s + 1) * (s + 2) * (s + 7)), s),
        mm.MatrixExponential.from_pdf(4 * sp.exp(-3 * x / 2) * sp.sinh(x / 2), x),
        mm.MatrixExponential.from_moments([R(3, 2), R(7, 2), R(45, 4)]),
        mm.Independent([mm.Exponential(1)] * 2).maximum(),
    ]
    assert len(set(laws)) == 1
    assert {law.order for law in laws} == {2}
    assert mm.Hypoexponential([1, 2]) != mm.Erlang(2, R(4, 3))


def test_equality_sees_through_relations_between_constants():
    law = mm.PhaseType([1, 0, 0], CUBIC)
    assert law.residual(1).residual(1) == law.residual(2) != law.residual(3)
    assert mm.Hypoexponential([sp.log(4), 2 * sp.log(2)]).order == 2


def test_a_derived_law_has_a_triple_that_gives_it_back():
    law = mm.Independent([mm.PhaseType([1, 0, 0], CUBIC), mm.Erlang(2, 1)]).total()
    assert mm.MatrixExponential(*law.triple()) == law


def test_a_plain_symbol_comes_back_with_its_conditions():
    law = mm.Erlang(2, b)
    assert law.conditions == [b > 0]
    assert law.expect(tilt=h) == sp.Piecewise((b**2 / (b - h) ** 2, b > h), (sp.oo, True), evaluate=False)
    assert law.moment(r).args[0].cond == (r + 2 > 0)


def test_the_tilt_of_irreducible_poles_is_bounded_by_the_slowest():
    transform = mm.PhaseType([1, 0, 0], CUBIC).expect(tilt=h)
    assert mm.evaluate(transform, at={h: 1.6}) < sp.oo
    assert mm.evaluate(transform, at={h: 1.61}) == sp.oo


def test_a_law_from_a_formula_substitutes_and_pickles():
    law = mm.MatrixExponential.from_pdf(b**2 * x * sp.exp(-b * x), x)
    assert law.free_symbols == {b}
    assert pickle.loads(pickle.dumps(law)).subs({b: 3}) == mm.Erlang(2, 3)


def test_an_atom_stays_at_zero():
    law = mm.PhaseType([0.75], [[-2]], atom=0.25)
    assert (law.cdf(0), law.quantile(0.25), law.moment(-1)) == (R(1, 4), 0, sp.oo)
    assert law.quantile(0.625) == sp.log(2) / 2
    assert law.residual(0) == law.esscher(order=1).esscher(order=-1) == mm.Exponential(2)
    assert_agree(law.residual(-1).variance(), law.variance())


def test_a_very_long_erlang_has_a_quantile():
    median = mm.Erlang(15000, 3).quantile(0.5)
    assert_agree(3 * median, 15000 - R(1, 3) + R(8, 405 * 15000), 13)


def test_float_weights_that_narrowly_miss_one_are_rescaled_with_a_warning():
    with pytest.warns(mm.ModelWarning, match="rescaled"):
        assert mm.MixedErlang([0.5, 0.5000000001], 1).cdf(sp.oo) == 1


def test_a_signed_density_works_unchecked():
    assert mm.MixedErlang([2, -1], 1, check=False).mean() == 0


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: mm.MixedErlang([0.5, 0.4], 1), "sum to 0.9, not 1"),
        (lambda: mm.MixedErlang([2, -1], b), "negative at x"),
        (lambda: mm.MixedErlang({0: 1}, 1), "Erlang shape"),
        (lambda: mm.Exponential(-(b**2) - 1), "must be positive"),
        (lambda: mm.Erlang(2.5, 1), "whole number"),
        (lambda: mm.MatrixExponential([1], [[1]], [1]), "eigenvalue"),
        (lambda: mm.MatrixExponential([1], [[-1]], [2]), "integrates to 2"),
        (lambda: mm.MatrixExponential([1, 0], [[-1]], [1]), "alpha has 2 entries"),
        (lambda: mm.MatrixExponential([1], [[-1, 0]], [1]), "square"),
        (lambda: mm.PhaseType([1, 0], [[-1, 2], [0, -1]]), "row 1 sums to 1"),
        (lambda: mm.PhaseType([0.5, 0.5], [[-1, 0], [0, 0]]), "never absorbed"),
        (lambda: mm.PhaseType([0.5], [[-1]]), "sum to 0.5"),
        (lambda: mm.MatrixExponential.from_laplace(sp.exp(-s), s), "not a rational function"),
        (lambda: mm.MatrixExponential.from_pdf(sp.exp(-(x**2)), x), "sum of terms"),
        (lambda: mm.MatrixExponential.from_moments([1, 2]), "2n - 1"),
        (lambda: mm.AffineMixture([1], [3]), "law of one risk"),
        (lambda: mm.compound({1.5: 1}, mm.Exponential(1)), "whole number"),
        (lambda: mm.Geometric(0), "above 0"),
    ],
)
def test_what_is_no_law_is_refused_with_its_cause(build, cause):
    with pytest.raises(mm.InvalidModel, match=cause):
        build()


def test_a_size_past_the_limits_is_refused():
    with pytest.raises(mm.LimitError, match="Erlang shape"):
        mm.Erlang(10**9, 1)
