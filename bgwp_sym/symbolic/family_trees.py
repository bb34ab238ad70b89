"""How large the law of T can be when a brood's parameters are complex.

A chance is a sum, over family trees, of products of masses. Each mass is replaced by its modulus.
Assumes independent broods, a whole number i ≥ 1 of founding couples, and ζ ≤ ax + by. Concludes
that wherever a bound is finite, the quantity is analytic in the parameters and within that bound of
a constant. The proofs are in docs/theory/ranges.md, "Family trees".
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, lru_cache

import sympy as sp
from flint import acb, arb, fmpq

from ..algebra.arithmetic.certified import ball, to_rational
from ..model.mating.mating_functions import Asexual, Harmonic
from ..model.transitions.two_sex import TwoSex
from .majorants import Majorant

_NONE, _ZERO, _ONE = arb.nan(), arb(0), arb(1)
_MOST_GENERATIONS = 2000  # that are followed one by one
_HUGE = 1e30
_WEIGHTS = [arb(1 + 2.0**-k) for k in range(-2, 16)]


@lru_cache(maxsize=256)
def _tangents(system: TwoSex, point: tuple[tuple[sp.Symbol, fmpq], ...]) -> list[list[arb]]:
    """Pairs (a, b) with ζ ≤ ax + by everywhere, which are close for the brood at `point`."""
    tangents = [system._substituted({x: to_rational(value) for x, value in point}).tangent]
    if system.mates is not None:  # a minimum is at most the mean, which is best at its corner
        tangents.append((sp.S.Half, sp.S.Half * system.mates))
    return [[ball(slope).upper() for slope in tangent] for tangent in tangents if tangent]


def _least(bounds: Iterable[arb]) -> arb:
    return min((bound.upper() for bound in bounds if bound.is_finite()), default=_NONE)


class FamilyTrees:
    """Bounds for all parameters within the complex balls `at`. NaN where there is none."""

    def __init__(self, system: TwoSex, at: Mapping[sp.Symbol, acb]) -> None:
        self._system, self._majorant = system, Majorant(at)
        self._tangents = _tangents(system, tuple((x, z.real.mid().fmpq()) for x, z in at.items()))

    def cdf(self, i: int, n: int) -> arb:
        """For P_i(T ≤ n), and so for P_i(T > n)."""
        return _least([self._dead_by(i, n), self._alive_at(i, n)])

    def pmf(self, i: int, n: int) -> arb:
        """For P_i(T = n)."""
        return _least([self._dead_by(i, n), self._alive_at(i, max(n - 1, 0))])

    def mean(self, i: int) -> arb:
        """For E_i[T]. It is finite only if r < 1."""
        return _least(i * w**i / (1 - rate) for w, rate in self._contractions)

    def mean_size(self, i: int, n: int) -> arb:
        """For E_i[Z_n], as Z ≤ v^Z/(v − 1)."""
        return 64 * self._iterated(1 + _ONE / 64, n) ** i

    def _brood(self, s: arb, t: arb) -> arb:
        return self._majorant.brood(self._system.brood, s.upper(), t.upper()).upper()

    def _generation(self, v: arb) -> arb:
        """A(v) = Σ |p(f, m)| v^(af + bm), for v ≥ 1, with whichever tangent gives the least."""
        tangents = self._tangents if v < _HUGE else []
        return _least(self._brood(v**a, v**b) for a, b in tangents)

    def _iterated(self, v: arb, n: int) -> arb:
        """Σ |chance of a tree| v^Z_n, over the trees of n generations from one couple."""
        if n > _MOST_GENERATIONS:
            return _NONE
        for _ in range(n):
            if not (v := self._generation(v)).is_finite():
                break
        return v

    def _dead_by(self, i: int, n: int) -> arb:
        """Σ |chance of a tree|, over the trees with Z_n = 0."""
        bounds = [self._iterated(_ONE, n) ** i]
        if (capacity := self._system.capacity) is not None:
            bounds.append(self._brood(_ONE, _ONE) ** (i + capacity * max(n - 1, 0)))
        elif n <= _MOST_GENERATIONS:
            bounds.append(self._dead_for_want_of_a_sex(i, n))
        return _least(bounds)

    def _dead_for_want_of_a_sex(self, i: int, n: int) -> arb:
        """The same from a bound below on ζ, which stays small where the population grows."""
        factor, v = 1, _ZERO
        for done in range(n):
            if not v <= 1:
                return factor * self._iterated(v, n - done) ** i
            terms = [self._brood(s, t) for s, t in self._scarce_sexes(v)]
            if not terms or not all(term.is_finite() for term in terms):
                return _NONE
            factor, v = factor * len(terms), max(terms)
        return factor * v**i

    def _scarce_sexes(self, v: arb) -> Iterator[tuple[arb, arb]]:
        """Pairs (s, t) with v^ζ(x, y) ≤ Σ s^x t^y, for v ≤ 1. There are none for a user's ζ."""
        system = self._system
        mates = 1 if isinstance(system.mating, Harmonic) else system.mates
        if mates is not None:  # ζ ≥ min(x, ky)
            yield from ((v, _ONE), (_ONE, v**mates))
        elif system.one_male_suffices:
            yield from ((v, _ONE), (_ONE, _ZERO))
        elif isinstance(system.mating, Asexual):
            yield v, _ONE

    @cached_property
    def _contractions(self) -> list[tuple[arb, arb]]:
        """Pairs of w > 1 and κ < 1 with A(w) ≤ w^κ."""
        rates = ((w, (self._generation(w).log() / w.log()).upper()) for w in _WEIGHTS)
        return [(w, rate) for w, rate in rates if rate < 1]

    def _alive_at(self, i: int, n: int) -> arb:
        """Σ |chance of a tree|, over the trees with Z_n > 0."""
        return _least(i * w**i * rate**n for w, rate in self._contractions)
