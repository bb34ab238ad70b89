"""The paper's bounds Ĝ_i(n) ≤ P_i(T ≤ n) ≤ G̃_i(n), from a chain that stops once it passes M.

Assumes `zero_absorbs`. Ĝ is the chance of dying out before M is passed, and G̃ adds that of passing
it. Concludes with a bracket on each, as wide as the mass that the run has lost.
Proof: docs/theory/finite-horizon.md, "The truncated chain".
"""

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
