"""From the brackets of the numeric engine to the enclosures that users get."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..algebra.enclosure import Enclosure, enclosure_of
from ..algebra.inputs import digit_count
from ..core.errors import HypothesisError, TooLargeError
from ..core.extras import load_numpy
from ..core.limits import briefly, one_call, seconds_left
from ..engine.advice import Planner, take_advice_from
from ..engine.goal import Goal, Result
from ..model.transitions.transition import Transition

_DEFAULT_GOAL = Goal(15, 6)
_SECONDS_WITHOUT_ASSUMPTIONS = 1.5


def on_proof_alone(
    source: Transition, solve: Callable[[Transition], Any]
) -> tuple[Any, Any] | None:
    """A result and its assumptions without what was declared of the mating, if that is quick."""
    if source.declared:
        seconds = min(_SECONDS_WITHOUT_ASSUMPTIONS, seconds_left() / 4)
        with suppress(TooLargeError, HypothesisError), briefly(seconds):
            return solve(source.on_proof_alone()), source.on_proof_alone()._assumptions
    return None


def _load_planner() -> Planner:
    load_numpy()
    from ..planning.search import CheapestFirst

    return CheapestFirst()


take_advice_from(_load_planner)


def enclosures(
    source: Transition, solve: Callable[[Transition, Goal], Result], digits: Any, significant: bool
) -> list[Enclosure]:
    """One whole call. A result that needs no assumption does not carry one, if that is quick."""
    goal = _DEFAULT_GOAL if digits is None else Goal(*[digit_count(digits)] * 2)
    with one_call():
        proved = on_proof_alone(source, lambda s: solve(s, Goal(goal.digits, goal.digits)))
        found, assumptions = proved or (solve(source, goal), source._assumptions)
    return [
        enclosure_of(bracket, found.digits, significant=significant, assumptions=assumptions)
        for bracket in found.brackets
    ]
