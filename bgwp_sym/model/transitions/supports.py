"""Which states can follow which, listed from the kinds of brood and never from rounded masses."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

from ...core.extras import load_numpy
from ...core.limits import require, spend

Kind = tuple[int, int]  # daughters and sons

# Totals that fill less than this share of their table are kept as a list.
_SPARSE = 0.02
_SECONDS_A_CELL = 1e-9


def closure(starts: Iterable[int], following: Callable[[int], Iterable[int]]) -> list[int]:
    """The starts, and every state that a chain of steps leads to from them, as they are found."""
    reached, waiting = dict[int, None](), [*starts]
    while waiting:
        if (z := waiting.pop()) not in reached:
            reached[z] = None
            waiting += following(z)
    return [*reached]


def successors(
    kinds: Sequence[Kind],
    mating: Callable[[Any, Any], Any],
    states: Collection[int],
    most_totals: float = math.inf,
) -> dict[int, set[int]]:
    """For each z of `states`, the couples that z broods of these kinds can form.

    `mating` takes arrays of daughters and sons. `most_totals` bounds how many different totals
    the broods of one state can have, and decides only how they are stored.
    """
    np = load_numpy()

    # A total of x daughters and y sons is the cell x + y · width, so to add a brood is a shift.
    width, height = (max(states) * max(kind[sex] for kind in kinds) + 1 for sex in (0, 1))
    shifts = [f + m * width for f, m in kinds]
    if most_totals < _SPARSE * width * height:
        each = _listed_totals(shifts, states)
        return {z: set(mating(*np.divmod(cells, width)[::-1]).tolist()) for z, cells in each}
    require("A list of states", "Use fewer couples.", memory=40 * width * height)
    couples, found = np.full(width * height, -1), {}
    for z, cells in _tabled_totals(shifts, states):
        if len(new := cells[couples[cells] < 0]):
            couples[new] = mating(*np.divmod(new, width)[::-1])
        found[z] = set(np.unique(couples[cells]).tolist())
    return found


def _listed_totals(shifts: list[int], states: Collection[int]) -> Iterator[tuple[int, Any]]:
    np = load_numpy()

    cells = np.zeros(1, np.int64)
    for z in range(1, max(states) + 1):
        spend(50 * _SECONDS_A_CELL * len(cells) * len(shifts))
        cells = np.unique(np.add.outer(cells, shifts))
        if z in states:
            yield z, cells


def _tabled_totals(shifts: list[int], states: Collection[int]) -> Iterator[tuple[int, Any]]:
    """The table is the bits of one integer."""
    np = load_numpy()

    table = 1
    for z in range(1, max(states) + 1):
        spend(_SECONDS_A_CELL * (table.bit_length() + 4000) * (len(shifts) / 20 + (z in states)))
        table, before = 0, table
        for shift in shifts:
            table |= before << shift
        if z in states:
            packed = np.frombuffer(table.to_bytes(table.bit_length() // 8 + 1, "little"), np.uint8)
            yield z, np.flatnonzero(np.unpackbits(packed, bitorder="little").view(bool))
