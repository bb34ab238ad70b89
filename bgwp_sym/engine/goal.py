"""How many digits are wanted, and how many an answer has."""

from typing import NamedTuple

from ..algebra.bracket import Bracket

# In digits: log₁₀ 2 for a width of half a unit in the last one, and a little for rounding outward.
MARGIN = 0.35
# A last digit that is proved may still round either way. Up to this many more are sought for it.
SPARE_DIGITS = 2


class Goal(NamedTuple):
    """Aim for `digits`, and settle for as few as `fewest` if more would be slow."""

    digits: int
    fewest: int

    def aims(self) -> list[int]:
        lower = [digits for digits in (11, 8, 7) if self.fewest < digits < self.digits]
        return [*dict.fromkeys([self.digits, *lower, self.fewest])]

    def met_by(self, proved: float) -> int:
        return int(min(self.digits, max(proved - MARGIN, 0)))


class Result(NamedTuple):
    brackets: list[Bracket]
    digits: int  # met by all of them
    generation: int = 0
