"""Rows of an Excel workbook, from the one sheet that has broods."""

import io
from collections.abc import Callable, Generator, Sequence
from itertools import chain, islice
from typing import Any

from ...core.errors import BGWPError, ModelError
from ...notation.parsing import quoted
from ..cells import Row
from ..layout import Request
from .header import MOST_TITLE_ROWS, header_position
from .xls import XlsSheet, xls_sheets
from .xlsx import XlsxSheet, xlsx_sheets

Sheet = XlsSheet | XlsxSheet
_FORMATS: dict[bytes, Callable[..., Any]] = {
    b"PK\x03\x04": xlsx_sheets,
    b"\xd0\xcf\x11\xe0": xls_sheets,
}


def is_workbook(stream: io.BufferedReader) -> bool:
    return stream.peek(4)[:4] in _FORMATS


def rows(
    stream: io.BufferedReader, request: Request, name: Any, cautions: list[str]
) -> Generator[Row, None, None]:
    """The header, and then each row below it. `name` is the sheet's, if the user chose one."""
    try:
        with _FORMATS[stream.peek(4)[:4]](stream) as sheets:
            sheet = _chosen(sheets, request, name)
            shown = quoted(sheet.name)
            if sheet.is_hidden and name is None:
                cautions.append(
                    f"Read the hidden sheet {shown}, as no visible sheet has a header of broods. "
                    f"Pass sheet={shown} if it is the one meant. If not, name the sheet and its "
                    "columns."
                )
            below = ((f"sheet {shown}, line {k}", row) for k, row in enumerate(sheet.rows(), 1))
            top = list(islice(below, MOST_TITLE_ROWS))
            yield from chain(top[header_position(top, request) :], below)
    except (BGWPError, GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage can fail anywhere, and a panic in Rust is no Exception
        cause = quoted(f"{type(error).__name__}: {error}")
        raise ModelError(
            f"this is not a readable workbook ({cause}). Save it as CSV, with no password."
        ) from None


def _chosen(sheets: Sequence[Sheet], request: Request, name: Any) -> Sheet:
    if name is not None:
        found = [sheet for sheet in sheets if sheet.name.casefold() == str(name).casefold()]
        cause = f"there is no sheet {quoted(name)}"
    else:
        tops = ((sheet, islice(sheet.rows(), MOST_TITLE_ROWS)) for sheet in sheets)
        found = [sheet for sheet, top in tops if any(map(request.is_header, top))]
        found = found or [sheet for sheet in sheets if not sheet.is_hidden][:1]
        cause = "several sheets have broods" if found else "no sheet is visible"
    if len(found) != 1:
        names = (quoted(sheet.name) + " (hidden)" * sheet.is_hidden for sheet in found or sheets)
        raise ModelError(f"{cause}. Choose one of {', '.join(names)} with sheet='...'.")
    return found[0]
