"""How many couples one generation can leave, from the supports alone, with no ceiling.

Counts are Python integers of any size, or `math.inf`. The two never meet in arithmetic, where
a huge integer would overflow.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

from ...algebra.arithmetic.series import ball_series
from ...core.extras import load_numpy
from ...core.precision import working_precision
from ..broods.brood import Brood, Joint, Litter
from ..broods.mixture import Mixture, UnlikeBroods
from ..laws.families import Finite, Law, S
from ..laws.pgf_laws import Derived
from ..mating.mating_functions import MOST_IN_ARRAYS, Asexual, Fidelity, MatingFunction, Promiscuous
from ..mating.user_mating import Mating
from .supports import successors

Point = tuple[Any, Any]
_MOST_VISITS = 20_000
_MASSES_SEEN = 64


def times(couples: int, children: float) -> Any:
    return 0 if couples == 0 else children if children == math.inf else couples * children


def _undominated(points: Iterable[Point]) -> list[Point]:
    """The points that no other exceeds in both sexes, from the most daughters down."""
    front: list[Point] = []
    for x, y in sorted(points, reverse=True):
        if not front or y > front[-1][1]:
            front.append((x, y))
    return front


def _largest_value(law: Law) -> float:
    """A value that the law is proved to reach or pass. `_support` may overstate a pgf's."""
    low, high = law._support
    if isinstance(law, Mixture):
        return max(_largest_value(part) for part, _ in law._weighted)
    if isinstance(law, Finite) or law._pmf is not None:
        return high
    if not isinstance(law, Derived):
        return low
    with working_precision(512):
        terms = int(min(high, _MASSES_SEEN) if high > 2000 else high) + 1
        masses = ball_series(law._pgf, S, [0, 1], terms)
        return max((k for k, mass in enumerate(masses) if mass > 0), default=low)


