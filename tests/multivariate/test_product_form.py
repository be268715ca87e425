"""The models that are sums of products: equal constructions agree, and bad input is named."""

import itertools
import math

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational as R

import mmeam_sym as mm
from mmeam_sym.algebra.contraction import Arithmetic, Contraction
from tests.agreement import assert_agree

a, b, x, z = sp.symbols("a b x z")
E = mm.Exponential
X, Y = mm.MixedErlang([0.4, 0.6], 2), mm.Hypoexponential([1, 3])
HALF_AT_ZERO = mm.PhaseType([0.5], [[-1]], atom=0.5)
NUMBERS = Arithmetic(lambda p, q: p * q, lambda terms: sum(weight * value for weight, value in terms))


@st.composite
def sparse_tables(draw):
    keys = st.tuples(*[st.sampled_from([0, 0, 1, 2])] * draw(st.integers(2, 7)))
    return draw(st.dictionaries(keys, st.integers(-5, 5).map(sp.Integer), min_size=1, max_size=12))


@given(sparse_tables())
def test_a_contraction_and_its_cofactors_equal_the_plain_sum(terms):
    def leaf(j, i):
        return sp.prime(3 * j + i + 1)

    plan = Contraction(terms)
    values = plan.values(leaf, NUMBERS)
    products = {key: w * math.prod(itertools.starmap(leaf, enumerate(key))) for key, w in terms.items()}
    assert values[-1] == sum(products.values())
    for (j, i), cofactor in plan.cofactors(values, NUMBERS).items():
        assert cofactor * leaf(j, i) == sum(value for key, value in products.items() if key[j] == i)


def as_mixture(alpha):
    """The Sarmanov pair of `X` and `Y`, written out as four products."""
    w = alpha * X.laplace(1) * Y.laplace(1)
    weights = {(0, 2): 1 + w, (1, 3): w, (0, 3): -w, (1, 2): -w}
    return mm.MMEam([X, X.esscher(-1), Y, Y.esscher(-1)], weights)


def test_a_sarmanov_pair_is_its_affine_mixture():
    short, long = mm.Sarmanov([X, Y], {(0, 1): a}), as_mixture(a)
    assert short == long != as_mixture(2 * a)
    for measure in (mm.kendall_tau, mm.spearman_rho, mm.pearson):
        assert measure(short) == measure(long)


def test_rank_correlations_of_a_copula_equal_those_derived_with_the_marginals():
    cells = {(0, 1): R(1, 3), (1, 2): R(1, 3), (2, 0): R(1, 3)}
    for model in (mm.FGM([X, Y], {(0, 1): 0.7}), mm.Bernstein([X, Y], cells, 3)):
        plain = model.residual(0)
        assert (mm.kendall_tau(model), mm.spearman_rho(model)) == (mm.kendall_tau(plain), mm.spearman_rho(plain))


def test_a_bernstein_copula_of_degree_two_is_fgm():
    cells = [[R(3, 8), R(1, 8)], [R(1, 8), R(3, 8)]]
    assert mm.Bernstein([X, Y], cells, 2) == mm.FGM([X, Y], {(0, 1): 0.5})


def test_the_range_of_alpha_is_exactly_what_the_constructor_accepts():
    for end, outward in zip(mm.sarmanov_range(X, Y), (-1, 1), strict=True):
        mm.Sarmanov([X, Y], {(0, 1): end})
        with pytest.raises(mm.InvalidModel, match="negative at x"):
            mm.Sarmanov([X, Y], {(0, 1): end + R(outward, 10**12)})


def test_a_symbolic_theta_is_bounded_by_the_conditions():
    conditions = sp.And(*mm.FGM([X, Y], {(0, 1): a}).conditions)
    assert [bool(conditions.subs(a, value)) for value in (-1.1, -1, 1, 1.1)] == [False, True, True, False]


def test_many_dependent_risks_are_refused_with_a_witness_or_accepted_with_a_warning():
    pairs = list(itertools.combinations(range(30), 2))
    with pytest.raises(mm.InvalidModel, match="negative at x"):
        mm.FGM([E(1)] * 30, dict.fromkeys(pairs, R(1, 10)))
    with pytest.warns(mm.ModelWarning, match="could not be proved"):
        mm.FGM([E(1)] * 30, dict.fromkeys(pairs, R(1, 20)))


def test_order_statistics_of_twelve_risks_sum_to_the_total():
    model = mm.FGM([mm.Erlang(1 + k % 2, 1 + k % 4) for k in range(12)], {(k, k + 1): 0.05 for k in range(11)})
    assert sum(model.order_statistic(rank).mean() for rank in range(1, 13)) == model.total().mean()


