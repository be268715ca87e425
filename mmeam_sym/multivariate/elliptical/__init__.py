"""Elliptical laws: densities proportional to `g(q / 2)`, with `q = (x - location)' scale^-1 (x - location)`."""

from mmeam_sym.multivariate.elliptical.families import (
    Elliptical,
    MultivariateLaplace,
    MultivariateLogistic,
    MultivariateNormal,
    MultivariateT,
)

__all__ = ["Elliptical", "MultivariateLaplace", "MultivariateLogistic", "MultivariateNormal", "MultivariateT"]
