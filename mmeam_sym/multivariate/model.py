"""The interface of a law of several risks."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.errors import DomainError, InvalidModel
from mmeam_sym.inputs import Scalar, Scalars, brief, exact, finite, integer, is_sequence, sequence, spread, vector
from mmeam_sym.law import Law
from mmeam_sym.limits import MAX_DIMENSION, within_limit
from mmeam_sym.numerics.signs import positive, split_condition
from mmeam_sym.univariate.risk import Risk, checked_order, nonnegative_symbols

Index: TypeAlias = int | str
Point: TypeAlias = tuple[sp.Expr, ...]
Thresholds: TypeAlias = tuple[sp.Expr | None, ...]

TOTAL_NAME = "S"


class Model(Law):
    """The joint law of risks `X_0, X_1, ...`, with total `S`.

    Public methods check their arguments and call a hook of the same name with a leading underscore. A family
    must give `_pdf`, `_marginal`, `_submodel` and `_sample`, and overrides another hook where it can do better
    than an integral of the density. Hooks get indices, never names, and need not name the laws they return.
    """

    _names: tuple[str, ...]

    def _set_names(self, dimension: int, names: Iterable[str] | None) -> tuple[str, ...] | None:
        """Check and keep a constructor's `names`; returns the argument to record."""
        within_limit(dimension, MAX_DIMENSION, "the number of risks")
        default = tuple(f"X{number}" for number in range(1, dimension + 1))
        self._names = default if names is None else sequence(names, "names", InvalidModel)
        if len(self._names) != dimension:
            raise InvalidModel(f"there are {len(self._names)} names for {dimension} risks.")
        if not all(isinstance(name, str) and name.strip() for name in self._names) or len(set(self._names)) < dimension:
            raise InvalidModel("the names of the risks must be distinct, non-empty strings.")
        return None if self._names == default else self._names

    @property
    def names(self) -> tuple[str, ...]:
        """The risks' names."""
        return self._names

    @property
    def dimension(self) -> int:
        """The number of risks."""
        return len(self._names)

    def index(self, risk: Index) -> int:
        """The position of a risk given by position or by name.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)], names=["fire", "theft"]).index("theft")
        1
        """
        if isinstance(risk, str):
            if risk in self._names:
                return self._names.index(risk)
        elif (
            isinstance(risk, int | np.integer | sp.Integer)
            and not isinstance(risk, bool)
            and 0 <= risk < self.dimension
        ):
            return int(risk)
        shown = ", ".join(self._names[:8]) + (", ..." if self.dimension > 8 else "")
        raise DomainError(f"there is no risk {brief(risk)}; the risks are {shown}, numbered from 0.")

    def pdf(self, x: Scalars) -> sp.Expr:
        """The joint density. A symbol is taken to lie in the support.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).pdf([1, 1])
        2*exp(-3)
        """
        point = vector(x, self.dimension, "the point")
        outside = any(value == sp.oo or self._is_below(j, value) for j, value in enumerate(point))
        return sp.S.Zero if outside else self._pdf(point)

    def cdf(self, x: Scalars) -> sp.Expr:
        """`P(all X_j <= x_j)`.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).cdf([1, "oo"])
        1 - exp(-1)
        """
        point = vector(x, self.dimension, "the point")
        if any(self._is_below(j, value) for j, value in enumerate(point)):
            return sp.S.Zero
        kept = [j for j, value in enumerate(point) if value != sp.oo]
        if len(kept) <= 1:
            return self.marginal(kept[0]).cdf(point[kept[0]]) if kept else sp.S.One
        return self.marginal(kept)._cdf(tuple(point[j] for j in kept))

    def sf(self, x: Scalars) -> sp.Expr:
        """`P(all X_j > x_j)`.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).sf([1, 2])
        exp(-5)
        """
        return self.expect(above=vector(x, self.dimension, "the point"))

    def laplace(self, s: Scalars) -> sp.Expr:
        """`E[exp(-s . X)]`. A bare symbol is taken to be at least 0.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).laplace([1, 1])
        1/3
        """
        point = vector(s, self.dimension, "the transform's argument")
        return self._assuming(nonnegative_symbols(point)).expect(tilts=[-value for value in point])

    def marginal(self, i: Index | Sequence[Index]) -> Any:
        """The law of one risk, or for a list of risks the model of those, in that order.

        >>> import mmeam_sym as mm
        >>> mm.ErlangMixture({(1, 2): 0.5, (3, 2): 0.5}, [1, 4]).marginal("X2") == mm.Erlang(2, 4)
        True
        """
        if not is_sequence(i):
            j = self.index(i)  # type: ignore[arg-type]
            return self._derived(self._marginal(j), "marginal", i=j)._named(self._names[j])
        indices = tuple(map(self.index, sequence(i, "the list of risks")))
        if len(set(indices)) < len(indices):
            raise DomainError("a risk is listed twice.")
        if indices == tuple(range(self.dimension)):
            return self
        return self._derived(self._submodel(indices)._renamed([self._names[j] for j in indices]), "marginal", i=indices)

    def moment(self, orders: Scalars) -> sp.Expr:
        """The cross moment `E[prod X_j^orders_j]`.

        >>> import mmeam_sym as mm
        >>> mm.FGM([mm.Exponential(1), mm.Exponential(1)], {(0, 1): 1}).moment([1, 1])
        5/4
        """
        return self.expect(orders=orders)

    def mean(self) -> sp.Matrix:
        """The column of means.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).mean().T
        Matrix([[1, 1/2]])
        """
        return sp.Matrix([self.marginal(j).mean() for j in range(self.dimension)])

    def covariance(self) -> sp.Matrix:
        """The covariance matrix.

        >>> import mmeam_sym as mm
        >>> mm.FGM([mm.Exponential(1), mm.Exponential(1)], {(0, 1): 1}).covariance()[0, 1]
        1/4
        """
        result = sp.diag(*[self.marginal(j).variance() for j in range(self.dimension)])
        for i, j in combinations(range(self.dimension), 2):
            result[i, j] = result[j, i] = self._covariance(i, j)
        return result

    def expect(self, orders: Scalars = 0, tilts: Scalars = 0, above: Scalars | None = None) -> sp.Expr:
        """`E[prod X_j^orders_j exp(tilts . X) 1{X > above}]`, or `oo` where it diverges.

        An entry of `above` may be `None`, for no threshold on that risk.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).expect([1, 0], [0, 1], above=[None, 3])
        2*exp(-3)
        """
        powers, rates = self._weight(orders, tilts)
        given = [None if z is None else exact(z, "a threshold") for z in spread(above, self.dimension, "above")]
        if sp.oo in given:
            return sp.S.Zero
        thresholds = tuple(None if z is None or self._is_below(j, z) else z for j, z in enumerate(given))
        used = [j for j in range(self.dimension) if powers[j] != 0 or rates[j] != 0 or thresholds[j] is not None]
        if len(used) <= 1:
            return (
                self.marginal(used[0]).expect(powers[used[0]], rates[used[0]], thresholds[used[0]])
                if used
                else sp.S.One
            )
        return self._expect(powers, rates, thresholds)

    def expect_with_total(self, i: Index, k: int, h: int, above: Scalar | None = None, tilt: Scalar = 0) -> sp.Expr:
        """`E[X_i^k S^h exp(tilt S) 1{S > above}]`, where `S` is the total.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).expect_with_total(0, 1, 1)
        5/2
        """
        j, rate = self.index(i), finite(tilt, "the tilt")
        own, joint = checked_order(k), checked_order(h)
        threshold = None if above is None else exact(above, "the threshold")
        if own == 0 or self.dimension == 1:
            return self.total().expect(own + joint, rate, threshold)
        if threshold == sp.oo:
            return sp.S.Zero
        if threshold is not None and (threshold == -sp.oo or self._is_below_total(threshold)):
            threshold = None
        return self._expect_with_total(j, own, joint, threshold, rate)

    def given(self, at: Mapping[Any, Scalar] | None = None, above: Mapping[Any, Scalar] | None = None) -> "Model":
        """The law of the risks not in `at`, given `X_j = at[j]` and `X_j > above[j]`. Nothing is shifted.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).given(above={0: 3}).mean().T
        Matrix([[4, 1/2]])
        """
        fixed, bounded = self._by_risk(at, "at"), self._by_risk(above, "above")
        if fixed.keys() & bounded.keys():
            raise DomainError("a risk cannot be given both at a value and above one.")
        if len(fixed) == self.dimension:
            raise DomainError("every risk is fixed, so no law is left.")
        for j, value in fixed.items():
            if self._is_below(j, value):
                raise DomainError(f"{self._names[j]} cannot take the value {brief(value)}.")
        bounded = {j: z for j, z in bounded.items() if not self._is_below(j, z)}
        if not fixed and not bounded:
            return self
        names = [name for j, name in enumerate(self._names) if j not in fixed]
        facts = nonnegative_symbols(z for j, z in (fixed | bounded).items() if self._lower_end(j) == 0)
        law = self._assuming(facts)._given(fixed, bounded)
        return self._derived(law._renamed(names), "given", facts, at=fixed, above=bounded)

    def residual(self, z: Scalars) -> "Model":
        """The law of `X - z` given `X > z`.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Erlang(2, 1), mm.Exponential(2)]).residual([1, 5]).mean().T
        Matrix([[3/2, 1/2]])
        """
        point = tuple(finite(value, "a threshold") for value in spread(z, self.dimension, "the thresholds"))
        return self._derived(self._residual(point)._renamed(self._names), "residual", z=point)

    def esscher(self, tilts: Scalars = 0, orders: Scalars = 0) -> "Model":
        """The law with density proportional to `prod x_j^orders_j exp(tilts . x) f(x)`.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(3), mm.Exponential(2)]).esscher(1, [1, 0]).mean().T
        Matrix([[1, 1]])
        """
        powers, rates = self._weight(orders, tilts)
        if all(value == 0 for value in powers + rates):
            return self
        mass, condition = split_condition(self.expect(powers, rates))
        if mass == sp.oo:
            raise DomainError("there is no Esscher transform at these tilts and orders: its normaliser is infinite.")
        law = self._assuming([condition])._esscher(rates, powers)
        return self._derived(law._renamed(self._names), "esscher", [condition], tilts=rates, orders=powers)

    def equilibrium(self, order: int = 1) -> "Model":
        """The law with density `sf(x) / E[prod X_j]`, taken `order` times over.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Erlang(2, 1), mm.Exponential(2)]).equilibrium().mean().T
        Matrix([[3/2, 1/2]])
        """
        count = integer(order, "the order of an equilibrium law")
        if count == 0:
            return self
        if any(positive(self._lower_end(j), strict=False) is sp.false for j in range(self.dimension)):
            raise DomainError("an equilibrium law needs risks that cannot be negative.")
        moment, condition = split_condition(self.moment(count))
        if moment == sp.oo:
            raise DomainError(f"there is no equilibrium law of order {count}: that product moment is infinite.")
        law = self._assuming([condition])._equilibrium(count)
        return self._derived(law._renamed(self._names), "equilibrium", [condition], order=count)

    def total(self) -> Risk:
        """The law of the sum of the risks.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(2), mm.Exponential(2)]).total() == mm.Erlang(2, 2)
        True
        """
        law = self._marginal(0) if self.dimension == 1 else self._total()
        return self._derived(law, "total")._named(TOTAL_NAME)

    def minimum(self) -> Risk:
        """The law of the smallest risk.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).minimum() == mm.Exponential(3)
        True
        """
        return self.order_statistic(1)

    def maximum(self) -> Risk:
        """The law of the largest risk.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1), mm.Exponential(2)]).maximum().mean()
        7/6
        """
        return self.order_statistic(self.dimension)

    def order_statistic(self, rank: int) -> Risk:
        """The law of the risk that comes `rank`-th from the smallest, which has rank 1.

        >>> import mmeam_sym as mm
        >>> mm.Independent([mm.Exponential(1)] * 3).order_statistic(2).mean()
        5/6
        """
        place = integer(rank, "the rank", least=1)
        if place > self.dimension:
            raise DomainError(f"the rank must be between 1 and {self.dimension}, not {place}.")
        law = self._marginal(0) if self.dimension == 1 else self._order_statistic(place)
        return self._derived(law, "order_statistic", rank=place)._named(f"X({place})")

    def sample(self, size: int, seed: Any = None) -> NDArray[np.float64]:
        """`size` independent draws, one a row. `seed` is an integer or a NumPy generator.

        >>> import mmeam_sym as mm
        >>> mm.FGM([mm.Exponential(1), mm.Exponential(1)], {(0, 1): 1}).sample(5, seed=1).shape
        (5, 2)
        """
        return self._sample(*self._sample_source(size, seed))

    def _lower_end(self, j: int) -> sp.Expr:
        """The lower end of the support of risk `j`."""
        return sp.S.Zero

    def _pdf(self, x: Point) -> sp.Expr:
        raise DomainError(f"{type(self).__name__} has no joint density.")

    def _marginal(self, j: int) -> Risk:
        return _defaults().marginal(self, j)

    def _submodel(self, indices: tuple[int, ...]) -> "Model":
        return _defaults().submodel(self, indices)

    def _sample(self, size: int, generator: np.random.Generator) -> NDArray[np.float64]:
        return _defaults().sample(self, size, generator)

    def _cdf(self, x: Point) -> sp.Expr:
        return _defaults().cdf(self, x)

    def _expect(self, orders: Point, tilts: Point, above: Thresholds) -> sp.Expr:
        """Called when at least two risks take part. With no orders or tilts, this is the survival function."""
        return _defaults().expect(self, orders, tilts, above)

    def _expect_with_total(self, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
        return _defaults().expect_with_total(self, i, k, h, above, tilt)

    def _given(self, at: dict[int, sp.Expr], above: dict[int, sp.Expr]) -> "Model":
        return _defaults().given(self, at, above)

    def _residual(self, z: Point) -> "Model":
        return _defaults().residual(self, z)

    def _esscher(self, tilts: Point, orders: Point) -> "Model":
        return _defaults().esscher(self, tilts, orders)

    def _equilibrium(self, order: int) -> "Model":
        return _defaults().equilibrium(self, order)

    def _total(self) -> Risk:
        return _defaults().total(self)

    def _order_statistic(self, rank: int) -> Risk:
        return _defaults().order_statistic(self, rank)

    def _kendall_tau(self, i: int, j: int) -> sp.Expr:
        return _defaults().kendall_tau(self, i, j)

    def _spearman_rho(self, i: int, j: int) -> sp.Expr:
        return _defaults().spearman_rho(self, i, j)

    def _covariance(self, i: int, j: int) -> sp.Expr:
        reason = f"the covariance of {self._names[i]} and {self._names[j]} is undefined, since a mean is infinite."
        means = combine(lambda a, b: a * b, self.marginal(i).mean(), self.marginal(j).mean(), undefined=reason)
        return combine(lambda joint, apart: joint - apart, self.marginal([i, j]).moment(1), means)

    def _renamed(self, names: Sequence[str]) -> "Model":
        if tuple(names) == getattr(self, "_names", None):
            return self
        # A constructor's record would bring the old names back, so the caller records how this law was derived.
        return self._altered(_names=tuple(names), _origin=None)

    def _is_below(self, j: int, point: sp.Expr) -> bool:
        lower = self._lower_end(j)
        return point == -sp.oo or (point != sp.oo and lower != -sp.oo and positive(lower - point) is sp.true)

    def _is_below_total(self, point: sp.Expr) -> bool:
        lower = sp.Add(*map(self._lower_end, range(self.dimension)))
        return lower != -sp.oo and positive(lower - point) is sp.true

    def _weight(self, orders: Scalars, tilts: Scalars) -> tuple[Point, Point]:
        powers = tuple(map(checked_order, spread(orders, self.dimension, "orders")))
        return powers, tuple(finite(tilt, "a tilt") for tilt in spread(tilts, self.dimension, "tilts"))

    def _by_risk(self, values: Mapping[Any, Scalar] | None, what: str) -> dict[int, sp.Expr]:
        if values is not None and not isinstance(values, Mapping):
            raise DomainError(f"{what} must be a dictionary from risks to values, such as {{0: 1.5}}.")
        found = {self.index(risk): finite(value, f"each value in {what}") for risk, value in (values or {}).items()}
        if len(found) < len(values or {}):
            raise DomainError(f"a risk is listed twice in {what}.")
        return dict(sorted(found.items()))


def checked_model(model: Any) -> Model:
    """A law of several risks."""
    if not isinstance(model, Model):
        raise DomainError(f"a model of several risks is needed, not {type(model).__name__}.")
    return model


def _defaults() -> Any:
    """The fallbacks are built from subclasses of `Model`, so they load after it."""
    from mmeam_sym.multivariate import defaults

    return defaults
