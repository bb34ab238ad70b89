"""Bounds on the eigenvectors h and m of Q, by splitting paths at their visits to a home state o.

Here Qh = ρh and mQ = ρm, and both are 1 at o. Assumes the certificate of `rate`, and checks that
returns to o are aperiodic and that paths which avoid o die away faster than ρⁿ. Concludes that
ρ⁻ⁿ Qⁿf(z) → h(z) m(f)/m(h) for bounded f. Vectors count units of `chain.unit`, and [x] is as in
`kernel_bounds`. See docs/theory/long-run.md, "The constant and the Yaglom law".
"""

import math

import numpy as np
from flint import arb

from ...algebra.bracket import Bracket
from ...core.errors import HypothesisError
from .kernel_bounds import NoCertificate, Vector, ceiling_of
from .proposals import Step
from .rate import Rate

_RETURNS_SEEN = 24


class Eigenvectors:
    """`h_low` ≤ h ≤ [`h_high`], and |m − `m`|(f) ≤ `error` for f = 1 and f = h."""

    def __init__(self, rate: Rate) -> None:
        if len(rate.solvers) > 1:
            states = " and ".join(str(solver.home + 1) for solver in rate.solvers[:2])
            raise HypothesisError(
                f"the limit needs one class of states that outlasts the others, but those of "
                f"{states} couples have the same rate to 9 digits. If the rates are equal, then "
                "P(T > n)/ρⁿ grows without bound. Use decay_rate, or sf(n) at a large n."
            )
        self.chain, (self._solver,) = rate.chain, rate.solvers
        (self._low, u), (self._high, _) = rate.lower, rate.tightest
        self.home, chain = self._solver.home, self.chain
        if not u[self.home] or self._low < max(chain.least_rate, 1):
            raise NoCertificate
        self._require_aperiodic()
        slack = self._solver.slack(u)
        self.h_high = self._checked(chain.above, self._low, u, slack)
        self.h_low = self._checked(chain.below, self._high, u, -slack)
        if not rate.from_the_start(self.h_low):
            raise NoCertificate
        self.m = self._solver.left(self._low)
        # Off o, λ₋[y] − Q[y] is at least 1 + `h_high` up to M, and max(y)·w above it.
        self.y = self._checked(chain.above, self._low, 0 * u, chain.unit, self.h_high + chain.unit)
        self.error = self._error()

    def _require_aperiodic(self) -> None:
        chain, period = self.chain, 0
        x = np.zeros(chain.M, object)
        x[self.home] = chain.unit
        for n in range(1, _RETURNS_SEEN):
            x = np.where(chain.below(x) > 0, 1, 0).astype(object) * chain.unit
            if x[self.home] and (period := math.gcd(period, n)) == 1:
                return
        raise HypothesisError(
            f"the limit needs a chain that is not periodic, but returns to {self.home + 1} couples "
            f"are seen only after multiples of {period or _RETURNS_SEEN} generations. "
            "decay_rate and bounds.geometric_tail need no such hypothesis."
        )

    def _checked(self, step: Step, rate: int, x: Vector, slack: int, source: Vector = 0) -> Vector:
        """An x with step(x) + source ≤ λx off o, or if `slack` is negative with step(x) ≥ λx."""
        x = self._solver.solved(step, x, slack, rate, source)
        spare = rate * x - (step(x) + source << self.chain.bits)
        spare[self.home] = 0
        if min(spare) < 0 if slack > 0 else max(spare) > 0:
            raise NoCertificate
        return x

    def _error(self) -> int:
        """A bound on |m − `m`|(f) for f = 1 and f = h, from the residual d = `m`Q − ρ`m`.

        Away from o, the function G = λ₋[y] − Q[y] has |m − `m`|(G) ≤ |d|([y]). Up to M, G is at
        least 1 and h. Above M, G is at least max(y)·w, and h is at most β·max(h)·w. So `factor`·G
        is at least 1 and h everywhere.
        """
        chain, m, y = self.chain, self.m, self.y
        factor = (chain.beta * max(self.h_high) / max(y)).max(arb(1)) if chain.weight else arb(1)
        if not factor.is_finite():
            raise NoCertificate
        moved, lost = chain.forward(m)
        residual = np.maximum(
            abs((moved << chain.bits) - self._low * m), abs((moved << chain.bits) - self._high * m)
        )
        total = (int(residual @ y) >> chain.bits) + 1 + max(y) * (lost + chain.weighed(m))
        return ceiling_of(chain.ball(total) * factor)

    def _around(self, low: int, high: int) -> Bracket:
        return Bracket(
            self.chain.ball(max(low - self.error, 0)), self.chain.ball(high + self.error)
        )

    def mass(self, k: int) -> Bracket:
        """m_k."""
        return self._around(*[self.m[k - 1] if k <= self.chain.M else 0] * 2)

    def total(self) -> Bracket:
        """m(1)."""
        return self._around(*[self.m.sum()] * 2)

    def return_time(self) -> Bracket:
        """m(h)."""
        low, high = (self.m @ h for h in (self.h_low, self.chain.on_the_states(self.h_high)))
        return self._around(low >> self.chain.bits, (high >> self.chain.bits) + 1)

    def is_apart(self, k: int) -> bool:
        """Whether the floats show no path from o to k. It proves nothing."""
        return not self._solver.leads_to(k - 1)
