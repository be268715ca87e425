"""Walks over expressions that visit a shared part once. SymPy's own visit it wherever it occurs."""

from collections.abc import Mapping

import sympy as sp

# SymPy takes the root of a number exactly, by factoring, and that never ends for an index such as 10^8.
MAX_EXACT_ROOT_INDEX = 200


def parts_of(*exprs: sp.Basic) -> set[sp.Basic]:
    """Every distinct subexpression."""
    seen: set[sp.Basic] = set()
    pending = list(exprs)
    while pending:
        part = pending.pop()
        if part not in seen:
            seen.add(part)
            pending.extend(part.args)
    return seen


def symbols_in(*exprs: sp.Basic) -> set[sp.Basic]:
    """The free symbols."""
    found: set[sp.Basic] = set()
    seen, pending = set(), list(exprs)
    while pending:
        part = pending.pop()
        if part not in seen:
            seen.add(part)
            if isinstance(part, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.MatrixBase):
                pending.extend(part if isinstance(part, sp.MatrixBase) else part.args)
            else:
                found |= part.free_symbols
    return found


def replaced(expr: sp.Basic, rule: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """`expr` with the keys of `rule` replaced all at once, except where they are bound."""
    known = dict(rule)

    def visit(part: sp.Basic) -> sp.Basic:
        if part not in known:
            known[part] = rebuilt(part) if part.args else part
        return known[part]

    def rebuilt(part: sp.Basic) -> sp.Basic:
        if isinstance(part, sp.Sum | sp.Product | sp.Integral):  # Their variables survive only `subs`.
            return part.subs(rule, simultaneous=True)
        if type(part)._xreplace is not sp.Basic._xreplace:
            return part.xreplace(rule)
        arguments = [visit(argument) for argument in part.args]
        if all(new is old for new, old in zip(arguments, part.args, strict=True)):
            return part
        if (
            part.is_Pow
            and arguments[1].is_Rational
            and arguments[1].q > MAX_EXACT_ROOT_INDEX
            and arguments[0] not in (0, 1)
        ):
            arguments[1] = sp.UnevaluatedExpr(arguments[1])
        return part.func(*arguments)

    return visit(expr) if rule else expr
