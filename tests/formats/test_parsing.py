import contextlib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.formats.parsing import parse_condition, parse_formula
from mmeam_sym.numerics.hypergeometric import Hypergeometric

a, b, c, k, n, u, v, x, y, z = sp.symbols("a b c k n u v x y z")
a1, a2, b1, b2, b3 = sp.symbols("a1 a2 b1 b2 b3")
beta, beta1, gamma, theta, lam, sigma1 = sp.symbols("beta beta1 gamma theta lambda sigma1")
R = sp.Rational

READINGS = {
    r"\theta (1-u)(1-v)": theta * (1 - u) * (1 - v),
    r"\frac{1}{2} {b}_{1} + \frac12 b_2": b1 / 2 + b2 / 2,
    r"\dfrac ab + \tfrac\beta2 + \frac1{x} + {a \over c}": a / b + beta / 2 + 1 / x + a / c,
    r"\frac123": R(3, 2),
    "beta*gamma + lambda + S*N*E*I": beta * gamma + lam + sp.Mul(*sp.symbols("S N E I")),
    "0.1 + 2^-2 - x^2 + 1e-3": R(351, 1000) - x**2,
    "-x**2 + 2^3^2 - a/b/c": -(x**2) + 512 - a / (b * c),
    "2/3 x": 2 * x / 3,
    r"1\,000 \times 5\% \cdot .5": 25,
    r"$$\left(1+\frac{x}{\sigma^2_1}\right)^{-\gamma},$$": (1 + x / sigma1**2) ** -gamma,
    r"\[ \bigl[ a \Big\{ b + 1 \Big\} \bigr] \, \; \! \quad c. \]": a * (b + 1) * c,
    "\\begin{equation*}\\label{eq:1}\n  \\beta e^{-\\beta x} \\tag{2}\n\\end{equation*}": beta * sp.exp(-beta * x),
    r"\begin{align} & a \left( b \right. \nonumber \\ & \left. + c \right) \\ & \times x \end{align}": a * (b + c) * x,
    r"\mathrm{e}^{-x} + {\rm e}^{y} + \exp\left\{-ab\right\}": sp.exp(-x) + sp.exp(y) + sp.exp(-a * b),
    r"$2^k3^n \beta^k_1 e^b_1$": 2**k * 3**n * beta1**k * sp.exp(b1),
    r"e^xy + x^2y + x^{ab}": sp.exp(x) * y + x**2 * y + x ** (a * b),
    r"\ln x + \ln\frac{a}{b} + \log_2 8 + \ln(y)^2 + \ln 2/b": sp.log(x)
    + sp.log(a / b)
    + 3
    + sp.log(y) ** 2
    + sp.log(2) / b,
    r"\cos 2x e^{-x} + \sin^2 y \cos y": sp.cos(2 * x) * sp.exp(-x) + sp.sin(y) ** 2 * sp.cos(y),
    r"\sqrt{\pi} + \sqrt[3]{x} + \sqrt2 + \sqrt[3]{-8} + sqrt(y)": sp.sqrt(sp.pi)
    + sp.cbrt(x)
    + sp.sqrt(2)
    - 2
    + sp.sqrt(y),
    "β₁x² − λ·√y": beta1 * x**2 - lam * sp.sqrt(y),
    r"|x - |y|| + \left|a\right| + \lfloor 5/2 \rfloor": abs(x - abs(y)) + abs(a) + 2,
    r"\binom{n}{2} + {4 \choose 2} + n! + 5!! + (a)_2": sp.binomial(n, 2) + 21 + sp.factorial(n) + a * (a + 1),
    r"\Gamma(a) + \Gamma(a, x) + \gamma(a, x) + B(a, b)": sp.gamma(a)
    + sp.uppergamma(a, x)
    + sp.lowergamma(a, x)
    + sp.beta(a, b),
    r"\gamma(1 - u) + \beta(1 - v)": gamma * (1 - u) + beta * (1 - v),
    "gamma(a) + Γ(b) + Phi(0)": sp.gamma(a) + sp.gamma(b) + R(1, 2),
    r"\max\{a, b\} + (x - c)_+": sp.Max(a, b) + sp.Max(x - c, 0),
    r"\sum_{k=0}^{3} \binom{3}{k} \frac{x^k}{k!} + 1": x**3 / 6 + 3 * x**2 / 2 + 3 * x + 2,
    r"\sum\limits_{i=1}^2 \sum_{j=i}^2 a_i b_{j+1}": a1 * b2 + a1 * b3 + a2 * b3,
    r"\sum_{1 \le i \le 2} \theta_{1i}": sp.Symbol("theta11") + sp.Symbol("theta12"),
    r"\prod_{i=1}^2 a_i \prod_{j=1}^2 b_j": a1 * a2 * b1 * b2,
    r"\prod_{i=1}^2 a_i \sum_{j=1}^i b_j": a1 * a2 * b1 * (b1 + b2),
    r"\sum_{k=1}^0 k + \prod_{k=1}^0 k": 1,
    r"\sum_{k=0}^n x^k/k!": sp.Sum(x**k / sp.factorial(k), (k, 0, n)),
    r"x + {}_3F_2(a,1,1;b,c;1)": x + Hypergeometric([a, 1, 1], [b, c], 1),
    r"a \, _{2}F_{1}\left(a, b; c; z\right)": a * Hypergeometric([a, b], [c], z),
    r"{}_0F_1(;c;z) + ₂F₁(a,b;c;z)": Hypergeometric([], [c], z) + Hypergeometric([a, b], [c], z),
    r"{_2F_1}(a,b;c;z) + {{}_2F_1}(a,b;c;z) + {_2}F_1(a,b;c;z)": 3 * Hypergeometric([a, b], [c], z),
    sp.latex(sp.hyper([a, b], [c], z)): Hypergeometric([a, b], [c], z),
    str(sp.hyper([a, b], [c], z)): Hypergeometric([a, b], [c], z),
    r"\begin{cases} x, & \text{if } x > 0, \\ 0 & \text{otherwise}. \end{cases}": sp.Piecewise((x, x > 0), (0, True)),
    "Piecewise((a, (a > 1) & (b > 0)), (oo, True))": sp.Piecewise((a, (a > 1) & (b > 0)), (sp.oo, True)),
    r"e^{-x}, \quad x \ge 0.": sp.Piecewise((sp.exp(-x), x >= 0), (sp.nan, True)),
    r"u^2 + v \quad \text{where } u = a + v, \; v = bc": (a + b * c) ** 2 + b * c,
    r"\begin{pmatrix} a & b \\ c & 1 \end{pmatrix}": sp.ImmutableMatrix([[a, b], [c, 1]]),
    "[a, b]": sp.ImmutableMatrix([a, b]),
}


