"""Sums over all generations, from the expected visits y to 1..M, which solve y = start + yP.

Floats propose y and whole numbers check it. If f = c + Pf on all states, then for any y

    start · f = y · c + Σ y_z E_z[f(Z_1); Z_1 outside 1..M] + ρ · f,    ρ = start + yP − y.
"""

from functools import lru_cache
from typing import Any, NamedTuple

from flint import arb, fmpz

from ..core.arithmetic.certified import ball
from ..core.enclosure import Bracket
from ..core.limits import capped
from ..model.two_sex import TwoSex
from .chain import Masses, comeback
from .kernel import Kernel
from .questions import Answer, Moment, tail_sums


class Visits(NamedTuple):
    """y, where its paths leave 1..M, and Σ|ρ|."""

    masses: Masses
    dead: arb
    above: arb
    lost: arb
    residual: arb


@lru_cache(maxsize=1)
def _inverse(kernel: Kernel) -> Any:
    import numpy as np

    # The slight damping keeps a state that is never left from making the matrix singular.
    damped = np.eye(kernel.M) * (1 + 1e-14)
    return np.linalg.inv(damped - np.array([np.array(row) for row in kernel.among_the_living()]))


def _visits(kernel: Kernel, origin: Masses) -> Visits:
    bits, start = kernel.bits, origin.scaled_to(-2 * kernel.bits)
    visits, residual, size = [fmpz(0)] * kernel.M, start, sum(start)
    while True:
        shift = max(size.bit_length() - 60, 0)
        change = _inverse(kernel) @ [float(mass >> shift) for mass in residual]
        visits = [
            max(y + ((fmpz(int(dy * 2**60)) << shift) >> (bits + 60)), fmpz(0))
            for y, dy in zip(visits, change, strict=True)
        ]
        dead, *moved, above, lost = kernel.forward(visits)
        residual = [a + b - (y << bits) for a, b, y in zip(start, moved, visits, strict=True)]
        before, size = size, sum(map(abs, residual))
        if 4 * size >= before:
            sums = (arb((mass, -2 * bits)) for mass in (dead, above, lost, size))
            return Visits(Masses(visits, -bits), *sums)


def steps_needed(M: float, depth: float) -> float:
    """The cost of a solve, in steps of the chain."""
    return 50 + capped(M) / 100 + depth / 10


def extinction_probability(system: TwoSex, kernel: Kernel, i: int) -> Bracket:
    """f is q, which lies in [0, 1], and c is 0."""
    factor = comeback(system, kernel, i)
    if i > kernel.M:
        return Bracket(arb(0), factor)
    _, dead, above, lost, error = _visits(kernel, Masses.at(i, kernel.M))
    return Bracket(dead - error, dead + lost + factor * above + error).meet(Bracket(arb(0), arb(1)))


def moment(kernel: Kernel, question: Moment) -> Answer:
    """f is t = E[T] with c = 1, and then E[T²] with c = 2t − 1."""
    r = ball(question.r)
    greatest = tail_sums(r, arb(kernel.M), 0, arb(1))

    def with_unknowns(known: Bracket, visits: Visits, order: int) -> Bracket:
        counts, exponent = visits.masses
        couples = r * arb((sum(z * y for z, y in enumerate(counts, 1)), exponent))
        escaped = tail_sums(r, couples, 0, visits.above + visits.lost)[order]
        error = visits.residual * greatest[order]
        return Bracket(known.low - error, known.high + escaped + error)

    def time(visits: Visits) -> Bracket:
        return with_unknowns(Bracket.around(visits.masses.total()), visits, 0)

    first = _visits(kernel, Masses.at(question.i, kernel.M))
    if not question.variance:
        return Answer.of([time(first)], True)
    ends = (2 * end - first.masses.total() for end in time(_visits(kernel, first.masses)))
    return question.of_moments(time(first), with_unknowns(Bracket(*ends), first, 1))
