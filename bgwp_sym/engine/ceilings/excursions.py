"""Excursions: the chain under a ceiling, followed until it dies out or comes to a home state.

Assumes `Facts.ceiling`. Home is the ceiling if the chain is `monotone`, and else the state that it
visits most. The population comes home soon however long it lives, so nothing here is
ill-conditioned. Concludes bounds on the length τ of an excursion, and on its chance of dying out.
See docs/theory/ceilings.md, "Excursions".
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly

from ...algebra.arithmetic.certified import ball_power
from ...core.errors import TooLargeError
from ...core.progress import track
from ...model.transitions.transition import Transition
from ..initial import Exactly, Initial
from ..questions import Size
from ..relabelled import under
from ..rows.kernel import Kernel, Strip
from ..rows.limbs import rounded_down
from ..rows.window import Window, added
from ..truncation.expected_visits import Solver, Visits
from ..truncation.forward_steps import smaller_start, starting_masses
from ..work import charge


def out_of_reach(reason: str) -> TooLargeError:
    return TooLargeError(
        f"{reason}, so the long run is out of reach. Use cdf at an earlier generation, or a lower "
        "ceiling."
    )


class Stopped:
    """A kernel that sets aside, at the position −1, the mass that arrives at one of `stops`."""

    def __init__(self, kernel: Kernel, stops: Sequence[int]) -> None:
        self.kernel, self.stops = kernel, np.array(stops, int)
        self.M, self.precision, self.gain = kernel.M, kernel.precision, kernel.gain

    def _columns(self, offset: int, width: int) -> np.ndarray:
        return self.stops[(offset <= self.stops) & (self.stops < offset + width)] - offset

    def forward(self, masses: Window) -> Window:
        moved = self.kernel.forward(masses)
        if not len(self._columns(moved.offset, moved.width)):
            return moved
        limbs, columns = moved.on(-1, moved.end + 1), self._columns(-1, moved.end + 1)
        aside = limbs[..., [0, *columns]].sum(axis=2)
        limbs[..., 0], limbs[..., columns] = rounded_down(aside, len(columns) + 1), 0
        return Window(-1, limbs, moved.exponent)

    def strips(self) -> Iterator[Strip]:
        for strip in self.kernel.strips():
            entries = strip.entries.copy()
            entries[:, self._columns(strip.offset, entries.shape[1])] = 0
            yield strip._replace(entries=entries)


class Start(NamedTuple):
    """The first step is that from `law`. If `stands_in`, the true start is a larger state.

    In a monotone chain it is then no less likely to reach the ceiling, and no more likely to do
    anything else, so whatever else happens from `law` counts as lost.

    Mass that starts at 0 is still there after that step. So the time from here is max(T, 1).
    """

    law: Initial
    stands_in: bool = False

    @classmethod
    def of(cls, source: Transition, kernel: Kernel, initial: Initial) -> "Start":
        """`kernel` is that of `source` under the ceiling M."""
        z = smaller_start(kernel, kernel.M, initial.least) if source.facts.monotone else None
        return cls(initial) if z is None else cls(Exactly(z), True)

    def step(self, chain: Stopped) -> Window:
        masses = starting_masses(self.law, chain.precision)
        moved = chain.forward(masses.between(1, max(masses.end, 2)))
        if masses.offset == 0:
            moved = added([moved, masses.between(0, 1)])
        if self.stands_in:
            moved = Window(-1, moved.on(-1, chain.M + 2), moved.exponent)
            moved.limbs[..., 1:-1] = 0
        return moved


class Step(NamedTuple):
    """Lower bounds on what one generation does, and a bound above on the mass that it loses."""

    dead: arb
    stopped: arb
    alive: arb
    lost: arb


def steps(chain: Stopped, start: Start) -> Iterator[Step]:
    moved, before = start.step(chain), arb(1)
    while True:
        charge(calls=80)
        masses = moved.between(1, chain.M + 1).rescaled().trimmed(chain.precision.floor)
        dead, stopped = (
            moved.between(z, z + 1).total() if moved.offset <= z else arb(0) for z in (0, -1)
        )
        alive = masses.total()
        yield Step(dead, stopped, alive, (before * 2**chain.gain - dead - stopped - alive).upper())
        moved, before = chain.forward(masses), alive


class Decay(NamedTuple):
    """From any state but home, the length τ of an excursion has P(τ ≥ n) ≤ `size` · `rate`ⁿ."""

    size: arb
    rate: arb
    visits: arb  # a bound on E[τ], from any state

    def total(self, x: arb) -> arb:
        """Σ size (rate · x)ⁿ."""
        return self.size / (1 - self.rate * x) if self.rate * x < 1 else arb.nan()


class LengthLaw(NamedTuple):
    """P(τ = n, and it ends in a given way) is at least `terms[n]`.

    What that lacks comes from the masses `lost[k]`, whose place at generation k is unknown.
    """

    terms: list[arb]
    lost: list[arb]
    decay: Decay
    scale: arb  # the mass after the first step is at most this
    is_cut: bool = False  # if so, the generations after the last term are not accounted for

    def error(self, x: arb) -> arb:
        """A bound on Σ xⁿ(P(τ = n) − terms[n])."""
        return (arb_poly(self.lost)(x) * self.decay.total(x)).upper()

    def error_times_n(self, x: arb) -> arb:
        """A bound on Σ n xⁿ(P(τ = n) − terms[n])."""
        return (self.error(x) * (len(self.lost) + 1 / (1 - self.decay.rate * x))).upper()


class Moments(NamedTuple):
    """Of one excursion, whose length is τ."""

    stopped: arb  # P(it does not die out)
    length: arb  # E[τ]
    square: arb  # E[τ²]
    length_if_stopped: arb  # E[τ; it does not die out]


class Excursions:
    """From any state until 0 or `home` is reached, after at least one step."""

    def __init__(self, kernel: Kernel, home: int) -> None:
        self._chain = Stopped(kernel, [home])
        self._solver, self.home = Solver(self._chain), home
        self._theta = kernel.theta
        self._known: dict[Start, tuple[Visits, Visits, arb]] = {}

    @cached_property
    def decay(self) -> Decay:
        """Floats propose v > 0, and Qv ≤ rate · v is checked."""
        chain, bits = self._chain, self._chain.precision.bits
        others = [z for z in range(chain.M) if z + 1 != self.home]
        proposal = np.ones(chain.M)
        for _ in range(2):
            proposal = self._solver.factors.from_the_right(proposal)
        charge(calls=12 * chain.M)
        if np.isfinite(proposal).all() and proposal.min() > 0:
            ratios = map(float.as_integer_ratio, (proposal / proposal.max()).tolist())
            v = [max((p << bits) // q, 1) for p, q in ratios]
            v[self.home - 1] = 0
            after = chain.kernel.most_after(v, bits)
            rate = max([arb(0.5), *((after[z] / v[z]).upper() for z in others)])
            sizes = [v[z] for z in others] or [1]
            if rate < 1:
                # Σ Qⁿ(v − Qv) ≤ v. Mass at home itself has one visit more.
                least_fall = min(((v[z] - after[z]).lower() for z in others), default=arb(1))
                size, visits = max(sizes) / rate / min(sizes), 1 + max(sizes) / least_fall
                return Decay((2**chain.gain * size).upper(), rate, visits.upper())
        raise out_of_reach("the population can linger in more than one place")

    def _visits(self, start: Start) -> tuple[Visits, Visits, arb]:
        """The first step, the expected visits from then on, and a bound on their total error."""
        if start not in self._known:
            first = self._solver.tally(start.step(self._chain), 1 << -self._solver.exponent)
            self._known[start] = first, *self._solved(first.counts, first.lost)
        return self._known[start]

    def _solved(self, counts: list[int], error: arb) -> tuple[Visits, arb]:
        """The visits from masses that are off by `error` in all, and how far those are off."""
        visits = self._solver.visits(counts)
        # Home has no visits. Any that floats put there would go on, with the gain of a step.
        stray = arb((visits.counts[self.home - 1], visits.exponent + self._chain.gain))
        return visits, (error + visits.lost + visits.residual + stray) * self.decay.visits

    def _either_way(self, error: arb) -> arb:
        return arb(0, (error * 2**self._chain.gain).upper())

    def _scale(self, start: Start) -> arb:
        """θ^z. A start that is not one state z is followed only on rows with θ = 1."""
        return ball_power(self._theta, start.law.least)

    def most(self, start: Start, y: arb) -> arb:
        """A bound on E[y^τ], or if the chain is tilted on E[y^τ; it dies out]."""
        return (self._scale(start) * 2**self._chain.gain * y * self.decay.total(y)).upper()

    def dying(self, start: Start) -> arb:
        first, later, error = self._visits(start)
        return (first.dead + later.dead + self._either_way(error)) * self._scale(start)

    def dying_and_when(self, start: Start) -> tuple[arb, arb]:
        """P(it dies out) and E[τ; it dies out]."""
        _, later, error = self._visits(start)
        again, error = self._solved(later.counts, error)
        dying = self.dying(start)
        return dying, dying + (again.dead + self._either_way(error)) * self._scale(start)

    def moments(self, start: Start, second: bool) -> Moments:
        """Of a chain that is not tilted. The last two are found only if `second`."""
        first, later, error = self._visits(start)
        unknown = self._either_way(error)
        stopped, length = first.above + later.above + unknown, 1 + later.total() + unknown
        if not second:
            return Moments(stopped, length, arb.nan(), arb.nan())
        again, error = self._solved(later.counts, error)  # generation n is counted n times
        unknown = self._either_way(error)
        square = length + 2 * (again.total() + unknown)
        return Moments(stopped, length, square, stopped + again.above + unknown)

    def length_law(
        self, start: Start, dying: bool, x: arb, bits: int, last: float = math.inf
    ) -> LengthLaw:
        """Up to `last`, or until what is left hardly matters at the weight xⁿ, for rate · x < 1."""
        terms, lost, total = [arb(0)], [arb(0)], arb((1, -self._chain.precision.floor))
        weight, is_cut = arb((1, bits)) * self.decay.total(x), False
        for step in track(steps(self._chain, start), "generations"):
            terms.append(step.dead if dying else step.stopped)
            lost.append(step.lost)
            total, weight = total + terms[-1], (weight * x).upper()
            if is_cut := len(terms) > last:
                break
            if step.alive * weight < (total if dying else 1):
                lost[-1] += step.alive
                break
        scale = self._scale(start)
        terms, lost = ([value * scale for value in values] for values in (terms, lost))
        return LengthLaw(terms, lost, self.decay, scale * 2**self._chain.gain, is_cut)


class Regeneration:
    """The excursions of one model, twice: `usual` for returns, and the finer `rare` for deaths.

    The ceiling is `size.M`. If the chain is to be `stepped`, coarser rows for `usual` pay.
    """

    def __init__(self, source: Transition, initial: Initial, size: Size, stepped: bool) -> None:
        self.M, fine = size.M, size.bits + size.spare
        source = under(source, self.M)
        tilted = (
            source.tilted_kernel(fine) if size.tilted and self.M > 1 and initial.point else None
        )
        shared = tilted is None and shares_rows(size, stepped)
        kernel = source.kernel(self.M, fine if shared else size.bits)
        self.start = Start.of(source, kernel, initial)
        home = self.M if source.facts.monotone else _most_visited(kernel, self.start)
        self.home = Start(Exactly(home))
        self.usual = self.rare = Excursions(kernel, home)
        if not shared:
            self.rare = Excursions(tilted or source.kernel(self.M, fine), home)


def shares_rows(size: Size, stepped: bool) -> bool:
    return size.spare <= 40 or not stepped


def _most_visited(kernel: Kernel, start: Start) -> int:
    chain = Stopped(kernel, [])
    solver = Solver(chain)
    first = solver.tally(start.step(chain), 1 << -solver.exponent).counts
    visits = solver.factors.from_the_left(np.array([n / (sum(first) or 1) for n in first]))
    return 1 + int(np.nan_to_num(abs(visits)).argmax())
