"""How soon P_i(T > n)/ρⁿ comes near its limit, by Doeblin's coupling and a drift.

Assumes a `Rate`, with λ₋ ≤ ρ, and the eigenvector Qh = ρh of `eigenvector_bounds`. Then
H_zj = Q_zj h(j)/(ρh(z)) is a Markov chain. It checks that a function U ≥ 0 has the drift
QU ≤ κU + (λ₋ − κ)h/16, and that from the states where h > U, the rows of H^N have a mass η in
common. Let σ be the signed measure by which the start differs from its limit, so that σ(h) = 0.
Concludes that N steps of Q/ρ take the vector (|σ|(h), |σ|(U)) to at most its product with
    [[1 − η, 2η], [1/16, (κ/λ₋)^N]].
Proof: docs/theory/long-run.md, "A very late generation".
"""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from flint import arb, arb_mat

from ..work import charge
from .eigenvector_bounds import Eigenvectors
from .kernel_bounds import NoCertificate
from .rate import Rate

_SHARE_OF_H = arb(1) / 16  # the 1/16 of the drift
# More than the relative error of a float sum of 2^20 products, of which none underflows.
_SHRUNK = 1 - 2.0**-30
_TINY = 1e-140
_MOST_SQUARINGS = 24
_FEWEST_BLOCKS, _MOST_BLOCKS = 16, 2**40


class Mixing:
    def __init__(self, rate: Rate, vectors: Eigenvectors) -> None:
        self._rate, chain = rate, rate.chain
        self._low, self._high = rate.bracket()
        self._h_low = [*map(chain.ball, vectors.h_low)]
        self._h_high = [*map(chain.ball, chain.on_the_states(vectors.h_high))]
        self._kappa, scale, self._U = self._drift(vectors)
        self._least = min((h + U).lower() for h, U in zip(self._h_low, self._U, strict=True))
        if chain.weight is not None:  # above M, U is `scale`·w
            if not scale >= chain.beta * max(self._h_high):
                raise NoCertificate
            self._least = self._least.min(scale)
        if rate.i <= chain.M:
            self._at_the_start = self._h_high[rate.i - 1] + self._U[rate.i - 1]
        elif chain.weight is not None:
            self._at_the_start = 2 * scale * chain.weight.at(rate.i, chain.weight.order)
        else:  # one step leads into 1..M
            self._at_the_start = (max(self._h_high) + max(U.upper() for U in self._U)) / self._low

    def _drift(self, vectors: Eigenvectors) -> tuple[arb, arb, list[arb]]:
        """κ, s and U = s(w + t) on 1..M. The part t is for the states that never lead home."""
        chain, weight = self._rate.chain, self._rate.chain.weight
        leading, stuck = np.flatnonzero(vectors.h_low), np.flatnonzero(vectors.h_low == 0)
        floor, excess = chain.ball(1), chain.excess
        most = max(floor, *((excess[z] / self._h_low[z]).upper() for z in leading))
        t = np.where(vectors.h_low == 0, vectors.y, 0)
        size = (most / max(*t, chain.unit)).upper()
        inflow = [e + size * flow for e, flow in zip(excess, chain.above(t), strict=True)]
        kappa = arb(0) if weight is None else weight.kappa + size * max(t)
        kappa = max([kappa.upper(), *((inflow[z] / (size * t[z])).upper() for z in stuck)])
        if not (kappa < self._low and all(t[stuck])):
            raise NoCertificate
        feed = max(floor, *((inflow[z] / self._h_low[z]).upper() for z in leading))
        scale = (_SHARE_OF_H * (self._low - kappa) / feed).lower()
        w = (0 if weight is None else weight.at(z + 1, weight.order) for z in range(chain.M))
        charge(calls=40 * chain.M)
        return kappa, scale, [scale * (a + size * b) for a, b in zip(w, t, strict=True)]

    def _common_masses(self) -> Iterator[tuple[int, arb]]:
        """N = 1, 2, 4, ..., each with its η. The floats are lower bounds."""
        near = [z for z, U in enumerate(self._U) if not self._h_high[z] <= U]
        k = max(near, default=0) + 1
        k = min(k + k // 8, self._rate.chain.M)
        low = np.array([float(h.min(arb(1 / _TINY))) for h in self._h_low[:k]])
        high = np.array([float(h * self._high) for h in self._h_high[:k]])
        power: Any = self._rate.rows[:k, :k] * low / np.maximum(high, _TINY)[:, None]
        for squarings in range(_MOST_SQUARINGS):
            power *= _SHRUNK
            power[power < _TINY] = 0
            yield (
                1 << squarings,
                arb(power[near].min(axis=0, initial=1).sum() * _SHRUNK).min(arb(1)),
            )
            charge(multiply_adds=k**3, entries=6 * k * k, calls=60)
            power = power @ power

    def errors(self, ns: Collection[int], enough: arb) -> dict[int, arb]:
        """Bounds on |P_i(T > n)/ρⁿ − C_i|. The search ends once they are `enough`, or cannot be."""
        best, start = dict.fromkeys(ns, arb.pos_inf()), arb_mat([[2], [1]])
        for N, common in self._common_masses():
            block = arb_mat(
                [[1 - common, 2 * common], [_SHARE_OF_H, (self._kappa / self._low) ** N]]
            )
            wanting = [n for n in ns if not best[n] <= enough and _FEWEST_BLOCKS * N <= n]
            charge(calls=len(ns) + 200 * len(wanting))
            for n in wanting:
                (x,), (u,) = (block ** min((n - 1) // N, _MOST_BLOCKS) * start).tolist()
                found = (((1 + _SHARE_OF_H) * x + u) * self._at_the_start / self._least).upper()
                best[n] = found if found < best[n] else best[n]
            if all(best[n] <= enough for n in wanting):
                break
        return best
