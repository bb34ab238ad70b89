"""Showing that a formula f is positive on one box, without splitting it.

Assumes that f is defined on the box. Concludes f > 0, or f ≥ 0, in one of three ways: from its
interval range; from the mean value theorem about the centre; or, if f is continuous and monotone in
one variable, from the face of the box on which it is least. That it is monotone may be shown in the
same way, of its derivative. See docs/theory/ranges.md, "Proving inequalities".
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import arb

from ...core.errors import BGWPError
from ..arithmetic.expressions import Computed, step_count
from ..arithmetic.rational_functions import factored
from ..arithmetic.rebuilding import shielded
from ..arithmetic.signs import sign_of, substitute, vanishes
from .box import Box, Range
from .rational import NotRationalError, Signs, find_unwanted_sign
from .spans import Span, around, constant, span_of

# Continuous wherever they are defined, with derivatives that `SpanArithmetic` can bound.
_CONTINUOUS = (
    *(sp.Add, sp.Mul, sp.Pow, sp.Max, sp.Min, sp.Abs, sp.exp, sp.log, sp.erf),
    *(sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.sinh, sp.cosh, sp.tanh),
    *(sp.besseli, sp.LambertW, sp.gamma),
)
_HIGHEST_DERIVATIVE = 6
_TOUCHING = arb(2) ** -100
_ALGEBRA_COST = 10
_NODE_COST = 25
_MOST_CASES = 9


@lru_cache(maxsize=1024)
def slope_of(f: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The derivative almost everywhere of a continuous formula, and None for any other."""
    if sp.count_ops(f) > 1500:
        return None
    nodes = sp.preorder_traversal(f)
    for node in nodes:
        if not node.free_symbols or getattr(node, "differentiable", False):
            nodes.skip()
            if not all(slope_of(part, x) is not None for part in getattr(node, "operands", ())):
                return None
        elif not (node.is_Atom or isinstance(node, _CONTINUOUS)):
            return None
    try:
        slope = f.diff(x)
    except BGWPError:
        return None
    return None if slope.has(sp.Derivative, sp.re, sp.im, sp.arg) else slope


@lru_cache(maxsize=1024)
def _cost(f: sp.Expr) -> float:
    nodes = sum(bool(node.free_symbols) for node in f.atoms(Computed, sp.Sum, sp.Product))
    return 1 + step_count(f) / 50 + _NODE_COST * nodes


@lru_cache(maxsize=1024)
def _symbols(f: sp.Expr) -> list[sp.Symbol]:
    return sorted(f.free_symbols, key=str)


@lru_cache(maxsize=1024)
def _variable_powers(f: sp.Expr) -> list[sp.Pow]:
    return [power for power in f.atoms(sp.Pow) if power.exp.free_symbols]


@lru_cache(maxsize=1024)
def _forms(f: sp.Expr) -> tuple[sp.Expr, ...]:
    """Formulas equal to `f` wherever it is defined. Factors often show a sign at once."""
    powers = [p.exp for p in f.atoms(sp.Pow)]
    if sp.count_ops(f) > 60 or sp.prod(abs(k) + 1 for k in powers if k.is_Rational) > 5000:
        return (f,)
    if vanishes(f):
        return (sp.S.Zero,)
    # Roots and functions stay whole, as factoring inside them may change where they are defined.
    return tuple(dict.fromkeys((f, factored(f))))


@lru_cache(maxsize=1024)
def _branches(f: sp.Expr) -> tuple[Callable[..., bool], list[sp.Expr]] | None:
    """For a Min, Max or Abs that is a term of `f`: its cases, and whether all or any must do."""
    if sum(len(node.args) + 1 for node in f.atoms(sp.Min, sp.Max, sp.Abs)) > _MOST_CASES:
        return None
    for term in sp.Add.make_args(f):
        factor, node = term.as_coeff_Mul()
        if isinstance(node, sp.Min | sp.Max | sp.Abs):
            cases = node.args if len(node.args) > 1 else (node.args[0], -node.args[0])
            needed = all if isinstance(node, sp.Min) == bool(factor > 0) else any
            return needed, [f - term + factor * case for case in cases]
    return None


