"""The sign of a rational function of one variable, decided exactly from its real roots.

Assumes that its coefficients are fractions. It keeps its sign between the roots of its numerator
and of its divisors, and Descartes' rule of signs isolates those. So the roots, the ends and one
point of each gap give every sign that it takes. See docs/theory/ranges.md, "Proving inequalities".
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq, fmpq_poly, fmpz

from ..arithmetic.certified import to_fraction, to_rational
from ..arithmetic.rational_functions import Largest, NotRationalError, RationalFunctions
from ..arithmetic.signs import sign_of
from .box import Range

_LARGEST = Largest(degree=2500, terms=2501)
_X = fmpq_poly([0, 1])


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
        root = sp.rootof(sp.Poly(coefficients, sp.Symbol("x")), index)
        # SymPy only proposes the way to write it.
        if not Range(to_rational(self.low), to_rational(self.high)).contains(root):
            raise NotRationalError
        return root

    def sign_of(self, polynomial: fmpq_poly) -> int:
        """For a polynomial whose other roots are known to lie outside the interval."""
        return 0 if polynomial % self.factor == 0 else _sign(polynomial(self.low))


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


class _Pattern:
    """Between their roots functions keep their signs, so one point of each gap decides."""

    def __init__(
        self, functions: Sequence[sp.Expr], x: sp.Symbol, values: Range, parts: Sequence[sp.Expr]
    ) -> None:
        field = RationalFunctions([x], _LARGEST, dense=True)
        ratios = [field.of(expr) for expr in (*functions, *parts)]
        self._ratios, self._divisors = ratios[: len(functions)], field.divisors
        self.roots = _roots_inside([*(r.top for r in self._ratios), *self._divisors], values)
        ends = (to_rational(end) for root in self.roots for end in (root.low, root.high))
        marks = [values.low, *ends, values.high]
        self.gaps = [Range(*gap).middle() for gap in zip(marks[::2], marks[1::2], strict=True)]
        if None in self.gaps:
            raise NotRationalError

    def signs(self, at: Any) -> list[int] | None:
        """Of each function, at a number or a root. None at a pole."""
        sign = at.sign_of if isinstance(at, _Root) else lambda part: _sign_at(part, at)
        if any(sign(divisor) == 0 for divisor in self._divisors):
            return None
        return [sign(ratio.top) * sign(ratio.bottom) for ratio in self._ratios]


def _exact(at: Any) -> sp.Expr:
    return at.exact() if isinstance(at, _Root) else at


def find_unwanted_sign(
    f: sp.Expr,
    x: sp.Symbol,
    values: Range,
    wanted: set[int],
    parts: Sequence[sp.Expr] = (),
    given: Sequence[tuple[sp.Expr, set[int]]] = (),
) -> Signs:
    """Only points count at which each of `given` has one of its signs.

    `parts` must be defined too. It raises `NotRationalError` if the method does not apply.
    """
    pattern, pole = _Pattern([f, *(g for g, _ in given)], x, values, parts), None
    for at in (*pattern.gaps, *values.closed_ends(), *pattern.roots):
        if (signs := pattern.signs(at)) is None:
            pole = at
        elif signs[0] not in wanted and all(
            sign in allowed for sign, (_, allowed) in zip(signs[1:], given, strict=True)
        ):
            return Signs(counterexample=_exact(at))
    return Signs(pole=_exact(pole))


def pieces_by_sign(f: sp.Expr, x: sp.Symbol, values: Range) -> list[tuple[Range, int]]:
    """Open intervals and single points that make up `values`, with the sign of `f` on each."""
    pattern = _Pattern([f], x, values, ())
    marks = [values.low, *map(_exact, pattern.roots), values.high]
    gaps = (Range(low, high, True, True) for low, high in pairwise(marks))
    pieces = [(gap, pattern.signs(at)) for gap, at in zip(gaps, pattern.gaps, strict=True)]
    for at in (*values.closed_ends(), *pattern.roots):
        pieces.append((Range(_exact(at), _exact(at)), pattern.signs(at)))
    if any(signs is None for _, signs in pieces):
        raise NotRationalError
    return [(piece, signs[0]) for piece, signs in pieces if signs]
