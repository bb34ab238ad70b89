"""The laws of T and of Z_n, from the chain of the adults run forward.

It assumes `AdultSteps`. The chance of an event is at least the mass that was followed into it, and
at most that plus all that was lost. Where the chain is monotone, adults past M may be put back at
M, which can only lower every later Z. docs/theory/adults.md has the proofs.
"""

from collections import deque
from collections.abc import Iterator
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from ...algebra.arithmetic.certified import rough
from ...algebra.bracket import Bracket
from ...core.errors import TooLargeError
from ...core.limits import seconds_left
from ...core.progress import track
from ...model.broods.brood import Brood
from ...notation.printing import brief
from ..needs import Needs
from ..questions import UNIT, AboutT, Answer, Crossing, Generation, Points, Population, Size
from ..work import charge
from .adult_steps import Adults
from .float_masses import SMALLEST_BITS, Masses, one_draw, zeros
from .lost_adults import with_lost_moments
from .one_year import Stepper

_YEARS_TO_JUDGE, _SLOWEST_RISE = 250, 1e-12

applies = Needs(
    Points | Crossing | Population,
    any_start=True,
    any_threshold=True,
    varying_steps=True,
    when=lambda question: isinstance(question.initial, Adults),
)


class State(NamedTuple):
    """The paths that have not ended, ζ in each of their cells, and the mass that has ended."""

    adults: Masses
    couples: Any
    ended: Bracket


class Runs(NamedTuple):
    """`within` loses the paths that pass M. `below` has a Z that is never above the true one."""

    within: State
    below: State

    def unknown(self) -> arb:
        """For planning: about how much of a width is due to M and to the masses that were cut."""
        within, below = self.within, self.below
        return below.adults.most_lost() + abs(below.ended.low - within.ended.low)


def solve(question: Any, size: Size) -> Answer:
    size = size._replace(bits=min(size.bits, SMALLEST_BITS))
    if isinstance(question, AboutT):
        found, unknown = _about_t(question, size)
    else:
        found, unknown = _about_z(question, size)
    # Where rounding makes most of each width that matters, no larger run would help.
    widths = [float(width) for bracket in found.brackets if (width := bracket.width()) > 0] or [0]
    is_rounding = 4 * unknown < (min(widths) if question.significant else max(widths))
    return found._replace(rounding=arb(max(widths) if is_rounding else min(widths) * 1e-9))


def _runs(question: Any, size: Size, threshold: int) -> Iterator[Runs]:
    """Generation by generation. The two runs are one until a path passes M."""
    source, M = question.source, size.M
    stepper = Stepper(source, size.bits)

    def state(adults: Masses, ended: Bracket) -> State:
        charge(entries=6 * adults.table.size, calls=60)
        couples = stepper.couples(adults)
        ending = adults.bounds(couples <= threshold)
        living = adults._replace(table=adults.table * (couples > threshold))
        return State(living, couples, Bracket(ended.low + ending.low, ended.high + ending.high))

    within = below = _start(question.initial, size.bits)
    ended = ended_below = Bracket.around(arb(0))
    for n in track(count(), "years", question.last if question.last < 1e9 else None):
        inside = _up_to(within, M)
        are_one = not source.facts.monotone or (below is within and inside is within)
        first = state(inside, ended)
        second = first if are_one else state(_put_back(below, M), ended_below)
        yield Runs(first, second)
        ended, ended_below, within = first.ended, second.ended, stepper.after(first.adults, n)
        below = within if are_one else stepper.after(second.adults, n)


def _start(initial: Adults, bits: int) -> Masses:
    drawn = one_draw(initial.founders, bits)
    if isinstance(initial.founders, Brood):
        return drawn
    table = zeros(drawn.table.size, drawn.table.size)
    np.fill_diagonal(table, drawn.table[0])
    return drawn._replace(table=table, females=drawn.males)


def _up_to(adults: Masses, M: int) -> Masses:
    """The paths with more than M of either sex are lost."""
    table = adults.table
    height, width = (max(M + 1 - first, 0) for first in (adults.females, adults.males))
    if height >= table.shape[0] and width >= table.shape[1]:
        return adults
    passed = float(table[height:].sum() + table[:height, width:].sum())
    if height and width:
        return adults._replace(table=table[:height, :width], lost=adults.lost + passed)
    return adults.emptied(passed)


