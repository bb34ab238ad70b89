"""Ctrl-C at any moment leaves the session as it was."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from flint import arb, ctx
from mpmath import mp

import bgwp_sym as bg
from bgwp_sym.core import precision
from bgwp_sym.core.interrupts import uninterrupted
from bgwp_sym.core.limits import briefly, in_force, seconds_left, spend

posix_only = pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork and timers")

# Each call is the first of a forked session, and is interrupted while NumPy is being imported.
FIRST_CALLS = """
import os, signal, sys
import sympy as sp
import bgwp_sym as bg

class Interrupter:
    def find_spec(self, name, path, target=None):
        if name == "numpy._core.numeric":
            signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
process = bg.Process(bg.Litter(3, "1/4"), bg.Fidelity())
twins = bg.Process(bg.Litter(2), bg.Mating(lambda x, y: x + y - 1 if x and y else 0))
x = sp.Symbol("x")
calls = [
    lambda: process.extinction_time(2).cdf(3, 3),
    lambda: process.extinction_time(2).quantile("1/2"),
    lambda: process.extinction_time(2).decay_rate(3),
    lambda: twins.extinction_time(1).mean(3),
    lambda: process.simulate(i=2, n=2, runs=3, seed=0),
]
for number, call in enumerate(calls):
    if os.fork() == 0:
        sys.meta_path.insert(0, Interrupter())
        try:
            call()
        except KeyboardInterrupt:
            sys.meta_path.pop(0)
            call()
            print(number, flush=True)
        os._exit(0)
    os.wait()
"""


@posix_only
def test_numpy_survives_an_interrupt_of_its_first_import():
    done = subprocess.run([sys.executable, "-c", FIRST_CALLS], capture_output=True, text=True)
    assert done.stdout.split() == [*"01234"], done.stderr


def test_an_interrupt_that_is_held_back_arrives_afterwards():
    before, steps = signal.signal(signal.SIGINT, signal.default_int_handler), []
    try:
        with pytest.raises(KeyboardInterrupt), uninterrupted():
            signal.raise_signal(signal.SIGINT)
            steps.append("finished")
        assert steps and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_another_thread_has_nothing_to_hold_back():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(uninterrupted()(lambda: 7)).result() == 7


def settings():
    return ctx.prec, ctx.cap, mp.prec, mp.dps, in_force(), seconds_left()


def enter_and_leave_blocks():
    while True:
        with briefly(1):
            spend(0.5)
        with precision.working_precision(500, series_terms=3):
            _ = arb(2) ** 0.5


@posix_only
def test_precision_and_limits_are_restored_wherever_an_interrupt_falls():
    before, handler = settings(), signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for attempt in range(1500):
            try:
                signal.setitimer(signal.ITIMER_REAL, 1e-4 + attempt * 1e-7)
                enter_and_leave_blocks()
            except KeyboardInterrupt:  # the traceback is still alive here, as it stays in a REPL
                assert settings() == before and not precision._lock._is_owned()
    finally:
        signal.signal(signal.SIGALRM, handler)


def test_limits_serve_as_a_decorator():
    @bg.limits(seconds=3)
    def left(depth):
        return left(depth - 1) if depth else seconds_left()

    assert [left(2), left(0), seconds_left()] == [3, 3, 120]
