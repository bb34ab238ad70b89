"""A sequence with a rational generating function, written as a sum of n-th powers.

Its term n is the sum of the residues of xⁿ times that function, so each pole λ ≠ 0 gives λⁿ times a
polynomial in n. Proof: docs/theory/exact-formulas.md, "Closed forms in n".
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mat

from ..algebra.arithmetic.certified import to_rational
from ..algebra.arithmetic.forms import merged, whole_power
from ..algebra.arithmetic.signs import sign_of, substitute
from ..algebra.cases.piecewise import Cases
from ..core.errors import DisagreementError, NoClosedFormError
from ..notation.printing import printable
from .ring import Element, Ring, Size, size_of
from .root_sums import RootPowers, X, power_sum

_N = sp.Symbol("<n>")
_MOST_TERMS_TO_FACTOR = 400


def factored(ring: Ring, element: Element) -> tuple[sp.Expr, sp.Expr]:
    """A number and a product of factors, each written as 1 − c rather than c − 1."""
    element = element + 0 * ring.generator(X)
    Size(len(element), size_of([element], 1).digits_each).require(ring.what, ring.way_out)
    if len(element) > _MOST_TERMS_TO_FACTOR:
        return sp.S.One, ring.expression(element)
    number, factors = element.factor()
    parts = []
    for factor, times in factors:
        if factor.coeffs()[-1] < 0:
            factor, number = -factor, number * (-1) ** times
        parts.append(ring.expression(factor) ** times)
    return to_rational(number), sp.Mul(*parts)


def quotient(ring: Ring, top: Element, bottom: Element, power: int = 1) -> sp.Expr:
    """top/bottom^power in lowest terms."""
    zero = 0 * ring.generator(X)
    top, bottom = top + zero, bottom**power + zero
    common = top.gcd(bottom)
    (a, above), (b, below) = factored(ring, top / common), factored(ring, bottom / common)
    require_nonzero(ring, below)
    return printable(sp.Mul(printable(a / b), above, 1 / below))


def require_nonzero(ring: Ring, value: sp.Expr) -> None:
    """The ring takes e^a and e^(2a), or √2 and 2, as unrelated, so a zero could hide from it."""
    if ring.is_free or value.is_Rational:
        return
    symbols = sorted(value.free_symbols, key=str)
    point = {
        x: sp.Rational(k + 3, 1 if x.is_integer else 7 * k + 17) for k, x in enumerate(symbols)
    }
    if not sign_of(substitute(value, point)):
        raise NoClosedFormError(
            f"{ring.what} turns on a quantity that cannot be told from 0. {ring.way_out}"
        )


@dataclass(frozen=True)
class Sequence:
    """a_n, where Σ scale^n a_n x^(−n−1) = top/Π factors, and `terms` has the first scale^n a_n."""

    ring: Ring
    top: Element
    factors: list[tuple[Element, int]]
    scale: Element
    terms: list[Element]
    # The characteristic polynomials of the classes of states.
    classes: list[Element]

    @classmethod
    def reduced(cls, ring: Ring, top: Element, blocks: list[Element], *others: Any) -> "Sequence":
        """From a denominator that is a product of monic blocks."""
        factors: list[tuple[Element, int]] = []
        for block in blocks:
            for factor, times in block.factor()[1]:
                factor = factor / factor.leading_coefficient()
                while times and (division := divmod(top, factor))[1] == 0:
                    top, times = division[0], times - 1
                times += sum(k for f, k in factors if f == factor)
                factors = [(f, k) for f, k in factors if f != factor] + [(factor, times)]
        return cls(ring, top, [(f, k) for f, k in factors if k], *others)

    @property
    def bottom(self) -> Element:
        return math.prod((f**k for f, k in self.factors), start=self.ring.generator(X) ** 0)

    def falls(self) -> "Sequence":
        """a_(n−1) − a_n, with 1 before a_0."""
        x, scale = self.ring.generator(X), self.scale
        terms = [1 - self.terms[0], *(scale * a - b for a, b in pairwise(self.terms))]
        blocks = [x, *(f for f, k in self.factors for _ in range(k))]
        top = self.bottom + (scale - x) * self.top
        return self.reduced(self.ring, top, blocks, scale, terms, self.classes)

    def _weight(self, f: Element, times: int) -> tuple[Element, Element]:
        """w with w(x) x^n the residue at each root of f: D^(k−1)(x^n top/(rest f′))/(k − 1)!.

        Here k is the multiplicity, and D is the derivative with respect to f(x).
        """
        x, n = self.ring.generator(X), self.ring.generator(_N)
        slope = f.derivative(0)
        top, bottom = self.top, self.bottom / f**times * slope
        for k in range(1, times):
            change = top.derivative(0) * bottom - top * bottom.derivative(0)
            top, bottom = x * change + n * top * bottom, k * x * slope * bottom**2
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        top, bottom = top % f, bottom % f
        if f.degrees()[0] == 2:  # times the conjugate, whose root is −x less the middle coefficient
            other = self.ring.evaluated(bottom, X, -x - self.ring.coefficients(f, X)[1])
            top, bottom = top * other % f, bottom * other % f
        common = top.gcd(bottom)
        return top / common, bottom / common

    def closed_form(self, n: sp.Expr) -> sp.Expr:
        """A root at 0 only changes the first terms, which become cases."""
        ring, x = self.ring, self.ring.generator(X)
        early = sum(times for f, times in self.factors if f == x)
        parts = [(f, *self._weight(f, times)) for f, times in self.factors if f != x]
        self._check(parts, early)
        general = sp.Add(*(self._powers(*part, n) for part in parts))
        first = [(quotient(ring, self.terms[k], self.scale, k), sp.Eq(n, k)) for k in range(early)]
        return Cases(*first, (general, True))

    def _check(self, parts: list[tuple[Element, Element, Element]], early: int) -> None:
        """Against the terms themselves, exactly, at one value of each symbol and constant."""
        ring = self.ring
        for attempt in range(5):
            try:
                for k in range(early, min(early + 3, len(self.terms))):
                    point = ring.sample_point(attempt, {_N: fmpq(k)})
                    numbers = (
                        [[ring.at(c, point) for c in ring.coefficients(p, X)] for p in part]
                        for part in parts
                    )
                    total = sum(power_sum(part, k, fmpq_mat) for part in numbers)
                    if total != ring.at(self.terms[k], point):
                        raise DisagreementError(f"{ring.what} fails its check. {ring.way_out}")
            except ZeroDivisionError:  # two roots meet at this point
                continue
            return
        raise DisagreementError(f"{ring.what} could not be checked. {ring.way_out}")

    def _powers(self, f: Element, top: Element, bottom: Element, n: sp.Expr) -> sp.Expr:
        ring, scale = self.ring, self.scale
        c = ring.coefficients(f, X)

        def weight(part: Element) -> sp.Expr:
            return substitute(quotient(ring, part, bottom), {_N: n})

        if len(c) == 2:
            return _times_power(weight(top), quotient(ring, -c[0], scale), n)
        if len(c) == 3 and (root := self._half_gap(f)) is not None:
            middle = quotient(ring, -c[1], 2 * scale)
            a, b = (*ring.coefficients(top, X), fmpq(0))[:2]
            even, odd = weight(a - b * c[1] / 2), weight(b * scale)
            return sp.Add(
                *((even + side * odd * root) * (middle + side * root) ** n for side in (1, -1))
            )
        # In the roots of the kernel itself, with whole coefficients.
        f, top, bottom = (ring.evaluated(p, X, scale * ring.generator(X)) for p in (f, top, bottom))
        (f,), weights = _cleared(f), _cleared(top, bottom)
        f, top, bottom = (
            [substitute(ring.expression(c), {_N: n}) for c in ring.coefficients(p, X)]
            for p in (f, *weights)
        )
        return RootPowers(f, top, bottom, n)

    def _half_gap(self, f: Element) -> sp.Expr | None:
        """Half the difference of the two roots, of either sign, if they are known to be real."""
        c = self.ring.coefficients(f, X)
        square = quotient(self.ring, c[1] ** 2 - 4 * c[0], 2 * self.scale, 2)
        # A block of two states has no negative entry, and so has real eigenvalues.
        real = sign_of(square) == 1 or f in self.classes
        number, rest = square.as_coeff_Mul()
        if not real or max(abs(number.p), number.q).bit_length() > 2000:
            return None
        powers = [
            (b, int(k)) if k.is_Integer else (b**k, 1) for b, k in rest.as_powers_dict().items()
        ]
        inside = sp.Mul(sp.sign(number), *(b for b, k in powers if k % 2))
        return sp.Mul(sp.sqrt(abs(number)), sp.sqrt(inside), *(b ** (k // 2) for b, k in powers))


def _times_power(weight: sp.Expr, root: sp.Expr, n: sp.Expr) -> sp.Expr:
    """The two as one product, with powers of the same factor merged."""
    shifts = (0, -1, 1) if root.free_symbols else (0,)
    shift = min(shifts, key=lambda k: sp.count_ops((weight / root**k).as_coeff_Mul()[1]))
    return merged(weight / root**shift, whole_power(root, n + shift))


def _cleared(*polynomials: Any) -> list[Element]:
    """In the same ratio, with whole coefficients that have no common factor."""
    numbers = [c for p in polynomials for c in p.coeffs()]
    unit = fmpq(math.gcd(*(int(c.p) for c in numbers)), math.lcm(*(int(c.q) for c in numbers)))
    return [p / unit for p in polynomials]
