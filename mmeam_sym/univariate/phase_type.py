"""Phase-type laws, their named special cases, and affine mixtures."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import sympy as sp

from mmeam_sym.algebra import realization
from mmeam_sym.algebra.curve import Curve, combination
from mmeam_sym.algebra.exp_polynomial import ExpPolynomial
from mmeam_sym.algebra.field import ZERO, element
from mmeam_sym.algebra.modes import LinearMode
from mmeam_sym.algebra.polynomials import polynomial
from mmeam_sym.algebra.recipes import deferred_convolution
from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import Scalar, Scalars, brief, finite, integer, sequence
from mmeam_sym.law import FLOAT_WEIGHT_TOLERANCE, Origin, unit_weights
from mmeam_sym.limits import MAX_MATRIX_ORDER, MAX_ORDER, within_limit
from mmeam_sym.numerics.signs import positive, require_positive
from mmeam_sym.univariate.curve_risk import law_of
from mmeam_sym.univariate.matrix_exponential import MatrixExponential, has_floats, phase_vector, square_matrix
from mmeam_sym.univariate.risk import Risk, checked_components
from mmeam_sym.univariate.validity import are_nonnegative, decaying, require_nonnegative, sign_conditions


class PhaseType(MatrixExponential):
    """The time to absorption of a Markov chain with start `alpha` and sub-generator `T`; `atom` is the mass at 0.

    With `check=False`, `alpha` and `T` may have entries of any sign.

    >>> PhaseType([0.5, 0.5], [[-2, 1], [0, -3]]).mean()
    1/2
    """

    def __init__(self, alpha: Any, T: Any, atom: Scalar = 0, *, check: bool = True) -> None:
        generator = square_matrix(T)
        entries = phase_vector(alpha, generator.rows, "alpha")
        # Exact entries no longer show that they were floats, which decides whether a near miss is forgiven.
        given = [*entries, sp.Float(atom) if has_floats(alpha) and atom == 0 else atom]
        (*start, mass), facts = unit_weights(given, "alpha and the atom" if atom != 0 else "the entries of alpha")
        self._define(facts, alpha=tuple(start), T=generator, atom=mass, check=check)
        exits = [-sp.Add(*row) for row in generator.tolist()]
        if check:
            self._require(_markov_conditions([*start, mass], generator, exits, has_floats(T)))
        continuous = realization.from_triple(start, generator, exits)
        self._density = ExpPolynomial(continuous.modes.values(), element(mass))
        if not (check and all(rate.is_Rational and rate >= 0 for rate in exits)):  # A chain's density decays.
            self._require(decaying(self._density, "T has an eigenvalue whose real part is not negative"))
        if element(self._density.integral()) != element(sp.Add(mass, *start)):
            raise InvalidModel("T is singular: from some phase the chain is never absorbed.")


class MixedErlang(MatrixExponential):
    """A mixture of Erlangs of one rate. `weights` is a list for shapes 1, 2, ..., or `{shape: weight}`.

    >>> MixedErlang({1: 0.25, 3: 0.75}, 2).mean()
    5/4
    """

    def __init__(self, weights: Any, rate: Scalar, *, check: bool = True) -> None:
        is_sparse = isinstance(weights, Mapping)
        given = dict(weights) if is_sparse else dict(enumerate(sequence(weights, "the weights", InvalidModel), 1))
        values, facts = unit_weights(given.values())
        by_shape = dict(zip(map(checked_shape, given), values, strict=True))
        if len(by_shape) < len(given):
            raise InvalidModel("a shape is listed twice.")
        common, needs = checked_rate(rate)
        signs = sign_conditions(values) if check else []
        self._define([*needs, *signs, *facts], weights=by_shape if is_sparse else values, rate=common, check=check)
        self._density = erlang_curve(by_shape, common)
        if check and not are_nonnegative(values):
            # The sign does not depend on the rate.
            require_nonnegative(erlang_curve(by_shape, sp.S.One) if common.free_symbols else self._density)


class Erlang(MatrixExponential):
    """The sum of `shape` independent exponentials of one rate.

    >>> Erlang(3, 2).mean()
    3/2
    """

    def __init__(self, shape: int, rate: Scalar) -> None:
        count, (common, needs) = checked_shape(shape), checked_rate(rate)
        self._define(needs, shape=count, rate=common)
        self._density = erlang_curve({count: sp.S.One}, common)


class Exponential(MatrixExponential):
    """The law with survival function `exp(-rate x)`.

    >>> Exponential(2).mean()
    1/2
    """

    def __init__(self, rate: Scalar) -> None:
        value, needs = checked_rate(rate)
        self._define(needs, rate=value)
        self._density = erlang_curve({1: sp.S.One}, value)


class Hypoexponential(MatrixExponential):
    """The sum of independent exponentials with these rates, which may repeat.

    >>> Hypoexponential([1, 2]).sf(sp.Symbol("x"))
    2*exp(-x) - exp(-2*x)
    """

    def __init__(self, rates: Scalars) -> None:
        listed = sequence(rates, "the rates", InvalidModel)
        within_limit(len(listed), 4 * MAX_MATRIX_ORDER, "the number of rates")
        values, needs = zip(*map(checked_rate, listed), strict=True)
        self._define((fact for facts in needs for fact in facts), rates=values)
        self._density = _convolved([erlang_curve({1: sp.S.One}, value) for value in values])


class AffineMixture(MatrixExponential):
    """The law with density `sum(weights[i] * components[i].pdf)`. The weights sum to 1 and may be negative.

    >>> AffineMixture([2, -1], [Exponential(1), Exponential(2)]) == Hypoexponential([1, 2])
    True
    """

    def __new__(cls, weights: Any, components: Any, *, check: bool = True) -> Any:
        laws = checked_components(components, "the components")
        values, facts = unit_weights(sequence(weights, "the weights", InvalidModel))
        if len(values) != len(laws):
            raise InvalidModel(
                f"each component needs one weight, but the lists have lengths {len(laws)} and {len(values)}."
            )
        density = combination(zip(values, (law._curve() for law in laws), strict=True))
        if check and not are_nonnegative(values):
            require_nonnegative(density)
        # With a component of another family the mixture is not matrix-exponential, and is not of this class.
        law = cls._of(density) if density.is_rational or density.is_matrix_form else law_of(density)
        facts += [*(sign_conditions(values) if check else ()), *(fact for part in laws for fact in part.conditions)]
        law._origin = Origin(AffineMixture, {"weights": values, "components": laws, "check": check})
        law._require(facts)
        return law

    def __init__(self, weights: Scalars, components: Iterable[Risk], *, check: bool = True) -> None:
        """`__new__` has built the law."""


def erlang_curve(weights: Mapping[int, sp.Expr], rate: sp.Expr) -> ExpPolynomial:
    """The density of a mixture of Erlangs, from `{shape: weight}`."""
    value = element(rate)
    terms = (
        element(weights[shape]) * value**shape if shape in weights else ZERO for shape in range(1, max(weights) + 1)
    )
    return ExpPolynomial([LinearMode(value, polynomial(terms))])


def checked_rate(rate: Any) -> tuple[sp.Expr, list[Any]]:
    """A rate, and the condition on it if it is symbolic."""
    value = finite(rate, "a rate", InvalidModel)
    if not (value.is_Rational or value.free_symbols) and value.count_ops() < 20:
        # Equal rates must look equal, or their difference is divided by.
        value = sp.expand(sp.radsimp(value))
    return value, require_positive(value, "a rate", InvalidModel)


def checked_shape(shape: Any) -> int:
    """The shape of an Erlang law."""
    return within_limit(integer(shape, "an Erlang shape", 1, InvalidModel), MAX_ORDER, "an Erlang shape")


def _convolved(curves: Sequence[Curve]) -> Curve:
    if len(curves) <= 4:
        return reduce(deferred_convolution, curves)
    return deferred_convolution(_convolved(curves[: len(curves) // 2]), _convolved(curves[len(curves) // 2 :]))


def _markov_conditions(start: list[sp.Expr], generator: sp.Matrix, exits: list[sp.Expr], is_inexact: bool) -> list[Any]:
    facts = [fact for p in start for fact in require_positive(p, "each entry of alpha", InvalidModel, strict=False)]
    for i, row in enumerate(generator.tolist()):
        for j, entry in enumerate(row):
            if i != j:
                facts += require_positive(entry, "each entry of T off the diagonal", InvalidModel, strict=False)
        facts += [positive(-row[i])] if row[i].free_symbols else []
        # A row typed in floats to sum to zero may miss by a rounding error.
        slack = -row[i] * FLOAT_WEIGHT_TOLERANCE if is_inexact and not exits[i].free_symbols else 0
        facts.append(positive(exits[i] + slack, strict=False))
        if facts[-1] is sp.false:
            raise InvalidModel(f"T is no sub-generator: row {i + 1} sums to {brief(-exits[i])}, which is positive.")
    return facts
