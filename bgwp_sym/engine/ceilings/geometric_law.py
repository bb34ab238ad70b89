"""The law of T in late generations, under a ceiling that it is very rare to fall from.

Assumes `Facts.ceiling`. `dominant_root` has the argument.
"""

from ...algebra.arithmetic.certified import ball
from ..needs import Needs
from ..questions import Answer, Crossing, Points, Size
from . import renewal_law
from .dominant_root import GeometricTail
from .excursions import out_of_reach

applies = Needs(Points | Crossing, "ceiling", any_start=True)


def solve(question: Points | Crossing, size: Size) -> Answer:
    regeneration = renewal_law.regeneration_for(question, size, stepped=False)
    law = GeometricTail(regeneration, size.bits)
    if isinstance(question, Points):
        is_late = question.last > law.first
    else:
        is_late = law.generation(law.first).cdf.high < ball(question.p)
    if not is_late:
        raise out_of_reach("the law of T has not yet settled")
    return renewal_law.read(question, law, regeneration)
