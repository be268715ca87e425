"""Sums of products of powers of linear forms: the survival functions of the Pareto family."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.power_integrals import Factors, Slopes, Weight, merged, orthant_integral
from mmeam_sym.limits import within_limit
from mmeam_sym.numerics.signs import positive
from mmeam_sym.numerics.special_values import power

MAX_TERMS = 100_000
MAX_WEIGHTED_VARIABLES = 12

Term: TypeAlias = tuple[sp.Expr, Factors]


class Moment(NamedTuple):
    """The function `(start + u)^order exp(tilt (start + u))` of one variable."""

    order: sp.Expr
    tilt: sp.Expr = sp.S.Zero
    start: sp.Expr = sp.S.Zero


@dataclass(frozen=True)
class PowerSum:
    """The function `sum_k weight_k prod_j (1 + slopes_kj . u)^(-exponent_kj)` of `u >= 0`, with no negative slope.

    The class is closed under products, derivatives and shifts.
    """

    terms: tuple[Term, ...]

    @classmethod
    def of(cls, terms: Iterable[tuple[sp.Expr, Iterable[tuple[Slopes, sp.Expr]]]]) -> "PowerSum":
        """The sum of `(weight, [(slopes, exponent), ...])`, with like factors and like terms collected."""
        collected: dict[frozenset[tuple[Slopes, sp.Expr]], Term] = {}
        for weight, pairs in terms:
            factors = merged(pairs)
            key = frozenset(factors.items())
            collected[key] = (weight + collected[key][0] if key in collected else sp.S(weight), factors)
            within_limit(len(collected), MAX_TERMS, "the number of terms in a Pareto survival function")
        return cls(tuple(term for term in collected.values() if term[0] != 0))

    @classmethod
    def combination(cls, parts: Iterable[tuple[sp.Expr, "PowerSum"]]) -> "PowerSum":
        """The sum of `(coefficient, function)`."""
        return cls.of((scale * weight, factors.items()) for scale, part in parts for weight, factors in part.terms)

    def __mul__(self, other: "PowerSum") -> "PowerSum":
        pairs = product(self.terms, other.terms)
        return PowerSum.of((a * b, [*first.items(), *second.items()]) for (a, first), (b, second) in pairs)

    def along(self, groups: Sequence[Iterable[int]]) -> "PowerSum":
        """A function of one variable for each group, which stands for all in that group. Other variables are 0."""
        return PowerSum.of(
            (
                weight,
                [(tuple(sp.Add(*(form[i] for i in group)) for group in groups), e) for form, e in factors.items()],
            )
            for weight, factors in self.terms
        )

    def decline(self, i: int) -> "PowerSum":
        """Minus the derivative by variable `i`."""
        return PowerSum.of(
            (weight * exponent * form[i], [*factors.items(), (form, sp.S.One)])
            for weight, factors in self.terms
            for form, exponent in factors.items()
            if form[i] != 0
        )

    def shifted(self, point: Sequence[sp.Expr], relative: bool = False) -> "PowerSum":
        """The function of `u` at `point + u`. If `relative`, up to a constant factor chosen to keep weights short."""
        common = self.terms[0][1] if relative else {}
        terms = []
        for weight, factors in self.terms:
            bases = {form: _base(form, point) for form in factors | common}
            sizes = (power(base, common.get(form, 0) - factors.get(form, 0)) for form, base in bases.items())
            moved = [(tuple(slope / bases[form] for slope in form), e) for form, e in factors.items()]
            terms.append((weight * sp.Mul(*sizes), moved))
        return PowerSum.of(terms)

    def normalised(self) -> "PowerSum":
        """Scaled to be 1 at the origin."""
        total = sp.Add(*(weight for weight, _ in self.terms))
        return PowerSum(
            tuple((sp.factor_terms(sp.together(weight / total)), factors) for weight, factors in self.terms)
        )

    def at(self, point: Sequence[sp.Expr], declines: Sequence[int] = ()) -> sp.Expr:
        """The value at `point`, after taking minus the derivative by each variable in `declines`."""
        values = []
        for weight, factors in self.terms:
            bases = {form: _base(form, point) for form in factors}
            exponents: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
            for form, exponent in factors.items():
                exponents[bases[form]] -= exponent
            powers = (power(base, exponent) for base, exponent in exponents.items())
            values.append(sp.Mul(weight, *powers, _relative_decline(factors, bases, declines)))
        return sp.Add(*values)

    def has_moment(self, moments: Mapping[int, Moment], facts: Sequence[Boolean] = ()) -> Boolean:
        """When `expectation` converges at infinity.

        No tilt may be positive, and along every set of undamped variables each term must outrun the orders.
        """
        within_limit(len(moments), MAX_WEIGHTED_VARIABLES, "the number of Pareto risks in one moment")
        damped = {i: positive(-moment.tilt, facts) for i, moment in moments.items()}
        needs = [positive(-moment.tilt, facts, strict=False) for moment in moments.values()]
        growing = [i for i in moments if damped[i] is not sp.true and positive(moments[i].order, facts) is not sp.false]
        known = list(facts)
        margins = {
            (sp.Add(*(e for form, e in factors.items() if any(form[i] != 0 for i in chosen))), chosen): None
            for size in range(len(growing), 0, -1)
            for chosen in combinations(growing, size)
            for _, factors in self.terms
        }
        # The tightest demands come first, so that those which follow from them are left out.
        for index, chosen in sorted(margins, key=lambda margin: len(margin[0].free_symbols)):
            outruns = positive(index - sp.Add(*(moments[i].order for i in chosen)), known)
            needs.append(sp.Or(outruns, *(damped[i] for i in chosen)))
            known += [needs[-1]] if needs[-1].is_Relational else []
        return sp.And(*needs)

    def expectation(self, moments: Mapping[int, Moment], facts: Sequence[Boolean] = ()) -> sp.Expr:
        """The integral of the product of `moments` against the measure with this survival function, if it converges."""
        function, choices = self, []
        for i, moment in moments.items():
            order, tilt, start = moment
            is_whole = order.is_Integer and order >= 0
            if tilt == 0 and (is_whole or (start == 0 and positive(order, facts) is sp.true)):
                # By parts: the value at the start, and the derivative against the survival function.
                pieces = _expansion(order, start) if is_whole else [(sp.S.One, order)]
                choices.append([(c * k, {i: Weight(k)}) if k != 0 else (c, {}) for c, k in pieces])
                continue
            function = function.decline(i)
            if is_whole or start == 0:
                pieces = _expansion(order, start) if is_whole else [(sp.S.One, order)]
            else:  # (start + u)^order is itself a power of a linear form.
                function = function._times_power(i, 1 / start, -order)
                pieces = [(power(start, order), sp.S.Zero)]
            choices.append([(c * sp.exp(tilt * start), {i: Weight(k + 1, tilt)}) for c, k in pieces])
        return orthant_integral(function._weighted_terms(choices), facts)

    def _times_power(self, i: int, slope: sp.Expr, exponent: sp.Expr) -> "PowerSum":
        size = len(next(iter(self.terms[0][1])))
        form = tuple(slope if k == i else sp.S.Zero for k in range(size))
        return self * PowerSum(((sp.S.One, {form: exponent}),))

    def _weighted_terms(
        self, choices: list[list[tuple[sp.Expr, dict[int, Weight]]]]
    ) -> Iterator[tuple[sp.Expr, Factors, dict[int, Weight]]]:
        for chosen in product(*choices):
            weights = {i: weight for _, part in chosen for i, weight in part.items()}
            for weight, factors in self.terms:
                yield sp.Mul(weight, *(coefficient for coefficient, _ in chosen)), factors, weights


def _base(form: Slopes, point: Sequence[sp.Expr]) -> sp.Expr:
    return 1 + sp.Add(*(slope * value for slope, value in zip(form, point, strict=True)))


def _expansion(order: sp.Integer, start: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """The coefficients and exponents of `(start + u)^order`."""
    exponents = range(order + 1) if start != 0 else [order]
    return [(sp.binomial(order, k) * start ** (order - k), sp.Integer(k)) for k in exponents]


def _relative_decline(factors: Factors, bases: Mapping[Slopes, sp.Expr], declines: Sequence[int]) -> sp.Expr:
    """A product's mixed derivative over the product, by counting how often each form has been differentiated.

    A form's count is forgotten after its last variable, so one common factor costs quadratic work, not `2^n`.
    """
    forms = list(factors)
    states: dict[tuple[int, ...], sp.Expr] = {(0,) * len(forms): sp.S.One}
    for place, i in enumerate(declines):
        is_live = [any(form[k] != 0 for k in declines[place + 1 :]) for form in forms]
        following: dict[tuple[int, ...], list[sp.Expr]] = defaultdict(list)
        for counts, value in states.items():
            steps: dict[tuple[int, ...], list[sp.Expr]] = defaultdict(list)
            for j, form in enumerate(forms):
                if form[i] != 0:
                    raised = tuple((count + (k == j)) * is_live[k] for k, count in enumerate(counts))
                    steps[raised].append((factors[form] + counts[j]) * form[i] / bases[form])
            for raised, parts in steps.items():
                following[raised].append(value * sp.Add(*parts))
        within_limit(len(following), MAX_TERMS, "the number of terms in a Pareto density")
        states = {counts: sp.Add(*parts) for counts, parts in following.items()}
    return sp.Add(*states.values())
