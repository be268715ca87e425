import itertools

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import ctx
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational as R
from sympy import cos, exp, sin, sqrt

from mmeam_sym.algebra.nonnegativity import Finding, find_negative, find_negative_product, finding
from mmeam_sym.numerics.evaluation import evaluate
from mmeam_sym.numerics.root_sum import RootSum

x, r = sp.symbols("x r")
NOWHERE = Finding(True)
TINY = R(1, 10**12)


def hypoexponential(*rates):
    return sum(a * exp(-a * x) * sp.prod([sp.S(b) / (b - a) for b in rates if b != a]) for a in rates)


def erlang(shape, rate):
    return sp.S(rate) ** shape * x ** (shape - 1) * exp(-rate * x) / sp.factorial(shape - 1)


def inverse_transform(numerator, denominator):
    return RootSum(r, sp.expand(denominator), numerator / sp.diff(denominator, r) * exp(r * x))


def dense_phase_type(order):
    rates = np.random.default_rng(order).integers(1, 10, (order, order))
    T = sp.Matrix(rates - np.diag(rates.sum(axis=1) + rates.diagonal()))
    denominator = T.charpoly(r).as_expr()
    restarted = T - T * sp.ones(order, 1) * sp.eye(order)[0, :]
    return inverse_transform(denominator - restarted.charpoly(r).as_expr(), denominator)


def peer(w):
    return exp(-x) / 5 + exp(-3 * x) * ((12 + w) * cos(w * x) + (4 * w - 3) * sin(w * x)) / 5


CYCLE = inverse_transform(1, (r + 2) ** 3 - 2)
SLOW_CYCLE = RootSum(r, (r + 2) ** 3 - 2, exp(r * x)) + 2 * exp(-x)
# The same roots, each moved up and down by i.
WAVY_CYCLE = RootSum(r, sp.expand(((r + 2 + sp.I) ** 3 - 2) * ((r + 2 - sp.I) ** 3 - 2)), exp(r * x))
TOUCHING = R(2, 3) * exp(-x) * (1 + cos(x))

NON_NEGATIVE = {
    "zero": sp.S.Zero,
    "touches at pi": exp(-x) * (1 + cos(x)),
    "touches at 0": exp(-x) * (1 - cos(x)),
    "touches off the grid": exp(-x) * (5 + 3 * cos(x) + 4 * sin(x)),
    "irrational frequency": exp(-x) * (1 + sin(sqrt(3) * x)),
    "square in x": exp(-x) * (x - 1) ** 2,
    "square with a radical": sp.expand(exp(-x) * (x - sqrt(2)) ** 2),
    "square of exponentials": (exp(-x) - 2 * exp(-2 * x)) ** 2,
    "square of a mixed sum": sp.expand((x * exp(-x) - cos(2 * x) * exp(-x / 3)) ** 2),
    "square with a constant e": sp.expand((exp(-x) - sp.E * exp(-2 * x)) ** 2),
    "square with close rates": (exp(-x) - 2 * exp(-(1 + TINY) * x) + exp(-2 * x)) ** 2,
    "two touching waves": exp(-x) * (1 + cos(x)) + exp(-2 * x) * (1 - cos(3 * x)),
    "touching wave and a hump": TOUCHING + hypoexponential(2, 3, 4),
    "a wave that subtracts only between the troughs": exp(-x) * (1 + cos(x)) - exp(-2 * x) * cos(x),
    "shifted wave": exp(-x - 1) * (1 + cos(x + 1)),
    "unrelated frequencies": exp(-x) * (2 + cos(x) + cos(sqrt(2) * x)),
    "harmonics beyond the amplitudes": exp(-x) * (R(6, 5) + cos(x) + cos(2 * x)) - exp(-3 * x),
    "nearly touches": exp(-x) * ((x - 1) ** 2 + TINY**3),
    "zero of order 29": hypoexponential(*range(1, 31)),
    "close rates": hypoexponential(1, 1 + TINY, 1 + 2 * TINY),
    "two clusters": hypoexponential(1, 1 + TINY, 3, 3 + TINY, 3 + 2 * TINY),
    "far scales": hypoexponential(R(1, 10**6), 1, 10**6),
    "irrational rates": hypoexponential(1, sqrt(2), 2 + sqrt(3)),
    "high shapes": erlang(300, 2) - erlang(301, 2) + erlang(302, 2) + erlang(1, 2),
    "damped wave": peer(2),
    "root sum with a double zero": CYCLE,
    "root sum of a polynomial": RootSum(r, (r + 2) ** 3 - 2, (r + 2) * exp(r * x) / 6),
    "tilted root sum": x * exp(-x) * CYCLE,
    "tied real parts": exp(-x) + inverse_transform(1, (r + 1) ** 4 + 10 * (r + 1) ** 2 + 5),
    "real parts tied across root sums": 3 * SLOW_CYCLE + WAVY_CYCLE,
    "dense phase-type": dense_phase_type(20),
    "residues that cancel": inverse_transform(1, (r + 10**20) ** 3 - 2),
}

