"""Random steps of the adults. A state is a row (females, males), one for each run."""

from collections import defaultdict
from functools import lru_cache
from typing import Any

import numpy as np

from ..algebra.arithmetic.certified import rough
from ..core.errors import TooLargeError
from ..engine.initial import Drawn, Exactly
from ..engine.overlapping.adult_steps import AdultSteps, Year
from ..model.broods.brood import Brood
from ..model.laws.families import Law
from ..model.mating.mating_functions import Asexual
from ..model.transitions.two_sex import TwoSex
from .brood_sums import BroodSums

_MOST_ADULTS = 2**61
_TOO_MANY = "a population is too large to draw exactly. Simulate with a smaller i or n."


def founders(start: Law | Brood, runs: int, generator: Any) -> Any:
    """A law gives one number for both sexes."""
    if isinstance(start, Brood):
        return _totals(start, np.ones(runs, np.int64), generator)
    fixed = Drawn(start).point
    each_sex = (Drawn(start) if fixed is None else Exactly(fixed)).sample(runs, generator)
    return np.column_stack([each_sex, each_sex]).astype(np.int64)


def a_year_later(source: AdultSteps, adults: Any, generator: Any) -> Any:
    """Each run draws its own kind of year."""
    couples, later = couples_among(source.pairing, adults), np.empty_like(adults)
    weights, years = zip(*source.years(0), strict=True)
    chances = np.array([rough(weight) for weight in weights])
    drawn = generator.choice(len(years), len(adults), p=chances / chances.sum())
    for k, year in enumerate(years):
        runs = np.flatnonzero(drawn == k)
        survivors = generator.binomial(adults[runs], np.clip([*map(rough, year.survival)], 0, 1))
        later[runs] = survivors + _young(year, couples[runs], generator)
    return later


def _totals(brood: Brood, how_many: Any, generator: Any) -> Any:
    """The daughters and the sons of each number of broods."""
    sums = _brood_sums(brood)
    if how_many.max() >= sums.exact_below // 8:
        raise TooLargeError(_TOO_MANY)
    return sums.exact(how_many, generator)[:, :2]


@lru_cache(maxsize=1024)
def _brood_sums(brood: Brood) -> BroodSums:
    return BroodSums(TwoSex(brood, Asexual()))


def couples_among(pairing: TwoSex, adults: Any) -> Any:
    couples = pairing.couples_array(*(adults if adults.max() < 2**31 else adults.astype(object)).T)
    if max(adults.max(), couples.max()) >= _MOST_ADULTS:
        raise TooLargeError(_TOO_MANY)
    return np.array(couples, np.int64)


def _young(year: Year, couples: Any, generator: Any) -> Any:
    """The young and the arrivals. Sizes that have the same laws are drawn together."""
    sizes: dict[Any, list[int]] = defaultdict(list)
    for z in np.unique(couples).tolist():
        brood, arrivals = year._births(z)
        sizes[brood if z else None, arrivals].append(z)
    young = np.zeros((len(couples), 2), np.int64)
    for (brood, arrivals), zs in sizes.items():
        runs = np.flatnonzero(np.isin(couples, zs))
        if brood is not None:
            young[runs] += _totals(brood, couples[runs], generator)
        for arriving in arrivals:
            young[runs] += _totals(arriving, np.ones_like(runs), generator)
    return young
