"""Identities of the exact algebra, and its agreement with mpmath's matrix exponential and quadrature."""

import pickle

import mpmath
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational as R

import mmeam_sym as mm
from mmeam_sym.algebra.curve import combination
from mmeam_sym.algebra.exp_polynomial import IMPULSE, ExpPolynomial
from mmeam_sym.algebra.realization import from_formula, from_triple, to_triple
from tests.agreement import assert_agree

x, b, c = sp.symbols("x b c", positive=True)
ONE = sp.S.One
small = st.integers(-3, 3)
points = st.integers(1, 30).map(lambda k: R(k, 10))


@st.composite
def triples(draw):
    """Stable by diagonal dominance. Sparse ones have repeated poles, and dense ones complex or irreducible poles."""
    size = draw(st.integers(1, 3))
    entry = draw(st.sampled_from([st.integers(0, 1), st.integers(-1, 1), small]))
    rows = [[draw(entry) for _ in range(size)] for _ in range(size)]
    for i, row in enumerate(rows):
        row[i] = 0
        row[i] = -sum(map(abs, row)) - draw(st.integers(1, 2))
    vector = st.lists(small, min_size=size, max_size=size)
    return sp.Matrix([draw(vector)]), sp.Matrix(rows), sp.Matrix(draw(vector))


curves = triples().map(lambda triple: from_triple(*triple))
with_atoms = st.builds(lambda curve, atom: combination([(1, curve), (atom, IMPULSE)]), curves, st.integers(0, 1))


def close(expr, number, digits=25):
    """Up to an absolute error, since a random curve may well be zero at a point."""
    with mpmath.workdps(digits + 15):
        return abs(mm.evaluate(expr + 1000, digits + 8) - 1000 - number) < mpmath.mpf(10) ** -digits


@given(triples(), points)
def test_a_triple_agrees_with_the_matrix_exponential(triple, point):
    alpha, generator, exits = (mpmath.matrix(part.tolist()) for part in triple)
    with mpmath.workdps(40):
        wanted = (alpha * mpmath.expm(generator * point.p / point.q) * exits)[0]
    assert close(from_triple(*triple).at(point), wanted)


@given(triples(), triples())
def test_a_product_is_the_curve_of_the_kronecker_sum(first, second):
    kron = sp.kronecker_product
    generator = kron(first[1], sp.eye(second[1].rows)) + kron(sp.eye(first[1].rows), second[1])
    wanted = from_triple(kron(first[0], second[0]), generator, kron(first[2], second[2]))
    assert from_triple(*first).times(from_triple(*second)).equals(wanted)


@given(with_atoms, with_atoms, points)
def test_transforms_multiply_under_convolution(f, g, s):
    assert f.convolve(g).integral(tilt=-s) == f.integral(tilt=-s) * g.integral(tilt=-s)


@given(with_atoms, with_atoms, curves)
def test_convolution_is_associative_and_commutative(f, g, h):
    assert f.convolve(g).convolve(h).equals(h.convolve(f).convolve(g))


@given(curves, curves)
def test_the_product_rule_holds_with_repeated_poles(f, g):
    f = f.weighted(ONE)
    wanted = combination([(1, f.derivative().times(g)), (1, f.times(g.derivative()))])
    assert f.times(g).derivative().equals(wanted)


@given(curves, curves)
def test_an_inner_product_is_the_integral_of_the_product(f, g):
    assert f.weighted(ONE).inner(g) == f.weighted(ONE).times(g).integral()


@given(curves)
def test_the_tail_undoes_the_derivative(f):
    assert f.tail().derivative().equals(f.scaled(-ONE))
    assert f.tail().at(sp.S.Zero) == f.integral()


@given(curves, points, points)
def test_shifting_moves_the_argument(f, z, point):
    f = f.convolve(f)
    assert close(f.shifted(z).at(point) - f.at(z + point), 0)


@settings(max_examples=8)
@given(curves, st.sampled_from([R(1, 2), R(2), R(-1, 3)]), points)
def test_weighted_tail_integrals_agree_with_quadrature(f, order, z):
    density = sp.lambdify(x, x**order * sp.exp(-x / 3), "mpmath")
    value = mm.lambdify([x], f.weighted(ONE).at(x) + 1000, digits=22)
    with mpmath.workdps(18):
        wanted = mpmath.quad(lambda t: density(t) * (value(t) - 1000), [mpmath.mpf(z.p) / z.q, 5, 15, 50])
    assert close(f.weighted(ONE).integral(order, R(-1, 3), z), wanted, 12)


@given(with_atoms)
def test_a_curve_survives_its_transform_and_pickling(f):
    assert ExpPolynomial.from_transform(*f.transform()).equals(f)
    assert pickle.loads(pickle.dumps(f)).equals(f)


@given(curves.filter(lambda f: f.order))
def test_the_least_triple_gives_the_curve_back(f):
    triple = to_triple(f.weighted(ONE))
    assert triple[1].rows == f.weighted(ONE).order
    assert from_triple(*triple).equals(f.weighted(ONE))


def test_symbolic_coefficients_commute_with_substitution():
    def built(first, second):
        wave = from_formula(sp.exp(-first * x) * (1 + x * sp.cos(second * x)), x)
        return wave.convolve(from_formula(x * sp.exp(-second * x), x)).times(wave).tail().at(R(3, 2))

    assert_agree(built(b, c).subs({b: R(3, 2), c: R(2, 3)}), built(R(3, 2), R(2, 3)), 30)


def test_a_negative_whole_order_has_a_logarithm_where_the_poles_cancel():
    assert mm.Hypoexponential([1, 2]).moment(-1) == 2 * sp.log(2)
    assert mm.Hypoexponential([1, 2]).moment(-2) == sp.oo
