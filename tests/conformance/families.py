"""A random valid member of every family, made from a seed. The conformance and differential tests run on these."""

import random
from functools import cache

import sympy as sp
from sympy import Rational as R

import mmeam_sym as mm


class Draw(random.Random):
    """Short exact parameters."""

    def between(self, low, high):
        return R(self.randint(round(10 * low), round(10 * high)), 10)

    def fractional(self, low, high):
        """Never a whole number, which would make a gamma law an Erlang."""
        value = self.between(low, high)
        return value + R(1, 10) if value.is_Integer else value

    def rate(self):
        return self.between(0.5, 3)

    def weights(self, count):
        shares = [self.randint(1, 6) for _ in range(count)]
        return [R(share, sum(shares)) for share in shares]

    def erlang(self):
        return mm.Erlang(self.randint(1, 3), self.rate())

    def oscillating(self):
        """Density proportional to `exp(-rate x) (1 + depth cos x)`, which is not phase-type."""
        x, rate, depth = sp.Symbol("x"), self.rate(), self.between(0.2, 0.9)
        mass = 1 / rate + depth * rate / (rate**2 + 1)
        return mm.MatrixExponential.from_pdf(sp.exp(-rate * x) * (1 + depth * sp.cos(x)) / mass, x)

    def cyclic(self):
        """A phase-type law whose poles are, as a rule, the roots of an irreducible cubic."""
        a, b, c = self.rate() + 1, self.rate() + 1, self.rate() + 1
        return mm.PhaseType(self.weights(3), [[-a, 1, 0], [0, -b, 1], [R(1, 2), 0, -c]])

    def signed(self):
        rate, weight = self.rate(), self.between(0.1, 0.9)
        return mm.AffineMixture([1 + weight, -weight], [mm.Exponential(rate), mm.Exponential(2 * rate)])

    def mixture(self, size):
        cells = [tuple((k + j) % 3 for j in range(size)) for k in range(3)]
        components = [self.erlang(), self.erlang(), self.oscillating()]
        return mm.MMEam(components, dict(zip(cells, self.weights(3), strict=True)))

    def erlang_mixture(self, size):
        shapes = [(1,) * size, tuple(self.randint(2, 3) for _ in range(size))]
        return mm.ErlangMixture(dict(zip(shapes, self.weights(2), strict=True)), [self.rate() for _ in range(size)])

    def pairs(self, size, bound):
        return {(j, j + 1): self.choice((-1, 1)) * self.between(0.3, 0.9) * bound / (size - 1) for j in range(size - 1)}

    def bernstein(self, size):
        share = self.between(0.6, 0.9)
        cells = {(0,) * size: share, (1,) * size: share, (0,) + (1,) * (size - 1): 1 - share}
        cells[(1,) + (0,) * (size - 1)] = 1 - share
        return mm.Bernstein([self.erlang() for _ in range(size)], {cell: p / 2 for cell, p in cells.items()}, 2)

    def exposure(self, size):
        return [[1] + [int(j == k) for k in range(size)] for j in range(size)]

    def ellipse(self, size):
        """A location and a scale matrix."""
        spreads, tie = [self.between(0.5, 2) for _ in range(size)], self.choice((-0.4, 0.3, 0.6))
        scale = sp.Matrix(size, size, lambda i, j: spreads[i] * spreads[j] * R(str(tie)) ** abs(i - j))
        return [self.between(1, 3) for _ in range(size)], scale

    def discrete(self):
        return mm.Discrete(
            dict(zip((R(1, 2), self.between(0.8, 1.5), self.between(2, 3)), self.weights(3), strict=True))
        )

    def background(self, size, factor):
        return mm.BackgroundRisk(self.erlang_mixture(size), factor)


_U = sp.Symbol("u")

