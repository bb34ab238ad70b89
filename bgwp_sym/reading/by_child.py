"""A table with a row for each child, in any order."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..core.errors import ModelError
from ..core.limits import require
from ..notation.parsing import quoted
from .cells import (
    Children,
    Row,
    brief_text,
    incomplete,
    is_blank,
    is_missing,
    plain,
    refuse_totals_row,
    whole,
    whole_or_none,
)
from .checks.grouping import GroupingColumns, Label, label_is_reused
from .checks.sample import Sample
from .column_names import FEMALE, MALE, UNSEXED, Kind
from .layout import Layout

_DAUGHTER, _SON = 0, 1
_TICKS = {"true": 1, "yes": 1, "y": 1, "x": 1, "false": 0, "no": 0, "n": 0}
_NUMERIC_CODES = ({"0", "1"}, {"1", "2"}, {"-1", "1"})
_WHOLE_FLOAT = re.compile(r"\d+[.,]0")
_BYTES_PER_BROOD = 500


@dataclass(slots=True)
class _Brood:
    label: tuple[str, ...]  # as it was first spelled
    setting: tuple[str, ...]
    size: int | None
    sexed: list[int]
    complete: bool = True


def broods_in(
    rows: Iterable[Row], sample: Sample, cautions: list[str]
) -> Iterator[tuple[Children | None, int]]:
    """Each brood, or None if it is left out, in memory that grows only with their number."""
    layout, request, roles = sample.layout, sample.request, sample.layout.roles
    grouping, unlabelled = GroupingColumns(sample), _Unlabelled(layout)
    sex_of = _Codes(layout) if "sex" in roles else _Ticks(layout)
    settings = [k for k, kind in layout.others.items() if kind is Kind.SETTING]
    broods: dict[tuple[str, ...], _Brood] = {}
    mixed: dict[int, Label] = {}
    for where, cells in rows:
        if unlabelled.takes(where, cells):
            continue
        label = _label(cells, layout)
        setting = tuple(brief_text(cells[k]).casefold() for k in settings)
        size = whole(cells[roles["total"]], "total", where) if "total" in roles else request.size
        key = tuple(part.casefold().lstrip("0") for part in label)
        if (brood := broods.get(key)) is None:
            brood = broods[key] = _Brood(label, setting, size, [0, 0])
            if len(broods) % 10_000 == 0:
                require("The broods", "Split the table.", memory=len(broods) * _BYTES_PER_BROOD)
        _require_same_brood(where, brood, label, size)
        for k, first, this in zip(settings, brood.setting, setting, strict=True):
            if first and this and first != this:
                mixed.setdefault(k, label)
        sex = sex_of(where, cells)
        number = whole(cells[roles["count"]], "count", where) if "count" in roles else 1
        grouping.add(label, cells, number or 0)
        if sex is not None and number is not None:
            brood.sexed[sex] += number
        elif number != 0:
            refuse_totals_row(where, cells)
            if not request.skip_incomplete:
                cause = sex_of.unsexed if sex is None else "the value for count is missing"
                raise incomplete(where, cause)
            brood.complete = False
    cautions += unlabelled.cautions(len(broods))
    mixed = dict(grouping.reused_labels()) | mixed
    cautions += (label_is_reused(layout, _shown(label), k) for k, label in mixed.items())
    young = {brood.label: sum(brood.sexed) for brood in broods.values() if brood.complete}
    cautions += grouping.size_cautions(young)
    for brood in broods.values():
        yield _finished(brood, layout), 1


def _finished(brood: _Brood, layout: Layout) -> Children | None:
    found = sum(brood.sexed)
    if brood.size is not None and (found > brood.size or brood.complete) and found != brood.size:
        where, cause = f"brood {_shown(brood.label)}", f"it has {found} young, not {brood.size}"
        if found > brood.size:
            raise ModelError(f"{where}: {cause}. Correct it, or leave out the total.")
        if not layout.request.skip_incomplete:
            raise incomplete(where, cause, "Add the rest")
        return None
    return (brood.sexed[_DAUGHTER], brood.sexed[_SON]) if brood.complete else None


def _shown(label: Sequence[str]) -> str:
    return quoted(", ".join(label))


class _Unlabelled:
    """The children whose brood is not known. They are left out only on request."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.rows = self.left_out = self.blank = 0
        self.first = ""

    def takes(self, where: str, cells: Sequence[Any]) -> bool:
        self.rows += 1
        k = next((k for k in self.layout.brood if is_missing(cells[k])), None)
        if k is None:
            return False
        refuse_totals_row(where, cells)
        self.first = self.first or f"{where}: the value for {self.layout.name(k)} is missing"
        if not self.layout.request.skip_incomplete:
            raise self._error("or pass skip_incomplete=True to leave out such children")
        self.left_out += 1
        self.blank += is_blank(cells[k])
        return True

    def cautions(self, broods: int) -> list[str]:
        # Merged cells leave a label on its first row alone, so that no brood has a second child.
        labelled = self.rows - self.left_out
        if self.left_out and broods == labelled and 3 * self.blank >= self.rows:
            raise self._error("and 'unknown' for a child whose brood is not known")
        note = (
            f"Left out {self.left_out} of {self.rows} rows, whose children are in no brood (first "
            f"at {self.first}). If they belong to broods that were read, those are too small."
        )
        return [note] * bool(self.left_out)

    def _error(self, otherwise: str) -> ModelError:
        return ModelError(
            f"{self.first}, so the child is in no brood. Write it on every row, with no merged "
            f"cells, {otherwise}."
        )


