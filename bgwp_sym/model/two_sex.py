"""A brood and a mating function together, and what follows from them with no computation."""

import math
from functools import cached_property, lru_cache

import sympy as sp

from ..core.arithmetic.signs import sign_of
from ..core.errors import NoClosedFormError
from .base import Model
from .broods import Brood
from .laws import Law
from .mating import MatingFunction

_LONGEST_FORECAST = 2000


class TwoSex(Model):
    """Unless `trusting`, nothing that a user only declared of the mating function is used."""

    _fields = ("brood", "mating", "trusting")
    brood: Brood
    mating: MatingFunction
    trusting: bool

    def __init__(self, brood: Brood, mating: MatingFunction, trusting: bool = True) -> None:
        self._set(brood=brood, mating=mating, trusting=trusting)

    @property
    def _assumptions(self) -> tuple[str, ...]:
        return self.brood._assumptions + self.mating._declared * self.trusting

    def on_proof_alone(self) -> "TwoSex":
        return TwoSex(self.brood, self.mating, trusting=not self.mating._declared)

    @property
    def superadditive(self) -> bool:
        return self.trusting and bool(self.mating.a1)

    @property
    def couples_per_female(self) -> int | None:
        return self.mating._couples_per_female if self.trusting else None

    @cached_property
    def additive_law(self) -> Law | None:
        """The offspring law, if the couples form a one-sex process."""
        return self.mating._additive_law(self.brood)

    @cached_property
    def growth_rate(self) -> sp.Expr | None:
        """r = sup r_i, where (A1) makes it a known limit."""
        if not self.superadditive:
            return None
        try:
            return self.mating._limit(self.brood.females.mean, self.brood.males.mean)
        except NoClosedFormError:
            return None

    @cached_property
    def rate_bound(self) -> sp.Expr | None:
        """A finite bound on every r_i: r itself if it is known, else one from ζ(x, y) ≤ cx."""
        bound = self.growth_rate
        if bound is None and self.couples_per_female is not None:
            bound = self.couples_per_female * self.brood.females.mean
        return None if bound == sp.oo else bound

    @cached_property
    def dies_out_geometrically(self) -> bool:
        return self.rate_bound is not None and sign_of(self.rate_bound - 1) == -1

    def never_dies_out(self, i: int) -> bool:
        """Whether i couples surely leave at least i, so that they can never fall below."""
        if not self.superadditive or self.free_symbols:
            return False
        fewest = (i * law._support[0] for law in (self.brood.females, self.brood.males))
        if self.mating._couples(*fewest) >= i:
            return True
        broods = self.brood._extremes()
        if self.mating._is_users or not self.brood._is_finite:
            return False
        # The built-in functions form a couple on a convex set of broods.
        return all(self.mating._couples(int(f), int(m)) >= 1 for f, m in broods)

    def most_couples(self, i: int, n: int) -> float:
        """A bound on Z_n, which may be infinite."""
        forecast = _forecast(self, i)
        if n < len(forecast):
            return forecast[n]
        return forecast[-1] if forecast[-1] <= forecast[-2] else math.inf

    def peak(self, i: int, n: float) -> float:
        """A bound on Z_0, ..., Z_n. The bounds only rise or only fall."""
        return max(i, self.most_couples(i, int(min(n, _LONGEST_FORECAST + 1))))

    def last_generation(self, i: int) -> float:
        """A bound on T, or infinity."""
        forecast = _forecast(self, i)
        return forecast.index(0) if 0 in forecast else math.inf


@lru_cache(maxsize=256)
def _forecast(system: TwoSex, i: int) -> list[float]:
    most: list[float] = [i]
    while len(most) <= _LONGEST_FORECAST and (len(most) < 2 or most[-1] != most[-2]):
        bounded = most[-1] < 1e50
        most.append(_most_after(system, most[-1]) if bounded else math.inf)
    return most


def _most_after(system: TwoSex, couples: float) -> float:
    if not system.mating.free_symbols and (totals := system.brood._totals(couples)) is not None:
        return max(system.mating._couples(*total) for total in totals)
    return system.mating._most_couples(system.brood, couples)
