"""The overflow: moments of the population on the paths that a chain has stopped following.

Such a path has *escaped*, by passing M or by being lost to rounding. Assumes `mean_bound` and
`power_bound`, or else `growth_bounds`. The first carries the overflow forward a step, and with the
second Hölder's inequality bounds what newly escapes.
Proof: docs/theory/finite-horizon.md, "Overflow".
"""

import math
from collections.abc import Iterator
from itertools import count, repeat
from typing import NamedTuple

from flint import arb

from ...algebra.arithmetic.certified import ball
from ...model.transitions.transition import Facts, Transition
from ..initial import Initial
from ..rows.masses import root_above
from ..rows.row_precision import Precision
from .forward_steps import starting_masses


class Overflow(NamedTuple):
    """Bounds on E[Z_n; escaped], E[Z_n²; escaped] and P(escaped). Unknown ones are not finite."""

    mean: arb
    square: arb
    mass: arb


def at_the_start(initial: Initial, bits: int, M: float = math.inf) -> Overflow:
    """The moments of Z_0, less those of the masses up to M that the chain starts with."""
    if initial.point is not None and initial.point <= M:
        return Overflow(arb(0), arb(0), arb(0))
    precision = Precision.of(bits)
    masses = starting_masses(initial, precision)
    counts = enumerate(masses.integers(-precision.bits), masses.offset)
    kept = [(z, units) for z, units in counts if z <= M]
    mass, *followed = (arb((sum(z**k * n for z, n in kept), -precision.bits)) for k in range(3))
    mean, square = ((initial.moment(k) - known).upper() for k, known in enumerate(followed, 1))
    return Overflow(mean, square, (1 - mass).upper())


def each_step(transition: Transition) -> Iterator["OverflowStep"]:
    if transition.varies:
        return (OverflowStep(transition.at(n).facts) for n in count())
    return repeat(OverflowStep(transition.facts))


class OverflowStep:
    """One step of those bounds. A fact that is not known makes them infinite or NaN."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self.rate = arb.nan() if facts.mean_bound is None else ball(facts.mean_bound)

    def mean_after(self, before: arb, alive: arb, most: int, escaping: arb) -> arb:
        """E[Z; escaped] a step later. Of the mass `alive`, on 1..most, `escaping` leaves."""
        return self.rate * before + self._newly(1, alive, most, escaping)

    def after(self, before: Overflow, alive: arb, most: int, escaping: arb) -> Overflow:
        (r, a), (u, v, w) = self._facts.growth_bounds.mean, self._facts.growth_bounds.square
        mean = r * before.mean + a * before.mass + self._newly(1, alive, most, escaping)
        square = u * before.square + v * before.mean + w * before.mass
        square += self._newly(2, alive, most, escaping)
        return Overflow(mean, square, before.mass + escaping)

    def _newly(self, k: int, alive: arb, most: int, escaping: arb) -> arb:
        """By Hölder's inequality, E[Z_1^k; escape] ≤ E[Z_1^p]^(k/p) P(escape)^(1 − k/p)."""
        p, (m, b) = self._facts.growth_bounds.order, self._facts.growth_bounds.norm
        return (m * most + b) ** k * root_above(alive.upper() ** k * escaping.upper() ** (p - k), p)
