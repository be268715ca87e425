"""Laws of the number of claims, for `compound`."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import Scalar, brief, finite, integer
from mmeam_sym.law import Law
from mmeam_sym.limits import MAX_ORDER, within_limit
from mmeam_sym.numerics.signs import positive


class NegativeBinomial(Law):
    """The number of failures before the `r`-th success, where a trial succeeds with probability `p`.

    `r` is a whole number, which keeps a compound law matrix-exponential.

    >>> NegativeBinomial(2, 0.5).pmf(0)
    1/4
    """

    def __init__(self, r: int, p: Scalar) -> None:
        if not finite(r, "r", InvalidModel).is_Integer:
            raise InvalidModel(
                f"r must be a whole number, not {brief(r)}, or a compound law is not matrix-exponential."
            )
        self._size = _checked_count(r, "r", least=1)
        self._chance, facts = _checked_probability(p, may_be_zero=False)
        self._define(facts, r=self._size, p=self._chance)

    def pmf(self, n: int) -> sp.Expr:
        """`P(N = n)`."""
        count = integer(n, "the count")
        return sp.binomial(count + self._size - 1, count) * self._chance**self._size * (1 - self._chance) ** count

    def mean(self) -> sp.Expr:
        """`E[N]`."""
        return self._size * (1 - self._chance) / self._chance

    def variance(self) -> sp.Expr:
        """`Var(N)`."""
        return self.mean() / self._chance


class Geometric(NegativeBinomial):
    """The number of failures before the first success, so that `P(N = 0) = p`.

    >>> Geometric(0.25).mean()
    3
    """

    def __init__(self, p: Scalar) -> None:
        super().__init__(1, p)
        self._define(p=self._chance)


class Binomial(Law):
    """The number of successes in `n` trials, each with probability `p`.

    >>> Binomial(4, 0.5).pmf(2)
    3/8
    """

    def __init__(self, n: int, p: Scalar) -> None:
        self._size = _checked_count(n, "n", least=0)
        self._chance, facts = _checked_probability(p, may_be_zero=True)
        self._define(facts, n=self._size, p=self._chance)

    def pmf(self, n: int) -> sp.Expr:
        """`P(N = n)`."""
        count = integer(n, "the count")
        if count > self._size:
            return sp.S.Zero
        return sp.binomial(self._size, count) * self._chance**count * (1 - self._chance) ** (self._size - count)

    def mean(self) -> sp.Expr:
        """`E[N]`."""
        return self._size * self._chance

    def variance(self) -> sp.Expr:
        """`Var(N)`."""
        return self.mean() * (1 - self._chance)


def _checked_count(value: int, name: str, least: int) -> int:
    return within_limit(integer(value, name, least, InvalidModel), MAX_ORDER, name)


def _checked_probability(p: Scalar, may_be_zero: bool) -> tuple[sp.Expr, list[Boolean]]:
    chance = finite(p, "p", InvalidModel)
    facts = [positive(chance, strict=not may_be_zero), positive(1 - chance, strict=False)]
    if sp.false in facts:
        raise InvalidModel(f"p must be {'at least' if may_be_zero else 'above'} 0 and at most 1, not {brief(chance)}.")
    return chance, facts
