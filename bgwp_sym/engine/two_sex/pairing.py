"""From a joint law of daughters and sons to the law of the couples that they form."""

from typing import Any

import numpy as np

from ...core.errors import TooLargeError
from ...model.mating.mating_functions import MatingFunction
from ...model.transitions.two_sex import TwoSex
from ..rows.limbs import Limbs
from ..rows.window import Window, gathered
from ..work import charge

_MARGIN = 48  # tables move slowly, so ζ is worked out a little beyond each


def couples_of(system: TwoSex, x: Any, y: Any, top: int) -> Any:
    """min(ζ, top) on arrays. A cell that has a negative count has no mass, and is given 0."""
    if max(x.max(), y.max()) >= 2**31:
        raise TooLargeError("a generation would have over 2^31 children. Use a smaller i or n.")
    x, y = np.broadcast_arrays(np.maximum(x, 0), np.maximum(y, 0))
    charge(entries=12 * x.size, calls=x.size / 2 if system.is_called_by_cell else 8)
    return np.minimum(system.couples_array(x, y), top)


class WhileScarce(MatingFunction):
    """min(x, ky) while the given sex is the scarcer one, and else 0. Ties go to the females."""

    _fields = ("k", "females")
    k: int
    females: bool

    def __init__(self, k: int, females: bool) -> None:
        self._set(k=k, females=females)

    def _array(self, x: Any, y: Any) -> Any:
        mates = self.k * y
        return x * (x <= mates) if self.females else mates * (mates < x)

    _couples = _array

    def _saturation(self, top: int) -> tuple[int, int]:
        return top, -(-top // self.k)


class Pairing:
    """A cell (y, u) stands for u + `shear` · y daughters and y sons, in `units`."""

    def __init__(
        self, system: TwoSex, top: int, shear: int = 0, units: tuple[int, int] = (1, 1)
    ) -> None:
        self._system, self._top, self._shear, self._units = system, top, shear, units
        self._known: tuple[int, int, Any] = 0, 0, np.zeros((0, 0), np.int64)

    def __call__(self, table: Limbs, y: int, u: int) -> Window:
        """The one row for a table whose first cell is (y, u)."""
        couples = self._couples(y, u, *table.shape[1:])
        return gathered(table.reshape(len(table), 1, -1), couples.reshape(1, -1))

    def _couples(self, y: int, u: int, height: int, width: int) -> Any:
        down, across = y - self._known[0], u - self._known[1]
        found = self._known[2][down : down + height, across : across + width]
        if min(down, across) >= 0 and found.shape == (height, width):
            return found
        margin = min(_MARGIN, height // 2), min(_MARGIN, width // 2)
        sons = np.arange(y, y + height + margin[0], dtype=np.int64)[:, None]
        columns = np.arange(u - margin[1], u + width + margin[1], dtype=np.int64)
        daughters = columns + self._shear * sons
        grid = couples_of(
            self._system, daughters * self._units[0], sons * self._units[1], self._top
        )
        self._known = y, u - margin[1], grid
        return grid[:height, margin[1] : margin[1] + width]
