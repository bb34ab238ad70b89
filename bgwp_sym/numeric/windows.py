"""Large populations in float64, each law kept only on the window where its mass is.

Nothing is subtracted, so a value that has been through k roundings is within a factor
1 ± ku/(1 − ku) of the exact one, whatever the order of the sums. Every array carries that count.
Entries below `floor` are dropped and counted as lost, which also rules out underflow.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz, fmpz_poly
from numpy.lib.stride_tricks import sliding_window_view

from ..core.precision import working_precision
from ..model.laws import Law
from .masses import Balls, floor_of

BLOCK = 64


class Window(NamedTuple):
    """Masses from `offset` on, along the last axis. No row lacks more than `lost`."""

    offset: int
    masses: Any
    lost: float
    roundings: int

    @property
    def width(self) -> int:
        return int(self.masses.shape[-1])

    def trimmed(self, floor: float) -> "Window":
        """Without the entries below `floor`. The array is reused."""
        lost = self.lost + self.width * floor
        small = self.masses < floor
        kept = np.flatnonzero(~(small.all(axis=0) if small.ndim == 2 else small))
        np.copyto(self.masses, 0.0, where=small)
        first, last = (int(kept[0]), int(kept[-1])) if len(kept) else (0, 0)
        return Window(self.offset + first, self.masses[..., first : last + 1], lost, self.roundings)

    def on(self, offset: int, width: int) -> Any:
        """The masses on another window."""
        masses = np.zeros((*self.masses.shape[:-1], width))
        low, high = max(offset, self.offset), min(offset + width, self.offset + self.width)
        if low < high:
            source = self.masses[..., low - self.offset : high - self.offset]
            masses[..., low - offset : high - offset] = source
        return masses


def stacked(rows: list[Window]) -> Window:
    offset = min(row.offset for row in rows)
    width = max(row.offset + row.width for row in rows) - offset
    masses = np.array([row.on(offset, width) for row in rows])
    return Window(offset, masses, max(r.lost for r in rows), max(r.roundings for r in rows))


def convolved(rows: Window, other: Window, floor: float) -> Window:
    """The law of the sum, for one row or for each of a block."""
    if rows.masses.ndim == 1:
        masses = np.convolve(rows.masses, other.masses)
    else:
        shifts = sliding_window_view(np.pad(other.masses, rows.width - 1), rows.width)
        masses = np.ascontiguousarray(rows.masses[:, ::-1]) @ np.ascontiguousarray(shifts.T)
    roundings = rows.roundings + other.roundings + min(rows.width, other.width)
    total = Window(rows.offset + other.offset, masses, rows.lost + other.lost, roundings)
    return total.trimmed(floor)


class Sums:
    """The laws of sums of z draws.

    Squaring in floats would double the relative error each time, so the laws of 2^k draws
    come from whole-number lower bounds, and any other is a product of a few of them.
    """

    def __init__(self, law: Law, floor: float) -> None:
        self._floor, self._bits = floor, 96 - int(math.log2(floor))
        with working_precision(self._bits + 32):
            masses = Balls().masses(law, 1 << 40)
            one = fmpz(1) << self._bits
            self._exact = [(0, fmpz_poly([floor_of(mass, one) for mass in masses]))]
        self.of: Callable[[int], Window] = lru_cache(maxsize=4 * BLOCK)(self._of)
        self._first_block = stacked([self.of(z) for z in range(BLOCK)])

    def _power_of_two(self, k: int) -> Window:
        one = fmpz(1) << self._bits
        while len(self._exact) <= k:
            offset, law = self._exact[-1]
            masses = ((law * law) // one).coeffs()
            empty = next((j for j, mass in enumerate(masses) if mass), 0)
            self._exact.append((2 * offset + empty, fmpz_poly(masses[empty:])))
        offset, law = self._exact[k]
        masses = np.array([int(mass) / int(one) for mass in law.coeffs()] or [0.0])
        return Window(offset, masses, int(one - law(1)) / int(one), 1).trimmed(self._floor)

    def _of(self, z: int) -> Window:
        if z == 0:
            return Window(0, np.ones(1), 0.0, 0)
        lowest = z & -z
        if z == lowest:
            return self._power_of_two(z.bit_length() - 1)
        return convolved(self.of(z - lowest), self.of(lowest), self._floor)

    def block(self, first: int) -> Window:
        """One row for each z from `first`."""
        return convolved(self._first_block, self.of(first), self._floor)
