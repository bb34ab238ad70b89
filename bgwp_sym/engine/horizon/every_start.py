"""P_z(T ≤ n) for all the starts z up to M at once, from the chain run backward.

It needs no fact. The paths that end, and those that last, are counted only while they stay within
M, and every sum is rounded down. So the two counts bound the risk from below and from above.
Proof: docs/theory/environments.md, "All starts at once".
"""

from functools import lru_cache

from flint import arb

from ...algebra.bracket import Bracket
from ...core.precision import working_precision
from ...core.progress import track
from ...model.transitions.transition import Transition
from ..rows.limbs import zeros
from ..rows.window import Window
from ..work import charge

_ENDS, _LASTS = range(2)
_STEPS_KEPT = 16  # kernels, for a cycle of environments


def risks(source: Transition, n: int, threshold: int, M: int, bits: int) -> dict[int, Bracket]:
    """For each z from `threshold` + 1 to M. The state must be one number."""
    with working_precision(bits + 96):
        kernel_of = lru_cache(_STEPS_KEPT)(lambda step: step.kernel(M, bits))
        chances = zeros(kernel_of(source.at(0)).precision.limbs, 2, M + 2)
        chances[0, _ENDS, : threshold + 1] = chances[0, _LASTS, threshold + 1 :] = 1
        for k in track(reversed(range(n)), "generations", n):
            charge(calls=60)
            earlier = kernel_of(source.at(k)).backward(Window(0, chances))
            chances[..., threshold + 1 : M + 1] = earlier.on(threshold + 1, M - threshold)
            chances[..., M + 1] = 0
        ends, lasts = (Window(0, chances).integers(-bits, row) for row in (_ENDS, _LASTS))
        return {
            z: Bracket(arb((ends[z], -bits)), 1 - arb((lasts[z], -bits)))
            for z in range(threshold + 1, M + 1)
        }
