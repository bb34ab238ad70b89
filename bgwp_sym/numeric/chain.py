"""The chain on 1..M run forward, as sums of non-negative terms: dead, alive, above and lost."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, repeat
from typing import NamedTuple

from flint import arb, arb_poly, fmpz

from ..core.arithmetic.certified import ball
from ..core.enclosure import Bracket
from ..model.two_sex import TwoSex
from .kernel import Kernel
from .masses import floor_of, raw_moment
from .questions import Generation


class Masses(NamedTuple):
    """Masses on 1..M, as whole numbers times 2**exponent."""

    counts: list[fmpz]
    exponent: int

    @classmethod
    def at(cls, i: int, M: int) -> "Masses":
        return cls([fmpz(z == i) for z in range(1, M + 1)], 0)

    def total(self) -> arb:
        return arb((sum(self.counts), self.exponent))

    def scaled_to(self, exponent: int) -> list[fmpz]:
        shift = exponent - self.exponent
        return [count >> shift if shift > 0 else count << -shift for count in self.counts]

    def plus(self, other: "Masses") -> "Masses":
        exponent = min(self.exponent, other.exponent)
        pairs = zip(self.scaled_to(exponent), other.scaled_to(exponent), strict=True)
        return Masses([a + b for a, b in pairs], exponent)


class State(NamedTuple):
    """One generation. `overflow` bounds the mean number of couples on the paths that escaped."""

    masses: Masses
    dead: arb
    above: arb
    lost: arb
    overflow: arb

    @classmethod
    def start(cls, masses: Masses) -> "State":
        return cls(masses, arb(0), arb(0), arb(0), arb(0))

    def escaped_survivors(self) -> arb:
        escaped = (self.above + self.lost).upper()
        return self.overflow.upper() if self.overflow < escaped else escaped


class Stepper:
    """Moves a state on by one generation. Only the overflow needs the `system`."""

    def __init__(self, system: TwoSex | None, kernel: Kernel) -> None:
        self.kernel, self._rate = kernel, arb.nan()
        # A bound on E[Z_1^order] from any state. The higher the order, the less Hölder loses.
        self._order, self._moment = 2, arb.nan()
        if system is None or system.rate_bound is None:
            return
        self._rate = ball(system.rate_bound)
        for order in (2, 32) if system.couples_per_female is not None else ():
            most = arb((system.couples_per_female or 0) * kernel.M)
            if (moment := most**order * raw_moment(system.brood.females, order)).is_finite():
                self._order, self._moment = order, moment.upper()

    def __call__(self, state: State) -> State:
        masses, bits = state.masses, self.kernel.bits
        dead, *counts, above, lost = self.kernel.forward(masses.counts)
        exponent = masses.exponent - bits
        # Keeping a fixed number of leading bits keeps relative accuracy however little is alive.
        total = sum(counts)
        shift = max(0, total.bit_length() - bits)
        kept = [count >> shift for count in counts]
        lost += total - (sum(kept) << shift)
        dead, above, lost = (arb((mass, exponent)) for mass in (dead, above, lost))
        # By Hölder's inequality, E[Z_1; escape] ≤ (E[Z_1^p] P(escape)^(p − 1))^(1/p).
        p = self._order
        newly = (masses.total() * self._moment * (above + lost) ** (p - 1)).upper()
        newly = newly if newly.is_zero() else newly.root(p)
        return State(
            Masses(kept, exponent + shift),
            state.dead + dead,
            state.above + above,
            state.lost + lost,
            self._rate * state.overflow + newly,
        )


def states(system: TwoSex | None, kernel: Kernel, i: int) -> Iterator[State]:
    step, state = Stepper(system, kernel), State.start(Masses.at(i, kernel.M))
    if i > kernel.M:
        state = state._replace(above=arb(1), overflow=arb(i))
    while True:
        yield state
        state = step(state)


@lru_cache(maxsize=1)
def _certificate(kernel: Kernel) -> list[tuple[arb, int]]:
    """Pairs (θ, K) with E_z[θ^Z_1] ≤ θ^z for K ≤ z < 2K, and so under (A1) for all z ≥ K."""
    M, bits = kernel.M, kernel.bits
    one = fmpz(1) << bits

    def valid_from(theta: arb) -> int | None:
        powers = [arb(1)]
        for _ in range(M + 1):
            powers.append(powers[-1] * theta)
        means = kernel.backward([floor_of(p.upper(), one) + 2 for p in powers] + [one])
        good = [arb((mean, -2 * bits)) <= p for mean, p in zip(means, powers[1:], strict=False)]
        return next((K for K in range(1, (M + 1) // 2 + 1) if all(good[K - 1 : 2 * K - 1])), None)

    found: list[tuple[arb, int]] = []
    pace = 8.0
    while pace * M > 1 and len(found) < 6:
        theta = arb(math.exp(-pace))
        if (K := valid_from(theta)) is not None:
            found.append((theta, K))
        pace *= 0.8
    return found


def comeback(system: TwoSex, kernel: Kernel, i: int) -> arb:
    """A bound on ever dying out from above M, and from i if that is higher: θ^(z − K + 1)."""
    if not system.superadditive or system.dies_out_geometrically:
        return arb(1)
    z = max(kernel.M + 1, i)
    bounds = [(theta ** (z - K + 1)).upper() for theta, K in _certificate(kernel)]
    return min([arb(1), *bounds])


def _sibling_extinction(system: TwoSex, kernel: Kernel) -> Iterator[arb]:
    """For m = 0, 1, ...: x such that z couples die out within m generations with chance ≤ x^z."""
    x = arb(0)
    *masses, lost = (arb((mass, -kernel.bits)) for mass in kernel.first_row())
    h = arb_poly(masses)  # under (A1), x is the SMOP's h_m(0)
    while x < 1 - arb(1) / (100 * kernel.M):
        yield x
        x = (h(x) + lost).upper() if system.superadditive else arb(1)
    yield from repeat(arb(1))


def run(system: TwoSex, kernel: Kernel, i: int) -> Iterator[Generation]:
    ever, z = comeback(system, kernel, i), max(kernel.M + 1, i)
    # A path that starts within M passes it at generation 1 or later.
    chances = chain([arb(0)] * (i <= kernel.M), _sibling_extinction(system, kernel))
    for state, x in zip(states(system, kernel, i), chances, strict=True):
        alive, unknown = state.masses.total(), state.dead + state.lost
        cdf = Bracket(state.dead, unknown + ever.min((x**z).upper()) * state.above)
        sf = Bracket(alive, alive + state.escaped_survivors())
        yield Generation.of(cdf, sf, unknown + ever * state.above + alive)
