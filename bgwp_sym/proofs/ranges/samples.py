"""Single values of the parameters. They can refute a claim, and never prove one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice, product
from typing import Any

from ...algebra.inequalities.box import Box, Point, Range, hull, middle_of
from ...algebra.inequalities.domain import Domain
from ...algebra.inequalities.report import Check, Verdict
from ...notation.printing import printable
from ...process.two_sex_process import Process
from ..at_a_point import PointVerifier
from ..subject import Claim, Subject

_MOST_CORNERS, _MOST_MIDDLES = 16, 4


def _corners(box: Box) -> list[Point]:
    ends = islice(product(*(each.closed_ends() for each in box.values())), _MOST_CORNERS)
    return [dict(zip(box, end, strict=True)) for end in ends]


def spread_over(boxes: Sequence[Box]) -> list[Point]:
    """A few points at which to look for a failure that no enclosure points to."""
    whole = {x: Range.of(x.name, values) for x, values in hull(boxes).items()}
    return [*_corners(whole), *map(middle_of, boxes[:: len(boxes) // _MOST_MIDDLES + 1])]


class Samples:
    """`fixed` has the values of the parameters that do not range over an interval."""

    def __init__(
        self,
        process: Process,
        domain: Domain,
        fixed: Point,
        new: Callable[[Subject], PointVerifier],
    ) -> None:
        self._process, self._domain, self._fixed = process, domain, fixed
        self._verifier = cache(lambda point: new(Subject(process.subs(dict(point)))))
        self._corners: list[Point] | None = None

    def admits(self, point: Point) -> bool:
        return None not in point.values() and self._domain.admits(self._fixed | point)

    def check(self, claim: Claim, at: dict[str, int], point: Point) -> Check:
        point = {x: (self._fixed | point)[x] for x in self._domain.values}
        check = self._verifier(tuple(point.items())).check(claim, at)
        if check.verdict != Verdict.FAILS:
            return check
        return replace(check, counterexample={x: printable(value) for x, value in point.items()})

    def degenerate_corners(self, box: Box) -> list[Point]:
        """Those at which some brood becomes impossible, so that formulas give way to limits."""
        if self._corners is None:
            corners, usual = filter(self.admits, _corners(box)), self._shape({})
            self._corners = [corner for corner in corners if self._shape(corner) != usual]
        return self._corners

    def _shape(self, point: Point) -> Any:
        brood = self._process.subs(self._fixed | point).offspring
        return brood.females._support, brood.males._support, brood._extremes()
