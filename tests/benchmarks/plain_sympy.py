"""The baseline that a researcher has today: the same derivations with SymPy's own integrate, Matrix.exp and stats."""

import sympy as sp

R = sp.Rational
x, y, s, t = sp.symbols("x y s t", positive=True)
b1, b2, b3 = sp.symbols("b1 b2 b3", positive=True)
a = sp.Symbol("a", real=True)
Q1 = [R(2, 5), R(1, 5), R(3, 10), R(1, 10)]
Q2 = [R(3, 10), R(1, 2), R(1, 10), R(1, 10)]


def mixed_erlang(weights, rate, v):
    return sum(q * rate**k * v ** (k - 1) / sp.factorial(k - 1) for k, q in enumerate(weights, 1)) * sp.exp(-rate * v)


def integral(f, v, upper=sp.oo):
    terms = sp.Add.make_args(sp.expand(f))
    return sp.Add(*(sp.integrate(sp.powsimp(term), (v, 0, upper), conds="none") for term in terms))


def sarmanov(f, g, alpha):
    lf, lg = integral(f * sp.exp(-x), x), integral(g * sp.exp(-y), y)
    return f * g * (1 + alpha * (sp.exp(-x) - lf) * (sp.exp(-y) - lg))


def kendall(h):
    cdf = integral(integral(h.subs(x, s), s, x).subs(y, t), t, y)
    return sp.factor(4 * integral(integral(cdf * h, x), y) - 1)


def paper_pair():
    return sarmanov(mixed_erlang(Q1, R(9, 10), x), mixed_erlang(Q2, R(19, 20), y), R(287, 100))


def kendall_symbolic():
    return kendall(sarmanov(mixed_erlang([1], b1, x), mixed_erlang([0, 1], b2, y), a))


def kendall_paper():
    return kendall(paper_pair())


def total_pdf_paper():
    return integral(paper_pair().subs(y, s - x), x, s)


def hypoexponential_symbolic():
    from sympy.stats import Exponential, density

    return density(Exponential("A", b1) + Exponential("B", b2) + Exponential("C", b3))(x).doit()


def dense_phase_type_pdf():
    generator = sp.Matrix([[-3, 1, 1], [1, -4, 2], [2, 1, -7]])
    return (sp.Matrix([[1, 0, 0]]) * (generator * x).exp() * (-generator * sp.ones(3, 1)))[0]


def pareto_covariance():
    g0, g1, g2 = sp.symbols("g0 g1 g2", positive=True)
    return sp.integrate((1 + x) ** -g1 * (1 + y) ** -g2 * (1 + x + y) ** -g0, (x, 0, sp.oo), (y, 0, sp.oo))
