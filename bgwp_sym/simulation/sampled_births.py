"""One random generation where arrivals join the young, or each size has a model of its own."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..algebra.arithmetic.certified import rough
from ..core.errors import TooLargeError
from ..core.limits import require
from ..model.broods.brood import Brood
from ..model.mating.mating_functions import MOST_IN_ARRAYS, Asexual
from ..model.transitions.births import Births
from ..model.transitions.two_sex import TwoSex
from .brood_sums import BroodSums

SIZES_KEPT = 4096
_SECONDS_A_SIZE = 0.03  # to make its model and its table of broods, and to draw from them
# Fewer runs than this are drawn in one call, which holds a count of each kind of brood for each.
_FEW_RUNS = 1000
_TOO_LARGE = "a population is too large to draw exactly. Simulate with a smaller n."


@lru_cache(maxsize=SIZES_KEPT)
def _sums_of(brood: Brood) -> BroodSums:
    return BroodSums(TwoSex(brood, Asexual()))


def _totals(brood: Brood, broods: Any, generator: Any) -> Any:
    """The daughters and the sons of each number of broods, as two columns."""
    sums = _sums_of(brood)
    if broods.max() >= sums.exact_below:
        raise TooLargeError(_TOO_LARGE)
    if len(broods) >= _FEW_RUNS:
        return sums.exact(broods, generator)[:, :2]
    return generator.multinomial(broods, sums.chances / sums.chances.sum()) @ sums.counts[:, :2]


def sampled(births: Births, couples: Any, generator: Any) -> Any:
    """An independent Z_1 for each number of couples."""
    young = _totals(births.system.brood, couples, generator)
    for sex, chance in enumerate(births.survival):
        if chance != 1:
            young[:, sex] = generator.binomial(young[:, sex], rough(chance))
    for brood in births.arrivals:
        young += _totals(brood, np.ones_like(couples), generator)
    found = births.system.couples_array(*(young if young.max() < 2**31 else young.astype(object)).T)
    if found.max() >= MOST_IN_ARRAYS:
        raise TooLargeError(_TOO_LARGE)
    return found.astype(couples.dtype)


def sampled_by_size(births_at: Callable[[int], Births], couples: Any, generator: Any) -> Any:
    """The same, where the runs that have z couples follow `births_at(z)`."""
    order = np.argsort(couples, kind="stable")
    sizes, firsts = np.unique(couples[order], return_index=True)
    way_out = "Use fewer runs or generations, or a ceiling."
    require(
        "A model for each size that the runs have", way_out, seconds=len(sizes) * _SECONDS_A_SIZE
    )
    after = np.empty_like(couples)
    for z, runs in zip(sizes.tolist(), np.split(order, firsts[1:]), strict=True):
        after[runs] = sampled(births_at(z), couples[runs], generator)
    return after
