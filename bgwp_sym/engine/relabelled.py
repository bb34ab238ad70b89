"""A chain with its states renamed, so that a threshold t becomes 0 or a lower ceiling holds.

With W = max(Z − t, 0), the first time that Z ≤ t is the first time that W = 0. So every method for
the time to reach 0 serves for a threshold, with those facts that the renaming keeps.
Proof: docs/theory/ceilings.md, "Thresholds and random starts".
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from flint import arb

from ..algebra.arithmetic.certified import Number
from ..core.extras import load_numpy
from ..model.transitions.moment_bounds import AboveThreshold, MomentBounds
from ..model.transitions.transition import Facts, Transition
from .initial import Exactly, Initial
from .questions import AnyQuestion


class Relabelled(Transition):
    """From W to min(max(Z_1 − threshold, 0), ceiling), where `whole` steps from W + threshold."""

    _fields = ("whole", "threshold", "ceiling")
    whole: Transition
    threshold: int
    ceiling: int | None

    def _renamed(self, z: Any) -> Any:
        return min(max(z - self.threshold, 0), self.ceiling or math.inf)

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return _RelabelledFacts(self)

    def kernel(self, M: int, bits: float) -> Any:
        load_numpy()
        from .rows.built_kernels import Renamed  # NumPy is imported only when it is needed

        return Renamed(self.whole.kernel(M + self.threshold, bits), self.threshold, self.ceiling)

    def at(self, generation: int) -> Transition:
        step = self.whole.at(generation)
        return self if step is self.whole else Relabelled(step, self.threshold, self.ceiling)

    def most_after(self, z: Any) -> Any:
        return self._renamed(self.whole.most_after(z + self.threshold))

    def fewest_after(self, z: int) -> int:
        return int(self._renamed(self.whole.fewest_after(z + self.threshold)))

    def successors(self, states: Collection[int]) -> dict[int, set[int]]:
        whole = self.whole.successors({z + self.threshold for z in states})
        return {z: set(map(self._renamed, whole[z + self.threshold])) for z in states}

    def listing_size(self, top: int) -> tuple[float, float]:
        return self.whole.listing_size(top + self.threshold)

    def why_not(self, fact: str) -> str:
        return self.whole.why_not(fact)

    @property
    def way_out(self) -> str:  # type: ignore[override]
        return self.whole.way_out if self.ceiling is None else ""

    def chance_of_falling(self, M: int, threshold: int) -> arb:
        if self.ceiling is not None:
            return arb(1)
        return self.whole.chance_of_falling(M + self.threshold, threshold + self.threshold)

    def forecast(self) -> Any:
        return self.whole.forecast()

    @property
    def _largest_followed(self) -> int:
        return self.whole._largest_followed


class _RelabelledFacts(Facts):
    def __init__(self, step: Relabelled) -> None:
        self._whole, self._threshold = whole, threshold = step.whole.facts, step.threshold
        super().__init__(
            monotone=whole.monotone,
            can_always_die=whole.can_always_die,
            exact_successors=whole.exact_successors,
            ceiling=step.ceiling if whole.ceiling is None else step._renamed(whole.ceiling) or 1,
            mean_bound=None if threshold else whole.mean_bound,
        )

    @cached_property
    def moment_bounds(self) -> list[MomentBounds]:  # type: ignore[override]
        return [AboveThreshold(bounds, self._threshold) for bounds in self._whole.falling_bounds]


def under(transition: Transition, ceiling: int) -> Transition:
    """The step min(Z_1, ceiling)."""
    if transition.facts.ceiling is not None and transition.facts.ceiling <= ceiling:
        return transition
    return transition.capped(ceiling) or Relabelled(transition, 0, ceiling)


@dataclass(frozen=True)
class _Excess(Initial):
    """The law of max(Z_0 − threshold, 0)."""

    whole: Initial
    threshold: int

    def masses(self) -> tuple[int, Sequence[Number]]:
        first, masses = self.whole.masses()
        if (ended := self.threshold + 1 - first) <= 0:
            return first - self.threshold, masses
        return 0, [sum(masses[:ended], arb(0)), *masses[ended:]]

    @property
    def least(self) -> int:
        return max(self.whole.least - self.threshold, 0)

    @property
    def most(self) -> float:
        return max(self.whole.most - self.threshold, 0)

    def moment(self, order: int) -> arb:
        return self.whole.moment(order)

    @property
    def size(self) -> int:
        return max(self.whole.size - self.threshold, 1)


def with_threshold_zero(question: AnyQuestion) -> AnyQuestion:
    """The same question about T, put to the chain of W where Z is the state."""
    if not (threshold := question.threshold) or question.source.has_adults:
        return question
    initial: Initial = _Excess(question.initial, threshold)
    if initial.point is not None:
        initial = Exactly(initial.point)
    source = Relabelled(question.source, threshold, None)
    return replace(question, source=source, initial=initial, threshold=0)
