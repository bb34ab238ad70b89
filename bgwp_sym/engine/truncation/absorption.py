"""Sums over all generations, from one linear solve. `visits` has the identity that they use."""

from collections.abc import Callable

from flint import arb

from ...algebra.arithmetic.certified import ball, ball_power, rough
from ...algebra.bracket import Bracket
from ..needs import Needs
from ..questions import UNIT, Answer, Ever, MeanOrVariance, Moment, Size, tail_sums
from ..rows.kernel import Kernel
from .expected_visits import Solver, Visits
from .lost_paths import OverflowStep

# From E[Z] and the total mass of some populations, bounds on their E[T] and E[T²].
Bound = Callable[[arb, arb], tuple[arb, arb]]


def _has_the_facts(question: MeanOrVariance | Ever) -> bool:
    if isinstance(question, Ever):
        return question.source.facts.independent_groups
    return isinstance(question, Moment) or question.source.facts.has("square_root_drift")


applies = Needs(MeanOrVariance | Ever, when=_has_the_facts)


def solve(question: MeanOrVariance | Ever, size: Size) -> Answer:
    if isinstance(question, MeanOrVariance):
        return _moment(question, question.source.kernel(max(size.M, question.i), size.bits))
    return _extinction_probability(question.i, question.source.kernel(size.M, size.bits))


def chance_from_half(solver: Solver, M: int) -> arb:
    """With independent groups, a bound x on ever dying out from K = ⌊(M + 1)/2⌋; x^⌊z/K⌋ from z.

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


def _moment(question: MeanOrVariance, kernel: Kernel) -> Answer:
    """f is t = E[T] with c = 1, and then E[T²] with c = 2t − 1."""
    facts, M, solver = question.source.facts, kernel.M, Solver(kernel)
    bounds = [_by_rate(ball(question.r))] if isinstance(question, Moment) else []
    if _drift_matters(question):
        bounds.append(_by_drift(ball(facts.square_root_drift)))

    def least(couples: arb, mass: arb, order: int) -> arb:
        return min(bound(couples, mass)[order].upper() for bound in bounds)

    def with_unknowns(known: Bracket, visits: Visits, order: int) -> Bracket:
        mass = (visits.above + visits.lost).upper()
        couples = visits.couples() * (ball(question.r) if isinstance(question, Moment) else 1)
        if _drift_matters(question):
            fewer = OverflowStep(facts).mean_after(arb(0), visits.total(), M, mass)
            couples = fewer if fewer < couples else couples
        error = visits.residual * least(arb(M), arb(1), order)
        return Bracket(known.low - error, known.high + least(couples, mass, order) + error)

    def time(visits: Visits) -> Bracket:
        return with_unknowns(Bracket.around(visits.total()), visits, 0)

    first = solver.from_state(question.i)
    answer = Answer([time(first)])
    if question.variance:
        ends = (2 * end - first.total() for end in time(solver.visits(first.counts)))
        answer = question.of_moments(time(first), with_unknowns(Bracket(*ends), first, 1))
    lost = first.lost + first.residual
    return answer._replace(rounding=answer.brackets[0].width() * lost / (lost + first.above))


def _drift_matters(question: MeanOrVariance) -> bool:
    """Well below r = 1 the rate is as good, and the drift constant is not worth deriving."""
    near_one = not isinstance(question, Moment) or rough(question.r) > 0.98
    return near_one and question.source.facts.square_root_drift is not None


def _by_rate(r: arb) -> Bound:
    return lambda couples, mass: tail_sums(r, couples, 0, mass)


def _by_drift(c: arb) -> Bound:
    """E_z[T] ≤ 2√z/c, summed by the Cauchy-Schwarz inequality, and E_z[T²] ≤ 4z/c²."""
    return lambda couples, mass: (2 * (couples * mass).upper().sqrt() / c, 4 * couples / (c * c))
