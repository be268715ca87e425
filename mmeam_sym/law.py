"""What every law shares: it remembers how it was made, and gets substitution, equality and pickling from that."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib import import_module
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from mmeam_sym.errors import DomainError, InvalidModel, ModelWarning
from mmeam_sym.inputs import brief, finite, integer, is_inexact
from mmeam_sym.limits import MAX_SAMPLE_SIZE, within_limit
from mmeam_sym.numerics.evaluation import substitution
from mmeam_sym.numerics.signs import sign

AnyLaw = TypeVar("AnyLaw", bound="Law")

FLOAT_WEIGHT_TOLERANCE = sp.Rational(1, 10**9)


class Origin(NamedTuple):
    """The call that makes a law: a constructor, a function, or a method whose law is the argument `self`."""

    build: Callable[..., Any]
    arguments: dict[str, Any]


class Law:
    """An immutable probability law."""

    _origin: Origin | None = None
    _conditions: tuple[Boolean, ...] = ()

    def _define(self, conditions: Iterable[Boolean] = (), /, **arguments: Any) -> None:
        """Record a constructor's exact arguments by name. Laws among them pass their conditions on."""
        self._origin = Origin(type(self), arguments)
        self._require(conditions)
        self._require(fact for law in _leaves(arguments) if isinstance(law, Law) for fact in law.conditions)

    def _require(self, conditions: Iterable[Boolean]) -> None:
        known = (*self._conditions, *(part for fact in conditions for part in sp.And.make_args(fact)))
        self._conditions = tuple(dict.fromkeys(fact for fact in known if fact is not sp.true))

    def _derived(self, result: AnyLaw, method: str, conditions: Iterable[Boolean] = (), /, **arguments: Any) -> AnyLaw:
        """Mark `result` as `self.method(**arguments)`, unless it came from a public constructor."""
        origin = Origin(getattr(type(self), method), {"self": self, **arguments})
        return result._made_by(origin, (*self.conditions, *conditions))

    def _made_by(self, origin: Origin, conditions: Iterable[Boolean]) -> Self:
        law = self._altered(_origin=self._origin or origin)
        law._require(conditions)
        return law

    def _assuming(self, facts: Iterable[Boolean]) -> Self:
        """The same law, free to use `facts` in deciding signs."""
        added = [fact for fact in facts if fact is not sp.true]
        if not added:
            return self
        law = self._altered()
        law._require(added)
        return law

    def _altered(self, **attributes: Any) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, **attributes)
        return twin

    @property
    def conditions(self) -> list[Boolean]:
        """What the symbols must satisfy for this to be a law."""
        return list(self._conditions)

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """The symbols in the law's parameters."""
        leaves = _leaves(self._origin.arguments if self._origin else self._conditions)
        return {symbol for leaf in leaves for symbol in getattr(leaf, "free_symbols", ())}

    def subs(self, values: Mapping[Any, Any]) -> Self:
        """The law with values for its symbols, given by symbol or by name.

        It is built and checked afresh, so rates that come to coincide are no trouble.

        >>> import sympy as sp, mmeam_sym as mm
        >>> mm.Hypoexponential([sp.Symbol("b"), 2]).subs({"b": 2}) == mm.Erlang(2, 2)
        True
        """
        rule = substitution(self.free_symbols, values)
        if not rule or self._origin is None:
            return self
        return self._origin.build(**_replaced(self._origin.arguments, rule))

    def _sample_source(self, size: int, seed: Any) -> tuple[int, np.random.Generator]:
        if self.free_symbols:
            names = ", ".join(sorted(map(str, self.free_symbols)))
            raise DomainError(f"a law with symbols cannot be sampled; give values for {names} with subs().")
        count = integer(size, "the sample size")
        within_limit(count * getattr(self, "dimension", 1), MAX_SAMPLE_SIZE, "the number of values to sample")
        return count, np.random.default_rng(seed)

    def _identity(self) -> Any:
        return (self._origin.build, _frozen(self._origin.arguments)) if self._origin else id(self)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Law) and self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash(self._identity())

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and (name in self.__dict__ or hasattr(type(self), name)):
            raise AttributeError(f"laws are immutable: {name} cannot be changed.")
        super().__setattr__(name, value)

    def __reduce_ex__(self, protocol: Any) -> Any:
        # FLINT's polynomials do not pickle, so a law travels as the call that makes it.
        if self._origin is None:
            return super().__reduce_ex__(protocol)
        return _rebuild, (
            self._origin,
            {key: self.__dict__[key] for key in ("_name", "_conditions") if key in self.__dict__},
        )

    def __repr__(self) -> str:
        if self._origin is None:
            return f"<{type(self).__name__}>"
        arguments = dict(self._origin.arguments)
        owner = f"{arguments.pop('self')!r}." if "self" in arguments else ""
        shown = (f"{key}={_shown(value)}" for key, value in arguments.items() if not is_default(key, value))
        return f"{owner}{self._origin.build.__name__ if owner else self._origin.build.__qualname__}({', '.join(shown)})"

    def _repr_latex_(self) -> str:
        # Jupyter's hook has to live on the class; typesetting is a higher layer, reached by its public name.
        return f"$\\displaystyle {import_module('mmeam_sym').latex(self)}$"


