"""What is asked of the law of T, and how each is read off a run of generations.

A method yields brackets generation by generation. `depth` is how many decimal places it was
set up to keep, and tells a question when the generations still to come no longer matter.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import sympy as sp
from flint import arb

from ..core.arithmetic.certified import ball
from ..core.enclosure import Bracket


class Generation(NamedTuple):
    """P(T ≤ n), P(T > n), and a bound above P(T < ∞)."""

    cdf: Bracket
    sf: Bracket
    ever: arb

    @classmethod
    def of(cls, cdf: Bracket, sf: Bracket, ever: arb | int = 1) -> "Generation":
        """Each bracket is narrowed by the other, and kept within [0, 1]."""
        unit = Bracket(arb(0), arb(1))
        cdf, sf = cdf.meet(unit), sf.meet(unit)
        return cls(cdf.meet(sf.complement()), sf.meet(cdf.complement()), arb(ever))


class Answer(NamedTuple):
    brackets: list[Bracket]
    digits: float  # proved, in the weakest of them
    smallness: float = 0  # leading zeros that the significant digits must get past
    generation: int = 0

    @classmethod
    def of(cls, brackets: list[Bracket], significant: bool) -> "Answer":
        digits = min(bracket.proved_digits(significant) for bracket in brackets)
        if not significant:
            return cls(brackets, digits)
        sizes = (b.low if b.low > 0 else b.high for b in brackets if not b.high <= 0)
        return cls(brackets, digits, max([0, *map(leading_zeros, sizes)]))


def leading_zeros(value: arb) -> float:
    return float(-value.upper().log() / arb.const_log10()) if value.is_finite() else 0


def tolerance(depth: float) -> arb:
    return arb(10) ** -math.ceil(depth)


class Question(Protocol):
    @property
    def last(self) -> float:
        """No later generation is read."""

    @property
    def follows_the_tail(self) -> bool:
        """Whether generations matter even once P(T > n) is negligible."""

    def read(self, run: Iterator[Generation], depth: float) -> Answer: ...


def generations_needed(quantity: str, ns: Iterable[int]) -> set[int]:
    return {m for n in ns for m in ((n, max(n - 1, 0)) if quantity == "pmf" else (n,))}


def point(quantity: str, n: int, known: dict[int, Generation]) -> Bracket:
    if quantity != "pmf":
        return known[n].sf if quantity == "sf" else known[n].cdf
    if n == 0:
        return Bracket.around(arb(0))
    before, after = known[n - 1].sf, known[n].sf
    return Bracket((before.low - after.high).lower().max(arb(0)), before.high - after.low)


@dataclass(frozen=True)
class Points:
    """The cdf, sf or pmf at some generations."""

    quantity: str
    ns: tuple[int, ...]

    @property
    def last(self) -> float:
        return max(self.ns)

    @property
    def follows_the_tail(self) -> bool:
        return self.quantity == "sf"

    def read(self, run: Iterator[Generation], depth: float) -> Answer:
        wanted, known = generations_needed(self.quantity, self.ns), {}
        small, last = tolerance(depth), self.last
        for n, now in enumerate(run):
            if n in wanted:
                known[n] = now
            # Every later cdf lies between this one and the chance of ever dying out.
            later = Bracket(now.cdf.low, now.ever)
            lowest = 1 - now.ever if self.follows_the_tail else arb(1)
            if n == last or later.width() <= (small + 4 * now.cdf.width()) * lowest:
                break
        rest = Generation.of(later, Bracket(arb(0), now.sf.high))
        return self.answer({n: known.get(n, rest) for n in wanted})

    def answer(self, known: dict[int, Generation]) -> Answer:
        return Answer.of([point(self.quantity, n, known) for n in self.ns], self.quantity == "sf")


@dataclass(frozen=True)
class Moment:
    """E[T] = Σ P(T > n), or the variance through E[T²] = Σ (2n + 1) P(T > n). Needs r < 1."""

    variance: bool
    i: int
    r: sp.Expr
    last = math.inf
    follows_the_tail = False

    def read(self, run: Iterator[Generation], depth: float) -> Answer:
        r, small = ball(self.r), tolerance(depth)
        first = second = Bracket.around(arb(0))
        for n, now in enumerate(run):
            low, high = now.sf
            first = Bracket(first.low + low, first.high + high)
            second = Bracket(second.low + (2 * n + 1) * low, second.high + (2 * n + 1) * high)
            if high * (n + 1) ** 2 <= small * (1 - r) ** 2 or low <= now.sf.width():
                break
        rest, weighted_rest = tail_sums(r, arb(self.i), n + 1, high)
        return self.of_moments(
            Bracket(first.low, first.high + rest), Bracket(second.low, second.high + weighted_rest)
        )

    def of_moments(self, mean: Bracket, second: Bracket) -> Answer:
        if not self.variance:
            return Answer.of([mean], True)
        least = mean.low.lower().max(arb(0))
        spread = Bracket(second.low - mean.high**2, second.high - least**2)
        return Answer.of([Bracket(spread.low.lower().max(arb(0)), spread.high)], True)


def tail_sums(r: arb, couples: arb, start: int, most: arb) -> tuple[arb, arb]:
    """Σ p_k and Σ (2k + 1) p_k from k = `start`, if p_k is at most both `most` and couples r^k."""
    if most.is_zero():
        return arb(0), arb(0)
    crossing = float((most / couples).log() / r.log())
    switch = max(start, 1, math.ceil(crossing) if math.isfinite(crossing) else 0)
    geometric = couples * r**switch / (1 - r)
    return (
        most * (switch - start) + geometric,
        most * (switch**2 - start**2) + geometric * (2 * switch + 1 + 2 * r / (1 - r)),
    )


@dataclass(frozen=True)
class Crossing:
    """The first generation from `start` whose cdf is not proved to be below p, or else `last`."""

    p: sp.Expr
    start: int
    last: float
    follows_the_tail = False

    def read(self, run: Iterator[Generation], depth: float) -> Answer:
        p = ball(self.p)
        for n, now in enumerate(run):
            if n >= self.start and (n >= self.last or not now.cdf.high < p):
                break
        decided = now.cdf.low >= p or now.cdf.high < p
        digits = math.inf if decided else now.cdf.proved_digits(False)
        return Answer([now.cdf], digits, generation=n)
