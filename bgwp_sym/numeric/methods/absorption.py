"""Sums over all generations, from one linear solve. `visits` has the identity that they use."""

from flint import arb

from ...core.arithmetic.certified import ball, ball_power
from ...core.enclosure import Bracket
from ...model.two_sex import TwoSex
from ..rows.kernel import Kernel
from ..visits import Solver, Visits
from .questions import UNIT, Answer, Ever, Moment, Question, Size, tail_sums


def applies(question: Question) -> bool:
    system = question.source
    if not isinstance(system, TwoSex):
        return False
    return isinstance(question, Moment) or (isinstance(question, Ever) and system.superadditive)


def solve(question: Moment | Ever, size: Size) -> Answer:
    if isinstance(question, Moment):
        return _moment(question, Kernel(question.source, max(size.M, question.i), size.bits))
    return _extinction_probability(question.i, Kernel(question.source, size.M, size.bits))


def chance_from_half(solver: Solver, M: int) -> arb:
    """Under (A1), a bound x on ever dying out from K = ⌊(M + 1)/2⌋. From z it is x^⌊z/K⌋.

    Let d bound the chance of dying out from K before M is passed. A population above M holds two
    groups of K, so by induction on n, P_K(T ≤ n) ≤ x if d + (1 − d)x² ≤ x.
    """
    visits = solver.from_state((M + 1) // 2)
    d = (visits.dead + visits.lost + visits.residual).upper()
    return (d / (1 - d)).upper() if 2 * d < 1 else arb(1)


def _extinction_probability(i: int, kernel: Kernel) -> Answer:
    """f is q, which lies in [0, 1], and c is 0."""
    solver = Solver(kernel)
    x = chance_from_half(solver, kernel.M)
    by_groups = Bracket(arb(0), ball_power(x, i // ((kernel.M + 1) // 2))).meet(UNIT)
    if i > kernel.M:
        return Answer([by_groups])
    _, _, dead, above, lost, error = solver.from_state(i)
    found = Bracket(dead - error, dead + lost + x * x * above + error)
    return Answer([found.meet(by_groups)], lost + 2 * error)


def _moment(question: Moment, kernel: Kernel) -> Answer:
    """f is t = E[T] with c = 1, and then E[T²] with c = 2t − 1."""
    r, solver = ball(question.r), Solver(kernel)
    greatest = tail_sums(r, arb(kernel.M), 0, arb(1))

    def with_unknowns(known: Bracket, visits: Visits, order: int) -> Bracket:
        escaped = tail_sums(r, r * visits.couples(), 0, visits.above + visits.lost)[order]
        error = visits.residual * greatest[order]
        return Bracket(known.low - error, known.high + escaped + error)

    def time(visits: Visits) -> Bracket:
        return with_unknowns(Bracket.around(visits.total()), visits, 0)

    first = solver.from_state(question.i)
    answer = Answer([time(first)])
    if question.variance:
        ends = (2 * end - first.total() for end in time(solver.visits(first.counts)))
        answer = question.of_moments(time(first), with_unknowns(Bracket(*ends), first, 1))
    lost = first.lost + first.residual
    return answer._replace(rounding=answer.brackets[0].width() * lost / (lost + first.above))