class Reach:
    """Bounds on Z_1 from z couples, for a mating function with no ceiling and no symbol."""

    def __init__(self, brood: Brood, mating: MatingFunction) -> None:
        self._brood, self._mating = brood, mating
        self._is_users = isinstance(mating, Mating)
        self._mixed_litter = isinstance(brood, Litter) and brood.female not in (0, 1)

    def fewest(self, z: int) -> int:
        """A lower bound, if ζ does not decrease. It is attained for the built-in functions."""
        laws = self._brood.females, self._brood.males
        lowest: Sequence[Point] = [(laws[0]._support[0], laws[1]._support[0])]
        if not self._is_users:  # they are quasi-concave, so least at a corner
            lowest = [point for point in self._brood._extremes() if math.inf not in point]
        return min(self._mating._couples(z * f, z * m) for f, m in lowest)

    def most(self, z: int) -> float:
        """An upper bound from up to z couples, which rises with z and takes nothing on trust."""
        if self._is_users:
            return self._most_by_search(z)
        found = self._best(z, [law._support[1] for law in self._laws])
        return math.floor(z * self.rate) if found is None else found

    def attained(self, z: int) -> float:
        """A number of couples that z can reach with positive probability, under (A1)."""
        if isinstance(self._brood, UnlikeBroods):  # all the couples may draw the same part
            return max(Reach(part, self._mating).attained(z) for part, _ in self._brood._weighted)
        if (found := self._best(z, self._proved_tops)) is not None:
            return found
        if not isinstance(self._brood, Joint):
            f, m = (self._proved_tops * 2)[:2]
            share = z // 2 if self._mixed_litter else 0
            return self._couples(times(z - share, f), times(share if self._mixed_litter else z, m))
        # ζ is superadditive, so small groups of couples add up.
        maxima = self._maxima
        groups = (z // a * maxima[a] + maxima[z % a] for a in range(1, len(maxima)))
        return max(*groups, *(self._couples(z * f, z * m) for f, m in self._best_broods))

    @property
    def _laws(self) -> list[Law]:
        brood = self._brood
        if isinstance(brood, Litter) and self._mixed_litter:
            return [brood.size]
        return [brood.females, brood.males]

    @cached_property
    def _proved_tops(self) -> list[float]:
        tops = [*map(_largest_value, self._laws)]
        # A user's function is only ever called at whole numbers.
        return [min(top, 1000) for top in tops] if self._is_users else tops

    @cached_property
    def _best_broods(self) -> list[Point]:
        return _undominated(self._brood._extremes())

    @cached_property
    def _maxima(self) -> list[float]:
        """The most couples from 0, 1, 2, ... broods of a table, while that is cheap to find."""
        front, visits = [(0, 0)], 0
        maxima: list[float] = [0]
        while visits <= _MOST_VISITS:
            visits += len(front) * len(self._best_broods) + 50
            pairs = product(front, self._best_broods)
            front = _undominated((x + f, y + m) for (x, y), (f, m) in pairs)
            maxima.append(max(self._couples(x, y) for x, y in front))
        return maxima

    def _couples(self, x: Any, y: Any) -> float:
        """ζ, or for a built-in function its supremum where a sex is unbounded."""
        if math.inf not in (x, y):
            return self._mating._couples(x, y)
        mates = int(self._mating.k) if isinstance(self._mating, Fidelity) else 1
        plenty = 2 * (mates * next((v for v in (x, y) if v != math.inf), 0)) ** 2 + 1
        some, more = (
            self._mating._couples(*(many if v == math.inf else v for v in (x, y)))
            for many in (plenty, 2 * plenty)
        )
        return some if some == more else math.inf

    def _best(self, z: int, tops: Sequence[float]) -> float | None:
        """The most couples from z broods whose laws end at `tops`, if ζ never falls.

        It is None where that would be costly to find.
        """
        if self._mixed_litter:
            return self._best_split(times(z, tops[0]))
        if not isinstance(self._brood, Joint):
            return self._couples(times(z, tops[0]), times(z, tops[1]))
        broods = self._best_broods
        if isinstance(self._mating, Promiscuous):  # one brood must bring a son
            with_a_son = [f for f, m in broods if m]
            return (z - 1) * broods[0][0] + with_a_son[0] if z and with_a_son else 0
        return self._maxima[z] if z < len(self._maxima) else None

    def _best_split(self, children: Any) -> float | None:
        """The most couples that so many children can form, over all ways to give them a sex."""
        if self._is_users:
            if children > _MOST_VISITS:
                return None
            return self._most_at([(x, children - x) for x in range(children + 1)])
        if children == math.inf:
            return math.inf
        k = int(self._mating.k) if isinstance(self._mating, Fidelity) else 1
        daughters = children, max(children - 1, 0), children * k // (k + 1)
        return max(self._couples(x, children - x) for x in daughters)

    @cached_property
    def rate(self) -> Fraction:
        """L with Z_1 ≤ Lz, for a built-in function and finite broods: the best mix of broods."""
        broods = self._best_broods
        if isinstance(self._mating, Asexual | Promiscuous):
            return Fraction(broods[0][0])
        if isinstance(self._mating, Fidelity):
            k = int(self._mating.k)
            sides = [(f, k * m) for f, m in broods]
            balanced = (
                Fraction(f * v - m * u, f - m + v - u)
                for (f, m), (u, v) in product(sides, sides)
                if f > m and u < v
            )
            return Fraction(max([*map(min, sides), *balanced]))

        def tangent(t: Fraction) -> Fraction:
            return max(2 * t**2 * f + 2 * (1 - t) ** 2 * m for f, m in broods)

        # Every tangent of the harmonic mean bounds it, and their height is convex in t.
        low, high, steps = 0, 2**20, 2**20
        while low < high:
            middle = (low + high) // 2
            rises = tangent(Fraction(middle, steps)) <= tangent(Fraction(middle + 1, steps))
            low, high = (low, middle) if rises else (middle + 1, high)
        return tangent(Fraction(low, steps))

    def _most_by_search(self, z: int) -> float:
        """Over the totals of up to z broods if they are few, and else over a grid around them."""
        brood = self._brood
        females, males = (times(z, law._support[1]) for law in (brood.females, brood.males))
        if math.inf in (females, males):
            return math.inf
        if 0 < z <= 100 and females + males < 1e9:
            totals = brood._cell_count(z)
            if z * totals * brood._cell_count() <= _MOST_VISITS:
                found = successors([*brood._kinds()], self._mating._array, range(1, z + 1), totals)
                most = max(map(max, found.values()))
                return most if most < MOST_IN_ARRAYS else math.inf
        if self._mating._never_falls:
            return self._mating._couples(females, males)
        if (females + 1) * (males + 1) > _MOST_VISITS:
            return math.inf
        return self._most_at([*product(range(females + 1), range(males + 1))])

    def _most_at(self, points: Sequence[Point]) -> int:
        """The largest ζ at many finite points, for which arrays are quicker."""
        return int(self._mating._array(*load_numpy().array(points, object).T).max())

    def barrier(self, i: int) -> float | None:
        """Under (A1), the least b ≥ i that cannot be passed: infinite if none, None if unknown."""
        if self._most_if_monotone(i) <= i:
            return i
        if self._brood.free_symbols:
            return None
        # If a couples can leave more than a, then so can any a² or more, and any b + a if b can.
        a = next((a for a in range(1, min(i, 200)) if self.attained(a) > a), None)
        if a is not None and i >= a * a:
            return math.inf
        period = a or i
        for b in range(i, i + min(period, 2000)):
            if self.attained(b) <= b:
                return b if self._most_if_monotone(b) <= b else None
        return math.inf if period <= 2000 else None

    def _most_if_monotone(self, z: int) -> float:
        """As `most`, but a user's function is trusted not to decrease."""
        if self._is_users and self._brood._is_finite:
            found = self._best(z, [law._support[1] for law in self._laws])
            tops = self._brood.females._support[1], self._brood.males._support[1]
            return self._couples(z * tops[0], z * tops[1]) if found is None else found
        return self.most(z)
