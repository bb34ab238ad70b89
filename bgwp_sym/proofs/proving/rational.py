"""The sign of a rational function of one variable, decided exactly from its real roots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_poly, fmpz

from ...core.arithmetic.certified import to_fraction, to_rational
from ...core.arithmetic.expressions import Arithmetic, Values, walk
from ...core.arithmetic.signs import sign_of
from .box import Range

_HIGHEST_DEGREE = 2500
_MOST_BITS = 2e7
_X = fmpq_poly([0, 1])


class NotRationalError(Exception):
    """The formula is not a rational function over the fractions, or is too large a one."""


@dataclass
class _Ratio:
    top: fmpq_poly
    bottom: fmpq_poly

    def __add__(self, other: "_Ratio") -> "_Ratio":
        return _Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: "_Ratio") -> "_Ratio":
        return _Ratio(self.top * other.top, self.bottom * other.bottom)

    def check_size(self, times: int = 1) -> None:
        for part in (self.top, self.bottom):
            degree = max(part.degree(), 0) * times
            bits = (part.numer().height_bits() + part.denom().bit_length()) * times
            if degree > _HIGHEST_DEGREE or (degree + 1) * bits > _MOST_BITS:
                raise NotRationalError


class _RatioArithmetic(Arithmetic):
    """It remembers each divisor, so a pole that cancels is still a pole."""

    def __init__(self) -> None:
        self.divisors: list[fmpq_poly] = []

    def rational(self, value: sp.Rational) -> _Ratio:
        return _Ratio(fmpq_poly([to_fraction(value)]), fmpq_poly([1]))

    def settle(self, value: _Ratio) -> _Ratio:
        common = value.top.gcd(value.bottom)
        value = _Ratio(value.top // common, value.bottom // common)
        value.check_size()
        return value

    def power(self, base: _Ratio, exponent: Any, node: sp.Expr) -> _Ratio:
        if not node.args[1].is_Integer or ((k := int(node.args[1])) < 0 and base.top == 0):
            raise NotRationalError
        base.check_size(abs(k))
        if k < 0:
            self.divisors.append(base.top)
            base = _Ratio(base.bottom, base.top)
        return _Ratio(base.top ** abs(k), base.bottom ** abs(k))

    def apply(self, node: sp.Basic, operands: Sequence[Any], values: Values) -> Any:
        raise NotRationalError


def _sign(value: fmpq) -> int:
    return (value > 0) - (value < 0)


def _sign_at(polynomial: fmpq_poly, point: sp.Expr) -> int:
    if point.is_Rational:
        return _sign(polynomial(to_fraction(point)))
    sign = sign_of(sp.Add(*(to_rational(c) * point**k for k, c in enumerate(polynomial.coeffs()))))
    if sign is None:
        raise NotRationalError
    return sign


def _most_roots(polynomial: fmpq_poly, low: fmpq, high: fmpq) -> int:
    """Descartes' bound on the roots strictly between the ends. It is exact if it is 0 or 1."""
    on_unit = polynomial(low + (high - low) * _X).numer()
    shifted = type(on_unit)(on_unit.coeffs()[::-1])((_X + 1).numer())
    signs = [c > 0 for c in shifted.coeffs() if c != 0]
    return sum(a != b for a, b in pairwise(signs))


