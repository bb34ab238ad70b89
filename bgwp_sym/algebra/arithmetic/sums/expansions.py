"""Asymptotic expansions whose remainders have explicit bounds, valid from a starting point on.

An `Expansion` states that a function is defined for every x ≥ start, and there equals a sum of
`Part`s. Assumes this of the operands of a sum or a product, and concludes it of the result: a power
of 1/x that is dropped goes into the remainder. See docs/theory/sums.md, "Expansions".
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from flint import arb, arb_poly, fmpq_poly

from ....core.precision import current_bits
from ..functions import Number, is_exact, sharpened
from .scales import CONSTANT, ONE, ZERO, Scale

_MOST_PARTS = 12


class StartTooEarlyError(Exception):
    """No expansion is proved from this starting point. A later one may do."""


class NoRuleError(Exception):
    """No rule expands the node that it holds, from any starting point."""


class Validity(NamedTuple):
    """Expansions hold for x >= `start`, and keep powers of 1/x up to `order`."""

    start: int
    order: int

    def size(self, polynomial: Any) -> arb:
        """A bound on the absolute value of a polynomial in 1/x, from the start on."""
        return arb_poly(polynomial)(arb(0, (1 / arb(self.start)).upper())).abs_upper()


class Part(NamedTuple):
    """scale(x)·(polynomial(1/x) + θ·remainder/x^order), for some θ(x) between -1 and 1.

    The polynomial stays exact for as long as it can, so that leading terms cancel exactly.
    """

    scale: Scale
    polynomial: Any  # fmpq_poly | arb_poly
    remainder: arb
    order: int

    def remainder_at(self, order: int, validity: Validity) -> arb:
        """The R for which the remainder is at most R/x^order, for an order no higher than ours."""
        return self.remainder / arb(validity.start) ** (self.order - order)

    def size(self, validity: Validity) -> arb:
        """A bound on the part divided by its scale."""
        return validity.size(self.polynomial) + self.remainder_at(0, validity)

    def normalized(self, validity: Validity) -> "Part | None":
        """Without leading zeros or powers past the order. None if it is exactly zero."""
        scale, polynomial, rest, order = self
        length, exact = polynomial.length(), rest.is_zero()
        if exact and not length:
            return None
        zeros = next((j for j in range(length) if not bool(polynomial[j] == 0)), order)
        if zeros := zeros if exact else min(zeros, order):
            scale, polynomial = scale.shifted(-zeros), polynomial.right_shift(zeros)
        order = validity.order if exact else order - zeros
        kept = min(order, validity.order)
        rest = rest / arb(validity.start) ** (order - kept)
        if polynomial.length() > kept + 1:
            rest += validity.size(polynomial.right_shift(kept + 1)) / validity.start
            polynomial = polynomial.truncate(kept + 1)
        if isinstance(polynomial, fmpq_poly) and _height(polynomial) > 32 * current_bits():
            polynomial = arb_poly(polynomial)
        if not rest.is_finite():
            raise StartTooEarlyError
        return Part(scale, polynomial, rest.abs_upper(), kept)

    def times(self, other: "Part", validity: Validity) -> "Part":
        order = min(self.order, other.order)
        rest = (
            self.remainder_at(order, validity) * other.size(validity)
            if self.remainder != 0
            else arb(0)
        )
        if other.remainder != 0:
            rest += other.remainder_at(order, validity) * validity.size(self.polynomial)
        return Part(self.scale.times(other.scale), self.polynomial * other.polynomial, rest, order)

    def plus(self, smaller: "Part", gap: int, validity: Validity) -> "Part":
        """The sum with a part whose scale is ours over x^gap."""
        if gap > 4 * validity.order + self.order:
            smaller = Part(smaller.scale, fmpq_poly(), smaller.size(validity), 0)
        moved = Part(self.scale, smaller.polynomial, smaller.remainder, smaller.order + gap)
        inexact = [part for part in (self, moved) if not part.remainder.is_zero()]
        order = min((part.order for part in inexact), default=validity.order)
        rest = sum((part.remainder_at(order, validity) for part in inexact), arb(0))
        shifted = moved.polynomial.left_shift(gap) if moved.polynomial.length() else fmpq_poly()
        return Part(self.scale, self.polynomial + shifted, rest, order)

    def without(self, position: int) -> "Part":
        """With one coefficient of the polynomial set to zero."""
        above = self.polynomial.right_shift(position + 1).left_shift(position + 1)
        return self._replace(polynomial=self.polynomial.truncate(position) + above)


def _height(polynomial: fmpq_poly) -> int:
    return max(polynomial.numer().height_bits(), polynomial.denom().bit_length())


class Expansion:
    """A function of x that is defined from `validity.start` on, and equals the sum of `parts`."""

    def __init__(self, validity: Validity, parts: Iterable[Part] = ()) -> None:
        merged: list[Part] = []
        for part in parts:
            for j, other in enumerate(merged):
                if (gap := other.scale.gap(part.scale)) is not None:
                    larger, smaller = (other, part) if gap >= 0 else (part, other)
                    merged[j] = larger.plus(smaller, abs(gap), validity)
                    break
            else:
                merged.append(part)
        found = [tidy for part in merged if (tidy := part.normalized(validity)) is not None]
        if len(found) > 1:
            found.sort(key=lambda part: part.scale.rank(), reverse=True)
        self.validity, self.parts = validity, found[:_MOST_PARTS]
        if small := found[_MOST_PARTS:]:
            scale = small[0].scale.padded()
            self.parts += self.error(_bound(small, scale, validity), scale).parts

    def term(self, coefficient: Number, scale: Scale = CONSTANT) -> "Expansion":
        coefficient = sharpened(coefficient)
        polynomial = (fmpq_poly if is_exact(coefficient) else arb_poly)([coefficient])
        return Expansion(self.validity, [Part(scale, polynomial, arb(0), self.validity.order)])

    def error(self, radius: Number, scale: Scale = CONSTANT) -> "Expansion":
        """An unknown function whose absolute value is at most `radius` times `scale`."""
        return Expansion(self.validity, [Part(scale, fmpq_poly(), arb(radius).abs_upper(), 0)])

    def __add__(self, other: "Expansion") -> "Expansion":
        return Expansion(self.validity, self.parts + other.parts)

    def __mul__(self, other: "Expansion") -> "Expansion":
        pairs = (a.times(b, self.validity) for a in self.parts for b in other.parts)
        return Expansion(self.validity, pairs)

    def __neg__(self) -> "Expansion":
        return self * self.term(-ONE)

    def __sub__(self, other: "Expansion") -> "Expansion":
        return self + -other

    def bound(self, scale: Scale = CONSTANT) -> arb:
        """A bound on |self|/scale, infinite where none is proved."""
        return _bound(self.parts, scale, self.validity)

    def as_error(self) -> "Expansion":
        """An unknown function that is no larger than this one in absolute value."""
        errors = (Part(p.scale, fmpq_poly(), p.size(self.validity), 0) for p in self.parts)
        return Expansion(self.validity, errors)

    def value(self) -> Number | None:
        """The constant that it is, if it is one."""
        if not self.parts:
            return ZERO
        scale, polynomial, rest, _ = self.parts[0]
        constant = len(self.parts) == 1 and scale == CONSTANT and polynomial.degree() == 0
        return sharpened(polynomial[0]) if constant and rest.is_zero() else None

    def take(self, scale: Scale) -> tuple[Number, "Expansion"]:
        """The coefficient of `scale`, and what is left without that term."""
        for j, part in enumerate(self.parts):
            gap = part.scale.gap(scale)
            if gap is not None and 0 <= gap < part.polynomial.length():
                parts = [*self.parts[:j], part.without(gap), *self.parts[j + 1 :]]
                return sharpened(part.polynomial[gap]), Expansion(self.validity, parts)
        return ZERO, self

    def factored(self) -> tuple[Number, Scale, "Expansion", arb]:
        """(c, scale, u, δ) with self = c·scale·(1 + u), c not zero and |u| <= δ < 1."""
        lead, *others = self.parts
        c = sharpened(lead.polynomial[0])
        if arb(c).contains(0):
            raise StartTooEarlyError
        inverse = lead.scale.raised(-ONE)
        relative = [part._replace(scale=part.scale.times(inverse)) for part in others]
        u = Expansion(self.validity, [lead.without(0)._replace(scale=CONSTANT), *relative])
        u *= self.term(1 / c)
        if not (size := u.bound()) < 0.9:
            raise StartTooEarlyError
        return c, lead.scale, u, size

    def sign(self) -> int:
        """Its one sign from the start on."""
        return 0 if not self.parts else 1 if self.factored()[0] > 0 else -1

    def composed(self, coefficients: Sequence[Number], remainder: Number) -> "Expansion":
        """Σ c_j self^j over n coefficients, with an error of at most remainder·|self|^n."""
        total = self.error(remainder)
        for coefficient in reversed(coefficients):
            total = total * self + self.term(coefficient)
        return total


def _bound(parts: Iterable[Part], scale: Scale, validity: Validity) -> arb:
    inverse = scale.raised(-ONE)
    sizes = (p.size(validity) * p.scale.times(inverse).largest(validity.start) for p in parts)
    total = sum(sizes, arb(0))
    return total.abs_upper() if total.is_finite() else arb.pos_inf()
