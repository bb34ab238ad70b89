"""The signed sum of promiscuous mating in balls: 2^n terms, but no truncation at all."""

from collections.abc import Iterator

from flint import arb, fmpq

from ..core.arithmetic.certified import Certified, ball_power
from ..core.arithmetic.expressions import walk
from ..core.enclosure import Bracket
from ..core.limits import fits, power
from ..model.broods import T
from ..model.laws import S
from ..model.signed_sum import Function, signed_generations
from ..model.two_sex import TwoSex
from .one_sex import step_seconds
from .questions import Generation


def seconds(system: TwoSex, n: float, bits: int) -> float:
    terms = power(2, n + 1)
    if not fits(memory=terms * (400 + bits)):
        return float("inf")
    return terms * step_seconds(system.brood._pgf, bits)


def run(system: TwoSex, i: int) -> Iterator[Generation]:
    def with_sons_at(t: int) -> Function:
        return lambda x: walk(system.brood._pgf, Certified(), {S: x, T: fmpq(t)})

    for terms in signed_generations(with_sons_at(1), with_sons_at(0), fmpq(1)):
        cdf = Bracket.around(sum((sign * ball_power(arb(x), i) for sign, x in terms), arb(0)))
        yield Generation.of(cdf, cdf.complement())