@pytest.mark.parametrize("text", READINGS)
def test_a_formula_means_what_a_reader_takes_it_to_mean(text):
    assert mm.parse(text) == READINGS[text]


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("beta1", [r"\beta_1", r"\beta_{1}", r"{\beta}_1", "beta_1", "beta1", "β₁", "β_1", r"\boldsymbol{\beta}_1"]),
        ("betahat1", [r"\hat\beta_1", r"\widehat{\beta}_{1}", r"\hat{\beta_1}", "β̂₁"]),
        ("xbar", [r"\bar x", r"\overline{x}", "x̄"]),
        ("gammastar_c_1", [r"\gamma^*_{c,1}", r"\gamma_{c, 1}^{\ast}"]),
        ("loss_rate", ["loss_rate", r"\mathrm{loss}_{\text{rate}}", "`loss_rate`"]),
    ],
)
def test_the_spellings_of_a_name_are_one_symbol(name, spellings):
    assert {mm.parse(spelling) for spelling in spellings} == {sp.Symbol(name)}


def test_names_are_matched_to_the_known_symbols_with_their_assumptions():
    rate, first, second, e, pair = sp.symbols("rate b_1 β2 e alpha12", positive=True)
    known = [rate, first, second, e, pair, x]
    assert mm.parse(r"\frac{rate x}{b_1\beta_2} + e \alpha_{1,2}", known) == rate * x / (first * second) + e * pair
    assert mm.parse("exp(-b1x)", known) == sp.exp(-first * x)


def test_an_unknown_name_is_reported_with_the_names_there_are():
    with pytest.raises(mm.ParseError, match="position 5: there is no symbol theta; the symbols are a, b1"):
        mm.parse(r"a + \theta", [b1, a])
    assert mm.parse(r"a + \theta", [a], strict=False) == a + theta


@pytest.mark.parametrize(
    "label", [r"\tau", r"\bar F_S(x)", r"\operatorname{Cov}[X_1, X_2]", r"\mathbb{E}[X^2]", r"\mathrm{TVaR}_{0.99}(S)"]
)
def test_a_checked_formula_may_start_with_the_name_of_its_quantity(label):
    assert parse_formula(rf"\begin{{align}} {label} &= 2a \end{{align}}", [a]) == 2 * a


@pytest.mark.parametrize(
    "text", [r"2\tau = a", r"\tau^2 = a", r"1 - F(x) = a", r"\ln S = a", "a = 2a", "a > 0", r"\tau = a = 2a"]
)
def test_no_other_side_of_a_relation_is_dropped(text):
    with pytest.raises(mm.ParseError):
        parse_formula(text, [a])


