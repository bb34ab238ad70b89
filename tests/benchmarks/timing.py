"""Processor seconds of one piece of work, in a new interpreter, so that every cache is cold."""

import atexit
import compileall
import multiprocessing
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

RELEASE = "6e6ee4f"


class Timing(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the whole interpreter
    answer: Any


@cache
def _released_package():
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.run(
        ["git", "archive", RELEASE, "bgwp_sym"],
        cwd=Path(__file__).parents[2],
        check=True,
        stdout=subprocess.PIPE,
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    compileall.compile_dir(folder, quiet=1)
    return folder


def _clock():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _timed(work, folder, portable):
    import numpy  # noqa: F401 (imports are not timed)

    import bgwp_sym

    assert folder is None or bgwp_sym.__file__.startswith(folder)
    start = _clock()
    answer = work()
    seconds = _clock() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Timing(seconds, peak, portable(answer) if portable else answer)


def measure(work, *, released=False, portable=None):
    """The best of nine runs, or fewer if they are long. `portable` makes the answer pickle."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    folder, path, runs = _released_package() if released else None, sys.path, []
    sys.path = [folder, *path] if released else path  # a new interpreter inherits it
    try:
        while len(runs) < 9 and sum(run.seconds for run in runs) < 5:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                runs.append(pool.submit(_timed, work, folder, portable).result())
    finally:
        sys.path = path
    return min(runs, key=lambda run: run.seconds)
