"""The signed sum of promiscuous mating in balls: 2^n terms, but no truncation at all."""

from collections.abc import Iterator

from flint import arb, fmpq

from ...algebra.arithmetic.certified import Certified, ball_power
from ...algebra.arithmetic.expressions import walk
from ...algebra.enclosure import Bracket
from ...core.precision import current_bits, working_precision
from ...model.broods.brood import T
from ...model.laws.families import S
from ...model.transitions.signed_terms import Function, signed_generations
from ...model.transitions.two_sex import TwoSex
from ..questions import Answer, Generation, Points, Question, Size
from ..work import charge_walks


def applies(question: Question) -> bool:
    system = question.source
    return isinstance(question, Points) and isinstance(system, TwoSex) and system.is_promiscuous


def solve(question: Points, size: Size) -> Answer:
    with working_precision(current_bits() + question.i.bit_length()):
        return question.read(_run(question.source, question.i), size.bits)


def _run(system: TwoSex, i: int) -> Iterator[Generation]:
    def with_sons_at(t: int) -> Function:
        return lambda x: walk(system.brood._pgf, Certified(), {S: x, T: fmpq(t)})

    for terms in signed_generations(with_sons_at(1), with_sons_at(0), fmpq(1)):
        charge_walks(system.brood._pgf, len(terms))
        cdf = Bracket.around(sum((sign * ball_power(arb(x), i) for sign, x in terms), arb(0)))
        yield Generation.of(cdf, cdf.complement())
