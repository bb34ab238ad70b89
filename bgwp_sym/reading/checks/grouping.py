"""Signs that the rows with one label, in a table with a row for each child, are not one brood.

A nest's number may be used again in another year, and unsexed young may have no row. Columns are
judged by their values. Each sign is a warning and no error, as the table may be right as it is.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache, partial
from typing import Any

from ..cells import brief_text, is_missing, text_of, whole_or_none
from ..layout import Layout
from .sample import Sample, are_years
from .size_columns import TYPING_ERRORS, UpperBound, agreements_needed

Label = tuple[str, ...]
Rows = dict[int, int]  # how many of a brood's young have each value of a column
Reading = Callable[[Any], int | None]

# These bound the memory. Later broods, and further values within one brood, are not judged.
_MOST_BROODS, _MOST_COLUMNS, _MOST_VALUES = 20_000, 20, 20
_LARGEST_SIZE = 10_000
_DAYS_OF_ONE_BROOD = 14  # siblings may hatch, or be ringed, this far apart
_DATE_FORMATS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y"),
    *("%d %m %y", "%m %d %y", "%d %b %y", "%d %b", "%Y %m", "%b %Y"),
)


def label_is_reused(layout: Layout, label: str, k: int) -> str:
    columns = ", ".join(map(layout.name, [*layout.brood, k]))
    return (
        f"The brood {label} has more than one {layout.name(k)}. If its label is used for several "
        f"broods, add that column: brood=[{columns}]."
    )


class GroupingColumns:
    """The unused columns that hold years, dates or small whole numbers, brood by brood."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.layout = sample, sample.layout
        self.times: dict[int, Reading] = {}
        self.sizes: dict[int, Reading] = {}
        if "total" not in self.layout.roles and sample.request.size is None:
            for k in self.layout.others:  # a total that was given checks every brood already
                if day := _reading_as_days([cells[k] for cells in sample.rows]):
                    self.times[k] = day
                elif 0 < max(sample.numbers(k, strict=False), default=0) <= _LARGEST_SIZE:
                    self.sizes[k] = whole_or_none
        self.readings = dict([*self.times.items(), *self.sizes.items()][:_MOST_COLUMNS])
        self.broods: dict[Label, dict[int, Rows]] = {}

    def add(self, label: Label, cells: Sequence[Any], young: int) -> None:
        if label not in self.broods:
            if not self.readings or len(self.broods) == _MOST_BROODS:
                return
            self.broods[label] = {k: {} for k in self.readings}
        for k, rows in self.broods[label].items():
            value = self.readings[k](cells[k])
            if value is not None and (value in rows or len(rows) < _MOST_VALUES):
                rows[value] = rows.get(value, 0) + young

    def reused_labels(self) -> Iterator[tuple[int, Label]]:
        """Each column of years or dates that parts some brood, and the first such brood."""
        if any(self._is_every_size(k) for k in self.sizes if k in self.readings):
            return
        seasons = {k: self._seasons(k) for k in self.times if k in self.readings}
        is_dated = any(
            _reading_as_days([cells[k] for cells in self.sample.rows]) for k in self.layout.brood
        ) or any(max(map(len, found.values()), default=0) == 1 for found in seasons.values())
        for k, found in seasons.items():
            parted = {label: young for label, young in found.items() if len(young) > 1}
            parts = [number for young in parted.values() for number in young]
            # Beside the brood's own date, one that few siblings share is a death or a recapture.
            if parted and (not is_dated or sum(parts) >= 2 * len(parts)):
                yield k, next(iter(parted))

    def _seasons(self, k: int) -> dict[Label, list[int]]:
        """For each label, its numbers of young at times too far apart for one brood."""
        found: dict[Label, list[int]] = {}
        for label, columns in self.broods.items():
            young, last = found.setdefault(label, []), None
            for day, number in sorted(columns[k].items()):
                if last is None or day - last > _DAYS_OF_ONE_BROOD:
                    young.append(0)
                young[-1] += number
                last = day
        return found

    def _is_every_size(self, k: int) -> bool:
        stated = [columns[k] for columns in self.broods.values()]
        agrees = all(len(rows) == 1 and _matches(rows) for rows in stated)
        return agrees and len({size for rows in stated for size in rows}) > 1

    def size_cautions(self, young: dict[Label, int]) -> Iterator[str]:
        """Sizes that disagree with the rows. `young` has the broods that were not left out."""
        if "total" in self.sample.request.named:
            return
        for k in (k for k in self.sizes if k in self.readings):
            name = self.layout.name(k)
            stated = {label: found[k] for label, found in self.broods.items() if label in young}
            bound = UpperBound(agreements_needed(self.layout.names[k]))
            for label, rows in stated.items():
                if rows:  # a size that varies within a brood is no bound
                    bound.add(young[label], next(iter(rows)) if len(rows) == 1 else 0)
            if bound.is_telling:
                yield (
                    f"The column {name} equals the number of young in {bound.equal.total()} "
                    f"broods, and is larger in {bound.below}. If it is the size of a brood, some "
                    f"young have no row: pass total={name} and skip_incomplete=True. If they never "
                    "lived, pass total=''."
                )
            elif _are_sizes_of_parts([*stated.values()], bound.agreements):
                yield (
                    f"The column {name} looks like the size of a brood, yet it disagrees with the "
                    "number of rows that share a label. If a label is used for several broods, "
                    f"{self._way_to_part(k)}. To check each brood, pass total={name}. If it is no "
                    "size, pass total=''."
                )

    def _way_to_part(self, size: int) -> str:
        """Name the column with which the labels would most often have as many rows as `size`."""
        sample, brood = self.sample, self.layout.brood
        sizes = sample.numbers(size, strict=False)

        def agreement(k: int) -> int:
            rows = Counter(labels := sample.labels(*brood, k))
            return sum(rows[label] == stated for label, stated in zip(labels, sizes, strict=True))

        best = max((k for k in self.layout.others if k != size), key=agreement, default=None)
        if best is None or agreement(best) < 0.75 * len(sizes):
            return "add a column that tells them apart to brood"
        return f"pass brood=[{', '.join(map(self.layout.name, [*brood, best]))}]"


