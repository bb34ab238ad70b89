"""Lower bounds on numbers from 0 to 1, at any precision, in float64 arrays.

Assumes IEEE 754 doubles, and a matrix product that only adds up its terms, in any order. Concludes
that each sum or product is at most the true one. Proof: docs/theory/rounding.md, "Limbs".

A number is held as L floats, its limbs, along the first axis of an array: x = Σ x_a · 2^(−20a).
Every limb but the last is a multiple of 2^−20 from 0 to 1. The last is any float from 0 to 1.

A sum of products Σ xy is formed in L levels. Level c < L − 1 adds up the x_a y_b with a + b = c.
Those are multiples of 2^−40, so up to 2^13 of them add exactly. The last level takes all the other
terms. It alone is rounded, and is then shrunk by more than rounding can have added. Carrying turns
the levels into limbs again.

With L = 2, the first limb is a multiple of 2^−26, which lets two limbs hold 15 digits. Its products
are multiples of 2^−52, and add exactly only up to a total of 2. So the caller must keep every sum
at most 1, as a mass is, or a mean of values up to 1.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb

from ...core.limits import require
from ..work import charge

Limbs = Any  # a float64 array

LIMB_BITS = 20
_LIMB = 2.0**LIMB_BITS
_UNIT_ROUNDOFF = 2.0**-53
# Half of the products that add up exactly, so that one more batch always fits.
_BATCH = 2**12 - 1
# A smaller last limb becomes 0, so that no result owes its size to underflow.
_TINY = 2.0**-400
_HEX_DIGITS = 16.0 ** np.arange(-1, -6, -1)
_FLOAT_LIMBS = 6  # how many whole limbs are read into the last one


def zeros(*shape: int) -> Limbs:
    make_room(math.prod(shape))
    return np.zeros(shape)


def make_room(entries: int) -> None:
    """Refuse an array that would not fit, with the copies that work on it makes."""
    if entries > 100_000:
        require("A window of masses", "Ask for fewer digits or couples.", memory=40 * entries)


def _grid(limbs: int) -> float:
    """The G such that every limb but the last is a multiple of 1/G."""
    return 2.0**26 if limbs == 2 else _LIMB


def rounded_down(levels: Limbs, roundings: int) -> Limbs:
    """Limbs from sums at each level, made in place.

    All levels but the last are exact. No path through the sums of the last has had
    more than `roundings` roundings.
    """
    charge(entries=levels.size * (2 if len(levels) == 1 else 6), calls=4 * len(levels) + 2)
    if len(levels) > 1:
        grid = _grid(len(levels))
        fine = levels[:-1] * grid
        np.floor(fine, out=levels[:-1])
        fine -= levels[:-1]
        levels[:-1] *= 1 / grid
        if grid != _LIMB:
            fine *= _LIMB / grid
        levels[1:] += fine
    last = levels[-1]
    # Three more: the sum above, this product, and underflow.
    last *= 1 - (roundings + 3) * _UNIT_ROUNDOFF
    np.copyto(last, 0.0, where=last < _TINY)
    return carried(levels)


def carried(levels: Limbs) -> Limbs:
    """The same numbers, with each level's whole part moved to the level before. It is exact."""
    finer = _grid(len(levels)) / _LIMB
    for level in range(len(levels) - 1, 0, -1):
        carry = np.floor(levels[level]) if finer == 1 else np.floor(levels[level] * finer) / finer
        levels[level] -= carry
        carry *= 1 / _LIMB
        levels[level - 1] += carry
    return levels


