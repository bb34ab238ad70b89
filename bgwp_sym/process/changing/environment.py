"""What random and varying environments share: parts that must fit together, and a growth rate.

docs/theory/environments.md proves what the growth rate says of extinction.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Self

import sympy as sp

from ...algebra.arithmetic.expressions import checked_power
from ...core.errors import HypothesisError, ModelError
from ...model.transitions.transition import Transition
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ...notation.statements import as_one, split_common
from ..galton_watson import GaltonWatson, regime_of
from ..population_model import Level, PopulationModel, nested
from ..two_sex_process import Process
from .adult_transition import AdultTransition


class Environment(PopulationModel):
    """A model that each generation picks one of its parts, which then serves all couples.

    Environments nest in any order. They share one clock, which starts at Z_0.
    """

    def _conditions(self, printer: PaperPrinter) -> list[str]:
        """LaTeX for when each part is in force."""
        raise NotImplementedError

    def _laws(self, printer: PaperPrinter) -> list[str]:
        """What all the parts share is said once, and the rest of each under its condition."""
        each = [
            part._laws(printer)
            + [r"\text{no arrivals}"] * (part._has_arrivals < self._has_arrivals)
            for part in self._parts
        ]
        shared: list[str] = []
        # The lines of an environment inside this one have conditions of their own, and stay apart.
        if not any(isinstance(x, Environment) for part in self._parts for x in nested(part)):
            shared, own = split_common(each)
            each = [[line] * bool(line) for line in own]
        pairs = zip(each, self._conditions(printer), strict=True)
        return [*shared, *(rf"{as_one([x])} \quad {when}" for lines, when in pairs for x in lines)]

    def _steps(self) -> Transition:
        """The transition, where no adults survive."""
        raise NotImplementedError

    @cached_property
    def _transition(self) -> Transition:
        return AdultTransition.of(self) if self._has_adults else self._steps()

    @property
    def _cycle(self) -> range | None:
        """Generations whose steps repeat from then on for ever, if that is known."""
        raise NotImplementedError

    @classmethod
    def _fitting(cls, parts: Iterable[Any]) -> tuple[PopulationModel, ...]:
        first, *others = (cls._checked_part(x, outermost=Level.VaryingEnvironment) for x in parts)
        for part in others:
            if part._has_two_sexes != first._has_two_sexes:
                one, two = (first, part) if part._has_two_sexes else (part, first)
                raise ModelError(
                    f"{brief(one)} has one sex, but {brief(two)} has two. "
                    "Give every part of an environment one sex, or every part two."
                )
        return first, *others

    @property
    def _known_symbols(self) -> frozenset[sp.Symbol]:
        return self.free_symbols.union(*(part._known_symbols for part in self._parts)) - self._bound

    @property
    def fgfp(self) -> Self:
        """The same environment of one-sex processes in which every daughter reproduces."""
        return self._with_each_part(lambda part: _one_sex(part, "fgfp"))

    @property
    def smop(self) -> Self:
        """The same environment of one-sex processes in which only siblings mate."""
        return self._with_each_part(lambda part: _one_sex(part, "smop"))

    def growth_rate(self) -> sp.Expr:
        """exp E[ln r], the geometric mean of the years' growth rates in the long run.

        It is that of one cycle, or that of the last model in a list. It needs (A1) in each year.
        """
        return self._mean_rate(lambda process: process.growth_rate())

    @property
    def regime(self) -> str:
        """One of subcritical, critical and supercritical, as E[ln r] is below, at or above 0.

        Under a ceiling it is the regime of the population below it.
        """
        return regime_of(self._mean_rate(lambda process: process._uncapped.growth_rate()))

    def _mean_rate(self, rate_of: Callable[[Process], sp.Expr]) -> sp.Expr:
        if (cycle := self._cycle) is None:
            raise HypothesisError(
                "a formula in the generation has no one growth rate or regime. "
                "Ask them of the model in one generation, with model.subs(...)."
            )
        shares: dict[sp.Expr, sp.Expr] = defaultdict(int)
        for generation in cycle:
            for chance, model in self._years(generation):
                if not isinstance(model, Process | GaltonWatson):
                    raise HypothesisError(
                        f"the growth rate and the regime need a Process or a GaltonWatson in each "
                        f"year, but one has {model._level.name}. Use extinction_time."
                    )
                rate = rate_of(model) if isinstance(model, Process) else model.mean
                shares[rate] += chance / len(cycle)
        if sp.S.Zero in shares and not shares[sp.S.Zero].free_symbols:
            return sp.S.Zero  # such a year ends any population, however large
        return sp.Mul(*(checked_power(rate, share) for rate, share in shares.items()))


def common_cycle(parts: Iterable[PopulationModel], own: range = range(1)) -> range | None:
    """Generations after which `own` and the cycles of all the parts repeat together."""
    cycles = [own, *(part._cycle for part in parts if isinstance(part, Environment))]
    known = [cycle for cycle in cycles if cycle is not None]
    if len(known) < len(cycles):
        return None
    first = max(cycle.start for cycle in known)
    return range(first, first + math.lcm(*map(len, known)))


def _one_sex(part: PopulationModel, name: str) -> PopulationModel:
    if not isinstance(part, Process | Environment):
        raise HypothesisError(
            f"the {name.upper()} needs a Process in each year, but one has {type(part).__name__}. "
            "Use extinction_time of the model itself."
        )
    one_sex: PopulationModel = getattr(part, name)
    return one_sex
