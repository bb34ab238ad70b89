"""The fact that a large population comes down, and how a model derives it from its parts.

The long run of a chain with no ceiling rests on a *drift*: some p > 0, κ < 1 and M with
    E_z[Z_1^p] ≤ κ max(z, M)^p    for every z ≥ 1.
A model states bounds of this form for every M and many p, whether or not they are below 1, since
a year of growth may be one part of a model that does come down.
Proofs: docs/theory/drift.md, "The hypothesis" and "Each model's bounds".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import ball
from ...core.precision import working_precision

# A population that has no drift above this size is taken to have none.
LARGE = 2**64
_BITS = 128
# The orders below 1 that are tried, each a little lower than the last.
_LOW_ORDERS = [2 ** (-k / 4) for k in range(160)]


class Year(NamedTuple):
    """One kind of year, and a bound on the mean of Z_1/max(z, start) in it."""

    chance: arb
    ratio: arb


class Drift(NamedTuple):
    """E_z[Z_1^order] ≤ kappa · max(z, start)^order for every z ≥ 1, where 0 < order ≤ 1."""

    order: float
    kappa: arb  # exact, and below 1


class MomentBounds:
    """Bounds on the moments of Z_1. A subclass needs only `ratios`."""

    # About E_z[Z_1]/z, if the population falls at that one rate from every size. It only guides a
    # search.
    rate: float | None = None

    def ratios(self, start: int, terms: int) -> list[arb]:
        """m_0, m_1, ... with E_z[Z_1^p] ≤ m_p max(z, start)^p for every z ≥ 1.

        There are `terms` of them, or fewer if no higher moment is known to be finite.
        """
        raise NotImplementedError

    def moments(self, p: int, end: int, terms: int) -> list[arb]:
        """Bounds on E_z[Z_1^p] for z = 1, ..., `end` − 1. `terms` is passed on to `ratios`."""
        found: list[arb] = []
        while len(found) < end - 1:
            start = min(max(2 * len(found), 16), end)
            ratios = self.ratios(start, terms)
            most = ratios[p] * arb(start) ** p if p < len(ratios) else arb.pos_inf()
            found += [most] * (start - len(found))
        return found[: end - 1]

    def years(self, start: int) -> list[Year]:
        """For 0 < p ≤ 1, Jensen's inequality makes Σ chance · ratio^p serve as m_p."""
        return [Year(arb(1), ratio) for ratio in self.ratios(start, 2)[1:]] or _UNKNOWN

    def drift(self, start: int) -> Drift | None:
        """About the least κ at an order up to 1, if it is below 1."""
        with working_precision(_BITS):
            years, best = self.years(start), None
            if not all(year.ratio.is_finite() for year in years):
                return None
            for p in _LOW_ORDERS:  # the sum is convex in p
                powers = (chance * _at_least_tiny(ratio) ** p for chance, ratio in years)
                kappa = sum(powers, arb(0)).upper()
                if best is not None and not kappa < best.kappa:
                    break
                best = Drift(p, kappa)
        return best if best is not None and best.kappa < 1 else None

    @cached_property
    def comes_down(self) -> bool:
        return self.drift(LARGE) is not None


_UNKNOWN = [Year(arb(1), arb.pos_inf())]


def _at_least_tiny(ratio: arb) -> arb:
    """A ball around 0 has no real powers."""
    return max(ratio.upper(), arb((1, -LARGE)))


@dataclass(frozen=True)
class UnderCeiling(MomentBounds):
    """Z_1 ≤ `ceiling`."""

    ceiling: int

    def ratios(self, start: int, terms: int) -> list[arb]:
        with working_precision(_BITS):
            return [(arb(self.ceiling) / start) ** p for p in range(terms)]


@dataclass(frozen=True)
class OfRandomYear(MomentBounds):
    """One of several steps is drawn. Each has its chance, and one or more bounds of its own."""

    steps: Sequence[tuple[sp.Expr, Sequence[MomentBounds]]]

    def ratios(self, start: int, terms: int) -> list[arb]:
        return self._mean([[each.ratios(start, terms) for each in own] for _, own in self.steps])

    def moments(self, p: int, end: int, terms: int) -> list[arb]:
        return self._mean([[each.moments(p, end, terms) for each in own] for _, own in self.steps])

    def _mean(self, lists: list[list[list[arb]]]) -> list[arb]:
        """Entry by entry, the mean over the steps of the least bound that each has."""
        length = min(max(map(len, own)) for own in lists)
        total = [arb(0)] * length
        with working_precision(_BITS):
            for (chance, _), own in zip(self.steps, lists, strict=True):
                weight = ball(chance)
                for k in range(length):
                    total[k] += weight * _least([each[k] for each in own if k < len(each)])
        return total

    def years(self, start: int) -> list[Year]:
        def mean(years: list[Year]) -> arb:
            return _least([sum(chance * ratio for chance, ratio in years)])

        return [
            Year(ball(chance) * year.chance, year.ratio)
            for chance, own in self.steps
            for year in min((each.years(start) for each in own), key=mean)
        ]


def _least(bounds: list[arb]) -> arb:
    return min((bound.upper() for bound in bounds if bound.is_finite()), default=arb.pos_inf())


@dataclass(frozen=True)
class AboveThreshold(MomentBounds):
    """Of the chain of Z − t, which is at most Z. Here t is the threshold.

    From the state w, Z is w + t, and max(w + t, start + t) ≤ (1 + t/start) max(w, start).
    """

    whole: MomentBounds
    threshold: int

    def ratios(self, start: int, terms: int) -> list[arb]:
        ratios = self.whole.ratios(start + self.threshold, terms)
        with working_precision(_BITS):
            return [ratio * self._stretch(start) ** p for p, ratio in enumerate(ratios)]

    def moments(self, p: int, end: int, terms: int) -> list[arb]:
        return self.whole.moments(p, end + self.threshold, terms)[self.threshold :]

    def years(self, start: int) -> list[Year]:
        years = self.whole.years(start + self.threshold)
        return [Year(chance, ratio * self._stretch(start)) for chance, ratio in years]

    def _stretch(self, start: int) -> arb:
        return 1 + arb(self.threshold) / start
