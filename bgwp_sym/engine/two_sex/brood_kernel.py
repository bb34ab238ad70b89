"""The kernel of a brood and a mating function, by the most direct way that fits them.

Every way gives lower bounds on the same rows. They are listed in docs/theory/rounding.md, "Rows".
"""

from collections.abc import Hashable
from functools import partial
from typing import Literal

from ...model.broods.mixture import UnlikeBroods, breeders
from ...model.laws.families import Constant, Law
from ...model.transitions.births import Births
from ...model.transitions.two_sex import TwoSex
from ..rows.built_kernels import RowByRow
from ..rows.kernel import Builder, Kernel, StagedKernel
from ..rows.masses import has_a_heavy_tail, mean_and_variance
from ..rows.row_precision import Precision
from ..rows.stage import Draws, Stage
from ..rows.sums import BLOCK, UNCLIPPED, Sums
from . import brood_tables, independent, litters
from .pairing import WhileScarce
from .promiscuous import OneMaleSuffices
from .young import YoungRows

Way = Literal["draws", "promiscuous", "scarcer", "litter", "independent", "table"]
_LARGE_BROOD = 8  # of one sex, in mean plus variance/4
_LARGE = 6000  # couples, from which a litter's two stages are mixed faster than rows are built


def brood_kernel(system: TwoSex, M: int, bits: float) -> Kernel:
    """The rows are built with no ceiling, so that they serve under any."""
    return StagedKernel(*brood_stages(system, M), M, bits, system.capacity)


def brood_stages(system: TwoSex, M: int) -> tuple[Hashable, Builder]:
    """All that the stages depend on, and how to build them."""
    breeds, breeding = breeders_first(system)
    free, top, way = breeding.uncapped, top_of(breeding, M), way_of(breeding, M)

    def build(precision: Precision) -> list[Stage]:
        stages = _new_stages(free, top, way, precision)
        if breeds == Constant(1):
            return stages
        return [Draws(Sums.of_law(breeds, precision), precision), *stages]

    return (breeds, TwoSex(free.brood, free.mating), top, way), build


def breeders_first(system: TwoSex) -> tuple[Law, TwoSex]:
    """Where failed nests would make a large table, the couples that breed are counted first."""
    if not isinstance(system.brood, UnlikeBroods):
        return Constant(1), system
    breeds, brood = breeders(system.brood)
    return breeds, TwoSex(brood, system.mating, system.trusting)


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


def has_many_kinds(system: TwoSex) -> bool:
    """Whether a brood is better added to a table by a matrix product than kind by kind."""
    return isinstance(system.brood, UnlikeBroods)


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


def _new_stages(system: TwoSex, top: int, way: Way, precision: Precision) -> list[Stage]:
    most = (None if top == UNCLIPPED else system.saturation(top)) or (UNCLIPPED, UNCLIPPED)
    most = min(most[0], UNCLIPPED), min(most[1], UNCLIPPED)
    law, litter = system.additive_law, system.brood._as_litter
    if way == "draws" and law is not None:
        return [Draws(Sums.of_law(law, precision, top), precision)]
    if way == "promiscuous":
        return [OneMaleSuffices(system.brood, precision, top)]
    if way == "litter" and litter is not None:
        return litters.stages(system, litter, precision, top)
    if way == "table" and has_many_kinds(system):
        return [RowByRow(partial(YoungRows(top, precision).row, Births(system)), precision)]
    if way == "table":
        return brood_tables.stages(system, precision, top, most)
    stage = independent.Scarcer if way == "scarcer" else independent.AnyMating
    return [stage(system, precision, top, most)]
