"""The rows of a litter: couples to children, then children to couples by one map for all z.

Each child's sex is drawn independently, so N children have a binomial number of daughters.
See docs/theory/rounding.md, "Rows".
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...model.broods.brood import Litter
from ...model.laws.families import Bernoulli
from ...model.transitions.two_sex import TwoSex
from ..rows.limbs import Limbs, at_least, matmul, product, rounded_down
from ..rows.row_precision import Precision
from ..rows.stage import WORTH_MIXING, Draws, Stage
from ..rows.sums import Sums
from ..rows.window import Window, added, convolved, gathered, stacked
from .pairing import couples_of

_GROUP = 512  # numbers of children that are mixed at a time


def takes_the_scarcer_sex(system: TwoSex) -> bool:
    """Whether ζ = min(x, ky). Promiscuous mating is the case where k exceeds any population."""
    return bool(system.mates or system.one_male_suffices)


def stages(system: TwoSex, litter: Litter, precision: Precision, top: int) -> list[Stage]:
    children = Draws(Sums.of_law(litter.size, precision), precision)
    return [children, _ChildrenToCouples(system, litter, precision, top)]


class _ChildrenToCouples(Stage):
    def __init__(self, system: TwoSex, litter: Litter, precision: Precision, top: int) -> None:
        super().__init__(precision)
        self._system, self._top = system, top
        self._daughters = self._sons = Sums.of_law(Bernoulli(litter.female), precision)
        if 2 * litter.female != 1 and takes_the_scarcer_sex(system):
            self._sons = Sums.of_law(Bernoulli(1 - litter.female), precision)

    def _built(self, first: int, rows: int) -> Window:
        split = self._daughters.block(first, rows)
        children = first + np.arange(rows, dtype=np.int64)[:, None]
        # No mass lies at more daughters than children.
        x = np.minimum(np.arange(split.offset, split.end, dtype=np.int64), children)
        couples = gathered(split.limbs, couples_of(self._system, x, children - x, self._top))
        return couples.trimmed(self.precision.floor)

    def _patience(self, first: int) -> float:
        return first // (2 * WORTH_MIXING) if takes_the_scarcer_sex(self._system) else 0

    def _mixed(self, masses: Window) -> Window:
        rows = [added([*self._groups(masses.row(row))]) for row in range(masses.rows)]
        return stacked(rows).clipped(self._top)._replace(exponent=masses.exponent)

    def _groups(self, masses: Window) -> Iterator[Window]:
        """N children make x couples if x ≤ k(N − x), and else ky."""
        k = min(self._system.mates or masses.end, masses.end)
        for first in range(masses.offset // _GROUP * _GROUP, masses.end, _GROUP):
            weights, children = masses.on(first, _GROUP), first + np.arange(_GROUP, dtype=np.int64)
            yield _counted(self._daughters, weights, first, children + -children // (k + 1))
            y = _counted(self._sons, weights, first, (children - 1) // (k + 1))
            sons = np.arange(y.offset, y.end, dtype=np.int64)
            yield y if k == 1 else gathered(y.limbs, k * sons)


def _counted(sex: Sums, weights: Limbs, first: int, most: Any) -> Window:
    """Σ_d weights[d] · P(j of first + d children are of this sex), over the d with j ≤ most[d].

    The children are the `first`, whose law all d share, and d more. As `most` rises with d, a
    count up to most[0] takes every d, and each of the few beyond takes the d from some point on.
    """
    shared, more = sex.of(first), sex.block(0, _GROUP)
    lowest, end = shared.offset + more.offset, shared.end + more.end - 1
    beyond = np.arange(max(most[0] + 1, lowest), min(most[-1] + 1, end), dtype=np.int64)
    all_of_them = Window(more.offset, matmul(weights, more.limbs))
    sure = int(most[0]) + 1
    found = convolved(shared.between(0, sure), all_of_them).between(0, sure)
    if not len(beyond):
        return found
    later = at_least(product(weights, more.limbs.transpose(0, 2, 1)))
    near = shared.on(int(beyond[0]) - more.end + 1, len(beyond) + more.width - 1)[:, 0]
    shifts = sliding_window_view(near, len(beyond), axis=1)[:, ::-1]
    terms = product(later[..., np.searchsorted(most, beyond)], shifts)
    sums = rounded_down(terms.sum(axis=1, keepdims=True), more.width)
    return added([found, Window(int(beyond[0]), sums)])
