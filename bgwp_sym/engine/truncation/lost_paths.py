"""Moments of the population on the paths that a chain has stopped following."""

from functools import cached_property
from typing import NamedTuple

from flint import arb

from ...algebra.arithmetic.certified import ball
from ...model.transitions.two_sex import TwoSex
from ..rows.masses import raw_moment

# The higher the order, the less Hölder's inequality loses.
_ORDERS = (32, 4, 2)


class Overflow(NamedTuple):
    """Bounds on E[Z_n; escaped] and E[Z_n²; escaped]. They are not finite if none is known."""

    mean: arb
    square: arb


NOTHING = Overflow(arb(0), arb(0))


class Escapes:
    def __init__(self, system: TwoSex) -> None:
        self._system = system
        self._rate = arb.nan() if system.rate_bound is None else ball(system.rate_bound)

    @cached_property
    def _norm(self) -> tuple[int, arb]:
        """(p, m) with E_z[Z_1^p] ≤ (mz)^p, from ζ ≤ cx and Minkowski's inequality."""
        c = self._system.couples_per_female
        for p in _ORDERS if c is not None else ():
            if (moment := raw_moment(self._system.brood.females, p)).is_finite():
                return p, c * _root(moment, p)
        return 2, arb.nan()

    @cached_property
    def _spread(self) -> tuple[arb, arb]:
        """(u, v) with E_z[Z_1²] ≤ uz² + vz, from ζ ≤ ax + by."""
        if self._system.tangent is None:
            return arb.nan(), arb.nan()
        laws = self._system.brood.females, self._system.brood.males
        terms = [
            (ball(a), law) for a, law in zip(self._system.tangent, laws, strict=True) if a != 0
        ]
        if not all(raw_moment(law, 2).is_finite() for _, law in terms):
            return arb.nan(), arb.nan()
        mean = sum((a * ball(law.mean) for a, law in terms), arb(0))
        deviation = sum((a * _root(ball(law.variance), 2) for a, law in terms), arb(0))
        return mean * mean, deviation * deviation

    def mean_after(self, before: arb, alive: arb, most: int, escaping: arb) -> arb:
        """E[Z; escaped] a step later. Of the mass `alive`, on 1..most, `escaping` leaves."""
        return self._rate * before + self._newly(1, alive, most, escaping)

    def after(self, before: Overflow, alive: arb, most: int, escaping: arb) -> Overflow:
        u, v = self._spread
        square = u * before.square + v * before.mean + self._newly(2, alive, most, escaping)
        return Overflow(self.mean_after(before.mean, alive, most, escaping), square)

    def _newly(self, k: int, alive: arb, most: int, escaping: arb) -> arb:
        """By Hölder's inequality, E[Z_1^k; escape] ≤ E[Z_1^p]^(k/p) P(escape)^(1 − k/p)."""
        p, norm = self._norm
        return (norm * most) ** k * _root(alive.upper() ** k * escaping.upper() ** (p - k), p)


def _root(value: arb, p: int) -> arb:
    """A bound above the root of a value that is not negative."""
    most = value.upper()
    return arb(0) if most <= 0 else most.root(p).upper()
