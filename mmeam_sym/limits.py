"""Limits on size, set well above real use so that a mistaken input is refused instead of exhausting the machine."""

from mmeam_sym.errors import LimitError

MAX_DIGITS = 10_000
MAX_DIMENSION = 2_000
MAX_ORDER = 20_000
MAX_MATRIX_ORDER = 500
MAX_MATRIX_TERMS = 5_000
MAX_MOMENT_ORDER = 10_000
MAX_DECIMAL_EXPONENT = 10_000
MAX_TABLE_ENTRIES = 20_000_000
MAX_COPULA_DEGREE = 200
MAX_RANK_WORK = 40_000
MAX_SAMPLE_SIZE = 100_000_000


def within_limit(amount: int, limit: int, what: str) -> int:
    """Return `amount`, or refuse it by name."""
    if amount > limit:
        shown = f"{amount:,}" if amount < 10**15 else "over 10^15"
        raise LimitError(f"{what} is {shown}, past the limit of {limit:,}.")
    return amount
