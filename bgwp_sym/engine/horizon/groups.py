"""A small risk, from a smaller population that is cheap to follow.

Assumes `monotone`, and concludes that P_i(T ≤ n) ≤ P_K(T ≤ n) for K ≤ i. With `independent_groups`
all ⌊i/K⌋ groups of K must die out, so the bound is raised to that power. A year that all couples
share breaks this, though each year has (A1).
Proofs: docs/theory/setting.md, "Monotone chains" and "Independent groups".
"""

from dataclasses import replace

from flint import arb

from ...algebra.arithmetic.certified import ball_power
from ...algebra.bracket import Bracket
from ..initial import Exactly
from ..needs import Needs
from ..questions import UNIT, Answer, Generation, Points, Size
from . import forward_chain

applies = Needs(
    Points,
    "monotone",
    varying_steps=True,
    when=lambda question: (
        question.i > 1 and (question.quantity == "sf" or not question.significant)
    ),
)


def solve(question: Points, size: Size) -> Answer:
    K, ns = min(question.i, max(size.M // 2, 1)), tuple(question.generations)
    group = replace(question, initial=Exactly(K), significant=False, quantity="cdf", ns=ns)
    groups = question.i // K if question.source.facts.independent_groups else 1
    risks = (ball_power(b.high.upper(), groups) for b in forward_chain.solve(group, size).brackets)
    known = (Generation.of(Bracket(arb(0), risk), UNIT) for risk in risks)
    return question.answer(dict(zip(ns, known, strict=True)))
