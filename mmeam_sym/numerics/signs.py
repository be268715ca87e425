"""Signs of exact expressions, and values that exist only under a condition."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import combinations

import sympy as sp
from flint import ctx
from sympy.logic.boolalg import Boolean

from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import Error, brief
from mmeam_sym.numerics.balls import PRECISION_LOCK, real_part
from mmeam_sym.numerics.program import enclose

SIGN_PRECISIONS = (64, 256, 2048)
MAX_FACTS_COMBINED = 12


@lru_cache(maxsize=4096)
def sign(number: sp.Expr) -> int | None:
    """-1, 0 or 1 for an expression with no symbols; None if it is too close to zero to tell, or undefined."""
    if number.is_Rational:
        return (number.p > 0) - (number.p < 0)
    multiple, rest = number.as_coeff_Mul(rational=True)
    if hasattr(rest, "_enclose") and rest.is_extended_positive:  # A quantile need not be solved for this.
        return sign(multiple)
    for precision in SIGN_PRECISIONS:
        with PRECISION_LOCK, ctx.workprec(precision):
            ball = real_part(enclose(number))
        if ball > 0 or ball < 0 or ball.is_zero():
            return int(ball > 0) - int(ball < 0)
    return None


def positive(expr: sp.Expr, given: Iterable[Boolean] = (), strict: bool = True) -> Boolean:
    """The statement `expr > 0` (`>= 0` unless `strict`): true or false where `given` decides it, else the relation.

    >>> b = sp.Symbol("b")
    >>> positive(b + 1, [b > 0]), positive(b - 1, [b > 0])
    (True, b > 1)
    """
    expr = sp.S(expr)
    if not expr.free_symbols:
        found = sign(expr) or 0  # A number that 600 digits cannot tell from zero is taken to be zero.
        return sp.S(found > 0 if strict else found >= 0)
    facts = tuple(given)
    if _follows(expr, facts, strict):
        return sp.true
    if _follows(-expr, facts, not strict):
        return sp.false
    negated = [term for term in sp.Add.make_args(expr) if term.could_extract_minus_sign()]
    right = -sp.Add(*negated)
    return (sp.Gt if strict else sp.Ge)(expr + right, right, evaluate=False)


def require_positive(value: sp.Expr, what: str, error: Error = DomainError, strict: bool = True) -> list[Boolean]:
    """Refuse a value that is not positive, and return the condition that a symbolic one must meet."""
    if positive(value, strict=strict) is sp.false:
        raise error(f"{what} must be {'positive' if strict else 'at least 0'}, not {brief(value)}.")
    return [(sp.Gt if strict else sp.Ge)(value, 0, evaluate=False)] if value.free_symbols else []


def greater_of(first: sp.Expr, second: sp.Expr, given: Iterable[Boolean] = ()) -> sp.Expr:
    """The larger of two values; a `Max` if that depends on symbols."""
    if first == second or second == -sp.oo or first == sp.oo:
        return first
    if first == -sp.oo or second == sp.oo:
        return second
    facts = tuple(given)
    if positive(first - second, facts, strict=False) is sp.true:
        return first
    return second if positive(second - first, facts, strict=False) is sp.true else sp.Max(first, second)


def root_of(square: sp.Expr, given: Iterable[Boolean] = ()) -> sp.Expr:
    """The square root, with factors that `given` makes positive taken out of it."""
    facts, outside, inside = tuple(given), [], []
    for factor in sp.Mul.make_args(square):
        base, power = factor.as_base_exp()
        is_free = power.is_Integer and power.is_even and base.free_symbols and positive(base, facts) is sp.true
        if is_free:
            outside.append(base ** (power // 2))
        else:
            inside.append(factor)
    return sp.Mul(*outside) * sp.sqrt(sp.Mul(*inside))


def only_if(condition: Boolean, formula: Callable[[], sp.Expr], otherwise: sp.Expr = sp.oo) -> sp.Expr:
    """`formula()` where `condition` holds, and `otherwise` elsewhere. The formula is not built if it never holds."""
    if condition is sp.false:
        return otherwise
    value, inner = split_condition(formula())
    condition = _without_implied(sp.And(condition, inner))
    if condition is sp.true or value == sp.oo:
        return value
    # Left unevaluated, since SymPy would try to solve the conditions.
    return sp.Piecewise((value, condition), (otherwise, True), evaluate=False)


def split_condition(value: sp.Expr) -> tuple[sp.Expr, Boolean]:
    """The formula and the condition of a result that is otherwise infinite or undefined."""
    if isinstance(value, sp.Piecewise):
        first, *rest = value.args
        if not rest or (len(rest) == 1 and rest[0].cond is sp.true and rest[0].expr in (sp.oo, sp.nan)):
            return first.expr, first.cond
    return value, sp.true


def _follows(expr: sp.Expr, facts: tuple[Boolean, ...], strict: bool) -> bool:
    """Whether `expr` is a sum of one or two known positive quantities and something plainly not negative."""
    if expr.is_positive if strict else expr.is_nonnegative:
        return True
    signed, margins = _read_facts(facts)
    plain = expr.xreplace(signed)
    # Every parameter is real, though a plain SymPy symbol is not.
    real = plain.xreplace(
        {symbol: _real(symbol) for symbol in plain.free_symbols if symbol.is_Symbol and not symbol.is_real}
    )
    if real.is_positive if strict else real.is_nonnegative:
        return True
    related = [margin for margin in margins if margin[0].free_symbols & plain.free_symbols]
    pairs = combinations(related[:MAX_FACTS_COMBINED], 2)
    for chosen in [*((margin,) for margin in related), *pairs]:
        rest = plain - sp.Add(*(margin for margin, _ in chosen))
        if rest.is_positive if strict and not any(is_strict for _, is_strict in chosen) else rest.is_nonnegative:
            return True
    return False


@lru_cache(maxsize=1024)
def _real(symbol: sp.Symbol) -> sp.Dummy:
    return sp.Dummy(symbol.name, real=True)


def _without_implied(condition: Boolean) -> Boolean:
    """A conjunction without each inequality that the others prove."""
    kept = sorted(sp.And.make_args(condition), key=sp.default_sort_key)
    for fact in list(kept) if 1 < len(kept) <= MAX_FACTS_COMBINED else ():
        others = tuple(other for other in kept if other != fact)
        if isinstance(fact, sp.Gt | sp.Ge) and _follows(fact.gts - fact.lts, others, isinstance(fact, sp.Gt)):
            kept.remove(fact)
    return sp.And(*kept)


@lru_cache(maxsize=256)
def _read_facts(facts: tuple[Boolean, ...]) -> tuple[dict[sp.Symbol, sp.Dummy], list[tuple[sp.Expr, bool]]]:
    """Stand-ins that carry the known signs of symbols, and the other quantities known to be positive."""
    inequalities = [fact for fact in facts if isinstance(fact, sp.Gt | sp.Ge | sp.Lt | sp.Le)]
    margins = [(fact.gts - fact.lts, isinstance(fact, sp.Gt | sp.Lt)) for fact in inequalities]
    signed = {
        margin: sp.Dummy(margin.name, **{"positive" if is_strict else "nonnegative": True})
        for margin, is_strict in sorted(margins, key=lambda pair: pair[1])
        if margin.is_Symbol and not margin.is_positive
    }
    return signed, [(margin.xreplace(signed), is_strict) for margin, is_strict in margins if not margin.is_Symbol]
