"""The weight w(z) = (z/M)^p, which dies away faster than the population does above M.

It comes from the fact `moment_bounds`. docs/theory/long-run.md has the proof.
"""

import math
from typing import NamedTuple

from flint import arb

from ...core.precision import working_precision
from ...model.transitions.transition import MomentBounds, Transition

# The weight must die away from this share of M on. The rest of 1..M keeps its leak small.
SHARE = 0.7
_BITS = 64


class Weight(NamedTuple):
    """From `start` on, E_z[Z_1^p] ≤ κz^p for p = `order` and for p = `low_order`."""

    M: int
    start: int
    kappa: float
    order: int
    low_order: int
    bounds: MomentBounds
    terms: int  # how many of their orders were asked for
    # E_z[Z_1^P] ≤ `highest` · max(z, start)^P, for the highest order P that is known.
    highest_order: int
    highest: arb

    def at(self, z: int, order: int) -> arb:
        return (arb(z) / self.M) ** order

    def excess(self) -> list[arb]:
        """For z = 1..M, bounds e_z ≥ 0 with E_z[w(Z_1)] ≤ κw(z) + e_z."""
        p = self.order
        with working_precision(_BITS):
            scale = 1 / arb(self.M) ** p
            found = [
                (moment * scale - self.kappa * self.at(z, p)).upper().max(arb(0))
                for z, moment in enumerate(self.bounds.moments(p, self.start, self.terms), 1)
            ]
        return found + [arb(0)] * (self.M - len(found))

    def of_lost(self, lost: arb, alive: arb, most: int) -> arb:
        """E[max(1, (Z_1/M)^low_order); A] by Hölder's inequality, for an event A of mass `lost`.

        The step is taken by a mass `alive` on the states up to `most`.
        """
        p, P, lost = self.low_order, self.highest_order, lost.upper()
        if not lost > 0:
            return arb(0)
        mean = ((alive.upper() * self.highest) ** p * lost ** (P - p)).root(P)
        return lost + mean * self.at(max(most, self.M), p)


def weight_for(source: Transition, M: int, rate: float, terms: int) -> Weight | None:
    """The weight of the highest order below `terms` whose κ is some way below `rate`."""
    best, start = None, max(int(SHARE * M), 1)
    for bounds in source.facts.moment_bounds:
        kappa = rate * math.sqrt(min(max(bounds.rate, 0.25), 1 - 1e-12))
        ratios = bounds.ratios(start, terms)
        orders = [p for p, ratio in enumerate(ratios) if p and ratio <= kappa]
        if orders and (best is None or orders[-1] > best.order):
            highest = len(ratios) - 1, ratios[-1].upper()
            best = Weight(M, start, kappa, orders[-1], orders[0], bounds, terms, *highest)
    return best
