"""Under a ceiling, the chain from a start above it, or up to the states that never die out."""

from collections.abc import Iterator

from flint import arb

from ...algebra.enclosure import Bracket
from ...core.progress import track
from ...model.transitions.two_sex import TwoSex
from ..questions import UNIT, AboutT, Answer, Ever, Generation, Question, Size, exactly
from ..rows.kernel import Kernel
from ..truncation.expected_visits import Solver
from .excursions import Start, Stopped, steps, under
from .state_classes import highest_state, immortal_states


def applies(question: Question) -> bool:
    system, i = question.source, question.i
    if not isinstance(system, TwoSex) or system.capacity is None:
        return False
    if isinstance(question, AboutT):
        return i > system.capacity or bool(immortal_states(system, i))
    return isinstance(question, Ever)


def solve(question: AboutT | Ever, size: Size) -> Answer:
    system, i = question.source, question.i
    top = highest_state(system, i)
    kernel = Kernel(under(system, top), top, size.bits)
    chain, start = Stopped(kernel, immortal_states(system, i)), Start.of(kernel, i)
    if isinstance(question, AboutT):
        return question.read(track(_run(chain, start), "generations"), size.bits)
    # In the identity of `visits`, f is q, which lies in [0, 1].
    solver = Solver(chain)
    first = solver.tally(start.step(chain), 1 << -solver.exponent)
    later = solver.visits(first.counts)
    dead, lost = first.dead + later.dead, first.lost + later.lost
    return Answer([Bracket(dead - later.residual, dead + lost + later.residual).meet(UNIT)])


def _run(chain: Stopped, start: Start) -> Iterator[Generation]:
    yield Generation.of(exactly(0), UNIT)
    dead = safe = lost = arb(0)
    for step in steps(chain, start):
        dead, safe, lost = dead + step.dead, safe + step.stopped, lost + step.lost
        alive = step.alive + safe
        yield Generation.of(Bracket(dead, dead + lost), Bracket(alive, alive + lost), 1 - safe)
