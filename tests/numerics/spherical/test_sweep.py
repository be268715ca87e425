from itertools import combinations

import mpmath
import pytest
import sympy as sp
from flint import acb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.numerics.balls import to_fmpq, to_mpf
from mmeam_sym.numerics.spherical.nodes import Cone, NormalOrthant, normal_orthant, spherical_integral

R = sp.Rational
u = sp.Symbol("u")


def assert_close(got, wanted, digits=25):
    with mpmath.workdps(digits + 15):
        got, wanted = (mm.evaluate(x, digits + 1) if isinstance(x, sp.Basic) else x for x in (got, wanted))
        assert abs(got - wanted) <= abs(wanted) * mpmath.mpf(10) ** -digits


def one_factor_orthant(thresholds, loadings, digits):
    """The orthant probability with correlations `loadings[i] * loadings[j]`, by Arb's rigorous quadrature."""
    with ctx.workprec(4 * digits + 40):
        pairs = [(acb(to_fmpq(R(h))), acb(to_fmpq(b))) for h, b in zip(thresholds, loadings, strict=True)]

        def integrand(t, _):
            value = (-t * t / 2).exp() / (2 * acb.pi()).sqrt()
            for h, b in pairs:
                value *= ((h - b * t) / (2 - 2 * b * b).sqrt()).erfc() / 2
            return value

        height = max(integrand(acb(k) / 8, False).real.mid() for k in range(-320, 321))
        ball = sum(acb.integral(integrand, k, k + 1, abs_tol=height / 10 ** (digits + 8)) for k in range(-40, 40)).real
        assert ball.rel_accuracy_bits() > 3.4 * digits
        return to_mpf(ball, ctx.prec)


def over(generator, normals, thresholds, tilt, depth=0, shift=0):
    normals, tilt = list(map(sp.Matrix, normals)), sp.Matrix(tilt)
    cone = Cone(
        [h / n.norm() for h, n in zip(thresholds, normals, strict=True)],
        [m.dot(n) / m.norm() / n.norm() for m, n in combinations(normals, 2)],
        [n.dot(tilt) / n.norm() for n in normals],
        tilt.dot(tilt),
    )
    return spherical_integral(sp.Lambda(u, generator), depth, len(tilt), shift, cone)


@pytest.mark.parametrize(
    ("thresholds", "loadings", "digits"),
    [
        ([1, R(1, 4)], [R(1, 2), R(1, 2)], 45),  # The foot of a face lies exactly on its boundary.
        ([12, 12], [R(99, 100), R(-99, 100)], 25),
        ([30, 1, -2], [R(999, 1000), R(999, 1000), R(-1, 2)], 25),
        ([-9, -9, 0], [R(1, 3), R(-3, 4), R(9, 10)], 25),
        ([1, 2, -1, 0, R(3, 2), 1], [R(1, 2), R(2, 3), R(-1, 3), R(4, 5), R(-1, 2), R(9, 10)], 10),
    ],
)
def test_orthant_probabilities_match_rigorous_quadrature(thresholds, loadings, digits):
    node = normal_orthant(thresholds, [a * b for a, b in combinations(loadings, 2)])
    assert isinstance(node, NormalOrthant) and node.is_estimated
    assert_close(node, one_factor_orthant(thresholds, loadings, digits), digits)


def test_the_centred_orthant_with_correlation_one_half_is_one_over_n_plus_one():
    assert_close(normal_orthant([0] * 5, [R(1, 2)] * 10), R(1, 6), 12)


def test_independent_blocks_factor():
    assert normal_orthant([0, 1, 0], [0, R(1, 2), 0]) == sp.erfc(1 / sp.sqrt(2)) / 6


