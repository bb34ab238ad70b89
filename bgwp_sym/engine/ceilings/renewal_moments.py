"""The moments of T, which is one excursion and then, if that comes home, a fresh T from there.

Assumes `Facts.ceiling`. Nothing is subtracted, so a huge mean keeps its digits. See
docs/theory/ceilings.md, "Excursions".
"""

from flint import arb

from ...algebra.bracket import Bracket
from ..needs import Needs
from ..questions import Answer, MeanOrVariance, Size
from .excursions import Regeneration
from .state_classes import highest_state

applies = Needs(MeanOrVariance, "ceiling", any_start=True)


def solve(question: MeanOrVariance, size: Size) -> Answer:
    top = highest_state(question.source, question.initial)
    regeneration = Regeneration(
        question.source, question.initial, size._replace(M=top), stepped=False
    )
    dying = regeneration.rare.dying(regeneration.home)
    if not dying > 0:
        return Answer([Bracket(arb(0), arb.pos_inf())])
    cycle = first = regeneration.usual.moments(regeneration.home, question.variance)
    if regeneration.start != regeneration.home:
        first = regeneration.usual.moments(regeneration.start, question.variance)
    from_home = cycle.length / dying
    square_from_home = (cycle.square + 2 * cycle.length_if_stopped * from_home) / dying
    mean = first.length + first.stopped * from_home
    square = first.square + 2 * first.length_if_stopped * from_home
    square += first.stopped * square_from_home
    return question.of_moments_after_a_step(mean, square)
