"""P_i(T > n) as C_i ρⁿ, for an n so late that the chain is proved to have forgotten its start.

Assumes a fixed start, and what `perron` does. `mixing` bounds the error of C_i ρⁿ. See
docs/theory/long-run.md, "A very late generation".
"""

from collections.abc import Iterable

from ...algebra.arithmetic.certified import ball
from ...algebra.bracket import Bracket
from ...core.errors import HypothesisError, UndecidedError
from ..needs import Needs
from ..questions import UNIT, Answer, Crossing, Generation, Points, Question, Size
from .eigenvector_bounds import Eigenvectors
from .kernel_bounds import NoCertificate
from .mixing import Mixing
from .perron import tail_constant
from .rate import Rate

_LATE = 500


def _may_settle(question: Points | Crossing) -> bool:
    """In any other case, generations stop mattering before the survivors have settled."""
    facts = question.source.facts
    if question.follows_the_tail or facts.has("ceiling"):
        return True
    return question.last >= _LATE and not facts.dies_out_geometrically and facts.comes_down


applies = Needs(Points | Crossing, when=_may_settle)


def solve(question: Points | Crossing, size: Size) -> Answer:
    try:
        tail = _Tail(question, size)
    except (NoCertificate, HypothesisError, UndecidedError):  # P(T > n) needs no limit to exist
        tail = None
    if isinstance(question, Crossing):
        return (tail and _crossing(question, tail)) or Answer([UNIT], generation=question.start)
    found = tail.at(question.generations) if tail else dict.fromkeys(question.generations, UNIT)
    return question.answer({n: Generation.of(UNIT, sf) for n, sf in found.items()})


class _Tail:
    def __init__(self, question: Question, size: Size) -> None:
        rate = Rate(question.source, question.i, size)
        vectors = Eigenvectors(rate)
        self._mixing, self.constant = Mixing(rate, vectors), tail_constant(rate, vectors, size)
        self.rate = rate.bracket()

    def at(self, ns: Iterable[int]) -> dict[int, Bracket]:
        found, (low, high), constant = dict.fromkeys(ns, UNIT), self.rate, self.constant
        for n, error in self._mixing.errors(found, constant.width() / 16).items():
            sf = Bracket((constant.low - error) * low**n, (constant.high + error) * high**n)
            found[n] = sf if sf.width().is_finite() else UNIT
        return found


def _crossing(question: Crossing, tail: _Tail) -> Answer | None:
    """The bound below on Cρⁿ says where to look. It must prove the generation before."""
    rest, least = ball(1 - question.p), tail.constant.low - tail.constant.width()
    guess = ((rest / least).log() / tail.rate.low.log()).mid()
    if not (guess.is_finite() and guess > 1):
        return None
    first = max(int(guess.floor().unique_fmpz()) - 1, question.start - 1)
    found = tail.at(range(first, first + 4))
    n = next((n for n, sf in found.items() if n >= question.start and not sf.low > rest), first)
    return None if n == first else Answer([found[n].complement()], generation=n)
