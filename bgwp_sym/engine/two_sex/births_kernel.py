"""The kernels of a step with arrivals, and of one that depends on the size z."""

from collections.abc import Callable, Hashable

from ...model.laws.families import Law
from ...model.transitions.births import Births
from ..rows.built_kernels import RowByRow
from ..rows.kernel import Builder
from ..rows.row_precision import Precision
from ..rows.stage import Stage
from ..rows.sums import UNCLIPPED
from ..rows.window import Window
from .brood_kernel import brood_stages, top_of
from .young import YoungRows, total_of

Stages = tuple[Hashable, Builder]  # all that they depend on, and how to build them


def steady_stages(births: Births, M: int) -> Stages:
    """For a brood, a mating function and arrivals that are the same at every z."""
    if not births.arrivals:
        return brood_stages(births.system, M)
    return row_by_row(births, lambda z: births, top_of(births.system, M))


def row_by_row(key: Hashable, births_at: Callable[[int], Births], top: int) -> Stages:
    """Row z is that of `births_at(z)`, cut at `top`."""

    def build(precision: Precision) -> list[Stage]:
        rows = YoungRows(top, precision)
        return [RowByRow(lambda z: rows.row(births_at(z), z), precision)]

    return (key, top), build


def counted_first(key: Hashable, count_at: Callable[[int], Law], unit: Births, M: int) -> Stages:
    """Each of z couples draws from `count_at(z)`, and has that many broods of `unit`.

    Only the first stage then depends on z, and it needs no table of both sexes.
    """
    later_key, later = steady_stages(unit, M)

    def build(precision: Precision) -> list[Stage]:
        def row(z: int) -> Window:
            return total_of([(count_at(z), z)] if z else [], UNCLIPPED, precision)

        return [RowByRow(row, precision), *later(precision)]

    return (key, later_key), build
