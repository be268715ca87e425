"""Checks claims, in this process or on several cores, and turns each verdict into a plain outcome."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import Any

import mmeam_sym as mm
from mmeam_sym.checking.outcome import Outcome
from mmeam_sym.checking.statements import Statement
from mmeam_sym.checking.time_limit import OutOfTime, time_limit
from mmeam_sym.checking.verdict import Verdict, weakest
from mmeam_sym.papers.record import Claim
from mmeam_sym.papers.registry import claims, paper
from mmeam_sym.traversal import parts_of

TIME_LIMIT = 120
# Neighbouring claims share their models, so a worker takes several at a time.
BATCH_SIZE = 8
MAX_TYPESET_PARTS = 40


def check_claims(chosen: Sequence[tuple[str, str]], jobs: int | None = None) -> Generator[Outcome, None, None]:
    """The outcome of each paper and label, in the order in which they finish. By default every core is used."""
    batches = []
    for _, group in groupby(chosen, key=lambda pair: claims(pair[0])[pair[1]].build.__module__):
        section = list(group)
        batches += [section[start : start + BATCH_SIZE] for start in range(0, len(section), BATCH_SIZE)]
    workers = min(jobs or _cores(), len(batches))
    if workers <= 1:
        yield from (check_claim(*pair) for pair in chosen)
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        with _interrupts_held():
            futures = [pool.submit(_check_batch, batch) for batch in batches]
        for future in as_completed(futures):
            yield from future.result()
    except BrokenProcessPool:
        raise OSError("a worker process died, perhaps for lack of memory; try --jobs 1.") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def check_claim(key: str, label: str) -> Outcome:
    """Derive and check one claim. One that cannot be derived, or not in time, is undecided."""
    record, start = claims(key)[label], time.process_time()
    try:
        with time_limit(TIME_LIMIT):
            outcome = judge(key, record, record.statements())
    except OutOfTime:
        outcome = _outcome(key, record, Verdict("undecided", f"the check ran past its limit of {TIME_LIMIT} seconds."))
    except Exception as error:  # One broken claim must not lose the others. It is reported as not on record.
        outcome = _outcome(key, record, Verdict("undecided", f"the check stopped with {type(error).__name__}: {error}"))
    return replace(outcome, seconds=time.process_time() - start)


def judge(key: str, record: Claim, statements: list[Statement]) -> Outcome:
    """The outcome of a claim's statements. The correction of each refuted one is checked too."""
    verdicts = [_decide(statement) for statement in statements] or [Verdict("undecided", "nothing was stated.")]
    verdict = replace(
        weakest(verdicts),
        is_estimated=any(each.is_estimated for each in verdicts),
        cells=tuple(cell for each in verdicts for cell in each.cells),
    )
    if verdict.status != "refuted":
        return _outcome(key, record, verdict)
    repairs = [
        repair for each, found in zip(statements, verdicts, strict=True) if not found for repair in each.corrections()
    ]
    checks = [_decide(repair) for repair in repairs]
    return replace(
        _outcome(key, record, verdict),
        is_estimated=weakest(verdicts).is_estimated,
        printed_latex=record.printed_latex or _typeset(verdict.claimed),
        witness={str(symbol): str(value) for symbol, value in (verdict.witness or {}).items()},
        where=verdict.where,
        printed_value=verdict.claimed_value,
        true_value=verdict.derived_value,
        effect=record.effect,
        same_fault_as=record.same_fault_as,
        correction=record.correction,
        corrected_latex=record.corrected_latex or (_typeset(checks[0].claimed) if checks else ""),
        correction_status=weakest(checks).status if checks else None,
    )


def _decide(statement: Statement) -> Verdict:
    verdict = statement.decide()
    return replace(verdict, where=", ".join(filter(None, [statement.where, verdict.where])))


def _outcome(key: str, record: Claim, verdict: Verdict) -> Outcome:
    return Outcome(
        paper(key),
        record.label,
        record.title,
        verdict.status,
        record.outcome,
        record.scope,
        record.note,
        verdict.reason,
        verdict.digits,
        verdict.is_estimated,
        verdict.cells,
        record.printed_latex,
        where=verdict.where if verdict.status == "undecided" else "",
    )


def _typeset(formula: Any) -> str:
    if formula is None or len(parts_of(formula)) > MAX_TYPESET_PARTS or not formula.free_symbols:
        return ""
    return str(mm.latex(formula))


def _check_batch(batch: list[tuple[str, str]]) -> list[Outcome]:
    return [check_claim(*pair) for pair in batch]


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C cannot reach one that is still loading."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait_and_exit() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait_and_exit, daemon=True).start()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
