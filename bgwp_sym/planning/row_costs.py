"""What it costs to build the rows of a kernel, and to step through them."""

import math
from typing import NamedTuple

from ..core.limits import capped
from ..engine.questions import Size
from ..engine.rows.row_precision import Precision
from ..engine.rows.sums import BLOCK
from ..engine.work import seconds_for


class Cost(NamedTuple):
    """Named as the limits are."""

    seconds: float
    memory: float = 0


class Row(NamedTuple):
    seconds: float  # to build it
    width: float  # its entries, over all stages
    memory: float  # while it is built


class Rows:
    """For rows of about normal shape, with this mean and variance for each couple."""

    # Whether each row is built from the one before, so that all are built once and kept.
    in_order = False
    # How many stages can keep rows, and how many products a block takes in a step.
    stages, products_a_block = 1, 1

    def __init__(self, size: Size, rate: float = 1, variance: float = 1) -> None:
        self.limbs, self._floor = Precision.of(size.bits)
        self._M, self._rate, self._variance = capped(size.M), rate, variance

    def row(self, z: float) -> Row:
        spread = 2.4 * math.sqrt(self._floor * self._variance * z) + self._rate * BLOCK
        width = min(spread + self._floor, self._M + 2)
        return Row(seconds_for(calls=width * self.limbs), width, 200 * width * self.limbs)

    def mixture(self, rows: float, z: float) -> Cost | None:
        """A step that builds no rows, where there is one."""
        return None

    def up_to(self, M: float) -> Cost:
        """Building and keeping the rows of 1..M."""
        row = self.row(0.55 * M)
        return Cost(M * row.seconds, 8 * self.limbs * M * row.width)

    def step(self, rows: float, z: float, vectors: int = 1) -> float:
        entries = (rows + 8) * self.row(z).width * self.limbs
        blocks = (1 + rows / BLOCK) * self.products_a_block
        calls = 70 + 12 * self.limbs + blocks * (10 + 4 * self.limbs)
        return seconds_for(
            multiply_adds=entries * self.limbs * vectors, entries=entries, calls=calls
        )
