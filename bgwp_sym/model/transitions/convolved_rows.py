"""The transition probabilities by plain convolution, in exact or in mpmath numbers.

Assumes only that broods are independent. The totals of daughters and sons are gathered at the
points past which min(ζ, top) no longer tells them apart, so the rows of min(Z_1, top) are exact.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat
from typing import Any

import sympy as sp

from ...core.limits import capped
from ..broods.brood import Brood, Cells, Scalars, clipped_masses
from ..laws.families import Law
from ..mating.mating_functions import MatingFunction
from .reach import times


def _clip_points(
    brood: Brood, mating: MatingFunction, couples: int, top: int, arrivals: Sequence[Brood]
) -> list[float]:
    """How far daughters and sons must be told apart to know min(Z_1, top)."""
    saturation = (None if mating.free_symbols else mating._saturation(top)) or (math.inf, math.inf)
    most = totals(brood, couples, arrivals, end=1)
    return [min(a, children) for a, children in zip(saturation, most, strict=True)]


def totals(brood: Brood, couples: int, arrivals: Sequence[Brood], *, end: int) -> list[Any]:
    """The fewest (`end` 0) or the most (`end` 1) females and males, with one of each arrival."""
    draws = [(couples, brood), *((1, each) for each in arrivals)]
    sexes = (
        [times(count, getattr(each, sex)._support[end]) for count, each in draws]
        for sex in ("females", "males")
    )
    return [math.inf if math.inf in counts else sum(counts) for counts in sexes]


def convolution_steps(
    brood: Brood, mating: MatingFunction, couples: float, top: float, arrivals: Sequence[Brood] = ()
) -> float:
    """About how many products `transition_rows` takes: infinite if it could never end."""
    couples = capped(couples)
    points = _clip_points(brood, mating, int(couples), int(capped(top)), arrivals)
    if math.inf in points:
        return math.inf
    females, males = (capped(a) + 1 for a in points)
    if any(1e60 < law._support[1] < math.inf for law in (brood.females, brood.males)):
        return capped(math.inf)
    kinds = [
        min(a, law._support[1] + 1) for a, law in ((females, brood.females), (males, brood.males))
    ]
    if all(each._independent_sexes for each in (brood, *arrivals)):
        return (couples + len(arrivals)) * (females * kinds[0] + males * kinds[1] + females * males)
    cells = min(females * males, math.inf if arrivals else brood._cell_count(couples))
    return (couples + len(arrivals)) * cells * min(kinds[0] * kinds[1], brood._cell_count())


def _sums(draws: Sequence[Cells], most_females: int, most_males: int, one: Any) -> Iterator[Cells]:
    """The clipped totals of all the later `draws`, with 0, 1, 2, ... of the first."""
    again, *once = ({brood: p for brood, p in cells.items() if p != 0} for cells in draws)
    table = {(0, 0): one}
    for done, cells in enumerate(chain(once, repeat(again))):
        if done >= len(once):
            yield table
        grown: Cells = defaultdict(int)
        for (x, y), p in table.items():
            for (f, m), q in cells.items():
                grown[min(x + f, most_females), min(y + m, most_males)] += p * q
        table = grown


def _sums_of_one_sex(laws: Sequence[Law], most: int, scalars: Scalars) -> Iterator[Cells]:
    draws = [{(k, 0): p for k, p in enumerate(clipped_masses(law, most, scalars))} for law in laws]
    return _sums(draws, most, 0, scalars.number(sp.S.One))


def transition_rows(
    brood: Brood,
    mating: MatingFunction,
    couples: int,
    top: int,
    scalars: Scalars,
    arrivals: Sequence[Brood] = (),
    first: int = 1,
) -> Iterator[list[Any]]:
    """The law of min(Z_1, top) from z = `first`, ..., `couples`. `arrivals` join the young."""
    one, broods = scalars.number(sp.S.One), (brood, *arrivals)
    a, b = map(int, _clip_points(brood, mating, couples, top, arrivals))
    if all(each._independent_sexes for each in broods):
        females = _sums_of_one_sex([each.females for each in broods], a, scalars)
        males = _sums_of_one_sex([each.males for each in broods], b, scalars)
        tables: Iterator[Cells] = (
            {(x, y): p * q for (x, _), p in xs.items() for (y, _), q in ys.items()}
            for xs, ys in islice(zip(females, males, strict=True), first, couples + 1)
        )
    else:
        draws = [each._clipped(a, b, scalars) for each in broods]
        tables = islice(_sums(draws, a, b, one), first, couples + 1)
    for table in tables:
        row = [one - one] * (top + 1)
        for (x, y), mass in table.items():
            j = min(mating._couples(x, y), top)
            row[j] = row[j] + mass
        yield row


def brood_masses(
    brood: Brood,
    mating: MatingFunction,
    couples: int,
    top: int,
    scalars: Scalars,
    arrivals: Sequence[Brood] = (),
) -> list[Any]:
    """The masses that `transition_rows` multiplies together."""
    a, b = map(int, _clip_points(brood, mating, couples, top, arrivals))
    return [mass for each in (brood, *arrivals) for mass in each._clipped(a, b, scalars).values()]
