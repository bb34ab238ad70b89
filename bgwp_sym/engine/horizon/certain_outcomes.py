"""What needs no chain: the supports may fix an outcome, and P_i(T > n) ≤ i rⁿ."""

from flint import arb

from ...algebra.arithmetic.certified import ball, ball_power
from ...algebra.enclosure import Bracket
from ...model.transitions.two_sex import TwoSex
from ..questions import UNIT, Answer, Generation, Points, Question, Size


def applies(question: Question) -> bool:
    return isinstance(question, Points) and isinstance(question.source, TwoSex)


def solve(question: Points, size: Size) -> Answer:
    system, i = question.source, question.i
    rate = None if system.rate_bound is None else ball(system.rate_bound)
    last, immortal = system.last_generation(i), system.never_dies_out(i)
    known, can_be_extinct = {}, False
    for n in sorted(question.generations):
        can_be_extinct = can_be_extinct or not (immortal or system.fewest_couples(i, n))
        most = arb(0) if n >= last else arb(1) if rate is None else i * ball_power(rate, n)
        known[n] = Generation.of(UNIT, Bracket(arb(not can_be_extinct), most))
    return question.answer(known)
