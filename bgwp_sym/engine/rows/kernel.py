"""One generation on the states 1 to M, as lower bounds that a vector can be moved through.

P_zj is the chance of a step from z to j, and Q is the part of P on the states 1 to M.
See docs/theory/rounding.md, "Rows".
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from ...core.limits import in_force
from .limbs import LIMB_BITS, approximate, from_integers
from .row_precision import Precision, coarser
from .stage import Stage
from .sums import BLOCK
from .window import Window, added

_MODELS_KEPT = 12


Builder = Callable[[Precision], list[Stage]]
_kept: OrderedDict[tuple[Precision, Hashable], list[Stage]] = OrderedDict()


def _stages(rows: Hashable, build: Builder, precision: Precision) -> list[Stage]:
    """Rows are kept from one question to the next, for the models that were used last."""
    usable = (key for key in _kept if key[0].serves_for(precision) and key[1] == rows)
    key = next(usable, (precision, rows))
    stages = _kept.pop(key, None) or build(precision)
    while len(_kept) >= _MODELS_KEPT or _bytes_kept() > in_force().memory / 8:
        _kept.popitem(last=False)
    _kept[key] = stages
    return stages


def _bytes_kept() -> int:
    return sum(stage.bytes for stages in _kept.values() for stage in stages)


class Kernel:
    """Lower bounds on P_zj. The position M + 1 stands for every state above M.

    Whatever a result lacks of its total is *lost*, to rounding and to cut tails alike, and its
    place is unknown. Use a kernel only inside `working_precision`, whose lock guards the rows.

    A subclass sets `M` and `precision`, with the limbs of `Precision.of(bits)`, and gives `forward`
    and `backward`. `StagedKernel` does all that, from rows that come a block at a time.
    """

    M: int
    precision: Precision
    # A tilted kernel holds P_zj θ^(j − z) in place of P_zj. Its rows sum to 2^gain, and not to 1.
    theta, gain = arb(1), 0

    def forward(self, masses: Window) -> Window:
        """Where each row of masses goes, on 0..M + 1 and under the same exponent.

        The masses may lie on any states: 0 if that does not end the process, and a start above M.
        """
        raise NotImplementedError

    def backward(self, values: Window) -> Window:
        """From each of 1..M, the mean after a step of each row of values on 0..M + 1.

        Here it is each value, not a row's sum, that is at most 1 in the limbs.
        """
        raise NotImplementedError

    def start(self, z: int) -> Window:
        return Window.at(z, self.precision.limbs)

    def most_after(self, values: list[int], bits: int) -> list[arb]:
        """Upper bounds on Qv, for whole v ≤ 2^bits on 1..M, as Qv = 2^bits − P(2^bits − v)."""
        top = 1 << bits
        gaps = [top - value for value in (0, *values, 0)]
        window = Window(0, from_integers(gaps, bits, self.precision.limbs)[:, None], bits)
        return [arb(top - mean) for mean in self.backward(window).integers(0)]

    def strips(self, coarse: bool = True) -> Iterator["Strip"]:
        """The rows among 1..M as plain floats: lower bounds, but for a few roundings each.

        If `coarse`, about 12 decimal places are enough.
        """
        for block in range(0, self.M + 1, BLOCK):
            first, end = max(block, 1), min(block + BLOCK, self.M + 1)
            each_state = np.zeros((self.precision.limbs, end - first, end - first))
            each_state[0] = np.eye(end - first)
            living = self.forward(Window(first, each_state)).between(1, self.M + 1)
            yield Strip(first, living.offset, approximate(living.limbs))


class StagedKernel(Kernel):
    """Some random maps, one after another, and then a ceiling if there is one.

    `build` makes the stages, which are kept under `key`. That must hold all that they depend on.
    """

    def __init__(
        self, key: Hashable, build: Builder, M: int, bits: float, ceiling: int | None = None
    ) -> None:
        self.M, self._bits, self._top = M, bits, min(M + 1, ceiling or M + 1)
        self._with_bits = partial(StagedKernel, key, build, M, ceiling=ceiling)
        self._stages = _stages(key, build, Precision.of(bits))
        self.precision = self._stages[0].precision

    def forward(self, masses: Window) -> Window:
        if (rare := self._first_rare(masses)) is None:
            return self._through_stages(masses)
        few = masses.between(rare, masses.end).rescaled()
        moved = self._coarse.forward(few.with_limbs(self._coarse.precision.limbs))
        moved = moved.with_limbs(len(masses.limbs)).with_exponent(masses.exponent)
        return added([self._through_stages(masses.between(0, rare)), moved])

    @cached_property
    def _coarse(self) -> "Kernel":
        bits = coarser(self._bits)
        return self if bits is None else self._with_bits(bits)

    def _first_rare(self, masses: Window) -> int | None:
        """Where so little mass is left that coarse rows lose no more of it than fine ones would."""
        bits = coarser(self._bits)
        if bits is None or masses.width < 2 * BLOCK:
            return None
        shift = self._bits - bits + 1
        leading = masses.limbs[: int(min(shift, 900)) // LIMB_BITS + 2]
        beyond = np.cumsum(approximate(leading, len(leading)).sum(axis=0)[::-1])
        rare = masses.end - int(np.searchsorted(beyond, 2.0**-shift))
        rare = -(-max(rare, masses.offset + 1) // BLOCK) * BLOCK
        return rare if rare + BLOCK <= masses.end else None

    def _through_stages(self, masses: Window) -> Window:
        *earlier, last = self._stages
        for stage in earlier:
            masses = stage.forward(masses).trimmed(self.precision.floor)
        return last.forward(masses).clipped(self._top)

    def backward(self, values: Window) -> Window:
        windows = [(1, self.M + 1)]
        for stage in self._stages:
            windows.append(stage.outcomes(*windows[-1]))
        limbs = values.on(0, max(windows.pop()[1], self._top + 1))
        limbs[..., self._top :] = limbs[..., self._top, None].copy()
        values = Window(0, limbs, values.exponent)
        for stage, window in zip(self._stages[::-1], windows[::-1], strict=True):
            values = stage.backward(values, *window)
        return values

    def strips(self, coarse: bool = True) -> Iterator["Strip"]:
        if coarse and self._coarse is not self:
            yield from self._coarse.strips()
            return
        head, *later = self._stages
        for first in range(0, self.M + 1, BLOCK):
            rows = min(self.M + 1 - first, BLOCK)
            block = head.block(first, rows)
            block = block._replace(limbs=block.limbs[:, first == 0 : rows])
            for stage in later:
                block = stage.forward(block)
            living = block.clipped(self._top).between(1, self.M + 1)
            yield Strip(max(first, 1), living.offset, approximate(living.limbs))


class Strip(NamedTuple):
    """P_zj for some z from `first` on and some j from `offset` on."""

    first: int
    offset: int
    entries: Any
