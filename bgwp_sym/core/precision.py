"""The one place that sets the precision that FLINT and mpmath share between threads."""

import math
import os
import threading
from collections.abc import Generator

from flint import ctx
from mpmath import mp

from .interrupts import always_undone

_lock = threading.RLock()


def _renew_lock() -> None:
    # A forked child would otherwise wait for ever on a thread that it does not have.
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@always_undone
def working_precision(bits: int, *, series_terms: int | None = None) -> Generator[None, None, None]:
    """Hold both libraries at `bits`, alone, and restore them afterwards."""
    lock = _lock
    try:
        lock.acquire()  # in Python 3.14, Ctrl-C can fall between `with lock` and its block
        saved = ctx.prec, ctx.cap, mp.prec
        try:
            ctx.prec, ctx.cap, mp.prec = bits, series_terms or ctx.cap, bits
            yield
        finally:
            try:
                ctx.prec, ctx.cap, mp.prec = saved
            except BaseException:  # Ctrl-C can stop mpmath halfway through that
                ctx.prec, ctx.cap, mp.prec = saved
                raise
    finally:
        try:  # noqa: SIM105 (Ctrl-C could fall within `suppress`, before the release)
            lock.release()
        except RuntimeError:  # it was still waiting for another thread
            pass


def current_bits() -> int:
    """The precision of the enclosing `working_precision` block."""
    return int(ctx.prec)


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))


def whole_words(bits: float) -> int:
    """Round up to whole machine words, which cost no more and let caches be shared."""
    return 64 * math.ceil(bits / 64)
