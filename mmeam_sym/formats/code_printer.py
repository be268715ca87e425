"""One expression as source code in a target language."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import mpmath
import sympy as sp

from mmeam_sym.errors import DomainError
from mmeam_sym.formats.languages import Language
from mmeam_sym.formats.term_order import is_negative_term, ordered_terms, quotient
from mmeam_sym.inputs import brief
from mmeam_sym.numerics.evaluation import evaluate
from mmeam_sym.numerics.quadrature import Quadrature
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.root_sum import RootSum

_EXACT_INTEGERS = 10**15
# Compilers recurse along a chain of additions, so a long sum is bracketed in runs.
_MAX_RUN = 60
_IN_SIMPLER_FUNCTIONS: dict[type, Callable[..., sp.Expr]] = {
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.binomial: lambda n, k: sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1)),
    sp.RisingFactorial: lambda a, k: sp.gamma(a + k) / sp.gamma(a),
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.coth: lambda x: 1 / sp.tanh(x),
    sp.sign: lambda x: sp.Piecewise((1, x > 0), (-1, x < 0), (0, True)),
    sp.Heaviside: lambda x, middle: sp.Piecewise((1, x > 0), (0, x < 0), (middle, True)),
}
_DESCRIPTIONS = {
    Quantile: "a quantile that has no closed form",
    Quadrature: "an integral that has no closed form",
    sp.Integral: "an integral",
    RootSum: "a sum over the roots of a polynomial with symbolic coefficients",
    sp.Sum: "a sum with symbolic limits",
    sp.uppergamma: "the upper incomplete gamma function",
    sp.lowergamma: "the lower incomplete gamma function",
}


def in_simpler_functions(expr: sp.Basic, language: Language) -> sp.Basic:
    """`expr` with the functions that no target has written in those that they have."""
    rules = dict(_IN_SIMPLER_FUNCTIONS)
    if "uppergamma" not in language.templates and "lowergamma" in language.templates:
        rules[sp.uppergamma] = lambda order, start: sp.gamma(order) - sp.lowergamma(order, start)
    return expr.replace(
        lambda part: type(part) in rules and bool(part.free_symbols), lambda part: rules[type(part)](*part.args)
    )


class CodePrinter:
    """`names` holds the identifier of each argument, and of each part that has been given a variable."""

    def __init__(self, language: Language, names: Mapping[sp.Basic, str]) -> None:
        self._language, self.names = language, dict(names)
        self._point = ".0" if language.title in ("C", "Julia") else ""

    def code(self, expr: sp.Basic) -> str:
        """The source of `expr`."""
        if expr in self.names:
            return self.names[expr]
        if isinstance(expr, sp.UnevaluatedExpr):
            return _operand(self.code(expr.args[0]))
        if expr.is_Integer and abs(expr) < _EXACT_INTEGERS:
            return f"{expr}{self._point}"
        if expr.is_Float or (expr.is_Rational and max(abs(expr.p), expr.q) >= _EXACT_INTEGERS):
            return self._literal(expr)
        if expr.is_Add:
            return self._sum(ordered_terms(expr))
        if expr.is_Mul or expr.is_Rational or expr is sp.S.NegativeInfinity or (expr.is_Pow and quotient(expr).below):
            return self._product(expr)
        if expr.is_Relational:
            return (
                f"{self.code(expr.lhs)} {self._language.templates.get(expr.rel_op, expr.rel_op)} {self.code(expr.rhs)}"
            )
        if isinstance(expr, sp.Piecewise):
            *pieces, (last, _) = expr.args if expr.args[-1].cond == sp.true else (*expr.args, (sp.nan, True))
            template = self._language.templates["Piecewise"]
            return reduce(
                lambda rest, piece: template.format(self.code(piece.cond), self.code(piece.expr), rest),
                reversed(pieces),
                self.code(last),
            )
        if isinstance(expr, sp.And | sp.Or | sp.Max | sp.Min):
            return reduce(self._language.templates[type(expr).__name__].format, map(self.code, expr.args))
        return self._call(expr)

    def _call(self, expr: sp.Basic) -> str:
        name, arguments = type(expr).__name__, expr.args
        if isinstance(expr, sp.hyper):
            name, arguments = f"hyper{len(expr.ap)}{len(expr.bq)}", (*expr.ap, *expr.bq, expr.argument)
        elif expr is sp.E:
            name, arguments = "exp", (sp.S.One,)
        elif expr.is_Pow and expr.exp == sp.S.Half:
            name, arguments = "sqrt", (expr.base,)
        elif isinstance(expr, sp.polygamma) and arguments[0] == 0:
            name, arguments = "digamma", arguments[1:]
        template = self._language.templates.get(name, "")
        # The libraries' incomplete gamma functions are regularised, and so need a positive order.
        is_out_of_range = name == "uppergamma" and arguments[0].is_nonpositive and self._language.title != "Julia"
        if template and len(set(re.findall(r"\{p?(\d)\}", template))) == len(arguments) and not is_out_of_range:
            texts = list(map(self.code, arguments))
            return template.format(*texts, **{f"p{place}": _operand(text) for place, text in enumerate(texts)})
        if isinstance(expr, sp.Expr) and not expr.free_symbols:
            return self._literal(expr)
        raise DomainError(
            f"{self._language.title} has no function for {_description(expr)}; "
            "give its symbols values, or use lambdify."
        )

    def _literal(self, number: sp.Expr) -> str:
        value = mpmath.mpf(number._mpf_) if number.is_Float else evaluate(number, 18)
        if value and not sys.float_info.min <= abs(value) <= sys.float_info.max:
            raise DomainError(
                f"the constant {mpmath.nstr(value, 3)} is out of the range of floating point; use lambdify."
            )
        return repr(float(value))

    def _sum(self, terms: Sequence[sp.Expr]) -> str:
        texts = [self.code(term) for term in terms]
        while len(texts) > _MAX_RUN:
            texts = [f"({_added(texts[start : start + _MAX_RUN])})" for start in range(0, len(texts), _MAX_RUN)]
        return _added(texts)

    def _product(self, expr: sp.Expr) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        if coefficient.is_Float or (
            coefficient.is_Rational and max(abs(coefficient.p), coefficient.q) >= _EXACT_INTEGERS
        ):
            _, above, below = quotient(rest)
            above = [abs(coefficient), *above]
        else:
            _, above, below = quotient(expr)
        top, bottom = ("*".join(self._factor(factor) for factor in side) for side in (above, below))
        line = f"/({bottom})" if below[1:] else f"/{bottom}" if below else ""
        return "-" * is_negative_term(expr) + (top or f"1{self._point}") + line

    def _factor(self, factor: sp.Expr) -> str:
        text = self.code(factor)
        return f"({text})" if factor not in self.names and (factor.is_Add or factor.is_Mul or text[0] == "-") else text


def _added(texts: Sequence[str]) -> str:
    return texts[0] + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in texts[1:])


def _operand(text: str) -> str:
    return text if re.fullmatch(r"[\w.$]+", text) else f"({text})"


def _description(expr: sp.Basic) -> str:
    if isinstance(expr, sp.hyper):
        return f"the hypergeometric function {len(expr.ap)}F{len(expr.bq)}"
    if expr.has(sp.MatrixSymbol):
        return "an expression in matrix symbols"
    known = next((text for kind, text in _DESCRIPTIONS.items() if isinstance(expr, kind)), None)
    return known or (type(expr).__name__ if expr.args else brief(expr))
