"""Bounds from below and from above on one value, as the proofs produce them."""

import math
from typing import NamedTuple

from flint import arb

Dyadic = tuple[int, int]  # mantissa and power of two


class Bracket(NamedTuple):
    """The true value is at least some point of `low` and at most some point of `high`."""

    low: arb
    high: arb

    @classmethod
    def around(cls, value: arb) -> "Bracket":
        return cls(value, value)

    def width(self) -> arb:
        return (self.high.upper() - self.low.lower()).upper()

    def hull(self) -> arb:
        return self.low.union(self.high)

    def complement(self) -> "Bracket":
        return Bracket(1 - self.high, 1 - self.low)

    def meet(self, other: "Bracket") -> "Bracket":
        """What two brackets of one value prove together."""
        low = self.low.lower().max(other.low.lower())
        return Bracket(low, self.high.upper().min(other.high.upper()))

    def proved_digits(self, significant: bool) -> float:
        """How many digits the width leaves: decimal places, or significant digits."""
        width = self.width()
        if width.is_zero():
            return math.inf
        if significant:
            width /= self.low.lower().max(-self.high.upper()).max(arb(0))
        if not (width.is_finite() and width > 0):  # ends that cross prove nothing
            return -math.inf
        return float((-width.log() / arb.const_log10()).lower()) - 1e-9


def outward_ends(bracket: Bracket) -> tuple[Dyadic, Dyadic]:
    """Rounded outward at the working precision."""
    low, high = bracket.low.lower().man_exp(), bracket.high.upper().man_exp()
    return (int(low[0]), int(low[1])), (int(high[0]), int(high[1]))
