"""What planning guesses of a brood and a mating function, from their moments."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from flint import arb

from ..algebra.arithmetic.certified import Certified, ball, rough
from ..algebra.arithmetic.expressions import walk
from ..core.limits import capped
from ..core.precision import working_precision
from ..engine.questions import Size
from ..engine.rows.masses import mean_and_variance
from ..engine.two_sex.tilted import tilt_of
from ..engine.two_sex.tilted_litters import litter_tilt_of
from ..model.laws.families import S
from ..model.transitions.two_sex import TwoSex
from .brood_costs import BroodRows, covariance
from .forecast import Drift, Forecast, Tilt, drift

_FAST = 4  # a rate from which few generations decide a population's fate


class BroodForecast(Forecast):
    source: TwoSex

    def __init__(self, system: TwoSex) -> None:
        super().__init__(system)
        self.small_ones_suffer = bool(system.mates)

    def drift(self, z: float) -> Drift:
        """Under fidelity, a small population loses couples to its sex ratio."""
        system = self.source
        rate, variance = _large_drift(system)
        if system.mates and z < math.inf:
            (f, var_f), (m, var_m) = map(
                mean_and_variance, (system.brood.females, system.brood.males)
            )
            k = capped(system.mates)
            sigma = math.sqrt(
                max(var_f + k * k * var_m - 2 * k * covariance(system), 1e-12) / max(capped(z), 1)
            )
            gap = min(abs(f - k * m) / sigma, 30)
            shortage = (
                math.exp(-gap * gap / 2) / math.sqrt(math.tau) - gap * math.erfc(gap / 2**0.5) / 2
            )
            rate = max(rate - sigma * shortage, rate / 2)
        return Drift(rate, variance)

    def rows(self, size: Size) -> BroodRows:
        return BroodRows(self.source, size)

    @cached_property
    def safety(self) -> float:  # type: ignore[override]
        system = self.source
        rate = _large_drift(system).rate
        if rate < _FAST:
            return 0
        sexes = [
            (law, mean_and_variance(law)[0]) for law in (system.brood.females, system.brood.males)
        ]
        with working_precision(128):
            q = arb(1e-300)
            for _ in range(6):  # as if the sex that is the likelier to fail made all the couples
                at = ((law._pgf, {S: q ** (rate / mean)}) for law, mean in sexes if mean)
                q = max(arb(walk(pgf, Certified(), value)).upper() for pgf, value in at)
            return min(-float(q.log()), 1e6) if 0 < q < 1 else 0

    @cached_property
    def barren_rarity(self) -> float:  # type: ignore[override]
        """−ln of the chance that a brood lacks a sex that is needed."""
        brood = self.source.brood
        needed = [brood.females, brood.males] if self.source.couples(1, 0) == 0 else [brood.females]
        with working_precision(64):
            chance = max(ball(law._pgf, {S: sp.S.Zero}).mid() for law in needed)
            return -float(chance.log()) if chance > 0 else math.inf

    def tilt(self) -> Tilt | None:
        K = self.source.capacity
        assert K is not None
        if (tilt := tilt_of(self.source)) is None:
            return self._tilt_of_a_litter(K)
        # A population that is on its way down may be short of either sex, in each generation.
        rate, variance = drift(self.source)
        balance = min(rough(side.factor) for side in tilt.sides) * (len(tilt.sides) > 1)
        z, swell = float(K), 0.0
        while z > 1:
            swell += math.log2(1 + balance**z * math.erf((rate - 1) * math.sqrt(z / variance)))
            z = z / rate - math.sqrt(variance * z) / 4
        bits = K * (math.log2(tilt.theta.q) - math.log2(tilt.theta.p))
        return Tilt(max(bits - swell, 0), swell, kernels=len(tilt.sides))

    def _tilt_of_a_litter(self, K: int) -> Tilt | None:
        if (tilt := litter_tilt_of(self.source)) is None:
            return None
        steps = math.log(K) / math.log(drift(self.source).rate) / 2 + 1
        with working_precision(64):
            bits = -capped(K) * float(tilt.theta().log()) / math.log(2)
        swell = steps * tilt.usual_gain
        return Tilt(max(bits - swell, 0), swell + tilt.gain, has_whole_weights=True)

    def plans(self, known: Mapping[str, Any], methods: Sequence[str]) -> Mapping[str, Any]:
        """Where lines of descent are independent, a chain has nothing to add."""
        if "independent_lines" in methods or "koenigs" in methods:
            return {name: known[name] for name in ("independent_lines", "koenigs", "formula")}
        return known


@lru_cache(maxsize=256)
def _large_drift(system: TwoSex) -> Drift:
    (f, var_f), (m, var_m) = map(mean_and_variance, (system.brood.females, system.brood.males))
    z, system = 1e4 if system.is_users else 1e12, system.uncapped

    def couples(x: float, y: float) -> float:
        return capped(system.couples(math.ceil(z * x), math.ceil(z * y))) / z

    by_females = (couples(1.01 * f, m) - couples(0.99 * f, m)) / (0.02 * f) if f else 0
    by_males = (couples(f, 1.01 * m) - couples(f, 0.99 * m)) / (0.02 * m) if m else 0
    rate = couples(f, m) if system.growth_rate is None else rough(system.growth_rate)
    variance = by_females**2 * var_f + by_males**2 * var_m
    variance += 2 * by_females * by_males * covariance(system)
    if system.mates and abs(f - capped(system.mates) * m) < 0.1 * f:  # either may be scarcer
        variance = max(var_f, min(capped(system.mates) ** 2 * var_m, 4 * var_f))
    return Drift(min(max(rate, 1e-9), 1e9), min(max(variance, 1e-3), 1e30))