NEGATIVE = {
    "beyond 692": R(1001, 1000) * exp(-x) - R(99, 100000) * exp(-R(99, 100) * x),
    "at pi": exp(-x) * (20 + 22 * cos(x)),
    "damped wave": peer(R(5, 2)),
    "at the origin": exp(-x) - (1 + TINY) * exp(-2 * x),
    "just after the origin": exp(-x) * x**5 * (x - TINY),
    "narrow dip": exp(-x) * ((x - R(7, 3)) ** 2 - TINY**3),
    "triple zero": exp(-x) * (x - 1) ** 2 * (x - 2) ** 3 * (x - 3),
    "negative square": -exp(-x) * (x - 1) ** 2 * x**2,
    "barely below the troughs": exp(-x) * (1 + (1 + TINY) * cos(x)),
    "in far troughs": exp(-x) * (1 + cos(x)) + exp(-2 * x) * (100 - x),
    "in far troughs off the grid": exp(-x) * (5 + 3 * cos(x) + 4 * sin(x)) + exp(-2 * x) * (100 - x),
    "beside the troughs": exp(-x) * (1 + cos(x)) + exp(-2 * x) * sin(x),
    "in a trough long after a period of the rest": exp(-x) * (1 + cos(x / 20)) - exp(-2 * x) * cos(x),
    "wave outlasts": exp(-x) + TINY * exp(-(1 - TINY) * x) * cos(x),
    "wave grows": exp(-x) * (1 + TINY * x * sin(x)),
    "unrelated frequencies": exp(-x) * (R(199, 100) + cos(x) + cos(sqrt(2) * x)),
    "high shapes": erlang(300, 2) - 3 * erlang(301, 2) + erlang(302, 2) + erlang(1, 2),
    "complex roots dominate": inverse_transform(1, (r + 2) ** 3 + 2),
    "real parts tied across root sums": SLOW_CYCLE + WAVY_CYCLE,
    "real parts nearly tied": 3 * SLOW_CYCLE + exp(TINY * x) * WAVY_CYCLE,
    "root sum outlasted": CYCLE + exp(-x) - TINY * exp(-x / 2),
}


@pytest.mark.parametrize("name", NON_NEGATIVE)
def test_non_negative_functions_are_proved_so(name):
    assert find_negative(NON_NEGATIVE[name], x) == NOWHERE


@pytest.mark.parametrize("name", NEGATIVE)
def test_negative_functions_get_a_true_witness(name):
    witness = find_negative(NEGATIVE[name], x).witness
    assert witness >= 0
    assert evaluate(NEGATIVE[name], 5, at={x: witness}) < 0


def test_witnesses_are_short():
    assert find_negative(NEGATIVE["beyond 692"], x).witness == 1000
    assert find_negative(NEGATIVE["at the origin"], x).witness == 0


@pytest.mark.parametrize("function", [sp.log(1 + x) - 1, exp(-(x**2)), r * exp(-x), CYCLE * cos(x)])
def test_functions_outside_the_class_are_undecided(function):
    assert find_negative(function, x) == Finding(False)


def test_work_past_the_limit_is_undecided_and_leaves_the_precision_alone(monkeypatch):
    monkeypatch.setattr(finding, "WORK_SECONDS", -1)
    before = ctx.prec
    assert find_negative(peer(2), x) == find_negative_product([(1, (peer(2), peer(2)))], x) == Finding(False)
    assert ctx.prec == before


monomials = st.builds(
    lambda value, power, rate, wave: value * x**power * exp(-R(rate, 2) * x) * wave,
    st.integers(-4, 9),
    st.integers(0, 2),
    st.integers(1, 5),
    st.sampled_from([1, 1, 1, cos(x), sin(x), cos(2 * x)]),
)
functions = st.lists(monomials, min_size=1, max_size=4).map(lambda terms: sp.Add(*terms))


@given(functions, functions)
def test_a_sum_of_squares_is_never_called_negative(first, second):
    assert find_negative(sp.expand(first**2), x) == NOWHERE
    assert find_negative(sp.expand(first**2 * (1 + x)), x) == NOWHERE
    assert find_negative(sp.expand(first**2 + second**2 + exp(-x / 2)), x) == NOWHERE


