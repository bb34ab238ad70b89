"""What can be asked of a process, and the form of an answer."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

import sympy as sp
from flint import arb

from ..algebra.arithmetic.certified import ball
from ..algebra.bracket import Bracket
from ..model.transitions.transition import Transition
from .initial import Initial, starting_law


class Size(NamedTuple):
    """How hard a method tries: it aims to lose 2^−bits in a step, and follows the states to M."""

    bits: int
    M: int = 0
    order: int = 0  # of a moment, for the methods that weigh escaped paths by one
    spare: int = 0  # more bits for the paths that die out under a ceiling
    tilted: bool = False  # whether those paths are followed on tilted rows


class Answer(NamedTuple):
    brackets: list[Bracket]
    # A hint for planning: about how much of the width a larger M would not remove.
    rounding: arb | None = None
    generation: int = 0  # the one that a `Crossing` found


class Generation(NamedTuple):
    """P(T ≤ n), P(T > n), an upper bound on P(T < ∞), and the hint for `Answer.rounding`."""

    cdf: Bracket
    sf: Bracket
    ever: arb
    rounding: arb | None = None

    @classmethod
    def of(
        cls, cdf: Bracket, sf: Bracket, ever: arb | int = 1, rounding: arb | None = None
    ) -> "Generation":
        """Each bracket is narrowed by the other, and kept within [0, 1]."""
        cdf, sf = cdf.meet(UNIT), sf.meet(UNIT)
        return cls(cdf.meet(sf.complement()), sf.meet(cdf.complement()), arb(ever), rounding)


UNIT = Bracket(arb(0), arb(1))
AnyQuestion = TypeVar("AnyQuestion", bound="Question")


def exactly(value: int) -> Bracket:
    return Bracket.around(arb(value))


@dataclass(frozen=True)
class Question:
    """About the chain that takes the steps `source` from the law `initial`.

    T is the first n ≥ 0 with Z_n ≤ `threshold`. Digits are significant, or else decimal places.
    """

    source: Transition
    initial: Initial  # a whole number stands for a start that is certain
    significant: bool
    threshold: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "initial", starting_law(self.initial))

    @property
    def way_out(self) -> str:
        """What to do if it is out of reach, where the usual advice would not help."""
        return self.source.way_out

    @property
    def i(self) -> int:
        """The start, for a method that needs it to be certain."""
        point = self.initial.point
        assert point is not None
        return point

    @property
    def ends_at(self) -> int | None:
        """The chain is stopped at this state and below it. With None it is never stopped."""
        return self.threshold

    def generation_zero(self) -> Generation:
        return Generation.of(self.initial.at_most(self.threshold), UNIT)

    def asking(self, kind: type[AnyQuestion], *fields: Any) -> AnyQuestion:
        """Another question about the same chain."""
        return kind(self.source, self.initial, self.significant, *fields, threshold=self.threshold)

    @property
    def last(self) -> float:
        """No later generation matters."""
        return math.inf

    @property
    def follows_the_tail(self) -> bool:
        """Whether generations matter even once P(T > n) is negligible."""
        return False

    def part(self, positions: Sequence[int]) -> Self | None:
        """The question that asks only for some of the brackets, if there is one."""
        return None


@dataclass(frozen=True)
class AboutT(Question):
    """A question that is read off P(T ≤ n), generation by generation."""

    def read(self, run: Iterator[Generation], bits: int) -> Answer:
        """Generations to come are left unread once they can add no more than about 2^−bits."""
        raise NotImplementedError


@dataclass(frozen=True)
class Points(AboutT):
    """The cdf, sf or pmf at some generations. `formula` gives the exact value at one of them."""

    quantity: str
    ns: tuple[int, ...]
    formula: Callable[[int], sp.Expr] | None = None

    @property
    def last(self) -> float:
        return max(self.ns)

    @property
    def follows_the_tail(self) -> bool:
        return self.significant and self.quantity != "cdf"

    @property
    def generations(self) -> set[int]:
        earlier = (max(n - 1, 0) for n in self.ns if self.quantity == "pmf")
        return {*self.ns, *earlier}

    def part(self, positions: Sequence[int]) -> Self:
        return replace(self, ns=tuple(self.ns[k] for k in positions))

    def read(self, run: Iterator[Generation], bits: int) -> Answer:
        wanted, known = self.generations, {}
        small, last = arb((1, -bits)), self.last
        for n, now in enumerate(run):
            if n in wanted:
                known[n] = now
            # Every later cdf lies between this one and the chance of ever dying out.
            later = Bracket(now.cdf.low, now.ever)
            lowest = 1 - now.ever if self.follows_the_tail else arb(1)
            if n == last or (lowest > 0 and later.width() <= small * lowest + 2 * now.cdf.width()):
                break
        rest = Generation.of(later, Bracket(arb(0), now.sf.high), rounding=now.rounding)
        return self.answer({n: known.get(n, rest) for n in wanted})

    def answer(self, known: dict[int, Generation]) -> Answer:
        rounding = None if self.follows_the_tail else known[max(self.ns)].rounding
        if 0 in self.generations:
            known = known | {0: self.generation_zero()}
        return Answer([self._at(n, known) for n in self.ns], rounding)

    def _at(self, n: int, known: dict[int, Generation]) -> Bracket:
        if self.quantity != "pmf":
            return known[n].sf if self.quantity == "sf" else known[n].cdf
        if n == 0:
            return known[0].cdf
        before, after = known[n - 1], known[n]
        by_sf = Bracket(before.sf.low - after.sf.high, before.sf.high - after.sf.low)
        by_cdf = Bracket(after.cdf.low - before.cdf.high, after.cdf.high - before.cdf.low)
        return by_sf.meet(by_cdf).meet(UNIT)


@dataclass(frozen=True)
class MeanOrVariance(Question):
    """E[T] or Var[T], whatever it is that makes them finite."""

    variance: bool

    def of_moments(self, mean: Bracket, second: Bracket) -> Answer:
        if not self.variance:
            return Answer([mean])
        least = mean.low.lower().max(arb(0))
        spread = Bracket(second.low - mean.high**2, second.high - least**2)
        return Answer([Bracket(spread.low.lower().max(arb(0)), spread.high)])

    def of_moments_after_a_step(self, mean: arb, second: arb) -> Answer:
        """From those of max(T, 1), which exceed the moments of T by P(T = 0)."""
        at_once = self.generation_zero().cdf.hull()
        return self.of_moments(Bracket.around(mean - at_once), Bracket.around(second - at_once))


@dataclass(frozen=True)
class Moment(AboutT, MeanOrVariance):
    """E[T] = Σ P(T > n), or the variance through E[T²] = Σ (2n + 1) P(T > n).

    `r` is below 1, E_z[Z_1] ≤ rz, and E[Z_0] is finite.
    """

    r: sp.Expr

    def read(self, run: Iterator[Generation], bits: int) -> Answer:
        r = ball(self.r)
        small = arb((1, -bits)) * (1 - r) ** 2
        first = second = exactly(0)
        for n, now in enumerate(run):
            low, high = now.sf
            first = Bracket(first.low + low, first.high + high)
            second = Bracket(second.low + (2 * n + 1) * low, second.high + (2 * n + 1) * high)
            if high * (n + 1) ** 2 <= small or low <= now.sf.width():
                break
        rest, weighted_rest = tail_sums(r, self.initial.moment(1), n + 1, high)
        return self.of_moments(
            Bracket(first.low, first.high + rest), Bracket(second.low, second.high + weighted_rest)
        )


def tail_sums(r: arb, couples: arb, start: int, most: arb) -> tuple[arb, arb]:
    """Bounds on Σ p_k and Σ (2k + 1) p_k from k = `start`, if p_k ≤ min(most, couples · r^k)."""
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
class Crossing(AboutT):
    """The first generation from `start` whose cdf is not proved to be below p, or else `end`."""

    p: sp.Expr
    start: int
    end: float

    @property
    def last(self) -> float:
        return self.end

    def read(self, run: Iterator[Generation], bits: int) -> Answer:
        p = ball(self.p)
        for n, now in enumerate(run):
            if n >= self.start and (n >= self.end or not now.cdf.high < p):
                break
        return Answer([now.cdf], now.rounding, n)

    def at_generation_zero(self) -> Answer | None:
        """The answer if it is generation 0, for the methods that look only at later ones."""
        cdf = self.generation_zero().cdf
        return None if self.start or cdf.high < ball(self.p) else Answer([cdf])


def first_generation(start: int, is_below: Callable[[int], bool]) -> int:
    """The first n ≥ `start` at which `is_below` fails, by bisection. It must hold at n = 0."""
    high = max(start, 1)
    low = high - 1
    while is_below(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return high


@dataclass(frozen=True)
class Ever(Question):
    """P(T < ∞)."""


@dataclass(frozen=True)
class AtGeneration(Question):
    n: int

    @property
    def last(self) -> float:
        return self.n


@dataclass(frozen=True)
class ChainBounds(AtGeneration):
    """Ĝ_i(n) and G̃_i(n): dying out before M is passed, and dying out or passing it."""

    M: int


@dataclass(frozen=True)
class AboutZ(AtGeneration):
    """About the population itself, which no threshold stops and which may leave 0 again."""

    @property
    def ends_at(self) -> int | None:
        return 0 if self.source.facts.zero_absorbs else None


@dataclass(frozen=True)
class Marginals(AboutZ):
    """P(Z_k > M) for k = 0..n, then E[Z_k] for the same k if they can be bounded."""

    M: int


@dataclass(frozen=True)
class Population(AboutZ):
    """The mean or the variance of Z_n, or its pmf or cdf at each of `ks`."""

    quantity: str
    ks: tuple[int, ...] = ()
