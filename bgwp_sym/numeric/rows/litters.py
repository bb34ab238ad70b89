"""A litter: couples to children, then children to couples by a map that is the same for all z."""

import numpy as np

from ...model.broods import Litter
from ...model.laws import Bernoulli
from ...model.two_sex import TwoSex
from .pairing import couples_of
from .precision import Precision
from .stage import Draws, Stage
from .sums import Sums
from .window import Window, gathered


def stages(system: TwoSex, litter: Litter, precision: Precision, top: int) -> list[Stage]:
    children = Draws(Sums.of_law(litter.size, precision), precision)
    return [children, _ChildrenToCouples(system, litter, precision, top)]


class _ChildrenToCouples(Stage):
    def __init__(self, system: TwoSex, litter: Litter, precision: Precision, top: int) -> None:
        super().__init__(precision)
        self._system, self._top = system, top
        self._daughters = Sums.of_law(Bernoulli(litter.female), precision)

    def _built(self, first: int, rows: int) -> Window:
        split = self._daughters.block(first, rows)
        children = first + np.arange(rows)[:, None]
        x = np.minimum(np.arange(split.offset, split.end), children)  # no mass lies past that
        couples = gathered(split.limbs, couples_of(self._system, x, children - x, self._top))
        return couples.trimmed(self.precision.floor)
