"""Years that are known in advance: a list, a cycle, or a formula in the generation.

Nothing is drawn for all couples together, so a fact of every year is a fact of the whole.
docs/theory/environments.md has the proofs.
"""

import math
from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property, lru_cache, reduce
from typing import Any, Self

import sympy as sp
from flint import arb

from ...algebra.arithmetic.signs import sign_of
from ...algebra.inputs import is_sequence, listed
from ...core.errors import ModelError
from ...core.extras import load_numpy
from ...core.limits import spend
from ...model.transitions.transition import COUNTLESS, LONGEST_FOLLOWED, Facts, Transition
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ..population_model import Level, PopulationModel
from .adult_transition import check_years
from .environment import Environment, common_cycle
from .environment_steps import CommonFacts, EnvironmentStep, typical_years

_SECONDS_A_MODEL = 1e-3
_SAMPLED_GENERATIONS = (0, 2, 8, 32, 128)


class VaryingEnvironment(Environment):
    """A given sequence of models: a list, or one model with a symbol `n` for the generation.

    The first of a list takes Z_0 to Z_1, and the last serves for ever after, unless `repeat` makes
    the list a cycle. With a symbol, the step from Z_k is that of `models.subs(n=k)`.

    >>> from bgwp_sym import Fidelity, Litter, Poisson, Process, Promiscuous
    >>> wet, dry = (Process(Litter(Poisson(mean)), Fidelity()) for mean in (3, 1))
    >>> seasons = VaryingEnvironment([wet, dry], repeat=True)
    >>> seasons.growth_rate(), seasons.extinction_time(10).cdf(9, digits=6)
    (sqrt(3)/2, 0.903324)
    >>> n = sp.Symbol("n")
    >>> decline = VaryingEnvironment(Process(Litter(Poisson(30 / (n + 10))), Promiscuous()), n)
    >>> decline.extinction_time(3).cdf(12, digits=6)
    0.560560
    """

    _fields = ("_models", "_n", "_repeat")
    _level = Level.VaryingEnvironment
    _models: tuple[PopulationModel, ...]
    _n: sp.Symbol | None
    _repeat: bool

    def __init__(self, models: Any, n: Any = None, *, repeat: bool = False) -> None:
        if not isinstance(repeat, bool):
            raise ModelError(f"repeat is {brief(repeat)}. Give True or False.")
        is_list = is_sequence(models) and not isinstance(models, Mapping | Set)
        if is_list != (n is None) or (repeat and not is_list):
            given = brief(models) + f" and {brief(n)}" * (n is not None) + " to repeat" * repeat
            raise ModelError(
                f"VaryingEnvironment is given {given}. Give a list of models, with repeat=True for "
                "a cycle, or else one model and its symbol for the generation."
            )
        if not (given_parts := listed(models, "the models") if is_list else [models]):
            raise ModelError("the list of models is empty. Give one for each generation.")
        parts = self._fitting(given_parts)
        symbol = None if is_list else self._symbol_to_bind(parts[0], n)
        self._set(_models=parts, _n=symbol, _repeat=repeat)
        check_years(self)
        self._model_in(0)

    def _rebuilt(self, *fields: Any) -> Self:
        models, n, repeat = fields
        if n is not None and n in models[0].free_symbols:
            return type(self)(models[0], n)
        return type(self)(models, repeat=repeat)

    def _arguments(self) -> list[tuple[str, Any]]:
        if self._n is not None:
            return [("", self._models[0]), ("", self._n)]
        return [("", list(self._models)), *[("repeat", True)] * self._repeat]

    def __repr__(self) -> str:
        if self._n is not None:
            return super().__repr__()
        return f"VaryingEnvironment({list(self._models)!r}{', repeat=True' * self._repeat})"

    def _laws(self, printer: PaperPrinter) -> list[str]:
        if self._n is None:
            return super()._laws(printer)
        own, n = printer._print(self._n), printer.letter("n")
        return [*self._models[0]._laws(printer), *[f"{own} = {n}"] * (own != n)]

    def _conditions(self, printer: PaperPrinter) -> list[str]:
        length, n = len(self._models), printer.letter("n")
        if self._repeat:
            when = [rf"= {k},\ {k + length},\ \dots" for k in range(length)]
        else:
            when = [*(f"= {k}" for k in range(length - 1)), rf"\ge {length - 1}"]
        return [rf"\text{{for }} {n} {generations}" for generations in when]

    @property
    def _parts(self) -> tuple[PopulationModel, ...]:
        return self._models

    @property
    def _first_parts(self) -> tuple[PopulationModel, ...]:
        return (self._model_in(0),)

    @property
    def _bound(self) -> frozenset[sp.Symbol]:
        return frozenset([] if self._n is None else [self._n])

    def _model_in(self, generation: int) -> PopulationModel:
        """The part that takes the step from Z_generation."""
        if self._n is None:
            return self._models[_position(generation, len(self._models), self._repeat)]
        return _model_at(self._models[0], self._n, generation)

    def _with_each_part(self, change: Callable[[PopulationModel], PopulationModel]) -> Self:
        return self._rebuilt([*map(change, self._models)], self._n, self._repeat)

    def _years(self, n: int) -> Sequence[tuple[sp.Expr, Any]]:
        return self._model_in(n)._years(n)

    @property
    def _cycle(self) -> range | None:
        if self._n is not None:
            return None
        length = len(self._models)
        own = range(0 if self._repeat else length - 1, length)
        return common_cycle(self._models[own.start :], own)

    def _steps(self) -> Transition:
        steps = tuple(model._transition for model in self._models)
        if self._n is not None:
            return FormulaSteps(self._models[0], self._n, steps[0])
        return steps[0] if len(set(steps)) == 1 else ListedSteps(steps, self._repeat)


