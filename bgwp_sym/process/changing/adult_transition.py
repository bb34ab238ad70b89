"""The transition of any model with surviving adults: `Overlapping`, or an environment of them.

NumPy is imported only when it is needed, so the hooks import what they return.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, Self

import sympy as sp

from ...algebra.inputs import integer
from ...core.errors import ModelError
from ...core.extras import load_numpy
from ...engine.overlapping.adult_steps import Adults, AdultSteps, Year
from ...model.broods.brood import Independent
from ...model.laws.families import Constant
from ...model.mating.mating_functions import MatingFunction
from ...model.transitions.transition import Facts
from ...model.transitions.two_sex import TwoSex
from ...notation.printing import brief
from ..population_model import Level, PopulationModel, nested
from ..starts import Start


def one_mating(model: PopulationModel) -> MatingFunction:
    """The ζ of the adults, ceiling included. Z = ζ(F, M) needs there to be just one."""
    parts: list[Any] = [*nested(model)]
    first, *others = (part.mating for part in parts if part._is_plain)
    way_out = "Surviving adults need one mating function and one ceiling. Vary the broods instead."
    if (other := next((mating for mating in others if mating != first), None)) is not None:
        raise ModelError(f"one year has {brief(first)} and another {brief(other)}. {way_out}")
    if bound := {symbol for part in parts for symbol in part._bound} & first.free_symbols:
        raise ModelError(f"{brief(first)} depends on {min(map(str, bound))}. {way_out}")
    return first


def check_years(environment: PopulationModel) -> None:
    """Its parts must all have surviving adults, with one ζ, or else none may."""
    with_adults = [part._has_adults for part in environment._parts]
    if any(with_adults) and not all(with_adults):
        without = environment._parts[with_adults.index(False)]
        raise ModelError(
            f"adults survive in some years, but not in {brief(without)}. "
            "Make every year Overlapping, with survival=0 where no adult lives on."
        )
    if any(with_adults):
        one_mating(environment)


class _Founders(Adults):
    def sample(self, runs: int, generator: Any) -> Any:
        from ...simulation.adult_paths import founders

        return founders(self.founders, runs, generator)


class AdultTransition(AdultSteps):
    """It reads the years off the model, from the generation `first` on."""

    _fields = ("model", "pairing", "first")
    model: PopulationModel
    first: int

    @classmethod
    def of(cls, model: PopulationModel) -> Self:
        pairing = TwoSex(Independent(0, 0), one_mating(model))
        # A user's word is taken only where it makes ζ monotone.
        return cls(model, pairing if pairing.monotone else pairing.on_proof_alone(), 0)

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        is_crowded = any(part._level == Level.SizeDependent for part in nested(self.model))
        return Facts(
            monotone=self.pairing.monotone and not is_crowded, ceiling=self.pairing.capacity
        )

    def years(self, generation: int) -> Sequence[tuple[sp.Expr, Year]]:
        return self._years(self.first + generation)

    def at(self, generation: int) -> Self:
        """Never `self`: Z is no Markov chain, so nothing that needs one step of Z may apply."""
        return type(self)(self.model, self.pairing, self.first + generation)

    def sample(self, adults: Any, generator: Any) -> Any:
        from ...simulation.adult_paths import a_year_later

        return a_year_later(self, adults, generator)

    def couples_in(self, adults: Any) -> Any:
        from ...simulation.adult_paths import couples_among

        return couples_among(self.pairing, adults)

    @cached_property
    def _years(self) -> Any:
        """A formula in the generation is substituted once, for the plan and for every run."""
        return lru_cache(1024)(self.model._years)

    def starting_from(self, start: Start) -> Adults:
        founders = Constant(integer(start, "i")) if isinstance(start, sp.Expr) else start
        return _Founders(founders, self.pairing)

    def shortcuts(self) -> Mapping[str, Any]:
        load_numpy()
        from ...engine.overlapping import adult_chain

        return {"adult_chain": adult_chain}

    def forecast(self) -> Any:
        load_numpy()
        from ...planning.adult_forecast import AdultForecast

        return AdultForecast(self)

    @property
    def declared(self) -> tuple[str, ...]:
        return self.pairing.declared * self.pairing.trusting

    def on_proof_alone(self) -> Self:
        return type(self)(self.model, self.pairing.on_proof_alone(), self.first)
