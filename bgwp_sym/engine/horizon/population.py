"""The law of Z_n, from the chain run forward on the states up to M.

The masses assume no fact: each is at least that of the paths which are followed, and all other
paths may add to it. `monotone` narrows that. The mean and variance assume `growth_bounds` or a
bounded Z_n, which limit the overflow: the moments of Z_n over the paths that are not followed.
Proofs: docs/theory/finite-horizon.md, "The law of a generation".
"""

from collections import deque
from collections.abc import Iterator

from flint import arb

from ...algebra.bracket import Bracket
from ...core.progress import track
from ..needs import Needs
from ..questions import UNIT, AboutZ, Answer, Marginals, Population, Size, exactly
from ..rows.row_precision import Precision
from ..rows.window import Window
from ..truncation import forward_steps
from ..truncation.forward_steps import State
from ..truncation.lost_paths import Overflow, at_the_start, each_step

applies = Needs(Marginals | Population, any_start=True, any_threshold=True, varying_steps=True)


def solve(question: Marginals | Population, size: Size) -> Answer:
    bits = Precision.of(size.bits).bits
    if isinstance(question, Marginals):
        run = [*_with_overflow(question, size)]
        beyond = [_beyond(state, question.M) for state, _ in run]
        means = [_moment(bits, state, overflow.mean, 1) for state, overflow in run]
        return Answer(beyond + means * all(mean.high.is_finite() for mean in means))
    if question.quantity in ("pmf", "cdf"):
        states = forward_steps.states(question, size, returns=question.source.facts.monotone)
        (state,) = deque(_up_to(question.n, states), 1)
        read = _mass if question.quantity == "pmf" else _at_most
        return Answer([read(question, state, k) for k in question.ks], state.lost())
    ((state, overflow),) = deque(_with_overflow(question, size), 1)
    mean = _moment(bits, state, overflow.mean, 1)
    if question.quantity == "mean":
        return Answer([mean])
    square = _moment(bits, state, overflow.square, 2)
    least = (square.low - mean.high * mean.high).lower().max(arb(0))
    return Answer([Bracket(least, square.high - mean.low * mean.low)])


def _up_to(n: int, states: Iterator[State]) -> Iterator[State]:
    return (next(states) for _ in track(range(n + 1), "generations", min(n, 1e9)))


def _with_overflow(question: AboutZ, size: Size) -> Iterator[tuple[State, Overflow]]:
    source, initial, before = question.source, question.initial, None
    steps, overflow = each_step(source), at_the_start(initial, size.bits)
    for k, state in enumerate(
        _up_to(question.n, forward_steps.states(question, size, relative=True))
    ):
        if before is not None:
            highest = before.masses.end - 1
            overflow = next(steps).after(overflow, before.alive, highest, state.escaping)
        if (most := source.most_couples(initial.most, k)) < float("inf"):
            escaped = (1 - state.dead - state.alive).upper()
            pairs = zip(overflow, (escaped * int(most) ** p for p in (1, 2, 0)), strict=True)
            overflow = Overflow(*(known if known < other else other for known, other in pairs))
        yield state, overflow
        before = state


def _moment(bits: int, state: State, overflow: arb, order: int) -> Bracket:
    masses = state.masses
    exponent = masses.exponent - bits
    counts = list(enumerate(masses.integers(exponent), masses.offset))
    known = arb((sum(z**order * count for z, count in counts), exponent))
    # Each count was rounded down by less than 1.
    most = known + arb((len(counts) * masses.end**order, exponent)) + overflow
    return Bracket(known, most if most.is_finite() else arb.pos_inf())


def _above(masses: Window, k: int, row: int = 0) -> arb:
    return masses.between(k + 1, max(masses.end, k + 2)).total(row)


def _beyond(state: State, M: int) -> Bracket:
    mass = _above(state.masses, M)
    return Bracket(mass, mass + state.above + state.lost()).meet(UNIT)


def _mass(question: Population, state: State, k: int) -> Bracket:
    source, initial, n = question.source, question.initial, question.n
    if not source.fewest_couples(initial.least, n) <= k <= source.most_couples(initial.most, n):
        return exactly(0)
    mass = state.dead if k == question.ends_at else state.masses.between(k, k + 1).total()
    return _with_the_unfollowed(mass, state, k)


def _at_most(question: Population, state: State, k: int) -> Bracket:
    mass = state.dead + state.masses.between(0, k + 1).total()
    return _with_the_unfollowed(mass, state, k)


def _with_the_unfollowed(mass: arb, state: State, k: int) -> Bracket:
    """Bounds on the chance of an event within Z_n ≤ k, which the followed paths give `mass`.

    Any other path may add to it, unless it was put back at M and is now above k all the same.
    """
    elsewhere = _above(state.masses, k, 1) if state.masses.rows > 1 else 0
    return Bracket(mass, mass + state.above + state.lost() - elsewhere).meet(UNIT)
