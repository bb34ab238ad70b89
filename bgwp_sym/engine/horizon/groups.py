"""A small risk, from a smaller population that is cheap to follow.

Under (A1), groups that live apart form no more couples than they would together. So
P_i(T ≤ n) ≤ P_K(T ≤ n)^⌊i/K⌋. Where P_z(T > n) is only known to rise with z, the power is 1.
"""

from dataclasses import replace

from flint import arb

from ...algebra.arithmetic.certified import ball_power
from ...algebra.enclosure import Bracket
from ...model.transitions.two_sex import TwoSex
from ..questions import UNIT, Answer, Generation, Points, Question, Size
from . import forward_chain


def applies(question: Question) -> bool:
    system = question.source
    if not (isinstance(question, Points) and isinstance(system, TwoSex) and system.monotone):
        return False
    return question.i > 1 and (question.quantity == "sf" or not question.significant)


def solve(question: Points, size: Size) -> Answer:
    K, ns = min(question.i, max(size.M // 2, 1)), tuple(question.generations)
    group = replace(question, i=K, significant=False, quantity="cdf", ns=ns)
    groups = question.i // K if question.source.superadditive else 1
    risks = (ball_power(b.high.upper(), groups) for b in forward_chain.solve(group, size).brackets)
    known = (Generation.of(Bracket(arb(0), risk), UNIT) for risk in risks)
    return question.answer(dict(zip(ns, known, strict=True)))
