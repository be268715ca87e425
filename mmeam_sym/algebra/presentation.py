"""Results in the form that a person would print."""

import sympy as sp


def tidy(expr: sp.Expr) -> sp.Expr:
    """`expr` with common factors cancelled."""
    return sp.factor_terms(expr)
