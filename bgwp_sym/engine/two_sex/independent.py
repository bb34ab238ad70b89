"""The rows for independent sexes, whose totals X and Y are each a sum of z draws.

X counts the daughters of z broods, and Y their sons. See docs/theory/rounding.md, "Rows".
"""

import numpy as np

from ...model.transitions.two_sex import TwoSex
from ..rows.limbs import Sum, at_least, matmul, product
from ..rows.row_precision import Precision
from ..rows.stage import Draws, Stage
from ..rows.sums import BLOCK, Sums
from ..rows.window import Window, added, stacked
from .pairing import Pairing, WhileScarce

# Pairing a mixture once is far cheaper than pairing each row, unless it is done this often.
_VISITS_BEFORE_BUILDING = 24
_BLOCKS_PER_MIXTURE = 16


class _BothSexes(Stage):
    def __init__(
        self, system: TwoSex, precision: Precision, top: int, most: tuple[int, int]
    ) -> None:
        super().__init__(precision)
        brood, self._top = system.brood, top
        self._females = self._males = Sums.of_law(brood.females, precision, most[0])
        if (brood.males, most[1]) != (brood.females, most[0]):
            self._males = Sums.of_law(brood.males, precision, most[1])

    def _totals(self, first: int, rows: int) -> tuple[Window, Window]:
        x = self._females.block(first, rows)
        return x, x if self._males is self._females else self._males.block(first, rows)


class Scarcer(_BothSexes):
    """ζ = min(x, ky), which needs no table of both sexes."""

    def __init__(
        self, system: TwoSex, precision: Precision, top: int, most: tuple[int, int]
    ) -> None:
        super().__init__(system, precision, top, most)
        self._side = system.mating if isinstance(system.mating, WhileScarce) else None
        self._k = min(self._side.k if self._side else system.mates or top, top)

    def _built(self, first: int, rows: int) -> Window:
        found = scarcer_sex(*self._totals(first, rows), self._k, self._side)
        return found.clipped(self._top).trimmed(self.precision.floor)


def scarcer_sex(x: Window, y: Window, k: int, side: WhileScarce | None = None) -> Window:
    """For each row, P(min(X, kY) = j) = P(X = j) P(kY ≥ j) + P(X > j) P(kY = j).

    With a `side`, only the term in which that sex is the scarcer stays at j. The other goes to 0.
    """
    low = min(x.offset, k * y.offset)
    width = min(x.end - 1, k * (y.end - 1)) + 1 - low
    # The last column holds all that lies beyond the window.
    daughters = mates = x.clipped(low + width).on(low, width + 1)
    more_daughters = enough_mates = at_least(daughters)
    if y is not x or k > 1:
        y = y.clipped(-(-(low + width) // k))
        places = [min(k * sons - low, width) for sons in range(y.offset, y.end)]
        mates = np.zeros_like(daughters)
        mates[..., places] = y.limbs
        enough_mates = at_least(mates)
    terms = [
        (daughters[..., :-1], enough_mates[..., :-1]),
        (mates[..., :-1], more_daughters[..., 1:]),
    ]
    if side is None:
        total = Sum(len(mates), (x.rows, width))
        for term in terms:
            total.add_product(*term)
        return Window(low, total.result())
    own, other = (product(*term) for term in terms[:: 1 if side.females else -1])
    return added([Window(low, own), Window(0, other).clipped(0)])


class AnyMating(_BothSexes):
    """The joint law is the outer product of the two, and is paired cell by cell."""

    def __init__(
        self, system: TwoSex, precision: Precision, top: int, most: tuple[int, int]
    ) -> None:
        super().__init__(system, precision, top, most)
        self._pairing = Pairing(system, top)
        self._sexes = [Draws(sums, precision) for sums in (self._females, self._males)]

    def _built(self, first: int, rows: int) -> Window:
        x, y = (sex.block(first, rows) for sex in self._sexes)
        floor = self.precision.floor
        pairs = ((x.row(z).trimmed(floor), y.row(z).trimmed(floor)) for z in range(rows))
        return stacked([self._paired(*pair) for pair in pairs]).trimmed(floor)

    def _paired(self, x: Window, y: Window) -> Window:
        table = matmul(np.ascontiguousarray(y.limbs.transpose(0, 2, 1)), x.limbs)
        return self._pairing(table, y.offset, x.offset)

    def _patience(self, first: int) -> float:
        return _VISITS_BEFORE_BUILDING if first else 0

    def _mixed(self, masses: Window) -> Window:
        firsts = range(masses.offset // BLOCK * BLOCK, masses.end, _BLOCKS_PER_MIXTURE * BLOCK)
        return added([self._of_a_group(masses, first) for first in firsts])

    def _of_a_group(self, masses: Window, first: int) -> Window:
        """Σ_z v_z P_z(Y = y) P_z(X = x) is one matrix product for a whole group of z."""
        firsts = range(first, min(first + _BLOCKS_PER_MIXTURE * BLOCK, masses.end), BLOCK)
        x, y = (stacked([sex.block(f) for f in firsts]) for sex in self._sexes)
        found = []
        for weights in masses.on(first, x.rows).transpose(1, 0, 2):
            weighted = product(weights[:, None], y.limbs.transpose(0, 2, 1))
            found.append(self._pairing(matmul(weighted, x.limbs), y.offset, x.offset))
        return stacked(found)._replace(exponent=masses.exponent)