def _position(generation: int, length: int, repeat: bool) -> int:
    return generation % length if repeat else min(generation, length - 1)


def _model_at(model: PopulationModel, n: sp.Symbol, generation: int) -> PopulationModel:
    spend(_SECONDS_A_MODEL)
    try:
        return model.subs({n: generation})
    except ModelError as error:
        raise ModelError(f"the model is not valid at {n} = {generation}: {error}") from error


class _Steps(EnvironmentStep):
    """Bounds on Z_n follow the years one by one, as any one of them may be the only good one."""

    def most_couples(self, i: float, n: int) -> float:
        if n > LONGEST_FOLLOWED:
            return super().most_couples(i, n)
        return self._most_in_each(i, n)[-1]

    def peak(self, i: float, n: float) -> float:
        if n <= LONGEST_FOLLOWED:
            with suppress(ModelError):  # a search may look further ahead than the model reaches
                return max(self._most_in_each(i, int(n)))
        return max(i, super().peak(i, LONGEST_FOLLOWED + 1))

    def _most_in_each(self, i: float, n: int) -> list[float]:
        most = [i]
        for k in range(n):
            after = self.at(k).most_after(most[-1])
            most.append(after if after < COUNTLESS else math.inf)
        return most

    def fewest_couples(self, i: int, n: int) -> int:
        """The least of the bounds on Z_1, ..., Z_n, so that none before n is lower."""
        if not 0 < n <= LONGEST_FOLLOWED:
            return super().fewest_couples(i, n)
        fewest = [i]
        for step in map(self.at, range(n)):
            fewest.append(step.fewest_after(min(fewest[-1], step._largest_followed)))
        return min(fewest[1:])

    def never_dies_out(self, i: int) -> bool:
        """A good first year says nothing of the others."""
        return 0 < i <= self.fewest_after(i)

    def shortcuts(self) -> Mapping[str, Any]:
        load_numpy()
        from ...engine.one_sex import varying_lines

        return {"varying_lines": varying_lines}

    def why_not(self, fact: str) -> str:
        return "the model changes with the generation"


class _ListedFacts(CommonFacts):
    """A bound that is to hold in every generation is the worst of the years'."""

    def __init__(self, years: Sequence[Transition]) -> None:
        super().__init__(
            years, independent_groups=all(year.facts.independent_groups for year in years)
        )

    def _joined(self, bounds: Sequence[arb]) -> arb:
        return reduce(arb.max, bounds)

    @cached_property
    def mean_bound(self) -> sp.Expr | None:  # type: ignore[override]
        if (rates := self._of_each("mean_bound")) is None:
            return None
        highest = rates[0]
        for rate in rates:
            if (sign := sign_of(rate - highest)) is None:
                return None
            highest = rate if sign > 0 else highest
        return highest


class ListedSteps(_Steps):
    """`steps` in turn, and then again if `repeat`, or else the last for ever."""

    _fields = ("steps", "repeat")
    steps: tuple[Transition, ...]
    repeat: bool

    @cached_property
    def choices(self) -> Sequence[Transition]:
        return [*dict.fromkeys(self.steps)]

    def _with_each(self, change: Callable[[Transition], Transition]) -> Self:
        return type(self)(tuple(map(change, self.steps)), self.repeat)

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return _ListedFacts(self.choices)

    def at(self, generation: int) -> Transition:
        return self.steps[_position(generation, len(self.steps), self.repeat)].at(generation)

    def typical_years(self) -> list[tuple[float, Transition]]:
        lasting = self.steps if self.repeat else self.steps[-1:]
        return typical_years((1 / len(lasting), step) for step in lasting)


class FormulaSteps(_Steps):
    """The step from Z_k is that of `model` at `n` = k. `general` is its step with n left open.

    It keeps the facts that come from the form of the model, whatever its parameters are. Bounds
    on moments are read from each generation's own step.
    """

    _fields = ("model", "n", "general")
    model: PopulationModel
    n: sp.Symbol
    general: Transition

    @property
    def choices(self) -> Sequence[Transition]:
        return [self.general]

    def _with_each(self, change: Callable[[Transition], Transition]) -> Self:
        return type(self)(self.model, self.n, change(self.general))

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        return self.model.free_symbols - {self.n}

    @property
    def counting_symbols(self) -> frozenset[sp.Symbol]:
        return self.general.counting_symbols - {self.n}

    @property
    def _assumptions(self) -> tuple[str, ...]:
        return self.general._assumptions

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        """A mating formula's parameters count as positive, so n = 0 has to be asked apart."""
        general, first = self.general.facts, self.at(0).facts
        kept = "monotone", "independent_groups", "zero_absorbs"
        held = {name: general.has(name) and first.has(name) for name in kept}
        return Facts(**held, ceiling=general.ceiling)

    def at(self, generation: int) -> Transition:
        return _step_at(self, generation)

    # Supports may depend on n, so none is claimed for all generations.
    most_after, fewest_after, gaps = Transition.most_after, Transition.fewest_after, Transition.gaps

    def typical_years(self) -> list[tuple[float, Transition]]:
        steps = []
        with suppress(ModelError):
            for generation in _SAMPLED_GENERATIONS:
                steps.append(self.at(generation))
        return typical_years((1 / len(steps), step) for step in steps)


@lru_cache(maxsize=2 * LONGEST_FOLLOWED)
def _step_at(steps: FormulaSteps, generation: int) -> Transition:
    step = _model_at(steps.model, steps.n, generation)._transition.at(generation)
    return step if steps.general == steps.model._transition else step.on_proof_alone()
