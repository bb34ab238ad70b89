"""Under a ceiling, the chain from a start above it, or up to the states that never die out.

Assumes `Facts.ceiling`. Mass that comes to a state which cannot lead to 0 is set aside as alive for
ever. See docs/theory/ceilings.md, "The other chains".
"""

from collections.abc import Iterator

from flint import arb

from ...algebra.bracket import Bracket
from ...core.progress import track
from ..needs import Needs
from ..questions import UNIT, AboutT, Answer, Ever, Generation, Size
from ..relabelled import under
from ..truncation.expected_visits import Solver
from .excursions import Start, Stopped, steps
from .state_classes import highest_state, immortal_states


def _adds_to_the_forward_chain(question: AboutT | Ever) -> bool:
    source, initial = question.source, question.initial
    is_above = initial.least > (source.facts.ceiling or 0)
    return isinstance(question, Ever) or is_above or bool(immortal_states(source, initial))


applies = Needs(AboutT | Ever, "ceiling", any_start=True, when=_adds_to_the_forward_chain)


def solve(question: AboutT | Ever, size: Size) -> Answer:
    source, initial = question.source, question.initial
    top = highest_state(source, initial)
    kernel = under(source, top).kernel(top, size.bits)
    chain = Stopped(kernel, immortal_states(source, initial))
    start = Start.of(source, kernel, initial)
    if isinstance(question, AboutT):
        run = _run(question.generation_zero(), chain, start)
        return question.read(track(run, "generations"), size.bits)
    # The identity of `expected_visits` is used for P_z(T < ∞), which lies in [0, 1].
    solver = Solver(chain)
    first = solver.tally(start.step(chain), 1 << -solver.exponent)
    later = solver.visits(first.counts)
    dead, lost = first.dead + later.dead, first.lost + later.lost
    return Answer([Bracket(dead - later.residual, dead + lost + later.residual).meet(UNIT)])


def _run(first: Generation, chain: Stopped, start: Start) -> Iterator[Generation]:
    yield first
    dead = safe = lost = arb(0)
    for step in steps(chain, start):
        dead, safe, lost = dead + step.dead, safe + step.stopped, lost + step.lost
        alive = step.alive + safe
        yield Generation.of(Bracket(dead, dead + lost), Bracket(alive, alive + lost), 1 - safe)
