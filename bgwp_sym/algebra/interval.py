"""An interval with exact ends: how it compares, and which of its digits may be printed.

A comparison gives True or False only if that holds at every point of the interval. A decimal is
printed only if every point rounds to it. The ends are dyadic: (m, e) stands for m · 2^e.
"""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import sympy as sp
from flint import arb, fmpq, fmpz
from mpmath import libmp, mp, mpf
from sympy.core.sympify import CantSympify

from ..core.errors import ModelError, UndecidedError
from ..core.precision import bits_for, working_precision
from ..notation.labelled import Labelled
from .arithmetic.certified import certify, is_exact, possible_signs
from .bracket import Bracket, Dyadic, outward_ends
from .inputs import exact, require_numeric


@dataclass(frozen=True, repr=False)
class Interval(Labelled, CantSympify):
    """All of an `Enclosure` but its arithmetic, which is built on this class."""

    _low: Dyadic
    _high: Dyadic
    digits: int
    _significant: bool
    assumptions: tuple[str, ...] = ()

    @property
    def lower(self) -> sp.Float:
        """A number proved to be at most the true value."""
        return self._float(libmp.from_man_exp(*self._low))

    @property
    def upper(self) -> sp.Float:
        """A number proved to be at least the true value."""
        return self._float(libmp.from_man_exp(*self._high))

    @property
    def mid(self) -> sp.Float:
        """The middle of the interval."""
        total = libmp.mpf_add(self.lower._mpf_, self.upper._mpf_, self._bits() + 1, "n")
        return self._float(libmp.mpf_shift(total, -1))

    @property
    def width(self) -> sp.Float:
        """The length of the interval."""
        return self._float(libmp.mpf_sub(self.upper._mpf_, self.lower._mpf_, self._bits(), "c"))

    def _ball(self) -> arb:
        """A ball around the interval, at the working precision."""
        return arb(self._low).union(arb(self._high))

    def _bits(self) -> int:
        """Enough to hold both ends exactly."""
        return max(_stored_bits(self.digits), self._low[0].bit_length(), self._high[0].bit_length())

    def _float(self, raw: tuple[int, int, int, int]) -> sp.Float:
        # From a zero mpf, SymPy would make an Integer.
        return sp.Float(mp.make_mpf(raw) if raw[1] else 0, precision=self._bits() + 24)

    def __float__(self) -> float:
        return float(self.mid)

    def __bool__(self) -> bool:
        return self._low != (0, 0) or self._high != (0, 0)

    def __pos__(self) -> Self:
        return self

    def __neg__(self) -> Self:
        low, high = ((-mantissa, exponent) for mantissa, exponent in (self._high, self._low))
        return replace(self, _low=low, _high=high)

    def __abs__(self) -> Self:
        if self._low[0] >= 0 or self._high[0] <= 0:
            return self if self._low[0] >= 0 else -self
        return replace(max(self, -self, key=lambda side: side.upper), _low=(0, 0))

    def _signs(self, other: Any) -> tuple[set[int], set[int]]:
        """Possible signs of (our lower - their upper) and (our upper - their lower)."""
        if isinstance(other, Interval):
            return _sign(self._low, other._high), _sign(self._high, other._low)
        if isinstance(other, sp.Float | mpf) and mp.isfinite(other):
            negative, mantissa, exponent, _ = map(int, other._mpf_)
            other = (-mantissa if negative else mantissa, exponent)
        else:
            other = exact(other, "the number to compare")
            require_numeric(other.free_symbols)
        return _sign(self._low, other), _sign(self._high, other)

    def __contains__(self, other: Any) -> bool:
        if isinstance(other, Interval):
            return other.lower in self and other.upper in self
        low, high = self._signs(other)
        if low == {1} or high == {-1}:
            return False
        if 1 in low or -1 in high:
            raise UndecidedError("the value cannot be told from an end. Simplify it first.")
        return True

    def _order(self, other: Any, wanted: set[int]) -> bool:
        low, high = self._signs(other)
        possible = set(range(min(low), max(high) + 1))
        if possible <= wanted or not possible & wanted:
            return possible <= wanted
        raise UndecidedError(
            f"the enclosure {self._interval()} overlaps the other value, so their order is not "
            "proved. Ask for more digits, or compare exact results."
        )

    def __lt__(self, other: Any) -> bool:
        return self._order(other, {-1})

    def __le__(self, other: Any) -> bool:
        return self._order(other, {-1, 0})

    def __gt__(self, other: Any) -> bool:
        return self._order(other, {1})

    def __ge__(self, other: Any) -> bool:
        return self._order(other, {0, 1})

    def _scaled(self, places: int, shift: float = 0) -> tuple[arb, arb]:
        """The two ends times 10**places, plus `shift`: exact unless `places` is huge."""
        for_the_scale = min(4 * abs(places), 40_000) + places.bit_length()
        with working_precision(2 * self._bits() + for_the_scale + 256):
            scale = arb(10) ** abs(places)
            low, high = (
                (arb(end) * scale if places >= 0 else arb(end) / scale) + shift
                for end in (self._low, self._high)
            )
            return low.lower(), high.upper()

    def _rounded(self, places: int) -> int | None:
        """The whole number of 10**-places that every point rounds to, if there is one."""
        low, high = (_floor(end) for end in self._scaled(places, 0.5))
        return low if low == high else None

    def _magnitude(self) -> int:
        """The power of ten of the leading digit."""
        exponent_bits = max(self._low[1].bit_length(), self._high[1].bit_length())
        with working_precision(self._bits() + exponent_bits + 256):
            size = abs(arb(self._low)).max(abs(arb(self._high)))
            return 0 if size.is_zero() else _floor((size.log() / arb.const_log10()).upper())

    def _places(self) -> int:
        # With no digit met, two are still enough to show the ends.
        return (self.digits or 2) - 1 - self._magnitude() if self._significant else self.digits

    def _proved(self, places: int) -> tuple[int, int] | None:
        """(units, places): correctly rounded, at `places` or the nearest that is proved."""
        # A value on a rounding boundary, such as 0.4375 at three places, needs one place more.
        most = min(places, self._places() + 8) if self._low != self._high else places
        for attempt in (most, most + 1, *range(most - 1, most - 12, -1)):
            if (units := self._rounded(attempt)) is not None:
                return units, attempt
        return None

    def _is_sharp(self) -> bool:
        """Whether every point rounds alike at `digits`."""
        return self._rounded(self._places()) is not None

    def _digits_text(self) -> str:
        proved = self._proved(self._places())
        # Rounding to tens, or to no significant digit, would read as more than is known.
        if proved is None or (self and not proved[0] if self._significant else proved[1] < 0):
            return self._interval()
        return self._decimal(*proved)

    def _decimal(self, units: int, places: int) -> str:
        digits = str(fmpz(abs(units)))
        sign, magnitude = "-" * (units < 0), len(digits) - 1 - places
        if self._significant and units and (places < 0 or magnitude < -5):
            return f"{sign}{digits[0]}.{digits[1:]}".rstrip(".") + f"e{magnitude:+d}"
        if places <= 0 or (self._significant and not units):
            return sign + digits
        digits = digits.rjust(places + 1, "0")
        return f"{sign}{digits[:-places]}.{digits[-places:]}"

    def _outward(self) -> tuple[str, str]:
        places = self._places()
        low, high = self._scaled(places)
        return self._decimal(_floor(low), places), self._decimal(-_floor(high.neg(True)), places)

    def _interval(self) -> str:
        return "[{}, {}]".format(*self._outward())

    def __repr__(self) -> str:
        note = f" (assuming {'; '.join(self.assumptions)})" if self.assumptions else ""
        return self._digits_text() + note

    def __format__(self, spec: str) -> str:
        """As for a float, with the precision cut to what is proved."""
        parts = re.fullmatch(r"(.?[<>^=])?([-+ ]?0?\d*,?)(?:\.(\d{1,5}))?([eEfFgG%]?)", spec)
        if parts is None:
            raise ModelError(f"the format {spec!r} does not fit a number. Use one like '.6f'.")
        align, layout, precision, kind = parts.groups("")
        if not precision and not kind:
            return format(self._digits_text() if spec else repr(self), (align or ">") + layout)
        wanted = int(precision or 6)
        offset = {"f": 0, "%": 2, "e": -self._magnitude()}.get(kind.lower(), -1 - self._magnitude())
        proved = self._proved(wanted + offset)
        if proved is None or (offset and kind != "%" and not proved[0]) or abs(proved[1]) > 1e17:
            return self._digits_text()
        if kind in ("f", "F", "%") and proved[1] < offset:  # zeros would stand for unknown digits
            return self._digits_text()
        value = Decimal(f"{fmpz(proved[0])}e{-proved[1]}")
        return format(value, align + layout + (kind or "g"))

    def _value(self, printer: Any) -> tuple[str, str]:
        low, high = (printer.decimal(end) for end in self._outward())
        return ("=", low) if low == high else (r"\in", rf"[{low},\ {high}]")

    def _math(self, printer: Any) -> list[str]:
        assumed = (printer.words(f"assuming {a}") for a in self.assumptions)
        return [self._value(printer)[1], *assumed]


