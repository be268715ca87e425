"""What quadrature needs to know of an integrand's form: where it breaks, and where it is analytic."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, islice, product

import sympy as sp
from sympy.core.relational import Relational

from mmeam_sym.numerics.balls import real_part
from mmeam_sym.numerics.by_sign import BySign
from mmeam_sym.numerics.nodes import Binder, Node
from mmeam_sym.numerics.program import Values, enclose
from mmeam_sym.traversal import parts_of

MAX_BRANCHES = 16
MAX_SUMMANDS = 40
ENTIRE = (sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc)


@lru_cache(maxsize=1024)
def break_points(integrand: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Where a condition, an absolute value or a maximum switches, as far as that is a linear or quadratic equation."""
    allowed = integrand.free_symbols
    points: list[sp.Expr] = []
    for switch in dict.fromkeys(_switches(integrand)):
        if variable in switch.free_symbols and switch.free_symbols <= allowed:
            for branch in _branches(switch):
                top = branch if branch.is_polynomial(variable) else sp.together(branch).as_numer_denom()[0]
                if top.has(variable) and top.is_polynomial(variable):
                    points += _roots(top, variable)
    return tuple(dict.fromkeys(points))


def _switches(integrand: sp.Expr) -> Iterator[sp.Expr]:
    for part in integrand.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, BySign, Relational, Binder):
        if isinstance(part, sp.Max | sp.Min):
            yield from (a - b for a, b in combinations(part.args, 2))
        elif part.is_Relational:
            yield part.lhs - part.rhs
        elif not isinstance(part, Binder):
            yield part.args[0]
        elif hasattr(part, "integrand"):  # An inner integral has a kink where its own breaks meet, or meet its ends.
            inner = break_points(part.integrand, part.variable)
            ends = [end for end in (part.lower, part.upper) if not end.is_infinite]
            yield from (a - b for a, b in [*combinations(inner, 2), *product(inner, ends)])


def _branches(switch: sp.Expr) -> list[sp.Expr]:
    """The formulas that `switch` is equal to somewhere, with each minimum or maximum replaced by an argument."""
    walk = sp.preorder_traversal(switch)
    for choice in walk:
        if isinstance(choice, Binder):
            walk.skip()
        elif isinstance(choice, sp.Max | sp.Min):
            break
    else:
        return [switch]
    found = (branch for argument in choice.args for branch in _branches(switch.xreplace({choice: argument})))
    return list(islice(found, MAX_BRANCHES))


def active_end(end: sp.Expr, values: Values) -> sp.Expr:
    """An end that is a minimum or a maximum, as the argument that it equals here; that can then cancel exactly."""
    if not isinstance(end, sp.Max | sp.Min):
        return end
    side = 1 if isinstance(end, sp.Max) else -1
    sizes = {argument: side * real_part(enclose(argument, values)) for argument in end.args}
    for argument, size in sizes.items():
        if all(size > other for key, other in sizes.items() if key != argument):
            return active_end(argument, values)
    return end


def _roots(polynomial: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    slope = polynomial.diff(variable)
    a, b, c = (
        slope.diff(variable) / 2,
        slope.xreplace({variable: sp.S.Zero}),
        polynomial.xreplace({variable: sp.S.Zero}),
    )
    if a == 0:
        return [-c / b] if b != 0 else []
    return [] if a.has(variable) else [(side * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for side in (-1, 1)]


@lru_cache(maxsize=1024)
def from_end(integrand: sp.Expr, variable: sp.Symbol, end: sp.Expr, side: int) -> sp.Expr:
    """The integrand at `end + side * variable`, with the factors that vanish at that end cancelled exactly."""
    if end == 0 and side > 0:
        return integrand
    moved = {variable: end + side * variable}
    for part in integrand.atoms(sp.Pow, sp.log):
        base = part.args[0]
        if base.is_Add and base.has(variable) and base.free_symbols <= integrand.free_symbols and _is_short(base):
            expanded = sp.expand(base.xreplace({variable: moved[variable]}), power_base=False, log=False)
            if expanded.xreplace({variable: sp.S.Zero}) == 0:
                moved[base] = expanded
    return integrand.xreplace(moved)


@lru_cache(maxsize=1024)
def with_nodes_apart(integrand: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, list[tuple[sp.Dummy, sp.Expr]]]:
    """The integrand with a symbol for each costly node that is constant in it, and what those stand for."""
    allowed = integrand.free_symbols - {variable}
    constants = {
        node: sp.Dummy(real=True)
        for node in integrand.atoms(Binder)
        if node.free_symbols <= allowed and _is_costly(node)
    }
    formula = integrand.xreplace(constants)
    return formula, [(symbol, node) for node, symbol in constants.items() if symbol in formula.free_symbols]


@lru_cache(maxsize=1024)
def summands(integrand: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """The terms of the integrand's longest sum, each with the other factors; none if they are many or dear."""
    if any(variable in node.free_symbols for node in integrand.atoms(Node)):
        return []
    factors = sp.Mul.make_args(integrand)
    sums = [factor for factor in factors if factor.is_Add and factor.has(sp.exp) and factor.has(variable)]
    if not sums:
        return []
    longest = max(sums, key=lambda factor: len(factor.args))
    rest = sp.Mul(*(factor for factor in factors if factor is not longest))
    return [rest * term for term in longest.args] if len(longest.args) <= MAX_SUMMANDS else []


def _is_costly(node: Binder) -> bool:
    return any(hasattr(part, "is_estimated") for part in parts_of(node))


def _is_short(base: sp.Expr) -> bool:
    parts = list(sp.preorder_traversal(base))
    return len(parts) < 30 and all(abs(part.exp) <= 4 for part in parts if part.is_Pow and part.exp.is_Rational)


@lru_cache(maxsize=1024)
def cut_arguments(integrand: sp.Expr, variable: sp.Symbol) -> tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]] | None:
    """The arguments that must avoid the negative axis, and those that must avoid 0, for the integrand to be analytic.

    None if it holds a function of which this is not known.
    """
    branching, dividing = [], []
    pending = [integrand]
    while pending:
        part = pending.pop()
        if part == variable or variable not in part.free_symbols:
            continue
        if part.is_Pow and part.exp.is_Integer:
            dividing += [part.base] if part.exp < 0 else []
        elif part.is_Pow or isinstance(part, sp.log):
            branching.append(part.args[0])
        elif not isinstance(part, ENTIRE):
            return None
        pending += part.args
    return tuple(branching), tuple(dividing)
