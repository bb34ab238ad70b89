"""Where a population is likely to go, by a diffusion approximation."""

import math
from collections.abc import Iterator
from functools import lru_cache
from statistics import fmean
from typing import NamedTuple

import sympy as sp
from flint import arb

from ..algebra.arithmetic.certified import Certified, ball, rough
from ..algebra.arithmetic.expressions import walk
from ..core.limits import capped
from ..core.precision import working_precision
from ..engine.rows.masses import mean_and_variance
from ..model.broods.brood import Joint, T
from ..model.laws.families import S
from ..model.transitions.two_sex import TwoSex

LN10 = math.log(10)
_FOR_EVER = 1e18
_FAST = 4  # a rate from which few generations decide a population's fate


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


@lru_cache(maxsize=256)
def covariance(system: TwoSex) -> float:
    """Of one brood's daughters and sons."""
    brood = system.brood
    if brood._independent_sexes:
        return 0
    if (litter := brood._as_litter) is not None:
        (mean, variance), p = mean_and_variance(litter.size), rough(litter.female)
        return p * (1 - p) * (variance - mean)
    assert isinstance(brood, Joint)
    product = sum(capped(f * m) * rough(mass) for (f, m), mass in brood._table)
    return product - mean_and_variance(brood.females)[0] * mean_and_variance(brood.males)[0]


def drift(system: TwoSex, z: float = math.inf) -> Drift:
    """Near z couples. Under fidelity, a small population loses couples to its sex ratio."""
    rate, variance = _large_drift(system)
    if system.mates and z < math.inf:
        (f, var_f), (m, var_m) = map(mean_and_variance, (system.brood.females, system.brood.males))
        k = capped(system.mates)
        sigma = math.sqrt(
            max(var_f + k * k * var_m - 2 * k * covariance(system), 1e-12) / max(capped(z), 1)
        )
        gap = min(abs(f - k * m) / sigma, 30)
        shortage = (
            math.exp(-gap * gap / 2) / math.sqrt(math.tau) - gap * math.erfc(gap / 2**0.5) / 2
        )
        rate = max(rate - sigma * shortage, rate / 2)
    # This form is exact for the far tails of a geometric law, which the normal law understates.
    skew = 2 * (rate - 1) / (math.log(rate) * rate * (1 + rate)) if abs(rate - 1) > 1e-6 else 1
    return Drift(rate, variance * min(max(skew, 0.5), 4))


@lru_cache(maxsize=256)
def _safety(system: TwoSex) -> float:
    """About −ln(q_z)/z for large broods, which a diffusion gives far too small. Otherwise 0."""
    rate = _large_drift(system).rate
    if rate < _FAST:
        return 0
    sexes = [(law, mean_and_variance(law)[0]) for law in (system.brood.females, system.brood.males)]
    with working_precision(128):
        q = arb(1e-300)
        for _ in range(6):  # as if the sex that is the likelier to fail made all the couples
            at = ((law._pgf, {S: q ** (rate / mean)}) for law, mean in sexes if mean)
            q = max(arb(walk(pgf, Certified(), value)).upper() for pgf, value in at)
        return min(-float(q.log()), 1e6) if 0 < q < 1 else 0


def _generations(last: float) -> Iterator[float]:
    """A grid that thins out as it goes, up to `last`."""
    n, last = 1.0, min(last, _FOR_EVER)
    while n < last:
        yield n
        n = math.ceil(n * (1.4 if n < 1000 else 4))
    yield max(last, 1)


def rarity_of_dying(system: TwoSex, z: float, n: float) -> float:
    """About −log₁₀ P_z(T ≤ n)."""
    z = capped(min(z, system.capacity or z))
    if n <= 0:
        return math.inf
    # On its way down for good, a population loses more and more to its sex ratio.
    shares = (1 / 6, 1 / 2, 5 / 6) if n == math.inf else (1 / 4,)
    return z * fmean(_dying(system, drift(system, z * share), n) for share in shares) / LN10


def _dying(system: TwoSex, local: Drift, n: float) -> float:
    by_diffusion = max(2 * local.growth(n) / local.spread(n), _safety(system))
    return min(by_diffusion, barren_rarity(system))


