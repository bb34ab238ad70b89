"""The law of T in late generations, under a ceiling that it is very rare to fall from."""

from ...algebra.arithmetic.certified import ball
from ..needs import Needs
from ..questions import Answer, Crossing, Points, Size
from . import renewal_law
from .dominant_root import Late
from .excursions import unsettled

applies = Needs(Points | Crossing, "ceiling", any_start=True)


def solve(question: Points | Crossing, size: Size) -> Answer:
    habitat = renewal_law.habitat_for(question, size, stepped=False)
    law = Late(habitat, size.bits)
    if isinstance(question, Points):
        is_late = question.last > law.first
    else:
        is_late = law.generation(law.first).cdf.high < ball(question.p)
    if not is_late:
        raise unsettled("the law of T has not yet settled")
    return renewal_law.read(question, law, habitat)
