"""The kinds of statement that a paper makes. Each decides itself, and can be falsified to show that its check bites.

Every kind takes these by keyword:

- `where`: a few words that name the instance, such as "three risks" or "Example 3.2, p = 0.99".
- `corrected`: if it is false, a right formula in place of `printed`, or a statement or list of statements that hold.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import sympy as sp

from mmeam_sym.checking.checks import Effort
from mmeam_sym.checking.figures import check_figures, rounded_like, shifted
from mmeam_sym.checking.sides import side
from mmeam_sym.checking.verdict import Verdict, weakest
from mmeam_sym.checking.verification import check_identity, check_inequality
from mmeam_sym.errors import InvalidModel, ModelWarning

NUDGE = sp.Rational(1, 100)


@dataclass(frozen=True, kw_only=True)
class Statement(ABC):
    """Something that a paper asserts."""

    where: str = ""
    corrected: Any = None

    @abstractmethod
    def decide(self) -> Verdict:
        """Check the statement."""

    def falsified(self) -> "Statement":
        """The statement with its printed side disturbed, which must be refuted if this one holds."""
        return self

    def corrections(self) -> "list[Statement]":
        """What holds in its place."""
        if self.corrected is None:
            return []
        given = self.corrected if isinstance(self.corrected, list | tuple) else [self.corrected]
        if all(isinstance(entry, Statement) for entry in given):
            return list(given)
        changes: dict[str, Any] = {"printed": self.corrected, "corrected": None}
        return [replace(self, **changes)]


@dataclass(frozen=True, kw_only=True)
class _AtPoints(Statement):
    """A statement about every admissible value of its symbols.

    `assume` lists relations, such as a law's `conditions`. `at` suggests a witness, or a list of them, by symbol or
    name; symbols that it leaves out are filled in. `digits` and `points` lower the numerical effort for costly
    integrals and series.
    """

    assume: Iterable[Any] = ()
    at: Mapping[Any, Any] | Sequence[Mapping[Any, Any]] = ()
    digits: int | None = None
    points: int | None = None

    @property
    def _effort(self) -> Effort:
        return Effort(self.digits, self.points, [self.at] if isinstance(self.at, Mapping) else list(self.at))


@dataclass(frozen=True)
class Identity(_AtPoints):
    """`printed` equals `derived`. Each is a number, an expression, a matrix or a list."""

    printed: Any
    derived: Any

    def decide(self) -> Verdict:
        return check_identity(self.printed, self.derived, self.assume, self._effort)

    def falsified(self) -> Statement:
        return replace(self, printed=_each(_nudged, self.printed))


@dataclass(frozen=True)
class Inequality(_AtPoints):
    """`lesser <= greater`, or `<` if `strict`; entry by entry for lists, where one value stands for all."""

    lesser: Any
    greater: Any
    strict: bool = False

    def decide(self) -> Verdict:
        return check_inequality(self.lesser, self.greater, self.strict, self.assume, self._effort)

    def falsified(self) -> Statement:
        return replace(self, lesser=_each(_raised, self.greater), greater=self.lesser)


@dataclass(frozen=True)
class Ordering(_AtPoints):
    """`increasing[0] <= increasing[1] <= ...`, or `<` if `strict`."""

    increasing: Sequence[Any]
    strict: bool = False

    def decide(self) -> Verdict:
        pairs = pairwise(self.increasing)
        return weakest(check_inequality(*pair, self.strict, self.assume, self._effort) for pair in pairs)

    def falsified(self) -> Statement:
        return replace(self, increasing=[_each(_raised, self.increasing[-1]), self.increasing[0]])


@dataclass(frozen=True)
class Table(Statement):
    """Rounded figures: `printed` maps each cell's name to its text, such as "5.751e-5"; `derived` to its exact value.

    The correction of a wrong cell is the true value, rounded alike.
    """

    printed: Mapping[str, str]
    derived: Mapping[str, Any]

    def decide(self) -> Verdict:
        return check_figures(self.printed, self.derived)

    def falsified(self) -> Statement:
        name, text = list(self.printed.items())[-1]
        return replace(self, printed={name: shifted(text, 3)})

    def corrections(self) -> list[Statement]:
        if self.corrected is not None:
            return super().corrections()
        return [
            replace(self, printed={name: rounded_like(self.derived[name], text) for name, text in self.printed.items()})
        ]


def figure(printed: str, derived: Any, name: str = "the figure", **common: Any) -> Table:
    """One rounded figure in the running text."""
    return Table({name: printed}, {name: derived}, **common)


@dataclass(frozen=True)
class IsLaw(Statement):
    """`build(printed)` is a probability law, by its constructor's own exact test.

    `printed` holds the printed numbers, as a list or a dictionary's values. For a printed function, state instead
    that its mass is 1 (an `Identity`) and that it is not negative (an `Inequality`).
    """

    printed: Sequence[Any] | Mapping[Any, Any]
    build: Callable[[Any], Any]

    def decide(self) -> Verdict:
        with warnings.catch_warnings():
            warnings.simplefilter("error", ModelWarning)
            try:
                law = self.build(self.printed)
            except InvalidModel as error:
                return Verdict("refuted", str(error), witness={})
            except ModelWarning as doubt:
                return Verdict("undecided", str(doubt))
        if law.free_symbols:
            return Verdict("undecided", "a law with symbols is valid only under its conditions.")
        return Verdict("proved", "the parameters define a probability law.")

    def falsified(self) -> Statement:
        if isinstance(self.printed, Mapping):
            return replace(self, printed={key: -1000 * side(value) for key, value in self.printed.items()})
        return replace(self, printed=[-1000 * side(value) for value in self.printed])


@dataclass(frozen=True)
class Prose(Statement):
    """A statement with no formula to check. It is undecided, and the claim's note says why."""

    def decide(self) -> Verdict:
        return Verdict("undecided", "the statement has no formula to check.")


@dataclass(frozen=True)
class Unreadable(Statement):
    """A formula or figure that cannot be restored from the text that we have."""

    def decide(self) -> Verdict:
        return Verdict("unreadable", "it cannot be restored from the text that was checked.")


def _each(change: Callable[[sp.Expr], sp.Expr], value: Any) -> sp.Basic:
    exact = side(value)
    return exact.applyfunc(change) if exact.is_Matrix else change(exact)


def _nudged(entry: sp.Expr) -> sp.Expr:
    """Moved in proportion, so that large values change, and by a constant, so that zero does."""
    return sp.S.One if entry.is_infinite else entry * (1 + NUDGE) + NUDGE / 97


def _raised(entry: sp.Expr) -> sp.Expr:
    return entry + NUDGE
