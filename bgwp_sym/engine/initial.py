"""The law of Z_0."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from flint import arb, fmpq

from ..algebra.arithmetic.certified import Number, ball
from ..algebra.bracket import Bracket
from ..core.errors import TooLargeError
from ..core.limits import capped, require
from ..core.precision import current_bits, working_precision
from ..model.broods.brood import Brood, Cells, Litter
from ..model.laws.families import Law
from ..model.transitions.two_sex import TwoSex
from ..notation.printing import brief
from .rows.masses import Balls, mean_and_variance, raw_moment, span

_LARGEST_SAMPLED = 2**62
_MOST_LEFT_OUT = 1e-11


class Initial:
    """A starting law. A subclass is immutable and hashable, and needs only `masses`."""

    def __str__(self) -> str:
        return "this start"

    def masses(self) -> tuple[int, Sequence[Number]]:
        """A state, and lower bounds at the working precision on the masses from that state on.

        What they lack of 1 counts as lost, so a tail that does not matter may be left out.
        """
        raise NotImplementedError

    @property
    def least(self) -> int:
        """A bound below on Z_0."""
        return 0

    @property
    def most(self) -> float:
        """A bound above on Z_0, which may be infinite."""
        return math.inf

    def moment(self, order: int) -> arb:
        """A bound above on E[Z_0^order], for a whole order. It is not finite if none is known."""
        return arb.pos_inf() if self.most == math.inf else arb(int(self.most)) ** order

    @property
    def size(self) -> int:
        """For planning: a state from 1 on that Z_0 seldom passes."""
        first, masses = self.masses()
        return max(first + len(masses) - 1, 1)

    @property
    def point(self) -> int | None:
        """Z_0, if it is certain."""
        return self.least if self.least == self.most else None

    def likely_states(self) -> list[int]:
        """States from 1 on that are proved to have a positive chance. Rare ones may be left out."""
        with working_precision(64):
            first, masses = self.masses()
            return [z for z, mass in enumerate(masses, first) if z and mass > 0]

    def sample(self, runs: int, generator: Any) -> Any:
        """An array of independent first states, from a NumPy generator."""
        with working_precision(64):
            first, masses = self.masses()
            chances = [max(float(arb(mass)), 0) for mass in masses]
        total = math.fsum(chances)
        if first + len(chances) > _LARGEST_SAMPLED or not 1 - total < _MOST_LEFT_OUT:
            raise TooLargeError(
                "the start is too large to simulate, or has too long a tail. Use extinction_time."
            )
        return first + generator.choice(len(chances), runs, p=[p / total for p in chances])

    def at_most(self, k: int) -> Bracket:
        """P(Z_0 ≤ k)."""
        if not self.least <= k < self.most:
            return Bracket.around(arb(k >= self.most))
        first, masses = self.masses()
        split = max(k + 1 - first, 0)
        return Bracket(sum(masses[:split], arb(0)), 1 - sum(masses[split:], arb(0)))


@dataclass(frozen=True)
class Exactly(Initial):
    """Z_0 = i, which may be 0 or astronomically large."""

    i: int

    def __str__(self) -> str:
        return f"i = {brief(self.i)}"

    def masses(self) -> tuple[int, Sequence[Number]]:
        return self.i, [fmpq(1)]

    @property
    def least(self) -> int:
        return self.i

    @property
    def most(self) -> float:
        return self.i

    @property
    def size(self) -> int:
        return self.i or 1


@dataclass(frozen=True)
class Drawn(Initial):
    """Z_0 has this law."""

    law: Law

    def masses(self) -> tuple[int, Sequence[Number]]:
        return 0, Balls().masses(self.law, 2**62)

    @property
    def least(self) -> int:
        return self.law._support[0]

    @property
    def most(self) -> float:
        return self.law._support[1]

    def moment(self, order: int) -> arb:
        finite = sp.oo not in (self.law.mean, self.law.variance)[:order]
        if not finite:
            return arb.pos_inf()
        return ball(self.law.mean) if order == 1 else raw_moment(self.law, order)

    @property
    def size(self) -> int:
        return int(capped(mean_and_variance(self.law)[0] + span(self.law, 1, 8) / 2)) + 1


@dataclass(frozen=True)
class Paired(Initial):
    """Z_0 = ζ(f, m), where (f, m) is one brood of `founders`."""

    founders: TwoSex

    def masses(self) -> tuple[int, Sequence[Number]]:
        return 0, _paired_masses(self.founders, current_bits())

    @property
    def least(self) -> int:
        return self.founders.fewest_after(1) if self._fixed is None else self._fixed

    @property
    def most(self) -> float:
        return self.founders.most_after(1) if self._fixed is None else self._fixed

    @cached_property
    def _fixed(self) -> int | None:
        brood = self.founders.brood
        (f, most_f), (m, most_m) = brood.females._support, brood.males._support
        return self.founders.couples(f, m) if (f, m) == (most_f, most_m) else None

    def moment(self, order: int) -> arb:
        per_female = self.founders.couples_per_female
        if self.most < math.inf or per_female is None:
            return super().moment(order)
        return per_female**order * Drawn(self.founders.brood.females).moment(order)


@lru_cache(maxsize=16)
def _paired_masses(founders: TwoSex, bits: int) -> list[Number]:
    masses: dict[int, Number] = defaultdict(fmpq)
    way_out = "Give a number of couples, or a law of it."
    for (f, m), mass in brood_cells(founders.brood, "Pairing these founders", way_out).items():
        masses[founders.couples(f, m)] += mass
    return [masses[z] for z in range(max(masses) + 1)]


def brood_cells(brood: Brood, what: str, way_out: str) -> Cells:
    """The masses of (females, males) at the working precision, without a negligible tail."""
    females, males = (len(Balls().masses(law, 2**62)) for law in (brood.females, brood.males))
    cells = (females + males) ** 2 // 2 if isinstance(brood, Litter) else females * males
    require(what, way_out, seconds=5e-6 * cells, memory=300 * cells)
    return brood._clipped(2**62, 2**62, Balls())


def starting_law(start: int | Initial) -> Initial:
    return start if isinstance(start, Initial) else Exactly(start)
