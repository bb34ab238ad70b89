"""The transitions of `Process` and `GaltonWatson`, with all that they offer the engine.

NumPy is imported only when it is needed, so the hooks import what they return.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import sympy as sp

from ..algebra.arithmetic.signs import sign_of
from ..core.errors import TooLargeError
from ..core.extras import load_numpy
from ..engine.two_sex.brood_facts import BroodFacts, possible_kinds
from ..model.broods.brood import Independent
from ..model.laws.families import Constant, Law
from ..model.mating.capped import Capped
from ..model.mating.mating_functions import MOST_IN_ARRAYS, Asexual, MatingFunction
from ..model.transitions.supports import Kind
from ..model.transitions.transition import Facts
from ..model.transitions.two_sex import TwoSex
from ..notation.printing import brief


class TwoSexTransition(TwoSex):
    """Each couple has a brood, and all the young pair off."""

    @classmethod
    def of(cls, system: TwoSex) -> Self:
        return cls(system.brood, system.mating, system.trusting)

    def with_mating(self, mating: MatingFunction, trusting: bool) -> "TwoSexTransition":
        if mating is self.mating and trusting == self.trusting:
            return self
        return TwoSexTransition(self.brood, mating, trusting)

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return BroodFacts(self)

    def kernel(self, M: int, bits: float) -> Any:
        load_numpy()
        from ..engine.two_sex.brood_kernel import brood_kernel

        return brood_kernel(self, M, bits)

    def sample(self, couples: Any, generator: Any) -> Any:
        if couples.max() < self._brood_sums.exact_below:
            totals = self._brood_sums.exact(couples, generator)[:, :2].T
            found = self.couples_array(*(totals if totals.max() < 2**31 else totals.astype(object)))
            if found.max() < MOST_IN_ARRAYS:
                return found.astype(couples.dtype)
        raise TooLargeError("a population is too large to draw exactly. Simulate with a smaller n.")

    @cached_property
    def _brood_sums(self) -> Any:
        load_numpy()
        from ..simulation.brood_sums import BroodSums

        return BroodSums(self)

    def _kinds(self) -> list[Kind]:
        return possible_kinds(self.brood) or super()._kinds()

    def shortcuts(self) -> Mapping[str, Any]:
        load_numpy()
        from ..engine.two_sex import first_step, signed_sum, sonless

        return {"first_step": first_step, "sonless": sonless, "signed_sum": signed_sum}

    def decay_rate(self, i: int) -> sp.Expr | None:
        """It is 1 where (A1) lets the population grow for ever, or wander with no drift."""
        if self.barrier(i) != math.inf or (r := self.growth_rate) is None:
            return None
        excess = 1 if r == sp.oo else sign_of(r - 1)
        return sp.S.One if excess == 1 or (excess == 0 and self._has_no_drift()) else None

    def _has_no_drift(self) -> bool:
        """At r = 1: whether a large population is as likely to rise as to fall."""
        females, males = self.brood.females, self.brood.males
        limiting = [females] if self.one_male_suffices else [females, males]
        if self.mates:  # the lesser of μ_f and kμ_m is 1
            means = (females.mean, females), (self.mates * males.mean, males)
            limiting = [law for mean, law in means if mean != sp.oo and sign_of(mean - 1) != 1]
            if len(limiting) != 1:
                return False
        return not self.is_users and all(law.variance != sp.oo for law in limiting)

    def capped(self, ceiling: int) -> "TwoSexTransition":
        lowest = min(ceiling, self.capacity or ceiling)
        return self.with_mating(Capped(self.uncapped.mating, lowest), self.trusting)

    def tilted_kernel(self, bits: float) -> Any:
        load_numpy()
        from ..engine.two_sex.tilted import Tilted, tilt_of
        from ..engine.two_sex.tilted_litters import TiltedLitter, litter_tilt_of

        if (tilt := tilt_of(self)) is not None:
            return Tilted(self, tilt, bits)
        of_a_litter = litter_tilt_of(self)
        return of_a_litter and TiltedLitter(self, of_a_litter, bits)

    def forecast(self) -> Any:
        load_numpy()
        from ..planning.brood_forecast import BroodForecast

        return BroodForecast(self)

    def why_not(self, fact: str) -> str:
        if fact == "independent_groups":
            return repr(self.mating.a1)
        if self.growth_rate is not None:
            return f"r = {brief(self.growth_rate)}"
        bound = self.rate_bound
        found = "no finite bound on r is known" if bound is None else f"the bound is {brief(bound)}"
        return f"{found} (declare limit= and superadditive= for a better one)"


class OneSexTransition(TwoSexTransition):
    """Each individual has offspring by `law`. It is a process with no sons and no need of any."""

    _fields = ("law",)  # type: ignore[assignment]
    law: Law

    def __init__(self, law: Law) -> None:
        super().__init__(Independent(law, Constant(0)), Asexual())
        self._set(law=law)

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return BroodFacts(self, one_sex_law=self.law)

    def shortcuts(self) -> Mapping[str, Any]:
        load_numpy()
        from ..engine.one_sex import independent_lines, koenigs

        return {"independent_lines": independent_lines, "koenigs": koenigs}

    def last_generation(self, i: float) -> float:
        return min(i, 1) if self.law._support[1] == 0 or i == 0 else math.inf

    def certain_outcome(self, i: int) -> int | None:
        return self.law._certain_outcome

    def decay_rate(self, i: int) -> sp.Expr | None:
        """min(μ, 1)."""
        excess = 1 if self.law.mean == sp.oo else sign_of(self.law.mean - 1)
        return None if excess is None else self.law.mean if excess == -1 else sp.S.One
