"""Deciding a relation whose nodes offer Taylor models, on ever smaller pieces of the box.

Assumes that each node's model holds its value. The pieces cover the box, so the relation holds if
none is left. A counterexample is checked at its own point. The tolerances affect only the cost.
See docs/theory/ranges.md, "Taylor models".
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import product

import sympy as sp

from ...core.errors import ModelError, TooLargeError
from ...core.limits import one_call
from ..arithmetic.expressions import Computed
from .box import Box, Point, middle_of
from .goals import Goal, Outcome
from .pieces import Piece, TaylorModelled, Value
from .positivity import slope_of
from .rewriting import with_values
from .spans import around, constant, span_of
from .taylor_models import Basis

FIRST_TOLERANCE = 1e-4
# The sides are taken to touch if they cannot be parted to this share of a node's own range.
_LEAST_SHARE, _LEAST_TOLERANCE = 1e-20, 1e-40
_SAMPLE_TOLERANCE = 1e-11  # a point that is only being tried gets no finer one
_USELESS_ERROR = 0.1
_MOST_VARIABLES = 3
# For each variable: the halvings whose middles are all tried, and the most halvings.
_SAMPLED_HALVINGS, _MOST_HALVINGS = 2, 16

basis_for = cache(Basis)


def modelled_nodes(*formulas: sp.Basic) -> list[TaylorModelled]:
    return [*dict.fromkeys(node for formula in formulas for node in _modelled_in(formula))]


@lru_cache(maxsize=1024)
def _modelled_in(formula: sp.Basic) -> list[TaylorModelled]:
    return sorted(formula.atoms(TaylorModelled), key=sp.default_sort_key)


def first_piece(box: Box, *formulas: sp.Expr) -> Piece:
    """A piece that holds the box, which is refused unless it suits the formulas' nodes."""
    for node in modelled_nodes(*formulas):
        node.require_range(box)
    for x, values in box.items():
        if values.low.is_infinite or values.high.is_infinite:
            raise ModelError(f"the range of {x} is infinite. Give finite ends.")
    if len(box) > _MOST_VARIABLES:
        raise ModelError(
            f"{len(box)} symbols have a range, and with these nodes at most {_MOST_VARIABLES} may. "
            "Give the others values."
        )
    closed = {x: values.rational_hull() for x, values in box.items()}
    return Piece(closed, basis_for(len(box) or 1))


def value_on(piece: Piece, f: sp.Expr, tolerance: float) -> Value:
    return piece.value(f, _of_node, tolerance)


def _of_node(node: sp.Basic, piece: Piece, tolerance: float) -> Value | None:
    if isinstance(node, TaylorModelled):
        return node.taylor_model(piece, lambda part: value_on(piece, part, tolerance), tolerance)
    return _by_mean_values(node, piece) if isinstance(node, Computed) else None


def _by_mean_values(node: Computed, piece: Piece) -> Value | None:
    """Any other node has a model of degree 1 if it has a slope."""
    slopes = {x: slope_of(node, x) for x in node.free_symbols}
    if not slopes or None in slopes.values():
        return None
    if node not in piece.known:
        centre = span_of(node, {x: constant(value) for x, value in piece.centre.items()})
        model = piece.arithmetic.of_span(centre)
        for x, slope in slopes.items():
            step = piece.variables[x] - constant(piece.centre[x]).ball()
            model += step * span_of(slope, piece.spans).ball()
        span = span_of(node, piece.spans)
        piece.known[node] = piece.both(model, span) if span.defined else None
    return piece.known[node]


def sharpened(
    piece: Piece, f: sp.Expr, tolerance: float, is_enough: Callable[[Value], bool], least: float
) -> tuple[Value, float]:
    """The value of f and its tolerance, which is lowered while that helps more than halving."""
    value, nodes = value_on(piece, f, tolerance), modelled_nodes(f)
    while nodes and tolerance > least and not is_enough(value) and _is_blurred(value):
        varying = (value_on(piece, node, tolerance) for node in nodes if node.free_symbols)
        if not all(each.model.error < 2 * tolerance for each in varying):
            break  # the piece is too wide for that node, whatever the tolerance
        finer = max(min(tolerance / 1000, tolerance**1.5), least)
        sharper = value_on(piece, f, finer)
        # A node that is smaller than its error spoils a quotient until it is resolved.
        sizes = (abs(value_on(piece, node, finer).span).high for node in nodes)
        if not sharper.model.error < value.model.error / 2 and not min(sizes) < 10 * tolerance:
            break
        value, tolerance = sharper, finer
    return value, tolerance


def _is_blurred(value: Value) -> bool:
    """Whether the model's error is much of its range."""
    return not value.model.ball().rad() > 20 * value.model.error


