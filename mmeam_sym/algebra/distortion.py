"""Curves whose tail is a polynomial in another curve's tail, as the factors of a polynomial copula are."""

from collections.abc import Mapping

import sympy as sp

from mmeam_sym.algebra.curve import Curve
from mmeam_sym.algebra.exp_polynomial import IMPULSE
from mmeam_sym.algebra.recipes import deferred_product, deferred_sum


class Distortions:
    """The distortions of one density of mass 1. They share its tail's powers."""

    def __init__(self, density: Curve) -> None:
        self._density = density
        self._powers, self._slopes = [density.tail()], [density]

    def with_tail(self, coefficients: Mapping[int, int]) -> Curve:
        """The curve whose tail is the sum of `coefficients[k] * tail^k`, for `k` from 1."""
        while len(self._powers) < max(coefficients):
            self._slopes.append(deferred_product(self._density, self._powers[-1]))
            self._powers.append(deferred_product(self._powers[-1], self._powers[0]))
        terms = [(k * c, self._slopes[k - 1]) for k, c in coefficients.items()]
        own = self._density.atom
        # The first slope is the density itself, and brings its own atom along.
        jump = sp.Add(*(c * (1 - (1 - own) ** k) for k, c in coefficients.items() if k > 1))
        tail = deferred_sum((c, self._powers[k - 1]) for k, c in coefficients.items())
        return deferred_sum([*terms, (jump, IMPULSE)], tail)
