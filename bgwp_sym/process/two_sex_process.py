"""The two-sex Galton-Watson process."""

from functools import cached_property
from typing import Any

import sympy as sp

from ..algebra.inputs import count
from ..core.errors import ModelError
from ..model.broods.brood import Brood
from ..model.hypotheses import require_hypothesis, warn_of_assumptions
from ..model.laws.families import Law
from ..model.mating.mating_functions import MatingFunction
from ..model.transitions.two_sex import TwoSex
from ..notation.latex import PaperPrinter
from ..notation.printing import brief
from .chain import Chain
from .galton_watson import GaltonWatson, regime_of
from .model_transitions import OneSexTransition, TwoSexTransition
from .population_model import PopulationModel
from .siblings import growth_rate_at, smop_law


class Process(PopulationModel):
    """Each couple has a brood by `offspring`, and all the young pair off by `mating`.

    >>> from bgwp_sym import Litter, Promiscuous
    >>> process = Process(Litter(3, female="1/4"), Promiscuous())
    >>> process.regime, process.smop.mean, process.growth_rate(2), process.growth_rate()
    ('subcritical', 45/64, 3069/4096, 3/4)
    """

    _fields = ("offspring", "mating")
    offspring: Brood
    mating: MatingFunction
    _system: TwoSex

    def __init__(self, offspring: Brood, mating: MatingFunction) -> None:
        if not isinstance(offspring, Brood):
            raise ModelError(
                f"the offspring is {brief(offspring)}, which is not a brood. "
                "Give Litter(size, female), Independent(females, males) or Joint({...})."
            )
        if not isinstance(mating, MatingFunction):
            raise ModelError(
                f"the mating is {brief(mating)}. Give Promiscuous(), Fidelity(k), Asexual(), "
                "Harmonic() or Capped(...), or wrap your own function in Mating(...)."
            )
        self._set(offspring=offspring, mating=mating, _system=TwoSex(offspring, mating))

    def _laws(self, printer: PaperPrinter) -> list[str]:
        return self._system._math(printer)

    @cached_property
    def fgfp(self) -> GaltonWatson:
        """Females generate females: every daughter reproduces. Its pgf is g."""
        return GaltonWatson._associated(self.offspring.females, "FGFP", self.free_symbols)

    @cached_property
    def smop(self) -> GaltonWatson:
        """Siblings mating only: couples form within each brood. Its pgf is h."""
        return GaltonWatson._associated(smop_law(self._system), "SMOP", self.free_symbols)

    def growth_rate(self, i: Any = None) -> sp.Expr:
        """r_i = E_i[Z_1]/i, or without `i` their supremum r, which needs (A1)."""
        if i is not None:
            return growth_rate_at(self._system, count(i, "i", at_least=1))
        below = ", or the process without Capped for r below the ceiling" * self._system.has_ceiling
        require_hypothesis(
            self.mating.a1, "the growth rate r", f"Use growth_rate(i) for r_i{below}."
        )
        rate = self._system.limit_at_mean()
        warn_of_assumptions("The growth rate r", self._system.declared)
        return rate

    @property
    def regime(self) -> str:
        """One of subcritical, critical and supercritical, as r is below, at or above 1.

        Under a ceiling it is the regime of the population below it.
        """
        if self._system.dies_out_geometrically:
            warn_of_assumptions("The regime", self._system.declared)
            return "subcritical"
        if self._system.has_ceiling:
            return self._uncapped.regime
        return regime_of(self.growth_rate())

    @property
    def _source(self) -> Law | TwoSex:
        return self._system.additive_law or self._system

    @cached_property
    def _two_sex_transition(self) -> TwoSexTransition:
        return TwoSexTransition.of(self._system)

    @cached_property
    def _transition(self) -> TwoSexTransition:
        """That of a one-sex process, where the couples form one."""
        law = self._system.additive_law
        return self._two_sex_transition if law is None else OneSexTransition(law)

    @property
    def _has_two_sexes(self) -> bool:
        return True

    @property
    def _uncapped(self) -> "Process":
        return Process(self.offspring, self._system.uncapped.mating)

    @property
    def _first_matings(self) -> tuple[MatingFunction, ...]:
        return (self._system.uncapped.mating,)

    def _births(self, z: int) -> tuple[Brood, tuple[Brood, ...]]:
        return self.offspring, ()

    def chain(self, M: Any) -> Chain:
        """The two chains on 0, ..., M that bound the cdf of T."""
        return Chain(self, M)
