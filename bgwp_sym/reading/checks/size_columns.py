"""Signs that the broods of a table were larger than their daughters and sons.

Columns are judged by their values, over every brood that is read. Each sign is a warning and no
error, because the table may be right as it is: eggs fail to hatch, and young die.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from operator import sub
from typing import Any

from ..cells import Children, whole_or_none
from ..column_names import is_plain_measure, role_of
from .sample import Sample, are_serial

Column = tuple[int, ...]
_MOST_COLUMNS, _MOST_WARNINGS = 60, 3
TYPING_ERRORS = 0.02  # the share of rows that may break a rule which holds


def agreements_needed(name: str) -> int:
    """In a handful of broods any column may agree by chance, so "age" or "site" needs more."""
    if role_of(name) == "total":
        return 1
    return 8 if is_plain_measure(name) else 2


class UpperBound:
    """Whether one number is never above another, and often but not always equal to it."""

    def __init__(self, agreements: int) -> None:
        self.agreements = agreements
        self.below = self.above = 0
        self.bounds: set[int] = set()
        self.equal: Counter[int] = Counter()

    def add(self, value: int, bound: int) -> None:
        self.below += value < bound
        self.above += value > bound
        if len(self.bounds) < 2:  # enough to know whether the bound varies
            self.bounds.add(bound)
        if value == bound > 0:
            self.equal[value] += 1

    @property
    def rows(self) -> int:
        return self.below + self.above + self.equal.total()

    @property
    def is_never_exceeded(self) -> bool:
        return self.above <= TYPING_ERRORS * self.rows

    @property
    def is_often_reached(self) -> bool:
        if self.equal.keys() == {1} and self.agreements > 1:  # unrelated columns often agree at 1
            return False
        # A constant is reached by the largest broods whatever it means, so it must fit more.
        share = 1 / 2 if len(self.bounds) == 1 else 1 / 10
        return self.equal.total() >= max(self.agreements, share * self.rows)

    @property
    def is_telling(self) -> bool:
        return self.is_never_exceeded and self.is_often_reached and self.below > self.above


class SizeColumns:
    """The unused columns of a table with a row for each brood, compared with its broods.

    Where both sexes are given, a column may be the true size of a brood. Where one sex is taken to
    be the rest of a total, a column may be the true number of that sex.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample, self.layout = sample, sample.layout
        inferred = {"daughters", "sons"}.difference(sample.sexes)
        self.role = inferred.pop() if inferred else "total"
        is_settled = self.role in sample.request.named or (
            self.role == "total" and sample.request.size is not None
        )
        unused = [] if is_settled else [k for k in self.layout.others if k not in self.layout.used]
        columns = {k: values for k in unused if any(values := sample.numbers(k, strict=False))}
        counts = [k for k, values in columns.items() if not self._numbers_the_rows(k, values)]
        self.bounds = {
            k: UpperBound(agreements_needed(self.layout.names[k])) for k in counts[:_MOST_COLUMNS]
        }
        self.first_rows: list[tuple[Children, Sequence[Any]]] = []

    def _numbers_the_rows(self, k: int, values: Sequence[int]) -> bool:
        return are_serial(values) and values[0] <= 1 and (k == 0 or len(values) > 3)

    def add(self, brood: Children, cells: Sequence[Any]) -> None:
        if not self.bounds:
            return
        if len(self.first_rows) < len(self.sample.rows):
            self.first_rows.append((brood, cells))
        read = self._as_read(brood)
        for k, bound in self.bounds.items():
            if (value := whole_or_none(cells[k])) is not None:
                bound.add(*((read, value) if self.role == "total" else (value, read)))

    def _as_read(self, brood: Children) -> int:
        return sum(brood) if self.role == "total" else brood[self.role == "sons"]

    def cautions(self) -> list[str]:
        found = dict(self._sums())
        closest_first = sorted(self.bounds.items(), key=lambda item: -item[1].equal.total())
        for k, bound in closest_first:
            # The young that survive are often as many as one sex, so that takes most rows.
            is_one_sex = not found and bound.equal.total() >= max(3, bound.below)
            if bound.is_telling and (self.role == "total" or is_one_sex):
                found.setdefault(k, self._comparison(k, bound))
        return [f"{sign} {self._advice(k)}" for k, sign in found.items()][:_MOST_WARNINGS]

    def _sums(self) -> Iterator[tuple[int, str]]:
        """Columns that add up to another in each of the first rows, with young left over."""
        name, read = self.layout.name, [self._as_read(brood) for brood, _ in self.first_rows]
        if len({*read}) < 2:  # any two columns that differ by a constant would add up
            return
        rows = [row for _, row in self.first_rows]
        columns = {k: tuple(whole_or_none(row[k]) or 0 for row in rows) for k in self.bounds}
        columns = {k: values for k, values in columns.items() if any(values)}
        by_values = {values: k for k, values in columns.items()}
        for k, values in columns.items():
            if self.role != "total":
                j = by_values.get((*map(sub, read, values),))
                # Of the two, the unsexed are taken to be the fewer.
                if j is not None and len(read) > 3 and (sum(values), j) > (sum(columns[j]), k):
                    sex, pair = self.sample.sexes[0], f"{name(k)} and {name(j)}"
                    yield k, f"The {sex} and the columns {pair} add up to the total."
            elif parts := _parts(tuple(map(sub, values, read)), columns, by_values):
                listed = " and ".join(map(name, parts))
                yield k, f"Daughters, sons and {listed} add up to the column {name(k)}."

    def _comparison(self, k: int, bound: UpperBound) -> str:
        column = f"The column {self.layout.name(k)}"
        broods = f"in {bound.equal.total()} broods, and"
        if self.role == "total":
            return f"{column} equals the daughters and sons {broods} is larger in {bound.below}."
        return (
            f"{column} equals what the total leaves for {self.role} {broods} is smaller in "
            f"{bound.below}."
        )

    def _advice(self, k: int) -> str:
        name = self.layout.name(k)
        if self.role == "total":
            return (
                f"If {name} is the size of a brood, some young are unsexed: pass total={name} and "
                "skip_incomplete=True. If the rest never lived, pass total=''."
            )
        total = self.layout.roles.get("total")
        keep = "" if total is None else f" and total={self.layout.name(total)}"
        return (
            f"If {name} counts the {self.role}, some young are unsexed: pass {self.role}={name} "
            f"and {self.sample.options(self.sample.sexes)}{keep} and skip_incomplete=True. If not, "
            f"pass {self.role}=''."
        )


def _parts(rest: Column, columns: dict[int, Column], by_values: dict[Column, int]) -> list[int]:
    """One column that equals `rest`, or two that add up to it, or none."""
    if min(rest) < 0 or not any(rest):
        return []
    if rest in by_values:
        return [by_values[rest]]
    for k, values in columns.items():
        j = by_values.get(tuple(map(sub, rest, values)), k)
        if j != k and len(rest) > 3:  # in fewer rows, two columns may fit by chance
            return [k, j]
    return []
