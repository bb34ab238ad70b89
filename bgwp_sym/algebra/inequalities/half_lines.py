"""A bound above a formula on a half-line, by interval arithmetic that keeps the powers of x apart.

On [a, ∞), plain intervals give x/(x + 2) the range [0, ∞). Here each value is x^k times an
interval, so that x cancels, and the range is [a/(a + 2), 1]. Assumes what `spans` does. Concludes
that the formula is at most the bound wherever it has a value. See docs/theory/drift.md.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import sympy as sp
from flint import arb

from ..arithmetic.expressions import Arithmetic, Values, walk
from .spans import INFINITY, ONE, ZERO, Span, SpanArithmetic, around, constant, span_of

_MOST_SPLITS = 150
# The splitting ends once the bound is this near a value, as a share of it and outright.
_CLOSE, _TINY = 0.003, 1e-9
# Far enough out, an exponential is steeper than this power.
_STEEP = sp.Integer(16)
_SPANS = SpanArithmetic()


def highest(formula: sp.Expr, x: sp.Symbol, low: int, others: Values | None = None) -> arb:
    """For x ≥ `low`, and any other symbols in their spans. It may be infinite."""
    spans, tickets = dict(others or {}), count()

    def piece(a: arb, b: arb) -> tuple[arb, int, arb, arb]:
        bound = span_of(formula, spans | {x: Span(a, b)}).high
        if a > 0:
            arithmetic = _ScaledArithmetic(Span(a, b))
            values = {y: arithmetic.wrapped(span) for y, span in spans.items()}
            values[x] = _Scaled(sp.S.One, Span(ONE, ONE), arithmetic.piece)
            bound = min(bound, walk(formula, arithmetic, values).plain().high)
        return bound.neg(True), next(tickets), a, b

    # The pieces always cover the half-line, and the one with the highest bound is split.
    pieces, seen = [piece(arb(low), INFINITY)], -INFINITY
    for _ in range(_MOST_SPLITS):
        negated, _, a, b = pieces[0]
        at_the_end = span_of(formula, spans | {x: Span(a, a)})
        seen = max(seen, at_the_end.high) if at_the_end.defined else seen
        if seen.is_finite() and -negated <= seen + _CLOSE * abs(seen) + _TINY:
            break
        middle = (4 * a + 1 if b == INFINITY else (a + b) / 2).mid()
        heapq.heapreplace(pieces, piece(a, middle))
        heapq.heappush(pieces, piece(middle, b))
    return pieces[0][0].neg(True)


def _raised(base: Span, exponent: sp.Rational) -> Span:
    return _SPANS.power(base, constant(exponent), sp.Pow(sp.S.Half, exponent, evaluate=False))


@dataclass
class _Scaled:
    """x^`order` times a number in `factor`, for each x > 0 in `piece`."""

    order: sp.Rational
    factor: Span
    piece: Span

    def _factor_at(self, order: sp.Rational) -> Span:
        if order == self.order:
            return self.factor
        return self.factor * _raised(self.piece, self.order - order)

    def plain(self) -> Span:
        return self._factor_at(sp.S.Zero)

    def __add__(self, other: "_Scaled") -> "_Scaled":
        order = max(self.order, other.order)
        return _Scaled(order, self._factor_at(order) + other._factor_at(order), self.piece)

    def __mul__(self, other: "_Scaled") -> "_Scaled":
        return _Scaled(self.order + other.order, self.factor * other.factor, self.piece)


class _ScaledArithmetic(Arithmetic):
    def __init__(self, piece: Span) -> None:
        self.piece = piece

    def wrapped(self, value: Any) -> Any:
        """A condition is left as it is."""
        return _Scaled(sp.S.Zero, value, self.piece) if isinstance(value, Span) else value

    def rational(self, value: sp.Rational) -> Any:
        return self.wrapped(constant(value))

    def power(self, base: _Scaled, exponent: _Scaled, node: sp.Expr) -> Any:
        if (k := node.args[1]).is_Rational:
            return _Scaled(base.order * k, _raised(base.factor, k), self.piece)
        if (plain := base.plain()).low > 0:
            return self._exp(exponent * self.wrapped(plain.mapped(arb.log)))
        return self.wrapped(_SPANS.power(plain, exponent.plain(), node))

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, sp.exp):
            return self._exp(operands[0])
        plain = [part.plain() if isinstance(part, _Scaled) else part for part in operands]
        spans = {y: values[y].plain() for y in node.free_symbols}
        return self.wrapped(_SPANS.apply(node, plain, spans))

    def _exp(self, y: _Scaled) -> Any:
        """For c > 0, exp(cx^k)/x^N rises from any x with ckx^k ≥ N."""
        a, c = self.piece.low, abs(y.factor).low
        if y.order > 0 and self.piece.high == INFINITY and c.is_finite():
            at_a = c * _raised(Span(a, a), y.order).ball()
            if at_a * constant(y.order).low >= int(_STEEP):
                least = around(at_a.exp() / a ** int(_STEEP)).low
                rising = _Scaled(
                    _STEEP, Span(max(least, ZERO), INFINITY, y.factor.defined), y.piece
                )
                if y.factor.low > 0:
                    return rising
                return _Scaled(-_STEEP, _raised(rising.factor, sp.S.NegativeOne), y.piece)
        return self.wrapped(y.plain().mapped(arb.exp).within(ZERO, INFINITY))
