import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import ctx
from hypothesis import given
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.numerics.float_program import FloatProgram
from mmeam_sym.numerics.float_rules import as_typed
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.root_sum import RootSum

x, a, b, c, p, r = sp.symbols("x a b c p r")
BACKENDS = ("mpmath", "numpy")

TWO_RATES = a * b * (sp.exp(-a * x) - sp.exp(-b * x)) / (b - a)
ERLANG_SURVIVAL = (1 + a * x + (a * x) ** 2 / 2) * sp.exp(-a * x)
# The survival function whose transform is (s + 1)(s + 3) / (s^3 + 4 s^2 + 5 s + 1).
CUBIC = r**3 + 4 * r**2 + 5 * r + 1
CUBIC_SURVIVAL = RootSum(r, CUBIC, (r + 1) * (r + 3) / CUBIC.diff(r) * sp.exp(r * x))

FORMULAS = [
    1 - ERLANG_SURVIVAL,
    TWO_RATES.subs(b, a + sp.Rational(1, 10**9)),
    1 - CUBIC_SURVIVAL,
    RootSum(r, CUBIC, (a + r * x) ** 2 * sp.exp(r * x) / (a - r) ** sp.Rational(3, 2)),
    sp.exp(-x) * (1 - sp.cos(a * x)) + sp.sin(x) ** 3,
    1 - (1 + x / a) ** -sp.Rational(5, 2),
    sp.log(1 + x) - sp.atan(x) + sp.tanh(a) * x**a,
    sp.Max(x - a, 0) + sp.Min(x, a, 1) * sp.Abs(sp.log(x)),
    sp.Piecewise((1 / (x - a), (x > a) & (a < 3)), (x**2, (x <= 1) | (a >= 4)), (sp.pi, True)),
]
sizes = st.floats(-12, 2).map(lambda power: 10**power)


def reference(expr, **values):
    return mm.evaluate(expr, 25, at=values)


def assert_close(found, expected):
    assert abs(found - expected) <= 1e-12 * abs(expected) + 1e-307


def test_digits_are_right_whatever_cancels_and_global_precision_is_left_alone():
    before = mpmath.mp.prec, ctx.prec
    found = mm.lambdify([a, x], 1 - ERLANG_SURVIVAL, digits=60)(2, "1e-40")
    assert (mpmath.mp.prec, ctx.prec) == before
    with mpmath.workdps(80):
        assert abs(found / mpmath.gammainc(3, 0, mpmath.mpf("2e-40"), regularized=True) - 1) < 1e-60


@pytest.mark.parametrize("expr", FORMULAS, ids=range(len(FORMULAS)))
def test_floats_keep_twelve_digits_and_their_running_bound_holds(expr):
    function, floats = mm.lambdify([a, x], expr, backend="numpy"), FloatProgram([a, x], [expr])
    accurate = mm.lambdify([a, x], expr, digits=25)

    @given(sizes, sizes)
    def check(rate, point):
        expected = accurate(rate, point)
        assert_close(function(rate, point), expected)
        [(value, error)] = floats(as_typed(np.array([rate])), as_typed(np.array([point])))
        assert not abs(value[0] - expected) > error[0]

    check()
    # Where nothing cancels, the floats must carry it alone.
    [(value, error)] = floats(as_typed(np.array([2.0])), as_typed(np.array([1.5])))
    assert error[0] < 1e-13 * abs(value[0]) or expr == FORMULAS[1]
    assert_close(function(2, 1.5), reference(expr, a=2, x=1.5))


@pytest.mark.parametrize("backend", BACKENDS)
def test_equal_rates_give_the_limit(backend):
    rates = (a, b, c)
    three = sum(sp.prod(o / (o - u) for o in rates if o != u) * sp.exp(-u * x) for u in rates)
    assert_close(mm.lambdify([a, b, x], TWO_RATES, backend=backend)(2, 2, 3), 12 * mpmath.exp(-6))
    assert_close(mm.lambdify([*rates, x], three, backend=backend)(2, 2, 2, 3), 25 * mpmath.exp(-6))


