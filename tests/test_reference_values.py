"""The values in `tests/reference`, which were computed from the definitions without this package.

A group has a `setup` and `cases`. A case has a `call`, and what it gives: an `exact` expression, a `value` to so
many `digits`, a Python object that it `is`, or an error that it `raises`. Symbols are compared at one fixed point.
"""

import json
from functools import cache
from pathlib import Path

import mpmath
import pytest
import sympy as sp

import mmeam_sym as mm

POSITIVE = {"x": "7/10", "y": "13/10", "z": "2/5", "s": "9/8", "d": "5/4", "b": "17/10"}
POSITIVE |= {"b1": "11/10", "b2": "23/10", "b3": "31/10", "g1": "27/10", "g2": "19/6", "g3": "25/7"}
REAL = {"a": "1/5", "a1": "1/7", "a2": "-1/9", "h": "1/11"}
SYMBOLS = {name: sp.Symbol(name, positive=True) for name in POSITIVE}
SYMBOLS |= {name: sp.Symbol(name, real=True) for name in REAL}
POINT = {SYMBOLS[name]: sp.Rational(value) for name, value in (POSITIVE | REAL).items()}

CASES = [
    pytest.param(group.get("setup", ""), case, id=f"{path.stem}/{group['name']}/{case['call'][:60]}")
    for path in sorted((Path(__file__).parent / "reference").glob("*.json"))
    for group in json.loads(path.read_text(encoding="utf-8"))
    for case in group["cases"]
]


@cache
def names_after(setup):
    names = {"mm": mm, "sp": sp, "R": sp.Rational, "oo": sp.oo, **SYMBOLS}
    exec(setup, names)
    return names


def entries(result):
    return list(result) if isinstance(result, list | tuple | sp.MatrixBase) else [result]


def assert_matches(got, wanted, digits, is_exact):
    got = sp.sympify(got, strict=True)
    assert not got.has(sp.Float)
    if is_exact or wanted in ("oo", "inf"):
        expected = sp.sympify(wanted.replace("inf", "oo"), locals=SYMBOLS, rational=True)
        if expected.is_Rational or expected.is_infinite:
            assert got == expected
            return
        wanted = str(expected.subs(POINT).evalf(digits + 20))
    value = mm.evaluate(got, digits + 2, at=POINT)
    with mpmath.workdps(digits + 20):
        truth = mpmath.mpf(wanted)
        assert abs(value - truth) <= (abs(truth) or 1) * mpmath.mpf(10) ** (1 - digits)


@pytest.mark.filterwarnings("ignore:the mass misses 1")
@pytest.mark.parametrize(("setup", "case"), CASES)
def test_reference_value(setup, case):
    names = names_after(setup)
    if "raises" in case:
        with pytest.raises(getattr(mm, case["raises"])):
            eval(case["call"], names)
    elif "is" in case:
        assert eval(case["call"], names) == case["is"]
    else:
        wanted = entries(case.get("exact", case.get("value")))
        for got, expected in zip(entries(eval(case["call"], names)), wanted, strict=True):
            assert_matches(got, expected, case.get("digits", 30), "exact" in case)
