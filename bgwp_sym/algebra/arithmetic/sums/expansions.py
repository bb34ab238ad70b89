"""Asymptotic expansions whose remainders have explicit bounds, valid from a starting point on."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from flint import arb, arb_poly, fmpq_poly

from ....core.precision import current_bits
from ..functions import Number, is_exact, sharpened
from .scales import CONSTANT, ONE, ZERO, Scale

_MOST_PARTS = 12


class NotYetError(Exception):
    """No expansion is proved from this starting point. A later one may do."""


class NoRuleError(Exception):
    """No rule expands the node that it holds, from any starting point."""


class Reach(NamedTuple):
    """Expansions hold for x >= `start`, and keep powers of 1/x up to `order`."""

    start: int
    order: int

    def size(self, polynomial: Any) -> arb:
        """A bound on a polynomial in 1/x."""
        return arb_poly(polynomial)(arb(0, (1 / arb(self.start)).upper())).abs_upper()


class Part(NamedTuple):
    """scale(x)·(polynomial(1/x) + θ·rest/x^order), for some θ(x) between -1 and 1.

    The polynomial stays exact for as long as it can, so that leading terms cancel exactly.
    """

    scale: Scale
    polynomial: Any  # fmpq_poly | arb_poly
    rest: arb
    order: int

    def rest_at(self, order: int, reach: Reach) -> arb:
        return self.rest / arb(reach.start) ** (self.order - order)

    def size(self, reach: Reach) -> arb:
        """A bound on the part divided by its scale."""
        return reach.size(self.polynomial) + self.rest_at(0, reach)

    def tidied(self, reach: Reach) -> "Part | None":
        """Without leading zeros or powers past the order. None if it is exactly zero."""
        scale, polynomial, rest, order = self
        length, exact = polynomial.length(), rest.is_zero()
        if exact and not length:
            return None
        zeros = next((j for j in range(length) if not bool(polynomial[j] == 0)), order)
        if zeros := zeros if exact else min(zeros, order):
            scale, polynomial = scale.shifted(-zeros), polynomial.right_shift(zeros)
        order = reach.order if exact else order - zeros
        kept = min(order, reach.order)
        rest = rest / arb(reach.start) ** (order - kept)
        if polynomial.length() > kept + 1:
            rest += reach.size(polynomial.right_shift(kept + 1)) / reach.start
            polynomial = polynomial.truncate(kept + 1)
        if isinstance(polynomial, fmpq_poly) and _height(polynomial) > 32 * current_bits():
            polynomial = arb_poly(polynomial)
        if not rest.is_finite():
            raise NotYetError
        return Part(scale, polynomial, rest.abs_upper(), kept)

    def times(self, other: "Part", reach: Reach) -> "Part":
        order = min(self.order, other.order)
        rest = self.rest_at(order, reach) * other.size(reach) if self.rest != 0 else arb(0)
        if other.rest != 0:
            rest += other.rest_at(order, reach) * reach.size(self.polynomial)
        return Part(self.scale.times(other.scale), self.polynomial * other.polynomial, rest, order)

    def plus(self, smaller: "Part", gap: int, reach: Reach) -> "Part":
        """The sum with a part whose scale is ours over x^gap."""
        if gap > 4 * reach.order + self.order:
            smaller = Part(smaller.scale, fmpq_poly(), smaller.size(reach), 0)
        moved = Part(self.scale, smaller.polynomial, smaller.rest, smaller.order + gap)
        inexact = [part for part in (self, moved) if not part.rest.is_zero()]
        order = min((part.order for part in inexact), default=reach.order)
        rest = sum((part.rest_at(order, reach) for part in inexact), arb(0))
        shifted = moved.polynomial.left_shift(gap) if moved.polynomial.length() else fmpq_poly()
        return Part(self.scale, self.polynomial + shifted, rest, order)

    def without(self, position: int) -> "Part":
        """With one coefficient of the polynomial set to zero."""
        above = self.polynomial.right_shift(position + 1).left_shift(position + 1)
        return self._replace(polynomial=self.polynomial.truncate(position) + above)


def _height(polynomial: fmpq_poly) -> int:
    return max(polynomial.numer().height_bits(), polynomial.denom().bit_length())


class Expansion:
    """A function of x that is defined from `reach.start` on, and equals the sum of `parts`."""

    def __init__(self, reach: Reach, parts: Iterable[Part] = ()) -> None:
        merged: list[Part] = []
        for part in parts:
            for j, other in enumerate(merged):
                if (gap := other.scale.gap(part.scale)) is not None:
                    larger, smaller = (other, part) if gap >= 0 else (part, other)
                    merged[j] = larger.plus(smaller, abs(gap), reach)
                    break
            else:
                merged.append(part)
        found = [tidy for part in merged if (tidy := part.tidied(reach)) is not None]
        if len(found) > 1:
            found.sort(key=lambda part: part.scale.rank(), reverse=True)
        self.reach, self.parts = reach, found[:_MOST_PARTS]
        if small := found[_MOST_PARTS:]:
            scale = small[0].scale.padded()
            self.parts += self.error(_bound(small, scale, reach), scale).parts

    def term(self, coefficient: Number, scale: Scale = CONSTANT) -> "Expansion":
        coefficient = sharpened(coefficient)
        polynomial = (fmpq_poly if is_exact(coefficient) else arb_poly)([coefficient])
        return Expansion(self.reach, [Part(scale, polynomial, arb(0), self.reach.order)])

    def error(self, radius: Number, scale: Scale = CONSTANT) -> "Expansion":
        """Something no larger than `radius` times `scale`."""
        return Expansion(self.reach, [Part(scale, fmpq_poly(), arb(radius).abs_upper(), 0)])

    def __add__(self, other: "Expansion") -> "Expansion":
        return Expansion(self.reach, self.parts + other.parts)

    def __mul__(self, other: "Expansion") -> "Expansion":
        pairs = (a.times(b, self.reach) for a in self.parts for b in other.parts)
        return Expansion(self.reach, pairs)

    def __neg__(self) -> "Expansion":
        return self * self.term(-ONE)

    def __sub__(self, other: "Expansion") -> "Expansion":
        return self + -other

    def bound(self, scale: Scale = CONSTANT) -> arb:
        """A bound on |self|/scale, infinite where none is proved."""
        return _bound(self.parts, scale, self.reach)

    def loosened(self) -> "Expansion":
        """Anything that is no larger than this in size."""
        errors = (Part(p.scale, fmpq_poly(), p.size(self.reach), 0) for p in self.parts)
        return Expansion(self.reach, errors)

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
                return sharpened(part.polynomial[gap]), Expansion(self.reach, parts)
        return ZERO, self

    def factored(self) -> tuple[Number, Scale, "Expansion", arb]:
        """(c, scale, u, δ) with self = c·scale·(1 + u), c not zero and |u| <= δ < 1."""
        lead, *others = self.parts
        c = sharpened(lead.polynomial[0])
        if arb(c).contains(0):
            raise NotYetError
        inverse = lead.scale.raised(-ONE)
        relative = [part._replace(scale=part.scale.times(inverse)) for part in others]
        u = Expansion(self.reach, [lead.without(0)._replace(scale=CONSTANT), *relative])
        u *= self.term(1 / c)
        if not (size := u.bound()) < 0.9:
            raise NotYetError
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


def _bound(parts: Iterable[Part], scale: Scale, reach: Reach) -> arb:
    inverse = scale.raised(-ONE)
    sizes = (p.size(reach) * p.scale.times(inverse).largest(reach.start) for p in parts)
    total = sum(sizes, arb(0))
    return total.abs_upper() if total.is_finite() else arb.pos_inf()
