"""The moments of T and the extinction probability, from the identity of `expected_visits`.

The identity leaves unknown what becomes of the paths that pass M or are lost. For the moments,
`Facts.mean_bound` below 1 or `Facts.square_root_drift` bounds that. For extinction,
`Facts.independent_groups` does. docs/theory/moments.md has the proofs.
"""

from collections.abc import Callable

from flint import arb

from ...algebra.arithmetic.certified import ball, ball_power, rough
from ...algebra.bracket import Bracket
from ..needs import Needs
from ..questions import UNIT, Answer, Ever, MeanOrVariance, Moment, Size, tail_sums
from ..rows.built_kernels import Renamed, lowered
from .expected_visits import Solver, Visits
from .forward_steps import starting_masses
from .lost_paths import OverflowStep, at_the_start

# From E[Z] and the total mass of some populations, bounds on their E[T] and E[T²].
Bound = Callable[[arb, arb], tuple[arb, arb]]


def _has_the_facts(question: MeanOrVariance | Ever) -> bool:
    if isinstance(question, Ever):
        return question.source.facts.independent_groups
    return isinstance(question, Moment) or question.source.facts.has("square_root_drift")


applies = Needs(MeanOrVariance | Ever, any_start=True, any_threshold=True, when=_has_the_facts)


def solve(question: MeanOrVariance | Ever, size: Size) -> Answer:
    t, is_moment = question.threshold, isinstance(question, MeanOrVariance)
    # M holds the start of a moment. For extinction, it holds two groups that are above t.
    M = max(size.M, t + 1, question.initial.size if is_moment else 2 * t + 1)
    kernel = question.source.kernel(M, size.bits)
    solver = Solver(Renamed(kernel, t, None) if t else kernel)
    masses = starting_masses(question.initial, kernel.precision).clipped(M + 1)
    start = solver.tally(lowered(masses, t), 1 << -solver.exponent)
    if isinstance(question, MeanOrVariance):
        return _moment(question, solver, start, size._replace(M=M))
    return _extinction_probability(question, solver, start, M)


def chance_from_half(solver: Solver, M: int, threshold: int = 0) -> arb:
    """A bound x on P_K(T < ∞) for K = ⌊(M + 1)/2⌋, given independent groups. From z it is x^⌊z/K⌋.

    Let d bound the chance of ending from K before M is passed. A population above M holds two
    groups of K, and it is down to the threshold only if both are. So by induction on n,
    P_K(T ≤ n) ≤ x if d + (1 − d)x² ≤ x.
    """
    visits = solver.from_state((M + 1) // 2 - threshold)
    d = (visits.dead + visits.lost + visits.residual).upper()
    return (d / (1 - d)).upper() if 2 * d < 1 else arb(1)


def _extinction_probability(question: Ever, solver: Solver, start: Visits, M: int) -> Answer:
    """In the identity, F(z) = P_z(T < ∞) and c = 0. So F is at most 1, and at most x² above M."""
    x, least = chance_from_half(solver, M, question.threshold), question.initial.least
    by_groups = Bracket(arb(0), ball_power(x, least // ((M + 1) // 2))).meet(UNIT)
    if least > M:
        return Answer([by_groups])
    later = solver.visits(start.counts)
    dead, above, lost = start.dead + later.dead, start.above + later.above, start.lost + later.lost
    found = Bracket(dead - later.residual, dead + lost + x * x * above + later.residual)
    return Answer([found.meet(by_groups)], lost + 2 * later.residual)


def _moment(question: MeanOrVariance, solver: Solver, start: Visits, size: Size) -> Answer:
    """In the identity, F(z) is first E_z[T] with c = 1, and then E_z[T²] with c = 2E_z[T] − 1.

    A threshold only shortens T, so the bounds on the time to reach 0 serve for the unknown terms.
    """
    facts, M = question.source.facts, size.M
    bounds = [_by_rate(ball(question.r))] if isinstance(question, Moment) else []
    if _drift_matters(question):
        bounds.append(_by_drift(ball(facts.square_root_drift)))

    def least(couples: arb, mass: arb, order: int) -> arb:
        return min(bound(couples, mass)[order].upper() for bound in bounds)

    def with_unknowns(known: Bracket, visits: Visits, order: int) -> Bracket:
        mass = (visits.above + visits.lost).upper()
        couples = visits.couples() + question.threshold * visits.total()
        couples *= ball(question.r) if isinstance(question, Moment) else 1
        if _drift_matters(question):
            fewer = OverflowStep(facts).mean_after(arb(0), visits.total(), M, mass)
            couples = fewer if fewer < couples else couples
        error = visits.residual * least(arb(M), arb(1), order)
        return Bracket(known.low - error, known.high + least(couples, mass, order) + error)

    def time(visits: Visits) -> Bracket:
        return with_unknowns(Bracket.around(visits.total()), visits, 0)

    def with_the_rest_of_the_start(known: Bracket, order: int) -> Bracket:
        if (mass := (start.above + start.lost).upper()).is_zero():
            return known
        couples = at_the_start(question.initial, size.bits, M).mean
        return Bracket(known.low, known.high + least(couples, mass, order))

    first = solver.visits(start.counts)
    mean = with_the_rest_of_the_start(time(first), 0)
    answer = Answer([mean])
    if question.variance:
        ends = (2 * end - first.total() for end in time(solver.visits(first.counts)))
        square = with_unknowns(Bracket(*ends), first, 1)
        answer = question.of_moments(mean, with_the_rest_of_the_start(square, 1))
    lost = first.lost + first.residual + start.lost
    share = lost / (lost + first.above + start.above)
    return answer._replace(rounding=answer.brackets[0].width() * share)


def _drift_matters(question: MeanOrVariance) -> bool:
    """Well below r = 1 the rate is as good, and the drift constant is not worth deriving."""
    near_one = not isinstance(question, Moment) or rough(question.r) > 0.98
    return near_one and question.source.facts.square_root_drift is not None


def _by_rate(r: arb) -> Bound:
    return lambda couples, mass: tail_sums(r, couples, 0, mass)


def _by_drift(c: arb) -> Bound:
    """E_z[T] ≤ 2√z/c, summed by the Cauchy-Schwarz inequality, and E_z[T²] ≤ 4z/c²."""
    return lambda couples, mass: (2 * (couples * mass).upper().sqrt() / c, 4 * couples / (c * c))
