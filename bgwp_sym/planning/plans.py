"""What planning says of a method: the size that it is likely to need, and the cost."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..core.precision import bits_for
from ..engine.questions import Size
from .row_costs import Cost


class Effort(NamedTuple):
    """Rounding is to cost 10^−`places`, and the states left out 10^−`rarity`."""

    places: float
    rarity: float
    least_M: int = 0
    attempt: int = 0
    slack: int = 0  # bits that are only spare


class Plan(NamedTuple):
    size: Size
    cost: Cost
    # Seconds added to its place in the queue, where it is unlikely to be enough.
    penalty: float = 0


# It plans one method for a question, and gives None once the method has nothing more to offer.
Planning = Callable[[Any, Effort], Plan | None]


def step_bits(effort: Effort, repeats: float = 1) -> int:
    """Enough for a loss that is repeated in each generation."""
    return bits_for(effort.places + math.log10(max(repeats, 1)))
