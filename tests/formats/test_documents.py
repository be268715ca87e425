import pytest
import sympy as sp

import mmeam_sym as mm
from mmeam_sym.formats.documents import Heading, Mathematics, Paragraph, Table
from tests import tools
from tests.formats.formulas import results

a, b, x = sp.symbols("a beta x")
AWKWARD = r"50% of $5 & #1_a^b ~ {\relax} [é ß € β ≤ 中] <|> " + "x" * 200


def test_results_laws_and_verdicts_compile_within_the_margins(tmp_path):
    wide = sp.expand((a + b + x + 1) ** 5)
    hard = [
        wide / (wide + a**7),
        sp.Rational(7**400, 3**300) * sp.exp(-wide) + sp.sqrt(wide) ** x,
        sp.Integer(7) ** 6000 * x,
        sp.Matrix(12, 12, lambda i, j: sp.Rational(1, i + j + 1)),
        sp.Matrix(30, 30, lambda i, j: x ** (i - j)),
        sp.Piecewise((wide, wide > 0), (1, x > 0), (0, True)),
        sp.Symbol(AWKWARD) ** 2,
    ]
    laws = [
        mm.FGM([mm.Erlang(2, b), mm.MixedErlang([0.4, 0.6], 0.9)], {(0, 1): a}, names=["fire & theft", "X_2"]),
        mm.MultivariatePareto([[1, 1, 0], [1, 0, 1]], [a, 2, 3], [1, b]).minimum(),
        mm.MixedErlang(dict.fromkeys(range(1, 201), "1/200"), 1),
    ]
    prose = [Heading(AWKWARD), AWKWARD, Paragraph(["Let ", Mathematics(r"\tau"), " be ", a / 4, "."])]
    table = Table([AWKWARD[:40], x], [["[row]", k * x] for k in range(80)])
    items = [*prose, *results().items(), *hard, *laws, mm.verify(wide + 1, wide), table, (sp.Symbol("tau"), wide)]
    tools.assert_compiles_within_margins(mm.document(items, title=AWKWARD), tmp_path)


def test_ordinary_results_are_broken_to_fit_and_not_shrunk(tmp_path):
    source = mm.document(results()).replace(r"\begin{document}", r"\renewcommand{\fit}[1]{\mbox{#1}}\begin{document}")
    tools.assert_compiles_within_margins(source, tmp_path)


def test_a_line_past_the_margin_would_be_noticed(tmp_path):
    source = mm.document([]).replace(r"\mbox{}", r"\[" + "x" * 300 + r"\]")
    with pytest.raises(AssertionError, match="Overfull"):
        tools.assert_compiles_within_margins(source, tmp_path)


def test_one_result_and_a_labelled_one_make_documents():
    assert r"\[ \frac{a}{4} \]" in mm.document(a / 4)
    assert r"\[ \rho = \frac{a}{4} \]" in mm.document({sp.Symbol("rho"): a / 4})


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_a_missing_program_fails_only_in_ci(ci, outcome, monkeypatch, tmp_path):
    monkeypatch.setenv("CI", ci)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(outcome, match="pdflatex is not installed"):
        tools.require("pdflatex")
