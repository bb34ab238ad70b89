"""Moments of Z_1 for a brood and a mating function, which show that a population comes down.

If ζ ≤ ax + by, then Z_1 from z couples is at most Y_z, a sum of z copies of af + bm. E[Y_z^p]
rises with z, and E[(Y_z/z)^p] falls, so one moment at one z speaks for every z.
docs/theory/long-run.md has the proof.
"""

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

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
from ...model.transitions.two_sex import TwoSex
from ..rows.masses import raw_moment, root_above
from ..work import charge, charge_series

_BITS = 64
_HEAVY_ORDERS = 8


class LinearBound(NamedTuple):
    """The `MomentBounds` that come from ζ ≤ ax + by, where `tangent` is (a, b)."""

    brood: Brood
    tangent: Tangent
    rate: float

    def ratios(self, start: int, terms: int) -> list[arb]:
        series = moment_series(self.brood, self.tangent, terms)
        charge(calls=2 * start.bit_length() * (8 + terms * terms / 60) + 4 * terms)
        with working_precision(_BITS, series_terms=len(series)):
            total = _padded(by_squaring(arb_series(series, prec=len(series)), start), len(series))
            return [c * math.factorial(p) / arb(start) ** p for p, c in enumerate(total)]

    def moments(self, p: int, end: int, terms: int) -> list[arb]:
        series, found = moment_series(self.brood, self.tangent, terms), []
        charge(calls=end * (8 + p * p / 60))
        with working_precision(_BITS, series_terms=p + 1):
            one = total = arb_series(series[: p + 1], prec=p + 1)
            factorial = arb.fac_ui(p)
            for _ in range(1, end):
                found.append(total[p] * factorial)
                total *= one
        return found


@lru_cache(maxsize=64)
def linear_bounds(system: TwoSex) -> tuple[LinearBound, ...]:
    """One for each known (a, b) with ζ ≤ ax + by and aμ_f + bμ_m < 1."""
    known = [*system.linear_bounds]
    if system.mates:
        known.append((sp.S.Half, sp.Rational(system.mates, 2)))
    means = {tangent: system.mean_of(tangent) for tangent in known}
    return tuple(
        LinearBound(system.brood, tangent, min(rough(mean), 1 - 1e-12))
        for tangent, mean in means.items()
        if mean != sp.oo and sign_of(mean - 1) == -1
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
        return [term.upper() for term in found]


def _padded(series: arb_series, terms: int) -> list[arb]:
    return [*series.coeffs(), *[arb(0)] * terms][:terms]
