"""The first rows of a table, on which its columns are judged."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from ...core.errors import ModelError
from ..cells import Children, Row, brief_text, is_missing, plain, whole_or_none
from ..column_names import Kind
from ..layout import Layout


class Sample:
    """The first rows of a table, by column. Rows whose counts make no brood are left out."""

    def __init__(self, rows: Sequence[Row], layout: Layout) -> None:
        self.layout, self.request, self.sexes = layout, layout.request, layout.sexes
        self.rows = [cells for _, cells in rows]
        self.broods: list[Children] = []
        if not self.request.brood:
            found = [(cells, self._brood(cells)) for cells in self.rows]
            self.rows = [cells for cells, brood in found if brood]
            self.broods = [brood for _, brood in found if brood]
        self.sizes = [*map(sum, self.broods)]

    def _brood(self, cells: Sequence[Any]) -> Children | None:
        counts: dict[str, Any] = {
            role: 0 if is_missing(cells[k]) and role in self.sexes else whole_or_none(cells[k])
            for role, k in self.layout.roles.items()
        }
        return None if None in counts.values() else self.request.children(counts)

    def labels(self, *positions: int) -> list[tuple[str, ...]]:
        return [tuple(brief_text(cells[k]) for k in positions) for cells in self.rows]

    def numbers(self, position: int, *, strict: bool = True) -> list[int]:
        """A column of whole numbers, with 0 for a missing one. Any other column is empty.

        Unless `strict`, a tenth of the cells may be notes such as "4+", and count as missing.
        """
        cells = (row[position] for row in self.rows)
        found = [0 if is_missing(cell) else whole_or_none(cell) for cell in cells]
        allowed = 0 if strict else len(found) / 10
        return [] if found.count(None) > allowed else [value or 0 for value in found]

    def columns(self, *kinds: Kind) -> list[int]:
        return [k for k, kind in self.layout.others.items() if kind in kinds]

    def error(self, cause: str) -> ModelError:
        return ModelError(f"{self.layout.where}: {cause}")

    def options(self, roles: Iterable[str]) -> str:
        """The options that name the columns as they were found."""
        return " and ".join(f"{role}={self.layout.name(self.layout.roles[role])}" for role in roles)

    def is_singular(self, role: str) -> bool:
        """`female` heads a parent's ring or a child's tick as often as it does a count."""
        name = plain(self.layout.names[self.layout.roles[role]])
        return name in ("female", "male", "f", "m", "♀", "♂")

    @property
    def has_single_children(self) -> bool:
        return {*self.sizes} <= {0, 1} and any(self.sizes)


def repeats(values: Sequence[Any]) -> bool:
    return len(set(values)) < len(values)


def are_years(values: Sequence[int]) -> bool:
    return bool(values) and min(values) >= 1800 and max(values) <= 2200


def are_serial(values: Sequence[int]) -> bool:
    return len(values) > 1 and all(b == a + 1 for a, b in pairwise(values))


def are_rings(values: Sequence[int]) -> bool:
    """Long numbers of one length. Counts that large would differ more."""
    low, high = min(values, default=0), max(values, default=0)
    return len(str(low)) == len(str(high)) and (low >= 100_000 or 10_000 <= 0.98 * high <= low)
