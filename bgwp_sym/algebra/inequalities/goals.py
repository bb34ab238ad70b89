"""What a search has to show on a box, and what it found."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from flint import arb

from ...core.errors import TooLargeError
from ..arithmetic.certified import certify, possible_signs
from ..arithmetic.signs import sign_of
from .box import Box, Point
from .rewriting import Replacements, with_values


class Outcome(NamedTuple):
    """The relation holds if there is no counterexample, and no box is `left` unsettled.

    `undefined` says that a side may have no value in one of those. `exact` says that no bisection
    was needed, and that a missing value is then proved to be missing. `obstacle` is why boxes are
    left, if that is known.
    """

    counterexample: Point | None = None
    left: Sequence[Box] = ()
    undefined: bool = False
    exact: bool = False
    obstacle: str = ""

    @property
    def holds(self) -> bool:
        return self.counterexample is None and not self.left

    @staticmethod
    def of_all(outcomes: Sequence["Outcome"]) -> "Outcome":
        if refuted := [each for each in outcomes if each.counterexample is not None]:
            return refuted[0]
        return Outcome(
            None,
            [box for each in outcomes for box in each.left],
            any(each.undefined for each in outcomes),
            all(each.exact for each in outcomes),
            next((each.obstacle for each in outcomes if each.obstacle), ""),
        )


class Goal(NamedTuple):
    """`f` has only the `wanted` signs, and every one of the `parts` is defined."""

    f: sp.Expr
    wanted: set[int]
    parts: Sequence[sp.Expr] = ()

    def with_values(self, values: Replacements) -> "Goal":
        f, *parts = (with_values(expr, values) for expr in (self.f, *self.parts))
        return Goal(f, self.wanted, parts)

    def fails_at(self, point: Point) -> bool:
        values = [certify(expr, point) for expr in (self.f, *self.parts)]
        if not all(arb(value).is_finite() for value in values):
            return False
        signs = possible_signs(values[0])
        if len(signs) > 1 and 0 not in self.wanted:
            with suppress(TooLargeError):
                return sign_of(with_values(self.f, point)) == 0
        return not signs & self.wanted
