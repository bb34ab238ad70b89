"""The sign of a margin where its conditions are met, from ever smaller pieces of the box.

A piece is settled only if a condition is proved to fail on all of it, or the margin is proved to
have a wanted sign on all of it. So the claim holds once no piece is left.
See docs/theory/ranges.md, "The paper's claims on a range".
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import sympy as sp
from flint import arb

from ...algebra.inequalities.box import Box, Point, middle_of
from ...algebra.inequalities.pieces import Piece, Value
from ...algebra.inequalities.taylor_models import Basis
from ..subject import Subject
from .margin_forms import Signed, cancelled
from .quantities import Quantities

_FIRST_TOLERANCE, _LEAST_TOLERANCE = 1e-4, 1e-28
# Of each axis. A piece that resists the first may hold a point where a formula gives 0/0.
_PLAIN_HALVINGS, _MOST_HALVINGS = 3, 12
_PIECES_AN_AXIS = 60
_MOST_SUSPECTS = 3  # pieces whose centre looks wrong, and is checked as a counterexample


class Margin(NamedTuple):
    """The claim that `f` has only the `wanted` signs, wherever all of `given` are met."""

    f: sp.Expr
    wanted: frozenset[int]
    given: tuple[Signed, ...]


class Progress(NamedTuple):
    """The pieces that are not settled, each with its tolerance, and a point that looks bad."""

    left: list[tuple[Piece, float]]
    suspect: Point | None = None


class PieceSearch:
    def __init__(self, subject: Subject, box: Box, ns: Sequence[int]) -> None:
        self.root = Piece(box, Basis(len(box)))
        self._source = Quantities(subject, ns, self.root.basis)
        self.most_depth = _MOST_HALVINGS * len(box)
        self._most_pieces = _PIECES_AN_AXIS * 4 ** (len(box) - 1)

    @property
    def out_of_time(self) -> bool:
        return self._source.out_of_time

    def start(self) -> Progress:
        return Progress([(self.root, _FIRST_TOLERANCE)])

    def _values(self, f: sp.Expr, piece: Piece, tolerance: float) -> Iterator[Value]:
        yield piece.value(f, self._source, tolerance)
        if piece.depth > _PLAIN_HALVINGS * len(piece.box):
            for constants_too in (False, True):
                yield piece.value(
                    cancelled(f, constants_too=constants_too), self._source, tolerance
                )

    def _is_excluded(self, given: Sequence[Signed], piece: Piece) -> bool:
        return any(
            not piece.value(g, self._source, _FIRST_TOLERANCE).signs() & signs for g, signs in given
        )

    def refine(
        self, margin: Margin, progress: Progress, depth: int, is_bad: Callable[[Point], bool]
    ) -> Progress:
        """Largest pieces first, down to `depth`. It stops at a point that `is_bad` confirms."""
        pending, left, suspects = deque(progress.left), [], 0
        for _ in range(self._most_pieces):
            if not pending:
                break
            piece, tolerance = pending.popleft()
            if self._is_excluded(margin.given, piece):
                continue
            centre = None
            for value in self._values(margin.f, piece, tolerance):
                if value.signs() <= margin.wanted:
                    break
                centre = value.model.centre if centre is None else centre
            else:
                assert centre is not None
                wrong = (centre < 0 and -1 not in margin.wanted) or (
                    centre > 0 and 1 not in margin.wanted
                )
                if wrong and suspects < _MOST_SUSPECTS and self._is_met(margin.given, piece):
                    suspects += 1
                    if is_bad(point := middle_of(piece.box)) or is_bad(point := piece.centre):
                        return Progress([], point)
                if piece.depth >= depth or (self.out_of_time and "halves" not in vars(piece)):
                    left.append((piece, tolerance))
                else:
                    finer = _finer(tolerance, centre)
                    pending.extend((half, finer) for half in piece.halves)
        return Progress([*left, *pending])

    def _is_met(self, given: Sequence[Signed], piece: Piece) -> bool:
        return all(
            piece.value(g, self._source, _FIRST_TOLERANCE).signs() <= signs for g, signs in given
        )


def _finer(tolerance: float, centre: arb) -> float:
    """Quantities need errors well below the margin. There are few levels, so claims share them."""
    size = abs(float(centre.mid())) if centre.is_finite() else 1
    if size < 100 * tolerance and tolerance > _LEAST_TOLERANCE and centre.rad() < 100 * tolerance:
        return tolerance * 1e-4
    return tolerance
