"""The paper's notation for a mixture, and the laws on which its claims are checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, wraps
from math import prod
from typing import Any, TypeAlias

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.papers.cheung_peralta_woo.triples import Triple, convolution, cosine, erlang, triple
from mmeam_sym.papers.notation import Identity

# The paper's multi-index i, as the triples that it picks: `i[j].T` is the matrix of risk j, counted from 0.
Index: TypeAlias = tuple[Triple, ...]

a, b, c, w, p1, p2, p3, theta = sp.symbols("a b c w p1 p2 p3 theta", positive=True)
x, y, z, beta = sp.symbols("x y z beta", nonnegative=True)

LAWS = "Coxian (distinct rates), cosine and Erlang laws with symbolic parameters, and a dense phase-type law"
PAIR = "2 risks with symbolic weights and distinct symbolic rates (Coxian and cosine components)"
TRIO = "3 risks with symbolic weights, one of them negative (cosine, Erlang, dense and exponential components)"
FIXED_PAIR = "2 risks with one negative weight (cosine and exponential components)"
MIXTURES = f"{PAIR}, and {TRIO}"
SIGNED_PAIR = "2 risks with symbolic rates and weights, one of them negative (Erlang and exponential components)"


@dataclass(frozen=True, eq=False)
class Mixture:
    """The density (3.1). `p` leaves out the weights that are 0, and `facts` make it non-negative.

    Every weight is over `divisor`, which is held apart so that a sum is divided once.
    """

    p: dict[Index, sp.Expr]
    where: str
    facts: Sequence[Any] = ()
    divisor: sp.Expr = sp.S.One

    @cached_property
    def M(self) -> int:
        """The number of risks."""
        return len(next(iter(self.p)))

    @cached_property
    def law(self) -> Any:
        """The library's model, for derived sides."""
        f = list(dict.fromkeys(f_j for i in self.p for f_j in i))
        weights = {tuple(map(f.index, i)): p_i / self.divisor for i, p_i in self.p.items()}
        return mm.MMEam([f_j.law for f_j in f], weights)

    @cached_property
    def total(self) -> Any:
        """The library's law of S, for derived sides."""
        return self.law.total()

    def point(self, letter: str) -> tuple[sp.Symbol, ...]:
        """A non-negative symbol for each risk."""
        return tuple(sp.symbols(f"{letter}1:{self.M + 1}", nonnegative=True))

    def sum(self, term: Callable[..., sp.Expr], *arguments: Any) -> sp.Expr:
        """The sum over i of p_i times `term(i, *arguments)`."""
        return sp.Add(*(p_i * term(i, *arguments) for i, p_i in self.p.items())) / self.divisor

    def density(self, point: Sequence[sp.Expr]) -> sp.Expr:
        """(3.1). With fewer coordinates than risks, it is the sum in (3.3)."""
        return self.sum(lambda i: prod(map(Triple.density, i, point)))

    def survival(self, point: Sequence[sp.Expr]) -> sp.Expr:
        """The denominator of (3.11)."""
        return self.sum(lambda i: prod(map(Triple.survival, i, point)))

    def moment(self, r: Sequence[int]) -> sp.Expr:
        """The sum in (3.5) and (4.1)."""
        return self.sum(lambda i: prod(map(Triple.moment, i, r)))

    def reweighted(self, factor: Callable[[Index], sp.Expr]) -> "Mixture":
        """The weights p_i factor(i) over their sum, as in (3.4), (3.11), (3.18) and (3.23)."""
        p = {i: p_i * factor(i) for i, p_i in self.p.items()}
        return replace(self, p=p, divisor=sp.Add(*p.values()))

    def mapped(self, change: Callable[[Index], Sequence[Triple]]) -> "Mixture":
        """The same weights on other components."""
        p: dict[Index, sp.Expr] = {}
        for i, p_i in self.p.items():
            changed = tuple(change(i))
            p[changed] = p.get(changed, 0) + p_i
        return replace(self, p=p)

    def residual(self, point: Sequence[sp.Expr]) -> "Mixture":
        """(3.9) to (3.11)."""
        weighted = self.reweighted(lambda i: prod(map(Triple.survival, i, point)))
        return weighted.mapped(lambda i: list(map(Triple.residual, i, point)))

    def marginal(self, j: int) -> "Mixture":
        """(4.3)."""
        return self.mapped(lambda i: [i[j]])

    def aggregate(self) -> "Mixture":
        """(4.9)."""
        return self.mapped(lambda i: [convolution(*i)])

    def value_at_risk(self, level: sp.Expr) -> sp.Expr:
        """Of a mixture of one risk."""
        return solving(self.survival([x]), level)

    def equal(self, printed: Any, derived: Any, *facts: Any, **options: Any) -> Identity:
        """The statement that the sides are equal for all valid parameters."""
        return Identity(printed, derived, assume=[*self.facts, *facts], **{"where": self.where, **options})


