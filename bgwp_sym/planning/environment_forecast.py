"""What planning guesses of an environment, from its guesses of each kind of year.

A guess that is too hopeful costs a few more attempts, but one that is too gloomy refuses the
question. So a large population is taken to grow at the typical rate, not at that of the best years.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..engine.questions import Points, Size
from ..engine.work import walk_seconds
from ..model.transitions.transition import Transition
from . import forecast
from .forecast import Drift, Forecast
from .plans import Effort, Plan, step_bits
from .row_costs import Cost, Row, Rows

# The variance that random years add grows with the population. It is guessed at this size at most.
_LARGEST_GUESSED = 100
_MOST_ATTEMPTS = 8


class EnvironmentForecast(Forecast):
    """`years` pairs each share of the time with a step."""

    def __init__(self, source: Transition, years: Sequence[tuple[float, Transition]]) -> None:
        super().__init__(source)
        self._years = [(share, forecast.of(step)) for share, step in years]
        self._varies = source.varies
        self.small_ones_suffer = all(year.small_ones_suffer for _, year in self._years)
        self.barren_rarity = min(year.barren_rarity for _, year in self._years)
        if not self._varies:
            self.best_rate = max(year.drift(math.inf).rate for _, year in self._years)

    def drift(self, z: float) -> Drift:
        each = [(share, *year.drift(z)) for share, year in self._years]
        rate = math.exp(sum(share * math.log(r) for share, r, _ in each))
        variance = sum(share * v for share, _, v in each)
        if not self._varies:
            scatter = sum(share * min(math.log(r / rate) ** 2, 1) for share, r, _ in each)
            variance += min(z, _LARGEST_GUESSED) * scatter * rate**2
        return Drift(rate, variance)

    def rows(self, size: Size) -> Rows:
        years = [year.rows(size) for _, year in self._years]
        return _RowsOfYears(size, years, 1 / len(years) if self._varies else 1)

    def plans(self, known: Mapping[str, Any], methods: Sequence[str]) -> Mapping[str, Any]:
        return {"varying_lines": _varying_lines, **known}


def _varying_lines(question: Points, effort: Effort) -> Plan | None:
    """Each generation that is asked for has a composition of its own."""
    if effort.attempt > _MOST_ATTEMPTS:
        return None
    bits = step_bits(effort) + question.initial.size.bit_length() + int(question.last)
    law = question.source.at(0).facts.one_sex_law
    each = 0 if law is None else walk_seconds(law._pgf, bits)
    return Plan(Size(bits), Cost(each * sum(question.generations)))


class _RowsOfYears(Rows):
    """Every year's rows are built, and a step goes through the share `taken` of them."""

    def __init__(self, size: Size, years: Sequence[Rows], taken: float) -> None:
        super().__init__(size)
        self._years, self._taken = years, taken
        self.in_order = any(year.in_order for year in years)
        self.stages = sum(year.stages for year in years)

    def row(self, z: float) -> Row:
        seconds, widths, memories = zip(*(year.row(z) for year in self._years), strict=True)
        return Row(sum(seconds), max(widths), max(memories))

    def up_to(self, M: float) -> Cost:
        return Cost(*map(sum, zip(*(year.up_to(M) for year in self._years), strict=True)))

    def step(self, rows: float, z: float, vectors: int = 1) -> float:
        return self._taken * sum(year.step(rows, z, vectors) for year in self._years)
