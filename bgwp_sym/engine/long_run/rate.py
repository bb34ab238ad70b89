"""Collatz and Wielandt's bounds on the decay rate.

Assumes a population that is bounded, or `Facts.comes_down`. If Q_M u ≥ λ₋u with u positive at a
possible start, and Q[v] ≤ λ₊[v] with v > 0, then the rate lies from λ₋ to λ₊. Here [v] is as in
`kernel_bounds`. With `Facts.monotone`, u may be positive at a lower state instead. See
docs/theory/long-run.md, "The rate".
"""

import math
from functools import cached_property

import numpy as np
from flint import arb

from ...algebra.bracket import Bracket
from ...core.errors import HypothesisError
from ...model.transitions.transition import Transition
from ..initial import Initial, starting_law
from ..questions import Size
from ..rows.masses import floor_of
from .kernel_bounds import (
    NoCertificate,
    TwoSidedKernel,
    Vector,
    closed_bound,
    float_rows,
    within_reach,
)
from .proposals import Newton, parts
from .weights import weight_for


class Rate:
    """The chain on 1..M. Rates are whole numbers of `chain.unit`.

    The start is i. If it is random, then i is only a size that it seldom passes.
    """

    def __init__(self, source: Transition, start: int | Initial, size: Size) -> None:
        self.initial = initial = starting_law(start)
        closed, i = closed_bound(source, initial.most), initial.size
        M = max(int(min(size.M, closed)), 1 if source.facts.monotone else i)
        self.source, self.i, kernel = source, i, source.kernel(M, size.bits)
        self.rows = Q = float_rows(kernel)
        reach = within_reach(source, i) if initial.point and not source.facts.monotone else None
        visited = np.array([reach is None or z in reach for z in range(1, M + 1)])
        Q[~visited] = 0
        found = parts(Q)
        if not (rate := found[0].root.rate) > 0:
            raise NoCertificate
        weight = None if closed <= M else weight_for(source, M, rate, size.order)
        if weight is None and closed > M:
            raise NoCertificate
        # A start with a heavy tail could outlast every fixed one.
        if weight is not None and not initial.moment(weight.low_order).is_finite():
            if closed < math.inf:
                raise NoCertificate
            raise HypothesisError(
                f"the long run needs a start with a finite moment of order {weight.low_order}. "
                "Use a fixed number of founders, or a law with a lighter tail."
            )
        self.chain = TwoSidedKernel(kernel, weight, rate, visited)
        self.solvers = [Newton(self.chain, Q, part) for part in found]
        self._feeding = any(Q[part.low :, : part.low].any() for part in found)

    def from_the_start(self, x: Vector) -> int:
        """c such that S_n ≥ x on 1..M gives S_n(z) ≥ c, at a possible start z."""
        starts = self._possible_starts
        if self.source.facts.monotone:  # S_n rises with z
            return int(max(x[: max(starts, default=0)], default=0))
        return int(max((x[z - 1] for z in starts if z <= len(x)), default=0))

    @cached_property
    def _possible_starts(self) -> list[int]:
        return self.initial.likely_states()

    @cached_property
    def lower(self) -> tuple[int, Vector]:
        """λ₋ and u, where `from_the_start(u)` is positive unless λ₋ is 0."""
        chain, best = self.chain, (0, np.zeros(self.chain.M, object))
        for solver in self.solvers:
            if not self.from_the_start(h := solver.right) and not self.source.facts.monotone:
                raise HypothesisError(
                    f"the states that last longest are not seen to be reached from {self.initial}, "
                    "nor proved to be out of reach. If the mating function has (A1), declare "
                    "superadditive=True."
                )
            u = solver.solved(chain.below, h, -solver.slack(h))
            rate = min((chain.below(u)[u > 0] << chain.bits) // u[u > 0])
            best = (rate, u) if rate > best[0] and self.from_the_start(u) else best
        return best

    def upper(self, room: float = 0) -> tuple[int, Vector]:
        """λ₊ and v > 0. λ₊ may be about the share `room` too large, which keeps v from being tiny.

        Where classes of states tie for the longest life, a higher one may lead into a lower one.
        So v is made far smaller on the lower class, and the steps into it hardly raise λ₊.
        """
        chain, v = self.chain, np.zeros(self.chain.M, object)
        span = max(solver.slack(solver.right) for solver in self.solvers)
        lighter = max(chain.bits - span.bit_length(), 0) // len(self.solvers) * self._feeding
        for k, solver in enumerate(reversed(self.solvers)):
            h = solver.right
            spare = int(floor_of(arb(room / solver.sensitivity), solver.rate))
            slack = max(solver.slack(h) << lighter * k, spare)
            v += solver.solved(chain.above, h, slack) << lighter * (len(self.solvers) - 1 - k)
        v = np.maximum(v, 1)
        return max(chain.least_rate, *((chain.above(v) << chain.bits) // v + 1)), v

    @cached_property
    def tightest(self) -> tuple[int, Vector]:
        return self.upper()

    def bracket(self) -> Bracket:
        return Bracket(self.chain.ball(self.lower[0]), self.chain.ball(self.tightest[0]))

    def share_of_rounding(self) -> arb:
        """About the share of the bracket's width that a larger M would not remove."""
        if self.chain.weight is None or len(self.solvers) > 1:
            return arb(1)
        (solver,) = self.solvers
        rounding = 3 * solver.sensitivity * self.chain.ball(solver.slack(solver.right))
        return (rounding / self.bracket().width()).min(arb(1))
