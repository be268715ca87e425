import math
import re
import sys
import warnings
from functools import cache

import pytest
import sympy as sp
from scipy import stats

import mmeam_sym as mm
from mmeam_sym.numerics.student_tail import StudentTail
from tests import tools

x, a, b = sp.symbols("x a b")
POINT = {x: 1.25, a: 0.375, b: 2.5}
AWKWARD_NAMES = [
    "lambda",
    "double",
    "function",
    "math",
    "exp",
    "pi",
    "M_PI",
    "NAN",
    "t1",
    "β₁",
    "beta1",
    "2x",
    "_",
    'x); quit("',
]


def exported(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mm.ModelWarning)
        return mm.export(*arguments, **options)


@cache
def cases(language):
    """Formulas with their arguments' values, among them all that only some languages have."""
    fgm = mm.FGM([mm.Erlang(2, b), mm.Exponential("9/10")], {(0, 1): a})
    cubic = mm.PhaseType([1, 0, 0], [[-3, 2, 0], [0, -2, 1], [1, 0, -4]])
    formulas = [
        fgm.total().pdf(x),
        mm.pearson(fgm),
        cubic.sf(x),
        mm.Erlang(2, 3).matrix_form().pdf(x),
        mm.tvar(mm.Erlang(3, 2), "0.99") * x + sp.hyper([40, 1, 1], [45, 50], 1),
        mm.tvar(mm.Lomax(b, x), a),
        mm.Erlang(3, b).moment(a),
        sp.Piecewise((1 / (b - sp.Rational(5, 2)) + sp.log(a - 1), a > 1), (x, (x > 1) & (a < 1)), (sp.oo, True)),
        -(x**2) + (a - b) ** 3 / (a * x) ** b + x ** (a**b) - (x**a) ** b + 2**-x + sp.Rational(3**50, 7**25) / x,
        sp.Max(a, b, x) + sp.Min(a, 1) + abs(a - b) * sp.sign(a - x) + sp.floor(-b) + sp.ceiling(b) + sp.E * sp.pi,
        sp.erf(-a) + sp.erfc(x) + sp.atan2(a, -b) + sp.binomial(b, a) + sp.beta(a, b) + sp.loggamma(b) + sp.cot(x),
        sp.Add(*((-x / 2) ** k / (k + a) for k in range(130))),
    ]
    if language != "c":
        formulas.append(mm.Gamma(b, a).sf(x) + 2 * sp.lowergamma(a, x))
    if language in ("python", "r"):
        formulas.append(sp.besselk(a, x) + sp.besseli(b, x) + sp.erfinv(-a) + sp.erfcinv(a) + StudentTail(x, b))
    if language == "python":
        formulas.append(sp.hyper([a, 1], [b], -x) + sp.hyper([a], [b], x) + sp.digamma(x) + sp.Ei(x) + sp.zeta(b))
    awkward = {sp.Symbol(name): 1 + place / 8 for place, name in enumerate(AWKWARD_NAMES)}
    named = sum(sp.exp(-symbol) * sp.pi**place / (1 + sp.exp(-symbol)) for place, symbol in enumerate(awkward))
    listed = [*((formula, POINT) for formula in formulas), (named, awkward)]
    return listed if language == "excel" else [*listed, (fgm.covariance()[:, :].row_join(sp.Matrix([x, 1])), POINT)]


def expected(language):
    entries = [(entry, point) for formula, point in cases(language) for entry in sp.flatten([formula])]
    return pytest.approx([float(mm.evaluate(entry, 17, point)) for entry, point in entries], rel=1e-11)


def functions(language):
    """Each case's source, its name, its arguments as text, and its number of entries."""
    for place, (formula, point) in enumerate(cases(language)):
        source = exported(formula, list(point), language, name=f"f{place}")
        yield source, f"f{place}", ", ".join(map(str, point.values())), len(sp.flatten([formula]))


def printed_numbers(output):
    return [float(number) for number in re.findall(r"-?[0-9][0-9.e+-]*", output)]


def test_exported_python_agrees_with_evaluate(tmp_path):
    script = [f"{source}\nprint({name}({values}))\n" for source, name, values, _ in functions("python")]
    (tmp_path / "formulas.py").write_text("".join(script))
    assert printed_numbers(tools.run(sys.executable, "formulas.py", folder=tmp_path)) == expected("python")


def test_exported_r_agrees_with_evaluate(tmp_path):
    script = [f'{source}cat(sprintf("%.17g ", t({name}({values}))))\n' for source, name, values, _ in functions("r")]
    (tmp_path / "formulas.R").write_text("".join(script))
    assert printed_numbers(tools.run("Rscript", "formulas.R", folder=tmp_path)) == expected("r")


def test_exported_r_takes_a_vector_under_a_single_condition(tmp_path):
    source = exported(sp.Piecewise((x / (a - 1), a > 1), (sp.oo, True)), [x, a], "r")
    (tmp_path / "formulas.R").write_text(source + "cat(formula(c(2, 4, 6), 3))")
    assert tools.run("Rscript", "formulas.R", folder=tmp_path) == "1 2 3"


