"""What the supports say of the states under a ceiling: which are reached, and which cannot die."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from flint import arb

from ...algebra.arithmetic.signs import sign_of
from ...core.precision import working_precision
from ...model.transitions.two_sex import TwoSex
from ..rows.masses import Balls
from ..work import charge

_MOST_CELLS, _MOST_WORK, MOST_SCANNED = 1e6, 2e9, 10**5


class Fates(NamedTuple):
    """Of the states that may follow i, the `immortal` ones are proved never to lead to 0.

    If there are `successors`, each of these states and steps has a positive chance, no other has,
    and each `mortal` state does lead to 0.
    """

    mortal: list[int]
    immortal: list[int]
    successors: dict[int, set[int]] | None = None


@lru_cache(maxsize=64)
def can_always_end(system: TwoSex) -> bool:
    """Whether any number of couples may leave none, as when no brood has a daughter."""
    no_daughter, no_son, empty = (
        sign_of(system.brood.pgf(*at)) == 1 for at in ((0, 1), (1, 0), (0, 0))
    )
    needs_males = not system.is_users and system.couples(1, 0) == 0
    return empty or (no_daughter and bool(system.couples_per_female)) or (no_son and needs_males)


def highest_state(system: TwoSex, i: int) -> int:
    """A bound on Z_1, Z_2, ...: the ceiling, or a barrier below it."""
    assert system.capacity is not None
    return int(min(system.capacity, system.peak(i, math.inf)))


def immortal_states(system: TwoSex, i: int) -> list[int]:
    """Those that may follow i, as far as they are known."""
    if can_always_end(system) or highest_state(system, i) > MOST_SCANNED:
        return []
    return fates(system, i).immortal


@lru_cache(maxsize=16)
def fates(system: TwoSex, i: int) -> Fates:
    top = highest_state(system, i)
    successors = _successors(system, max(top, i))
    if successors is None:
        # In a monotone chain, the states from one that cannot fall are never left.
        states = [*range(1, top + 1)]
        scanned = () if can_always_end(system) else states
        safe = next((z for z in scanned if system.fewest_couples(z, 1) >= z), top + 1)
        return Fates(states[: safe - 1], states[safe - 1 :])
    reached, fresh = set[int](), successors[i] - {0}
    while fresh:
        reached |= fresh
        fresh = set().union(*(successors[z] for z in fresh)) - reached - {0}
    mortal, fresh = set[int](), {0}
    while fresh:
        mortal |= fresh
        fresh = {z for z in reached - mortal if not fresh.isdisjoint(successors[z])}
    return Fates(sorted(mortal - {0}), sorted(reached - mortal), successors)


def _successors(system: TwoSex, top: int) -> dict[int, set[int]] | None:
    """The exact support of Z_1 from each of 1..top, where broods are finite and that is cheap."""
    import numpy as np  # NumPy is imported only when it is needed

    brood = system.brood
    if not brood._is_finite or top > _MOST_CELLS:
        return None
    f, m = (int(law._support[1]) for law in (brood.females, brood.males))
    cells = (top * f + 1) * (top * m + 1)
    if cells > _MOST_CELLS or cells * top * (brood._cell_count() + 10) > _MOST_WORK:
        return None
    with working_precision(256):
        masses = [(k, arb(p)) for k, p in brood._clipped(f + 1, m + 1, Balls()).items()]
        kinds = [kind for kind, mass in masses if mass > 0]
        whole = all(len(Balls().masses(law, n + 1)) > n for law, n in _laws_and_ends(system))
        if not whole or not all(mass > 0 or mass.is_zero() for _, mass in masses):
            return None
    charge(entries=cells * top * (len(kinds) + 10) / 20, calls=cells * system.is_users)
    couples = system.couples_array(*np.indices((top * f + 1, top * m + 1)))
    totals, found = np.ones((1, 1), bool), {}
    for z in range(1, top + 1):
        before, totals = totals, np.zeros((z * f + 1, z * m + 1), bool)
        for x, y in kinds:
            totals[x : x + before.shape[0], y : y + before.shape[1]] |= before
        counts = np.bincount(couples[: z * f + 1, : z * m + 1][totals].astype(np.intp))
        found[z] = set(np.flatnonzero(counts).tolist())
    return found


def _laws_and_ends(system: TwoSex) -> list[tuple[Any, int]]:
    """The laws that a table of broods is made from, none of which may have had its tail cut."""
    litter = system.brood._as_litter
    laws = [system.brood.females, system.brood.males] if litter is None else [litter.size]
    return [(law, int(law._support[1])) for law in laws]
