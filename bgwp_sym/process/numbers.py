"""From the brackets of the numeric engine to the enclosures that users get."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..core.enclosure import Enclosure, enclosure_of
from ..core.errors import HypothesisError, TooLargeError
from ..core.inputs import digit_count
from ..core.limits import briefly, one_call, seconds_left
from ..model.laws import Law
from ..numeric.methods.questions import Source
from ..numeric.planning.goal import Goal, Result

_DEFAULT_GOAL = Goal(15, 6)
_SECONDS_WITHOUT_ASSUMPTIONS = 1.5


def enclosures(
    source: Source, solve: Callable[[Source, Goal], Result], digits: Any, significant: bool
) -> list[Enclosure]:
    """One whole call. A result that needs no assumption does not carry one, if that is quick."""
    goal = _DEFAULT_GOAL if digits is None else Goal(*[digit_count(digits)] * 2)
    found = None
    with one_call():
        if not isinstance(source, Law) and source.declared:
            seconds = min(_SECONDS_WITHOUT_ASSUMPTIONS, seconds_left() / 4)
            with suppress(TooLargeError, HypothesisError), briefly(seconds):
                found = solve(source.on_proof_alone(), Goal(goal.digits, goal.digits))
                source = source.on_proof_alone()
        found = found or solve(source, goal)
    assumptions = source._assumptions
    return [
        enclosure_of(bracket, found.digits, significant=significant, assumptions=assumptions)
        for bracket in found.brackets
    ]