def test_an_order_statistic_too_large_to_expand_still_has_values():
    rates = [1 + R(1, sp.prime(k + 1)) for k in range(16)]
    largest = mm.Independent([E(rate) for rate in rates]).maximum()
    assert_agree(largest.cdf(2), sp.Mul(*(1 - sp.exp(-2 * rate) for rate in rates)), 25)
    with mpmath.workdps(20):
        mean = mpmath.quad(lambda t: 1 - mpmath.fprod(-mpmath.expm1(-t * r.p / r.q) for r in rates), [0, 3, 10, 60])
    assert_agree(largest.mean(), mean, 15)


def test_conditioning_above_is_the_residual_law_moved_back():
    model = mm.Sarmanov([X, Y], {(0, 1): 1})
    above, excess = model.given(above={0: 1, 1: 2}), model.residual([1, 2])
    assert (above.total().quantile(0), above.maximum().quantile(0), above.minimum().quantile(0)) == (3, 2, 1)
    assert_agree(above.total().sf(5), excess.total().sf(2), 25)
    assert_agree(above.minimum().mean() + above.maximum().mean(), 3 + excess.total().mean(), 25)
    assert_agree(mm.kendall_tau(above), mm.kendall_tau(excess), 25)
    assert_agree(model.given(above={0: z}).maximum().mean().subs(z, 1), model.given(above={0: 1}).maximum().mean(), 25)


def test_marginals_with_atoms_keep_them_under_a_copula():
    claims = mm.compound(mm.Geometric(0.5), E(1))
    model = mm.FGM([claims, claims], {(0, 1): 1})
    assert model.cdf([0, 0]) == model.total().cdf(0) == model.maximum().cdf(0) == R(5, 16)
    assert model.given(at={0: 0}).marginal(0).cdf(0) == R(5, 8)


def test_a_binomial_count_equals_its_table():
    table = {n: mm.Binomial(3, 0.4).pmf(n) for n in range(4)}
    assert mm.compound(mm.Binomial(3, 0.4), Y) == mm.compound(table, Y) == mm.compound(table, mm.Independent([Y] * 3))


def test_a_compound_variance_follows_from_those_of_count_and_claim():
    count = mm.NegativeBinomial(3, 0.3)
    assert mm.compound(count, Y).variance() == count.mean() * Y.variance() + count.variance() * Y.mean() ** 2


def test_ruin_from_no_capital_depends_on_the_loading_alone():
    assert mm.ruin_probability(mm.Erlang(2, b), a, 0) == 1 / (1 + a)
    assert mm.ruin_probability(Y, 0, 5) == 1


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: mm.MMEam([X], {(0, 1): 1}), "component 1"),
        (lambda: mm.MMEam([X, Y], {(0, 1): 0.5, (0,): 0.5}), "numbers of indices differ"),
        (lambda: mm.MMEam([E(1), E(2)], {(0, 0): -0.5, (1, 1): 1.5}), "negative at x"),
        (lambda: mm.MMEam([E(1), HALF_AT_ZERO], [[1.1, 0], [0, -0.1]]), r"negative at x = \(0, 0\)"),
        (lambda: mm.MMEam([X, Y], [[0.5, 0.5], [0]]), "differ in length"),
        (lambda: mm.ErlangMixture({(1, 1): -0.2, (2, 3): 1.2}, b), "negative at x"),
        (lambda: mm.FGM([E(b), Y], {(0, 1): 5}), "negative where X1 is"),
        (lambda: mm.ErlangMixture({(1, 2): 1}, [1, 2, 3]), "3 entries"),
        (lambda: mm.Sarmanov([X, Y], {(0, 0): 1}), "different risks"),
        (lambda: mm.Sarmanov([X, Y], {(0, 1): 1, (1, 0): 1}), "twice"),
        (lambda: mm.FGM([X, Y], {("X1", "fire"): 1}), "no risk 'fire'"),
        (lambda: mm.Bernstein([X, Y], {(0, 0): 0.6, (1, 1): 0.4}, 2), "uniform margins"),
        (lambda: mm.Bernstein([X, Y], [[0.6, -0.1], [-0.1, 0.6]], 2), "no copula"),
        (lambda: mm.Independent([X, Y], names=["a", "a"]), "distinct"),
        (lambda: mm.compound({3: 1}, mm.Independent([X, Y])), "3 claims"),
    ],
)
def test_what_is_no_model_is_refused_with_its_cause(build, cause):
    with pytest.raises(mm.InvalidModel, match=cause):
        build()


def test_shares_sum_to_the_tvar_when_the_quantile_is_an_atom():
    model = mm.Independent([HALF_AT_ZERO, HALF_AT_ZERO])
    assert sum(mm.allocate(model, 0.1)) == mm.tvar(model.total(), 0.1) == R(10, 9)
