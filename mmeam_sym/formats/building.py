"""From the parse tree of a formula to its SymPy expression."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import sympy as sp
from lark import Token, Tree
from mpmath.libmp import NoConvergence
from sympy.logic.boolalg import Boolean

from mmeam_sym.formats.arithmetic import FUNCTIONS, TRIGONOMETRIC, digits_in, number, power, product, total
from mmeam_sym.formats.names import KnownSymbols, Name
from mmeam_sym.formats.source_text import MAX_NESTING, MAX_TERMS, Fault, check_limit

_MAX_STEPS = 400_000
_DIGITS_PER_STEP = 50
_CONSTANTS = {"oo": sp.oo, "nan": sp.nan, "true": sp.true, "e": sp.E, "i": sp.I, "EulerGamma": sp.EulerGamma}
_LABEL = re.compile(r"\{\s*\(\s*[0-9]+\s*\)\s*\}")
_SERIES = ("series", "series_from_above")


def first_token(part: Tree | Token) -> Token:
    """The token with which a part of the formula starts."""
    while isinstance(part, Tree):
        part = part.children[0]
    return part


def start_of(part: Tree | Token) -> int:
    """The place in the text at which a part of the formula starts."""
    return first_token(part).start_pos or 0


def unwrapped(tree: Tree) -> Tree:
    """`tree` without the brackets, and the products of one factor, around it."""
    while True:
        if tree.data in ("product", "arguments") and len(tree.children) == 1:
            tree = tree.children[0]
        elif tree.data == "group" and len(tree.children) == 2 and len(getattr(tree.children[1], "children", ())) == 1:
            tree = tree.children[1]
        else:
            return tree


class ArithmeticBuilder:
    """Numbers, names, products and sums. Each method `_x` builds the grammar's rule `x`."""

    def __init__(self, text: str, known: KnownSymbols, is_strict: bool, read: Callable[[str], Tree]) -> None:
        self._text, self._known, self._is_strict, self._read = text, known, is_strict, read
        self._bound: dict[str, sp.Expr] = {}
        self._definitions: dict[str, Tree] = {}
        self._depth = self._steps = 0
        self._repeats = 1

    def build(self, tree: Tree) -> Any:
        """The value of any part: an expression, a condition, a matrix or a list."""
        with self._entering(tree):
            result = getattr(self, f"_{tree.data}")(*tree.children)
            if isinstance(result, sp.Expr) and not result.is_Matrix:
                self._steps += int(digits_in(result)) // _DIGITS_PER_STEP
                if result is sp.zoo or (result is sp.nan and unwrapped(tree).data != "constant"):
                    raise Fault("this has no value")
            return result

    def scalar(self, tree: Tree) -> sp.Expr:
        """The value of a part that must be a number or an expression."""
        value = self.build(tree)
        if not isinstance(value, sp.Expr) or value.is_Matrix:
            what = "a condition" if isinstance(value, Boolean) else "a list or a matrix"
            raise Fault(f"{what} cannot stand here; only known functions take several arguments", start_of(tree))
        return value

    @contextmanager
    def _entering(self, tree: Tree) -> Iterator[None]:
        self._depth, self._steps = self._depth + 1, self._steps + 1
        try:
            check_limit(self._depth / 3, MAX_NESTING, "the nesting")
            check_limit(self._steps, _MAX_STEPS, "the number of operations")
            yield
        except Fault as fault:
            if fault.position is None:
                fault.position = start_of(tree)
            raise
        except (ArithmeticError, NoConvergence, TypeError, ValueError) as error:
            raise Fault("this has no real value", start_of(tree)) from error
        self._depth -= 1

    @contextmanager
    def _binding(self, name: str, value: sp.Expr) -> Iterator[None]:
        outer = self._bound
        self._bound = {**outer, name: value}
        yield
        self._bound = outer

    def _number(self, token: Token) -> sp.Expr:
        return number(token.value)

    def _constant(self, token: Token) -> sp.Basic:
        return _CONSTANTS[token.value]

    def _name(self, token: Token) -> sp.Expr:
        if str(token.value) in self._bound:
            return self._bound[str(token.value)]
        name = token.value._replace(subscripts=tuple(map(self._subscript, token.value.subscripts)))
        if str(name) in self._definitions:
            return self.build(self._definitions[str(name)])
        matches = self._known.matches(name)
        if len(matches) > 1:
            raise Fault(f"{name} may mean {' or '.join(map(str, matches))}; write the one you mean between backticks")
        if matches:
            return matches[0]
        if name in (Name("e"), Name("pi")):
            return sp.E if name.stem == "e" else sp.pi
        if self._is_strict:
            names = ", ".join(self._known.spellings)
            raise Fault(
                f"there is no symbol {name}; " + (f"the symbols are {names}" if names else "there are no symbols")
            )
        return sp.Symbol(str(name))

    def _subscript(self, label: str) -> str:
        """A subscript, with the current values of the indices of sums put in."""
        indices = [label] if label in self._bound else re.findall(r"[A-Za-z]", label)
        if not any(index in self._bound for index in indices) or (
            len(label) > 2 and label.isalpha() and not set(indices) <= set(self._bound)
        ):
            return label
        if label.isalnum():
            values = [self._bound.get(part, part) for part in ([label] if label in self._bound else label)]
        else:
            try:
                values = [self.build(self._read(label))]
            except Fault as fault:
                raise Fault(f"the subscript {label} cannot be worked out") from fault
        if not all(isinstance(value, str) or (value.is_Integer and 0 <= value < 10**9) for value in values):
            raise Fault("a subscript can follow an index only between limits that are whole numbers, from 0 up")
        return "".join(map(str, values))

    def _sum(self, first: Tree, *rest: Any) -> sp.Expr:
        terms = [self.scalar(first)]
        for sign, term in zip(rest[::2], rest[1::2], strict=True):
            with self._entering(term):
                terms.append(product([sp.Integer(f"{sign.value}1"), *self._factors(term)]))
        return total(terms)

    def _head(self, *_: Any) -> sp.Expr:
        raise Fault("this function needs an argument")

    def _series(self, *_: Any) -> sp.Expr:
        raise Fault("a sum or product needs a term after it")

    _series_from_above = _series

    def _product(self, *items: Any) -> Any:
        if len(items) == 1:
            return self.build(items[0])
        return product(self._run(items))

    def _factors(self, tree: Tree) -> list[sp.Expr]:
        """The factors of a product or a fraction, kept apart so that SymPy multiplies no bracket out."""
        tree = unwrapped(tree)
        if tree.data not in ("product", "fraction"):
            return [self.scalar(tree)]
        with self._entering(tree):
            if tree.data == "product":
                return self._run(tree.children)
            _, top, bottom = tree.children
            return [*self._factors(top), *_inverses(self._factors(bottom))]

    def _run(self, items: Sequence[Any]) -> list[sp.Expr]:
        factors: list[sp.Expr] = []
        place, divides = 0, False
        while place < len(items):
            item = items[place]
            if isinstance(item, Token):
                factors += [sp.S.NegativeOne] * (item.value == "-")
                divides, place = divides or item.type == "OVER", place + 1
                continue
            if item.data in _SERIES:
                end = _series_end(items, place)
                found = [self._big_operator(item, items[place + 1 : end])]
            elif item.data == "head":
                end = self._argument_end(items, place)
                found = [self.build(Tree("bare_call", [item, Tree("product", list(items[place + 1 : end]))]))]
            else:
                end, found = place + 1, self._factors(item)
            if end < len(items) and isinstance(items[end], Tree) and item.data not in _SERIES:
                self._check_juxtaposition(items, place, end, divides)
            with self._entering(item):
                factors += _inverses(found) if divides else found
            place, divides = end, False
        return factors

    def _check_juxtaposition(self, items: Sequence[Any], place: int, end: int, divides: bool) -> None:
        item, following = items[place], first_token(items[end])
        is_spaced = self._text[start_of(following) - 1] in " \t\n,;~"
        if item.data == "number" and following.type == "NUMBER":
            raise Fault("two numbers stand side by side", following.start_pos)
        is_coefficient = divides and item.data == "number" == getattr(items[place - 2], "data", None) and is_spaced
        if divides and not is_coefficient:
            raise Fault("a/bc may mean a/(bc) or (a/b)c; add brackets or a *", following.start_pos)
        if item.data == "power" and item.children[1].data == "signed" and not is_spaced:
            raise Fault("it is unclear where the exponent ends; put it in brackets", following.start_pos)

    def _argument_end(self, items: Sequence[Any], place: int) -> int:
        r"""A function without brackets takes the next factor and the letters after it: `\cos 2x`."""
        head, end = items[place].children[0], place + 1
        while end < len(items) and getattr(items[end], "data", None) == "head":
            end += 1
        if end == len(items) or isinstance(items[end], Token):
            raise Fault(f"{self._text[head.start_pos : head.end_pos]} needs an argument", head.start_pos)
        end += 1
        while end < len(items) and isinstance(items[end], Tree):
            token = first_token(items[end])
            is_set_apart = re.search(
                r"\\(?:[,;: ]|q?quad)\s*$", self._text[max(0, start_of(token) - 9) : start_of(token)]
            )
            if token.type != "NAME" or token.value == Name("e") or is_set_apart:
                break
            end += 1
        if head.value in TRIGONOMETRIC and end < len(items) and getattr(items[end], "type", None) == "OVER":
            raise Fault(
                f"it is unclear where the argument of {head.value} ends; put it in brackets", items[end].start_pos
            )
        return end

    def _big_operator(self, head: Tree, body: Sequence[Any]) -> sp.Expr:
        with self._entering(head):
            if not body or getattr(body[0], "type", None) in ("TIMES", "OVER"):
                raise Fault("a sum or product needs a term after it")
            index, first, last = _limits(head)
            kind = sp.Sum if first_token(head).value == "sum" else sp.Product
            return self._over_range(kind, Tree("product", list(body)), index, self.scalar(first), self.scalar(last))

    def _over_range(self, kind: Any, term: Tree, index: str, first: sp.Expr, last: sp.Expr) -> sp.Expr:
        if any(end.is_number and not end.is_Integer for end in (first, last)):
            raise Fault("the limits of a sum or product must be finite whole numbers or symbols")
        if not (last - first).is_Integer:
            variable = sp.Dummy(index) if index in self._known.spellings else sp.Symbol(index)
            with self._binding(index, variable):
                return kind(self.scalar(term), (variable, first, last))
        count, outer = max(0, int(last - first) + 1), self._repeats
        self._repeats *= max(count, 1)
        check_limit(self._repeats, MAX_TERMS, "the number of terms")
        terms = []
        for step in range(count):
            with self._binding(index, first + step):
                terms.append(self.scalar(term))
        self._repeats = outer
        return total(terms) if kind is sp.Sum else product(terms)

    def _power(self, base: Tree, exponent: Tree) -> sp.Expr:
        start = start_of(exponent)
        if _LABEL.match(self._text, start):
            raise Fault("a superscript such as (2) is a label or a derivative; for a power, drop its brackets", start)
        return power(self.scalar(base), self.scalar(exponent))

    def _signed(self, sign: Token, value: Tree) -> sp.Expr:
        return -self.scalar(value) if sign.value == "-" else self.scalar(value)

    def _fraction(self, *parts: Any) -> sp.Expr:
        return product(self._factors(Tree("fraction", list(parts))))

    def _binomial(self, _: Token, top: Tree, bottom: Tree) -> sp.Expr:
        return FUNCTIONS["binomial"]("binomial", self.scalar(top), self.scalar(bottom))

    def _infix(self, _: Token, top: Tree, operator: Token, bottom: Tree) -> sp.Expr:
        return (self._fraction if operator.value == "over" else self._binomial)(operator, top, bottom)

    def _root(self, _: Token, *parts: Tree) -> sp.Expr:
        index, radicand = self.scalar(parts[0]) if parts[1:] else sp.Integer(2), self.scalar(parts[-1])
        if index.is_odd and radicand.is_Rational and radicand < 0:
            return -power(-radicand, 1 / index)
        return power(radicand, power(index, sp.S.NegativeOne))

    def _factorial(self, value: Tree, bang: Token) -> sp.Expr:
        return FUNCTIONS[bang.value](bang.value, self.scalar(value))

    def _rising(self, value: Tree, count: Tree) -> sp.Expr:
        return FUNCTIONS["RisingFactorial"]("(a)_k", self.scalar(value), self.scalar(count))

    def _positive_part(self, value: Tree, *script: Token) -> sp.Expr:
        if script[-1].value != "+":
            raise Fault("only the positive part (x)_+ is known", script[-1].start_pos)
        return sp.Max(self.scalar(value), 0)

    def _fenced(self, fence: Token, value: Tree) -> sp.Expr:
        return FUNCTIONS[fence.value](fence.value, self.scalar(value))


