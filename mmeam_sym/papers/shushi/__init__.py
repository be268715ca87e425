"""Shushi's conditional Esscher premium of elliptical risks."""

from mmeam_sym.checking.outcome import Paper

PAPER = Paper(
    authors="T. Shushi",
    title="Modeling the Esscher premium principle for a system of elliptically distributed risks",
    source="ICORES 2019, 102-110",
    text="a machine transcription of the proceedings version",
)
