"""P(T ≤ 1) from the brood's pgf φ, to significant digits however large i is.

Assumes `fails_without_a_sex`: a generation has no couple just when it has no daughter or, if males
are needed, no son. Then P_i(T ≤ 1) is φ(0, 1)^i, or by inclusion and exclusion
φ(0, 1)^i + φ(1, 0)^i − φ(0, 0)^i. See docs/theory/finite-horizon.md, "Shortcuts".
"""

from flint import arb

from ...algebra.arithmetic.certified import ball, ball_power
from ...algebra.bracket import Bracket
from ...core.precision import current_bits, working_precision
from ...model.transitions.signed_terms import missing_sex_terms
from ..needs import Needs
from ..questions import UNIT, Answer, Generation, Points, Size

applies = Needs(Points, "fails_without_a_sex", when=lambda question: 1 in question.ns)


def solve(question: Points, size: Size) -> Answer:
    fact, i = question.source.facts.fails_without_a_sex, question.i
    assert fact is not None
    with working_precision(current_bits() + i.bit_length()):
        terms = missing_sex_terms(*fact)
        risk = sum((sign * ball_power(ball(chance), i) for sign, chance in terms), arb(0))
    known = dict.fromkeys(question.generations, Generation.of(UNIT, UNIT))
    if risk.is_finite():
        known[1] = Generation.of(Bracket.around(risk), UNIT)
    return question.answer(known)
