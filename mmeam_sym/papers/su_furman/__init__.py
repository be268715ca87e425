"""Su and Furman's multivariate Pareto law."""

from mmeam_sym.checking.outcome import Paper

PAPER = Paper(
    authors="J. Su and E. Furman",
    title="A form of multivariate Pareto distribution with applications to financial risk measurement",
    source="ASTIN Bulletin 47(1), 331-357",
    text="a machine transcription of the journal version",
)
