"""Quantities that belong to one M: the paper's two chains, and the marginal laws of Z."""

from itertools import islice

from flint import arb

from ..core.enclosure import Bracket
from ..core.limits import capped, require
from ..core.notation.printing import brief
from ..core.precision import working_precision
from ..core.progress import track
from ..model.two_sex import TwoSex
from . import chain
from .kernel import Kernel, kernel_of, kernel_size
from .ladder import Goal, bits_at
from .questions import Answer, tolerance
from .solver import kernel_ladder

_DEEPEST_EXTRA = 400


def chain_bounds(system: TwoSex, M: int, i: int, n: int, digits: int) -> tuple[Bracket, Bracket]:
    """Ĝ_i(n) and G̃_i(n): dying out before M is passed, and dying out or passing it."""
    M = int(min(M, system.peak(i, n)))
    depth: float = digits + 5
    while True:
        bits = bits_at(depth + 3)
        sizes = kernel_size(system, M, bits, min(capped(n), 20 * capped(M) * depth))
        what = f"The chain with M = {brief(M)}"
        require(what, "Use a smaller M, or extinction_time, which chooses M itself.", **sizes)
        with working_precision(bits + 32):
            small = tolerance(depth)
            for k, state in enumerate(
                track(chain.states(None, kernel_of(system, M, bits), i), what, n)
            ):
                unknown = state.lost + (state.masses.total() if k < n else 0)
                if k == n or state.masses.total() < small:
                    break
                if k % 1024 == 1023:
                    require(
                        what, "Ask for an earlier generation.", **kernel_size(system, M, bits, k)
                    )
            unit = Bracket(arb(0), arb(1))
            hat = Bracket(state.dead, state.dead + unknown).meet(unit)
            tilde = Bracket(state.dead + state.above, state.dead + state.above + unknown).meet(unit)
            if n == 0 or system.never_dies_out(i):
                hat = Bracket.around(arb(0))
            places, relative = Answer.of([hat, tilde], False), Answer.of([hat, tilde], True)
        # Significant digits are a courtesy for small values; decimal places are the promise.
        deeper = min(digits + 5 + relative.smallness, digits + _DEEPEST_EXTRA)
        if places.digits >= digits + 2 and (not hat.low > 0 or deeper < depth + 1):
            return hat, tilde
        depth = max(deeper, depth * 1.5 if places.digits < digits + 2 else 0)


def marginals(system: TwoSex, M: int, i: int, n: int, goal: Goal) -> list[Bracket]:
    """P_i(Z_k > M) for k = 0..n, then E_i[Z_k] for the same k, from a much larger chain."""

    def read(kernel: Kernel, depth: float) -> Answer:
        beyond, means = [], []
        for state in islice(chain.states(system, kernel, i), n + 1):
            counts, exponent = state.masses
            mass = arb((sum(counts[M:]), exponent))
            mean = arb((sum(z * count for z, count in enumerate(counts, 1)), exponent))
            beyond.append(Bracket(mass, mass + state.above + state.lost))
            most = mean + state.overflow
            means.append(Bracket(mean, most if most.is_finite() else arb.pos_inf()))
        bounded = [mean for mean in means if mean.high.is_finite()]
        return Answer(beyond + means, Answer.of(beyond + bounded, False).digits)

    least = int(min(M, system.peak(i, n)))
    ladder = kernel_ladder(system, i, n, read, lambda M, depth: n, least=least)
    return ladder.climb(goal, spare_depth=4 + goal.digits / 30).brackets
