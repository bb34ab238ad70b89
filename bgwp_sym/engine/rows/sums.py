"""The laws of sums of z independent draws, rounded down. See docs/theory/rounding.md, "Rows"."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from flint import fmpz, fmpz_poly

from ...algebra.arithmetic.certified import Number
from ...core.precision import working_precision
from ...model.broods.brood import clipped_masses
from ...model.laws.families import Law
from ..work import charge
from .limbs import matmul
from .masses import Balls, floor_of
from .row_precision import Precision
from .window import Window, added, convolved, stacked

BLOCK = 64  # rows are built and kept this many at a time
UNCLIPPED = 1 << 62
# A sum of z draws loses z times what one draw does.
SPARE_BITS = 40


class Sums:
    """Lower bounds on the law of min(X_1 + ... + X_z, top), from those on one draw.

    Squaring doubles what rounding has lost, so the laws of 2^k draws come from whole numbers
    with bits to spare. Any other law is a product of a few of them.
    """

    def __init__(
        self, masses: Sequence[Number], precision: Precision, top: int = UNCLIPPED
    ) -> None:
        self._precision, self._top = precision, top
        self._bits = precision.bits + SPARE_BITS
        self._one = fmpz(1) << self._bits
        self._smallest = self._one >> (precision.floor + SPARE_BITS)
        with working_precision(self._bits + 32):
            self._doublings = [self._kept(0, [floor_of(mass, self._one) for mass in masses])]
        self.of = lru_cache(maxsize=48)(self._of)
        self._first = self.of(0)

    @classmethod
    def of_law(cls, law: Law, precision: Precision, top: int = UNCLIPPED) -> "Sums":
        with working_precision(precision.floor + SPARE_BITS):
            return cls(clipped_masses(law, top, Balls()), precision, top)

    def _kept(self, offset: int, counts: list[fmpz]) -> tuple[int, list[fmpz]]:
        """The law gathered at `top`, without the negligible masses at either end."""
        if offset + len(counts) > self._top + 1:
            room = max(self._top - offset, 0)
            offset, counts = min(offset, self._top), [*counts[:room], sum(counts[room:])]
        large = [k for k, count in enumerate(counts) if count > self._smallest] or [0]
        return offset + large[0], counts[large[0] : large[-1] + 1]

    def _power_of_two(self, k: int) -> Window:
        while len(self._doublings) <= k:
            offset, counts = self._doublings[-1]
            charge(calls=len(counts) * (1 + self._bits / 100) ** 1.3)
            law = fmpz_poly(counts)
            self._doublings.append(self._kept(2 * offset, (law * law // self._one).coeffs()))
        offset, counts = self._doublings[k]
        law = Window.of_integers(offset, counts, -self._bits, self._precision.limbs)
        return law.with_exponent(0).trimmed(self._precision.floor + 4)

    def _of(self, z: int) -> Window:
        if z == 0:
            return Window.at(0, self._precision.limbs)
        lowest = z & -z
        if z == lowest:
            return self._power_of_two(z.bit_length() - 1)
        if z.bit_count() > 32:  # by halves, or the recursion would be too deep
            lowest = z % (1 << (z.bit_length() + lowest.bit_length()) // 2)
        total = convolved(self.of(lowest), self.of(z - lowest))
        return total.clipped(self._top).trimmed(self._precision.floor + 4)

    def block(self, first: int, rows: int) -> Window:
        """One row for each z from `first`. `rows` is a power of two."""
        while self._first.rows < rows:
            self._first = stacked([self._first, self._after(self._first.rows, self._first)])
        head = self._first._replace(limbs=self._first.limbs[:, :rows])
        return self._after(first, head) if first else head

    def mixed(self, masses: Window) -> Window:
        """Σ_z v_z · (the law of z draws) for one row v, by halves, with no row of its own built."""
        head, pieces = self.block(0, BLOCK), masses.cut(BLOCK)
        parts, apart = Window(head.offset, matmul(pieces.limbs, head.limbs)), BLOCK
        while parts.rows > 1:
            limbs = np.pad(parts.limbs, ((0, 0), (0, parts.rows % 2), (0, 0)))
            near, far = (parts._replace(limbs=limbs[:, k::2]) for k in (0, 1))
            parts = added([near, convolved(far, self.of(apart))]).clipped(self._top)
            floor = self._precision.floor + parts.rows.bit_length()
            parts, apart = parts.trimmed(floor), 2 * apart
        total = convolved(parts, self.of(masses.offset)).clipped(self._top)
        return total._replace(exponent=masses.exponent)

    def _after(self, first: int, head: Window) -> Window:
        """Each row of `head`, with `first` more draws added."""
        return convolved(head, self.of(first)).clipped(self._top).trimmed(self._precision.floor)
