"""Random paths of Z, for any transition that can be sampled."""

from typing import Any

import numpy as np

from ..core.limits import capped, require
from ..core.progress import track
from ..engine.initial import Initial
from ..model.transitions.transition import Transition


def sampled_paths(transition: Transition, initial: Initial, n: int, runs: int, seed: Any) -> Any:
    """Z by run and generation. No state ends a path, so it goes on through 0 and any threshold."""
    cells = capped(runs) * capped(n + 1)
    way_out = "Use fewer runs or generations."
    require("The simulation", way_out, memory=8 * cells, seconds=3e-7 * cells + 2e-4 * capped(n))
    generator, paths = np.random.default_rng(seed), np.empty((runs, n + 1), np.int64)
    states = initial.sample(runs, generator)
    paths[:, 0] = transition.at(0).couples_in(states)
    for k in track(range(n), "generations", n):
        states = transition.at(k).sample(states, generator)
        paths[:, k + 1] = transition.at(k).couples_in(states)
    return paths
