"""How far a result could move if the broods had been another sample of the same size."""

import math
from collections.abc import Callable
from concurrent import futures
from functools import partial
from typing import Any

from .algebra.arithmetic.certified import rough
from .algebra.inputs import integer, is_sequence, random_seed, require_numeric
from .core.errors import ModelError
from .core.extras import load_numpy
from .core.limits import capped, require
from .model.broods.brood import Joint
from .model.hypotheses import warn_of_assumptions
from .model.laws.families import Finite
from .notation.printing import brief
from .process.estimates import Estimate, confidence_level
from .process.value_tables import Numbers
from .sweep import sweep

_LARGEST_SAMPLE = 10**18


def bootstrap(
    function: Callable[[Any], Any],
    broods: Joint | Finite,
    draws: int = 200,
    seed: Any = None,
    confidence: Any = 0.95,
    sample_size: int | None = None,
    executor: futures.Executor | None = None,
) -> Any:
    """An `Estimate` of `function(broods)`, with the percentile interval over resampled tables.

    Each of the `draws` tables is `sample_size` broods, drawn with replacement from `broods`. A
    table that was read from counts knows its sample size. The draws run through `sweep`, and one
    seed gives one answer on every executor. A draw that raises an error ends the call with it.
    If `function` returns a list of numbers, the result is a list of estimates.

    >>> nests = Joint.from_counts({(0, 0): 10, (1, 1): 20, (3, 1): 10})
    >>> bootstrap(lambda broods: broods.females.mean, nests, seed=1)
    1.25 (estimate; 95% interval 0.925 to 1.625)
    """
    if not callable(function):
        raise ModelError(f"the function is {brief(function)}. Give a function of the broods.")
    (level, _), draws = confidence_level(confidence), integer(draws, "draws", at_least=2)
    tables = _resampled(broods, _size_of(broods, sample_size), draws, random_seed(seed))
    observed = function(broods)
    several = is_sequence(observed)
    results, values = [*observed] if several else [observed], _as_floats(observed)
    drawn = sweep(partial(_measured, function), tables, executor)
    if any(len(row) != len(values) for row in drawn):
        raise ModelError("the function gave lists of different lengths. Give one length always.")
    assumed = {a for result in results for a in getattr(result, "assumptions", ())}
    warn_of_assumptions("This estimate", sorted(assumed))
    estimates = Numbers()
    for k, (result, value) in enumerate(zip(results, values, strict=True)):
        estimate = Estimate(value, *_percentiles([row[k] for row in drawn], level), level)
        side = getattr(result, "_left_side", None)
        estimates.append(estimate._labelled(side) if side else estimate)
    return estimates if several else estimates[0]


def _size_of(broods: Any, given: Any) -> int:
    if not isinstance(broods, Joint | Finite):
        raise ModelError(
            f"the broods are {brief(broods)}. Give the observed table, as read_broods or "
            "Joint.from_counts makes it, and build the model from it inside the function."
        )
    require_numeric(broods.free_symbols)
    size = getattr(broods, "sample_size", None) if given is None else given
    if size is None:
        raise ModelError(
            "this table does not know how many broods were counted. Pass sample_size=, or give "
            "the table as it was read, and apply surviving and the like inside the function."
        )
    if (size := integer(size, "sample_size", at_least=1)) > _LARGEST_SAMPLE:
        raise ModelError(f"sample_size is {brief(size)}. Give at most 1e18.")
    return size


def _resampled(broods: Joint | Finite, size: int, draws: int, seed: Any) -> list[Any]:
    """All are drawn here, so that no result depends on the executor."""
    load_numpy("numpy.random")
    import numpy as np

    cells = capped(draws) * len(broods._table)
    require(f"{brief(draws)} draws", "Ask for fewer.", seconds=cells * 1e-4, memory=cells * 1e3)
    kinds = [kind for kind, _ in broods._table]
    chances = np.array([rough(mass) for _, mass in broods._table])
    counts = np.random.default_rng(seed).multinomial(size, chances / chances.sum(), size=draws)
    tables = [dict(zip(kinds, row, strict=True)) for row in counts.tolist()]
    if isinstance(broods, Joint):
        return [Joint._observed(table) for table in tables]
    return [Finite(table, normalize=True) for table in tables]


def _measured(function: Callable[[Any], Any], broods: Any) -> list[float]:
    return _as_floats(function(broods))


def _as_floats(result: Any) -> list[float]:
    try:
        if not isinstance(result, str | dict):
            values = [*map(float, result if is_sequence(result) else [result])]
            if not any(map(math.isnan, values)):
                return values
    except (TypeError, ValueError):
        pass
    raise ModelError(f"the function gave {brief(result)}. Return a number, or a list of numbers.")


def _percentiles(values: list[float], level: float) -> tuple[float, float]:
    """Both ends are values that were drawn, rounded outward, so an infinite one does no harm."""
    ordered, outside = sorted(values), int((len(values) - 1) * (1 - level) / 2)
    return ordered[outside], ordered[-1 - outside]
