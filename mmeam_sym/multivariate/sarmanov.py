"""Independent marginals, perturbed by products of centred kernels."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from mmeam_sym.algebra.curve import Curve, combination
from mmeam_sym.algebra.distortion import Distortions
from mmeam_sym.algebra.nonnegativity import Finding
from mmeam_sym.algebra.presentation import tidy, times
from mmeam_sym.algebra.sum_of_products import SumOfProducts, precedence
from mmeam_sym.errors import DomainError, InvalidModel
from mmeam_sym.inputs import Scalar, brief, finite, is_sequence
from mmeam_sym.multivariate import corners
from mmeam_sym.multivariate.model import Point
from mmeam_sym.multivariate.product_form import ProductForm
from mmeam_sym.multivariate.weights import within_table_limit
from mmeam_sym.numerics.signs import greater_of, sign
from mmeam_sym.univariate.phase_type import Exponential
from mmeam_sym.univariate.risk import Risk, checked_components, checked_risk
from mmeam_sym.univariate.validity import report

MAX_WITNESS_STEPS = 12


class _KernelModel(ProductForm):
    """The density `prod f_j(x_j) * (1 + sum_A a_A prod_{j in A} kernel_j(x_j))`.

    A kernel times its density is one factor that integrates to 0, so there is one term for each subset given.
    """

    def _build(self, marginals: Any, what: str, given: Any, names: Iterable[str] | None, check: bool) -> None:
        self._marginals = checked_components(marginals, "the marginals")
        size = len(self._marginals)
        recorded = self._set_names(size, names)
        listed = self._by_subset(given, what)
        self._define(marginals=self._marginals, **{what: listed}, names=recorded, check=check)
        self._coefficients = {subset: a for subset, a in listed.items() if a != 0}
        terms = {(0,) * size: sp.S.One}
        for subset, a in self._coefficients.items():
            key = [0] * size
            for j in subset:
                key[j] = 1
            terms[tuple(key)] = a
        factors = [[law._curve(), self._centred(law)] for law in self._marginals]
        self._form = SumOfProducts(factors, terms, [[sp.S.One, sp.S.Zero]] * size)
        if check and self._coefficients:
            self._require_nonnegative(what)

    def _centred(self, law: Risk) -> Curve:
        """The density times the kernel."""
        raise InvalidModel("a model needs a kernel.")

    def _kernel(self, law: Risk, x: sp.Expr) -> sp.Expr:
        """The kernel, which falls over the support."""
        raise InvalidModel("a model needs a kernel.")

    def _kernel_range(self, law: Risk) -> tuple[sp.Expr, sp.Expr]:
        return self._kernel(law, law.support[1]), self._kernel(law, law.support[0])

    def _marginal(self, j: int) -> Risk:
        return self._marginals[j]

    def _pdf(self, x: Point) -> sp.Expr:
        densities = [law.pdf(point) for law, point in zip(self._marginals, x, strict=True)]
        return times(self._bracket(x), *densities)

    def _bracket(self, x: Point) -> sp.Expr:
        return corners.value_at(self._coefficients, dict(enumerate(map(self._kernel, self._marginals, x))))

    def _by_subset(self, given: Any, what: str) -> dict[tuple[int, ...], sp.Expr]:
        if not isinstance(given, Mapping):
            if self.dimension != 2 or is_sequence(given):
                raise InvalidModel(
                    f"{what} must be a dictionary from sets of risks to values, such as {{(0, 1): 0.5}}."
                )
            given = {(0, 1): given}
        within_table_limit(len(given), self.dimension)
        found = {}
        for key, value in given.items():
            try:
                subset = tuple(sorted(map(self.index, key if isinstance(key, tuple | frozenset) else [key])))
            except DomainError as error:
                raise InvalidModel(f"in {what}, {error}") from None
            if len(set(subset)) < max(len(subset), 2):
                raise InvalidModel(f"each key of {what} must list two or more different risks, not {brief(key)}.")
            if subset in found:
                raise InvalidModel(f"the risks {brief(key)} are listed twice in {what}.")
            found[subset] = finite(value, f"each value in {what}", InvalidModel)
        return found

    def _require_nonnegative(self, what: str) -> None:
        box = [self._kernel_range(law) for law in self._marginals]
        if any(value.free_symbols for values in (*box, self._coefficients.values()) for value in values):
            facts = corners.corner_conditions(self._coefficients, box, self.conditions)
            if sp.false in facts:
                raise InvalidModel(f"the density is negative in places, whatever values the symbols in {what} take.")
            self._require(facts)
            return
        finding = corners.negative_corner(self._coefficients, box)
        if finding.witness is not None and self.free_symbols:
            ends = (f"{self._names[j]} is {'small' if end else 'large'}" for j, end in finding.witness.items())
            raise InvalidModel(f"the density is negative where {' and '.join(ends)}.")
        report(finding if finding.witness is None else Finding(True, self._point_near(finding.witness)))

    def _point_near(self, corner: corners.Corner) -> Point:
        """A point inside the support, close enough to a negative corner for the density to be negative."""
        for step in range(MAX_WITNESS_STEPS):
            far = sp.Integer(10) ** (2**step // 2)
            point = tuple(_near_end(law, corner.get(j, 1), far) for j, law in enumerate(self._marginals))
            if sign(self._bracket(point)) == -1:
                break
        return point


class Sarmanov(_KernelModel):
    """Sarmanov's law with the kernel `exp(-x) - E[exp(-X)]`. `alphas` is `{(i, j, ...): a}`, for any sets of risks.

    >>> import mmeam_sym as mm
    >>> mm.pearson(mm.Sarmanov([mm.Exponential(1), mm.Exponential(1)], {(0, 1): 2}))
    1/8
    """

    def __init__(
        self,
        marginals: Iterable[Risk],
        alphas: Mapping[Any, Scalar],
        *,
        names: Iterable[str] | None = None,
        check: bool = True,
    ) -> None:
        self._build(marginals, "alphas", alphas, names, check)

    def _centred(self, law: Risk) -> Curve:
        density = law._curve()
        return combination([(1, density.weighted(tilt=sp.S.NegativeOne)), (-_mean_kernel(law), density)])

    def _kernel(self, law: Risk, x: sp.Expr) -> sp.Expr:
        return _exponential_kernel(law, x)

    def _kendall_tau(self, i: int, j: int) -> sp.Expr:
        return self._rank_product(2, i, j)

    def _spearman_rho(self, i: int, j: int) -> sp.Expr:
        return self._rank_product(3, i, j)

    def _rank_product(self, multiple: int, i: int, j: int) -> sp.Expr:
        """Of the pair's two terms, each is concordant only with the other; and a density does not precede itself."""
        alpha = self._coefficients.get((min(i, j), max(i, j)), sp.S.Zero)
        if alpha == 0:
            return alpha
        laws = self._marginals[i], self._marginals[j]
        leads = (
            precedence(law._curve(), law._curve().weighted(tilt=sp.S.NegativeOne), _mean_kernel(law)) for law in laws
        )
        return times(multiple * alpha, *leads)


