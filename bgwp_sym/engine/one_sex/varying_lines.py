"""The law of T for one sex in a given sequence of years, from any number of ancestors.

Assumes that the step from each generation k has a `one_sex_law`, with the pgf g_k. No chance event
is shared, so lines are independent, and one has died out by generation n with the chance
g_0(g_1(... g_(n−1)(0))). Proof: docs/theory/environments.md, "The one-sex processes".
"""

from flint import arb

from ...algebra.arithmetic.certified import Certified
from ...algebra.arithmetic.expressions import walk
from ...algebra.bracket import Bracket
from ...core.limits import spend
from ...model.laws.families import S
from ...model.transitions.transition import LONGEST_FOLLOWED
from ..needs import Needs
from ..questions import UNIT, Answer, Points, Size
from ..work import walk_seconds
from .survival_iteration import of_ancestors


def _has_one_sex(question: Points) -> bool:
    steps = map(question.source.at, range(int(question.last)))
    return question.last <= LONGEST_FOLLOWED and all(x.facts.has("one_sex_law") for x in steps)


applies = Needs(Points, varying_steps=True, when=_has_one_sex)


def solve(question: Points, size: Size) -> Answer:
    known = {}
    for n in question.generations:
        extinct = arb(0)
        for k in reversed(range(n)):
            law = question.source.at(k).facts.one_sex_law
            assert law is not None
            spend(walk_seconds(law._pgf, size.bits))
            extinct = arb(walk(law._pgf, Certified(), {S: extinct}))
        lasting = Bracket.around(1 - extinct).meet(UNIT) if extinct.is_finite() else UNIT
        known[n] = of_ancestors(lasting, question.i)
    return question.answer(known)
