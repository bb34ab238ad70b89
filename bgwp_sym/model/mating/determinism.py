"""A search for signs that a user's function is random. It can refute determinism, not prove it."""

import inspect
import pickle
import random
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

_TRIALS = 8


def varies_by_chance(function: Callable[..., Any], trial: Callable[[], Any]) -> bool:
    """Whether repeats of `trial`, which calls `function`, differ or keep advancing a generator.

    The generators are watched because a rare event may never show in the values.
    """
    generators = _generators_of(function)
    results, states = zip(
        *((trial(), pickle.dumps(generators)) for _ in range(_TRIALS)), strict=True
    )
    # A draw by another thread may fall in some trials, but hardly in all.
    return any(a != b for a, b in pairwise(results)) or all(a != b for a, b in pairwise(states))


def _generators_of(function: Callable[..., Any]) -> list[Any]:
    """The global generators of Python and NumPy, and any that the function names."""
    named = [*function.args, *function.keywords.values()] if isinstance(function, partial) else []
    named += getattr(function, "__defaults__", None) or ()
    named += getattr(getattr(function, "__self__", function), "__dict__", {}).values()
    with suppress(TypeError, ValueError):  # it is not written in Python, or a variable is unset
        variables = inspect.getclosurevars(function)
        named += [*variables.nonlocals.values(), *variables.globals.values()]
    named.append(random.random.__self__)  # type: ignore[attr-defined]
    kinds: list[type] = [random.Random]
    if numpy_random := sys.modules.get("numpy.random"):
        named.append(numpy_random.random_sample.__self__)
        kinds += [numpy_random.Generator, numpy_random.RandomState]
    return [value for value in named if type(value) in kinds]