class FGM(_KernelModel):
    """The Farlie-Gumbel-Morgenstern copula: the kernel is `1 - 2 F(x)`. `thetas` is `{(i, j, ...): theta}`.

    >>> import mmeam_sym as mm
    >>> mm.spearman_rho(mm.FGM([mm.Exponential(1), mm.Erlang(2, 1)], {(0, 1): 0.6}))
    1/5
    """

    def __init__(
        self,
        marginals: Iterable[Risk],
        thetas: Mapping[Any, Scalar],
        *,
        names: Iterable[str] | None = None,
        check: bool = True,
    ) -> None:
        self._build(marginals, "thetas", thetas, names, check)

    def _centred(self, law: Risk) -> Curve:
        return Distortions(law._curve()).with_tail({1: -1, 2: 1})

    def _kernel(self, law: Risk, x: sp.Expr) -> sp.Expr:
        return 2 * law.sf(x) - 1

    def _kernel_range(self, law: Risk) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.NegativeOne, sp.S.One

    def _ranks_of(self, i: int, j: int) -> SumOfProducts:
        if any(self._marginals[k]._curve().atom != 0 for k in (i, j)):
            return super()._ranks_of(i, j)
        # Ranks do not depend on continuous marginals, so take the simplest.
        theta = self._coefficients.get((min(i, j), max(i, j)), 0)
        return FGM([Exponential(1)] * 2, {(0, 1): theta}, check=False)._form


def sarmanov_range(X: Risk, Y: Risk) -> tuple[sp.Expr, sp.Expr]:
    """The least and the greatest `alpha` for which `Sarmanov([X, Y], {(0, 1): alpha})` is a law.

    >>> import mmeam_sym as mm
    >>> mm.sarmanov_range(mm.Exponential(1), mm.Exponential(2))
    (-3, 3)
    """
    laws = checked_risk(X), checked_risk(Y)
    (high, low), (up, down) = ([tidy(_exponential_kernel(law, end)) for end in law.support] for law in laws)
    given = [*laws[0].conditions, *laws[1].conditions]
    return -1 / greater_of(low * down, high * up, given), 1 / greater_of(-low * up, -high * down, given)


def _mean_kernel(law: Risk) -> sp.Expr:
    return law.laplace(1)


def _exponential_kernel(law: Risk, x: sp.Expr) -> sp.Expr:
    return sp.exp(-x) - _mean_kernel(law)


def _near_end(law: Risk, is_lower: int, far: sp.Expr) -> sp.Expr:
    lower, upper = law.support
    if upper == sp.oo:
        return lower + (1 / far if is_lower else far)
    return lower + (upper - lower) / (2 * far) if is_lower else upper - (upper - lower) / (2 * far)