def _put_back(adults: Masses, M: int) -> Masses:
    """With no more than M of either sex: first the females, and then the males."""
    for _ in range(2):
        table, kept = adults.table, max(M - adults.females, 0)
        if adults.females + len(table) > M + 1:
            adults = adults._replace(
                table=np.vstack([table[:kept], table[kept:].sum(axis=0)]),
                females=min(adults.females, M),
                roundings=adults.roundings + len(table) - kept,
            )
        adults = adults.transposed()
    return adults


def _about_t(question: AboutT, size: Size) -> tuple[Answer, arb]:
    unknown = arb(0)

    def generations() -> Iterator[Generation]:
        nonlocal unknown
        for runs in _runs(question, size, question.threshold):
            within, below = runs
            cdf = Bracket(within.ended.low, below.ended.high + below.adults.most_lost())
            most_alive = within.adults.bounds().high + within.adults.most_lost()
            unknown = runs.unknown()
            yield Generation.of(cdf, Bracket(below.adults.bounds().low, most_alive))

    run = _unless_hopeless(question, generations()) if isinstance(question, Crossing) else None
    return question.read(run or generations(), size.bits), unknown


def _unless_hopeless(question: Crossing, run: Iterator[Generation]) -> Iterator[Generation]:
    """Refuse a quantile early, if the risk rises too slowly to reach it within the limits."""
    wanted, risk, allowance = rough(question.p), 0.0, seconds_left()
    for n, now in enumerate(run, 1):
        yield now
        if n % _YEARS_TO_JUDGE == 0:
            rise, risk = float(now.cdf.high) - risk, float(now.cdf.high)
            spent, allowance = allowance - seconds_left(), seconds_left()
            if spent * (wanted - risk) > max(rise, _SLOWEST_RISE) * allowance:
                raise TooLargeError(
                    f"the risk is at most about {risk:.3g} by year {n - 1}, and rises too slowly "
                    f"to reach {brief(question.p)} within the limits, if it ever does. Give a "
                    "lower p, use cdf, or raise limits(seconds=...)."
                )


def _about_z(question: Any, size: Size) -> tuple[Answer, arb]:
    """No state ends a path, as arrivals may revive it."""
    years = islice(_runs(question, size, -1), question.n + 1)
    if question.ks:
        (runs,) = deque(years, 1)
        chances = [_chance(runs, k, question.quantity) for k in question.ks]
        return Answer(chances), runs.within.adults.most_lost()
    followed = (runs.within.adults for runs in years)
    adults, lost = with_lost_moments(question.source, question.initial, followed)
    couples = Stepper(question.source, size.bits).couples(adults)
    mean = adults.bounds(couples)
    mean = Bracket(mean.low, mean.high + lost.mean)
    if question.quantity == "mean":
        return Answer([mean]), lost.mean
    # Var Z = E[(Z − c)²] − (E[Z] − c)², and with c near the mean little cancels.
    centre = round(float(mean.low))
    low, high = adults.bounds(np.square(couples - centre, dtype=float))
    unknown, offset = lost.square + centre**2 * lost.mass, mean.hull() - centre
    variance = Bracket(low - offset * offset, high + unknown - offset * offset)
    return Answer([variance.meet(Bracket(arb(0), high + unknown))]), unknown


def _chance(runs: Runs, k: int, quantity: str) -> Bracket:
    """P(Z_n = k) or P(Z_n ≤ k). Paths that passed M add no more to either than to the second."""
    (within, couples, _), (below, fewer, _) = runs
    k = min(k, 2**62)
    at_most = within.bounds(couples <= k)
    followed = at_most if quantity == "cdf" else within.bounds(couples == k)
    passed = below.bounds(fewer <= k).high + below.most_lost() - at_most.low
    most = followed.high + within.most_lost().upper().min(passed.upper())
    return Bracket(followed.low, most).meet(UNIT)
