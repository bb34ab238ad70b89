"""Masses on the whole numbers, kept only on the range, or window, where they matter.

Every operation keeps lower bounds as lower bounds. See docs/theory/rounding.md, "Rows".
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from numpy.lib.stride_tricks import as_strided

from ..work import charge
from . import limbs as lb
from .limbs import LIMB_BITS, Limbs, Sum, rounded_down

# A convolution takes this many terms at a time, so that its matrix of shifts stays small.
_TERMS = 192
_MOST_SHIFTS = 1 << 22


class Window(NamedTuple):
    """One or more rows of lower bounds: `limbs[:, row, k]` · 2^`exponent` is at `offset` + k.

    Each row of limbs sums to at most 1, so that no product or total leaves the range of limbs.
    Rows between which mass may pass, as in a run of the chain, sum to at most 1 together.
    """

    offset: int
    limbs: Limbs
    exponent: int = 0

    @classmethod
    def at(cls, position: int, limbs: int) -> "Window":
        """All the mass at one position."""
        one = np.zeros((limbs, 1, 1))
        one[0] = 1
        return cls(position, one)

    @classmethod
    def of_integers(cls, offset: int, counts: Sequence[Any], exponent: int, limbs: int) -> "Window":
        """One row of counts · 2^exponent, rounded down."""
        bits = max(int(sum(counts)) - 1, 0).bit_length()
        return cls(offset, lb.from_integers(counts or [0], bits, limbs)[:, None], exponent + bits)

    @property
    def width(self) -> int:
        return int(self.limbs.shape[2])

    @property
    def end(self) -> int:
        """One past the last position."""
        return self.offset + self.width

    @property
    def rows(self) -> int:
        return int(self.limbs.shape[1])

    def on(self, offset: int, width: int) -> Limbs:
        """A copy of the limbs on another window."""
        moved = lb.zeros(*self.limbs.shape[:2], width)
        low, high = max(offset, self.offset), min(offset + width, self.end)
        if low < high:
            source = self.limbs[..., low - self.offset : high - self.offset]
            moved[..., low - offset : high - offset] = source
        return moved

    def between(self, low: int, end: int) -> "Window":
        """Only the positions from `low` up to `end`."""
        first, last = max(low, self.offset), min(end, self.end)
        if first >= last:
            return Window(low, np.zeros((*self.limbs.shape[:2], 1)), self.exponent)
        kept = self.limbs[..., first - self.offset : last - self.offset]
        return Window(first, kept, self.exponent)

    def row(self, row: int) -> "Window":
        return Window(self.offset, self.limbs[:, row : row + 1], self.exponent)

    def cut(self, length: int) -> "Window":
        """One row as several, of which the k-th is to be read k · `length` further on."""
        whole = self.on(self.offset, -(-self.width // length) * length)
        return Window(self.offset, whole.reshape(len(whole), -1, length), self.exponent)

    def total(self, row: int = 0) -> arb:
        """A ball around the sum of one row."""
        total = lb.ball_of_sum(self.limbs[:, row])
        return total * arb((1, self.exponent)) if self.exponent else total

    def integers(self, exponent: int, row: int = 0) -> list[int]:
        """One row in units of 2^exponent, rounded down."""
        return lb.to_integers(self.limbs[:, row], self.exponent - exponent)

    def clipped(self, top: int) -> "Window":
        """The law of min(X, top)."""
        if self.end <= top + 1:
            return self
        kept = max(top - self.offset, 0)
        beyond = rounded_down(self.limbs[..., kept:].sum(axis=2, keepdims=True), self.width - kept)
        limbs = np.concatenate([self.limbs[..., :kept], beyond], axis=2)
        return Window(min(self.offset, top), limbs, self.exponent)

    def trimmed(self, floor: int) -> "Window":
        """Without the positions at each end where every row is below 2^−floor."""
        charge(entries=self.limbs.size, calls=6 + len(self.limbs))
        kept = np.flatnonzero(reaches(self.limbs.max(axis=1), floor))
        first, last = (int(kept[0]), int(kept[-1])) if len(kept) else (0, 0)
        return Window(self.offset + first, self.limbs[..., first : last + 1], self.exponent)

    def rescaled(self) -> "Window":
        """The same masses with limbs that are not small, so that they keep their digits.

        All rows together stay below 1, as the mass of one may later pass to another.
        """
        window = self
        for _ in range(len(self.limbs) + 24):
            size = float(lb.approximate(window.limbs.sum(axis=2)).sum())
            shift = LIMB_BITS if size < 2.0**-30 else int(-math.log2(size * 1.01))
            if shift < 2 or not window.limbs.any():
                break
            shift = min(shift, LIMB_BITS)
            limbs = lb.carried(window.limbs * 2.0**shift)
            window = Window(window.offset, limbs, window.exponent - shift)
        return window

    def with_exponent(self, exponent: int) -> "Window":
        """The same masses under an exponent that is no smaller, rounded down."""
        limbs, (whole, bits) = self.limbs, divmod(exponent - self.exponent, LIMB_BITS)
        if whole > len(limbs) + 20:
            return Window(self.offset, np.zeros_like(limbs), exponent)
        if whole:
            zeros = np.zeros((whole, *limbs.shape[1:]))
            longer = np.concatenate([zeros, lb.with_limbs(limbs, len(limbs) + 2)])
            limbs = lb.with_limbs(longer, len(limbs))
        return Window(self.offset, rounded_down(limbs * 2.0**-bits, 0) if bits else limbs, exponent)

    def with_limbs(self, limbs: int) -> "Window":
        return self._replace(limbs=lb.with_limbs(self.limbs, limbs))

    def plus(self, other: "Window") -> "Window":
        both = self.rescaled(), other.rescaled()
        exponent = max(window.exponent for window in both) + 1
        return added([window.with_exponent(exponent) for window in both]).rescaled()


def added(windows: Sequence[Window]) -> Window:
    """The sum of windows that share an exponent and their number of rows."""
    offset, end = min(w.offset for w in windows), max(w.end for w in windows)
    total = Sum(len(windows[0].limbs), (windows[0].rows, end - offset))
    for window in windows:
        total.add(window.limbs.copy(), 1, window.offset - offset)
    return Window(offset, total.result(), windows[0].exponent)


def reaches(limbs: Limbs, floor: int) -> Any:
    """Where an entry is about 2^−floor or more."""
    level = min(floor // LIMB_BITS, len(limbs) - 1)
    found = limbs[level] >= 2.0 ** (LIMB_BITS * level - floor)
    return found | limbs[:level].any(axis=0) if level else found


def stacked(windows: Sequence[Window]) -> Window:
    """The rows of windows that share an exponent."""
    offset, end = min(w.offset for w in windows), max(w.end for w in windows)
    charge(calls=4 * len(windows))
    limbs = np.concatenate([window.on(offset, end - offset) for window in windows], axis=1)
    return Window(offset, limbs, windows[0].exponent)


def convolved(rows: Window, other: Window) -> Window:
    """For each row, the law of its sum with the one row of `other`."""
    if rows.rows == 1 and max(rows.width, other.width) > _TERMS:
        return _convolved_in_pieces(*sorted((rows, other), key=lambda window: -window.width))
    limbs = len(rows.limbs)
    terms = min(rows.width, _TERMS, max(_MOST_SHIFTS // (limbs * other.width), 16))
    shifts = [_shifts(limb, terms) for limb in other.limbs[:, 0]]
    total = Sum(limbs, (rows.rows, rows.width + other.width - 1))
    for first in range(0, rows.width, terms):
        some = rows.limbs[..., first : first + terms]
        unused = terms - some.shape[2]
        fitted = [(at, y[: terms - unused, : y.shape[1] - unused]) for at, y in shifts]
        total.add_shifted(some, fitted, first)
    return Window(rows.offset + other.offset, total.result(), rows.exponent + other.exponent)


def _shifts(limb: Any, terms: int) -> tuple[int, Any]:
    """From its first entry that is not 0, a vector moved on by 0, 1, ..., `terms` − 1."""
    used = np.flatnonzero(limb)
    first, end = (int(used[0]), int(used[-1]) + 1) if len(used) else (0, 1)
    padded = np.zeros(end - first + 2 * (terms - 1))
    padded[terms - 1 : terms - 1 + end - first] = limb[first:end]
    shape, step = (terms, end - first + terms - 1), padded.strides[0]
    charge(entries=math.prod(shape), calls=8)
    return first, as_strided(padded[terms - 1 :], shape, (-step, step)).copy()


def _convolved_in_pieces(row: Window, other: Window) -> Window:
    """One long row is cut into short ones, which make a matrix product worth its shifts."""
    length = min(math.isqrt(row.width) + 1, _TERMS)
    pieces = row.cut(length)
    parts = convolved(pieces, other)
    total = Sum(len(row.limbs), (1, pieces.rows * length + parts.width))
    for first in range(0, parts.width, length):
        total.add(parts.on(parts.offset + first, length).reshape(len(row.limbs), 1, -1), 1, first)
    found = total.result()[..., : row.width + other.width - 1]
    return Window(parts.offset, found, parts.exponent)


def gathered(limbs: Limbs, positions: Any) -> Window:
    """Each row of masses, added up by the positions of its entries."""
    low = int(positions.min())
    rows, width = limbs.shape[1], int(positions.max()) + 1 - low
    bins = (positions - low + width * np.arange(rows, dtype=np.int64)[:, None]).ravel()
    charge(entries=3 * limbs.size + 4 * bins.size + rows * width, calls=6 + len(limbs))
    lb.make_room(len(limbs) * rows * width)
    bins = bins.astype(np.intp, copy=False)
    levels = np.array([np.bincount(bins, limb.ravel(), rows * width) for limb in limbs])
    return Window(low, rounded_down(levels.reshape(-1, rows, width), limbs.shape[2]))
