"""Processor seconds of one piece of work, in a new interpreter, so that every cache is cold."""

import multiprocessing
import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple


class Timing(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the whole interpreter
    answer: Any


def _clock():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _timed(work, portable):
    import numpy  # noqa: F401 (imports are not timed)

    import bgwp_sym  # noqa: F401

    start = _clock()
    answer = work()
    seconds = _clock() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Timing(seconds, peak, portable(answer) if portable else answer)


def measure(work, *, portable=None):
    """The best of nine runs, or fewer if they are long. `portable` makes the answer pickle."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    runs = []
    while len(runs) < 9 and sum(run.seconds for run in runs) < 5:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(_timed, work, portable).result())
    return min(runs, key=lambda run: run.seconds)
