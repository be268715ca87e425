"""Powers and ratios of gamma functions, built in the reduced forms that SymPy does not find by itself."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

# Gamma functions whose arguments lie further apart than this are shorter left as they are.
MAX_SYMBOLIC_SHIFT = 12
MAX_NUMERIC_SHIFT = 2000
_SMALL_PRIMES = 2**15


def power(base: Any, exponent: Any) -> sp.Expr:
    """`base^exponent` for a positive base, with powers of powers merged.

    A rational base is split into primes: SymPy would form `2^a 3^b` under one root, which for an exponent with
    many decimals is an integer too long to hold.

    >>> g = sp.Symbol("g")
    >>> power(100 ** (1 / g), -g), power(12, sp.Rational(1, 10**9))
    (1/100, 2**(1/500000000)*3**(1/1000000000))
    """
    base, exponent = sp.S(base), sp.S(exponent)
    if exponent.is_Integer or base in (0, 1):
        return base**exponent
    if base.is_Rational and exponent.is_Rational:
        primes = sp.factorrat(base, limit=_SMALL_PRIMES, use_rho=False, use_pm1=False)
        return sp.Mul(*(sp.Integer(prime) ** (count * exponent) for prime, count in primes.items()))
    if base.is_Pow and (base.base.is_positive or not base.exp.is_Integer or base.exp.is_odd):
        product = base.exp * exponent
        return power(base.base, sp.factor_terms(product) if product.free_symbols else product)
    if base.is_Mul and all(factor.is_Rational or factor.is_Pow for factor in base.args) and base.is_positive:
        parts = [factor for factor in base.args if factor.is_positive and factor.is_number]
        if parts and (exponent.is_Rational or len(parts) == len(base.args)):
            return sp.Mul(*(power(part, exponent) for part in parts)) * power(base / sp.Mul(*parts), exponent)
    return base**exponent


def gamma_ratio(top: Iterable[Any], bottom: Iterable[Any]) -> sp.Expr:
    """The product of the gamma functions of `top` over that of `bottom`; arguments a whole number apart cancel.

    >>> g = sp.Symbol("g")
    >>> gamma_ratio([3, g - 2], [g])
    2/((g - 2)*(g - 1))
    """
    remaining, result = list(sp.Tuple(*bottom)), sp.S.One
    for a in sorted(sp.Tuple(*top), key=lambda value: bool(value.is_Integer)):
        reach = MAX_NUMERIC_SHIFT if a.is_number else MAX_SYMBOLIC_SHIFT
        near = [b for b in remaining if (a - b).is_Integer and abs(a - b) <= reach]
        if not near:
            result *= _gamma(a)
            continue
        b = min(near, key=lambda value, a=a: abs(a - value))  # type: ignore[misc]
        remaining.remove(b)
        result *= sp.Mul(*(b + k for k in range(a - b))) / sp.Mul(*(a + k for k in range(b - a)))
    return result / sp.Mul(*map(_gamma, remaining))


def _gamma(value: sp.Expr) -> sp.Expr:
    return sp.gamma(value, evaluate=not (value.is_Rational and abs(value) > MAX_NUMERIC_SHIFT))
