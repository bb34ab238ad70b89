"""Rows of observed broods, tallied. No row is dropped or misread silently."""

import numbers
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any

from ..core.errors import ModelError
from ..core.inputs import integer, is_sequence
from ..core.notation.printing import brief
from ..core.parsing import quoted

Row = tuple[str, Sequence[Any]]  # where it is, and its cells

_NAMES = {
    "daughters": {"daughters", "daughter", "females", "female", "girls", "girl", "f", "♀"},
    "sons": {"sons", "son", "males", "male", "boys", "boy", "m", "♂"},
    "total": {"total", "size", "brood size", "clutch size", "litter size", "family size"}
    | {"offspring", "children", "total offspring", "total children"},
    "count": {"count", "counts", "frequency", "freq"},
}
# These head a count in some tables and a label or a brood size in others.
_UNCLEAR = {"n", "broods", "families", "clutches", "litters", "number", "weight"}
_SUMMARY = re.compile(
    r"\W*(grand |sub ?|column )?(totals?|sums?|mean|average|all|overall|σ)\b", re.I
)
_WHOLE = re.compile(r"\+?([0-9]{1,15})(?:[.,](0*))?")
_SCIENTIFIC = re.compile(r"[0-9]{1,15}([.,][0-9]{0,30})?[eE][-+]?[0-9]{1,2}")
_MOST_KINDS = 100_000


def is_blank(cell: Any) -> bool:
    return cell is None or str(cell).strip() in ("", "nan", "<NA>", "NaT")


def _plain(cell: Any) -> str:
    return " ".join(re.sub(r"[_.\-]", " ", str(cell)).casefold().split())


def _role(cell: Any) -> str | None:
    name = re.sub(r"^(number of|no of|num|no|n|#) | (count|\(n\))$", "", _plain(cell))
    found = (role for role, names in _NAMES.items() if {name, _plain(cell)} & names)
    return next(found, None)


def checked_names(named: Mapping[str, Any]) -> dict[str, str]:
    if unknown := set(named) - set(_NAMES):
        raise ModelError(f"{quoted(unknown.pop())} is not a column role. Use {', '.join(_NAMES)}.")
    return {role: _plain(name) for role, name in named.items() if name is not None}


