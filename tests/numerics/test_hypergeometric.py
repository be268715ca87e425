import pickle

import mpmath
import pytest
import sympy as sp
from flint import ctx
from hypothesis import given
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.numerics.hypergeometric import Hypergeometric, hypergeometric
from mmeam_sym.numerics.program import enclose

R = sp.Rational
positive = st.fractions("1/100", 60, max_denominator=100).map(R)


def assert_encloses(function, truth, bits=150):
    with ctx.workprec(bits + 60):
        ball, exact = enclose(function), enclose(truth)
        assert ball.overlaps(exact)
        assert min(ball.rel_accuracy_bits(), exact.rel_accuracy_bits()) > bits


@pytest.mark.parametrize(
    ("upper", "lower", "value"),
    [
        ([1, 1, 15], [30, 32], "1.0161382196808107165295617568768"),
        ([40, 1, 1], [45, 50], "1.0184335679971617241368377615377"),
        ([1, 1, 2], [4, 5], "1.1294943738553931479722160029724"),
    ],
)
def test_3f2_at_one_is_right_where_mpmath_is_not(upper, lower, value):
    assert mpmath.nstr(mm.evaluate(sp.hyper(upper, lower, 1), 34), 32) == value
    assert str((2 * Hypergeometric(upper, lower, 1) / 2).evalf(32)) == value


@given(positive, positive, positive)
def test_2f1_at_one_is_gauss_sum(a, b, excess):
    c, g = a + b + excess, sp.gamma
    assert_encloses(Hypergeometric([a, b], [c], 1), g(c) * g(excess) / (g(c - a) * g(c - b)))


@given(positive, positive, positive)
def test_well_poised_3f2_at_one_is_dixon_sum(b, c, margin):
    a, g = 2 * (b + c + margin), sp.gamma
    top = g(1 + a / 2) * g(1 + a / 2 - b - c) * g(1 + a - b) * g(1 + a - c)
    bottom = g(1 + a) * g(1 + a - b - c) * g(1 + a / 2 - b) * g(1 + a / 2 - c)
    assert_encloses(Hypergeometric([a, b, c], [1 + a - b, 1 + a - c], 1), top / bottom)


@given(positive, positive, positive)
def test_3f2_obeys_its_contiguous_relation(a, own, other):
    b, c = a + own, other + 2
    raised = (b - a) * (b - 1) / b * Hypergeometric([a, 1, 1], [b + 1, c], 1)
    assert_encloses(Hypergeometric([a, 1, 1], [b, c], 1), (c - 1 + raised) / (b + c - a - 2))


@pytest.mark.parametrize(
    ("upper", "lower", "z", "truth"),
    [
        ([1] * 6, [2] * 5, 1, sp.zeta(5)),
        ([R(-7, 2), R(1, 3)], [R(-5, 4)], 1, hypergeometric([R(-7, 2), R(1, 3)], [R(-5, 4)], 1)),
        ([1, 1, 1], [2, 2], -1, sp.pi**2 / 12),
        ([R(1, 2), R(1, 2), 1], [R(3, 2), R(3, 2)], -1, sp.Catalan),
        ([1, 1, 1], [2, 2], R(99, 100), sp.polylog(2, R(99, 100)) * R(100, 99)),
        ([1, 1], [2], 1 - R(1, 10**200), 200 * sp.log(10) / (1 - R(1, 10**200))),
        ([1, 1], [2], -9, sp.log(10) / 9),
        ([1], [2], 3, (sp.exp(3) - 1) / 3),
        ([10**4, 1, 1], [10**4, R(5, 2)], 1, 3),
    ],
)
def test_series_has_its_known_sum(upper, lower, z, truth):
    assert_encloses(Hypergeometric(upper, lower, z), sp.S(truth))


def test_huge_parameters_need_few_terms_when_the_terms_fall_fast():
    value = mm.evaluate(Hypergeometric([10**9, 1, 1], [10**9 + R(1, 2), 10**9], 1) - 1, 20)
    assert abs(value * 10**9 - 1) < 1e-8


def test_terminating_series_can_be_exactly_zero():
    assert mm.evaluate(sp.hyper([-3, R(7, 2), 3], [R(5, 2), 2], 1)) == 0
    assert mm.evaluate(sp.hyper([-2, 1, 1], [], 2)) == 13


def test_divergence_is_recognised():
    assert mm.evaluate(sp.hyper([R(1, 3), 1, 1], [R(7, 6), R(7, 6)], 1)) == mpmath.inf
    assert mm.evaluate(sp.hyper([R(-1, 2), 5], [2], 1)) == -mpmath.inf
    with pytest.raises(mm.DomainError, match="diverges"):
        mm.evaluate(sp.hyper([1, 2, 3], [4], R(1, 2)))
    with pytest.raises(mm.DomainError, match="undefined"):
        mm.evaluate(sp.hyper([1, 2], [-4], R(1, 2)))


@given(st.lists(st.integers(1, 6), min_size=3, max_size=4), st.integers(1, 4), st.data())
def test_whole_parameters_reduce_to_zeta_values(upper, excess, data):
    lower = [data.draw(st.integers(1, 6)) for _ in upper[2:]]
    lower.append(max(1, sum(upper) - sum(lower) + excess))
    reduced = hypergeometric(upper, lower, 1)
    assert reduced.has(sp.hyper) == (lower[-1] > 24)
    assert_encloses(Hypergeometric(upper, lower, 1), reduced, bits=100)


def test_node_survives_substitution_differentiation_and_pickling():
    a, z = sp.symbols("a z")
    node = Hypergeometric([1, a, 1], [a + 5, 50], z)
    assert sp.latex(node) == r"{}_3F_2\left(a, 1, 1; a + 5, 50; z\right)"
    assert pickle.loads(pickle.dumps(node)) == node == node.func(*node.args)
    assert str(node.subs({a: 40, z: 1}).evalf(11)) == str(node.evalf(11, subs={a: 40, z: 1})) == "1.0184335680"
    assert node.diff(z) == a / (50 * (a + 5)) * Hypergeometric([a + 1, 2, 2], [a + 6, 51], z)
