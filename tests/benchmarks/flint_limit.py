"""The practical limit: one model's work written directly on FLINT, with no SymPy objects built."""

import random
from math import factorial

from flint import arb, ctx, fmpq, fmpq_poly, fmpq_series


def transform(weights, rate, shift=0):
    """Numerator of the mixed Erlang transform at s + shift, over (s + rate + shift)^len(weights)."""
    base = fmpq_poly([rate + shift, 1])
    return sum((q * rate**k * base ** (len(weights) - k) for k, q in enumerate(weights, 1)), fmpq_poly(0)), base ** len(
        weights
    )


def sarmanov_total_var(n):
    """n mixed Erlang risks with distinct rates, every pair dependent: exact density of the total, VaR to 50 digits."""
    rng = random.Random(1)
    weights = [fmpq(1, 2), fmpq(3, 10), fmpq(1, 5)]
    rates = [fmpq(500 + 4 * i + 1, 1000) for i in range(n)]
    plain, kernel = [], []
    for rate in rates:
        (p, q), (p1, q1) = transform(weights, rate), transform(weights, rate, 1)
        plain.append(p * q1)
        kernel.append(p1 * q - p(1) / q(1) * p * q1)
    none, one, two = fmpq_poly(1), [], fmpq_poly(0)
    for j in range(n):
        two = two * plain[j] + sum((fmpq(rng.randint(1, 9), 10 * n * n) * o for o in one), fmpq_poly(0)) * kernel[j]
        one = [o * plain[j] for o in one] + [none * kernel[j]]
        none *= plain[j]
    numerator = none + two
    poles = rates + [r + 1 for r in rates]
    denominator = fmpq_poly(1)
    for r in poles:
        denominator *= fmpq_poly([r, 1]) ** 3
    ctx.cap = 3
    terms = []
    for r in poles:
        cube = fmpq_poly([r, 1]) ** 3
        shift = fmpq_poly([-r, 1])
        top, bottom = (numerator % cube)(shift), ((denominator // cube) % cube)(shift)
        c = (fmpq_series(top.coeffs()) / fmpq_series(bottom.coeffs())).coeffs() + [0] * 3
        terms.append((r, [c[2], c[1], c[0]]))
    ctx.prec = 400 + 40 * n
    balls = [(arb(r), [arb(c) for c in cs]) for r, cs in terms]

    def density_and_tail(v):
        f = tail = arb(0)
        for r, cs in balls:
            e = (-r * v).exp()
            for k, c in enumerate(cs):
                f += c * e * v**k / factorial(k)
                tail += c * e * sum(v**i / factorial(i) / r ** (k - i + 1) for i in range(k + 1))
        return f, tail

    v = arb(2.5 * n + 3 * n**0.5)
    for _ in range(14):
        f, tail = density_and_tail(v)
        v = (v + (tail / arb(fmpq(1, 100))).log() * tail / f).mid()
    return v.str(20, radius=False)