def test_a_condition_is_a_relation():
    assert parse_condition(r"0 < a \le 1 \text{ or } a = 2") == sp.Or(sp.And(sp.Lt(0, a), a <= 1), sp.Eq(a, 2))
    with pytest.raises(mm.ParseError, match="a condition"):
        parse_condition("a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("a +", "position 4: it ends too early"),
        (r"\frac{1}{2", "position 9: this is never closed"),
        ("(a]", r"position 3: \] cannot close here"),
        (r"a + \foo{b}", r"position 5: \\foo is not part"),
        ("a\n+ b ?", r"line 2, column 5"),
        ("__import__('os').getpid()", "is not part of the formula language"),
        ("open(x)", "open is not a known function"),
        ("x.real", "cannot stand here"),
        ("f(x, y)", "only known functions take several arguments"),
        ("1/2x", "may mean"),
        ("e^-2x", "where the exponent ends"),
        (r"\cos x/2", "where the argument of cos ends"),
        (r"\sin^{-1} x", "inverse function"),
        (r"x^{(2)}", "a label or a derivative"),
        (r"\binom{n}{exp}", "needs an argument"),
        ("2 3", "two numbers"),
        ("0,5", "decimals take a point"),
        ("$a$ $b$", "must continue with an operator"),
        (r"x^2 % a comment", "not part of the formula language"),
        (r"a_1 + \dots + a_n", "dots cannot be filled in"),
        (r"\sum_{k=0}^\infty x^k", "must be finite"),
        (r"\sum_{k=1}^n a_k", "subscript can follow an index only"),
        (r"\sum_k k", "needs its limits"),
        ("{}_2F_1(a;b;z)", "2F1 takes 2 upper parameters"),
        ("exp(a, b)", "takes 1 argument, not 2"),
        ("1/(a - a)", "divides by zero"),
        ("[[1, 2], [3]]", "rows of a matrix"),
        (3, "must be text"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_its_cause(text, message):
    with pytest.raises(mm.ParseError, match=message):
        mm.parse(text)


def test_an_error_points_at_its_place():
    with pytest.raises(mm.ParseError) as caught:
        mm.parse("a + * b")
    assert str(caught.value).splitlines()[1:] == ["  a + * b", "      ^"]


TOO_LARGE = {
    "tower": "9^9^9^9",
    "brackets": "(" * 10_000 + "x" + ")" * 10_000,
    "powers": "x^" * 5_000 + "x",
    "functions": r"\ln " * 5_000 + "x",
    "length": "x+" * 100_001,
    "decimal": "1e999999999",
    "factorial": "(10^9)!",
    "factorials": "(9!)!",
    "gamma": r"\Gamma(10^9 + 1/2)",
    "binomial": r"\binom{10^{900}}{9000}",
    "exponential": "e^e^e^e^9",
    "logarithm": r"\exp(10^9 \ln 9)",
    "power of a power": "((2x)^{9999})^{9999}",
    "power of a root": r"(\sqrt{10^{99} + 1})^{99999}",
    "radicand": r"\sqrt{10^{9999} + 1}",
    "special function": "besselk(19999, 99999)",
    "sum": r"\sum_{k=0}^{10^9} k",
    "sums": r"\sum_{i=1}^{999} \sum_{j=1}^{999} ij",
    "product": r"\prod_{k=1}^{99} 10^{9999}",
    "circular definition": "u where u = v, v = u",
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_a_formula_past_a_limit_is_refused(kind):
    with pytest.raises(mm.ParseError, match="past the limit") as caught:
        mm.parse(TOO_LARGE[kind])
    assert isinstance(caught.value, mm.LimitError)


def test_large_formulas_within_the_limits_are_read():
    assert mm.parse("1000! / 999!") == 1000
    assert mm.parse("9" * 5000 + " + 1") == 10**5000
    assert abs(mm.evaluate(mm.parse("12^0.123456789"), 15) - 12**0.123456789) < 1e-14


FRAGMENTS = r"""
( ) ( ) { } { } [ ] | $ ^ ^ _ + - * / ! , ; . = < & ' ` 0 1 2 9 0.5 1e9 x a k e pi oo β ₁ ² if and where True
\\ \frac \sqrt \binom \sum_{k=0}^{2} \prod \sum \ln \sin \max \exp \Gamma \gamma \left( \right) \left| \right| \hat
{}_2F_1 hyper Piecewise Matrix RootSum Sum Integral HumbertPhi2 Eq \begin{cases} \end{cases} \begin{pmatrix}
\end{pmatrix} \text{ \mathrm{i} \over \infty \Phi_2 (x,k) (k,0,2) [1,2] () (x>0) (1;2;3) (-1)
"""


@settings(max_examples=600)
@given(
    st.one_of(st.text(max_size=12), st.lists(st.sampled_from([*FRAGMENTS.split(), " "]), max_size=7).map("".join)),
    st.booleans(),
)
def test_any_text_gives_a_formula_or_a_parse_error(text, with_symbols):
    with contextlib.suppress(mm.ParseError):
        assert isinstance(mm.parse(text, [x, a, beta1] if with_symbols else None), sp.Basic)
