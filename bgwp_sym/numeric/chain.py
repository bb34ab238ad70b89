"""The chain on 1..M run forward, as sums of non-negative terms: dead, alive, above and lost."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from flint import arb, fmpz

from ..core.certified import ball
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
    """Moves a state on by one generation."""

    def __init__(self, system: TwoSex, kernel: Kernel) -> None:
        self.kernel = kernel
        self._rate = arb.nan() if system.rate_bound is None else ball(system.rate_bound)
        # A bound on E[Z_1^order] from any state. The higher the order, the less Hölder loses.
        self._order, self._moment = 2, arb.nan()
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


def states(system: TwoSex, kernel: Kernel, i: int) -> Iterator[State]:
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


def run(system: TwoSex, kernel: Kernel, i: int) -> Iterator[Generation]:
    factor = comeback(system, kernel, i)
    for state in states(system, kernel, i):
        alive = state.masses.total()
        cdf = Bracket(state.dead, state.dead + state.lost + factor * state.above)
        sf = Bracket(alive, alive + state.escaped_survivors())
        yield Generation.of(cdf, sf, cdf.high + alive)


def extinction_probability(system: TwoSex, kernel: Kernel, i: int) -> Bracket:
    """q_i, from the expected visits y to each state, which solve y = δ_i + yP.

    Floats propose y and whole numbers check it. For any y with residual ρ = δ_i + yP − y,
    q_i = Σ y_z P_z(leave 1..M and die out) + Σ ρ_z q_z, and every q_z lies in [0, 1].
    """
    import numpy as np

    factor, M, bits = comeback(system, kernel, i), kernel.M, kernel.bits
    if i > M:
        return Bracket(arb(0), factor)
    # The slight damping keeps a state that is never left from making the matrix singular.
    inverse = np.linalg.inv(np.eye(M) * (1 + 1e-14) - np.array(list(kernel.among_the_living())))
    start = Masses.at(i, M).scaled_to(-2 * bits)
    visits, residual, size = [fmpz(0)] * M, start, fmpz(1) << (2 * bits)
    while True:
        shift = max(size.bit_length() - 60, 0)
        change = inverse @ np.array([float(mass >> shift) for mass in residual])
        visits = [
            max(y + ((fmpz(int(dy * 2**60)) << shift) >> (bits + 60)), fmpz(0))
            for y, dy in zip(visits, change, strict=True)
        ]
        dead, *moved, above, lost = kernel.forward(visits)
        residual = [a + b - (y << bits) for a, b, y in zip(start, moved, visits, strict=True)]
        before, size = size, sum(map(abs, residual))
        if 4 * size >= before:
            break
    dead, above, lost, error = (arb((mass, -2 * bits)) for mass in (dead, above, lost, size))
    return Bracket(dead - error, dead + lost + factor * above + error).meet(Bracket(arb(0), arb(1)))
