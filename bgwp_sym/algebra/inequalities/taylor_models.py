"""Taylor models: a polynomial on a box, whose constant term is wide enough to hold the error.

Two sides that move together cancel in their polynomials, where their ranges alone would overlap.
Assumes that each operand is a Taylor model of its function, in variables scaled to [−1, 1], and
concludes the same of the result. See docs/theory/ranges.md, "Taylor models".
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import product
from typing import Any

import sympy as sp
from flint import arb, arb_mat, arb_poly, arb_series, fmpq

from ...core.precision import current_bits, working_precision
from ..arithmetic.expressions import Arithmetic, Values
from ..arithmetic.squaring import by_squaring
from .spans import Span, SpanArithmetic, around, constant, whole_bessel_i

_DEGREES = {1: 14, 2: 6, 3: 4}
_UNIT = arb(0, 1)
_HIGHEST_POWER = 2**64  # beyond it, squarings cost much and no polynomial follows the result


class Basis:
    """The monomials in k variables, each from −1 to 1, up to a total `degree`.

    Each stands for a power of one variable, so that Arb multiplies them. The total degree is the
    leading digit of that power, which makes cutting a product a truncation.
    """

    def __init__(self, k: int) -> None:
        self.k, self.degree = k, _DEGREES.get(k, 2)
        self._radix = 2 * self.degree + 1
        self.length = (self.degree + 1) * self._radix ** (k - 1)
        every = product(range(self.degree + 1), repeat=k)
        self.monomials = [powers for powers in every if sum(powers) <= self.degree]
        self._positions = [self.position(powers) for powers in self.monomials]
        self.products = 0

    def position(self, powers: Sequence[int]) -> int:
        position = sum(powers)
        for power in powers[1:]:
            position = position * self._radix + power
        return position

    def constant(self, value: Any) -> "Taylor":
        return Taylor(self, arb_poly([value]))

    def variable(self, axis: int, centre: Any, radius: Any) -> "Taylor":
        position = self.position([int(j == axis) for j in range(self.k)])
        return Taylor(self, arb_poly([centre, *[0] * (position - 1), radius]))

    def column(self, model: "Taylor") -> arb_mat:
        return arb_mat(len(self._positions), 1, [model.poly[p] for p in self._positions])

    def from_coefficients(self, coefficients: Sequence[Any]) -> "Taylor":
        spread: list[Any] = [0] * self.length
        for position, coefficient in zip(self._positions, coefficients, strict=True):
            spread[position] = coefficient
        return Taylor(self, arb_poly(spread))

    @cached_property
    def to_bernstein(self) -> arb_mat:
        """A polynomial lies between the least and the greatest of its Bernstein coefficients."""
        d = self.degree

        def entry(j: int, power: int) -> fmpq:
            ways = (math.comb(j, power - a) * math.comb(d - j, a) for a in range(power + 1))
            return fmpq(sum((-1) ** a * way for a, way in enumerate(ways)), math.comb(d, power))

        table = cache(entry)
        return arb_mat(
            [
                [math.prod(map(table, row, powers)) for powers in self.monomials]
                for row in product(range(d + 1), repeat=self.k)
            ]
        )

    @cached_property
    def to_halves(self) -> dict[tuple[int, int], arb_mat]:
        """For each axis and side ∓1, the substitution of (t ∓ 1)/2 for t."""

        def entry(new: Sequence[int], old: Sequence[int], axis: int, side: int) -> Any:
            if any(a != b for j, (a, b) in enumerate(zip(new, old, strict=True)) if j != axis):
                return 0
            sign = side ** abs(old[axis] - new[axis])
            return fmpq(sign * math.comb(old[axis], new[axis]), 2 ** old[axis])

        return {
            (axis, side): arb_mat(
                [[entry(new, old, axis, side) for old in self.monomials] for new in self.monomials]
            )
            for axis, side in product(range(self.k), (-1, 1))
        }


def _size(poly: arb_poly) -> arb:
    """At least Σ|coefficient|, as ball arithmetic takes each power of [−1, 1] on its own."""
    return poly(_UNIT).abs_upper()


class Taylor:
    """At each point of the box, some polynomial within the balls of `poly` gives the value."""

    __slots__ = ("basis", "poly")

    def __init__(self, basis: Basis, poly: arb_poly) -> None:
        self.basis, self.poly = basis, poly

    def __add__(self, other: Any) -> "Taylor":
        return Taylor(self.basis, self.poly + getattr(other, "poly", other))

    def __neg__(self) -> "Taylor":
        return Taylor(self.basis, -self.poly)

    def __sub__(self, other: Any) -> "Taylor":
        return Taylor(self.basis, self.poly - getattr(other, "poly", other))

    def __rsub__(self, other: Any) -> "Taylor":
        return -self + other

    def __mul__(self, other: Any) -> "Taylor":
        basis, poly = self.basis, self.poly * getattr(other, "poly", other)
        basis.products += 1
        if len(poly) > basis.length:
            poly = poly.truncate(basis.length) + _UNIT * _size(poly.right_shift(basis.length))
        return Taylor(basis, poly)

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, exponent: int) -> "Taylor":
        if exponent < 0:
            return self.mapped(_series(arb_series.inv)) ** -exponent
        if exponent > _HIGHEST_POWER:
            return self.basis.constant(self.ball() ** exponent)
        return by_squaring(self, exponent) if exponent else self.basis.constant(1)

    @property
    def centre(self) -> arb:
        """The value at the centre of the box."""
        return self.poly[0]

    @property
    def error(self) -> float:
        return float(self.centre.rad()) if self.centre.is_finite() else math.inf

    def ball(self) -> arb:
        return self.centre + _UNIT * _size(self.poly.right_shift(1))

    def span(self) -> Span:
        """Tighter than `ball`, and dearer."""
        if not self.ball().is_finite():
            return around(arb.nan())
        corners = (self.basis.to_bernstein * self.basis.column(self)).entries()
        return Span(min(c.lower() for c in corners), max(c.upper() for c in corners))

    def on_half(self, axis: int, side: int) -> "Taylor":
        moved = self.basis.to_halves[axis, side] * self.basis.column(self)
        return self.basis.from_coefficients(moved.entries())

    def mapped(self, coefficients: Callable[[arb, int], list[arb]]) -> "Taylor":
        """A function, given by its first Taylor coefficients at a ball, with Lagrange's error."""
        whole, degree = self.ball(), self.basis.degree
        if len(self.poly) <= 1 or not whole.is_finite():
            return self.basis.constant(coefficients(whole, 1)[0])
        middle = self.centre.mid()
        step = self - middle
        last = coefficients(whole, degree + 2)[-1]
        total = self.basis.constant(0)
        for coefficient in reversed(coefficients(middle, degree + 1)):
            total = total * step + coefficient
        return total + _UNIT * (last.abs_upper() * _size(step.poly) ** (degree + 1))