@pytest.mark.parametrize(
    "measure",
    [
        lambda model: model.total().pdf(1.5),
        lambda model: model.total().hazard(1.5),
        lambda model: model.total().expect(tilt=1, above=1),
        lambda model: mm.allocate(model, 0.9)[0],
    ],
)
@pytest.mark.parametrize("rate", [2, 3])
def test_a_models_formula_at_colliding_rates_is_that_of_the_model_with_those_rates(measure, rate):
    model = mm.Sarmanov([mm.Erlang(2, a), mm.Exponential(b)], {(0, 1): "1/2"})
    found = mm.lambdify([a, b], measure(model), backend="numpy")(rate, 2)
    assert_close(found, mm.evaluate(measure(model.subs({a: rate, b: 2}))))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "expr",
    [
        sp.exp(a) / (a - b),
        sp.Abs(a - b) / (a - b),
        (a - b) ** 2 / ((a - b) * (a - 1) + (a - b) ** 2),
        (a - 1) / (b - 1),
        (a - b) / (a + b - 2),
        sp.sqrt(a - 2 * b),
    ],
)
def test_a_point_with_no_value_or_limit_is_named(backend, expr):
    with pytest.raises(mm.DomainError, match="at a = 1, b = 1, "):
        mm.lambdify([a, b], expr, backend=backend)(1, 1)


@pytest.mark.parametrize("backend", BACKENDS)
def test_exact_zeros_ties_and_infinities_are_exact(backend):
    step = mm.lambdify(x, sp.Piecewise((1, x < sp.Rational(1, 10)), (sp.oo, True)), backend=backend)
    assert (step(0.09999999999999999), step(0.1)) == (1, mpmath.inf)
    distribution = mm.lambdify(x, 1 - CUBIC_SURVIVAL, backend=backend)
    assert distribution(0) == 0
    assert mm.lambdify(x, sp.exp(-x), backend=backend)(np.inf) == 0


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_branch_that_does_not_apply_is_not_evaluated(backend):
    backwards = sp.Sum(1 / (r + 9), (r, 5, a)) + sp.Sum(r, (r, 3, 0))
    function = mm.lambdify(a, sp.Piecewise((backwards, a > 5), (sp.Sum(r, (r, 1, a)), True)), backend=backend)
    assert function(3) == 6
    with pytest.raises(mm.DomainError, match="runs backwards"):
        function(7)


def test_arrays_broadcast_and_a_matrix_takes_the_last_axes():
    function = mm.lambdify([a, x], sp.Matrix([[a * x, 1, sp.erf(x)]]), backend="numpy")
    table = function([[1], ["1/2"]], np.array([1, 2, np.nan, 4]))
    assert (table.shape, table.dtype) == ((2, 4, 1, 3), np.float64)
    assert table[1, 3, 0].tolist() == pytest.approx([2, 1, float(mpmath.erf(4))], rel=1e-14)
    assert np.isnan(table[:, 2]).all()
    assert function([], 1).shape == (0, 1, 3)
    assert mm.lambdify([], sp.pi, backend="numpy")() == np.pi
    assert mm.lambdify("x", sp.Matrix([[x, 1], [2, x**2]]))(3) == mpmath.matrix([[3, 1], [2, 9]])


def test_values_beyond_the_range_of_floats_round_to_its_ends():
    assert mm.lambdify(x, sp.exp(x), backend="numpy")([-1e4, 1e4]).tolist() == [0, np.inf]
    huge_parts = mm.lambdify(x, x**400 * sp.exp(-x) / sp.factorial(400), backend="numpy")
    assert_close(huge_parts(900), mpmath.mpf(900) ** 400 * mpmath.exp(-900) / mpmath.factorial(400))


