"""P(T ≤ 1) from the brood's pgf φ, to significant digits however large i is.

It assumes that a generation has no couple just when it has no daughter or, if males are needed, no
son. Then P_i(T ≤ 1) is φ(0, 1)^i, or by inclusion and exclusion φ(0, 1)^i + φ(1, 0)^i − φ(0, 0)^i.
"""

import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import ball, ball_power
from ...algebra.bracket import Bracket
from ...core.precision import current_bits, working_precision
from ...model.broods.brood import T
from ...model.laws.families import S
from ..needs import Needs
from ..questions import UNIT, Answer, Generation, Points, Size

applies = Needs(Points, "fails_without_a_sex", when=lambda question: 1 in question.ns)


def solve(question: Points, size: Size) -> Answer:
    fact, i = question.source.facts.fails_without_a_sex, question.i
    assert fact is not None
    brood, needs_males = fact

    def in_all_broods(s: int, t: int) -> arb:
        return ball_power(ball(brood._pgf, {S: sp.Integer(s), T: sp.Integer(t)}), i)

    with working_precision(current_bits() + i.bit_length()):
        risk = in_all_broods(0, 1)
        if needs_males:
            risk += in_all_broods(1, 0) - in_all_broods(0, 0)
    known = dict.fromkeys(question.generations, Generation.of(UNIT, UNIT))
    if risk.is_finite():
        known[1] = Generation.of(Bracket.around(risk), UNIT)
    return question.answer(known)
