"""The constructors of the elliptical laws."""

from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import Scalar, finite, sequence
from mmeam_sym.limits import within_limit
from mmeam_sym.multivariate.elliptical.frames import Frame
from mmeam_sym.multivariate.elliptical.generator import Generator, Space
from mmeam_sym.multivariate.elliptical.models import RestrictedElliptical
from mmeam_sym.multivariate.elliptical.named_generators import Laplace, Logistic, Normal, Student
from mmeam_sym.multivariate.elliptical.regions import Form, Region
from mmeam_sym.multivariate.elliptical.risks import central_product
from mmeam_sym.multivariate.elliptical.scale_matrices import checked_scale
from mmeam_sym.multivariate.elliptical.user_generator import checked_function, generator_of
from mmeam_sym.multivariate.model import Model
from mmeam_sym.numerics.signs import require_positive, root_of

# A density at a rational point is an exact power with half of this as its exponent.
MAX_DEGREES_OF_FREEDOM = 10_000


class Elliptical(RestrictedElliptical):
    """The law with density proportional to `generator(q / 2)`, `q = (x - location)' scale^-1 (x - location)`.

    `generator` is a `sympy.Lambda`. Marginals and totals keep it, integrated over the other risks.

    >>> import sympy as sp
    >>> u = sp.Symbol("u")
    >>> Elliptical([0, 0], [[2, 1], [1, 2]], sp.Lambda(u, u * sp.exp(-u))).covariance()
    Matrix([
    [4, 2],
    [2, 4]])
    """

    def __init__(
        self, location: Iterable[Scalar], scale: Any, generator: sp.Lambda, names: Iterable[str] | None = None
    ) -> None:
        centre, function = _checked_location(location), checked_function(generator)
        self._set_up(centre, scale, names, *generator_of(function, len(centre)), generator=function)

    def _set_up(
        self,
        location: tuple[sp.Expr, ...],
        scale: Any,
        names: Iterable[str] | None,
        kind: Generator,
        conditions: Iterable[Boolean] = (),
        /,
        **arguments: Any,
    ) -> None:
        exact, definite = checked_scale(scale, len(location))
        recorded = self._set_names(len(location), names)
        self._define([*definite, *conditions], location=location, scale=exact, **arguments, names=recorded)
        self._base = Region(kind, location, exact)
        self._forms = tuple(Form(((j, sp.S.One),)) for j in range(len(location)))

    @property
    def location(self) -> sp.Matrix:
        """The centre of symmetry, as a column."""
        return sp.Matrix(self._frame.centres)

    @property
    def scale(self) -> sp.Matrix:
        """The scale matrix. It is the covariance matrix for the normal law only."""
        return sp.Matrix(self._frame.gram)

    @property
    def generator(self) -> sp.Lambda:
        """This law's own generator, up to a constant: for a marginal or a conditional law, not its parent's.

        >>> MultivariateLaplace([0, 0, 0], sp.eye(3)).marginal([0]).generator
        Lambda(u, (sqrt(2)*sqrt(u) + 1)*exp(-sqrt(2)*sqrt(u)))
        """
        space, u = self._frame.space, sp.Dummy("u", positive=True)
        shape = self._base.generator.mass(Space(space.dimension - self.dimension, space.shift + u))
        return checked_function(sp.Lambda(u, shape.as_independent(u, as_Add=False)[1]))

    @property
    def _frame(self) -> Frame:
        return self._region.frame(self._forms)

    def _on(self, region: Region, forms: tuple[Form, ...]) -> Model:
        return self._elliptical_on(region, forms) if region.is_elliptical else super()._on(region, forms)

    def _elliptical_on(self, region: Region, forms: tuple[Form, ...]) -> Model:
        law = object.__new__(Elliptical)
        RestrictedElliptical.__init__(law, region, forms)
        return law

    def _covariance(self, i: int, j: int) -> sp.Expr:
        reason = f"the covariance of {self._names[i]} and {self._names[j]} is undefined, since a mean is infinite."
        combine(sp.Add, self._marginal(i).mean(), undefined=reason)
        return combine(sp.Add, central_product(self._region, self._forms[i], self._forms[j]).expectation(self._mass))

    def _correlation(self, i: int, j: int) -> tuple[Space, sp.Expr]:
        space, _, ((first, cross), (_, second)), _ = self._region.frame([self._forms[i], self._forms[j]])
        return space, cross / root_of(first * second, self.conditions)

    def _kendall_tau(self, i: int, j: int) -> sp.Expr:
        return 2 * sp.asin(self._correlation(i, j)[1]) / sp.pi

    def _spearman_rho(self, i: int, j: int) -> sp.Expr:
        space, correlation = self._correlation(i, j)
        return correlation if correlation == 0 else self._base.generator.spearman_rho(space, correlation)


