"""Hashorva and Ratovomirija's Sarmanov risks with mixed Erlang marginals."""

from mmeam_sym.checking.outcome import Paper

PAPER = Paper(
    authors="E. Hashorva and G. Ratovomirija",
    title="On Sarmanov mixed Erlang risks in insurance applications",
    source="ASTIN Bulletin 45(1), 175-205",
    text="a machine transcription of the journal version",
)
