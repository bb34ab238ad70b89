"""One generation of a two-sex process, on the states 1 to M."""

from collections import OrderedDict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from flint import arb

from ...core.limits import in_force
from ...model.transitions.two_sex import TwoSex
from . import brood_tables, independent, litters
from .limbs import LIMB_BITS, approximate, from_integers
from .masses import has_a_heavy_tail, mean_and_variance
from .pairing import WhileScarce
from .promiscuous import OneMaleSuffices
from .row_precision import Precision, coarser
from .stage import Draws, Stage
from .sums import BLOCK, UNCLIPPED, Sums
from .window import Window, added

Way = Literal["draws", "promiscuous", "scarcer", "litter", "independent", "table"]
_LARGE_BROOD = 8  # of one sex, in mean plus variance/4
_LARGE = 6000  # couples, from which a litter's two stages are mixed faster than rows are built
_MODELS_KEPT = 12


def way_of(system: TwoSex, M: int) -> Way:
    """The most direct of the ways to build rows that fit this model."""
    brood, mating, top = system.brood, system.uncapped.mating, top_of(system, M)
    if system.uncapped.additive_law is not None:
        return "draws"
    # A litter's children cannot be cut at `top`, as the daughters and sons can.
    size = None if brood._as_litter is None else mean_and_variance(brood._as_litter.size)[0]
    as_litter = size is not None and (size < 64 or size < 2 * top)
    large = min(M, system.capacity or M) > _LARGE
    if large and as_litter and litters.takes_the_scarcer_sex(system):
        return "litter"
    if system.one_male_suffices:
        return "promiscuous"
    if brood._independent_sexes and (system.mates or isinstance(mating, WhileScarce)):
        return "scarcer"
    if as_litter:
        return "litter"
    return "independent" if brood._independent_sexes else "table"


def top_of(system: TwoSex, M: int) -> int:
    """Where rows are cut. Those of small broods are not, so that they serve every M."""
    laws = system.brood.females, system.brood.males
    sizes = (mean + variance / 4 for mean, variance in map(mean_and_variance, laws))
    small = max(sizes) < _LARGE_BROOD and not any(map(has_a_heavy_tail, laws))
    # Where the sexes are summed apart, a high ceiling that is reached saves too much to pass up.
    is_full = 2 * BLOCK <= (system.capacity or 0) <= M
    if small and not (is_full and system.brood._independent_sexes):
        return UNCLIPPED
    M = min(M, system.capacity or M)
    # Round sizes let nearby questions share rows.
    grain = 1 << max(M.bit_length() - (5 if is_full else 2), 0)
    return min((M // grain + 1) * grain, UNCLIPPED)


def _new_stages(system: TwoSex, precision: Precision, top: int, way: Way) -> list[Stage]:
    most = (None if top == UNCLIPPED else system.saturation(top)) or (UNCLIPPED, UNCLIPPED)
    most = min(most[0], UNCLIPPED), min(most[1], UNCLIPPED)
    law, litter = system.additive_law, system.brood._as_litter
    if way == "draws" and law is not None:
        return [Draws(Sums.of_law(law, precision, top), precision)]
    if way == "promiscuous":
        return [OneMaleSuffices(system.brood, precision, top)]
    if way == "litter" and litter is not None:
        return litters.stages(system, litter, precision, top)
    if way == "table":
        return brood_tables.stages(system, precision, top, most)
    stage = independent.Scarcer if way == "scarcer" else independent.AnyMating
    return [stage(system, precision, top, most)]


class _KeptRows(OrderedDict[tuple[Any, ...], list[Stage]]):
    def cache_clear(self) -> None:
        """For `forget_saved_work`."""
        self.clear()


_kept = _KeptRows()


def _stages(system: TwoSex, precision: Precision, top: int, way: Way) -> list[Stage]:
    """Rows are kept from one question to the next, for the models that were used last."""
    model = system.brood, system.mating, top, way
    usable = (key for key in _kept if key[1:] == model and key[0].serves_for(precision))
    key = next(usable, (precision, *model))
    stages = _kept.pop(key, None) or _new_stages(system, precision, top, way)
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
    """

    gain = 0  # a row's total is 2^gain

    def __init__(self, system: TwoSex, M: int, bits: float) -> None:
        self.system, self.M, self._bits = system, M, bits
        self._top = min(M + 1, system.capacity or M + 1)
        top, way = top_of(system, M), way_of(system, M)
        self._stages = _stages(system.uncapped, Precision.of(bits), top, way)
        self.precision = self._stages[0].precision

    def start(self, z: int) -> Window:
        return Window.at(z, self.precision.limbs)

    def forward(self, masses: Window) -> Window:
        """Where each row of masses on 1..M goes: to 0, to 1..M, or to M + 1."""
        if (rare := self._first_rare(masses)) is None:
            return self._through_stages(masses)
        few = masses.between(rare, masses.end).rescaled()
        moved = self._coarse.forward(few.with_limbs(self._coarse.precision.limbs))
        moved = moved.with_limbs(len(masses.limbs)).with_exponent(masses.exponent)
        return added([self._through_stages(masses.between(0, rare)), moved])

    @cached_property
    def _coarse(self) -> "Kernel":
        bits = coarser(self._bits)
        return self if bits is None else Kernel(self.system, self.M, bits)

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
        """From each of 1..M, the mean after a step of each row of values on 0..M + 1.

        Here it is each value, not a row's sum, that is at most 1 in the limbs.
        """
        windows = [(1, self.M + 1)]
        for stage in self._stages:
            windows.append(stage.outcomes(*windows[-1]))
        limbs = values.on(0, max(windows.pop()[1], self._top + 1))
        limbs[..., self._top :] = limbs[..., self._top, None].copy()
        values = Window(0, limbs, values.exponent)
        for stage, window in zip(self._stages[::-1], windows[::-1], strict=True):
            values = stage.backward(values, *window)
        return values

    def most_after(self, values: list[int], bits: int) -> list[arb]:
        """Bounds above on Qv, for v on 1..M in whole numbers up to 2^bits."""
        top = 1 << bits
        gaps = [top - value for value in (0, *values, 0)]
        window = Window(0, from_integers(gaps, bits, self.precision.limbs)[:, None], bits)
        return [arb(top - mean) for mean in self.backward(window).integers(0)]

    def strips(self, coarse: bool = True) -> Iterator["Strip"]:
        """The rows among 1..M as plain floats: lower bounds, but for a few roundings each.

        If `coarse`, they have only about 12 decimal places.
        """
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