def _series(function: Callable[[arb_series], arb_series]) -> Callable[[arb, int], list[arb]]:
    def coefficients(at: arb, count: int) -> list[arb]:
        with working_precision(current_bits(), series_terms=count):
            try:
                found = function(arb_series([at, 1], prec=count)).coeffs()
            except (ValueError, ZeroDivisionError):
                return [arb.nan()] * count
        return found + [arb(0)] * (count - len(found))

    return coefficients


def _bessel(order: int) -> Callable[[arb, int], list[arb]]:
    def coefficients(at: arb, count: int) -> list[arb]:
        # The derivative of each I is the mean of its two neighbours.
        value = cache(lambda nu: whole_bessel_i(abs(nu), around(at)).ball())
        return [
            sum(math.comb(k, j) * value(order - k + 2 * j) for j in range(k + 1))
            / (2**k * math.factorial(k))
            for k in range(count)
        ]

    return coefficients


_FUNCTIONS = {sp.exp: _series(arb_series.exp), sp.log: _series(arb_series.log)}


class TaylorArithmetic(Arithmetic):
    """Whatever has no expansion is a constant that holds its whole range."""

    def __init__(self, basis: Basis) -> None:
        self._basis = basis

    def rational(self, value: sp.Rational) -> Taylor:
        return self._basis.constant(arb(fmpq(value.p, value.q)))

    def of_span(self, span: Span) -> Taylor:
        return self._basis.constant(span.ball())

    def power(self, base: Taylor, exponent: Taylor, node: sp.Expr) -> Taylor:
        if node.args[1].is_Integer:
            return base ** int(node.args[1])
        return (exponent * base.mapped(_FUNCTIONS[sp.log])).mapped(_FUNCTIONS[sp.exp])

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        if isinstance(node, sp.Expr) and not node.args:
            return self.of_span(constant(node))
        if type(node) in _FUNCTIONS:
            return operands[0].mapped(_FUNCTIONS[type(node)])
        if isinstance(node, sp.besseli) and node.order.is_Integer:
            return operands[1].mapped(_bessel(int(node.order)))
        if isinstance(node, sp.Abs | sp.Max | sp.Min):
            sign = -1 if isinstance(node, sp.Min) else 1
            rivals = [*operands, -operands[0]] if isinstance(node, sp.Abs) else operands
            for one in rivals:
                if all(one is other or sign * (one - other).ball() > 0 for other in rivals):
                    return one
        spans = [x.span() if isinstance(x, Taylor) else x for x in operands]
        at = {x: values[x].span() for x in node.free_symbols if x in values}
        found = SpanArithmetic().apply(node, spans, at)
        return self.of_span(found) if isinstance(found, Span) else found
