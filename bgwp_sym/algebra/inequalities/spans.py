"""Interval arithmetic over a box. A span is an interval given by its two ends.

A ball would not do, as rounding its radius up turns "at least 0" into "perhaps negative". Assumes
that each symbol lies in its span. Concludes that every value of the formula lies in the span
returned: a monotone function is bounded at the two ends, rounded outward, and any other by Arb.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, fmpq
from sympy.logic.boolalg import Boolean

from ...core.errors import BGWPError
from ...core.precision import current_bits
from ..arithmetic.certified import Certified, ball
from ..arithmetic.expressions import Arithmetic, Values, decide_logic, possible_branches, walk
from ..arithmetic.lambert import LambertW
from ..arithmetic.special import besseli

ZERO, ONE, INFINITY = arb(0), arb(1), arb.pos_inf()


@dataclass(slots=True)
class Span:
    """Exact ends, perhaps infinite, around every value that a formula has on a closed box.

    `defined` says that it is proved to have a value at every point.
    """

    low: arb
    high: arb
    defined: bool = True

    def __add__(self, other: "Span") -> "Span":
        both = self.defined and other.defined
        return Span(_down(self.low + other.low), _up(self.high + other.high), both)

    def __neg__(self) -> "Span":
        return Span(self.high.neg(True), self.low.neg(True), self.defined)

    def __mul__(self, other: "Span") -> "Span":
        corners = [_product(a, b) for a in (self.low, self.high) for b in (other.low, other.high)]
        both = self.defined and other.defined
        return Span(min(map(_down, corners)), max(map(_up, corners)), both)

    def __abs__(self) -> "Span":
        opposite = -self
        return Span(max(self.low, opposite.low, ZERO), max(self.high, opposite.high), self.defined)

    def mapped(self, increasing: Callable[[arb], arb], defined: bool = True) -> "Span":
        low, high = increasing(self.low), increasing(self.high)
        return Span(_down(low), _up(high), self.defined and defined)

    def within(self, low: arb, high: arb) -> "Span":
        return Span(min(max(self.low, low), high), max(min(self.high, high), low), self.defined)

    def ball(self) -> arb:
        return self.low.union(self.high)

    def signs(self) -> set[int]:
        possible = {-1: self.low < 0, 0: self.low <= 0 <= self.high, 1: self.high > 0}
        return {sign for sign, occurs in possible.items() if occurs}


def _is_point(value: arb) -> bool:
    return bool(value.is_exact() and not value.is_nan())  # Arb calls ∞ − ∞ exact


def _down(value: arb) -> arb:
    return value if _is_point(value) else value.lower() if value.is_finite() else -INFINITY


def _up(value: arb) -> arb:
    return value if _is_point(value) else value.upper() if value.is_finite() else INFINITY


def _product(first: arb, second: arb) -> arb:
    return ZERO if first.is_zero() or second.is_zero() else first * second


def around(value: arb) -> Span:
    if not value.is_finite():
        return Span(-INFINITY, INFINITY, False)
    return Span(_down(value), _up(value))


def _reciprocal(x: Span) -> Span:
    signs = x.signs()
    if signs >= {-1, 1} or signs == {0}:
        return around(arb.nan())
    if -1 in signs:
        return -_reciprocal(-x)
    return Span(_down(1 / x.high), _up(1 / x.low), x.defined and 0 not in signs)


def _whole_power(x: Span, k: int) -> Span:
    if k < 0:
        return _reciprocal(_whole_power(x, -k))
    return (x if k % 2 else abs(x)).mapped(lambda end: end**k)


def _log(x: Span) -> Span:
    return x.within(ZERO, INFINITY).mapped(arb.log, x.low > 0)


def _real_power(x: Span, y: Span) -> Span:
    both = x.defined and y.defined
    # 0^0 is 1 for SymPy, and 0^y is 0 after that.
    defined = both and (x.low > 0 or (x.low >= 0 and y.low >= 0))
    base = x.within(ZERO, INFINITY)
    result = (y * _log(base)).mapped(arb.exp).within(ZERO, INFINITY)
    if x.low < 0 and not y.low.floor() == y.high.floor() != y.low:
        result = Span(-INFINITY, INFINITY)  # a negative base has whole powers
    return Span(result.low, result.high, defined)


def _unit(x: Span, increasing: Callable[[arb], arb]) -> Span:
    return x.within(-ONE, ONE).mapped(increasing, x.low >= -1 and x.high <= 1)


def _step(x: Span, below: int) -> Span:
    return x.mapped(lambda end: ONE if end > 0 else arb(below) if end < 0 else arb(1 + below) / 2)


def _extreme(pick: Callable[..., arb], parts: Sequence[Span]) -> Span:
    low, high = pick(p.low for p in parts), pick(p.high for p in parts)
    return Span(low, high, all(p.defined for p in parts))


def _wave(x: Span, function: Callable[[arb], arb], slope: Callable[[arb], arb]) -> Span:
    whole = x.ball()
    if slope(whole) > 0 or slope(whole) < 0:
        return _hull([Span(end, end).mapped(function, x.defined) for end in (x.low, x.high)])
    found = around(function(whole)).within(-ONE, ONE)
    return Span(found.low, found.high, x.defined)


def _lambert_w(x: Span, branch: Span | None = None) -> Span | None:
    if branch is not None:
        return None
    lowest = -arb(-1).exp()
    low = _down(x.low.lambertw()) if x.low > lowest else -ONE
    high = _up(x.high.lambertw()) if x.high > lowest else _up(lowest.upper().lambertw())
    return Span(max(low, -ONE), high, x.defined and x.low > lowest)


def whole_bessel_i(nu: int, x: Span) -> Span:
    """It is odd or even, and rises from 0 on."""
    rising = x if nu % 2 else abs(x)
    return rising.mapped(lambda end: end.bessel_i(nu) if end.is_finite() else end)


def _bessel_i(order: Span, x: Span) -> Span | None:
    whole = order.defined and order.low == order.high and order.low.is_integer()
    return whole_bessel_i(abs(int(order.low.unique_fmpz())), x) if whole else None


def _gamma(x: Span) -> Span | None:
    """On the positive axis it falls to 0.8856... at 1.4616..., and then rises."""
    if not x.low >= 0:
        return None
    ends = [INFINITY if end == 0 or not end.is_finite() else end.gamma() for end in (x.low, x.high)]
    monotone = x.high < 1.46 or x.low > 1.47
    low = min(map(_down, ends)) if monotone else arb(0.8856)
    return Span(low, max(map(_up, ends)), x.defined and x.low > 0)


def _hull(parts: Sequence[Span]) -> Span:
    low, high = min(p.low for p in parts), max(p.high for p in parts)
    return Span(low, high, all(p.defined for p in parts))


_RULES: dict[Any, Callable[..., Span | None]] = {
    sp.exp: lambda x: x.mapped(arb.exp).within(ZERO, INFINITY),
    sp.log: _log,
    sp.Abs: abs,
    sp.Max: lambda *parts: _extreme(max, parts),
    sp.Min: lambda *parts: _extreme(min, parts),
    sp.sin: lambda x: _wave(x, arb.sin, arb.cos),
    sp.cos: lambda x: _wave(x, arb.cos, arb.sin),
    sp.asin: lambda x: _unit(x, arb.asin),
    sp.acos: lambda x: _unit(-x, lambda end: (-end).acos()),
    sp.atan: lambda x: x.mapped(arb.atan),
    sp.sinh: lambda x: x.mapped(arb.sinh),
    sp.cosh: lambda x: abs(x).mapped(arb.cosh),
    sp.tanh: lambda x: x.mapped(arb.tanh),
    sp.erf: lambda x: x.mapped(arb.erf),
    sp.LambertW: _lambert_w,
    LambertW: _lambert_w,
    sp.besseli: _bessel_i,
    besseli: _bessel_i,
    sp.gamma: _gamma,
    sp.factorial: lambda x: _gamma(x + Span(ONE, ONE)),
    sp.floor: lambda x: x.mapped(arb.floor),
    sp.ceiling: lambda x: x.mapped(arb.ceil),
    sp.sign: lambda x: _step(x, -1),
    sp.Heaviside: lambda x, at_zero: _hull([_step(x, 0), *[at_zero] * (0 in x.signs())]),
}


def constant(value: sp.Expr) -> Span:
    return _constant(value, current_bits())


@lru_cache(maxsize=4096)
def _constant(value: sp.Expr, bits: int) -> Span:
    if value in (sp.oo, -sp.oo):
        return Span(*[INFINITY if value > 0 else -INFINITY] * 2)
    return around(ball(value))


@lru_cache(maxsize=4096)
def _is_constant(node: sp.Basic) -> bool:
    return isinstance(node, sp.Expr) and not node.free_symbols


class SpanArithmetic(Arithmetic):
    def rational(self, value: sp.Rational) -> Span:
        return constant(value)

    def power(self, base: Span, exponent: Span, node: sp.Expr) -> Span:
        if node.args[1].is_Integer:
            return _whole_power(base, int(node.args[1]))
        return _real_power(base, exponent)

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        try:
            return self._span(node, operands, values)
        except BGWPError:  # it may sit in a branch that is not taken; a point will tell
            return around(arb.nan())

    def _span(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if _is_constant(node):
            return constant(node)
        if type(node) in _RULES and (found := _RULES[type(node)](*operands)) is not None:
            return found
        if isinstance(node, sp.Piecewise):
            known = all(map(_is_defined, operands[1::2]))
            branches = possible_branches(operands) if known else None
            return _hull(branches) if branches else around(arb.nan())
        if isinstance(node, Boolean):
            if not all(map(_is_defined, operands)):
                return around(arb.nan())
            return decide_logic(node, operands, lambda a, b: (a + -b).signs())
        balls = [_as_number(x) for x in operands]
        at = {x: _as_number(values[x]) for x in node.free_symbols}
        found = around(arb(Certified().apply(node, balls, at)))
        return Span(found.low, found.high, found.defined and all(map(_is_defined, operands)))


def span_of(expr: sp.Basic, spans: Values) -> Span:
    return walk(expr, SpanArithmetic(), spans)


def _is_defined(value: Any) -> bool:
    """A condition is True, False or None, or else an undefined span."""
    return not isinstance(value, Span) or value.defined


def _as_number(x: Span) -> Any:
    whole = x.ball() if x.low != x.high else x.low
    return fmpq(whole.unique_fmpz()) if whole.is_integer() and abs(whole) < 1e30 else whole