def _inverses(factors: list[sp.Expr]) -> list[sp.Expr]:
    return [power(factor, sp.S.NegativeOne) for factor in factors]


def _limits(head: Tree) -> tuple[str, Tree, Tree]:
    _, below, above = head.children
    if head.data == "series_from_above":
        below, above = above, below
    below = unwrapped(below)
    parts = below.children if below.data == "relation" else []
    shape = [first_token(operator).value for operator in parts[1::2]]
    if shape == ["=="] and above is not None:
        index, first, last = unwrapped(parts[0]), parts[2], above
    elif shape == ["<=", "<="] and above is None:
        index, first, last = unwrapped(parts[2]), parts[0], parts[4]
    else:
        index = below
    if index.data != "name" or index is below:
        raise Fault("a sum or product needs its limits, as in _{k=0}^{3}", start_of(head))
    return str(first_token(index).value), first, last


def _series_end(items: Sequence[Any], place: int) -> int:
    """A sum or product sign reaches to the end of the term; a product stops at a later sign that ignores its index."""
    if first_token(items[place]).value == "prod":
        index = _limits(items[place])[0]
        for later in range(place + 2, len(items)):
            if getattr(items[later], "data", None) not in _SERIES or getattr(items[later - 1], "data", None) in _SERIES:
                continue
            names = [token.value for token in Tree("product", list(items[later:])).scan_values(_is_name)]
            is_used = any(index == name.stem or index in "".join(name.subscripts) for name in names)
            if _limits(items[later])[0] == index or not is_used:
                return later - isinstance(items[later - 1], Token)
    return len(items)


def _is_name(value: Any) -> bool:
    return isinstance(value, Token) and value.type == "NAME"
