"""Orders of growth S(x), and bounds on them from a starting point N on.

Assumes N ≥ 16. If the slope of log S against log x is at most −d from N on, then
S(x) ≤ S(N) (N/x)^d. That bounds the values of S if d ≥ 0, and its sum if d > 1. The proof is in
docs/theory/sums.md, "Tails that fall geometrically or faster".
"""

from typing import NamedTuple

from flint import arb, fmpq

from ....core.precision import current_bits
from ..balls import Balls
from ..functions import Number, is_exact, possible_signs, sharpened

ZERO, ONE = fmpq(0), fmpq(1)


class Scale(NamedTuple):
    """x^(factorial·x) · ratio^x · e^(rate·x) · x^power · (log x)^logs.

    The ratio and the rate are kept apart so that both 4^x/4^x and e^x/e^x are exactly 1.
    """

    factorial: Number = ZERO
    ratio: Number = ONE
    rate: Number = ZERO
    power: Number = ZERO
    logs: Number = ZERO

    def times(self, other: "Scale") -> "Scale":
        ratio = self.ratio * other.ratio
        if is_exact(ratio) and ratio.height_bits() > 16 * current_bits():
            ratio = arb(ratio)
        return Scale(*(a + b for a, b in zip(self, other, strict=True)))._replace(ratio=ratio)

    def raised(self, exponent: Number) -> "Scale":
        ratio = sharpened(Balls().power(self.ratio, exponent, None))
        return Scale(*(sharpened(part * exponent) for part in self))._replace(ratio=ratio)

    def shifted(self, power: Number) -> "Scale":
        return self._replace(power=self.power + power)

    def gap(self, other: "Scale") -> int | None:
        """The whole n with self = other·x^n, if there is one."""
        step = self.power - other.power
        alike = self[:3] == other[:3] and self.logs == other.logs
        return int(step.p) if alike and is_exact(step) and step.q == 1 else None

    @property
    def slope(self) -> Number:
        """The logarithm of the geometric part's ratio."""
        if self.ratio == 1:
            return self.rate
        near_one = is_exact(self.ratio) and 2 * self.ratio > 1
        return self.rate + (arb(self.ratio - 1).log1p() if near_one else arb(self.ratio).log())

    @property
    def is_algebraic(self) -> bool:
        """Whether it is only a power of x times a power of log x."""
        return self[:3] == (ZERO, ONE, ZERO)

    def _orders(self) -> tuple[Number, ...]:
        return self.factorial, self.slope, self.power, self.logs

    def rank(self) -> tuple[arb, ...]:
        """A key that sorts by growth. It only proposes: bounds are proved by `largest`."""
        return tuple(arb(order).mid() for order in self._orders())

    def compare(self, other: "Scale") -> int | None:
        """The proved sign of the limit of log(self/other), or None."""
        for mine, theirs in zip(self._orders(), other._orders(), strict=True):
            if (signs := possible_signs(mine, theirs)) != {0}:
                return signs.pop() if len(signs) == 1 else None
        return 0

    def padded(self) -> "Scale":
        """An exact scale that is provably no smaller."""
        pad = arb(2) ** (-current_bits() // 2)
        return Scale(*(p if is_exact(p) else sharpened((p + abs(p) * pad).upper()) for p in self))

    def at(self, x: int) -> arb:
        log = arb(x).log()
        return ((self.factorial * log + self.slope) * x + self.power * log).exp() * log**self.logs

    def steepest(self, start: int) -> arb:
        """A bound on the derivative of log(self) from `start` on."""
        rising = _positive_part(self.power) + _positive_part(self.logs)
        return self._geometric_slope(start) + rising / start

    def _geometric_slope(self, start: int) -> arb:
        """A bound on the derivative of the logarithm of the first three factors, or NaN."""
        if not self.factorial <= 0:
            return arb.nan()
        return self.factorial * (arb(start).log() + 1) + self.slope

    def _decay(self, start: int) -> arb:
        """A number p with self(x) <= self(start)·(start/x)^p from `start` on, or NaN."""
        slope = self._geometric_slope(start)
        if not slope <= 0:
            return arb.nan()
        return -(slope * start + self.power + _positive_part(self.logs) / arb(start).log())

    def largest(self, start: int) -> arb:
        """A bound on its values from `start` on, infinite where none is proved."""
        return self.at(start).abs_upper() if self._decay(start) >= 0 else arb.pos_inf()

    def total(self, start: int) -> arb:
        """A bound on both its sum and its integral from `start` on, or infinity."""
        decay = self._decay(start)
        if decay > 1:
            return (self.at(start) * (1 + start / (decay - 1))).abs_upper()
        if self.is_algebraic and self.power == -1 and self.logs < -1:
            return (self.at(start) + self.integral(start)).abs_upper()
        return arb.pos_inf()

    def integral(self, start: int) -> arb:
        """From `start` to infinity, for an algebraic scale that is summable."""
        decay, order, log = arb(-1 - self.power), arb(self.logs + 1), arb(start).log()
        if self.power == -1:
            return log**order / -order
        if self.logs == 0:
            return (-decay * log).exp() / decay
        return (decay * log).gamma_upper(order) / decay**order


def _positive_part(value: Number) -> arb:
    return arb(0) if value <= 0 else arb(value).abs_upper()


CONSTANT = Scale()
# An algebraic scale is summable exactly when it is smaller than this one.
BARELY_DIVERGENT = Scale(power=-ONE, logs=-ONE)
