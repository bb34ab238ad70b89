"""The law of T in late generations, where it is geometric, from linear solves alone.

Assumes the excursions of a chain under a ceiling. As in `renewal_series`, E[s^T] = b + ag/(1 − f),
and x = 1 + δ is the root of f(x) = 1. Write 1 − f = (x − s)q(s), and check that q has no zero for
|s| ≤ y, where y > x. Cauchy's formula then concludes that |P(T = n) − Lx⁻ⁿ| ≤ Wy⁻ⁿ for every n,
with L = a(x)g(x)/(xf′(x)) and a known constant W. Each factor of L is expanded about 1, so the
bounds are sharp only where δ is tiny. Proof: docs/theory/ceilings.md, "Late generations".
"""

import math
from typing import NamedTuple

from flint import arb, arb_poly

from ...algebra.bracket import Bracket
from ..questions import UNIT, Generation
from .excursions import LengthLaw, Regeneration, out_of_reach

_HALVINGS = 8


class _Series(NamedTuple):
    """What is known of a series h with no negative term: h(1), h′(1), and a bound on h(y)."""

    total: arb
    slope: arb
    most: arb

    def moment(self, k: int, x: arb, y: arb) -> arb:
        """A ball that holds 0 and Σ nᵏxⁿh_n. Past N, nᵏ(x/y)ⁿ falls."""
        total, gap = self.total.upper(), (y / x).log()
        N = ((k + (1 + self.most / total).log()) / gap).upper()
        return arb(0).union(N**k * (x**N * total + (-N * gap).exp() * self.most))


class GeometricTail:
    """It knows P(T ≤ n) to about `bits` bits from the generation `first` on."""

    def __init__(self, regeneration: Regeneration, bits: int) -> None:
        usual, rare = regeneration.usual, regeneration.rare
        home, start = regeneration.home, regeneration.start
        y = (1 / usual.decay.rate.max(rare.decay.rate).sqrt()).lower()
        g = _Series(*rare.dying_and_when(home), rare.most(home, y))
        p, x = g.total, (1 / (1 - g.total)).upper()  # the root is at most this
        if not (0 < p < 0.5 and x * x < y):
            raise out_of_reach("the population seldom stays at its ceiling")
        cycle = usual.moments(home, True)
        first = cycle if start == home else usual.moments(start, True)
        f = _Series(cycle.stopped, cycle.length_if_stopped, usual.most(home, y))
        a = _Series(first.stopped, first.length_if_stopped, usual.most(start, y))
        self._returning, self._dying = a.total, p if start == home else rare.dying(start)

        # m = (f(x) − f(1))/δ is f′(1) + δ · `bend` + δ² · `rest`, where `bend` is f″(1)/2.
        bend, rest = (cycle.square - g.moment(2, x, y) - f.slope) / 2, f.moment(3, x, y)
        delta = arb(0).union(p / (1 - p))
        for _ in range(2):  # p = f(x) − f(1) = δm
            m = f.slope + delta * (bend + delta * rest)
            delta = p / m
        steeper = delta * (bend + delta * rest)  # f′(x) − m
        gain_of_g, self._gain_of_a = (delta * (h.slope + delta * h.moment(2, x, y)) for h in (g, a))
        self._delta, self._log_x = delta, delta.log1p()
        # L/δ = a(x) exp(shift), with nothing subtracted that is near 1.
        self._shift = (gain_of_g / p).log1p() - (steeper / m).log1p() - self._log_x

        y, least = _free_of_zeros(usual.length_law(home, False, y, 8), x, y)
        W = a.most * g.most / ((y - x) * least) + rare.most(start, y)
        self._transient, self._log_y = (W / (y - 1)).upper(), y.log()
        needed = (self._transient / p).log() + bits * arb.const_log2()
        self.first = max(math.ceil(float(needed / self._log_y)), 1)

    def _remainder(self, n: int) -> arb:
        """A ball around all that the generations after n have beside Lx⁻ⁿ."""
        return arb(0, (self._transient * (-n * self._log_y).exp()).upper())

    def _alive(self, n: int) -> arb:
        return (self._returning + self._gain_of_a) * (self._shift - n * self._log_x).exp()

    def without_return(self, n: int) -> arb:
        """A bound below on the chance of dying out by n in the first excursion."""
        return (self._dying + self._remainder(n)).lower()

    def generation(self, n: int) -> Generation:
        if n < self.first:
            return Generation.of(Bracket(arb(0), self.generation(self.first).cdf.high), UNIT)
        power, error = self._shift - n * self._log_x, self._remainder(n)
        cdf = self._dying - self._returning * power.expm1() - self._gain_of_a * power.exp()
        return Generation.of(Bracket.around(cdf + error), Bracket.around(self._alive(n) + error))

    def pmf(self, n: int) -> Bracket:
        return Bracket.around(self._delta * self._alive(n) + self._remainder(n - 1))


def _free_of_zeros(f: LengthLaw, x: arb, y: arb) -> tuple[arb, arb]:
    """A radius up to y, and a bound below on |q| within it. That is 2q(0) − q(y) ≥ 2/x − f′(y)."""
    slope = arb_poly(f.terms).derivative()
    for _ in range(_HALVINGS):
        least = 2 / x - slope(y) - f.error_times_n(y)
        if least > 0.01 and y > x:
            return y, least.lower()
        y = ((1 + y) / 2).lower()
    raise out_of_reach("the population seldom stays at its ceiling")
