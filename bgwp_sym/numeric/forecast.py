"""Rough sizes from a diffusion approximation. They choose methods; no result rests on them."""

import math
from functools import lru_cache
from typing import NamedTuple

from ..core.arithmetic.certified import rough
from ..core.limits import capped
from ..core.precision import working_precision
from ..model.mating import Fidelity
from ..model.two_sex import TwoSex
from .masses import chance_of_no_son, mean_and_variance, span

_LN10 = math.log(10)


class Drift(NamedTuple):
    """The mean and variance of the next generation, per couple of a large population."""

    rate: float
    variance: float


@lru_cache(maxsize=256)
def drift(system: TwoSex) -> Drift:
    (f, var_f), (m, var_m) = map(mean_and_variance, (system.brood.females, system.brood.males))
    z = 1e4 if system.mating._is_users else 1e12

    def couples(x: float, y: float) -> float:
        return system.mating._couples(math.ceil(z * x), math.ceil(z * y)) / z

    by_females = (couples(1.01 * f, m) - couples(0.99 * f, m)) / (0.02 * f) if f else 0
    by_males = (couples(f, 1.01 * m) - couples(f, 0.99 * m)) / (0.02 * m) if m else 0
    rate = couples(f, m) if system.growth_rate is None else rough(system.growth_rate)
    return Drift(min(max(rate, 1e-9), 1e9), max(by_females**2 * var_f + by_males**2 * var_m, 1e-3))


def states_needed(system: TwoSex, i: int, last: float, depth: float) -> float:
    """An M that the population is unlikely to pass by generation `last`, or to return from."""
    (r, variance), rarity = drift(system), depth * _LN10
    highest, mean, spread, n = 0.0, capped(i), 0.0, 0.0
    while n < min(last, 1e18) and highest < 1e40:
        steps = min(max(1.0, n // 8), capped(last) - n)
        growth = math.exp(min(steps * math.log(r), 50))
        spread = spread * growth + ((growth - 1) / (r - 1) if abs(r - 1) > 1e-12 else steps)
        mean, n = mean * growth, n + steps
        highest = max(highest, (math.sqrt(mean) + math.sqrt(rarity * variance * spread / 2)) ** 2)
    needed = max(highest, capped(i)) + 8
    if r > 1 and system.superadditive:
        return min(needed, 16 + rarity * variance / min(r - 1, 1))
    return needed


def sonless_states(system: TwoSex, depth: float) -> float:
    """How many couples make a generation without a son negligible."""
    with working_precision(256):
        no_son = float(chance_of_no_son(system.brood))
    return depth * _LN10 / -math.log(min(max(no_son, 1e-300), 1 - 1e-15))


def settling_time(system: TwoSex, i: int, M: float, depth: float) -> float:
    """About when the chance of being in 1..M becomes negligible."""
    r, variance = drift(system)
    descent = math.log(i) if r < 1 else 0
    by_drift = (descent + depth * _LN10) / max(abs(math.log(r)), 1e-18)
    return 2 + min(by_drift, descent / max(1 - r, 1e-18) + 2 * capped(M) * depth / variance)


def first_horizon(system: TwoSex, i: int) -> int:
    """A generation by which extinction may well be likely."""
    pace = -math.log(drift(system).rate)
    return 16 + int(min(4 * capped(i), (math.log(i) + 6) / pace if pace > 0 else 16))


class WindowPlan(NamedTuple):
    way: str
    floor: float
    seconds: float
    memory: float
    digits: float  # the most that rounding allows


def window_plan(system: TwoSex, i: int, generations: float, depth: float) -> WindowPlan:
    """The cost of the windowed method, along the mean path of the population."""
    brood, (r, variance) = system.brood, drift(system)
    places = depth + 7 + math.log10(i) / 2
    bits, sigmas = places * 3.33, math.sqrt(2 * _LN10 * places)
    if brood._independent_sexes and isinstance(system.mating, Fidelity):
        way = "fidelity"
    else:
        way = (
            "litter" if brood._as_litter else "independent" if brood._independent_sexes else "joint"
        )
    pairing = 8e-7 if system.mating._is_users else 2.5e-8
    mean, spread, n = capped(i), 0.0, 0.0
    seconds = memory = roundings = built = 0.0
    while n < generations and seconds < 1e30:
        steps = max(1.0, n // 16)
        reach = sigmas * math.sqrt(spread) + sigmas**2 / 4 * min(
            variance * n, 1 / abs(1 - r + 1e-9)
        )
        rows, z = min(mean, reach) + reach + 64, mean + reach / 3 + 1
        x, y = span(brood.females, z, bits) + 64, span(brood.males, z, bits) + 64
        # Rows are built once if the window lingers, and for every generation if it moves.
        lingers = way == "joint" or (way != "independent" and abs(1 - r) * mean < rows / 16)
        fresh = max(mean + reach - built, 0) if lingers else rows * steps
        built = max(built, mean + reach) if lingers else 0
        children = 1 + sum(mean_and_variance(law)[0] for law in (brood.females, brood.males))
        per_row = {
            "fidelity": (x + y) * 2e-8,
            "litter": (x + y) * 1e-8 + children * (x + y) / 2 * (1.5e-8 + pairing),
            "independent": (x + y) * 3e-8 + (x + 600) * (y + 600) * (2e-10 + pairing / 512),
            "joint": x * y * (min(brood._cell_count(), 1e9) * 1.5e-9 + pairing) / 2,
        }[way]
        seconds += fresh * per_row + steps * (3e-4 + rows * (x * 1e-9 + 1e-6))
        table = 0 if way in ("fidelity", "litter") else 24 * (x + 1024) * (y + 1024)
        memory = max(memory, 8 * 64 * 12 * (x + y) + rows / 64 * x * 8 + table, 8 * built * x)
        roundings += steps * (5 * (x + y) + (z * brood._cell_count() if way == "joint" else 0))
        growth = math.exp(min(steps * math.log(r), 50))
        spread = spread * growth**2 + variance * mean * steps * max(growth, 1)
        mean, n = mean * growth, n + steps
        if mean + reach > 2**30 / children:  # ζ is worked out in 64-bit integers
            seconds = math.inf
    digits = -math.log10((roundings + 100) * 2.0**-53) if places < 70 else 0
    return WindowPlan(way, 10.0 ** -min(places, 70), seconds, memory, digits)