@given(functions)
def test_findings_agree_with_a_fine_grid(function):
    function += 3 * exp(-x / 3)
    found = find_negative(function, x)
    assert found.decided
    if found.witness is None:
        assert sp.lambdify(x, function)(np.linspace(0, 80, 8001)).min() > -1e-12
    else:
        with mpmath.workdps(50):
            assert sp.lambdify(x, function, "mpmath")(mpmath.mpmathify(found.witness)) < 0


def mixture(components, weights):
    return [(weight, tuple(components[i] for i in key)) for key, weight in weights.items()]


def fgm(theta, risks=2):
    """Exponential marginals, with the kernel f (1 - 2F) = 2 exp(-2x) - exp(-x) multiplied out."""
    keys = itertools.product((0, 1), repeat=risks)
    weights = {key: theta * (-1) ** (risks - sum(key)) + int(not any(key)) for key in keys}
    return mixture([erlang(1, 1), erlang(1, 2)], weights)


def three_risks(weight):
    components = [erlang(1, 1), erlang(2, R(3, 2)), hypoexponential(R(1, 2), 3), erlang(1, 2)]
    weights = {(0, 1, 2): R(1, 2), (3, 1, 2): weight, (1, 2, 0): R(1, 4), (2, 0, 3): R(1, 5), (3, 3, 1): R(3, 20)}
    return mixture(components, weights)


def wavy_pair(weight):
    weights = {(0, 0): R(1, 2), (1, 0): weight, (0, 2): R(1, 10), (1, 2): R(3, 5)}
    return mixture([erlang(1, 1), erlang(1, 2), TOUCHING], weights)


def quadratic_form(cross):
    """1 + x^2 + y^2 + cross x y, times exp(-x - y)."""
    return mixture([x**k * exp(-x) for k in range(3)], {(0, 0): 1, (2, 0): 1, (0, 2): 1, (1, 1): cross})


def many_risks(weight):
    return mixture([erlang(1, 1), erlang(1, 2)], {(0,) * 20: 1, (1,) * 20: weight / 2**20})


def signed_kernels(theta):
    kernel = TOUCHING * (2 * exp(-x) - 1)
    return [(1, (TOUCHING, TOUCHING)), (theta, (kernel, kernel))]


@pytest.mark.parametrize(
    ("family", "valid", "invalid"),
    [
        (wavy_pair, -R(1, 5), -R(26, 100)),
        (wavy_pair, -R(1, 4), -R(1, 4) - TINY),
        (three_risks, -R(1, 10), -R(1, 2)),
        (fgm, R(1), 1 + TINY),
        (fgm, R(-1), -1 - TINY),
        (lambda theta: fgm(theta, 5), R(1), R(101, 100)),
        (quadratic_form, R(-2), -R(201, 100)),
        (many_risks, R(-1), -R(101, 100)),
        (signed_kernels, R(9, 10), R(11, 10)),
        (lambda weight: [(1, (CYCLE, exp(-x))), (weight, (x * exp(-x) * CYCLE, exp(-2 * x)))], -R(27, 10), -R(28, 10)),
    ],
)
def test_a_sum_of_products_is_decided_on_both_sides_of_its_bound(family, valid, invalid):
    assert find_negative_product(family(valid), x) == NOWHERE
    witness = find_negative_product(family(invalid), x).witness
    assert min(witness) >= 0
    assert evaluate(value_at(family(invalid), witness), 5) < 0


def value_at(terms, point):
    return sum(w * sp.prod([f.subs(x, at) for f, at in zip(factors, point, strict=True)]) for w, factors in terms)


COMPONENTS = [erlang(1, 1), erlang(1, 2), erlang(2, R(3, 2)), hypoexponential(R(1, 2), 3), TOUCHING, erlang(3, 2)]
pairs = st.tuples(st.integers(0, 5), st.integers(0, 5))


@given(st.dictionaries(pairs, st.integers(1, 20), min_size=3, max_size=8), pairs)
def test_findings_for_pairs_agree_with_a_fine_grid(weights, subtracted):
    terms = mixture(COMPONENTS, weights | {subtracted: -1})
    found = find_negative_product(terms, x)
    assert found.decided
    if found.witness is None:
        grid = np.linspace(0, 30, 301)
        table = {f: sp.lambdify(x, f)(grid) for f in COMPONENTS}
        parts = [weight * np.outer(table[f], table[g]) for weight, (f, g) in terms]
        assert (sum(parts) >= -1e-9 * sum(map(abs, parts))).all()
    else:
        assert evaluate(value_at(terms, found.witness), 5) < 0
