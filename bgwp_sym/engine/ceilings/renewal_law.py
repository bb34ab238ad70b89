"""The law of T at any generation, and its hazard, under a ceiling. `renewals` has the argument."""

import math
from collections.abc import Callable

from flint import arb

from ...algebra.arithmetic.certified import ball
from ...algebra.enclosure import Bracket
from ...model.transitions.two_sex import TwoSex
from ..long_run_questions import Hazard
from ..questions import (
    UNIT,
    Answer,
    Crossing,
    Generation,
    Points,
    Question,
    Size,
    exactly,
    first_generation,
)
from .dominant_root import Late
from .excursions import Habitat, unsettled
from .renewal_series import Renewals, excess
from .state_classes import highest_state


def applies(question: Question) -> bool:
    system = question.source
    capped = isinstance(system, TwoSex) and system.capacity is not None
    return capped and isinstance(question, Points | Crossing | Hazard)


def solve(question: Points | Crossing | Hazard, size: Size) -> Answer:
    habitat = habitat_for(question, size, stepped=True)
    usual, rare, home, start = habitat.usual, habitat.rare, habitat.home, habitat.start
    dying = rare.dying(home)
    if not dying > 0:
        return Answer([UNIT] * (len(question.ns) if isinstance(question, Points) else 1))
    most = (1 / (1 - dying)).upper()  # x is at most this, as a return takes a generation or more
    if not (dying < 1 and most * most * usual.decay.rate.max(rare.decay.rate) < 1):
        raise unsettled("the population seldom stays at its ceiling")
    f = usual.ends(home, False, most, size.bits)
    delta = excess(f, dying)
    if isinstance(question, Hazard):
        if not (delta > 0 and (start == home or usual.moments(start, False).stopped > 0)):
            return question.of_hazard(UNIT)
        return question.of_hazard(Bracket.around(1 / (1 + 1 / delta)))
    last = question.last if isinstance(question, Points) else math.inf
    g = rare.ends(home, True, most, size.bits, last)
    a = f if start == home else usual.ends(start, False, most, size.bits, last)
    b = g if start == home else rare.ends(start, True, most, size.bits, last)
    return read(question, Renewals(f, g, a, b, delta), habitat)


def habitat_for(question: Question, size: Size, stepped: bool) -> Habitat:
    """A monotone chain dies out no later under a lower ceiling M, which may be enough to know."""
    system, i = question.source, question.i
    top = highest_state(system, i)
    if isinstance(question, Points) and system.monotone and 0 < size.M < top:
        return Habitat(system, min(i, size.M), size, stepped)
    return Habitat(system, i, size._replace(M=top), stepped)


def read(question: Points | Crossing, law: Renewals | Late, habitat: Habitat) -> Answer:
    if isinstance(question, Crossing):
        return _crossing(question, lambda n: law.generation(n).cdf)
    known = {n: law.generation(n) for n in question.generations}
    if habitat.M < highest_state(question.source, question.i):
        for n, generation in known.items():
            least = law.without_return(n) if question.i < habitat.M else arb(0)
            known[n] = Generation.of(Bracket(least, generation.cdf.high), UNIT)
        return question.answer(known)
    found = question.answer(known).brackets
    if question.quantity == "pmf":
        masses = (law.pmf(n) if n else exactly(0) for n in question.ns)
        found = [b.meet(m) if m.high.is_finite() else b for b, m in zip(found, masses, strict=True)]
    return Answer(found)


def _crossing(question: Crossing, cdf: Callable[[int], Bracket]) -> Answer:
    """By bisection, where any generation is as cheap as the first. It may pass `end`."""
    p = ball(question.p)
    found = first_generation(question.start, lambda n: bool(cdf(n).high < p))
    return Answer([cdf(found)], generation=found)
