"""The loop that runs the methods, counts the digits that they prove, and accepts an answer.

It assumes that a method which applies to a question brackets the true values at any size. It
concludes that each bracket of a `Result` holds its value and has the digits that are stated.
Nothing is assumed of the planner. docs/reference/architecture.md says how the two share the work.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

from ..algebra.arithmetic.certified import ball
from ..algebra.bracket import Bracket
from ..algebra.enclosure import enclosure_of
from ..core.errors import TooLargeError
from ..core.extras import load_numpy
from ..core.limits import briefly, capped, one_call, require, seconds_left
from ..core.precision import working_precision
from .advice import Attempt, planner
from .goal import MARGIN, SPARE_DIGITS, Goal, Result
from .needs import Method
from .questions import Answer, Crossing, Question, Size

WAY_OUT = "Ask for fewer digits or an earlier generation, or use bounds.sandwich or simulate."
# With `digits` left out, each aim but the lowest may use this share of the time that is left.
_SHARE = 0.25
_MOST_ATTEMPTS = 200  # so that the loop ends, whatever is proposed
_FEWEST_BITS, _CHEAP_BITS = 8, 1000


def answer(question: Question, goal: Goal) -> Result:
    """The most digits of `goal` that any method proves within the limits."""
    best, (*higher, lowest) = _BestSoFar(question), goal.aims()
    with one_call(), _overflow_refused():
        for aim in higher:
            with suppress(TooLargeError), briefly(seconds_left() * _SHARE):
                _improve(best, aim, last_resort=False)
                return best.result(goal)
        _improve(best, lowest, last_resort=True)
        return best.result(goal)


@contextmanager
def _overflow_refused() -> Iterator[None]:
    """Work is sized in floats and laid out in arrays, but a model may hold any whole number."""
    try:
        yield
    except OverflowError as error:
        raise TooLargeError(
            "a number in this question is too large to work with. Use a smaller start, "
            "generation, ceiling or brood, or use .exact or the bounds."
        ) from error


class _BestSoFar:
    """The narrowest bracket yet found for each value that a question asks for, with its digits."""

    def __init__(self, question: Question) -> None:
        self.question = question
        self._answer = Answer([])
        self._digits: list[float] = []

    def proved(self) -> float:
        return min(self._digits, default=-math.inf)

    def has(self, aim: int) -> bool:
        return self.proved() >= aim + MARGIN

    def result(self, goal: Goal) -> Result:
        return Result(self._answer.brackets, goal.met_by(self.proved()), self._answer.generation)

    def unsettled(self, aim: int) -> list[int]:
        """The positions of the values that would not yet print to `aim` digits."""
        return [k for k in range(len(self._digits)) if not self._is_settled(k, aim)]

    def _is_settled(self, k: int, aim: int) -> bool:
        if self._digits[k] >= aim + SPARE_DIGITS:
            return True
        if not self._digits[k] >= aim + MARGIN:
            return False
        bracket, significant = self._answer.brackets[k], self.question.significant
        return enclosure_of(bracket, aim, significant=significant)._is_sharp()

    def record_all(self, found: Answer, digits: list[float]) -> None:
        if min(digits) >= self.proved():
            self._answer, self._digits = found, digits

    def record_some(self, positions: list[int], found: Answer, digits: list[float]) -> None:
        for k, bracket, proved in zip(positions, found.brackets, digits, strict=True):
            if proved > self._digits[k]:
                self._answer.brackets[k], self._digits[k] = bracket, proved


def _improve(best: _BestSoFar, aim: int, last_resort: bool) -> None:
    """Make the attempts that the planner proposes. On return, `best` has `aim` digits."""
    load_numpy()
    from .catalogue import METHODS

    whole = best.question
    offered = {**METHODS, **whole.source.shortcuts()}
    methods = {name: method for name, method in offered.items() if method.applies(whole)}
    search = planner().search(whole, [*methods], aim, last_resort)
    refusal = TooLargeError(f"no method reaches {aim} digits here. {whole.way_out or WAY_OUT}")
    for _ in range(_MOST_ATTEMPTS):
        positions = best.unsettled(aim)
        if best.has(aim) and not positions:
            break
        part = whole.part(positions) if positions else None
        question = part or whole
        if (attempt := search.propose(question, only_to_round=best.has(aim))) is None:
            break
        if attempt.method not in methods:
            search.gave_up()
            continue
        size = _admissible(attempt.size)
        try:
            found = _run(methods[attempt.method], question, attempt._replace(size=size))
        except TooLargeError as error:
            if best.has(aim):
                break
            refusal = error
            search.gave_up()
            continue
        with working_precision(size.bits + 64):
            digits = [_digits(question, bracket) for bracket in found.brackets]
            worst = min(digits)
            search.learn(worst, found.brackets[digits.index(worst)].width(), found.rounding)
        if part is None:
            best.record_all(found, digits)
        else:
            best.record_some(positions, found, digits)
    if not best.has(aim):
        raise refusal


def _admissible(size: Size) -> Size:
    """The nearest size for which the methods are defined."""
    least = (_FEWEST_BITS, 1, 0, 0)
    bits, M, order, spare = (max(int(n), low) for n, low in zip(size, least, strict=False))
    return Size(bits, M, order, spare, bool(size.tilted))


def _run(method: Method, question: Question, attempt: Attempt) -> Answer:
    size = attempt.size
    if (bits := max(size.bits, size.spare)) > _CHEAP_BITS:
        require("This result", question.way_out or WAY_OUT, digits=0.3 * capped(bits))
    allowance = nullcontext() if attempt.seconds is None else briefly(attempt.seconds)
    with allowance, _overflow_refused(), working_precision(size.bits + size.spare + 96):
        return method.solve(question, size)


def _digits(question: Question, bracket: Bracket) -> float:
    """A quantile needs no more digits once the cdf is proved to lie on one side of p."""
    if isinstance(question, Crossing):
        p = ball(question.p)
        if bracket.low >= p or bracket.high < p:
            return math.inf
    return bracket.proved_digits(question.significant)
