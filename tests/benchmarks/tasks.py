"""The package's side of each benchmark, and the baselines that are one library call.

A task prepares whatever is not being measured, and returns the work that is.
"""

import random

import mpmath
import numpy as np
import scipy.linalg
import sympy as sp

import mmeam_sym as mm

R = sp.Rational
x, b1, b2, b3 = sp.symbols("x b1 b2 b3", positive=True)
a = sp.Symbol("a", real=True)
DENSE_ORDER = 20


def paper_pair():
    first, second = mm.MixedErlang([0.4, 0.2, 0.3, 0.1], 0.9), mm.MixedErlang([0.3, 0.5, 0.1, 0.1], 0.95)
    return mm.Sarmanov([first, second], {(0, 1): 2.87})


def pairwise_sarmanov(size):
    """The model of `flint_limit.sarmanov_total_var`."""
    draws = random.Random(1)
    marginals = [mm.MixedErlang([R(1, 2), R(3, 10), R(1, 5)], R(501 + 4 * i, 1000)) for i in range(size)]
    alphas = {(i, j): R(draws.randint(1, 9), 10 * size * size) for j in range(size) for i in range(j)}
    return mm.Sarmanov(marginals, alphas)


def dense_generator():
    draws = random.Random(1)
    rows = [[R(draws.randint(1, 20), 10) for _ in range(DENSE_ORDER)] for _ in range(DENSE_ORDER)]
    return sp.Matrix(rows) - sp.diag(*(sum(row) + row[i] for i, row in enumerate(rows)))


def dense_law():
    return mm.PhaseType([R(1, DENSE_ORDER)] * DENSE_ORDER, dense_generator())


def kendall_symbolic():
    return lambda: mm.kendall_tau(mm.Sarmanov([mm.Exponential(b1), mm.Erlang(2, b2)], {(0, 1): a}))


def kendall_paper():
    return lambda: mm.kendall_tau(paper_pair())


def total_pdf_paper():
    return lambda: paper_pair().total().pdf(x)


def hypoexponential_symbolic():
    return lambda: mm.Hypoexponential([b1, b2, b3]).pdf(x)


def dense_phase_type_pdf():
    return lambda: mm.PhaseType([1, 0, 0], [[-3, 1, 1], [1, -4, 2], [2, 1, -7]]).pdf(x)


def pareto_covariance():
    shapes = sp.symbols("g0 g1 g2", positive=True)
    return lambda: mm.MultivariatePareto([[1, 1, 0], [1, 0, 1]], shapes, [1, 1]).moment([1, 1])


def kendall_ten_weights():
    weights = sp.symbols("p1:11"), sp.symbols("q1:11")
    return lambda: mm.kendall_tau(mm.Sarmanov(list(map(mm.MixedErlang, weights, (b1, b2))), {(0, 1): a}))


def total_var(size):
    return lambda: mpmath.nstr(mm.evaluate(mm.value_at_risk(pairwise_sarmanov(size).total(), 0.99), 50), 20)


def allocation(size):
    def work():
        model = pairwise_sarmanov(size)
        *shares, capital = mm.evaluate([*mm.allocate(model, 0.99), mm.tvar(model.total(), 0.99)], 20)
        with mpmath.workdps(30):
            assert abs(mpmath.fsum(shares) / capital - 1) < 1e-19
        return mpmath.nstr(capital, 20)

    return work


def dense_survival(points):
    survival = mm.lambdify([x], dense_law().sf(x), digits=50)
    survival(1)
    return lambda: [survival(R(k, points) * 3) for k in range(1, points + 1)][-1]


def dense_survival_by_mpmath(points):
    def work():
        with mpmath.workdps(50):
            generator = mpmath.matrix([[mpmath.mpf(v.p) / v.q for v in row] for row in dense_generator().tolist()])
            return [sum(mpmath.expm(generator * k * 3 / points)) / DENSE_ORDER for k in range(1, points + 1)][-1]

    return work


def dense_survival_array(points):
    survival = mm.lambdify([x], dense_law().sf(x), backend="numpy")
    survival(1.0)
    return lambda: survival(np.linspace(0.001, 3, points))[-1]


def dense_survival_by_scipy(points):
    generator = np.array(dense_generator().tolist(), dtype=float)
    return lambda: [scipy.linalg.expm(generator * t).sum() / DENSE_ORDER for t in np.linspace(0.001, 3, points)][-1]


def erlang_mixture_total(terms):
    draws = random.Random(1)
    cells = {tuple(draws.randint(1, 12) for _ in range(4)) for _ in range(terms)}
    weights = dict.fromkeys(cells, R(1, len(cells)))
    return lambda: mm.evaluate(mm.tvar(mm.ErlangMixture(weights, [1, 2, 3, 5]).total(), 0.99), 20)


def hypoexponential_quantile(order):
    return lambda: mm.evaluate(mm.Hypoexponential([1 + R(k, order) for k in range(order)]).quantile(0.99), 20)


def paper_tvar(digits):
    return lambda: mpmath.nstr(mm.evaluate(mm.tvar(paper_pair().total(), 0.99), digits), 20)


def median_of_fgm(size):
    marginals = [mm.Erlang(2, k) for k in range(1, size + 1)]
    thetas = {(i, j): R(1, size * size) for j in range(size) for i in range(j)}
    return lambda: mm.evaluate(mm.FGM(marginals, thetas).order_statistic(size // 2).mean(), 20)


def warm_up():
    """Load the package, and the parts of SymPy that load on first use. The baseline is given the same start."""
    for name in mm.__all__:
        getattr(mm, name)
    t = sp.Dummy(positive=True)
    mm.Erlang(2, 7).pdf(t)
    sp.integrate(t * sp.exp(-7 * t), (t, 0, sp.oo))
