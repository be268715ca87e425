"""Exact proofs that a formula is zero, or has a sign, wherever it is defined on a region."""
