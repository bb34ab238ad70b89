"""Years that are drawn at random, each for the whole population.

The step is P = Σ p_e P_e. A shared year ties all couples together, so groups are not independent
even where they are in every kind of year. docs/theory/environments.md has the proofs.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import ball, rough
from ...algebra.arithmetic.signs import sign_of
from ...algebra.inputs import probability
from ...core.errors import ModelError
from ...core.extras import load_numpy
from ...model.broods.brood import Scalars
from ...model.broods.mixture import checked_weights
from ...model.laws.families import table_assumptions
from ...model.transitions.moment_bounds import MomentBounds, OfRandomYear, UnderCeiling
from ...model.transitions.transition import Facts, Transition
from ...notation.latex import PaperPrinter
from ...notation.printing import brief
from ...symbolic.ring import size_of
from ..population_model import Level, PopulationModel
from .adult_transition import check_years
from .environment import Environment, common_cycle
from .environment_steps import CommonFacts, EnvironmentStep, typical_years


class RandomEnvironment(Environment):
    """Each generation draws one model for everyone, from a dict of models and their chances.

    Years are independent. A bad one strikes every couple at once, so that even a large population
    is not safe.

    >>> from bgwp_sym import Capped, Fidelity, Litter, Poisson, Process
    >>> good, bad = (Process(Litter(Poisson(m)), Capped(Fidelity(), 50)) for m in ("2.8", "1.2"))
    >>> world = RandomEnvironment({good: "80%", bad: "20%"})
    >>> world.regime, world.extinction_time(14).cdf(100, digits=6)
    ('supercritical', 0.872500)
    """

    _fields = ("_weighted",)
    _level = Level.RandomEnvironment
    _weighted: tuple[tuple[PopulationModel, sp.Expr], ...]

    def __init__(self, years: Mapping[Any, Any]) -> None:
        if not isinstance(years, Mapping) or not years:
            raise ModelError(
                f"RandomEnvironment is given {brief(years)}. Give a dict of models and their "
                "chances, as in {good: '90%', bad: '10%'}."
            )
        models = self._fitting(years)
        weights = checked_weights(years.items(), "year")
        self._set(_weighted=tuple(x for x in zip(models, weights, strict=True) if x[1] != 0))
        check_years(self)

    def _rebuilt(self, *fields: Any) -> Self:
        """Models that have become equal are one kind of year."""
        weights: dict[PopulationModel, sp.Expr] = defaultdict(int)
        for model, weight in fields[0]:
            weights[model] += probability(weight, f"the weight of {brief(model)}")
        return type(self)(weights)

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and set(self._weighted) == set(other._weighted)

    def __hash__(self) -> int:
        return hash(frozenset(self._weighted))

    def __repr__(self) -> str:
        years = ", ".join(f"{model!r}: {brief(weight)}" for model, weight in self._weighted)
        return f"RandomEnvironment({{{years}}})"

    def _conditions(self, printer: PaperPrinter) -> list[str]:
        return [rf"\text{{with probability }} {printer._print(p)}" for _, p in self._weighted]

    @cached_property
    def _assumptions(self) -> tuple[str, ...]:
        inherited = (claim for model in self._parts for claim in model._assumptions)
        return tuple(dict.fromkeys((*inherited, *table_assumptions(self._weighted))))

    @property
    def _parts(self) -> tuple[PopulationModel, ...]:
        return tuple(model for model, _ in self._weighted)

    def _with_each_part(self, change: Callable[[PopulationModel], PopulationModel]) -> Self:
        return self._rebuilt([(change(model), weight) for model, weight in self._weighted])

    def _years(self, n: int) -> Sequence[tuple[sp.Expr, Any]]:
        return [
            (weight * within, kind)
            for model, weight in self._weighted
            for within, kind in model._years(n)
        ]

    @property
    def _cycle(self) -> range | None:
        return common_cycle(self._parts)

    def _steps(self) -> Transition:
        (first, weight), *others = years = [(m._transition, p) for m, p in self._weighted]
        if not others and weight == 1:
            return first
        return RandomStep(tuple((weight, step) for step, weight in years))


class _RandomFacts(CommonFacts):
    """Given the year, a bound is that year's, so bounds on moments are averaged."""

    def __init__(self, step: "RandomStep") -> None:
        self._weights = [weight for weight, _ in step.years]
        super().__init__(step.choices)

    def _joined(self, bounds: Sequence[arb]) -> arb:
        return sum((ball(p) * b for p, b in zip(self._weights, bounds, strict=True)), arb(0))

    @cached_property
    def mean_bound(self) -> sp.Expr | None:  # type: ignore[override]
        rates = self._of_each("mean_bound")
        return rates and sp.Add(*(p * r for p, r in zip(self._weights, rates, strict=True)))

    @cached_property
    def moment_bounds(self) -> list[MomentBounds]:  # type: ignore[override]
        each = [
            [*year.moment_bounds, *([UnderCeiling(year.ceiling)] if year.ceiling else [])]
            for year in self._years
        ]
        return [OfRandomYear([*zip(self._weights, each, strict=True)])] if all(each) else []

    @cached_property
    def can_always_die(self) -> bool:  # type: ignore[override]
        return any(year.can_always_die for year in self._years)

    @cached_property
    def exact_successors(self) -> bool:  # type: ignore[override]
        return all(year.exact_successors for year in self._years)


