"""The plan for surviving adults, from the path that the mean numbers of each sex take."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ..algebra.arithmetic.certified import rough
from ..algebra.proved_value import GUARD_DIGITS
from ..core.errors import ModelError
from ..core.limits import capped
from ..core.precision import bits_for
from ..engine.overlapping.adult_steps import Year
from ..engine.overlapping.float_masses import COPIES, SMALLEST_BITS
from ..engine.questions import Crossing, Population, Size
from ..engine.rows.masses import mean_and_variance, span
from ..engine.work import seconds_for
from .forecast import Forecast
from .plans import Effort, Plan
from .row_costs import Cost

# One float a mass leaves no more than this, unless a value is very near 0 or 1.
_MOST_DIGITS = 12
_NO_LIMIT, _FIRST_M = 10**30, 64
_YEARS_FOLLOWED = 200
# Below this many seconds, it does not pay to try a smaller M first.
_QUICK = 1.0


class AdultForecast(Forecast):
    chooses_its_precision = False

    def plans(self, known: Mapping[str, Any], methods: Sequence[str]) -> Mapping[str, Any]:
        return {"certain_outcomes": known["certain_outcomes"], "adult_chain": _Planning()}


class _Planning:
    """It follows all the adults, unless a chain that is put back at M costs far less."""

    def __init__(self) -> None:
        self._tried: list[tuple[float, Size]] = []  # the rarity that was asked for, and the size

    def __call__(self, question: Any, effort: Effort) -> Plan | None:
        del self._tried[effort.attempt :]
        if not self._may_help(question, effort):
            return None
        # Only a small value needs lighter masses than the first attempt kept.
        rarity = effort.rarity if question.significant or not self._tried else self._tried[0][0]
        if isinstance(question, Crossing):  # so that a close call needs no second run
            rarity = max(rarity, 10)
        cuts = capped(question.last + 1) * 100
        bits = bits_for(rarity + math.log10(cuts)) + 4 * effort.attempt
        if _is_a_moment(question) and question.source.facts.ceiling is None:
            bits += bits // 2  # a lost path may grow
        size = Size(min(bits, SMALLEST_BITS), _NO_LIMIT)
        plan = Plan(size, _cost(question, size))
        can_be_put_back = question.source.facts.monotone and not _is_a_moment(question)
        if can_be_put_back and plan.cost.seconds > _QUICK:
            size = size._replace(M=max(effort.least_M, _FIRST_M + 2 * _sizes_asked(question)))
            seconds, memory = _cost(question, size)
            if 6 * seconds < plan.cost.seconds:
                plan = Plan(size, Cost(2 * seconds, 2 * memory))
        self._tried.append((effort.rarity, plan.size))
        return plan

    def _may_help(self, question: Any, effort: Effort) -> bool:
        if not self._tried:
            return effort.places < _MOST_DIGITS + GUARD_DIGITS
        rarity, size = self._tried[-1]
        if effort.rarity == rarity:  # the width is that of rounding
            return False
        if size.M < _NO_LIMIT:
            return True
        if question.significant:
            return size.bits < SMALLEST_BITS
        return sum(size.M == _NO_LIMIT for _, size in self._tried) < 2


def _is_a_moment(question: Any) -> bool:
    return isinstance(question, Population) and not question.ks


def _sizes_asked(question: Any) -> int:
    return max(question.ks) if isinstance(question, Population) else question.threshold


class _Rates(NamedTuple):
    """For females and for males."""

    survival: list[float]
    young: list[float]  # of a couple
    arrivals: list[float]
    brood_widths: list[float] | None  # None where the sexes are independent


@lru_cache(maxsize=1024)
def _rates(year: Year, z: int) -> _Rates:
    brood, arrivals = year._births(z)
    laws = brood.females, brood.males
    arriving = [each.females for each in arrivals], [each.males for each in arrivals]
    return _Rates(
        [rough(chance) for chance in year.survival],
        [mean_and_variance(law)[0] for law in laws],
        [sum(mean_and_variance(law)[0] for law in sex) for sex in arriving],
        None if brood._independent_sexes else [span(law, 1, 40) for law in laws],
    )


def _course(question: Any, size: Size) -> Iterator[tuple[float, list[_Rates]]]:
    """For each of the first years: about how wide the table is, and the kinds of year."""
    source, most = question.source, min(size.M, 1e15)
    adults = [min(mean_and_variance(law)[0], most) for law in question.initial.sexes]
    for n in range(int(min(question.last, _YEARS_FOLLOWED))):
        try:
            z = max(source.pairing.couples(*map(round, adults)), 1)
            years = [(rough(weight), _rates(year, z)) for weight, year in source.years(n)]
        except ModelError:  # the run will say so, if it gets there
            return
        before, adults = (
            max(adults),
            [
                sum(p * (r.survival[k] * mean + z * r.young[k] + r.arrivals[k]) for p, r in years)
                for k, mean in enumerate(adults)
            ],
        )
        # A population that grows freely spreads in proportion to its size.
        is_free = source.facts.ceiling is None and max(adults) > 1.01 * before
        width = 2.4 * math.sqrt(size.bits * max(adults)) + max(adults) * is_free + size.bits / 4
        adults = [min(mean, most) for mean in adults]
        yield min(width, size.M + 1), [rates for _, rates in years]


def _cost(question: Any, size: Size) -> Cost:
    """Later years are taken to cost what the last one followed does."""
    seconds, a_year, widest, followed = 0.0, 0.0, 0.0, 0
    for width, years in _course(question, size):
        sizes = min(width, question.source.facts.ceiling or width)
        a_year = sum(_seconds_a_year(width, sizes, rates) for rates in years)
        seconds, widest, followed = seconds + a_year, max(widest, width), followed + 1
    # The run stops once the population has died out, unless the far tail is asked for.
    has_died_out = followed and width < size.bits and not question.significant
    later = 0 if has_died_out else capped(question.last) - followed
    return Cost(seconds + later * a_year, 8 * COPIES * widest**2)


def _seconds_a_year(width: float, sizes: float, rates: _Rates) -> float:
    """`sizes` is how many values Z has."""
    lines, cells = width + sizes, width**2
    seconds = seconds_for(multiply_adds=3 * lines * cells, entries=40 * cells, calls=250)
    if rates.brood_widths is None:
        return seconds + seconds_for(entries=40 * lines * width, calls=6 * lines)
    down, across = rates.brood_widths
    return seconds + sizes * seconds_for(
        multiply_adds=cells * down * across, entries=cells * (down + across), calls=60
    )
