"""E[T], E[T²] and certain extinction, for any chain in which a large population comes down.

Assumes a drift from `Facts.moment_bounds`, and a start with a finite mean. The chain need not be
monotone, nor have independent groups.

F(z) = E_z[T] solves F = c + QF with c = 1, and E_z[T²] does with c = 2E_z[T] − 1. For any x ≥ 0
on 1..M, this concludes that
    F ≥ x    if x ≤ c + Q_M x,
    F ≤ x    if x ≥ c + Q_M x + ℓ max(x) + d.
Here ℓ(z) bounds the chance of a step past M, and d(z) what the generations above M then add, which
the drift keeps short. An x of the second kind also proves that the end can be reached from every
state. Proofs: docs/theory/drift.md, "The moments of T" and "Certain extinction".
"""

import numpy as np
from flint import arb

from ...algebra.bracket import Bracket
from ..ceilings.excursions import Start, Stopped
from ..long_run_questions import EverByDrift, MomentByDrift
from ..needs import Needs
from ..questions import UNIT, Answer, Question, Size, exactly, tail_sums
from ..rows.window import Window
from ..work import charge
from .kernel_bounds import NoCertificate, TwoSidedKernel, Vector, ceiling_of
from .proposals import ROUGH_BITS, SumsOverVisits

applies = Needs(MomentByDrift | EverByDrift, any_start=True)


def solve(question: MomentByDrift | EverByDrift, size: Size) -> Answer:
    try:
        moments = _Moments(question, size)
        return Answer([exactly(1)]) if isinstance(question, EverByDrift) else moments.of(question)
    except NoCertificate:
        return Answer(
            [UNIT if isinstance(question, EverByDrift) else Bracket(arb(0), arb.pos_inf())]
        )


class _Moments:
    """It is made only if E_z[T] is bounded on 1..M. Vectors count units of `chain.unit`."""

    def __init__(self, question: Question, size: Size) -> None:
        source, M = question.source, size.M
        if (drift := source.facts.drift(M)) is None:
            raise NoCertificate
        self._drift = drift
        self._chain = chain = TwoSidedKernel(source.kernel(M, size.bits))
        self._proposals = SumsOverVisits(chain, source.kernel(M, min(size.bits, ROUGH_BITS)))
        self._leaving = chain.unit - chain.mean_after([chain.unit] * (M + 1) + [0])
        self._ever_leaving = self._proposals.solved(self._leaving)
        charge(calls=60 * M)
        stays = [self._stay_above(chain.ball(chance), arb(1)) for chance in self._leaving]
        self._stays, self._squared_stays = (
            np.array([ceiling_of(value * chain.unit) for value in values], object)
            for values in zip(*stays, strict=True)
        )
        self._ones = np.full(M, chain.unit, object)
        self._high = self._above(self._ones + self._stays)

    def _stay_above(self, chance: arb, size: arb) -> tuple[arb, arb]:
        """Bounds on E[A] and E[A²], where A counts the generations from 1 until Z ≤ M.

        P(A > 0) is at most `chance`, and P(A > k) at most `size` · κ^(k + 1) by the drift.
        """
        kappa = self._drift.kappa
        return tail_sums(kappa, size * kappa, 0, chance)

    def _below(self, c: Vector) -> Vector:
        """A bound below on F, from c > 0. The proposal is scaled until its inequality holds."""
        x = self._proposals.solved(c)
        needed = max(((x - self._chain.below(x)) << self._chain.bits) // c) + 1
        return (x << self._chain.bits) // max(needed, self._chain.unit)

    def _above(self, c: Vector) -> Vector:
        """A bound above on F, where `c` holds d too."""
        chain, x = self._chain, self._proposals.solved(c)
        # The paths that pass M start again from the largest value, which is itself an unknown.
        most = max((x << chain.bits) // np.maximum(chain.unit - self._ever_leaving, 1))
        x = x + (most * self._ever_leaving >> chain.bits)
        spare = x - chain.above(x) - (max(x) * self._leaving >> chain.bits) - 1
        if min(spare) <= 0:
            raise NoCertificate
        return (x * (max((c << chain.bits) // spare) + 1) >> chain.bits) + 1

    def of(self, question: MomentByDrift) -> Answer:
        """From the law of Z_1, as max(T, 1) is 1 more than the time from there."""
        chain, initial = self._chain, question.initial
        moved = Start(initial).step(Stopped(chain.kernel, []))
        ended, *masses = Window(0, moved.on(0, chain.M + 1), moved.exponent).integers(-chain.bits)
        elsewhere = chain.ball(chain.unit - ended - sum(masses))
        # By Jensen's inequality, this bounds the mean of max(1, Z_0/M)^order.
        size = (1 + initial.moment(1) / chain.M) ** self._drift.order
        stay, squared_stay = self._stay_above(elsewhere, size)

        def mean_of(low: Vector, high: Vector, d: arb) -> arb:
            least, most = (arb((int(x @ masses), -2 * chain.bits)) for x in (low, high))
            return least.union(most + elsewhere * chain.ball(max(high)) + d)

        low, high = self._below(self._ones), self._high
        longest, mean, square = chain.ball(max(high)), 1 + mean_of(low, high, stay), arb.nan()
        if question.variance:
            d = self._squared_stays + (2 * max(high) * self._stays >> chain.bits) + 1
            squares_low = self._below(np.maximum(2 * low - chain.unit, chain.unit))
            squares_high = self._above(2 * high - chain.unit + d)
            square = mean_of(squares_low, squares_high, squared_stay + 2 * longest * stay)
            square += 2 * mean - 1
        rounding = 8 * chain.ball(chain.noise) * longest * mean.upper() ** (1 + question.variance)
        return question.of_moments_after_a_step(mean, square)._replace(rounding=rounding)
