"""Enclosures of the eigenvectors h and m in the limit ρ⁻ⁿ Qⁿf(z) → h(z) m(f)/m(h).

Q is the kernel on the living states, and ρ the decay rate. Fix a home state o, and let τ be the
time of the next visit to it. Then h(z) = E_z[ρ^−τ], and m_j sums ρ⁻ⁿ P_o(Z_n = j, τ > n) over n.
So Qh = ρh and mQ = ρm, and both are 1 at o.

Assumes a `Rate`, which proves λ₋ ≤ ρ ≤ λ₊, and checks that returns to o are aperiodic. A vector x
on 1..M stands for the function [x] of `kernel_bounds`, which adds a multiple of the weight w to
cover the states above M. For x(o) = 1, iterating an inequality until the time τ concludes that
    x ≤ h      if Qx ≥ λ₊x away from o,
    h ≤ [x]    if Q[x] ≤ λ₋[x] away from o.
A proposal for m has the residual d = mQ − ρm. If λ₋[y] − Q[y] ≥ G > 0 away from o, then paths that
avoid o die away faster than λ₋ⁿ, and the proposal's error, summed against G, is at most |d|([y]).

Vectors and rates are whole multiples of 1/`chain.unit`, and position k holds the state k + 1.
Proof: docs/theory/long-run.md, "The constant and the Yaglom law".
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
    """`h_low` ≤ h ≤ [`h_high`]. The attribute `m` is a proposal for the true m.

    The sum of its errors |m_j − `m`_j| f(j) is at most `error`, both for f = 1 and for f = h.
    """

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
        # This y has G = max(y)·w, plus 1 + `h_high` on the states up to M.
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
        """An x that is checked to have step(x) + source ≤ rate · x away from o.

        The proposal aims to meet that with `slack` to spare. A negative slack asks for ≥ instead.
        """
        x = self._solver.solved(step, x, slack, rate, source)
        spare = rate * x - (step(x) + source << self.chain.bits)
        spare[self.home] = 0
        if min(spare) < 0 if slack > 0 else max(spare) > 0:
            raise NoCertificate
        return x

    def _error(self) -> int:
        """`factor` · |d|([y]), where `factor` · G is at least both 1 and h.

        h is at most `h_high` + β·max(`h_high`)·w, so only its multiple of w can exceed that in G.
        """
        chain, m, y = self.chain, self.m, self.y
        factor = (chain.beta * max(self.h_high) / max(y)).max(arb(1)) if chain.weight else arb(1)
        if not factor.is_finite():
            raise NoCertificate
        moved, lost = chain.forward(m)
        # ρ is not known, but |d| is convex in it, and so is greatest at λ₋ or at λ₊.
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
        """m(h), the mean of τ from o when a return at time n has the weight ρ⁻ⁿ."""
        low, high = (self.m @ h for h in (self.h_low, self.chain.on_the_states(self.h_high)))
        return self._around(low >> self.chain.bits, (high >> self.chain.bits) + 1)

    def is_apart(self, k: int) -> bool:
        """Whether the floats show no path from o to k. It proves nothing."""
        return not self._solver.leads_to(k - 1)
