"""One line of LaTeX for a scalar expression, in the notation of the actuarial literature."""

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import sympy as sp
from sympy.core.symbol import Str
from sympy.printing.latex import LatexPrinter

from mmeam_sym.algebra.matrix_values import MatrixValue
from mmeam_sym.formats.lexing import is_reserved
from mmeam_sym.formats.names import escaped, name_of, typeset_name
from mmeam_sym.formats.plain_text import digits_of
from mmeam_sym.formats.term_order import is_negative_term, named_variable, ordered_terms, quotient
from mmeam_sym.inputs import brief
from mmeam_sym.numerics.nodes import Node
from mmeam_sym.numerics.quadrature import Quadrature
from mmeam_sym.numerics.quantile import Quantile
from mmeam_sym.numerics.root_sum import RootSum

_COMMANDS = ["sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth"]
_FUNCTION_NAMES = {
    **{name: f"\\{name}" for name in _COMMANDS},
    **{f"a{name}": rf"\arc{name}" for name in ("sin", "cos", "tan")},
    "log": r"\ln",
    "gamma": r"\Gamma",
    "uppergamma": r"\Gamma",
    "lowergamma": r"\gamma",
    "beta": r"\operatorname{B}",
    "Max": r"\max",
    "Min": r"\min",
    "sign": r"\operatorname{sgn}",
}
_ORDER_AS_SUBSCRIPT = {"besselk": "K", "besseli": "I", "besselj": "J", "expint": "E", "polylog": "Li"}
_FENCES = {"Abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor"), "ceiling": (r"\lceil ", r"\rceil")}
_RELATIONS = {"==": "=", "!=": r"\ne", "<": "<", ">": ">", "<=": r"\le", ">=": r"\ge"}
_WORDS = (r"\mathrm", r"\textit")
_BIG_OPERATORS = (sp.Sum, sp.Product, sp.Integral, RootSum, Quadrature)


def is_conditional(expr: Any) -> bool:
    """Whether `expr` is one formula that is infinite or undefined unless its condition holds."""
    return isinstance(expr, sp.Piecewise) and expr.args[1:] in (((sp.oo, True),), ((sp.nan, True),))


