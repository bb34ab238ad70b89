"""One function over many parameter values."""

import pickle
import uuid
from collections.abc import Callable, Iterable
from concurrent import futures
from dataclasses import asdict
from functools import partial
from typing import Any, TypeVar

from .algebra.inputs import listed
from .core.errors import ModelError
from .core.limits import in_force, limits
from .core.progress import track
from .notation.printing import brief

Result = TypeVar("Result")


class _Stopped(Exception):
    """Carries a `StopIteration` home, as an executor's own loops would take it for their end."""


def _at(function: Callable[[Any], Result], inherited: dict[str, float], value: Any) -> Result:
    try:
        with limits(**inherited):
            return function(value)
    except Exception as error:
        error.add_note(f"The sweep was at {brief(value)}.")
        raise


def _in_a_worker(task: Callable[[Any], Result], value: Any, call_id: str) -> Result:
    """Each call has an id of its own, or Dask would give equal calls one result."""
    try:
        return task(value)
    except StopIteration as error:
        raise _Stopped(error) from None


def sweep(
    function: Callable[[Any], Result],
    values: Iterable[Any],
    executor: futures.Executor | None = None,
) -> list[Result]:
    """`function` at each of `values`, in order, on any `concurrent.futures.Executor`.

    Workers keep the `limits` in force here. The first error cancels the work not yet begun.

    >>> from bgwp_sym import paper
    >>> sweep(lambda alpha: paper.section4(alpha).extinction_time().mean(4), ["1/10", "1/4"])
    [1.381, 2.709]
    """
    if not callable(function):
        raise ModelError(f"the function is {brief(function)}. Give a function of one value.")
    points = listed(values, "values")
    task = partial(_at, function, asdict(in_force()))
    if executor is None:
        return [task(point) for point in track(points, "sweep", len(points))]
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise ModelError(f"the executor is {brief(executor)}. Give one like ProcessPoolExecutor().")
    if isinstance(executor, futures.ProcessPoolExecutor):
        _require_picklable(function, points)
    pending = []
    try:
        for point in points:
            pending.append(executor.submit(_in_a_worker, task, point, uuid.uuid4().hex))
        return [future.result() for future in track(pending, "sweep", len(points))]
    except _Stopped as stopped:
        raise stopped.args[0] from None
    finally:
        for future in pending:
            if not future.done():
                future.cancel()


def _require_picklable(function: Any, points: list[Any]) -> None:
    try:
        pickle.dumps((function, points))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ModelError(
            f"a process pool cannot receive the function or its values: {error}. "
            "Define functions with def at the top of a module, or use threads."
        ) from None
