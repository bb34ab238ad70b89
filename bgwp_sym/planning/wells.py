"""How rare it is for a population to climb to a size, or to fall from where it settles.

Near z, a step is taken to be a random walk in ln z. If α(z) makes Z^α a martingale there, then a
move against the drift has a chance of about exp(−∫ α d ln z). That integral is the *potential*. It
is measured from a few coarse rows of the kernel, so it serves for any model.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import ModelError
from ..core.precision import working_precision
from ..engine.rows.limbs import approximate
from ..model.transitions.moment_bounds import LARGE
from ..model.transitions.transition import Transition
from .forecast import LN10

MOST_STATES = 10**6
_SPACING = 1.25
_LARGEST_MEASURED = 3000
# A long jump up is likelier than the same climb in small steps, which is all that a walk makes.
_FOR_JUMPS = 0.5
# A larger α than this comes from the chances of single couples, and a smaller one from the years.
_STEEP = 20
_HIGH_ORDER = 32


class Well(NamedTuple):
    """The population settles near `bottom`, and ends from there about once in 10^`depth` steps."""

    bottom: int
    depth: float
    M: int  # which it passes far less often than it ends


@lru_cache(maxsize=1024)
def _row(source: Transition, z: int) -> tuple[Any, Any]:
    """The states and the masses of a step from z."""
    with working_precision(128):
        kernel = source.kernel(1 << (z.bit_length() + 8) // 4 * 4 + 4, 36)
        row = kernel.forward(kernel.start(z))
    masses = approximate(row.limbs)[0]
    return np.arange(row.offset, row.end)[masses > 0], masses[masses > 0]


@lru_cache(maxsize=1024)
def _slope(source: Transition, z: int) -> float:
    """α(z), which is positive where the population tends to fall."""
    states, masses = _row(source, z)
    steps = np.log((states + 1) / (z + 1))
    mean = float(masses @ steps)
    sign, most = -math.copysign(1, mean), 2.0 * z
    if_normal = min(2 * abs(mean) / max(float(masses @ (steps - mean) ** 2), 1e-9), most)
    low, high = 0.0, most
    for _ in range(20):
        middle = (low + high) / 2
        is_past = masses @ np.exp(np.minimum(sign * middle * steps, 500)) > 1
        low, high = (low, middle) if is_past else (middle, high)
    # Against a strong drift, the steps that decide the root are too rare for a coarse row.
    return sign * (low if low < _STEEP else min(low, max(if_normal, _STEEP)))


def _potential(source: Transition) -> Iterator[tuple[int, float]]:
    """Sizes that rise, each with its potential in digits. It ends where the model is not valid."""
    before, total, slope = 0, 0.0, 0.0
    for k in count():
        if (z := int(_SPACING**k) + k) > MOST_STATES:
            return
        try:
            if z <= _LARGEST_MEASURED or slope <= 0:
                slope = _slope(source, z) if z <= 10 * _LARGEST_MEASURED else slope
            elif slope > _STEEP:  # chance events of single couples, which fade as z grows
                slope *= _SPACING
        except ModelError:
            return
        total += (
            slope * math.log((z + 1) / (before + 1)) / LN10 * (_FOR_JUMPS if slope > _STEEP else 1)
        )
        before = z
        yield z, total


@lru_cache(maxsize=64)
def well(source: Transition, i: int, digits: float) -> Well:
    """For paths from i, of which a share of 10^−digits may pass M."""
    highest = first = i
    if i <= MOST_STATES:
        states, masses = _row(source, i)
        highest = int(
            states[np.cumsum(masses[::-1])[::-1] > 10.0 ** -min(digits + 1, 9)].max(initial=1)
        )
        first = min(i, highest)
    bottom, depth, lowest, rim, at_the_start, before, z = 1, 0.0, 0.0, 0.0, 0.0, 0.0, 1
    for z, level in _potential(source):
        rim = max(rim, level)
        if rim - level > depth:
            bottom, depth, lowest = z, rim - level, level
        at_the_start = level if z <= first else at_the_start
        is_rare = level >= max(lowest + depth, at_the_start) + digits and level > before
        if is_rare and z > highest and _has_a_drift(source, z):
            break
        before = level
    return Well(bottom, depth, max(z, highest))


def _has_a_drift(source: Transition, M: int) -> bool:
    return source.facts.drift(M) is not None


@lru_cache(maxsize=64)
def has_a_power_tail(source: Transition) -> bool:
    """Whether each further digit multiplies M, as with years of growth or a heavy-tailed brood."""
    ratios = [bounds.ratios(LARGE, _HIGH_ORDER) for bounds in source.facts.falling_bounds]
    return not any(len(each) == _HIGH_ORDER and each[-1] <= each[-2] for each in ratios)
