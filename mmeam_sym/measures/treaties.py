"""Pure premiums of reinsurance treaties on the largest claims."""

import sympy as sp

from mmeam_sym.algebra.conditional import combine
from mmeam_sym.errors import DomainError
from mmeam_sym.inputs import integer
from mmeam_sym.multivariate.model import Model, checked_model


def largest_claims(M: Model, k: int) -> sp.Expr:
    """The expected sum of the `k` largest risks.

    >>> import mmeam_sym as mm
    >>> mm.largest_claims(mm.Independent([mm.Exponential(1)] * 3), 2)
    8/3
    """
    return combine(sp.Add, *_largest_means(M, k))


def ecomor(M: Model, k: int) -> sp.Expr:
    """The expected sum of the excesses of the risks over the `k`-th largest.

    >>> import mmeam_sym as mm
    >>> mm.ecomor(mm.Independent([mm.Exponential(1)] * 3), 3)
    2
    """
    *larger, retention = _largest_means(M, k)
    if not larger:
        return sp.S.Zero
    return combine(lambda floor, *means: sp.Add(*means) - len(means) * floor, retention, *larger)


def _largest_means(model: Model, k: int) -> list[sp.Expr]:
    size, count = checked_model(model).dimension, integer(k, "the number of claims", least=1)
    if count > size:
        raise DomainError(f"the number of claims must be between 1 and {size}, not {count}.")
    return [model.order_statistic(size - place).mean() for place in range(count)]
