"""The law of T in late generations, under a ceiling that it is very rare to fall from."""

from ...algebra.arithmetic.certified import ball
from ..long_run_questions import Hazard
from ..questions import Answer, Crossing, Points, Question, Size
from . import renewal_law
from .dominant_root import Late
from .excursions import unsettled


def applies(question: Question) -> bool:
    return renewal_law.applies(question) and not isinstance(question, Hazard)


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
