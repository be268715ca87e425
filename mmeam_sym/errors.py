"""The errors and the warning that the package raises. Every error is a `ValueError`."""


class InvalidModel(ValueError):
    """The parameters do not define a probability law."""


class DomainError(ValueError):
    """An argument is out of range, or the quantity asked for is undefined."""


class ParseError(ValueError):
    """A formula or a file cannot be read."""


class PrecisionError(ValueError):
    """The digits asked for cannot be guaranteed. `digits` is how many can."""

    def __init__(self, message: str, digits: int = 0) -> None:
        super().__init__(message)
        self.digits = digits


class LimitError(ValueError):
    """The work asked for is past one of the documented limits."""


class ModelWarning(UserWarning):
    """An input was adjusted, or a property of a model or a result could not be confirmed."""
