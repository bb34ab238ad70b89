"""The one loop: try the cheapest plan, and learn from its answer, until the digits are met."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

from flint import arb

from ...core.arithmetic.certified import ball
from ...core.arithmetic.evaluation import GUARD_DIGITS
from ...core.enclosure import Bracket, enclosure_of
from ...core.errors import TooLargeError
from ...core.limits import briefly, capped, fits, in_force, one_call, require, seconds_left
from ...core.notation.printing import brief
from ...core.precision import working_precision
from ..methods.questions import Answer, ChainBounds, Crossing, Ever, Points, Question
from .goal import MARGIN, Goal, Result
from .plans import Effort, Method, Plan
from .table import METHODS

WAY_OUT = "Ask for fewer digits or an earlier generation, or use bounds.sandwich or simulate."
# A last digit that is proved may still round either way. To print it, up to this many spare digits
# are worth this many seconds. A lone value seldom needs them all.
_SPARE_DIGITS, _FOR_SPARE_DIGITS, _SLACK_BITS = 2, 5.0, 6
# A forecast can be wrong, so even a plan that seems hopeless gets this many seconds.
_LONG_SHOT = 0.5
# With `digits` left out, each aim but the lowest may use this share of the time that is left.
_SHARE = 0.25


def answer(question: Question, goal: Goal) -> Result:
    """The most digits of `goal` that any method proves within the limits."""
    search, (*higher, lowest) = _Search(question), goal.aims()
    with one_call():
        for aim in higher:
            try:
                with briefly(seconds_left() * _SHARE):
                    return search.reach(aim, goal)
            except TooLargeError:
                continue
        return search.reach(lowest, goal, last_resort=True)


@dataclass
class _Trial:
    method: Method
    effort: Effort
    proved: list[tuple[int, float]] = field(default_factory=list)  # M, and the digits that it gave


class _Search:
    def __init__(self, question: Question) -> None:
        self._whole = question
        self._best: Answer | None = None
        self._digits: list[float] = []

    def _proved(self) -> float:
        return min(self._digits, default=-math.inf)

    def reach(self, aim: int, goal: Goal, last_resort: bool = False) -> Result:
        target = aim + GUARD_DIGITS - 0.5
        first = Effort(
            target, target, slack=_SLACK_BITS * (self._whole.part([0]) in (None, self._whole))
        )
        trials = [_Trial(method, first) for method in METHODS if method.proof.applies(self._whole)]
        refusal = None
        while self._best is None or self._open(aim):
            positions, question = self._unsettled(aim)
            trial, plan = _cheapest(question, trials)
            fitting = plan is not None and _fits(plan)
            if self._proved() >= aim + MARGIN and not (
                plan and fitting and plan.cost.seconds + plan.doubt < _FOR_SPARE_DIGITS
            ):
                break
            if trial is None or plan is None:
                raise refusal or TooLargeError(
                    f"no method reaches {aim} digits here. {question.way_out or WAY_OUT}"
                )
            try:
                if fitting:
                    found = _attempt(question, trial, plan)
                else:
                    found = _long_shot(question, trial, plan, last_resort)
            except TooLargeError as error:
                if self._proved() >= aim + MARGIN:
                    break
                trials, refusal = [other for other in trials if other is not trial], error
                if not fitting:
                    raise
                continue
            with working_precision(plan.size.bits + 64):
                digits = [_digits(question, bracket) for bracket in found.brackets]
                trial.effort = _harder(trial, plan, found, digits, target)
            self._record(positions, found, digits)
        assert self._best is not None
        return Result(self._best.brackets, goal.met_by(self._proved()), self._best.generation)

    def _open(self, aim: int) -> list[int]:
        """The positions of the values that would not yet print to `aim` digits."""

        def is_open(digits: float, bracket: Bracket) -> bool:
            if not aim + MARGIN <= digits < aim + _SPARE_DIGITS:
                return digits < aim + MARGIN
            return not enclosure_of(bracket, aim, significant=self._whole.significant)._is_sharp()

        brackets = self._best.brackets if self._best else []
        return [k for k, bracket in enumerate(brackets) if is_open(self._digits[k], bracket)]

    def _unsettled(self, aim: int) -> tuple[list[int] | None, Question]:
        positions = self._open(aim)
        part = self._whole.part(positions) if positions else None
        return (None, self._whole) if part is None else (positions, part)

    def _record(self, positions: list[int] | None, found: Answer, digits: list[float]) -> None:
        if positions is None or self._best is None:
            if self._best is None or min(digits) >= self._proved():
                self._best, self._digits = found, digits
            return
        for k, bracket, proved in zip(positions, found.brackets, digits, strict=True):
            if proved > self._digits[k]:
                self._best.brackets[k], self._digits[k] = bracket, proved


def _fits(plan: Plan) -> bool:
    return fits(**plan.cost._asdict(), digits=0.3 * plan.size.bits)


def _cheapest(question: Question, trials: list[_Trial]) -> tuple[_Trial | None, Plan | None]:
    """Plans that fit the limits come first, and among the rest those that could be enough."""
    best: tuple[tuple[bool, float], _Trial | None, Plan | None] = (True, math.inf), None, None
    for trial in trials:
        if (plan := trial.method.plan(question, trial.effort)) is None:
            continue
        fitting = _fits(plan) and plan.doubt <= max(in_force().seconds / 4, 1)
        rank = not fitting, min(plan.cost.seconds, 1e99) + plan.doubt
        if rank < best[0] and (fitting or not plan.doubt):
            best = rank, trial, plan
        if rank == (False, 0):
            break
    return best[1:]


def _attempt(question: Question, trial: _Trial, plan: Plan) -> Answer:
    with working_precision(plan.size.bits + plan.size.spare + 96):
        return trial.method.proof.solve(question, plan.size)


def _long_shot(question: Question, trial: _Trial, plan: Plan, last_resort: bool) -> Answer:
    """Refuse a plan that does not fit, unless it turns out to be quick after all."""
    sizes = plan.cost._asdict() | {"digits": 0.3 * plan.size.bits}
    if last_resort and not trial.effort.attempt and question.i < 1000 and plan.size.bits < 1000:
        with suppress(TooLargeError), briefly(_LONG_SHOT):
            return _attempt(question, trial, plan)
    way_out = question.way_out or (_what_fits(question, trial) if last_resort else WAY_OUT)
    require(f"This result from i = {brief(question.i)}", way_out, **sizes)
    raise TooLargeError(f"the work is past the limits. {way_out}")


def _what_fits(question: Question, trial: _Trial) -> str:
    if isinstance(question, ChainBounds):
        return "Use a smaller M, or extinction_time, which chooses M itself."
    if getattr(question.source, "capacity", None) and not question.source.dies_out_geometrically:
        return "Use a lower ceiling, or ask for fewer digits or an earlier generation."
    # A first forecast is no promise where it has failed once, or the size of a risk is unknown.
    is_a_risk = isinstance(question, Points | Ever) and not question.follows_the_tail
    if trial.effort.attempt or (question.significant and is_a_risk):
        return WAY_OUT
    smaller = (10**k for k in range(min(len(str(int(capped(question.i)))) - 1, 8), 1, -1))
    for i in (question.i, *smaller) if question.i > 100 else ():
        plan = trial.method.plan(replace(question, i=i), Effort(8.5, 8.5))
        if plan is not None and _fits(plan) and (i < question.i or trial.effort.places > 9):
            return f"About 6 digits at i = {brief(i)} would fit, as would bounds.sandwich."
    return WAY_OUT


def _digits(question: Question, bracket: Bracket) -> float:
    if isinstance(question, Crossing):
        p = ball(question.p)
        if bracket.low >= p or bracket.high < p:
            return math.inf
    return bracket.proved_digits(question.significant)


def _harder(trial: _Trial, plan: Plan, found: Answer, digits: list[float], target: float) -> Effort:
    """Raise the precision, M or both, by the digits that are missing."""
    places, rarity, least_M, attempt, slack = trial.effort
    worst = min(digits)
    if worst >= target or (slack and worst >= target - _SPARE_DIGITS - 1):
        return trial.effort._replace(attempt=attempt + 1, slack=0)
    # Without a lower bound, even the size of a small value is unknown.
    missing = target - worst + 0.5 if math.isfinite(worst) else 0.7 * max(places, rarity) + 5
    width = found.brackets[digits.index(worst)].width()
    by_rounding = missing
    if found.rounding is not None and found.rounding > 0 and width > 0:
        by_rounding += min(float((found.rounding / width).log() / arb.const_log10()), 0)
    places += max(by_rounding, 0)
    if found.rounding is None or not 2 * found.rounding > width:
        trial.proved.append((plan.size.M, worst))
        rarity, least_M = rarity + missing, _larger_M(trial.proved, target)
    return Effort(places, rarity, least_M, attempt + 1)


def _larger_M(proved: list[tuple[int, float]], target: float) -> int:
    """Digits mostly grow in proportion to M, but only as its logarithm under a heavy tail."""
    M, digits = proved[-1]
    factor = min(1.05 * target / digits, 2) if digits > 0.3 else 2 if len(proved) > 1 else 1.2
    if len(proved) >= 3 and all(math.isfinite(d) for _, d in proved[-3:]):
        (small, first), (middle, second), _ = proved[-3:]
        if small < middle < M and first < second < digits:
            slope = (digits - second) / (M - middle)
            if slope < 0.7 * (second - first) / (middle - small):
                factor = math.exp(
                    min((target - digits) * math.log(M / middle) / (digits - second), 99)
                )
    return M + int(min(M, 1e60) * (max(factor, 1.1) - 1)) + 1
