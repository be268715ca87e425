"""Ruin in the compound Poisson model."""

import sympy as sp

from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import Scalar, exact, finite
from mmeam_sym.multivariate.compound import compound
from mmeam_sym.numerics.signs import positive
from mmeam_sym.univariate.counts import Geometric
from mmeam_sym.univariate.matrix_exponential import MatrixExponential
from mmeam_sym.univariate.risk import Risk, checked_risk


def ruin_probability(claims: Risk, loading: Scalar, u: Scalar) -> sp.Expr:
    """The chance that capital `u` is ever exhausted, when premiums are `1 + loading` times the expected claims.

    By Pollaczek and Khinchine's formula this is the tail of a geometric sum of equilibrium claims. Ruin is
    certain without a positive loading; a symbolic one is taken to be positive.

    >>> import mmeam_sym as mm
    >>> mm.ruin_probability(mm.Exponential(1), 1, sp.Symbol("u"))
    exp(-u/2)/2
    """
    risk, margin, capital = checked_risk(claims), finite(loading, "the loading"), exact(u, "the capital")
    if positive(margin) is sp.false:
        return sp.S.One
    if not isinstance(risk, MatrixExponential):
        raise DomainError("the probability of ruin has a closed form only for matrix-exponential claims.")
    return compound(Geometric(margin / (1 + margin)), risk.equilibrium()).sf(capital)
