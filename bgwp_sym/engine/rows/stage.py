"""One random map from whole numbers to whole numbers, such as couples to children.

Masses v go to Σ_z v_z · (row z). That is done either with rows that are built and kept, or by
mixing, which forms the sum at once and builds no row. The choice bears only on cost and lost mass.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...core.limits import in_force
from .limbs import Sum, matmul, with_limbs
from .row_precision import Precision
from .sums import BLOCK, Sums
from .window import Window, added, stacked

# To build the rows near z draws costs about as much as to mix them z/WORTH_MIXING times.
WORTH_MIXING = 1024


def room_for_rows() -> float:
    """The bytes that one stage may keep."""
    return in_force().memory / 6


class Stage:
    """Its rows are built a block at a time, when they are first needed, and kept if they fit."""

    def __init__(self, precision: Precision) -> None:
        self.precision = precision
        self._kept: dict[int, Window] = {}
        self._visits: Counter[int] = Counter()
        self.bytes = 0

    def _built(self, first: int, rows: int) -> Window:
        """The laws of the outcome from `first`, `first` + 1, ..., for `rows` states."""
        raise NotImplementedError

    def _worth_building(self, first: int, rows: int) -> int:
        """Only the first block may be short: at a high precision, few states may be all."""
        return BLOCK if first else 1 << (rows - 1).bit_length()

    def block(self, first: int, rows: int = BLOCK) -> Window:
        """At least `rows` rows from `first`, which is a multiple of BLOCK."""
        found = self._kept.get(first)
        if found is None or found.rows < rows:
            found = self._keep(first, self._built(first, self._worth_building(first, rows)))
        return found

    def _keep(self, first: int, block: Window) -> Window:
        """Small populations are visited most, so their rows are the last to make room."""
        self._drop(first)
        room = room_for_rows() - block.limbs.nbytes
        while self.bytes > room and self._kept and max(self._kept) > first:
            self._drop(max(self._kept))
        if self.bytes <= room:
            block = self._kept[first] = block._replace(limbs=np.ascontiguousarray(block.limbs))
            self.bytes += block.limbs.nbytes
        return block

    def _drop(self, first: int) -> None:
        if first in self._kept:
            self.bytes -= self._kept.pop(first).limbs.nbytes

    def _patience(self, first: int) -> float:
        """How many times `_mixed` may serve for a block before its rows are cheaper."""
        return 0

    def _mixed(self, masses: Window) -> Window:
        """As `forward`, by a way that needs none of this stage's rows."""
        raise NotImplementedError

    def forward(self, masses: Window) -> Window:
        """Where each row of masses goes."""
        if masses.rows > 2 or len(masses.limbs) < self.precision.limbs or masses.width == 1:
            return self._by_rows(masses)
        firsts = range(masses.offset // BLOCK * BLOCK, masses.end, BLOCK)
        self._visits.update(firsts)
        # A window that reaches far down moves slowly, and so will use its rows again.
        patience = self._patience(max(masses.offset, BLOCK))
        if (first := next((f for f in firsts if self._is_better_mixed(f, patience)), None)) is None:
            return self._by_rows(masses)
        mixed = self._mixed(masses.between(first, masses.end))
        if first <= masses.offset:
            return mixed
        return added([self._by_rows(masses.between(0, first)), mixed])

    def _is_better_mixed(self, first: int, patience: float) -> bool:
        """Rows pay only if they are used often, and there is room to keep them."""
        if first in self._kept or not self._patience(first):
            return False
        return self._visits[first] <= patience or self.bytes > 0.9 * room_for_rows()

    def _by_rows(self, masses: Window) -> Window:
        limbs, start = len(masses.limbs), masses.offset // BLOCK * BLOCK
        weights = masses.on(start, -(-(masses.end - start) // BLOCK) * BLOCK)
        parts = []
        for first in range(start, masses.end, BLOCK):
            block = self.block(first, min(masses.end - first, BLOCK))
            part = Sum(limbs, (masses.rows, block.width))
            some = weights[..., first - start : first - start + block.rows]
            part.add_matmul(some, with_limbs(block.limbs, limbs))
            parts.append((block.offset, block.end, part))
        offset, end = min(part[0] for part in parts), max(part[1] for part in parts)
        total = Sum(limbs, (masses.rows, end - offset))
        for at, _, part in parts:
            total.add_sum(part, at - offset)
        return Window(offset, total.result(), masses.exponent)

    def outcomes(self, low: int, end: int) -> tuple[int, int]:
        """The window that the rows from `low` up to `end` lie in."""
        ends = [(b.offset, b.end) for _, b in self._blocks(low, end)]
        return min(first for first, _ in ends), max(last for _, last in ends)

    def backward(self, values: Window, low: int, end: int) -> Window:
        """The mean of each row of values after this stage, from `low` up to `end`."""
        means = np.zeros((*values.limbs.shape[:2], end + BLOCK - low // BLOCK * BLOCK))
        for first, block in self._blocks(low, end):
            columns = with_limbs(block.limbs, len(means)).transpose(0, 2, 1)
            at = first - low // BLOCK * BLOCK
            means[..., at : at + block.rows] = matmul(values.on(block.offset, block.width), columns)
        return Window(low // BLOCK * BLOCK, means, values.exponent).between(low, end)

    def _blocks(self, low: int, end: int) -> Iterator[tuple[int, Window]]:
        for first in range(low // BLOCK * BLOCK, end, BLOCK):
            yield first, self.block(first, min(end - first, BLOCK))


class Draws(Stage):
    """From z to the sum of z draws."""

    def __init__(self, sums: Sums, precision: Precision) -> None:
        super().__init__(precision)
        self._sums = sums

    def _built(self, first: int, rows: int) -> Window:
        return self._sums.block(first, rows)

    def _patience(self, first: int) -> float:
        return first // WORTH_MIXING

    def _mixed(self, masses: Window) -> Window:
        return stacked([self._sums.mixed(masses.row(row)) for row in range(masses.rows)])
