"""Random formulas and rewritings of them, some valid and some not, judged independently by mpmath."""

from contextlib import suppress
from itertools import product

import mpmath
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.checking.time_limit import OutOfTime, time_limit

a, c = sp.symbols("a c", real=True)
x = sp.Symbol("x", positive=True)

GRID = list(product(["-7/3", "-2/7", "3/5", "13/4"], ["-5/4", "6/11"], ["2/9", "17/5"]))

# Rewriting with force=True takes every symbol to be positive, which is how wrong identities arise in practice.
REWRITINGS = [
    sp.expand,
    sp.together,
    sp.expand_trig,
    lambda e: sp.expand(e, force=True),
    lambda e: sp.expand_log(e, force=True),
    lambda e: sp.powdenest(e, force=True),
    lambda e: sp.powsimp(e, force=True),
    lambda e: sp.logcombine(e, force=True),
    lambda e: e.replace(sp.Abs, lambda argument: argument),
    lambda e: e.xreplace({a: c, c: a}),
]


def _extended(parts):
    functions = st.sampled_from([sp.exp, sp.log, sp.sqrt, sp.sin, sp.cos, sp.Abs, lambda e: 1 / e, lambda e: e**2])
    return st.one_of(
        st.builds(sp.Add, parts, parts),
        st.builds(sp.Mul, parts, parts),
        st.builds(lambda function, part: function(part), functions, parts),
        st.builds(sp.Pow, parts, st.sampled_from([a, x + 1, sp.Rational(3, 2), sp.Rational(-1, 3)])),
    )


formulas = st.recursive(st.sampled_from([a, c, x, a * c, a - c, 1 - x, a**2, sp.S(2), -x]), _extended, max_leaves=5)


def _gap(claimed, derived, values):
    """The relative difference by mpmath, or None where the derived side is undefined or not real."""
    with mpmath.workdps(80):
        numbers = [mpmath.mpf(sp.Rational(value).p) / sp.Rational(value).q for value in values]
        try:
            left, right = sp.lambdify([a, c, x], [claimed, derived], "mpmath")(*numbers)
        except (ZeroDivisionError, OverflowError):
            return None
        is_ordinary = mpmath.isfinite(left) and abs(right) < 10**30 and abs(mpmath.im(right)) < 1e-70 * abs(right)
        return abs(left - right) / abs(right) if is_ordinary else None


def _rewritten(formula):
    found = set()
    for rewriting in REWRITINGS:
        # SymPy's forced expansion of some powers never ends.
        with suppress(OutOfTime), time_limit(1):
            found.add(rewriting(formula))
    plain = (
        other
        for other in found - {formula}
        if not sp.Tuple(other, formula).has(sp.I, sp.zoo, sp.nan, sp.re, sp.im, sp.arg)
    )
    return sorted(plain, key=sp.default_sort_key)


@settings(max_examples=80)
@given(formulas)
def test_no_verdict_contradicts_mpmath(formula):
    for other in _rewritten(formula):
        _hold_against_mpmath(formula, other)
        _hold_against_mpmath(other, formula)


def _hold_against_mpmath(claimed, derived):
    verdict = mm.verify(claimed, derived, time_limit=5)
    if verdict.status == "proved":
        assert all((_gap(claimed, derived, values) or 0) < 1e-40 for values in GRID)
    if verdict.status == "refuted" and "only after" not in verdict.reason:
        gap = _gap(claimed, derived, [verdict.witness.get(symbol, 1) for symbol in (a, c, x)])
        assert gap is None or gap > 1e-70


rates = st.sampled_from([x, 2 * x, x + 1, x / 3, sp.S.One])
terms = st.builds(
    lambda rate, power, wave: a**power * sp.exp(-rate * a) * wave / (rate + 1),
    rates,
    st.integers(0, 2),
    st.sampled_from([1, sp.cos(a), sp.sin(2 * a)]),
)
sums = st.lists(terms, min_size=1, max_size=3).map(sum)


@given(sums, sums, terms)
def test_products_of_damped_waves_are_decided_exactly(first, second, extra):
    expanded = sp.expand_trig(sp.expand(first * second))
    assert mm.verify(first * second, expanded).status == "proved"
    assert mm.verify(first * second + extra / 10**80, expanded).status == "refuted"
