"""The box of parameter values that a proof covers."""

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import sympy as sp

from ...core.arithmetic.signs import sign_of
from ...core.errors import ModelError
from ...core.inputs import exact, require_numeric, simplest_between
from ...core.limits import capped, require
from ...core.notation.printing import brief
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

    def span(self) -> Span:
        return Span(constant(self.low).low, constant(self.high).high)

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


def _whole_values(x: sp.Symbol, side: Range) -> list[sp.Integer]:
    """The integers of `side` that meet the assumptions on `x`."""
    if side.low.is_infinite or side.high.is_infinite:
        raise ModelError(f"{x} is an integer, so each value is checked. Give finite ends.")
    span = side.span()
    first, last = (int(end.floor().unique_fmpz()) for end in (span.low, span.high))
    require(f"Every value of {x}", "Narrow it.", seconds=capped(last - first) * 2e-3)
    values = []
    for value in map(sp.Integer, range(first, last + 1)):
        signs = sign_of(value - side.low), sign_of(side.high - value)
        if None in signs:
            raise ModelError(f"an end of {x} cannot be told from {value}. Give whole ends.")
        inside = all(s == 1 or (s == 0 and not o) for s, o in zip(signs, side[2:], strict=True))
        if inside and all(getattr(value, f"is_{k}") == v for k, v in x.assumptions0.items()):
            values.append(value)
    if not values:
        raise ModelError(f"{x} is an integer, and its range holds none. Widen it.")
    return values


def slices_of(box: Box, keys: Iterable[Any]) -> Iterator[tuple[Point, Box]]:
    """Values for the integers and fixed variables, each with the box of the other variables."""
    values: dict[sp.Symbol, Any] = {}
    for x, side in box.items():
        declared = (y for y in (x, *keys) if str(y) == str(x) and getattr(y, "is_integer", False))
        if (whole := next(declared, None)) is not None:
            values[x] = _whole_values(whole, side)
        elif side.low.is_finite and side.high.is_finite and sign_of(side.high - side.low) == 0:
            values[x] = [side.low]
    seconds = capped(math.prod(map(len, values.values()))) * 2e-3
    require("Every value of the integers", "Narrow their ranges.", seconds=seconds)
    rest = {x: side for x, side in box.items() if x not in values}
    for chosen in product(*values.values()):
        yield dict(zip(values, map(sp.S, chosen), strict=True)), rest
