"""Order statistics of linear forms in gamma factors."""

from collections.abc import Sequence
from functools import cmp_to_key

import sympy as sp

from mmeam_sym.multivariate.aggregates import OrderStatistic
from mmeam_sym.multivariate.gamma_factors import Factor, Form, merged_factors
from mmeam_sym.multivariate.linear_cells import Cell
from mmeam_sym.multivariate.model import Model
from mmeam_sym.numerics.hypergeometric import hypergeometric
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.signs import positive
from mmeam_sym.numerics.special_values import gamma_ratio

# With more, the integrals over the ratios have more dimensions than those of the survival function.
MAX_FACTORS = 4


class GammaOrderStatistic(OrderStatistic):
    """The sum of the factors is independent of their ratios, which alone fix the ranks.

    So the sum is integrated out exactly, and what is left is an elementary integral over the ratios to the first.
    """

    def __init__(self, model: Model, rank: int, factors: Sequence[Factor], forms: Sequence[Form]) -> None:
        super().__init__(model, rank)
        factors, forms = merged_factors(factors, forms)
        self._shapes = [factor.shape for factor in factors]
        self._loads = [[entry / factor.rate for entry, factor in zip(form, factors, strict=True)] for form in forms]

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        is_plainly_finite = all(positive(value, self.conditions, strict=False) is sp.true for value in (order, -tilt))
        if not is_plainly_finite or len(self._shapes) > MAX_FACTORS:
            return super()._expect(order, tilt, above)
        ratios = [sp.Dummy("u", positive=True) for _ in self._shapes[1:]]
        total, degree = 1 + sp.Add(*ratios), sp.Add(order, *self._shapes)
        values = [first + sp.Add(*map(sp.Mul, rest, ratios)) for first, *rest in self._loads]
        is_polynomial = order.is_Integer and tilt == 0 and not above

        def over(depth: int, cell: Cell) -> sp.Expr:
            if depth == len(ratios):
                value = sorted(values, key=cmp_to_key(cell.compare))[self._rank - 1]
                rate = total - tilt * value
                if is_polynomial and ratios:
                    return value**order
                share = sp.uppergamma(degree, above * rate / value, evaluate=False) / sp.gamma(degree) if above else 1
                return value**order * rate**-degree * share
            u, shape = ratios[depth], self._shapes[depth + 1]
            pieces = cell.pieces(u, lambda part: over(depth + 1, part))
            if is_polynomial and depth == len(ratios) - 1:
                return sp.Add(*(_beta_integral(inner, u, shape, total - u, degree, ends) for inner, *ends in pieces))
            return sp.Add(*(integral(u ** (shape - 1) * inner, u, *ends) for inner, *ends in pieces))

        constant = gamma_ratio([degree], self._shapes)
        return Cell(tuple(self.conditions)).by_cases(lambda case: constant * over(0, case))


def _beta_integral(
    polynomial: sp.Expr, u: sp.Symbol, shape: sp.Expr, rest: sp.Expr, degree: sp.Expr, ends: Sequence[sp.Expr]
) -> sp.Expr:
    """The integral of `polynomial u^(shape - 1) (rest + u)^-degree` between the ends, by incomplete beta functions."""

    def up_to(end: sp.Expr, a: sp.Expr) -> sp.Expr:
        if end == 0:
            return sp.S.Zero
        if end == sp.oo:
            return rest ** (a - degree) * gamma_ratio([a, degree - a], [degree])
        # Of the forms of the incomplete beta function, this one has no terms that cancel.
        series = hypergeometric([degree, 1], [a + 1], 1 - rest / (rest + end))
        return end**a * (rest + end) ** -degree * series / a

    terms, k = [], 0
    while polynomial != 0:
        terms.append(polynomial.xreplace({u: sp.S.Zero}) * (up_to(ends[1], shape + k) - up_to(ends[0], shape + k)))
        k += 1
        polynomial = polynomial.diff(u) / k
    return sp.Add(*terms)
