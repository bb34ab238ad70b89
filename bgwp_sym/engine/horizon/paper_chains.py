"""The paper's two chains, which stop once they pass M."""

from flint import arb

from ...algebra.enclosure import Bracket
from ...core.progress import track
from ..questions import UNIT, Answer, ChainBounds, Question, Size, exactly
from ..rows.kernel import Kernel
from ..truncation import forward_steps


def applies(question: Question) -> bool:
    return isinstance(question, ChainBounds)


def solve(question: ChainBounds, size: Size) -> Answer:
    system, i, n = question.source, question.i, question.n
    kernel, small = Kernel(system, question.M, size.bits), arb((1, -size.bits))
    for k, state in enumerate(track(forward_steps.states(kernel, i), "generations", min(n, 1e9))):
        if k == n or state.alive < small:
            break
    unknown = state.lost() + (state.alive if k < n else 0)
    hat = Bracket(state.dead, state.dead + unknown).meet(UNIT)
    tilde = Bracket(state.dead + state.above, state.dead + state.above + unknown).meet(UNIT)
    return Answer([exactly(0) if system.fewest_couples(i, n) else hat, tilde], unknown)
