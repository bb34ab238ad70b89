"""Moments of Z_1 for a brood and a mating function, which show that a population comes down.

Assumes ζ ≤ ax + by. Then Z_1 from z couples is at most Y_z, the sum of af + bm over z broods and
any arrivals. E[Y_z^p] rises with z, and E[(Y_z/z)^p] falls, so one moment at one z speaks for
every z. Proof: docs/theory/drift.md, "A process, with or without arrivals".
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from flint import arb, arb_series

from ...algebra.arithmetic.certified import ball, rough
from ...algebra.arithmetic.series import ball_series
from ...algebra.arithmetic.signs import sign_of
from ...algebra.arithmetic.squaring import by_squaring
from ...core.errors import NoClosedFormError
from ...core.precision import working_precision
from ...model.broods.brood import Brood, T
from ...model.laws.families import S
from ...model.mating.mating_functions import Tangent
from ...model.transitions.moment_bounds import MomentBounds, Year
from ...model.transitions.two_sex import TwoSex, weighted_mean
from ..rows.masses import raw_moment, root_above
from ..work import charge, charge_series

_BITS = 64
_HEAVY_ORDERS = 8


@dataclass(frozen=True)
class LinearBound(MomentBounds):
    """`tangent` is (a, b). One draw from each of `arrivals` joins the young."""

    brood: Brood
    tangent: Tangent
    arrivals: tuple[Brood, ...] = ()

    @cached_property
    def _mean(self) -> sp.Expr:
        return weighted_mean(self.brood, self.tangent)

    @cached_property
    def _mean_arriving(self) -> sp.Expr:
        return sp.Add(*(weighted_mean(brood, self.tangent) for brood in self.arrivals))

    @cached_property
    def comes_down(self) -> bool:
        return sign_of(self._mean - 1) == -1

    @cached_property
    def rate(self) -> float | None:  # type: ignore[override]
        return None if self.arrivals else min(rough(self._mean), 1 - 1e-12)

    def years(self, start: int) -> list[Year]:
        return [Year(arb(1), ball(self._mean + self._mean_arriving / start))]

    def _series(self, terms: int, most: int) -> list[arb_series]:
        """The moment series of one brood, and then of each arrival, to at most `most` terms."""
        each = [moment_series(x, self.tangent, terms) for x in (self.brood, *self.arrivals)]
        length = min(most, *map(len, each))
        return [arb_series(series[:length], prec=length) for series in each]

    def ratios(self, start: int, terms: int) -> list[arb]:
        one, *arriving = self._series(terms, terms)
        charge(calls=2 * start.bit_length() * (8 + terms * terms / 60) + 4 * terms)
        with working_precision(_BITS, series_terms=one.prec):
            total = _padded(math.prod(arriving, start=by_squaring(one, start)), one.prec)
            return [c * math.factorial(p) / arb(start) ** p for p, c in enumerate(total)]

    def moments(self, p: int, end: int, terms: int) -> list[arb]:
        (one, *arriving), found = self._series(terms, p + 1), []
        if one.prec <= p:
            return [arb.pos_inf()] * (end - 1)
        charge(calls=end * (8 + p * p / 60))
        with working_precision(_BITS, series_terms=p + 1):
            total, factorial = math.prod(arriving, start=one), arb.fac_ui(p)
            for _ in range(1, end):
                found.append(total[p] * factorial)
                total *= one
        return found


def tangents(system: TwoSex) -> list[Tangent]:
    """Each known (a, b). Under fidelity the mean of the two sexes varies less than either."""
    balanced = [(sp.S.Half, sp.Rational(system.mates, 2))] if system.mates else []
    return [*dict.fromkeys([*system.linear_bounds, *balanced])]


@lru_cache(maxsize=64)
def linear_bounds(system: TwoSex, arrivals: tuple[Brood, ...] = ()) -> tuple[LinearBound, ...]:
    """One for each known (a, b) under which the broods and the arrivals have a finite mean."""
    return tuple(
        LinearBound(system.brood, tangent, arrivals)
        for tangent in tangents(system)
        if all(weighted_mean(brood, tangent) != sp.oo for brood in (system.brood, *arrivals))
    )


def norm_of_a_bound(brood: Brood, bound: tuple[int, int], p: int) -> arb:
    """At least E[(af + bm)^p]^(1/p), by Minkowski's inequality. It may be infinite."""
    total = arb(0)
    for a, law in zip(bound, (brood.females, brood.males), strict=True):
        if a:
            moment = raw_moment(law, p)
            total += a * root_above(moment, p) if moment.is_finite() else arb.pos_inf()
    return total


@lru_cache(maxsize=64)
def moment_series(brood: Brood, tangent: Tangent, terms: int) -> list[arb]:
    """Bounds above E[Y_1^k]/k! for k = 0, 1, ..., for as long as they are known to be finite."""
    (a, b), t = tangent, sp.Dummy()
    alone = brood.females if b == 0 else brood.males if a == 0 else None
    if alone is None:
        generating = brood._pgf.xreplace({S: sp.exp(a * t), T: sp.exp(b * t)})
    else:
        generating = alone._pgf.xreplace({S: sp.exp((a + b) * t)})
    with working_precision(128 + 8 * terms):
        charge_series(generating, terms)
        found = ball_series(generating, t, [0, 1], terms)
        if not all(term.is_finite() for term in found):  # the pgf is singular at 1
            found, falling = [arb(1)], [arb(1)]
            with suppress(NoClosedFormError):
                while alone is not None and len(falling) < min(terms, _HEAVY_ORDERS):
                    if (moment := alone._derivative_at_one(len(falling))) == sp.oo:
                        break
                    falling.append(ball(moment) / math.factorial(len(falling)))
            if len(falling) > 1:
                less_one = [0, *ball_series(sp.exp((a + b) * t), t, [0, 1], len(falling))[1:]]
                with working_precision(256, series_terms=len(falling)):
                    found = _padded(arb_series(falling)(arb_series(less_one)), len(falling))
    with working_precision(_BITS):
        return [arb(1), *(term.upper() for term in found[1:])]


def _padded(series: arb_series, terms: int) -> list[arb]:
    return [*series.coeffs(), *[arb(0)] * terms][:terms]
