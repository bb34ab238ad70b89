"""The transition probabilities by plain convolution, in exact or in mpmath numbers."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import sympy as sp

from ...core.limits import capped
from ..broods.brood import Brood, Cells, Scalars, clipped_masses
from ..laws.families import Law
from ..mating.mating_functions import MatingFunction
from .reach import times


def _clip_points(brood: Brood, mating: MatingFunction, couples: int, top: int) -> list[float]:
    """How far daughters and sons must be told apart to know min(Z_1, top)."""
    laws = brood.females, brood.males
    saturation = (None if mating.free_symbols else mating._saturation(top)) or (math.inf, math.inf)
    most = (times(couples, law._support[1]) for law in laws)
    return [min(a, children) for a, children in zip(saturation, most, strict=True)]


def convolution_steps(brood: Brood, mating: MatingFunction, couples: float, top: float) -> float:
    """About how many products `transition_rows` takes: infinite if it could never end."""
    couples = capped(couples)
    points = _clip_points(brood, mating, int(couples), int(capped(top)))
    if math.inf in points:
        return math.inf
    females, males = (capped(a) + 1 for a in points)
    if any(1e60 < law._support[1] < math.inf for law in (brood.females, brood.males)):
        return capped(math.inf)
    kinds = [
        min(a, law._support[1] + 1) for a, law in ((females, brood.females), (males, brood.males))
    ]
    if brood._independent_sexes:
        return couples * (females * kinds[0] + males * kinds[1] + females * males)
    cells = min(females * males, brood._cell_count(couples))
    return couples * cells * min(kinds[0] * kinds[1], brood._cell_count())


def _sums(cells: Cells, most_females: int, most_males: int, one: Any) -> Iterator[Cells]:
    """The clipped totals of 1, 2, 3, ... broods."""
    table = {(0, 0): one}
    cells = {brood: mass for brood, mass in cells.items() if mass != 0}
    while True:
        grown: Cells = defaultdict(int)
        for (x, y), p in table.items():
            for (f, m), q in cells.items():
                grown[min(x + f, most_females), min(y + m, most_males)] += p * q
        yield (table := grown)


def _sums_of_one_sex(law: Law, most: int, scalars: Scalars) -> Iterator[Cells]:
    cells = {(k, 0): mass for k, mass in enumerate(clipped_masses(law, most, scalars))}
    return _sums(cells, most, 0, scalars.number(sp.S.One))


def transition_rows(
    brood: Brood, mating: MatingFunction, couples: int, top: int, scalars: Scalars
) -> Iterator[list[Any]]:
    """The law of min(Z_1, top) from z = 1, 2, ..., `couples`."""
    one = scalars.number(sp.S.One)
    a, b = map(int, _clip_points(brood, mating, couples, top))
    if brood._independent_sexes:
        females = _sums_of_one_sex(brood.females, a, scalars)
        males = _sums_of_one_sex(brood.males, b, scalars)
        tables: Iterator[Cells] = (
            {(x, y): p * q for (x, _), p in xs.items() for (y, _), q in ys.items()}
            for xs, ys in zip(females, males, strict=True)
        )
    else:
        tables = _sums(brood._clipped(a, b, scalars), a, b, one)
    for _, table in zip(range(couples), tables, strict=False):
        row = [one - one] * (top + 1)
        for (x, y), mass in table.items():
            j = min(mating._couples(x, y), top)
            row[j] = row[j] + mass
        yield row


def brood_masses(
    brood: Brood, mating: MatingFunction, couples: int, top: int, scalars: Scalars
) -> list[Any]:
    """The masses that `transition_rows` multiplies together."""
    a, b = map(int, _clip_points(brood, mating, couples, top))
    return list(brood._clipped(a, b, scalars).values())
