"""Random paths of Z, for any transition that can be sampled."""

from typing import Any

import numpy as np
from flint import arb

from ..core.errors import TooLargeError
from ..core.limits import capped, require
from ..core.precision import working_precision
from ..core.progress import track
from ..engine.initial import Initial
from ..model.transitions.transition import Transition

_LARGEST = 2**62
_MOST_LEFT_OUT = 1e-11


def sampled_paths(transition: Transition, initial: Initial, n: int, runs: int, seed: Any) -> Any:
    """Z by run and generation. No state ends a path, so it goes on through 0 and any threshold."""
    cells = capped(runs) * capped(n + 1)
    way_out = "Use fewer runs or generations."
    require("The simulation", way_out, memory=8 * cells, seconds=3e-7 * cells + 2e-4 * capped(n))
    generator, paths = np.random.default_rng(seed), np.empty((runs, n + 1), np.int64)
    paths[:, 0] = _starts(initial, runs, generator)
    for k in track(range(n), "generations", n):
        paths[:, k + 1] = transition.at(k).sample(paths[:, k], generator)
    return paths


def _starts(initial: Initial, runs: int, generator: np.random.Generator) -> Any:
    with working_precision(64):
        first, masses = initial.masses()
        chances = np.array([max(float(arb(mass)), 0) for mass in masses])
    if first + len(chances) > _LARGEST or not 1 - chances.sum() < _MOST_LEFT_OUT:
        raise TooLargeError(
            "the start is too large to simulate, or has too long a tail. Use extinction_time."
        )
    return first + generator.choice(len(chances), runs, p=chances / chances.sum())
