"""The states that can be reached, which show the probabilities that are exactly 0 or 1.

Assumes only that `Transition.successors` omits no possible step. Concludes that P(T = n) = 0 if 0
cannot be reached at step n, and that P(T ≤ n) = 1 if nothing else can.
"""

import math
from collections.abc import Iterator

from flint import arb

from ...algebra.bracket import Bracket
from ...model.transitions.transition import Transition
from ..needs import Needs
from ..questions import UNIT, Answer, Generation, Points, Size, exactly
from ..work import charge

applies = Needs(
    Points,
    when=lambda question: question.significant and question.source.listing_size(1)[0] < math.inf,
)


def solve(question: Points, size: Size) -> Answer:
    """Once a state above M can be reached, nothing is concluded of the later generations."""
    known = dict.fromkeys(question.generations, Generation.of(UNIT, UNIT))
    can_be_extinct, cannot_end = False, set()
    for n, states in enumerate(possible_states(question.source, question.i, size.M)):
        can_be_extinct = can_be_extinct or 0 in states
        cannot_end |= set() if 0 in states else {n}
        if states == {0}:
            known |= {m: Generation.of(exactly(1), UNIT) for m in known if m >= n}
        elif n in known:
            known[n] = Generation.of(Bracket(arb(0), arb(can_be_extinct)), UNIT)
        if n >= question.last or states == {0}:
            break
    found = question.answer(known).brackets
    if question.quantity == "pmf":
        found = [
            exactly(0) if n in cannot_end else b for n, b in zip(question.ns, found, strict=True)
        ]
    return Answer(found)


def possible_states(source: Transition, i: int, M: int) -> Iterator[set[int]]:
    """For n = 0, 1, ...: every value that Z_n can have if T ≥ n, and perhaps more."""
    states, following = {i}, {0: set[int]()}
    yield states
    while max(states) <= M:
        if new := states - following.keys():
            following |= source.successors(new)
        charge(calls=len(states))
        yield (states := set().union(*(following[z] for z in states)))
