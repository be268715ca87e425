"""Hypergeometric series, with rigorous bounds at argument 1."""
