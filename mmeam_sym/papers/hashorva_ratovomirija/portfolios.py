"""The models on which the claims are checked.

`law` and `model` are the library's, and give the derived side. Every other attribute is the paper's own notation.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import combinations
from typing import Any

import sympy as sp

import mmeam_sym as mm
from mmeam_sym.inputs import exact
from mmeam_sym.papers.hashorva_ratovomirija.weights import Weights, combination, pi, psi, size_biased, z
from mmeam_sym.papers.notation import Identity, Statement

x, s, p = sp.symbols("x s p", positive=True)
xs = sp.symbols("x1:5", positive=True)

WEIGHTS_COMPARED = 5


def w(k: int, at: sp.Expr, beta: sp.Expr) -> sp.Expr:
    """The Erlang density (2.11)."""
    return beta**k * at ** (k - 1) * sp.exp(-beta * at) / sp.factorial(k - 1)


def W_bar(k: int, at: sp.Expr, beta: sp.Expr) -> sp.Expr:
    """The Erlang survival function."""
    return sp.uppergamma(k, beta * at, evaluate=False) / sp.factorial(k - 1)


def mixture_pdf(q: Sequence[sp.Expr], at: sp.Expr, beta: sp.Expr) -> sp.Expr:
    """The mixed Erlang density (2.12)."""
    return sp.Add(*(q_k * w(k, at, beta) for k, q_k in enumerate(q, 1)))


def mixture_cdf(q: Sequence[sp.Expr], at: sp.Expr, beta: sp.Expr) -> sp.Expr:
    """The sum of `q_k W_k`."""
    return sp.Add(*(q_k * (1 - W_bar(k, at, beta)) for k, q_k in enumerate(q, 1)))


class Marginal:
    """`ME(beta, Q)`."""

    def __init__(self, beta: Any, Q: Iterable[Any]) -> None:
        self.beta, self.Q = exact(beta), [exact(q) for q in Q]
        self.indexed = list(enumerate(self.Q, 1))
        self.beta_bar = self.beta / (self.beta + 1)
        self.L = sp.Add(*(q * self.beta_bar**k for k, q in self.indexed))
        self.Theta = [q * self.beta_bar**k / self.L for k, q in self.indexed]
        self.mu = sp.Add(*(k * q for k, q in self.indexed)) / self.beta
        self.mu_tilde = sp.Add(*(k * theta for k, theta in enumerate(self.Theta, 1))) / (self.beta + 1)
        self.eta = sp.Add(*(k * q * self.beta_bar**k for k, q in self.indexed)) / (self.beta + 1)
        self.Gamma = self.L * self.mu
        self.sigma = sp.sqrt(sp.Add(*((k**2 + k) * q for k, q in self.indexed)) / self.beta**2 - self.mu**2)

    def f(self, at: sp.Expr) -> sp.Expr:
        """The density."""
        return mixture_pdf(self.Q, at, self.beta)

    def phi(self, at: sp.Expr) -> sp.Expr:
        """The kernel (2.3)."""
        return sp.exp(-at) - self.L

    @cached_property
    def law(self) -> Any:
        """The library's law."""
        return mm.MixedErlang(self.Q, self.beta)


