"""Signs that the columns `female` and `male` identify the parents, and do not count young."""

import operator
import re
from statistics import median

from ..column_names import Kind
from .sample import Sample, repeats


def refuse_ring_numbers(sample: Sample) -> None:
    """Ring numbers of the parents, where their young should be counted."""
    layout = sample.layout
    if not sample.sizes or _sizes_are_confirmed(sample):
        return
    for role in (role for role in sample.sexes if role not in sample.request.named):
        k = layout.roles[role]
        if _holds_identifiers(sample, role):
            cause = f"has values such as {max(sample.numbers(k))}, which look like ring numbers"
        elif sample.is_singular(role) and (j := _outnumbered_column(sample)) is not None:
            cause = f"makes the broods larger than {layout.name(j)} says that they are"
        else:
            continue
        raise sample.error(
            f"the column {layout.name(k)} {cause}. If it does count young, pass "
            f"{sample.options(sample.sexes)}. If not, name the columns that do."
        )


def _sizes_are_confirmed(sample: Sample) -> bool:
    """Whether a total, or a number of eggs, has room for the counts."""
    if len(sample.sexes) == 1:
        return min(map(min, sample.broods)) >= 0
    totals = [k for role, k in sample.layout.roles.items() if role == "total"]
    return any(
        (room := sample.numbers(k)) and all(map(operator.le, sample.sizes, room))
        for k in totals + sample.columns(Kind.EGGS, Kind.YOUNG)
    )


def _holds_identifiers(sample: Sample, role: str) -> bool:
    k = sample.layout.roles[role]
    if not (values := [value for value in sample.numbers(k) if value]):
        return False
    typical, spread = median(values), max(values) - min(values)
    if not sample.is_singular(role):
        return typical >= 100_000 or (typical >= 10_000 and 0 < spread < typical / 50)
    padded = any(re.fullmatch(r"0\d{3,}", text) for (text,) in sample.labels(k))
    columns = [sample.numbers(sample.layout.roles[each]) for each in sample.sexes]
    return typical >= 1000 or padded or (len(columns) == 2 and all(map(_are_numbered, columns)))


def _are_numbered(values: list[int]) -> bool:
    """All different, yet closer together than counts would be."""
    enough = len(values) >= (3 if min(values) >= 100 else 6)
    spread = max(values) - min(values)
    return enough and min(values) > 0 and not repeats(values) and spread < 2 * len(values)


def _outnumbered_column(sample: Sample) -> int | None:
    for k in sample.columns(Kind.EGGS, Kind.YOUNG, Kind.SEXED):
        # Fewer may fledge than were sexed, but no more can be sexed than were laid.
        factor = 1 if sample.layout.others[k] is Kind.EGGS else 4
        pairs = zip(sample.sizes, sample.numbers(k), strict=False)
        if sum(size > factor * young > 0 for size, young in pairs) > len(sample.sizes) / 2:
            return k
    return None