def is_default(key: str, value: Any) -> bool:
    """Whether a recorded argument only restates a default that all constructors share."""
    return value is None or (key == "check" and value is True)


def unit_weights(values: Iterable[Any], what: str = "the weights") -> tuple[tuple[sp.Expr, ...], list[Boolean]]:
    """Exact weights that sum to 1, and the condition that says so if they are symbolic."""
    given = list(values)
    weights = tuple(finite(value, f"each of {what}", InvalidModel) for value in given)
    total = sp.Add(*weights)
    if total != 1 and total.free_symbols:
        total = sp.cancel(total)
        if total.free_symbols:
            return weights, [sp.Eq(total, 1, evaluate=False)]
    if not sign(total - 1):
        return weights, []
    if any(map(is_inexact, given)) and sign(FLOAT_WEIGHT_TOLERANCE - abs(total - 1)) == 1:
        warnings.warn(f"{what} miss 1 by {float(total - 1):.1e}, and were rescaled.", ModelWarning, stacklevel=3)
        return tuple(weight / total for weight in weights), []
    raise InvalidModel(f"{what} sum to {brief(total)}, not 1.")


def _rebuild(origin: Origin, attributes: dict[str, Any]) -> Law:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return origin.build(**origin.arguments)._altered(**attributes)


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):
        yield from _leaves(tuple(value.items()))
    elif isinstance(value, tuple | list):
        for entry in value:
            yield from _leaves(entry)
    else:
        yield value


def _replaced(value: Any, rule: dict[sp.Basic, sp.Basic]) -> Any:
    if isinstance(value, dict):
        result: dict[Any, Any] = {}
        for key, entry in value.items():
            new_key, new_entry = _replaced(key, rule), _replaced(entry, rule)
            # Keys that come to coincide are the values of a discrete law, whose weights then add.
            result[new_key] = result[new_key] + new_entry if new_key in result else new_entry
        return result
    if isinstance(value, tuple | list):
        return tuple(_replaced(entry, rule) for entry in value)
    if isinstance(value, Law):
        return value.subs(rule)
    return value.xreplace(rule) if isinstance(value, sp.Basic) else value


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return frozenset((key, _frozen(entry)) for key, entry in value.items() if key != "check")
    return tuple(map(_frozen, value)) if isinstance(value, tuple | list) else value


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_shown(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, sp.MatrixBase):
        return _shown(value.tolist())
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_shown, value))}]"
    return brief(value) if isinstance(value, sp.Rational) and max(abs(value.p), value.q) > 10**60 else repr(value)