def _stored_bits(digits: int) -> int:
    return bits_for(digits) + 32


def _floor(point: arb) -> int:
    mantissa, exponent = map(int, point.man_exp())
    if exponent >= 0:
        return mantissa << exponent
    return mantissa >> min(-exponent, mantissa.bit_length() + 1)


def _sign(end: Dyadic, other: Dyadic | sp.Expr) -> set[int]:
    for room in (256, 4096):  # the other value may cancel
        with working_precision(4 * end[0].bit_length() + room):
            if isinstance(other, tuple):
                return possible_signs(arb(end), arb(other))
            value = certify(other)
        fraction = value if is_exact(value) else fmpq(1)
        with working_precision(end[0].bit_length() + fraction.height_bits() + 64):
            signs = possible_signs(
                arb(end) * fraction.q, arb(fraction.p) if is_exact(value) else value
            )
        if len(signs) == 1:
            break
    return signs


def interval_of(
    bracket: Bracket, digits: int, *, significant: bool, assumptions: tuple[str, ...] = ()
) -> Interval:
    """Round a bracket outward to plain integers, which pickle and need no precision.

    It refuses unless the ends that it keeps are in order, and close enough for `digits`.
    """
    with working_precision(_stored_bits(digits)):
        if bracket.low.is_finite() and bracket.high.is_finite():
            low, high = outward_ends(bracket)
            if _has_digits(arb(low), arb(high), digits, significant):
                return Interval(low, high, digits, significant, assumptions)
        raise UndecidedError(
            f"the bounds {bracket.low.lower().str(8, radius=False)} and "
            f"{bracket.high.upper().str(8, radius=False)} do not prove {digits} digits. "
            "Ask for fewer, and check whatever was declared about the model."
        )


def _has_digits(low: arb, high: arb, digits: int, significant: bool) -> bool:
    """Whether the width is at most 10^−digits, or if `significant` that share of the value."""
    scale = low.max(-high).max(arb(0)) if significant else arb(1)
    return bool(low <= high and (digits == 0 or (high - low) * arb(10) ** digits <= scale))
