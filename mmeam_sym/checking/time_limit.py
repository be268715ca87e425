"""A limit on the processor time of a block, in any thread and on any platform."""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import mpmath
from flint import ctx

POLL_SECONDS = 0.05
# Python drops an exception that lands in a finaliser, so it is raised again if the block goes on.
RETRY_SECONDS = 2


class OutOfTime(BaseException):
    """The time limit has passed. Like `KeyboardInterrupt`, it is not swallowed by `except Exception`."""


@contextmanager
def time_limit(seconds: float | None, error: type[BaseException] = OutOfTime) -> Iterator[None]:
    """Raise `error` in the block once it has used `seconds` of processor time.

    Processor time makes the outcome the same on a busy machine. Signals are left to the program that calls us.
    """
    if seconds is None:
        yield
        return
    deadline, thread = time.process_time() + seconds, ctypes.c_ulong(threading.get_ident())
    finished, lock = threading.Event(), threading.Lock()
    precisions = ctx.prec, ctx.cap, mpmath.mp.prec

    def watch() -> None:
        pause = POLL_SECONDS
        while not finished.wait(pause):
            with lock:
                if time.process_time() > deadline and not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(error))
                    pause = RETRY_SECONDS

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        try:
            with lock:
                finished.set()
            watcher.join()
        finally:
            # The exception can land between a change of precision and the code that undoes it.
            ctx.prec, ctx.cap, mpmath.mp.prec = precisions