# Heavy tails keep nine moments, so that a simulated variance has a standard error.
RISKS = {
    "Exponential": lambda d: mm.Exponential(d.rate()),
    "Erlang": lambda d: mm.Erlang(d.randint(2, 5), d.rate()),
    "Hypoexponential": lambda d: mm.Hypoexponential([d.rate(), d.rate(), d.rate()]),
    "MixedErlang": lambda d: mm.MixedErlang(d.weights(3), d.rate()),
    "AffineMixture": Draw.signed,
    "PhaseType": Draw.cyclic,
    "MatrixExponential": Draw.oscillating,
    "compound": lambda d: mm.compound(mm.Geometric(d.between(0.2, 0.4)), d.erlang()),
    "Gamma": lambda d: mm.Gamma(d.fractional(0.3, 5), d.rate()),
    "InverseGamma": lambda d: mm.InverseGamma(d.fractional(9, 12), 10 * d.rate()),
    "Uniform": lambda d: mm.Uniform(d.between(0.1, 1), d.between(1.5, 4)),
    "Beta": lambda d: mm.Beta(d.fractional(0.5, 4), d.fractional(1, 4), d.between(1, 4)),
    "Discrete": Draw.discrete,
    "Lomax": lambda d: mm.Lomax(d.fractional(9, 12), 10 * d.rate()),
}

MODELS = {
    "Independent": lambda d, n: mm.Independent([d.cyclic(), *(d.erlang() for _ in range(n - 1))]),
    "MMEam": Draw.mixture,
    "ErlangMixture": Draw.erlang_mixture,
    "Sarmanov": lambda d, n: mm.Sarmanov([d.erlang() for _ in range(n)], d.pairs(n, 1)),
    "FGM": lambda d, n: mm.FGM([d.signed(), *(d.erlang() for _ in range(n - 1))], d.pairs(n, 1)),
    "Bernstein": Draw.bernstein,
    "FGM, other marginals": lambda d, n: mm.FGM(
        [RISKS["Lomax"](d), RISKS["Uniform"](d), *(d.erlang() for _ in range(n - 2))], d.pairs(n, 1)
    ),
    "BackgroundRisk, Gamma": lambda d, n: d.background(n, mm.Gamma(d.fractional(9, 12), 10)),
    "BackgroundRisk, InverseGamma": lambda d, n: d.background(n, mm.InverseGamma(d.fractional(3, 6), 4)),
    "BackgroundRisk, Uniform": lambda d, n: d.background(n, RISKS["Uniform"](d)),
    "BackgroundRisk, Beta": lambda d, n: d.background(n, mm.Beta(d.fractional(9, 12), d.fractional(1, 3), 2)),
    "BackgroundRisk, Discrete": lambda d, n: d.background(n, d.discrete()),
    "MultivariateGamma": lambda d, n: mm.MultivariateGamma(
        d.exposure(n), [d.fractional(1, 3) for _ in range(n + 1)], [d.rate() for _ in range(n)]
    ),
    "MultivariatePareto": lambda d, n: mm.MultivariatePareto(
        d.exposure(n), [d.fractional(4.5, 6) for _ in range(n + 1)], [10 * d.rate() for _ in range(n)]
    ),
    "MultivariateNormal": lambda d, n: mm.MultivariateNormal(*d.ellipse(n)),
    "MultivariateT": lambda d, n: mm.MultivariateT(*d.ellipse(n), d.randint(9, 12)),
    "MultivariateLaplace": lambda d, n: mm.MultivariateLaplace(*d.ellipse(n)),
    "MultivariateLogistic": lambda d, n: mm.MultivariateLogistic(*d.ellipse(n)),
    "Elliptical": lambda d, n: mm.Elliptical(*d.ellipse(n), sp.Lambda(_U, (1 + _U) * sp.exp(-_U))),
}


@cache
def risk_of(family, seed=0):
    return RISKS[family](Draw(f"{family} {seed}"))


@cache
def model_of(family, seed=0, size=2):
    return MODELS[family](Draw(f"{family} {seed}"), size)
