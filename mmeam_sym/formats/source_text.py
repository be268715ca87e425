"""The text of a formula: its limits, and errors that point into it."""

from mmeam_sym.errors import LimitError, ParseError

MAX_LENGTH = 200_000
MAX_NESTING = 50
MAX_EXPONENT = 100_000
MAX_FACTORIAL = 20_000
MAX_SPECIAL_ARGUMENT = 10_000
MAX_TERMS = 10_000
MAX_NUMBER_DIGITS = 100_000
MAX_RADICAND_DIGITS = 1_000

_CONTEXT = 30


class FormulaTooLarge(ParseError, LimitError):
    """A formula is past one of the limits."""


class Fault(Exception):
    """What is wrong with a part of a formula. Whoever knows where the part stands fills in `position`."""

    def __init__(self, reason: str, position: int | None = None, kind: type[ParseError] = ParseError) -> None:
        super().__init__(reason)
        self.position, self.kind = position, kind

    def within(self, text: str) -> ParseError:
        """The error for the user: the reason, the position, and the text there with a caret under it."""
        position = min(self.position or 0, len(text))
        line_start = text.rfind("\n", 0, position) + 1
        place = f"position {position + 1}"
        if "\n" in text.strip():
            place += f" (line {text.count(chr(10), 0, position) + 1}, column {position - line_start + 1})"
        start = max(line_start, position - _CONTEXT)
        before = ("..." if start > line_start else "") + text[start:position]
        after = text[position:].partition("\n")[0]
        excerpt = before + after[:_CONTEXT] + ("..." if len(after) > _CONTEXT else "")
        shown = "".join(character if character.isprintable() else " " for character in excerpt)
        return self.kind(f"cannot read the formula at {place}: {self}.\n  {shown}\n  {' ' * len(before)}^")


def check_limit(amount: float, limit: int, what: str, position: int | None = None) -> None:
    """Refuse an amount that is past its limit."""
    if amount > limit:
        raise Fault(f"{what} is past the limit of {limit:,}", position, FormulaTooLarge)
