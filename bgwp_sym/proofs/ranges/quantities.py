"""The quantities of a process, and the package's nodes, as Taylor models on a piece of the box.

Concludes that at each point of the piece, a quantity lies within its model. Where no route gives
one, the model is NaN, which proves nothing. Proofs: docs/theory/ranges.md, "Taylor models".
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import sympy as sp
from flint import acb, arb

from ...algebra.arithmetic.certified import to_fraction, to_rational
from ...algebra.arithmetic.expressions import Computed
from ...algebra.inequalities.interpolation import Interpolant, Interval, Region
from ...algebra.inequalities.pieces import Piece, Value
from ...algebra.inequalities.spans import INFINITY, ONE, ZERO, Span
from ...algebra.inequalities.taylor_models import Basis, Taylor
from ...algebra.named import Quantity
from ...core.errors import HypothesisError, TooLargeError, UndecidedError
from ...core.limits import capped, in_force
from ...model.mating.mating_functions import sonless_pgf
from ...model.transitions.signed_terms import signed_terms
from ...process.nodes import CouplesPGF, ExtinctionProbability
from ...symbolic.family_trees import FamilyTrees
from ..proved_route import ProvedRoute
from ..subject import Subject
from .one_sex_pgfs import OneSex

# The most terms of a mean, and the error at which more terms stop helping.
_LONGEST_SUM, _LONGEST_ONE_SEX_SUM, _WORST_TERM = 11, 64, 0.01
_LONGEST_SIGNED_SUM = 6
_SECONDS_A_PRODUCT, _SECONDS_A_GENERATION = 2e-5, 1.5e-3
# Of the time limit. Lemmas take over where values at points would cost more.
_INTERPOLATION_SHARES = {"G": 0.06, "size": 0.02}


class Quantities:
    """A `Source` for pieces. A model that is close enough on a piece serves all that lie in it."""

    def __init__(self, subject: Subject, ns: Sequence[int], basis: Basis) -> None:
        self._subject, self._system, self._basis = subject, subject.system, basis
        self._horizon = min(max(ns) + 1, _LONGEST_SUM)
        self._ns = sorted({*ns, *range(self._horizon)})
        # Every quantity has the same grid, so that one pass at each point serves them all.
        self._counts = [basis.degree + 1] * basis.k
        self._asked: dict[str, set[Any]] = {kind: set() for kind in _INTERPOLATION_SHARES}
        self._route = cache(self._new_route)

    @property
    def out_of_time(self) -> bool:
        each = (1 + self._basis.length / 30) * _SECONDS_A_PRODUCT
        return self._basis.products * each > in_force().seconds

    def __call__(self, node: sp.Basic, piece: Piece, tolerance: float) -> Value | None:
        if not isinstance(node, Quantity | CouplesPGF | ExtinctionProbability):
            return None
        if isinstance(node, Quantity) and node.kind == "sf":
            return piece.value(1 - Quantity("G", *node.operands), self, tolerance)
        if isinstance(node, Quantity) and node.kind in ("mean", "mean_smop"):
            return self._mean(node, piece, tolerance)
        model = self._inherited(("model", node), piece)
        if model.error > tolerance and not self.out_of_time:
            fresh = self._new(node, piece, tolerance)
            model = piece.known["model", node] = min(fresh, model, key=lambda each: each.error)
        is_chance = isinstance(node, Quantity) and node.kind in ("G", "hat", "tilde", "g", "h")
        if is_chance or isinstance(node, ExtinctionProbability):
            return piece.both(model, Span(ZERO, ONE))
        return piece.both(model, Span(ZERO, INFINITY))

    def _inherited(self, key: Any, piece: Piece) -> Taylor:
        if key in piece.known:
            return piece.known[key]
        if piece.parent is None:
            return self._unknown
        above = self._inherited(key, piece.parent)
        return above if math.isinf(above.error) else above.on_half(piece.parent.axis, piece.side)

    @property
    def _unknown(self) -> Taylor:
        return self._basis.constant(arb.nan())

    def _one_sex(self, piece: Piece) -> OneSex:
        if OneSex not in piece.known:
            piece.known[OneSex] = OneSex(self._system, piece)
        return piece.known[OneSex]

    def _new(self, node: Computed, piece: Piece, tolerance: float) -> Taylor:
        process, one_sex = self._subject.process, self._one_sex(piece)
        if isinstance(node, ExtinctionProbability):
            return one_sex.extinction_probability(node.model)
        if isinstance(node, CouplesPGF):
            z, order, s = node.operands
            if z == 1:
                return one_sex.couples_pgf(int(order), piece.value(s, self, tolerance).model)
            if (order, s) != (1, 1):
                return self._unknown
            node = Quantity("size", z, 1)
        kind, indices = node.kind, [int(index) for index in node.operands]
        if kind in ("g", "h"):
            return one_sex.extinct((process.fgfp if kind == "g" else process.smop).law, *indices)
        if kind == "G" and self._system.is_promiscuous and indices[1] <= _LONGEST_SIGNED_SUM:
            return self._signed_sum(piece, *indices)
        if kind in _INTERPOLATION_SHARES:
            return self._interpolated(piece, tolerance, kind, *indices)
        return self._unknown

    def _signed_sum(self, piece: Piece, i: int, n: int) -> Taylor:
        if ("signed", n) not in piece.known:
            pgfs = self._system.brood.females._pgf, sonless_pgf(self._system.brood)
            g, k = map(self._one_sex(piece).function, pgfs)
            piece.known["signed", n] = signed_terms(g, k, self._basis.constant(1), n)
        if ("signed", n, i) not in piece.known:
            piece.known["signed", n, i] = sum(x**i * sign for sign, x in piece.known["signed", n])
        return piece.known["signed", n, i]

    def _mean(self, node: Quantity, piece: Piece, tolerance: float) -> Value:
        """The first N terms of Σ P_i(T > n). The others are from 0 to i r^n."""
        i, of_smop = int(node.operands[0]), node.kind == "mean_smop"
        rate = self._subject.smop().mu if of_smop else self._system.rate_bound
        r = INFINITY if rate is None else piece.value(rate, self, tolerance).span.high
        total, tail = Value(self._basis.constant(1), Span(ONE, ONE)), INFINITY
        most = _LONGEST_ONE_SEX_SUM if of_smop else self._horizon
        for n in range(1, most + 1):
            tail = i * r**n / (1 - r) if r < 1 else INFINITY
            if tail < 100 * tolerance or n == most:
                break
            extinct = Quantity("h", n) ** i if of_smop else Quantity("G", i, n)
            term = piece.value(1 - extinct, self, tolerance)
            if not term.model.error < _WORST_TERM:
                break
            total = Value(total.model + term.model, total.span + term.span)
        rest = Span(ZERO, tail.upper())
        span = piece.both(*total).span + rest
        return piece.both(total.model + piece.arithmetic.of_span(rest), span)

    def _new_route(self, point: tuple[Any, ...], digits: int) -> ProvedRoute:
        process = self._subject.process._substituted(dict(point))
        return ProvedRoute(Subject(process), self._ns, digits)

    def _interpolated(self, piece: Piece, tolerance: float, kind: str, i: int, n: int) -> Taylor:
        if self._passes(kind) < 1:  # the bound on the error takes n steps too
            return self._unknown

        def size(balls: Sequence[acb]) -> arb:
            trees = FamilyTrees(self._system, dict(zip(piece.box, balls, strict=True)))
            return trees.mean_size(i, n) if kind == "size" else trees.cdf(i, n)

        intervals = [
            Interval(to_fraction(piece.centre[x]), to_fraction(piece.radius[x])) for x in piece.box
        ]
        region, orders = Region(intervals, size), (0,) * len(piece.box)
        digits = 12 if tolerance > 1e-6 else 30
        is_close = region.error(self._counts, orders) < tolerance / 2
        if not is_close or not self._affords(kind, (piece, digits, i)):
            return self._unknown
        values = []
        for numbers in region.points(self._counts):
            point = tuple(zip(piece.box, map(to_rational, numbers), strict=True))
            try:
                values.append(arb(self._route(point, digits).quantity(digits, kind, i, n)))
            except (TooLargeError, HypothesisError, UndecidedError):
                return self._unknown
        return Interpolant(region, self._counts, values).at([*piece.variables.values()], orders)

    def _passes(self, kind: str) -> float:
        """How many there is time for. One pass at each point gives every generation of the grid."""
        each = math.prod(self._counts) * capped(self._ns[-1] + 8) * _SECONDS_A_GENERATION
        return in_force().seconds * _INTERPOLATION_SHARES[kind] / each

    def _affords(self, kind: str, work: Any) -> bool:
        asked = self._asked[kind]
        if len(asked) + 1 <= self._passes(kind):
            asked.add(work)
        return work in asked
