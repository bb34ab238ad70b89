"""What the engine asks of a planner, and where the layer above hands one in.

A planner proposes methods, sizes and an order, and it may refuse by raising `TooLargeError`. It
never handles a result. So a wrong proposal costs time or ends in a refusal, and that is all.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from flint import arb

from ..model.transitions.transition import Transition
from .questions import Question, Size


class Attempt(NamedTuple):
    """Run the method of this name at this size, and stop it after `seconds` if they are given."""

    method: str
    size: Size
    seconds: float | None = None


class Search(Protocol):
    """The attempts at one question, for one number of digits."""

    def propose(self, question: Question, only_to_round: bool) -> Attempt | None:
        """The next attempt at `question`, the part that is still open. None ends the search.

        With `only_to_round` the digits are proved, but the last one might round either way.
        """

    def learn(self, digits: float, width: arb, rounding: arb | None) -> None:
        """Of the last attempt: the digits and width of its worst value, and `Answer.rounding`."""

    def gave_up(self) -> None:
        """The last attempt ran into the limits."""


class Planner(Protocol):
    def search(
        self, question: Question, methods: Sequence[str], digits: int, last_resort: bool
    ) -> Search:
        """`methods` are those that apply. After a `last_resort`, no fewer digits will be tried."""

    def first_horizon(self, source: Transition, i: int, p: float) -> int:
        """A generation by which extinction may well have the chance p."""

    def cost_of_a_row(self, source: Transition, z: int, size: Size) -> tuple[float, float]:
        """The seconds and the bytes that the law of one step from z would take."""


_load_planner: Callable[[], Planner]


def take_advice_from(load_planner: Callable[[], Planner]) -> None:
    """It is loaded only when a number is asked for, since planning imports NumPy."""
    global _load_planner
    _load_planner = load_planner


def planner() -> Planner:
    return _load_planner()
