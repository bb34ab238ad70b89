"""Any chain under a low ceiling, as one matrix of balls that is squared or solved.

It needs only `Facts.ceiling`, so it serves where a chain has cycles or several classes, or lingers
in several places. See docs/theory/ceilings.md, "The other chains".
"""

from contextlib import suppress

import numpy as np
from flint import arb, arb_mat

from ...algebra.arithmetic.certified import ball
from ...algebra.bracket import Bracket
from ...core.precision import current_bits
from ...model.transitions.transition import Transition
from ..initial import Initial
from ..long_run_questions import Hazard
from ..needs import Needs
from ..questions import (
    UNIT,
    Answer,
    Crossing,
    Ever,
    Generation,
    MeanOrVariance,
    Points,
    Question,
    Size,
    exactly,
)
from ..relabelled import under
from ..rows.window import Window
from ..work import charge
from .excursions import Start, Stopped
from .state_classes import classify_states, highest_state

_UNKNOWN = Bracket(arb(0), arb.pos_inf())


applies = Needs(Points | Crossing | Hazard | Ever | MeanOrVariance, "ceiling", any_start=True)


def calls_for_a_product(states: float, bits: float) -> float:
    return 5 + states**2 * (1 + states / 60) * (1 + bits / 300) ** 1.4


class _Chain:
    """The mortal states come first, then 0, and last all the immortal states as one."""

    def __init__(self, source: Transition, initial: Initial, bits: int) -> None:
        self._classes, top = classify_states(source, initial), highest_state(source, initial)
        self._kernel = kernel = under(source, top).kernel(top, bits)
        self.size = n = len(self._classes.mortal)
        rows = [self._row(z, kernel.forward(kernel.start(z))) for z in self._classes.mortal]
        first_step = Start.of(source, kernel, initial).step(Stopped(kernel, []))
        self.first = arb_mat([self._row(initial.least, first_step)])
        self._powers = [arb_mat([*rows, [0] * n + [1, 0], [0] * n + [0, 1]])]
        self.exact = self._classes.successors is not None

    def _row(self, z: int, moved: Window) -> list[arb]:
        """The mass that a row has lost may belong to any state that can follow z."""
        (mortal, immortal, successors), kernel = self._classes, self._kernel
        charge(calls=3 * kernel.M)
        bits = kernel.precision.bits
        counts = Window(0, moved.on(0, kernel.M + 1), moved.exponent).integers(-bits)
        lost, row = (1 << bits) - sum(counts), []
        for states in (*([j] for j in mortal), [0], immortal):
            count = sum(counts[j] for j in states)
            possible = states and (successors is None or not successors[z].isdisjoint(states))
            row.append(arb((count, -bits)).union(arb((count + lost, -bits))) if possible else arb())
        return row

    def power(self, k: int) -> arb_mat:
        """2^k steps."""
        while len(self._powers) <= k:
            charge(calls=calls_for_a_product(self.size, current_bits()))
            self._powers.append(self._powers[-1] * self._powers[-1])
        return self._powers[k]

    def later(self, law: arb_mat, steps: int) -> arb_mat:
        for k in range(steps.bit_length()):
            charge(calls=1 + self.size**2 / 8)
            law = law * self.power(k) if steps >> k & 1 else law
        return law

    def generation(self, law: arb_mat) -> Generation:
        *living, dead, safe = law.entries()
        return Generation.of(Bracket.around(dead), Bracket.around(sum(living, safe)))

    def mean_of(self, law: arb_mat, values: list[arb]) -> arb:
        """Over the mortal states."""
        return sum((p * value for p, value in zip(law.entries(), values, strict=False)), arb(0))

    def column(self, j: int) -> list[arb]:
        return [self.power(0)[z, j] for z in range(self.size)]

    def summed(self, values: list[arb]) -> list[arb]:
        """Σ Qⁿv = (I − Q)⁻¹v. It raises `ZeroDivisionError` unless I − Q is proved invertible."""
        n, step = self.size, self.power(0)
        charge(calls=6 * calls_for_a_product(n, current_bits()))
        matrix = arb_mat(n, n, [int(z == j) - step[z, j] for z in range(n) for j in range(n)])
        return matrix.solve(arb_mat(n, 1, values)).entries() if n else []