@lru_cache(maxsize=1024)
def _on_face(f: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    with suppress(BGWPError):
        face = shielded(substitute(f, {x: end}), sign_of)
        return None if face.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) else face
    return None


@lru_cache(maxsize=1024)
def _exactly(f: sp.Expr, x: sp.Symbol, side: Range, strict: bool) -> bool | None:
    with suppress(NotRationalError):
        return find_unwanted_sign(f, x, side, {1} if strict else {0, 1}) == Signs()
    return None


class Positivity:
    """Each formula given to it must be defined on the box. `evaluations` counts the work done."""

    def __init__(self) -> None:
        self.evaluations = 0.0

    def span(self, f: sp.Expr, spans: dict[sp.Symbol, Span]) -> Span:
        self.evaluations += _cost(f)
        return span_of(f, spans)

    def positive(self, f: sp.Expr, box: Box, strict: bool, order: int = 0) -> bool:
        """Whether f > 0, or f ≥ 0, is shown. False means "not shown"."""
        wanted = {1} if strict else {0, 1}
        if not _symbols(f):
            return sign_of(f) in wanted
        spans = {x: side.span() for x, side in box.items()}
        found = [self.span(form, spans) for form in _forms(f)]
        for signs in map(Span.signs, found):
            if signs <= wanted or not signs & wanted:
                return signs <= wanted
        if order == 0 and (branches := _branches(f)) is not None:
            needed, cases = branches
            if needed(self.positive(case, box, strict) for case in cases):
                return True
        closed = found[0].defined
        slopes: dict[sp.Symbol, sp.Expr] = {x: slope_of(f, x) for x in _symbols(f)}
        if None in slopes.values() or self._may_jump(f, spans):
            return False
        ranges = {x: self.span(slope, spans) for x, slope in slopes.items()}
        centre = {x: around((span.low + span.high) / 2) for x, span in spans.items()}
        if closed:
            mean_value = self.span(f, centre)
            for x, steepness in ranges.items():
                mean_value += steepness * (spans[x] + -centre[x])
            if mean_value.signs() <= wanted:
                return True
        for x, slope in slopes.items():
            low, high, low_open, high_open = box[x]
            for direction, end, is_open in ((1, low, low_open), (-1, high, high_open)):
                if end.is_infinite or (is_open and not closed):
                    continue
                # Rising strictly from a face that is not in the box, f may be 0 on it.
                steep = strict and is_open
                rises = ranges[x].signs() <= ({direction} if steep else {0, direction})
                if not rises and order < _HIGHEST_DERIVATIVE and ranges[x].defined:
                    rises = self._touches(f, centre | {x: constant(end)}) and self.positive(
                        direction * slope, box, steep, order + 1
                    )
                if rises:
                    return self._face(f, box, x, end, strict and not steep)
        return False

    def _may_jump(self, f: sp.Expr, spans: dict[sp.Symbol, Span]) -> bool:
        """x^y is defined at 0^0, but not continuous."""
        return any(
            all(0 in self.span(part, spans).signs() for part in power.args)
            for power in _variable_powers(f)
        )

    def _touches(self, f: sp.Expr, point: dict[sp.Symbol, Span]) -> bool:
        """Whether f is about 0. Elsewhere, splitting is cheaper than derivatives."""
        return bool(abs(self.span(f, point)).high < _TOUCHING)

    def _face(self, f: sp.Expr, box: Box, x: sp.Symbol, end: sp.Expr, strict: bool) -> bool:
        """Whether f is shown positive on the face of the box at which x is `end`."""
        rest = {y: side for y, side in box.items() if y != x}
        spans = {y: side.span() for y, side in rest.items()} | {x: constant(end)}
        if (found := self.span(f, spans)).low > 0 or found.high < 0:
            return bool(found.low > 0)
        self.evaluations += _ALGEBRA_COST
        if (face := _on_face(f, x, end)) is None:
            return False
        if len(_symbols(face)) == 1:
            (y,) = _symbols(face)
            if (decided := _exactly(face, y, box[y], strict)) is not None:
                return decided
        return self.positive(face, rest, strict)
