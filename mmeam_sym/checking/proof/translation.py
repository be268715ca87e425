"""SymPy expressions as elements of the prover's algebra.

What no rule covers becomes a free generator. That can hide a zero but never make one, so a proof stays sound.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.checking.proof.exponentials import Element, Exponentials
from mmeam_sym.checking.proof.ratios import Ratio, Ratios, Unprovable
from mmeam_sym.checking.proof.signs import (
    COMPLEX,
    NEGATIVE,
    POSITIVE,
    REAL,
    RELATION_SIGNS,
    ZERO,
    SignOracle,
    Signs,
    Split,
)
from mmeam_sym.checking.region import Region
from mmeam_sym.numerics.balls import to_fmpq, to_rational
from mmeam_sym.numerics.hypergeometric import hypergeometric
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.quantile import Quantile

MAX_SHIFT = 2_000
MAX_ATOMS_COMPARED = 40

_REAL_ON_THE_REALS = (sp.gamma, sp.erf, sp.atan, sp.floor, sp.ceiling)
_ODD = (sp.erf, sp.atan, sp.asin, sp.erfinv)


def _turn(angle: sp.Expr) -> sp.Expr:
    """`exp(i angle)`, with a phase that is a multiple of 15 degrees written in square roots."""
    phase = sp.Add(*(term for term in sp.Add.make_args(angle) if (12 * term / sp.pi).is_Integer))
    return sp.exp(sp.I * (angle - phase), evaluate=False) * (sp.cos(phase) + sp.I * sp.sin(phase))


def _cases(*pieces: tuple[Any, Any]) -> sp.Expr:
    return sp.Piecewise(*pieces, evaluate=False)


def _extreme(relation: type, first: sp.Expr, *rest: sp.Expr) -> sp.Expr:
    return reduce(lambda left, right: _cases((left, relation(left, right, evaluate=False)), (right, True)), rest, first)


def _by_sign(value: sp.Expr, above: Any, zero: Any, below: Any) -> sp.Expr:
    return _cases((above, sp.Gt(value, 0, evaluate=False)), (below, sp.Lt(value, 0, evaluate=False)), (zero, True))


# Each of these holds wherever its left side is defined.
_DEFINITIONS: dict[type, Callable[..., sp.Expr]] = {
    sp.cos: lambda x: (_turn(x) + _turn(-x)) / 2,
    sp.sin: lambda x: (_turn(x) - _turn(-x)) / (2 * sp.I),
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.cosh: lambda x: (sp.exp(x) + sp.exp(-x)) / 2,
    sp.sinh: lambda x: (sp.exp(x) - sp.exp(-x)) / 2,
    sp.tanh: lambda x: sp.sinh(x) / sp.cosh(x),
    sp.coth: lambda x: sp.cosh(x) / sp.sinh(x),
    sp.acos: lambda x: sp.pi / 2 - sp.asin(x),
    sp.erfc: lambda x: 1 - sp.erf(x),
    sp.erfcinv: lambda x: sp.erfinv(1 - x, evaluate=False),
    sp.factorial: lambda x: sp.gamma(x + 1, evaluate=False),
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    sp.lowergamma: lambda a, x: sp.gamma(a) - sp.uppergamma(a, x, evaluate=False),
    sp.FallingFactorial: lambda x, n: sp.RisingFactorial(x - n + 1, n, evaluate=False),
    sp.UnevaluatedExpr: lambda x: x,
    sp.Abs: lambda x: _cases((x, sp.Ge(x, 0, evaluate=False)), (-x, True)),
    sp.sign: lambda x: _by_sign(x, 1, 0, -1),
    sp.Heaviside: lambda x, zero: _by_sign(x, 1, zero, 0),
    sp.Max: lambda *values: _extreme(sp.Ge, *values),
    sp.Min: lambda *values: _extreme(sp.Le, *values),
}


class NotReal(Unprovable):
    """A comparison has a side that may not be real."""


class Translator:
    """Translates on a region. It raises `Split` where a branch depends on a sign that the region leaves open."""

    def __init__(self, region: Region, capacity: int) -> None:
        self._region = region
        self.ratios = Ratios(capacity)
        self.oracle = SignOracle(self.ratios)
        self.algebra = Exponentials(self.ratios, self.oracle)
        self.quantiles: list[Quantile] = []
        self._known: dict[sp.Basic, Element] = {sp.pi: {0: self.algebra.pi}, sp.I: self.algebra.imaginary_unit}
        self._atoms: dict[Any, list[tuple[sp.Expr, list[Element], Element]]] = defaultdict(list)
        self._bound: set[sp.Basic] = set()
        self._may_split = False
        for fact in region.facts:
            self._assume(fact)
        # What was translated under only some of the facts may now come out simpler.
        self._known = {expr: element for expr, element in self._known.items() if expr.is_Atom}
        self.quantiles.clear()
        self._may_split = True

    def element(self, expr: sp.Basic) -> Element:
        """The element equal to `expr`. Raises `ZeroDivisionError` if that is undefined."""
        if expr not in self._known:
            self._known[expr] = self._translated(expr)
        return self._known[expr]

    def branch(self, expr: sp.Expr) -> sp.Expr:
        """The piece of `expr` that applies."""
        while isinstance(expr, sp.Piecewise):
            expr = next((piece for piece, condition in expr.args if self._holds(condition)), sp.nan)
        return expr

    def has_signs(self, element: Element, signs: Signs) -> bool:
        """Whether a real element has one of `signs`."""
        ratio = self.algebra.folded(element)
        if not self.ratios.is_real(ratio):
            raise NotReal
        possible = self.oracle.of(ratio)
        if possible <= signs or not possible & signs:
            return possible <= signs
        raise self.oracle.split(ratio)

    def _assume(self, fact: Boolean) -> None:
        if type(fact) in RELATION_SIGNS:
            try:
                ratio = self.algebra.folded(self._difference(fact.lhs, fact.rhs))
                if self.ratios.is_real(ratio):
                    self.oracle.assume(ratio, RELATION_SIGNS[type(fact)])
            except (Unprovable, Split, ZeroDivisionError):
                pass  # A proof that leaves out a fact is still a proof.

    def _difference(self, left: sp.Expr, right: sp.Expr) -> Element:
        return self.algebra.minus(self.element(left), self.element(right))

    def _holds(self, condition: Boolean) -> bool:
        if type(condition) in RELATION_SIGNS:
            return self.has_signs(self._difference(*condition.args), RELATION_SIGNS[type(condition)])
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self._holds, condition.args))
        if isinstance(condition, sp.Not):
            return not self._holds(condition.args[0])
        if condition in (sp.true, sp.false):
            return bool(condition)
        raise Unprovable

    def _translated(self, expr: sp.Basic) -> Element:
        algebra = self.algebra
        if expr.is_Rational:
            return {0: self.ratios.constant(to_fmpq(expr))} if expr else {}
        if expr in (sp.nan, sp.zoo):
            raise ZeroDivisionError
        if expr in (sp.oo, -sp.oo) or not isinstance(expr, sp.Expr) or not expr.is_commutative:
            raise Unprovable
        if expr is sp.E:
            return algebra.exp(self.ratios.one)
        if expr in self._region.solved:
            return self.element(self._region.solved[expr])
        if expr.is_Atom:
            return self._generator(expr, self._declared_signs(expr))
        if expr.is_Add:
            return algebra.sum([self.element(term) for term in expr.args])
        if expr.is_Mul:
            return reduce(algebra.times, sorted(map(self.element, expr.args), key=_size))
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, sp.exp):
            return self._exp(self.element(expr.args[0]))
        if isinstance(expr, sp.log) and len(expr.args) == 1:
            return algebra.sum([{0: algebra.log(self.element(expr.args[0]), self._may_split)}])
        if type(expr) not in _DEFINITIONS and not isinstance(expr, sp.Piecewise):
            reduced = self._region.reduced(expr)
            if reduced != expr:
                return self.element(reduced)
        try:
            simpler = self._rewritten(expr)
            return self._atom(expr) if simpler is None else self.element(simpler)
        except NotReal:
            return self._atom(expr)

    def _declared_signs(self, atom: sp.Expr) -> Signs:
        if atom in self._bound and not atom.is_real:
            return COMPLEX
        denied = {1: atom.is_nonpositive, -1: atom.is_nonnegative, 0: atom.is_nonzero}
        return frozenset(sign for sign in REAL if not denied[sign])

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Element:
        raised, value = self.element(base), self.element(exponent)
        count = self._number(value)
        if count is not None and count.is_Integer:
            return self.algebra.power(raised, int(count))
        if not raised:
            return self.element(_by_sign(exponent, 0, 1, sp.nan))
        return self._exp(self.algebra.times(value, {0: self.algebra.log(raised, self._may_split)}))

    def _exp(self, exponent: Element) -> Element:
        return self.algebra.exp(self.algebra.folded(exponent))

    def _rewritten(self, expr: sp.Expr) -> sp.Expr | None:
        if type(expr) in _DEFINITIONS:
            return _DEFINITIONS[type(expr)](*expr.args)
        if isinstance(expr, sp.Piecewise):
            return self.branch(expr)
        if isinstance(expr, sp.Sum | sp.Product):
            return _written_out(expr)
        if isinstance(expr, sp.binomial | sp.RisingFactorial):
            return self._through_gamma(expr)
        if isinstance(expr, sp.gamma | sp.uppergamma):
            return self._shifted(expr)
        if isinstance(expr, sp.hyper):
            return self._reduced_series(expr)
        if isinstance(expr, _ODD):
            argument = self.element(expr.args[0])
            for earlier, (other,), _ in self._atoms[type(expr)]:
                if not self.algebra.remainder(self.algebra.sum([argument, other])) and earlier != expr:
                    return -earlier
        return None

    def _reduced_series(self, expr: sp.hyper) -> sp.Expr | None:
        """A hypergeometric function in simpler ones. It must converge, since those formulas also continue it."""
        upper, lower, (point,) = (
            [self.algebra.expression(self.element(part)) for part in parts]
            for parts in (expr.ap, expr.bq, expr.args[2:])
        )
        reduced = hypergeometric(upper, lower, point)
        if isinstance(reduced, sp.hyper) and len(reduced.ap) == len(upper):
            return None
        margin = sp.Add(*lower) - sp.Add(*upper) if point == 1 else 1 - point
        return reduced if len(upper) <= len(lower) or self.has_signs(self.element(margin), POSITIVE) else None

    def _through_gamma(self, expr: sp.Expr) -> sp.Expr | None:
        top, count = expr.args
        start = top - count + 1 if isinstance(expr, sp.binomial) else top
        divisor = sp.gamma(count + 1) if isinstance(expr, sp.binomial) else 1
        if count.is_Integer and 0 <= count <= MAX_SHIFT:
            return sp.Mul(*(start + step for step in range(count))) / divisor
        # At the poles of gamma these functions are defined by conventions that its recurrence does not respect.
        lowest = top + 1 if isinstance(expr, sp.binomial) else top
        if not self.has_signs(self.element(lowest), POSITIVE):
            return None
        return sp.gamma(start + count, evaluate=False) / sp.gamma(start, evaluate=False) / divisor

    def _shifted(self, expr: sp.Expr) -> sp.Expr | None:
        """A gamma function by its recurrence, from one met before whose order differs by a whole number."""
        order, *point = expr.args
        number = self._number(self.element(order))
        if (
            number is not None
            and abs(number) <= MAX_SHIFT
            and not isinstance(known := expr.func(number, *point), expr.func)
        ):
            return known
        if not point and (halved := self._duplicated(order)) is not None:
            return halved
        for earlier, arguments, _ in self._atoms[type(expr)]:
            shift = self._number(self.algebra.minus(self.element(order), arguments[0]))
            if not (shift and shift.is_Integer and abs(shift) <= MAX_SHIFT):
                continue
            if not self._are_equal([self.element(x) for x in point], arguments[1:]):
                continue
            value = earlier
            for step in range(shift) if shift > 0 else range(-1, shift - 1, -1):
                a = earlier.args[0] + step
                edge = point[0] ** a * sp.exp(-point[0]) if point else 0
                value = a * value + edge if shift > 0 else (value - edge) / a
            return value
        return None

    def _duplicated(self, order: sp.Expr) -> sp.Expr | None:
        """Legendre's duplication formula, where every symbolic term of the order has a small even coefficient."""
        order = self.algebra.expression(self.element(order))
        factors = [term.as_coeff_Mul()[0] for term in sp.Add.make_args(order) if not term.is_Rational]
        if not factors or not all(factor in (2, -2, 4, -4) for factor in factors):
            return None
        half = order / 2
        return sp.gamma(half) * sp.gamma(half + sp.S.Half) * 2 ** (order - 1) / sp.sqrt(sp.pi)

    def _atom(self, expr: sp.Expr) -> Element:
        """A generator, shared with any earlier function of the same kind whose arguments are provably the same."""
        if isinstance(expr, Quantile) and not expr.free_symbols & self._bound:
            self.quantiles.append(expr)
        kind, arguments = self._signature(expr)
        for _, others, element in self._atoms[kind][:MAX_ATOMS_COMPARED]:
            if self._are_equal(arguments, others):
                return element
        element = self._generator(expr, self._atom_signs(expr, arguments))
        self._atoms[kind].append((expr, arguments, element))
        return element

    def _signature(self, expr: sp.Expr) -> tuple[Any, list[Element]]:
        try:
            if isinstance(expr, sp.hyper):
                orders = [sorted(map(self.element, side), key=self._sort_key) for side in (expr.ap, expr.bq)]
                return (sp.hyper, len(expr.ap), len(expr.bq)), [*orders[0], *orders[1], self.element(expr.argument)]
            if isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise):
                return type(expr), [self.element(argument) for argument in expr.args]
            if isinstance(expr, Node | sp.Integral | sp.Sum):
                return self._inner_signature(expr)
        except (Unprovable, ZeroDivisionError):
            pass
        return expr, []

    def _inner_signature(self, expr: sp.Expr) -> tuple[Any, list[Element]]:
        """The same for a node, whose arguments may be nested, infinite, or hold a bound variable."""
        parts = list(
            _leaves((expr.variable, expr.survival, *expr.args[2:5]) if isinstance(expr, Quantile) else expr.args)
        )
        bound = set().union(*(part.free_symbols for part in parts if isinstance(part, sp.Expr))) - expr.free_symbols
        if not {*bound, *getattr(expr, "variables", ())}.isdisjoint(self._region.symbols):
            return expr, []  # The variable is also free elsewhere, with facts that do not hold in here.
        is_value = [isinstance(part, sp.Expr) and part not in (sp.oo, -sp.oo) for part in parts]
        shape = tuple(None if flag else part for part, flag in zip(parts, is_value, strict=True))
        self._bound |= bound
        outer, self._may_split = self._may_split, False
        try:
            return (type(expr), shape), [self.element(part) for part, flag in zip(parts, is_value, strict=True) if flag]
        except Split:
            return expr, []
        finally:
            self._may_split = outer

    def _atom_signs(self, expr: sp.Expr, arguments: list[Element]) -> Signs:
        if isinstance(expr, Node):
            return COMPLEX if expr.free_symbols & self._bound else POSITIVE | ZERO if expr.is_nonnegative else REAL
        if not isinstance(expr, _REAL_ON_THE_REALS) or not arguments:
            return COMPLEX
        argument = self.algebra.folded(arguments[0])
        if not self.ratios.is_real(argument):
            return COMPLEX
        if isinstance(expr, sp.gamma):
            return POSITIVE if self.oracle.of(argument) == POSITIVE else POSITIVE | NEGATIVE
        return REAL

    def _are_equal(self, first: list[Element], second: list[Element]) -> bool:
        pairs = zip(first, second, strict=False)
        return len(first) == len(second) and not any(self.algebra.remainder(self.algebra.minus(*p)) for p in pairs)

    def _generator(self, meaning: sp.Expr, signs: Signs) -> Element:
        return {0: self.ratios.variable(self.ratios.adjoin(meaning, signs))}

    def _sort_key(self, element: Element) -> Any:
        return self.ratios.key(self.algebra.folded(element))

    def _number(self, element: Element) -> sp.Rational | None:
        if element.keys() - {0}:
            return None
        ratio: Ratio = self.ratios.reduced(element.get(0, self.ratios.zero))
        return to_rational(ratio.top.leading_coefficient()) if ratio.top.is_constant() and not ratio.bottom else None


def _size(element: Element) -> int:
    return sum(len(part.top) for part in element.values())


def _leaves(arguments: Iterable[sp.Basic]) -> Iterable[Any]:
    for argument in arguments:
        if isinstance(argument, sp.Tuple):
            yield len(argument)
            yield from _leaves(argument)
        else:
            yield argument


def _written_out(series: sp.Sum | sp.Product) -> sp.Expr | None:
    *inner, (index, first, last) = series.limits
    if not (first.is_Integer and last.is_Integer and -1 <= last - first <= MAX_SHIFT):
        return None
    term = series.func(series.function, *inner) if inner else series.function
    return (sp.Add if isinstance(series, sp.Sum) else sp.Mul)(*(term.subs(index, k) for k in range(first, last + 1)))
