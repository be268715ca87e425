"""Holds every claim of every paper to its record. A new paper is picked up by itself."""

from collections import Counter

import pytest

from mmeam_sym.papers.registry import claims, paper, paper_keys, select
from mmeam_sym.papers.runner import judge
from tests.formats.published_errata import assert_is_in_errata

CLAIMS = select([])


@pytest.mark.parametrize(("key", "label"), CLAIMS, ids=[":".join(pair) for pair in CLAIMS])
def test_a_claim_has_its_recorded_outcome_and_its_check_can_fail(key, label):
    record = claims(key)[label]
    statements = record.statements()
    outcome = judge(key, record, statements)
    assert outcome.status == record.outcome, outcome.reason
    if outcome.status == "refuted":
        assert outcome.correction_status in ("proved", "agrees")
        assert outcome.where or outcome.witness or outcome.printed_value
        assert outcome.cells or (outcome.printed_latex and outcome.corrected_latex)
    if outcome.status in ("proved", "agrees"):
        flipped = [statement.falsified().decide() for statement in statements]
        assert {verdict.status for verdict in flipped} == {"refuted"}, flipped
    else:
        assert_is_in_errata(outcome)


@pytest.mark.parametrize("key", paper_keys())
def test_a_paper_s_records_are_complete(key):
    records = claims(key)
    assert paper(key).authors
    assert records
    for record in records.values():
        is_refuted = record.outcome == "refuted"
        assert bool(record.effect) == bool(record.correction) == is_refuted, record.label
        assert record.note if record.outcome in ("undecided", "unreadable") else record.scope, record.label
        if record.same_fault_as:
            assert records[record.same_fault_as].outcome == record.outcome == "refuted", record.label


def test_at_most_one_claim_in_twenty_is_undecided():
    outcomes = Counter(claims(key)[label].outcome for key, label in CLAIMS)
    assert 20 * outcomes["undecided"] <= len(CLAIMS)
