"""The law of a sum of a random number of claims."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import sympy as sp

from mmeam_sym.algebra import polynomials as ps
from mmeam_sym.algebra.curve import Curve
from mmeam_sym.algebra.exp_polynomial import IMPULSE, ExpPolynomial
from mmeam_sym.algebra.field import element
from mmeam_sym.algebra.matrix_curve import MatrixCurve
from mmeam_sym.algebra.recipes import deferred_convolution, deferred_sum
from mmeam_sym.errors import DomainError, InvalidModel
from mmeam_sym.inputs import brief, integer
from mmeam_sym.law import Origin, unit_weights
from mmeam_sym.limits import MAX_MATRIX_ORDER, MAX_ORDER, within_limit
from mmeam_sym.multivariate.model import TOTAL_NAME, Model
from mmeam_sym.numerics.signs import require_positive
from mmeam_sym.univariate.counts import Binomial, NegativeBinomial
from mmeam_sym.univariate.curve_risk import law_of
from mmeam_sym.univariate.discrete import Discrete
from mmeam_sym.univariate.risk import Risk


def compound(counts: Any, claims: Risk | Model) -> Risk:
    """The law of `X_1 + ... + X_N`, with its atom at 0, where `N` is independent of the claims.

    `counts` is `{n: p}`, `Geometric`, `NegativeBinomial` or `Binomial`. `claims` is one risk, whose copies are
    independent, or a model, whose first `N` risks are summed.

    >>> import mmeam_sym as mm
    >>> mm.compound(mm.Geometric(0.5), mm.Exponential(1)).sf(sp.Symbol("x"))
    exp(-x/2)/2
    """
    if not isinstance(claims, Risk | Model):
        raise InvalidModel(f"the claims must be a law of one risk or a model, not {brief(claims)}.")
    if isinstance(counts, NegativeBinomial):
        density, facts = _negative_binomial(counts, claims), counts.conditions
    elif isinstance(counts, Binomial) and isinstance(claims, Risk):
        trial = deferred_sum([(1 - counts._chance, IMPULSE), (counts._chance, claims._curve())])
        density, facts = _convolution_powers(trial)(counts._size), counts.conditions
    elif isinstance(counts, Binomial):
        density, facts = _mixed({n: counts.pmf(n) for n in range(counts._size + 1)}, claims), counts.conditions
    else:
        counts, facts = _checked_table(counts.weights if isinstance(counts, Discrete) else counts)
        density = _mixed(counts, claims)
    origin = Origin(compound, {"counts": counts, "claims": claims})
    return law_of(density)._made_by(origin, [*facts, *claims.conditions])._named(TOTAL_NAME)


def _checked_table(counts: Any) -> tuple[dict[int, sp.Expr], list[Any]]:
    if not isinstance(counts, Mapping) or not counts:
        raise InvalidModel("the counts must be {n: probability}, Geometric, NegativeBinomial or Binomial.")
    numbers = [within_limit(integer(n, "a count", 0, InvalidModel), MAX_ORDER, "a count") for n in counts]
    chances, facts = unit_weights(counts.values(), "the probabilities of the counts")
    for chance in chances:
        facts += require_positive(chance, "the probability of a count", InvalidModel, strict=False)
    return dict(zip(numbers, chances, strict=True)), facts


def _mixed(chances: Mapping[int, sp.Expr], claims: Risk | Model) -> Curve:
    possible = {n: chance for n, chance in chances.items() if chance != 0}
    if isinstance(claims, Risk):
        power = _convolution_powers(claims._curve())
        return deferred_sum((chance, power(n)) for n, chance in possible.items())
    if max(possible) > claims.dimension:
        raise InvalidModel(f"there can be {max(possible)} claims, but the model has {claims.dimension} risks.")
    return deferred_sum(
        (chance, claims.marginal(range(n)).total()._curve() if n else IMPULSE) for n, chance in possible.items()
    )


def _convolution_powers(density: Curve) -> Callable[[int], Curve]:
    @cache
    def power(n: int) -> Curve:
        return (IMPULSE, density)[n] if n < 2 else deferred_convolution(power(n // 2), power(n - n // 2))

    return power


def _negative_binomial(counts: NegativeBinomial, claims: Risk | Model) -> Curve:
    """The transform is `(p / (1 - (1 - p) F))^r`, where `F` is a claim's."""
    if isinstance(claims, Model):
        raise InvalidModel("a count with no upper bound needs independent claims of one law, not a model.")
    density = claims._curve()
    if isinstance(density, MatrixCurve):
        return _convolution_powers(density.geometric_sum(counts._chance))(counts._size)
    if not density.is_rational:
        raise DomainError("a count with no upper bound needs matrix-exponential claims.")
    top, bottom = density.exact.transform()  # type: ignore[attr-defined]
    within_limit(bottom.degree(), 2 * MAX_MATRIX_ORDER, "the order of the claims under an unbounded count")
    within_limit(bottom.degree() * counts._size, MAX_ORDER, "the order of the law")
    chance = element(counts._chance)
    numerator = ps.scaled(bottom, chance) ** counts._size
    return ExpPolynomial.from_transform(numerator, bottom - ps.scaled(top, 1 - chance), counts._size)
