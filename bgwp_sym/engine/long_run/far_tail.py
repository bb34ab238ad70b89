"""P(T > n) at a cost that stops growing with n, once the law of the survivors has settled.

Assumes a `Rate`. It gives S_k(z) = P_z(T > k) ≤ B W(z) λ₊^k, with a constant B and the weight W of
`weighted_run`, which bounds what any dropped path can add. Let Q be the kernel on the living
states. If the masses π of some generation have πQ = λπ + d with λ ≤ λ₊, it concludes that
    |π(S_k) − λ^k π(1)| ≤ k B |d|(W) λ₊^(k−1)
for every k. Here π(f) is Σ π_z f(z). Proof: docs/theory/long-run.md, "The far tail".
"""

import math
from itertools import pairwise
from typing import NamedTuple

from flint import arb

from ...algebra.arithmetic.certified import ball
from ...algebra.bracket import Bracket
from ...core.errors import UndecidedError
from ...core.precision import working_precision
from ...core.progress import track
from ..needs import Needs
from ..questions import UNIT, Answer, Crossing, Generation, Points, Size, first_generation
from ..rows.window import Window
from .kernel_bounds import NoCertificate
from .rate import Rate
from .weighted_run import Step, most_weight, weighted_run

_CHECKED_EVERY = 8


applies = Needs(
    Points | Crossing,
    when=lambda question: question.follows_the_tail or isinstance(question, Crossing),
)


def solve(question: Points | Crossing, size: Size) -> Answer:
    if isinstance(question, Crossing):
        return _crossing(question, size._replace(bits=max(size.bits - zeros_of(question), 30)))
    try:
        tail = _tail(Rate(question.source, question.i, size), size.bits, int(question.last))
        found = {n: tail.at(n) for n in question.generations}
    except (NoCertificate, UndecidedError):
        found = dict.fromkeys(question.generations, UNIT)
    return question.answer({n: Generation.of(UNIT, sf) for n, sf in found.items()})


def zeros_of(question: Crossing) -> int:
    """About how many bits of 1 − p are leading zeros. The rows need not have those."""
    with working_precision(256):
        rest = ball(1 - question.p)
        return max(-int(float(rest.log()) / math.log(2)), 0) if rest > 0 else 0


def _crossing(question: Crossing, size: Size) -> Answer:
    """By bisection. It may look beyond `question.end`, as no generation costs more than another."""
    rest = ball(1 - question.p)
    try:
        certificate = Rate(question.source, question.i, size)
        pace = max(-math.log2(certificate.chain.ball(certificate.solvers[0].rate)), 1e-18)
        horizon = int(2 * (zeros_of(question) + 40 * question.i.bit_length()) / pace)
        tail = _tail(certificate, size.bits, horizon)
    except (NoCertificate, UndecidedError):
        return Answer([UNIT], generation=question.start)
    found = first_generation(question.start, lambda n: bool(tail.at(n).low > rest))
    return Answer([tail.at(found).complement()], generation=found)


class _Tail(NamedTuple):
    """P(T > n) up to a generation N, and λ, λ₊ and B|d|(W) for the rest."""

    early: list[Bracket]
    rate: arb
    most_rate: arb
    change: arb

    def at(self, n: int) -> Bracket:
        if (k := n - len(self.early) + 1) <= 0:
            return self.early[n]
        alive, most = self.early[-1]
        settled, error = alive * self.rate**k, k * self.change * self.most_rate ** (k - 1)
        found = Bracket(settled - error, settled + error + (most - alive) * self.most_rate**k)
        return found if found.width().is_finite() else UNIT


def _tail(certificate: Rate, bits: int, last: int) -> _Tail:
    """It holds for every n, and is sharp up to `last`."""
    chain, (high, v) = certificate.chain, certificate.upper(room=1 / (last + 1))
    most_rate, B = chain.ball(high), arb(max(chain.on_the_states(v))) / min(v)
    if not most_rate < 1:
        raise NoCertificate
    early, dropped = [], arb(0)
    steps = track(pairwise(weighted_run(certificate, bits)), "generations")
    for n, (now, then) in enumerate(steps):
        dropped = (dropped * most_rate + now.dropped).upper()
        early.append(Bracket(now.alive, now.alive + B * dropped))
        if not now.alive > 0:
            raise NoCertificate
        if n == last or (n % _CHECKED_EVERY == 0 and now.masses.offset <= chain.M):
            rate = (then.alive / now.alive).lower().min(most_rate).lower()
            moved = _distance(now, then, rate, chain.bits)
            noise = then.dropped + now.alive * arb((1, 4 - bits))
            if n == last or moved <= noise:
                break
    most = max(now.masses.end, then.masses.end) - 1
    change = moved * most_weight(chain, most, most_rate) + then.dropped
    return _Tail(early, rate, most_rate, B * change)


def _distance(now: Step, then: Step, rate: arb, bits: int) -> arb:
    """A bound on Σ |then − rate · now|, for a rate from 0 to 1."""
    both = now.masses, then.masses
    low, end, exponent = min(w.offset for w in both), max(w.end for w in both), both[0].exponent
    x, y = (Window(low, w.on(low, end - low), w.exponent).integers(exponent - bits) for w in both)
    # Each count was rounded down by less than 1.
    total = sum((abs(b - rate * a) for a, b in zip(x, y, strict=True)), arb(end - low))
    return (total * arb((1, exponent - bits))).upper()
