"""The paper's two chains, which stop once they pass M."""

from flint import arb

from ...algebra.bracket import Bracket
from ...core.progress import track
from ..needs import Needs
from ..questions import UNIT, Answer, ChainBounds, Size, exactly
from ..truncation import forward_steps

applies = Needs(ChainBounds, "zero_absorbs")


def solve(question: ChainBounds, size: Size) -> Answer:
    system, i, n = question.source, question.i, question.n
    states, small = (
        forward_steps.states(question, size._replace(M=question.M)),
        arb((1, -size.bits)),
    )
    for k, state in enumerate(track(states, "generations", min(n, 1e9))):
        if k == n or state.alive < small:
            break
    unknown = state.lost() + (state.alive if k < n else 0)
    hat = Bracket(state.dead, state.dead + unknown).meet(UNIT)
    tilde = Bracket(state.dead + state.above, state.dead + state.above + unknown).meet(UNIT)
    return Answer([exactly(0) if system.fewest_couples(i, n) else hat, tilde], unknown)
