"""From a file of any format to the tally of its broods."""

from contextlib import closing
from typing import Any

from ..algebra.inputs import file_path
from ..core.errors import ModelError
from ..core.progress import track
from ..notation.parsing import quoted
from .formats import delimited, workbook
from .layout import Request
from .tally import Tally, tally


def tally_file(path: Any, request: Request, sheet: str | None) -> Tally:
    file = file_path(path)
    cautions: list[str] = []
    try:
        with file.open("rb") as stream:
            if workbook.is_workbook(stream):
                rows = workbook.rows(stream, request, sheet, cautions)
            elif sheet is None:
                rows = delimited.rows(stream, request)
            else:
                raise ModelError("this is not a workbook, so it has no sheets. Leave out sheet=.")
            with closing(rows):
                found = tally(next(rows), track(rows, "rows"), request)
    except OSError as error:
        cause = error.strerror or error
        raise ModelError(f"cannot read {quoted(file)}: {cause}. Check the path.") from None
    except ModelError as error:
        raise ModelError(f"{quoted(file.name)}, {error}") from None
    found.cautions += cautions
    return found
