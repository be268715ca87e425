"""The node for Spearman's rho of the elliptical logistic law."""

import math
from typing import Any

import sympy as sp
from flint import arb, ctx

from mmeam_sym.errors import DomainError
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.program import Values, enclose

# The work grows with the cube of the bits.
MAX_BITS = 260


class LogisticSpearman(Node):
    """`LogisticSpearman(correlation, dimension, shift)`, for the generator at `shift + |z|^2 / 2`.

    The generator is the sum of `(-1)^(k - 1) k exp(-k u)`. With the weights of Cohen, Rodriguez Villegas and Zagier, a
    finite sum matches it to a known relative error at every `u`. That is a mixture of normal laws, whose rho is a
    sum of arcsines, so the enclosure is rigorous.
    """

    def _enclose(self, values: Values) -> arb:
        correlation, dimension, shift = (enclose(argument, values) for argument in self.args)
        if not all(isinstance(ball, arb) for ball in (correlation, shift)):
            return arb.nan()
        count = math.ceil((min(ctx.prec, MAX_BITS) + 12) / math.log2(3 + math.sqrt(8)))
        with ctx.workprec(min(ctx.prec, MAX_BITS) + 40):
            signed, error = _accelerated_signs(count)
            weights = [sign * (-k * shift).exp() * arb(k) ** (1 - dimension / 2) for k, sign in enumerate(signed, 1)]
            total = arb(0)
            for k, weight in enumerate(weights, 1):
                shares = [(arb(i) / (i + k)).sqrt() for i in range(1, count + 1)]
                for i, share in enumerate(shares):
                    terms = [weights[j] * (correlation * share * shares[j]).asin() for j in range(i + 1)]
                    total += weight * weights[i] * (2 * sum(terms) - terms[-1])
            # Rho is 12 times a probability of three independent draws, each with its density and its mass off.
            return 6 * total / (arb.pi() * sum(weights) ** 3) + 128 * error * arb(0, 1)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        if symbol in self.free_symbols:
            raise DomainError("Spearman's rho of the logistic law cannot be differentiated.")
        return sp.S.Zero

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        correlation, dimension, shift = map(printer._print, self.args)
        inside = correlation if shift == "0" else rf"{correlation};\, {shift}"
        text = rf"\rho_{{\mathrm{{Lo}}_{{{dimension}}}}}\left({inside}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def _accelerated_signs(count: int) -> tuple[list[arb], arb]:
    """What stands for `(-1)^(k - 1)`, and a bound on the relative error in the generator, by Markov's inequality."""
    size = arb(3).chebyshev_t(count)
    step, partial, signs = arb(-1), -size, []
    for k in range(count):
        partial = step - partial
        signs.append(partial / size)
        step = step * 2 * (k + count) * (k - count) / ((2 * k + 1) * (k + 1))
    return signs, (4 * count**2 + 1) / size
