"""P(T ≤ 1) from the brood's pgf φ, to significant digits however large i is.

It assumes that a generation has no couple just when it has no daughter or, if males are needed, no
son. Then P_i(T ≤ 1) is φ(0, 1)^i, or by inclusion and exclusion φ(0, 1)^i + φ(1, 0)^i − φ(0, 0)^i.
"""

import sympy as sp
from flint import arb

from ...algebra.arithmetic.certified import ball, ball_power
from ...algebra.enclosure import Bracket
from ...core.precision import current_bits, working_precision
from ...model.broods.brood import T
from ...model.laws.families import S
from ...model.transitions.two_sex import TwoSex
from ..questions import UNIT, Answer, Generation, Points, Question, Size, exactly


def applies(question: Question) -> bool:
    """A built-in ζ never falls as x or y rises, and is 0 at x = 0."""
    system = question.source
    if not (isinstance(question, Points) and isinstance(system, TwoSex) and 1 in question.ns):
        return False
    return not system.is_users and system.couples(1, 1) > 0


def solve(question: Points, size: Size) -> Answer:
    system, i = question.source, question.i

    def in_all_broods(s: int, t: int) -> arb:
        return ball_power(ball(system.brood._pgf, {S: sp.Integer(s), T: sp.Integer(t)}), i)

    with working_precision(current_bits() + i.bit_length()):
        risk = in_all_broods(0, 1)
        if system.couples(1, 0) == 0:
            risk += in_all_broods(1, 0) - in_all_broods(0, 0)
    known = dict.fromkeys(question.generations, Generation.of(UNIT, UNIT))
    if risk.is_finite():
        known[1] = Generation.of(Bracket.around(risk), UNIT)
    return question.answer(known | {0: Generation.of(exactly(0), UNIT)})
