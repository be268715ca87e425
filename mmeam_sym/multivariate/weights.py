"""Users' tables of weights, indexed by one whole number for each risk."""

from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.algebra.contraction import Key
from mmeam_sym.errors import InvalidModel
from mmeam_sym.inputs import brief, integer, is_sequence
from mmeam_sym.law import unit_weights
from mmeam_sym.limits import MAX_TABLE_ENTRIES, within_limit


def weight_table(weights: Any, what: str, least: int = 0) -> tuple[dict[Key, sp.Expr], list[Boolean]]:
    """Exact weights that sum to 1, from `{indices: weight}` or a nested list, and the condition for symbolic ones.

    `what` names one index, and a nested list counts from `least`.
    """
    if not (isinstance(weights, Mapping) or is_sequence(weights)):
        raise InvalidModel(f"the weights must be a dictionary or a nested list, not {brief(weights)}.")
    entries = list(weights.items() if isinstance(weights, Mapping) else _flattened(weights, (), least))
    if not entries:
        raise InvalidModel("the weights must not be empty.")
    keys = [
        tuple(integer(i, what, least, InvalidModel) for i in (key if is_sequence(key) else [key])) for key, _ in entries
    ]
    if len({len(key) for key in keys}) > 1 or not keys[0]:
        raise InvalidModel("every weight needs one index for each risk, but their numbers of indices differ.")
    if not isinstance(weights, Mapping) and len(keys) != prod(len(set(column)) for column in zip(*keys, strict=True)):
        raise InvalidModel("the rows of the nested list of weights differ in length.")
    if len(set(keys)) < len(keys):
        raise InvalidModel("a weight is listed twice.")
    within_table_limit(len(keys), len(keys[0]))
    values, facts = unit_weights(value for _, value in entries)
    return {key: value for key, value in zip(keys, values, strict=True) if value != 0}, facts


def within_table_limit(terms: int, dimension: int) -> None:
    """Refuse a model whose terms would not fit in memory."""
    within_limit(terms * dimension, MAX_TABLE_ENTRIES, "the number of terms times the number of risks")


def _flattened(nested: Any, prefix: Key, least: int) -> Iterator[tuple[Key, Any]]:
    if not is_sequence(nested):
        yield prefix, nested
        return
    rows = nested.tolist() if isinstance(nested, sp.MatrixBase) else nested
    for index, row in enumerate(rows, least):
        yield from _flattened(row, (*prefix, index), least)
