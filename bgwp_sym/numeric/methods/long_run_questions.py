"""What can be asked about the long run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from flint import arb

from ...core.enclosure import Bracket
from .questions import UNIT, Answer, Question


@dataclass(frozen=True)
class Hazard(Question):
    """1 − ρ_i, or with `as_rate` ρ_i = lim P_i(T > n)^(1/n) itself."""

    as_rate: bool = False

    def of_hazard(self, hazard: Bracket) -> Answer:
        return Answer([(hazard.complement() if self.as_rate else hazard).meet(UNIT)])


@dataclass(frozen=True)
class TailConstant(Question):
    """C_i = lim P_i(T > n)/ρⁿ."""


@dataclass(frozen=True)
class Yaglom(Question):
    """ν_k = lim P_i(Z_n = k | T > n), for each of `ks`, which are at least 1."""

    ks: tuple[int, ...]

    def part(self, positions: Sequence[int]) -> Self:
        return replace(self, ks=tuple(self.ks[k] for k in positions))


@dataclass(frozen=True)
class Envelope(Question):
    """a λ₋ⁿ ≤ P_i(T > n) ≤ b λ₊ⁿ for every n, as the brackets [λ₋, λ₊], [a, a] and [b, b].

    With `by_hazard` the first is [1 − λ₊, 1 − λ₋], so that the digits are those of 1 − ρ.
    """

    by_hazard: bool = False

    def of(self, rate: Bracket, a: arb, b: arb) -> Answer:
        ends = (Bracket.around(end) for end in (a.lower(), b.upper()))
        return Answer([rate.complement() if self.by_hazard else rate, *ends])
