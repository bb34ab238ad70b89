"""Ctrl-C may come at any moment, and must leave the session as it was."""

import io
import signal
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial, wraps
from typing import Any, ParamSpec

P = ParamSpec("P")


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the end of a short block that cannot be left half done."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield  # no KeyboardInterrupt is raised here
        return
    held: list[Any] = []
    try:
        signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])


def always_undone(steps: Callable[P, Generator[Any, None, None]]) -> Callable[P, "_Block"]:
    """As `contextmanager`, for a generator whose `finally` must run even after Ctrl-C.

    The generator is closed at its `yield`, so it never sees an exception of the block.
    """

    @wraps(steps)
    def block(*arguments: P.args, **keywords: P.kwargs) -> _Block:
        return _Block(partial(steps, *arguments, **keywords))

    return block


class _Block(io.IOBase):
    """Python may raise KeyboardInterrupt on entering any function that is written in Python.

    So an `__exit__` of our own could be skipped. That of `IOBase` is written in C, and only calls
    `close`, which here is the generator's and is written in C too.
    """

    def __init__(self, start: Callable[[], Generator[Any, None, None]]) -> None:
        self._start = start

    def __enter__(self) -> Any:
        steps = self._start()
        self.close = steps.close  # type: ignore[method-assign]
        try:
            return next(steps)
        except BaseException:
            steps.close()
            raise

    def __call__(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """As a decorator, it puts each call in a block of its own."""

        @wraps(function)
        def within(*arguments: Any, **keywords: Any) -> Any:
            with _Block(self._start):
                return function(*arguments, **keywords)

        return within
