"""The law of T at any generation, and its limiting hazard, from the excursions of the chain.

Assumes a `ceiling`. `renewal_series` has the argument, and defines f, g, a, b and x = 1 + δ. The
hazard is δ/(1 + δ). A `monotone` chain may be put under a lower ceiling M, where it dies out no
later. That bounds the cdf above, and the paths that die before they reach M bound it below.
Proofs: docs/theory/ceilings.md, "The law of T" and "A lower ceiling".
"""

import math
from collections.abc import Callable

from flint import arb

from ...algebra.arithmetic.certified import ball
from ...algebra.bracket import Bracket
from ..initial import Exactly
from ..long_run_questions import Hazard
from ..needs import Needs
from ..questions import (
    UNIT,
    Answer,
    Crossing,
    Generation,
    Points,
    Question,
    Size,
    first_generation,
)
from .dominant_root import GeometricTail
from .excursions import Regeneration, out_of_reach
from .renewal_series import RenewalLaw, excess
from .state_classes import highest_state

applies = Needs(Points | Crossing | Hazard, "ceiling", any_start=True)


def solve(question: Points | Crossing | Hazard, size: Size) -> Answer:
    regeneration = regeneration_for(question, size, stepped=True)
    usual, rare = regeneration.usual, regeneration.rare
    home, start = regeneration.home, regeneration.start
    dying = rare.dying(home)
    if not dying > 0:
        return Answer([UNIT] * (len(question.ns) if isinstance(question, Points) else 1))
    most = (1 / (1 - dying)).upper()  # x is at most this, as a return takes a generation or more
    if not (dying < 1 and most * most * usual.decay.rate.max(rare.decay.rate) < 1):
        raise out_of_reach("the population seldom stays at its ceiling")
    f = usual.length_law(home, False, most, size.bits)
    delta = excess(f, dying)
    if isinstance(question, Hazard):
        if not (delta > 0 and (start == home or usual.moments(start, False).stopped > 0)):
            return question.of_hazard(UNIT)
        return question.of_hazard(Bracket.around(1 / (1 + 1 / delta)))
    last = question.last if isinstance(question, Points) else math.inf
    g = rare.length_law(home, True, most, size.bits, last)
    a = f if start == home else usual.length_law(start, False, most, size.bits, last)
    b = g if start == home else rare.length_law(start, True, most, size.bits, last)
    return read(question, RenewalLaw(f, g, a, b, delta), regeneration)


def regeneration_for(question: Question, size: Size, stepped: bool) -> Regeneration:
    """A monotone chain dies out no later under a lower ceiling M, which may be enough to know."""
    source, i = question.source, question.initial.point
    top = highest_state(source, question.initial)
    if isinstance(question, Points) and source.facts.monotone and i and 0 < size.M < top:
        return Regeneration(source, Exactly(min(i, size.M)), size, stepped)
    return Regeneration(source, question.initial, size._replace(M=top), stepped)


def read(
    question: Points | Crossing, law: RenewalLaw | GeometricTail, regeneration: Regeneration
) -> Answer:
    if isinstance(question, Crossing):
        return question.at_generation_zero() or _crossing(question, lambda n: law.generation(n).cdf)
    known = {n: law.generation(n) for n in question.generations}
    if regeneration.M < highest_state(question.source, question.initial):
        for n, generation in known.items():
            least = law.without_return(n) if question.i < regeneration.M else arb(0)
            known[n] = Generation.of(Bracket(least, generation.cdf.high), UNIT)
        return question.answer(known)
    found = question.answer(known).brackets
    if question.quantity == "pmf":
        first = 1 if question.initial.least else 2  # `law` counts T = 0 as T = 1
        masses = (law.pmf(n) if n >= first else UNIT for n in question.ns)
        found = [b.meet(m) if m.high.is_finite() else b for b, m in zip(found, masses, strict=True)]
    return Answer(found)


def _crossing(question: Crossing, cdf: Callable[[int], Bracket]) -> Answer:
    """By bisection, where any generation is as cheap as the first. It may pass `end`."""
    p = ball(question.p)
    found = first_generation(question.start, lambda n: bool(cdf(n).high < p))
    return Answer([cdf(found)], generation=found)