class RandomStep(EnvironmentStep):
    """`years` pairs each positive weight with a step. The weights sum to 1."""

    _fields = ("years",)
    years: tuple[tuple[sp.Expr, Transition], ...]

    @cached_property
    def choices(self) -> Sequence[Transition]:
        return [step for _, step in self.years]

    def _with_each(self, change: Callable[[Transition], Transition]) -> Self:
        return type(self)(tuple((weight, change(step)) for weight, step in self.years))

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return _RandomFacts(self)

    @cached_property
    def _assumptions(self) -> tuple[str, ...]:
        inherited = (claim for step in self.choices for claim in step._assumptions)
        weights = table_assumptions(tuple((step, weight) for weight, step in self.years))
        return tuple(dict.fromkeys((*inherited, *weights)))

    @cached_property
    def varies(self) -> bool:
        return any(step.varies for step in self.choices)

    def at(self, generation: int) -> Transition:
        return self._with_each(lambda step: step.at(generation)) if self.varies else self

    def kernel(self, M: int, bits: float) -> Any:
        load_numpy()
        from ...engine.rows.built_kernels import mixture

        return mixture(self.years, M, bits)

    def sample(self, couples: Any, generator: Any) -> Any:
        chances = [rough(weight) for weight, _ in self.years]
        kinds, after = generator.choice(len(chances), len(couples), p=chances), couples.copy()
        for kind, step in enumerate(self.choices):
            if (chosen := kinds == kind).any():
                after[chosen] = step.sample(couples[chosen], generator)
        return after

    def _mixed(self, rows: Iterable[list[Any]], top: int, scalars: Scalars) -> list[Any]:
        mixed = [scalars.number(sp.S.Zero)] * (top + 1)
        for (weight, _), row in zip(self.years, rows, strict=True):
            chance = scalars.number(weight)
            mixed[: len(row)] = [x + chance * mass for x, mass in zip(mixed, row, strict=False)]
        return mixed

    def row(self, z: int, top: int, scalars: Scalars) -> list[Any]:
        return self._mixed((step.row(z, top, scalars) for step in self.choices), top, scalars)

    def rows(self, couples: int, top: int, scalars: Scalars) -> Iterator[list[Any]]:
        each = zip(*(step.rows(couples, top, scalars) for step in self.choices), strict=True)
        return (self._mixed(rows, top, scalars) for rows in each)

    def exact_steps(self, couples: float, top: float) -> float:
        return sum(step.exact_steps(couples, top) for step in self.choices)

    def exact_factors(self, couples: int, top: int, scalars: Scalars) -> list[Any]:
        """Those of the kind of year whose rows are longest, as a row never multiplies two kinds."""
        each = (step.exact_factors(couples, top, scalars) for step in self.choices)
        return max(each, key=lambda masses: size_of(masses, couples).digits)

    def successors(self, states: Collection[int]) -> dict[int, set[int]]:
        each = [step.successors(states) for step in self.choices]
        return {z: set().union(*(following[z] for following in each)) for z in states}

    def listing_size(self, top: int) -> tuple[float, float]:
        cells, steps = zip(*(step.listing_size(top) for step in self.choices), strict=True)
        return max(cells), sum(steps)

    def typical_years(self) -> list[tuple[float, Transition]]:
        return typical_years((rough(weight), step) for weight, step in self.years)

    def decay_rate(self, i: int) -> sp.Expr | None:
        """With one sex it is Σ p_e μ_e, if Σ p_e μ_e ln μ_e < 0 and each variance is finite."""
        laws = [step.facts.one_sex_law for step in self.choices]
        if not all(law is not None and law.variance != sp.oo for law in laws):
            return None
        means = [
            (p, law.mean) for (p, _), law in zip(self.years, laws, strict=True) if law is not None
        ]
        slope = sp.Add(*(p * mean * sp.log(mean) for p, mean in means if mean != 0))
        return sp.Add(*(p * mean for p, mean in means)) if sign_of(slope) == -1 else None

    def why_not(self, fact: str) -> str:
        if fact == "independent_groups":
            return "all couples share the year, so that a large population is not safe"
        if fact == "comes_down":
            return "the mean of ln r over the years is not proved to be negative"
        if (rate := self.facts.mean_bound) is not None:
            return f"the years are random, with the mean growth rate {brief(rate)}"
        return "the years are random, and one kind has no known growth rate"

    @property
    def way_out(self) -> str:  # type: ignore[override]
        if self.facts.ceiling is not None:
            return ""
        return (
            "A run of good years makes a large population far from rare, so few digits are within "
            "reach. Ask for fewer, or simulate, or give each year a ceiling with Capped."
        )
