"""The box of parameter values that a proof covers."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp

from ..core.certified import sign_of
from ..core.errors import ModelError
from ..core.inputs import exact, require_numeric, simplest_between
from ..core.printing import brief
from .intervals import Span, constant


class Side(NamedTuple):
    """The values of one variable. An infinite end is open."""

    low: sp.Expr
    high: sp.Expr
    low_open: bool = False
    high_open: bool = False

    @classmethod
    def of(cls, name: str, given: Any) -> "Side":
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

    def span(self) -> Span:
        return Span(constant(self.low).low, constant(self.high).high)

    def closed_ends(self) -> list[sp.Expr]:
        return [self.low] * (not self.low_open) + [self.high] * (not self.high_open)

    def middle(self) -> sp.Rational | None:
        """The simplest fraction near the middle: sides touch at such points, if anywhere."""
        if (self.low, self.high) == (-sp.oo, sp.oo):
            return sp.S.Zero
        if self.low == -sp.oo:
            mirrored = Side(-self.high, sp.oo).middle()
            return None if mirrored is None else -mirrored
        low = _fraction(self.low, "high")
        high = 4 * abs(low) + 4 if self.high == sp.oo else _fraction(self.high, "low")
        if high <= low:
            return None
        low, high = low + (high - low) / 4, high - (high - low) / 4
        point = 0 if low <= 0 <= high else simplest_between(low, high)
        return sp.Rational(point.numerator, point.denominator)

    def halves(self, middle: sp.Rational) -> tuple["Side", "Side"]:
        return self._replace(high=middle, high_open=False), self._replace(
            low=middle, low_open=False
        )


Box = Mapping[sp.Symbol, Side]
Point = dict[sp.Symbol, sp.Expr]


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


def hull(boxes: list[Box]) -> dict[sp.Symbol, sp.Set]:
    return {
        x: sp.Interval(
            min((box[x].low for box in boxes), key=lambda end: constant(end).low),
            max((box[x].high for box in boxes), key=lambda end: constant(end).high),
        )
        for x in boxes[0]
    }
