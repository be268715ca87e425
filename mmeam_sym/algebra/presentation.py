"""Results in the form that a person would print: grouped by exponential, with factored coefficients."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from math import gcd, lcm

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_poly

from mmeam_sym.algebra.field import (
    Divisor,
    Element,
    Ratio,
    Ring,
    element,
    expanded_size,
    factored,
    is_reciprocal,
    quotient,
)
from mmeam_sym.errors import LimitError
from mmeam_sym.numerics.balls import to_rational
from mmeam_sym.numerics.root_sum import RootSum

# Past these sizes a result is left as it was built: still exact, and nobody would read it.
MAX_TIDIED_TERMS = 2_000
MAX_TIDIED_CONSTANTS = 150
MAX_TIDIED_GENERATORS = 60
MAX_TIDIED_DIVISORS = 24
MAX_TIDIED_BITS = 8_000
MAX_FACTORED_UNIVARIATE_DEGREE = 12
# A factor longer than this reads better collected by powers of the point.
MAX_UNCOLLECTED_TERMS = 5


def tidy(expr: sp.Expr) -> sp.Expr:
    """`expr` with like terms collected and common factors cancelled, within a bounded amount of work.

    >>> b, x = sp.symbols("b x")
    >>> tidy(b * sp.exp(-b * x) / (b + 1) + sp.exp(-b * x) / (b + 1) + x * sp.exp(-x) - sp.exp(-x))
    (x - 1)*exp(-x) + exp(-b*x)
    """
    expr = sp.S(expr)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow) or expr.is_Matrix or not expr.is_commutative:
        return expr
    try:
        return _tidied(expr)
    except ZeroDivisionError:
        return sp.nan
    except LimitError:
        return expr


@lru_cache(maxsize=2048)
def _tidied(expr: sp.Expr) -> sp.Expr:
    if expr.is_Pow:
        return tidy(expr.base) ** expr.exp
    if expr.is_Mul and not _divides_by_exponentials(expr):
        return _merged([tidy(factor) for factor in expr.args])
    length = _affordable_length(expr)
    if not length:
        return expr
    value = element(expr)
    return expr if isinstance(value, Ratio) and _written_length(value) > 3 * length + 20 else expression(value)


def expression(value: Element) -> sp.Expr:
    """A coefficient as a SymPy expression.

    >>> b = sp.Symbol("b")
    >>> expression(element(b / (b + 1) - 1 / (b + 1) ** 2 * b))
    b**2/(b + 1)**2
    """
    if not isinstance(value, Ratio):
        return to_rational(fmpq(value))
    ring = value.ring
    places = [k for k, generator in enumerate(ring.generators) if isinstance(generator, sp.exp)]
    degrees = value.top.degrees()
    outer = {key: n for key, n in value.bottom.items() if any(isinstance(g, sp.exp) for g in key.ring.generators)}
    if not outer and not any(degrees[place] for place in places):
        return _factored_form(value)
    # Divisors that hold exponentials stay under the whole sum; the rest go into each coefficient.
    inner = {key: n for key, n in value.bottom.items() if key not in outer}
    single = {key: n for key, n in outer.items() if len(key.polynomial) == 1}
    lowered = sp.Add(*(-n * key.ring.generators[0].exp for key, n in single.items()))
    top = _grouped(ring, value.top, inner, places, lowered)
    factors = [top]
    for key in outer.keys() - single.keys():
        scale, whole = _primitive(key.within(ring))
        divisor = _grouped(ring, whole, {}, places, sp.S.Zero)
        if _looks_negative(divisor):
            scale, divisor = -scale, -divisor
        factors += [to_rational(scale) ** -outer[key], divisor ** -outer[key]]
    return _merged(factors)


def collected(value: Element, points: Iterable[sp.Expr]) -> sp.Expr:
    """A coefficient, factored; or if that leaves a long factor, by powers of the first of `points` that allows it."""
    if not isinstance(value, Ratio) or len(value.top) <= MAX_UNCOLLECTED_TERMS:
        return expression(value)
    ring = value.ring
    divisors = {generator for key in value.bottom for generator in key.ring.generators}
    degrees = dict(zip(ring.generators, value.top.degrees(), strict=True))
    usable = [point for point in points if degrees.get(point) and point not in divisors]
    if not usable or all(len(factor) <= MAX_UNCOLLECTED_TERMS for factor, _ in factored(value.top)[1]):
        return expression(value)
    point = min(usable, key=degrees.__getitem__)
    return sp.Add(*(_merged([expression(c), point**k]) for k, c in enumerate(value.coefficients_of(point)) if c))


def exponential(exponent: sp.Expr) -> sp.Expr:
    """`exp(exponent)`, with the sign of a sum kept outside it."""
    if exponent.is_Add and exponent.free_symbols and expanded_size(exponent) <= 64:
        exponent = _factored_form(element(exponent), product_only=True) or exponent
    coefficient, rest = exponent.as_coeff_Mul()
    # SymPy's own search for logarithms to cancel is slow, and is needed only if there is one.
    return sp.exp(exponent, evaluate=bool(coefficient == 0 or exponent == 1 or rest.has(sp.log)))


def polynomial_in(polynomial: fmpq_poly, x: sp.Expr) -> sp.Expr:
    """A rational polynomial at `x`, with whole coefficients under one constant, factored if it is short."""
    if polynomial.degree() < 1:
        return to_rational(polynomial[0])
    if polynomial.degree() <= MAX_FACTORED_UNIVARIATE_DEGREE:
        constant, factors = polynomial.numer().factor()
    else:
        constant = polynomial.numer().content()
        factors = [(polynomial.numer() // constant, 1)]
    parts = [sp.Add(*(int(c) * x**k for k, c in enumerate(factor.coeffs()) if c)) ** n for factor, n in factors]
    return _merged([to_rational(fmpq(constant, polynomial.denom())), *parts])


def times(coefficient: sp.Expr, *factors: sp.Expr) -> sp.Expr:
    """A product in which no constant is spread over a sum."""
    return _merged([coefficient, *factors])


def square_free(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """`(a, b)` with `expr = a^2 b`, taking even powers out of a factored expression."""
    content, primitive = expr.as_content_primitive()
    powers = [part.as_base_exp() for part in sp.Mul.make_args(primitive)]
    outside = sp.Mul(*(base ** (power // 2) for base, power in powers if power.is_Integer))
    whole, radical = sp.sqrt(content).as_coeff_Mul()
    return whole * outside, radical**2 * primitive / outside**2


def square_root(expr: sp.Expr) -> sp.Expr:
    """One of the two square roots."""
    outside, inside = square_free(expr)
    return outside * sp.sqrt(inside)


def _merged(factors: list[sp.Expr]) -> sp.Expr:
    """The product, with the powers of each base as one and its constant kept outside."""
    parts = [part for factor in factors for part in sp.Mul.make_args(factor)]
    constant = sp.Mul(*(part for part in parts if part.is_Rational))
    exponentials = [part for part in parts if isinstance(part, sp.exp)]
    rest = [part for part in parts if not part.is_Rational and not isinstance(part, sp.exp)]
    if len(exponentials) > 1:
        exponentials = [exponential(sp.Add(*(part.exp for part in exponentials)))]
    powers = defaultdict(list)
    for base, power in (part.as_base_exp() for part in rest):
        if base.is_Add and power.is_Integer and len(base.args) <= MAX_UNCOLLECTED_TERMS and -base in powers:
            base, constant = -base, constant * (-1) ** abs(power)
        powers[base].append(power)
    if len(powers) < len(rest):
        rest = [base ** sp.Add(*listed) for base, listed in powers.items()]
    product = sp.Mul(*rest, *exponentials)
    if product.is_Add and constant not in (0, 1, -1) and product.free_symbols and not product.has(sp.exp):
        return sp.Mul(constant, product, evaluate=False)
    return constant * product


def _grouped(ring: Ring, top: fmpq_mpoly, bottom: dict[Divisor, int], places: list[int], lowered: sp.Expr) -> sp.Expr:
    by_powers: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for powers, coefficient in top.terms():
        rest = list(powers)
        for place in places:
            rest[place] = 0
        by_powers[tuple(int(powers[place]) for place in places)][tuple(rest)] = coefficient
    by_exponent: dict[sp.Expr, fmpq_mpoly] = defaultdict(int)
    for powers, terms in by_powers.items():
        exponent = sp.Add(lowered, *(n * ring.generators[k].exp for k, n in zip(places, powers, strict=True) if n))
        by_exponent[exponent] += ring.context.from_dict(terms)
    return sp.Add(
        *(
            _merged([collected(quotient(ring, part, bottom), _points(exponent)), exponential(exponent)])
            for exponent, part in by_exponent.items()
        )
    )


def _points(exponent: sp.Expr) -> list[sp.Expr]:
    """What an exponent is a multiple of, which takes in the point of a density."""
    terms = (sp.Mul.make_args(term) for term in sp.Add.make_args(exponent))
    return sorted({part for parts in terms for part in parts if not part.is_Rational}, key=sp.default_sort_key)


def _factored_form(value: Element, product_only: bool = False) -> sp.Expr | None:
    if not isinstance(value, Ratio):
        return to_rational(value)
    constant, factors = factored(value.top)
    if product_only and len(factors) == 1 and not value.bottom:
        return None
    if len(value.bottom) > 2 and all(len(key.polynomial) == 1 for key in value.bottom) and _is_spread(factors):
        over = sp.Mul(*(_sum_of_terms(value.ring, key.within(value.ring)) ** -n for key, n in value.bottom.items()))
        return sp.Add(*(term * over for term in sp.Add.make_args(_sum_of_terms(value.ring, value.top))))
    parts = []
    for factor, power in [*factors, *((key.within(value.ring), -n) for key, n in value.bottom.items())]:
        scale, whole = _primitive(factor)
        shown = _sum_of_terms(value.ring, whole)
        if _looks_negative(shown):
            scale, shown = -scale, -shown
        constant *= scale**power
        parts.append(shown**power)
    return _merged([to_rational(constant), *parts])


def _is_spread(factors: list[tuple[fmpq_mpoly, int]]) -> bool:
    """Whether a numerator over a monomial is one long sum, which reads better as `1/a + 1/b + 1/c`."""
    return len(factors) == 1 and factors[0][1] == 1 and len(factors[0][0]) > 2


def _primitive(polynomial: fmpq_mpoly) -> tuple[fmpq, fmpq_mpoly]:
    coefficients = polynomial.coeffs()
    scale = fmpq(gcd(*(int(c.p) for c in coefficients)), lcm(*(int(c.q) for c in coefficients)))
    return scale, polynomial / scale


def _sum_of_terms(ring: Ring, polynomial: fmpq_mpoly) -> sp.Expr:
    generators = [g.func(*g.args) if g.is_Pow else g for g in ring.generators]
    terms = [
        sp.Mul(to_rational(coefficient), *(g ** int(n) for g, n in zip(generators, powers, strict=True) if n))
        for powers, coefficient in polynomial.terms()
    ]
    return sp.Add(*(_root_sums_joined(terms) if sum(isinstance(g, RootSum) for g in generators) > 1 else terms))


def _root_sums_joined(terms: list[sp.Expr]) -> list[sp.Expr]:
    """Rational multiples of sums over the roots of one polynomial, as one sum."""
    groups, others = defaultdict(list), []
    for term in terms:
        multiple, node = term.as_coeff_Mul()
        if isinstance(node, RootSum):
            groups[node.variable, node.polynomial].append(multiple * node.term)
        else:
            others.append(term)
    return others + [RootSum(*key, tidy(sp.Add(*parts))) for key, parts in groups.items()]


def _looks_negative(expr: sp.Expr) -> bool:
    """A choice of sign that does not depend on the order in which generators were met."""
    if not expr.is_Add:
        return False
    balance = sum(-1 if term.as_coeff_Mul()[0] < 0 else 1 for term in expr.args)
    if balance:
        return balance < 0
    leading = min(expr.args, key=lambda term: (term.is_Rational, sp.default_sort_key(term.as_coeff_Mul()[1])))
    return bool(leading.as_coeff_Mul()[0] < 0)


def _divides_by_exponentials(product: sp.Expr) -> bool:
    return any(
        part.is_Pow and part.exp.is_negative and part.base.is_Add and part.base.has(sp.exp) for part in product.args
    )


def _written_length(value: Ratio) -> int:
    """About how many terms `expression` would write."""
    is_grouped = any(isinstance(generator, sp.exp) for generator in value.ring.generators)
    if is_grouped or len(value.top) < 20:
        return len(value.top) // (4 if is_grouped else 1)
    return sum(len(factor) for factor, _ in factored(value.top)[1])


def _affordable_length(expr: sp.Expr) -> int:
    """The number of distinct parts, or 0 if putting them over one denominator could take long."""
    seen, generators, divisors, pending = set(), set(), set(), [expr]
    while pending:
        part = pending.pop()
        if part in seen:
            continue
        seen.add(part)
        if part.is_Add or part.is_Mul:
            pending.extend(part.args)
        elif part.is_Pow and part.exp.is_Integer:
            pending.append(part.base)
            if part.exp < 0 and part.base.is_Add:
                divisors.add(part.base)
        elif part.is_Rational:
            if part.p.bit_length() + part.q.bit_length() > MAX_TIDIED_BITS and expanded_size(expr) > 20:
                return 0
        elif part.is_Number or part is sp.zoo or len(seen) > 10 * MAX_TIDIED_TERMS:
            return 0
        else:
            generators.add(part)
    # Each divisor in new symbols multiplies the length of a common numerator.
    spread = len(set().union(*(divisor.free_symbols for divisor in divisors)))
    has_symbols = any(generator.free_symbols for generator in generators)
    return len(seen) * (
        len(generators) <= MAX_TIDIED_GENERATORS
        and len(divisors) <= (MAX_TIDIED_DIVISORS if spread > 2 else 4 * MAX_TIDIED_DIVISORS)
        and (spread <= 5 or len(divisors) <= 9)
        and _numerator_size(expr) <= (MAX_TIDIED_TERMS if has_symbols else MAX_TIDIED_CONSTANTS)
    )


def _numerator_size(expr: sp.Expr) -> int:
    size = 0
    for term in sp.Add.make_args(expr):
        size += expanded_size(sp.Mul._from_args([p for p in sp.Mul.make_args(term) if not is_reciprocal(p)]))
    return size
