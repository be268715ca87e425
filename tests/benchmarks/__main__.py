"""Measure each speed target beside its baseline: `python -m tests.benchmarks [--growth] [TEXT ...]`.

Every measurement runs in a fresh process, so that no cache carries over. Times are CPU seconds.
"""

import argparse
import gc
import json
import os
import resource
import signal
import subprocess
import sys
import time
from functools import cache, partial
from typing import NamedTuple

STOPPED_AT = 60
REPEATS = 3
# Repeating a measurement only pays where it is short enough for noise to matter.
REPEAT_BELOW = 2


class Row(NamedTuple):
    """`speedup` is the least ratio of the baseline's time to ours, for each of `units` repetitions of the work."""

    title: str
    ours: str
    baseline: str
    speedup: float
    units: tuple[int, int] = (1, 1)


SYMPY_TASKS = "kendall_symbolic total_pdf_paper hypoexponential_symbolic dense_phase_type_pdf pareto_covariance"
ROWS = [
    Row("kendall_paper", "kendall_paper", "sympy kendall_paper", 500),
    *(Row(task, task, f"sympy {task}", 100) for task in SYMPY_TASKS.split()),
    Row("VaR of 30 risks, 50 digits", "total_var 30", "flint 30", 1 / 5),
    Row("VaR of 100 risks, 50 digits", "total_var 100", "flint 100", 1 / 3),
    Row("Allocation to 100 risks, 20 digits", "allocation 100", "total_var 100", 1 / 10),
    Row("Dense survival, 50 digits, a point", "dense_survival 2000", "dense_survival_by_mpmath 3", 1000, (2000, 3)),
    Row("Dense survival, 10,000 floats", "dense_survival_array 10000", "dense_survival_by_scipy 10000", 30),
    Row("Kendall's tau, 10 symbolic weights", "kendall_ten_weights", "sympy kendall_paper", 10),
    Row("mmeam-sym --help", "command -m mmeam_sym --help", "command -c import\tsympy", 1),
    Row("mmeam-sym verify, elapsed", "elapsed -m mmeam_sym verify", "sympy kendall_paper", 1 / 5),
]
GROWTH = [
    ("Risks, all pairs dependent: VaR of the total", "total_var", (30, 300)),
    ("Terms of an Erlang mixture: TVaR of the total", "erlang_mixture_total", (300, 3000)),
    ("Order of a hypoexponential: VaR", "hypoexponential_quantile", (100, 1000)),
    ("Digits: TVaR of a Sarmanov pair's total", "paper_tvar", (500, 5000)),
    ("Risks, FGM: mean of the median", "median_of_fgm", (6, 12)),
]


class Stopped(BaseException):
    pass


def stop(*_):
    raise Stopped


def run_here(task):
    from tests.benchmarks import flint_limit, plain_sympy, tasks

    name, *arguments = task.split(" ")
    tasks.warm_up()
    if name == "sympy":
        work = getattr(plain_sympy, arguments[0])
        signal.signal(signal.SIGPROF, stop)
        signal.setitimer(signal.ITIMER_PROF, STOPPED_AT)
    elif name == "flint":
        work = partial(flint_limit.sarmanov_total_var, int(arguments[0]))
    else:
        work = getattr(tasks, name)(*map(int, arguments))
    gc.collect()
    start = time.process_time()
    try:
        work()
        seconds = time.process_time() - start
    except Stopped:
        seconds = STOPPED_AT
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def run_once(task):
    name, *arguments = task.split(" ")
    if name in ("command", "elapsed"):
        start = time.perf_counter()
        child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"{task} failed")
        seconds = time.perf_counter() - start if name == "elapsed" else usage.ru_utime + usage.ru_stime
        return seconds, usage.ru_maxrss / 1024
    one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "tests.benchmarks", "--task", task]
    return tuple(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=one_thread).stdout))


@cache
def measure(task):
    first = run_once(task)
    return min([first, *(run_once(task) for _ in range(REPEATS - 1) if first[0] < REPEAT_BELOW)])


def shown(ratio):
    return (
        f"{ratio:,.0f}× faster" if ratio >= 10 else f"{ratio:.1f}× faster" if ratio >= 1 else f"{1 / ratio:.1f}× slower"
    )


def targets(chosen):
    print("| Work | Ours, s | Peak MB | Baseline, s | Ratio | Target | Holds |\n" + "| --- " * 7 + "|")
    missed = 0
    for row in (row for row in ROWS if not chosen or any(text in row.title for text in chosen)):
        (ours, memory), (theirs, _) = measure(row.ours), measure(row.baseline)
        limit = "over " if theirs == STOPPED_AT else ""
        ours, theirs = ours / row.units[0], theirs / row.units[1]
        holds = theirs / ours >= row.speedup
        missed += not holds
        cells = f"{ours:.2g}", f"{memory:.0f}", f"{limit}{theirs:.3g}", limit + shown(theirs / ours), shown(row.speedup)
        print(f"| {row.title} | {' | '.join(cells)} | {'yes' if holds else 'NO'} |", flush=True)
    return missed


def growth(chosen):
    print("| What grows | Size | Seconds | Peak MB | Size | Seconds | Peak MB |\n" + "| --- " * 7 + "|")
    for title, task, sizes in (row for row in GROWTH if not chosen or any(text in row[0] for text in chosen)):
        cells = ("{:,} | {:.2g} | {:.0f}".format(size, *measure(f"{task} {size}")) for size in sizes)
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", nargs="*", help="only the rows whose title holds this text")
    parser.add_argument("--growth", action="store_true", help="measure growth with size instead")
    parser.add_argument("--task", help=argparse.SUPPRESS)
    options = parser.parse_args()
    sys.exit(run_here(options.task) if options.task else (growth if options.growth else targets)(options.text))
