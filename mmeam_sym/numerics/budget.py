"""A limit on processor time, shared by an integral and all those inside it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class _Deadline:
    processor: float
    # Reading processor time is slow on some systems, and it cannot run out before this time on the wall clock.
    wall: float


_deadline: ContextVar[_Deadline | None] = ContextVar("deadline", default=None)


@contextmanager
def limited_to(seconds: float) -> Iterator[None]:
    """Start the budget."""
    token = _deadline.set(_Deadline(time.thread_time() + seconds, time.monotonic() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def is_running() -> bool:
    """Whether a budget has been started."""
    return _deadline.get() is not None


def is_spent() -> bool:
    """Whether the time is up."""
    deadline = _deadline.get()
    if deadline is None or time.monotonic() < deadline.wall:
        return False
    left = deadline.processor - time.thread_time()
    deadline.wall = time.monotonic() + left
    return left <= 0
