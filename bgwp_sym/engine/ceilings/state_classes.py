"""What the supports say of the states under a ceiling: which are reached, and which cannot die.

Assumes `Facts.ceiling`. With `Facts.exact_successors` and few states, every step is listed. Rounded
rows are never used. See docs/theory/ceilings.md, "The other chains".
"""

import math
from functools import lru_cache
from typing import NamedTuple

from ...model.transitions.supports import closure
from ...model.transitions.transition import Transition
from ..initial import Initial

_MOST_CELLS, _MOST_WORK, MOST_SCANNED = 1e6, 2e9, 10**5


class StateClasses(NamedTuple):
    """Of the states that may follow i, the `immortal` ones are proved never to lead to 0.

    If there are `successors`, each of these states and steps has a positive chance, no other has,
    and each `mortal` state does lead to 0.
    """

    mortal: list[int]
    immortal: list[int]
    successors: dict[int, set[int]] | None = None


def highest_state(source: Transition, initial: Initial) -> int:
    """A bound on Z_1, Z_2, ...: the ceiling, or a barrier below it."""
    assert source.facts.ceiling is not None
    return int(min(source.facts.ceiling, source.peak(initial.most, math.inf))) or 1


def immortal_states(source: Transition, initial: Initial) -> list[int]:
    """Those that may follow the start, as far as they are known."""
    if source.facts.can_always_die or highest_state(source, initial) > MOST_SCANNED:
        return []
    return classify_states(source, initial).immortal


@lru_cache(maxsize=16)
def classify_states(source: Transition, initial: Initial) -> StateClasses:
    top, i = highest_state(source, initial), initial.point
    if not (i and _can_be_listed(source, max(top, i))):
        # The states from one that cannot fall are never left.
        states = [*range(1, top + 1)]
        scanned = () if source.facts.can_always_die else states
        safe = next((z for z in scanned if source.fewest_after(z) >= z), top + 1)
        return StateClasses(states[: safe - 1], states[safe - 1 :])
    successors = source.successors({*range(1, top + 1), i})
    reached = closure(successors[i] - {0}, lambda z: successors[z] - {0})
    _, *mortal = closure([0], lambda j: (z for z in reached if j in successors[z]))
    return StateClasses(sorted(mortal), sorted({*reached} - {*mortal}), successors)


def _can_be_listed(source: Transition, top: int) -> bool:
    cells, steps = source.listing_size(top)
    is_cheap = max(top, cells) <= _MOST_CELLS and steps <= _MOST_WORK
    return is_cheap and source.facts.exact_successors
