"""Overlapping generations: adults may live on, and breed again."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from ...algebra.inputs import is_sequence, listed, probability
from ...core.errors import ModelError
from ...engine.initial import Initial
from ...model.broods.brood import Brood
from ...model.mating.mating_functions import Asexual
from ...model.transitions.transition import GrowthBounds, Transition
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ...notation.statements import AND
from ..population_model import Level, PopulationModel, nested
from ..starts import Start
from ..two_sex_process import Process
from .adult_transition import AdultTransition, one_mating


class Overlapping(PopulationModel):
    """Each adult lives another year with the chance `survival`, and the young of `model` join them.

    `survival` is one chance, or a pair for females and males. Of F adult females and M adult
    males, Z = ζ(F, M) couples breed. Unpaired adults live on too, all pair afresh each year, and a
    ceiling limits the couples, not the adults. A start i is i adults of each sex.

    Proved numbers have about ten digits. There are no exact formulas, and no long run.

    >>> from bgwp_sym import Capped, Fidelity, Litter, Poisson, Process
    >>> breeding = Process(Litter(Poisson("0.56")), Capped(Fidelity(), 30))
    >>> Overlapping(breeding, survival="80%").extinction_time(15).cdf(100, digits=6)
    0.025011
    """

    _level = Level.Overlapping
    _fields = ("model", "survival")
    model: PopulationModel
    survival: tuple[sp.Expr, sp.Expr]

    def __init__(self, model: Any, survival: Any) -> None:
        model = self._checked_part(model, outermost=Level.VaryingEnvironment)
        if model._has_adults:
            raise ModelError(
                "Overlapping is given a model whose adults already survive. Use it once, with "
                "the whole chance of living another year."
            )
        if not model._has_two_sexes:
            raise ModelError(
                "Overlapping needs two sexes. With one, an adult that lives on counts as one more "
                "child: write GaltonWatson(law + Bernoulli(survival))."
            )
        self._set(model=model, survival=_chances(survival))
        one_mating(model)
        self._refuse_bound_symbols()

    def _refuse_bound_symbols(self) -> None:
        """Inside the model, z and n have a meaning that `survival` does not share."""
        used = {symbol.name for chance in self.survival for symbol in chance.free_symbols}
        for part in nested(self.model):
            if clash := used & {symbol.name for symbol in part._bound}:
                way_out = (
                    "Put Overlapping inside the VaryingEnvironment."
                    if part._level == Level.VaryingEnvironment
                    else "Only the young and the arrivals may depend on the number of couples."
                )
                raise ModelError(f"the survival of adults depends on {min(clash)}. {way_out}")

    def _arguments(self) -> list[tuple[str, Any]]:
        females, males = self.survival
        return [("", self.model), ("survival", females if females == males else self.survival)]

    def _laws(self, printer: PaperPrinter) -> list[str]:
        n, survivors = printer.letter("n"), []
        for adults, chance in zip(map(printer.letter, "FM"), self.survival, strict=True):
            trials = printer.bracketed(rf"{adults}_{{{n}}},\ {printer._print(chance)}")
            survivors.append(rf"\tilde{{{adults}}}_{{{n}}} \sim \operatorname{{Binomial}}{trials}")
        return [AND.join(survivors), *self.model._laws(printer)]

    @property
    def _parts(self) -> tuple[PopulationModel, ...]:
        return (self.model,)

    def _with_each_part(self, change: Callable[[Any], PopulationModel]) -> "Overlapping":
        return Overlapping(change(self.model), self.survival)

    @property
    def _has_adults(self) -> bool:
        return True

    @cached_property
    def _transition(self) -> Transition:
        return AdultTransition.of(self)

    def _initial(self, start: Start) -> Initial:
        return AdultTransition.of(self).starting_from(start)

    def _births(self, z: int) -> tuple[Brood, tuple[Brood, ...]]:
        return self.model._births(z)

    @cached_property
    def _new_females(self) -> GrowthBounds:
        return _counting_females(self.model)._transition.facts.growth_bounds

    def _years(self, n: int) -> Sequence[tuple[sp.Expr, PopulationModel]]:
        if self.model._level < Level.Overlapping:
            return [(sp.S.One, self)]
        return [(p, Overlapping(year, self.survival)) for p, year in self.model._years(n)]


def _counting_females(model: Any) -> PopulationModel:
    """The same model with ζ(x, y) = x, so that Z_1 is the number of new females."""
    if isinstance(model, Process):
        return Process(model.offspring, Asexual())
    inner, *others = model._key()
    return model._rebuilt(_counting_females(inner), *others)


def _chances(survival: Any) -> tuple[sp.Expr, sp.Expr]:
    if not is_sequence(survival):
        chance = probability(survival, "the survival of adults")
        return chance, chance
    pair = listed(survival, "survival")
    if len(pair) != 2 or isinstance(survival, set | frozenset | dict):
        raise ModelError(
            f"survival is {brief(survival)}. Give one chance, or a pair (females, males)."
        )
    return (
        probability(pair[0], "the survival of adult females"),
        probability(pair[1], "the survival of adult males"),
    )
