"""A probability from its exact formula, evaluated in balls.

Assumes only that the question's `formula` is right. It is there for the values that are exactly 0,
whose significant digits no bracket of positive width can prove.
"""

from flint import arb

from ...algebra.arithmetic.certified import ball
from ...algebra.arithmetic.signs import sign_of
from ...algebra.bracket import Bracket
from ...core.errors import ModelError, NoClosedFormError, TooLargeError
from ...core.limits import briefly
from ..needs import Needs
from ..questions import UNIT, Answer, Points, Size

_SECONDS = 1.0


applies = Needs(
    Points,
    any_start=True,
    any_threshold=True,
    varying_steps=True,
    when=lambda question: question.formula is not None and question.significant,
)


def solve(question: Points, size: Size) -> Answer:
    assert question.formula is not None
    found = dict.fromkeys(question.ns, UNIT)
    with briefly(_SECONDS):
        for n in sorted(found)[:8]:
            try:
                value = question.formula(n)
            except (ModelError, NoClosedFormError, TooLargeError):
                break  # the later ones are out of reach too, and stay unknown
            found[n] = Bracket.around(arb(0) if sign_of(value) == 0 else ball(value)).meet(UNIT)
            if question.quantity == "sf" and value == 0:  # and it stays 0
                found |= {later: found[n] for later in found if later > n}
                break
    return Answer([found[n] for n in question.ns])