def test_exported_c_agrees_with_evaluate(tmp_path):
    sources, calls = ["#include <stdio.h>\n"], []
    for source, name, values, size in functions("c"):
        sources.append(source)
        calls.append(f"{name}({values}, out);" if size > 1 else f"out[0] = {name}({values});")
        calls += [f'printf("%.17g ", out[{place}]);' for place in range(size)]
    (tmp_path / "formulas.c").write_text("".join(sources) + f"int main(void) {{ double out[9]; {' '.join(calls)} }}\n")
    tools.run("cc", "-Wall", "-Werror", "formulas.c", "-o", "formulas", "-lm", folder=tmp_path)
    assert printed_numbers(tools.run(tmp_path / "formulas", folder=tmp_path)) == expected("c")


def excel_value(formula, values):
    """Without ^, and with its branches delayed, Excel's arithmetic is Python's."""
    same = ["exp", "sqrt", "sin", "cos", "erf", "erfc", "gamma"]
    names = {name.upper(): getattr(math, name) for name in same} | {
        "LN": math.log,
        "GAMMALN": math.lgamma,
        "POWER": math.pow,
        "INT": math.floor,
        "PI": lambda: math.pi,
        "ABS": abs,
        "MAX": max,
        "MIN": min,
        "TRUE": True,
        "ATAN2": lambda x, y: math.atan2(y, x),
        "AND": lambda *truths: all(truths),
        "IF": lambda test, yes, no: yes() if test else no(),
        "GAMMA_DIST": lambda x, shape, scale, _: stats.gamma.cdf(x, shape, scale=scale),
    }
    code, open_calls = "", []
    for token in re.findall(r"IF\(|.", formula.removeprefix("=").replace("GAMMA.DIST", "GAMMA_DIST")):
        open_calls += [token] if token.endswith("(") else []
        code += ",lambda:" if token == "," and open_calls[-1] == "IF(" else token
        del open_calls[len(open_calls) - (token == ")") :]
    assert "^" not in code
    return eval(code, names | {f"{chr(65 + place)}1": value for place, value in enumerate(values)})


def test_exported_excel_agrees_with_evaluate():
    formulas = [(exported(formula, list(point), "excel"), point.values()) for formula, point in cases("excel")]
    assert [excel_value(*pair) for pair in formulas] == expected("excel")


def test_exported_julia_works_in_floats_and_imports_what_it_calls():
    end = sp.Symbol("end")
    assert exported(sp.Piecewise((sp.gamma(end) / x**2, x > 0), (sp.oo, True)), [x, end], "Julia").splitlines() == [
        "import SpecialFunctions",
        "",
        "function formula(x, end_)",
        "    x = float(x)",
        "    end_ = float(end_)",
        "    return (x > 0.0 ? SpecialFunctions.gamma(end_)/x^2.0 : Inf)",
        "end",
    ]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda: mm.Hypoexponential([1, "1.000000001", "1.000000002"]).sf(x), "loses all its digits at ordinary"),
        (lambda: mm.Hypoexponential([a, b]).sf(x), "when a is within 1e-9 of b"),
        (lambda: mm.Erlang(4, 1).cdf(x), "when x is near 0.001"),
        (lambda: sp.exp(30 * x) / (1 + sp.exp(30 * x)), "overflows"),
    ],
)
def test_a_formula_that_floating_point_would_ruin_gets_a_warning(formula, message):
    with pytest.warns(mm.ModelWarning, match=message):
        assert mm.export(formula(), [x, a, b], "c").startswith("/* Warning: ")


@pytest.mark.filterwarnings("error")
def test_a_stable_formula_gets_no_warning():
    for formula in (mm.Erlang(3, b).sf(x), mm.Exponential(b).cdf(x), mm.Lomax(a, b).pdf(x), (a - b) * x, sp.S.One):
        assert "Warning" not in mm.export(formula, [x, a, b], "r")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((sp.uppergamma(a, x), [a, x], "c"), "C has no function for the upper incomplete gamma"),
        ((sp.hyper([a, 1, 1], [3, 4], 1), [a], "python"), "Python has no function for the hypergeometric function 3F2"),
        ((mm.value_at_risk(mm.Erlang(3, 2), a), [a], "r"), "a quantile that has no closed form"),
        ((sp.besselk(a, x), [a, x], "excel"), "Excel has no function for besselk"),
        ((x / sp.factorial(999), [x], "c"), "out of the range of floating point"),
        ((sp.Matrix([x, a]), [x, a], "excel"), "one cell"),
        ((x, {x: "SUM(A:A)"}, "excel"), "is not a cell"),
        ((x * a, [x], "c"), "also depends on a"),
        ((x, [x], "fortran"), "must be one of python, r, c, julia, excel"),
        ((x, [x], "python", "f(): pass"), "cannot be the name of a function"),
    ],
)
def test_what_a_target_cannot_express_is_refused(arguments, message):
    with pytest.raises(mm.DomainError, match=message):
        mm.export(*arguments)


def test_a_formula_too_long_for_a_cell_is_refused():
    with pytest.raises(mm.LimitError, match="8,192"):
        mm.export(sp.Add(*(x**k for k in range(700))), [x], "excel")
