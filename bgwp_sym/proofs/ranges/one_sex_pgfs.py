"""The pgfs g of the FGFP and h of the SMOP, as Taylor models on one piece of the box of parameters.

Where h has no formula, it is summed over the small broods, and Markov's inequality bounds the rest.
Proofs: docs/theory/ranges.md, "Taylor models".
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import sympy as sp
from flint import acb, arb, arb_poly

from ...algebra.arithmetic.expressions import Values, walk
from ...algebra.inequalities.pieces import Piece
from ...algebra.inequalities.taylor_models import Taylor, TaylorArithmetic
from ...core.errors import NoClosedFormError, TooLargeError
from ...model.laws.law import Law, S
from ...model.transitions.two_sex import TwoSex
from ...process.nodes import CouplesPGF
from ...symbolic.majorants import Majorant

# How many daughters and sons of a brood are told apart, until the rest is negligible.
_CUTS = 8, 12, 18, 27, 40, 60
_RATES = 1.1, 1.3, 1.7, 2.5, 4, 8, 16
_MOST_GENERATIONS = 2000  # each is kept, on every piece


@cache
def _masses(law: Law, how_many: int) -> list[sp.Expr]:
    return law._masses(how_many)


class OneSex(TaylorArithmetic):
    """It is also the `Scalars` from which a brood builds its table."""

    def __init__(self, system: TwoSex, piece: Piece) -> None:
        super().__init__(piece.basis)
        self._system, self._piece, self._unknown = system, piece, piece.basis.constant(arb.nan())
        self._iterates: dict[Law, list[Taylor]] = {}

    def number(self, value: sp.Expr) -> Taylor:
        return walk(value, self, self._piece.variables)

    def masses(self, law: Law, how_many: int) -> list[Taylor]:
        """Larger counts only enter broods that reach the cut, and those are left out."""
        return [self.number(mass) for mass in _masses(law, min(how_many, 2 * self._cut))]

    def function(self, pgf: sp.Expr) -> Callable[[Taylor], Taylor]:
        return lambda s: walk(pgf, self, self._piece.variables | {S: s})

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, CouplesPGF) and node.operands[0] == 1:
            return self.couples_pgf(int(node.operands[1]), operands[2])
        return super().apply(node, operands, values)

    def extinct(self, law: Law, n: int) -> Taylor:
        """g_n(0)."""
        iterates, g = self._iterates.setdefault(law, [self._basis.constant(0)]), law._pgf
        if n > _MOST_GENERATIONS:
            return self._unknown
        while len(iterates) <= n and math.isfinite(iterates[-1].error):
            iterates.append(self.function(g)(iterates[-1]))
        return iterates[min(n, len(iterates) - 1)]

    def extinction_probability(self, law: Law) -> Taylor:
        """By convexity, g(s) − s is positive from 0 up to q, and negative from there up to 1."""
        g, slope = self.function(law._pgf), self.function(law._pgf.diff(S))
        q = self._basis.constant(0)
        for _ in range(40):  # Newton's steps only propose q
            step = (g(q) - q) * _midpoints(1 - slope(q)) ** -1
            if not step.ball().is_finite():
                break
            q = _midpoints(q + step)
            if abs(_midpoints(step).ball()) < max(step.error, 1e-30):
                gap = 4 * step.ball().abs_upper() + arb(1e-40)
                below, above = q - gap, q + gap
                inside = below.span().low > -1 and above.span().high < 1
                if inside and (g(below) - below).ball() > 0 > (g(above) - above).ball():
                    return q + arb(0, gap.upper())
                break
        # Where the mean passes 1, q has a corner. It is still above any s with g(s) > s.
        low, high = arb(0), arb(1)
        for _ in range(20):
            s = self._basis.constant((low + high) / 2)
            low, high = (s.centre, high) if (g(s) - s).span().low > 0 else (low, s.centre)
        return self._basis.constant(low.union(arb(1)))

    def _left_out(self, cut: int, order: int) -> arb:
        """E[Z^order], over broods with at least `cut` of one sex, by Chernoff's bound."""
        (a, b), brood = self._system.whole_bound or (0, 0), self._system.brood
        if max(brood.females._support[1], brood.males._support[1]) < cut:
            return arb(0)
        spans = self._piece.spans
        majorant = Majorant({x: acb(span.ball()) for x, span in spans.items()})
        # Z ≤ c·k, where k counts the daughters, and the sons too if b > 0.
        # And k^order ≤ order!·u^k/(ln u)^order.
        c, u, least = max(a, b), arb(1.125), arb.pos_inf()
        w = u if b else arb(1)
        for v in map(arb, _RATES):
            both = majorant.brood(brood, u * v, w) + majorant.brood(brood, u, w * v)
            least = min(least, (both / v**cut).upper()) if both.is_finite() else least
        factor = (c / u.log()) ** order * math.factorial(order) if c else arb.pos_inf()
        return least * factor if order else least

    @cached_property
    def _cut(self) -> int:
        negligible = 10.0 ** -(self._basis.degree + 1)
        return next((cut for cut in _CUTS if self._left_out(cut, 0) < negligible), _CUTS[-1])

    @cached_property
    def _smop(self) -> tuple[dict[int, Taylor], Callable[[int], arb]]:
        """The masses of ζ(f, m) from broods below a cut, and a bound on the moments of the rest."""
        if not self._left_out(cut := self._cut, 0) < 1:
            raise NoClosedFormError("the tail of the brood has no bound on this piece.")
        masses: dict[int, Any] = defaultdict(int)
        for (f, m), mass in self._system.brood._clipped(cut, cut, self).items():
            if max(f, m) < cut:
                masses[self._system.couples(f, m)] += mass
        return dict(masses), cache(lambda order: self._left_out(cut, order))

    def couples_pgf(self, order: int, s: Taylor) -> Taylor:
        """A derivative of h. The model of s may overhang [−1, 1], but s itself must not."""
        try:
            masses, left_out = self._smop
        except (TooLargeError, NoClosedFormError):
            return self._unknown
        total = self._basis.constant(0)
        for k in range(max(masses), order - 1, -1):
            total = total * s + masses.get(k, 0) * math.perm(k, order)
        return total + arb(0, 1) * left_out(order)


def _midpoints(model: Taylor) -> Taylor:
    return Taylor(model.basis, arb_poly([c.mid() for c in model.poly.coeffs()]))
