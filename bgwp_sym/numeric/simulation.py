"""Paths of S, Z and F, drawn from the same broods at a cost that does not grow with them."""

from typing import Any

import numpy as np
from flint import arb

from ..core.errors import TooLargeError
from ..core.limits import capped, require
from ..core.precision import working_precision
from ..core.progress import track
from ..model.two_sex import TwoSex
from .masses import Balls, span

_BITS = 64
_LARGEST = 2**62
_NEGLIGIBLE = 1e-13


class _Broods:
    """The kinds of brood, each with its daughters, sons and sibling couples."""

    def __init__(self, system: TwoSex) -> None:
        brood = system.brood
        kinds = min(
            brood._cell_count(), span(brood.females, 1, _BITS) * span(brood.males, 1, _BITS)
        )
        require("The table of broods", "Use smaller broods.", seconds=kinds * 2e-5)
        with working_precision(_BITS):
            cells = brood._clipped(1 << 40, 1 << 40, Balls())
            masses = {kind: float(arb(mass)) for kind, mass in cells.items()}
        ranked = sorted((k for k in masses if masses[k] > 1e-22), key=lambda k: (-masses[k], k))
        self.chances = np.array([masses[kind] for kind in ranked])
        if not abs(1 - self.chances.sum()) < _NEGLIGIBLE * 100:
            raise TooLargeError(
                "the brood law has too long a tail to simulate from a table. "
                "Use extinction_time, which bounds the tail."
            )
        self.counts = np.array([(f, m, system.mating._couples(f, m)) for f, m in ranked])
        self._remaining = np.cumsum(self.chances[::-1])[::-1]

    def totals(self, couples: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """The three sums over each number of broods: a multinomial draw, kind by kind."""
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


def paths(system: TwoSex, i: int, n: int, runs: int, seed: Any) -> np.ndarray:
    """S, Z and F by run and generation. Each process uses the first broods of one sequence."""
    broods, generator = _Broods(system), np.random.default_rng(seed)
    cells = capped(runs) * capped(n + 1)
    per_cell = 3e-7 * min(len(broods.chances), 8 + capped(i))
    require(
        "The simulation",
        "Use fewer runs or generations.",
        memory=24 * cells + 400 * capped(runs),
        seconds=cells * per_cell + capped(n) * 2e-4,
    )
    largest_brood = max(int(broods.counts.max()), 1)
    sizes = np.zeros((3, runs, n + 1), dtype=np.int64)
    sizes[:, :, 0] = _checked(i, largest_brood, 0)
    for k in track(range(n), "generations", n):
        now = sizes[:, :, k]
        if not _checked(int(now.max()), largest_brood, k):
            break
        order = np.argsort(now, axis=0)
        extra = np.diff(np.take_along_axis(now, order, axis=0), axis=0, prepend=0)
        in_order = broods.totals(extra.ravel(), generator).reshape(3, runs, 3).cumsum(axis=0)
        smop, couples, fgfp = np.take_along_axis(in_order, order.argsort(axis=0)[..., None], axis=0)
        x, y = couples[:, 0], couples[:, 1]
        if max(x.max(), y.max()) >= 2**31 or system.mating._is_users:
            x, y = x.astype(object), y.astype(object)
        mated = system.mating._array(x, y)
        _checked(int(mated.max()), 1, k + 1)
        sizes[:, :, k + 1] = smop[:, 2], mated, fgfp[:, 0]
    return sizes


def _checked(couples: int, largest_brood: int, generation: int) -> int:
    if couples * largest_brood >= _LARGEST:
        raise TooLargeError(
            f"a population would overflow 64-bit integers after generation {generation}. "
            f"Simulate with {f'n ≤ {generation}' if generation else 'a smaller i'}."
        )
    return couples
