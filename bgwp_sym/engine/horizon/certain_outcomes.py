"""Bounds on the law of T that need no run of the chain.

Assumes no fact. The least and the greatest values that Z_n can take may make P(T > n) exactly 0 or
1. With a `mean_bound` r, it also concludes that P(T > n) ≤ E[Z_0] rⁿ.
Proofs: docs/theory/finite-horizon.md, "Shortcuts".
"""

from flint import arb

from ...algebra.arithmetic.certified import ball, ball_power
from ...algebra.bracket import Bracket
from ..needs import Needs
from ..questions import UNIT, Answer, Generation, Points, Size

applies = Needs(Points, any_start=True, any_threshold=True, varying_steps=True)


def solve(question: Points, size: Size) -> Answer:
    source, initial, threshold = question.source, question.initial, question.threshold
    rate = None if source.facts.mean_bound is None else ball(source.facts.mean_bound)
    last = source.last_generation(initial.most)
    immortal = not threshold and source.never_dies_out(initial.least)
    # The bounds below on Z_n only rise or only fall, so the least up to n is at 0 or at n.
    known, can_have_ended = {}, initial.least <= threshold
    for n in sorted(question.generations):
        if not (can_have_ended or immortal):
            can_have_ended = source.fewest_couples(initial.least, n) <= threshold
        most = arb(1) if rate is None else initial.moment(1) * ball_power(rate, n)
        if n >= last or (threshold and source.most_couples(initial.most, n) <= threshold):
            most = arb(0)
        sf = Bracket(arb(not can_have_ended), most if most.is_finite() else arb(1))
        known[n] = Generation.of(UNIT, sf)
    return question.answer(known)
