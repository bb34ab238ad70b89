"""What is true of a step that is always one of some others, whichever it is.

docs/theory/environments.md has the proofs.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import sympy as sp
from flint import arb

from ...core.extras import load_numpy
from ...core.precision import working_precision
from ...engine.rows.masses import root_above
from ...model.transitions.transition import Facts, GrowthBounds, Transition

_BITS = 256


class CommonFacts(Facts):
    """The facts that need only hold in every kind of year. Independent groups is not one of them.

    Bounds on moments are joined by `_joined`, which is a mean or a maximum over the years.
    """

    def __init__(self, years: Sequence[Transition], **proved: Any) -> None:
        self._years = [year.facts for year in years]
        ceilings = self._of_each("ceiling")
        super().__init__(
            monotone=all(year.monotone for year in self._years),
            zero_absorbs=all(year.zero_absorbs for year in self._years),
            ceiling=ceilings and max(ceilings),
            **proved,
        )

    def _of_each(self, name: str) -> list[Any] | None:
        known = all(year.has(name) for year in self._years)
        return [getattr(year, name) for year in self._years] if known else None

    def _joined(self, bounds: Sequence[arb]) -> arb:
        raise NotImplementedError

    @cached_property
    def growth_bounds(self) -> GrowthBounds:
        """A norm of one order bounds those of lower orders, by Lyapunov's inequality."""
        means, squares, orders, norms = zip(*(x.growth_bounds for x in self._years), strict=True)
        p = min(orders)
        with working_precision(_BITS):
            mean, square, powers = (
                tuple(map(self._joined, zip(*each, strict=True)))
                for each in (means, squares, [(m**p, b**p) for m, b in norms])
            )
            return GrowthBounds(mean, square, p, tuple(root_above(x, p) for x in powers))


class EnvironmentStep(Transition):
    """In each generation, the whole population takes one of the steps `choices`."""

    @property
    def choices(self) -> Sequence[Transition]:
        raise NotImplementedError

    def _with_each(self, change: Callable[[Transition], Transition]) -> Self:
        raise NotImplementedError

    def most_after(self, z: Any) -> Any:
        return max(step.most_after(z) for step in self.choices)

    def fewest_after(self, z: int) -> int:
        return min(step.fewest_after(z) for step in self.choices)

    @property
    def _largest_followed(self) -> int:
        return min(step._largest_followed for step in self.choices)

    def gaps(self, ks: Iterable[int]) -> set[int]:
        asked = set(ks)
        return asked.intersection(*(step.gaps(asked) for step in self.choices))

    @property
    def counting_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(step.counting_symbols for step in self.choices))

    @property
    def declared(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(claim for step in self.choices for claim in step.declared))

    def on_proof_alone(self) -> Transition:
        return self._with_each(lambda step: step.on_proof_alone()) if self.declared else self

    def typical_years(self) -> list[tuple[float, Transition]]:
        """For planning: the share of the time that each step takes. None is an environment."""
        raise NotImplementedError

    def forecast(self) -> Any:
        load_numpy()
        from ...planning.environment_forecast import EnvironmentForecast

        return EnvironmentForecast(self, self.typical_years())


def typical_years(shares: Iterable[tuple[float, Transition]]) -> list[tuple[float, Transition]]:
    """The same shares, with each environment among the steps opened up."""
    return [
        (share * within, year)
        for share, step in shares
        for within, year in (
            step.typical_years() if isinstance(step, EnvironmentStep) else [(1.0, step)]
        )
    ]
