import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings

import mmeam_sym as mm
from mmeam_sym.formats.line_breaking import printed_width
from mmeam_sym.formats.plain_text import plain
from mmeam_sym.numerics.quadrature import integral
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.root_sum import RootSum
from tests.formats.formulas import expressions, rebuilt, results

a, b, p, r, t, x = sp.symbols("a beta p r t x")
WRITERS = {"latex": mm.latex, "narrow": lambda expr: mm.latex(expr, width=30), "plain": plain}


def lines_of(block):
    return [line.removeprefix("& ").removesuffix(r" \\") for line in block.splitlines()[1:-1]]


@settings(max_examples=120)
@given(expressions)
def test_an_expression_reads_back_from_latex_and_from_text(expr):
    for write in WRITERS.values():
        assert mm.parse(write(expr)) == rebuilt(expr), write(expr)


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_the_closed_forms_of_the_package_read_back(write):
    for name, result in results().items():
        read = mm.parse(write(result))
        assert read == rebuilt(result) or mm.verify(read, result).status == "proved", name


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (1 - sp.exp(-b * x), r"1 - e^{-\beta x}"),
        (sp.exp(-2 * x) + x * sp.exp(-9 * x / 10) / 3, r"\frac{x}{3} e^{-9 x/10} + e^{-2 x}"),
        ((x**2 + 2 * x + 1) * sp.exp(-x), r"\left(x^{2} + 2 x + 1\right) e^{-x}"),
        ((1 + x / b) ** -a, r"\left(1 + \frac{x}{\beta}\right)^{-a}"),
        (2 * 3**x * sp.log(x), r"2 \cdot 3^{x} \ln\left(x\right)"),
        (sp.Symbol("lambda_12") * sp.Symbol("rate"), r"\lambda_{12} \, \mathrm{rate}"),
        (sp.hyper([a, b], [p], x), r"{}_2F_1\left(a, \beta; p; x\right)"),
        (sp.Matrix([[1, a], [a, 1]]), r"\begin{pmatrix} 1 & a \\ a & 1 \end{pmatrix}"),
        (sp.Piecewise((b / (a - 1), a > 1), (sp.oo, True)), r"\frac{\beta}{a - 1} \quad \text{if } a > 1"),
        (mm.value_at_risk(mm.Erlang(3, 2), p), r"\operatorname{VaR}_{p}(X)"),
        (RootSum(t, t**3 + r * t + 1, sp.exp(t * x)), r"\sum_{z:\, z^{3} + r z + 1 = 0} e^{x z}"),
        (mm.value_at_risk(mm.Erlang(3, 2), 0.995), r"\operatorname{VaR}_{0.995}(X)"),
        (mm.evaluate(sp.Matrix([sp.Rational(2, 3), 1]), 10), r"\begin{pmatrix} 0.6666666667 \\ 1 \end{pmatrix}"),
        (0.9, r"\frac{9}{10}"),
        (mpmath.mpf("1.5e-20"), r"1.5 \times 10^{-20}"),
    ],
)
def test_results_print_as_the_literature_writes_them(expr, expected):
    assert mm.latex(expr) == expected


def test_the_pareto_covariance_prints_as_su_and_furman_state_it():
    assert mm.latex(results()["pareto covariance"][0, 1]).startswith(
        r"\frac{\sigma_{1} \sigma_{2}}"
        r"{\left(\gamma_{1} + \gamma_{2} - 1\right) \left(\gamma_{1} + \gamma_{3} - 1\right)} "
        r"\left({}_3F_2\left(\gamma_{1}, 1, 1; \gamma_{1} + \gamma_{2}, \gamma_{1} + \gamma_{3}; 1\right)"
        r" - 1\right) \quad"
    )


def test_matrix_expressions_keep_their_blocks_and_kronecker_products():
    alpha, T, exit_rates = sp.MatrixSymbol("alpha", 1, 2), sp.MatrixSymbol("T1", 2, 2), sp.MatrixSymbol("t", 2, 1)
    block = sp.BlockMatrix([[T, exit_rates * alpha], [sp.ZeroMatrix(2, 2), T]])
    shown = [sp.MatMul(2, alpha, sp.MatPow(-T, -3), exit_rates), sp.KroneckerProduct(T + T.T, sp.Identity(2)), block]
    assert [mm.latex(each).replace(r"\boldsymbol", "") for each in shown] == [
        r"2 {\alpha} \left(-{T}_{1}\right)^{-3} {t}",
        r"\left({T}_{1} + {T}_{1}^{\top}\right) \otimes {I}",
        r"\begin{pmatrix} {T}_{1} & {t} {\alpha} \\ {0} & {T}_{1} \end{pmatrix}",
    ]