def _matches(header: Sequence[Any], named: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that each role might mean. Two named ones settle the brood."""
    by_name = {name: role for role, name in named.items()}
    guessed = {"count"} if len(set(named) - {"count"}) >= 2 else set(_NAMES)
    found: dict[str, list[int]] = {}
    for position, cell in enumerate(header):
        role = by_name.get(_plain(cell))
        if role is None and (guess := _role(cell)) in guessed - set(named):
            role = guess
        if role is not None and not is_blank(cell):
            found.setdefault(role, []).append(position)
    return found


def is_header(cells: Sequence[Any], named: Mapping[str, str]) -> bool:
    found = _matches(cells, named)
    return len(set(found) - {"count"}) >= 2 and all(r in found for r in named if named[r])


def no_header(where: str, cells: Sequence[Any], named: Mapping[str, str]) -> ModelError:
    wanted = " and ".join(quoted(name) for name in named.values() if name)
    return ModelError(
        f"{where}: found no header with {wanted or 'two of daughters, sons and total'} "
        f"in {quoted(', '.join(map(str, cells)))}. Add one, or name the columns, as in "
        "daughters='girls', sons='boys'."
    )


@dataclass(frozen=True)
class _Columns:
    positions: dict[str, int]
    width: int

    @classmethod
    def of(cls, where: str, header: Sequence[Any], named: Mapping[str, str]) -> "_Columns":
        found = _matches(header, named)
        for role, positions in found.items():
            if len(positions) > 1:
                names = " and ".join(quoted(header[k]) for k in positions)
                raise ModelError(
                    f"{where}: the header is ambiguous, since {names} could each be the {role}. "
                    f"Rename one, or choose with {role}='...'."
                )
        used = {positions[0] for positions in found.values()}
        for position, cell in enumerate(header):
            unclear = _plain(cell) in _UNCLEAR or re.match(
                "(number|no|n) (of )?(brood|famil|clutch|litter)", _plain(cell)
            )
            if unclear and position not in used and "count" not in {*found, *named}:
                raise ModelError(
                    f"{where}: the header is ambiguous, since {quoted(cell)} may count broods. "
                    f"Pass count={quoted(str(cell).strip())} if it does, or count='' to ignore it."
                )
        return cls({role: positions[0] for role, positions in found.items()}, len(header))

    def read(self, where: str, cells: Sequence[Any]) -> tuple[int, int, int]:
        """Daughters, sons, and how many such broods."""
        if any(isinstance(cell, str) and _is_summary(cell) for cell in cells):
            raise ModelError(f"{where}: this is a totals row, not a brood. Delete it.")
        if not all(map(is_blank, cells[self.width :])):
            raise ModelError(
                f"{where}: the row has more cells than the header's {self.width}. "
                "Quote cells that contain the separator, or give each column a name."
            )
        found = {
            role: _whole(cells[position] if position < len(cells) else None, role, where)
            for role, position in self.positions.items()
        }
        daughters = found["daughters"] if "daughters" in found else found["total"] - found["sons"]
        sons = found["sons"] if "sons" in found else found["total"] - daughters
        if min(daughters, sons) < 0 or found.get("total", daughters + sons) != daughters + sons:
            given = ", ".join(f"{role} {n}" for role, n in found.items() if role != "count")
            raise ModelError(f"{where}: daughters and sons do not add up ({given}). Correct it.")
        return daughters, sons, found.get("count", 1)


def _is_summary(cell: str) -> bool:
    match = _SUMMARY.match(cell)
    rest = cell[match.end() :] if match else ""
    # "All died" and "Total loss" are notes on a brood; "Total:" and "Total (n = 9)" are not.
    return bool(match) and bool(
        re.fullmatch(r"\s*(broods|clutches|litters|families)?\W*(\(.*)?", rest)
    )


def _whole(cell: Any, role: str, where: str) -> int:
    if is_blank(cell):
        raise ModelError(f"{where}: the value for {role} is missing. Fill it in or delete the row.")
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool) and 0 <= float(cell) < 1e15:
        cell = int(float(cell)) if float(cell).is_integer() else cell
    text = str(cell).strip()
    if _SCIENTIFIC.fullmatch(text) and (value := Decimal(text.replace(",", "."))) < 1e15:
        text = str(int(value)) if value == int(value) else text
    match = _WHOLE.fullmatch(text)
    if match is None:
        cause = (
            "is negative"
            if re.match(r"[-−(]\s*\d", text)
            else "is fractional"
            if re.fullmatch(r"\d*[.,/]\d+", text)
            else "is not a whole number"
        )
    elif match[2] == "000" and len(match[1]) <= 3 and int(match[1]):
        cause = f"may mean {match[1]} or {match[1]}000"
    else:
        return int(match[1])
    raise ModelError(
        f"{where}: the value for {role}, {quoted(text)}, {cause}. Write a whole number, 0 or more."
    )


def tally(header: Row, rows: Iterable[Row], named: Mapping[str, str]) -> Counter[tuple[int, int]]:
    """Count the broods below a header, in memory that does not grow with the rows."""
    columns = _Columns.of(*header, named)
    broods: Counter[tuple[int, int]] = Counter()
    sums, seen, totals_row = [0, 0, 0], 0, None
    for where, cells in rows:
        if all(map(is_blank, cells)):
            continue
        row = columns.read(where, cells)
        # An unlabelled last row that is the sum of many others is no coincidence.
        large = (
            sum(row[:2]) > 2 * max(map(sum, broods))
            if seen >= 5 and [*row[:2]] == sums[:2]
            else False
        )
        totals_row = where if large else None
        sums = [total + value for total, value in zip(sums, row, strict=True)]
        seen += 1
        broods[row[:2]] += row[2]
        if len(broods) > _MOST_KINDS:
            raise ModelError(f"{where}: over {_MOST_KINDS} kinds of brood. Check the columns.")
    if totals_row:
        raise ModelError(
            f"{totals_row}: this looks like a totals row, as it is the sum of the rows above. "
            "Delete it, or move it up if it is a brood."
        )
    if not any(broods.values()):
        raise ModelError(f"{header[0]}: there are no broods below the header. Add a row for each.")
    return broods


def count_broods(broods: Any, columns: Mapping[str, Any]) -> Mapping[Any, int]:
    """Counts by (daughters, sons), from pairs, a mapping of pairs, or a DataFrame."""
    named = checked_names(columns)
    if hasattr(broods, "itertuples"):
        header = [*map(str, broods.columns), "row label"]
        if not is_header(header, named):
            raise no_header("the columns", header[:-1], named)
        rows = ((f"row {brief(label)}", [*cells, label]) for label, *cells in broods.itertuples())
        return tally(("the columns", header), rows, named)
    if named or not is_sequence(broods):
        raise ModelError(
            f"the broods are {brief(broods)}. Give (daughters, sons) pairs, or a DataFrame, "
            "which alone has columns to name."
        )
    if hasattr(broods, "items"):
        return {key: integer(n, f"the count of {brief(key)}") for key, n in broods.items()}
    counts: Counter[tuple[int, int]] = Counter()
    for position, brood in enumerate(broods, 1):
        if not is_sequence(brood) or len(pair := tuple(islice(brood, 3))) != 2:
            raise ModelError(f"brood {position} is {brief(brood)}. Give (daughters, sons).")
        where = f"brood {position}"
        counts[_whole(pair[0], "daughters", where), _whole(pair[1], "sons", where)] += 1
    if not counts:
        raise ModelError("there are no broods. Give at least one (daughters, sons) pair.")
    return counts