def _root_bound(polynomial: fmpq_poly) -> fmpq:
    """Fujiwara's bound, rounded up to a power of two."""
    *lower, leading = (abs(c).bit_length() for c in polynomial.numer().coeffs())
    steps = (-((leading - 1 - bits) // k) for k, bits in enumerate(reversed(lower), 1))
    return fmpq(fmpz(2) ** max(0, *(step + 1 for step in steps), 0))


@dataclass
class _Root:
    """The one root of an irreducible `factor` from `low` to `high`, which are equal if rational."""

    factor: fmpq_poly
    low: fmpq
    high: fmpq

    def narrow(self) -> None:
        middle = (self.low + self.high) / 2
        if _sign(self.factor(middle)) == _sign(self.factor(self.low)):
            self.low = middle
        else:
            self.high = middle

    def side_of(self, point: sp.Expr) -> int:
        """The sign of root − point. Unless it is 0, the point is left outside the interval."""
        if point.is_infinite:
            return -1 if point > 0 else 1
        is_root = _sign_at(self.factor, point) == 0
        while (side := _sign_at(self.low - _X, point)) != _sign_at(self.high - _X, point):
            if is_root:
                return 0
            self.narrow()
        return side

    def exact(self) -> sp.Expr:
        if self.low == self.high:
            return to_rational(self.low)
        index = len(list(_isolated(self.factor, -_root_bound(self.factor), self.low)))
        coefficients = [int(c) for c in self.factor.numer().coeffs()[::-1]]
        return sp.rootof(sp.Poly(coefficients, sp.Symbol("x")), index)


def _isolated(factor: fmpq_poly, low: fmpq, high: fmpq) -> Iterator[_Root]:
    if factor.degree() == 1:
        yield _Root(factor, *[-factor[0] / factor[1]] * 2)
        return
    pending = [(low, high)] * (low < high)
    while pending:
        low, high = pending.pop()
        if (most := _most_roots(factor, low, high)) == 1:
            yield _Root(factor, low, high)
        elif most:
            pending += [(low, (low + high) / 2), ((low + high) / 2, high)]


def _roots_inside(polynomials: list[fmpq_poly], side: Range) -> list[_Root]:
    """In order, in disjoint intervals that lie strictly inside `side`."""
    factors: dict[str, list[_Root]] = {}
    for polynomial in polynomials:
        bound = _root_bound(polynomial) if polynomial.degree() > 0 else 0
        low = to_fraction(side.low) if side.low.is_Rational else -bound
        high = to_fraction(side.high) if side.high.is_Rational else bound
        if bound and low < high and _most_roots(polynomial, low, high):
            for factor, _ in polynomial.factor()[1]:
                factors[str(factor)] = list(_isolated(factor, low, high))
    roots = [root for found in factors.values() for root in found]
    roots = [r for r in roots if r.side_of(side.low) == 1 and r.side_of(side.high) == -1]
    while True:
        roots.sort(key=lambda root: root.low)
        crowded = [root for a, b in pairwise(roots) if a.high >= b.low for root in (a, b)]
        if not crowded:
            return roots
        for root in crowded:
            root.narrow()


class Signs(NamedTuple):
    """A point at which a function has an unwanted sign, or else one at which it is undefined."""

    counterexample: sp.Expr | None = None
    pole: sp.Expr | None = None


def find_unwanted_sign(
    f: sp.Expr, x: sp.Symbol, side: Range, wanted: set[int], parts: Sequence[sp.Expr] = ()
) -> Signs:
    """Between its roots a function keeps its sign, so one point of each gap decides it.

    `parts` must be defined too. It raises `NotRationalError` if the method does not apply.
    """
    arithmetic, values = _RatioArithmetic(), {x: _Ratio(_X, fmpq_poly([1]))}
    ratio, *_ = [walk(expr, arithmetic, values) for expr in (f, *parts)]
    roots = _roots_inside([ratio.top, *arithmetic.divisors], side)
    marks = [side.low, *(to_rational(end) for r in roots for end in (r.low, r.high)), side.high]
    samples = [Range(*gap).middle() for gap in zip(marks[::2], marks[1::2], strict=True)]
    if None in samples:
        raise NotRationalError
    pole = None
    for point in (*samples, *side.closed_ends()):
        if any(_sign_at(divisor, point) == 0 for divisor in arithmetic.divisors):
            pole = point
        elif _sign_at(ratio.top, point) * _sign_at(ratio.bottom, point) not in wanted:
            return Signs(counterexample=point)
    for root in roots:
        if any(divisor % root.factor == 0 for divisor in arithmetic.divisors):
            pole = root.exact()
        elif 0 not in wanted:
            return Signs(counterexample=root.exact())
    return Signs(pole=pole)
