"""From a file of broods to an exact joint law."""

from collections.abc import Sequence
from typing import Any

from ...reading.from_file import tally_file
from ...reading.layout import Request
from .brood import Joint


def read_broods(
    path: Any,
    *,
    daughters: str | None = None,
    sons: str | None = None,
    total: str | int | None = None,
    count: str | None = None,
    sheet: str | None = None,
    brood: str | Sequence[str] | None = None,
    sex: str | Sequence[str] | None = None,
    female: str | int | None = None,
    skip_incomplete: bool = False,
) -> Joint:
    """The observed frequencies of the broods in a CSV, TSV, xlsx or xls file, exactly.

    With a row for each brood, it needs any two of daughters, sons and total, and takes a count
    column if there is one. They are found under their usual names, or named here. `total=12`
    says that every brood has that size. Beside a total, a named sex may be a share, such as 0.25.

    With a row for each child, `brood` names the column or columns that label its brood, and `sex`
    the column of its sex. Where that is a number, `female` is the code of a daughter. Broods with
    no young cannot appear in such a file, so its law overstates growth if some pairs fail.

    A brood with a missing count or an unsexed child is an error. `skip_incomplete` leaves such
    broods out, with a warning that says how many.

    A warning names any unused column whose values suggest another reading, such as a size that is
    larger than the daughters and sons, or a year that varies within a brood.
    """
    per_brood = {"daughters": daughters, "sons": sons, "total": total, "count": count}
    per_child = {"brood": brood, "sex": sex, "female": female}
    found = tally_file(path, Request.of({**per_brood, **per_child}, skip_incomplete), sheet)
    found.warn()
    return Joint._observed(found.broods)
