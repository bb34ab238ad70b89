"""Random totals of many broods, at a cost that does not grow with their number."""

from functools import cached_property
from typing import Any

import numpy as np
from flint import arb

from ..core.errors import TooLargeError
from ..core.limits import require
from ..core.precision import working_precision
from ..engine.rows.masses import Balls, span
from ..model.transitions.two_sex import TwoSex

_BITS = 64
_RAREST = 1e-22
_MOST_LEFT_OUT = 1e-11
_LARGEST_BROOD = 2**40
# Berry and Esseen put a total of this many times (E|X − μ|³/σ³)² broods within 0.0015 of normal.
_NORMAL_FROM = 1e5


def _table(system: TwoSex) -> dict[tuple[int, int], float]:
    brood = system.brood
    try:
        spans = [span(law, 1, _BITS) for law in (brood.females, brood.males)]
        kinds = min(brood._cell_count(), spans[0] * spans[1])
        kinds += brood.females._support[0] + brood.males._support[0]
    except OverflowError:
        kinds = np.inf
    require("The table of broods", "Use smaller broods.", seconds=min(kinds, 1e60) * 2e-5)
    with working_precision(_BITS):
        cells = brood._clipped(_LARGEST_BROOD, _LARGEST_BROOD, Balls())
        return {kind: float(arb(mass)) for kind, mass in cells.items()}


class BroodSums:
    """Each total has three parts: daughters, sons, and couples formed among siblings."""

    def __init__(self, system: TwoSex) -> None:
        masses = _table(system)
        ranked = sorted((k for k in masses if masses[k] > _RAREST), key=lambda k: (-masses[k], k))
        self.chances = np.array([masses[kind] for kind in ranked])
        if not abs(1 - self.chances.sum()) < _MOST_LEFT_OUT:
            raise TooLargeError(
                "the brood law has too long a tail to simulate from a table. "
                "Use extinction_time, which bounds the tail."
            )
        counts = [(f, m, system.couples(f, m)) for f, m in ranked]
        if (largest := max(map(max, counts))) >= _LARGEST_BROOD:
            raise TooLargeError(
                "a brood can have 2^40 young or couples, too many to simulate. Use smaller broods."
            )
        self.counts = np.array(counts, np.int64)
        # The totals of fewer broods than this fit in 64-bit integers.
        self.exact_below = -(-(2**62) // max(largest, 1))
        self.means = self.chances @ self.counts / self.chances.sum()
        self._remaining = np.cumsum(self.chances[::-1])[::-1]

    def exact(self, couples: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """The totals of each number of broods: a multinomial draw, kind by kind."""
        sums = np.zeros((len(couples), 3), dtype=np.int64)
        active = np.flatnonzero(couples)
        left = couples[active]
        for kind, chance in enumerate(self.chances / self._remaining):
            if left.sum(dtype=float) <= 8 * len(left):
                # So few broods are left that drawing each is quicker.
                rest = self.chances[kind:] / self.chances[kind:].sum()
                drawn = kind + generator.choice(len(rest), int(left.sum()), p=rest)
                np.add.at(sums, np.repeat(active, left), self.counts[drawn])
                break
            drawn = generator.binomial(left, min(chance, 1.0))
            sums[active] += drawn[:, None] * self.counts[kind]
            more = left > drawn
            active, left = active[more], (left - drawn)[more]
        return sums

    @cached_property
    def normal_from(self) -> float:
        """The number of broods from which each total is close to normal."""
        varies = np.ptp(self.counts, axis=0) > 0
        deviations = abs(self.counts - self.means)[:, varies]
        skews = (self.chances @ deviations**3) ** 2 / (self.chances @ deviations**2) ** 3
        return _NORMAL_FROM * float(skews.max(initial=1))

    @cached_property
    def _spread(self) -> np.ndarray:
        """A with A'A the covariance of one brood. Parts that are always equal share a column."""
        distinct, column = np.unique(self.counts, axis=1, return_inverse=True)
        deviations = (distinct - self.chances @ distinct) * (np.ptp(distinct, axis=0) > 0)
        triangle: Any = np.linalg.qr(deviations * np.sqrt(self.chances)[:, None], mode="r")
        return triangle[:, column.ravel()]

    def approximate(self, couples: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """As `exact` on floats, with a normal law of the same covariance for many broods."""
        many = couples >= self.normal_from
        if (couples[~many] >= self.exact_below).any():
            raise TooLargeError(
                "a population is too large to draw exactly, and one sex too rare for a normal law. "
                "Simulate with a smaller i or n."
            )
        sums = self.exact(np.where(many, 0, couples).astype(np.int64), generator).astype(float)
        sizes = couples[many][:, None]
        draws = generator.standard_normal((len(sizes), len(self._spread), 1))
        noise = (draws * self._spread).sum(axis=1)
        sums[many] = np.rint(sizes * self.means + np.sqrt(sizes) * noise).clip(min=0)
        return sums