class ScalarPrinter(LatexPrinter):
    """Prints on one line. The methods `_fits` and `_unbreakable` are where a width can be enforced."""

    def __init__(self) -> None:
        super().__init__({"mat_str": "pmatrix", "mat_delim": ""})
        self._bound: set[str] = set()
        self._in_script = False

    def formula(self, expr: Any) -> str:
        """A whole result: one that holds only under a condition has the condition beside it."""
        if is_conditional(expr):
            word = "if" if expr.args[1].expr == sp.oo else "provided"
            return rf"{self._print(expr.args[0].expr)} \quad \text{{{word} }} {self._print(expr.args[0].cond)}"
        return self._print(expr)

    def _bracketed(self, text: str) -> str:
        return rf"\left({text}\right)"

    def _unbreakable(self, text: str, share: float) -> str:
        """Text that no line break can enter, and that may take this share of a line."""
        return text

    def _fits(self, text: str, share: float) -> bool:
        return True

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, RootSum | Quadrature):
            return self._binder(expr)
        if isinstance(expr, Quantile):
            is_decimal = expr.level.is_Rational and 10**9 % expr.level.q == 0
            level = brief(expr.level) if is_decimal else self._scripted(expr.level)
            return rf"\operatorname{{VaR}}_{{{level}}}({typeset_name(expr.risk_name)})"
        if isinstance(expr, sp.Function | sp.Max | sp.Min) and not hasattr(expr, "_latex"):
            return self._function(expr)
        return super()._print(expr, **options)

    def emptyPrinter(self, expr: Any) -> str:
        return rf"\text{{{escaped(str(expr))}}}"

    _print_str = emptyPrinter

    def _print_Str(self, text: Str) -> str:
        return typeset_name(text.name)

    def _print_Basic(self, expr: sp.Basic) -> str:
        return rf"\operatorname{{{_operator_name(expr)}}}" + self._arguments(expr.args)

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        if is_reserved(name_of(symbol.name)):
            return rf"\textit{{{escaped(symbol.name)}}}"
        return typeset_name(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Rational(self, number: sp.Rational) -> str:
        if number.q != 1:
            return self._print_Mul(number)
        return "-" * (number.p < 0) + self._unbreakable(digits_of(abs(number.p)), 0.5)

    def _print_int(self, whole: int) -> str:
        return self._print(sp.Integer(whole))

    def _print_NaN(self, _: sp.Expr) -> str:
        return r"\text{undefined}"

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return r"\mathrm{i}"

    def _print_EulerGamma(self, _: sp.Expr) -> str:
        return r"\mathrm{EulerGamma}"

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        return self._signed_sum(ordered_terms(expr))

    def _signed_sum(self, terms: Iterable[sp.Expr]) -> str:
        first, *rest = map(self._print, terms)
        return first + "".join(f" - {text[1:]}" if text.startswith("-") else f" + {text}" for text in rest)

    def _print_Mul(self, expr: sp.Expr) -> str:
        is_negative, above, below = quotient(expr)
        sign = "-" * is_negative
        if not below:
            return sign + self._juxtaposed(above)
        if self._in_script:
            bottom = self._juxtaposed(below)
            return f"{sign}{self._juxtaposed(above)}/{self._bracketed(bottom) if below[1:] else bottom}"
        is_ratio = any(factor.has(MatrixValue) for factor in below)
        kept = [factor for factor in above if is_ratio or not _stands_beside_fraction(factor)]
        # A line cannot break inside a fraction, so a numerator that is too wide stands after it.
        while kept and not self._fits(top := self._side(kept), 0.8):
            kept.remove(max(kept, key=lambda factor: len(self._print(factor))))
        fraction = rf"\frac{{{top if kept else 1}}}{{{self._unbreakable(self._side(below), 0.8)}}}"
        beside = [factor for factor in above if factor not in kept]
        return sign + (_joined([fraction, self._juxtaposed(beside)]) if beside else fraction)

    def _side(self, factors: list[sp.Expr]) -> str:
        return self._print(factors[0]) if len(factors) == 1 else self._juxtaposed(factors)

    def _juxtaposed(self, factors: list[sp.Expr]) -> str:
        texts = []
        for place, factor in enumerate(factors):
            reaches_on = isinstance(factor, _BIG_OPERATORS) and place < len(factors) - 1
            is_compound = (
                isinstance(factor, sp.Add | sp.Mul | sp.UnevaluatedExpr)
                or is_negative_term(factor)
                or is_matrix_sum(factor)
            )
            texts.append(self._bracketed(self._print(factor)) if is_compound or reaches_on else self._print(factor))
        return _joined(texts) or "1"

    @contextmanager
    def _script(self, is_script: bool = True) -> Iterator[None]:
        outer, self._in_script = self._in_script, is_script
        yield
        self._in_script = outer

    def _scripted(self, expr: sp.Basic) -> str:
        with self._script():
            return self._unbreakable(self._print(expr), 0.8)

    def _base(self, expr: sp.Basic) -> str:
        """`expr` ready to take a superscript."""
        is_plain = (expr.is_Atom or isinstance(expr, sp.MatrixSymbol | sp.Identity)) and not (
            expr.is_Number and not (expr.is_Integer and expr >= 0)
        )
        is_closed = isinstance(
            expr, sp.gamma | sp.hyper | Quantile | sp.Abs | sp.binomial | sp.BlockMatrix | sp.MatrixBase
        )
        return self._print(expr) if is_plain or is_closed else self._bracketed(self._print(expr))

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent < 0:
            return self._print_Mul(expr)
        if exponent == sp.S.Half:
            return rf"\sqrt{{{self._unbreakable(self._print(base), 0.7)}}}"
        return f"{self._base(base)}^{{{self._scripted(exponent)}}}"

    def _arguments(self, arguments: Iterable[sp.Basic]) -> str:
        return rf"\left({', '.join(map(self._print, arguments))}\right)"

    def _function(self, call: sp.Expr) -> str:
        name, arguments = type(call).__name__, call.args
        if isinstance(call, sp.exp):
            return self._exponential(call.exp)
        if isinstance(call, sp.Piecewise):
            return self._print_Piecewise(call)
        if isinstance(call, sp.hyper):
            lists = "; ".join(", ".join(map(self._print, part)) for part in (call.ap, call.bq, [call.argument]))
            sizes = [str(len(part)) if len(part) < 10 else f"{{{len(part)}}}" for part in (call.ap, call.bq)]
            return f"{{}}_{sizes[0]}F_{sizes[1]}{self._bracketed(lists)}"
        if isinstance(call, sp.factorial):
            return f"{self._base(arguments[0])}!"
        if isinstance(call, sp.binomial):
            return r"\binom" + "".join(f"{{{self._unbreakable(self._print(part), 0.6)}}}" for part in arguments)
        if isinstance(call, sp.RisingFactorial):
            return f"{self._arguments(arguments[:1])}_{{{self._scripted(arguments[1])}}}"
        if name in _FENCES:
            return rf"\left{_FENCES[name][0]}{self._print(arguments[0])}\right{_FENCES[name][1]}"
        if name in _ORDER_AS_SUBSCRIPT:
            head = rf"\operatorname{{{_ORDER_AS_SUBSCRIPT[name]}}}_{{{self._scripted(arguments[0])}}}"
            return head + self._arguments(arguments[1:])
        if name == "zeta" and len(arguments) == 1 and arguments[0].is_Integer:
            return r"\zeta" + self._arguments(arguments)
        return _FUNCTION_NAMES.get(name, rf"\operatorname{{{_operator_name(call)}}}") + self._arguments(arguments)

    def _exponential(self, exponent: sp.Basic) -> str:
        with self._script():
            text = self._print(exponent)
        if self._fits(text, 0.6) and r"\begin" not in text:
            return f"e^{{{text}}}"
        return r"\exp" + self._arguments([exponent])

    def _binder(self, node: RootSum | Quadrature) -> str:
        outer = self._bound
        variable, first, *rest = named_variable(node, "rz" if isinstance(node, RootSum) else "tuvw", outer)
        self._bound = outer | {variable.name}
        if isinstance(node, RootSum):
            with self._script():
                polynomial = self._unbreakable(self._print(first), 0.5)
            text = rf"\sum_{{{variable}:\, {polynomial} = 0}} {self._summand(rest[0])}"
        else:
            text = self._integral(first, [(variable, *rest[:2])])
        self._bound = outer
        return text

    def _summand(self, term: sp.Expr) -> str:
        return self._bracketed(self._print(term)) if term.is_Add or is_negative_term(term) else self._print(term)

    def _integral(self, integrand: sp.Expr, limits: Iterable[Any]) -> str:
        text = self._summand(integrand)
        for variable, *ends in limits:
            scripts = "".join(f"{mark}{{{self._scripted(end)}}}" for mark, end in zip("_^", ends, strict=False))
            text = rf"\int{scripts} {text} \, d{self._print(variable)}"
        return text

    def _print_Integral(self, expr: sp.Integral) -> str:
        return self._integral(expr.function, expr.limits)

    def _print_Sum(self, expr: sp.Sum | sp.Product) -> str:
        text, sign = self._summand(expr.function), r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        for index, first, last in expr.limits:
            text = f"{sign}_{{{self._print(index)}={self._scripted(first)}}}^{{{self._scripted(last)}}} {text}"
        return text

    _print_Product = _print_Sum

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"{self._print(relation.lhs)} {_RELATIONS[relation.rel_op]} {self._print(relation.rhs)}"

    def _print_And(self, expr: sp.And) -> str:
        parts = (
            self._bracketed(self._print(part)) if isinstance(part, sp.Or) else self._print(part) for part in expr.args
        )
        return r" \text{ and } ".join(parts)

    def _print_Or(self, expr: sp.Or) -> str:
        return r" \text{ or } ".join(map(self._print, expr.args))

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        rows = []
        for value, condition in expr.args:
            when = r"\text{otherwise}" if condition == sp.true else rf"\text{{if }} {self._condition(condition)}"
            rows.append(f"{self._unbreakable(self._print(value), 0.4)} & {when}")
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def _condition(self, condition: sp.Basic) -> str:
        return self._print(condition)


def _joined(texts: list[str]) -> str:
    """Factors side by side, with a dot where they would read as one number or as a function and its argument."""
    parts = texts[:1]
    for before, text in itertools.pairwise(texts):
        is_call = text.startswith(r"\left(") and re.fullmatch(r"\\(Gamma|Phi)(\^\{.*\})?", before)
        needs_space = text.startswith(("{}_", *_WORDS)) or before.startswith(_WORDS)
        parts.append(rf"\cdot {text}" if is_call or text[0].isdigit() else rf"\, {text}" if needs_space else text)
    return " ".join(parts)


def _stands_beside_fraction(factor: sp.Expr) -> bool:
    if factor.is_Add:
        return bool(factor.has(sp.hyper, *_BIG_OPERATORS))
    is_symbolic_power = factor.is_Pow and factor.base.is_Add and not factor.exp.is_Number
    is_matrix_product = factor.has(sp.MatrixSymbol, sp.ImmutableMatrix)
    return (
        is_symbolic_power
        or is_matrix_product
        or isinstance(factor, (sp.exp, sp.hyper, Node, sp.Piecewise, *_BIG_OPERATORS))
    )


def is_matrix_sum(expr: sp.Basic) -> bool:
    """Whether `expr` prints as a sum of matrices, and so needs brackets in a product."""
    if isinstance(expr, sp.matrices.expressions.matexpr.MatrixElement):
        return expr.parent.shape == (1, 1) and is_matrix_sum(expr.parent)
    return isinstance(expr, sp.MatAdd) or getattr(expr, "is_matrix_sum", False)


def _operator_name(expr: sp.Basic) -> str:
    name = type(expr).__name__
    return name.replace("_", r"\_") if re.fullmatch(r"\w+", name, re.ASCII) else rf"\text{{{escaped(name)}}}"
