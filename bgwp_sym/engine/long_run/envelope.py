"""The constants in a λ₋ⁿ ≤ P_i(T > n) ≤ b λ₊ⁿ.

Assumes the vectors u and v of `rate`. Bounds on S_n/λⁿ are followed for some generations. Once they
lie beyond a multiple of u or of v, they stay beyond it for ever. Any number of generations gives a
true constant. See docs/theory/long-run.md, "The rate".
"""

import numpy as np
from flint import arb

from .rate import Rate
from .weighted_run import most_weight

# The search ends once later generations could improve a constant by no more than this share.
_CLOSE = 1000


def _generations(rate: Rate) -> range:
    return range(40 + 60_000 // (rate.chain.M + 40))


def lower_constant(rate: Rate) -> arb:
    chain, (low, u) = rate.chain, rate.lower
    x, so_far, best = np.full(chain.M, chain.unit, object), chain.unit, 0
    for _ in _generations(rate):
        so_far = min(so_far, rate.from_the_start(x))
        best = max(best, min(so_far, *(x[u > 0] * rate.from_the_start(u) // u[u > 0])))
        if best >= so_far - so_far // _CLOSE:
            break
        x = (chain.below(x) << chain.bits) // low
    return chain.ball(best)


def upper_constant(rate: Rate) -> arb:
    chain, (high, v) = rate.chain, rate.tightest

    def at_the_start(x: np.ndarray) -> int:
        values = chain.on_the_states(x)
        return int(values[rate.i - 1] if rate.i <= chain.M else max(values))

    x, so_far, found = np.full(chain.M, chain.unit, object), chain.unit, []
    for _ in _generations(rate):
        found.append(max(so_far, *(x * at_the_start(v) // v + 1)))
        if len(found) > 2 and found[-1] <= so_far + so_far // _CLOSE:
            break
        x, most = (chain.above(x) << chain.bits) // high + 1, max(x)
        x[x.argmax()] = max(most, *x)  # so that the weight in [x] does not fall
        so_far = max(so_far, at_the_start(x))
    return chain.ball(min(found)) * most_weight(chain, rate.i, chain.ball(high))