@settings(max_examples=12)
@given(
    st.sampled_from([sp.exp(-u) / (1 + sp.exp(-u)) ** 2, u * sp.exp(-(u**2)), sp.Max(3 - u, 0)]),
    st.lists(st.tuples(st.integers(-1, 2), st.integers(1, 2), st.integers(-2, 2)), min_size=1, max_size=3),
    st.tuples(st.integers(-1, 1), st.integers(-1, 1)),
    st.integers(0, 2),
)
def test_a_cut_splits_an_integral_in_two(generator, constraints, tilt, depth):
    normals, thresholds = [row[:2] for row in constraints], [R(row[2], 2) for row in constraints]
    flipped = [*normals[:-1], [-entry for entry in normals[-1]]], [*thresholds[:-1], -thresholds[-1]]
    parts = over(generator, normals, thresholds, tilt, depth) + over(generator, *flipped, tilt, depth)
    assert_close(parts, over(generator, normals[:-1], thresholds[:-1], tilt, depth), 18)


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_a_tilt_moves_a_normal_law(depth):
    tilted = over(sp.exp(-u), [[1, 0, 0], [-3, 4, 0]], [1, 10], [1, 2, -2], depth)
    assert_close(tilted, (2 * sp.pi) ** R(3, 2) * sp.exp(R(9, 2)) * normal_orthant([0, 1], [R(-3, 5)]))


@pytest.mark.parametrize(
    ("generator", "mass"),
    [
        ((1 + u) ** R(-101, 100), 100),
        (u ** R(-1, 3) * sp.exp(-u), sp.gamma(R(2, 3))),
        (sp.Piecewise((sp.sqrt(1 - u), u < 1), (0, True)), R(2, 3)),
        (sp.exp(-u) + sp.exp(-((u - 300) ** 2)), 1 + sp.sqrt(sp.pi)),
        (sp.exp(-u) + 1 / (1 + u / 10**40) ** 2 / 10**45, 1 + R(1, 10**5)),
    ],
    ids=["heavy tail", "singular start", "bounded support", "distant bump", "faint heavy tail"],
)
def test_awkward_generators_keep_every_digit(generator, mass):
    assert_close(over(generator, [[1, 0]], [0], [0, 0]), sp.pi * mass)


def test_a_half_line_from_the_centre_has_half_the_mass():
    assert_close(over((1 + u) ** R(-3, 2), [[1]], [0], [0]), sp.sqrt(2))


@pytest.mark.parametrize(("start", "digits"), [(1, 8), (2, 14), (3, 25)])
def test_a_tilt_that_converges_only_on_the_region_ends_with_its_digits(start, digits):
    # The density of one of three Laplace coordinates is pi (2 + 2 |x|) exp(-|x|).
    tail = over(sp.exp(-sp.sqrt(2 * u)), [[1, 0, 0]], [start], [R(-6, 5), 0, 0])
    rate = R(11, 5)
    assert_close(tail, 2 * sp.pi * sp.exp(-rate * start) * ((1 + start) / rate + 1 / rate**2), digits)


def test_a_bounded_region_has_its_area():
    triangle = over(sp.Heaviside(9 - u), [[1, 0], [0, 1], [-1, -1]], [-1, -1, -1], [0, 0])
    assert_close(triangle, R(9, 2))


def test_an_empty_region_has_no_mass():
    assert mm.evaluate(normal_orthant([1, 2], [-1])) == 0


def test_derivatives_match_difference_quotients():
    a, step = sp.Symbol("a", positive=True), R(1, 10**8)
    cone = Cone([a, 1 - a], [a / 2], [a / 3, R(1, 5)], 1 + a**2)
    for node in (
        normal_orthant([a, 1, -a], [a / 2, R(1, 5), -a / 3]),
        spherical_integral(sp.Lambda(u, sp.exp(-u - a * u**2)), 0, 3, a, cone),
    ):
        quotient = (node.subs(a, R(1, 2) + step) - node.subs(a, R(1, 2) - step)) / (2 * step)
        assert_close(node.diff(a).subs(a, R(1, 2)), quotient, 12)


def test_too_many_thresholds_are_refused_at_once():
    with pytest.raises(mm.PrecisionError, match="at most 10 thresholds"):
        mm.evaluate(normal_orthant([1] * 11, [R(1, 2)] * 55), 5)


def test_too_many_digits_are_refused_with_the_number_that_can_be_reached():
    with pytest.raises(mm.PrecisionError, match="can be reached") as refusal:
        mm.evaluate(normal_orthant([3, 4], [R(-1, 2)]), 500)
    assert 100 < refusal.value.digits < 500
