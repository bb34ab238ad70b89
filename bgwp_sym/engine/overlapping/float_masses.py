"""Masses on pairs (females, males), one float each, with a count of what they have lost.

It assumes IEEE 754 doubles that round to nearest, and matrix products that add up the products of
their entries in some order. Each operation only adds and multiplies masses, and concludes that its
result stands for the exact one in the sense of `Masses`. docs/theory/adults.md has the proof.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from ...algebra.arithmetic.certified import Number, is_exact
from ...algebra.arithmetic.squaring import by_squaring
from ...algebra.bracket import Bracket
from ...core.limits import require
from ...core.precision import working_precision
from ...model.broods.brood import Brood
from ...model.laws.families import Law
from ..initial import brood_cells
from ..rows.masses import Balls
from ..work import charge

# No smaller mass is kept, so the product of two never underflows.
SMALLEST_BITS = 500
_SMALLEST = 2.0**-SMALLEST_BITS
_CACHE_SIZED = 8192  # floats
# About how many arrays as large as a table are held at once.
COPIES = 16


class Masses(NamedTuple):
    """It stands for a measure p of total at most 1, whose first cell is (`females`, `males`).

    There is a measure w ≤ p that lacks no more than `lost` of p, and each float of `table` is its
    mass in w after at most `roundings` roundings. The law of one number is a table of one row.
    """

    table: Any
    females: int = 0
    males: int = 0
    roundings: int = 0
    lost: float = 0.0

    @classmethod
    def at(cls, females: int, males: int, mass: float = 1.0) -> "Masses":
        return cls(np.full((1, 1), mass), females, males)

    def bounds(self, weights: Any = 1) -> Bracket:
        """On Σ w × weights. A weight is 0 or from 1 to 2^128, and was rounded at most 3 times."""
        total = arb(float((self.table * weights).sum(axis=1).sum()))
        shrunk = _shrinkage(self.roundings + 2 + sum(self.table.shape))
        return Bracket(total * shrunk, total / shrunk)

    def most_lost(self) -> arb:
        """A bound on the total of p − w. `lost` is itself a sum of rounded masses."""
        return 2 * arb(self.lost) / _shrinkage(self.roundings)

    def transposed(self) -> "Masses":
        return self._replace(table=self.table.T, females=self.males, males=self.females)

    def emptied(self, total: float) -> "Masses":
        """With nothing left. `total` is the sum of the table."""
        return Masses(np.zeros((1, 1)), roundings=self.roundings, lost=self.lost + total)

    def scaled(self, chance: float, floor: float) -> "Masses":
        """Times a chance that was rounded once. Both must have been trimmed."""
        return self._replace(table=self.table * chance, roundings=self.roundings + 2).trimmed(floor)

    def trimmed(self, floor: float) -> "Masses":
        """Without the rows and the columns at each edge that together hold no more than `floor`."""
        charge(entries=3 * self.table.size, calls=16)
        top, bottom, in_rows = _kept(self.table.sum(axis=1), floor)
        left, right, in_columns = _kept(self.table.sum(axis=0), floor)
        table = self.table[top:bottom, left:right].copy()
        lost = self.lost + in_rows + in_columns + flush(table)
        return Masses(table, self.females + top, self.males + left, self.roundings, lost)

    def convolved(self, other: "Masses", floor: float) -> "Masses":
        """The law of the sum of independent pairs. Both must have been trimmed."""
        small, large = sorted((self.table, other.table), key=np.size)
        return Masses(
            _convolution(large, small),
            self.females + other.females,
            self.males + other.males,
            self.roundings + other.roundings + sum(small.shape) - 1,
            self.lost + other.lost,
        ).trimmed(floor)


def _shrinkage(roundings: int) -> arb:
    return (1 - arb((1, -53))) ** roundings


def _kept(totals: Any, floor: float) -> tuple[int, int, float]:
    """A range that is not empty, and the mass outside it."""
    rising, falling = totals.cumsum(), totals[::-1].cumsum()
    first = min(int(rising.searchsorted(floor, "right")), len(totals) - 1)
    last = min(int(falling.searchsorted(floor, "right")), len(totals) - 1 - first)
    return first, len(totals) - last, (first and rising[first - 1]) + (last and falling[last - 1])


def flush(table: Any) -> float:
    """Set to 0 the masses that are too small to multiply, and return their total."""
    if table.min() >= _SMALLEST:
        return 0.0
    small = table < _SMALLEST
    total = float(table[small].sum())
    table[small] = 0
    return total


def zeros(height: int, width: int) -> Any:
    way_out = "Use a lower ceiling, fewer founders or smaller broods."
    require("The table of adults", way_out, memory=8 * COPIES * height * width)
    return np.zeros((height, width))


def _convolution(table: Any, kernel: Any) -> Any:
    """With the table laid out in one line, each cell of the kernel is a shift.

    A matrix product sums the shifts along a row of the kernel, and then the rows are added.
    """
    (height, width), (down, across) = table.shape, kernel.shape
    wide = width + across - 1
    cells, result = height * wide, zeros(height + down - 1, wide)
    calls = (down + 4) * (1 + cells // _CACHE_SIZED) + 8
    charge(multiply_adds=cells * kernel.size, entries=cells * (down + across / 2), calls=calls)
    if len(result) == 1:
        return np.convolve(table[0], kernel[0])[None]
    line, backward = np.zeros(across - 1 + cells), kernel[:, ::-1].copy()
    line[across - 1 :].reshape(height, wide)[:, :width] = table
    shifts = np.ndarray((across, cells), buffer=line, strides=line.strides * 2)
    total = result.ravel()
    for first in range(0, cells, _CACHE_SIZED):
        for row, part in enumerate(backward @ shifts[:, first : first + _CACHE_SIZED].copy()):
            start = first + row * wide
            total[start : start + len(part)] += part
    return result


def added(parts: Iterable[Masses]) -> Masses:
    """The sum of measures whose totals add up to at most 1."""
    others = iter(parts)
    total = next(others)
    for part in others:
        females, males = min(total.females, part.females), min(total.males, part.males)
        places = [
            (each.females - females, each.males - males, each.table) for each in (total, part)
        ]
        table = zeros(
            max(top + len(cells) for top, _, cells in places),
            max(left + cells.shape[1] for _, left, cells in places),
        )
        charge(entries=3 * table.size, calls=8)
        for top, left, cells in places:
            table[top : top + len(cells), left : left + cells.shape[1]] += cells
        roundings = max(total.roundings, part.roundings) + 1
        total = Masses(table, females, males, roundings, total.lost + part.lost)
    return total


def from_numbers(cells: Mapping[tuple[int, int], Number], floor: float) -> Masses:
    """A law, from fractions or balls. Whatever their lower ends lack of 1 is lost."""
    lower = {cell: _lower_end(mass) for cell, mass in cells.items()}
    kept = {cell: mass for cell, mass in lower.items() if _float(mass) >= _SMALLEST}
    lacking = 1 - sum(kept.values(), fmpq(0))
    females, males = zip(*kept or [(0, 0)], strict=True)
    top, left = min(females), min(males)
    table = zeros(max(females) - top + 1, max(males) - left + 1)
    for (f, m), mass in kept.items():
        table[f - top, m - left] = _float(mass)
    lost = max(_float(lacking), _SMALLEST) if lacking else 0.0
    return Masses(table, top, left, 1, lost).trimmed(floor)


def _lower_end(mass: Number) -> fmpq:
    if is_exact(mass):
        return fmpq(mass)
    return mass.lower().fmpq() if mass > _SMALLEST else fmpq(0)


def _float(fraction: fmpq) -> float:
    """Python divides whole numbers of any size with one rounding."""
    return int(fraction.p) / int(fraction.q)


@lru_cache(maxsize=2048)
def one_draw(law: Law | Brood, bits: int) -> Masses:
    """A law as one row, or a brood as a table."""
    floor = 2.0**-bits
    if isinstance(law, Brood) and law._independent_sexes:
        return one_draw(law.females, bits).transposed().convolved(one_draw(law.males, bits), floor)
    if isinstance(law, Law) and law._support[0] == law._support[1]:
        return Masses.at(0, law._support[0])
    with working_precision(bits + 16):
        if isinstance(law, Brood):
            cells = brood_cells(law, "The table of this brood", "Use smaller broods.")
            return from_numbers(cells, floor)
        return from_numbers({(0, k): p for k, p in enumerate(Balls().masses(law, 2**62))}, floor)


class Totals(dict[int, Masses]):
    """By z, the law of the sum of z independent draws. Each is built when it is first read."""

    def __init__(self, law: Law | Brood, bits: int) -> None:
        super().__init__({0: Masses.at(0, 0), 1: one_draw(law, bits)})
        self._floor = 2.0**-bits

    def __missing__(self, z: int) -> Masses:
        def times(first: Masses, second: Masses) -> Masses:
            return first.convolved(second, self._floor)

        self[z] = times(self[z - 1], self[1]) if z - 1 in self else by_squaring(self[1], z, times)
        return self[z]
