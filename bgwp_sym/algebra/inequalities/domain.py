"""The values that a claim covers: the ranges given, cut down to each symbol's assumptions."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise, product
from typing import Any, NamedTuple

import sympy as sp

from ...core.errors import ModelError
from ...core.limits import capped, require
from ..arithmetic.signs import sign_of
from ..inputs import by_name, require_numeric
from .box import Box, Point, Range
from .report import place

_SECONDS_EACH = 2e-3
_MOST_GAPS = 50
_SIGNS = {"negative": -1, "zero": 0, "positive": 1}


class Values(NamedTuple):
    """The values of one variable: disjoint `ranges` in order, and what else is assumed of it."""

    ranges: list[Range]
    facts: tuple[str, ...] = ()
    whole: bool = False

    def as_set(self) -> sp.Set:
        if not self.whole:
            return sp.Union(*(each.as_set() for each in self.ranges))
        values = [each.low for each in self.ranges]
        steps = {b - a for a, b in pairwise(values)}
        if len(values) > 3 and len(steps) == 1:
            return sp.Range(values[0], values[-1] + 1, steps.pop())
        return sp.FiniteSet(*values)

    def admits(self, value: sp.Expr) -> bool:
        inside = any(each.contains(value) for each in self.ranges)
        return inside and all(getattr(value, f"is_{fact}") for fact in self.facts)


class Domain:
    """SymPy simplifies on the strength of assumptions, so nothing is claimed beyond them.

    Symbols that share a name are one variable, and the keys of `over` count among them.
    """

    def __init__(self, over: Any, symbols: Iterable[sp.Symbol], whole: Iterable[Any] = ()) -> None:
        symbols, integers = set(symbols), {str(x) for x in whole}
        given = by_name(over, symbols)
        require_numeric(symbols - set(given), "over={}")
        self.values: dict[sp.Symbol, Values] = {}
        for x, ends in given.items():
            if x.name not in {y.name for y in self.values}:
                namesakes = [y for y in (*symbols, *over) if isinstance(y, sp.Symbol)]
                namesakes = [y for y in namesakes if y.name == x.name]
                self.values[x] = _allowed(x, Range.of(x.name, ends), namesakes, x.name in integers)
        count = math.prod(len(values.ranges) for values in self.values.values())
        require(
            "Every value of the integers",
            "Narrow their ranges.",
            seconds=capped(count) * _SECONDS_EACH,
        )

    def as_sets(self) -> dict[sp.Symbol, sp.Set]:
        return {x: values.as_set() for x, values in self.values.items()}

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(f"{x} is {fact}" for x, values in self.values.items() for fact in values.facts)

    def admits(self, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
        return all(values.admits(point[x]) for x, values in self.values.items())

    def admitted_near(self, point: Point) -> Iterator[Point]:
        """`point` if the assumptions allow it, and else points ever closer that they allow."""
        if self.admits(point):
            yield point
            return
        for places, sign in product((2, 6, 20, 60), (1, -1)):
            near = {}
            for x, values in self.values.items():
                base = sp.Rational(point[x].evalf(70)) if not point[x].is_Rational else point[x]
                moved = (base + sign * step / 10**places for step in (sp.S.One, sp.sqrt(2), sp.pi))
                near[x] = next(filter(values.admits, (point[x], *moved)), point[x])
            if self.admits(near):
                yield near

    def boxes(self) -> Iterator[Box]:
        """In each of them, an integer has one value."""
        for chosen in product(*(values.ranges for values in self.values.values())):
            yield dict(zip(self.values, chosen, strict=True))


def _allowed(x: sp.Symbol, given: Range, namesakes: list[sp.Symbol], whole: bool) -> Values:
    signs = {
        sign
        for name, sign in _SIGNS.items()
        if all(getattr(y, f"is_{name}") is not False and y.is_real is not False for y in namesakes)
    }
    ranges = _with_signs(given, signs)
    if whole or any(y.is_integer for y in namesakes):
        values = [k for each in ranges for k in _integers_in(x, each) if _meets(k, namesakes)]
        found = Values([Range(k, k) for k in values], whole=True)
    else:
        facts = _dense_facts(namesakes, signs)
        if facts == ("noninteger",) and given.span().high - given.span().low <= _MOST_GAPS:
            for k in _integers_in(x, given):
                if not _meets(k, namesakes):
                    ranges = [part for each in ranges for part in each.without(k)]
            facts = ()
        admits = Values(ranges, facts).admits
        found = Values([each for each in ranges if not each.is_point or admits(each.low)], facts)
    if not found.ranges:
        kind = "whole " * found.whole
        raise ModelError(
            f"no {kind}value of {place({x: given.as_set()})} meets the assumptions on {x}. "
            "Change the range, or make the symbol without them."
        )
    return found


def _dense_facts(namesakes: list[sp.Symbol], signs: set[int]) -> tuple[str, ...]:
    """What is assumed of a real variable beyond its sign. No few intervals describe these."""

    def known(fact: str, holds: bool) -> bool:
        return any(getattr(y, f"is_{fact}") is holds for y in namesakes)

    if known("algebraic", False):
        return ("transcendental",)
    kinds = ["rational"] if known("rational", True) else ["algebraic"] * known("algebraic", True)
    if known("rational", False):
        return (*kinds, "irrational")
    # Being neither prime nor composite follows from not being positive.
    some = "integer", "even", "odd", *["prime", "composite"] * (1 in signs)
    return (*kinds, *["noninteger"] * any(known(fact, False) for fact in some))


def _meets(value: sp.Integer, namesakes: list[sp.Symbol]) -> bool:
    facts = (fact for y in namesakes for fact in y.assumptions0.items())
    return all(getattr(value, f"is_{name}", holds) == holds for name, holds in facts)


def _with_signs(given: Range, signs: set[int]) -> list[Range]:
    if len(signs) == 3:
        return [given]
    low = -sp.oo if -1 in signs else sp.S.Zero
    high = sp.oo if 1 in signs else sp.S.Zero
    met = given.meet(Range(low, high, low == -sp.oo, high == sp.oo)) if signs else None
    return [] if met is None else [met] if 0 in signs else met.without(sp.S.Zero)


def _integers_in(x: sp.Symbol, values: Range) -> list[sp.Integer]:
    if values.low.is_infinite or values.high.is_infinite:
        raise ModelError(f"{x} is an integer, so each value is checked. Give finite ends.")
    span = values.span()
    first, last = (int(end.floor().unique_fmpz()) for end in (span.low, span.high))
    require(f"Every value of {x}", "Narrow it.", seconds=capped(last - first) * _SECONDS_EACH)
    for k in (first, first + 1, last):
        if None in (sign_of(k - values.low), sign_of(values.high - k)):
            raise ModelError(f"an end of {x} cannot be told from {k}. Give whole ends.")
    return [k for k in map(sp.Integer, range(first, last + 1)) if values.contains(k)]
