from fractions import Fraction
from itertools import islice

import pytest
import sympy as sp

import mmeam_sym as mm
from mmeam_sym.checking.points import Sampler
from mmeam_sym.checking.region import Region
from mmeam_sym.checking.verdict import Cell
from mmeam_sym.papers.notation import Identity, Inequality, IsLaw, Ordering, Prose, Table, Unreadable, figure, series

a = sp.Symbol("a", real=True)
x, g = sp.symbols("x g", positive=True)
k = sp.Symbol("k", integer=True)

HOLDING = [
    (Identity([x, 0], [x, 0]), "proved"),
    (Identity(sp.oo, sp.oo), "proved"),
    (Identity(series(lambda j: x**j / sp.factorial(j)), sp.exp(x)), "agrees"),
    (Identity(series(lambda j: Fraction(1, j**3), start=1), sp.zeta(3)), "agrees"),
    (Identity(series(lambda j: Fraction((-1) ** j, j + 1)), sp.log(2)), "agrees"),
    (Identity(series(lambda j: Fraction(j > 100, 2**j)), sp.Rational(1, 2**100)), "agrees"),
    (Identity(sp.Sum(k * (x / (1 + x)) ** k, (k, 1, sp.oo)), x * (1 + x)), "agrees"),
    (Inequality(2 * a * x, a**2 + x**2), "proved"),
    (Inequality(1 / g, 1 / (g - 1), strict=True, assume=[g > 1]), "proved"),
    (Inequality(x, x), "proved"),
    (Inequality(1 + a, sp.exp(a)), "agrees"),
    (Inequality(0, [1, sp.pi]), "agrees"),
    (Ordering([sp.E, 3, sp.pi], strict=True), "agrees"),
    (figure("3.14", sp.pi), "agrees"),
    (IsLaw(["0.25", "0.75"], lambda weights: mm.MixedErlang(weights, 1)), "proved"),
]


@pytest.mark.parametrize(("statement", "status"), HOLDING)
def test_a_statement_holds_until_it_is_falsified(statement, status):
    assert statement.decide().status == status
    assert statement.falsified().decide().status == "refuted"


@pytest.mark.parametrize(
    "statement",
    [
        Inequality(x, x, strict=True),
        Inequality(sp.exp(x) * sp.exp(a) * (x + 1), sp.exp(x + a) * x + sp.exp(x + a), strict=True),
        Inequality(0, a**2, strict=True),
        Inequality(x**2, x + 10**9),
        Ordering([1, 3, 2]),
        IsLaw([1, 1], lambda weights: mm.MixedErlang(weights, 1)),
    ],
)
def test_a_false_statement_is_refuted(statement):
    assert statement.decide().status == "refuted"


@pytest.mark.parametrize("term", [lambda j: (-1) ** j, lambda j: Fraction(1, j + 1), lambda j: j])
def test_a_divergent_series_is_given_no_sum(term):
    assert Identity(series(term), sp.S.Half).decide().status == "undecided"


def test_a_table_tells_wrong_cells_from_those_off_in_the_last_digit():
    table = Table(
        {"a": "3.142", "b": "3.141", "c": "3.140", "d": "3.1e-5"}, {**dict.fromkeys("abc", sp.pi), "d": sp.pi / 10**5}
    )
    verdict = table.decide()
    assert verdict.cells == (Cell("b", "3.141", "3.14159", False), Cell("c", "3.140", "3.14159", True))
    assert (verdict.status, verdict.where) == ("refuted", "c")
    (corrected,) = table.corrections()
    assert corrected.printed == {"a": "3.142", "b": "3.142", "c": "3.142", "d": "3.1e-5"}
    assert corrected.decide().cells == ()


def test_a_figure_exactly_one_unit_off_agrees():
    assert figure("0.3", sp.Rational(2, 5)).decide().status == "agrees"
    assert figure("0.3", sp.Rational(4001, 10000)).decide().status == "refuted"
    assert figure("0.3", sp.oo).decide().status == "refuted"


def test_a_suggested_witness_is_used_and_must_be_admissible():
    assert Identity(x * g, x, at={"x": "7/2", g: 9}).decide().witness == {x: sp.Rational(7, 2), g: 9}
    with pytest.raises(mm.DomainError, match="suggested witness"):
        Identity(x * g, x, assume=[x < 1], at={x: 2}).decide()


def test_a_corrected_formula_is_checked_under_the_same_assumptions():
    (corrected,) = Identity(-a, abs(a), assume=[a > 0], corrected=a).corrections()
    assert corrected.decide().status == "proved"


def test_prose_and_lost_formulas_never_pass():
    assert (Prose().decide().status, Unreadable().decide().status) == ("undecided", "unreadable")


def test_scattered_points_fill_a_simplex_of_twelve_weights():
    weights = sp.symbols("w:12", positive=True)
    points = list(islice(Sampler(Region(weights, [sp.Eq(sum(weights), 1)])).scattered(2), 20))
    assert len(points) == 20
    assert all(sum(point.values()) == 1 and min(point.values()) > 0 for point in points)


def test_scattered_points_are_seeded_and_span_many_scales():
    first, again = ([point[a] for point in islice(Sampler(Region([a], [])).scattered(6), 48)] for _ in range(2))
    assert first == again
    assert min(first) < 0 < max(first)
    assert min(map(abs, first)) < sp.Rational(1, 1000) < 1000 < max(map(abs, first))
