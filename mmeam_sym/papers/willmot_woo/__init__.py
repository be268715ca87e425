"""Willmot and Woo's multivariate Erlang mixtures."""

from mmeam_sym.checking.outcome import Paper

PAPER = Paper(
    authors="G. E. Willmot and J.-K. Woo",
    title="On some properties of a class of multivariate Erlang mixtures with insurance applications",
    source="ASTIN Bulletin 45(1), 151-173",
    text="a machine transcription of the preprint of 25 May 2014",
)
