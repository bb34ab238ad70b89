"""The box of parameter values that a proof covers."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp

from ...core.errors import ModelError, UndecidedError
from ...notation.printing import brief
from ..arithmetic.signs import sign_of
from ..inputs import exact, require_numeric, simplest_between
from .spans import Span, constant


class Range(NamedTuple):
    """The values of one variable. An infinite end is open."""

    low: sp.Expr
    high: sp.Expr
    low_open: bool = False
    high_open: bool = False

    @classmethod
    def of(cls, name: str, given: Any) -> "Range":
        is_open = False, False
        if isinstance(given, sp.Interval):
            given, is_open = given.args[:2], (bool(given.left_open), bool(given.right_open))
        elif isinstance(given, sp.FiniteSet) and len(given) == 1:
            given = given.args * 2
        if not isinstance(given, tuple | list | sp.Tuple) or len(given) != 2:
            raise ModelError(f"{name} is over {brief(given)}. Give (low, high) or an Interval.")
        low, high = (_end(end, name) for end in given)
        finite = low.is_finite is not False and high.is_finite is not False
        if low == sp.oo or high == -sp.oo or (finite and sign_of(high - low) not in (0, 1)):
            raise ModelError(
                f"{name} is from {brief(low)} to {brief(high)}. Put the low end first."
            )
        return cls(low, high, is_open[0] or low == -sp.oo, is_open[1] or high == sp.oo)

    def as_set(self) -> sp.Set:
        return sp.Interval(*self)

    @property
    def is_point(self) -> bool:
        return _order(self.low, self.high) == 0

    def contains(self, value: sp.Expr) -> bool:
        """False means "not shown"."""
        above, below = _order(value, self.low), _order(self.high, value)
        return above in (1, int(self.low_open)) and below in (1, int(self.high_open))

    def meet(self, other: "Range") -> "Range | None":
        """The values in both, or None if there are none."""
        lows, highs = _proved_order(self.low, other.low), _proved_order(other.high, self.high)
        low, high = (self if lows >= 0 else other).low, (self if highs >= 0 else other).high
        low_open = (self.low_open and lows >= 0) or (other.low_open and lows <= 0)
        high_open = (self.high_open and highs >= 0) or (other.high_open and highs <= 0)
        some = _proved_order(high, low) >= int(low_open or high_open)
        return Range(low, high, low_open, high_open) if some else None

    def without(self, value: sp.Expr) -> list["Range"]:
        parts = Range(-sp.oo, value, True, True), Range(value, sp.oo, True, True)
        return [met for part in parts if (met := self.meet(part)) is not None]

    def span(self) -> Span:
        return Span(constant(self.low).low, constant(self.high).high)

    def rational_hull(self) -> "Range":
        """The closed range, widened a little if an end is irrational."""
        return Range(sp.S(_fraction(self.low, "low")), sp.S(_fraction(self.high, "high")))

    def closed_ends(self) -> list[sp.Expr]:
        return [self.low] * (not self.low_open) + [self.high] * (not self.high_open)

    def middle(self) -> sp.Rational | None:
        """The simplest fraction near the middle: sides touch at such points, if anywhere."""
        if (self.low, self.high) == (-sp.oo, sp.oo):
            return sp.S.Zero
        if self.low == -sp.oo:
            mirrored = Range(-self.high, sp.oo).middle()
            return None if mirrored is None else -mirrored
        low = _fraction(self.low, "high")
        high = 4 * abs(low) + 4 if self.high == sp.oo else _fraction(self.high, "low")
        if high <= low:
            return None
        low, high = low + (high - low) / 4, high - (high - low) / 4
        point = 0 if low <= 0 <= high else simplest_between(low, high)
        return sp.Rational(point.numerator, point.denominator)

    def halves(self, middle: sp.Rational) -> tuple["Range", "Range"]:
        return self._replace(high=middle, high_open=False), self._replace(
            low=middle, low_open=False
        )


Box = Mapping[sp.Symbol, Range]
Point = dict[sp.Symbol, sp.Expr]


def _order(first: sp.Expr, second: sp.Expr) -> int | None:
    """The proved sign of first − second, for ends that may be infinite."""
    if first == second:
        return 0
    if first == sp.oo or second == -sp.oo:
        return 1
    return -1 if first == -sp.oo or second == sp.oo else sign_of(first - second)


def _proved_order(first: sp.Expr, second: sp.Expr) -> int:
    if (sign := _order(first, second)) is None:
        raise UndecidedError(f"{brief(first)} cannot be told from {brief(second)}. Simplify it.")
    return sign


def middle_of(box: Box) -> Point:
    """A value is None where its range is too narrow to split."""
    return {x: each.low if each.is_point else each.middle() for x, each in box.items()}


def _end(value: Any, name: str) -> sp.Expr:
    if isinstance(value, float | sp.Basic) and value in (math.inf, -math.inf, sp.oo, -sp.oo):
        return sp.oo if value > 0 else -sp.oo
    end = exact(value, f"an end of {name}")
    require_numeric(end.free_symbols, "numbers for the ends, in place of {}")
    if not constant(end).defined or not abs(constant(end)).high < 10**1000:
        raise ModelError(f"an end of {name} is {brief(end)}. Give a real number below 1e1000.")
    return end


def _fraction(end: sp.Expr, side: str) -> Fraction:
    """`end` itself, or a fraction just to one side of it."""
    if end.is_Rational:
        return Fraction(end.p, end.q)
    mantissa, exponent = getattr(constant(end), side).man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def hull(boxes: Sequence[Box]) -> dict[sp.Symbol, sp.Set]:
    return {
        x: sp.Interval(
            min((box[x].low for box in boxes), key=lambda end: constant(end).low),
            max((box[x].high for box in boxes), key=lambda end: constant(end).high),
        )
        for x in boxes[0]
    }
