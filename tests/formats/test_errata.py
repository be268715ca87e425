import re
from dataclasses import replace

from mmeam_sym.checking.outcome import Outcome, Paper
from mmeam_sym.checking.verdict import Cell
from mmeam_sym.formats.errata import errata_latex, errata_markdown
from mmeam_sym.papers.registry import claims, paper, select
from tests import tools
from tests.formats.published_errata import ADVICE, PAGE

PAPER = Paper("First author & second", "A title", "A journal", "the preprint", "a-paper")
HOLDS = Outcome(PAPER, "eq-1", "A true formula", "proved", "proved")
WRONG = replace(
    HOLDS,
    label="eq-2",
    title="Kendall's tau",
    status="refuted",
    effect="result",
    printed_latex=r"\tau = \frac{a}{3}",
    corrected_latex=r"\tau = \frac{2a}{9}",
    witness={"a": "1/2", "beta1": "1"},
    printed_value="1/6",
    true_value="1.1e-1",
    correction="The factor is 2/9 <b>, not x_1*y_1.",
    correction_status="proved",
)
LONG = r"f(x) = \left(" + " + ".join(rf"\frac{{a_{{{k}}}}}{{b}} x^{{{k}}}" for k in range(40)) + r"\right)"
SLIP = replace(WRONG, label="eq-0", effect="slip", printed_latex=LONG, corrected_latex=rf"\frac{{1}}{{{LONG}}}")
TABLE = replace(
    WRONG, label="table-1", cells=(Cell("P(S|X), 99%", "1.23", "1.32", True), Cell("b", "7.7", "7.8", False))
)
OPEN = replace(HOLDS, label="remark", status="undecided", recorded="undecided", note="It is a matter of taste.")
OUTCOMES = [SLIP, HOLDS, WRONG, TABLE, OPEN]


def test_each_printed_formula_stands_beside_its_correction_and_witness():
    assert (
        "As printed:\n\n$$\n\\tau = \\frac{a}{3}\n$$\n\nCorrected:\n\n$$\n\\tau = \\frac{2a}{9}\n$$\n\n"
        r"**Witness:** at $a = 1/2$, $\beta_{1} = 1$. "
        r"The printed side is $1/6$ and the true value is $1.1 \times 10^{-1}$."
    ) in errata_markdown(OUTCOMES)


def test_wrong_results_come_before_slips_and_what_holds_is_only_counted():
    text = errata_markdown(OUTCOMES)
    assert text.index("eq-2") < text.index("table-1") < text.index("eq-0") < text.index("matter of taste")
    assert "eq-1" not in text
    assert "| a-paper | 5 | 1 | 0 | 3 | 1 | 0 |" in text


def test_only_wrong_cells_are_listed_and_text_stays_text():
    text = errata_markdown(OUTCOMES)
    assert "| P(S&#124;X), 99% | 1.23 | 1.32 |" in text
    assert "7.7" not in text
    assert r"2/9 &lt;b>, not x\_1\*y\_1. The correction is proved." in text


def test_a_correction_that_fails_its_check_is_not_called_right():
    assert "has not been confirmed" in errata_markdown([replace(WRONG, correction_status="refuted")])


def test_the_errata_compile_within_the_margins(tmp_path):
    tools.assert_compiles_within_margins(errata_latex(OUTCOMES), tmp_path)


def on_record():
    """What the records of all claims say, without running any."""
    kept = ("title", "note", "effect", "correction", "same_fault_as", "printed_latex", "corrected_latex")
    for key, label in select([]):
        record = claims(key)[label]
        fields = {name: getattr(record, name) for name in kept}
        yield Outcome(paper(key), label, status=record.outcome, recorded=record.outcome, **fields)


def test_the_manual_lists_just_the_claims_on_record_in_order():
    def outline(text):
        return re.sub(r"(?ms)^(#### [^\n]*\n).*?(?=^#|\Z)", r"\1", text)

    assert outline(PAGE.read_text(encoding="utf-8")) == outline(errata_markdown(list(on_record()))), ADVICE


def test_the_formulas_of_all_papers_compile_within_the_margins(tmp_path):
    tools.assert_compiles_within_margins(errata_latex(list(on_record())), tmp_path)
