"""Cheung, Peralta and Woo's multivariate matrix-exponential affine mixtures."""

from mmeam_sym.checking.outcome import Paper

PAPER = Paper(
    authors="E. C. K. Cheung, O. Peralta and J.-K. Woo",
    title="Multivariate matrix-exponential affine mixtures and their applications in risk theory",
    source="preprint",
    text="a machine transcription of the preprint",
)
