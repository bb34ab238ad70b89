"""Rows of an xlsx workbook."""

import warnings
import zipfile
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing
from itertools import chain, islice
from typing import IO, Any

from ..core.errors import BGWPError, ModelError
from ..core.extras import extra
from ..core.limits import require
from ..core.parsing import quoted
from ..model.counts import Row, is_header
from .header import MOST_TITLE_ROWS, header_position


def rows(stream: IO[bytes], named: Mapping[str, str], sheet: Any) -> Generator[Row, None, None]:
    """The header, and then each row below it, from the one sheet that has broods."""
    openpyxl = extra("openpyxl", "excel", "Reading a workbook")
    try:
        with ExitStack() as stack, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # styles that it does not know
            unpacked = sum(part.file_size for part in zipfile.ZipFile(stream).infolist())
            require("The workbook", "Save it as CSV.", memory=4 * unpacked)
            books = [
                stack.enter_context(
                    closing(openpyxl.load_workbook(stream, read_only=True, data_only=values))
                )
                for values in (True, False)
            ]
            below = _sheet_rows(books, _chosen(books, named, sheet))
            top = list(islice(below, MOST_TITLE_ROWS))
            yield from chain(top[header_position(top, named) :], below)
    except BGWPError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, XML or openpyxl
        cause = quoted(f"{type(error).__name__}: {error}")
        raise ModelError(f"this is not a readable workbook ({cause}). Save it as CSV.") from None


def _sheet_rows(books: list[Any], name: str) -> Iterator[Row]:
    for book in books:
        book[name].reset_dimensions()  # a wrong stored size would hide rows
    pairs = zip(*(book[name].iter_rows(values_only=True) for book in books), strict=True)
    for number, (values, formulas) in enumerate(pairs, 1):
        # A formula that was never calculated must not pass for a blank.
        cells = [f if v is None else v for v, f in zip(values, formulas, strict=True)]
        yield f"sheet {quoted(name)}, line {number}", cells


def _chosen(books: list[Any], named: Mapping[str, str], sheet: Any) -> str:
    names: list[str] = [page.title for page in books[0].worksheets]
    if sheet is not None:
        found = [name for name in names if name.casefold() == str(sheet).casefold()]
        cause = f"there is no sheet {quoted(sheet)}"
    else:
        tops = {name: islice(_sheet_rows(books, name), MOST_TITLE_ROWS) for name in names}
        found = [name for name in names if any(is_header(row[1], named) for row in tops[name])]
        found, cause = found or names[:1], "several sheets have broods"
    if len(found) != 1:
        listed = ", ".join(map(quoted, found or names))
        raise ModelError(f"{cause}. Choose one of {listed} with sheet='...'.")
    return found[0]
