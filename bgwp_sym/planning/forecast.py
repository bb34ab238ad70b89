"""Where a population is likely to go, by a diffusion approximation."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import HypothesisError, ModelError
from ..core.limits import capped
from ..core.precision import working_precision
from ..engine.questions import Size
from ..engine.rows.limbs import approximate
from ..model.transitions.transition import Transition
from .row_costs import Rows

LN10 = math.log(10)
_FOR_EVER = 1e18
_LARGEST_MEASURED, _MEASURED_STATES = 256, 2047
_RARITY_OF_A_COUPLE = 4  # in bits, as a first guess


class Tilt(NamedTuple):
    """The chance of dying out from the ceiling is about 2^−bits, and θ^K is 2^−`swell` of it."""

    bits: float
    swell: float
    kernels: int = 1  # that the tilted one is made of
    has_whole_weights: bool = False  # which are slow to make


class Drift(NamedTuple):
    """The mean and variance of the next generation, per couple."""

    rate: float
    variance: float

    def growth(self, n: float) -> float:
        return math.exp(max(min(capped(n) * math.log(self.rate), 150), -150))

    def spread(self, n: float) -> float:
        """After n generations, √Z has about the variance spread/4."""
        r = self.rate
        return self.variance * ((self.growth(n) - 1) / (r - 1) if abs(r - 1) > 1e-12 else capped(n))


class Forecast:
    """What planning guesses of a transition. This one measures a few rows of its kernel.

    A model that knows better returns a subclass from `Transition.forecast`.
    """

    # Whether a small population does worse for each couple, as where a sex may be short.
    small_ones_suffer = False
    # About −ln(q_z)/z where a diffusion gives it far too small, as for large broods. Otherwise 0.
    safety = 0.0
    # About the most that −ln(q_z)/z can be, which a diffusion misses where it sees little noise.
    barren_rarity = math.inf
    # False where a mass is always one float, so that no bits can be spared or added.
    chooses_its_precision = True
    # Where years are random, the growth rate in the best. The population is then spread thinly
    # over all the sizes that a run of such years can reach.
    best_rate: float | None = None

    def __init__(self, source: Transition) -> None:
        self.source = source
        self._measured = cache(self._measure)

    @property
    def most_rarity(self) -> float:
        """In bits for each couple."""
        is_known = self.barren_rarity < math.inf
        return self.barren_rarity / math.log(2) if is_known else _RARITY_OF_A_COUPLE

    def drift(self, z: float) -> Drift:
        """Near z couples, apart from a ceiling. z may be infinite."""
        ceiling = self.source.facts.ceiling
        largest = min(_LARGEST_MEASURED, (ceiling or math.inf) / 4)
        near = 1 << int(math.log2(max(min(z, largest), 1)))
        rate, variance = self._measured(near)
        if ceiling is None:
            return Drift(rate, variance)
        # Where couples share their luck, the variance for each grows in proportion to z.
        growth = max(variance - self._measured(max(near // 2, 1)).variance, 0) / (near / 2)
        return Drift(rate, variance + growth * max(min(z, capped(ceiling)) - near, 0))

    def _measure(self, z: int) -> Drift:
        M = min(self.source.facts.ceiling or _MEASURED_STATES, _MEASURED_STATES)
        try:
            with working_precision(128):
                kernel = self.source.at(0).kernel(M, 30)
                row = kernel.forward(kernel.start(z))
        except (HypothesisError, ModelError):  # no kernel, or none at a state that is never reached
            return Drift(1, 1)
        masses, states = approximate(row.limbs)[0], np.arange(row.offset, row.end)
        mean = float(masses @ states)
        return Drift(max(mean / z, 1e-9), max(float(masses @ (states - mean) ** 2) / z, 1e-3))

    def rows(self, size: Size) -> Rows:
        """The costs of the kernel."""
        return Rows(size, *self.drift(size.M / 2))

    def tilt(self) -> Tilt | None:
        """What `Transition.tilted_kernel` would do, if there is one."""
        return None

    def plans(self, known: Mapping[str, Any], methods: Sequence[str]) -> Mapping[str, Any]:
        """The plan of each method that is worth trying, given the `methods` that apply."""
        return known


@lru_cache(maxsize=256)
def of(source: Transition) -> Forecast:
    return source.forecast() or Forecast(source)


def drift(source: Transition, z: float = math.inf) -> Drift:
    rate, variance = of(source).drift(z)
    # This form is exact for the far tails of a geometric law, which the normal law understates.
    skew = 2 * (rate - 1) / (math.log(rate) * rate * (1 + rate)) if abs(rate - 1) > 1e-6 else 1
    return Drift(rate, variance * min(max(skew, 0.5), 4))


def _generations(last: float) -> Iterator[float]:
    """A grid that thins out as it goes, up to `last`."""
    n, last = 1.0, min(last, _FOR_EVER)
    while n < last:
        yield n
        n = math.ceil(n * (1.4 if n < 1000 else 4))
    yield max(last, 1)


def rarity_of_dying(source: Transition, z: float, n: float) -> float:
    """About −log₁₀ P_z(T ≤ n)."""
    z = capped(min(z, source.facts.ceiling or z))
    if n <= 0:
        return math.inf
    # On its way down for good, a population loses more and more to its sex ratio.
    shares = (1 / 6, 1 / 2, 5 / 6) if n == math.inf else (1 / 4,)
    return z * fmean(_dying(source, drift(source, z * share), n) for share in shares) / LN10


def _dying(source: Transition, local: Drift, n: float) -> float:
    guesses = of(source)
    return min(max(2 * local.growth(n) / local.spread(n), guesses.safety), guesses.barren_rarity)


def rarity_of_passing(source: Transition, i: int, last: float, M: float, and_dying: bool) -> float:
    local, least = drift(source, M / 4), math.inf
    for n in _generations(last):
        rise = max(math.sqrt(M) - math.sqrt(capped(i) * local.growth(n)), 0)
        rarity = 2 * rise * rise / local.spread(n)
        if and_dying:
            rest = max(min(last, _FOR_EVER) - n, 1)
            rarity += M * _dying(source, local, rest)
        least = min(least, rarity)
    return least / LN10


def states_needed(
    source: Transition, i: int, last: float, rarity: float, and_dying: bool = False
) -> int:
    """An M with a chance of 10^−rarity to be passed by `last`, and perhaps extinction after."""
    low, high = 4.0, 8.0
    while high < 1e40 and rarity_of_passing(source, i, last, high, and_dying) < rarity:
        low, high = high, high * (4 if high < 1e6 else 1e3)
    while high > 1.05 * low:
        middle = math.sqrt(low * high)
        enough = rarity_of_passing(source, i, last, middle, and_dying) >= rarity
        low, high = (low, middle) if enough else (middle, high)
    return int(high) + 8


def settling_time(source: Transition, i: int, M: float, rarity: float) -> float:
    """About when the chance of being in 1..M becomes negligible."""
    r, variance = drift(source)
    descent = math.log(i) / max(1 - r, 1e-18) if r < 1 else 0
    if of(
        source
    ).small_ones_suffer:  # the loss to the sex ratio ends a critical population in about √i steps
        pace = 1 - drift(source, capped(i)).rate
        descent = min(descent or math.inf, (2 + math.log(i)) / pace) if pace > 0 else descent
    by_drift = rarity * LN10 / max(abs(math.log(drift(source, 30 if r <= 1 else M).rate)), 1e-18)
    if source.facts.ceiling is not None and r > 1:
        rarity_at_the_ceiling = rarity_of_dying(source, source.facts.ceiling, math.inf)
        if drift(source, source.facts.ceiling).rate > 1:  # it takes this long to cross the habitat
            crossing = 10 + min(1 / (r - 1), capped(source.facts.ceiling) / variance) * 5
            return descent + 10 ** min(rarity_at_the_ceiling, 30) * rarity * crossing
    return 2 + descent + min(by_drift, 2 * capped(M) * rarity / variance)


class Stretch(NamedTuple):
    """Some generations, in which the population is likely to stay from `low` to `high`."""

    generations: float
    low: float
    high: float


def course(source: Transition, i: int, M: float, last: float, bits: float) -> Iterator[Stretch]:
    M, before, mean = min(capped(M), source.facts.ceiling or math.inf), 0.0, capped(i)
    yield Stretch(1, mean, mean)
    for n in _generations(last - 1) if last > 1 else ():
        local = drift(source, mean + 8 * bits)
        mean = min(mean * local.growth(n - before), M)
        reach = math.sqrt(0.35 * bits * local.spread(n))
        root = math.sqrt(mean)
        high = min((root + reach) ** 2, M)
        low = min(max(root - reach, 0) ** 2, high)
        if (best := of(source).best_rate) is not None:
            low, high = 0, min(max(high, capped(i) * Drift(best, 0).growth(n)), M)
        yield Stretch(n - before, low, high)
        before = n


def first_horizon(source: Transition, i: int, p: float) -> int:
    """A generation by which extinction may well have the chance p."""
    pace = -math.log(drift(source, capped(i)).rate)
    most = min(4 * capped(i), (math.log(i) + 6) / pace if pace > 0 else math.inf)
    rarity, n = -math.log10(min(max(p, 1e-300), 0.99)), 8.0
    if rarity_of_dying(source, i, math.inf) >= rarity:
        return 16 + int(most if pace > 0 else 16)
    while n < 1e15 and rarity_of_dying(source, i, n) > rarity:
        n *= 1.1
    return 16 + int(min(1.1 * n, most) if pace > 1e-3 else 1.1 * n)
