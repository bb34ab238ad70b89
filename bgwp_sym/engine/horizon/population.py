"""The law of Z_n, from the chain run forward."""

from collections import deque
from collections.abc import Iterator

from flint import arb

from ...algebra.enclosure import Bracket
from ...core.progress import track
from ..questions import UNIT, Answer, Marginals, Population, Question, Size, exactly
from ..rows.kernel import Kernel
from ..rows.window import Window
from ..truncation import forward_steps
from ..truncation.forward_steps import State
from ..truncation.lost_paths import NOTHING, Escapes, Overflow


def applies(question: Question) -> bool:
    return isinstance(question, Marginals | Population)


def solve(question: Marginals | Population, size: Size) -> Answer:
    kernel, i, n = Kernel(question.source, size.M, size.bits), question.i, question.n
    if isinstance(question, Marginals):
        run = [*_with_overflow(kernel, i, n)]
        beyond = [_beyond(state, question.M) for state, _ in run]
        means = [_moment(kernel, state, overflow.mean, 1) for state, overflow in run]
        return Answer(beyond + means * all(mean.high.is_finite() for mean in means))
    if question.quantity == "pmf":
        (state,) = deque(
            _up_to(n, forward_steps.states(kernel, i, returns=kernel.system.monotone)), 1
        )
        return Answer([_mass(question, state, k) for k in question.ks], state.lost())
    ((state, overflow),) = deque(_with_overflow(kernel, i, n), 1)
    mean = _moment(kernel, state, overflow.mean, 1)
    if question.quantity == "mean":
        return Answer([mean])
    square = _moment(kernel, state, overflow.square, 2)
    least = (square.low - mean.high * mean.high).lower().max(arb(0))
    return Answer([Bracket(least, square.high - mean.low * mean.low)])


def _up_to(n: int, states: Iterator[State]) -> Iterator[State]:
    return (next(states) for _ in track(range(n + 1), "generations", min(n, 1e9)))


def _with_overflow(kernel: Kernel, i: int, n: int) -> Iterator[tuple[State, Overflow]]:
    escapes, overflow, before = Escapes(kernel.system), NOTHING, None
    for k, state in enumerate(_up_to(n, forward_steps.states(kernel, i, relative=True))):
        if before is not None:
            overflow = escapes.after(overflow, before.alive, before.masses.end - 1, state.escaping)
        if (most := kernel.system.most_couples(i, k)) < float("inf"):
            escaped = (1 - state.dead - state.alive).upper()
            ends = zip(overflow, (escaped * int(most), escaped * int(most) ** 2), strict=True)
            overflow = Overflow(*(known if known < other else other for known, other in ends))
        yield state, overflow
        before = state


def _moment(kernel: Kernel, state: State, overflow: arb, order: int) -> Bracket:
    masses = state.masses
    exponent = masses.exponent - kernel.precision.bits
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
    """A path that was put back at M and is now above k is truly above k."""
    system, i, n = question.source, question.i, question.n
    if not system.fewest_couples(i, n) <= k <= system.most_couples(i, n):
        return exactly(0)
    mass = state.masses.between(k, k + 1).total() if k else state.dead
    elsewhere = _above(state.masses, k, 1) if state.masses.rows > 1 else 0
    return Bracket(mass, mass + state.above + state.lost() - elsewhere).meet(UNIT)
