"""How a method says what it needs. A method that says nothing is given only the plainest case."""

from collections.abc import Callable
from types import UnionType
from typing import Any, Protocol

from .questions import Answer, Question, Size


class Needs:
    """Called with a question, it says whether a method applies.

    The question must be one of `questions`, and its transition must have each of `facts`. Unless
    the method says that it takes more, the start is one state i ≥ 1, only 0 ends the process, and
    the step is the same in every generation. `when` is any further condition.
    """

    def __init__(
        self,
        questions: type | UnionType,
        *facts: str,
        any_start: bool = False,
        any_threshold: bool = False,
        varying_steps: bool = False,
        when: Callable[[Any], bool] = lambda question: True,
    ) -> None:
        self.questions, self.facts, self._when = questions, facts, when
        self.any_start, self.any_threshold = any_start, any_threshold
        self.varying_steps = varying_steps

    def __call__(self, question: Question) -> bool:
        return (
            isinstance(question, self.questions)
            and (self.any_start or bool(question.initial.point))
            and (self.any_threshold or question.threshold == 0)
            and (self.varying_steps or not question.source.varies)
            and all(map(question.source.facts.has, self.facts))
            and self._when(question)
        )


class Method(Protocol):
    """One proof, as a module or an object."""

    applies: Needs

    def solve(self, question: Any, size: Size) -> Answer:
        """Brackets that hold at any size, for a question to which it applies."""
