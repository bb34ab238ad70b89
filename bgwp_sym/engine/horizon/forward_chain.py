"""The law of T from the chain run forward, on windows that follow the population."""

from collections.abc import Iterator

from flint import arb

from ...algebra.arithmetic.certified import ball
from ...algebra.enclosure import Bracket
from ...core.progress import track
from ...model.transitions.two_sex import TwoSex
from ..questions import AboutT, Answer, Generation, Question, Size
from ..rows.kernel import Kernel
from ..truncation import forward_steps
from ..truncation.absorption import chance_from_half
from ..truncation.expected_visits import Solver
from ..truncation.lost_paths import Escapes


def applies(question: Question) -> bool:
    return isinstance(question, AboutT) and isinstance(question.source, TwoSex)


def solve(question: AboutT, size: Size) -> Answer:
    kernel = Kernel(question.source, size.M, size.bits)
    return question.read(
        run(kernel, question.i, question.last, question.follows_the_tail), size.bits
    )


def run(kernel: Kernel, i: int, last: float, relative: bool = False) -> Iterator[Generation]:
    """If P_z(T > n) rises with z, a path above M lives at least as long as one put back at M."""
    system, escapes = kernel.system, Escapes(kernel.system)
    rate = arb.nan() if system.rate_bound is None else ball(system.rate_bound)
    weighed = relative and system.dies_out_geometrically
    markov, overflow, from_above = arb(i), arb(0), None
    before = None
    states = forward_steps.states(kernel, i, relative=relative, returns=system.monotone)
    for n, state in enumerate(track(states, "generations", last if last < 1e9 else None)):
        if before is not None and weighed:
            most = before.masses.end - 1
            overflow = escapes.mean_after(overflow, before.alive, most, state.escaping)
        if from_above is None and _has_mostly_escaped(state) and 2 * n < last:
            from_above = _dying_from_above(kernel)
        # A path that has only just passed M is alive in any case.
        passed = state.above - (0 if before is None else before.above)
        fewest = state.alive + (state.masses.total(1) if state.masses.rows > 1 else passed)
        ever = arb(1) if from_above is None else 1 - (1 - from_above) * state.above
        sf = Bracket(fewest, arb(1))
        for bound in (markov, state.alive + overflow)[: 1 + weighed]:
            sf = Bracket(fewest, bound) if bound < sf.high else sf
        yield Generation.of(Bracket(state.dead, ever), sf, ever, state.lost())
        before, markov = state, markov * rate


def _has_mostly_escaped(state: forward_steps.State) -> bool:
    return bool(state.alive < state.above / 100_000)


def _dying_from_above(kernel: Kernel) -> arb:
    """A bound on ever dying out from above M, which spares a growing population more steps."""
    if not kernel.system.superadditive or kernel.system.dies_out_geometrically:
        return arb(1)
    return chance_from_half(Solver(kernel), kernel.M) ** 2
