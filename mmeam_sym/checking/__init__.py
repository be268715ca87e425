"""Verdicts on formulas and on claims."""
