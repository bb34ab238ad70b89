"""The rows of any brood, from a table of daughters by sons to which one brood is added at a time.

A cell (y, u) holds the mass of y sons and u + cy daughters. The shear c follows the correlation of
the sexes, which keeps the table narrow. See docs/theory/rounding.md, "Rows".
"""

import math
from typing import NamedTuple

import numpy as np
from flint import arb, fmpz
from numpy.lib.stride_tricks import sliding_window_view

from ...core.limits import require
from ...core.precision import working_precision
from ...model.broods.brood import Brood, Cells, Joint
from ...model.transitions.two_sex import TwoSex
from ..rows.limbs import Limbs, from_integers, matmul, rounded_down, zeros
from ..rows.masses import Balls, floor_of
from ..rows.row_precision import Precision
from ..rows.stage import Draws, Stage
from ..rows.sums import BLOCK, Sums
from ..rows.window import Window, reaches, stacked
from ..work import charge
from .pairing import Pairing

_KEPT_BYTES = 4 << 20
_CACHE_SIZED = 1 << 16  # floats
# Every brood that is added loses a little at the edges, so the table is cut lower than a row.
_EDGE_BITS = 10


def stages(system: TwoSex, precision: Precision, top: int, most: tuple[int, int]) -> list[Stage]:
    """Where many broods are empty, the rest are counted first, and they make a smaller table."""
    units = lattice(system.brood)
    # ζ cannot tell a larger unit from `most`, and pairing refuses 2^31 children.
    paired = min(units[0], most[0], 2**31), min(units[1], most[1], 2**31)
    most = -(-most[0] // units[0]), -(-most[1] // units[1])
    reach = most[0] * units[0], most[1] * units[1]
    with working_precision(precision.bits + 32):
        cells = system.brood._clipped(*reach, Balls())
        cells = {(f // units[0], m // units[1]): mass for (f, m), mass in cells.items()}
        empty = cells.get((0, 0), 0)
        if not arb(1) / 8 < arb(empty) < arb(999) / 1000:
            return [_Table(system, cells, precision, top, most, paired)]
        others = {brood: mass / (1 - empty) for brood, mass in cells.items() if brood != (0, 0)}
        fertile = Draws(Sums([empty, 1 - empty], precision), precision)
        return [fertile, _Table(system, others, precision, top, most, paired)]


def lattice(brood: Brood) -> tuple[int, int]:
    """A table counts daughters in units of the first number, and sons of the second."""
    kinds = [*brood._kinds()] if isinstance(brood, Joint) else [(1, 1)]
    return math.gcd(*(f for f, _ in kinds)) or 1, math.gcd(*(m for _, m in kinds)) or 1


class _Totals(NamedTuple):
    """The joint law of z broods. Its first cell is (y, u), as `Pairing` has it."""

    z: int
    y: int
    u: int
    masses: Limbs


class _Table(Stage):
    def __init__(
        self,
        system: TwoSex,
        cells: Cells,
        precision: Precision,
        top: int,
        most: tuple[int, int],
        units: tuple[int, int],
    ) -> None:
        super().__init__(precision)
        one, small = fmpz(1) << precision.bits, 1 << (precision.bits - precision.floor - 24)
        counts = {brood: floor_of(mass, one) for brood, mass in cells.items()}
        counts = {brood: count for brood, count in counts.items() if count > small} or {(0, 0): 0}
        self._chances = from_integers([*counts.values()], precision.bits, precision.limbs)[:, None]
        daughters, self._sons = np.array([*counts], np.int64).T
        uncut = min(most) > 2**40
        shear = _shear(daughters, self._sons, self._chances[0, 0]) if uncut else 0
        self._across = daughters - shear * self._sons
        self._pairing, self._most = Pairing(system, top, shear, units), most
        self._totals = _Totals(0, 0, 0, Window.at(0, precision.limbs).limbs)
        self._rows: list[Window] = []  # of the block that is being built

    def _worth_building(self, first: int, rows: int) -> int:
        return -(-rows // 8) * 8

    def _keep(self, first: int, block: Window) -> Window:
        """Every block stays, since none can be built again without all before it."""
        self._drop(first)
        self._kept[first] = block = block._replace(limbs=np.ascontiguousarray(block.limbs))
        self.bytes += block.limbs.nbytes
        require("The rows of this table of broods", "Use fewer couples.", memory=2 * self.bytes)
        return block

    def _built(self, first: int, rows: int) -> Window:
        # Once it has freed a block this large, glibc keeps freed memory. Otherwise each step may
        # hand its tables back to the system and fetch them again, which adds a third to the time.
        np.empty(_KEPT_BYTES, np.uint8)
        for earlier in range(0, first, BLOCK):
            self.block(earlier)
        while self._totals.z < first + rows:
            z, y, u, masses = self._totals
            row = self._pairing(masses, y, u)
            self._rows, self._totals = [*self._rows[: z % BLOCK], row], self._with_one_more()
        return stacked(self._rows).trimmed(self.precision.floor)

    def _with_one_more(self) -> _Totals:
        """On a table laid out in one line, each kind of brood is a shift."""
        z, y, u, masses = self._totals
        down, across = self._sons - self._sons.min(), self._across - self._across.min()
        limbs, height, width = masses.shape
        tall, wide = height + int(down.max()), width + int(across.max())
        margin = int(down.max()) + 1
        padded = zeros(limbs, margin + tall, wide)
        padded[:, margin : margin + height, :width] = masses
        starts = margin * wide - (down * wide + across)
        length = min(max(_CACHE_SIZED // (limbs * len(starts)), 512), tall * wide)
        shifted = sliding_window_view(padded.reshape(limbs, -1), length, axis=1)
        grown = np.empty((limbs, tall * wide))
        charge(entries=grown.size * (len(starts) + 4), calls=40)
        for first in [*range(0, tall * wide - length, length), tall * wide - length]:
            some = np.ascontiguousarray(shifted[:, starts + first])
            grown[:, first : first + length] = matmul(self._chances, some)[:, 0]
        table = grown.reshape(limbs, tall, wide)
        y, table = self._cut(table, y + int(self._sons.min()), self._most[1])
        u, table = self._cut(table.swapaxes(1, 2), u + int(self._across.min()), self._most[0])
        return _Totals(z + 1, y, u, table.swapaxes(1, 2))

    def _cut(self, table: Limbs, offset: int, most: int) -> tuple[int, Limbs]:
        """Gather the rows from `most` on, and drop the negligible ones at each end."""
        if offset + table.shape[1] > most + 1:
            kept = max(most - offset, 0)
            table[:, kept] = rounded_down(table[:, kept:].sum(axis=1), table.shape[1])
            offset, table = min(offset, most), table[:, : kept + 1]
        low, high, floor = 0, table.shape[1] - 1, self.precision.floor + _EDGE_BITS
        while low < high and not reaches(table[:, low].max(axis=1, keepdims=True), floor)[0]:
            low += 1
        while low < high and not reaches(table[:, high].max(axis=1, keepdims=True), floor)[0]:
            high -= 1
        return offset + low, table[:, low : high + 1]


def _shear(daughters: Limbs, sons: Limbs, chances: Limbs) -> int:
    """The c that makes daughters − c · sons vary least, and so the table narrowest."""
    spread = chances * (sons - chances @ sons)
    return round(float(spread @ daughters / (spread @ sons))) if spread @ sons > 1e-4 else 0
