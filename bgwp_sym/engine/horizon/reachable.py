"""The states that finite broods can reach, which show the probabilities that are exactly 0 or 1.

A table of (daughters, sons) is the bits of one integer, so adding a brood is a shift.
"""

from collections.abc import Iterator

import numpy as np
from flint import arb

from ...algebra.enclosure import Bracket
from ...model.transitions.two_sex import TwoSex
from ..questions import UNIT, Answer, Generation, Points, Question, Size, exactly
from ..rows.limbs import make_room
from ..rows.pairing import couples_of
from ..rows.sums import UNCLIPPED
from ..work import charge


def applies(question: Question) -> bool:
    system = question.source
    if not (isinstance(question, Points) and isinstance(system, TwoSex)):
        return False
    return question.significant and system.brood._is_finite


def solve(question: Points, size: Size) -> Answer:
    """It goes on while no state is above M."""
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


def possible_states(system: TwoSex, i: int, M: int) -> Iterator[set[int]]:
    """For n = 0, 1, ...: every value that Z_n can have if Z_(n−1) is not 0, and perhaps more."""
    kinds, states = [*system.brood._kinds()], {i}
    most_females, most_males = (max(kind[sex] for kind in kinds) for sex in (0, 1))
    yield states
    while max(states) <= M:
        width, height = max(states) * most_females + 1, max(states) * most_males + 1
        make_room(width * height)
        totals, possible = 1, 0
        for z in range(1, max(states) + 1):
            charge(entries=len(kinds) * totals.bit_length() / 16, calls=len(kinds) / 8)
            totals, before = 0, totals
            for f, m in kinds:
                totals |= before << (m * width + f)
            possible |= totals if z in states else 0
        packed = np.frombuffer(possible.to_bytes(width * height // 8 + 1, "little"), np.uint8)
        y, x = np.divmod(np.flatnonzero(np.unpackbits(packed, bitorder="little")), width)
        states = set(np.unique(couples_of(system, x, y, UNCLIPPED)).tolist())
        yield states
