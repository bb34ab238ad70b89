"""Arrivals that join the young of each generation."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from ...core.errors import ModelError
from ...model.broods.brood import Brood, Independent
from ...model.laws.families import Law
from ...model.laws.other_libraries import as_law
from ...model.mating.mating_functions import Asexual
from ...model.transitions.births import Births
from ...model.transitions.transition import Transition
from ...model.transitions.two_sex import TwoSex
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ...notation.statements import as_one
from ..population_model import Level, PopulationModel
from .births_step import BirthsStep


class Immigration(PopulationModel):
    """Each generation, one draw of `arrivals` joins the young of `model` before they pair off.

    `arrivals` is a brood of females and males, or a law where there is one sex. They can revive
    an empty population: T is still the first generation with no couple, and `generation` goes on
    through it.

    >>> from bgwp_sym import Fidelity, Litter, Poisson, Process
    >>> sink = Process(Litter(Poisson("1.6")), Fidelity())
    >>> rescued = Immigration(sink, Litter(Poisson(1)))
    >>> rescued.extinction_time(5).cdf(20, digits=6), rescued.generation(i=0, n=20).mean(6)
    (0.999161, 0.364148)
    """

    _fields = ("model", "arrivals")
    _level = Level.Immigration
    model: PopulationModel
    arrivals: Brood | Law

    def __new__(cls, model: Any = None, arrivals: Any = None) -> Any:
        """Around a model that belongs further out, the arrivals go into each of its parts."""
        if isinstance(model, PopulationModel) and model._level > cls._level:
            return model._with_each_part(lambda part: cls(part, arrivals))
        return super().__new__(cls)

    def __init__(self, model: Any, arrivals: Any) -> None:
        model = self._checked_part(model)
        if model._has_two_sexes != isinstance(arrivals, Brood):
            sexes, wanted = "one sex", "a law, such as Poisson(1), or a whole number"
            if model._has_two_sexes:
                sexes = "two sexes"
                wanted = "a brood, such as Independent(females, males) or Litter(Poisson(1))"
            raise ModelError(
                f"the arrivals are {brief(arrivals)}, but the model has {sexes}. Give {wanted}."
            )
        given = arrivals if isinstance(arrivals, Brood) else as_law(arrivals, "the arrivals")
        self._set(model=model, arrivals=given)

    def _with_each_part(self, change: Callable[[PopulationModel], PopulationModel]) -> Any:
        return self._rebuilt(change(self.model), self.arrivals)

    @property
    def _parts(self) -> tuple[PopulationModel, ...]:
        return (self.model,)

    @property
    def _has_arrivals(self) -> bool:
        return True

    def _laws(self, printer: PaperPrinter) -> list[str]:
        letter = printer.letter("J" if self.model._has_arrivals else "I")
        counts = [f"{letter}_f", f"{letter}_m"] if self._has_two_sexes else [letter]
        law = self.arrivals._distributed(printer, *counts)
        if self.model._has_arrivals:
            law = rf"{as_one([law])},\ {letter} \text{{ joins }} {printer.letter('I')}"
        return [*self.model._laws(printer), law]

    def _births(self, z: int) -> tuple[Brood, tuple[Brood, ...]]:
        births = births_of(self)
        return births.survivors, births.arrivals

    @cached_property
    def _transition(self) -> Transition:
        births = births_of(self)
        if all(x.females._support[1] == x.males._support[1] == 0 for x in births.arrivals):
            return self.model._transition
        return BirthsStep(births)


def births_of(model: Any) -> Births:
    """The step of a `Process` or a `GaltonWatson`, or of an `Immigration` around one."""
    if isinstance(model, Immigration):
        inner = births_of(model.model)
        return Births(inner.system, (*inner.arrivals, _as_brood(model.arrivals)))
    if model._has_two_sexes:
        return Births(model._system)
    return Births(TwoSex(_as_brood(model.law), Asexual()))


def _as_brood(young: Brood | Law) -> Brood:
    return young if isinstance(young, Brood) else Independent(young, 0)
