"""Expressions to print and read back: random ones, and results of the package."""

from functools import cache

import sympy as sp
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.numerics.hypergeometric import Hypergeometric

_SYMBOLS = sp.symbols("x a b1 b2 beta gamma lambda1 theta12 S N E I e pi i Gamma Phi zeta rate xbar1 gammastar_c sin")

_leaves = st.one_of(
    st.sampled_from([*_SYMBOLS, sp.Symbol("fire & theft"), sp.pi, sp.E]),
    st.builds(sp.Rational, st.integers(-30, 30).filter(bool), st.sampled_from([1, 1, 2, 7])),
)
_exponents = st.sampled_from([2, 3, -1, -2, sp.S.Half, sp.Rational(-3, 2), sp.Symbol("a"), -1 / sp.Symbol("b1")])
_FUNCTIONS = [sp.exp, sp.log, sp.sin, sp.cos, sp.atan, sp.erfc, sp.gamma, sp.factorial]


def _grown(parts):
    symbolic = parts.filter(lambda part: part.free_symbols)
    return st.one_of(
        st.lists(parts, min_size=2, max_size=4).map(lambda terms: sp.Add(*terms)),
        st.lists(parts, min_size=2, max_size=4).map(lambda factors: sp.Mul(*factors)),
        st.builds(sp.Pow, symbolic, _exponents),
        st.builds(lambda function, argument: function(argument), st.sampled_from(_FUNCTIONS), symbolic),
        st.builds(lambda a, b, z: Hypergeometric([a, 1], [b], z), parts, parts, parts),
        st.builds(sp.uppergamma, symbolic, symbolic),
    )


expressions = st.recursive(_leaves, _grown, max_leaves=12)


def rebuilt(expr):
    """`expr` as SymPy's constructors leave it: a factored `2*(a + b)` is multiplied out, as on reading."""
    if isinstance(expr, sp.MatrixBase):
        return sp.ImmutableMatrix(expr.applyfunc(rebuilt))
    return expr.func(*map(rebuilt, expr.args)) if expr.args else expr


@cache
def results():
    """Elementary and hypergeometric closed forms of several families, by name."""
    x, y, s, p, a, b, c = sp.symbols("x y s p alpha beta1 beta2")
    shapes, scales = sp.symbols("gamma1:4"), sp.symbols("sigma1:3")
    pareto = mm.MultivariatePareto([[1, 1, 0], [1, 0, 1]], shapes, scales)
    sarmanov = mm.Sarmanov([mm.MixedErlang([0.4, 0.2, 0.3, 0.1], 0.9), mm.Exponential(b)], {(0, 1): a})
    fgm = mm.FGM([mm.Exponential(b), mm.Exponential(c)], {(0, 1): a})
    wave = mm.MatrixExponential.from_pdf(2 * sp.exp(-x) * (1 + sp.cos(x)) / 3, x)
    return {
        "pareto covariance": pareto.covariance(),
        "pareto density": pareto.pdf([x, y]),
        "pareto regression": mm.regression(pareto, 0, 1, x),
        "pareto kendall": mm.kendall_tau(pareto),
        "lomax tvar": mm.tvar(mm.Lomax(a, b), p),
        "gamma stop-loss": mm.stop_loss(mm.Gamma(a, b), x),
        "inverse gamma transform": mm.InverseGamma(a, b).laplace(s),
        "erlang moment": mm.Erlang(3, b).moment(s),
        "hypoexponential tail": mm.Hypoexponential([b, c]).sf(x),
        "wave tail": wave.sf(x),
        "fgm total": fgm.total().pdf(x),
        "sarmanov pearson": mm.pearson(sarmanov),
        "sarmanov kendall": mm.kendall_tau(sarmanov),
        "sarmanov total": sarmanov.total().pdf(x),
        "normal tvar": mm.tvar(mm.MultivariateNormal([a, 0], [[b, 0], [0, 1]]).marginal(0), p),
    }