class Sum:
    """A sum of products, whose limbs are carried only when exactness needs it."""

    def __init__(self, limbs: int, shape: tuple[int, ...]) -> None:
        self._levels: Limbs = None
        self._shape = (limbs, *shape)
        self._products = self._longest = self._additions = 0

    def add(self, levels: Limbs, products: int = 1, column: int = 0) -> None:
        """Add `levels` from `column` on. If they are fewer than ours, they are the last ones.

        Each entry is a sum of at most `products` ≤ `_BATCH` products. The array may be overwritten.
        """
        if self._levels is None and levels.shape == self._shape:
            self._levels = levels
        else:
            if self._products > _BATCH and self._shape[0] > 1:
                self.result()
            if self._levels is None:
                self._levels = zeros(*self._shape)
            self._levels[-len(levels) :, ..., column : column + levels.shape[-1]] += levels
        self._products += products
        self._longest = max(self._longest, products)
        self._additions += 1

    def add_sum(self, other: "Sum", column: int) -> None:
        levels = other.result() if other._products > _BATCH else other._levels
        self._longest = max(self._longest, other._longest + other._additions)
        self.add(levels, other._products, column)

    def add_product(self, x: Limbs, y: Limbs) -> None:
        """Add x · y, entry by entry."""
        charge(entries=y.size * (len(y) + 1), calls=4 * len(y))
        tails = _tails(x)
        for b, limb in enumerate(y):
            self.add(_against(x, tails, b, 1)[..., 0, :] * limb)

    def add_matmul(self, x: Limbs, y: Limbs, column: int = 0) -> None:
        """Add the matrix product x @ y."""
        limbs, rows, inner = x.shape
        if inner > _BATCH:
            for k in range(0, inner, _BATCH):
                self.add_matmul(x[..., k : k + _BATCH], y[:, k : k + _BATCH], column)
            return
        # With few rows the time goes in reading y, so several of its limbs share one product.
        together = min(_BATCH // inner, 64) if rows <= 4 and y.flags.c_contiguous else 1
        work = y.size * rows * (limbs if together > 1 else (limbs + 1) / 2)
        charge(multiply_adds=work, entries=y.size, calls=4 * limbs)
        make_room(limbs * rows * y.shape[2])
        tails = _tails(x)
        for b in range(0, limbs, together):
            some = y[b : b + together]
            left = _against(x, tails, b, len(some)).reshape(-1, len(some) * inner)
            found = left @ some.reshape(len(some) * inner, -1)
            self.add(found.reshape(limbs - b, rows, -1), len(some) * inner, column)

    def add_shifted(self, x: Limbs, shifts: list[tuple[int, Any]], column: int) -> None:
        """Add x @ y, for one batch or less. Each limb of y is given by its columns that are not 0.

        In the tails of a law the first limbs are 0, and their products are skipped.
        """
        tails = _tails(x)
        zeros = next((a for a, limb in enumerate(x) if limb.any()), len(x))
        for b, (offset, limb) in enumerate(shifts):
            left = _against(x, tails, b, 1)[min(zeros, len(x) - 1 - b) :, :, 0]
            charge(multiply_adds=left.size * limb.shape[1], entries=limb.size, calls=4)
            found = left.reshape(-1, left.shape[2]) @ limb
            self.add(found.reshape(*left.shape[:2], -1), left.shape[2], column + offset)

    def result(self) -> Limbs:
        if self._levels is None:
            return np.zeros(self._shape)
        # A tail of limbs has had one rounding for each of them.
        rounded_down(self._levels, self._longest + self._additions + self._shape[0])
        self._products = self._longest = self._additions = 1
        return self._levels


def _tails(x: Limbs) -> list[Any]:
    """For each a, the limbs from a on as one float."""
    tails = [x[-1]]
    for limb in x[-2::-1]:
        tails.append(tails[-1] * (1 / _LIMB) + limb)
    return tails[::-1]


def _against(x: Limbs, tails: list[Any], first: int, how_many: int) -> Limbs:
    """x laid out for a product with the limbs y_first, y_(first+1), ... of another factor.

    The entry [c, ..., b, :] times y_(first+b) belongs to level first + c. It is the limb x_(c−b),
    or at the last level all the limbs from that one on, as one float from `tails`.
    """
    if first == len(x) - 1:
        return tails[0][None, ..., None, :]
    laid_out = np.zeros((len(x) - first, *x.shape[1:-1], how_many, x.shape[-1]))
    for b in range(how_many):
        exact = len(x) - 1 - first - b
        laid_out[b:-1, ..., b, :] = x[:exact]
        laid_out[-1, ..., b, :] = tails[exact]
    return laid_out


def matmul(x: Limbs, y: Limbs) -> Limbs:
    total = Sum(len(x), (x.shape[1], y.shape[2]))
    total.add_matmul(x, y)
    return total.result()


def product(x: Limbs, y: Limbs) -> Limbs:
    """x · y, entry by entry. x may be broadcast to the shape of y."""
    total = Sum(len(y), y.shape[1:])
    total.add_product(x, y)
    return total.result()


def at_least(masses: Limbs) -> Limbs:
    """The sums from each column on."""
    tails = np.empty_like(masses)
    charge(entries=3 * masses.size)
    np.cumsum(masses[..., ::-1], axis=2, out=tails[..., ::-1])
    return rounded_down(tails, masses.shape[2])


def with_limbs(x: Limbs, limbs: int) -> Limbs:
    """The same numbers in more limbs or in fewer, rounded down."""
    if limbs == len(x):
        return x
    if limbs < len(x):
        head, rest = x[: limbs - 1], x[limbs - 1 : limbs + _FLOAT_LIMBS]
        if limbs == 2:
            head, second = np.split(carried(x[:2].copy()), 2)
            rest = np.concatenate([second, rest[1:]])
        tail = _tails(rest)[0] * (1 - 9 * _UNIT_ROUNDOFF)
        np.copyto(tail, 0.0, where=tail < _TINY)
        return np.concatenate([head, tail[None]])
    longer, grid = np.concatenate([x, np.zeros((limbs - len(x), *x.shape[1:]))]), _grid(limbs)
    # From the end, so that a first limb on the finer grid hands its rest to a whole limb.
    for level in [*range(len(x) - 1, limbs - 1), *[0] * (len(x) == 2)]:
        rest, whole = np.modf(longer[level] * grid)
        longer[level] = whole / grid
        longer[level + 1] += rest * (_LIMB / grid)
    return longer


def approximate(x: Limbs, limbs: int = 8) -> Any:
    """Plain floats, for proposals and for choosing windows."""
    return _tails(x[:limbs])[0]


def from_integers(counts: Sequence[Any], bits: int, limbs: int) -> Limbs:
    """counts/2^bits, rounded down. Each must lie from 0 to 1."""
    charge(calls=len(counts), entries=40 * len(counts) * limbs)
    whole = limbs + _FLOAT_LIMBS
    shift, digits = LIMB_BITS * whole - bits, 5 * whole + 1
    shifted = (int(c) << shift if shift >= 0 else int(c) >> -shift for c in counts)
    codes = np.frombuffer("".join([f"{c:0{digits}x}" for c in shifted]).encode(), np.uint8)
    values = np.where(codes > ord("9"), codes - (ord("a") - 10), codes - ord("0"))
    values = values.reshape(len(counts), digits)
    exact = (values[:, 1:].reshape(len(counts), whole, 5) @ _HEX_DIGITS).T
    exact[0] += values[:, 0]
    return with_limbs(exact, limbs)


def to_integers(x: Limbs, bits: int) -> list[int]:
    """A vector times 2^bits, rounded down."""
    whole = max(math.ceil(bits / LIMB_BITS), len(x) - 1, 2)
    charge(calls=x.shape[1] * whole / 10)
    counts = np.zeros(x.shape[1], object)
    for limb in with_limbs(x, whole + 1)[:-1]:
        counts = (counts << LIMB_BITS) + (limb * _LIMB).astype(np.int64).astype(object)
    return list(counts >> (LIMB_BITS * whole - bits))


def ball_of_sum(x: Limbs) -> arb:
    """A ball around the sum of a vector."""
    charge(entries=x.size, calls=2 * len(x) + 2)
    *exact, last = x.sum(axis=1).tolist()
    total = arb(last, last * (2 * (x.shape[1] - 1) * _UNIT_ROUNDOFF))
    for limb in reversed(exact):
        total = total / (1 << LIMB_BITS) + limb
    return total
