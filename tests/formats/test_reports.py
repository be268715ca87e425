import pytest
import sympy as sp

import mmeam_sym as mm
from mmeam_sym.formats.reports import report
from tests.tools import assert_compiles_within_margins


def test_tables_hold_the_known_values_of_an_fgm_pair():
    written = report(mm.FGM([mm.Exponential(1), mm.Exponential(2)], {(0, 1): 1}), "Pair")
    assert written.left_out == 0
    assert r"$X_{2}$ & $0.5$ & $0.25$ & $2$ & $9$ \\" in written.text
    assert r"$0.125$ & $0.25$ & $2/9 \approx 0.222222$ & $1/3 \approx 0.333333$ \\" in written.text


def test_the_total_is_tabulated_at_round_points():
    assert r"$1$ & $0.270671$ & $0.135335$ & $0.0676676$ \\" in report(mm.Exponential(2), "One").text


def test_infinite_moments_are_shown_and_undefined_ones_explained(tmp_path):
    written = report(mm.Lomax("3/2", 1), "Heavy tail")
    assert r"$X$ & $2$ & $\infty$ & -- & -- \\" in written.text
    assert "Left out: the skewness of X. Reason: the skewness needs a finite variance." in written.text
    assert_compiles_within_margins(written.text, tmp_path)


def test_with_no_time_every_result_is_listed_as_left_out(tmp_path):
    written = report(mm.MultivariateT([0, 0], [[1, 0], [0, 1]], 3), "Student", seconds=0)
    assert written.left_out > 30
    assert "not finished within the time limit" in written.text
    assert_compiles_within_margins(written.text, tmp_path)


def test_names_stay_text_and_symbols_do_not_collide(tmp_path):
    x, p = sp.symbols("x p")
    model = mm.Independent([mm.Exponential(x), mm.Exponential(p)], names=[r"\input{secret} & 5%", "S"])
    text = report(model, "a_b & c").text
    assert r"\input" not in text
    assert "f_{T}(y)" in text
    assert text.count(r"\operatorname{VaR}_{q}(S)") == 1
    assert_compiles_within_margins(text, tmp_path)


def test_a_large_model_says_which_risks_are_not_shown():
    text = report(mm.Independent([mm.Exponential(1)] * 40), "Many", levels=[0], seconds=5).text
    assert "only the first 30 risks are shown" in text
    assert "only the first 8 risks are paired" in text


def test_a_counting_law_has_no_report():
    with pytest.raises(mm.DomainError, match="needs a law of one risk or a model"):
        report(mm.Geometric("1/2"), "Counts")
