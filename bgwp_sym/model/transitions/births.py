"""The young of one generation and those who join them: their supports, and their exact rows.

The bounds are proved in docs/theory/crowding.md, "What is kept".
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import sympy as sp

from ...algebra.inputs import probability
from ..base import Model
from ..broods.brood import Brood, Independent, Scalars
from ..laws.families import Binomial, Poisson
from .convolved_rows import brood_masses, convolution_steps, totals, transition_rows
from .two_sex import TwoSex

ALL_SURVIVE = sp.S.One, sp.S.One


class Births(Model):
    """From z couples, Z_1 = ζ(X + I_f, Y + I_m).

    X and Y are the daughters and sons of z broods of `system`, each of whom lives with the chance
    `survival` of its sex. (I_f, I_m) is the total of one draw from each of `arrivals`. A model with
    one sex has no sons, and ζ(x, y) = x.
    """

    _fields = ("system", "arrivals", "survival")
    system: TwoSex
    arrivals: tuple[Brood, ...]
    survival: tuple[sp.Expr, sp.Expr]

    def __init__(
        self, system: TwoSex, arrivals: tuple[Brood, ...] = (), survival: Any = ALL_SURVIVE
    ) -> None:
        chances = tuple(probability(p, "the chance of survival") for p in survival)
        self._set(system=system, arrivals=arrivals, survival=chances)

    def of_brood(self, brood: Brood, survival: Any = ALL_SURVIVE) -> Self:
        """The same mating and arrivals, with another brood."""
        system = TwoSex(brood, self.system.mating, self.system.trusting)
        return type(self)(system, self.arrivals, survival)

    @cached_property
    def survivors(self) -> Brood:
        """What is left of one brood."""
        brood = self.system.brood
        return brood if self.survival == ALL_SURVIVE else brood._surviving(*self.survival)

    @property
    def independent_sexes(self) -> bool:
        return all(brood._independent_sexes for brood in (self.system.brood, *self.arrivals))

    @cached_property
    def linear_bounds(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Pairs (α, β) with ζ ≤ αx + βy. With arrivals, the process's own need not be the best."""
        system = self.system
        known = [*system.linear_bounds]
        if system.couples_per_female is not None:
            known.append((sp.Integer(system.couples_per_female), sp.S.Zero))
        if (k := system.mates_formula) is not None:
            known += [(sp.S.Zero, k), (k / (k + 1), k / (k + 1))]
        return [*dict.fromkeys(known)]

    # What the supports allow. With symbols, these hold at all their values.

    def most_after(self, z: Any) -> Any:
        """A bound on Z_1 from z or fewer."""
        # Where ζ may fall, the survivors may form more couples than all the young would.
        deaths_matter = self.survival != ALL_SURVIVE and not self.system.never_falls
        if z == math.inf or not (self.arrivals or deaths_matter):
            return self.system.most_after(z)
        largest = totals(self.system.brood, z, self.arrivals, end=1)
        any_up_to = (Poisson(1) if n == math.inf else Binomial(n, sp.S.Half) for n in largest)
        most = TwoSex(Independent(*any_up_to), self.system.mating).most_after(1)
        broods = self.system.brood, *self.arrivals
        if self.system.is_users or not all(brood._is_finite for brood in broods):
            return most
        # The most daughters and the most sons may not come together.
        for a, b in self.linear_bounds:
            if a.is_Rational and b.is_Rational:
                own, *added = (max(a * f + b * m for f, m in x._extremes()) for x in broods)
                most = min(most, int(z * own + sum(added)))
        return most

    def fewest_after(self, z: int) -> int:
        """A bound below on Z_1 from z or more."""
        system = self.system
        if not system.monotone or system.mating.free_symbols:
            return 0
        if self.survival != ALL_SURVIVE:
            z = 0
        fewest = totals(system.brood, z, self.arrivals, end=0)
        return max(system.fewest_after(z), system.couples(*fewest))

    # The exact rows.

    def rows(self, first: int, last: int, top: int, scalars: Scalars) -> Iterator[list[Any]]:
        """The law of min(Z_1, top) from z = `first`, ..., `last`."""
        mating = self.system.mating
        return transition_rows(self.survivors, mating, last, top, scalars, self.arrivals, first)

    def exact_steps(self, couples: float, top: float) -> float:
        return convolution_steps(self.survivors, self.system.mating, couples, top, self.arrivals)

    def exact_factors(self, couples: int, top: int, scalars: Scalars) -> list[Any]:
        mating = self.system.mating
        return brood_masses(self.survivors, mating, couples, top, scalars, self.arrivals)
