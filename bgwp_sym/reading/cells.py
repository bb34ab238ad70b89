"""What one cell of a table of broods says."""

import numbers
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any, Self

from ..algebra.inputs import is_a_time
from ..core.errors import ModelError
from ..notation.parsing import quoted
from ..notation.printing import brief

Row = tuple[str, Sequence[Any]]  # where it is, and its cells
Children = tuple[int, int]  # daughters and sons

_MISSING = frozenset(
    ("", "nan", "<na>", "nat", "na", "n/a", "n a", "#n/a", "null", "nd", "n/d", "n d", "missing")
) | {"?", "??", "–", "—", "unknown", "unk"}
_SHARE = " A column of shares is read if you name it beside a total, as in sons='ratio'."
_WHOLE = re.compile(r"\+?([0-9]{1,15})(?:[.,](0*))?")
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９", "0123456789")
# A spreadsheet groups thousands with these. A plain space may part two numbers.
_GROUPED = re.compile("[1-9][0-9]{0,2}([\u00a0\u2009\u202f][0-9]{3})+")
_SCIENTIFIC = re.compile(r"[0-9]{1,15}([.,][0-9]{0,30})?[eE][-+]?[0-9]{1,2}")
_SUMMARY = re.compile(
    # "All died" and "Total loss" are notes on a brood; "Total:" and "Total (n = 9)" are not.
    r"\W*(grand |sub ?|column )?(totals?|sums?|mean|average|all|overall|σ)\b"
    r"\s*(broods|clutches|litters|families)?\W*(\(.*)?",
    re.IGNORECASE,
)
# #REF!, #DIV/0! and the like in any language, a column too narrow to show, or a formula's text.
_FAILED_FORMULA = re.compile(r"#[¡¿]?[^\W\d][\w/ ]*[!?]|#N/?[VDB]|#{3,}|Err:\d+|=.+")


class Unreadable(str):
    """A cell that has no value to read. It is an error only in a column that is used."""

    cause: str

    def __new__(cls, text: str, cause: str) -> Self:
        cell = super().__new__(cls, text)
        cell.cause = cause
        return cell


UNCALCULATED = Unreadable(
    "=formula",
    "a formula that was never calculated. Open the workbook in a spreadsheet, recalculate it and "
    "save it first",
)


def why_unreadable(cell: Any) -> str | None:
    """What is wrong with a cell that is neither a value nor a blank, and the way out."""
    if isinstance(cell, Unreadable):
        return cell.cause
    if isinstance(cell, str) and not cell.isalnum() and _FAILED_FORMULA.fullmatch(cell.strip()):
        return f"{quoted(cell)}, a formula with no value. Correct it"
    return None


def text_of(cell: Any) -> str:
    try:
        return str(cell)
    except ValueError:  # Python will not write an integer of over 4,300 digits
        return brief(cell)


def is_blank(cell: Any) -> bool:
    return cell is None or text_of(cell).strip() in ("", "nan", "<NA>", "NaT")


def plain(cell: Any) -> str:
    """A name or a code, free of letter case, padding and the choice of `_`, `.` or `-`."""
    return _plain(text_of(cell))


@lru_cache(maxsize=256)
def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(re.sub("[_.\\-\ufe0e\ufe0f]", " ", text).split())


def is_missing(cell: Any) -> bool:
    """Blank, or one of the marks that people and programs write for "not known"."""
    return cell is None or plain(cell) in _MISSING


def whole_or_none(cell: Any) -> int | None:
    """The whole number, 0 or more, that a cell holds. 1.000 is ambiguous, and gives None."""
    if type(cell) is not str and isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        in_range = not is_a_time(cell) and cell < 1e15 and not cell < 0
        return int(float(cell)) if in_range and float(cell).is_integer() else None
    return _whole(text_of(cell))


@lru_cache(maxsize=256)
def _whole(text: str) -> int | None:
    text = text.strip().translate(_WIDE_DIGITS)
    if _GROUPED.fullmatch(text):
        text = "".join(text.split())
    if _SCIENTIFIC.fullmatch(text):
        value = Decimal(text.replace(",", "."))
        return int(value) if value < 1e15 and value == int(value) else None
    match = _WHOLE.fullmatch(text)
    if match is None or (match[2] == "000" and len(match[1]) <= 3 and int(match[1])):
        return None
    return int(match[1])


def whole(cell: Any, column: str, where: str) -> int | None:
    """A count, or None if it is missing."""
    if (value := whole_or_none(cell)) is not None or is_missing(cell):
        return value
    text = brief_text(cell)
    if match := re.fullmatch(r"\+?(\d{1,3})[.,](\d{3})", text):
        decimal = f"{match[1]}.{match[2]}".rstrip("0").rstrip(".")
        cause = f"may mean {decimal} or {match[1]}{match[2]}" if int(match[1]) else "is fractional"
    elif re.match(r"[-−(]\s*\d", text):
        cause = "is negative"
    elif re.fullmatch(r"\d{16,}|.*\(\d+ digits\)", text):
        cause = "is too large"
    else:
        cause = "is fractional" if re.fullmatch(r"\d*[.,/]\d+", text) else "is not a whole number"
    is_share = column.startswith(("daughters", "sons")) and re.fullmatch(r"0?[.,]\d+|.*%", text)
    raise ModelError(
        f"{where}: the value for {column}, {quoted(text)}, {cause}. "
        "Write a whole number, 0 or more, or name another column." + _SHARE * bool(is_share)
    )


def brief_text(cell: Any) -> str:
    return "" if cell is None else " ".join(text_of(cell).split())


def looks_like_number(cell: Any) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+([.,]\d*)?", text_of(cell).strip()))


def refuse_totals_row(where: str, cells: Sequence[Any]) -> None:
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit() and _SUMMARY.fullmatch(cell):
            raise ModelError(f"{where}: this is a totals row, not a brood. Delete it.")


def incomplete(where: str, cause: str, remedy: str = "Fill it in") -> ModelError:
    return ModelError(
        f"{where}: {cause}. {remedy}, or pass skip_incomplete=True to leave out such broods."
    )
