"""The expected visits y to 1..M, which solve y = start + yQ. Floats propose, and limbs check.

P is the kernel, and Q its part on 1..M. Assumes no fact. If a function F has F = c + PF on 1..M,
as E_z[T] has with c = 1, then for any y ≥ 0 and any lower bound w on yP,
    start · F = y · c + (yP − w) · F + Σ_(j outside 1..M) w_j F(j) + Δ · F,
where Δ = start + w − y on 1..M is the residual. The masses yP − w are the lost ones, and sum to
Σy − Σw. So a poor y only leaves a large Δ.
Proof: docs/theory/moments.md, "Sums over all generations".
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from flint import arb

from ...core.limits import require
from ..rows.kernel import Strip
from ..rows.row_precision import Precision
from ..rows.window import Window
from ..work import charge

# It keeps a state that is never left from making the matrix singular.
_DAMPING = 4e-16


class Chain(Protocol):
    """A `Kernel`, or one built on it that may set mass aside at −1, which counts as `above`."""

    M: int
    gain: int
    precision: Precision

    def forward(self, masses: Window) -> Window: ...

    def strips(self) -> Iterator[Strip]: ...


class Visits(NamedTuple):
    """y in units of 2^exponent, where its paths leave 1..M, and Σ|Δ|."""

    counts: list[int]
    exponent: int
    dead: arb
    above: arb
    lost: arb
    residual: arb

    def total(self) -> arb:
        return arb((sum(self.counts), self.exponent))

    def couples(self) -> arb:
        """Σ z y_z."""
        return arb((sum(z * y for z, y in enumerate(self.counts, 1)), self.exponent))


class Solver:
    def __init__(self, kernel: Chain) -> None:
        self._kernel, self.exponent = kernel, -kernel.precision.bits
        self.factors = Factors(kernel)

    def from_state(self, z: int) -> Visits:
        start = [0] * self._kernel.M
        start[z - 1] = 1 << -self.exponent
        return self.visits(start)

    def visits(self, start: list[int]) -> Visits:
        """`start` is in units of 2^exponent. y is refined until Δ is below what is lost."""
        kernel, exponent = self._kernel, self.exponent
        # Left to itself, NumPy would make floats of whole numbers near 2^63.
        y, given = np.zeros(kernel.M, object), np.array(start, object)
        residual = given
        size, before = sum(start), None
        while True:
            charge(calls=2 * kernel.M)
            shift = max(size.bit_length() - 400, 0)
            change = self.factors.from_the_left((residual >> shift).astype(float))
            change = np.array([int(x) for x in np.nan_to_num(change)], object) << shift
            y = np.maximum(y + change, 0)
            moved = kernel.forward(Window.of_integers(1, list(y), exponent, kernel.precision.limbs))
            after = self.tally(moved, int(y.sum()))
            residual = np.array(after.counts, object) + given - y
            size = int(abs(residual).sum())
            if arb((size, exponent)) <= 2 * after.lost or (before and 4 * size >= before):
                return after._replace(counts=list(y), residual=arb((size, exponent)))
            before = size

    def tally(self, moved: Window, before: int) -> Visits:
        """Where one step has taken a mass of `before` units."""
        M, exponent = self._kernel.M, self.exponent
        aside, *w = Window(-1, moved.on(-1, M + 3), moved.exponent).integers(exponent)
        lost = (before << self._kernel.gain) - aside - sum(w)
        sums = (arb((mass, exponent)) for mass in (w[0], w[-1] + aside, lost, 0))
        return Visits(w[1:-1], exponent, *sums)


class Factors:
    """I − Q in floats, eliminated a strip at a time within its band. It only proposes."""

    def __init__(self, kernel: Chain) -> None:
        self._strips: list[Strip] = []
        self._inverses: list[Any] = []
        end = memory = 0
        for first, offset, entries in kernel.strips():
            # Elimination fills in whole blocks, out to the widest of the strips before.
            low = max([1, *(s.first for s in self._strips if s.first <= offset)])
            low = first if offset >= first else low
            end = max(end, offset + entries.shape[1], first + len(entries))
            memory += 8 * len(entries) * (end - low)
            require("The linear system", "Ask for fewer digits.", memory=2 * memory)
            strip = Strip(first, low, np.zeros((len(entries), end - low)))
            _columns(strip, offset, entries.shape[1])[:] = entries
            self._eliminate(strip)

    def _eliminate(self, strip: Strip) -> None:
        for pivot, inverse in zip(self._strips, self._inverses, strict=True):
            if pivot.first >= strip.offset:
                multipliers, right = _columns(strip, pivot.first, len(inverse)), _right(pivot)
                charge(multiply_adds=len(multipliers) * right.size, entries=right.size, calls=12)
                multipliers[:] = multipliers @ inverse
                _columns(strip, pivot.first + len(inverse), right.shape[1])[:] += (
                    multipliers @ right
                )
        rows = len(strip.entries)
        diagonal = np.eye(rows) * (1 + _DAMPING) - _columns(strip, strip.first, rows)
        self._strips.append(strip)
        self._inverses.append(np.linalg.inv(diagonal))

    def from_the_left(self, b: Any) -> Any:
        """y with y(I − Q) = b."""
        y = np.concatenate([[0.0], b])
        for strip, inverse in zip(self._strips, self._inverses, strict=True):
            after, right = strip.first + len(inverse), _right(strip)
            y[strip.first : after] = y[strip.first : after] @ inverse
            y[after : after + right.shape[1]] += y[strip.first : after] @ right
        for first, offset, entries in reversed(self._strips):
            y[offset:first] += y[first : first + len(entries)] @ entries[:, : first - offset]
        return y[1:]

    def from_the_right(self, b: Any) -> Any:
        """v with (I − Q)v = b."""
        v = np.concatenate([[0.0], b])
        for first, offset, entries in self._strips:
            v[first : first + len(entries)] += entries[:, : first - offset] @ v[offset:first]
        for strip, inverse in zip(self._strips[::-1], self._inverses[::-1], strict=True):
            after, right = strip.first + len(inverse), _right(strip)
            later = right @ v[after : after + right.shape[1]]
            v[strip.first : after] = inverse @ (v[strip.first : after] + later)
        return v[1:]


def _columns(strip: Strip, first: int, how_many: int) -> Any:
    return strip.entries[:, first - strip.offset : first - strip.offset + how_many]


def _right(strip: Strip) -> Any:
    """The part of a strip to the right of its diagonal block."""
    return strip.entries[:, strip.first + len(strip.entries) - strip.offset :]
