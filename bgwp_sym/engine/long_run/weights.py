"""The weight w(z) = (z/M)^p, whose mean falls faster above M than the chance of being alive does.

Assumes `Facts.moment_bounds`. Concludes that Qw ≤ κw + e with κ below the decay rate, where e is 0
from some state below M on. See docs/theory/long-run.md, "The states above M".
"""

import math
from typing import NamedTuple

from flint import arb

from ...core.precision import working_precision
from ...model.transitions.moment_bounds import MomentBounds
from ...model.transitions.transition import Transition
from ..initial import Initial

# The weight must die away from this share of M on. The rest of 1..M keeps e small.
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
        """E[max(1, (Z_1/M)^low_order); A], for an event A of mass `lost`.

        The step is taken by a mass `alive` on the states up to `most`.
        """
        moment = alive.upper() * self.highest * self.at(max(most, self.M), self.highest_order)
        return self._by_holder(lost, self.highest_order, moment)

    def of_lost_start(self, lost: arb, initial: Initial) -> arb:
        """The same with Z_0 in place of Z_1. It is not finite if the start has too few moments."""
        for order in (8 * self.low_order, 2 * self.low_order):
            if (moment := initial.moment(order)).is_finite():
                break
        return self._by_holder(lost, order, moment * self.at(1, order))

    def _by_holder(self, lost: arb, order: int, moment: arb) -> arb:
        """Hölder's inequality, where `moment` bounds E[(Z/M)^order]."""
        p, lost = self.low_order, lost.upper()
        return lost + (moment**p * lost ** (order - p)).root(order) if lost > 0 else arb(0)


def weight_for(source: Transition, M: int, rate: float, terms: int) -> Weight | None:
    """The weight of the highest order below `terms` whose κ is some way below `rate`."""
    best, start = None, max(int(SHARE * M), 1)
    for bounds in source.facts.falling_bounds:
        ratios = bounds.ratios(start, terms)
        if bounds.rate is None:
            kappa = rate - (rate - min(map(float, ratios[1:]), default=rate)) / 8
        else:
            kappa = rate * math.sqrt(min(max(bounds.rate, 0.25), 1 - 1e-12))
        orders = [p for p, ratio in enumerate(ratios) if p and ratio <= kappa < rate]
        if orders and (best is None or orders[-1] > best.order):
            highest = len(ratios) - 1, ratios[-1].upper()
            best = Weight(M, start, kappa, orders[-1], orders[0], bounds, terms, *highest)
    return best
