from pathlib import Path

import pytest

from tests.tools import assert_compiles_within_margins


def test_the_report_on_the_sarmanov_example_is_whole_and_fits_the_page(run, tmp_path):
    ran = run("report", "sarmanov.toml", "-o", "report.tex")
    text = Path("report.tex").read_text()
    assert ran.status == 0
    assert all(
        title in text for title in ("Model", "Moments", "Dependence", "The total", "Risk measures", "Allocation")
    )
    assert "Nothing could be given" not in text
    assert_compiles_within_margins(text, tmp_path)


def test_values_levels_and_digits_reach_the_tables(run):
    ran = run("report", "fgm.toml", "--at", "theta=0,beta1=1,beta2=1", "--level", "0.9", "--digits", "9")
    assert r"$X_{1}$ & $2.30258509$ & $3.30258509$ \\" in ran.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--level", "95"], "below 1, not 95"),
        (["-o", "report.pdf"], "run pdflatex"),
        (["-o", "absent/report.tex"], "there is no folder"),
        (["--at", "b=1"], "no symbol here"),
    ],
)
def test_bad_input_is_refused_by_its_cause(run, arguments, cause):
    assert run("report", "fgm.toml", *arguments).refuses(cause)