def solving(survival: sp.Expr, level: sp.Expr) -> sp.Expr:
    """The `x` at which a printed distribution function reaches `level`."""
    return Quantile(x, survival, level, sp.S.Zero, sp.oo)


def on_mixtures(statement: Callable[[Mixture], Identity]) -> Callable[[], list[Identity]]:
    """Turn a statement about one mixture into a claim about those that `MIXTURES` describes."""

    @wraps(statement)
    def build() -> list[Identity]:
        return [statement(pair()), statement(trio())]

    return build


@cache
def coxian() -> Triple:
    """Two phases in a row, of which the first is entered with probability w."""
    return triple([w, 1 - w], [[-a, a], [0, -b]], [0, b])


@cache
def dense() -> Triple:
    """A phase-type law whose phases lead to each other. Its eigenvalues are -2 and -5."""
    return triple([sp.Rational(1, 4), sp.Rational(3, 4)], [[-3, 2], [1, -4]], [1, 3])


def laws() -> list[Triple]:
    """The laws that `LAWS` describes. They are valid where `w < 1`."""
    return [coxian(), cosine(c), erlang(3, a), dense()]


@cache
def pair() -> Mixture:
    """The mixture that `PAIR` describes."""
    f, g = coxian(), cosine(c)
    p: dict[Index, sp.Expr] = {(f, g): p1, (g, f): p2, (f, f): 1 - p1 - p2}
    return Mixture(p, "2 risks", [w < 1, p1 + p2 < 1, sp.Ne(a, b), sp.Ne(a, c), sp.Ne(b, c)])


@cache
def trio() -> Mixture:
    """The mixture that `TRIO` describes. Its first term outweighs the negative one everywhere."""
    slow, fast = erlang(1, 1), erlang(1, 2)
    p: dict[Index, sp.Expr] = {
        (slow, slow, cosine()): p1,
        (fast, fast, cosine()): -p2,
        (cosine(), erlang(2, 2), fast): p3,
        (dense(), cosine(), erlang(2, 2)): 1 - p1 + p2 - p3,
    }
    return Mixture(p, "3 risks", [4 * p2 < p1, p1 + p3 < 1])


@cache
def fixed_pair() -> Mixture:
    """The mixture that `FIXED_PAIR` describes, for formulas that are long even without symbols."""
    slow, fast, quarter = erlang(1, 1), erlang(1, 2), sp.Rational(1, 4)
    return Mixture({(slow, cosine()): sp.S.One, (fast, cosine()): -quarter, (fast, slow): quarter}, "2 fixed risks")


@cache
def signed_pair() -> Mixture:
    """The mixture that `SIGNED_PAIR` describes, whose density is plain enough to integrate over any region."""
    slow, fast, other = erlang(1, a), erlang(1, 2 * a), erlang(2, b)
    p: dict[Index, sp.Expr] = {(slow, other): p1, (fast, other): -p2, (other, slow): 1 - p1 + p2}
    return Mixture(p, "2 risks with Erlang components", [2 * p2 < p1, p1 < 1])


def independent(where: str, *f: Triple) -> Mixture:
    """A mixture with one term, on which a reader can redo a witness."""
    return Mixture({f: sp.S.One}, where)