def test_the_matrix_form_prints_as_the_literature_writes_it():
    first, second = (
        mm.MatrixExponential(sp.MatrixSymbol(row, 1, 2), sp.MatrixSymbol(square, 2, 2), sp.MatrixSymbol(column, 2, 1))
        for row, square, column in ("aTt", "bSs")
    )
    total = mm.FGM([first, second], {(0, 1): p}).total().pdf(x)
    assert mm.latex(first.laplace(r)).replace(r"\boldsymbol", "") == r"{a} \left(r {I} - {T}\right)^{-1} {t}"
    shown = mm.latex(total).replace(r"\boldsymbol", "")
    assert r"\exp\left(\begin{pmatrix} {T} & {t} {b} \\ {0} & {S} \end{pmatrix} x\right)" in shown
    assert r"{T} \oplus {T}" in shown
    assert r"\exp\left(\begin{pmatrix} -2 & 2" in mm.latex(mm.PhaseType([1, 0], [[-2, 2], [0, -3]]).matrix_form().sf(x))
    assert "KroneckerSum(T, T)" in plain(total)


@pytest.mark.parametrize("width", [40, 69])
def test_long_results_keep_within_the_width(width):
    for name, result in results().items():
        assert max(map(printed_width, lines_of(mm.latex(result, width))), default=0) <= width, name


def test_a_repeated_part_is_named_once_by_a_free_letter():
    part = sp.expand((a + sp.Symbol("A1") + x) ** 2)
    lines = lines_of(mm.latex(sp.sqrt(part) * sp.log(part) + 1 / part, width=69))
    assert lines[0] == r"\frac{1}{C_{1}} + \sqrt{C_{1}} \ln\left(C_{1}\right)"
    assert lines[1].startswith(r"\text{where } C_{1} = ")


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_integers_too_long_for_python_to_print_read_back(write):
    expr = sp.Rational(7**6000, 3**9500) * x + sp.exp(-sp.Rational(1, 11**4500) * x)
    assert mm.parse(write(expr)) == expr


def test_bound_variables_read_back_from_text():
    total = RootSum(t, t**3 + r * t + 1, sp.exp(t * x))
    assert mm.parse(plain(total)) == total
    assert plain(integral(sp.exp(-t * x**3), x, 0, 1)) == "Integral(exp(-t*u**3), (u, 0, 1))"


def test_exact_names_survive_plain_text():
    expr = sp.Add(*map(sp.Symbol, ["b_1", "b1", "β", "e", "lamda", "log", "a b"]))
    assert mm.parse(plain(expr, exact_names=True)) == expr


def test_users_names_stay_text_wherever_they_stand():
    name = r"a}$\input{x}%"
    law = mm.Independent([mm.Erlang(2, 1), mm.Exponential(sp.Symbol(name))], names=[name, "Y"])
    verdict = mm.Verdict("refuted", name, witness={sp.Symbol(name): 1}, claimed_value=name, where=name, hint=name)
    nodes = [Quantile(t, sp.exp(-t) * (1 + t), p, 0, sp.oo, name), sp.MatrixSymbol(name, 2, 2), sp.Function(name)(x)]
    for shown in [sp.Symbol(name), law, law.marginal(0), verdict, *nodes]:
        assert r"a\}\$\textbackslash{}input\{x\}\%" in mm.latex(shown)
        assert r"\input" not in mm.latex(shown)


def test_a_law_shows_its_call_its_density_and_its_conditions():
    assert lines_of(mm.latex(mm.Exponential(b))) == [
        r"X \sim \operatorname{Exponential}\left(\text{rate} = \beta\right)",
        r"f\left(x\right) = \beta e^{-\beta x}",
        r"\text{provided } \beta > 0",
    ]


def test_a_model_calls_its_risks_by_name():
    model = mm.FGM([mm.Exponential(1)] * 3, {(0, 2): a}, names=["U", "V", "W"])
    assert r"\left(U, W\right) \mapsto a" in mm.latex(model)
    assert r"\text{above} = \left\{V \mapsto 2\right\}" in mm.latex(model.given(at={0: 1}, above={1: 2}))


def test_a_law_with_an_atom_shows_its_survival_function():
    assert r"\bar{F}\left(x\right) = \frac{1}{2} e^{-x}" in mm.latex(mm.PhaseType(["1/2"], [[-1]], atom="1/2"))


def test_a_verdict_shows_both_sides_and_its_witness():
    shown = mm.verify("a/3", a / 4)._repr_latex_()
    for part in (
        r"\textbf{Refuted.}",
        r"\text{claimed} = \frac{a}{3}",
        r"\text{derived} = \frac{a}{4}",
        r"\text{at } a =",
    ):
        assert part in shown


@pytest.mark.parametrize(
    ("arguments", "message"), [((object(),), "a result, a law or a verdict"), ((x, 5), "at least 30")]
)
def test_what_cannot_be_typeset_is_refused(arguments, message):
    with pytest.raises(mm.DomainError, match=message):
        mm.latex(*arguments)
