"""The parts of a formula beyond arithmetic: calls, conditions, cases, matrices and "where" clauses."""

from typing import Any

import sympy as sp
from lark import Token, Tree
from sympy.logic.boolalg import Boolean

from mmeam_sym.formats.arithmetic import FUNCTIONS, power, product
from mmeam_sym.formats.building import ArithmeticBuilder, first_token, start_of, unwrapped
from mmeam_sym.formats.source_text import Fault
from mmeam_sym.numerics.confluent import HumbertPhi2
from mmeam_sym.numerics.hypergeometric import Hypergeometric
from mmeam_sym.numerics.root_sum import RootSum

_ORDER_AS_SUBSCRIPT = ("besselk", "besseli", "besselj", "expint", "polylog")


class Builder(ArithmeticBuilder):
    """Builds every rule of the grammar."""

    def _start(self, formula: Tree, guard: Any, where: Any) -> Any:
        for definition in where.children if where else ():
            name, relation, value, word, condition = definition.children
            if relation.value != "==" or str(name.value) in self._definitions:
                raise Fault("each name after 'where' must be defined once, with =", name.start_pos)
            self._definitions[str(name.value)] = Tree("guarded", [value, word, condition]) if word else value
        return self._guarded(formula, *guard.children) if guard else self._as_matrix(self.build(formula))

    def _guarded(self, formula: Tree, word: Token, *conditions: Tree) -> sp.Expr:
        condition = self._conjunction(*conditions)
        return sp.Piecewise((self.scalar(formula), condition), (sp.oo if word.value == "if" else sp.nan, True))

    def _as_matrix(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        rows = [row if isinstance(row, list) else [row] for row in value]
        entries = [entry for row in rows for entry in row]
        if not entries or len({len(row) for row in rows}) > 1:
            raise Fault("the rows of a matrix must have one length, and not be empty")
        if not all(isinstance(entry, sp.Expr) and not entry.is_Matrix for entry in entries):
            raise Fault("the entries of a matrix must be numbers or expressions")
        return sp.ImmutableMatrix(rows)

    def _condition(self, tree: Tree) -> Boolean:
        value = self.build(tree)
        if not isinstance(value, Boolean) or value.is_Symbol:
            raise Fault(
                "a condition such as a > 0 is needed here (decimals take a point, not a comma)",
                start_of(tree),
            )
        return value

    def _conjunction(self, *parts: Tree) -> Boolean:
        return sp.And(*map(self._condition, parts))

    def _disjunction(self, *parts: Tree) -> Boolean:
        return sp.Or(*map(self._condition, parts))

    def _relation(self, *parts: Any) -> Boolean:
        sides = [self.scalar(side) for side in parts[::2]]
        links = zip(sides, sides[1:], parts[1::2], strict=False)
        return sp.And(*(sp.Rel(left, right, operator.value) for left, right, operator in links))

    def _group(self, opening: Token, *sections: Any) -> Any:
        entries = self._entries(Tree("group", [opening, *sections]))
        if len(entries) == 1:
            inner = self.build(entries[0])
            return [inner] if isinstance(inner, list) and opening.value == "[" else inner
        if not entries or opening.value not in "([":
            raise Fault("these brackets must hold one expression")
        return [self.build(entry) for entry in entries]

    def _entries(self, group: Tree) -> list[Tree]:
        """What stands between the commas of a pair of brackets."""
        group = _innermost(group)
        if group.data != "group":
            return [group]
        _, arguments, *rest = group.children
        if rest:
            raise Fault("a semicolon belongs only in a hypergeometric function", start_of(rest[0]))
        return arguments.children if arguments else []

    def _scalars(self, group: Tree | None) -> list[sp.Expr]:
        entries = [] if group is None else group.children if group.data == "arguments" else self._entries(group)
        return [self.scalar(entry) for entry in entries]

    def _matrix(self, _: Token, *rows: Tree) -> sp.ImmutableMatrix:
        return self._as_matrix([[self.scalar(cell) for cell in row.children] for row in rows])

    def _cases(self, _: Token, *cases: Tree) -> sp.Expr:
        return sp.Piecewise(*((self.scalar(case.children[0]), self._condition(case.children[-1])) for case in cases))

    def _root_of_call(self, root: Token, head: Tree, group: Tree) -> sp.Expr:
        return self._root(root, Tree("call", [head, group]))

    def _call(self, head: Tree, group: Tree) -> Any:
        name, (subscript, exponent) = first_token(head).value, head.children[1:]
        if subscript is not None and name != "log" and name not in _ORDER_AS_SUBSCRIPT:
            raise Fault("this function takes no subscript")
        if isinstance(name, tuple):
            value = self._pfq(name, _innermost(group))
        elif name == "HumbertPhi2":
            value = self._humbert(_innermost(group))
        elif name in FUNCTIONS:
            order = [] if subscript is None else [self.scalar(subscript)]
            arguments = self._scalars(group)
            value = FUNCTIONS[name](name, *(arguments + order if name == "log" else order + arguments))
        else:
            value = self._form(name, self._entries(group))
        if exponent is None:
            return value
        raised = self.scalar(exponent)
        if raised == -1 or not isinstance(value, sp.Expr) or value.is_Matrix:
            raise Fault("this may mean an inverse function or a power; write the power after the argument")
        return power(value, raised)

    _bare_call = _call

    def _pfq(self, orders: tuple[int, int], group: Tree) -> sp.Expr:
        sections = [self._scalars(section) for section in group.children[1::2]] if group.data == "group" else []
        values, (p, q) = [value for section in sections for value in section], orders
        if [len(section) for section in sections] not in ([p, q, 1], [p + q + 1], [p + q, 1], [p, q + 1]):
            raise Fault(f"{p}F{q} takes {p} upper parameters, {q} lower ones and an argument, parted by semicolons")
        return Hypergeometric(values[:p], values[p:-1], values[-1])

    def _humbert(self, group: Tree) -> sp.Expr:
        sections = group.children[1::2] if group.data == "group" and group.children[2:] else self._entries(group)
        lists = [self._scalars(section) for section in sections]
        if len(lists) != 3 or len(lists[1]) != 1 or not 0 < len(lists[0]) == len(lists[2]):
            raise Fault("Humbert's function takes upper parameters, one lower one, and an argument for each upper one")
        return HumbertPhi2(lists[0], lists[1][0], lists[2])

    def _form(self, name: str, arguments: list[Tree]) -> Any:
        """The calls that SymPy prints with lists or bound variables as arguments."""
        match name, arguments:
            case "hyper", [upper, lower, argument]:
                return Hypergeometric(self._scalars(upper), self._scalars(lower), self.scalar(argument))
            case "Matrix", [rows]:
                return self._as_matrix([self._scalars(row) for row in self._entries(rows)])
            case "Rational", [top, bottom]:
                return product([self.scalar(top), power(self.scalar(bottom), sp.S.NegativeOne)])
            case "Eq" | "Ne", [left, right]:
                return getattr(sp, name)(self.scalar(left), self.scalar(right))
            case "Piecewise", [_, *_] if all(len(self._entries(piece)) == 2 for piece in arguments):
                return self._cases(
                    first_token(arguments[0]), *(Tree("case", self._entries(piece)) for piece in arguments)
                )
            case "RootSum", [root, polynomial, term]:
                variable = sp.Dummy(_variable(root))
                with self._binding(variable.name, variable):
                    if self.scalar(polynomial).is_polynomial(variable):
                        return RootSum(variable, self.scalar(polynomial), self.scalar(term))
            case "Sum" | "Product" | "Integral", [term, limits] if len(self._entries(limits)) == 3:
                index, *ends = self._entries(limits)
                first, last = map(self.scalar, ends)
                if name != "Integral":
                    return self._over_range(getattr(sp, name), term, _variable(index), first, last)
                variable = sp.Symbol(_variable(index))
                with self._binding(variable.name, variable):
                    return sp.Integral(self.scalar(term), (variable, first, last))
        raise Fault(f"these are not the arguments that {name} takes")


def _innermost(group: Tree) -> Tree:
    r"""The brackets that hold a call's arguments, inside any braces: `\max{\left(a, b\right)}`."""
    while group.data == "product" and len(group.children) == 1:
        group = group.children[0]
    if group.data == "group" and first_token(group).value == "{":
        return unwrapped(group)
    return group


def _variable(tree: Tree) -> str:
    name = unwrapped(tree)
    if name.data != "name":
        raise Fault("the name of a variable is needed here", start_of(tree))
    return str(first_token(name).value)
