"""The total of Pareto risks, as integrals of one dimension fewer than there are risks."""

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.ntheory.multinomial import multinomial_coefficients

from mmeam_sym.algebra.power_sums import Moment, PowerSum
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.signs import only_if, positive
from mmeam_sym.numerics.simplex import over_simplex
from mmeam_sym.univariate.risk import Risk


class ParetoTotal(Risk):
    """The sum `S` of risks with `P(X > starts + u) = survival(u)`."""

    def __init__(self, survival: PowerSum, starts: Sequence[sp.Expr]) -> None:
        self._survival, self._starts = survival, tuple(starts)
        self._risks = range(len(starts))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the support."""
        return sp.Add(*self._starts), sp.oo

    def expect_with_risk(self, i: int, k: sp.Expr, h: sp.Expr, above: sp.Expr | None, tilt: sp.Expr) -> sp.Expr:
        """`E[X_i^k S^h exp(tilt S) 1{S > above}]` for a whole `h`."""
        monomials = [
            ([sp.S(count + k if j == i else count) for j, count in enumerate(counts)], ways)
            for counts, ways in multinomial_coefficients(len(self._starts), int(h)).items()
        ]
        # By Hölder's inequality the monomials with the whole power on one risk are the last to be finite.
        extremes = [orders for orders, ways in monomials if ways == 1]
        condition = sp.And(*(self._has_moment(orders, tilt) for orders in extremes))
        if self._starts[i] == 0:
            condition &= positive(k + 1, self.conditions)
        facts = [*self.conditions, *sp.And.make_args(condition)]
        return only_if(
            condition, lambda: sp.Add(*(ways * self._beyond(orders, tilt, above, facts) for orders, ways in monomials))
        )

    def _pdf(self, x: sp.Expr) -> sp.Expr:
        point = [sp.Dummy("x", positive=True) for _ in self._risks[1:]]
        room = x - self.support[0]
        return over_simplex(self._survival.at([*point, room - sp.Add(*point)], self._risks), point, room)

    def _sf(self, x: sp.Expr) -> sp.Expr:
        return self._beyond([sp.S.Zero for _ in self._risks], sp.S.Zero, x, self.conditions)

    def _expect(self, order: sp.Expr, tilt: sp.Expr, above: sp.Expr | None) -> sp.Expr:
        if order.is_Integer and order >= 0:
            return self.expect_with_risk(0, sp.S.Zero, order, above, tilt)
        start = self.support[0] if above is None else above
        condition = self._has_power(order, tilt)
        if start == 0:
            condition &= positive(order + len(self._starts), self.conditions)
        x = sp.Dummy("x", positive=True)
        return only_if(condition, lambda: integral(x**order * sp.exp(tilt * x) * self._pdf(x), x, start, sp.oo))

    def _stop_loss(self, deductible: sp.Expr, order: sp.Expr) -> sp.Expr:
        start, x = self.support[0] if self._is_below(deductible) else deductible, sp.Dummy("x", positive=True)
        condition = self._has_power(order, sp.S.Zero)
        return only_if(condition, lambda: integral((x - deductible) ** order * self._pdf(x), x, start, sp.oo))

    def _has_power(self, order: sp.Expr, tilt: sp.Expr) -> Boolean:
        return sp.And(*(self._survival.has_moment({j: Moment(order, tilt)}, self.conditions) for j in self._risks))

    def _has_moment(self, orders: Sequence[sp.Expr], tilt: sp.Expr) -> Boolean:
        moments = {j: Moment(order, tilt) for j, order in enumerate(orders) if order != 0}
        return self._survival.has_moment(moments or {0: Moment(sp.S.Zero, tilt)}, self.conditions)

    def _beyond(
        self, orders: Sequence[sp.Expr], tilt: sp.Expr, above: sp.Expr | None, facts: Sequence[Boolean]
    ) -> sp.Expr:
        """`E[prod X_j^orders_j exp(tilt S) 1{S > above}]`, split by the risk that takes the running total past it.

        Risks with an order come first, so that the later parts need only the survival function.
        """
        room = sp.S.Zero if above is None else above - self.support[0]
        queue = sorted(self._risks, key=lambda j: orders[j] == 0)
        parts = []
        for place, crossing in enumerate(queue if room != 0 else queue[:1]):
            fixed = {j: sp.Dummy("x", positive=True) for j in queue[:place]}
            point = [room - sp.Add(*fixed.values()) if j == crossing else fixed.get(j, sp.S.Zero) for j in self._risks]
            values = [start + excess for start, excess in zip(self._starts, point, strict=True)]
            moments = {j: Moment(orders[j], tilt, values[j]) for j in queue[place:] if orders[j] != 0 or tilt != 0}
            if moments:
                slab = self._survival
                for j in fixed:
                    slab = slab.decline(j)
                inner = slab.shifted(point).expectation(moments, facts)
            else:
                inner = self._survival.at(point, list(fixed))
            weight = sp.Mul(*(values[j] ** orders[j] * sp.exp(tilt * values[j]) for j in fixed))
            parts.append(over_simplex(weight * inner, list(fixed.values()), room))
        return sp.Add(*parts)
