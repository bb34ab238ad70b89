"""The planner: propose the cheapest plan, and learn from its answer how much harder to try."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn

from flint import arb

from ..algebra.proved_value import GUARD_DIGITS
from ..core.errors import TooLargeError
from ..core.limits import capped, fits, in_force, require
from ..engine.acceptance import WAY_OUT
from ..engine.advice import Attempt
from ..engine.goal import SPARE_DIGITS
from ..engine.initial import Exactly
from ..engine.questions import ChainBounds, Ever, Points, Question, Size
from ..model.transitions.transition import Transition
from ..notation.printing import brief
from . import costs, forecast
from .plans import Effort, Plan, Planning
from .row_costs import Cost
from .table import PLANS

# The spare digits that round the last one are worth this many seconds. A lone value seldom needs
# them all, so it may go without some bits.
_FOR_SPARE_DIGITS, _SLACK_BITS = 5.0, 6
# A forecast can be wrong, so even a plan that seems hopeless gets this many seconds.
_LONG_SHOT = 0.5
# While attempts take fewer seconds than this, to try a larger M is better than to extrapolate.
_CHEAP = 0.05


class CheapestFirst:
    """The `advice.Planner` that the package uses."""

    def search(
        self, question: Question, methods: Sequence[str], digits: int, last_resort: bool
    ) -> "_Search":
        return _Search(question, methods, digits, last_resort)

    def first_horizon(self, source: Transition, i: int, p: float) -> int:
        return forecast.first_horizon(source, i, p)

    def cost_of_a_row(self, source: Transition, z: int, size: Size) -> Cost:
        return costs.of_a_run(source, z, size, 1)


@dataclass
class _Trial:
    method: str
    planning: Planning
    effort: Effort
    proved: list[tuple[int, float]] = field(default_factory=list)  # M, and the digits that it gave


class _Search:
    """An `advice.Search`."""

    def __init__(
        self, question: Question, methods: Sequence[str], digits: int, last_resort: bool
    ) -> None:
        self._target, self._last_resort = digits + GUARD_DIGITS - 0.5, last_resort
        is_lone = question.part([0]) in (None, question)
        guesses = forecast.of(question.source)
        slack = _SLACK_BITS * is_lone * guesses.chooses_its_precision
        first = Effort(self._target, self._target, slack=slack)
        plans = guesses.plans(PLANS, methods)
        self._trials = [_Trial(name, plans[name], first) for name in plans if name in methods]

    def propose(self, question: Question, only_to_round: bool) -> Attempt | None:
        trial, plan = _cheapest(question, self._trials)
        if trial is None or plan is None:
            return None
        self._question, self._trial, self._plan = question, trial, plan
        self._is_long_shot = not _fits(plan)
        if only_to_round and (
            self._is_long_shot or plan.cost.seconds + plan.penalty >= _FOR_SPARE_DIGITS
        ):
            return None
        if not self._is_long_shot:
            return Attempt(trial.method, plan.size)
        is_small = question.initial.size < 1000 and plan.size.bits < 1000
        if not (self._last_resort and is_small) or trial.effort.attempt:
            self._refuse()
        return Attempt(trial.method, plan.size, _LONG_SHOT)

    def learn(self, digits: float, width: arb, rounding: arb | None) -> None:
        self._trial.effort = _harder(self._trial, self._plan, self._target, digits, width, rounding)

    def gave_up(self) -> None:
        if self._is_long_shot:
            self._refuse()
        self._trials.remove(self._trial)

    def _refuse(self) -> NoReturn:
        """The cheapest plan does not fit the limits."""
        question = self._question
        way_out = question.way_out or (
            _what_fits(question, self._trial) if self._last_resort else WAY_OUT
        )
        require(f"This result from {question.initial}", way_out, **_needs(self._plan))
        raise TooLargeError(f"the work is past the limits. {way_out}")


def _needs(plan: Plan) -> dict[str, float]:
    """Named as the limits are."""
    return plan.cost._asdict() | {"digits": 0.3 * capped(plan.size.bits)}


def _fits(plan: Plan) -> bool:
    return fits(**_needs(plan))


def _cheapest(question: Question, trials: list[_Trial]) -> tuple[_Trial | None, Plan | None]:
    """Plans that fit the limits come first, and among the rest those that could be enough."""
    best: tuple[tuple[bool, float], _Trial | None, Plan | None] = (True, math.inf), None, None
    for trial in trials:
        if (plan := trial.planning(question, trial.effort)) is None:
            continue
        fitting = _fits(plan) and plan.penalty <= max(in_force().seconds / 4, 1)
        rank = not fitting, min(plan.cost.seconds, 1e99) + plan.penalty
        if rank < best[0] and (fitting or not plan.penalty):
            best = rank, trial, plan
        if rank == (False, 0):
            break
    return best[1:]


def _what_fits(question: Question, trial: _Trial) -> str:
    if isinstance(question, ChainBounds):
        return "Use a smaller M, or extinction_time, which chooses M itself."
    if question.source.facts.ceiling and not question.source.facts.dies_out_geometrically:
        return "Use a lower ceiling, or ask for fewer digits or an earlier generation."
    # A first forecast is no promise where it has failed once, or the size of a risk is unknown.
    is_a_risk = isinstance(question, Points | Ever) and not question.follows_the_tail
    if trial.effort.attempt or not question.initial.point or (question.significant and is_a_risk):
        return WAY_OUT
    smaller = (10**k for k in range(min(len(str(int(capped(question.i)))) - 1, 8), 1, -1))
    for i in (question.i, *smaller) if question.i > 100 else ():
        plan = trial.planning(replace(question, initial=Exactly(i)), Effort(8.5, 8.5))
        if plan is not None and _fits(plan) and (i < question.i or trial.effort.places > 9):
            return f"About 6 digits at i = {brief(i)} would fit, as would bounds.sandwich."
    return WAY_OUT


def _harder(
    trial: _Trial, plan: Plan, target: float, worst: float, width: arb, rounding: arb | None
) -> Effort:
    """Raise the precision, M or both, by the digits that are missing."""
    places, rarity, least_M, attempt, slack = trial.effort
    if worst >= target or (slack and worst >= target - SPARE_DIGITS - 1):
        return trial.effort._replace(attempt=attempt + 1, slack=0)
    # Without a lower bound, even the size of a small value is unknown.
    missing = target - worst + 0.5 if math.isfinite(worst) else 0.7 * max(places, rarity) + 5
    by_rounding = missing
    if rounding is not None and rounding > 0 and width > 0:
        by_rounding += min(float((rounding / width).log() / arb.const_log10()), 0)
    places += max(by_rounding, 0)
    if rounding is None or not 2 * rounding > width:
        trial.proved.append((plan.size.M, worst))
        rarity, least_M = rarity + missing, _larger_M(trial.proved, target)
        if plan.cost.seconds < _CHEAP:
            least_M = min(least_M, 4 * plan.size.M + 8)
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
