"""The chain on 1..M run forward, as sums of non-negative terms.

No fact is assumed. Each mass is a lower bound, so what the masses lack of 1 bounds what is lost.
See docs/theory/finite-horizon.md.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count, repeat
from typing import NamedTuple

import numpy as np
from flint import arb, fmpz

from ...core.precision import working_precision
from ..initial import Initial
from ..questions import Question, Size
from ..rows.kernel import Kernel
from ..rows.limbs import from_integers, rounded_down
from ..rows.masses import floor_of
from ..rows.row_precision import Precision
from ..rows.sums import SPARE_BITS
from ..rows.window import Window
from ..work import charge

_STEPS_KEPT = 16  # kernels, for a cycle of environments


class State(NamedTuple):
    """One generation, in lower bounds.

    Row 0 of `masses` has the paths that have stayed within M. `dead` and `above` have those that
    left for a state that ends the process and for more than M, and `escaping` bounds the mass
    that the last step took above M or lost. Row 1, if there is one, follows the paths that passed M
    as if they had stopped at it.
    """

    masses: Window
    alive: arb
    dead: arb
    above: arb
    escaping: arb

    def lost(self) -> arb:
        return (1 - self.dead - self.above - self.alive).upper()


def starting_masses(initial: Initial, precision: Precision) -> Window:
    if initial.point is not None:
        return Window.at(initial.point, precision.limbs)
    with working_precision(precision.floor + SPARE_BITS):
        first, masses = initial.masses()
        counts = [floor_of(mass, fmpz(1) << precision.bits) for mass in masses] or [fmpz(0)]
    window = Window(first, from_integers(counts, precision.bits, precision.limbs)[:, None])
    return window.trimmed(precision.floor + 4)


def start(masses: Window, ends_at: int | None = 0) -> State:
    lowest = _lowest_alive(ends_at)
    living = masses.between(lowest, max(masses.end, lowest + 1))
    return State(living, living.total(), _below(masses, lowest), arb(0), arb(0))


def _lowest_alive(ends_at: int | None) -> int:
    return 0 if ends_at is None else ends_at + 1


def _below(masses: Window, state: int) -> arb:
    return masses.between(0, state).total() if masses.offset < state else arb(0)


def step(
    kernel: Kernel,
    state: State,
    ends_at: int | None = 0,
    *,
    relative: bool = False,
    returns: bool = False,
) -> State:
    """`relative` keeps the digits of a tiny mass. `returns` puts paths above M back at M."""
    return _next_state(kernel, state, kernel.forward(state.masses), ends_at, relative, returns)


def _next_state(
    kernel: Kernel, state: State, moved: Window, ends_at: int | None, relative: bool, returns: bool
) -> State:
    """The generation after `state`, whose masses a step has taken to `moved`."""
    charge(calls=60)
    M, lowest = kernel.M, _lowest_alive(ends_at)
    dead = _below(moved, lowest)
    above = moved.between(M + 1, M + 2).total() if moved.end > M + 1 else arb(0)
    living = _stopped_at(moved, M) if returns and moved.end > M + 1 else moved
    living = living.between(lowest, M + 1)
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


def smaller_start(kernel: Kernel, top: int, i: int) -> int | None:
    """A state below i from which a step nearly surely reaches `top`, if one is found.

    In a monotone chain, a step from i is no less likely to reach it.
    """
    z, floor = 2 * kernel.M + 4 * kernel.precision.floor, kernel.precision.floor
    while z < i:
        if kernel.forward(kernel.start(z)).between(0, top).total() < arb((1, -floor)):
            return z
        z *= 2
    return None


def _first_step(question: Question, kernel: Kernel, masses: Window) -> Window:
    """Under a ceiling, the row of a huge start need not be built."""
    facts, i = question.source.facts, question.initial.least
    if facts.monotone and facts.ceiling is not None and i > question.threshold:
        top = min(facts.ceiling, kernel.M + 1)
        if (z := smaller_start(kernel, top, i)) is not None:
            return kernel.forward(kernel.start(z)).between(top, top + 1)
    return kernel.forward(masses)


def states(
    question: Question, size: Size, *, relative: bool = False, returns: bool = False
) -> Iterator[State]:
    """Generations 0, 1, ..., each by its own step. M is raised until it is a living state."""
    ends_at, source = question.ends_at, question.source
    M = max(size.M, _lowest_alive(ends_at))
    kernel_of = lru_cache(maxsize=_STEPS_KEPT)(lambda transition: transition.kernel(M, size.bits))
    steps = (kernel_of(source.at(n)) for n in count())
    state = start(starting_masses(question.initial, Precision.of(size.bits)), ends_at)
    yield state
    first = next(steps)
    moved = _first_step(question, first, state.masses)
    yield (state := _next_state(first, state, moved, ends_at, relative, returns))
    for kernel in steps if source.varies else repeat(first):
        yield (state := step(kernel, state, ends_at, relative=relative, returns=returns))