class Portfolio:
    """`SME_n(beta, Q_1, ..., Q_n)`, with the greatest rate last. Risks are numbered from 0."""

    def __init__(self, name: str, marginals: Sequence[Marginal], alphas: Mapping[tuple[int, ...], Any]) -> None:
        self.name, self.marginals = name, marginals
        self.alphas = {subset: exact(alpha) for subset, alpha in alphas.items()}
        self.risks = range(len(marginals))
        self.point = xs[: len(marginals)]
        self.rate = marginals[-1].beta + 1
        self._vectors: dict[tuple[int, bool, bool], Weights] = {}

    @property
    def gamma(self) -> sp.Expr:
        """For a pair, `alpha_12 L_1 L_2`."""
        return self.alphas[0, 1] * self.marginals[0].L * self.marginals[1].L

    @property
    def density_product(self) -> sp.Expr:
        """The product of the marginal densities at `point`."""
        return sp.Mul(*(marginal.f(at) for marginal, at in zip(self.marginals, self.point, strict=True)))

    def kernel_sum(self, kernels: Sequence[sp.Expr]) -> sp.Expr:
        """The sums of (2.10), each alpha times its risks' kernels."""
        return sp.Add(*(alpha * sp.Mul(*(kernels[j] for j in subset)) for subset, alpha in self.alphas.items()))

    def subsets(self, among: Iterable[int] | None = None) -> list[tuple[int, ...]]:
        """Every set of risks, the empty one included."""
        risks = list(self.risks if among is None else among)
        return [subset for size in range(len(risks) + 1) for subset in combinations(risks, size)]

    def bracket(self, subset: tuple[int, ...]) -> sp.Expr:
        """The alternating sum that (6.1), (6.2) and (7.3) print before the term with these indices."""
        return sp.Add(
            *(
                alpha * sp.Mul(*(-self.marginals[j].L for j in larger if j not in subset))
                for larger, alpha in {(): 1, **self.alphas}.items()
                if set(subset) <= set(larger)
            )
        )

    def Psi(self, i: int, tilted: bool = False, biased: bool = False) -> Weights:
        """`Psi_i` of `Q_i`, or of `Theta_i` if `tilted`; after `G_i` if `biased`."""
        if (i, tilted, biased) not in self._vectors:
            marginal = self.marginals[i]
            vector, beta = (marginal.Theta, marginal.beta + 1) if tilted else (marginal.Q, marginal.beta)
            self._vectors[i, tilted, biased] = psi(size_biased(vector) if biased else vector, beta / self.rate)
        return self._vectors[i, tilted, biased]

    def pi_bar(self, subset: tuple[int, ...], biased: int | None = None) -> tuple[sp.Expr, Weights]:
        """The factor and the vector of (6.1)'s pi-bar, or with a size-biased risk of (6.2)'s pi-tilde."""
        vector = pi(*(self.Psi(i, i in subset, i == biased) for i in self.risks))
        return sp.Mul(*(self.marginals[j].L for j in subset)), vector

    @cached_property
    def P(self) -> Weights:
        """The weights (6.1) of the total."""
        terms = ((self.bracket(subset), *self.pi_bar(subset)) for subset in self.subsets())
        return combination((bracket * factor, vector) for bracket, factor, vector in terms)

    def Z(self, m: int) -> Weights:
        """The coefficients (6.2) of one risk's allocation."""
        means = {False: self.marginals[m].mu, True: self.marginals[m].mu_tilde}
        terms = ((self.bracket(subset) * means[m in subset], *self.pi_bar(subset, m)) for subset in self.subsets())
        return combination((bracket * factor, vector) for bracket, factor, vector in terms)

    @cached_property
    def model(self) -> Any:
        """The library's model. The paper uses some parameters that give no density, so it is not tested for one."""
        return mm.Sarmanov([marginal.law for marginal in self.marginals], self.alphas, check=False)

    @cached_property
    def total(self) -> Any:
        """The library's law of the total."""
        return self.model.total()

    @cached_property
    def hypotheses(self) -> list[Any]:
        """The model's conditions, the order of the rates, and alphas small enough to give a density."""
        rates = [marginal.beta <= self.marginals[-1].beta for marginal in self.marginals[:-1]]
        bound = sp.Rational(1, len(self.alphas))
        sizes = [
            fact for alpha in self.alphas.values() if alpha.is_Symbol for fact in (-bound <= alpha, alpha <= bound)
        ]
        return [*self.model.conditions, *rates, *sizes]

    def is_total(self, printed: Weights) -> Iterator[Statement]:
        """That `printed` are the weights of the total."""
        return are_weights(printed, self.total, self.rate, self.hypotheses, self.name)

    def is_allocation(self, printed: Weights, m: int) -> Iterator[Statement]:
        """That the sum of `printed_k W_bar_k(v)` is `E[X_m; S > v]` for every `v`, by Laplace transforms."""
        common: dict[str, Any] = {"assume": self.hypotheses, "where": f"{self.name}, X{m + 1}"}
        mean = self.model.mean()[m]
        biased = self.model.esscher(orders=[int(i == m) for i in self.risks]).total()
        weights = [mean * weight for weight in biased.erlang_weights(self.rate, WEIGHTS_COMPARED)]
        yield Identity(printed.first(WEIGHTS_COMPARED), weights, **common)
        transform = printed.factorial_moment(0) - printed.generating.xreplace({z: self.rate / (self.rate + s)})
        yield Identity(transform / s, (mean - self.model.expect_with_total(m, 1, 0, tilt=-s)) / s, **common)


def are_weights(printed: Weights, law: Any, rate: sp.Expr, assume: list[Any], where: str = "") -> Iterator[Statement]:
    """That `law` is mixed Erlang with these weights at `rate`: the first few as printed, and all by their transform."""
    first = law.erlang_weights(rate, WEIGHTS_COMPARED)
    yield Identity(printed.first(WEIGHTS_COMPARED), first, assume=assume, where=where)
    yield Identity(printed.generating.xreplace({z: rate / (rate + s)}), law.laplace(s), assume=assume, where=where)


@cache
def general_marginal(count: int, name: str = "") -> Marginal:
    """A symbolic rate and `count` symbolic weights."""
    weights = sp.symbols(f"q{name}(1:{count + 1})", positive=True) if count > 1 else [1]
    return Marginal(sp.Symbol(f"beta{name}", positive=True), weights)


@cache
def general(*counts: int) -> Portfolio:
    """Symbolic rates, weights and alphas, with these numbers of weights."""
    marginals = [general_marginal(count, str(i)) for i, count in enumerate(counts, 1)]
    subsets = [subset for size in range(2, len(counts) + 1) for subset in combinations(range(len(counts)), size)]
    alphas = {subset: sp.Symbol("alpha" + "".join(str(j + 1) for j in subset), real=True) for subset in subsets}
    return Portfolio(f"{len(counts)} risks", marginals, alphas)


@cache
def example_3_2(alpha: str = "2.87") -> Portfolio:
    """The pair of Example 3.2."""
    marginals = [Marginal("0.9", ["0.4", "0.2", "0.3", "0.1"]), Marginal("0.95", ["0.3", "0.5", "0.1", "0.1"])]
    return Portfolio("Example 3.2", marginals, {(0, 1): alpha})


@cache
def section_6_3() -> Portfolio:
    """The three risks of Section 6.3."""
    marginals = [
        Marginal("0.75", ["0.2", "0.6", "0.2"]),
        Marginal("0.9", ["0.4", "0.3", "0.1", "0.2"]),
        Marginal("0.95", ["0.6", "0.1", "0.2", "0.1"]),
    ]
    return Portfolio("Section 6.3", marginals, {(0, 1): "2.03", (0, 2): "3.62", (1, 2): "-1.54", (0, 1, 2): "-1.03"})


@cache
def three_exponentials() -> Portfolio:
    """A valid model of three risks, small enough to work by hand."""
    alphas = dict.fromkeys([(0, 1), (0, 2), (1, 2), (0, 1, 2)], 1)
    return Portfolio("three unit exponentials, every alpha 1", [Marginal(1, [1])] * 3, alphas)
