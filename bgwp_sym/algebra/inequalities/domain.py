"""The values that a claim covers: the ranges given, cut down to each symbol's assumptions."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise, product
from typing import Any, NamedTuple

import sympy as sp

from ...core.errors import ModelError
from ...core.limits import capped, require
from ...core.precision import working_precision
from ..arithmetic.certified import ball
from ..arithmetic.signs import sign_of
from ..inputs import by_name, require_numeric
from .box import Box, Point, Range
from .report import place

_SECONDS_EACH = 2e-3
_MOST_GAPS = 50
_BITS_OF_AN_END = 4096  # an end is below 1e1000
_SIGNS = {"negative": -1, "zero": 0, "positive": 1}


class Values(NamedTuple):
    """The values of one variable: disjoint `ranges` in order, and what else is assumed of it."""

    ranges: list[Range]
    facts: tuple[str, ...] = ()
    whole: bool = False

    @property
    def is_endless(self) -> bool:
        """Whether its last range stands for every whole number from some point on."""
        return self.whole and self.ranges[-1].high == sp.oo

    def as_set(self) -> sp.Set:
        if not self.whole:
            return sp.Union(*(each.as_set() for each in self.ranges))
        values = [each.low for each in self.ranges]
        if self.is_endless:
            return sp.Range(values[-1], sp.oo) | sp.FiniteSet(*values[:-1])
        steps = {b - a for a, b in pairwise(values)}
        if len(values) > 3 and len(steps) == 1:
            return sp.Range(values[0], values[-1] + 1, steps.pop())
        return sp.FiniteSet(*values)

    def admits(self, value: sp.Expr) -> bool:
        inside = any(each.contains(value) for each in self.ranges)
        return inside and all(getattr(value, f"is_{fact}") for fact in self.facts)


class Domain:
    """SymPy simplifies on the strength of assumptions, so nothing is claimed beyond them.

    Symbols that share a name are one variable, and the keys of `over` count among them. Those in
    `whole` take whole values. With `endless`, one whole variable may be unbounded above.
    """

    def __init__(
        self,
        over: Any,
        symbols: Iterable[sp.Symbol],
        whole: Iterable[Any] = (),
        *,
        endless: bool = False,
    ) -> None:
        symbols, integers = set(symbols), {str(x) for x in whole}
        given = by_name(over, symbols)
        require_numeric(symbols - set(given), "over={}")
        self.values: dict[sp.Symbol, Values] = {}
        for x, ends in given.items():
            if x.name not in {y.name for y in self.values}:
                namesakes = [y for y in (*symbols, *over) if isinstance(y, sp.Symbol)]
                namesakes = [y for y in namesakes if y.name == x.name]
                if is_counted := _is_a_run_of_integers(ends):
                    ends = ends.inf, ends.sup
                is_whole = is_counted or x.name in integers
                self.values[x] = _allowed(x, Range.of(x.name, ends), namesakes, is_whole)
        unbounded = [x for x, values in self.values.items() if values.is_endless]
        if len(unbounded) > endless:
            raise _unbounded(unbounded[-1])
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


def _is_a_run_of_integers(given: Any) -> bool:
    is_a_range = isinstance(given, sp.Range) and given.step == 1 and not given.is_empty
    return is_a_range or given is sp.S.Naturals or given is sp.S.Naturals0


def _unbounded(x: sp.Symbol) -> ModelError:
    return ModelError(
        f"{x} is an integer, so each value is checked. Give finite ends. Only in prove may one "
        "integer run up to oo, if nothing but its sign is assumed of it."
    )


def _allowed(x: sp.Symbol, given: Range, namesakes: list[sp.Symbol], whole: bool) -> Values:
    signs = {
        sign
        for name, sign in _SIGNS.items()
        if all(getattr(y, f"is_{name}") is not False and y.is_real is not False for y in namesakes)
    }
    ranges = _with_signs(given, signs)
    if whole or any(y.is_integer for y in namesakes):
        runs = (run for each in ranges for run in _whole_ranges(x, each, namesakes))
        found = Values([*runs], whole=True)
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


def _whole_ranges(x: sp.Symbol, values: Range, namesakes: list[sp.Symbol]) -> list[Range]:
    """A point for each whole value, or one range for infinitely many."""
    if values.high != sp.oo:
        return [Range(k, k) for k in _integers_in(x, values) if _meets(k, namesakes)]
    first = whole_ends(x, values)[0]
    # 2, 3 and 4 tell whether it is assumed to be even, odd, prime or composite, or not to be.
    if not all(_meets(sp.Integer(k), namesakes) for k in (first, 2, 3, 4)):
        raise _unbounded(x)
    return [Range(sp.Integer(first), sp.oo, high_open=True)]


def whole_ends(x: sp.Symbol, values: Range) -> tuple[int, float]:
    """The least and the greatest whole number in the range. The greatest may be infinite."""
    if values.low.is_infinite:
        raise _unbounded(x)

    def inward(end: sp.Expr, is_open: bool, step: int) -> int:
        with working_precision(_BITS_OF_AN_END):
            nearest = int((ball(end) + 0.5).mid().floor().unique_fmpz())
        if (side := sign_of(step * (nearest - end))) is None:
            raise ModelError(f"an end of {x} cannot be told from {nearest}. Give whole ends.")
        return nearest + step * (side < is_open)

    first = inward(values.low, values.low_open, 1)
    return first, math.inf if values.high == sp.oo else inward(values.high, values.high_open, -1)


def _integers_in(x: sp.Symbol, values: Range) -> list[sp.Integer]:
    first, last = whole_ends(x, values)
    require(f"Every value of {x}", "Narrow it.", seconds=capped(last - first) * _SECONDS_EACH)
    return [*map(sp.Integer, range(first, int(last) + 1))]