def solve(question: Question, size: Size) -> Answer:
    chain = _Chain(question.source, question.initial, size.bits)
    if isinstance(question, Points):
        return _points(question, chain)
    if isinstance(question, Crossing):
        return question.at_generation_zero() or _crossing(question, chain, size.bits)
    if isinstance(question, Hazard):
        return question.of_hazard(_hazard(chain, size.bits))
    with suppress(ZeroDivisionError):
        if isinstance(question, MeanOrVariance):
            return _moments(question, chain)
        dying = chain.mean_of(chain.first, chain.summed(chain.column(chain.size)))
        return Answer([Bracket.around(chain.first[0, chain.size] + dying).meet(UNIT)])
    return Answer([_UNKNOWN])


def _points(question: Points, chain: _Chain) -> Answer:
    laws, law, last = {}, chain.first, 1
    for n in sorted(question.generations - {0}):
        law, last = chain.later(law, n - last), n
        laws[n] = law
    known = {n: chain.generation(law) for n, law in laws.items()}
    found = question.answer(known | {0: question.generation_zero()}).brackets
    if question.quantity == "pmf":
        dying = chain.column(chain.size)
        found = [
            bracket.meet(Bracket.around(chain.mean_of(laws[n - 1], dying))) if n > 1 else bracket
            for n, bracket in zip(question.ns, found, strict=True)
        ]
    return Answer(found)


def _crossing(question: Crossing, chain: _Chain, bits: int) -> Answer:
    """The last generation that is proved to be below p is built up a binary digit at a time."""
    p, n, law = ball(question.p), max(question.start, 1), chain.first

    def is_below(law: arb_mat) -> bool:
        return bool(chain.generation(law).cdf.high < p)

    law = chain.later(law, n - 1)
    if is_below(law):
        length = next((k for k in range(bits) if not is_below(law * chain.power(k))), bits)
        for k in reversed(range(length)):
            if is_below(further := law * chain.power(k)):
                n, law = n + (1 << k), further
        n, law = n + 1, law * chain.power(0)
    return Answer([chain.generation(law).cdf], generation=n)


def _moments(question: MeanOrVariance, chain: _Chain) -> Answer:
    n = chain.size
    if not all(p.is_zero() for p in (chain.first[0, n + 1], *chain.column(n + 1))):
        return Answer([_UNKNOWN])
    times = chain.summed([arb(1)] * n)
    mean = 1 + chain.mean_of(chain.first, times)
    squares = chain.summed([2 * time - 1 for time in times]) if question.variance else []
    square = 2 * mean - 1 + chain.mean_of(chain.first, squares)
    return question.of_moments_after_a_step(mean, square)


def _hazard(chain: _Chain, bits: int) -> Bracket:
    """ρ^N is at most the largest row sum of Q^N, and at least the least one within any class."""
    n, k = chain.size, 3 * bits // 4
    rows = [*chain.power(0).tolist()[:n], [0] * (n + 2), [0] * (n + 2), chain.first.entries()]
    leads = np.array([[bool(p > 0) for p in (*row, 0)] for row in rows])
    immortal = not all(arb(row[n + 1]).is_zero() for row in rows)
    for _ in range(n.bit_length() + 1):
        leads |= leads.astype(float) @ leads > 0
    if immortal:
        return exactly(0) if chain.exact or leads[-1, n + 1] else UNIT
    late = [row[:n] for row in chain.power(k).tolist()[:n]]
    most = max((sum(row, arb(0)).upper() for row in late), default=arb(0))
    classes = {tuple(np.flatnonzero(leads[z] & leads[:, z])) for z in range(n) if leads[-1, z]}
    sums = ([sum((late[z][j] for j in each), arb(0)).lower() for z in each] for each in classes)
    least = max((min(each) for each in sums if each), default=arb(0))
    if not (most.is_finite() and least.is_finite()):
        return UNIT
    return Bracket(*(-(end.log() / 2**k).expm1() if end > 0 else arb(1) for end in (most, least)))