def _label(cells: Sequence[Any], layout: Layout) -> Label:
    # A spreadsheet or a DataFrame may turn the label 7 into 7.0.
    texts = (unicodedata.normalize("NFKC", brief_text(cells[k])) for k in layout.brood)
    return tuple(text[:-2] if _WHOLE_FLOAT.fullmatch(text) else text for text in texts)


def _require_same_brood(
    where: str, brood: _Brood, label: tuple[str, ...], size: int | None
) -> None:
    if label != brood.label:
        raise ModelError(
            f"{where}: the brood {_shown(label)} may or may not be {_shown(brood.label)}. "
            "Spell them alike if it is, and rename one if not."
        )
    if brood.size is None:
        brood.size = size
    elif size not in (None, brood.size):
        raise ModelError(
            f"{where}: the total of the brood {_shown(label)} is {size} here and {brood.size} "
            "above. Correct it, or leave out the total."
        )


class _Codes:
    """The sex in one column. Once the user has named the female's code, the other is male."""

    def __init__(self, layout: Layout) -> None:
        self.position = layout.roles["sex"]
        self.column = layout.name(self.position)
        self.unsexed = f"the column {self.column} has a child of unknown sex"
        female = layout.request.female
        self.female = "f" if female is None else self._code(str(female))
        self.male = "m" if self.female == "f" else None

    @staticmethod
    @lru_cache(maxsize=64)
    def _code(cell: str) -> str:
        if (number := whole_or_none(cell)) is not None:
            return str(number)
        if re.fullmatch(r"-\d+(\.0)?", cell):
            return cell.removesuffix(".0")
        code = plain(cell)
        return "f" if code in FEMALE else "m" if code in MALE else code

    def __call__(self, where: str, cells: Sequence[Any]) -> int | None:
        cell = cells[self.position]
        code = self._code(brief_text(cell))
        if code in (self.female, self.male):
            return _DAUGHTER if code == self.female else _SON
        if is_missing(cell) or "?" in code or code in UNSEXED or code == "not sexed":
            return None
        numeric = [each.lstrip("-").isdigit() for each in (code, self.female)]
        if self.male is None and ({code, self.female} in _NUMERIC_CODES or not any(numeric)):
            self.male = code
            return _SON
        refuse_totals_row(where, cells)
        found = f"{where}: the column {self.column} has {quoted(brief_text(cell))}"
        if self.female != "f":
            male = "" if self.male is None else f", and {quoted(self.male)} is taken for male"
            raise ModelError(
                f"{found}, but {quoted(self.female)} is female{male}. Use two codes, such as 0 and "
                "1 or 1 and 2, and a blank or U for a child of unknown sex."
            )
        if numeric[0]:
            raise ModelError(
                f"{found}, and a number does not say which sex it is. "
                "Give the code of a daughter, as in female=0 or female=1 or female=2."
            )
        raise ModelError(
            f"{found}, which is neither F nor M. Correct it, write U if the sex is unknown, or "
            "give the code of a daughter, as in female='W'."
        )


class _Ticks:
    """The sex as a pair of 0/1 columns."""

    def __init__(self, layout: Layout) -> None:
        self.positions = layout.roles["daughters"], layout.roles["sons"]
        self.columns = " and ".join(map(layout.name, self.positions))
        self.unsexed = f"the columns {self.columns} have a child of unknown sex"
        if layout.request.female is not None:
            raise ModelError(
                f"{layout.where}: the columns {self.columns} need no code for a daughter. "
                "Leave out female, or name the column that has the code, as in sex='code'."
            )

    def __call__(self, where: str, cells: Sequence[Any]) -> int | None:
        pair = [cells[k] for k in self.positions]
        ticks = [
            0 if is_missing(cell) else _TICKS.get(plain(cell), whole_or_none(cell)) for cell in pair
        ]
        if ticks in ([1, 0], [0, 1], [0, 0]):
            return ticks.index(1) if 1 in ticks else None
        refuse_totals_row(where, cells)
        raise ModelError(
            f"{where}: the columns {self.columns} have "
            f"{' and '.join(quoted(brief_text(cell)) for cell in pair)}, but a child has 1 in one "
            "and 0 in the other. Correct it, or leave out brood if each row is a whole brood."
        )
