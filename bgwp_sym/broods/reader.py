"""From a file of brood counts to an exact joint law."""

from contextlib import closing
from typing import Any

from ..core.errors import ModelError
from ..core.inputs import file_path
from ..core.parsing import quoted
from ..core.progress import track
from ..model.broods import Joint
from ..model.counts import checked_names, tally
from . import delimited, workbook


def read_broods(
    path: Any,
    *,
    daughters: str | None = None,
    sons: str | None = None,
    total: str | None = None,
    count: str | None = None,
    sheet: str | None = None,
) -> Joint:
    """The observed frequencies of the broods in a CSV, TSV or xlsx file, exactly.

    It needs any two of daughters, sons and total, and takes a count column if there is one.
    They are found under their usual names, or named here. Other columns are ignored.
    """
    file = file_path(path)
    named = checked_names({"daughters": daughters, "sons": sons, "total": total, "count": count})
    try:
        with file.open("rb") as stream:
            start = stream.peek(4)[:4]
            if start == b"\xd0\xcf\x11\xe0":
                raise ModelError("this is an old or encrypted workbook. Save it as xlsx or CSV.")
            if start == b"PK\x03\x04":
                rows = workbook.rows(stream, named, sheet)
            elif sheet is None:
                rows = delimited.rows(stream, named)
            else:
                raise ModelError("this is not a workbook, so it has no sheets. Leave out sheet=.")
            with closing(rows):
                return Joint(tally(next(rows), track(rows, "rows"), named), normalize=True)
    except OSError as error:
        cause = error.strerror or error
        raise ModelError(f"cannot read {quoted(file)}: {cause}. Check the path.") from None
    except ModelError as error:
        raise ModelError(f"{quoted(file.name)}, {error}") from None
