"""The chain run forward from any i, with a bound on what the paths that it drops can be worth.

Above M, a weight of low order bounds how long a path takes to come down. So with λ above κ and
    W(z) = 1 up to M,    W(z) = (z/M)^low_order/(λ − κ) above it,
a bound P_z(T > n) ≤ Bλⁿ or h(z) ≤ B that holds up to M gives BWλⁿ or BW in every state.
Assumes the certificate of `rate`. See docs/theory/long-run.md, "A large start".
"""

from collections.abc import Iterator
from typing import NamedTuple

from flint import arb

from ..questions import Question, Size
from ..rows.window import Window
from ..truncation import forward_steps
from .kernel_bounds import TwoSidedKernel
from .rate import Rate


class Step(NamedTuple):
    """Lower bounds on the law of Z_n, and E[W(Z_n)] over the paths dropped in the last step."""

    masses: Window
    alive: arb
    dropped: arb


def most_weight(chain: TwoSidedKernel, z: int, rate: arb) -> arb:
    """A bound on W up to z. With no weight, a start above M is left after one step."""
    if z <= chain.M:
        return arb(1)
    if chain.weight is None:
        return (1 / rate).max(arb(1))
    return chain.weight.at(z, chain.weight.low_order) * chain.beta / 2


def _left_out_of_the_start(rate: Rate, lost: arb) -> arb:
    chain = rate.chain
    if chain.weight is None:
        return lost * most_weight(chain, chain.M + 1, rate.bracket().low)
    return chain.weight.of_lost_start(lost, rate.initial) * chain.beta / 2


def weighted_run(rate: Rate, bits: int) -> Iterator[Step]:
    """For n = 0, 1, ..."""
    chain, question = rate.chain, Question(rate.source, rate.initial, True)
    top = max(rate.i, chain.M) * (1 if chain.weight is None else 2)
    before, dropped = None, arb(0)
    for state in forward_steps.states(question, Size(bits, top), relative=True):
        if before is not None:
            dropped = state.escaping
            if chain.weight is not None:
                most = before.masses.end - 1
                dropped = chain.weight.of_lost(dropped, before.alive, most) * chain.beta / 2
        elif rate.initial.point is None:
            dropped = _left_out_of_the_start(rate, state.lost())
        yield Step(state.masses, state.alive, dropped)
        before = state