class MultivariateNormal(Elliptical):
    """The normal law with mean `location` and covariance matrix `scale`: the generator is `exp(-u)`.

    >>> MultivariateNormal([0, 0], [[1, 0.5], [0.5, 1]]).sf([0, 0])
    1/3
    """

    def __init__(self, location: Iterable[Scalar], scale: Any, names: Iterable[str] | None = None) -> None:
        self._set_up(_checked_location(location), scale, names, Normal())

    def _elliptical_on(self, region: Region, forms: tuple[Form, ...]) -> Model:
        frame = region.frame(forms)
        return MultivariateNormal(frame.centres, frame.gram)


class MultivariateLogistic(Elliptical):
    """The elliptical logistic law: the generator is `exp(-u) / (1 + exp(-u))^2`.

    >>> MultivariateLogistic([0, 0], [[1, 0], [0, 1]]).covariance()[0, 0]
    2*log(2)
    """

    def __init__(self, location: Iterable[Scalar], scale: Any, names: Iterable[str] | None = None) -> None:
        self._set_up(_checked_location(location), scale, names, Logistic())


class MultivariateLaplace(Elliptical):
    """The elliptical Laplace law: the generator is `exp(-sqrt(2 u))`, and the covariance matrix `(n + 1) scale`.

    >>> MultivariateLaplace([0], [[1]]).marginal(0).quantile(0.99)
    log(50)
    """

    def __init__(self, location: Iterable[Scalar], scale: Any, names: Iterable[str] | None = None) -> None:
        self._set_up(_checked_location(location), scale, names, Laplace())


class MultivariateT(Elliptical):
    """Student's law with `df` degrees of freedom: the generator is `(1 + 2 u / df)^-((df + n) / 2)`.

    >>> MultivariateT([0, 0], [[1, 0], [0, 1]], 5).marginal(0).variance()
    5/3
    """

    def __init__(self, location: Iterable[Scalar], scale: Any, df: Scalar, names: Iterable[str] | None = None) -> None:
        centre, freedom = _checked_location(location), finite(df, "df", InvalidModel)
        conditions = require_positive(freedom, "df", InvalidModel)
        if freedom.is_Rational:
            within_limit(int(freedom), MAX_DEGREES_OF_FREEDOM, "df")
        self._student = Student(freedom / 2, freedom, len(centre))
        self._set_up(centre, scale, names, self._student, conditions, df=freedom)

    @property
    def df(self) -> sp.Expr:
        """The degrees of freedom."""
        return self._student.df

    def _elliptical_on(self, region: Region, forms: tuple[Form, ...]) -> Model:
        frame = region.frame(forms)
        df, spread = self._student.freedom(frame.space)
        return MultivariateT(frame.centres, spread * sp.Matrix(frame.gram), df)


def _checked_location(location: Any) -> tuple[sp.Expr, ...]:
    entries = sequence(location, "the location", InvalidModel)
    return tuple(finite(entry, "each entry of the location", InvalidModel) for entry in entries)