def _matches(rows: Rows) -> list[int]:
    return [size for size, young in rows.items() if size == young]


def _are_sizes_of_parts(stated: Sequence[Rows], agreements: int) -> bool:
    """Whether each value is shared by that many young, or a multiple, though labels have several.

    Two broods of 3 under one label have six rows that say 3. A value of 1 divides any number, so it
    counts only where it has one row.
    """
    parts = [(size, young) for rows in stated for size, young in rows.items()]
    fitting = [size for size, young in parts if size == young or (size > 1 and young % size == 0)]
    telling = [size for size, young in parts if size != 1 or young == 1]
    exact = [size for rows in stated for size in _matches(rows) if size > 1]
    disagrees = any(len(rows) != len(_matches(rows)) or len(rows) > 1 for rows in stated)
    is_size = len(fitting) >= max(agreements, 0.8 * len(telling)) and len({*fitting}) > 1
    return disagrees and is_size and (len(exact) >= 2 or len({*fitting}) > 2)


def _reading_as_days(column: Sequence[Any]) -> Reading | None:
    """How to turn the cells of a column into days, if nearly all of them are years or dates."""
    texts = [brief_text(cell) for cell in column if not is_missing(cell)]
    if not texts or len(texts) < 0.8 * len(column):
        return None
    nearly_all = (1 - TYPING_ERRORS) * len(texts)
    years = [year for year in map(_year, texts) if year is not None]
    if len(years) >= nearly_all and are_years(years):
        # Masses near 2000 g spread wider than a study's years, and are seldom shared.
        if max(years) - min(years) <= 60 or 5 * len({*years}) <= len(years):
            return _start_of_year
        return None
    for day in (partial(_day, form=form) for form in _DATE_FORMATS):
        if any(map(day, texts[:3])) and sum(map(bool, map(day, texts))) >= nearly_all:
            return day
    return None


def _year(cell: Any) -> int | None:
    """1990, or the season 1990/91."""
    season = re.fullmatch(r"(\d{3})(\d)[-/–](\d\d)?(\d\d)", text_of(cell).strip())
    if season and (int(year := season[1] + season[2]) + 1) % 100 == int(season[4]):
        return int(year)
    return whole_or_none(cell)


def _start_of_year(cell: Any) -> int | None:
    return None if (year := _year(cell)) is None else 365 * year


def _day(cell: Any, form: str) -> int | None:
    return _day_of_text(text_of(cell).strip(), form)


@lru_cache(maxsize=4096)
def _day_of_text(text: str, form: str) -> int | None:
    if len(text) > 40 or re.fullmatch(r"\d{1,7}|\d+[.,]\d+", text):  # a number is no date
        return None
    date = re.sub(r"[ T]\d\d?:\d\d.*", "", text)
    parts = re.findall(r"\d+|[^\W\d]+", date)
    if "%y" not in form.lower():  # strptime needs a year, and a leap year has every day
        parts, form = [*parts, "2000"], f"{form} %Y"
    try:
        found = datetime.strptime(" ".join(parts), form)
    except ValueError:
        return None
    return found.toordinal() if are_years([found.year]) else None
