"""The chain on 1..M run forward, as sums of non-negative terms."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb

from ..rows.kernel import Kernel
from ..rows.limbs import rounded_down
from ..rows.window import Window
from ..work import charge


class State(NamedTuple):
    """One generation, in lower bounds.

    Row 0 of `masses` has the paths that have stayed within M. `dead` and `above` have those that
    left for 0 and for more than M, and `escaping` bounds the mass that the last step took above M
    or lost. Row 1, if there is one, follows the paths that passed M as if they had stopped at it.
    """

    masses: Window
    alive: arb
    dead: arb
    above: arb
    escaping: arb

    def lost(self) -> arb:
        return (1 - self.dead - self.above - self.alive).upper()


def start(masses: Window) -> State:
    return State(masses, masses.total(), arb(0), arb(0), arb(0))


def step(kernel: Kernel, state: State, *, relative: bool = False, returns: bool = False) -> State:
    """`relative` keeps the digits of a tiny mass. `returns` makes row 1."""
    charge(calls=60)
    M, moved = kernel.M, kernel.forward(state.masses)
    dead = moved.between(0, 1).total() if moved.offset == 0 else arb(0)
    above = moved.between(M + 1, M + 2).total() if moved.end > M + 1 else arb(0)
    living = _stopped_at(moved, M) if returns and moved.end > M + 1 else moved
    living = living.between(1, M + 1)
    living = (living.rescaled() if relative else living).trimmed(kernel.precision.floor)
    alive = living.total()
    escaping = (state.alive - dead - alive).upper()
    return State(living, alive, state.dead + dead, state.above + above, escaping)


def _stopped_at(moved: Window, M: int) -> Window:
    low = min(moved.offset, M)
    limbs = moved.on(low, M + 2 - low)
    passed = limbs[..., -1].sum(axis=1)
    if moved.rows == 1:
        limbs = np.concatenate([limbs, np.zeros_like(limbs)], axis=1)
    limbs[:, 1, -2:-1] = rounded_down(limbs[:, 1, -2:-1] + passed[:, None], 2)
    return Window(low, limbs[..., :-1], moved.exponent)


def states(
    kernel: Kernel, i: int, *, relative: bool = False, returns: bool = False
) -> Iterator[State]:
    state = start(kernel.start(i))
    while True:
        yield state
        state = step(kernel, state, relative=relative, returns=returns)
