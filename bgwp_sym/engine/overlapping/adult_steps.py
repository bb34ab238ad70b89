"""What the engine sees of a model with surviving adults: its years and its start."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import sympy as sp
from flint import fmpq

from ...algebra.arithmetic.certified import Number
from ...model.broods.brood import Brood
from ...model.laws.families import Law
from ...model.transitions.transition import GrowthBounds, Transition
from ...model.transitions.two_sex import TwoSex
from ..initial import Drawn, Initial, Paired


class Year(Hashable, Protocol):
    """One kind of year. It is immutable and hashable."""

    @property
    def survival(self) -> tuple[sp.Expr, sp.Expr]:
        """The chances that an adult female, and an adult male, lives through it."""

    def _births(self, z: int) -> tuple[Brood, tuple[Brood, ...]]:
        """When z couples breed: the brood of each, and the arrivals. At 0 the brood is not read."""

    @property
    def _new_females(self) -> GrowthBounds:
        """Bounds on the moments of the daughters of z couples and the arriving females together."""


class AdultSteps(Transition):
    """The step from the adults (F, M), of whom Z = ζ(F, M) couples breed.

    `facts.monotone` says that more adults of either sex are never worse. `facts.ceiling` bounds
    the couples, and not the state.
    """

    has_adults = True
    way_out = (
        "With surviving adults, about ten digits are within reach, and fewer for a large "
        "population or a late year. Ask for fewer digits or an earlier year, use a ceiling or a "
        "lower one, or simulate."
    )

    # It has the ζ of every year, ceiling included. Its brood is not read.
    pairing: TwoSex

    def years(self, generation: int) -> Sequence[tuple[sp.Expr, Year]]:
        """The kinds of year that may follow this generation, each with its chance."""
        raise NotImplementedError


@dataclass(frozen=True)
class Adults(Initial):
    """(F_0, M_0) is one draw of a brood. A law gives one number, which serves for both sexes.

    As a starting law it is that of Z_0 = ζ(F_0, M_0).
    """

    founders: Law | Brood
    pairing: TwoSex

    def __str__(self) -> str:
        return "these adults"

    @cached_property
    def _paired(self) -> Initial:
        if isinstance(self.founders, Brood):
            return Paired(TwoSex(self.founders, self.pairing.mating, self.pairing.trusting))
        return _EqualSexes(Drawn(self.founders), self.pairing)

    def masses(self) -> tuple[int, Sequence[Number]]:
        return self._paired.masses()

    @property
    def least(self) -> int:
        return self._paired.least

    @property
    def most(self) -> float:
        return self._paired.most

    @property
    def sexes(self) -> tuple[Law, Law]:
        """The laws of F_0 and of M_0."""
        start = self.founders
        return (start.females, start.males) if isinstance(start, Brood) else (start, start)

    @property
    def size(self) -> int:
        return max(Drawn(law).size for law in self.sexes)


@dataclass(frozen=True)
class _EqualSexes(Initial):
    """The law of ζ(i, i)."""

    i: Initial
    pairing: TwoSex

    def masses(self) -> tuple[int, Sequence[Number]]:
        if self.point is not None:
            return self.point, [fmpq(1)]
        first, masses = self.i.masses()
        found: dict[int, Number] = defaultdict(fmpq)
        for i, mass in enumerate(masses, first):
            found[self.pairing.couples(i, i)] += mass
        return 0, [found[z] for z in range(max(found) + 1)]

    @property
    def _follows_the_ends(self) -> bool:
        return self.pairing.monotone or self.i.point is not None

    @property
    def least(self) -> int:
        return self.pairing.couples(self.i.least, self.i.least) if self._follows_the_ends else 0

    @property
    def most(self) -> float:
        if self._follows_the_ends and self.i.most < math.inf:
            return self.pairing.couples(int(self.i.most), int(self.i.most))
        return self.pairing.capacity or math.inf