@lru_cache(maxsize=256)
def barren_rarity(system: TwoSex) -> float:
    """−ln of the chance that a brood lacks a sex that is needed. Dying out is no rarer per couple.

    A diffusion misses this where the noise that it sees is small, as with few sons who mate freely.
    """
    barren = [(0, 1), (1, 0)] if system.couples(1, 0) == 0 else [(0, 1)]
    with working_precision(64):
        at = ({S: sp.Integer(s), T: sp.Integer(t)} for s, t in barren)
        chance = max(ball(system.brood._pgf, point).mid() for point in at)
        return -float(chance.log()) if chance > 0 else math.inf


def rarity_of_passing(system: TwoSex, i: int, last: float, M: float, and_dying: bool) -> float:
    local, least = drift(system, M / 4), math.inf
    for n in _generations(last):
        rise = max(math.sqrt(M) - math.sqrt(capped(i) * local.growth(n)), 0)
        rarity = 2 * rise * rise / local.spread(n)
        if and_dying:
            rest = max(min(last, _FOR_EVER) - n, 1)
            rarity += M * _dying(system, local, rest)
        least = min(least, rarity)
    return least / LN10


def states_needed(
    system: TwoSex, i: int, last: float, rarity: float, and_dying: bool = False
) -> int:
    """An M with a chance of 10^−rarity to be passed by `last`, and perhaps extinction after."""
    low, high = 4.0, 8.0
    while high < 1e40 and rarity_of_passing(system, i, last, high, and_dying) < rarity:
        low, high = high, high * (4 if high < 1e6 else 1e3)
    while high > 1.05 * low:
        middle = math.sqrt(low * high)
        enough = rarity_of_passing(system, i, last, middle, and_dying) >= rarity
        low, high = (low, middle) if enough else (middle, high)
    return int(high) + 8


def settling_time(system: TwoSex, i: int, M: float, rarity: float) -> float:
    """About when the chance of being in 1..M becomes negligible."""
    r, variance = drift(system)
    descent = math.log(i) / max(1 - r, 1e-18) if r < 1 else 0
    if system.mates:  # the loss to the sex ratio ends a critical population in about √i steps
        pace = 1 - drift(system, capped(i)).rate
        descent = min(descent or math.inf, (2 + math.log(i)) / pace) if pace > 0 else descent
    by_drift = rarity * LN10 / max(abs(math.log(drift(system, 30 if r <= 1 else M).rate)), 1e-18)
    if system.capacity is not None and r > 1:
        rarity_at_the_ceiling = rarity_of_dying(system, system.capacity, math.inf)
        if drift(system, system.capacity).rate > 1:  # it takes this long to cross the habitat
            crossing = 10 + min(1 / (r - 1), capped(system.capacity) / variance) * 5
            return descent + 10 ** min(rarity_at_the_ceiling, 30) * rarity * crossing
    return 2 + descent + min(by_drift, 2 * capped(M) * rarity / variance)


class Stretch(NamedTuple):
    """Some generations, in which the population is likely to stay from `low` to `high`."""

    generations: float
    low: float
    high: float


def course(system: TwoSex, i: int, M: float, last: float, bits: float) -> Iterator[Stretch]:
    M, before, mean = min(capped(M), system.capacity or math.inf), 0.0, capped(i)
    yield Stretch(1, mean, mean)
    for n in _generations(last - 1) if last > 1 else ():
        local = drift(system, mean + 8 * bits)
        mean = min(mean * local.growth(n - before), M)
        reach = math.sqrt(0.35 * bits * local.spread(n))
        root = math.sqrt(mean)
        high = min((root + reach) ** 2, M)
        yield Stretch(n - before, min(max(root - reach, 0) ** 2, high), high)
        before = n


def first_horizon(system: TwoSex, i: int, p: float) -> int:
    """A generation by which extinction may well have the chance p."""
    pace = -math.log(drift(system, capped(i)).rate)
    most = min(4 * capped(i), (math.log(i) + 6) / pace if pace > 0 else math.inf)
    rarity, n = -math.log10(min(max(p, 1e-300), 0.99)), 8.0
    if rarity_of_dying(system, i, math.inf) >= rarity:
        return 16 + int(most if pace > 0 else 16)
    while n < 1e15 and rarity_of_dying(system, i, n) > rarity:
        n *= 1.1
    return 16 + int(min(1.1 * n, most) if pace > 1e-3 else 1.1 * n)
