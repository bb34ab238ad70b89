"""Perron vectors and sums over visits, proposed in floats and refined. Nothing here is proved."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import UndecidedError
from ..ceilings.excursions import Stopped
from ..rows.kernel import Kernel
from ..truncation.expected_visits import Factors
from ..work import charge
from .kernel_bounds import TwoSidedKernel, Vector

Step = Callable[[Vector], Vector]

# Two rates that differ by less than this share are taken to be equal.
_TIE = 1e-10
# Smaller entries become 0, as products that underflow are slow.
_TINY = 1e-140
# Rows of one limb have all the digits that floats can use.
ROUGH_BITS = 42


def resolvent(A: Any, rate: float) -> Any:
    """(rate − A)⁻¹ for A ≥ 0, or None if sp(A) is about `rate` or more.

    Only the pivots come from a subtraction, so that small entries keep their digits.
    """
    n, half = len(A), len(A) // 2
    if n <= 1:
        return 1 / (rate - A) if (A < rate * (1 - _TIE)).all() else None
    charge(multiply_adds=0.75 * n**3, entries=6 * n * n, calls=14)
    if (first := resolvent(A[:half, :half], rate)) is None:
        return None
    right, down = first @ A[:half, half:], A[half:, :half] @ first
    if (last := resolvent(A[half:, half:] + A[half:, :half] @ right, rate)) is None:
        return None
    found = np.empty((n, n))
    found[half:, half:], found[:half, half:], found[half:, :half] = last, right @ last, last @ down
    found[:half, :half] = first + found[:half, half:] @ down
    if n > 32:
        found[found < _TINY] = 0
    return found


class Root(NamedTuple):
    """The Perron root of a block, and the place where its long paths spend most time."""

    rate: float
    home: int


def _root(A: Any) -> Root:
    """Inverse iteration from both sides. The shift comes down to the root, from above."""
    if len(A) == 1 or not A.any():
        return Root(float(A[0, 0]), 0)
    right, left, rate = np.ones(len(A)), np.ones(len(A)), math.inf
    for _ in range(30):
        inverse = resolvent(A, float((A @ right / right).max()) * (1 + 1e-6))
        if inverse is None:
            break
        for _ in range(6 + len(A) // 64):
            charge(entries=6 * A.size, calls=40)
            for _ in range(5):
                right, left = inverse @ right, left @ inverse
                right, left = (np.maximum(x / x.max(), _TINY) for x in (right, left))
            rate, before = float(left @ (A @ right) / (left @ right)), rate
            if abs(rate - before) <= 1e-14 * rate:
                return Root(rate, int((left * right).argmax()))
    return Root(rate if rate < math.inf else 0.0, int((left * right).argmax()))


class Part(NamedTuple):
    """The places from `low` up to `end`, in which one class of states lasts longest."""

    low: int
    end: int
    root: Root


def parts(Q: Any) -> list[Part]:
    """1..M, cut at barriers between classes that tie for the longest life. Mostly there is one."""
    M = len(Q)
    highest = np.maximum.accumulate(np.where(Q.any(axis=1), M - (Q[:, ::-1] > 0).argmax(axis=1), 0))
    ends = [0, *(np.flatnonzero(highest <= np.arange(1, M + 1)) + 1).tolist()]
    blocks = [(low, end, _root(Q[low:end, low:end])) for low, end in pairwise(ends)]
    longest = max(root.rate for *_, root in blocks)
    tied = [block for block in blocks if block[2].rate >= longest * (1 - 4 * _TIE)]
    cuts = pairwise([0, *(end for _, end, _ in tied[:-1]), M])
    return [
        Part(low, end, root._replace(home=root.home + first))
        for (low, end), (first, _, root) in zip(cuts, tied, strict=True)
    ]


def _floats(x: Vector) -> tuple[Any, int]:
    shift = max(int(abs(x).max()).bit_length() - 300, 0)
    return (x >> shift).astype(float), shift


def _whole(x: Any, shift: int) -> Vector:
    return np.array([int(value) for value in np.nan_to_num(x)], object) << shift


class Newton:
    """It solves λx = step(x) + source + slack on one part, with x fixed at the home state."""

    def __init__(self, chain: TwoSidedKernel, Q: Any, part: Part) -> None:
        self._chain, self.home, rate = chain, part.root.home, part.root.rate
        self._states, home = slice(part.low, part.end), self.home - part.low
        A = Q[self._states, self._states].copy()
        into, out = A[:, home].copy(), A[home].copy()
        A[home] = A[:, home] = 0
        if (inverse := resolvent(A, rate)) is None:
            raise UndecidedError(
                "no single class of states is seen to last longest, so the decay rate has no "
                "certificate. Use sf(n) at two large n for an estimate of it."
            )
        inverse[home] = 0
        self._inverse, self._h, self._m = inverse, inverse @ into, out @ inverse
        self._h[home] = self._m[home] = 1
        self._return_time = float(self._m @ self._h)
        self.rate = int(math.ldexp(rate, 1000)) << chain.bits >> 1000
        # How far the root moves when every row of the equation gains 1.
        self.sensitivity = float(self._m.sum()) / self._return_time

    def _spread(self, x: Any, shift: int) -> Vector:
        found = np.zeros(self._chain.M, object)
        found[self._states] = _whole(x, shift)
        return found

    def _in_units(self, x: Any) -> Vector:
        found = self._spread(x * 2.0**400, self._chain.bits) >> 400
        found[self.home] = self._chain.unit
        return found

    @property
    def right(self) -> Vector:
        return self._in_units(self._h)

    def leads_to(self, place: int) -> bool:
        return bool(self._m[place - self._states.start] > 0)

    def slack(self, x: Vector) -> int:
        """More than rounding is likely to move a step of x."""
        return (4 * self._chain.noise * max(x) >> self._chain.bits) + 16

    def _passes(self, residual: Callable[[], Vector], enough: int) -> Iterator[tuple[Any, int]]:
        """Residuals as floats, until they are small enough or stop falling."""
        least, idle = None, 0
        while idle < 3:
            charge(entries=self._inverse.size, calls=6 * self._chain.M)
            found = residual()[self._states]
            if (size := abs(found).max()) <= enough:
                return
            least, idle = (size, 0) if least is None or 2 * size < least else (least, idle + 1)
            yield _floats(found)

    def solved(
        self, step: Step, x: Vector, slack: int, rate: int | None = None, source: Vector = 0
    ) -> Vector:
        """An x ≥ 0, to well within the slack. Without a `rate`, λ is an unknown too."""
        bits, moving = self._chain.bits, self.rate if rate is None else rate

        def residual() -> Vector:
            # A step is nearly linear, and takes no negative value.
            found = step(np.maximum(x, 0)) - (step(np.maximum(-x, 0)) if min(x) < 0 else 0)
            found += source + slack - (moving * x >> bits)
            found[self.home] *= rate is None
            return found

        for wanting, shift in self._passes(residual, abs(slack) // 2):
            if rate is None:
                change = float(self._m @ wanting) / self._return_time
                moving, wanting = moving + (int(change) << shift), wanting - change * self._h
            x = x + self._spread(self._inverse @ wanting, shift)
        return np.maximum(x, 0)

    def left(self, rate: int) -> Vector:
        """An m ≥ 0 with λm = mQ, except at the home state."""
        chain, m = self._chain, self._in_units(self._m)

        def residual() -> Vector:
            found = chain.forward(m)[0] - (rate * m >> chain.bits)
            found[self.home] = 0
            return found

        for wanting, shift in self._passes(residual, chain.noise // 8):
            m = np.maximum(m + self._spread(wanting @ self._inverse, shift), 0)
        return m


class SumsOverVisits:
    """It solves x = c + Q_M x, however near 1 the largest eigenvalue of Q_M is.

    Paths are split at their first visit to a home state, which they soon reach unless they end. So
    floats can refine the part before that visit, and the value at home is then one quotient.
    """

    def __init__(self, chain: TwoSidedKernel, rough: Kernel) -> None:
        visits = Factors(rough).from_the_left(np.ones(chain.M))
        self._chain, self._home = chain, int(np.nan_to_num(abs(visits)).argmax())
        self._factors = Factors(Stopped(rough, [self._home + 1]))
        self._is_away = (np.arange(chain.M) != self._home).astype(int).astype(object)
        self._reaching_home = self._before_home(chain.below((1 - self._is_away) * chain.unit))

    def _before_home(self, c: Vector) -> Vector:
        """The sum of c along a path, until it next comes home. It is refined while that helps."""
        x, residual, before = 0 * c, c, None
        while (size := abs(residual).max()) and (before is None or 4 * size < before):
            charge(calls=10 * len(c))
            floats, shift = _floats(residual)
            x = np.maximum(x + _whole(self._factors.from_the_right(floats), shift), 0)
            residual, before = c + self._chain.below(x * self._is_away) - x, size
        return x

    def solved(self, c: Vector) -> Vector:
        chain, x, reaching = self._chain, self._before_home(c), self._reaching_home
        at_home = (x[self._home] << chain.bits) // max(chain.unit - reaching[self._home], 1)
        return x + (at_home * reaching >> chain.bits)
