"""The parts of a box on which some formulas have given signs, such as the part where r < 1."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import sympy as sp

from ...algebra.arithmetic.expressions import SIGNS_THAT_SATISFY
from ...algebra.arithmetic.rational_functions import generators
from ...algebra.arithmetic.signs import sign_of, substitute
from ...algebra.inequalities.box import Box, Point, middle_of
from ...algebra.inequalities.rational import NotRationalError, find_unwanted_sign
from ...algebra.named import written_out
from ...core.errors import BGWPError
from ..subject import Comparison
from .margin_forms import Signed, are_equal, cancelled
from .samples import Samples
from .subdivision import Margin, PieceSearch

_EVERY_SIGN = frozenset({-1, 0, 1})


def signed(comparison: Comparison) -> Signed:
    left, relation, right = comparison
    return left - right, frozenset(SIGNS_THAT_SATISFY[relation])


class Regions:
    def __init__(self, box: Box, search: PieceSearch, samples: Samples) -> None:
        self._box, self._search, self._samples = box, search, samples
        self.points = cache(self._points)
        self.implies = cache(self._implies)

    def _points(self, given: tuple[Signed, ...]) -> list[Point] | None:
        """A point that meets them all, if one is found. None if it is proved that none does."""

        def meets(point: Point) -> bool:
            values = ((sign_of(substitute(written_out(g), point)), signs) for g, signs in given)
            with suppress(BGWPError):
                return self._samples.admits(point) and all(s in signs for s, signs in values)
            return False

        if meets(middle := middle_of(self._box)):
            return [middle]
        nowhere = Margin(-sp.S.One, frozenset({1}), given)
        with suppress(NotRationalError):
            if (point := self.by_roots(nowhere)) is None:
                return None
            if meets(point):
                return [point]
        found = self._search.refine(nowhere, self._search.start(), self._search.most_depth, meets)
        return [found.suspect] if found.suspect else [] if found.left else None

    def _implies(self, given: Sequence[Signed], wanted: Signed) -> bool:
        """Whether `wanted` is proved wherever all of `given` are met."""
        f, signs = wanted
        if any(known <= signs and are_equal(g, f) for g, known in given):
            return True
        if not f.free_symbols:
            return sign_of(written_out(f)) in signs
        return self.points((*given, (f, _EVERY_SIGN - signs))) is None

    def by_roots(self, margin: Margin) -> Point | None:
        """None proves the margin, a rational function of one parameter, apart from its poles.

        Conditions that are not rational are left out, so a point may not meet them.
        """
        if len(self._box) > 1:
            raise NotRationalError
        ((x, values),) = self._box.items()
        conditions = ((cancelled(g, constants_too=True), set(signs)) for g, signs in margin.given)
        given = [(g, signs) for g, signs in conditions if _is_rational(g)]
        f = cancelled(margin.f, constants_too=True)
        value, _ = find_unwanted_sign(f, x, values, set(margin.wanted), given=given)
        return None if value is None else {x: value}


def _is_rational(expr: sp.Expr) -> bool:
    return all(atom.is_Symbol for atom in generators(expr))
