"""The order in which to multiply out a sparse sum of products, so that terms share their partial products."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

# For each axis, which of its factors a term uses. Most terms of a sparse sum use factor 0 on most axes.
Key: TypeAlias = tuple[int, ...]


class Arithmetic(NamedTuple):
    """How to multiply two values, and to add a list of `(weight, value)`."""

    multiply: Callable[[Any, Any], Any]
    add: Callable[[list[tuple[Any, Any]]], Any]


class Contraction:
    """A straight-line program for the sum, made by halving the axes. It runs in any commutative arithmetic."""

    def __init__(self, terms: Mapping[Key, sp.Expr]) -> None:
        self._steps: list[tuple[str, Any]] = []
        self._products: dict[tuple[int, Key], int] = {}
        self._sum(0, terms)

    def values(self, leaf: Callable[[int, int], Any], arithmetic: Arithmetic) -> list[Any]:
        """The value of every step, given that of each `(axis, factor)`. The last is the whole sum."""
        found: list[Any] = []
        # Axes that share their factors, as identical risks do, then share their products too.
        products: dict[tuple[int, int], Any] = {}
        for kind, operands in self._steps:
            if kind == "leaf":
                found.append(leaf(*operands))
            elif kind == "product":
                first, second = found[operands[0]], found[operands[1]]
                if (id(first), id(second)) not in products:
                    products[id(first), id(second)] = arithmetic.multiply(first, second)
                found.append(products[id(first), id(second)])
            else:
                found.append(arithmetic.add([(weight, found[step]) for weight, step in operands]))
        return found

    def cofactors(self, values: list[Any], arithmetic: Arithmetic) -> dict[tuple[int, int], Any]:
        """What multiplies each `(axis, factor)` in the sum, all from one backward pass. Needs two axes or more."""
        pending: dict[int, list[tuple[Any, Any]]] = defaultdict(list, {len(values) - 1: [(sp.S.One, None)]})
        found = {}
        for step, (kind, operands) in reversed(list(enumerate(self._steps))):
            terms = pending.pop(step)
            if terms[0][1] is None:  # Nothing but a constant multiplies a step that spans every axis.
                weight, outside = sp.Add(*(weight for weight, _ in terms)), None
            else:
                weight, outside = terms[0] if len(terms) == 1 else (sp.S.One, arithmetic.add(terms))
            if kind == "leaf":
                found[operands] = arithmetic.add([(weight, outside)])
            elif kind == "product":
                for own, other in (operands, operands[::-1]):
                    rest = values[other] if outside is None else arithmetic.multiply(outside, values[other])
                    pending[own].append((weight, rest))
            else:
                for factor, part in operands:
                    pending[part].append((factor if weight == 1 else weight * factor, outside))
        return found

    def _add(self, kind: str, operands: Any) -> int:
        self._steps.append((kind, operands))
        return len(self._steps) - 1

    def _product(self, first: int, key: Key) -> int:
        if (first, key) not in self._products:
            half = len(key) // 2
            halves = half and (self._product(first, key[:half]), self._product(first + half, key[half:]))
            self._products[first, key] = self._add("product", halves) if half else self._add("leaf", (first, key[0]))
        return self._products[first, key]

    def _linear(self, first: int, terms: Mapping[Key, sp.Expr]) -> int:
        return self._add("sum", [(weight, self._product(first, key)) for key, weight in terms.items()])

    def _sum(self, first: int, terms: Mapping[Key, sp.Expr]) -> int:
        half = len(next(iter(terms))) // 2
        if not half or len(terms) <= 2:
            return self._linear(first, terms)
        only_left: dict[Key, sp.Expr] = {}
        by_left: dict[Key, dict[Key, sp.Expr]] = defaultdict(dict)
        for key, weight in terms.items():
            left, right = key[:half], key[half:]
            if any(right):
                by_left[left][right] = weight
            else:
                only_left[left], plain_right = weight, right
        pairs = [(self._sum(first, only_left), self._product(first + half, plain_right))] if only_left else []
        for left, rights in by_left.items():
            # Where the left half varies, the same right halves recur, so they are products worth keeping.
            pairs.append((self._product(first, left), (self._linear if any(left) else self._sum)(first + half, rights)))
        return self._add("sum", [(sp.S.One, self._add("product", pair)) for pair in pairs])
