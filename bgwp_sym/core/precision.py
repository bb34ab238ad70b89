"""The one place that sets the precision that FLINT and mpmath share between threads."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx
from mpmath import mp

_lock = threading.RLock()


def _renew_lock() -> None:
    # A forked child would otherwise wait for ever on a thread that it does not have.
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def working_precision(bits: int, *, series_terms: int | None = None) -> Iterator[None]:
    """Hold both libraries at `bits`, alone, and restore them afterwards."""
    with _lock:
        saved = ctx.prec, ctx.cap, mp.prec
        try:
            ctx.prec, ctx.cap, mp.prec = bits, series_terms or ctx.cap, bits
            yield
        finally:
            ctx.prec, ctx.cap, mp.prec = saved


def current_bits() -> int:
    """The precision of the enclosing `working_precision` block."""
    return int(ctx.prec)


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))


def whole_words(bits: float) -> int:
    """Round up to whole machine words, which cost no more and let caches be shared."""
    return 64 * math.ceil(bits / 64)
