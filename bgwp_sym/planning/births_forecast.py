"""What planning guesses of a step with arrivals, or of one that depends on the size z."""

import math
from collections.abc import Callable
from functools import cache

from ..algebra.arithmetic.certified import rough
from ..core.limits import capped
from ..engine.questions import Size
from ..engine.rows.masses import mean_and_variance
from ..engine.work import seconds_for
from ..model.transitions.births import Births
from ..model.transitions.transition import Transition
from .brood_forecast import BroodForecast
from .forecast import Drift, Forecast
from .row_costs import Row, Rows

_LARGEST = 2**20  # a formula such as 2^−z is too long to work out much further
_SIZES_AN_OCTAVE = 4


class BirthsForecast(Forecast):
    """It reads the brood of `births_near(z)`, a valid step at or near z, at a few sizes."""

    def __init__(self, source: Transition, births_near: Callable[[int], Births]) -> None:
        super().__init__(source)
        self._births_near, self._drift_at = births_near, cache(self._local_drift)

    def drift(self, z: float) -> Drift:
        octaves = math.log2(max(min(z, self.source.facts.ceiling or _LARGEST, _LARGEST), 1))
        return self._drift_at(round(2 ** (round(octaves * _SIZES_AN_OCTAVE) / _SIZES_AN_OCTAVE)))

    def _local_drift(self, z: int) -> Drift:
        births = self._births_near(z)
        rate, variance = BroodForecast(births.system).drift(z)
        survival = min(map(rough, births.survival))
        rate, variance = rate * survival, survival * (survival * variance + (1 - survival) * rate)
        for brood in births.arrivals:
            mean, spread = max(map(mean_and_variance, (brood.females, brood.males)))
            rate, variance = rate + mean / z, variance + spread / z
        return Drift(max(rate, 1e-9), max(variance, 1e-3))

    def rows(self, size: Size) -> Rows:
        births = self._births_near(int(min(size.M, _LARGEST)) // 2 + 1)
        return _BirthsRows(size, self.drift(size.M / 4), needs_a_table=not births.independent_sexes)


class _BirthsRows(Rows):
    def __init__(self, size: Size, drift: Drift, *, needs_a_table: bool) -> None:
        super().__init__(size, *drift)
        self._needs_a_table = needs_a_table

    def row(self, z: float) -> Row:
        width = super().row(z).width
        cells = capped(width / 2) ** 2 * self._needs_a_table * self.limbs
        seconds = seconds_for(calls=500 + width * self.limbs, entries=40 * cells * self.limbs)
        return Row(seconds, width, 200 * width * self.limbs + 60 * cells)
