"""The errata in the manual. The test of each claim holds its entry to the outcome, so no claim is run twice."""

from pathlib import Path

from mmeam_sym.formats.errata import entry_markdown

PAGE = Path(__file__).parents[2] / "docs" / "errata.md"
ADVICE = "docs/errata.md is out of date; run: mmeam-sym verify -o docs/errata.md"


def assert_is_in_errata(outcome):
    """The page has this outcome's entry, with nothing between it and the next heading."""
    entry = entry_markdown(outcome)
    assert f"{entry}\n#" in PAGE.read_text(encoding="utf-8") + "\n#", f"{ADVICE}\n\n{entry}"
