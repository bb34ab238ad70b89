"""The box of parameters, halved again and again, and the value of a formula on each piece."""

import operator
from collections.abc import Callable
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

import sympy as sp

from ..arithmetic.certified import to_fraction
from ..arithmetic.expressions import Computed
from ..named import Named
from .box import Box, Range
from .spans import Span, SpanArithmetic, around, span_of
from .taylor_models import Basis, Taylor, TaylorArithmetic

_SPANS = SpanArithmetic()
_COMPOSITE = sp.Add, sp.Mul, sp.Pow, sp.Function, sp.Max, sp.Min


class Value(NamedTuple):
    """Two enclosures of one formula. Only the span can be infinite, or say "at least 0"."""

    model: Taylor
    span: Span

    def signs(self) -> set[int]:
        signs = self.span.signs()
        return signs if len(signs) == 1 else signs & self.model.span().signs()


# From a node, a piece and a tolerance, the node's value. None if it is not for the source to say.
Source = Callable[[sp.Basic, "Piece", float], Value | None]


class TaylorModelled(Computed):
    """A node that is too costly to evaluate box by box, and offers a Taylor model instead."""

    def require_range(self, box: Box) -> None:
        """Raise, with the reason, unless the node is defined and can be modelled on the box."""
        raise NotImplementedError

    def taylor_model(
        self, piece: "Piece", value_of: Callable[[sp.Expr], Value], tolerance: float
    ) -> Value:
        """On a piece of that box, aiming for an error of `tolerance`. The model may be NaN."""
        raise NotImplementedError

    def exact_formula(self) -> sp.Expr | None:
        """An equal formula with no such node in it, if one is within easy reach."""
        return None


class Piece:
    """A closed box with rational ends, which keeps the values that are found on it."""

    def __init__(
        self, box: Box, basis: Basis, parent: "Piece | None" = None, side: int = 0
    ) -> None:
        self.box, self.basis, self.parent, self.side = box, basis, parent, side
        self.depth: int = parent.depth + 1 if parent else 0
        self.arithmetic = TaylorArithmetic(basis)
        self.centre = {x: (each.low + each.high) / 2 for x, each in box.items()}
        self.radius = {x: (each.high - each.low) / 2 for x, each in box.items()}
        self.spans = {x: each.span() for x, each in box.items()}
        self.variables = {
            x: basis.variable(axis, to_fraction(self.centre[x]), to_fraction(self.radius[x]))
            for axis, x in enumerate(box)
        }
        self.known: dict[Any, Any] = {}
        # The axis along which it is halved.
        self.axis: int = (parent.axis + 1) % len(box) if parent else 0

    def halve_along(self, x: sp.Symbol) -> None:
        """In place of the next axis in turn. It has no effect once the halves are made."""
        if "halves" not in vars(self):
            self.axis = list(self.box).index(x)

    @cached_property
    def halves(self) -> list["Piece"]:
        x = list(self.box)[self.axis]
        parts = Range(self.box[x].low, self.centre[x]), Range(self.centre[x], self.box[x].high)
        return [
            Piece({**self.box, x: part}, self.basis, self, side)
            for part, side in zip(parts, (-1, 1), strict=True)
        ]

    def both(self, model: Taylor, span: Span | None = None) -> Value:
        """Each enclosure, narrowed by the other."""
        within = around(model.ball())
        span = within if span is None else span.within(within.low, within.high)
        if not model.error <= span.high - span.low:
            model = self.arithmetic.of_span(span)
        return Value(model, span)

    def value(self, expr: sp.Expr, source: Source, tolerance: float) -> Value:
        """Wherever on the piece `expr` is defined. Quantities aim for an error of `tolerance`."""
        key = (expr, tolerance if _has_quantity(expr) else 0)
        if key not in self.known:
            self.known[key] = source(expr, self, tolerance) or self._new(expr, source, tolerance)
        return self.known[key]

    def _new(self, expr: sp.Expr, source: Source, tolerance: float) -> Value:
        if expr in self.variables:
            return Value(self.variables[expr], self.spans[expr])
        if isinstance(expr, Named):
            return self.value(expr.args[1], source, tolerance)
        if not isinstance(expr, _COMPOSITE) or isinstance(expr, sp.Piecewise | Computed):
            span = span_of(expr, self.spans)
            return Value(self.arithmetic.of_span(span), span)
        models, spans = zip(
            *(self.value(part, source, tolerance) for part in expr.args), strict=True
        )
        if expr.is_Add or expr.is_Mul:
            join = operator.add if expr.is_Add else operator.mul
            return self.both(reduce(join, models), reduce(join, spans))
        if expr.is_Pow:
            power = self.arithmetic.power(models[0], models[1], expr)
            return self.both(power, _SPANS.power(spans[0], spans[1], expr))
        model = self.arithmetic.apply(expr, models, self.variables)
        return self.both(model, _SPANS.apply(expr, spans, self.spans))


@lru_cache(maxsize=2**16)
def _has_quantity(expr: sp.Basic) -> bool:
    if isinstance(expr, Named):
        return _has_quantity(expr.args[1])
    return isinstance(expr, Computed) or any(map(_has_quantity, expr.args))
