"""The law of T from the chain run forward on the states up to M.

Assumes no fact. Concludes that P(T ≤ n) is at least the mass that has died without passing M, and
P(T > n) at least the mass that is alive and has not passed it. These facts narrow the gap:

- `monotone`: a path that passes M lives at least as long as one that is put back at M.
- `mean_bound`: P(T > n) ≤ E[Z_n]. With `power_bound` too, a tiny P(T > n) is at most the mass that
  is followed plus the overflow, which is the mean of Z_n over all other paths.
- `independent_groups`: a path above M seldom dies at all, so a growing population needs few steps.

Where a model bounds its `chance_of_falling`, all but that share of the mass above M is alive.
Proofs: docs/theory/finite-horizon.md, "The truncated chain" and the three sections after it.
"""

from collections.abc import Iterator

from flint import arb

from ...algebra.bracket import Bracket
from ...core.progress import track
from ..needs import Needs
from ..questions import AboutT, Answer, Generation, Size
from ..truncation import forward_steps
from ..truncation.absorption import chance_from_half
from ..truncation.expected_visits import Solver
from ..truncation.lost_paths import at_the_start, each_step

applies = Needs(AboutT, any_start=True, any_threshold=True, varying_steps=True)


def solve(question: AboutT, size: Size) -> Answer:
    return question.read(_run(question, size), size.bits)


def _run(question: AboutT, size: Size) -> Iterator[Generation]:
    facts, last, relative = question.source.facts, question.last, question.follows_the_tail
    # Steps that vary have a mean bound each, whose product may be small though some pass 1.
    has_overflow = relative and (facts.dies_out_geometrically or question.source.varies)
    mean_size, from_above, before = question.initial.moment(1), None, None
    overflow = at_the_start(question.initial, size.bits).mean if has_overflow else arb.nan()
    steps = each_step(question.source)
    stays_above = 1 - question.source.chance_of_falling(size.M, question.threshold)
    states = forward_steps.states(question, size, relative=relative, returns=facts.monotone)
    for n, state in enumerate(track(states, "generations", last if last < 1e9 else None)):
        if before is not None:
            overflow_step, most = next(steps), before.masses.end - 1
            mean_size *= overflow_step.rate
            if has_overflow:
                overflow = overflow_step.mean_after(overflow, before.alive, most, state.escaping)
        if from_above is None and _has_mostly_escaped(state) and 2 * n < last:
            from_above = _dying_from_above(question, size)
        # A path that has only just passed M is alive in any case.
        passed = state.above - (0 if before is None else before.above)
        least_alive = state.alive + (state.masses.total(1) if state.masses.rows > 1 else passed)
        if stays_above > 0:
            least_alive = least_alive.max(state.alive + stays_above * state.above)
        # A bound on P(T < ∞): of the paths that passed M, at most the share `from_above` ever die.
        ever = arb(1) if from_above is None else 1 - (1 - from_above) * state.above
        sf = Bracket(least_alive, arb(1))
        for bound in (mean_size, state.alive + overflow)[: 1 + has_overflow]:
            sf = Bracket(least_alive, bound) if bound < sf.high else sf
        yield Generation.of(Bracket(state.dead, ever), sf, ever, state.lost())
        before = state


def _has_mostly_escaped(state: forward_steps.State) -> bool:
    return bool(state.alive < state.above / 100_000)


def _dying_from_above(question: AboutT, size: Size) -> arb:
    """A bound on ever dying out from above M, which spares a growing population more steps."""
    source = question.source
    if question.threshold or source.varies or not source.facts.independent_groups:
        return arb(1)
    if source.facts.dies_out_geometrically:
        return arb(1)
    return chance_from_half(Solver(source.kernel(size.M, size.bits)), size.M) ** 2
