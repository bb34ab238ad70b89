"""What the user said about a table, and where its header then puts each role."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self

from ..algebra.inputs import integer, is_sequence
from ..core.errors import ModelError
from ..notation.parsing import quoted
from ..notation.printing import brief
from .cells import (
    Children,
    Row,
    brief_text,
    is_blank,
    looks_like_number,
    plain,
    refuse_totals_row,
    whole_or_none,
    why_unreadable,
)
from .column_names import FEMALE, MALE, Kind, kind_of, role_of, words_in

_SEXES = ("daughters", "sons")
_SIZES = (*_SEXES, "total")
OPTIONS = (*_SIZES, "count", "brood", "sex", "female")


@dataclass(frozen=True)
class Request:
    """The options of `read_broods`, checked. An empty name says that there is no such column."""

    named: Mapping[str, str]
    brood: tuple[str, ...] | None = None
    female: Any = None
    size: int | None = None
    skip_incomplete: bool = False

    @classmethod
    def of(cls, options: Mapping[str, Any], skip_incomplete: Any) -> Self:
        if unknown := set(options) - set(OPTIONS):
            raise ModelError(
                f"{quoted(unknown.pop())} is not a column role. Use {', '.join(OPTIONS)}."
            )
        if not isinstance(skip_incomplete, Hashable) or skip_incomplete not in {True, False}:
            raise ModelError(f"skip_incomplete is {brief(skip_incomplete)}. Give True or False.")
        given = {role: value for role, value in options.items() if value is not None}
        brood, female, size = given.pop("brood", None), given.pop("female", None), None
        if brood is not None:
            names = islice(brood, 100) if is_sequence(brood) else [brood]
            brood = tuple(dict.fromkeys(filter(None, (_name(n, "brood") for n in names))))
        if not brood and ("sex" in given or female is not None):
            raise ModelError(
                "a row for each child needs the column that says which brood the child is in. "
                "Name it, as in brood='nest'."
            )
        if isinstance(given.get("total"), numbers.Number):
            size = integer(given.pop("total"), "total", at_least=1)
            if size >= 10**15:
                raise ModelError(f"total is {brief(size)}. Give the size of one brood.")
        if is_sequence(given.get("sex")):
            given |= _pair_of_columns(given.pop("sex"), female)
            female = None
        named = {role: _name(name, role) for role, name in given.items()}
        if female is not None and not _name(female, "female"):
            raise ModelError(f"female is {brief(female)}. Give the code of a daughter.")
        request = cls(named, brood, female, size, bool(skip_incomplete))
        if twice := [name for name in request.wanted if request.wanted.count(name) > 1]:
            raise ModelError(f"the column {quoted(twice[0])} is named for two roles. Choose one.")
        if "sex" in named and named.keys() & set(_SEXES):
            raise ModelError("the sex is named twice. Name its column, or a pair of 0/1 columns.")
        return request

    @property
    def wanted(self) -> list[str]:
        return [*(self.brood or ()), *filter(None, self.named.values())]

    @property
    def settles_the_brood(self) -> bool:
        """Whether the user named two of daughters, sons and total."""
        named = [role for role in _SIZES if self.named.get(role)]
        return len(named) + (self.size is not None) >= 2

    def children(self, counts: Mapping[str, int]) -> Children:
        """Daughters and sons, from any two of daughters, sons and the total."""
        total = self.size or counts.get("total", 0)
        daughters = counts["daughters"] if "daughters" in counts else total - counts["sons"]
        return daughters, counts.get("sons", total - daughters)

    def matches(self, header: Sequence[Any]) -> dict[str, list[int]]:
        """The columns that each role might mean."""
        if not self.brood:
            usual = {"count"} if self.settles_the_brood else {*_SIZES, "count"}
        elif self.named.keys() & set(_SEXES):
            usual = set(_SEXES)
        elif "sex" in self.named or any(role_of(cell) == "sex" for cell in header):
            usual = {"sex"}
        else:
            usual = set(_SEXES)
        by_name = {name: role for role, name in self.named.items()}
        by_name |= {name: f"brood {name}" for name in self.brood or ()}
        found: dict[str, list[int]] = {}
        for position, cell in enumerate(header):
            role = by_name.get(plain(cell))
            if role is None and (guess := role_of(cell)) in usual - self.named.keys():
                role = guess
            if role is not None and not is_blank(cell):
                found.setdefault(role, []).append(position)
        return found

    def is_header(self, cells: Sequence[Any]) -> bool:
        if not set(self.wanted) <= set(map(plain, cells)):
            return False
        found = self.matches(cells).keys()
        if self.brood:
            return "sex" in found or found >= set(_SEXES)
        if self.size is not None:
            return bool(found & set(_SEXES)) and not self.is_data(cells)
        return len(found & set(_SIZES)) >= 2

    def is_data(self, cells: Sequence[Any]) -> bool:
        """Whether a row outside the table looks as if it belonged inside."""
        filled = [cell for cell in cells if not is_blank(cell)]
        values = [float(str(c).replace(",", ".")) for c in filled if looks_like_number(c)]
        if self.brood and len(filled) > 1 and not self.is_header(cells):
            codes = FEMALE | MALE | {"0", "1", "2"}
            return len(values) >= 2 or any(plain(cell) in codes for cell in filled)
        return len(values) >= 2 or (self.size is not None and any(v <= self.size for v in values))


def _name(value: Any, role: str) -> str:
    if not isinstance(value, str | numbers.Real) or (type(value) is int and abs(value) > 1e15):
        what = "the code of a daughter" if role == "female" else "the name of a column"
        raise ModelError(f"{role} is {brief(value)}. Give {what}.")
    return plain(value)


def _pair_of_columns(pair: Any, female: Any) -> dict[str, str]:
    """Which of two 0/1 columns marks the daughters. Their order says nothing."""
    names = [_name(name, "sex") for name in islice(pair, 3)]
    if len(names) != 2:
        raise ModelError(f"sex is {brief(pair)}. Name one column, or a pair of 0/1 columns.")
    if female is None:
        hers = [name for name in names if FEMALE.intersection(words_in(name))]
    else:
        hers = [name for name in names if name == _name(female, "female")]
    if len(hers) != 1:
        raise ModelError(
            f"either of {quoted(names[0])} and {quoted(names[1])} could mark the daughters. "
            f"Say which, as in female={quoted(names[0])}."
        )
    return {"daughters": hers[0], "sons": names[names[0] == hers[0]]}


def brood_option(header: Sequence[Any], label: str = "") -> str:
    """`brood=` as it should probably be written for this table."""
    labels = [label] if label else [brief_text(c) for c in header if kind_of(c) is Kind.BROOD]
    if not labels:
        return "brood='...' for the column that labels each brood"
    years = [brief_text(cell) for cell in header if plain(cell) in ("year", "season")]
    names = [*map(quoted, labels[:1] + years[:1])]
    return f"brood=[{', '.join(names)}]" if years else f"brood={names[0]}"


class Layout:
    """A header, with the position of each role in it."""

    def __init__(self, header: Row, request: Request) -> None:
        self.where, self.request = header[0], request
        self.names = [brief_text(cell) for cell in header[1]]
        found = request.matches(header[1])
        for role, positions in found.items():
            if len(positions) > 1:
                names = " and ".join(quoted(self.names[k]) for k in positions)
                role = role.split()[0]
                raise ModelError(
                    f"{self.where}: the header is ambiguous, since {names} could each be the "
                    f"{role}. Rename one, or choose with {role}='...'."
                )
        self.brood = [found.pop(f"brood {name}")[0] for name in request.brood or ()]
        self.roles = {role: positions[0] for role, positions in found.items()}
        self.sexes = [role for role in _SEXES if role in self.roles]
        used = {*self.brood, *self.roles.values()}
        self.others = {k: kind_of(name) for k, name in enumerate(self.names) if k not in used}
        unsexed = [k for k, kind in self.others.items() if kind is Kind.UNSEXED]
        self.unsexed = [] if self.brood else unsexed  # these say which broods are incomplete
        self.share: str | None = None  # the sex that turns out to be given as a share of the total
        self.used = sorted({*used, *self.unsexed})

    def name(self, position: int) -> str:
        name = self.names[position]
        return quoted(name) if name else f"the unnamed column {position + 1}"

    def described(self, role: str) -> str:
        """The role, and its column's name if that differs."""
        position = self.roles[role]
        return role if plain(self.names[position]) == role else f"{role} in {self.name(position)}"

    def fitted(self, where: str, cells: Sequence[Any]) -> Sequence[Any]:
        """The cells of a row, at least as many as the header has, with the used ones readable."""
        width = len(self.names)
        if len(cells) > width and not all(map(is_blank, cells[width:])):
            raise ModelError(
                f"{where}: the row has more cells than the header's {width}. "
                "Quote cells that contain the separator, or give each column a name."
            )
        if len(cells) < width:
            cells = [*cells, *[None] * (width - len(cells))]
        for k in self.used:
            if (cause := why_unreadable(cells[k])) and not self._is_share_of_none(k, cells):
                refuse_totals_row(where, cells)
                raise ModelError(f"{where}: the column {self.name(k)} has {cause}.")
        return cells

    def _is_share_of_none(self, k: int, cells: Sequence[Any]) -> bool:
        """A spreadsheet gives #DIV/0! as the sex ratio of a brood with no young."""
        if self.brood or "total" not in self.roles or cells[k] != "#DIV/0!":
            return False
        return k != self.roles.get("count") and whole_or_none(cells[self.roles["total"]]) == 0
