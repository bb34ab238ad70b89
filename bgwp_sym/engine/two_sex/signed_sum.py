"""The law of T under promiscuous mating, with no truncation but about 2^n terms.

Assumes `promiscuous_brood`. Concludes that P_i(T ≤ n) is a signed sum of i-th powers, which it
evaluates in balls. Proof: docs/theory/promiscuous.md, "The signed sum".
"""

from collections.abc import Iterator

from flint import arb, fmpq

from ...algebra.arithmetic.certified import Certified, ball_power
from ...algebra.arithmetic.expressions import walk
from ...algebra.bracket import Bracket
from ...core.precision import current_bits, working_precision
from ...model.broods.brood import Brood, T
from ...model.laws.families import S
from ...model.transitions.signed_terms import Function, signed_generations
from ..needs import Needs
from ..questions import Answer, Generation, Points, Size
from ..work import charge_walks

applies = Needs(Points, "promiscuous_brood")


def solve(question: Points, size: Size) -> Answer:
    brood = question.source.facts.promiscuous_brood
    assert brood is not None
    with working_precision(current_bits() + question.i.bit_length()):
        return question.read(_run(brood, question.i), size.bits)


def _run(brood: Brood, i: int) -> Iterator[Generation]:
    def with_sons_at(t: int) -> Function:
        return lambda x: walk(brood._pgf, Certified(), {S: x, T: fmpq(t)})

    for terms in signed_generations(with_sons_at(1), with_sons_at(0), fmpq(1)):
        charge_walks(brood._pgf, len(terms))
        cdf = Bracket.around(sum((sign * ball_power(arb(x), i) for sign, x in terms), arb(0)))
        yield Generation.of(cdf, cdf.complement())
