"""What can be asked about the long run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from flint import arb

from ..algebra.bracket import Bracket
from .questions import UNIT, Answer, Ever, MeanOrVariance, Question


class _ByDrift(Question):
    """It is asked of a chain that has `Facts.comes_down`, from a start with a finite mean."""

    @property
    def way_out(self) -> str:
        advice = self.source.way_out or (
            "The work grows with the size at which the population settles. Ask for fewer digits."
        )
        if not self.source.facts.can_always_die:
            advice += " Nor is it proved that the end can be reached from every size."
        return f"{advice} cdf(n) needs only n generations."


@dataclass(frozen=True)
class MomentByDrift(_ByDrift, MeanOrVariance):
    """E[T] or Var[T]."""


@dataclass(frozen=True)
class EverByDrift(_ByDrift, Ever):
    """P(T < ∞), which is 1 if the end can be reached from every state."""


class _Limit(Question):
    @property
    def way_out(self) -> str:
        if advice := self.source.way_out:
            return f"It needs a whole p for which E_z[Z_1^p]/z^p falls below the rate. {advice}"
        return (
            "The certificate of the long run grows as r nears 1, with a ceiling or a start that is "
            "large, and as the value nears 0. Ask for fewer digits, or use sf(n) or "
            "process.generation at a large n for an estimate."
        )


@dataclass(frozen=True)
class Hazard(_Limit):
    """1 − ρ_i, or with `as_rate` ρ_i = lim P_i(T > n)^(1/n) itself."""

    as_rate: bool = False

    def of_hazard(self, hazard: Bracket) -> Answer:
        return Answer([(hazard.complement() if self.as_rate else hazard).meet(UNIT)])


@dataclass(frozen=True)
class TailConstant(_Limit):
    """C_i = lim P_i(T > n)/ρⁿ."""


@dataclass(frozen=True)
class Yaglom(_Limit):
    """ν_k = lim P_i(Z_n = k | T > n), for each of `ks`, which are at least 1."""

    ks: tuple[int, ...]

    def part(self, positions: Sequence[int]) -> Self:
        return replace(self, ks=tuple(self.ks[k] for k in positions))


@dataclass(frozen=True)
class Envelope(_Limit):
    """a λ₋ⁿ ≤ P_i(T > n) ≤ b λ₊ⁿ for every n, as the brackets [λ₋, λ₊], [a, a] and [b, b].

    With `by_hazard` the first is [1 − λ₊, 1 − λ₋], so that the digits are those of 1 − ρ.
    """

    by_hazard: bool = False

    def of(self, rate: Bracket, a: arb, b: arb) -> Answer:
        ends = (Bracket.around(end) for end in (a.lower(), b.upper()))
        return Answer([rate.complement() if self.by_hazard else rate, *ends])
