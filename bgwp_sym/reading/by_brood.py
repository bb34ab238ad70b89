"""A table with a row for each brood, or for each kind of brood."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..core.errors import ModelError
from .cells import (
    Children,
    Row,
    incomplete,
    is_missing,
    plain,
    refuse_totals_row,
    whole,
    whole_or_none,
)
from .checks.sample import Sample
from .checks.size_columns import SizeColumns
from .layout import Layout

_NONE = ("no", "n", "none", "false")


def broods_in(
    rows: Iterable[Row], sample: Sample, cautions: list[str]
) -> Iterator[tuple[Children | None, int]]:
    """Each row's brood, or None if it is left out, and how many such broods there were."""
    layout, size_columns = sample.layout, SizeColumns(sample)
    columns = {role: (k, layout.described(role)) for role, k in layout.roles.items()}
    sums: Counter[str] = Counter()
    largest, totals_row = 0, None
    for above, (where, cells) in enumerate(rows):
        refuse_totals_row(where, cells)
        found = {role: whole(cells[k], name, where) for role, (k, name) in columns.items()}
        known = {role: value for role, value in found.items() if value is not None}
        times = known.pop("count", 1)
        if fault := _what_is_lacking(where, cells, found, layout):
            if not layout.request.skip_incomplete:
                raise fault
            yield None, times
        else:
            brood = layout.request.children(known)
            size_columns.add(brood, cells)
            yield brood, times
        # An unlabelled last row that is the sum of many others is no coincidence.
        size = sum(known.values())
        is_sum = above >= 5 and size > 2 * largest and all(known[r] == sums[r] for r in known)
        totals_row, largest = where if is_sum else None, max(largest, size)
        for role, value in known.items():
            sums[role] += value
    if totals_row:
        raise ModelError(
            f"{totals_row}: this looks like a totals row, as it is the sum of the rows above. "
            "Delete it, or move it up if it is a brood."
        )
    cautions += size_columns.cautions()


def _what_is_lacking(
    where: str, cells: Sequence[Any], found: Mapping[str, Any], layout: Layout
) -> ModelError | None:
    """Why a brood is incomplete, if it is. A brood that contradicts itself raises."""
    for role, value in found.items():
        if value is None:
            return incomplete(where, f"the value for {layout.described(role)} is missing")
    both_sexes, size = "daughters" in found and "sons" in found, layout.request.size
    for k in layout.unsexed:
        if not (whole_or_none(cells[k]) == 0 or is_missing(cells[k]) or plain(cells[k]) in _NONE):
            cause = f"the column {layout.name(k)} has young of unknown sex"
            return incomplete(where, cause, "Rename it if it counts something else")
    brood = layout.request.children(found)
    total = size or found.get("total", sum(brood))
    if min(brood) >= 0 and sum(brood) == total == found.get("total", total):
        return None
    given = [f"{layout.described(role)} {n}" for role, n in found.items() if role != "count"]
    given += [f"the fixed size {size}"] * (size is not None)
    cause = f"daughters and sons do not add up ({', '.join(given)})"
    if both_sexes and sum(brood) < total == found.get("total", total):
        return incomplete(where, f"{cause}, so some young are unsexed", "Correct it")
    raise ModelError(f"{where}: {cause}. Correct it, or name the columns to use.")
