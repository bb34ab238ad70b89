"""A relation for every n from some point on: one argument for the tail, and a check of the rest.

Assumes the tails of `exponential_sums`, or the expansions by which sums are proved. The values of
n before the tail are covered in blocks, and one by one where a block resists. A counterexample is
checked at its own point. See docs/theory/ranges.md, "Every n from some point on".
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice, product
from typing import Any

import sympy as sp

from ...core.errors import BGWPError
from ..arithmetic.certified import Certified
from ..arithmetic.expressions import Computed
from ..arithmetic.signs import sign_of
from ..arithmetic.sums import signs_from
from .bisection import Search
from .box import Box, Point, Range, middle_of
from .domain import whole_ends
from .exponential_sums import ExponentialSums, NoClosedTailError
from .goals import Goal, Outcome
from .rewriting import cases
from .spans import constant, span_of

_FIRST_FEW = 32  # values of n at which the relation is tried as it was given
_FARTHEST, _FARTHEST_WITH_PARAMETERS = 2**62, 2**16
_LEAST_COST, _MOST_CORNERS = 10, 16


class _Expanded:
    """The tail of a formula with no parameters, by the expansions that prove sums."""

    start = 1

    def __init__(self, goal: Goal, n: sp.Symbol) -> None:
        self.margin, self._n, self.unknowns = goal, n, dict[sp.Symbol, Range]()

    def signs_from(self, start: int) -> set[int] | None:
        return signs_from(start, self.margin.f, self.margin.parts, self._n, Certified())

    def holds_from(self, start: int) -> bool:
        signs = self.signs_from(start)
        return signs is not None and signs <= self.margin.wanted


def counted(over: Any, formulas: list[sp.Basic]) -> set[str]:
    """The names with no upper end, where a formula has a value only if they are whole."""
    indices: list[sp.Expr] = []
    for node in (node for formula in formulas for node in formula.atoms(Computed, sp.Pow)):
        if not node.is_Pow:
            indices += (part for k, part in enumerate(node.operands) if node.is_index(k))
        elif node.exp.free_symbols and not node.base.free_symbols and sign_of(node.base) == -1:
            indices.append(node.exp)
    names = {x.name for index in indices for x in index.free_symbols}
    ranges = over.items() if isinstance(over, Mapping) else ()
    return {str(x) for x, ends in ranges if str(x) in names and _has_no_upper_end(ends)}


def _has_no_upper_end(given: Any) -> bool:
    ends = given.args[:2] if isinstance(given, sp.Interval) else given
    return isinstance(ends, tuple | list) and any(end in (sp.oo, math.inf) for end in ends[1:])


def decide_on_any_box(search: Search, goal: Goal, box: Box, whole: list[sp.Symbol]) -> Outcome:
    """As `Search.decide`. One of the `whole` variables may stand for all integers from some on."""
    unbounded = [x for x, each in box.items() if each.high == sp.oo]
    for n in set(unbounded) & set(whole):
        return _by_cases(search, goal, box, n, whole=True)
    exponents = sp.Tuple(*(power.exp for power in goal.f.atoms(sp.Pow, sp.exp)))
    growing = [x for x in unbounded if exponents.has(x) and box[x].low.is_finite]
    if len(growing) != 1:
        return search.decide(goal, box)
    outcome = _by_cases(Search(search.budget // 2), goal, box, growing[0], whole=False)
    if outcome.left and (outcome := search.decide(goal, box)).left and not outcome.undefined:
        hint = f"{growing[0]} is taken to be real; for whole values, give it sympy.Range(1, oo)"
        return outcome._replace(obstacle=outcome.obstacle or hint)
    return outcome


def _by_cases(search: Search, goal: Goal, box: Box, n: sp.Symbol, whole: bool) -> Outcome:
    """The box is first split where a condition changes, as that of a case for n = 0."""
    goal = goal.with_values({x: each.low for x, each in box.items() if each.is_point})
    if box[n].is_point or not (whole or box[n].high == sp.oo):
        return search.decide(goal, box)
    if (found := cases((goal.f, *goal.parts), box)) is None:
        return _Sweep(search, goal, box, n, whole).outcome()
    outcomes: list[Outcome] = []
    for piece, values in found:
        first, last = whole_ends(n, piece[n]) if whole else (0, 0)
        if first <= last and not (outcomes and outcomes[-1].counterexample is not None):
            outcomes.append(_by_cases(search, goal.with_values(values), piece, n, whole))
    return Outcome.of_all(outcomes)


class _Sweep:
    """The values of n are taken in rising order, so a counterexample is the first that is found.

    For a real n, the whole number k stands for the cell from k to k + 1.
    """

    def __init__(self, search: Search, goal: Goal, box: Box, n: sp.Symbol, whole: bool) -> None:
        self._search, self._goal, self._box, self._n, self._whole = search, goal, box, n, whole
        self._parameters = {x: each for x, each in box.items() if x != n and not each.is_point}
        self._tail: ExponentialSums | _Expanded | None = None
        try:
            self._tail = ExponentialSums(goal, n, self._parameters, whole=whole, shows=self._shows)
        except NoClosedTailError:
            expanded = _Expanded(goal, n)
            if whole and not self._parameters and expanded.signs_from(_FARTHEST):
                self._tail = expanded

    def outcome(self) -> Outcome:
        unsettled: list[Outcome] = []
        for outcome in self._stretches():
            if outcome.counterexample is not None:
                return outcome
            unsettled += [outcome] * bool(outcome.left)
        return Outcome.of_all(unsettled) if unsettled else Outcome()

    def _stretches(self) -> Iterator[Outcome]:
        values, tail = self._box[self._n], self._tail
        first, last = whole_ends(self._n, values)
        if not self._whole:
            if tail is None:
                yield Outcome(None, [self._box])
                return
            first = max(first, 1)
            yield self._as_given(values._replace(high=sp.Integer(first), high_open=False))
        farthest = _FARTHEST_WITH_PARAMETERS if self._parameters else _FARTHEST
        farthest = first + (_FIRST_FEW if tail is None else farthest)
        while first <= last:
            if tail is not None and first > 0 and tail.holds_from(first):
                return
            if first > farthest or not self._search.has_budget():
                yield from self._far_counterexamples(first, min(last, farthest))
                obstacle = f"no term is shown to outgrow the rest from {self._n} = {first} on"
                rest = values._replace(low=sp.Integer(first), low_open=False)
                yield Outcome(None, [{**self._box, self._n: rest}], obstacle=obstacle)
                return
            end = int(min(last, max(2 * first - 1, 0), farthest))
            yield from self._block(first, end)
            first = end + 1

    def _cells(self, first: int, last: int) -> Range:
        return Range(sp.Integer(first), sp.Integer(last + (not self._whole)))

    def _block(self, first: int, last: int) -> Iterator[Outcome]:
        cells = self._cells(first, last)
        if not self._search.has_budget():
            yield Outcome(None, [{**self._box, self._n: cells}])
        elif self._tail and first >= max(self._tail.start, _FIRST_FEW) and self._by_margin(cells):
            yield Outcome()
        elif first == last:
            point = self._refuted_by_margin(first) if first >= _FIRST_FEW else None
            yield self._as_given(cells) if point is None else Outcome(point)
        else:
            middle = (first + last) // 2
            yield from self._block(first, middle)
            yield from self._block(middle + 1, last)

    def _as_given(self, cells: Range) -> Outcome:
        box = {**self._box, self._n: cells}
        # With no argument for the tail, only a counterexample is worth looking for.
        share = 400 if self._tail is None else 5
        return self._search.trial(self._goal, box, self._search.budget // share, _LEAST_COST)

    def _by_margin(self, cells: Range) -> bool:
        assert self._tail is not None
        box = {**self._parameters, **self._tail.unknowns, self._n: cells}
        return self._shows(self._tail.margin, box)

    def _refuted_by_margin(self, k: int) -> Point | None:
        """The margin has lost what cancels in the sides, which may agree to thousands of digits."""
        if not isinstance(tail := self._tail, ExponentialSums) or k < tail.start:
            return None
        unknown = {x: each.span() for x, each in tail.unknowns.items()}
        choices = ([each.middle(), *each.closed_ends()] for each in self._parameters.values())
        for values in islice(product(*choices), _MOST_CORNERS):
            point = dict(zip(self._parameters, values, strict=True)) | {self._n: sp.Integer(k)}
            if None not in values:
                span = span_of(tail.margin.f, unknown | {x: constant(v) for x, v in point.items()})
                if span.defined and not span.signs() & self._goal.wanted:
                    return middle_of(self._box) | point
        return None

    def _far_counterexamples(self, k: int, last: float) -> Iterator[Outcome]:
        while 0 < k <= last < math.inf:
            yield Outcome(self._refuted_by_margin(k))
            k *= 2

    def _shows(self, goal: Goal, box: Box) -> bool:
        spans = {x: each.span() for x, each in box.items()}
        found = [span_of(part, spans) for part in (goal.f, *goal.parts)]
        if all(span.defined for span in found) and found[0].signs() <= goal.wanted:
            return True
        # SymPy would try to multiply out a power with so large an exponent.
        if (
            self._n in box
            and box[self._n].is_point
            and box[self._n].low > _FARTHEST_WITH_PARAMETERS
        ):
            return False
        with suppress(BGWPError):  # as when a node meets an n that is not whole
            # A block that resists is halved, so it gets less than a condition on the parameters.
            share = 100 if self._n in box and not box[self._n].is_point else 10
            return self._search.trial(goal, box, self._search.budget // share, _LEAST_COST).holds
        return False
