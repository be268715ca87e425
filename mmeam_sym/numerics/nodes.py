"""Base classes of the SymPy nodes that stand for implicit or special values."""

from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import sympy as sp
from sympy.core.evalf import prec_to_dps

from mmeam_sym.numerics.evaluation import evaluate
from mmeam_sym.traversal import parts_of, replaced

_BOUND_INDEX = 7_000_000_000


class Node(sp.Expr):
    """A real value that encloses itself. A subclass defines `_enclose(values)`, `_eval_derivative` and `_latex`."""

    is_commutative = True
    is_real = True

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """Kept, since a node can hold a large formula and SymPy asks often."""
        if "_free" not in self.__dict__:
            self._free = frozenset(self._find_free_symbols())
        return set(self._free)

    def _find_free_symbols(self) -> set[sp.Basic]:
        return set().union(*(argument.free_symbols for argument in self.args))

    @property
    def is_number(self) -> bool:
        """True once no symbol is left."""
        return not self.free_symbols

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        value = _value(self, -(-(prec_to_dps(prec) + 2) // 5) * 5)
        return sp.Float._new(value._mpf_, prec) if value else sp.S.Zero

    def __complex__(self) -> complex:
        # SymPy sorts the terms of a sum by their values when it can, and printing must not solve or integrate.
        raise TypeError("use evaluate() or float() for the value of a node.")

    def _eval_is_extended_positive(self) -> bool | None:
        # SymPy asks for signs whenever it builds a product or a power; computing them then would be far too slow.
        return None

    _eval_is_extended_negative = _eval_is_extended_positive

    def _eval_derivative_n_times(self, symbol: sp.Symbol, count: sp.Expr) -> sp.Expr | None:
        return super()._eval_derivative_n_times(symbol, count) if symbol in self.free_symbols else sp.S.Zero

    def _eval_simplify(self, **_: Any) -> sp.Expr:
        return self

    def doit(self, **_: Any) -> sp.Expr:
        """A node is already as explicit as it gets."""
        return self

    def __getstate__(self) -> None:
        return None


class Binder(Node):
    """A node whose first argument is a variable bound in the others.

    The variable is renamed canonically, so equal nodes compare equal however they were built.
    """

    variable_is_real = True

    def __new__(cls, variable: sp.Symbol, *parts: Any) -> sp.Expr:
        arguments = [sp.sympify(part, strict=True) for part in parts]
        if not _depth(variable):
            depths = [_depth(dummy) for dummy in parts_of(*arguments) if dummy.is_Dummy]
            canonical = _bound_variable(1 + max(depths, default=0), cls.variable_is_real)
            arguments = [replaced(argument, {variable: canonical}) for argument in arguments]
            variable = canonical
        return sp.Expr.__new__(cls, variable, *arguments)

    @property
    def variable(self) -> sp.Symbol:
        """The bound variable."""
        return self.args[0]

    def _find_free_symbols(self) -> set[sp.Basic]:
        return super()._find_free_symbols() - {self.variable}

    def opened(self) -> tuple[sp.Basic, ...]:
        """The arguments under a fresh variable, safe to build new expressions from."""
        fresh = sp.Dummy("t", **self.variable.assumptions0)
        return (fresh, *(replaced(part, {self.variable: fresh}) for part in self.args[1:]))

    def _xreplace(self, rule: Mapping[sp.Basic, Any]) -> tuple[sp.Expr, bool]:
        if self in rule:
            return rule[self], True
        free = self.free_symbols
        relevant = {old: new for old, new in rule.items() if (old in free if old.is_Symbol else self.has(old))}
        if not relevant:
            return self, False
        known = self.__dict__.get("_last_replaced")
        if known is None or known[0] != relevant:  # SymPy asks again at each place where the node occurs.
            variable, *parts = self.opened()
            known = self._last_replaced = relevant, self.func(variable, *(replaced(part, relevant) for part in parts))
        return known[1], True

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        if not old.free_symbols <= self.free_symbols:
            return self
        variable, *parts = self.opened()
        return self.func(variable, *(part._subs(old, new) for part in parts))


class Sealed(sp.Atom):
    """A formula in a bound variable alone, out of reach of SymPy's walks.

    Those would otherwise cross it at every place where its node occurs, as each `exp` does in search of logarithms.
    """

    def __new__(cls, formula: sp.Expr) -> "Sealed":
        sealed = sp.Atom.__new__(cls)
        sealed.formula = formula
        flags = [part.is_estimated for part in parts_of(formula) if hasattr(part, "is_estimated")]
        if flags or formula.has(sp.Integral):
            sealed.is_estimated = any(flags) or formula.has(sp.Integral)
        return sealed

    def _hashable_content(self) -> tuple[sp.Expr]:
        return (self.formula,)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return Sealed, (self.formula,)

    def sort_key(self, order: Any = None) -> Any:
        """The same for all, since SymPy would print the formula to get one."""
        return self.class_key(), (0, ()), sp.S.One.sort_key(), sp.S.One

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self.formula)

    _sympyrepr = _latex = _sympystr


@lru_cache(maxsize=1024)
def _value(node: Node, digits: int) -> Any:
    """SymPy evaluates a number again for each question about its sign."""
    return evaluate(node, digits)


@cache
def _bound_variable(depth: int, is_real: bool) -> sp.Dummy:
    assumptions = {"real": True} if is_real else {}
    return sp.Dummy("t" if depth == 1 else f"t{depth}", dummy_index=_BOUND_INDEX + depth, **assumptions)


def _depth(symbol: sp.Symbol) -> int:
    depth = getattr(symbol, "dummy_index", 0) - _BOUND_INDEX
    return depth if 0 < depth < 1000 else 0
