"""Raising M and the precision until the digits are proved."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ..core.arithmetic.evaluation import GUARD_DIGITS
from ..core.limits import capped, fits, in_force, require
from ..core.precision import bits_for, whole_words, working_precision
from .questions import Answer

# A width of half a unit in the last digit, with room for rounding outward.
MARGIN = 0.35
WAY_OUT = "Ask for fewer digits or an earlier generation, or use bounds.sandwich or simulate."
PILOT_SECONDS = 1.0


class Goal(NamedTuple):
    """Aim for `digits`, and settle for `fewest` if the limits allow no more."""

    digits: int
    fewest: int

    def met_by(self, answer: Answer) -> int:
        return int(min(self.digits, max(answer.digits - MARGIN, 0)))

    def is_comfortably_met(self, answer: Answer) -> bool:
        # Spare digits make it rare that the last one cannot be printed.
        return answer.digits >= self.digits + GUARD_DIGITS - 0.5

    def fallbacks(self) -> list["Goal"]:
        lower = [digits for digits in (12, 9, 7) if self.fewest < digits < self.digits]
        return [Goal(d, self.fewest) for d in dict.fromkeys([self.digits, *lower, self.fewest])]


def bits_at(depth: float) -> int:
    return whole_words(bits_for(depth) + 24)


def by_precision(attempt: Callable[[float, int], Answer], goal: Goal, what: str) -> Answer:
    """For methods that only need enough bits. `attempt` takes a depth and the bits for it."""
    depth: float = goal.digits + GUARD_DIGITS + 2
    while True:
        bits = bits_at(depth + 12)
        with working_precision(bits):
            answer = attempt(depth, bits)
        if goal.is_comfortably_met(answer):
            return answer
        depth *= 2
        require(what, "Ask for fewer digits.", digits=depth / 2)


@dataclass
class Ladder:
    """Attempts at growing M and precision. Small pilots show how fast the gap closes."""

    size: Callable[[int, float], dict[str, float]]
    attempt: Callable[[int, float], Answer]
    guess: Callable[[float], float]
    least: int
    most: float
    what: str

    def rung(self, M: float) -> int:
        # Round sizes let nearby questions share a kernel.
        grain = 2 ** max(int(capped(M)).bit_length() - 4, 2)
        return int(max(min(math.ceil(capped(M) / grain) * grain, self.most), self.least))

    def _first_size(self, depth: float) -> int:
        M = self.rung(self.guess(depth))
        seconds = self.size(M, depth)["seconds"]
        cheap = min(PILOT_SECONDS, in_force().seconds / 10)
        for pilot in (self.rung(max(1.5 * self.least, size)) for size in (48, 24)):
            if 2 * pilot < M and self.size(pilot, depth)["seconds"] < cheap < seconds:
                return pilot
        return M

    def climb(self, goal: Goal, spare_depth: float = 0) -> Answer:
        target = goal.digits + GUARD_DIGITS
        depth = target + 2 + spare_depth
        M, answer = self._first_size(depth), None
        proved: dict[int, float] = {}  # digits, by M
        while True:
            sizes = self.size(M, depth)
            if answer and not fits(**sizes) and goal.met_by(answer) >= goal.digits:
                return answer
            require(self.what, WAY_OUT, **sizes)
            earlier, answer = answer, self.attempt(M, depth)
            if goal.is_comfortably_met(answer):
                return answer
            proved[M] = answer.digits
            wanted, known_depth = self._next_size(proved, target, depth), depth
            depth = max(depth, target + 2 + spare_depth + answer.smallness)
            stuck = earlier is not None and not answer.digits > earlier.digits + 0.3
            if depth == known_depth and (M >= self.most or (stuck and M >= self.guess(depth))):
                depth *= 1.6
            elif depth > known_depth and answer.digits == -math.inf:  # it may even be zero
                depth = max(depth, 1.6 * known_depth)
            M = M if depth > known_depth + 8 else self.rung(wanted)

    def _next_size(self, proved: dict[int, float], target: float, depth: float) -> float:
        points = [point for point in proved.items() if math.isfinite(point[1])]
        M, guess = max(proved), self.guess(depth)
        digits, doubled = proved[M], 2 * M - 0.9 * self.least + 8
        if len(points) < 2 or not math.isfinite(digits):
            if M < guess / 2 or digits < 1:
                return doubled
            return min(doubled, M + 4 + (M - 0.9 * self.least) * (target / digits - 0.95))
        *before, slope = ((b - a) / (big - small) for (small, a), (big, b) in pairwise(points))
        wanted = M + 1.1 * (target - digits) / slope if slope > 0 else math.inf
        if digits < 1 or not math.isfinite(wanted):
            wanted = min(wanted, max(guess, doubled))
        elif before and slope < 0.6 * before[-1] and digits < depth / 2:
            # Under a heavy tail the gap closes only as a power of M.
            wanted = M * math.exp(min((target - digits) / (slope * M), 100))
        return max(wanted, 1.1 * M)