def test_quantiles_broadcast_over_levels_and_parameters():
    levels, rates = np.array([0, 1e-30, 1e-5, 0.3, 0.99, 1 - 1e-12]), np.array([[1e-6], [3.0]])
    node = Quantile(x, ERLANG_SURVIVAL, p, 0, sp.oo)
    found = mm.lambdify([a, p], node, backend="numpy")(rates, levels)
    for (row, column), value in np.ndenumerate(found):
        assert_close(value, reference(node, a=rates[row, 0], p=levels[column]))
    with pytest.raises(mm.DomainError, match=r"p = 1\.2"):
        mm.lambdify([a, p], node, backend="numpy")(1, [0.5, 1.2])


def test_floats_alone_bracket_a_quantile_on_either_side_of_zero():
    levels = np.array([0.01, 0.3, 0.9])
    [(value, error)] = FloatProgram([p], [Quantile(x, 1 / (1 + sp.exp(x)), p, -sp.oo, sp.oo)])(as_typed(levels))
    assert (abs(value - np.log(levels / (1 - levels))) <= error).all()
    assert (error < 1e-12 * abs(value)).all()


def test_a_root_sum_agrees_with_the_matrix_exponential():
    companion = mpmath.matrix([[0, 1, 0], [0, 0, 1], [-1, -5, -4]])
    with mpmath.workdps(60):
        expected = (mpmath.matrix([[3, 4, 1]]) * mpmath.expm(2 * companion))[0, 2]
        assert abs(mm.lambdify(x, CUBIC_SURVIVAL, digits=50)(2) / expected - 1) < 1e-50


@pytest.mark.parametrize("backend", BACKENDS)
def test_roots_may_move_with_a_parameter(backend):
    assert_close(mm.lambdify([a, x], RootSum(r, r**2 + a, sp.exp(r * x)), backend=backend)(9, 1), 2 * mpmath.cos(3))


def test_a_rational_term_is_summed_exactly():
    assert RootSum(r, 2 * (r - 1) * (r - 2) * (r + 5), r**2 + 1 / r) == 30 + sp.Rational(13, 10)


@pytest.mark.parametrize("backend", BACKENDS)
def test_names_of_constants_are_ordinary_symbols(backend):
    e, gamma = sp.symbols("e gamma", positive=True)
    function = mm.lambdify(["e", sp.Symbol("gamma")], sp.E * e + sp.gamma(gamma), backend=backend)
    assert_close(function(2, 4), 2 * mpmath.e + 6)
    with pytest.raises(mm.DomainError, match="declared positive"):
        function(-2, 4)


def test_a_sweep_gives_the_same_numbers_in_other_processes_and_threads():
    rates = [1, 2, 3, "7/2"] * 5
    functions = [
        mm.lambdify(a, Quantile(x, CUBIC_SURVIVAL.subs(x, a * x), sp.Rational(99, 100), 0, sp.oo)),
        mm.lambdify(a, TWO_RATES.subs({b: 2, x: 1}), backend="numpy"),
    ]
    precision = ctx.prec
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes, ThreadPoolExecutor(4) as threads:
        for function in functions:
            expected = pytest.approx([float(pickle.loads(pickle.dumps(function))(rate)) for rate in rates], rel=1e-15)
            assert list(map(float, processes.map(function, rates, chunksize=20))) == expected
            assert list(map(float, threads.map(function, rates))) == expected
    assert ctx.prec == precision


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mm.lambdify(x, a * x), "also depends on a"),
        (lambda: mm.lambdify([x, "x"], x), "listed twice"),
        (lambda: mm.lambdify([x + 1], x), "must be a symbol"),
        (lambda: mm.lambdify(x, x, backend="jax"), "backend must be"),
        (lambda: mm.lambdify(x, x)(1, 2), "takes 1 value"),
        (lambda: mm.lambdify(x, x)([1, 2]), 'pass backend="numpy"'),
        (lambda: mm.lambdify(x, x, backend="numpy")([1j]), "must be a real number"),
        (lambda: mm.lambdify([a, x], x, backend="numpy")([1, 2], [1, 2, 3]), "cannot be broadcast"),
        (lambda: mm.lambdify(x, sp.Function("f")(x)), "cannot be evaluated"),
    ],
)
def test_misuse_is_refused_with_the_cause(call, cause):
    with pytest.raises(mm.DomainError, match=cause):
        call()
