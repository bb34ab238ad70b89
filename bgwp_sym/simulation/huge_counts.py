"""Arrays of whole numbers of any size, each held as its leading bits and a shift."""

from typing import Any, NamedTuple

import numpy as np

from ..core.errors import TooLargeError
from ..core.limits import require

_BITS = 62
_LONGEST_SHIFT = 2**31 - 2**10


class Counts(NamedTuple):
    """`leading` << `shift`. A number that is shifted has exactly 62 leading bits."""

    leading: np.ndarray
    shift: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, shift: Any = 0) -> "Counts":
        """From whole numbers as int64, as Python integers, or as floats times 2**`shift`."""
        if values.dtype == np.int64:
            return cls(values, np.zeros(values.shape, dtype=np.int32))
        if values.dtype == object:
            lengths = np.frompyfunc(int.bit_length, 1, 1)(values).astype(np.int64)
        else:
            lengths = np.where(values > 0, np.frexp(values)[1] + np.int64(shift), 0)
        excess = (lengths - _BITS).clip(min=0)
        if excess.max() > _LONGEST_SHIFT:
            raise TooLargeError("a population has over 6e8 digits. Simulate with a smaller n.")
        if values.dtype == object:
            leading = values >> excess.astype(object)
        else:
            leading = np.ldexp(values, (shift - excess).astype(np.int32))
        return cls(leading.astype(np.int64), excess.astype(np.int32))

    def at(self, index: Any) -> "Counts":
        return Counts(self.leading[index], self.shift[index])

    def put(self, index: Any, other: "Counts") -> None:
        self.leading[index], self.shift[index] = other

    def exceeds(self, other: "Counts") -> np.ndarray:
        return np.where(
            self.shift == other.shift, self.leading > other.leading, self.shift > other.shift
        )

    def integers(self) -> np.ndarray:
        """As Python integers."""
        whole, shifted = self.leading.astype(object), self.shift > 0
        whole[shifted] <<= self.shift[shifted].astype(object)
        return whole


class HugePaths(NamedTuple):
    """Paths that pass 64 bits. They take far more room as integers, so that waits for a reader."""

    counts: Counts
    start: Any  # a whole number, or one for each run

    def written_out(self) -> np.ndarray:
        shift = self.counts.shift
        require(
            "Writing out these paths",
            "Use fewer runs or generations. The estimates do not need the paths written out.",
            memory=48.0 * shift.size + float(shift.sum(dtype=np.int64)) / 7,
        )
        whole = np.empty(shift.shape, dtype=object)
        for generation in range(1, shift.shape[1]):
            whole[:, generation] = self.counts.at(np.s_[:, generation]).integers()
        whole[:, 0] = self.start
        return whole
