"""How finely rows are kept."""

import math
from typing import NamedTuple

# About how many bits of a step's total mass survive rounding, with one limb and with two.
_KEPT_BITS = (42, 60)
_KEPT_BY_THREE = 70
_BITS_PER_LIMB = 20
# An entry this much below the mass that rounding loses is not worth its place in a window.
_FLOOR_MARGIN = 4


def within(slack: int, bits: int) -> int:
    """`bits`, or up to `slack` fewer if that saves a limb."""
    return next((kept for kept in _KEPT_BITS if kept < bits <= kept + slack), bits)


def coarser(bits: float) -> int | None:
    """Fewer bits, which serve for the rare states and cost much less."""
    if bits <= _KEPT_BITS[0]:
        return None
    return _KEPT_BITS[0] if bits < 100 else int(bits / 2)


class Precision(NamedTuple):
    """Masses have `limbs` limbs, and a window ends where they fall below 2^−`floor`.

    No proof rests on either: what they drop is counted as lost.
    """

    limbs: int
    floor: int

    @classmethod
    def of(cls, bits: float) -> "Precision":
        """Enough for a step to lose about 2^−bits of its mass."""
        more = max(math.ceil((bits - _KEPT_BY_THREE) / _BITS_PER_LIMB), 0)
        limbs = 1 if bits <= _KEPT_BITS[0] else 2 if bits <= _KEPT_BITS[1] else 3 + more
        return cls(limbs, 4 * math.ceil(bits / 4) + _FLOOR_MARGIN)

    def serves_for(self, wanted: "Precision") -> bool:
        return self.limbs == wanted.limbs and self.floor >= wanted.floor

    @property
    def bits(self) -> int:
        """A precision at which balls and whole numbers lose nothing that the limbs hold."""
        return max(_BITS_PER_LIMB * self.limbs + 60, self.floor + 32)