class TaylorSearch:
    def __init__(self, goal: Goal, box: Box) -> None:
        self._goal, self._box = goal, box
        self._root = first_piece(box, goal.f, *goal.parts)
        self._pending = deque([(self._root, FIRST_TOLERANCE)])
        self._left: list[Piece] = []
        self._obstacle = ""  # at the last piece that was not settled

    def decide(self, turns: Iterator[int]) -> Outcome:
        """It looks at one piece for each of the `turns`, and stops at the limit on seconds."""
        try:
            with one_call():
                if (point := self._counterexample(turns)) is not None:
                    return Outcome(point)
        except TooLargeError as refusal:
            self._obstacle = str(refusal).rstrip(".")
        left = [self._within_box(piece) for piece in (*self._left, *dict(self._pending))]
        return Outcome(None, left, obstacle=self._obstacle * bool(left))

    def _counterexample(self, turns: Iterator[int]) -> Point | None:
        """A piece stays pending until it is settled or replaced, as a refusal may come first."""
        for corner in product(*(values.closed_ends() for values in self._box.values())):
            if self._fails_at(point := dict(zip(self._box, corner, strict=True))):
                return point
        while self._pending and next(turns, None) is not None:
            piece, tolerance = self._pending[0]
            least = self._least_tolerance(piece, tolerance)
            value, tolerance = sharpened(piece, self._goal.f, tolerance, self._is_clear, least)
            if not (value.signs() <= self._goal.wanted and self._is_defined(piece, tolerance)):
                for point in self._worth_trying(piece, value):
                    if self._fails_at(point, tolerance):
                        return point
                self._halve(piece, value, tolerance)
            self._pending.popleft()
        return None

    def _worth_trying(self, piece: Piece, value: Value) -> list[Point]:
        """A simple fraction comes first, as it makes a better counterexample."""
        if not _signs_at_centre(value) & self._goal.wanted:
            return [middle_of(piece.box), piece.centre]
        return [middle_of(piece.box)] * (piece.depth <= _SAMPLED_HALVINGS * len(self._box))

    def _halve(self, piece: Piece, value: Value, tolerance: float) -> None:
        """Or give the piece up, if that would not help."""
        is_flat = tolerance <= self._least_tolerance(piece, tolerance) and _is_blurred(value)
        if is_flat or piece.depth >= _MOST_HALVINGS * len(self._box):
            self._left.append(piece)
        else:
            self._pending.extend((half, tolerance) for half in piece.halves)
        nodes = (value_on(piece, node, tolerance) for node in modelled_nodes(self._goal.f))
        if not all(node.model.error < _USELESS_ERROR for node in nodes):
            self._obstacle = "a node could not be interpolated there"
        elif not self._is_defined(piece, tolerance):
            self._obstacle = "a side may be undefined"
        else:  # with nothing given up, only the budget can end the search
            self._obstacle = "the sides may touch" * bool(self._left)

    def _least_tolerance(self, piece: Piece, tolerance: float) -> float:
        models = (value_on(piece, node, tolerance).model for node in modelled_nodes(self._goal.f))
        ranges = (float(model.ball().rad()) for model in models if model.ball().is_finite())
        return max(_LEAST_SHARE * min([1, *ranges]), _LEAST_TOLERANCE)

    def _is_clear(self, value: Value) -> bool:
        """Whether the relation holds on the whole piece, or fails at its centre."""
        wanted = self._goal.wanted
        is_clear = value.signs() <= wanted or not _signs_at_centre(value) & wanted
        return is_clear and value.span.defined

    def _is_defined(self, piece: Piece, tolerance: float) -> bool:
        parts = self._goal.f, *self._goal.parts
        return all(value_on(piece, part, tolerance).span.defined for part in parts)

    def _fails_at(self, point: Point, least: float = _SAMPLE_TOLERANCE) -> bool:
        if not all(self._box[x].contains(value) for x, value in point.items()):
            return False
        f, *parts = (with_values(part, point) for part in (self._goal.f, *self._goal.parts))
        piece, least = Piece({}, basis_for(1)), min(least, _SAMPLE_TOLERANCE)
        value, tolerance = sharpened(piece, f, FIRST_TOLERANCE, self._is_clear, least)
        return not value.signs() & self._goal.wanted and all(
            value_on(piece, part, tolerance).span.defined for part in (f, *parts)
        )

    def _within_box(self, piece: Piece) -> Box:
        """A piece overhangs an irrational end."""
        return {x: values.meet(self._box[x]) or values for x, values in piece.box.items()}


def _signs_at_centre(value: Value) -> set[int]:
    return around(value.model.centre).signs() & value.span.signs()
