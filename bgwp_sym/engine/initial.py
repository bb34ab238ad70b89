"""The law of Z_0."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from flint import arb, fmpq

from ..algebra.arithmetic.certified import Number, ball
from ..algebra.bracket import Bracket
from ..core.limits import capped
from ..model.laws.families import Law
from ..notation.printing import brief
from .rows.masses import Balls, mean_and_variance, raw_moment, span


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
        """A bound above on E[Z_0^order], for order 1 or 2. It is not finite if none is known."""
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


def starting_law(start: int | Initial) -> Initial:
    return start if isinstance(start, Initial) else Exactly(start)
